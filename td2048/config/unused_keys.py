"""Keys that were given, but have no effect beside the other keys. They are allowed, so they get a note."""

from collections.abc import Callable, Collection, Sequence

from td2048.config.keys import RunConfig

# For each such key: whether it has an effect on a run, and what to say if it has none.
_CONDITIONS: dict[str, tuple[Callable[[RunConfig], object], str]] = {
    "episodes": (lambda run: not run.moves, "moves sets the length of training in its place"),
    "horizon": (lambda run: run.forward and run.lam, "it needs update=forward and a lam above 0"),
    "tc_alpha": (lambda run: run.tc_after, "it is the alpha after tc_after, which is not set"),
    "eval.cutoff": (lambda run: run.eval.depth > 2, "it needs an eval.depth of 3 or more"),
}


def unused_keys(given: Collection[str], runs: Sequence[RunConfig]) -> list[str]:
    """A sentence on each of the `given` keys that has no effect on any of the runs."""
    return [
        f"{name} has no effect: {reason}"
        for name, (has_effect, reason) in _CONDITIONS.items()
        if name in given and not any(map(has_effect, runs))
    ]
