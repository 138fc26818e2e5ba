"""The rounds of `td2048 select`: a search for good tuples, and then a confirmation of its winner on fresh seeds."""

import dataclasses
import itertools
import math
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from td2048.config import parsers, shapes
from td2048.config.combinations import Axes
from td2048.config.limits import require_within_limit
from td2048.config.measures import value_as_text
from td2048.config.options import Options
from td2048.config.parsers import Parser, whole
from td2048.config.patterns import pattern_label, weight_bytes
from td2048.config.presets import presets
from td2048.config.run import Run
from td2048.deciding.halving import sizes_down_to_one
from td2048.deciding.samples import best_first, mean_of
from td2048.deciding.sequential import FIRST_CHECK
from td2048.deciding.tuple_search import MOST_SEEDS, Tuples, TupleSearch
from td2048.display.forecast import Span
from td2048.engine.network.layout import MAX_TUPLES
from td2048.engine.network.tuples import Cells, name_of
from td2048.errors import InputError
from td2048.paths import discreet_command
from td2048.storage.manifest import Manifest, Rung
from td2048.storage.sweeps import sweeps_at
from td2048.storage.user_files import write_unless_changed
from td2048.sweeping.plan import Plan
from td2048.sweeping.recipes import as_comment
from td2048.sweeping.request import Request
from td2048.sweeping.rounds import Outcomes, Round, Rounds, folder_of
from td2048.sweeping.rungs import Rungs
from td2048.sweeping.timing import Timing
from td2048.training.job import Job
from td2048.units import counted, size

_LARGEST_SEED = 2**62


def _preset_name(name: Any) -> str:
    is_word_of_yaml = str(name).lower() in ("null", "true", "false")
    if is_word_of_yaml or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", str(name)):
        raise ValueError("must start with a letter, and go on with letters, digits, - or _")
    if name in presets("pattern"):
        raise ValueError("is the name of a built-in preset")
    return str(name)


def _refuse_what_does_not_apply(run: Run, options: Options, dashes: str) -> None:
    if run.first.moves:
        raise InputError("select measures its trials in games, so give episodes in place of moves")
    if run.phases[1:]:
        raise InputError("select sets the length of each trial itself, so it does not combine with phases")
    if run.first.init:
        raise InputError("select cannot start from init, because each of its trials has other tuples")
    if not run.eval.games:
        raise InputError("select compares its trials by their test games, so eval.games must be at least 1")
    if run.seed > _LARGEST_SEED:
        raise InputError(
            f"seed must be at most {_LARGEST_SEED:,}, because select derives further seeds from it"
        )
    if options.baseline:
        raise InputError(
            f"select chooses its own baseline; name other presets to compare with by {dashes}against"
        )


