"""How a run tells its caller what it is doing, and learns that it should stop."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

_INSISTING_SECONDS = 3  # One Ctrl-C can arrive twice in quick succession, as under make.


@dataclass(frozen=True)
class Progress:
    phase: str  # starting, waiting, training or testing
    games: int = 0
    share: float = 0.0  # Of this phase.
    mean_score: float | None = None  # Of the latest 1,000 games.
    win_rate: float | None = None
    moves_per_second: float | None = None
    seconds_left: float | None = None


class StoppedError(Exception):
    """The run was asked to stop, and has saved what it had."""


class Monitor:
    """Listens to a run. This one ignores all it hears."""

    stop_signal = 0
    has_work_to_save = False

    def progress(self, progress: Progress) -> None:
        pass

    def note(self, message: str) -> None:
        pass

    def should_stop(self) -> bool:
        return self.stop_signal != 0

    @contextlib.contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Let Ctrl-C and SIGTERM set a flag, since an exception could strike in the middle of a step.

        They raise KeyboardInterrupt only while there is nothing to save, as during compilation,
        or if the user insists.
        """
        times: list[float] = []

        def flag(number: int, _: object) -> None:
            first, self.stop_signal = not self.stop_signal, number
            times.append(time.monotonic())
            if (first and not self.has_work_to_save) or times[-1] - times[0] > _INSISTING_SECONDS:
                raise KeyboardInterrupt

        main = threading.current_thread() is threading.main_thread()
        before = {number: signal.signal(number, flag) for number in (signal.SIGINT, signal.SIGTERM) if main}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)
