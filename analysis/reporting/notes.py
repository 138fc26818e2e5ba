"""The sentences of a report: what a reader has to know before trusting its tables."""

import statistics
from collections.abc import Iterator, Sequence

from td2048.analysis.reading.finding import notes_on_reading
from td2048.analysis.reading.frames import is_number
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.reporting.wording import Wording
from td2048.config.key_names import BUDGET_KEYS, parser_of
from td2048.config.measures import SCORE, measure_in_words
from td2048.config.parsers import kind_of
from td2048.deciding.configurations import Configuration, Grid
from td2048.deciding.samples import Sample, values_of
from td2048.storage.solutions import is_solvable
from td2048.units import counted, listed

_FAR_IN_DEVIATIONS = 4
_FAR_AS_FRACTION = 0.15
_FEWEST_FOR_OUTLIERS = 4  # Seeds.
_UNLIKE_LENGTHS = 1.05  # The ratio of the longest to the shortest.
_EDGE_OF_RANGE = 0.1  # The fraction at each end.
_MOST_NAMED = 2  # Of a tuning's sides. Its table has them all.


def warnings_on(comparison: StoredComparison, words: Wording) -> list[str]:
    """A sentence or two on each thing about these runs that needs attention. The terminal shows them too."""
    runs = comparison.grid.runs
    notes = notes_on_reading(comparison.entries)
    if comparison.study and not comparison.study["comparable"]:
        notes.append("This study was shortened or changed, so it is not comparable with published values.")
    if names := [words.name(own) for own in comparison.unmeasured]:
        notes.append(f"The {words.measure} is not given by {listed(names)}, so that is not ranked.")
    if len(comparison.ranking):
        for on_one_matter in (_on_choosing, _on_tuning, _on_groups, _on_odd_seeds, _on_shared_starts):
            notes += on_one_matter(comparison, words)
    if comparison.common_games:
        notes.append(
            f"A log has no test, so all are ranked by their training games up to game {comparison.common_games:,}. "
            "Whatever ends sooner is not ranked."
        )
    elif any(run.get("scored_on") == "training" for run in runs):
        notes.append("A log, or a run without test games, is scored by its last block of training games.")
    if any(run.get("init") and not run.get("init_digest") for run in runs):
        notes.append(
            "Some runs of an old version of td2048 started from a file that has changed since. They are grouped "
            "by its path, so they may have had different starting weights."
        )
    if any(run.get("code") for run in runs):
        notes.append(
            "Some runs were trained with edited code, and code= gives a hash of it. Runs of different code are "
            "never counted as seeds of one configuration."
        )
    if any(run.get("reproducible") is False for run in runs):
        notes.append(
            "Runs in which several threads learn at once, or whose idea draws random numbers of its own, give a "
            "different result each time."
        )
    return notes


def explanations_of(comparison: StoredComparison) -> list[str]:
    """What holds for every report of this kind. Only the page has these."""
    notes = [meaning_of_plus_minus(comparison)] if len(comparison.ranking) else []
    if (most := max(map(len, comparison.ranked()), default=0)) > 2 and not comparison.tune:
        notes.append(
            f"The best of {most} configurations is partly the luckiest, so on fresh seeds it would probably "
            "score a little less."
        )
    board = comparison.board
    if is_solvable(board) and not any(run.get("optimum") for run in comparison.grid.runs):
        notes.append(f"To see these scores beside that of perfect play, run td2048 solve --board {board}.")
    return notes


def _on_choosing(comparison: StoredComparison, words: Wording) -> Iterator[str]:
    """What follows from picking the best configuration, or the number of seeds, by the scores."""
    if comparison.left_out:
        yield (
            f"{counted(len(comparison.left_out), 'run')} served to choose a winner, and would flatter it. "
            "So they are not ranked."
        )
    if comparison.chosen_by != comparison.measure:
        yield (
            f"The sweep chose its runs by the {measure_in_words(comparison.chosen_by)}. To choose by the "
            f"{words.measure}, run it again with measure={comparison.measure}."
        )
    baselines = [dict(base.keys) for base in {base for own in comparison.pairs.values() for base in own}]
    # The best length is the longest, and a test is the same for both sides, so neither is worth tuning.
    tunable = [
        key for key in comparison.grid.varying if key not in BUDGET_KEYS and not key.startswith("eval.")
    ]
    open_keys = [key for key in tunable if len({keys.get(key) for keys in baselines}) > 1]
    if open_keys and comparison.has_chosen_baseline and not comparison.experiment:
        yield (
            f"Each configuration is compared with the baseline that has the same {' and '.join(open_keys)}. "
            f"To compare the best with the best, run the sweep with tune={','.join(open_keys)}."
        )