class Selection(Rounds):
    """One search. Making one checks every setting.

    Args:
        axes: The keys of all runs, each with one value.
        config_dirs: The folders with the user's own presets.
        arguments: Those of `td2048.select`. `cells` and `against` are lists.
        dashes: What comes before an argument's name in a message: "--" on the command line.
    """

    def __init__(
        self, axes: Axes, config_dirs: Sequence[Path], arguments: Mapping[str, Any], dashes: str = ""
    ) -> None:
        check = parsers.checked_flag if dashes else parsers.checked_argument

        def checked(name: str, parse: Parser, if_missing: Any = None) -> Any:
            return if_missing if arguments[name] is None else check(name, arguments[name], parse)

        self._axes = {key: values for key, values in axes.items() if key != "seeds"}
        self._config_dirs = config_dirs
        has_start = "pattern" in axes or "pattern.tuples" in axes
        if axes.get("sweeps", [None]) != [None]:
            raise InputError("select makes its own runs, so it cannot run the study of sweeps=")
        # Without a start, the default pattern is never used, but would not fit another board.
        start = {} if has_start else {"pattern.tuples": [["0"]]}
        request = Request([self._axes | start], config_dirs, why_no_more_runs="does not apply to select")
        (job,) = request.jobs
        run, self._options = job.run, job.options
        _refuse_what_does_not_apply(run, job.options, dashes)
        if arguments["tuples"] is None and arguments["memory"] is None:
            raise InputError(f"say where the search ends, with {dashes}tuples or {dashes}memory")
        self._search = TupleSearch(
            run=dataclasses.replace(run, recipe=None),  # Trials have other tuples than any recipe.
            start=run.pattern.tuples if has_start else (),
            sizes=tuple(
                sorted({check("cells", each, shapes.shape_size) for each in arguments["cells"]}, key=str)
            ),
            most_tuples=checked("tuples", whole(1, MAX_TUPLES), MAX_TUPLES),
            most_bytes=checked("memory", parsers.byte_count, math.inf),
            first_games=checked("games", whole(1)),
            trial_seeds=checked("trial_seeds", whole(1, MOST_SEEDS)),
        )
        self._search.require_candidates(dashes)
        require_within_limit(len(self._search.candidates(self._search.start)) * self._search.trial_seeds)
        self._seeds = axes.get("seeds") or [checked("seeds", parsers.seed_count)]
        self._rivals = [{"pattern": [str(name)]} for name in arguments["against"]]
        self._path = self._search.largest_path()
        self._chosen = self._search.start
        self._rungs: Rungs[Cells] | None = None  # Those of the round that is under way.
        self._earlier_rungs: list[Rung] = []
        self._confirmation: Rounds | None = None

        # Until the winner is known, the largest set stands in for it. That checks that all runs fit.
        manifest = Manifest(measure=job.options.measure)
        self._stand_in = self._confirming(self._path[-1], Manifest())
        settings = repr((dataclasses.replace(self._search, run=Run(())), self._seeds))
        self._folder = folder_of(self._stand_in.plan, self._stand_in.manifest, "select", settings)
        self._preset = self._folder / "pattern" / f"{checked('name', _preset_name)}.yaml"
        super().__init__(self._stand_in.plan, self._stand_in.notes, self._folder, manifest)

    def _confirming(self, winner: Tuples, manifest: Manifest) -> Rounds:
        """An ordinary sweep that compares a control of random tuples, and each rival, with the winner."""
        shared = {key: values for key, values in self._axes.items() if not key.startswith("pattern")}
        shared |= {} if self._search.run.pattern.symmetric else {"pattern.symmetric": [False]}
        sets = dict.fromkeys([winner, self._search.of_equal_memory(winner)])
        patterns: list[dict[str, Any]] = [
            *({"pattern.tuples": [list(map(name_of, each))]} for each in sets),
            *self._rivals,
        ]
        jobs = Request([shared | each for each in patterns], self._config_dirs).jobs
        manifest.winner, manifest.control = jobs[0].name, jobs[len(sets) - 1].name
        # If there is nothing to compare it with, more seeds would settle nothing.
        is_alone = len({job.identity for job in jobs}) == 1 and self._seeds == ["auto"]
        shared |= {
            "seeds": [FIRST_CHECK] if is_alone else self._seeds,
            "baseline": [f"pattern={pattern_label(winner)}"],
        }
        return Request([shared | each for each in patterns], self._config_dirs).rounds(manifest)

    def _trials_of(self, tuples: Tuples, rung: int) -> list[Job]:
        runs = self._search.trials_of(tuples, rung, len(self._earlier_rungs))
        return [Job.of(run, self._options).keeping_weights(False) for run in runs]

    def _sizes_after(self, chosen: Tuples) -> list[int]:
        return sizes_down_to_one(len(self._search.candidates(chosen)))[:-1]

    def describe(self) -> str:
        search, lines = self._search, []
        for number, chosen in enumerate(self._path[:-1], 1):
            sizes = enumerate(self._sizes_after(chosen))
            fields = ", ".join(f"{count} shapes for {search.games_in(rung):,} games" for rung, count in sizes)
            lines.append(f"Round {number}: {fields or 'one shape is left'}")
        if len(search.sizes) > 1:
            lines.append("Later rounds are shown as they would be if the largest shapes always won.")
        sets = counted(len(self._stand_in.plan.grid.configurations), "set")
        lines += [
            f"Each shape gets {counted(search.trial_seeds, 'seed')}.",
            f"Confirmation: {sets} for {search.run.first.budget}, with seeds={self._stand_in.plan.options.seeds}",
            f"Weights: up to {size(weight_bytes(self._path[-1]))}",
        ]
        return "\n".join(lines)

    def expected_time(self, timing: Timing) -> Span:
        repeats = [
            (self._trials_of(grown, rung), count)
            for chosen, grown in itertools.pairwise(self._path)
            for rung, count in enumerate(self._sizes_after(chosen))
        ]
        spans = [timing.of_repeats(repeats) if repeats else None, self._stand_in.expected_time(timing)]
        return Span(sum(span.least for span in spans if span), sum(span.most for span in spans if span))

    def next_round(self, outcomes: Outcomes) -> Round | None:
        if self._confirmation:
            return self._confirmation.next_round(outcomes)
        if self._rungs and self._rungs.has_failed:
            return None
        so_far = self._record() or self.describe()
        while shapes := self._search.candidates(self._chosen):
            self._rungs = self._rungs or Rungs(
                [shapes],
                sizes_down_to_one,
                lambda shape, rung: self._trials_of((*self._chosen, shape), rung),
                self.manifest,
            )
            if started := self._rungs.start_next():
                rung, runs = started
                heading = f"Round {self._round}: {len(runs)} shapes for {self._search.games_in(rung):,} games"
                return Round(
                    Plan([*itertools.chain(*runs.values())]), f"{so_far}\n\n{heading}", is_listed=False
                )
            ranked = (
                best_first(self._rungs.results[-1], self.manifest.measure) if self._rungs.results else shapes
            )
            self._chosen = (*self._chosen, ranked[0])
            self._earlier_rungs = self.manifest.rungs
            self._rungs = None
        self._save_winner()
        self._confirmation = self._confirming(self._chosen, self.manifest)
        first = self._confirmation.next_round(outcomes)
        return first and first._replace(
            heading=f"{so_far}\n\nConfirmation on fresh seeds\n{first.heading}".rstrip()
        )

    def ended(self, job: Job, outcomes: Outcomes) -> None:
        if self._rungs:
            self._rungs.ended(job, outcomes)

    @property
    def _round(self) -> int:
        return len(self._chosen) - len(self._search.start) + 1

    def _record(self) -> str:
        """Store the rungs so far, unless an earlier command got to the end. Return a line on the latest."""
        measure, rungs = self.manifest.measure, list(self._earlier_rungs)
        for rung, results in enumerate(filter(None, self._rungs.results if self._rungs else ())):
            scores = {
                name_of(shape): mean_of(results[shape], measure) for shape in best_first(results, measure)
            }
            rungs.append(Rung(round=self._round, games=self._search.games_in(rung), scores=scores))
        if not rungs:
            return ""
        self.manifest.rungs = rungs
        if not any(earlier.winner for earlier in sweeps_at([self._folder], may_be_damaged=True).values()):
            self.manifest.write(self._folder)
        leaders = list(rungs[-1]["scores"].items())[:3]
        return "In the lead: " + ", ".join(
            f"{name} ({value_as_text(mean, measure)})" for name, mean in leaders
        )

    def _save_winner(self) -> None:
        names = ", ".join(f'"{name_of(cells)}"' for cells in self._chosen)
        comment = as_comment(f"Found by: {discreet_command(self.manifest.command)}")
        symmetric = str(self._search.run.pattern.symmetric).lower()
        write_unless_changed({self._preset: f"{comment}tuples: [{names}]\nsymmetric: {symmetric}\n".encode()})

    def finish(self) -> str:
        use = shlex.join(["td2048", "run", "--config-dir", str(self._folder), f"pattern={self._preset.stem}"])
        return f"\nThe winner is in {self._preset}. To use it:\n  {use}" if self._confirmation else ""
