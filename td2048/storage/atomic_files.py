"""Writing files so that a crash leaves the old version or the new one, and never half of either."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from td2048 import system
from td2048.errors import InputError


def temporary_name(path: Path) -> Path:
    """The name under which a file is written until it is complete."""
    return path.with_name(f".{path.name}.{os.getpid()}.tmp")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Give a file to write to. It has a temporary name, and replaces `path` once it is complete and on disk."""
    draft = temporary_name(path)
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        system.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    """Replace a file by this text, in UTF-8."""
    with replacing(path) as file:
        file.write(text.encode())


def link_or_copy(source: Path, target: Path) -> None:
    """Make `target` a hard link to `source`, or a copy where the file system has no links."""
    draft = temporary_name(target)
    try:
        os.link(source, draft)
        system.replace(draft, target)
    except OSError:
        draft.unlink(missing_ok=True)
        with source.open("rb") as original, replacing(target) as copy:
            shutil.copyfileobj(original, copy)
    finally:
        draft.unlink(missing_ok=True)  # Renaming does nothing where the two are already one file.


def nearest_existing(path: Path) -> Path:
    """The path itself if it exists, or else the nearest folder above it that does."""
    return next(folder for folder in (path, *path.absolute().parents) if os.path.lexists(folder))


def require_writable(folder: Path, setting: str) -> None:
    """Raise InputError if a folder cannot be made or written. `setting` is the key or flag that named it."""
    try:
        tempfile.TemporaryFile(dir=nearest_existing(folder)).close()
        with contextlib.suppress(FileNotFoundError):
            folder.stat()  # Finds a name that is too long.
    except OSError as error:
        raise InputError(f"{setting}={folder} cannot be written: {error.strerror}") from None
