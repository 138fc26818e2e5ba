"""`td2048 eval` on many files. They take turns, so that only one is in memory, and all cores play its games."""

import gc
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from td2048.analysis.reading.frames import table_of_rows
from td2048.analysis.tables.table import Table, as_csv, lines_of
from td2048.config.keys import Evaluation
from td2048.config.measures import SCORE, rate_columns, tile_of, value_as_text, win_rate_of
from td2048.display.runs import Display
from td2048.errors import InputError, cause
from td2048.paths import discreet, telling_names
from td2048.playing.evaluation import play_tests
from td2048.playing.stored_players import StoredPlayer, open_player
from td2048.storage.block_summaries import summary_of
from td2048.storage.user_files import require_replaceable, write_files
from td2048.units import counted, listed

Row = dict[str, Any]


@dataclass
class _Entry:
    """A file in one mode: its row, and its player unless it cannot be opened."""

    row: Row
    player: StoredPlayer | None = None


def grade(paths: Sequence[Path], given: Mapping[str, Any], workers: int) -> None:
    """Print a row for each file and mode, and write them to --out. A bad file has its cause in its row."""
    out = given["out"]
    if given["exact"]:
        raise InputError("--exact takes one network in one mode, and no --out")
    if out and out.suffix.lower() != ".csv":
        raise InputError(f"--out {out} must be a file name that ends in .csv")
    require_replaceable([out] if out else [], given["force"])
    entries = _opened(paths, given)
    display, tested = Display(in_background=True), {}
    with display.showing({str(number): entry.row["file"] for number, entry in enumerate(entries)}):
        for number, entry in enumerate(entries):
            display.local_run = str(number)
            if player := entry.player:
                content = (player.network.digest, entry.row["mode"], str(player))
                if content not in tested:
                    tested[content] = _results(player, workers, display)
                    gc.collect()  # Or the next network might be loaded beside this one.
                entry.row |= tested[content]
            display.ended(
                str(number), "cannot be tested" if entry.row.get("error") else value_as_text(entry.row[SCORE])
            )
    copies = _copies(entries)
    boards = {entry.player.network.architecture.board_name for entry in entries if entry.player}
    print(_as_text([entry.row for entry in entries], win_rate_of(max(boards)), copies))
    if out:
        columns = [
            "file",
            "mode",
            "player",
            "games",
            SCORE,
            "sd_score",
            "max_score",
            *rate_columns(boards),
            "same_as",
            "error",
        ]
        table = table_of_rows([entry.row for entry in entries], columns)
        write_files({out: as_csv(table).encode()}, given["force"])
        print(f"Wrote {out}")


def _opened(paths: Sequence[Path], given: Mapping[str, Any]) -> list[_Entry]:
    """If no file can be opened, the flags are the likely cause. So that is refused."""
    modes = dict.fromkeys(given["mode"].split(",") if given["mode"] else [None])
    if unknown := modes.keys() - {None, "afterstate", "state", "q"}:
        raise InputError(f"--mode {unknown.pop()} is not a mode. Give afterstate, state, or afterstate,state")
    # Each run has test games of its own, but several are to play the same.
    shared = {"seed": 0, "games": Evaluation.games, "starts": 0} if paths[1:] else {}
    given = {**given, **{name: value for name, value in shared.items() if given[name] is None}}
    names, entries = telling_names(map(str, paths)), []
    for path in dict.fromkeys(paths):
        name = max(names[str(path)], discreet(path.as_posix()), key=len)
        for mode in modes:
            entries.append(entry := _Entry({"file": name, "mode": mode}))
            final_board = None if mode != "state" and "state" in modes else given["final_board"]
            try:
                player = open_player(
                    path, {**given, "mode": mode, "final_board": final_board}, are_flags=True
                )
                player.require_code()
                entry.player = player
                entry.row |= {"mode": player.network.architecture.mode, "player": str(player)}
            except (InputError, OSError) as error:
                entry.row["error"] = discreet(cause(error))
    if not any(entry.player for entry in entries):
        raise InputError(entries[0].row["error"])
    return entries


def _results(player: StoredPlayer, workers: int, display: Display) -> Row:
    try:
        chunks = play_tests(
            player.network.load(), player.settings, player.seed, workers, display, player=player.code
        )
        games = np.concatenate([results for results, _ in chunks])
    except (InputError, OSError, MemoryError, ArithmeticError) as error:
        return {"error": discreet(cause(error))}
    return {"games": len(games), **summary_of(games)}


def _copies(entries: Sequence[_Entry]) -> list[list[str]]:
    """The names of the files that have the same content. Each of their rows gets the names of the others."""
    names: dict[str, dict[str, None]] = {}
    for entry in entries:
        if entry.player:
            names.setdefault(entry.player.network.digest, {})[entry.row["file"]] = None
    for entry in entries:
        if entry.player:
            entry.row["same_as"] = "; ".join(
                name for name in names[entry.player.network.digest] if name != entry.row["file"]
            )
    return [list(alike) for alike in names.values() if len(alike) > 1]


def _as_text(rows: Sequence[Row], rate: str, copies: Sequence[Sequence[str]]) -> str:
    cells = [
        [
            row["file"],
            row["mode"] or "",
            value_as_text(row.get(SCORE)),
            value_as_text(row.get(rate), rate),
            (row.get("error") or "").removeprefix(row["file"]).strip(" ,"),
        ]
        for row in rows
    ]
    table = Table(
        ["file", "mode", "mean score", str(tile_of(rate)), "cause" if any(row[-1] for row in cells) else ""],
        cells,
    )
    games = {row["games"] for row in rows if "games" in row}
    notes = [f"Each has played the same {counted(max(games), 'test game')}."] if games else []
    notes += [f"These have the same content: {listed(names, 30)}." for names in copies]
    return "\n".join([table.text(110), *(line for note in notes for line in lines_of(note))])
