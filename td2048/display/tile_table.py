"""The table of tiles that a run prints. It has the layout of TDL2048-Demo, which many students know."""

import numpy as np

from td2048.config.measures import from_start
from td2048.config.run import Run
from td2048.storage.block_summaries import BLOCK
from td2048.storage.game_log import Games, read_games, read_latest
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record

_TILE_TABLE_KEY = "Each tile has the percent of games that reached it, and in brackets that ended on it."


def tile_table(heading: int | str, games: Games) -> str:
    """The mean and the best score; then for each tile the games that reached it, and in brackets that ended on it."""
    tiles, counts = np.unique(games["top_tile"], return_counts=True)
    ended = counts / len(games)
    reached = counts[::-1].cumsum()[::-1] / len(games)
    lines = [f"{heading}\tmean = {games['score'].mean():.1f}\tmax = {games['score'].max()}"]
    for tile, reached_it, ended_on_it in zip(tiles, reached, ended, strict=True):
        lines.append(f"\t{tile}\t{100 * reached_it:.4g}%\t({100 * ended_on_it:.4g}%)")
    return "\n".join(lines)


def tiles_of_run(folder: RunFolder, run: Run) -> str:
    """The tables of a finished run: of its last training games, and of its test games."""
    latest, tests = read_latest(folder.games("train"), BLOCK), read_games(folder.games("test"))
    parts = []
    if run.has_late_games:  # Late games and whole ones are never mixed.
        latest = latest[len(latest) - min(read_record(folder).trained_in_last_phase[0], len(latest)) :]
    if len(latest):
        heading = f"The last {len(latest):,} training games{from_start(run.last.starts)}"
        parts.append(f"{heading}\n{tile_table(int(latest['episode'][-1]), latest)}")
    if len(tests):
        parts.append(f"{len(tests):,} test games{from_start(run.eval.starts)}\n{tile_table('test', tests)}")
    return "\n" + "\n\n".join([*parts, f"{_TILE_TABLE_KEY}\nRun: {folder.path}"])
