"""The one typed description of a run. conf/config.yaml gives each key's line of help."""

import dataclasses
import functools
import hashlib
from collections.abc import Iterable, Mapping
from typing import Any, Self

from td2048.engine.architecture import Architecture
from td2048.engine.records import MAX_DEPTH, MAX_MOVES, MODES
from td2048.errors import InputError
from td2048.runs import parsing
from td2048.runs.parsing import Cells, choice, flag, hex_name, number, optional, whole
from td2048.runs.presets import preset, presets
from td2048.runs.schedules import Schedule
from td2048.runs.schema import Section, key, section, spelled


@functools.cache
def _preset_tuples() -> dict[str, tuple[Cells, ...]]:
    return {name: parsing.tuples(values["tuples"]) for name, values in presets("pattern").items()}


def weight_bytes(tuples: Iterable[Cells]) -> int:
    """Of one float32 table for each tuple."""
    return 4 * sum(1 << 4 * len(cells) for cells in tuples)


@dataclasses.dataclass(frozen=True)
class Pattern(Section):
    name: str = key("", parsing.text)
    tuples: tuple[Cells, ...] = key((), parsing.tuples)
    symmetric: bool = key(True, flag)

    @classmethod
    def parse(cls, values: Any, prefix: str = "pattern.") -> Self:
        if not isinstance(values, Mapping):
            values = {"tuples": values} if parsing.is_list(values) else {"name": values}
        if "tuples" not in values:
            values = {**preset("pattern", str(values.get("name", "default"))), **values}
        pattern = super().parse(values, prefix)
        if pattern.name and pattern.name not in presets("pattern"):
            return pattern
        # A preset's name must never label other tuples.
        names = (name for name, tuples in _preset_tuples().items() if tuples == pattern.tuples)
        return dataclasses.replace(pattern, name=next(names, None) or _label(pattern.tuples))


def _label(tuples: tuple[Cells, ...]) -> str:
    """0123+4567, or default+14569 for a preset with a few more tuples."""
    names = list(map(hex_name, tuples))
    starts = [(len(known), name) for name, known in _preset_tuples().items() if tuples[: len(known)] == known]
    if starts:
        count, name = max(starts)
        names[:count] = [name]
    label = "+".join(names)
    return label if len(label) <= 30 else f"custom_{hashlib.sha256(label.encode()).hexdigest()[:6]}"


@dataclasses.dataclass(frozen=True)
class Evaluation(Section):
    games: int = key(1000, whole(0, 10**8))
    depth: int = key(1, whole(1, MAX_DEPTH))
    downgrade: int | None = key(None, optional(parsing.tile))
    every: int | None = key(None, optional(whole(1)))


