"""Keys that have no effect beside the other keys. They are allowed, so the plan only remarks on them."""

import operator
from collections.abc import Collection, Iterator, Sequence

from td2048.config.columns import key_columns
from td2048.config.keys import Options, RunConfig
from td2048.config.phases import BUDGET_KEYS, key_in, split_key


def why_idle(name: str, runs: Sequence[RunConfig]) -> str | None:
    """If a key has no effect on any of the runs, a sentence that says why."""
    number, key = split_key(name)
    when = RunConfig.conditions().get(key)
    # Later phases inherit every key but the length.
    phases = (
        phase for run in runs for phase in run.phases[number - 1 : number if key in BUDGET_KEYS else None]
    )
    if not when or not when.otherwise or any(phase.acts(key) for phase in phases):
        return None
    return f"{name} has no effect here: {when.otherwise}"


def remarks_on(given: Collection[str], runs: Sequence[RunConfig], options: Options) -> list[str]:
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


def _too_late(whole_run: RunConfig, number: int) -> Iterator[str]:
    """A warning for each setting that would first act after the end of the phase with this number."""
    run = whole_run.phases[number - 1]
    if not run.episodes:  # With a budget in moves, the number of games is not known beforehand.
        return
    first_games = {}  # For each setting, the number of games after which it first acts.
    if run.schedule.kind == "halve":
        first_games["schedule=halve"] = run.schedule.every
    if run.schedule.kind == "steps" and run.schedule.at:
        first_games["schedule=steps"] = run.schedule.at[0]
    # eval.every counts over all phases.
    for name in (
        ("tc_after", "tc_reset") if whole_run.later_phases else ("tc_after", "tc_reset", "eval.every")
    ):
        if games := operator.attrgetter(name)(run):
            first_games[f"{name}={games}"] = games
    for setting, games in first_games.items():
        if games >= run.episodes:
            yield (
                f"warning: {setting} never acts with {key_in(number, 'episodes')}={run.episodes}, "
                f"because it would first do so after {games:,} games"
            )
