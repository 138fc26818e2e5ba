"""Merging the blocks of games that curves are made of."""

import numpy as np
import pandas as pd

from td2048.analysis.tiles import rates_in


def merged(curves: pd.DataFrame, points: pd.Series) -> pd.DataFrame:
    """One block for each run's blocks that share a point, as if it had been made from their games."""
    groups, games = [curves["name"], points.rename("point")], curves["games"]
    means = curves[["mean_score", *rates_in(curves)]]
    squares = curves["sd_score"] ** 2 * (games - 1) / games + curves["mean_score"] ** 2
    sums = (
        means.assign(squares=squares).mul(games, axis=0).assign(games=games).groupby(groups, sort=False).sum()
    )
    known = means.assign(squares=squares).notna().groupby(groups, sort=False).all()
    blocks = sums.drop(columns="games").div(sums["games"], axis=0).where(known).assign(games=sums["games"])
    variance = (blocks.pop("squares") - blocks["mean_score"] ** 2).clip(lower=0)
    blocks["sd_score"] = np.sqrt(variance * blocks["games"] / (blocks["games"] - 1).clip(lower=1))
    latest = curves.filter(["episode", "max_score", "moves", "seconds"]).groupby(groups, sort=False).max()
    return blocks.join(latest).reset_index()


def whole_blocks(curves: pd.DataFrame) -> pd.DataFrame:
    """A block of under half its run's usual size joins the one before it, or the first joins the next."""
    curves = curves.reset_index(drop=True)
    whole = 2 * curves["games"] >= curves.groupby("name")["games"].transform("max")
    if whole.all():
        return curves
    return merged(curves, whole.groupby(curves["name"]).cumsum().clip(lower=1)).drop(columns="point")


def fitting_block(games: int) -> int:
    """The largest round size that gives a curve of so many games at least 20 points; 1,000 at most."""
    return next((size for size in (1000, 500, 200, 100, 50, 20, 10) if games >= 20 * size), 5)
