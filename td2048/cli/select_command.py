"""The command `td2048 select`: a search for good tuples, and then a confirmation of its winner on fresh
seeds.
"""

import argparse
import contextlib
import dataclasses
import hashlib
import math
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from td2048.cli.run.hydra_jobs import compose_job
from td2048.cli.run.overrides import surprises, typed_keys
from td2048.cli.sweep_ending import run_to_end
from td2048.config import parsers, shapes
from td2048.config.identity import Identity, identify
from td2048.config.keys import Options, RunConfig
from td2048.config.parsers import checked_flag, whole
from td2048.config.patterns import weight_bytes
from td2048.config.presets import check_config_dir, presets
from td2048.config.unused_keys import remarks_on
from td2048.deciding.tuple_search import MOST_SEEDS, Tuples, TupleSearch
from td2048.engine.network.layout import MAX_TUPLES
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError
from td2048.storage.atomic_files import write_text
from td2048.storage.manifest import Manifest, Rung
from td2048.sweeping.plan import Plan, require_within_limit
from td2048.sweeping.sweep import Sweep
from td2048.training.job import Job
from td2048.units import counted, size

_LARGEST_SEED = 2**62


class _TrialFailedError(Exception):
    """A failed trial ends the search, because leaving its candidate out might change the winner."""


@dataclasses.dataclass(frozen=True, repr=False)
class _HashedIdentity:
    """An identity as it is spelled within the hash that names a search's folder."""

    identity: Identity

    def __repr__(self) -> str:
        return f"Identity(lineage={self.identity.training_id!r}, variant={self.identity.rest!r})"


def _preset_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name) or name.lower() in ("null", "true", "false"):
        raise ValueError("must start with a letter, and go on with letters, digits, - or _")
    if name in presets("pattern"):
        raise ValueError("is the name of a built-in preset")
    return name


def _has_start(arguments: argparse.Namespace) -> bool:
    """Whether the user named tuples to start from."""
    return any(
        word.lstrip("+").partition("=")[0] in ("pattern", "pattern.tuples") for word in arguments.settings
    )


def _selection(arguments: argparse.Namespace, job: Job) -> TupleSearch:
    config, options = job.config, job.options
    if config.moves:
        raise InputError("select measures its trials in games, so give episodes in place of moves")
    if config.later_phases:
        raise InputError("select sets the length of each trial itself, so it does not combine with phases")
    if config.init:
        raise InputError("select cannot start from init, because each of its trials has other tuples")
    if not config.eval.games:
        raise InputError("select compares its trials by their test games, so eval.games must be at least 1")
    if config.seed > _LARGEST_SEED:
        raise InputError(
            f"seed must be at most {_LARGEST_SEED:,}, because select derives further seeds from it"
        )
    options.refuse_several_seeds("does not apply to select, which has --seeds and --trial-seeds")
    if options.sweeps:
        raise InputError("select makes its own runs, so it cannot run the study of sweeps=")
    if options.baseline:
        raise InputError("select chooses its own baseline; name other presets to compare with by --against")
    if arguments.tuples is None and arguments.memory is None:
        raise InputError("say where the search ends, with --tuples or --memory")
    selection = TupleSearch(
        config=config,
        start=config.pattern.tuples if _has_start(arguments) else (),
        sizes=tuple(
            sorted({checked_flag("cells", n, shapes.shape_size) for n in arguments.cells.split(",")}, key=str)
        ),
        most_tuples=checked_flag("tuples", arguments.tuples or MAX_TUPLES, whole(1, MAX_TUPLES)),
        most_bytes=checked_flag("memory", arguments.memory, parsers.byte_count)
        if arguments.memory
        else math.inf,
        first_games=checked_flag("games", arguments.games, whole(1)),
        trial_seeds=checked_flag("trial-seeds", arguments.trial_seeds, whole(1, MOST_SEEDS)),
    )
    selection.require_candidates()
    return selection


