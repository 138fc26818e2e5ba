"""Comparing like with like: finding the baseline that belongs to each configuration.

In a grid over `idea` and `alpha`, the baseline idea=null matches one configuration for each alpha. The idea with
alpha=0.2 is then compared with the one of them that also has alpha=0.2.
"""

from collections.abc import Collection, Mapping, Sequence

from td2048.config.columns import Keys, has_phase
from td2048.config.phases import BUDGET_KEYS, key_in, split_key

NO_BASELINE = "no finished baseline shares its other keys"
SEVERAL_BASELINES = "several baselines share its other keys"

Pairs = dict[
    str, list[str]
]  # For each configuration, the baselines that fit it. A verdict needs exactly one.

# A key on the left has no meaning without those on the right. Where they differ, it need not be shared.
_DEPENDS_ON = {
    "pattern.tuples": ("pattern",),
    "horizon": ("update", "lam"),
    "tc_alpha": ("tc_after",),
    "downgrade_gap": ("downgrade",),
    "asynchronous": ("batch", "threads"),
    "eval.cutoff": ("eval.depth",),
    "episodes": ("moves",),
}


def pair_up(configurations: Mapping[str, Keys], baselines: Sequence[str], keys: Collection[str]) -> Pairs:
    """Find the baselines of each configuration that is not a baseline itself.

    Args:
        configurations: The keys of each configuration, by its label. Another program's log has none.
        baselines: The labels of those that match what the user gave as the baseline.
        keys: The keys that vary, without those that the user's baseline names.
    """
    if len(baselines) == len(configurations):  # Then the baseline picks nothing out, so the first one serves.
        baselines = baselines[:1]
    others = [name for name in configurations if name not in baselines]
    if len(baselines) == 1:
        return {name: list(baselines) for name in others}
    return {
        name: [base for base in baselines if _are_alike(configurations[name], configurations[base], keys)]
        for name in others
    }


def why_unpaired(baselines: Sequence[str]) -> str:
    """What a table says in place of a verdict, if a configuration has not exactly one baseline."""
    return SEVERAL_BASELINES if baselines else NO_BASELINE


def _are_alike(one: Keys, other: Keys, keys: Collection[str]) -> bool:
    def applies_to_both(name: str) -> bool:
        phase, key = split_key(name)
        if key.startswith(("params.", "schedule.")):  # These are null where the idea or schedule lacks them.
            return one.get(name) is not None and other.get(name) is not None
        needed = [key_in(phase, each) for each in _DEPENDS_ON.get(key, ())]
        if phase > 1 and key not in BUDGET_KEYS and not (has_phase(one, phase) and has_phase(other, phase)):
            return False
        return all(one.get(each) == other.get(each) for each in needed)

    return all(one.get(key) == other.get(key) for key in keys if applies_to_both(key))
