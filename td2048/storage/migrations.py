"""All that differs about files of earlier formats. It is made up for here, as they are read.

Format 1 has no checksums of files, no digest of `init`, and no positions of the game logs.
Formats 1 and 2 have no parent, and formats up to 3 have no sizes, and few of a sweep's keys.
Format 4 says otherwise what was typed beside a recipe, and has no dates of sweeps, and no list of the
files that were written for the user.
"""

import contextlib
import dataclasses
import datetime
import json
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048.config.key_names import BUDGET_KEYS, is_key_column, key_columns, split_key
from td2048.config.phases import is_inherited
from td2048.config.run import Run
from td2048.engine.network.architecture import Architecture
from td2048.errors import InputError
from td2048.storage.block_summaries import summary_of
from td2048.storage.checksums import file_checksum
from td2048.storage.game_log import ROW, read_games
from td2048.storage.run_folder import GAME_KINDS, RunFolder, weights_in
from td2048.storage.weight_header import Header, content_digest, opened, read_header

if TYPE_CHECKING:
    from td2048.config.run import Parent
    from td2048.storage.run_record import RunRecord

Stored = dict[str, Any]  # The JSON of a run's record, or of a sweep's manifest.
_SECONDS_OF_A_COPY = 5  # Copying a folder may give its files new times, in any order.


def upgrade_record(folder: RunFolder, stored: Stored) -> Stored:
    """Add to a record what format 1 left out. A record that has those fields keeps them."""
    added: Stored = {}
    if "contents" not in stored:
        added["contents"] = {"init": _digest_of_init(stored)}
    if "files" not in stored and stored["status"] == "finished":
        added["files"] = _CheckedFiles(folder, stored)
    if stored["format"] == 1 and stored["status"] != "finished":
        added["marks"] = {kind: _end_of(folder.game_log(kind)) for kind in GAME_KINDS}
    return stored | added


def is_spoilt_checkpoint(header: Header, architecture: Architecture, had_begun_its_test: bool) -> bool:
    """Format 1 saved a checkpoint during the test with the test's expectation table, not that of training."""
    return header["format"] == 1 and architecture.paired and had_begun_its_test


def _digest_of_init(stored: Stored) -> str | None:
    """The digest of the file that `init` names now, if that leads to the run's identity."""
    with contextlib.suppress(OSError, InputError):
        if (init := stored["config"].get("init")) and (path := weights_in(init)).is_file():
            digest = content_digest(path)
            if str(Run.parse(stored["config"]).with_contents(init=digest).identity) == stored["id"]:
                return digest
    return None


def _end_of(game_log: Path) -> list[int]:
    with contextlib.suppress(OSError):
        data = game_log.read_bytes()
        rows = len(data) // ROW.itemsize
        return [rows, zlib.crc32(data[: rows * ROW.itemsize])]
    return [0, 0]


