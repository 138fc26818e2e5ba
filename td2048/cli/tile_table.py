"""The per-tile table of the course lab."""

import numpy as np

from td2048.storage.game_log import Games


def tile_table(heading: int | str, games: Games) -> str:
    """For each tile, the share of games that reached it and, in brackets, that ended on it."""
    tiles, counts = np.unique(games["top_tile"], return_counts=True)
    ended, reached = counts / len(games), counts[::-1].cumsum()[::-1] / len(games)
    lines = [f"{heading}\tmean = {games['score'].mean():.1f}\tmax = {games['score'].max()}"]
    lines += [
        f"\t{tile}\t{100 * a:.4g}%\t({100 * b:.4g}%)"
        for tile, a, b in zip(tiles, reached, ended, strict=True)
    ]
    return "\n".join(lines)
