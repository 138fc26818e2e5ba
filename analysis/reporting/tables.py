"""Which tables a report has."""

import dataclasses
from collections.abc import Callable, Iterator

import pandas as pd

from td2048.analysis.comparing.curves import games_until
from td2048.analysis.comparing.estimates import costs_of, table_of_differences
from td2048.analysis.reading.tiles import win_column
from td2048.analysis.reporting.notes import meaning_of_plus_minus
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.reporting.wording import Wording
from td2048.analysis.tables import report_tables, search_tables
from td2048.analysis.tables.table import Table
from td2048.config.arms import set_by_arms
from td2048.config.columns import DEFAULTS
from td2048.config.key_names import Keys, is_arm, key_columns
from td2048.config.keys import Phase
from td2048.config.labels import label
from td2048.config.measures import SCORE
from td2048.config.phases import is_inherited
from td2048.config.schema import format_value
from td2048.config.typed import typed_keys
from td2048.deciding.configurations import Configuration, label_of
from td2048.deciding.differences import Difference, Verdict
from td2048.units import as_ranges, with_and

Rename = Callable[[str], str]

_LEAST_BLOCKS = 5  # For "games needed". Smaller blocks would reach a win rate too early, by luck.
# A reader wants to know these even if they have their defaults.
_ALWAYS_NAMED = ("pattern", "mode", "final_board", "alpha")


def _renamed(frame: pd.DataFrame, rename: Rename) -> pd.DataFrame:
    labels = frame.filter(["configuration", "baseline", "setting"])
    return frame.assign(**{name: labels[name].map(rename, na_action="ignore") for name in labels})


def differences_name(measure: str) -> str:
    """The name of the table that has the differences in a measure."""
    return "score_differences" if measure == SCORE else "win_differences"


def _trend(comparison: StoredComparison, own: Configuration, found: Difference) -> str | None:
    gap = found.baseline and found.verdict != Verdict.IDENTICAL and comparison.leads.gap(own, found.baseline)
    return gap.trend.value if gap else None


def verdicts_of(comparison: StoredComparison, rename: Rename) -> pd.DataFrame:
    """The table of verdicts.csv. If a tuning has left nothing else to compare, it has that tuning's verdicts."""
    of_each, measure = comparison.differences(), comparison.measure
    if not of_each:
        of_each = {
            own: found
            for race in comparison.state.tunings.values()
            for own, found in race.differences.items()
        }
        measure = comparison.chosen_by
    rows = []
    for own, found in of_each.items():
        baseline = found.baseline and label_of(found.baseline)
        trend = _trend(comparison, own, found)
        rows.append(
            (label_of(own), baseline, measure, *found.interval, found.verdict.value, found.seeds, trend)
        )
    columns = [
        "configuration",
        "baseline",
        "measure",
        "difference",
        "low",
        "high",
        "verdict",
        "seeds",
        "trend",
    ]
    return _renamed(pd.DataFrame(rows, columns=columns), rename)


def tables_of(comparison: StoredComparison, rename: Rename) -> dict[str, Table]:
    """Each table that has something to show, by the name of its files."""
    tables = {}
    if (published := comparison.against_published()) is not None:
        tables["published"] = (report_tables.published_table(_renamed(published, rename)), comparison.ranking)
    if len(comparison.ranking):
        tables |= {name: (table, basis) for name, table, basis in _of_scores(comparison, rename)}
    held_fixed = f"{_held_fixed(comparison)} {_to_repeat(comparison)}".strip()
    finished = {name: _with_context(*each, comparison, held_fixed) for name, each in tables.items()}
    if rungs := comparison.only_sweep.rungs:
        finished["heats"] = search_tables.rungs_table(rungs, comparison.only_sweep.measure)
    if comparison.search:
        finished["trials"] = search_tables.trials_table(
            comparison.search["trials"], comparison.chosen_by, rename
        )
    if len(comparison.problems):
        labels = {
            run["name"]: _label_of_run(run, own, rename)
            for run, own in comparison.grid.runs_and_configurations
        }
        finished["problems"] = report_tables.problems_table(comparison.problems, labels)
    if comparison.log_checks:
        finished["logs"] = report_tables.logs_table(comparison.log_checks, rename)
    if comparison.arms:
        finished["arms"] = report_tables.arms_table(comparison.arms, rename)
    return finished


