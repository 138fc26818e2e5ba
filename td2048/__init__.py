"""Experiments with n-tuple networks for the game 2048. The names in `__all__` are the public API."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

# In a checkout, analysis/, conf/ and sweeps/ lie beside this package; once installed, inside it.
_checkout = Path(__file__).parent.parent
if (_checkout / "run.py").is_file() and (_checkout / "analysis").is_dir():
    __path__.append(str(_checkout))

# Imported on first use, so that `--help` need not wait for numba and pandas.
_HOMES = {
    "InputError": "errors",
    "load_curves": "analysis.loading",
    "load_network": "runs.network",
    "load_runs": "analysis.loading",
    "slide": "runs.boards",
    "train": "runs.api",
}
__all__ = ["InputError", "load_curves", "load_network", "load_runs", "slide", "train"]

if TYPE_CHECKING:
    from td2048.analysis.loading import load_curves, load_runs
    from td2048.errors import InputError
    from td2048.runs.api import train
    from td2048.runs.boards import slide
    from td2048.runs.network import load_network


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'td2048' has no attribute {name!r}")
    return getattr(importlib.import_module(f"td2048.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
