"""What all figures share. They look the same whatever the user's matplotlib settings are."""

import contextlib
import io
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

# Colab names a backend here that a virtual environment lacks, and matplotlib would fail at import.
_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib as mpl
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
        with contextlib.suppress(ValueError):
            sys.modules["matplotlib"].rcParams["backend"] = _backend

import matplotlib.style  # noqa: E402
import numpy as np  # noqa: E402
import seaborn as sns  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.ticker import EngFormatter, PercentFormatter  # noqa: E402

__all__ = [
    "Figure",
    "mpl",
    "sns",
]  # Other modules take these from here, so that the import above comes first.

# Okabe and Ito's colours, without the black that logs get.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8C00", "#5D3A9B"]
GREY = "#C8C8C8"
WIDTH = 9.5


@contextlib.contextmanager
def style() -> Iterator[None]:
    settings: Any = {"text.parse_math": False, "pdf.fonttype": 42, "font.size": 10, "grid.color": "#E6E6E6"}
    with (
        matplotlib.style.context(["default", sns.axes_style("whitegrid"), settings]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot."""
        with style():
            self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


def new_figure(height: float, rows: int = 1, columns: int = 1, **sharing: Any) -> tuple[Figure, Any]:
    figure = _ShownFigure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def ramp(count: int) -> list[Any]:
    return list(map(tuple, mpl.colormaps["viridis"](np.linspace(0, 0.92, count))))


def wrapped(label: str, width: int = 48) -> str:
    return "\n".join(textwrap.wrap(label, width, max_lines=4, placeholder=" ..."))


def scale(axis: Any, measure: str) -> None:
    is_score = measure == "mean_score"
    axis.set_major_formatter(EngFormatter(sep="") if is_score else PercentFormatter(1))
    axis.set_label_text("Mean score" if is_score else f"Win rate ({measure.removeprefix('win_')})")
