"""Carrying out an experiment, a sweep with `tune` or `seeds=auto`, one round of runs after another.

Nothing but the runs themselves is needed to resume it: finished rounds are skipped, and lead to the same choices.
"""

import dataclasses
import hashlib
from collections.abc import Sequence
from pathlib import Path

from td2048.config import labels
from td2048.config.columns import Keys, key_values
from td2048.config.conditions import matches, parse_conditions
from td2048.config.identity import first_phase_id
from td2048.deciding.experiment import Experiment, Result, State, Trial
from td2048.deciding.pairing import Pairs, pair_up
from td2048.deciding.sequential import OPEN
from td2048.errors import InputError, suggestion
from td2048.storage.run_record import is_divergence
from td2048.sweeping.grids import seeds_of, with_seed
from td2048.sweeping.plan import Plan, require_within_limit
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job
from td2048.units import counted

_NAMING_FIELDS = ("sides", "pairs", "tune", "seeds", "margin")
_MOST_NAMED = 6  # Open questions in the heading of a round.


class Rounds:
    """The experiment on the configurations of a grid. Making one checks it."""

    def __init__(self, grid: Plan, baseline: str | None) -> None:
        self._grid = grid
        options = grid.options
        varying = [name for name in grid.varying if name != "seed"]
        tune = list(options.tune or ())
        _require_comparable(grid.jobs, varying, tune)

        self._jobs: dict[str, Job] = {}  # One of each configuration, by its label.
        sides: dict[str, list[str]] = {}
        keys_of_side: dict[str, Keys] = {}
        untuned = [name for name in varying if name not in tune]
        all_keys = labels.with_comparable_keys([key_values(job.config, job.contents) for job in grid.jobs])
        for job, keys in zip(grid.jobs, all_keys, strict=True):
            name, side = labels.label(keys, varying), labels.label(keys, untuned) if untuned else ""
            if name not in self._jobs:
                self._jobs[name] = job
                sides.setdefault(side, []).append(name)
                keys_of_side[side] = keys

        pairs = self._pair_sides(sides, keys_of_side, untuned, baseline) if baseline else None
        seeds = list(seeds_of(grid.jobs[:1]) or dict.fromkeys(job.config.seed for job in grid.jobs))
        margin = options.margin if options.seeds == "auto" else None
        self.experiment = Experiment(sides, pairs, tune, seeds, margin, self._first_phases())
        require_within_limit(self.experiment.run_counts()[1])
        with_seed(grid.jobs[0], max(self.experiment.comparing_seeds))  # Refuses a seed that is too large.

    def _first_phases(self) -> dict[str, str]:
        if not any(job.trunk for job in self._jobs.values()):
            return {}
        return {
            name: first_phase_id(with_seed(job, 0).config, job.contents) for name, job in self._jobs.items()
        }

    def _pair_sides(
        self,
        sides: dict[str, list[str]],
        keys_of_side: dict[str, Keys],
        untuned: Sequence[str],
        baseline: str,
    ) -> Pairs:
        conditions = parse_conditions(baseline.split())
        if tuned := conditions.keys() & set(self._grid.options.tune or ()):
            raise InputError(
                f"baseline={baseline} sets {min(tuned)}, which tune is to choose; leave it out of one"
            )

        def is_baseline(name: str) -> bool:
            job = self._jobs[name]
            return matches(key_values(job.config, job.contents), conditions)

        baselines = [side for side, names in sides.items() if any(map(is_baseline, names))]
        return pair_up(keys_of_side, baselines, [name for name in untuned if name not in conditions])

    def _jobs_for(self, trials: Sequence[Trial]) -> list[Job]:
        return [with_seed(self._jobs[name], seed) for name, seed in trials]

    def summary(self) -> str:
        """One line on how many runs the experiment takes."""
        least, most = self.experiment.run_counts()
        if least == most:
            return f"The sweep needs {counted(most, 'run')} in all."
        return f"The sweep needs at least {least:,} and at most {most:,} runs, depending on their scores."

    def describe(self) -> str:
        """What dry_run prints."""
        first = Plan(self._jobs_for(self.experiment.state({}).needed))
        return f"The first round:\n{first.describe()}\n{self.summary()}"

    def folder(self, title: str | None) -> Path:
        """Where the manifest and the report go. The same experiment always gets the same folder."""
        of_grid = self._grid.sweep_folder(title)
        # Folders have been named by exactly this text, so it must not change when Experiment does.
        fields = (f"{name}={getattr(self.experiment, name)!r}" for name in _NAMING_FIELDS)
        digest = hashlib.sha256(f"({of_grid.name!r}, Experiment({', '.join(fields)}))".encode()).hexdigest()[
            :8
        ]
        kind = "tuned" if self.experiment.tune else "auto"
        return of_grid.with_name(f"{of_grid.name.rpartition('-')[0]}-{kind}-{digest}")

    def carry_out(self, sweep: Sweep, folder: Path) -> None:
        """Train what the experiment asks for, until it has its answers or is held up by a failed run."""
        sweep.manifest.experiment = dataclasses.asdict(self.experiment)
        sweep.display.say(self.summary())
        results: dict[Trial, Result] = {}
        tried: set[Trial] = set()
        rounds = 0
        while True:
            state = self.experiment.state(results)
            trials = [trial for trial in state.needed if trial not in tried]
            if not trials:
                return
            rounds += 1
            sweep.display.say(f"\nRound {rounds}. {self._what_is_open(state)}")
            jobs = dict(zip(trials, self._jobs_for(trials), strict=True))
            sweep.manifest.configurations |= {str(job.identity): name for (name, _), job in jobs.items()}
            plan = Plan(list(jobs.values()))
            plan.labels |= {job.identity: f"{name} seed={seed}" for (name, seed), job in jobs.items()}
            sweep.run_on_ray(plan, folder)
            tried.update(trials)
            for trial, job in jobs.items():
                outcome = sweep.outcomes[job.identity]
                if outcome.error is None:
                    results[trial] = Result(outcome.mean_score, outcome.weights_sha256)
                elif is_divergence(outcome.error):
                    results[trial] = Result(0.0)

    def _what_is_open(self, state: State) -> str:
        experiment = self.experiment
        if tuning := [side for side in experiment.sides if side not in state.winners]:
            what = f"Choosing the best {' and '.join(experiment.tune)}"
            return f"{what} for {_listed(tuning)}." if any(tuning) else f"{what}."
        is_open = [
            name for name, verdict in state.verdicts.items() if verdict.verdict == OPEN and verdict.seeds
        ]
        if not is_open:
            fresh = " on fresh seeds" if experiment.tune else ""
            return f"Testing{fresh}: {_listed(list(state.winners.values()))}."
        questions = [f"{name} against {state.pairs[name][0]}" for name in is_open]
        return f"Still open, {len(is_open)} of {len(state.verdicts)}: {_listed(questions)}."


def _listed(names: Sequence[str]) -> str:
    more = [f"and {len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else []
    return "; ".join([*names[:_MOST_NAMED], *more])


def _require_comparable(jobs: Sequence[Job], varying: Sequence[str], tune: Sequence[str]) -> None:
    """Raise InputError unless the grid has something to tune or to compare."""
    asked = f"tune={','.join(tune)}" if tune else "seeds=auto"
    if not varying:
        raise InputError(f"{asked} needs a grid of at least two configurations, such as alpha=0.1,0.2")
    for name in tune:
        if name not in varying:
            raise InputError(
                f"tune={name} is not a key that varies in this grid. {suggestion(name, varying)}"
            )
    if not all(job.config.eval.games for job in jobs):
        raise InputError(f"{asked} compares test scores, so eval.games must be at least 1")
    if len({job.config.board for job in jobs}) > 1:
        raise InputError(f"{asked} cannot compare scores on different boards; run it once for each board")
