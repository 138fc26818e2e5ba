"""A progress bar for one long computation, such as solving a board."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from td2048 import system

_FIRST_LINE_SECONDS = 1
_LINE_SECONDS = 5


def in_notebook() -> bool:
    """Whether this is the kernel of a Jupyter notebook."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Give a function to call with the fraction that is done. Outside a terminal it prints a line now and then."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True)
    task = bar.add_task(title, total=1)
    next_line_at = time.monotonic() + _FIRST_LINE_SECONDS

    def advance(fraction: float) -> None:
        nonlocal next_line_at
        if sys.stderr.isatty() and not in_notebook():
            bar.start()
            bar.update(task, completed=fraction)
        elif time.monotonic() >= next_line_at:
            system.say(f"{title} [{'#' * round(30 * fraction):<30}] {fraction:.0%}", sys.stderr)
            next_line_at = time.monotonic() + _LINE_SECONDS

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
