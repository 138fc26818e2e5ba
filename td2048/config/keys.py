"""Every key, declared once: its type, default, limits and help."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, Self

from td2048.config import parsers
from td2048.config.parsers import choice, flag, number, optional, whole
from td2048.config.patterns import Pattern
from td2048.config.schedules import Schedule
from td2048.config.schema import Section, key, section, spelled
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tuples import Size, winning_tile
from td2048.engine.structs import MAX_BATCH, MAX_DEPTH, MAX_MOVES, MODES
from td2048.errors import InputError


@dataclasses.dataclass(frozen=True)
class Evaluation(Section):
    games: int = key(1000, whole(0, 10**8), "Test games on frozen weights")
    depth: int = key(1, whole(1, MAX_DEPTH), "Expectimax depth in test games; 1 is greedy")
    downgrade: int | None = key(
        None, optional(parsers.tile), "In test games, downgrade boards from this tile on"
    )
    downgrade_repeat: bool = key(False, flag, "Downgrade again while the top tile is still that large")
    cutoff: float = key(0.0, number(0, 1), "A search goes no deeper below a board less likely than this")
    every: int | None = key(None, optional(whole(1)), "Also test after every so many training games")


@dataclasses.dataclass(frozen=True)
class RunConfig(Section):
    """Everything that affects a run's result.

    A default never changes, and a new key's default must give the results of before:
    a run's identity is made of the keys that differ from theirs.
    """

    pattern: Pattern = section(Pattern, "A preset, or presets and tuples joined: default+0156a")
    board: str = key("4x4", parsers.board, "Rows x columns")
    mode: str = key("afterstate", choice(*MODES), "What is valued: afterstate, state or q")
    v_init: float = key(0.0, number(-1e9, 1e9), "The value of every board before training")
    init: str | None = key(None, optional(parsers.path), "A run or weight file to start from")
    stages: tuple[int, ...] = key(
        (), parsers.stages, "Tiles that open further stages: [16384, [16384, 8192]]"
    )
    promotion: bool = key(False, flag, "A stage's weights start from those of the stage before")
    alpha: float = key(0.1, number(0), "The learning rate")
    alpha_unit: str = key(
        "board",
        choice("board", "weight"),
        "board: each of the m weights read moves by alpha/m; weight: by alpha",
    )
    schedule: Schedule = section(Schedule, "How alpha changes, chosen with schedule=NAME")
    update: str = key(
        "backward", choice("backward", "forward"), "backward, after each game; or forward, after each move"
    )
    lam: float = key(0.0, number(0, 1), "Lambda of TD(lambda), from 0 to 1")
    horizon: int = key(5, whole(1, MAX_MOVES), "Steps after which a forward lambda-return is cut off")
    n_step: int = key(1, whole(1, MAX_MOVES), "n of n-step TD")
    optimizer: str = key("td", choice("td", "tc"), "td, or tc for temporal coherence (usually with alpha=1)")
    tc_after: int | None = key(None, optional(whole(1)), "Switch from td to tc after this many games")
    tc_alpha: float = key(1.0, number(0), "Alpha after that switch")
    restart: bool = key(False, flag, "After each game, play on from its middle board")
    carousel: bool = key(False, flag, "After each game, play one from the start of each later stage")
    gamma: float = key(1.0, number(0, 1), "The discount on every value that follows a reward")
    epsilon: float = key(0.0, number(0, 1), "The share of training moves that are random")
    downgrade: int | None = key(
        None, optional(parsers.tile), "Train and play on downgraded boards from this tile on"
    )
    late_starts: float = key(0.0, number(0, 1), "The share of episodes that end with a made-up late game")
    tc_reset: int | None = key(None, optional(whole(1)), "Clear TC's sums after every so many games")
    batch: int = key(1, whole(1, MAX_BATCH), "Games played on the same weights before they are learned from")
    idea: str | None = key(None, optional(parsers.path), "A Python file with your own functions")
    params: tuple[tuple[str, Any], ...] = key(
        (), parsers.settings, "The keyword arguments of those functions"
    )
    episodes: int | None = key(
        100_000, optional(whole(1)), "Training games; 1e6, 100_000 and 100k are all accepted"
    )
    moves: int | None = key(None, optional(whole(1)), "A budget of training moves, in place of episodes")
    seed: int = key(0, whole(0, 2**63 - 1), "Decides every spawn")
    four_probability: float = key(0.1, number(0, 1), "The chance that a new tile is a 4")
    threads: int = key(
        1, whole(1, 1024), "Threads that train the one network; bit-reproducible only with a batch"
    )
    eval: Evaluation = section(Evaluation, "Tests")

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        board = super().parse({"board": values.get("board", cls.board)}, prefix).board_size
        pattern = Pattern.parse(values.get("pattern", "default"), board=board)
        config = super().parse({**values, "pattern": pattern}, prefix)
        config._refuse_conflicts()
        # Keys without effect go back to their defaults, so that they do not make a new run.
        return dataclasses.replace(
            config,
            horizon=config.horizon if config.update == "forward" and config.lam else cls.horizon,
            tc_alpha=config.tc_alpha if config.tc_after else cls.tc_alpha,
            episodes=None if config.moves else config.episodes,
            eval=dataclasses.replace(
                config.eval, cutoff=config.eval.cutoff if config.eval.depth > 2 else 0.0
            ),
        )

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return super().defaults() | {"params": {}}

    def flat(self, prefix: str = "") -> dict[str, Any]:
        values = super().flat(prefix)
        del values[f"{prefix}params"]
        return values | {f"{prefix}params.{name}": value for name, value in self.params}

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
            (self.tc_reset and not self.uses_tc, "tc_reset", "optimizer", "only tc has sums"),
            (self.batch > 1 and self.forward, "batch", "update", "a batch is learned from backward"),
            (
                self.eval.downgrade_repeat and not (self.eval.downgrade or self.downgrade),
                "eval.downgrade_repeat",
                "eval.downgrade",
                "give the tile from which to downgrade",
            ),
        ):
            if conflict:
                one, other = (f"{name}={spelled(self.flat()[name])}" for name in (first, second))
                raise InputError(f"{one} does not combine with {other}: {reason}")
        if self.params and not self.idea:
            raise InputError(f"params.{self.params[0][0]} is a setting of an idea; give one with idea=FILE")

    @property
    def board_size(self) -> Size:
        return parsers.board_size(self.board)

    @property
    def architecture(self) -> Architecture:
        """Without what an idea adds to it."""
        tuples, symmetric = self.pattern.tuples, self.pattern.symmetric
        game = self.four_probability, self.board_size, self.gamma, self.downgrade
        return Architecture(tuples, symmetric, self.mode, self.stages, self.promotion, *game)

    @property
    def win_rate(self) -> str:
        """Its name among the summaries of games."""
        return f"win_{winning_tile(self.board_size)}"

    @property
    def forward(self) -> bool:
        return self.update == "forward"

    @property
    def span(self) -> int:
        """How many steps ahead a target looks."""
        return self.horizon if self.forward and self.lam else self.n_step

    @property
    def reproducible(self) -> bool:
        return self.threads == 1 or self.batch > 1

    @property
    def uses_tc(self) -> bool:
        return self.optimizer == "tc" or self.tc_after is not None

    def changed(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        kind: type = type(self)
        defaults = _defaults(kind)
        changed = {name: value for name, value in self.flat().items() if value != defaults.get(name)}
        if self.batch > 1:
            changed.pop("threads", None)  # They change no result then.
        return changed


@functools.cache
def _defaults(kind: type) -> dict[str, Any]:
    return {**kind().flat(), **Section.flat(Schedule(), "schedule.")}


@dataclasses.dataclass(frozen=True)
class Cluster(Section):
    address: str | None = key(
        None, optional(parsers.text), "HOST:PORT of a Ray cluster to join; null starts a private one"
    )
    retries: int = key(2, whole(0, 100), "How often a run is started again after its worker died")
    wait: float | None = key(
        None, optional(number(0)), "Seconds to wait for a node that fits a run; see clusters.md"
    )


@dataclasses.dataclass(frozen=True)
class Options(Section):
    """How runs are carried out. None of this changes a result."""

    out: str = key("results", parsers.path, "Runs go to OUT/runs, reports to OUT/sweeps")
    workers: int | None = key(
        None, optional(whole(1, 100_000)), "Runs at a time; null is as many as the usable cores allow"
    )
    keep_weights: bool = key(True, flag, "false keeps only the game records")
    rerun: bool = key(False, flag, "Train a finished run again; the old one stays until the new one is whole")
    checkpoint_seconds: float = key(60.0, number(0), "The least time between checkpoints")
    tensorboard: bool = key(False, flag, "Also write event files for TensorBoard, in each run's folder")
    dry_run: bool = key(False, flag, "Print the plan and stop")
    sweeps: str | None = key(None, optional(parsers.text), "A study to run: its name, or a YAML file")
    baseline: str | None = key(
        None, optional(parsers.text), "What the report compares with, such as 'pattern=default alpha=0.1'"
    )
    ray: Cluster = section(Cluster, "Sweeps only")


# --help and docs/keys.md start a new part at each of these keys.
HEADINGS = {
    "pattern": "The network",
    "alpha": "Learning",
    "episodes": "The run",
    "out": "Running it; none of these changes a result",
}


def all_keys() -> list[str]:
    return ["pattern", "schedule", *RunConfig.key_names(), *Options.key_names()]


def parse_settings(values: Mapping[str, Any]) -> tuple[RunConfig, Options]:
    """Check a whole nested config."""
    names = {field.name for field in dataclasses.fields(Options)}
    run = RunConfig.parse({name: value for name, value in values.items() if name not in names})
    options = Options.parse({"out": Options.out, **{name: values[name] for name in values.keys() & names}})
    return run, options
