"""Finding the runs and logs at some paths. Each becomes an entry."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from td2048.analysis.reading.blocks import LEAST_CURVE_POINTS
from td2048.analysis.reading.entries import Entry
from td2048.analysis.reading.frames import rows_of
from td2048.config.conditions import matches, parse_conditions
from td2048.config.identity import identity_in
from td2048.errors import InputError
from td2048.foreign.logs import LOG_ENDINGS, Hints, UnreadableLogError, read_logs
from td2048.paths import portable, telling_names
from td2048.storage import manifest
from td2048.storage.block_summaries import BLOCK
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import Status
from td2048.storage.run_rows import read_row
from td2048.storage.solutions import stored_solution
from td2048.storage.store import Store
from td2048.storage.sweeps import (
    as_one,
    folders_named,
    listings_of,
    recipes_of,
    sweep_with,
    sweeps_at,
    sweeps_in,
)
from td2048.storage.user_files import is_ours
from td2048.units import counted

Place = str | os.PathLike[str]
Paths = Place | Iterable[Place]
Groups = Mapping[str, Paths]  # The logs or runs that are the seeds of each name.

LogReader = Callable[[Path], list[Entry]]

_TEXT_ENDINGS = (".txt", ".out", ".csv", ".tsv", ".jsonl")


def as_paths(paths: Paths) -> list[Path]:
    """One path or several as a list, with the folders of the sweeps that are named. A table of runs names none."""
    if isinstance(paths, pd.DataFrame):
        return []
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else map(Path, paths)
    return [folder for path in given for folder in folders_named(path)]


def find_entries(
    paths: Paths,
    hints: Hints | None = None,
    where: Sequence[str] = (),
    groups: Groups | None = None,
    block: int = BLOCK,
) -> list[Entry]:
    """The runs and logs at these paths, each once. A copy of a run in another folder is not another seed.

    Args:
        paths: Results folders, sweeps' or runs' folders, and logs. Or a table of `load_runs`.
        hints: What the user has said about the logs.
        where: KEY=VALUE words that the runs must match. Logs have no keys, and are always kept.
        groups: Further paths, whose logs or runs are to be the seeds of one configuration for each name.
        block: The games in a block of the curves that will be asked for.
    """
    read = functools.partial(_log_entries, hints=hints or Hints(), block=block)
    places, wanted = _places_in(paths) if isinstance(paths, pd.DataFrame) else (as_paths(paths), None)
    grouped = _grouped(groups or {}, read)
    found = [entry for path in places for entry in _entries_at(path, read)]
    if wanted is not None:
        found = [entry for entry in found if entry.row["path"] in wanted]
        for entry in found:
            entry.row["group"] = wanted[entry.row["path"]]
    entries = _without_copies([*grouped, *found])
    if (bad := [entry for entry in entries if entry.is_bad_log]) and not any(entry.log for entry in entries):
        raise InputError(bad[0].row["error"])  # Only among other logs is a bad one a row.
    if not all(entry.is_trunk for entry in entries):  # Their games are part of the runs that go on from them.
        entries = [entry for entry in entries if not entry.is_trunk]
    add_optima(entry.row for entry in entries)
    _tell_names_apart(entries)
    return _within_sweeps(entries, places, where)


def _without_copies(entries: Sequence[Entry]) -> list[Entry]:
    """Of the copies of a run, the one that has come furthest. It keeps the group of the first."""
    kept: dict[tuple[str, str | None], Entry] = {}
    for entry in entries:
        copy = kept.get(entry.fingerprint)
        if copy is None or _how_far(entry) > _how_far(copy):
            kept[entry.fingerprint] = entry
            entry.row["group"] = (copy or entry).row.get("group")
        elif copy.log and not os.path.samefile(copy.path, entry.path):
            copy.log.assumptions.append(
                f"{portable(entry.path)} has the very same games, so the two count as one"
            )
    # A copy from before a run had its weights is not another run either.
    finished = {run for (run, _), entry in kept.items() if entry.row["status"] == Status.FINISHED}
    return [entry for (run, weights), entry in kept.items() if weights is not None or run not in finished]


def add_optima(rows: Iterable[dict[str, Any]]) -> None:
    """Give each run the score of perfect play, if its board has been solved."""
    solution_of = functools.cache(stored_solution)
    for row in rows:
        if "board" in row and (solution := solution_of(row["board"], row["four_probability"])):
            row["optimum"] = solution.mean_score


def _tell_names_apart(entries: Sequence[Entry]) -> None:
    """Give each entry a name that no other has, and no group. The seeds in one table become a group of its name."""
    groups = {entry.row["group"] for entry in entries}
    with_name: dict[str, set[str]] = {}
    for entry in entries:
        with_name.setdefault(entry.path.name, set()).add(str(entry.path))
    ends = {path: end for paths in with_name.values() for path, end in telling_names(paths).items()}
    for entry in entries:
        row, end = entry.row, max(ends[str(entry.path)], entry.shortest_name, key=len)
        if end in groups and entry.log and not row["group"]:
            end += " (not in the group)"
        row["name"] = end + row["name"].removeprefix(entry.path.name)
        if entry.log and entry.log.seed and not row["group"]:
            row["group"] = end


def _grouped(groups: Groups, read: LogReader) -> list[Entry]:
    if not isinstance(groups, Mapping):
        raise InputError('groups must be a dict, such as {"mine": ["seed1.log", "seed2.log"]}')
    entries = []
    names: dict[tuple[str, str | None], str] = {}
    for name, paths in groups.items():
        places = list(map(Path, paths["path"])) if isinstance(paths, pd.DataFrame) else as_paths(paths)
        own = [entry for path in places for entry in _entries_at(path, read)]
        if not str(name).strip() or not own:
            raise InputError(f"the group {name!r} needs a name, and then at least one log or run")
        for entry in own:
            entry.row["group"] = str(name)
            if names.setdefault(entry.fingerprint, name) != name:
                raise InputError(f"{entry.path} is in two groups, {names[entry.fingerprint]} and {name}")
        entries += own
    return entries


def _places_in(runs: pd.DataFrame) -> tuple[list[Path], dict[str, str | None]]:
    """Where to look for a table's runs, and each one's path with its group. A run not yet begun is in its sweep."""
    sweeps = runs["sweep"] if "sweep" in runs else [None] * len(runs)
    places = [
        sweep if isinstance(sweep, str) and os.path.exists(sweep) else path
        for sweep, path in zip(sweeps, runs["path"], strict=True)
    ]
    return list(map(Path, dict.fromkeys(places))), {run["path"]: run.get("group") for run in rows_of(runs)}


def _within_sweeps(entries: Sequence[Entry], places: Sequence[Path], where: Sequence[str]) -> list[Entry]:
    """Those that match `where`, each with its sweep and with its keys as they are there.

    That is the sweep that it was found through, or else one that has all the runs, or else one that chose it.
    """
    named = as_one(sweeps_at(places))
    is_named = sum(len(sweep.folders) for sweep in named) == len(places)
    outs = sorted({entry.row["out"] for entry in entries if entry.record and not is_named})
    others = [sweep for out in outs for sweep in sweeps_in(Path(out))]
    recipes = recipes_of(others)
    listings = listings_of([*named, *others])
    conditions = parse_conditions(where, (keys for own in listings.values() for keys in own))
    kept = []
    for entry in entries:
        identity = entry.row.get("id")
        entry.row |= {} if entry.row.get("recipe") or not identity else recipes.get(identity, {})
        rows = [entry.row, *({**entry.row, **keys} for keys in listings.get(identity, ()))]
        if entry.log or entry.is_bad_log or any(matches(row, conditions) for row in rows):
            kept.append(entry)
    if where and all(entry.log or entry.is_bad_log for entry in kept):
        raise InputError(f"no run has {' '.join(where)}")

    by_identity: dict[str | None, dict[str, Any]] = {}
    ours = {entry.row.get("id") for entry in kept if not entry.log and not entry.is_bad_log}
    choosers = [sweep for sweep in others if sweep.manifest.question or sweep.manifest.rungs]
    # Of several that chose a run, the largest is the likeliest to be meant.
    for sweep in sorted(choosers, key=lambda each: len(each.manifest.runs)):
        chosen = (*sweep.manifest.trial_runs, *sweep.identities)
        by_identity |= {identity: {"sweep": str(sweep.folders[0])} for identity in chosen}
    holder = sweep_with(ours, choosers if by_identity.keys() & ours else others)
    for sweep in (*filter(None, [holder]), *reversed(named)):
        for name, keys in sweep.manifest.runs.items():
            by_identity[identity_in(name)] = {**keys, "sweep": str(sweep.folders[0])}
    for entry in kept:
        if identity := entry.row.get("id"):
            entry.row |= by_identity.get(identity, {})
    return kept


def _how_far(entry: Entry) -> tuple[bool, int, bool]:
    return entry.row["status"] == Status.FINISHED, entry.row.get("train_games") or 0, entry.record is not None


def _entries_at(path: Path, read: LogReader) -> Iterator[Entry]:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_file():
        yield from read(path)
    elif RunFolder(path.resolve()).holds_a_run:
        yield Entry(*read_row(path.resolve()))
    elif (path / manifest.FILE).exists():
        sweep = manifest.Manifest.read(path)
        store = Store(Path(os.path.abspath(path)).parent.parent)
        entries = [Entry(*read_row(store.folder(name).path, sweep.errors.get(name))) for name in sweep.runs]
        if entries and all(entry.row["status"] == Status.NOT_STARTED for entry in entries):
            raise InputError(
                f"none of the runs of {path} is in {store.runs}. A sweep's folder only lists its runs, "
                "so it has to stay within its results folder"
            )
        yield from entries
    else:
        yield from _entries_below(path, read)


def _entries_below(folder: Path, read: LogReader) -> list[Entry]:
    """The runs of a results folder, of its runs/, or of a folder of results folders. Failing that, the logs in it."""
    for pattern in ("runs/*", "*", "*/runs/*"):
        if runs := [path for path in sorted(folder.glob(f"{pattern}/")) if RunFolder(path).holds_a_run]:
            return [Entry(*read_row(path)) for path in runs]
    files = [file for file in sorted(folder.rglob("*")) if _may_be_log(file, folder)]
    entries = [entry for file in files for entry in read(file)]
    entries = _without_notes(entries, folder)
    for entry in entries:
        entry.shortest_name = entry.path.relative_to(folder).as_posix()
    # Its launchers leave empty ones.
    is_left_by_hydra = Path(os.path.abspath(folder)).parent.name == "sweeps"
    if not entries and not is_left_by_hydra:
        raise InputError(f"{folder} holds no runs and no logs ({', '.join([*LOG_ENDINGS, *_TEXT_ENDINGS])})")
    return entries


def _without_notes(entries: Sequence[Entry], folder: Path) -> list[Entry]:
    """Leave out the text files that are no logs, where the logs beside or below them have other endings."""
    endings: dict[Path, set[str]] = {folder: set()}
    for entry in entries:
        if entry.log or entry.path.suffix.lower() in LOG_ENDINGS:
            endings.setdefault(entry.path.parent, set()).add(entry.path.suffix.lower())
    return [
        entry
        for entry in entries
        if entry.path.parent not in endings or entry.path.suffix.lower() in endings[entry.path.parent]
    ]


def _may_be_log(file: Path, folder: Path) -> bool:
    is_hidden = any(part.startswith((".", "__")) for part in file.relative_to(folder).parts)
    return (
        file.suffix.lower() in (*LOG_ENDINGS, *_TEXT_ENDINGS)
        and not is_hidden
        and file.is_file()
        and not is_ours(file)
    )


def _log_entries(path: Path, hints: Hints, block: int) -> list[Entry]:
    row: dict[str, Any] = {"name": path.name, "path": str(path)}
    try:
        logs = read_logs(path, hints)
    except UnreadableLogError as error:
        return [Entry(row | {"status": Status.DAMAGED.value, "error": str(error)})]
    entries = []
    for number, log in enumerate(logs, 1):
        if log.games > LEAST_CURVE_POINTS * block:
            log.keep_only_blocks(block)
        which = " ".join(filter(None, [log.player, log.seed and f"seed {log.seed}"])) or f"run {number}"
        own = row | {"status": Status.LOG.value, "train_games": log.games or None, "group": log.player}
        own["name"] = f"{path.name} ({which})" if logs[1:] else path.name
        if log.test:
            own |= {**log.test, "scored_on": "test", "scored_games": log.test["games"]}
        entries.append(Entry(own, log=log))
    return entries


def notes_on_reading(entries: Sequence[Entry]) -> list[str]:
    """One line for each log on what was read as what. Logs that were read alike share theirs."""
    alike: dict[str, list[str]] = {}
    for entry in entries:
        if entry.log and entry.log.assumptions:
            alike.setdefault("; ".join(entry.log.assumptions), []).append(entry.row["name"])
    return [
        f"{names[0] if len(names) == 1 else counted(len(names), 'log')}: {reading}."
        for reading, names in alike.items()
    ]
