"""Text as people's editors and shells save it."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

UNREADABLE = "\ufffd"  # Stands for bytes of a legacy code page, which the file does not name.

_PIECE = 2**20
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}m")


def encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head[:200].count(0) > len(head[:200]) // 3:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data), "replace")


def read_pieces(path: Path) -> Iterator[str]:
    """A large file as text without colours, in pieces that end with a line, or in a long line after a number."""
    with path.open("rb") as file:
        encoding = encoding_of(file.read(200))
    rest = ""
    with path.open(encoding=encoding, errors="replace") as lines:
        while text := lines.read(_PIECE):
            # PowerShell's >> can add UTF-16 to a file that began as UTF-8.
            text = rest + text.replace("\0", "").replace("\ufeff", "").replace("\xa0", " ")
            end = 1 + (text.rfind("\n") if "\n" in text else max(map(text.rfind, ", ;\t"))) or len(text)
            if len(text) < _PIECE // 4:  # The end of the file.
                end = len(text)
            yield _COLOUR.sub("", text[:end])
            rest = text[end:]
    yield _COLOUR.sub("", rest)
