"""Comparing our results with the published values that a study lists."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from td2048.analysis.estimates import over_games
from td2048.analysis.reading.blocks import without_small_blocks
from td2048.analysis.reading.frames import labelled, rows_of
from td2048.config.studies import Published
from td2048.deciding import intervals
from td2048.deciding.intervals import Interval
from td2048.storage.run_record import Status

TOO_FEW, NOT_COMPARABLE = "too few seeds to say", "not comparable"
SEVERAL = "picks several configurations"

# A very wide interval covers zero whatever we measure. So agreement needs one within these limits.
_WIDEST_SCORE_FRACTION = 0.1
_WIDEST_WIN_RATE = 0.1
_COLUMNS = ["source", "setting", "measure", "published", "published_half", "seeds", "ours", "ours_half"]


def difference_from(ours: Sequence[float], figures: Sequence[float], runs: int) -> Interval:
    """The interval of our mean minus a published one.

    Args:
        ours: The value of each of our seeds.
        figures: Their mean, and half of its 95% interval if they give one.
        runs: The number of runs behind their mean.
    """
    error, freedom = intervals.standard_error(ours), len(ours) - 1
    difference = float(np.mean(ours)) - figures[0]
    if len(figures) == 1 or runs == 1:
        # Their seeds are taken to vary as much as ours do.
        return intervals.t_interval(difference, error * np.sqrt(1 + len(ours) / runs), freedom)
    theirs = figures[1] / special.stdtrit(runs - 1, 0.975)
    return intervals.welch_interval(difference, [error, theirs], [freedom or np.nan, runs - 1], 0.95)


def verdict(difference: Interval, widest: float) -> str:
    """What an interval of a difference shows. To agree, it must stay within `widest` to either side of zero."""
    if difference.low > 0 or difference.high < 0:
        return "higher" if difference.mean > 0 else "lower"
    return "agrees" if -widest <= difference.low and difference.high <= widest else TOO_FEW


def _seeds(entry: Published, runs: pd.DataFrame, curves: pd.DataFrame) -> list[dict[str, Any]]:
    """The scores of each run that an entry picks: of its test games, or of the training block that it names."""
    picked = runs[[run["status"] == Status.FINISHED and entry.picks(run) for run in rows_of(runs)]]
    if not entry.episode:
        return rows_of(picked.dropna(subset="mean_score"), missing=np.nan)
    own = curves[curves["name"].isin(picked["name"])]
    # A few last games are merged into the block before them. That block is also kept as it was.
    blocks = pd.concat([without_small_blocks(own), own]).drop_duplicates(["name", "episode"])
    blocks = blocks[blocks["episode"] == entry.episode].merge(picked[["name", "configuration"]])
    return rows_of(blocks.assign(scored_games=blocks["games"]), missing=np.nan)


def _compared(
    seeds: list[dict[str, Any]], measure: str, figures: Sequence[float], runs: int
) -> tuple[Interval, Interval]:
    """Our estimate, and its difference from the published figures."""
    values = [seed[measure] for seed in seeds]
    by_games = over_games(seeds, measure)
    difference_by_games = Interval(*(bound - figures[0] for bound in by_games))
    ours = intervals.widened_to(intervals.mean_interval(values), by_games)
    return ours, intervals.widened_to(difference_from(values, figures, runs), difference_by_games)


def against_published(
    runs: pd.DataFrame, curves: pd.DataFrame, published: Sequence[Published], comparable: bool = True
) -> pd.DataFrame:
    """A row for each published value, with ours beside it, the difference, and a verdict.

    `comparable` is False if the study was shortened or changed.
    """
    runs = labelled(runs)
    rows = []
    for entry in published:
        seeds = _seeds(entry, runs, curves)
        picks_several = len({seed["configuration"] for seed in seeds}) > 1
        setting = entry.setting or "all runs"
        if entry.episode:
            setting += f", training games up to {entry.episode:,}"
        for measure, figures in (entry.values or {}).items():
            ours = difference = intervals.UNKNOWN
            if seeds and not picks_several and measure in seeds[0]:
                ours, difference = _compared(seeds, measure, figures, entry.runs)
            if not comparable:
                conclusion = NOT_COMPARABLE
            elif picks_several:
                conclusion = SEVERAL
            elif not seeds:
                conclusion = "not run"
            else:
                widest = _WIDEST_SCORE_FRACTION * figures[0] if measure == "mean_score" else _WIDEST_WIN_RATE
                conclusion = verdict(difference, widest)
            their_mean, their_half_width = (*figures, np.nan)[:2]
            both_sides = (their_mean, their_half_width, len(seeds), ours.mean, ours.half_width)
            rows.append((entry.source, setting, measure, *both_sides, *difference, conclusion))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "difference", "low", "high", "verdict"])
