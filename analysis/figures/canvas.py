"""What all figures share: their size, colours and fonts. They look the same whatever the user's matplotlib
settings.
"""

import contextlib
import io
import os
import sys
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

# Colab sets MPLBACKEND to a backend that a virtual environment lacks, and matplotlib would fail at import.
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

# Other modules take these from here, so that matplotlib is always imported as above.
__all__ = ["Figure", "mpl", "sns"]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Their black is kept for logs.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8C00", "#5D3A9B"]
GREY = "#C8C8C8"
WIDTH = 9.5  # Of a figure, in inches.


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Draw with td2048's settings within this block. It also works as a decorator."""
    settings: Any = {"text.parse_math": False, "pdf.fonttype": 42, "font.size": 10, "grid.color": "#E6E6E6"}
    with (
        matplotlib.style.context(["default", sns.axes_style("whitegrid"), settings]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """This lets a notebook show the figure without pyplot."""
        with house_style():
            self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


def new_figure(height: float, rows: int = 1, columns: int = 1, **sharing: Any) -> tuple[Figure, Any]:
    """A figure of this height in inches, and a two-dimensional array of its panels."""
    figure = _ShownFigure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def graded_colours(count: int) -> list[Any]:
    """So many colours from dark to light, for when there are too many for COLOURS."""
    return list(map(tuple, mpl.colormaps["viridis"](np.linspace(0, 0.92, count))))


def wrapped(label: str, width: int = 48) -> str:
    """A label broken into at most four lines."""
    return "\n".join(textwrap.wrap(label, width, max_lines=4, placeholder=" ..."))


def label_axis(axis: Any, measure: str) -> None:
    """Give an axis the title and the number format of a score or a win rate."""
    is_score = measure == "mean_score"
    axis.set_major_formatter(EngFormatter(sep="") if is_score else PercentFormatter(1))
    axis.set_label_text("Mean score" if is_score else f"Win rate ({measure.removeprefix('win_')})")
