"""Every key that a user can set, each declared once with its default, its allowed values, its help, and when it acts.

`RunConfig` has the keys that decide a run's result. `Options` has those that only say how it is carried
out.
"""

import dataclasses
import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, Self

from td2048.config import parsers
from td2048.config.budget import Budget
from td2048.config.limits import MAX_RUNS
from td2048.config.measures import MEASURES, SCORE
from td2048.config.parsers import choice, flag, number, optional, whole
from td2048.config.patterns import Pattern
from td2048.config.phases import BUDGET_KEYS, key_in, naming_phase, split_key, values_of_each_phase
from td2048.config.schedules import Schedule
from td2048.config.schema import Section, When, format_value, key, nest, section
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tuples import Size, winning_tile
from td2048.engine.structs import MAX_BATCH, MAX_DEPTH, MAX_MOVES, MODES
from td2048.errors import InputError

MAX_SEED = 2**63 - 1

# Why a later phase may not set a key.
_SAME_NETWORK = "all phases train the same network"
_SAME_GAME = "all phases play the same game"
_GOES_ON = "a phase starts from the weights of the one before it"

_WITH_AUTO = When(lambda seeds: seeds == "auto", "it needs seeds=auto")


@dataclasses.dataclass(frozen=True)
class Evaluation(Section):
    """The keys eval.*: how a network is tested. Test games never change its weights."""

    games: int = key(1000, whole(0, 10**8), "The number of test games that are played after training.")
    depth: int = key(
        1,
        whole(1, MAX_DEPTH),
        "How many moves a test game looks ahead, by expectimax. 1 is greedy play.",
        acts=When(lambda idea: not idea, "the player of eval.idea chooses how deep it looks"),
    )
    downgrade: int | None = key(None, optional(parsers.tile), "Like downgrade, but only in test games.")
    downgrade_repeat: bool = key(
        False, flag, "In test games, keep downgrading a board until its top tile is below that tile."
    )
    cutoff: float = key(
        0.0,
        number(0, 1),
        "A search goes no deeper below a board whose probability is less than this.",
        acts=When(lambda depth, idea: depth > 2 or idea, "it needs an eval.depth of 3 or more"),
    )
    every: int | None = key(
        None, optional(whole(1)), "Also test the network after every so many training games."
    )
    idea: str | None = key(
        None,
        optional(parsers.path),
        "A Python file with play(board, net), which chooses the moves of test games.",
    )
    params: tuple[tuple[str, Any], ...] = key(
        (),
        parsers.settings,
        "Values for the keyword arguments of that function, such as eval.params.tries=10.",
    )

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        """Check each of the `values`, and that they go together."""
        settings = super().parse(nest(values) if isinstance(values, Mapping) else values, prefix)
        if settings.params and not settings.idea:
            raise InputError(
                f"eval.params.{settings.params[0][0]} is a setting of a player; give one with eval.idea=FILE"
            )
        return settings

    @property
    def is_slow(self) -> bool:
        """Whether a test game takes far longer than a greedy one."""
        return self.depth > 1 or self.idea is not None


