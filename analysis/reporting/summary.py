"""The answer for more differences from a baseline than sentences can hold: what did better, and what did worse."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.analysis.reporting.wording import Wording
from td2048.deciding.configurations import Configuration
from td2048.deciding.differences import Difference, Verdict
from td2048.units import counted, listed


class Finding(NamedTuple):
    """A configuration's difference from its baseline."""

    own: Configuration
    baseline: Configuration
    found: Difference


def summary(
    comparison: StoredComparison, words: Wording, findings: Sequence[Finding], opening: str, most: int
) -> str:
    """A sentence or two that name at `most` so many of each kind. What has one verdict throughout is named once."""
    hidden = [*comparison.tune, *comparison.lengths]
    baselines = [dict(each.baseline.keys) for each in findings]
    across = [name for name in comparison.grid.varying if len({keys.get(name) for keys in baselines}) > 1]
    is_luck = all(each.found.verdict == Verdict.NO_INTERVAL for each in findings)

    def kind_of(found: Difference) -> int:
        if is_luck:
            return int(np.sign(found.interval.mean))
        return {Verdict.HIGHER: 1, Verdict.LOWER: -1}.get(found.verdict, 0)

    by_name: dict[str, list[Finding]] = {}
    for each in sorted(findings, key=lambda each: -abs(each.found.interval.mean) if each.found.seeds else 0):
        by_name.setdefault(words.name(each.own, [*hidden, *across]), []).append(each)
    kinds: dict[int, list[str]] = {1: [], -1: [], 0: []}
    for name, alike in by_name.items():
        is_uniform = len({kind_of(each.found) for each in alike}) == 1
        for part in [alike] if is_uniform else [[each] for each in alike]:
            shown = name if is_uniform else words.name(part[0].own, hidden)
            kind = kind_of(part[0].found)
            kinds[kind].append(f"{shown} ({words.sizes([each.found for each in part])})" if kind else shown)

    def names(kind: int, most: int = most) -> str:
        if not kinds[kind]:
            return "nothing"
        return listed(kinds[kind], most) if most else counted(len(kinds[kind]), "configuration")

    names_of_baselines = {words.name(each.baseline, [*hidden, *across]) for each in findings}
    baseline = names_of_baselines.pop() if len(names_of_baselines) == 1 and most else "the baseline"
    if is_luck:
        text = f"{names(1)} came out ahead of {baseline}, and {names(-1)} behind. With one seed that may be luck."
    else:
        text = f"{names(1)} did better than {baseline}. Worse: {names(-1)}."
        text = text if kinds[-1] else f"{names(1)} did better than {baseline}, and nothing did worse."
        if kinds[0] and most == len(findings):
            text += f" No clear difference: {names(0)}."
    return opening + text if opening or kinds[1] else f"N{text[1:]}"
