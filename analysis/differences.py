"""The difference of each configuration from its baseline, with an interval and a verdict."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from td2048.analysis.branches import matched_runs
from td2048.analysis.estimates import Seeds, board_of, estimate, over_games, seeds_of_each_configuration
from td2048.analysis.reading.frames import (
    Row,
    keys_by_configuration,
    labelled,
    rows_of,
    varying_keys,
)
from td2048.config.conditions import matches, parse_conditions
from td2048.deciding import intervals
from td2048.deciding.intervals import Interval
from td2048.deciding.pairing import Pairs, pair_up, why_unpaired
from td2048.deciding.sequential import HIGHER, IDENTICAL, LOWER, Verdict

NOISE = "cannot be told from noise"
NO_INTERVAL = "no interval"
PUBLIC_COLUMNS = ["configuration", "difference", "low", "high", "verdict"]


def pairs_for(runs: pd.DataFrame, baseline: Sequence[str]) -> Pairs | None:
    """The baselines of each configuration, given KEY=VALUE words. None if they match no run with a score."""
    runs = labelled(runs).reset_index(drop=True)
    conditions, scored = parse_conditions(baseline), seeds_of_each_configuration(runs)
    matching = [run["configuration"] for run in rows_of(runs) if matches(run, conditions)]
    baselines = sorted(dict.fromkeys(matching), key=lambda name: name not in scored)
    if not baselines or baselines[0] not in scored:
        return None
    keys_of = keys_by_configuration(runs)
    other_keys = [name for name in varying_keys(runs) if name not in conditions]
    # Baselines without a score take part in the pairing, so that no other one is used in their place.
    pairs = pair_up({name: keys_of.get(name, {}) for name in (*scored, *baselines)}, baselines, other_keys)
    return {name: [base for base in own if base in scored] for name, own in pairs.items() if name in scored}


def differences(runs: pd.DataFrame, pairs: Pairs, measure: str, choices: int | None = None) -> pd.DataFrame:
    """The table of `verdicts_table` for a fixed number of seeds.

    All intervals hold together with 95% confidence. If the pairs were picked, after a look at the scores, from
    a larger number of `choices`, the intervals allow for all of those.
    """
    scored = seeds_of_each_configuration(runs)

    def is_comparable(name: str, baselines: Sequence[str]) -> bool:
        names = [name, *baselines]
        if not all(each in scored for each in names):
            return False
        return len(baselines) != 1 or board_of(scored[name]) == board_of(scored[baselines[0]])

    pairs = {name: baselines for name, baselines in pairs.items() if is_comparable(name, baselines)}
    comparisons = choices or sum(len(baselines) == 1 for baselines in pairs.values())
    level = 1 - 0.05 / max(comparisons, 1)
    verdicts = {}
    for name, baselines in pairs.items():
        if len(baselines) == 1:
            verdicts[name] = _judged(scored[name], scored[baselines[0]], measure, level)
        else:
            verdicts[name] = Verdict(why_unpaired(baselines))
    return verdicts_table(verdicts, pairs)


def verdicts_table(verdicts: Mapping[str, Verdict], pairs: Pairs) -> pd.DataFrame:
    """A row for each verdict, largest difference first, with its `configuration`, its `baseline` and its fields."""
    rows = []
    for name, verdict in verdicts.items():
        baseline = pairs[name][0] if len(pairs[name]) == 1 else None
        rows.append({"configuration": name, "baseline": baseline, **dataclasses.asdict(verdict)})
    table = pd.DataFrame(
        rows, columns=[*PUBLIC_COLUMNS, "baseline", "seeds", "baseline_score", "seeds_needed", "is_paired"]
    )
    return table.sort_values("difference", ascending=False, kind="stable", ignore_index=True)


def _judged(seeds: Seeds, base: Seeds, measure: str, level: float) -> Verdict:
    if matched := matched_runs(seeds, base):
        seeds, base = zip(*matched, strict=True)
    fewest_seeds = min(len(seeds), len(base))
    baseline_score = float(np.mean([run[measure] for run in base]))
    if _are_identical(seeds, base):
        return Verdict(IDENTICAL, fewest_seeds, 0.0, 0.0, 0.0, baseline_score)
    difference = _difference(seeds, base, measure, level, bool(matched))
    if np.isnan(difference.low):
        verdict = NO_INTERVAL
    elif difference.low <= 0 <= difference.high:
        verdict = NOISE
    else:
        verdict = HIGHER if difference.mean > 0 else LOWER
        if fewest_seeds == 1:
            networks = "these two networks" if len(seeds) == len(base) else "these networks"
            verdict += f" (about {networks}, not their settings)"
    return Verdict(verdict, fewest_seeds, *difference, baseline_score, is_paired=bool(matched))


def _difference(seeds: Seeds, base: Seeds, measure: str, level: float, is_paired: bool) -> Interval:
    if len(seeds) == 1 or len(base) == 1:
        return intervals.combined_difference(estimate(seeds, measure, level), estimate(base, measure, level))
    ours, theirs = [run[measure] for run in seeds], [run[measure] for run in base]
    if is_paired:
        by_seeds = intervals.mean_interval(np.subtract(ours, theirs).tolist(), level)
    else:
        by_seeds = intervals.difference_interval(ours, theirs, level)
    by_games = intervals.combined_difference(
        over_games(seeds, measure, level), over_games(base, measure, level)
    )
    return intervals.widened_to(by_seeds, by_games)


def _are_identical(seeds: Seeds, base: Seeds) -> bool:
    """Whether the two have a seed in common, and on each such seed learned the same weights and scored the same."""
    of_base = {_start_of(run): run for run in base}
    shared = [(run, of_base[_start_of(run)]) for run in seeds if _start_of(run) in of_base]
    return bool(shared) and all(
        isinstance(one.get("weights_sha256"), str)
        and one["weights_sha256"] == other.get("weights_sha256")
        and one["mean_score"] == other["mean_score"]
        for one, other in shared
    )


def _start_of(run: Row) -> tuple[Any, str | None]:
    """What tells the runs of one configuration apart: the seed, and with `init` the starting weights."""
    digest = run.get("init_digest")
    return run.get("seed"), digest if isinstance(digest, str) else None
