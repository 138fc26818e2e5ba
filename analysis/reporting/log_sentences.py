"""The answer to a student's question, and to a grader's: do these logs lie within the spread of our seeds?"""

from collections.abc import Sequence

from td2048.analysis.comparing.logs import LogCheck
from td2048.analysis.reporting.wording import Wording
from td2048.units import counted, listed


def on_logs(checks: Sequence[LogCheck], words: Wording) -> list[str]:
    """Its sentences, with the most important first."""
    if len(checks) == 1:
        return _on_one(checks[0], words)
    outside = {
        side: [check.name for check in checks if check.last.side == side] for side in ("below", "above")
    }
    within = len(checks) - sum(map(len, outside.values()))
    sentences = [
        f"{within or 'None'} of {len(checks)} logs {'lies' if within == 1 else 'lie'} within the spread of our seeds."
    ]
    return sentences + [
        f"{side.capitalize()} it: {listed(names, 4)}." for side, names in outside.items() if names
    ]


def _on_one(check: LogCheck, words: Wording) -> list[str]:
    (episode, score, ours), name = check.last, words.renamed(check.name)
    spread = (
        f"the spread of our {counted(check.seeds, 'seed')}"
        if check.seeds > 1
        else "the usual spread around our one seed"
    )
    numbers = f"at game {episode:,} it scores {score:,.0f}, where {words.name(check.reference)} has {ours.mean:,.0f}"
    bounds = f"Seeds lie between {ours.low:,.0f} and {ours.high:,.0f} there."
    if check.leaves_at:
        return [
            f"{name} lies {check.last.side} {spread} from game {check.leaves_at:,} on: {numbers}.",
            bounds,
        ]
    if 4 * check.outside > len(check.points):
        blocks = f"{check.outside} of its {len(check.points)} blocks lie outside"
        return [f"{name} ends within {spread}, but {blocks}: {numbers}.", bounds]
    return [f"{name} lies within {spread}: {numbers}.", bounds]