def _on_tuning(comparison: StoredComparison, words: Wording) -> Iterator[str]:
    if not comparison.experiment or not comparison.has_tuned:
        return
    unsettled: list[str] = []
    edges: dict[tuple[str, str], list[str]] = {}
    for side, race in comparison.state.tunings.items():
        winner = comparison.state.winners[side]
        if race.twins:  # Then the key does nothing here, and would do nothing beyond the grid either.
            unsettled.append(f"{words.name(winner)} is identical to {counted(len(race.twins), 'other')}")
            continue
        if doubts := words.doubts(race):
            unsettled.append(f"{words.name(winner)} won, but {doubts}")
        for key in comparison.tune:
            if end := _edge_of(comparison, side, key):
                edges.setdefault((key, end), []).append(words.name(winner, comparison.tune))
    sides = len(comparison.state.tunings)
    if unsettled and len(comparison.state.winners) > 1 and max(map(len, comparison.ranked()), default=0) > 1:
        yield f"The tuning did not settle every choice: {listed(unsettled, _MOST_NAMED)}."  # Else the answer says it.
    if edges:
        ends = [
            f"{end} {key} won" + (f" for {listed(names, _MOST_NAMED)}" if len(names) < sides else "")
            for (key, end), names in edges.items()
        ]
        tried = "what was searched" if comparison.search else "the edge of the grid"
        yield f"A better value may lie beyond {tried}: {', and '.join(ends)}."


def _edge_of(comparison: StoredComparison, side: Configuration, key: str) -> str | None:
    """Words such as "the largest", if a side's winner lies at an end of what was tried and the key goes further."""
    chosen = dict(comparison.state.winners[side].keys).get(key)
    if not comparison.experiment or chosen is None or not is_number(chosen):
        return None
    tried = [dict(own.keys).get(key) for own in comparison.experiment.sides[side]]
    for searched in comparison.searched_sides:
        if span := searched.ranges.get(key):
            if span.place_of(chosen) > 1 - _EDGE_OF_RANGE and _may_be_beyond(key, span.high, 1):
                return "nearly the largest"
            is_low = span.place_of(chosen) < _EDGE_OF_RANGE and _may_be_beyond(key, span.low, -1)
            return "nearly the smallest" if is_low else None
        tried += searched.values_of(key)
    numbers = {value for value in tried if value is not None and is_number(value)}
    if len(numbers) > 1 and chosen == max(numbers):
        return "the largest" if _may_be_beyond(key, chosen, 1) else None
    is_low = len(numbers) > 1 and chosen == min(numbers) and _may_be_beyond(key, chosen, -1)
    return "the smallest" if is_low else None


def _may_be_beyond(key: str, end: float, direction: int) -> bool:
    """Whether a key has values above, or below, this one. No key has useful values below 0."""
    parse = parser_of(key)
    if parse and (kind := kind_of(parse)):
        try:
            parse(end + direction * (1 if kind is int else 1e-6 * end))
        except ValueError:
            return False
    return end != 0


def _on_groups(comparison: StoredComparison, words: Wording) -> Iterator[str]:
    """The seeds of a configuration are alike but for their luck. Only the user vouches for those of a group."""
    for own in filter(lambda own: own.name, comparison.samples):
        rows = [entry.row | {"group": None} for entry in comparison.leads.entries_of([own])]
        keys = Grid(rows).varying
        lengths = [row.get("train_games") or 0 for row in rows if not row.get("moves")]
        if keys or (lengths and max(lengths) > _UNLIKE_LENGTHS * min(lengths)):
            yield f"The seeds of {words.name(own)} differ in {' and '.join(keys) or 'their length of training'}."


def _on_odd_seeds(comparison: StoredComparison, words: Wording) -> Iterator[str]:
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
            seeds = ", ".join(f"{_name_of(sample)} scores {sample.means[SCORE]:,.0f}" for sample in far)
            median = statistics.median(values_of(stable, SCORE))
            outlying.append(f"{words.name(own)} has outlying seeds: {seeds}, but the median is {median:,.0f}")
    if outlying:
        yield f"{listed(outlying)}. Intervals assume that seeds scatter normally, so trust these less."


def _on_shared_starts(comparison: StoredComparison, words: Wording) -> Iterator[str]:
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


def _name_of(sample: Sample) -> str:
    return sample.name if sample.seed is None else f"seed {sample.seed}"


def outliers(samples: Sequence[Sample]) -> list[Sample]:
    """The seeds that score far from the median, both as a fraction of it and beside the scatter of the others."""
    if len(samples) < _FEWEST_FOR_OUTLIERS:
        return []
    median = statistics.median(values_of(samples, SCORE))
    distances = [abs(score - median) for score in values_of(samples, SCORE)]
    # For normal seeds, this estimates their standard deviation.
    typical = 1.4826 * statistics.median(distances)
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
