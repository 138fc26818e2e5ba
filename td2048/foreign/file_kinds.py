"""Saying what a file is, if it is no log."""

import re
import zipfile
from pathlib import Path

from td2048.text import UNREADABLE, decode

_WORKBOOK = "is a workbook; save it as CSV"
_BY_FIRST_BYTES = {
    rb"\xd0\xcf\x11\xe0": _WORKBOOK,
    rb"\x1f\x8b|\xfd7zXZ|BZh\d1AY|7z\xbc\xaf|Rar!\x1a": "is compressed; unpack it first",
    rb"%PDF-": "is a PDF document; give the log that its figures were drawn from",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "is a picture; give the log that it was drawn from",
    rb"\x80[\x02-\x05]": "is a pickle, which td2048 never opens; save the scores with numpy.save",
    rb"PAR1": "is a Parquet file; give the folder of its run, or save the scores as CSV",
    rb"(?s:.{0,40})brain\.Event": "is a file of TensorBoard; download the scores from there as CSV",
    rb'\s*\{\s*"cells"': "is a notebook; save the output of its training as a text file",
    rb"(?i:\s*<(!doctype|html))": "is a web page; give the log itself",
}


def require_readable_kind(path: Path) -> None:
    """Raise ValueError if a file is of a known kind that holds no log."""
    with path.open("rb") as file:
        start = file.read(100)
    if start.startswith(b"PK\x03\x04"):
        raise ValueError(_kind_of_archive(path))
    for first_bytes, kind in _BY_FIRST_BYTES.items():
        if re.match(first_bytes, start):
            raise ValueError(kind)


def _kind_of_archive(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        names = []
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        return _WORKBOOK
    if any(name.endswith(".npy") for name in names):
        return (
            "holds several arrays. For weights, use td2048 eval; for scores, save their array with numpy.save"
        )
    return "is a ZIP archive; unpack it first"


def why_no_games(path: Path) -> str:
    """What to say of a file in which no reader has found any games."""
    with path.open("rb") as file:
        start = file.read(4000)
    text = decode(start)
    if not (lines := [line.strip() for line in text.splitlines() if line.strip()]):
        return "is empty"
    if 10 * sum(sign == UNREADABLE or not (sign.isprintable() or sign.isspace()) for sign in text) > len(
        text
    ):
        return "is not text. If it holds weights, use td2048 eval"
    with_numbers = [line for line in lines if re.search(r"\d", line)]
    if not with_numbers:
        return f"is text without scores. It begins with {lines[0][:60]!r}"
    example = with_numbers[len(with_numbers) // 2][:60]
    return (
        f"is text in which td2048 finds no scores of 2048. It has lines such as {example!r}, so give their "
        "form, as in --line 'episode {games} ; score {mean_score}'"
    )