@dataclasses.dataclass(frozen=True)
class RunConfig(Section):
    """Everything that affects a run's result.

    A default never changes, and a new key's default must give the results of before:
    a run's identity is made of the keys that differ from theirs.
    """

    pattern: Pattern = section(Pattern)
    mode: str = key("afterstate", choice(*MODES))
    v_init: float = key(0.0, number(-1e9, 1e9))
    init: str | None = key(None, optional(parsing.path))
    stages: tuple[int, ...] = key((), parsing.stages)
    promotion: bool = key(False, flag)
    alpha: float = key(0.1, number(0))
    alpha_unit: str = key("board", choice("board", "weight"))
    schedule: Schedule = section(Schedule)
    update: str = key("backward", choice("backward", "forward"))
    lam: float = key(0.0, number(0, 1))
    horizon: int = key(5, whole(1, MAX_MOVES))
    n_step: int = key(1, whole(1, MAX_MOVES))
    optimizer: str = key("td", choice("td", "tc"))
    tc_after: int | None = key(None, optional(whole(1)))
    tc_alpha: float = key(1.0, number(0))
    restart: bool = key(False, flag)
    carousel: bool = key(False, flag)
    episodes: int | None = key(100_000, optional(whole(1)))
    moves: int | None = key(None, optional(whole(1)))
    seed: int = key(0, whole(0, 2**63 - 1))
    four_probability: float = key(0.1, number(0, 1))
    threads: int = key(1, whole(1, 1024))
    eval: Evaluation = section(Evaluation)

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        config = super().parse({"pattern": "default", **values}, prefix)
        config._refuse_conflicts()
        # Keys without effect go back to their defaults, so that they do not make a new run.
        return dataclasses.replace(
            config,
            horizon=config.horizon if config.update == "forward" and config.lam else cls.horizon,
            tc_alpha=config.tc_alpha if config.tc_after else cls.tc_alpha,
            episodes=None if config.moves else config.episodes,
        )

    def _refuse_conflicts(self) -> None:
        for conflict, first, second, reason in (
            (self.lam and self.n_step > 1, "lam", "n_step", "each sets the target; horizon cuts lambda off"),
            (
                self.mode == "q" and self.pattern.symmetric,
                "mode",
                "pattern.symmetric",
                "a move's value changes when the board turns. Use pattern=szubert_17x4, "
                "or pattern.symmetric=false",
            ),
            (self.tc_after and self.optimizer == "tc", "tc_after", "optimizer", "it switches from td to tc"),
            (self.promotion and not self.stages, "promotion", "stages", "promotion needs stages"),
            (self.carousel and not self.stages, "carousel", "stages", "a carousel needs stages"),
            (self.init and self.v_init, "init", "v_init", "each sets the starting weights"),
            (
                self.moves and self.episodes not in (None, RunConfig.episodes),
                "moves",
                "episodes",
                "give one budget",
            ),
            (not self.moves and not self.episodes, "episodes", "moves", "a run needs one budget"),
            (self.eval.every and not self.eval.games, "eval.every", "eval.games", "a test needs games"),
        ):
            if conflict:
                one, other = (f"{name}={spelled(self.flat()[name])}" for name in (first, second))
                raise InputError(f"{one} does not combine with {other}: {reason}")

    @property
    def architecture(self) -> Architecture:
        tuples, symmetric = self.pattern.tuples, self.pattern.symmetric
        return Architecture(tuples, symmetric, self.mode, self.stages, self.promotion, self.four_probability)

    @property
    def uses_coherence(self) -> bool:
        return self.optimizer == "tc" or self.tc_after is not None

    def changed(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        kind: type = type(self)
        defaults = _defaults(kind)
        return {name: value for name, value in self.flat().items() if value != defaults[name]}


@functools.cache
def _defaults(kind: type) -> dict[str, Any]:
    return {**kind().flat(), **Section.flat(Schedule(), "schedule.")}


@dataclasses.dataclass(frozen=True)
class Cluster(Section):
    address: str | None = key(None, optional(parsing.text))
    retries: int = key(2, whole(0, 100))


@dataclasses.dataclass(frozen=True)
class Options(Section):
    """How runs are carried out. None of this changes a result."""

    out: str = key("results", parsing.path)
    workers: int | None = key(None, optional(whole(1, 100_000)))
    keep_weights: bool = key(True, flag)
    checkpoint_seconds: float = key(60.0, number(0))
    dry_run: bool = key(False, flag)
    sweeps: str | None = key(None, optional(parsing.text))
    baseline: str | None = key(None, optional(parsing.text))
    ray: Cluster = section(Cluster)


def all_keys() -> list[str]:
    return ["pattern", "schedule", *RunConfig.key_names(), *Options.key_names()]


def parse_settings(values: Mapping[str, Any]) -> tuple[RunConfig, Options]:
    """Check a whole nested config."""
    names = {field.name for field in dataclasses.fields(Options)}
    run = RunConfig.parse({name: value for name, value in values.items() if name not in names})
    options = Options.parse({"out": Options.out, **{name: values[name] for name in values.keys() & names}})
    return run, options
