"""Our results beside a study's published values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from td2048.analysis import intervals
from td2048.analysis.blocks import whole_blocks
from td2048.analysis.configurations import labelled, records
from td2048.analysis.intervals import Interval
from td2048.analysis.statistics import over_games
from td2048.config.studies import Published
from td2048.storage.store import FINISHED

TOO_FEW, NOT_COMPARABLE = "too few seeds to say", "not comparable"
SEVERAL = "picks several configurations"

# An interval wider than this covers zero whatever we measure, so it is no evidence of agreement.
_WIDEST_SCORE_SHARE, _WIDEST_RATE = 0.1, 0.1
_COLUMNS = ["source", "setting", "measure", "published", "published_half", "seeds", "ours", "ours_half"]


def difference_from(ours: Sequence[float], figures: Sequence[float], runs: int) -> Interval:
    """Ours minus a published (mean) or (mean, half interval) of so many runs."""
    error, freedom = intervals.standard_error(ours), len(ours) - 1
    difference = float(np.mean(ours)) - figures[0]
    if len(figures) == 1 or runs == 1:
        # Their seeds are taken to vary as much as ours do.
        return intervals.t_interval(difference, error * np.sqrt(1 + len(ours) / runs), freedom)
    theirs = figures[1] / special.stdtrit(runs - 1, 0.975)
    return intervals.welch_interval(difference, [error, theirs], [freedom or np.nan, runs - 1], 0.95)


def verdict(difference: Interval, widest: float) -> str:
    if difference.low > 0 or difference.high < 0:
        return "higher" if difference.mean > 0 else "lower"
    return "agrees" if -widest <= difference.low and difference.high <= widest else TOO_FEW


def _seeds(entry: Published, runs: pd.DataFrame, curves: pd.DataFrame) -> list[dict[str, Any]]:
    """The figures of each run that an entry picks."""
    picked = runs[[run["status"] == FINISHED and entry.picks(run) for run in records(runs)]]
    if not entry.episode:
        return list(picked.dropna(subset="mean_score").to_dict("records"))
    own = curves[curves["name"].isin(picked["name"])]
    # A few leftover games join the block before them; that block still stands for its own end.
    blocks = pd.concat([whole_blocks(own), own]).drop_duplicates(["name", "episode"])
    blocks = blocks[blocks["episode"] == entry.episode].merge(picked[["name", "configuration"]])
    return list(blocks.assign(scored_games=blocks["games"]).to_dict("records"))


def against_published(
    runs: pd.DataFrame, curves: pd.DataFrame, published: Sequence[Published], comparable: bool = True
) -> pd.DataFrame:
    rows, runs = [], labelled(runs)
    for entry in published:
        seeds = _seeds(entry, runs, curves)
        several = len({seed["configuration"] for seed in seeds}) > 1
        setting = entry.setting or "all runs"
        setting += f", training games up to {entry.episode:,}" if entry.episode else ""
        for measure, figures in (entry.values or {}).items():
            ours = difference = Interval(np.nan, np.nan, np.nan)
            if seeds and not several and measure in seeds[0]:
                values, by_games = [seed[measure] for seed in seeds], over_games(seeds, measure)
                ours = intervals.at_least(intervals.mean_interval(values), by_games)
                shifted = Interval(*(bound - figures[0] for bound in by_games))
                difference = intervals.at_least(difference_from(values, figures, entry.runs), shifted)
            widest = _WIDEST_SCORE_SHARE * figures[0] if measure == "mean_score" else _WIDEST_RATE
            said = SEVERAL if several else verdict(difference, widest) if seeds else "not run"
            theirs = figures[0], figures[1] if len(figures) > 1 else np.nan
            row = entry.source, setting, measure, *theirs, len(seeds), ours.mean, ours.reach, *difference
            rows.append((*row, said if comparable else NOT_COMPARABLE))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "difference", "low", "high", "verdict"])
