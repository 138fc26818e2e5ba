"""The command that settles what single seeds have left open, and how long it takes."""

import re

from td2048.analysis.reporting.stored_comparison import StoredComparison
from td2048.capacity import usable_cores
from td2048.config.identity import network_id
from td2048.config.options import Options
from td2048.deciding.sequential import FIRST_CHECK
from td2048.display.forecast import Forecast, Span, Work


def with_auto_seeds(command: str, comparison: StoredComparison) -> str:
    """A sweep's command line, or its Python call, with seeds=auto. It is empty where that key would be refused."""
    runs, sweep = comparison.grid.runs, comparison.only_sweep
    has_other_plugin = re.search(r"hydra/(sweeper|launcher=(?!basic))", command)
    seeds = (
        comparison.experiment.question.seeds if comparison.experiment else {run.get("seed") for run in runs}
    )
    has_boards = len({(keys.get("board"), keys.get("eval.starts")) for keys in sweep.runs.values()}) > 1
    if (
        not command
        or has_other_plugin
        or sweep.rungs
        or has_boards
        or len(seeds) > 1
        or any(run.get("eval.games") == 0 for run in runs)
    ):
        return ""
    command = re.sub(r",? (seeds=1|rerun=[Tt]rue)\b", "", command)
    return f"{command[:-1]}, seeds='auto')" if command.startswith("td2048.") else f"{command} seeds=auto"


def time_of_auto_seeds(comparison: StoredComparison) -> Span:
    """From the first check of seeds=auto to its last, on this machine. The seed that is there is not trained again."""
    records = list(comparison.records.values())
    forecast = Forecast(records)

    def seconds(seeds: int) -> float:
        work = {}
        for record in records:
            work[record.id] = Work(record.run, times=seeds - 1)
            for trunk in map(
                record.run.trunk, range(1, len(record.run.phases))
            ):  # Runs share their earlier phases.
                work[network_id(trunk)] = Work(trunk, times=seeds - 1)
        return forecast.seconds_in_all([[each] for each in work.values()], usable_cores())

    return Span(seconds(FIRST_CHECK), seconds(Options.max_seeds))
