"""Our results beside a study's published values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from td2048.analysis import intervals
from td2048.analysis.intervals import Interval
from td2048.analysis.statistics import records
from td2048.config import labels
from td2048.config.studies import Published
from td2048.storage.store import FINISHED

TOO_FEW, NOT_COMPARABLE = "too few seeds to say", "not comparable"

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
    return "agrees" if difference.high - difference.mean <= widest else TOO_FEW


def against_published(
    runs: pd.DataFrame, curves: pd.DataFrame, published: Sequence[Published], comparable: bool = True
) -> pd.DataFrame:
    rows, finished = [], [run for run in records(runs) if run["status"] == FINISHED]
    for entry in published:
        where = entry.where or {}
        names = [run["name"] for run in finished if labels.matches(run, {k: [v] for k, v in where.items()})]
        measured = curves[curves["episode"] == entry.episode] if entry.episode else runs
        setting = labels.label(where, list(where)) if where else "all runs"
        setting += f", training games up to {entry.episode:,}" if entry.episode else ""
        for measure, figures in (entry.values or {}).items():
            ours = measured.loc[measured["name"].isin(names), measure].dropna().tolist()
            mean, _, high = intervals.mean_interval(ours) if ours else (np.nan,) * 3
            difference = difference_from(ours, figures, entry.runs) if ours else Interval(*[np.nan] * 3)
            widest = _WIDEST_SCORE_SHARE * figures[0] if measure == "mean_score" else _WIDEST_RATE
            said = NOT_COMPARABLE if not comparable else verdict(difference, widest) if ours else "not run"
            half = figures[1] if len(figures) > 1 else np.nan
            rows.append(
                (
                    entry.source,
                    setting,
                    measure,
                    figures[0],
                    half,
                    len(ours),
                    mean,
                    high - mean,
                    *difference,
                    said,
                )
            )
    return pd.DataFrame(rows, columns=[*_COLUMNS, "difference", "low", "high", "verdict"])
