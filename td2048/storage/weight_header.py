"""What can be known of a weight file without loading its weights: its header, and a digest of its content."""

import contextlib
import dataclasses
import functools
import hashlib
import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from td2048.config.keys import MAX_SEED, Evaluation
from td2048.config.parsers import settings, text, whole
from td2048.config.run import Run
from td2048.engine.network.architecture import Architecture
from td2048.engine.structs import MAX_FEATURES
from td2048.errors import InputError
from td2048.storage.checksums import require_known_format

Header = dict[str, Any]

_KINDS: dict[str, Any] = {
    "v_init": int | float,
    "planes": list,
    "progress": dict,
    "idea": dict | None,
    "edit_memory": list | None,
}
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a weight file, which is a zip archive. Any sign of damage within the block becomes an InputError.

    Each member has a CRC-32, which zipfile checks as its last byte is read.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            # A damaged byte may name another method, and each of those fails with an exception of its own.
            if any(member.compress_type not in _METHODS for member in archive.infolist()):
                raise zipfile.BadZipFile
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError):
        raise InputError(f"{path} is damaged, or is not a td2048 weight file") from None


def described(architecture: Architecture) -> Header:
    """An architecture as the header stores it."""
    tuples = [cells if isinstance(cells, tuple) else str(cells) for cells in architecture.tuples]
    return dataclasses.asdict(architecture) | {"tuples": tuples, "board": architecture.board_name}


def described_tests(tests: Evaluation, player_digest: str | None) -> Header:
    """How a network is tested, as the header's `progress` stores it beside the seed."""
    keys = {name: value for name, value in tests.flat().items() if name != "every"}
    return keys | {"idea": tests.idea and Path(tests.idea).name, "digest": player_digest}


def tests_in(header: Header) -> tuple[int, Evaluation, str | None]:
    """The seed of a network's test games, their keys, and the digest of their player."""
    keys = dict(header["progress"].get("tests", {}))
    digest = keys.pop("digest", None)
    return whole(0, MAX_SEED)(header["progress"].get("seed", 0)), Evaluation.parse(keys), digest


def read_header(path: Path) -> tuple[Architecture, Header]:
    """The checked architecture of a weight file, and its whole header."""
    with opened(path) as archive, archive.open("header.json") as member:
        header = json.loads(member.read(2**26))
        require_known_format(header["format"], path)
        shape = dict(header["architecture"])
        if not all(isinstance(header.get(name), kind) for name, kind in _KINDS.items()):
            raise KeyError
        tests_in(header)
        pattern = {f"pattern.{name}": shape.pop(name) for name in ("tuples", "symmetric")}
        features = tuple(map(whole(1, 2**31), shape.pop("features", [])[:MAX_FEATURES]))
        shaped = bool(shape.pop("shaped", False))
        architecture = Run.parse(pattern | shape).first.architecture
        architecture = dataclasses.replace(architecture, features=features, shaped=shaped)
        if architecture.needs_idea:
            idea = {"phase": 1} | header["idea"]
            for name, check in {"digest": text, "params": settings, "phase": whole(1)}.items():
                check(idea[name])
        return architecture, header


def content_digest(path: Path) -> str:
    """A hash of a file's weights and TC sums. It leaves out the timings, which differ between equal runs."""
    stat = path.stat()
    return _cached_digest(path, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino)


@functools.lru_cache(maxsize=256)
def _cached_digest(path: Path, *version: int) -> str:
    with path.open("rb") as file:
        if file.read(2) != b"PK":  # It is no zip archive, so it is another program's file.
            file.seek(0)
            return hashlib.file_digest(file, "sha256").hexdigest()
    digest = hashlib.sha256(repr(read_header(path)[1]["v_init"]).encode())
    with opened(path) as archive:
        for name in sorted(archive.namelist()):
            if name.startswith(("weights_", "signed_", "absolute_")):
                with archive.open(name) as member:
                    while data := member.read(2**20):
                        digest.update(data)
    return digest.hexdigest()
