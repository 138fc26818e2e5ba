"""Claims, by which a run says that it has yet to start from a trunk. The trunk's weights stay while it has any.

A claim is an empty file among the locks, so it works across commands and machines.
"""

import contextlib
from pathlib import Path

from td2048.storage.locks import locks_folder


def _folder(out: str | Path, trunk_id: str) -> Path:
    return locks_folder(out) / f"{trunk_id}.claims"


def claim(out: str | Path, trunk_id: str, run_name: str) -> None:
    """Note that the run with this name needs the trunk with this identity."""
    _folder(out, trunk_id).mkdir(parents=True, exist_ok=True)
    (_folder(out, trunk_id) / run_name).touch()


def withdraw(out: str | Path, trunk_id: str, run_name: str) -> None:
    """Take that claim back, if it was made."""
    with contextlib.suppress(OSError):
        (_folder(out, trunk_id) / run_name).unlink()


def claimants(out: str | Path, trunk_id: str) -> list[str]:
    """The names of the runs that have claimed a trunk."""
    return sorted(file.name for file in _folder(out, trunk_id).glob("*"))
