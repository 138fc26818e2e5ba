"""Merging the blocks of games that learning curves are made of, without needing the games themselves."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from td2048.analysis.reading.frames import rows_of
from td2048.analysis.reading.tiles import SCORE_COLUMNS, win_columns_in
from td2048.errors import InputError, suggestion

# For each choice of a curve's horizontal axis, its column in the table of `curve_bands`, and its title.
AXES = {
    "games": ("episode", "Training games"),
    "moves": ("train_moves", "Training moves"),
    "seconds": ("seconds", "Training time (s)"),
}
LEAST_CURVE_POINTS = 20


def require_axis(x: str) -> None:
    """Raise InputError unless curves can be drawn against `x`."""
    if x not in AXES:
        raise InputError(f"x={x} is not an axis. {suggestion(x, AXES)}")


def require_recorded(curves: pd.DataFrame, x: str) -> None:
    """Refuse an axis that none of the curves has: logs and tests record neither moves nor seconds."""
    if x != "games" and len(curves) and (x not in curves or curves[x].isna().all()):
        raise InputError(f"these curves do not record their {x}, so they can be drawn only against games")


def merged(curves: pd.DataFrame, points: pd.Series) -> pd.DataFrame:
    """Merge those blocks of each run that have the same value in `points`, as if from their games."""
    groups = [curves["name"], points.rename("point")]
    games = curves["games"]
    # Every column here is a mean over games, so the merged one is their mean weighted by the games.
    mean_square = curves["sd_score"] ** 2 * (games - 1) / games + curves["mean_score"] ** 2
    means = curves[["mean_score", *win_columns_in(curves)]].assign(mean_square=mean_square)
    total_games = games.groupby(groups, sort=False).sum()
    blocks = means.mul(games, axis=0).groupby(groups, sort=False).sum().div(total_games, axis=0)
    is_known = means.notna().groupby(groups, sort=False).all()
    blocks = blocks.where(is_known).assign(games=total_games)

    variance = (blocks.pop("mean_square") - blocks["mean_score"] ** 2).clip(lower=0)
    blocks["sd_score"] = np.sqrt(variance * total_games / (total_games - 1).clip(lower=1))
    largest = curves.filter(["episode", "max_score", "moves", "seconds"]).groupby(groups, sort=False).max()
    return blocks.join(largest).reset_index()


def without_small_blocks(curves: pd.DataFrame) -> pd.DataFrame:
    """Merge each block of under half its run's usual size into the one before it, or a first one into the next."""
    curves = curves.reset_index(drop=True)
    is_large = 2 * curves["games"] >= curves.groupby("name")["games"].transform("max")
    if is_large.all():
        return curves
    points = is_large.groupby(curves["name"]).cumsum().clip(lower=1)
    return merged(curves, points).drop(columns="point")


def in_stretches(curve: pd.DataFrame, x: str, ends: NDArray[np.float64]) -> pd.DataFrame:
    """One run's blocks, cut anew into the stretches between these values of its column `x`, moves or seconds.

    A block that lies in two stretches is shared between them in proportion.
    """
    games = curve["games"].to_numpy(float)
    places = np.append(0, curve[x])

    def total_in_each(values: Any) -> Any:
        return np.diff(np.interp(ends, places, np.append(0, np.cumsum(values * games))))

    counts = total_in_each(1)
    means = {
        name: total_in_each(curve[name].to_numpy()) / counts
        for name in ("mean_score", *win_columns_in(curve))
    }
    squares = total_in_each(
        (curve["sd_score"] ** 2 * (games - 1) / games + curve["mean_score"] ** 2).to_numpy()
    )
    variance = (squares - counts * means["mean_score"] ** 2).clip(0) / (counts - 1).clip(1)
    so_far = {
        name: np.interp(ends[1:], places, np.append(0, curve[name]))
        for name in ("episode", "moves", "seconds")
    }
    return pd.DataFrame({**so_far, **means, "sd_score": np.sqrt(variance), "games": counts})


def fitting_block(games: float, least_points: int) -> int:
    """The largest round block, up to 1,000, that gives a curve of so many games at least so many points."""
    return next((size for size in (1000, 500, 200, 100, 50, 20, 10) if games >= least_points * size), 5)


def last_block(curve: pd.DataFrame) -> dict[str, Any]:
    """The scores of a run's last training games, as the columns of a row that has no test."""
    # An earlier phase may have played quite differently, so its games are never merged in.
    block = rows_of(without_small_blocks(curve[curve["phase"] == curve["phase"].max()]))[-1]
    return {name: block.get(name) for name in SCORE_COLUMNS} | {
        "scored_on": "training",
        "scored_games": block["games"],
    }
