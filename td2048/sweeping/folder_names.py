"""The names of sweeps' folders. The same question about the same runs gets the same one, and any other gets another."""

import hashlib
import json
import re
from pathlib import Path

from td2048.storage.manifest import Manifest
from td2048.sweeping.plan import Plan


def folder_of(plan: Plan, manifest: Manifest, title: str | None = None, settings: object = None) -> Path:
    """The folder of a sweep that starts from the runs of a plan. `settings` are any others that decide its runs."""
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
