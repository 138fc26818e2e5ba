"""Reading text as people's editors and shells save it: in UTF-8 or UTF-16, and with the colours of a terminal."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

UNREADABLE = "\ufffd"  # Stands for bytes of a legacy code page, which the file does not name.

_PIECE = 2**20
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")


def decode(data: bytes) -> str:
    """A file's bytes as text. Bytes that make no sense become UNREADABLE."""
    return data.decode(json.detect_encoding(data), "replace")


def printable(text: str) -> str:
    """The text with a space for each control character, which an SVG or a LaTeX file cannot hold."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", " ", text)


def read_pieces(path: Path) -> Iterator[str]:
    """A large file as pieces of text, without colours.

    A piece ends with a line, or within a very long line after a number.
    """
    with path.open("rb") as file:
        encoding = json.detect_encoding(file.read(4))
    rest = ""
    with path.open(encoding=encoding, errors="replace") as lines:
        while text := lines.read(_PIECE):
            # PowerShell's >> can add UTF-16 to a file that began as UTF-8.
            text = rest + text.replace("\0", "").replace("\ufeff", "").replace("\xa0", " ")
            end = 1 + (text.rfind("\n") if "\n" in text else max(map(text.rfind, ", ;\t")))
            is_end_of_file = len(text) < _PIECE // 4
            if is_end_of_file or not end:
                end = len(text)
            yield _COLOUR.sub("", text[:end])
            rest = text[end:]
    yield _COLOUR.sub("", rest)