@dataclasses.dataclass(frozen=True)
class RunConfig(Section):
    """Every key that affects a run's result.

    A run's identity is made of the keys that differ from their defaults. So the default of a new key
    must give the results of before. CONTRIBUTING.md says what it takes to change one.

    If a run has several phases, the fields and properties here describe the first. `phases` gives each as a
    config of its own.
    """

    pattern: Pattern = section(
        Pattern,
        "The network's tuples: a preset, or presets and tuples joined as in default+0156a or 5x4-0123.",
        fixed=_SAME_NETWORK,
    )
    board: str = key("4x4", parsers.board, "The size of the board, as rows x columns.", fixed=_SAME_GAME)
    mode: str = key(
        "afterstate",
        choice(*MODES),
        "What the network learns the value of: afterstates, states, or moves (q).",
        fixed=_SAME_NETWORK,
    )
    final_board: str = key(
        "read",
        choice("read", "zero", "trained"),
        "In state mode, the value of a board on which the game is over: read from the tables, zero, or trained.",
        acts=When(
            lambda mode: mode == "state", "only mode=state ever values a board on which the game is over"
        ),
        fixed=_SAME_NETWORK,
    )
    v_init: float = key(
        0.0,
        number(-1e9, 1e9),
        "The value of every board before training. A high one encourages exploration.",
        fixed=_GOES_ON,
    )
    init: str | None = key(
        None,
        optional(parsers.path),
        "A run's folder or a weight file, whose weights training starts from.",
        fixed=_GOES_ON,
    )
    stages: tuple[int, ...] = key(
        (),
        parsers.stages,
        "The tiles from which on a game uses a new set of tables, such as [16384,[16384,8192]].",
        fixed=_SAME_NETWORK,
    )
    promotion: bool = key(
        False, flag, "Let each stage's weights start from those of the stage before.", fixed=_SAME_NETWORK
    )
    alpha: float = key(0.1, number(0), "The learning rate.")
    alpha_unit: str = key(
        "board",
        choice("board", "weight"),
        "With board, alpha is divided among the weights that a board reads. With weight, each gets all of it.",
    )
    schedule: Schedule = section(
        Schedule, "How alpha changes during training. Choose one with schedule=NAME."
    )
    update: str = key(
        "backward",
        choice("backward", "forward"),
        "When to learn: backward, after each game and last move first; or forward, after each move.",
    )
    next_move: str = key(
        "played",
        choice("played", "best"),
        "Which move a backward target follows: the one that was played, or the best by the weights as they are then.",
        acts=When(
            lambda mode, update: mode == "afterstate" and update == "backward",
            "it needs mode=afterstate and update=backward",
        ),
    )
    lam: float = key(0.0, number(0, 1), "The lambda of TD(lambda). 0 is TD(0), and 1 is Monte Carlo.")
    horizon: int = key(
        5,
        whole(1, MAX_MOVES),
        "With update=forward, the number of moves after which the lambda-return is cut off.",
        acts=When(
            lambda update, lam: update == "forward" and lam, "it needs update=forward and a lam above 0"
        ),
    )
    n_step: int = key(1, whole(1, MAX_MOVES), "The n of n-step TD.")
    optimizer: str = key(
        "td",
        choice("td", "tc"),
        "td moves all weights alike. tc, temporal coherence, adapts each weight's rate; it usually has alpha=1.",
    )
    tc_after: int | None = key(None, optional(whole(1)), "Switch from td to tc after this many games.")
    tc_alpha: float = key(
        1.0,
        number(0),
        "The learning rate after the switch of tc_after.",
        acts=When(lambda tc_after: tc_after, "it is the alpha after tc_after, which is not set"),
    )
    restart: bool = key(False, flag, "After each training game, also play on from the board in its middle.")
    carousel: bool = key(
        False, flag, "After each training game, also play on from a board that once entered each later stage."
    )
    gamma: float = key(1.0, number(0, 1), "The discount factor for future rewards.")
    corner_bonus: float = key(
        0.0, number(-1e9, 1e9), "Added to the reward of each move that leaves the largest tile in a corner."
    )
    epsilon: float = key(0.0, number(0, 1), "The probability that a training move is random.")
    downgrade: int | None = key(
        None,
        optional(parsers.tile),
        "Once a board has this tile, show it to the network with its largest tiles halved.",
    )
    downgrade_gap: int | None = key(
        None,
        optional(parsers.tile),
        "Downgrade a board only if its largest missing tile is at least this one.",
        acts=When(lambda downgrade: downgrade, "it needs a tile to downgrade from, such as downgrade=16384"),
    )
    late_starts: float = key(
        0.0,
        number(0, 1),
        "The probability that a training game is followed by one from a made-up late board.",
    )
    tc_reset: int | None = key(
        None, optional(whole(1)), "Set the sums of tc back to zero after every so many games."
    )
    batch: int = key(
        1,
        whole(1, MAX_BATCH),
        "Play this many games on the same weights before learning from them, which is faster.",
    )
    idea: str | None = key(
        None,
        optional(parsers.path),
        "A Python file that defines any of schedule, reward, target, step, choose, a feature or an edit.",
    )
    params: tuple[tuple[str, Any], ...] = key(
        (),
        parsers.settings,
        "Values for the keyword arguments of the idea's functions, such as params.bonus=10.",
    )
    episodes: int | None = key(
        100_000,
        optional(whole(0)),
        "The number of training games. You can write 100000, 100_000, 1e5 or 100k.",
        acts=When(lambda moves: not moves, "moves sets the length of training in its place", idle_value=None),
    )
    moves: int | None = key(
        None, optional(whole(1)), "Train for this many moves, in place of a number of episodes."
    )
    seed: int = key(
        0,
        whole(0, MAX_SEED),
        "The random seed, which decides every new tile.",
        fixed="all phases have the run's seed",
    )
    four_probability: float = key(
        0.1, number(0, 1), "The probability that a new tile is a 4 and not a 2.", fixed=_SAME_GAME
    )
    threads: int = key(
        1,
        whole(1, 1024),
        "The threads that train one network. To be repeatable, several need a batch and asynchronous=false.",
        # Further threads that only play the games of a batch change no result.
        acts=When(lambda threads, batch, asynchronous: threads == 1 or batch == 1 or asynchronous, None),
    )
    asynchronous: bool = key(
        False,
        flag,
        "With a batch, let each of several threads learn from batches of its own. That is faster, but not repeatable.",
        acts=When(
            lambda threads, batch: threads > 1 and batch > 1,
            "it needs several threads and a batch, such as batch=8",
        ),
    )
    eval: Evaluation = section(
        Evaluation, "How the network is tested.", fixed="the tests belong to the whole run"
    )
    # For each phase after the first, the name and the value of each of the PHASE_KEYS.
    later_phases: tuple[tuple[tuple[str, Any], ...], ...] = dataclasses.field(
        default=(), metadata={"is_key": False}
    )

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        """Check each of the nested `values`, and that they go together."""
        phases = []
        for place, own in enumerate(values_of_each_phase(values, why_fixed()), 1):
            with naming_phase(place):
                phases.append(cls._parse_phase(own, prefix))
        if phases[0].episodes == 0:
            raise InputError("episodes=0 must be at least 1. Only a later phase may have no games")
        tested = phases if phases[0].eval.every else phases[-1:]
        if not all(
            phase.eval.downgrade or phase.downgrade for phase in tested if phase.eval.downgrade_repeat
        ):
            raise InputError(
                "eval.downgrade_repeat=true does not combine with eval.downgrade=null: "
                "give the tile from which on to downgrade"
            )
        return cls.of_phases(phases)

    @classmethod
    def of_phases(cls, phases: Sequence[Self]) -> Self:
        """The config that trains these phases one after another. It is the inverse of `phases`."""
        later = tuple(tuple((name, getattr(phase, name)) for name in PHASE_KEYS) for phase in phases[1:])
        return dataclasses.replace(phases[0], later_phases=later)

    @functools.cached_property
    def phases(self) -> tuple[Self, ...]:
        """Each phase as a config without phases."""
        if not self.later_phases:
            return (self,)
        return tuple(
            dataclasses.replace(self, later_phases=(), **dict(own)) for own in ((), *self.later_phases)
        )

    @property
    def last_phase(self) -> Self:
        """The phase that ends in the trained network. In most runs it is the only one."""
        return self.phases[-1]

    @classmethod
    def _parse_phase(cls, values: Any, prefix: str) -> Self:
        board = super().parse({"board": values.get("board", cls.board)}, prefix).board_size
        pattern = Pattern.parse(values.get("pattern", "default"), board=board)
        config = super().parse({**values, "pattern": pattern}, prefix)
        config._refuse_conflicts()
        return config.with_idle_keys_reset()

    def flat(self, prefix: str = "") -> dict[str, Any]:
        """Each value under its dotted name. Of a later phase it has only the length, and what that phase changes."""
        return super().flat(prefix) | {
            prefix + name: value for name, value in self._keys_of_later_phases().items()
        }

    def _keys_of_later_phases(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for place, (before, phase) in enumerate(itertools.pairwise(self.phases), 2):
            values |= {key_in(place, name): value for name, value in phase.changes_from(before).items()}
        return values

    def changes_from(self, before: "RunConfig") -> dict[str, Any]:
        """The keys that this phase has to set, if it comes after another."""
        inherited = before.flat() | dict.fromkeys(BUDGET_KEYS)
        # A new schedule or idea inherits none of the old one's settings.
        if self.schedule.kind != before.schedule.kind:
            inherited = {name: value for name, value in inherited.items() if not name.startswith("schedule.")}
        if self.idea != before.idea:
            inherited = {name: value for name, value in inherited.items() if not name.startswith("params.")}
        return {name: value for name, value in self.flat().items() if value != inherited.get(name)}

    def _refuse_conflicts(self) -> None:
        def refuse(first: str, second: str, reason: str) -> NoReturn:
            one, other = (f"{name}={format_value(self.flat()[name])}" for name in (first, second))
            raise InputError(f"{one} does not combine with {other}: {reason}")

        if self.lam and self.n_step > 1:
            refuse("lam", "n_step", "both set the target. To cut a forward lambda-return off, use horizon")
        if self.n_step > 1 and self.next_move == "best" and self.acts("next_move"):
            refuse(
                "next_move", "n_step", "the rewards of several steps are those of the moves that were played"
            )
        if self.mode == "q" and self.pattern.symmetric:
            reason = (
                "a move's value changes when the board is turned. "
                "Use pattern=szubert_17x4, or pattern.symmetric=false"
            )
            refuse("mode", "pattern.symmetric", reason)
        if self.tc_after and self.optimizer == "tc":
            refuse("tc_after", "optimizer", "it switches from td to tc, so leave optimizer out")
        if self.promotion and not self.stages:
            refuse("promotion", "stages", "promotion needs stages, such as stages=[16384]")
        if self.carousel and not self.stages:
            refuse("carousel", "stages", "a carousel needs stages, such as stages=[16384]")
        if self.init and self.v_init:
            refuse("init", "v_init", "both set the starting weights, so give only one")
        if self.moves and self.episodes not in (None, RunConfig.episodes):
            refuse("moves", "episodes", "both set the length of training, so give only one budget")
        if not self.moves and self.episodes is None:
            refuse("episodes", "moves", "a run needs one of them as its budget")
        if self.eval.every and not self.eval.games:
            refuse("eval.every", "eval.games", "a test needs at least one game")
        if self.tc_reset and not self.uses_tc:
            refuse("tc_reset", "optimizer", "only tc has sums to reset, so add optimizer=tc")
        if self.batch > 1 and self.forward:
            refuse("batch", "update", "a batch is learned from after its games have ended, so only backward")
        if self.params and not self.idea:
            raise InputError(f"params.{self.params[0][0]} is a setting of an idea; give one with idea=FILE")

    @property
    def budget(self) -> Budget:
        """The length of training."""
        return Budget(self.moves or self.episodes or 0, counts_moves=bool(self.moves))

    @property
    def length(self) -> Budget | None:
        """The length of all phases together, or None if some count games and others moves."""
        budgets = [phase.budget for phase in self.phases if phase.budget.limit]
        units = {budget.counts_moves for budget in budgets}
        return Budget(sum(budget.limit for budget in budgets), *units) if len(units) == 1 else None

    @property
    def length_in_words(self) -> str:
        """Such as "1M moves", or "1M moves and 500 games"."""
        return " and ".join(
            map(str, [self.length] if self.length else (phase.budget for phase in self.phases))
        )

    def shortened(self, divisor: int) -> Self:
        """The same run with the length of each phase divided by a number, and rounded up."""
        lengths = ({phase.budget.key: -(-phase.budget.limit // divisor)} for phase in self.phases)
        return self.of_phases(
            [dataclasses.replace(phase, **length) for phase, length in zip(self.phases, lengths, strict=True)]  # type: ignore[arg-type]
        )

    @property
    def board_size(self) -> Size:
        """The board's rows and columns."""
        return parsers.board_size(self.board)

    @property
    def architecture(self) -> Architecture:
        """The network's shape, without the tables that an idea's features add."""
        return Architecture(
            tuples=self.pattern.tuples,
            symmetric=self.pattern.symmetric,
            mode=self.mode,
            final_board=self.final_board,
            stages=self.stages,
            promotion=self.promotion,
            four_probability=self.four_probability,
            board=self.board_size,
            gamma=self.gamma,
            corner_bonus=self.corner_bonus,
            downgrade=self.downgrade,
            downgrade_gap=self.downgrade_gap,
        )

    @property
    def win_column(self) -> str:
        """The name of the win rate among a run's results, such as win_2048."""
        return f"win_{winning_tile(self.board_size)}"

    @property
    def forward(self) -> bool:
        """Whether the network learns after each move."""
        return self.update == "forward"

    @property
    def follows_best(self) -> bool:
        """Whether a backward target chooses the next move again."""
        return self.next_move == "best"

    @property
    def trains_final(self) -> bool:
        """Whether the final board of a game is trained too."""
        return self.final_board == "trained"

    @property
    def span(self) -> int:
        """How many moves ahead a target looks."""
        return self.horizon if self.acts("horizon") else self.n_step

    @property
    def reproducible(self) -> bool:
        """Whether training it again, through all its phases, gives exactly the same weights."""
        return all(phase.threads == 1 or not phase.acts("threads") for phase in self.phases)

    @property
    def uses_tc(self) -> bool:
        """Whether any part of its training uses temporal coherence."""
        return self.optimizer == "tc" or self.tc_after is not None

    @property
    def tc_floats(self) -> int:
        """The sums that temporal coherence keeps beside each weight, in any of its phases."""
        return 2 if any(phase.uses_tc for phase in self.phases) else 0

    def changed(self) -> dict[str, Any]:
        """The keys that differ from their defaults, and those that later phases set, with their values."""
        kind: type = type(self)
        defaults = _defaults(kind)
        changed = {name: value for name, value in self.flat().items() if value != defaults.get(name)}
        if not self.acts("threads"):
            del changed["threads"]
        return changed | self._keys_of_later_phases()


# The keys that a later phase may set.
PHASE_KEYS = tuple(
    name for name, field in RunConfig.declared() if "." not in name and not field.metadata["fixed"]
)


@functools.cache
def _defaults(kind: type) -> dict[str, Any]:
    return {**kind().flat(), **Section.flat(Schedule(), "schedule.")}


@dataclasses.dataclass(frozen=True)
class Cluster(Section):
    """The keys ray.*: where the runs of a sweep go."""

    address: str | None = key(
        None,
        optional(parsers.text),
        "HOST:PORT of a Ray cluster to join. With null, a sweep uses only this machine.",
    )
    retries: int = key(2, whole(0, 100), "How often a run is started again after its worker process died.")
    wait: float | None = key(
        None,
        optional(number(0)),
        "Seconds to wait for a node that is large enough for a run. With null, a cluster "
        "whose nodes are all too small is refused, and a lost node is awaited for 10 minutes.",
    )


@dataclasses.dataclass(frozen=True)
class Options(Section):
    """The keys that say how runs are carried out. None of them changes a result."""

    out: str = key(
        "results", parsers.path, "The results folder. Runs go to OUT/runs, and reports to OUT/sweeps."
    )
    workers: int | None = key(
        None,
        optional(whole(1, 100_000)),
        "The most runs at a time. With null, all usable cores are kept busy.",
    )
    keep_weights: bool = key(
        True, flag, "Store the trained weights. With false, only the scores of the games are kept."
    )
    rerun: bool = key(
        False, flag, "Train a finished run again. Its old files stay until the new ones are complete."
    )
    checkpoint_seconds: float = key(60.0, number(0), "The least time between two checkpoints of a run.")
    tensorboard: bool = key(False, flag, "Also write files for TensorBoard into each run's folder.")
    dry_run: bool = key(
        False, flag, "Only print the plan: the runs, and the time, memory and disk that they need."
    )
    sweeps: str | None = key(
        None, optional(parsers.text), "A study to run, given by its name or as a YAML file."
    )
    recipe: str | None = key(
        None,
        optional(parsers.text),
        "A set of keys, given by its name or as a YAML file. A key that you type holds in all its phases.",
    )
    ray: Cluster = section(Cluster, "Where the runs of a sweep go.")
    baseline: str | None = key(
        None,
        optional(parsers.text),
        "What the other configurations are compared with, such as idea=null. If it matches several, "
        "each is compared with the one that shares its other keys.",
    )
    measure: str = key(
        SCORE,
        choice(*MEASURES),
        "What decides the ranking and the verdicts: mean_score, or the rate of a tile, such as win_2048.",
    )
    seeds: int | str | None = key(
        None,
        optional(parsers.seed_count),
        "Repeat each configuration with so many seeds, from seed on. With auto, seeds are added until "
        "each comparison has an answer. It needs -m.",
    )
    max_seeds: int = key(
        32, whole(2, parsers.MAX_SEEDS), "The number of seeds at which seeds=auto gives up.", acts=_WITH_AUTO
    )
    margin: float | None = key(
        None,
        optional(number(0, 1)),
        "For seeds=auto: a difference below this fraction of the baseline's mean score does not matter. For a rate, "
        "0.01 is one percentage point. With null it is 0.05, or a tenth of the baseline's wins or losses, whichever "
        "are fewer.",
        acts=_WITH_AUTO,
    )
    tune: tuple[str, ...] | None = key(
        None,
        optional(parsers.key_names),
        "Keys of the grid, such as alpha, whose best values are chosen for each setting of the other keys. "
        "The winners are then compared on fresh seeds.",
    )
    trials: int | None = key(
        None,
        optional(whole(2, MAX_RUNS)),
        "Let tune sample so many settings of its keys, which may then have ranges, and drop poor ones early.",
    )

    @property
    def is_experiment(self) -> bool:
        """Whether the sweep chooses its later runs by the scores of its earlier ones."""
        return self.seeds == "auto" or bool(self.tune)

    def refuse_several_seeds(self, advice: str) -> None:
        """Raise InputError for the keys that only a sweep of td2048's own could honour."""
        for name in ("seeds", "tune", "trials"):
            if value := getattr(self, name):
                shown = ",".join(value) if name == "tune" else value
                raise InputError(f"{name}={shown} {advice}")


# The list of keys in --help and in the manual starts a new part at each of these keys.
HEADINGS = {
    "pattern": "The network",
    "alpha": "Learning",
    "episodes": "Length, seed and tests",
    "out": "How runs are carried out; none of these changes a result",
    "baseline": "Comparing configurations",
}


@functools.cache
def all_keys() -> tuple[str, ...]:
    """The dotted name of every key."""
    return ("pattern", "schedule", *RunConfig.key_names(), *Options.key_names())


@functools.cache
def why_fixed() -> dict[str, str]:
    """For every key and group of keys, why a later phase may not set it. It is empty for those that it may."""
    of_run = {name: field.metadata["fixed"] for name, field in RunConfig.declared()}
    of_command = {name: "it applies to the whole command" for name, _ in Options.declared()}
    return {name: of_run[name.partition(".")[0]] for name in of_run} | of_command


def parser_of(name: str) -> parsers.Parser | None:
    """What checks the values of one of a run's keys, in any phase. An idea checks its own settings."""
    field = dict(RunConfig.declared()).get(split_key(name)[1])
    return field.metadata.get("parse") if field else None


def parse_settings(values: Mapping[str, Any]) -> tuple[RunConfig, Options]:
    """Check a whole nested config, and split it into what decides the result and what does not."""
    names = {field.name for field in dataclasses.fields(Options)}
    run = RunConfig.parse({name: value for name, value in values.items() if name not in names})
    options = Options.parse({"out": Options.out, **{name: values[name] for name in values.keys() & names}})
    return run, options
