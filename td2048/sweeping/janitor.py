"""A helper process that clears up after td2048's own Ray, even if the command is killed.

It reads process ids from its standard input. When that closes, it ends those processes and their
children, and removes a folder. Left to themselves, some of Ray's processes would outlive a killed command by a minute.
"""

import contextlib
import shutil
import sys
import time

import psutil


def _has_ended(process: psutil.Process) -> bool:
    """psutil's own wait would go on until the parent of the process has noticed its end."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.Error:
        return True


def clear_up(folder: str) -> None:
    """Wait until standard input closes, and then end the processes that it named and remove the folder."""
    processes = set()
    for line in sys.stdin:
        with contextlib.suppress(psutil.Error):
            processes.add(psutil.Process(int(line)))  # This guards against the id being used again.
    for process in list(processes):  # Ray may have started further workers since.
        with contextlib.suppress(psutil.Error):
            processes.update(process.children(recursive=True))
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + 0.2
    while not all(map(_has_ended, processes)) and time.monotonic() < deadline:
        time.sleep(0.01)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    clear_up(sys.argv[1])
