"""The report's tables: estimates worded for people."""

from typing import Any

import pandas as pd

from td2048.analysis.configurations import records
from td2048.analysis.figures.styles import factors
from td2048.analysis.intervals import Interval
from td2048.analysis.tables.table import Table
from td2048.analysis.tiles import ALL_RATES, shown_rates, tile_of, win_rate
from td2048.config.schema import spelled
from td2048.units import counted


def _figure(value: float | None, measure: str = "mean_score", sign: str = "") -> str:
    if value is None:
        return ""
    return f"{value:{sign}.1%}" if measure in ALL_RATES else f"{value:{sign},.0f}"


def _span(low: float | None, high: float | None, measure: str = "mean_score", sign: str = "") -> str:
    return "" if low is None else f"{_figure(low, measure, sign)} to {_figure(high, measure, sign)}"


def _plus_minus(mean: float | None, half: float | None, measure: str = "mean_score") -> str:
    return _figure(mean, measure) + ("" if half is None else f" ± {_figure(half, measure)}")


def _half(row: dict[str, Any], mean: str, high: str) -> float | None:
    return None if row[high] is None else float(row[high] - row[mean])


def _counts(values: pd.Series, noun: str) -> str | None:
    """1,000 test games, or 300 to 1,000 test games."""
    if values.isna().all():
        return None
    least, most = round(values.min()), round(values.max())
    return counted(most, noun) if least == most else f"{least:,} to {most:,} {noun}s"


def basis(ranking: pd.DataFrame) -> str:
    """What is behind a table's numbers."""
    tested = "test game" if set(ranking["scored_on"]) == {"test"} else "scored game"
    parts = _counts(ranking["train_games"], "training game"), _counts(ranking["scored_games"], tested)
    return f"{_counts(ranking['seeds'], 'seed')} for each configuration; {' and '.join(filter(None, parts))} a seed."


def _score(row: dict[str, Any]) -> str:
    return _plus_minus(row["mean_score"], _half(row, "mean_score", "mean_score_high"))


def ranking_table(ranking: pd.DataFrame) -> Table:
    rates = [rate for rate in shown_rates(ranking) if ranking[rate].max() > 0]
    seeds, solved = ranking["seeds"].nunique() > 1, ranking["optimum"].notna().any()
    rows = [
        [str(place), row["configuration"], *[str(row["seeds"])] * seeds, _score(row)]
        + [f"{row['mean_score'] / row['optimum']:.1%}" if row["optimum"] else ""] * int(solved)
        + [_figure(row[rate], rate) for rate in rates]
        for place, row in enumerate(records(ranking), 1)
    ]
    header = ["#", "configuration", *["seeds"] * seeds, "mean score", *["of perfect"] * int(solved)]
    return Table([*header, *(str(tile_of(rate)) for rate in rates)], rows, ranking.drop(columns="is_run"))


def grid_table(ranking: pd.DataFrame, measure: str) -> Table | None:
    """The papers' layout, one key down and one across, if exactly two vary."""
    rows = records(ranking[ranking["is_run"]])
    if len(found := sorted(factors(rows), key=lambda factor: len(factor.levels))) != 2:
        return None
    across, down = found
    cells = {(down.level_of(row), across.level_of(row)): row for row in rows}
    if len(cells) < len(rows):
        return None

    def shown(row: dict[str, Any] | None) -> str:
        if row is None or row[measure] is None:
            return "-"
        return _plus_minus(
            row[measure], Interval(*(row[measure + end] for end in ("", "_low", "_high"))).reach, measure
        )

    columns = range(len(across.levels))
    header = [", ".join(down.keys), *map(across.label, columns)]
    names = [", ".join(map(spelled, level)) for level in down.levels]
    numbers = [[name, *(cells.get((n, m), {}).get(measure) for m in columns)] for n, name in enumerate(names)]
    texts = [[name, *(shown(cells.get((n, m))) for m in columns)] for n, name in enumerate(names)]
    what = "Mean score." if measure == "mean_score" else f"Share of games that reached {tile_of(measure)}."
    return Table(header, texts, pd.DataFrame(numbers, columns=header), what)


def intervals_table(ranking: pd.DataFrame) -> Table:
    measures = ("mean_score", win_rate(ranking))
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
    what = "win rate" if measure in ALL_RATES else "score"
    return Table(["configuration", f"{what} difference", "interval", "verdict"], rows, differences)


def reach_table(reach: pd.DataFrame) -> Table:
    rows: dict[str, list[str]] = {}
    reach = reach[reach.groupby("win_rate")["reached"].transform("sum") > 0]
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
