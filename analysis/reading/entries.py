"""Finding the runs and logs at some paths. Each becomes an entry, from which its tables are read."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.reading.blocks import merged
from td2048.analysis.reading.tiles import ALL_WIN_COLUMNS
from td2048.config.conditions import matches, parse_conditions
from td2048.config.identity import identity_in
from td2048.errors import InputError
from td2048.foreign.logs import LOG_ENDINGS, Hints, Log, read_logs
from td2048.storage import manifest
from td2048.storage.block_summaries import BLOCK, block_starts, summarise_blocks
from td2048.storage.checksums import NewerFormatError
from td2048.storage.game_log import Games, joined
from td2048.storage.integrity import checked_games
from td2048.storage.parents import with_parent
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import RunRecord, Status, read_record
from td2048.storage.store import Store

Place = str | os.PathLike[str]
Paths = Place | Iterable[Place]

SCORE_COLUMNS = ["mean_score", "max_score", "sd_score", *ALL_WIN_COLUMNS]
TOTAL_COLUMNS = ["train_games", "train_moves", "train_seconds", "eval_moves", "eval_seconds"]
CURVE_COLUMNS = ["name", "episode", "games", *SCORE_COLUMNS, "moves", "seconds", "phase"]


@dataclass
class Entry:
    """A run of ours, which has a `record` if it has begun; or a run from another program's `log`."""

    row: dict[str, Any]  # Its row of `load_runs`.
    record: RunRecord | None = None
    log: Log | None = None

    @property
    def path(self) -> Path:
        """Its folder, or the file of its log."""
        return Path(self.row["path"])

    @property
    def fingerprint(self) -> tuple[str, str | None]:
        """Which run it is, and the hash of its weights. Only copies of one another have the same."""
        if self.log:
            return os.path.realpath(self.path), self.row["name"]
        if self.record:
            return self.record.id, self.record.weights_sha256
        return identity_in(self.path.name) or str(self.path), None

    @property
    def assumptions(self) -> str | None:
        """One line on what had to be assumed to read a log."""
        if not self.log or not self.log.assumptions:
            return None
        return f"{self.row['name']}: {'; '.join(self.log.assumptions)}."

    @property
    def is_trunk(self) -> bool:
        """Whether it is only the earlier phases of other runs."""
        return self.record is not None and self.record.contents.is_trunk

    def games(self, kind: str) -> Games:
        """Its games of one kind: "train", "interim" or "test"."""
        return checked_games(RunFolder(self.path), self.record, kind) if self.record else joined([])

    def curve(self, block: int = BLOCK) -> pd.DataFrame:
        """Its rows of `load_curves`."""
        if self.log:
            return self._curve_of_log(self.log, block)
        if not self.record:
            return pd.DataFrame(columns=CURVE_COLUMNS)
        record, games = self.record, self.games("train")
        # No block has games of two phases.
        phases = 1 + np.searchsorted([first for first, _ in record.phase_starts], games["episode"])
        starts = np.union1d(block_starts(games["episode"], block), np.flatnonzero(np.diff(phases)) + 1)
        curve = _summaries(games, starts).assign(phase=phases[starts])
        if record.lost.get("train") and len(curve):  # The moves of the lost games still count.
            curve["moves"] += record.train_moves - curve["moves"].iloc[-1]
        clock = {BLOCK * number: seconds for number, seconds in enumerate([0, *record.clock])}
        clock.setdefault(record.train_games or 0, record.train_seconds or 0)
        seconds = np.interp(curve["episode"], list(clock), list(clock.values()), right=np.nan)
        return curve.assign(name=self.row["name"], seconds=seconds)

    def _curve_of_log(self, log: Log, block: int) -> pd.DataFrame:
        curve = pd.DataFrame(log.in_blocks(block), columns=CURVE_COLUMNS, dtype=float).assign(
            name=self.row["name"]
        )
        if log.merges:
            curve = merged(curve, (curve["episode"] - 1) // block).round(10)
        return curve.assign(phase=1)

    def tests(self) -> pd.DataFrame:
        """Its rows of `load_tests`."""
        games = joined([self.games("interim"), self.games("test")])
        _, starts = np.unique(games["episode"], return_index=True)
        return _summaries(games, starts).assign(name=self.row["name"]).drop(columns="moves")


def _summaries(games: Games, starts: Any) -> pd.DataFrame:
    """A row for the games from each start to the next, with the episode and the moves so far at its end."""
    columns = summarise_blocks(games["score"], games["top_tile"], starts)
    last_games = starts + columns["games"] - 1
    moves = np.cumsum(games["moves"].astype(np.int64) + games["extra_moves"])
    return pd.DataFrame({"episode": games["episode"][last_games], **columns, "moves": moves[last_games]})


def as_paths(paths: Paths) -> list[Path]:
    """One path or several, as a list."""
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))


