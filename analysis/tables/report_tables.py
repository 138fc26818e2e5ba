"""The tables of a report. Each function takes a table of estimates, and words its numbers for people."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from td2048.analysis.comparing.estimates import DIFFERENCE_COLUMNS
from td2048.analysis.comparing.logs import LogCheck
from td2048.analysis.figures.styles import factors
from td2048.analysis.reading.frames import Row, rows_of
from td2048.analysis.reading.tiles import shown_win_columns
from td2048.analysis.tables.table import Table
from td2048.config.key_names import Keys
from td2048.config.labels import label
from td2048.config.measures import RATES, SCORE, measure_in_words, tile_of, value_as_text
from td2048.config.schema import format_value
from td2048.deciding.configurations import label_of
from td2048.deciding.differences import Verdict
from td2048.deciding.intervals import Interval
from td2048.deciding.trends import Trend
from td2048.units import counted, listed, size, with_and


def _span(low: float | None, high: float | None, measure: str = SCORE, sign: str = "") -> str:
    return (
        "" if low is None else f"{value_as_text(low, measure, sign)} to {value_as_text(high, measure, sign)}"
    )


def _plus_minus(mean: float | None, half: float | None, measure: str = SCORE) -> str:
    return value_as_text(mean, measure) + ("" if half is None else f" ± {value_as_text(half, measure)}")


def _half(row: dict[str, Any], mean: str, high: str) -> float | None:
    return None if row[high] is None else float(row[high] - row[mean])


def _counts(values: pd.Series, noun: str) -> str | None:
    """A count that may differ among the rows: "1,000 test games", or "300 to 1,000 test games"."""
    if values.isna().all():
        return None
    least, most = round(values.min()), round(values.max())
    return counted(most, noun) if least == most else f"{least:,} to {most:,} {noun}s"


def basis(ranking: pd.DataFrame) -> str:
    """A sentence on how many seeds and games are behind a table's numbers."""
    scored = "test game" if set(ranking["scored_on"]) == {"test"} else "scored game"
    games = [_counts(ranking["train_games"], "training game"), _counts(ranking["scored_games"], scored)]
    seeds = _counts(ranking["seeds"], "seed")
    about = "about " if ranking.attrs.get("games_vary") else ""
    sentence = f"Each configuration has {seeds}, and each seed {about}{' and '.join(filter(None, games))}."
    if starts := sorted(set(ranking["scored_from"]) - {0}):
        sentence += (
            f" Tests from {with_and(list(map(str, starts)))} begin with that tile, and are no whole games."
        )
    if "init_games" in ranking and (earlier := _counts(ranking["init_games"], "game")):
        sentence += f" The weights of init had been trained for {earlier} before."
    return sentence


def _estimate(row: Row, measure: str) -> str:
    if row.get(measure) is None:
        return "-"
    interval = Interval(row[measure], row[f"{measure}_low"], row[f"{measure}_high"])
    return _plus_minus(row[measure], None if interval.low is None else interval.half_width, measure)


def ranking_table(
    ranking: pd.DataFrame, measure: str = SCORE, names: Mapping[str, list[str]] | None = None
) -> Table:
    """Each configuration's mean score, and the percentage of its games that reached each tile.

    `names` are the columns that come first. By default those are a place and the label.
    """
    win_columns = [
        column for column in shown_win_columns(ranking) if ranking[column].max() > 0 or column == measure
    ]
    rows = rows_of(ranking)
    places = [str(place) for place in range(1, len(rows) + 1)]
    columns = dict(names or {"#": places, "configuration": list(ranking["configuration"])})
    if ranking["seeds"].nunique() > 1:
        columns["seeds"] = [str(row["seeds"]) for row in rows]
    columns["mean score"] = [_estimate(row, SCORE) for row in rows]
    if ranking["scored_from"].any():
        columns["from"] = [str(row["scored_from"] or "") for row in rows]
    if ranking["optimum"].notna().any():
        columns["of perfect"] = [
            f"{row['mean_score'] / row['optimum']:.1%}" if row["optimum"] else "" for row in rows
        ]
    for column in win_columns:
        columns[str(tile_of(column))] = [
            _estimate(row, column) if column == measure else value_as_text(row[column], column)
            for row in rows
        ]
    caption = "The column of a tile gives the percentage of games that reached it." if win_columns else ""
    cells = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(list(columns), cells, ranking.drop(columns="is_run"), caption)


