"""Copying a run for someone else, without anything that names its author's folders or machine."""

import contextlib
import dataclasses
import shutil
from collections.abc import Iterator
from pathlib import Path

from td2048.config.key_names import DIGEST_COLUMNS, split_key
from td2048.errors import InputError
from td2048.paths import discreet, portable
from td2048.storage import migrations
from td2048.storage.integrity import checksums, description_files, is_intact
from td2048.storage.parents import init_copy, parent_at, places_of_init
from td2048.storage.run_folder import GAME_KINDS, RunFolder
from td2048.storage.run_record import RunRecord, read_record, write_config, write_record
from td2048.storage.store import Store
from td2048.storage.weight_header import content_digest


def copy_run(folder: RunFolder, copy: RunFolder) -> RunRecord | None:
    """Copy a run's record, games and ideas, and return that record. A run that has not started has none."""
    if not folder.holds_a_run:
        return None
    record = migrations.with_parent_and_sizes(read_record(folder), parent_at)
    copy.path.mkdir(parents=True)
    for path in (
        *description_files(folder, record),
        *map(folder.games, GAME_KINDS),
        *map(folder.game_log, GAME_KINDS),
    ):
        if path.exists():
            shutil.copyfile(path, copy.path / path.name)
    # The records of format 4 and before have full paths.
    paths = {
        name: portable(path)
        for name, path in record.settings.items()
        if path and split_key(name)[1] in DIGEST_COLUMNS
    }
    cleaned = dataclasses.replace(
        record,
        settings=record.settings | paths,
        error=record.error and discreet(record.error),
        files=dict(record.files),
    )
    if cleaned.settings != record.settings:
        write_config(copy, cleaned)
        if is_intact(record, folder.config_file):
            cleaned.files = {**cleaned.files, **checksums([copy.config_file])}
    write_record(copy, cleaned)
    return record


def _possible_inits(out: Path, record: RunRecord) -> Iterator[Path]:
    """The likeliest come first, since each has to be read."""
    yield init_copy(out, record.contents.init or "")
    yield from places_of_init(Store(out), record.run.first.init or "", record.parent)
    yield from sorted(out.glob("runs/*/weights.npz"))


def find_init(out: Path, record: RunRecord) -> Path | None:
    """A file with the weights that a run started from. They are known by their content, wherever they are now."""
    return next((path for path in _possible_inits(out, record) if is_init_of(record, path)), None)


def is_init_of(record: RunRecord, path: Path) -> bool:
    """Whether a file has the weights that a run started from."""
    with contextlib.suppress(OSError, InputError):
        return str(record.run.with_contents(init=content_digest(path)).identity) == record.id
    return False
