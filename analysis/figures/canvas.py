"""What all figures share: their size, colours and fonts. They look the same whatever the user's matplotlib settings."""

import contextlib
import functools
import io
import math
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from td2048 import system
from td2048.config.measures import SCORE, from_start, tile_of
from td2048.text import printable

# Colab sets MPLBACKEND to a backend that a virtual environment lacks, and matplotlib would fail at import.
_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib as mpl
    import seaborn as sns
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
        with contextlib.suppress(ValueError):
            sys.modules["matplotlib"].rcParams["backend"] = _backend


import matplotlib.font_manager  # noqa: E402
import matplotlib.style  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.layout_engine import ConstrainedLayoutEngine  # noqa: E402
from matplotlib.ticker import EngFormatter  # noqa: E402

# Other modules take these from here, so that matplotlib is always imported as above.
__all__ = ["Figure", "mpl", "sns"]

COLOURS = sns.color_palette("colorblind", 7).as_hex()  # Its next colour is a grey, which is kept for logs.
GREY = "#C8C8C8"
_FULL_WIDTH = 9.5  # Inches.
_NARROWEST_PANEL = 2.2  # Inches.
_TALLEST_IN_A_COLUMN = 5  # Inches.

# matplotlib reads these when a figure is saved.
_TEXT_STYLE = {
    "font.sans-serif": ["Arial", "DejaVu Sans"],
    "text.parse_math": False,
    "text.usetex": False,
    "pdf.fonttype": 42,  # TrueType, which publishers ask for.
    "ps.fonttype": 42,
    "svg.hashsalt": "td2048",  # Otherwise the same figure gives another file each time.
}
# Fonts with Chinese, Japanese and Korean letters, as Windows, macOS and Linux have them.
_FURTHER_FONTS = """Microsoft JhengHei, Microsoft YaHei, Malgun Gothic, Arial Unicode MS, Heiti TC, WenQuanYi Micro Hei,
    WenQuanYi Zen Hei, Droid Sans Fallback, Noto Sans CJK TC, Noto Sans CJK JP"""


@dataclass(frozen=True)
class FigureLayout:
    """How the user wants figures: their width in inches, a function that renames configurations, and the measure."""

    width: float | None = None
    rename: Callable[[str], str] = str
    measure: str = SCORE
    starts: int | None = None  # The threshold from which the games that are drawn began.

    @property
    def inches(self) -> float:
        """The width of a figure."""
        return self.width or _FULL_WIDTH

    @property
    def font_size(self) -> int:
        """In points. A figure of a given width is printed as it is, beside the small type of a caption."""
        return 8 if self.width else 10

    @property
    def letters(self) -> int:
        """About how many letters fit across a figure."""
        return int(132 * self.inches / self.font_size)

    @property
    def most_panels(self) -> int:
        """How many panels fit side by side."""
        return max(int(self.inches / _NARROWEST_PANEL), 1)

    @property
    def is_column(self) -> bool:
        """Whether figures are for one column of a paper, where there is room for only one panel across."""
        return self.most_panels == 1

    @property
    def tallest(self) -> float:
        """The most inches that a figure may be tall."""
        return _TALLEST_IN_A_COLUMN if self.is_column else math.inf

    def height(self, at_full_width: float) -> float:
        """The height that suits this width. It shrinks less than the width, since text needs its room."""
        return at_full_width * min(max(self.inches / _FULL_WIDTH, 0.55), 1)


_LAYOUT = ContextVar("layout", default=FigureLayout())  # noqa: B039


def layout() -> FigureLayout:
    """The layout that figures are drawn with at the moment."""
    return _LAYOUT.get()


@contextlib.contextmanager
def using_layout(chosen: FigureLayout) -> Iterator[None]:
    """Draw all figures with this layout within the block."""
    token = _LAYOUT.set(chosen)
    try:
        yield
    finally:
        _LAYOUT.reset(token)