def find_entries(paths: Paths, hints: Hints | None = None, where: Sequence[str] = ()) -> list[Entry]:
    """The runs and logs at these paths, each once. A copy of a run in another folder is not another seed.

    Args:
        paths: Results folders, sweeps' or runs' folders, and logs.
        hints: What the user has said about the logs.
        where: KEY=VALUE words that the runs must match. Logs have no keys, and are always kept.
    """
    conditions = parse_conditions(where)
    found: dict[tuple[str, str | None], Entry] = {}
    for entry in (entry for path in as_paths(paths) for entry in _entries_at(path, hints or Hints())):
        copy = found.get(entry.fingerprint)
        if copy is None or _how_far(entry) > _how_far(copy):
            found[entry.fingerprint] = entry
    # A copy from before a run had its weights is not another run either.
    finished = {run for (run, _), entry in found.items() if entry.row["status"] == Status.FINISHED}
    entries = [entry for (run, weights), entry in found.items() if weights is not None or run not in finished]
    if not all(entry.is_trunk for entry in entries):  # Their games are part of the runs that go on from them.
        entries = [entry for entry in entries if not entry.is_trunk]

    uses_of_name = Counter(entry.row["name"] for entry in entries)
    for entry in entries:
        if uses_of_name[entry.row["name"]] > 1:
            entry.row["name"] = str(entry.path.with_name(entry.row["name"]))
    entries = [entry for entry in entries if entry.log or matches(entry.row, conditions)]
    if where and all(entry.log for entry in entries):
        raise InputError(f"no run has {' '.join(where)}")
    return entries


def _how_far(entry: Entry) -> tuple[bool, int, bool]:
    return entry.row["status"] == Status.FINISHED, entry.row.get("train_games") or 0, entry.record is not None


def _entries_at(path: Path, hints: Hints) -> Iterator[Entry]:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_file():
        yield from _log_entries(path, hints)
    elif RunFolder(path).record_file.exists():
        yield _run_entry(path.resolve())
    elif (path / manifest.FILE).exists():
        sweep = manifest.Manifest.read(path)
        store = Store(Path(os.path.abspath(path)).parent.parent)
        yield from (_run_entry(store.folder(name).path, sweep.errors.get(name)) for name in sweep.runs)
    else:
        yield from _entries_below(path, hints)


def _entries_below(folder: Path, hints: Hints) -> list[Entry]:
    """The runs of a results folder, of its runs/, or of a folder of results folders. Failing that, its logs."""
    for pattern in ("runs/*", "*", "*/runs/*"):
        if record_files := sorted(folder.glob(f"{pattern}/run.json")):
            return [_run_entry(file.parent) for file in record_files]
    logs = sorted(file for file in folder.iterdir() if file.suffix.lower() in LOG_ENDINGS)
    # Its launchers leave empty ones.
    is_left_by_hydra = Path(os.path.abspath(folder)).parent.name == "sweeps"
    if not logs and not is_left_by_hydra:
        raise InputError(f"{folder} holds no runs and no logs ({', '.join(LOG_ENDINGS)})")
    return [entry for log in logs for entry in _log_entries(log, hints)]


def _run_entry(path: Path, error_in_sweep: str | None = None) -> Entry:
    row: dict[str, Any] = {"name": path.name, "path": str(path), "out": str(path.absolute().parent.parent)}
    folder = RunFolder(path)
    if not folder.record_file.exists():
        status = Status.FAILED if error_in_sweep else Status.NOT_STARTED
        return Entry({**row, "status": status.value, "error": error_in_sweep})
    try:
        record = with_parent(read_record(folder))
        row |= record.keys
    except NewerFormatError:
        raise
    except InputError as damage:
        return Entry({**row, "status": Status.DAMAGED.value, "error": str(damage)})

    copied = ("id", "workers", "weights_sha256", "reproducible", "error", *TOTAL_COLUMNS)
    row |= {name: getattr(record, name) for name in copied}
    row["status"] = record.status.value
    row["ancestors"] = " ".join(record.ancestors)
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
    return Entry(row, record)


def _log_entries(path: Path, hints: Hints) -> Iterator[Entry]:
    logs = read_logs(path, hints)
    for number, log in enumerate(logs, 1):
        name = f"{path.name} (run {number})" if len(logs) > 1 else path.name
        row: dict[str, Any] = {
            "name": name,
            "path": str(path),
            "status": Status.LOG.value,
            "train_games": log.games or None,
        }
        if log.test:
            row |= {**log.test, "scored_on": "test", "scored_games": log.test["games"]}
        yield Entry(row, log=log)
