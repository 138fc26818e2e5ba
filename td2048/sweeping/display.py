"""Progress on the terminal: a live table in a terminal or a notebook, or else plain lines."""

import contextlib
import io
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TextIO

from td2048 import system
from td2048.training.outcome import Outcome
from td2048.training.progress import Monitor, Progress
from td2048.units import counted, duration

if TYPE_CHECKING:
    from rich.live import Live
    from rich.table import Table

_FIRST_LINE_SECONDS, _PLAIN_LINE_SECONDS = 1, 10
_CELL_SECONDS = 0.5
_LIVE_ROWS = 20


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share that is done. The bar appears with its first call."""
    from rich.console import Console
    from rich.progress import Progress as Bar

    bar = Bar(console=Console(stderr=True), transient=True)
    task, due = bar.add_task(title, total=1), [time.monotonic() + _FIRST_LINE_SECONDS]

    def advance(share: float) -> None:
        if sys.stderr.isatty() and not _in_notebook():
            bar.start()
            bar.update(task, completed=share)
        elif time.monotonic() >= due[0]:
            system.say(f"{title} [{'#' * round(30 * share):<30}] {share:.0%}", sys.stderr)
            due[0] = time.monotonic() + _PLAIN_LINE_SECONDS / 2

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def _figures(progress: Progress) -> list[str]:
    """Games, mean score, win rate, speed and time left."""
    if progress.mean_score is None:
        return [""] * 5
    speed = progress.moves_per_second or 0
    return [
        f"{progress.games:,}",
        f"{progress.mean_score:,.0f}",
        f"{progress.win_rate:.1%}",
        f"{speed / 1e6:.2f}M" if speed >= 1e5 else f"{speed:,.0f}",
        duration(progress.seconds_left or 0),
    ]


class Display(Monitor):
    """Shows runs, each known by its identity. It is also the monitor of a run in this process."""

    def __init__(self, in_background: bool = False) -> None:
        """Within someone else's program, lines go to standard error, and only for what takes a while."""
        self._in_background = in_background
        self._cell: Any = None
        self._cell_updated = 0.0
        self._labels: dict[str, str] = {}
        self._active: dict[str, Progress] = {}
        self._due: dict[str, float] = {}
        self._live: Live | None = None
        self._ended = 0
        self._total: int | None = None
        self.local_run = ""

    @contextlib.contextmanager
    def showing(self, labels: dict[str, str]) -> Iterator[None]:
        self._labels, self._ended, self._active = labels, 0, {}
        self._total = len(labels)
        if _in_notebook():
            from IPython.display import display

            self._cell = display({"text/plain": "Starting..."}, raw=True, display_id=True)  # type: ignore[no-untyped-call,unused-ignore]
            try:
                yield
            finally:
                self._cell.update(
                    {"text/plain": f"{self._ended:,} of {counted(len(labels), 'run')} ended"}, raw=True
                )
                self._cell = None
        elif self._stream.isatty():
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=self._in_background)
            try:
                with Live(
                    get_renderable=self._table, console=console, refresh_per_second=2, transient=True
                ) as self._live:
                    yield
            finally:
                self._live = None
        else:
            yield

    def count_from(self, ended: int, total: int | None) -> None:
        """Count the runs that are shown as part of a larger sweep, whose size may be unknown."""
        self._ended, self._total = ended, total

    @property
    def _stream(self) -> TextIO:
        return sys.stderr if self._in_background and not _in_notebook() else sys.stdout

    def _update_cell(self) -> None:
        from rich.console import Console

        if time.monotonic() - self._cell_updated >= _CELL_SECONDS:
            console = Console(file=(text := io.StringIO()), width=100, force_jupyter=False, color_system=None)
            console.print(self._table())
            self._cell.update({"text/plain": text.getvalue()}, raw=True)
            self._cell_updated = time.monotonic()

    def _table(self) -> "Table":
        from rich.table import Table
        from rich.text import Text

        caption = f"{self._ended:,} of {self._total:,} ended" if self._total else None
        if self.should_stop():
            caption = "Saving..."
        table = Table(box=None, caption=caption, caption_justify="left", pad_edge=False)
        table.add_column("run", overflow="fold")
        for heading in ("", "games", "score", "win", "moves/s", "left"):
            table.add_column(heading, justify="right", no_wrap=True)
        for name, progress in list(self._active.items())[:_LIVE_ROWS]:
            table.add_row(Text(self._labels[name]), progress.phase, *_figures(progress))
        return table

    def say(self, line: str) -> None:
        if self._live:
            self._live.console.print(line, markup=False, highlight=False, emoji=False, soft_wrap=True)
        else:
            # A closed pipe or a full disk under the log must not end the runs.
            with contextlib.suppress(OSError):
                system.say(line, self._stream)

    def progress_of(self, name: str, progress: Progress) -> None:
        self._active[name], now = progress, time.monotonic()
        if self._cell and progress.mean_score is not None:
            self._update_cell()
        if self._live or self._cell or progress.mean_score is None:
            return
        if now >= self._due.setdefault(
            name, now + (_PLAIN_LINE_SECONDS if self._in_background else _FIRST_LINE_SECONDS)
        ):
            games, score, win, speed, left = _figures(progress)
            figures = f"{games} games, score {score}, win {win}, {speed} moves/s, {left} left"
            self.say(f"{self._labels[name]}: {progress.phase}, {figures}")
            self._due[name] = now + _PLAIN_LINE_SECONDS

    def is_under_way(self, name: str) -> bool:
        return name in self._active and self._active[name].phase in ("training", "testing")

    def note_on(self, name: str, message: str) -> None:
        self.say(f"{self._labels.get(name, name)}: {message}")

    def ended(self, name: str, outcome: Outcome) -> None:
        self._active.pop(name, None)
        self._due.pop(name, None)
        if outcome.stopped:
            return
        self._ended += 1
        if outcome.error:
            result = f"FAILED: {outcome.error} (see {outcome.path})"
        else:
            result = "already done" if outcome.skipped else "finished"
            if not math.isnan(outcome.mean_score):
                result += f", test score {outcome.mean_score:,.0f}, win {outcome.win_rate:.1%}"
        counter = f"[{self._ended}/{self._total}] " if self._total else ""
        self.say(f"{counter}{self._labels[name]}: {result}")

    def progress(self, progress: Progress) -> None:
        self.progress_of(self.local_run, progress)

    def note(self, message: str) -> None:
        self.note_on(self.local_run, message)