@functools.cache
def _font_families() -> list[str]:
    """A letter that the first lacks is taken from the next."""
    installed = set(matplotlib.font_manager.get_font_names())
    return ["sans-serif", *(name for name in map(str.strip, _FURTHER_FONTS.split(",")) if name in installed)]


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Draw with td2048's settings within this block. It also works as a decorator."""
    settings: Any = {
        **sns.axes_style("whitegrid", {"grid.color": "0.9"}),
        **_TEXT_STYLE,
        "font.size": layout().font_size,
        "font.family": _font_families(),
    }
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Saving the figure says that.
        yield


@functools.cache
def _warn_once_of(letters: str) -> None:
    advice = "Install one that has, such as WenQuanYi Micro Hei, or give other names with --label"
    system.say(f"note: no installed font has {letters}, so figures show boxes. {advice}", sys.stderr)


class _ShownFigure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Save it with the report's fonts, whoever does that."""
        settings: Any = _TEXT_STYLE
        with mpl.rc_context(settings), warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "Glyph .* missing")
            super().savefig(*arguments, **options)
        letters = set()
        for warning in caught:
            if glyph := re.match(r"Glyph (\d+) ", str(warning.message)):
                letters.add(chr(int(glyph[1])))
            else:
                warnings.warn(warning.message, stacklevel=2)
        if letters:
            _warn_once_of("".join(sorted(letters))[:20])

    def _repr_png_(self) -> bytes:
        """This lets a notebook show the figure without pyplot."""
        with house_style():
            self.savefig(png := io.BytesIO(), format="png")
        return png.getvalue()


class _LayoutWithRoomForTicks(ConstrainedLayoutEngine):
    """Where the labels of a horizontal axis collide, names are slanted, and some numbers are left out."""

    def execute(self, fig: Any) -> Any:
        super().execute(fig)
        for axes in fig.axes:
            texts = axes.get_xticklabels()
            if _colliding(texts) and any(re.search("[a-jl-z]", text.get_text()) for text in texts):
                for text in texts:
                    text.set(rotation=45, ha="right", rotation_mode="anchor")
                super().execute(fig)
            for text in _colliding(texts):
                text.set_visible(False)


def _colliding(texts: list[Any]) -> list[Any]:
    """The labels, from left to right, that have no room after the last one that has."""
    colliding, end = [], -math.inf
    for text in filter(lambda text: text.get_text(), texts):
        box, line = text.get_window_extent(), text.get_fontsize() * text.figure.dpi / 72
        start = box.x1 - 1.4 * line if text.get_rotation() else box.x0 - line / 4
        if start < end:
            colliding.append(text)
        else:
            end = box.x1
    return colliding


def new_figure(height: float, rows: int = 1, columns: int = 1, **sharing: Any) -> tuple[Figure, Any]:
    """A figure of this height in inches, and a two-dimensional array of its panels."""
    figure = _ShownFigure(
        figsize=(layout().inches, min(height, layout().tallest)), layout=_LayoutWithRoomForTicks()
    )
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def grow(figure: Figure, inches: float) -> None:
    """Make a figure taller, as far as its layout allows."""
    figure.set_figheight(min(figure.get_figheight() + inches, layout().tallest))


def graded_colours(count: int) -> list[Any]:
    """So many colours from dark to light, for when there are too many for COLOURS."""
    return list(sns.color_palette("viridis", count))


def wrapped(label: str, width: int = 48) -> str:
    """A label with the user's names, broken into at most four lines."""
    return "\n".join(textwrap.wrap(printable(layout().rename(label)), width, max_lines=4, placeholder=" ..."))


def label_axis(axis: Any, measure: str) -> None:
    """Give an axis the title and the number format of a score or a win rate."""
    is_score = measure == SCORE
    axis.set_major_formatter(EngFormatter(sep="") if is_score else lambda rate, _: f"{100 * rate:g}%")
    late = from_start(layout().starts)
    axis.set_label_text(f"Mean score{late}" if is_score else f"Games{late} that reach {tile_of(measure)}")