def _label_of_run(run: Keys, own: Configuration, rename: Rename) -> str:
    return f"{rename(label_of(own))} seed={run['seed']}" if own.keys else str(run["name"])


def _of_scores(comparison: StoredComparison, rename: Rename) -> Iterator[tuple[str, Table, pd.DataFrame]]:
    """The tables of scores, each with its name, and the ranking of the configurations that it is about."""
    ranking, whole = comparison.ranking, comparison.whole_ranking
    shown = _renamed(ranking, rename)
    rate = win_column(ranking) if comparison.measure == SCORE else comparison.measure
    yield (
        "ranking",
        report_tables.ranking_table(shown, comparison.measure, _names_by_length(comparison, rename)),
        ranking,
    )
    for measure, grid_name in ((SCORE, "grid"), (rate, "grid_wins")):
        is_main = measure == comparison.measure
        if not is_main and not ranking[measure].max() > 0:
            continue
        if not comparison.search and (
            grid := report_tables.grid_table(whole, measure, rename, list(comparison.arms))
        ):
            yield grid_name, grid, whole
        if found := comparison.differences(measure):
            numbers = table_of_differences(comparison, found)
            trends = {label_of(own): _trend(comparison, own, each) for own, each in found.items() if is_main}
            numbers["trend"] = numbers["configuration"].map(trends.get)
            compared = ranking[
                ranking["configuration"].isin([*numbers["configuration"], *numbers["baseline"]])
            ]
            adds_seeds = is_main and comparison.adds_seeds
            table = report_tables.differences_table(
                _renamed(numbers, rename), measure, adds_seeds, _baseline_arm(comparison, rename)
            )
            yield differences_name(measure), table, compared if len(compared) else ranking
    if comparison.has_tuned:
        results = _results_of_tuning(comparison, rename)
        yield "tuning", report_tables.tuning_table(whole, results, rename, comparison.chosen_by), whole
    if not comparison.common_games and len(costs := costs_of(ranking, comparison.ranked_runs)):
        yield "costs", report_tables.costs_table(_renamed(costs, rename), comparison.measure), ranking
    games_needed = games_until(comparison.samples, comparison.curves_in_blocks(_LEAST_BLOCKS))
    if games_needed["reached"].any():
        yield (
            "games_to_reach",
            report_tables.games_needed_table(_renamed(games_needed, rename), shown),
            ranking,
        )


def _baseline_arm(comparison: StoredComparison, rename: Rename) -> str | None:
    """Words for the baselines, if there is one for each setting of the other keys and all are of the same arm."""
    others = [key for key in comparison.grid.varying if key not in comparison.grid.arms]
    baselines = [found.baseline for found in comparison.differences().values()]
    names = {baseline and label_of(baseline, others) for baseline in baselines}
    if not comparison.grid.arms or len(names) != 1 or len(set(baselines)) == 1 or comparison.tune:
        return None
    return f"{rename(str(names.pop()))} with the same {with_and(others)}"


def _names_by_length(comparison: StoredComparison, rename: Rename) -> dict[str, list[str]] | None:
    """The first columns of a ranking with several lengths, in which each has places of its own."""
    if not comparison.lengths:
        return None
    rows = [(place, own) for group in comparison.ranked() for place, own in enumerate(group, 1)]
    words = Wording(comparison, rename)
    # A log is ranked with the longest runs, whatever its own length.
    lengths = [comparison.length_in_words([own]) or "several lengths" for _, own in rows]
    return {
        "after": lengths,
        "#": [str(place) for place, _ in rows],
        "configuration": [words.name(own, comparison.lengths) for _, own in rows],
    }


