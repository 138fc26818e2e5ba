"""Paths as a file may keep them. Results get handed on, and must not name their author's folders or machines."""

import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

_OUTSIDE_PATH = re.compile(
    r"""
    (?<![\w.~}/\\])                                    # It does not begin within a relative path,
    (?: [A-Za-z]: | ~[\w.-]* | (?:\./)?\.\. )? [/\\]+  # but at a drive, a home, a folder above, or the root.
    (?: [^/\\\n'",:;=]* [^/\\\s'",:;=] [/\\]+ )*       # Its folders may have spaces.
    [^/\\\s'",:;)\]]+                                  # Its last name ends at a space or a mark.
    """,
    re.VERBOSE,
)
_HOSTS = {
    re.compile(r"""(address['"]?(?:=|: )['"]?)[\w.:\[\]-]+:\d+"""): r"\1HEAD:PORT",
    re.compile(r"\bthe node \S+"): "a node",
    re.compile(r"\b\d{1,3}(\.\d{1,3}){3}\b"): "HOST",
}


def portable(path: str | os.PathLike[str], working_folder: str | None = None) -> str:
    """A path relative to the working folder if it lies within that, and otherwise only its name."""
    written = PureWindowsPath(path)  # This splits at both kinds of slash.
    if not written.anchor and ".." not in written.parts and not str(path).startswith("~"):
        return written.as_posix()
    here, home = Path(working_folder or os.getcwd()), Path(os.path.expanduser("~"))
    full = Path(os.path.normpath(here / os.path.expanduser(path)))
    is_of_this_system = os.path.isabs(path) or not written.anchor
    if is_of_this_system and full.is_relative_to(here) and here not in (*home.parents, Path(here.anchor)):
        return full.relative_to(here).as_posix()
    if full == home:
        return "~"
    is_file_of_run = re.search("-[0-9a-f]{16}$", written.parent.name)  # Every run has files of these names.
    return f"{written.parent.name}/{written.name}" if is_file_of_run else written.name


def discreet(text: str) -> str:
    """A message or a Python call with each path made `portable`, and without the names of machines."""

    def shortened(found: re.Match[str]) -> str:
        is_only_backslash = found[0].startswith("\\") and not found[0].startswith("\\\\")  # As in \${name}.
        return found[0] if is_only_backslash else portable(found[0])

    for host, stand_in in _HOSTS.items():
        text = host.sub(stand_in, text)
    if len(Path.home().parts) > 1:  # Its name may have a space, where the pattern would take a path to end.
        text = re.sub(rf"(?<![\w./]){re.escape(str(Path.home()))}(?![\w.-])", "~", text)
    return _OUTSIDE_PATH.sub(shortened, text)


def discreet_command(command: str) -> str:
    """The same for a command line or a Python call."""
    if command.startswith("td2048."):
        return discreet(command)
    words = shlex.split(command)  # A setting of an idea is only text, whatever it looks like.
    return shlex.join(word if "params." in word.partition("=")[0] else discreet(word) for word in words)


def telling_names(paths: Iterable[str]) -> dict[str, str]:
    """For each of some paths, its shortest end that no other has."""
    parts = {path: Path(os.path.abspath(path)).parts for path in paths}

    def end_of(own: tuple[str, ...]) -> str:
        others = set(parts.values()) - {own}
        count = next(n for n in range(1, len(own) + 1) if all(own[-n:] != other[-n:] for other in others))
        return Path(*own[-count:]).as_posix()

    return {path: end_of(own) for path, own in parts.items()}
