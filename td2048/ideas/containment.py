"""Running an idea's plain Python so that its result depends only on its source and on the run's seed.

The random generators of NumPy and of Python are seeded for it, and the files that it reads are noticed.
"""

import contextlib
import functools
import os
import random
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

_ONE_AT_A_TIME = threading.RLock()  # The generators belong to the whole process.
_watch = threading.local()
_SYSTEM_FOLDERS = (
    sys.prefix,
    sys.base_prefix,
    "/proc",
    "/sys",
    "/dev",
    "/etc",
    "/usr",
    "/System",
    "C:\\Windows",
)


def _belongs_to_a_library(path: Path) -> bool:
    """Libraries read fonts, caches and settings of their own, which are no input of the idea."""
    is_installed = any(part.startswith(".") or part.endswith("-packages") for part in path.parts)
    return is_installed or any(map(path.is_relative_to, _SYSTEM_FOLDERS))


def _note_opening(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not hasattr(_watch, "lines") or isinstance(arguments[0], int):
        return
    path, _, flags = arguments
    path = Path(os.path.abspath(os.fsdecode(path)))
    if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL) or not path.is_file() or _belongs_to_a_library(path):
        return
    for frame, line in traceback.walk_stack(sys._getframe()):
        if frame.f_code.co_filename == _watch.file_name:
            _watch.lines.append(line)
        if frame.f_code.co_filename == _watch.file_name or "importlib" in frame.f_code.co_filename:
            return


@functools.cache
def _start_watching() -> None:
    sys.addaudithook(_note_opening)


def _states() -> tuple[Any, Any]:
    return np.random.get_state(), random.getstate()


def _set_states(states: tuple[Any, Any]) -> None:
    np.random.set_state(states[0])
    random.setstate(states[1])


class Surroundings:
    """The random generators that some code of the idea in the file `file_name` gets, and what it has read.

    Attributes:
        has_drawn: Whether it has used the generators.
        reading_lines: The lines in which it has read a file.
    """

    def __init__(self, file_name: str, *seed: int) -> None:
        self._file_name = file_name
        numpys = np.random.RandomState(np.random.MT19937(seed))
        self._states = numpys.get_state(), random.Random(repr(seed)).getstate()
        self.has_drawn = False
        self.reading_lines: list[int] = []

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Within this block the generators go on from where it last left them. The caller's own are put back."""
        _start_watching()
        seeding: Any = np.random.bit_generator
        with _ONE_AT_A_TIME:
            callers, entropy = _states(), seeding.randbits
            _set_states(self._states)
            seeding.randbits = random.getrandbits  # That is where default_rng() gets its seed from.
            _watch.file_name, _watch.lines = self._file_name, self.reading_lines
            try:
                yield
            finally:
                vars(_watch).clear()
                seeding.randbits = entropy
                before, self._states = self._states, _states()
                self.has_drawn |= before[1] != self._states[1] or not all(
                    map(np.array_equal, before[0], self._states[0])
                )
                _set_states(callers)
