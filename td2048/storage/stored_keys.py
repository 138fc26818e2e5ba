"""The keys of a stored run: the columns of `load_runs`, and what `--where` picks runs by."""

import contextlib
import functools
import os
from pathlib import Path
from typing import Any

from td2048.config.identity import Contents, identify
from td2048.config.keys import RunConfig
from td2048.config.labels import key_values
from td2048.errors import InputError
from td2048.storage.store import Record, RunFolder, stored_config
from td2048.storage.weight_header import content_digest


def stored_keys(record: Record) -> dict[str, Any]:
    """Every key of a run's record with its value, and the digests of its code, idea and starting weights."""
    config = stored_config(record)
    return key_values(config, _contents(record, config))


@functools.lru_cache(maxsize=64)
def _file_digest(path: Path, *stamp: int) -> str:
    return content_digest(path)


def _contents(record: Record, config: RunConfig) -> Contents:
    """Format 1 did not store the digest of `init`. The file gives it, if that leads to the run's identity."""
    if "contents" in record or not config.init:
        return Contents(**record.get("contents", {}))
    path = RunFolder(Path(config.init)).weights if os.path.isdir(config.init) else Path(config.init)
    with contextlib.suppress(OSError, InputError):
        contents = Contents(_file_digest(path, path.stat().st_ctime_ns)) if path.is_file() else Contents()
        if str(identify(config, contents)) == record["id"]:
            return contents
    return Contents()
