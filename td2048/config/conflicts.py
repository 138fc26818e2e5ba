"""Keys that are each allowed, but contradict each other or come to nothing.

A contradiction is refused. A key that has no effect is allowed, and the plan only remarks on it.
"""

import itertools
import operator
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, NoReturn

from td2048.config.key_names import BUDGET_KEYS, key_columns, key_in, split_key
from td2048.config.keys import Phase
from td2048.config.options import Options
from td2048.config.schema import format_value
from td2048.errors import InputError

if TYPE_CHECKING:
    from td2048.config.run import Run


def refuse_conflicts(phase: Phase) -> None:
    """Raise InputError if two keys of a phase contradict each other."""

    def refuse(first: str, second: str, reason: str) -> NoReturn:
        one, other = (f"{name}={format_value(phase.flat()[name])}" for name in (first, second))
        raise InputError(f"{one} does not combine with {other}: {reason}")

    if phase.lam and phase.n_step > 1:
        refuse("lam", "n_step", "both set the target. To cut a forward lambda-return off, use horizon")
    if phase.n_step > 1 and phase.next_move == "best" and phase.acts("next_move"):
        refuse("next_move", "n_step", "the rewards of several steps are those of the moves that were played")
    if phase.mode == "q" and phase.pattern.symmetric:
        reason = (
            "a move's value changes when the board is turned. "
            "Use pattern=szubert_17x4, or pattern.symmetric=false"
        )
        refuse("mode", "pattern.symmetric", reason)
    if phase.tc_after and phase.optimizer == "tc":
        refuse("tc_after", "optimizer", "it switches from td to tc, so leave optimizer out")
    if phase.promotion and not phase.stages:
        refuse("promotion", "stages", "promotion needs stages, such as stages=[16384]")
    if phase.carousel and not phase.stages:
        refuse("carousel", "stages", "a carousel needs stages, such as stages=[16384]")
    if phase.init and phase.v_init:
        refuse("init", "v_init", "both set the starting weights, so give only one")
    if phase.moves and phase.episodes not in (None, Phase.episodes):
        refuse("moves", "episodes", "both set the length of training, so give only one budget")
    if not phase.moves and phase.episodes is None:
        refuse("episodes", "moves", "a run needs one of them as its budget")
    if phase.eval.every and not phase.eval.games:
        refuse("eval.every", "eval.games", "a test needs at least one game")
    if phase.tc_reset and not phase.uses_tc:
        refuse("tc_reset", "optimizer", "only tc has sums to reset, so add optimizer=tc")
    if phase.batch > 1 and phase.forward:
        refuse("batch", "update", "a batch is learned from after its games have ended, so only backward")
    if phase.params and not phase.idea:
        raise InputError(f"params.{phase.params[0][0]} is a setting of an idea; give one with idea=FILE")


def refuse_conflicts_of_run(phases: Sequence[Phase]) -> None:
    """The same for what only all phases together can show."""
    if phases[0].episodes == 0:
        raise InputError("episodes=0 must be at least 1. Only a later phase may have no games")
    for number, (before, phase) in enumerate(itertools.pairwise(phases), 2):
        if phase.stages[: len(before.stages)] != before.stages:
            raise InputError(
                f"phase{number}.stages must begin with {format_value(before.stages)}: "
                "a phase can only add stages after those that it has"
            )
        if before.stages and phase.promotion != before.promotion:
            raise InputError(f"phase{number}.promotion cannot change once the network has stages")
    tests = phases[0].eval
    tested = phases if tests.every else phases[-1:]
    if tests.downgrade_repeat and not all(tests.downgrade or phase.downgrade for phase in tested):
        raise InputError(
            "eval.downgrade_repeat=true does not combine with eval.downgrade=null: "
            "give the tile from which on to downgrade"
        )


def why_idle(name: str, runs: Sequence["Run"]) -> str | None:
    """If a key has no effect on any of the runs, a sentence that says why."""
    number, key = split_key(name)
    when = Phase.conditions().get(key)
    # Later phases inherit every key but the length.
    phases = (
        phase for run in runs for phase in run.phases[number - 1 : number if key in BUDGET_KEYS else None]
    )
    if not when or not when.otherwise or any(phase.acts(key) for phase in phases):
        return None
    return f"{name} has no effect here: {when.otherwise}"


def remarks_on(given: Collection[str], runs: Sequence["Run"], options: Options) -> list[str]:
    """A line on each of the `given` keys that has no effect, and on each setting that comes too late to act."""
    notes = [f"note: {reason}" for name in key_columns(given) if (reason := why_idle(name, runs))]
    for name, when in options.conditions().items():
        if name in given and not options.acts(name):
            notes.append(f"note: {name} has no effect here: {when.otherwise}")
    warnings = dict.fromkeys(
        warning
        for run in runs
        for number in range(1, len(run.phases) + 1)
        for warning in _too_late(run, number)
    )
    return [*notes, *warnings]


def _too_late(run: "Run", number: int) -> Iterator[str]:
    """A warning for each setting that would first act after the end of the phase with this number."""
    phase = run.phases[number - 1]
    if not phase.episodes:  # With a budget in moves, the number of games is not known beforehand.
        return
    first_games = {}  # For each setting, the number of games after which it first acts.
    if phase.schedule.kind == "halve":
        first_games["schedule=halve"] = phase.schedule.every
    if phase.schedule.kind == "steps" and phase.schedule.at:
        first_games["schedule=steps"] = phase.schedule.at[0]
    # eval.every counts over all phases.
    for name in ("tc_after", "tc_reset") if run.phases[1:] else ("tc_after", "tc_reset", "eval.every"):
        if games := operator.attrgetter(name)(phase):
            first_games[f"{name}={games}"] = games
    for setting, games in first_games.items():
        if games >= phase.episodes:
            yield (
                f"warning: {setting} never acts with {key_in(number, 'episodes')}={phase.episodes}, "
                f"because it would first do so after {games:,} games"
            )
