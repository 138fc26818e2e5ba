"""The command `td2048 verify`, which trains stored runs again and compares the results bit for bit."""

import argparse
import contextlib
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from td2048.analysis.reading.entries import Entry
from td2048.analysis.reading.finding import find_entries
from td2048.cli.main import BAD_INPUT, FAILED
from td2048.config import code_digest, parsers
from td2048.config.identity import first_phase_id, is_name_of_trunk, readable_part, shown_name
from td2048.config.labels import recipe_label
from td2048.config.options import Options
from td2048.display.runs import Display
from td2048.errors import InputError
from td2048.storage.integrity import damaged_files
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import Status, is_divergence
from td2048.storage.run_rows import read_row
from td2048.sweeping.plan import Plan
from td2048.sweeping.rounds import Rounds
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job
from td2048.training.outcome import Outcome
from td2048.training.repetition import Repeater, differences
from td2048.units import counted

SAME, DIFFERENT, NOT_CHECKED, DAMAGED = "the same", "DIFFERENT", "not checked", "DAMAGED"


def verify(arguments: argparse.Namespace) -> int:
    """Print a line on each run, and return the exit status. Nothing in the stored folder is changed."""
    workers = parsers.checked_flag("workers", arguments.workers, parsers.optional(parsers.whole(1, 100_000)))
    entries = (
        [] if arguments.path.is_file() else [each for each in find_entries(arguments.path) if not each.log]
    )
    if not entries:
        raise InputError(
            f"{arguments.path} holds no runs; give the folder of a run, of a sweep, or of results"
        )
    sweep = Sweep()
    with tempfile.TemporaryDirectory(prefix="td2048-verify-") as scratch, sweep.display.catching_signals():
        options = Options(out=scratch, workers=workers, keep_weights=False)
        repeater = Repeater(options, arguments.trust_ideas, sweep.display)
        jobs = [_job_or_reason(repeater, entry, sweep.display) for entry in entries]
        if repeater.untrusted:
            files = ", ".join(map(str, repeater.untrusted.values()))
            raise InputError(
                f"verify would have to run the code in {files}. Read it, and if you trust it add --trust-ideas"
            )
        if named := [
            (job, _name(entry)) for job, entry in zip(jobs, entries, strict=True) if isinstance(job, Job)
        ]:
            _train(named, sweep)

        print()
        verdicts = Counter[str]()
        for entry, job in zip(entries, jobs, strict=True):
            verdict, reason = (
                _verdict(entry, sweep.outcomes[job.identity]) if isinstance(job, Job) else (NOT_CHECKED, job)
            )
            verdicts[verdict] += 1
            print(f"{verdict:<12}{_name(entry)}{reason and f': {reason}'}")
    for trunk, cause in (damaged_trunks := list(_damaged_trunks(entries))):
        print(f"{DAMAGED:<12}{readable_part(trunk.name)}: {cause}")
    print(
        f"{counted(len(entries), 'run')}: {', '.join(f'{count} {verdict}' for verdict, count in verdicts.items())}"
    )
    if verdicts[DIFFERENT]:
        return FAILED
    return BAD_INPUT if verdicts[NOT_CHECKED] or damaged_trunks else 0


def _damaged_trunks(entries: list[Entry]) -> Iterator[tuple[Path, str]]:
    """Runs are repeated without their trunks, so those are only checked for damage."""
    first_phases = {first_phase_id(each.record.run) for each in entries if each.record}
    folders = (path for out in {entry.row["out"] for entry in entries} for path in Path(out).glob("runs/*"))
    for trunk in (RunFolder(path) for path in sorted(folders) if is_name_of_trunk(path.name)):
        row, record = read_row(trunk.path)
        if row["status"] == Status.DAMAGED:  # Nothing says whose it is.
            yield trunk.path, row["error"]
        elif record and record.is_finished and first_phase_id(record.run) in first_phases:
            for file in damaged_files(trunk, record, trunk.weights.exists()):
                yield trunk.path, f"{file.name} is missing, or was changed after the run"


def _name(entry: Entry) -> str:
    if typed := recipe_label(entry.row):
        return f"{typed} seed={entry.row['seed']}"
    name = readable_part(entry.path.name)
    return shown_name(name, entry.record.run) if entry.record else name


def _job_or_reason(repeater: Repeater, entry: Entry, display: Display) -> Job | str:
    if entry.record is None:
        return str(entry.row["error"] or "it has not started")
    try:
        with display.showing({display.local_run: _name(entry)}):
            return repeater.job_for(RunFolder(entry.path))
    except InputError as reason:
        return str(reason)


def _train(named: list[tuple[Job, str]], sweep: Sweep) -> None:
    jobs = [job for job, _ in named]
    plan = Plan(jobs)
    plan.labels |= {job.identity: name for job, name in named}
    sweep.uses_ray = len(jobs) > 1 and plan.options.workers != 1
    with contextlib.closing(sweep):
        sweep.carry_out(Rounds(plan))


def _verdict(entry: Entry, outcome: Outcome) -> tuple[str, str]:
    if outcome.error and not is_divergence(outcome.error):
        return NOT_CHECKED, f"it could not be trained here: {outcome.error}"
    found = differences(RunFolder(entry.path), outcome)
    if found and entry.row["code"] != code_digest.edited():
        found.append(f"it was trained with code={entry.row['code'] or 'release'}, which is not the code here")
    return (DIFFERENT if found else SAME), "; ".join(found)
