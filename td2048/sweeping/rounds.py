"""Rounds: what a sweep asks for, again and again, to learn which runs come next.

A plain grid has one round. `experiment_rounds.py`, `search_rounds.py` and `selection.py` choose each round by the
results of those before. Nothing but the runs is needed to resume them: finished rounds are skipped, and lead to the
same choices.
"""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from td2048.config.identity import Identity, readable_part, shown_name
from td2048.config.key_names import Keys
from td2048.config.labels import recipe_label
from td2048.display.forecast import Span
from td2048.storage.manifest import Manifest
from td2048.sweeping.plan import Plan
from td2048.sweeping.timing import Timing
from td2048.training.job import Job
from td2048.training.outcome import Outcome

Outcomes = Mapping[Identity, Outcome]


class Round(NamedTuple):
    """Runs that can be trained side by side, what to say before that, and whether the report is to show them."""

    plan: Plan
    heading: str = ""
    is_listed: bool = True


class Rounds:
    """The runs of a plan, all in one round.

    Attributes:
        plan: The checked runs. For other kinds of rounds, those from which theirs are derived.
        notes: What to tell the user before anything is trained.
        folder: Where the manifest and the report go, if there are any.
        manifest: What sweep.json will hold.
    """

    def __init__(
        self,
        plan: Plan,
        notes: Sequence[str] = (),
        folder: Path | None = None,
        manifest: Manifest | None = None,
    ) -> None:
        self.plan = plan
        self.notes = notes
        self.folder = folder
        self.manifest = manifest or Manifest()

    def describe(self) -> str:
        """What dry_run prints."""
        return self.plan.describe()

    def expected_time(self, timing: Timing) -> Span | None:
        """The time of all rounds, or None if there is nothing to do."""
        return timing.of_rest(self.plan.work) if self.plan.to_do else None

    def first_runs(self) -> dict[str, Keys]:
        """The keys of the runs that it begins with, by their names."""
        first = self.next_round({})
        return {job.listed_name: job.run.keys | job.sizes for job in first.plan.jobs} if first else {}

    def next_round(self, outcomes: Outcomes) -> Round | None:
        """The next round, given how all runs so far have ended. A run that has failed is not asked for again."""
        return None if all(job.identity in outcomes for job in self.plan.jobs) else Round(self.plan)

    def ended(self, job: Job, outcomes: Outcomes) -> None:
        """Is called as soon as one run of a round has its outcome."""

    def finish(self) -> str:
        """Is called after the last round, and returns what to say then."""
        return ""


class SingleRun(Rounds):
    """One run, which is known by its name and is no part of any report yet."""

    def next_round(self, outcomes: Outcomes) -> Round | None:
        (job,) = self.plan.jobs
        name = shown_name(readable_part(job.listed_name), job.run)
        self.plan.labels[job.identity] = recipe_label(job.run.keys) or name
        self.plan.to_do = [job]  # If it is finished, it then checks all its files and says so.
        return super().next_round(outcomes)


def folder_of(plan: Plan, manifest: Manifest, title: str | None = None, settings: object = None) -> Path:
    """The folder of a sweep that starts from the runs of a plan. `settings` are any others that decide its runs.

    Without a `name`, the same question about the same runs gets the same folder, and any other gets another.
    """
    if plan.options.name:
        return Path(plan.options.out, "sweeps", plan.options.name)
    question = manifest.question
    identities = sorted(str(job.identity) for job in plan.jobs)
    asked = [
        identities,
        manifest.baseline,
        manifest.measure,
        question and vars(question),
        plan.options.trials,
        settings,
    ]
    digest = hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:8]

    title = title or (manifest.study["name"] if manifest.study else "-".join(plan.grid.differing) or "run")
    readable = re.sub(r"[^\w.-]", "_", title)[:60]
    if question:
        readable += "-tuned" if question.tune else "-auto"
    return Path(plan.options.out, "sweeps", f"{readable}-{digest}")
