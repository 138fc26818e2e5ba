"""The time of a sweep: the rough model, corrected by how far it was off for the most similar earlier runs."""

import statistics
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from td2048.config.run import Run
from td2048.display import rough_model
from td2048.storage.provenance import cpu_name
from td2048.storage.run_record import RunRecord
from td2048.units import rough_duration

_START_AND_REPORT_SECONDS = 9
_DOUBT_OF_GAMES = 2  # With a budget in games, the moves may be so many times more, or fewer, than expected.
_LEAST_TIMED_SECONDS = 0.2  # A shorter time says little about a speed.

Traits = tuple[Hashable, ...]  # What makes runs similar, the most important first.


@dataclass(frozen=True)
class Span:
    """The least and the most seconds that something is expected to take."""

    least: float
    most: float

    def __str__(self) -> str:
        least, most = rough_duration(self.least), rough_duration(self.most)
        if least == most:
            return f"about {most}"
        number, _, unit = least.partition(" ")
        return f"{number if most.endswith((unit, f'{unit}s')) else least} to {most}"


class Work(NamedTuple):
    """The last phase of a run with its tests, so many times. `saved` is the part of its budget that is trained."""

    run: Run
    saved: int = 0
    times: int = 1


class _Corrections:
    """The factors by which one figure of the model was off."""

    def __init__(self) -> None:
        self._factors: dict[Traits, list[float]] = defaultdict(list)

    def add(self, traits: Traits, measured: float, modelled: float) -> None:
        for shared in range(1, len(traits) + 1):
            self._factors[traits[:shared]].append(measured / modelled)

    def factor_for(self, traits: Traits) -> float:
        """The median among the runs that share the most traits. The trait None stands for built-in code."""
        for shared in (*(traits[:count] for count in range(len(traits), 0, -1)), (None,)):
            if shared in self._factors:
                return statistics.median(self._factors[shared])
        return 1.0


def _of_training(run: Run) -> Traits:
    phase = run.last
    # A phase without games takes only the time of its edits, and says nothing about any other.
    code = run.contents.ideas[-1] if phase.budget.limit else (run.contents.ideas[-1], "only edits")
    return code, phase.pattern.tuples, phase.mode, phase.uses_tc, phase.threads, phase.params


def _of_tests(run: Run) -> Traits:
    return run.contents.player, run.pattern.tuples, run.first.mode, run.eval.depth, run.eval


def _of_strength(run: Run) -> Traits:
    phase = run.last
    return (
        (phase.board, phase.pattern.tuples, run.contents.init),
        phase.uses_tc,
        phase.alpha,
        phase.budget,
        run.eval,
    )


class Forecast:
    """What finished runs say about others. Their speeds count only if they had this machine's kind of CPU."""

    def __init__(self, earlier: Iterable[RunRecord]) -> None:
        self._training_speed = _Corrections()
        self._test_speed = _Corrections()
        self._training_moves = _Corrections()
        self._test_moves = _Corrections()
        for record in earlier:
            if record.is_finished and record.train_moves:
                self._learn_from(record, record.train_moves)

    def _learn_from(self, record: RunRecord, train_moves: int) -> None:
        run, strength = record.run, _of_strength(record.run)
        if run.last.episodes:
            self._training_moves.add(strength, train_moves, sum(rough_model.moves_of_phases(run)))
        if record.eval_moves:
            modelled = run.eval.games * rough_model.test_game_moves(run.first, train_moves)
            self._test_moves.add(strength, record.eval_moves, modelled)
        if (record.provenance or {}).get("cpu") != cpu_name():
            return
        seconds = (record.train_seconds or 0) - (record.earlier_seconds or 0)
        is_timed = record.earlier_seconds is not None or len(run.phases) == 1  # Format 4 has only the total.
        if is_timed and seconds > _LEAST_TIMED_SECONDS:
            moves = record.trained_in_last_phase[1] if run.last.budget.limit else 0
            modelled = rough_model.training_seconds(run.last, max(moves, 1))
            self._training_speed.add(_of_training(run), seconds, modelled)
        if (seconds := record.eval_seconds or 0) > _LEAST_TIMED_SECONDS and record.eval_moves:
            modelled = record.eval_moves * rough_model.test_move_seconds(run.first)
            self._test_speed.add(_of_tests(run), seconds, modelled)

    def seconds_of(self, work: Work, doubt: float = 1) -> float:
        """The time of one run. If it has a budget in games, their moves are multiplied by `doubt`."""
        run, phase = work.run, work.run.last
        strength = _of_strength(run)
        *earlier, own = rough_model.moves_of_phases(run)
        saved = rough_model.moves_after(
            phase, work.saved, rough_model.moves_before_run(run.first) + sum(earlier)
        )
        more = self._training_moves.factor_for(strength) * doubt if phase.episodes else 1
        machine = self._training_speed.factor_for(_of_training(run))
        training = rough_model.training_seconds(phase, max((own - saved) * more, 1)) * machine

        game = rough_model.test_game_moves(run.first, sum(earlier) + own * more)
        games = own / rough_model.test_game_moves(run.first, own) if phase.moves else phase.episodes or 0
        # Tests during training are played by a weaker network, whose games are shorter.
        tests = (not run.contents.is_trunk) + (0.7 * games / run.eval.every if run.eval.every else 0)
        test_moves = tests * run.eval.games * game * self._test_moves.factor_for(strength)
        machine = self._test_speed.factor_for(_of_tests(run))
        testing = test_moves * rough_model.test_move_seconds(run.first) * machine
        return training + testing + rough_model.bookkeeping_seconds(run)

    def seconds_in_all(self, chains: Sequence[Sequence[Work]], at_once: int, doubt: float = 1) -> float:
        """The time of a whole command. The runs of a chain take turns, and each goes on from the one before."""
        total = longest = 0.0
        for chain in chains:
            saved, of_chain = 0, 0.0
            for work in chain:
                of_chain += self.seconds_of(work._replace(saved=max(saved, work.saved)), doubt)
                saved = work.run.last.budget.limit
            total += of_chain * chain[0].times
            longest = max(longest, of_chain)
        return _START_AND_REPORT_SECONDS + max(total / at_once, longest)

    def time_of(self, chains: Sequence[Sequence[Work]], at_once: int) -> Span:
        """The same as a range, since it is not known beforehand how long games will get."""
        doubts = (1 / _DOUBT_OF_GAMES, _DOUBT_OF_GAMES)
        return Span(*(self.seconds_in_all(chains, at_once, doubt) for doubt in doubts))