def _results_of_tuning(comparison: StoredComparison, rename: Rename) -> dict[str, str]:
    results = {}
    for side, race in comparison.state.tunings.items():
        results[label_of(comparison.state.winners[side])] = "chosen"
        for own, found in race.differences.items():
            is_twin = found.verdict == Verdict.IDENTICAL and found.baseline
            twin = f" to {rename(label_of(found.baseline))}" if is_twin and found.baseline else ""
            results.setdefault(label_of(own), found.verdict + twin)
    return results


def _with_context(
    table: Table, ranking: pd.DataFrame, comparison: StoredComparison, held_fixed: str
) -> Table:
    """The table with what is behind its numbers, what ± is, and what was held fixed."""
    if not len(ranking):
        return table
    has_plus_minus = any("±" in cell for row in table.rows for cell in row)
    plus_minus = meaning_of_plus_minus(comparison) if has_plus_minus else ""
    caption = f"{table.caption} {report_tables.basis(ranking)}".strip()
    return dataclasses.replace(table, caption=caption, context=f"{plus_minus} {held_fixed}".strip())


def _held_fixed(comparison: StoredComparison) -> str:
    """A sentence on the keys that all runs share. It is empty if there are only logs."""
    if not comparison.records:
        return ""
    runs = list(comparison.grid.all_keys.values())
    shared = shared_keys(comparison)
    shared.pop("pattern.tuples", None)  # The name of the pattern stands for them.
    if any(run["recipe"] for run in runs):
        named = {"recipe", "final_board"}.union(
            *(typed_keys(run) - set(set_by_arms([run], list(typed_keys(run)))) for run in runs)
        )
        rest = "the other settings as the recipe has them"
    else:
        named = {
            *_ALWAYS_NAMED,
            *(name for name in shared if shared[name] != format_value(DEFAULTS.get(name))),
        }
        rest = "the other settings at their defaults"
    fixed = [f"{name}={value}" for name, value in shared.items() if name in named]
    opening = "Held fixed, unless an arm sets it" if comparison.arms else "Held fixed"
    return f"{opening}: {', '.join([*fixed, f'and {rest}']) if fixed else rest}."


def _to_repeat(comparison: StoredComparison) -> str:
    """What else a reader of a paper needs to repeat a table: what its arms set, its seeds, and the version."""
    runs = [run for run, _ in comparison.ranked_runs if run.get("mode")]
    if not runs:
        return ""
    arms = [
        f"{name} ({keys})"
        for name, own in comparison.arms.items()
        if (keys := label(own.items())) not in ("", name)
    ]
    records = filter(None, (entry.record for entry in comparison.entries))
    versions = sorted(
        {
            (record.provenance or {}).get("versions", {}).get("td2048") or "(version unknown)"
            for record in records
        }
    )
    edits = sorted({f" and code={run['code']}" for run in runs if run.get("code")})
    seeds = sorted({run["seed"] for run in runs})
    trained = f", trained with td2048 {with_and(versions)}{''.join(edits)}" if versions else ""
    arms_set = f"The arms are {'; '.join(arms)}. " if arms else ""
    return f"{arms_set}{'Seeds' if seeds[1:] else 'Seed'} {as_ranges(seeds)}{trained}."


def shared_keys(comparison: StoredComparison) -> dict[str, str]:
    """The keys that have one and the same value wherever they act, unless an arm sets another.

    The seed, and keys that are null, are left out.
    """
    everyone = list(comparison.grid.all_keys.values())
    shared = {}
    for name in key_columns(everyone[0] if everyone else []):
        runs = [run for run in everyone if not (comparison.grid.arms and set_by_arms([run], [name]))]
        values = {run.get(name) for run in runs if name not in run["idle"] or name not in Phase.conditions()}
        is_shown = (
            not is_arm(name)
            and name not in ("seed", "code", *comparison.grid.varying)
            and not all(is_inherited(run, name) for run in runs)
        )
        # Beside a recipe, a typed null takes something away.
        if (
            is_shown
            and len(values) == 1
            and (None not in values or name in (runs[0].get("typed") or "").split())
        ):
            shared[name] = format_value(*values)
    return shared
