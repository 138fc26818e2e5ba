"""The table of tiles that a run prints. It has the layout of TDL2048-Demo, which many students know."""

import numpy as np

from td2048.storage.game_log import Games

TILE_TABLE_KEY = "Each tile has the percent of games that reached it, and in brackets that ended on it."


def tile_table(heading: int | str, games: Games) -> str:
    """The mean and the best score; then for each tile the games that reached it, and in brackets that ended on it."""
    tiles, counts = np.unique(games["top_tile"], return_counts=True)
    ended = counts / len(games)
    reached = counts[::-1].cumsum()[::-1] / len(games)
    lines = [f"{heading}\tmean = {games['score'].mean():.1f}\tmax = {games['score'].max()}"]
    for tile, reached_it, ended_on_it in zip(tiles, reached, ended, strict=True):
        lines.append(f"\t{tile}\t{100 * reached_it:.4g}%\t({100 * ended_on_it:.4g}%)")
    return "\n".join(lines)
