"""Progress on the terminal: a live table, or plain lines where there is no terminal."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from td2048.training.outcome import Outcome
from td2048.training.progress import Monitor, Progress
from td2048.units import duration

if TYPE_CHECKING:
    from rich.live import Live
    from rich.table import Table

_FIRST_LINE_SECONDS, _PLAIN_LINE_SECONDS = 1, 10
_LIVE_ROWS = 20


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

    def __init__(self) -> None:
        self._labels: dict[str, str] = {}
        self._active: dict[str, Progress] = {}
        self._due: dict[str, float] = {}
        self._live: Live | None = None
        self._ended = 0
        self.local_run = ""

    @contextlib.contextmanager
    def showing(self, labels: dict[str, str]) -> Iterator[None]:
        self._labels, self._ended, self._active = labels, 0, {}
        if not sys.stdout.isatty():
            yield
            return
        from rich.live import Live

        try:
            with Live(get_renderable=self._table, refresh_per_second=2, transient=True) as self._live:
                yield
        finally:
            self._live = None

    def _table(self) -> "Table":
        from rich.table import Table
        from rich.text import Text

        caption = "Saving..." if self.should_stop() else f"{self._ended:,} of {len(self._labels):,} ended"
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
                print(line, flush=True)

    def progress_of(self, name: str, progress: Progress) -> None:
        self._active[name], now = progress, time.monotonic()
        if self._live or progress.mean_score is None:
            return
        if now >= self._due.setdefault(name, now + _FIRST_LINE_SECONDS):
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
        self.say(f"[{self._ended}/{len(self._labels)}] {self._labels[name]}: {result}")

    def progress(self, progress: Progress) -> None:
        self.progress_of(self.local_run, progress)

    def note(self, message: str) -> None:
        self.note_on(self.local_run, message)
