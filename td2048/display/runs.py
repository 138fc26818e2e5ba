"""Showing the progress of runs: as a live table in a terminal or a notebook, and otherwise as plain lines."""

import contextlib
import io
import sys
import time
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TextIO

from td2048 import system
from td2048.display.progress import Monitor, Progress
from td2048.display.progress_bar import in_notebook
from td2048.display.time_left import TimeLeft
from td2048.units import counted, duration, rough_duration

if TYPE_CHECKING:
    from rich.live import Live
    from rich.table import Table

_FIRST_LINE_SECONDS, _PLAIN_LINE_SECONDS = 1, 10
_CELL_SECONDS = 0.5
_LIVE_ROWS = 20


def _figures(progress: Progress) -> list[str]:
    """Games, mean score, win rate, speed and time left."""
    if progress.mean_score is None:
        return [""] * 5
    speed = progress.moves_per_second
    speed_text = ""
    if speed is not None:
        speed_text = f"{speed / 1e6:.2f}M" if speed >= 1e5 else f"{speed:,.0f}"
    return [
        f"{progress.games:,}",
        f"{progress.mean_score:,.0f}",
        "" if progress.win_rate is None else f"{progress.win_rate:.1%}",
        speed_text,
        duration(progress.seconds_left or 0),
    ]


class Display(Monitor):
    """Shows runs, each known by its identity. It is also the monitor of a run in this process.

    Args:
        in_background: Whether td2048 is called from someone's own program. Lines then go to standard
            error, and only for runs that take a while.
    """

    def __init__(self, in_background: bool = False) -> None:
        self._in_background = in_background
        self.gives_results = True  # Whether each run that ends gets a line.
        self.local_run = ""  # The identity of the run that this process is carrying out itself.
        self._labels: dict[str, str] = {}
        self._trunks: Collection[str] = ()
        self._time_left = TimeLeft({})
        self._active: dict[str, Progress] = {}
        self._ended = 0
        self._remarks: set[str] = set()
        self._next_line_at: dict[str, float] = {}
        self._live: Live | None = None  # In a terminal.
        self._cell: Any = None  # In a notebook.
        self._cell_updated = 0.0

    @contextlib.contextmanager
    def _in_cell(self) -> Iterator[None]:
        from IPython.display import display

        self._cell = display({"text/plain": "Starting..."}, raw=True, display_id=True)  # type: ignore[no-untyped-call,unused-ignore]
        try:
            yield
        finally:
            self._cell.update(
                {"text/plain": f"{self._ended:,} of {counted(self._runs, 'run')} ended"}, raw=True
            )
            self._cell = None

    @contextlib.contextmanager
    def _in_terminal(self) -> Iterator[None]:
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

    @property
    def _runs(self) -> int:
        return len(self._labels) - len(self._trunks)

    def _rest(self) -> str:
        seconds = self._time_left.seconds if self._ended < self._runs > 1 else None
        return "" if seconds is None else f"; about {rough_duration(seconds)} left"

    def showing(
        self,
        labels: dict[str, str],
        trunks: Collection[str] = (),
        expected: Mapping[str, float] | None = None,
    ) -> contextlib.AbstractContextManager[None]:
        """Show some jobs within a `with` block.

        Args:
            labels: The name of each, by its identity.
            trunks: Those that are only earlier phases, and do not count as runs.
            expected: The forecast seconds of each.
        """
        self._labels = labels
        self._trunks = trunks
        self._time_left = TimeLeft(expected or {})
        self._active = {}
        self._ended = 0
        if in_notebook():
            return self._in_cell()
        return self._in_terminal() if self._stream.isatty() else contextlib.nullcontext()

    @property
    def _stream(self) -> TextIO:
        return sys.stderr if self._in_background and not in_notebook() else sys.stdout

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

        caption = f"{self._ended:,} of {self._runs:,} runs ended{self._rest()}" if self._runs > 1 else None
        if self.should_stop():
            caption = "Saving..."
        table = Table(box=None, caption=caption, caption_justify="left", pad_edge=False)
        table.add_column("run", overflow="ellipsis")
        for heading in ("", "games", "score", "win", "moves/s", "left"):
            table.add_column(heading, justify="right", no_wrap=True)
        for identity, progress in list(self._active.items())[:_LIVE_ROWS]:
            table.add_row(Text(self._labels[identity]), progress.activity, *_figures(progress))
        return table

    def say(self, line: str) -> None:
        """Print a line, above the live table if there is one."""
        if self._live:
            self._live.console.print(line, markup=False, highlight=False, emoji=False, soft_wrap=True)
        else:
            # A closed pipe or a full disk under the log must not end the runs.
            with contextlib.suppress(OSError):
                system.say(line, self._stream)

    def remark(self, line: str) -> None:
        """Print a note on what the user asked for, unless it has been printed before."""
        if line not in self._remarks:
            self._remarks.add(line)
            system.say(line, sys.stderr)

    def progress_of(self, identity: str, progress: Progress) -> None:
        """Show what a run is doing."""
        self._active[identity] = progress
        self._time_left.note(identity, progress)
        if progress.mean_score is None or self._live:  # A live table draws itself.
            return
        if self._cell:
            self._update_cell()
            return
        now = time.monotonic()
        first_wait = _PLAIN_LINE_SECONDS if self._in_background else _FIRST_LINE_SECONDS
        if now >= self._next_line_at.setdefault(identity, now + first_wait):
            forms = ("{} games", "score {}", "win {}", "{} moves/s", "{} left")
            figures = ", ".join(
                form.format(text) for form, text in zip(forms, _figures(progress), strict=True) if text
            )
            self.say(f"{self._labels[identity]}: {progress.activity}, {figures}")
            self._next_line_at[identity] = now + _PLAIN_LINE_SECONDS

    def is_under_way(self, identity: str) -> bool:
        """Whether a run has played games, and so may have something to save."""
        return identity in self._active and self._active[identity].activity not in ("starting", "waiting")

    def note_on(self, identity: str, message: str) -> None:
        """Print a message about one run."""
        self.say(f"{self._labels.get(identity, identity)}: {message}")

    def ended(self, identity: str, result: str | None) -> None:
        """Take a run off the table, and print its result. One that was only stopped has none."""
        self._active.pop(identity, None)
        self._next_line_at.pop(identity, None)
        self._time_left.ended(identity)
        if result and identity not in self._trunks:  # If a trunk has failed, the runs after it say so.
            self._ended += 1
            if self.gives_results:
                self.say(f"[{self._ended}/{self._runs}] {self._labels[identity]}: {result}{self._rest()}")

    def progress(self, progress: Progress) -> None:
        self.progress_of(self.local_run, progress)

    def note(self, message: str) -> None:
        self.note_on(self.local_run, message)