class _CheckedFiles(Mapping[str, str]):
    """The checksums of those files that agree with what the record and the weights' header say of them.

    A file is read only when its checksum is asked for, since the weights may be gigabytes.
    """

    def __init__(self, folder: RunFolder, stored: Stored) -> None:
        self._folder = folder
        self._stored = stored

    def __getitem__(self, name: str) -> str:
        path = self._folder.path / name
        with contextlib.suppress(OSError, InputError):
            if self._agrees(path):
                return file_checksum(path)
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        paths = [self._folder.config_file, self._folder.weights, *map(self._folder.games, GAME_KINDS)]
        return (path.name for path in paths if path.name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _agrees(self, path: Path) -> bool:
        stored = self._stored
        if path == self._folder.weights:
            with opened(path) as archive:
                return archive.testzip() is None
        if path.suffix != ".parquet":
            return True
        games = read_games(path)
        if path.stem == "test":
            has_same_summary = summary_of(games).items() >= stored["test"].items()
            return has_same_summary and bool(games["moves"].sum() == stored["eval_moves"])
        with contextlib.suppress(InputError):
            position = read_header(self._folder.weights)[1]["progress"]["marks"][path.stem]
            return bool(position == [len(games), zlib.crc32(games.tobytes())])
        moves = games["moves"].sum() + games["extra_moves"].sum()
        return path.stem == "interim" or (len(games), moves) == (stored["train_games"], stored["train_moves"])


def with_parent_and_sizes(record: "RunRecord", parent_at: Callable[[str], "Parent | None"]) -> "RunRecord":
    """Add a run's parent, if its weights are still where the run found them, and the sizes that its keys give."""
    init = record.settings.get("init")
    if init and not record.parent and (parent := parent_at(init)):
        with contextlib.suppress(InputError, OSError):
            if content_digest(weights_in(init)) == record.contents.init:
                record = dataclasses.replace(record, parent=parent)
    if not record.sizes and not any(record.contents.ideas):  # An idea may have added tables.
        network = record.run.first.architecture
        sizes = {"weights": network.weight_count, "memory_bytes": network.memory(record.run.tc_floats)}
        record = dataclasses.replace(record, sizes=sizes)
    return record


def is_as_written(file: Path, page: Path) -> bool:
    """Without a list of written files, a report's file counts as unchanged if it is no newer than its page."""
    return file.stat().st_mtime <= page.stat().st_mtime + _SECONDS_OF_A_COPY


def upgrade_manifest(stored: Stored, file: Path) -> Stored:
    """Give a sweep's manifest the fields of the present format. If it has no dates, it gets that of its file."""
    if "began" not in stored:
        written = datetime.datetime.fromtimestamp(file.stat().st_mtime, datetime.UTC)
        stored["began"] = stored["changed"] = written.isoformat(timespec="seconds")
    if "keys" not in stored:
        stored["first_keys"] = {}
        stored["keys"] = {run: {"init": init} for run, init in stored.get("inits", {}).items()}
    elif stored["format"] == 4:
        _add_typed_keys(stored)
    if stored.get("winner") and "control" not in stored:  # The control of `select` was its baseline.
        stored["control"] = stored["baseline"].removeprefix("name=")
        stored["baseline"] = f"name={stored['winner']}"
    if asked := stored.get("experiment"):
        stored["experiment"] = {
            **{name: asked[name] for name in ("tune", "seeds", "margin", "measure") if name in asked},
            "adds_seeds": asked.get("adds_seeds", asked["margin"] is not None),
            "configurations": asked.get("configurations") or sum(map(len, asked["sides"].values())),
        }
    return stored


def _add_typed_keys(stored: Stored) -> None:
    """Give each run of a recipe the column `typed`, from the keys that the command and the study mention.

    In format 4, a typed key held only until a phase of the recipe set it again, so that phase's key counts as typed
    too. And a typed idea acted only from the recipe's longest phase on. So wherever the sweep speaks of `idea` and
    `params`, it means those of that phase.
    """
    study = stored.get("study") or {}
    words = re.findall(r"[\w.]+", stored["command"] + json.dumps([study.get("settings"), study.get("grid")]))
    all_keys = [stored["first_keys"], *stored["keys"].values()]
    spread = {word for keys in all_keys for word in (keys.pop("recipe_spread", None) or "").split()}
    phase = min((word.removesuffix("idea") for word in spread if word.endswith("idea")), default="")

    def in_phase(text: str) -> str:
        return re.sub(r"(?<!\S)(?=(idea|params\.\w+)(=|$))", phase, text)

    typed = [in_phase(word) for word in words if word not in ("recipe", "seed") and is_key_column(word)]
    for own in stored["keys"].values():
        if (run := stored["first_keys"] | own).get("recipe"):
            later = [name for name in key_columns(run) if split_key(name)[1] in set(typed) - set(BUDGET_KEYS)]
            own["typed"] = " ".join(
                dict.fromkeys([*typed, *(name for name in later if not is_inherited(run, name))])
            )
    stored["baseline"] = stored.get("baseline") and in_phase(stored["baseline"])
    if question := stored.get("experiment"):
        question["tune"] = list(map(in_phase, question["tune"]))
    if search := stored.get("search"):
        search["ranges"] = {in_phase(name): span for name, span in search["ranges"].items()}
        for trial in search["trials"]:
            trial["side"] = in_phase(trial["side"])
            trial["keys"] = {in_phase(name): value for name, value in trial["keys"].items()}
