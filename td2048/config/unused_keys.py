"""Keys that have no effect beside the other keys. They are allowed, so the plan only remarks on them."""

import operator
from collections.abc import Collection, Iterator, Sequence

from td2048.config.key_names import BUDGET_KEYS, key_columns, key_in, split_key
from td2048.config.keys import Phase
from td2048.config.options import Options
from td2048.config.run import Run


def why_idle(name: str, runs: Sequence[Run]) -> str | None:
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


def remarks_on(given: Collection[str], runs: Sequence[Run], options: Options) -> list[str]:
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


def _too_late(run: Run, number: int) -> Iterator[str]:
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
