"""The mean score, spread and win rates of blocks of games. Every curve and every test score comes from here."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine.structs import TILES

BLOCK = 1000  # The usual number of games for one point of a learning curve.

Columns = dict[str, NDArray[Any]]


def block_starts(episodes: NDArray[Any], size: int) -> NDArray[np.intp]:
    """The rows at which a block begins, if games 1 to `size` are the first block, and so on."""
    return np.flatnonzero(np.diff((episodes - 1) // size, prepend=-1))


def summarise_blocks(
    scores: NDArray[Any], top_tiles: NDArray[Any] | None, starts: NDArray[np.intp]
) -> Columns:
    """Summarise the games from each of the `starts` up to the next.

    Returns:
        For each block: `games`, `mean_score`, `max_score` and `sd_score`. If the top tiles are known, also
        `win_8` to `win_65536`, the fraction of its games that reached each tile.
    """
    counts = np.diff(starts, append=len(scores))[: len(starts)]
    means = np.add.reduceat(scores, starts, dtype=float) / counts
    blocks = zip(starts.tolist(), counts.tolist(), means.tolist(), strict=True)
    squares = np.array(
        [np.square(scores[start : start + count] - mean).sum() for start, count, mean in blocks]
    )
    columns = {
        "games": counts,
        "mean_score": means,
        "max_score": np.maximum.reduceat(scores, starts),
        "sd_score": np.sqrt(squares / np.maximum(counts - 1, 1)),
    }
    if top_tiles is not None:
        for tile in TILES:
            columns[f"win_{tile}"] = np.add.reduceat(top_tiles >= tile, starts, dtype=float) / counts
    return columns


def summary_of(games: NDArray[np.void]) -> dict[str, float]:
    """The same figures for some games as one block, without their count. It is empty if there are none."""
    if not len(games):
        return {}
    columns = summarise_blocks(games["score"], games["top_tile"], np.zeros(1, np.intp))
    return {name: values[0].item() for name, values in columns.items() if name != "games"}
