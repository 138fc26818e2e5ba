"""Writing the files that users ask for, such as reports and exports, without ever replacing their own work.

Each folder that we write to gets a hidden list with the hash of every file as we wrote it. A file is replaced, or
deleted, only if the list has it as it is now.
"""

import contextlib
import hashlib
import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

from td2048 import system
from td2048.errors import InputError
from td2048.storage import migrations
from td2048.storage.atomic_files import require_writable, temporary_name
from td2048.units import listed

Content = bytes | Callable[[BinaryIO], object]  # Or a function that writes it, if it is large.

LIST = ".td2048-written"
_ENDINGS = {"figure": ("png", "pdf", "svg"), "table": ("csv", "md", "tex"), "data": ("csv",)}


def _line(path: Path, content_in: Path | None = None) -> str:
    """What the list says of a file. The hash covers its name too, so that the list gives nothing away."""
    with (content_in or path).open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.sha256(os.fsencode(path.name))).hexdigest()


def _lines_in(folder: Path) -> set[str]:
    with contextlib.suppress(FileNotFoundError):
        return set((folder / LIST).read_text("ascii", "replace").split())
    return set()


def files_of_page(page: Path) -> set[Path]:
    """The files of the report whose page this is, or nothing if it is no page of ours."""
    text = page.read_text(encoding="utf-8", errors="replace") if page.is_file() else ""
    files = {page} if "<title>td2048 " in text else set()
    if "<title>td2048 report" in text:
        files |= {page.with_name("runs.csv"), page.with_name("curves.csv")}
    for kind, name in re.findall(r'data-td2048-(figure|table|data)="(\w+)"', text):
        files |= {page.with_name(f"{name}.{ending}") for ending in _ENDINGS[kind]}
    return files


def is_ours(path: Path) -> bool:
    """Whether a file is as td2048 wrote it."""
    if not path.is_file():
        return False
    if (path.parent / LIST).exists():
        return _line(path) in _lines_in(path.parent)
    page = next((page for page in path.parent.glob("*.html") if path in files_of_page(page)), None)
    return page is not None and migrations.is_as_written(path, page)


def objection_to(paths: Iterable[Path]) -> str:
    """A sentence on those of some files that must not be replaced unasked. It is empty if there are none."""
    others = [str(path) for path in paths if os.path.lexists(path) and not is_ours(path)]
    if not others:
        return ""
    return (
        f"this would replace {listed(others, 3)}, which td2048 did not write, or which has been changed since"
    )


def require_replaceable(paths: Collection[Path], force: bool = False) -> None:
    """Raise InputError unless all these files can be written, without the loss of anything that we did not write."""
    for folder in {path.parent for path in paths}:
        require_writable(folder, "the folder")
    for path in paths:
        if path.is_dir():
            raise InputError(f"{path} is a folder; give another name")
    if not force and (objection := objection_to(paths)):
        raise InputError(f"{objection}. Write elsewhere, or replace it with --force (in Python, force=True)")


def write_files(files: Mapping[Path, Content], force: bool = False, outdated: Iterable[Path] = ()) -> None:
    """Write some files: all of them, or none if one may not be replaced or the disk is full.

    Args:
        files: The content of each.
        force: Whether to replace files that are not as we wrote them.
        outdated: Files to delete afterwards. Those that are not as we wrote them stay.
    """
    require_replaceable(files, force)
    outdated = [path for path in outdated if path not in files and is_ours(path)]
    drafts = {path: temporary_name(path) for path in files}
    try:
        for path, content in files.items():
            _write_draft(path, drafts[path], content)
        for folder in {path.parent for path in files}:
            # Lines are only ever added, and first. So neither a crash nor a second command disowns a file.
            lines = {_line(path, drafts[path]) for path in files if path.parent == folder} - _lines_in(folder)
            with (folder / LIST).open("a") as file:
                file.write("".join(f"{line}\n" for line in sorted(lines)))
        is_report = any(path.suffix == ".html" for path in files)
        for path, draft in drafts.items():
            _move_in(draft, path, may_stay_old=is_report and path.suffix != ".html")
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
    for path in outdated:
        system.discard(path)


def write_unless_changed(files: Mapping[Path, Content]) -> None:
    """Write files that a sweep makes by the way. If the user has changed one, that is no reason to fail."""
    changed = [path for path in files if objection_to([path])]
    write_files({path: content for path, content in files.items() if path not in changed})
    for path in changed:
        system.say(f"{path} has been changed since td2048 wrote it, so it stays as it is", sys.stderr)


def _write_draft(path: Path, draft: Path, content: Content) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            if isinstance(content, bytes):
                file.write(content)
            else:  # It took long to make, so it has to survive a power cut.
                content(file)
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _move_in(draft: Path, path: Path, may_stay_old: bool) -> None:
    """On Windows, a table that is open in a spreadsheet cannot be replaced. That must not cost the whole report."""
    try:
        system.replace(draft, path)
    except PermissionError:
        if not may_stay_old or not (system.WINDOWS or path.exists()):
            raise
        system.say(f"{path} is open in another program, so it is OUT OF DATE", sys.stderr)
