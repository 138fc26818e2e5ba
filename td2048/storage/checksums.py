"""Format versions and checksums: what tells a damaged file from a whole one, and from a newer one."""

import json
import zlib
from pathlib import Path
from typing import Any

from td2048.errors import InputError
from td2048.storage.atomic_files import write_text

FORMAT = 2


class NewerFormatError(InputError):
    """Such a file is never treated as damaged, so it is never replaced."""


def require_known_format(version: Any, path: Path) -> None:
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} is damaged: it has no format version")
    if version > FORMAT:
        raise NewerFormatError(
            f"{path} has format {version}, but this td2048 reads up to {FORMAT}: upgrade it"
        )


def file_checksum(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while data := file.read(2**20):
            crc = zlib.crc32(data, crc)
    return f"{crc:08x}"


def _sealed(values: dict[str, Any]) -> dict[str, Any]:
    content = {name: value for name, value in values.items() if name != "checksum"}
    return content | {"checksum": f"{zlib.crc32(json.dumps(content, sort_keys=True).encode()):08x}"}


def _text(values: dict[str, Any]) -> str:
    return json.dumps(values, indent=1) + "\n"


def write_json(path: Path, values: dict[str, Any]) -> None:
    write_text(path, _text(_sealed({"format": FORMAT} | values | {"format": FORMAT})))


def read_json(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        values: dict[str, Any] = json.loads(data)
        version = values["format"]
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged") from None
    if version != FORMAT and "checksum" in values:
        # One flipped bit can make a file of ours claim another version.
        ours = _text(_sealed(values | {"format": FORMAT})).encode()
        if len(ours) == len(data) and sum(a != b for a, b in zip(ours, data, strict=True)) == 1:
            raise InputError(f"{path} is damaged")
    require_known_format(version, path)
    if (version > 1 or "checksum" in values) and values != _sealed(values):
        raise InputError(f"{path} is damaged")
    return values
