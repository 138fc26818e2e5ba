"""`td2048 select`: a search for tuples, and the confirmation of its winner."""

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
from td2048.config.identity import identify
from td2048.config.keys import Options, RunConfig
from td2048.config.parsers import option, whole
from td2048.config.patterns import weight_bytes
from td2048.config.presets import check_config_dir, presets
from td2048.config.unused import unused_keys
from td2048.engine.network.layout import MAX_TUPLES
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError
from td2048.storage.atomic_files import write_text
from td2048.storage.manifest import Heat, Manifest
from td2048.sweeping.plan import Plan, require_within_limit
from td2048.sweeping.sweep import Sweep
from td2048.sweeping.tuple_search import MOST_SEEDS, Selection, Tuples
from td2048.training.job import Job
from td2048.units import counted, size


class _TrialFailedError(Exception):
    """Ends the search: leaving the candidate out might change the winner."""


def _preset_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name) or name.lower() in ("null", "true", "false"):
        raise ValueError("must start with a letter, and go on with letters, digits, - or _")
    if name in presets("pattern"):
        raise ValueError("is the name of a built-in preset")
    return name


def _has_start(arguments: argparse.Namespace) -> bool:
    return any(
        word.lstrip("+").partition("=")[0] in ("pattern", "pattern.tuples") for word in arguments.settings
    )


def _selection(arguments: argparse.Namespace, job: Job) -> Selection:
    config, options = job.config, job.options
    for given, reason in (
        (config.moves, "moves: trials are measured in games, so give episodes"),
        (config.init, "init: each trial has other tuples"),
        (not config.eval.games, "eval.games=0: trials are compared by their test games"),
        (config.seed > 2**62, "so large a seed: its trials need larger ones still"),
        (options.sweeps, "sweeps"),
        (options.baseline, "baseline: name other presets with --against"),
    ):
        if given:
            raise InputError(f"select does not combine with {reason}")
    if arguments.tuples is None and arguments.memory is None:
        raise InputError("say where the search ends, with --tuples or --memory")
    selection = Selection(
        config=config,
        start=config.pattern.tuples if _has_start(arguments) else (),
        sizes=tuple(sorted({option("cells", n, shapes.kind) for n in arguments.cells.split(",")}, key=str)),
        most_tuples=option("tuples", arguments.tuples or MAX_TUPLES, whole(1, MAX_TUPLES)),
        most_bytes=option("memory", arguments.memory, parsers.byte_count) if arguments.memory else math.inf,
        first_games=option("games", arguments.games, whole(1)),
        trial_seeds=option("trial-seeds", arguments.trial_seeds, whole(1, MOST_SEEDS)),
    )
    selection.require_candidates()
    return selection


class _Search:
    """Making one checks every setting."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        if arguments.config_dir:
            check_config_dir(arguments.config_dir)
        # The default pattern only stands in for the tuples to come, and does not fit a small board.
        stand_in = not _has_start(arguments) and any(word.startswith("board=") for word in arguments.settings)
        job = compose_job(["pattern=0"] * stand_in + arguments.settings, arguments.config_dir)
        self.selection, self.options, self.sweep = _selection(arguments, job), job.options, Sweep()
        self.name = option("name", arguments.name, _preset_name)
        self.seeds = range(option("seeds", arguments.seeds, whole(1, MOST_SEEDS)))
        shared = [word for word in arguments.settings if not word.lstrip("+").startswith("pattern")]
        shared += [] if job.config.pattern.symmetric else ["pattern.symmetric=false"]
        self.rivals = [
            dataclasses.replace(config, seed=config.seed + seed)
            for name in filter(None, arguments.against.split(","))
            for config in [compose_job([*shared, f"pattern={name}"], arguments.config_dir).config]
            for seed in self.seeds
        ]
        first_field = len(self.selection.candidates(self.selection.start))
        require_within_limit(first_field * self.selection.trial_seeds)
        self.path = self.selection.largest_path()
        Plan(_jobs([self.selection.run_with(self.path[-1], 0), *self.rivals], self.options))
        self._has_ended_before = False
        with contextlib.suppress(InputError):
            self._has_ended_before = Manifest.read(self.folder).winner is not None

    @property
    def folder(self) -> Path:
        """The same search always gets the same folder."""
        settings = {
            **dataclasses.asdict(self.selection),
            "config": Job.of(self.selection.config, self.options).identity,
        }
        digest = hashlib.sha256(repr((settings, self.seeds, list(map(identify, self.rivals)))).encode())
        return Path(self.options.out, "sweeps", f"select-{digest.hexdigest()[:8]}")

    def describe(self) -> str:
        selection, lines = self.selection, []
        for number, chosen in enumerate(self.path[:-1], 1):
            heats = selection.heat_sizes(len(selection.candidates(chosen)))
            fields = ", ".join(f"{count} shapes for {games:,} games" for count, games in heats)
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

    def _record(self, heat: Heat) -> None:
        self.sweep.manifest.heats.append(heat)
        if not self._has_ended_before:  # Else the full list stays until this one is as full.
            self.sweep.manifest.write(self.folder)
        leaders = list(heat["scores"].items())[:3]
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
        self.sweep.display.say("\nConfirmation on fresh seeds")
        baseline = self.selection.of_equal_memory(winner)
        configs = [self.selection.run_with(each, seed) for each in (winner, baseline) for seed in self.seeds]
        jobs = _jobs([*configs, *self.rivals], self.options)
        plan, manifest = Plan(jobs), self.sweep.manifest
        ours, drawn = (plan.listed_name(jobs[n]) for n in (0, len(self.seeds)))
        manifest.winner, manifest.baseline = ours, f"name={drawn}"
        self.sweep.run_on_ray(plan, self.folder)

    def carry_out(self) -> None:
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
    search = _Search(arguments)
    for surprise in [
        *surprises(arguments.settings),
        *unused_keys(typed_keys(arguments.settings), [search.selection.config]),
    ]:
        print(f"note: {surprise}", file=sys.stderr)
    if search.options.dry_run:
        print(search.describe())
        return 0
    return run_to_end(search.sweep, arguments.typed, search.carry_out)
