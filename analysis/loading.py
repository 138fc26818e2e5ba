"""Results folders and other programs' logs as DataFrames."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from td2048 import system
from td2048.analysis.tiles import ALL_RATES, rates_for
from td2048.config.identity import identity_in
from td2048.config.labels import DIGESTS, KEYS, key_columns
from td2048.config.parsers import argument, whole
from td2048.engine.structs import TILES
from td2048.errors import InputError
from td2048.foreign.logs import LOG_ENDINGS, Hints, Log, read_logs
from td2048.storage import manifest
from td2048.storage.checksums import NewerFormatError
from td2048.storage.game_log import BLOCK, Games, joined
from td2048.storage.integrity import checked_games
from td2048.storage.solutions import stored_solution
from td2048.storage.store import FAILED, FINISHED, Record, RunFolder, Store
from td2048.storage.stored_keys import stored_keys

__all__ = ["load_curves", "load_runs", "load_tests"]

Place = str | os.PathLike[str]
Paths = Place | Iterable[Place]

LOG, DAMAGED, NOT_STARTED = "log", "damaged", "not started"
SCORES = ["mean_score", "max_score", "sd_score", *ALL_RATES]
_TOTALS = ["train_games", "train_moves", "train_seconds", "eval_moves", "eval_seconds"]
_RUN_COLUMNS = [
    *("name", "path", "status", *KEYS, "out", "workers", *SCORES, "scored_on", "scored_games", *_TOTALS),
    *("weights_sha256", "reproducible", "error", "id", *DIGESTS.values()),
]
_CURVE_COLUMNS = ["name", "episode", "games", *SCORES, "moves", "seconds"]


@dataclass
class Entry:
    """A run or a log. `row` is its row of `load_runs`."""

    row: dict[str, Any]
    record: Record = field(default_factory=dict)
    log: Log | None = None

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for true copies only."""
        if self.row["status"] == LOG:
            return (os.path.realpath(self.row["path"]), self.row["name"])
        name = Path(self.row["path"]).name
        return (
            self.record.get("id") or identity_in(name) or self.row["path"],
            self.row.get("weights_sha256"),
        )

    @property
    def assumptions(self) -> str | None:
        """One line on what had to be assumed to read a log."""
        if not self.log or not self.log.assumptions:
            return None
        return f"{self.row['name']}: {'; '.join(self.log.assumptions)}."

    def games(self, kind: str) -> Games:
        return (
            checked_games(RunFolder(Path(self.row["path"])), self.record, kind) if self.record else joined([])
        )

    def curve(self, block: int = BLOCK) -> pd.DataFrame:
        if self.log:
            rows = self.log.in_blocks(block)
            return pd.DataFrame(rows, columns=_CURVE_COLUMNS, dtype=float).assign(name=self.row["name"])
        games, record = self.games("train"), self.record
        curve = _summaries(games, np.flatnonzero(np.diff((games["episode"] - 1) // block, prepend=-1)))
        if record.get("lost", {}).get("train") and len(curve):
            curve["moves"] += record["train_moves"] - curve["moves"].iloc[-1]
        clock = {BLOCK * n: seconds for n, seconds in enumerate([0, *record.get("clock", [])])}
        clock.setdefault(record.get("train_games", 0), record.get("train_seconds", 0))
        seconds = np.interp(curve["episode"], list(clock), list(clock.values()), right=np.nan)
        return curve.assign(name=self.row["name"], seconds=seconds)

    def tests(self) -> pd.DataFrame:
        games = joined([self.games("interim"), self.games("test")])
        starts = np.unique(games["episode"], return_index=True)[1]
        return _summaries(games, starts).assign(name=self.row["name"]).drop(columns="moves")


def _summaries(games: Games, starts: Any) -> pd.DataFrame:
    """A row for each stretch of games from one start to the next."""
    ends = np.append(starts[1:], len(games))[: len(starts)]
    scores, counts = games["score"].astype(float), ends - starts

    def mean(values: Any) -> Any:
        return np.add.reduceat(values, starts, dtype=float) / counts

    means = mean(scores)
    variances = np.maximum(mean(scores**2) - means**2, 0) * counts / np.maximum(counts - 1, 1)
    columns = {"episode": games["episode"][ends - 1], "games": counts, "mean_score": means}
    columns |= {"max_score": np.maximum.reduceat(games["score"], starts), "sd_score": np.sqrt(variances)}
    columns |= {f"win_{tile}": mean(games["top_tile"] >= tile) for tile in TILES}
    moves = np.cumsum(games["moves"].astype(np.int64) + games["extra_moves"])
    return pd.DataFrame({**columns, "moves": moves[ends - 1]})


def _run_entry(path: Path, error: str | None = None) -> Entry:
    row: dict[str, Any] = {"name": path.name, "path": str(path), "out": str(path.absolute().parent.parent)}
    folder = RunFolder(path)
    if not folder.record_file.exists():
        return Entry({**row, "status": FAILED if error else NOT_STARTED, "error": error})
    try:
        record = folder.read()
        row |= stored_keys(record)
    except NewerFormatError:
        raise
    except InputError as damage:
        return Entry({**row, "status": DAMAGED, "error": str(damage)})
    row |= {
        name: record.get(name) for name in ("status", "workers", "weights_sha256", "reproducible", "error")
    }
    row |= {name: record.get(name) for name in _TOTALS}
    row["id"] = record["id"]
    for kind, games in record.get("lost", {}).items():
        row["error"] = row["error"] or f"its {kind} records up to game {games:,} were lost"
    if record["status"] != FINISHED and error:
        row |= {"status": FAILED, "error": error}
    elif error and folder.error_file.exists():
        row["error"] = f"it could not be trained again, so this is its earlier result: {error}"
    if record["status"] == FINISHED and record.get("test"):
        row |= {**record["test"], "scored_on": "test", "scored_games": row["eval.games"]}
    return Entry(row, record)


def _log_entries(path: Path, hints: Hints) -> Iterator[Entry]:
    logs = read_logs(path, hints)
    for number, log in enumerate(logs, 1):
        name = path.name + f" (run {number})" * (len(logs) > 1)
        row: dict[str, Any] = {"name": name, "path": str(path), "status": LOG}
        row["train_games"] = log.games or None
        if log.test:
            row |= {**log.test, "scored_on": "test", "scored_games": log.test["games"]}
        yield Entry(row, log=log)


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
        depths = ("runs/*", "*", "*/runs/*")
        found = next(filter(None, (sorted(path.glob(f"{depth}/run.json")) for depth in depths)), [])
        logs = [] if found else sorted(file for file in path.iterdir() if file.suffix.lower() in LOG_ENDINGS)
        # Hydra's own launchers leave a folder in sweeps/ that has no runs.
        if not found and not logs and Path(os.path.abspath(path)).parent.name != "sweeps":
            raise InputError(f"{path} holds no runs and no logs ({', '.join(LOG_ENDINGS)})")
        yield from (_run_entry(record.parent) for record in found)
        yield from (entry for log in logs for entry in _log_entries(log, hints))


def as_paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else list(map(Path, paths))


def _standing(entry: Entry) -> tuple[bool, int]:
    return entry.row["status"] == FINISHED, entry.row.get("train_games") or len(entry.record)


def find_entries(paths: Paths, hints: Hints | None = None) -> list[Entry]:
    """Each run once: a copy in another folder is not another seed."""
    found: dict[tuple[Any, ...], Entry] = {}
    for entry in (entry for path in as_paths(paths) for entry in _entries_at(path, hints or Hints())):
        if entry.key not in found or _standing(entry) > _standing(found[entry.key]):
            found[entry.key] = entry
    # An earlier state of a run that has finished elsewhere is no other run.
    finished = {key[0] for key, entry in found.items() if entry.row["status"] == FINISHED}
    entries = {key: e for key, e in found.items() if key[1] is not None or key[0] not in finished}
    names = pd.Series([entry.row["name"] for entry in entries.values()], dtype=object)
    for entry, shared in zip(entries.values(), names.duplicated(keep=False), strict=True):
        if shared:
            entry.row["name"] = str(Path(entry.row["path"]).with_name(entry.row["name"]))
    return list(entries.values())


def _unused_rates(entries: Sequence[Entry]) -> list[str]:
    used = rates_for({entry.row.get("board") or "4x4" for entry in entries})
    return [rate for rate in ALL_RATES if rate not in used]


def runs_frame(entries: Sequence[Entry]) -> pd.DataFrame:
    rows = [entry.row for entry in entries]
    keys = key_columns({name for row in rows for name in row})
    frame = pd.DataFrame(rows, columns=list(dict.fromkeys([*_RUN_COLUMNS, *keys])))
    for name in keys:  # A missing value must not turn whole numbers into floats.
        values = [row.get(name) for row in rows]
        if {type(value) for value in values} == {int, type(None)}:
            frame[name] = pd.array(values, dtype="Int64")
    games = {(row["board"], row["four_probability"]) for row in rows if "board" in row}
    optima = {game: solution.mean_score for game in games if (solution := stored_solution(*game))}
    frame["optimum"] = [optima.get((row.get("board"), row.get("four_probability")), np.nan) for row in rows]
    return frame.astype(dict.fromkeys(SCORES, float)).drop(columns=_unused_rates(entries))


def stacked(entries: Sequence[Entry], read: Callable[[Entry], pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in map(read, entries) if len(frame)]
    frame = pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
    frame = frame.reindex(columns=_CURVE_COLUMNS).drop(columns=_unused_rates(entries))
    return frame.astype({"episode": "int64", "games": "int64"})


def _entries_with_notes(path: Paths, games_per_line: int | None, column: str | int | None) -> list[Entry]:
    entries = find_entries(path, Hints.of(games_per_line, column))
    for entry in entries:
        if entry.assumptions:
            system.say(f"note: {entry.assumptions}", sys.stderr)
    return entries


def load_runs(
    path: Paths, *, games_per_line: int | None = None, column: str | int | None = None
) -> pd.DataFrame:
    """A row for each run in a results folder, a sweep's folder, a run's folder, or a list of these."""
    return runs_frame(_entries_with_notes(path, games_per_line, column))


def load_curves(
    path: Paths, block: int = BLOCK, *, games_per_line: int | None = None, column: str | int | None = None
) -> pd.DataFrame:
    """A row for each block of so many training games. Also reads other programs' logs."""
    size = argument("block", block, whole(1))
    return stacked(_entries_with_notes(path, games_per_line, column), lambda entry: entry.curve(size))


def load_tests(path: Paths) -> pd.DataFrame:
    """A row for each test of a run: those that `eval.every` asked for, and the final one."""
    return stacked(find_entries(path), Entry.tests).drop(columns=["moves", "seconds"])
