"""The sentences with which a report opens: the answer to the question that its runs ask."""

import math
from collections.abc import Callable, Collection

from td2048.analysis.reading.frames import label_of
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.config.identity import identity_in
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import Difference, Differences, Verdict, differences
from td2048.deciding.samples import mean_of
from td2048.deciding.sequential import Race
from td2048.units import counted, listed

_MOST_SENTENCES = 3


class Answer:
    """Puts a comparison into words. `rename` gives a label the user's names."""

    def __init__(self, comparison: StoredComparison, rename: Callable[[str], str]) -> None:
        self._comparison = comparison
        self._rename = rename
        self._margin = f"{100 * (comparison.margin or 0):g}%"

    def text(self) -> str:
        """The answer in a sentence, or in one for each of a few comparisons."""
        comparison, state = self._comparison, self._comparison.state
        if not comparison.all_samples:
            return "No run has finished."
        if comparison.tune and not comparison.has_tuned:
            return "There is no answer yet, because the tuning has not ended."
        if not comparison.samples or (
            state.needed and not any(found.seeds for found in state.differences.values())
        ):
            return "There is no answer yet, because too few seeds have finished."
        if not comparison.tune:
            return self._of_selection() or self._of_contenders()
        if len(state.winners) == 1:
            (race,) = state.tunings.values()
            return f"With {' and '.join(comparison.tune)} tuned, {self._of_race(race)}"
        return f"With {' and '.join(comparison.tune)} tuned for each, {self._of_contenders()}"

    def _of_contenders(self) -> str:
        comparison = self._comparison
        if comparison.state.race:
            return self._of_race(comparison.state.race, comparison.tune)
        if comparison.asks_about_baseline and (found := comparison.differences()):
            return self._against_baselines(found)
        best, *others = sorted(comparison.samples, key=lambda own: -mean_of(comparison.samples[own]))
        if not others:
            return f"{self.name(best)} has {self._score(best)}."
        # The top two were picked by their scores, so the interval has to allow for every pair.
        lead = differences(
            comparison.samples, {best: others[:1]}, choices=math.comb(len(comparison.samples), 2)
        )
        highest = f"{self.name(best)} has the highest mean score, {mean_of(comparison.samples[best]):,.0f}."
        return f"{highest} {self._sentence('It', self.name(others[0]), lead[best])}"

    def name(self, configuration: Configuration, without: Collection[str] = ()) -> str:
        """What to call a configuration. Keys are left out only if the user has no name that needs them."""
        short, full = label_of(configuration, without), label_of(configuration)
        return self._rename(full if self._rename(short) == short and self._rename(full) != full else short)

    def _seeds(self, count: int) -> str:
        return counted(count, "fresh seed" if self._comparison.tune else "seed")

    def _score(self, configuration: Configuration) -> str:
        samples = self._comparison.samples[configuration]
        return f"a mean score of {mean_of(samples):,.0f}, on {self._seeds(len(samples))}"

    def doubts(self, race: Race) -> str:
        """What keeps the leader of a race from being called the best, if anything does."""
        verdicts = [race.verdict_on(own) for own in race.differences]
        if unsettled := verdicts.count(Verdict.OPEN) + verdicts.count(Verdict.UNDECIDED):
            return f"{counted(unsettled, 'other')} may be over {self._margin} better"
        if unclear := verdicts.count(Verdict.NOISE) + verdicts.count(Verdict.NO_INTERVAL):
            return f"the tuning could not tell it from {counted(unclear, 'other')}"
        return ""

    def _of_race(self, race: Race, without: Collection[str] = ()) -> str:
        assert race.leader
        name, score = self.name(race.leader, without), self._score(race.leader)
        verdicts = {race.verdict_on(own) for own in race.differences}
        but = f" But {doubts}." if (doubts := self.doubts(race)) else ""
        if twins := [self.name(own, without) for own in race.twins]:
            return f"{name} is identical to {listed(twins)}: they learn the very same weights, with {score}.{but}"
        if self._comparison.margin is None:
            return f"{name} has {score}.{but}"
        if doubts:
            return f"{name} leads with {score}, but {doubts}."
        if Verdict.NOT_HIGHER in verdicts:
            return f"{name} leads with {score}, and no other is more than {self._margin} better."
        return f"{name} is the best, with {score}."

    def _sentence(self, name: str, baseline: str, found: Difference) -> str:
        """One difference in words."""
        verdict, seeds, (mean, low, high) = found.verdict, self._seeds(found.seeds), found.interval

        def percent(value: float, sign: str = "") -> str:
            share = 100 * (value if sign else abs(value)) / found.baseline_mean
            return f"{share:{sign}.1f}" if abs(share) < 1 else f"{share:{sign},.0f}"

        if verdict == Verdict.IDENTICAL:
            return f"{name} is identical to {baseline}: the two learn the very same weights."
        if not found.seeds:
            return f"{name} has too few finished seeds yet to be compared with {baseline}."
        if verdict == Verdict.NO_INTERVAL or not found.baseline_mean:
            return f"{name} differs from {baseline} by {mean:+,.0f} points."
        if verdict in (Verdict.HIGHER, Verdict.LOWER):
            better, near, far = ("better", low, high) if mean > 0 else ("worse", high, low)
            size = f"{percent(mean)}% {better} than {baseline} ({percent(near)} to {percent(far)}%)"
            if found.seeds == 1:
                return f"{name} is {size}. With one seed, that is about these networks, not their settings."
            return f"{name} is {size}, on {seeds}."
        span = f"the difference is {percent(low, '+')} to {percent(high, '+')}%"
        if high - low > 2 * found.baseline_mean:
            span = "the interval is too wide to say anything"
        if verdict == Verdict.EQUIVALENT:
            return f"{name} is within {self._margin} of {baseline}: {span}, on {seeds}."
        yet = " yet" if verdict == Verdict.OPEN else ""
        sentence = f"{name} cannot be told from {baseline}{yet}: {span}, on {seeds}."
        if math.isfinite(found.seeds_needed):
            return f"{sentence} About {found.seeds_needed:,.0f} seeds would decide it."
        return sentence

    def _against_baselines(self, of_each: Differences) -> str:
        compared = [(own, found.baseline, found) for own, found in of_each.items() if found.baseline]
        if not compared:
            return (
                "There is no verdict, because no configuration has exactly one baseline with a finished run."
            )
        compared.sort(key=lambda each: -each[2].interval.mean if each[2].seeds else math.inf)
        has_one_baseline = (
            len({base for _, base, _ in compared}) == 1
        )  # Else short names would not say which is meant.
        sentences = []
        for own, base, found in compared:
            shared = (
                [*self._comparison.tune, *dict(set(own.keys) & set(base.keys))] if has_one_baseline else []
            )
            sentences.append(self._sentence(self.name(own, shared), self.name(base, shared), found))
        if len(sentences) <= _MOST_SENTENCES:
            return " ".join(sentences)
        verdicts = [found.verdict for _, _, found in compared]
        counts = f"Better: {verdicts.count(Verdict.HIGHER)}. Worse: {verdicts.count(Verdict.LOWER)}."
        opening = f"{len(compared)} configurations were compared with their baseline. {counts}"
        return f"{opening} Of all of them, this one does best: {sentences[0]}"

    def _of_selection(self) -> str | None:
        """How the winner of `td2048 select` did against its control, once both have been trained."""
        comparison, sweep = self._comparison, self._comparison.only_sweep
        by_identity = {
            run["id"]: own for run, own in zip(comparison.grid.runs, comparison.grid.of_runs, strict=True)
        }
        winner, control = (
            by_identity.get(identity_in(name or "") or "") for name in (sweep.winner, sweep.baseline)
        )
        if winner not in comparison.samples or control not in comparison.samples or not winner or not control:
            return None
        chose = f"The search chose {self.name(winner)}."
        if winner == control:
            return f"{chose} No other shapes of those sizes are left to compare it with."
        found = differences(
            comparison.samples, {own: [control] for own in comparison.samples if own != control}
        )[winner]
        return f"{chose} {self._sentence('It', f'{self.name(control)}, of equal memory and drawn at random', found)}"
