"""Experiments with n-tuple networks for the game 2048.

`train` and `sweep` carry out runs, `report`, `load_runs` and `load_curves` read their results, and
`load_network` gives a trained player, which `inspect` looks into. The names in `__all__` are the public API.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.4.0"

# In a checkout, analysis/, conf/ and sweeps/ lie beside this package; once installed, inside it.
_HERE = Path(__file__).parent
_ROOT = _HERE if (_HERE / "conf").is_dir() else _HERE.parent


class _AnalysisFinder:
    """Lets a checkout import its folder analysis/ as td2048.analysis."""

    @staticmethod
    def find_spec(name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_ROOT)]) if name == "td2048.analysis" else None


if _ROOT != _HERE:
    sys.meta_path.insert(0, _AnalysisFinder)

# The module of each public name. It is imported on first use, so that --help need not wait for numba.
_HOMES = {
    "InputError": "errors",
    "edit": "ideas.decorators",
    "feature": "ideas.decorators",
    "inspect": "api.inspection",
    "interval": "config.ranges",
    "load_curves": "analysis.loading",
    "load_network": "api.network",
    "load_runs": "analysis.loading",
    "pack": "api.packing",
    "report": "api.reports",
    "select": "api.runs",
    "slide": "api.boards",
    "solve": "api.boards",
    "sweep": "api.runs",
    "train": "api.runs",
}
__all__ = [
    "InputError",
    "edit",
    "feature",
    "inspect",
    "interval",
    "load_curves",
    "load_network",
    "load_runs",
    "pack",
    "report",
    "select",
    "slide",
    "solve",
    "sweep",
    "train",
]

if TYPE_CHECKING:
    from td2048.analysis.loading import load_curves, load_runs
    from td2048.api.boards import slide, solve
    from td2048.api.inspection import inspect
    from td2048.api.network import load_network
    from td2048.api.packing import pack
    from td2048.api.reports import report
    from td2048.api.runs import select, sweep, train
    from td2048.config.ranges import interval
    from td2048.errors import InputError
    from td2048.ideas.decorators import edit, feature


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'td2048' has no attribute {name!r}")
    return getattr(importlib.import_module(f"td2048.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
