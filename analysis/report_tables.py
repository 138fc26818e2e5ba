"""The report's tables: estimates worded for people."""

from typing import Any

import pandas as pd

from td2048.analysis.grouping import records
from td2048.analysis.intervals import Interval
from td2048.analysis.loading import RATES
from td2048.analysis.tables import Table


def _figure(value: float | None, measure: str = "mean_score", sign: str = "") -> str:
    if value is None:
        return ""
    return f"{value:{sign}.1%}" if measure in RATES else f"{value:{sign},.0f}"


def _span(low: float | None, high: float | None, measure: str = "mean_score", sign: str = "") -> str:
    return "" if low is None else f"{_figure(low, measure, sign)} to {_figure(high, measure, sign)}"


def _plus_minus(mean: float | None, half: float | None, measure: str = "mean_score") -> str:
    return _figure(mean, measure) + ("" if half is None else f" ± {_figure(half, measure)}")


def _half(row: dict[str, Any], mean: str, high: str) -> float | None:
    return None if row[high] is None else float(row[high] - row[mean])


def ranking_table(ranking: pd.DataFrame) -> Table:
    rates = RATES if ranking[RATES[-1]].max() > 0 else RATES[:-1]
    rows = [
        [
            *(str(place), row["configuration"], str(row["seeds"])),
            _plus_minus(row["mean_score"], _half(row, "mean_score", "mean_score_high")),
            *(_figure(row[rate], rate) for rate in rates),
        ]
        for place, row in enumerate(records(ranking), 1)
    ]
    header = ["rank", "configuration", "seeds", "mean score", *(rate.removeprefix("win_") for rate in rates)]
    return Table(header, rows, ranking)


def intervals_table(ranking: pd.DataFrame) -> Table:
    measures = ("mean_score", "win_2048")
    rows = [
        [
            *(row["configuration"], str(row["seeds"]), row["interval_over"]),
            *(
                cell
                for m in measures
                for cell in (_figure(row[m], m), _span(row[f"{m}_low"], row[f"{m}_high"], m))
            ),
        ]
        for row in records(ranking)
    ]
    header = [
        "configuration",
        "seeds",
        "interval over",
        "mean score",
        "95% interval",
        "win rate",
        "95% interval",
    ]
    bounds = [f"{measure}{end}" for measure in measures for end in ("", "_low", "_high")]
    return Table(header, rows, ranking[["configuration", "seeds", "interval_over", *bounds]])


def differences_table(differences: pd.DataFrame, measure: str) -> Table:
    rows = [
        [
            *(row["configuration"], _figure(row["difference"], measure, "+")),
            *(_span(row["low"], row["high"], measure, "+"), row["verdict"]),
        ]
        for row in records(differences)
    ]
    what = "win rate" if measure in RATES else "score"
    return Table(["configuration", f"{what} difference", "interval", "verdict"], rows, differences)


def reach_table(reach: pd.DataFrame) -> Table:
    rows: dict[str, list[str]] = {}
    for row in records(reach):
        missed = f"{row['reached']} of {row['seeds']}" if row["reached"] else "-"
        cell = _plus_minus(row["games"], _half(row, "games", "high")) or missed
        rows.setdefault(row["configuration"], [row["configuration"]]).append(cell)
    header = ["configuration", *(f"{rate:.0%} wins" for rate in reach["win_rate"].unique())]
    return Table(header, list(rows.values()), reach)


def published_table(comparison: pd.DataFrame) -> Table:
    """Sources appear as their numbers in `comparison.source.unique()`."""
    sources, rows = list(comparison["source"].unique()), []
    for row in records(comparison):
        measure = row["measure"]
        difference = _figure(row["difference"], measure, "+")
        half = None if row["low"] is None else Interval(row["difference"], row["low"], row["high"]).reach
        rows.append(
            [
                *(row["setting"], measure.replace("mean_", "").replace("win_", "reach ")),
                *(
                    str(sources.index(row["source"]) + 1),
                    _plus_minus(row["published"], row["published_half"], measure),
                ),
                _plus_minus(row["ours"], row["ours_half"], measure),
                *(difference + ("" if half is None else f" ± {_figure(half, measure)}"), row["verdict"]),
            ]
        )
    return Table(
        ["setting", "measure", "source", "published", "ours", "difference", "verdict"], rows, comparison
    )


def problems_table(runs: pd.DataFrame) -> Table:
    columns = ["name", "status", "train_games", "error"]
    rows = [
        [row["name"], row["status"], _figure(row["train_games"]), row["error"] or ""] for row in records(runs)
    ]
    return Table(["run", "status", "games", "cause"], rows, runs[columns])
