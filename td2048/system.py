"""All that differs between Linux, macOS and Windows, and between file systems."""

import contextlib
import errno
import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

from td2048.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

WINDOWS = sys.platform == "win32"
REPLACE_SECONDS = 5.0
# Those on which runs save and stop. Windows has SIGBREAK for Ctrl-Break, and cannot send SIGTERM.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]

_NEW_PROCESS_GROUP = 0x200
_LONGEST_WINDOWS_PATH = 259  # Unless long paths have been switched on.
_LONGEST_TEMP_PATH = 43  # Ray puts its sockets below it, and the path of a socket has a limit.
_LONGEST_WINDOWS_TEMP_PATH = 110  # There it has no sockets, but files with up to 140 more letters.


def require_usable_environment() -> None:
    """Raise InputError if an environment variable would keep the kernels from working."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise InputError("NUMBA_DISABLE_JIT is set, but td2048's kernels run only when compiled; unset it")
    if (loads := os.environ.get("TD2048_LOADS")) and loads not in ("gather", "plain"):
        raise InputError(f"TD2048_LOADS={loads} must be gather or plain; unset it to let td2048 choose")


def _has_long_paths() -> bool:
    if sys.platform != "win32":
        return not WINDOWS
    import winreg

    with (
        contextlib.suppress(OSError),
        winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, r"SYSTEM\CurrentControlSet\Control\FileSystem") as key,
    ):
        return bool(winreg.QueryValueEx(key, "LongPathsEnabled")[0])
    return False


def require_short_enough(path: Path) -> None:
    """Raise InputError if Windows would refuse this path, which a run would find out only when it saves."""
    length = len(os.path.abspath(path))
    if length > _LONGEST_WINDOWS_PATH and not _has_long_paths():
        raise InputError(
            f"a run's files would have paths of {length} letters, but Windows allows {_LONGEST_WINDOWS_PATH}. "
            "Give a shorter results folder, such as out=C:/results, or switch on LongPathsEnabled"
        )


def replace(source: Path, target: Path) -> None:
    """Rename a file over another. Windows refuses while anyone has the target open, so there we keep trying."""
    deadline = time.monotonic() + REPLACE_SECONDS
    while True:
        try:
            os.replace(source, target)
            return
        except PermissionError:
            if not WINDOWS or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def discard(path: Path) -> None:
    """Delete a file that is no longer needed, unless Windows refuses because someone has it open."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        if not WINDOWS:
            raise


def cache_folder(name: str) -> Path | None:
    """A folder of this name in td2048's cache, or None if it cannot be written."""
    folder = Path(os.environ.get("TD2048_CACHE") or platformdirs.user_cache_dir("td2048", False), name)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def has_flock(folder: Path) -> bool:
    """Whether the file system of a folder offers the operating system's file locks."""
    if WINDOWS:
        return True  # It has locks of its own.
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX)
    except OSError as error:
        return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
    return True


def simple_lock(path: Path) -> "BaseFileLock":
    """A lock that ends when its holder dies. Without flock it is a lease, which then runs out."""
    from filelock import FileLock, SoftFileLease

    if has_flock(path.parent):
        return FileLock(path)
    return SoftFileLease(path.with_name(f"{path.name}.lease"))


def short_temp_folder(prefix: str, inner: str) -> str:
    """Make a private temporary folder. With an `inner` one below it, its path is short and plain enough for Ray."""
    path = os.path.join(tempfile.gettempdir(), f"{prefix}12345678", inner)
    if WINDOWS:
        return tempfile.mkdtemp(
            prefix=prefix, dir=None if len(path) <= _LONGEST_WINDOWS_TEMP_PATH else Path.home()
        )
    return tempfile.mkdtemp(
        prefix=prefix, dir=None if path.isascii() and len(path) <= _LONGEST_TEMP_PATH else "/tmp"
    )


def outside_process_group() -> dict[str, Any]:
    """The arguments of `Popen` for a process that Ctrl-C must not reach."""
    return {"creationflags": _NEW_PROCESS_GROUP} if WINDOWS else {"start_new_session": True}


@contextlib.contextmanager
def children_ignoring_sigterm() -> Iterator[None]:
    """Processes that start within this block do not get SIGTERM.

    Slurm sends it to every process of a job at once, but Ray's must last until the runs have saved.
    """
    if WINDOWS:
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def say(text: str, stream: Any = None) -> None:
    """Print a line, even where the output's encoding lacks some of its letters."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def tolerate_any_text() -> None:
    """Do the same for everything that this process prints."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
