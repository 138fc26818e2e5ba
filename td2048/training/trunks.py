"""Keeping a trunk for as long as runs need it.

A trunk is the earlier phases of a run, stored in a folder of its own like a run without a test. All runs that
have those phases in common go on from its weights. With keep_weights=false, the last of them deletes it.
"""

import contextlib
from pathlib import Path

from td2048.storage import claims, inventory
from td2048.storage.run_record import record_or_none
from td2048.training.job import Job


def error_after(trunk: Job, error: str) -> str:
    """The error of a run whose trunk has failed. It names the first phase that did."""
    return error if error.startswith("phase ") else f"phase {len(trunk.run.phases)} failed: {error}"


def claim_trunks(job: Job) -> None:
    """Keep the weights of a run's trunks from being deleted before it has finished."""
    if not job.run.contents.is_trunk:
        for trunk in job.trunks:
            claims.claim(job.options.out, str(trunk.identity), job.name)


def release_trunks(job: Job) -> None:
    """Call this once a run has its result. It deletes the temporary trunks that no other run has claimed."""
    if job.run.contents.is_trunk:
        return
    out = Path(job.options.out)
    for trunk in job.trunks:
        claims.withdraw(out, str(trunk.identity), job.name)
        folder = trunk.folder()
        record = record_or_none(folder)
        if job.options.keep_weights or not record or not record.is_temporary:
            continue
        stored = inventory.StoredRun(out, folder, record)
        with contextlib.suppress(OSError), stored.locked_if_free() as is_free:
            if is_free and not claims.claimants(out, record.id):
                inventory.delete(stored, inventory.own_files(folder))