def grid_table(
    ranking: pd.DataFrame, measure: str, rename: Callable[[str], str], arms: Sequence[str] = ()
) -> Table | None:
    """One key down and one across, as papers print it, or None unless exactly two vary. The `arms` go down."""
    rows = rows_of(ranking[ranking["is_run"]])
    found = sorted(
        (factor.in_order_of(arms) for factor in factors(rows)),
        key=lambda factor: ("arm" in factor.keys, len(factor.levels)),
    )
    if len(found) != 2:
        return None
    across, down = found
    cells = {(down.level_of(row), across.level_of(row)): row for row in rows}
    if len(cells) < len(rows):
        return None

    header = [", ".join(down.keys), *(rename(across.label(level)) for level in range(len(across.levels)))]
    texts, numbers = [], []
    for line, level in enumerate(down.levels):
        name = rename(down.label(line))
        if name == down.label(line):  # The heading has the keys already.
            name = ", ".join(map(format_value, level))
        in_line = [cells.get((line, column), {}) for column in range(len(across.levels))]
        texts.append([name, *(_estimate(row, measure) for row in in_line)])
        numbers.append([name, *(row.get(measure) for row in in_line)])
    what = (
        "Mean score." if measure == "mean_score" else f"Percentage of games that reached {tile_of(measure)}."
    )
    return Table(header, texts, pd.DataFrame(numbers, columns=header), what)


def _verdict(row: Row) -> str:
    needed = row["seeds_needed"]
    return (
        f"{row['verdict']}; needs about {needed:,.0f} seeds"
        if needed and math.isfinite(needed)
        else str(row["verdict"])
    )


def differences_table(
    differences: pd.DataFrame, measure: str, adds_seeds: bool = False, baseline: str | None = None
) -> Table:
    """The table of `differences`. With `adds_seeds`, each row has the seeds after which it got its verdict.

    If there are several baselines, `baseline` may name them all. Otherwise they get a column.
    """
    rows = rows_of(differences)
    what = measure_in_words(measure) if measure in RATES else "score"
    baselines = {row["baseline"] for row in rows}
    has_one_baseline = len(baselines) == 1 and None not in baselines
    columns = {"configuration": [row["configuration"] for row in rows]}
    stored = list(DIFFERENCE_COLUMNS)
    if not has_one_baseline:
        stored.append("baseline")
        if not baseline:
            columns["baseline"] = [row["baseline"] or "" for row in rows]
    if adds_seeds:
        columns["seeds"] = [str(row["seeds"] or "") for row in rows]
        stored += ["seeds", "seeds_needed"]
    columns["difference"] = [value_as_text(row["difference"], measure, "+") for row in rows]
    has_intervals = any(row["low"] is not None for row in rows)
    if has_intervals:
        columns["interval"] = [_span(row["low"], row["high"], measure, "+") for row in rows]
    columns["verdict"] = list(map(_verdict, rows))
    if any(row["trend"] == Trend.CLOSING for row in rows):
        columns["gap"] = [row["trend"] or "" for row in rows]

    baseline = baselines.pop() if has_one_baseline else baseline or "its baseline"
    caption = f"Each difference is the configuration's {what} minus that of {baseline}"
    caption += ", in percentage points." if measure in RATES else "."
    verdicts = {row["verdict"] for row in rows}
    if has_intervals:
        caption += " The verdicts all hold together" if len(rows) > 1 else " The verdict holds"
        caption += " with 95% confidence"
        caption += ", allowing for the checks after each round of seeds." if adds_seeds else "."
    if Verdict.NO_INTERVAL in verdicts:
        caption += " One seed gives no interval, since it cannot show how much training varies."
    if Verdict.DROPPED in verdicts:
        caption += " One that was dropped is unlikely to be the best, but was not shown to be lower."
    if paired := sum(row["is_paired"] for row in rows):
        caption += " Both" if paired == len(rows) else f" In {counted(paired, 'row')}, both"
        caption += " sides branch from the same trained networks, so they are compared seed by seed."
    cells = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(list(columns), cells, differences[stored], caption)


def tuning_table(
    ranking: pd.DataFrame, results: Mapping[str, str], rename: Callable[[str], str], measure: str
) -> Table:
    """The candidates of a tuning with the measure that it went by. `results` says, by label, what became of each."""
    numbers = ranking.set_index("configuration").loc[
        list(results), ["seeds", measure, f"{measure}_low", f"{measure}_high"]
    ]
    numbers = numbers.assign(result=list(results.values())).rename(index=rename).reset_index()
    rows = [
        [row["configuration"], str(row["seeds"]), _estimate(row, measure), row["result"]]
        for row in rows_of(numbers)
    ]
    caption = (
        "A winner was chosen by these results, so they flatter it. The verdicts rest on its fresh seeds."
    )
    return Table(["configuration", "seeds", measure_in_words(measure), "result"], rows, numbers, caption)


def costs_table(costs: pd.DataFrame, measure: str) -> Table:
    """The table of `costs_of`."""
    numbers = costs[["configuration", measure, "weights", "memory_bytes", "train_seconds"]]
    rows = [
        [
            row["configuration"],
            value_as_text(row[measure], measure),
            value_as_text(row["weights"]),
            size(row["memory_bytes"]) if row["memory_bytes"] else "",
            f"{row['train_seconds']:,.1f}",
        ]
        for row in rows_of(numbers)
    ]
    header = ["configuration", measure_in_words(measure), "weights", "memory", "training seconds"]
    return Table(
        header,
        rows,
        numbers,
        "The memory is that of the tables in training. The time is that of one seed.",
    )


