"""The sentences of a report: what a reader has to know before trusting its tables."""

from collections.abc import Iterator

import pandas as pd

from td2048.analysis.branches import distinct_starts
from td2048.analysis.comparing.comparison import Comparison
from td2048.analysis.differences import differences
from td2048.analysis.estimates import has_diverged, seeds_of_each_configuration
from td2048.analysis.reading.frames import configurations, is_number, rows_of
from td2048.analysis.reading.tiles import boards_in
from td2048.analysis.tables.report_tables import differences_table
from td2048.config.identity import identity_in
from td2048.storage.solutions import is_solvable
from td2048.units import counted

_FAR_IN_DEVIATIONS = 4
_FAR_AS_FRACTION = 0.15
_FEWEST_FOR_OUTLIERS = 4  # Seeds.


def notes_on(comparison: Comparison) -> list[str]:
    """A sentence or two on each thing that limits what the numbers mean."""
    runs = comparison.runs
    notes = [entry.assumptions for entry in comparison.entries if entry.assumptions]
    if comparison.study and not comparison.study["comparable"]:
        notes.append("This study was shortened or changed, so it is not comparable with published values.")
    if len(comparison.ranking):
        notes.append(meaning_of_plus_minus(comparison))
        notes += [*_on_choosing(comparison), *_on_tuning(comparison), *_on_odd_seeds(comparison)]
        notes += _on_shared_starts(comparison)
    if (runs["scored_on"] == "training").any():
        notes.append("A log, or a run without test games, is scored by its last block of training games.")
    if (runs["init"].notna() & runs["init_digest"].isna()).any():
        notes.append(
            "Some runs of an old version of td2048 started from a file that has changed since. They are grouped "
            "by its path, so they may have had different starting weights."
        )
    board = boards_in(runs)[-1]
    if is_solvable(board) and runs["optimum"].isna().all():
        notes.append(f"To see these scores beside that of perfect play, run td2048 solve --board {board}.")
    if runs["code"].notna().any():
        notes.append(
            "Some runs were trained with edited code, and code= gives a hash of it. Runs of different code are "
            "never counted as seeds of one configuration."
        )
    if runs["reproducible"].eq(False).any():
        notes.append("Runs in which several threads learn at once give a different result each time.")
    return notes


def _on_choosing(comparison: Comparison) -> Iterator[str]:
    """What follows from picking the best configuration, or the number of seeds, by the scores."""
    experiment = comparison.experiment
    if not experiment and any(sweep.experiment for sweep in comparison.sweeps):
        yield (
            "A sweep here chose some of its runs by their scores, with tune or seeds=auto, and these intervals do "
            "not allow for that. For its verdicts, report on its folder alone, without --where and --baseline."
        )
    if len(comparison.ranking) > 2 and not (experiment and experiment.tune):
        yield (
            f"The best of {len(comparison.ranking)} configurations is partly the luckiest, so on fresh seeds it "
            "would probably score a little less."
        )
    baselines = {base for own in comparison.pairs.values() for base in own}
    if not experiment and len(baselines) > 1:
        of_baselines = comparison.ranking[comparison.ranking["configuration"].isin(baselines)]
        open_keys = [key for key in comparison.keys if of_baselines[key].nunique(dropna=False) > 1]
        yield (
            f"Each configuration is compared with the baseline that has the same {' and '.join(open_keys)}. "
            f"To compare the best with the best, run the sweep with tune={','.join(open_keys)}."
        )


def _on_tuning(comparison: Comparison) -> Iterator[str]:
    experiment = comparison.experiment
    if not experiment or not experiment.tune or not comparison.state.winners:
        return
    yield "The winners of the tuning are scored on fresh seeds only, and the others on the seeds of the tuning."
    keys_of = {row["configuration"]: row for row in rows_of(configurations(comparison.runs))}
    for side, winner in comparison.state.winners.items():
        for key in experiment.tune:
            values = {keys_of[name][key] for name in experiment.sides[side] if name in keys_of}
            numbers = [value for value in values if is_number(value)]
            chosen = keys_of.get(winner, {}).get(key)
            # No key has useful values below 0, so 0 is no edge.
            if len(numbers) > 1 and chosen and chosen in (min(numbers), max(numbers)):
                end = "largest" if chosen == max(numbers) else "smallest"
                yield f"{winner} is at the edge of the grid, with the {end} {key}. A better value may lie beyond it."


