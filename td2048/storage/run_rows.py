"""A stored run as its row of `load_runs`. Sweeps and reports both read a run's result from this."""

from pathlib import Path
from typing import Any

from td2048.config.identity import identity_in
from td2048.errors import InputError
from td2048.storage import migrations
from td2048.storage.checksums import NewerFormatError
from td2048.storage.parents import ancestors_of, parent_at
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import RunRecord, Status, read_record

TOTAL_COLUMNS = ["train_games", "train_moves", "train_seconds", "eval_moves", "eval_seconds"]


def read_row(
    path: Path, error_in_sweep: str | None = None, record: RunRecord | None = None
) -> tuple[dict[str, Any], RunRecord | None]:
    """The row of the run in a folder, and its record if it has one. A sweep may know of an error that it lacks.

    A caller who has read the `record` already can give it.
    """
    row: dict[str, Any] = {"name": path.name, "path": str(path), "out": str(path.absolute().parent.parent)}
    row["id"] = identity_in(path.name)
    folder = RunFolder(path)
    if not folder.holds_a_run:
        status = Status.FAILED if error_in_sweep else Status.NOT_STARTED
        return row | {"status": status.value, "error": error_in_sweep}, None
    try:
        record = migrations.with_parent_and_sizes(record or read_record(folder), parent_at)
        row |= record.run.keys | (record.sizes or {})
    except NewerFormatError:
        raise
    except InputError as damage:
        return row | {"status": Status.DAMAGED.value, "error": str(damage)}, None

    copied = ("id", "workers", "weights_sha256", "reproducible", "error", *TOTAL_COLUMNS)
    row |= {name: getattr(record, name) for name in copied}
    row["status"] = record.status.value
    row["ancestors"] = " ".join(ancestors_of(folder, record))
    if record.parent:
        row |= {"init_games": record.parent.games, "init_moves": record.parent.moves}
    for kind, games in record.lost.items():
        row["error"] = row["error"] or f"the scores of its {kind} games up to game {games:,} were lost"
    if error_in_sweep and not record.is_finished:
        row |= {"status": Status.FAILED.value, "error": error_in_sweep}
    elif error_in_sweep and folder.error_file.exists():
        row["error"] = f"it could not be trained again, so this is its earlier result: {error_in_sweep}"
    if record.is_finished and record.test:
        row |= {**record.test, "scored_on": "test", "scored_games": row["eval.games"]}
    return row, record