def games_needed_table(games_needed: pd.DataFrame, ranking: pd.DataFrame) -> Table:
    """The table of `statistics.games_to_reach`, with a column for each win rate that any seed reached."""
    place_of = {name: place for place, name in enumerate(ranking["configuration"])}
    games_needed = games_needed.sort_values(
        "configuration", key=lambda names: names.map(place_of), kind="stable"
    )
    games_needed = games_needed[games_needed.groupby("win_rate")["reached"].transform("sum") > 0]
    rows: dict[str, list[str]] = {}
    for row in rows_of(games_needed):
        if row["games"] is not None:
            cell = _plus_minus(row["games"], _half(row, "games", "high"))
        elif row["reached"]:
            cell = f"only {row['reached']} of {row['seeds']} seeds"
        else:
            cell = "not reached"
        rows.setdefault(row["configuration"], [row["configuration"]]).append(cell)
    header = ["configuration", *(f"games to win {rate:.0%}" for rate in games_needed["win_rate"].unique())]
    caption = (
        "Each column gives the training games after which the learning curve first reaches that win rate."
    )
    return Table(header, list(rows.values()), games_needed, caption)


def published_table(comparison: pd.DataFrame) -> Table:
    """The table of `against_published`. Sources are numbered in the order in which they first appear."""
    sources = list(comparison["source"].unique())
    rows = []
    for row in rows_of(comparison):
        measure = row["measure"]
        difference = value_as_text(row["difference"], measure, "+")
        if row["low"] is not None:
            interval = Interval(row["difference"], row["low"], row["high"])
            difference += f" ± {value_as_text(interval.half_width, measure)}"
        rows.append(
            [
                row["setting"],
                measure.replace("mean_", "").replace("win_", "reach "),
                str(sources.index(row["source"]) + 1),
                _plus_minus(row["published"], row["published_half"], measure),
                _plus_minus(row["ours"], row["ours_half"], measure),
                difference,
                row["verdict"],
            ]
        )
    header = ["setting", "measure", "source", "published", "ours", "difference", "verdict"]
    caption = (
        "Higher and lower hold for the whole table with 95% confidence. Any other value agrees if its difference, "
        "with its own interval, stays within 10% of the score or 10 points of the rate."
    )
    return Table(header, rows, comparison, caption)


def logs_table(checks: Sequence[LogCheck], rename: Callable[[str], str]) -> Table:
    """Each log beside our seeds, in the last block that both have. Those outside the spread come first."""
    checks = sorted(checks, key=lambda check: not check.leaves_at)
    numbers = pd.DataFrame(
        [
            (
                rename(check.name),
                *check.last[:2],
                *check.last.ours,
                check.last.side,
                check.leaves_at,
                rename(label_of(check.reference)),
            )
            for check in checks
        ],
        columns=["log", "episode", "mean_score", "ours", "low", "high", "verdict", "leaves_at", "beside"],
    ).astype({"leaves_at": "Int64"})
    has_several = numbers["beside"].nunique() > 1
    rows = [
        [
            row["log"],
            *(value_as_text(row[name]) for name in ("episode", "mean_score")),
            _span(row["low"], row["high"]),
            row["verdict"] + (f" from {row['leaves_at']:,}" if row["leaves_at"] else ""),
            *[row["beside"]] * has_several,
        ]
        for row in rows_of(numbers)
    ]
    header = ["log", "at game", "score", "our seeds", "verdict", *["beside"] * has_several]
    beside = "the configuration of ours that it is nearest to" if has_several else numbers["beside"][0]
    caption = f"Each log's games stand beside the same training games of {beside}. Nearly all seeds lie in that range."
    return Table(header, rows, numbers, caption)


def arms_table(arms: Mapping[str, Keys], rename: Callable[[str], str]) -> Table:
    """What each arm stands for."""
    rows = [[rename(name), label(keys.items()) or "nothing"] for name, keys in arms.items()]
    return Table(["arm", "keys"], rows, pd.DataFrame(rows, columns=["arm", "keys"]))


def problems_table(runs: Sequence[Keys], labels: Mapping[str, str]) -> Table:
    """The runs that failed, are damaged or are unfinished, with a line for each cause. `labels` are by their names."""
    alike: dict[tuple[str, str], list[str]] = {}
    for run in runs:
        alike.setdefault((run["status"], run["error"] or ""), []).append(labels[run["name"]])
    rows = [[str(len(names)), status, listed(names, 2), cause] for (status, cause), names in alike.items()]
    numbers = pd.DataFrame(runs, columns=["name", "status", "train_games", "error"])
    return Table(["runs", "status", "which", "cause"], rows, numbers)