def _on_odd_seeds(comparison: Comparison) -> Iterator[str]:
    diverged = has_diverged(comparison.scored)
    for name, seeds in comparison.scored[diverged].groupby("configuration", sort=False):
        yield f"{name} diverged on {counted(len(seeds), 'seed')}. A seed that diverges counts as a score of 0."
    for name, seeds in (
        comparison.scored[~diverged].dropna(subset="mean_score").groupby("configuration", sort=False)
    ):
        if len(far := outliers(seeds["mean_score"])):
            listed = ", ".join(
                f"seed {seeds['seed'][index]} scores {score:,.0f}" for index, score in far.items()
            )
            yield (
                f"{name} has outlying seeds: {listed}, but the median is {seeds['mean_score'].median():,.0f}. "
                "Intervals assume that seeds scatter normally, so trust this one less."
            )


def _on_shared_starts(comparison: Comparison) -> Iterator[str]:
    names_by_counts: dict[tuple[int, int], list[str]] = {}
    for name, seeds in seeds_of_each_configuration(comparison.scored).items():
        if (starts := distinct_starts(seeds)) < len(seeds):
            names_by_counts.setdefault((len(seeds), starts), []).append(name)
    for (count, starts), names in names_by_counts.items():
        which = "each configuration" if len(names) == len(comparison.ranking) > 1 else "; ".join(names)
        yield (
            f"The {count} seeds of {which} start from only {counted(starts, 'trained network')}. So the "
            "interval leaves out how much that earlier training varies. Use phases to give each seed its own."
        )


def outliers(scores: pd.Series) -> pd.Series:
    """The scores that are far from the median, both as a fraction of it and beside the scatter of the others."""
    distances = (scores - scores.median()).abs()
    typical = 1.4826 * distances.median()  # For normal seeds, this estimates their standard deviation.
    is_far = (distances > _FAR_IN_DEVIATIONS * typical) & (distances > _FAR_AS_FRACTION * scores.median())
    return scores[is_far & (len(scores) >= _FEWEST_FOR_OUTLIERS)]


def meaning_of_plus_minus(comparison: Comparison) -> str:
    """What the number after ± is."""
    has_one_seed = comparison.ranking["seeds"] == 1
    one_seed = (
        "it comes from that run's games alone, and leaves out how much training varies from seed to seed."
    )
    if has_one_seed.all():
        return f"± is half the width of a 95% confidence interval. With one seed, {one_seed}"
    note = "± is half the width of a 95% confidence interval over the seeds."
    return f"{note} Where there is only one seed, {one_seed}" if has_one_seed.any() else note


def search_verdict(comparison: Comparison) -> str | None:
    """How the winner of `td2048 select` did against its control, once both have been trained."""
    sweep = comparison.only_sweep
    label_of = {
        run["id"]: run["configuration"] for run in rows_of(comparison.runs.dropna(subset="mean_score"))
    }
    winner = label_of.get(identity_in(sweep.winner or "") or "")
    control = label_of.get(identity_in(sweep.baseline or "") or "")
    if not winner or not control:
        return None
    if winner == control:
        return f"The search chose {winner}. No other shapes of those sizes are left to compare it with."
    pairs = {name: [control] for name in comparison.ranking["configuration"] if name != control}
    table = differences_table(differences(comparison.scored, pairs, "mean_score"), "mean_score")
    _, difference, interval, verdict = next(row for row in table.rows if row[0] == winner)
    return (
        f"The search chose {winner}. Against {control}, of equal memory and drawn at random, "
        f"its score differs by {difference} ({interval}): {verdict}."
    )
