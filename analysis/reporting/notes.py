"""The sentences of a report: what a reader has to know before trusting its tables."""

import statistics
from collections.abc import Iterator, Sequence

from td2048.analysis.comparing.comparison import IGNORES_CHOICES
from td2048.analysis.reading.frames import is_number
from td2048.analysis.reading.tiles import boards_in
from td2048.analysis.reporting.answer import Answer
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.deciding.samples import SCORE, Sample, values_of
from td2048.storage.solutions import is_solvable
from td2048.units import counted, listed

_FAR_IN_DEVIATIONS = 4
_FAR_AS_FRACTION = 0.15
_FEWEST_FOR_OUTLIERS = 4  # Seeds.


def notes_on(comparison: StoredComparison, words: Answer) -> list[str]:
    """A sentence or two on each thing that limits what the numbers mean."""
    runs = comparison.runs
    notes = [entry.assumptions for entry in comparison.entries if entry.assumptions]
    if comparison.study and not comparison.study["comparable"]:
        notes.append("This study was shortened or changed, so it is not comparable with published values.")
    if len(comparison.ranking):
        notes.append(meaning_of_plus_minus(comparison))
        notes += [
            *_on_choosing(comparison),
            *_on_tuning(comparison, words),
            *_on_odd_seeds(comparison, words),
        ]
        notes += _on_shared_starts(comparison, words)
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


def _on_choosing(comparison: StoredComparison) -> Iterator[str]:
    """What follows from picking the best configuration, or the number of seeds, by the scores."""
    if comparison.ignores_choices:
        yield IGNORES_CHOICES
    if len(comparison.samples) > 2 and not comparison.tune:
        yield (
            f"The best of {len(comparison.samples)} configurations is partly the luckiest, so on fresh seeds it "
            "would probably score a little less."
        )
    baselines = [dict(base.keys) for base in {base for own in comparison.pairs.values() for base in own}]
    open_keys = [key for key in comparison.grid.varying if len({keys.get(key) for keys in baselines}) > 1]
    if open_keys and not comparison.experiment:
        yield (
            f"Each configuration is compared with the baseline that has the same {' and '.join(open_keys)}. "
            f"To compare the best with the best, run the sweep with tune={','.join(open_keys)}."
        )


def _on_tuning(comparison: StoredComparison, words: Answer) -> Iterator[str]:
    if not comparison.experiment or not comparison.has_tuned:
        return
    unsettled, edges = [], []
    for side, race in comparison.state.tunings.items():
        winner = comparison.state.winners[side]
        if race.twins:  # Then the key does nothing here, and would do nothing beyond the grid either.
            unsettled.append(f"{words.name(winner)} is identical to {counted(len(race.twins), 'other')}")
            continue
        if doubts := words.doubts(race):
            unsettled.append(f"{words.name(winner)} won, but {doubts}")
        for key in comparison.tune:
            values = (
                value for own in comparison.experiment.sides[side] for name, value in own.keys if name == key
            )
            numbers, chosen = {value for value in values if is_number(value)}, dict(winner.keys).get(key)
            # No key has useful values below 0, so 0 is no edge.
            if len(numbers) > 1 and chosen and chosen in (min(numbers), max(numbers)):
                end = "largest" if chosen == max(numbers) else "smallest"
                edges.append(f"{words.name(winner)} is at the edge of the grid, with the {end} {key}")
    if unsettled and len(comparison.state.winners) > 1:  # With one side, the answer says it.
        yield f"The tuning did not settle every choice: {listed(unsettled)}."
    if edges:
        yield f"{listed(edges)}. A better value may lie beyond it."


def _on_odd_seeds(comparison: StoredComparison, words: Answer) -> Iterator[str]:
    diverged = [
        f"{words.name(own)} diverged on {counted(count, 'seed')}"
        for own, samples in comparison.all_samples.items()
        if (count := sum(sample.has_diverged for sample in samples))
    ]
    if diverged:
        yield f"{listed(diverged)}. A seed that diverges counts as a score of 0."
    outlying = []
    for own, samples in comparison.samples.items():
        stable = [sample for sample in samples if not sample.has_diverged]
        if far := outliers(stable):
            seeds = ", ".join(f"seed {sample.seed} scores {sample.means[SCORE]:,.0f}" for sample in far)
            median = statistics.median(values_of(stable, SCORE))
            outlying.append(f"{words.name(own)} has outlying seeds: {seeds}, but the median is {median:,.0f}")
    if outlying:
        yield f"{listed(outlying)}. Intervals assume that seeds scatter normally, so trust these less."


def _on_shared_starts(comparison: StoredComparison, words: Answer) -> Iterator[str]:
    names_by_counts: dict[tuple[int, int], list[str]] = {}
    for own, samples in comparison.samples.items():
        starts = len({sample.networks[:1] or place for place, sample in enumerate(samples)})
        if starts < len(samples):
            names_by_counts.setdefault((len(samples), starts), []).append(words.name(own))
    for (count, starts), names in names_by_counts.items():
        which = "each configuration" if len(names) == len(comparison.samples) > 1 else listed(names)
        yield (
            f"The {count} seeds of {which} start from only {counted(starts, 'trained network')}. So the "
            "interval leaves out how much that earlier training varies. Use phases to give each seed its own."
        )


def outliers(samples: Sequence[Sample]) -> list[Sample]:
    """The seeds that score far from the median, both as a fraction of it and beside the scatter of the others."""
    if len(samples) < _FEWEST_FOR_OUTLIERS:
        return []
    median = statistics.median(values_of(samples, SCORE))
    distances = [abs(score - median) for score in values_of(samples, SCORE)]
    typical = 1.4826 * statistics.median(
        distances
    )  # For normal seeds, this estimates their standard deviation.
    limit = max(_FAR_IN_DEVIATIONS * typical, _FAR_AS_FRACTION * median)
    return [sample for sample, distance in zip(samples, distances, strict=True) if distance > limit]


def meaning_of_plus_minus(comparison: StoredComparison) -> str:
    """What the number after ± is."""
    has_one_seed = comparison.ranking["seeds"] == 1
    one_seed = (
        "it comes from that run's games alone, and leaves out how much training varies from seed to seed."
    )
    if has_one_seed.all():
        return f"± is half the width of a 95% confidence interval. With one seed, {one_seed}"
    note = "± is half the width of a 95% confidence interval over the seeds."
    return f"{note} Where there is only one seed, {one_seed}" if has_one_seed.any() else note
