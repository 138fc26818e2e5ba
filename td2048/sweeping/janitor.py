"""A helper process that clears up after a private Ray instance, even if the driver is killed.

It reads process ids from standard input. When that closes, it ends them and removes a folder.
Left to themselves, Ray's agents outlive a killed driver by a minute.
"""

import contextlib
import shutil
import sys

import psutil


def clear_up(folder: str) -> None:
    processes = set()
    for line in sys.stdin:
        with contextlib.suppress(psutil.Error):
            processes.add(psutil.Process(int(line)))  # This guards against the id being used again.
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=0.2)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    clear_up(sys.argv[1])