class _Search:
    """One search, with its sweep. Making one checks every setting."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        if arguments.config_dir:
            check_config_dir(arguments.config_dir)
        words = arguments.settings
        if not _has_start(arguments) and any(word.startswith("board=") for word in words):
            # The default pattern is never used, but would not fit a small board.
            words = ["pattern=0", *words]
        job = compose_job(words, arguments.config_dir)
        self.selection = _selection(arguments, job)
        self.options = job.options
        self.sweep = Sweep()
        self.name = checked_flag("name", arguments.name, _preset_name)
        self.seeds = range(checked_flag("seeds", arguments.seeds, whole(1, MOST_SEEDS)))
        shared = [word for word in arguments.settings if not word.lstrip("+").startswith("pattern")]
        if not job.config.pattern.symmetric:
            shared.append("pattern.symmetric=false")
        self.rivals: list[RunConfig] = []  # The runs of the presets that --against names.
        for name in filter(None, arguments.against.split(",")):
            config = compose_job([*shared, f"pattern={name}"], arguments.config_dir).config
            self.rivals += [dataclasses.replace(config, seed=config.seed + seed) for seed in self.seeds]
        first_candidates = len(self.selection.candidates(self.selection.start))
        require_within_limit(first_candidates * self.selection.trial_seeds)
        self.path = self.selection.largest_path()
        # Making a plan checks that the largest networks fit.
        Plan(_jobs([self.selection.run_with(self.path[-1], 0), *self.rivals], self.options))
        self._has_ended_before = False
        with contextlib.suppress(InputError):
            self._has_ended_before = Manifest.read(self.folder).winner is not None

    @property
    def folder(self) -> Path:
        """Where its report goes. The same search always gets the same folder, so this hash must never change."""
        start = Job.of(self.selection.config, self.options).identity
        settings = {**dataclasses.asdict(self.selection), "config": _HashedIdentity(start)}
        rivals = [_HashedIdentity(identify(config)) for config in self.rivals]
        digest = hashlib.sha256(repr((settings, self.seeds, rivals)).encode())
        return Path(self.options.out, "sweeps", f"select-{digest.hexdigest()[:8]}")

    def describe(self) -> str:
        """The plan of its rounds."""
        selection = self.selection
        lines = []
        for number, chosen in enumerate(self.path[:-1], 1):
            rungs = selection.rung_sizes(len(selection.candidates(chosen)))
            fields = ", ".join(f"{count} shapes for {games:,} games" for count, games in rungs)
            lines.append(f"Round {number}: {fields or 'one shape is left'}")
        if len(selection.sizes) > 1:
            lines.append("Later rounds are shown as they would be if the largest shapes always won.")
        runs = counted(2 * len(self.seeds) + len(self.rivals), "run")
        return "\n".join(
            [
                *lines,
                f"Each shape gets {counted(selection.trial_seeds, 'seed')}.",
                f"Confirmation: {runs} of {selection.config.episodes:,} games",
                f"Weights: up to {size(weight_bytes(self.path[-1]))}",
            ]
        )

    def _score(self, title: str, trials: Sequence[RunConfig]) -> list[float]:
        self.sweep.display.say(f"\n{title}")
        jobs = _jobs(trials, dataclasses.replace(self.options, keep_weights=False))
        self.sweep.run_on_ray(Plan(jobs))
        if self.sweep.failures:
            raise _TrialFailedError
        return [self.sweep.outcomes[job.identity].mean_score for job in jobs]

    def _record(self, rung: Rung) -> None:
        self.sweep.manifest.rungs.append(rung)
        if not self._has_ended_before:  # Else the full list stays until this one is as full.
            self.sweep.manifest.write(self.folder)
        leaders = list(rung["scores"].items())[:3]
        self.sweep.display.say("In the lead: " + ", ".join(f"{name} ({mean:,.0f})" for name, mean in leaders))

    def _write_pattern(self, winner: Tuples) -> Path:
        names = ", ".join(f'"{name_of(cells)}"' for cells in winner)
        command = " ".join(self.sweep.manifest.command.split())
        symmetric = str(self.selection.config.pattern.symmetric).lower()
        path = self.folder / "pattern" / f"{self.name}.yaml"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, f"# Found by: {command}\ntuples: [{names}]\nsymmetric: {symmetric}\n")
        return path

    def _confirm(self, winner: Tuples) -> None:
        """Train the winner, its control of random tuples, and the rivals at full length."""
        self.sweep.display.say("\nConfirmation on fresh seeds")
        baseline = self.selection.of_equal_memory(winner)
        configs = [self.selection.run_with(each, seed) for each in (winner, baseline) for seed in self.seeds]
        jobs = _jobs([*configs, *self.rivals], self.options)
        plan = Plan(jobs)
        self.sweep.manifest.winner = plan.listed_name(jobs[0])
        self.sweep.manifest.baseline = f"name={plan.listed_name(jobs[len(self.seeds)])}"
        self.sweep.run_on_ray(plan, self.folder)

    def carry_out(self) -> None:
        """Search, write the winner as a preset, and confirm it."""
        self.sweep.display.say(self.describe())
        try:
            winner = self.selection.search(self._score, self._record)
        except _TrialFailedError:
            return
        pattern_file = self._write_pattern(winner)
        self._confirm(winner)
        use = shlex.join(["td2048", "run", "--config-dir", str(self.folder), f"pattern={self.name}"])
        self.sweep.display.say(f"\nThe winner is in {pattern_file}. To use it:\n  {use}")


def _jobs(configs: Sequence[RunConfig], options: Options) -> list[Job]:
    return [Job.of(config, options) for config in configs]


def select(arguments: argparse.Namespace) -> int:
    """Carry out the search, and return the exit status."""
    search = _Search(arguments)
    notes = [f"note: {surprise}" for surprise in surprises(arguments.settings)]
    for line in notes + remarks_on(typed_keys(arguments.settings), [search.selection.config], search.options):
        print(line, file=sys.stderr)
    if search.options.dry_run:
        print(search.describe())
        return 0
    return run_to_end(search.sweep, arguments.typed, search.carry_out)
