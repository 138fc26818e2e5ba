"""The time that a round of runs has left, from the speed at which it has really gone so far."""

import time
from collections.abc import Callable, Mapping

from td2048.display.progress import Progress

_LEAST_SECONDS = 3


class TimeLeft:
    """`expected` has the forecast seconds of each job, by its identity. Only their proportions matter."""

    def __init__(self, expected: Mapping[str, float], clock: Callable[[], float] = time.monotonic) -> None:
        self._expected = expected
        self._clock = clock
        self._began: dict[str, float] = {}
        self._done: dict[str, float] = {}  # The fraction of each job.
        self._left: dict[str, float] = {}  # The seconds of each job that is under way.

    def note(self, identity: str, progress: Progress) -> None:
        """Take in how far a job has come. Its clock starts with its first games, so compiling does not count."""
        if progress.seconds_left is not None:
            spent = self._clock() - self._began.setdefault(identity, self._clock())
            self._done[identity] = spent / (spent + progress.seconds_left) if spent else 0
            self._left[identity] = progress.seconds_left

    def ended(self, identity: str) -> None:
        """Count a job as done."""
        self._began.setdefault(identity, self._clock())
        self._done[identity] = 1
        self._left.pop(identity, None)

    @property
    def seconds(self) -> float | None:
        """The estimate, or None while too little has been done to tell. A live table asks from another thread."""
        done = sum(
            self._expected.get(identity, 0) * fraction for identity, fraction in list(self._done.items())
        )
        spent = self._clock() - min(list(self._began.values()), default=self._clock())
        if not done or spent < _LEAST_SECONDS:
            return None
        return max(spent * (sum(self._expected.values()) - done) / done, *list(self._left.values()), 0)
