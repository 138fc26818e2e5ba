"""How a run tells its caller what it is doing, and learns that it should stop."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

from td2048 import system

_INSISTING_SECONDS = 3  # A second Ctrl-C counts only after this long, since make can deliver one twice.


@dataclass(frozen=True)
class Progress:
    """What a run is doing now. The figures are None until it has played some games."""

    activity: str  # "starting", "waiting", "collecting", "training" or "testing". Late games add their start.
    games: int = 0
    mean_score: float | None = None  # Of the latest 1,000 games, as is the win rate.
    win_rate: float | None = None
    moves_per_second: float | None = None
    seconds_left: float | None = None


class StoppedError(Exception):
    """The run was asked to stop, and has saved what it had."""


class Monitor:
    """Listens to a run, and can ask it to stop. This base class shows nothing."""

    stop_signal = 0  # The number of the signal that asked to stop, if one has.
    has_work_to_save = False

    def progress(self, progress: Progress) -> None:
        """Is told what the run is doing, several times a second."""
        pass

    def note(self, message: str) -> None:
        """Is told of something that the user should know, such as a resume."""
        pass

    def should_stop(self) -> bool:
        """Whether the run should save and stop."""
        return self.stop_signal != 0

    @contextlib.contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Within this block, Ctrl-C and SIGTERM only make `should_stop` true.

        An exception could strike in the middle of a write. So they raise KeyboardInterrupt only while there is
        nothing to save, as during compilation, or if the user insists. Only the main thread gets signals.
        """
        arrivals: list[float] = []

        def note_signal(number: int, _: object) -> None:
            is_first = not self.stop_signal
            self.stop_signal = number
            arrivals.append(time.monotonic())
            insists = arrivals[-1] - arrivals[0] > _INSISTING_SECONDS
            if insists or (is_first and not self.has_work_to_save):
                raise KeyboardInterrupt

        earlier_handlers = {}
        if threading.current_thread() is threading.main_thread():
            for number in system.STOP_SIGNALS:
                earlier_handlers[number] = signal.signal(number, note_signal)
        try:
            yield
        finally:
            for number, handler in earlier_handlers.items():
                signal.signal(number, handler or signal.SIG_DFL)
