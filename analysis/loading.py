"""Loading results folders, and other programs' logs, as pandas DataFrames."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from td2048 import system
from td2048.analysis.reading.entries import CURVE_COLUMNS, Entry
from td2048.analysis.reading.finding import Groups, Paths, add_optima, find_entries, notes_on_reading
from td2048.analysis.reading.frames import with_labels, with_types
from td2048.analysis.reading.tiles import SCORE_COLUMNS
from td2048.config.key_names import DIGEST_COLUMNS, KEY_COLUMNS, Keys, digest_column, key_columns
from td2048.config.measures import RATES, rate_columns
from td2048.config.parsers import checked_argument, whole
from td2048.foreign.logs import Hints
from td2048.storage.block_summaries import BLOCK
from td2048.storage.game_log import Games
from td2048.storage.run_rows import TOTAL_COLUMNS, read_row

__all__ = ["load_curves", "load_runs", "load_tests"]

_RUN_COLUMNS = [
    *("name", "path", "status", *KEY_COLUMNS, "out", "workers"),
    *(*SCORE_COLUMNS, "scored_on", "scored_games", *TOTAL_COLUMNS, "weights", "memory_bytes"),
    *("weights_sha256", "reproducible", "error", "id", *DIGEST_COLUMNS.values()),
    *("init_name", "init_configuration", "init_games", "init_moves", "ancestors", "sweep", "group"),
    *("typed", "optimum"),
]


def load_runs(
    path: Paths = (),
    *,
    games_per_line: int | None = None,
    column: str | int | None = None,
    by: str | int | None = None,
    line: str | None = None,
    counts: str | None = None,
    groups: Groups | None = None,
) -> pd.DataFrame:
    """Load a table of runs, with their keys and their test scores.

    Args:
        path: A results folder, a sweep's name or folder, a run's folder, another program's log, or a list of these.
        games_per_line: For a log that lists means, the number of games in each.
        column: For a log that is a table, the heading of the scores, or their column counted from 1.
        by: For a log that is a table, the column that tells its players or settings apart.
        line: The form of the lines that hold results, such as "episode {games} ; score {mean_score}".
        counts: What it means if a log's count of games goes back: "resumed" or "continued".
        groups: Further logs or runs, as the seeds of named configurations: `{"mine": ["a.log", "b.log"]}`.

    Returns:
        A row for each run, with these columns:

            - `name`, `path`: Its folder. `out` is the results folder that it is in.
            - `status`: "finished", "unfinished", "failed", "not started", "damaged" or "log".
            - `pattern`, `alpha`, `seed`, `eval.games` and so on: A column for each key.
            - `phase2.alpha` and so on: If a run has phases, each key as it was in each later phase.
            - `recipe`: The name of its recipe. `typed` has the names of the keys that were typed beside it.
            - `arm`: In a sweep with arms, the name of its arm. `arm_keys` has the names of the keys that this sets.
            - `label`: Its values of the keys that vary, apart from the seed, such as "idea=null alpha=0.1".
            - `idea_label`: Its idea with that idea's settings, or "no idea". Group by this and not by `idea`,
              since pandas drops the runs whose `idea` is null.
            - `mean_score`, `max_score`, `sd_score`: Of its test games.
            - `win_1024` to `win_65536`: The fraction of its test games that reached that tile.
            - `scored_on`, `scored_games`: "test" if it has those scores, and the number of games. A log
              without a test has "training", and the scores of its last block of games.
            - `train_games`, `train_moves`, `train_seconds`: How long it has trained, over all its phases.
            - `eval_moves`, `eval_seconds`: How long its test took.
            - `weights`, `memory_bytes`: The number of its weights, and what training needs for its tables.
              They are empty for a run with an idea that was stored in format 3 or earlier.
            - `weights_sha256`: A hash of its weights.
            - `reproducible`: Whether training it again gives the same weights.
            - `workers`: The key `workers` of the command that trained it.
            - `error`: Why it failed, or what else is wrong with it.
            - `id`: Its identity, a hash of all that decides its result.
            - `code`, `init_digest`, `idea_digest`: Hashes of td2048's code if that was edited, of its
              starting weights, and of its idea.
            - `init_name`, `init_configuration`: If `init` is a run of ours, a description and a hash of its
              keys, apart from its seed.
            - `init_games`, `init_moves`: How long that run, and any before it, had trained.
            - `ancestors`: A hash of the first phase of each of those runs, and of its own.
            - `sweep`: The folder of the sweep that it was loaded through, that has all the runs, or that chose it
              with `tune` or seeds=auto. From this, `report`, `rank` and `compare` learn its baseline and verdicts.
            - `group`: The name that `groups` gave it, or that of its table if that has a column of seeds.
            - `optimum`: The score of perfect play, if its board has been solved.

    Example:
        >>> run = td2048.train(pattern="2x4", episodes=100)
        >>> td2048.load_runs(run)[["pattern", "alpha", "status", "train_games"]]
          pattern  alpha    status  train_games
        0     2x4    0.1  finished          100
    """
    entries = _entries_with_notes(path, Hints.of(locals()), groups)
    for entry in entries:
        if entry.log:
            entry.score_by_training()
    return with_labels(runs_table(entries))


def load_curves(
    path: Paths,
    block: int = BLOCK,
    *,
    games_per_line: int | None = None,
    column: str | int | None = None,
    by: str | int | None = None,
    line: str | None = None,
    counts: str | None = None,
) -> pd.DataFrame:
    """Load learning curves: the scores of each block of training games.

    Args:
        path: A results folder, a sweep's name or folder, a run's folder, another program's log, or a list of these.
        block: The games in each block. A log that has blocks of its own may keep those.
        games_per_line: For a log that lists means, the number of games in each.
        column: For a log that is a table, the heading of the scores, or their column counted from 1.
        by: For a log that is a table, the column that tells its players or settings apart.
        line: The form of the lines that hold results, such as "episode {games} ; score {mean_score}".
        counts: What it means if a log's count of games goes back: "resumed" or "continued".

    Returns:
        A row for each block of each run, with these columns:

            - `name`: The run, as in `load_runs`.
            - `episode`: The number of the block's last game.
            - `games`: The games in the block. The last one may be shorter, and a new phase cuts one in two.
            - `mean_score`, `max_score`, `sd_score`: Of those games.
            - `win_1024` to `win_65536`: The fraction of them that reached that tile.
            - `moves`, `seconds`: All training up to the end of the block.
            - `phase`: The number of the block's phase, from 1.
            - `starts`: The threshold from which its games began, or 0 if they are whole games.

    Example:
        >>> run = td2048.train(pattern="2x4", episodes=100)
        >>> td2048.load_curves(run, block=40)[["episode", "games"]]
           episode  games
        0       40     40
        1       80     40
        2      100     20
    """
    size = checked_argument("block", block, whole(1))
    entries = _entries_with_notes(path, Hints.of(locals()), block=size)
    return stacked(entries, lambda entry: entry.curve(size))


def load_tests(path: Paths) -> pd.DataFrame:
    """Load the results of each test: those during training that `eval.every` asked for, and the final one.

    Args:
        path: A results folder, a sweep's name or folder, a run's folder, or a list of these.

    Returns:
        A row for each test of each run, with these columns:

            - `name`: The run, as in `load_runs`.
            - `episode`: The games that had been trained before the test.
            - `games`: The number of test games.
            - `mean_score`, `max_score`, `sd_score`: Of those games.
            - `win_1024` to `win_65536`: The fraction of them that reached that tile.

    Example:
        >>> from td2048.analysis.loading import load_tests
        >>> run = td2048.train(pattern="2x4", episodes=100, eval={"every": 50, "games": 20})
        >>> load_tests(run)["episode"].tolist()
        [50, 100]
    """
    return stacked(find_entries(path), Entry.tests).drop(columns=["moves", "seconds", "phase", "starts"])


def games_table(games: Games) -> pd.DataFrame:
    """A row for each of some test games."""
    return pd.DataFrame(games)[["score", "top_tile", "moves"]].astype("int64")


def planned_runs(out: Path, runs: Mapping[str, Keys]) -> pd.DataFrame:
    """The table of `load_runs` for runs that need not exist yet, given the keys of each by its name."""
    rows = [read_row(out / "runs" / name)[0] | dict(keys) for name, keys in runs.items()]
    add_optima(rows)
    return with_labels(runs_table(list(map(Entry, rows))))


def runs_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """The table of `load_runs`, for entries that have been found already."""
    rows = [entry.row for entry in entries]
    keys = key_columns({name for row in rows for name in row})
    digests = [*filter(None, map(digest_column, keys)), *(["arm_keys"] if "arm" in keys else [])]
    table = pd.DataFrame(rows, columns=list(dict.fromkeys([*_RUN_COLUMNS, *keys, *digests])))
    for name in keys:  # A missing value must not turn whole numbers into floats.
        values = [row.get(name) for row in rows]
        if {type(value) for value in values} == {int, type(None)}:
            table[name] = pd.array(values, dtype="Int64")
    table = with_types(table, dict.fromkeys([*SCORE_COLUMNS, "optimum"], float)).drop(
        columns=_unused_win_columns(entries)
    )
    return table.copy()  # This joins the columns in memory. With many phases, pandas would warn otherwise.


def stacked(entries: Sequence[Entry], read: Callable[[Entry], pd.DataFrame]) -> pd.DataFrame:
    """The rows that `read` gives for each entry, in one table with the columns of `load_curves`."""
    tables = [table for table in map(read, entries) if len(table)]
    joined = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    joined = joined.reindex(columns=CURVE_COLUMNS).drop(columns=_unused_win_columns(entries))
    return joined.astype({"episode": "int64", "games": "int64"})


def _unused_win_columns(entries: Sequence[Entry]) -> list[str]:
    used = rate_columns({entry.row.get("board") or "4x4" for entry in entries})
    return [column for column in RATES if column not in used]


def _entries_with_notes(
    path: Paths, hints: Hints, groups: Groups | None = None, block: int = BLOCK
) -> list[Entry]:
    entries = find_entries(path, hints, groups=groups, block=block)
    for note in (*notes_on_reading(entries), *(entry.row["error"] for entry in entries if entry.is_bad_log)):
        system.say(f"note: {note}", sys.stderr)
    return entries
