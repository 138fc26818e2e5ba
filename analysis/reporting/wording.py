"""The parts of a report's sentences: names, results and differences in words. `answer.py` chooses what to say."""

import math
from collections.abc import Callable, Collection, Sequence

from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.config.measures import SCORE, measure_in_words, tile_of, value_as_text
from td2048.deciding.configurations import Configuration, label_of
from td2048.deciding.differences import Difference, Verdict, negligible
from td2048.deciding.samples import mean_of
from td2048.deciding.sequential import Race
from td2048.deciding.trends import Gap
from td2048.units import counted


def _percent(fraction: float, sign: str = "") -> str:
    """Without the percent sign. With `sign=""`, a negative fraction loses its sign."""
    share = 100 * (fraction if sign else abs(fraction))
    return f"{share:{sign}.1f}" if abs(share) < 1 else f"{share:{sign},.0f}"


def _as_float(number: str) -> float:
    return float(number.replace(",", ""))


def capitalised(text: str) -> str:
    """The text with a capital at its start. Unlike `str.capitalize`, this leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def joined(parts: Sequence[str]) -> str:
    """Parts of a sentence: "a, b, and c"."""
    return ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


class Wording:
    """Words for one comparison. `rename` gives a label the user's names."""

    def __init__(self, comparison: StoredComparison, rename: Callable[[str], str]) -> None:
        self._comparison = comparison
        self.renamed = rename
        self._is_rate = comparison.measure != SCORE
        self.measure = measure_in_words(comparison.measure)

    def margin(self, baseline_mean: float) -> str:
        """The size below which a difference from such a baseline does not matter, such as "5%" or "0.3 points"."""
        experiment, measure = self._comparison.experiment, self._comparison.chosen_by
        margin = experiment.question.margin if experiment else None
        if measure == SCORE:
            return f"{100 * negligible(1, measure, margin):g}%"
        return f"{100 * negligible(baseline_mean, measure, margin):.2g} points"

    def margin_in(self, race: Race) -> str:
        """The same for the leader of a race."""
        means = (found.baseline_mean for found in race.differences.values() if found.baseline == race.leader)
        return self.margin(next(means, math.nan))

    def name(self, configuration: Configuration, without: Collection[str] = ()) -> str:
        """What to call a configuration. Keys are left out only if the user has no name that needs them."""
        short, full = label_of(configuration, without), label_of(configuration)
        return self.renamed(full if self.renamed(short) == short and self.renamed(full) != full else short)

    def seeds(self, count: int) -> str:
        """Such as "4 seeds"."""
        return counted(count, "fresh seed" if self._comparison.tune else "seed")

    def mean(self, configuration: Configuration) -> str:
        """A configuration's score or rate."""
        measure = self._comparison.measure
        return value_as_text(mean_of(self._comparison.samples[configuration], measure), measure)

    def result(self, configuration: Configuration) -> str:
        """Such as "a mean score of 1,000, on 4 seeds"."""
        mean, seeds = self.mean(configuration), self.seeds(len(self._comparison.samples[configuration]))
        if self._is_rate:
            return f"{tile_of(self._comparison.measure)} in {mean} of its games, on {seeds}"
        return f"a mean score of {mean}, on {seeds}"

    def doubts(self, race: Race) -> str:
        """What keeps the leader of a race from being called the best, if anything does."""
        verdicts = [race.verdict_on(own) for own in race.differences]
        if unsettled := verdicts.count(Verdict.OPEN) + verdicts.count(Verdict.UNDECIDED):
            return f"{counted(unsettled, 'other')} may be over {self.margin_in(race)} better"
        if unclear := verdicts.count(Verdict.NOISE) + verdicts.count(Verdict.NO_INTERVAL):
            return f"the tuning could not tell it from {counted(unclear, 'other')}"
        return ""

    def _number(self, value: float, found: Difference, sign: str = "") -> str:
        """A difference of scores in percent of the baseline's, or one of rates in percentage points."""
        return (
            f"{100 * (value if sign else abs(value)):{sign}.1f}"
            if self._is_rate
            else _percent(value / found.baseline_mean, sign)
        )

    @property
    def _unit(self) -> str:
        return " points" if self._is_rate else "%"

    def _size(self, found: Difference) -> str:
        mean = found.interval.mean
        return f"{self._number(mean, found)}{self._unit} {'better' if mean > 0 else 'worse'}"

    def sizes(self, differences: Sequence[Difference]) -> str:
        """Such as "-12%", or for several differences "-12 to -8%"."""
        if not self._is_rate and not all(found.baseline_mean for found in differences):
            return self._plain_difference(differences[0])
        numbers = sorted(
            (self._number(found.interval.mean, found, "+") for found in differences), key=_as_float
        )
        return f"{' to '.join(dict.fromkeys([numbers[0], numbers[-1]]))}{self._unit}"

    def _bounds(self, found: Difference) -> str:
        _, low, high = found.interval
        if found.verdict in (Verdict.HIGHER, Verdict.LOWER):
            near, far = sorted((low, high), key=abs)
            return f"{self._number(near, found)} to {self._number(far, found)}{self._unit}"
        return f"{self._number(low, found, '+')} to {self._number(high, found, '+')}{self._unit}"

    def _has_interval(self, found: Difference) -> bool:
        return not math.isnan(found.interval.low) and (self._is_rate or found.baseline_mean != 0)

    def _is_too_wide(self, found: Difference) -> bool:
        """Whether an interval includes zero, and is so wide that its numbers would only confuse."""
        is_wide = found.interval.high - found.interval.low > 2 * (1 if self._is_rate else found.baseline_mean)
        return is_wide and found.verdict not in (Verdict.HIGHER, Verdict.LOWER)

    def _plain_difference(self, found: Difference) -> str:
        return f"{value_as_text(found.interval.mean, self._comparison.measure, '+').removesuffix('%')} points"

    def _lead(self, found: Difference) -> tuple[str, str]:
        """Words that say who is in front without saying who is better: "2% ahead", and the "of" that may follow."""
        mean = found.interval.mean
        if not mean:
            return "level", "with"
        size = f"{self._number(mean, found)}{self._unit}" if self._is_rate or found.baseline_mean else "far"
        return (f"{size} ahead", "of") if mean > 0 else (size, "behind")

    def sentence(self, name: str, baseline: str, found: Difference) -> str:
        """One difference as a sentence."""
        verdict, seeds = found.verdict, self.seeds(found.seeds)
        if verdict == Verdict.IDENTICAL:
            return f"{name} is identical to {baseline}: the two learn the very same weights."
        if not found.seeds:
            return f"{name} has too few finished seeds yet to be compared with {baseline}."
        if verdict == Verdict.NO_INTERVAL:
            return f"{name} is {' '.join(self._lead(found))} {baseline}, but with one seed that may be luck."
        if not self._has_interval(found):
            return f"{name} differs from {baseline} by {self._plain_difference(found)}."
        if verdict in (Verdict.HIGHER, Verdict.LOWER):
            size = f"{self._size(found)} than {baseline} ({self._bounds(found)})"
            return f"{name} is {size}, on {seeds}."
        span = f"the difference is {self._bounds(found)}"
        if self._is_too_wide(found):
            span = "the interval is too wide to say anything"
        if verdict == Verdict.EQUIVALENT:
            return f"{name} is within {self.margin(found.baseline_mean)} of {baseline}: {span}, on {seeds}."
        yet = " yet" if verdict == Verdict.OPEN else ""
        sentence = f"{name} cannot be told from {baseline}{yet}: {span}, on {seeds}."
        if math.isfinite(found.seeds_needed):
            return f"{sentence} About {found.seeds_needed:,.0f} seeds would settle it."
        return sentence

    def at_length(self, length: str | None, found: Difference, baseline: str = "") -> str:
        """One of a list of differences, such as "5% better than BASELINE after 1M moves (1 to 8%, on 4 seeds)"."""
        details = ""
        if found.verdict == Verdict.IDENTICAL:
            how, link = "identical", "to"
        elif not found.seeds:
            how, link = "not yet compared", "with"
        elif found.verdict == Verdict.NO_INTERVAL:
            how, link = self._lead(found)
            details = " (on one seed, so it may be luck)"
        elif not self._has_interval(found):
            how, link = f"{self._plain_difference(found)} away", "from"
        else:
            bounds = (
                "too wide an interval to say anything" if self._is_too_wide(found) else self._bounds(found)
            )
            details = f" ({bounds}, on {self.seeds(found.seeds)})"
            how, link = "not clearly different", "from"
            if found.verdict == Verdict.EQUIVALENT:
                how, link = f"within {self.margin(found.baseline_mean)}", "of"
            elif found.verdict in (Verdict.HIGHER, Verdict.LOWER):
                how, link = self._size(found), "than"
        return f"{how}{f' {link} {baseline}' if baseline else ''} after {length}{details}"

    def closing(self, gap: Gap, is_ahead: bool, other: str = "") -> str:
        """The caution for a gap that is closing. Training games need not agree with the tests on who `is_ahead`."""
        to_whom = f" to {other}" if other else ""
        if (gap.late > 1) == is_ahead and not self._is_rate:
            return f"But the gap{to_whom} is closing: a third of the way it was {_percent(gap.early - 1)}%."
        early, late = (_percent(ratio - 1, "+") for ratio in (gap.early, gap.late))
        scores = f"in training scores it was {early}% a third of the way, and {late}% at the end"
        return f"But the gap{to_whom} is closing: {scores}."
