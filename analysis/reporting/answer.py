"""The sentences with which a report opens: the answer to the question that its runs ask."""

import dataclasses
import math
from collections.abc import Sequence

from td2048.analysis.reporting.log_sentences import on_logs
from td2048.analysis.reporting.settling import time_of_auto_seeds, with_auto_seeds
from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.reporting.summary import Finding, summary
from td2048.analysis.reporting.wording import Wording, capitalised, joined
from td2048.analysis.tables.table import lines_of
from td2048.capacity import usable_cores
from td2048.config.identity import identity_in
from td2048.config.measures import SCORE, from_start, measure_in_words
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import Verdict, differences
from td2048.deciding.halving import RUNG_LENGTHS
from td2048.deciding.pairing import by_length, without
from td2048.deciding.sequential import Race
from td2048.deciding.trends import Trend
from td2048.display.forecast import Forecast, Work
from td2048.units import listed, short_count, with_and

_MOST_LINES = 3
_MOST_SENTENCES = 3
_LONGER = (1, 3, 9)  # The lengths to try if a gap is closing, as multiples of the present one.


def _fit(sentences: Sequence[str]) -> bool:
    return len(lines_of(" ".join(sentences))) <= _MOST_LINES


class Answer:
    """Puts a comparison into words. `command` is that of its sweep, if it has exactly one.

    Attributes:
        text: The answer, in at most three lines of a terminal.
        more: The sentences that go with it, but did not fit.
        next_command: If it rests on single seeds, the command that would settle it.
        tells_every_verdict: Whether it leaves none of the differences from a baseline to the table.
    """

    def __init__(self, comparison: StoredComparison, words: Wording, command: str) -> None:
        self._comparison = comparison
        self._words = words
        self._has_cautioned = False
        self.tells_every_verdict = True
        self.next_command = ""
        chosen, control = self._of_selection()
        sentences = on_logs(comparison.log_checks, words) if comparison.log_checks else []
        if not comparison.asks_only_about_logs:
            sentences += [chosen, *self._answer(), control]
        if self._has_cautioned:
            sentences.append(f"To see whether it lasts, {self._longer_sweep()}.")
        if comparison.searched_sides and comparison.samples:
            sentences.append(self._keys_that_mattered())
        if self._needs_seeds() and not comparison.log_checks:
            self.next_command = with_auto_seeds(command, comparison)
            sentences.append(self._how_to_settle())
        sentences = list(filter(None, sentences))
        count = next(count for count in range(len(sentences), 0, -1) if count == 1 or _fit(sentences[:count]))
        self.text, self.more = " ".join(sentences[:count]), " ".join(sentences[count:])

    def _answer(self) -> list[str]:
        """Its sentences, with the most important first."""
        comparison = self._comparison
        if reason := self._why_none():
            return [reason]
        groups = comparison.ranked()
        if comparison.grid.varying == comparison.lengths and 1 < len(groups) == len(comparison.samples):
            means = [
                f"{self._words.mean(own)} after {comparison.length_in_words([own])}" for (own,) in groups
            ]
            return [f"The {self._words.measure}{from_start(comparison.starts)} is {joined(means)}."]
        if comparison.has_chosen_baseline and comparison.differences():
            return self._against_baselines()
        return [
            sentence for group in reversed(groups) for sentence in self._of_best(group, group is groups[-1])
        ]

    def _why_none(self) -> str:
        comparison, state = self._comparison, self._comparison.state
        if comparison.has_only_diverged:
            return "The weights of every run diverged, so none is the best. Try a lower alpha."
        if not comparison.all_samples:
            return "No run has finished."
        if comparison.tune and not comparison.has_tuned:
            return "There is no answer yet, because the tuning has not ended."
        if not comparison.samples or (
            state.needed and not any(each.seeds for each in state.differences.values())
        ):
            return "There is no answer yet, because too few seeds have finished."
        return ""

    def _opening(self, configurations: Sequence[Configuration] = (), names_measure: bool = False) -> str:
        """The start of a sentence, with what its verdict holds for."""
        comparison, parts = self._comparison, []
        if length := comparison.length_in_words(configurations):
            parts.append(f"after {length}")
        if comparison.starts:
            parts.append(f"in test games{from_start(comparison.starts)}")
        if comparison.tune:
            has_sides = any(len(group) > 1 for group in comparison.ranked())
            parts.append(f"with {with_and(comparison.tune)} tuned{' for each' if has_sides else ''}")
            if comparison.chosen_by != comparison.measure:
                parts[-1] += f" by the {measure_in_words(comparison.chosen_by)}"
        if names_measure and comparison.measure != SCORE:
            parts.append(f"judged by the {self._words.measure}")
        return capitalised("".join(f"{part}, " for part in parts))

    def _needs_seeds(self) -> bool:
        """Whether some runs of ours have no verdict only because they have one seed."""
        comparison = self._comparison
        tunings = (found for race in comparison.state.tunings.values() for found in race.differences.items())
        has_rivals = comparison.grid.varying != comparison.lengths
        return bool(comparison.samples and has_rivals) and any(
            found.verdict == Verdict.NO_INTERVAL and own.keys and found.baseline and found.baseline.keys
            for own, found in (*comparison.differences().items(), *tunings)
        )

    @property
    def without_advice(self) -> str:
        """The text for a place that does not show `next_command`."""
        return self.text.removesuffix(self._how_to_settle()).rstrip()

    def _how_to_settle(self) -> str:
        if not self.next_command:
            return "To settle it, train each with several seeds."
        return f"This would settle it, in {time_of_auto_seeds(self._comparison)}:"

    def _keys_that_mattered(self) -> str:
        effects = [side.effects() for side in self._comparison.searched_sides]
        tested = [key for key in self._comparison.tune if any(key in each for each in effects)]
        clear = [key for key in tested if any(each[key].is_clear for each in effects if key in each)]
        if not tested:
            return "The trials are too few to say which keys mattered."
        parts = [f"{with_and(clear)} mattered"] if clear else []
        if unclear := [key for key in tested if key not in clear]:
            parts.append(f"{with_and(unclear)} showed no clear effect")
        return f"After {RUNG_LENGTHS[0]}, {', but '.join(parts)}."

    def _caution(self, own: Configuration, rival: Configuration, is_ahead: bool, name: str = "") -> str:
        gap = self._comparison.leads.gap(own, rival)
        if not gap or gap.trend != Trend.CLOSING:
            return ""
        self._has_cautioned = True
        return self._words.closing(gap, is_ahead, name)

    def _longer_sweep(self) -> str:
        comparison = self._comparison
        longest = comparison.ranked()[-1]
        records = [entry.record for entry in comparison.leads.entries_of(longest) if entry.record]
        if len({record.run.length for record in records}) > 1 or any(each.run.phases[1:] for each in records):
            return "train for longer"
        budget = records[0].run.first.budget
        chains = [
            [
                Work(
                    dataclasses.replace(
                        record.run, phases=(record.run.first.with_length(budget.limit * times),)
                    ),
                    saved=budget.limit if "weights.npz" in record.files else 0,
                )
                for times in _LONGER[1:]
            ]
            for record in records
        ]
        time = Forecast(records).time_of(chains, usable_cores())
        lengths = ",".join(short_count(budget.limit * times) for times in _LONGER)
        return f"use {budget.key}={lengths} ({time}{', without the tuning' if comparison.tune else ''})"

    def _of_best(self, group: Sequence[Configuration], is_longest: bool) -> list[str]:
        """The best of the configurations of one length, which are given best first."""
        comparison, words, state = self._comparison, self._words, self._comparison.state
        best, *rivals = group
        hidden = comparison.lengths
        race = next((race for race in comparison.races if race.leader in group), None)
        if race and rivals:
            hidden = [*hidden, *comparison.tune]
        elif not rivals and comparison.chosen_by == comparison.measure:
            race = next((race for race in state.tunings.values() if race.leader == best), None)
        others = []
        if race and race.leader:
            best, rivals = race.leader, [own for own in (*group, *race.differences) if own != race.leader]
            first = self._of_race(race, race.leader, hidden)
        elif rivals:
            # The top two were picked by their scores, so the interval has to allow for every pair.
            lead = differences(
                comparison.samples,
                {best: rivals[:1]},
                comparison.measure,
                math.comb(len(group), 2),
                comparison.chance,
            )
            first = f"{words.name(best, hidden)} has the highest {words.measure}, {words.mean(best)}."
            others = [words.sentence("It", words.name(rivals[0], hidden), lead[best])]
        else:
            first = f"{words.name(best, hidden)} has {words.result(best)}."
        for rival in rivals[:_MOST_SENTENCES] if is_longest else ():
            is_meant = not race and rival == rivals[0]
            if caution := self._caution(best, rival, True, "" if is_meant else words.name(rival, hidden)):
                others.append(caution)
                break
        return [self._opening(group[:2]) + first, *others]

    def _of_race(self, race: Race, leader: Configuration, hidden: Sequence[str]) -> str:
        words = self._words
        name, result = words.name(leader, hidden), words.result(leader)
        but = f" But {doubts}." if (doubts := words.doubts(race)) else ""
        if twins := [words.name(own, hidden) for own in race.twins]:
            return f"{name} is identical to {listed(twins)}: they learn the very same weights. Each has {result}.{but}"
        if not self._comparison.adds_seeds:
            return f"{name} has {result}.{but}"
        if doubts:
            return f"{name} leads with {result}, but {doubts}."
        if {Verdict.NOT_HIGHER, Verdict.DROPPED} & set(map(race.verdict_on, race.differences)):
            return f"{name} leads with {result}, and no other is more than {words.margin_in(race)} better."
        return f"{name} is the best, with {result}."

    def _against_baselines(self) -> list[str]:
        comparison = self._comparison
        of_each = comparison.differences()
        findings = {
            own: Finding(own, found.baseline, found) for own, found in of_each.items() if found.baseline
        }
        if not findings:
            return [
                "There is no verdict, because no configuration has exactly one baseline with a finished run."
            ]
        of_lengths = [[findings[own] for own in group] for group in by_length(findings, comparison.lengths)]
        # A story is the findings on one pair of settings, from the shortest length on.
        stories: dict[Configuration, list[Finding]] = {}
        for finding in (finding for of_length in of_lengths for finding in of_length):
            stories.setdefault(without(finding.own, [*comparison.tune, *comparison.lengths]), []).append(
                finding
            )
        by_lead = sorted(
            stories.values(),
            key=lambda story: -story[-1].found.interval.mean if story[-1].found.seeds else math.inf,
        )
        has_one_baseline = all(len({each.baseline for each in of_length}) == 1 for of_length in of_lengths)
        opening = self._opening(
            [*findings, *(each.baseline for each in findings.values())], names_measure=True
        )
        told = [
            self._story(story, has_one_baseline, len(of_lengths) > 1) for story in by_lead[:_MOST_SENTENCES]
        ]
        sentences = [opening + told[0], *told[1:]]
        if len(by_lead) == 1 or (len(told) == len(by_lead) and _fit(sentences)):
            self.tells_every_verdict = len(findings) == len(of_each)
            cautions = [self._caution_on(story[-1], len(by_lead) > 1) for story in by_lead]
            return [*sentences, *cautions]
        self.tells_every_verdict = False
        longest = of_lengths[-1]
        opening = self._opening([own for each in longest for own in each[:2]], names_measure=True)
        for most in range(len(longest), -1, -1):  # The last is taken even if it does not fit.
            if _fit([text := summary(comparison, self._words, longest, opening, most)]):
                break
        clear = (story[-1] for story in by_lead if story[-1].found.verdict in (Verdict.HIGHER, Verdict.LOWER))
        caution = next(filter(None, (self._caution_on(finding, True) for finding in clear)), "")
        return [text, caution]

    def _caution_on(self, finding: Finding, names_it: bool) -> str:
        own, baseline, found = finding
        name = self._words.name(own, [*self._comparison.tune, *self._comparison.lengths]) if names_it else ""
        return self._caution(own, baseline, found.interval.mean > 0, name)

    def _story(self, story: Sequence[Finding], has_one_baseline: bool, names_lengths: bool) -> str:
        comparison, words = self._comparison, self._words
        own, baseline, found = story[-1]
        # With several baselines, names without the keys that the two share would not say which is meant.
        shared = dict(set(own.keys) & set(baseline.keys)) if has_one_baseline else {}
        hidden = [*comparison.tune, *comparison.lengths, *shared]
        name, baseline_name = words.name(own, hidden), words.name(baseline, hidden)
        if not names_lengths:
            return words.sentence(name, baseline_name, found)
        parts = [
            words.at_length(
                comparison.length_in_words([each.own]), each.found, "" if place else baseline_name
            )
            for place, each in enumerate(story)
        ]
        return f"{name} is {joined(parts)}."

    def _of_selection(self) -> tuple[str, str]:
        """What `td2048 select` has chosen, and what it compares that with."""
        comparison, sweep = self._comparison, self._comparison.only_sweep
        by_identity = {run.get("id"): own for run, own in comparison.grid.runs_and_configurations}
        winner, control = (
            by_identity.get(identity_in(name or "") or "") for name in (sweep.winner, sweep.control)
        )
        if not winner or not control:
            return "", ""
        chose = f"The search chose {self._words.name(winner)}."
        if winner == control:
            return chose, "No other shapes of those sizes are left."
        return chose, f"The control is {self._words.name(control)}, of equal memory and drawn at random."
