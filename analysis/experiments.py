"""Reading the runs of a sweep with `tune` or seeds=auto, so that a report reaches the sweep's own verdicts."""

from collections.abc import Sequence

import pandas as pd

from td2048.analysis.estimates import has_diverged
from td2048.analysis.reading.frames import rows_of
from td2048.deciding.experiment import Experiment, Result, Results, State
from td2048.storage.manifest import Manifest


def experiment_of(sweep: Manifest, run_count: int, baseline: Sequence[str]) -> Experiment | None:
    """The sweep's experiment, unless the report has other runs or another baseline, and so asks another question."""
    has_own_baseline = not baseline or set(baseline) == set((sweep.baseline or "").split())
    if sweep.experiment and has_own_baseline and run_count == len(sweep.runs):
        return Experiment(**sweep.experiment)
    return None


def results_of(runs: pd.DataFrame) -> Results:
    """The result of each labelled run that has one."""
    results = {}
    for run, diverged in zip(rows_of(runs), has_diverged(runs), strict=True):
        if diverged:
            results[run["configuration"], run["seed"]] = Result(0.0)
        elif run["scored_on"] == "test":
            results[run["configuration"], run["seed"]] = Result(run["mean_score"], run["weights_sha256"])
    return results


def without_luck_of_tuning(runs: pd.DataFrame, experiment: Experiment, state: State) -> pd.DataFrame:
    """The runs without those that a winner was chosen on, which flatter it. Only its fresh seeds are left."""
    if len(state.winners) < len(experiment.sides):  # No fresh seeds have been started.
        return runs
    is_winner = runs["configuration"].isin(state.winners.values())
    return runs[~is_winner | runs["seed"].isin(experiment.comparing_seeds)]
