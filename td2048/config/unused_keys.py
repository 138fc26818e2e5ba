"""Keys that have no effect beside the other keys. They are allowed, so the plan only remarks on them."""

import operator
from collections.abc import Callable, Collection, Iterator, Sequence

from td2048.config.columns import key_columns
from td2048.config.keys import Options, RunConfig
from td2048.config.phases import BUDGET_KEYS, key_in, split_key

# For each such key: whether it has an effect on a run, and what to say if it has none.
_CONDITIONS: dict[str, tuple[Callable[[RunConfig], object], str]] = {
    "episodes": (lambda run: not run.moves, "moves sets the length of training in its place"),
    "horizon": (lambda run: run.forward and run.lam, "it needs update=forward and a lam above 0"),
    "tc_alpha": (lambda run: run.tc_after, "it is the alpha after tc_after, which is not set"),
    "downgrade_gap": (
        lambda run: run.downgrade,
        "it needs a tile to downgrade from, such as downgrade=16384",
    ),
    "asynchronous": (lambda run: run.asynchronous, "it needs several threads and a batch, such as batch=8"),
    "eval.cutoff": (lambda run: run.eval.depth > 2, "it needs an eval.depth of 3 or more"),
}


def remarks_on(given: Collection[str], runs: Sequence[RunConfig], options: Options) -> list[str]:
    """A line on each of the `given` keys that has no effect, and on each setting that comes too late to act."""
    notes = []
    for name in key_columns(given):
        number, key = split_key(name)
        if key in _CONDITIONS:
            has_effect, reason = _CONDITIONS[key]
            # Later phases inherit every key but the length.
            end = number if key in BUDGET_KEYS else None
            if not any(has_effect(phase) for run in runs for phase in run.phases[number - 1 : end]):
                notes.append(f"note: {name} has no effect: {reason}")
    if options.seeds != "auto":
        notes += [
            f"note: {name} has no effect: it needs seeds=auto"
            for name in ("margin", "max_seeds")
            if name in given
        ]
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
