"""Every key that a user can set, each declared once with its default, its allowed values, its help, and when it acts.

`Phase` has the keys that decide a result. Those that only say how runs are carried out are in `options.py`.
"""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, Self

from td2048.config import parsers
from td2048.config.budget import Budget
from td2048.config.parsers import choice, flag, number, optional, whole
from td2048.config.patterns import Pattern
from td2048.config.schedules import Schedule
from td2048.config.schema import Section, When, key, nest, section
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tuples import Size
from td2048.engine.structs import MAX_BATCH, MAX_DEPTH, MAX_MOVES, MAX_REWINDS, MODES
from td2048.errors import InputError

MAX_SEED = 2**63 - 1

# Why a later phase may not set a key.
_SAME_NETWORK = "all phases train the same network"
_SAME_GAME = "all phases play the same game"
_GOES_ON = "a phase starts from the weights of the one before it"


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
    starts: int | None = key(
        None,
        optional(parsers.threshold),
        "Like starts: greedy play leads up to this threshold, and each test game goes on from there.",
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
class Phase(Section):
    """Every key that affects a result, as it is in one phase of a run. Most runs have only one.

    A run's identity is made of the keys that differ from their defaults. So the default of a new key
    must give the results of before. CONTRIBUTING.md says what it takes to change one.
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
    )
    promotion: bool = key(False, flag, "Let each stage's weights start from those of the stage before.")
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
    rewinds: int = key(
        0, whole(0, MAX_REWINDS), "After each training game, play on from so many of its last boards."
    )
    rewind_moves: int = key(
        500,
        whole(2, MAX_MOVES),
        "How many moves a rewind goes back at most, and after how many it is cut off.",
        acts=When(lambda rewinds: rewinds, "it is the length of a rewind, so add some, as in rewinds=60"),
    )
    starts: int | None = key(
        None,
        optional(parsers.threshold),
        "Start each training game from a board on which greedy play first reached this threshold, as in stages.",
    )
    start_boards: int = key(
        10_000,
        whole(1, 10**6),
        "How many such boards are collected before the training games.",
        acts=When(lambda starts: starts, "it needs a threshold, such as starts=16384"),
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

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        """Check each of the nested `values`. The board comes first, since the pattern has to fit it."""
        board = super().parse({"board": values.get("board", cls.board)}).board_size
        return super().parse(
            {**values, "pattern": Pattern.parse(values.get("pattern", "default"), board=board)}
        )

    @property
    def budget(self) -> Budget:
        """The length of training."""
        return Budget(self.moves or self.episodes or 0, counts_moves=bool(self.moves))

    def with_length(self, limit: int) -> "Phase":
        """The same phase with so many games, or so many moves if it counts those."""
        return (
            dataclasses.replace(self, moves=limit)
            if self.moves
            else dataclasses.replace(self, episodes=limit)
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
        """Whether training it again gives exactly the same weights."""
        return self.threads == 1 or not self.acts("threads")

    @property
    def uses_tc(self) -> bool:
        """Whether any part of its training uses temporal coherence."""
        return self.optimizer == "tc" or self.tc_after is not None

    def changed(self) -> dict[str, Any]:
        """The keys that differ from their defaults, with their values."""
        kind: type = type(self)
        changed = {name: value for name, value in self.flat().items() if value != _defaults(kind).get(name)}
        if not self.acts("threads"):
            del changed["threads"]
        return changed


@functools.cache
def _defaults(kind: type) -> dict[str, Any]:
    return {**kind().flat(), **Section.flat(Schedule(), "schedule.")}
