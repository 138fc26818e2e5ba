"""Format versions and checksums, which tell an intact file from a damaged one, and from one of a newer td2048."""

import json
import operator
import zlib
from pathlib import Path
from typing import Any

from td2048.errors import InputError
from td2048.storage.atomic_files import write_text

FORMAT = 5


class NewerFormatError(InputError):
    """A file was written by a newer td2048. It does not count as damaged, so it is never replaced."""


def require_known_format(version: Any, path: Path) -> None:
    """Raise InputError unless this td2048 can read that format version."""
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} is damaged: it has no format version")
    if version > FORMAT:
        raise NewerFormatError(
            f"{path} has format {version}, but this td2048 reads up to {FORMAT}: upgrade it"
        )


def file_checksum(path: Path) -> str:
    """The CRC-32 of a file, in hex."""
    crc = 0
    with path.open("rb") as file:
        while data := file.read(2**20):
            crc = zlib.crc32(data, crc)
    return f"{crc:08x}"


def _with_checksum(values: dict[str, Any]) -> dict[str, Any]:
    content = {name: value for name, value in values.items() if name != "checksum"}
    return content | {"checksum": f"{zlib.crc32(json.dumps(content, sort_keys=True).encode()):08x}"}


def _text(values: dict[str, Any]) -> str:
    return json.dumps(values, indent=1) + "\n"


def write_json(path: Path, values: dict[str, Any]) -> None:
    """Write a JSON file, with the format version and a checksum added."""
    write_text(path, _text(_with_checksum({"format": FORMAT} | values | {"format": FORMAT})))


def read_json(path: Path) -> dict[str, Any]:
    """Read a file that `write_json` wrote. Raise InputError if it is missing, damaged or of a newer format."""
    try:
        data = path.read_bytes()
        values: dict[str, Any] = json.loads(data)
        version = values["format"]
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged") from None
    is_intact = values == _with_checksum(values)
    if "checksum" in values and not is_intact and _has_flipped_version(data, values):
        raise InputError(f"{path} is damaged")
    require_known_format(version, path)
    if (version > 1 or "checksum" in values) and not is_intact:
        raise InputError(f"{path} is damaged")
    return values


def _has_flipped_version(data: bytes, values: dict[str, Any]) -> bool:
    """Whether only the byte of a file's version is wrong. That must not make a damaged file look like a newer one."""
    versions = (_text(_with_checksum(values | {"format": known})).encode() for known in range(2, FORMAT + 1))
    return any(len(ours) == len(data) and sum(map(operator.ne, ours, data)) == 1 for ours in versions)
