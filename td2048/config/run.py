"""A run: all that decides the training and the test of one network, and how it came about.

Planning, training, the stored record and the report all hold this same record.
"""

import functools
import itertools
from dataclasses import dataclass, replace
from typing import Any

from td2048.config.budget import Budget
from td2048.config.conflicts import refuse_conflicts, refuse_conflicts_of_run
from td2048.config.identity import Identity, identify
from td2048.config.key_names import (
    DIGEST_COLUMNS,
    KEY_COLUMNS,
    SHORT_NAMES,
    Keys,
    is_key_column,
    key_in,
    require_key,
)
from td2048.config.keys import Evaluation, Phase
from td2048.config.patterns import Pattern
from td2048.config.phases import changes, keys_of_each_phase, naming_phase
from td2048.config.schema import format_value, nest
from td2048.engine.network.tuples import name_of
from td2048.paths import portable


@dataclass(frozen=True)
class Contents:
    """What a result depends on beside its keys. A file counts by a digest of its content, not by its path."""

    init: str | None = None  # The digest of the starting weights.
    code: str | None = None  # The digest of td2048's own code, if that was edited.
    idea: str | None = None  # The digest of the idea's code.
    later_ideas: tuple[str | None, ...] = ()  # The same for each phase after the first.
    follows_budget: bool = False  # Whether the last phase's idea depends on its length.
    player: str | None = None  # The digest of the code of eval.idea.
    is_trunk: bool = False  # Whether it is only the earlier phases of other runs, and has no test.

    @property
    def ideas(self) -> tuple[str | None, ...]:
        """The digest of each phase's idea."""
        return (self.idea, *self.later_ideas)

    @property
    def digests(self) -> dict[str, str | None]:
        """The digest of each file, under the name of its column."""
        ideas = {key_in(number, "idea_digest"): digest for number, digest in enumerate(self.ideas, 1)}
        return {"init_digest": self.init, "eval.idea_digest": self.player, **ideas}


@dataclass(frozen=True)
class Parent:
    """The run whose weights another run's `init` names."""

    id: str
    name: str  # A description of its keys, without its seed.
    configuration: str  # A hash that is the same for parents that differ only in their seed.
    games: int  # Its training, with that of its own parents.
    moves: int
    ancestors: list[str]  # See `parents.ancestors_of`.


@dataclass(frozen=True)
class RecipeInUse:
    """How a run came about. This is for labels, and no part of its identity. Each field is a column of its row."""

    recipe: str
    typed: str  # The names of the keys that were typed beside it, with spaces between them.


@dataclass(frozen=True)
class Run:
    """Make one with `Run.parse`. Its `contents` are filled in once its files have been read.

    Attributes:
        phases: The keys of each phase. Those that no phase may change, such as the seed, are the same in all.
        contents: The digests of its files.
        parent: The run that it starts from, if its `init` is one of ours.
        recipe: Its recipe, with the keys that were typed beside that.
        arms: The columns on its arms, each with its value. They belong to a sweep, and are not stored with the run.
    """

    phases: tuple[Phase, ...]
    contents: Contents = Contents()
    parent: Parent | None = None
    recipe: RecipeInUse | None = None
    arms: tuple[tuple[str, str], ...] = ()

    @classmethod
    def parse(cls, keys: Keys) -> "Run":
        """Check each of the keys, and that they go together. Raises InputError about the first fault."""
        for name in keys:
            require_key(name)
        phases = []
        for number, own in enumerate(keys_of_each_phase(keys), 1):
            with naming_phase(number):
                phase = Phase.parse(nest(own))
                refuse_conflicts(phase)
                phases.append(phase.with_idle_keys_reset())
        refuse_conflicts_of_run(phases)
        return cls(tuple(phases))

    @property
    def first(self) -> Phase:
        """The phase that starts from `v_init` or `init`."""
        return self.phases[0]

    @property
    def last(self) -> Phase:
        """The phase that ends in the trained network."""
        return self.phases[-1]

    @property
    def has_late_games(self) -> bool:
        """Whether the training games of any phase begin late, by the key `starts`."""
        return any(phase.starts for phase in self.phases)

    @property
    def seed(self) -> int:
        return self.first.seed

    @property
    def pattern(self) -> Pattern:
        return self.first.pattern

    @property
    def eval(self) -> Evaluation:
        return self.first.eval

    @property
    def length(self) -> Budget | None:
        """The length of all phases together, or None if some count games and others moves."""
        budgets = [phase.budget for phase in self.phases if phase.budget.limit]
        units = {budget.counts_moves for budget in budgets}
        return Budget(sum(budget.limit for budget in budgets), *units) if len(units) == 1 else None

    @property
    def length_in_words(self) -> str:
        """Such as "1M moves", or "1M moves and 500 games"."""
        return str(self.length or " and ".join(str(phase.budget) for phase in self.phases))

    @property
    def reproducible(self) -> bool:
        """Whether its keys give exactly the same weights each time."""
        return all(phase.reproducible for phase in self.phases)

    @property
    def tc_floats(self) -> int:
        """The sums that temporal coherence keeps beside each weight, in any of its phases."""
        return 2 if any(phase.uses_tc for phase in self.phases) else 0

    @functools.cached_property
    def identity(self) -> Identity:
        """What makes it the same run as another."""
        return identify(self)

    def with_keys(self, **keys: Any) -> "Run":
        """The same run with other values in every phase. They are not checked."""
        return replace(self, phases=tuple(replace(phase, **keys) for phase in self.phases))

    def with_contents(self, **digests: Any) -> "Run":
        """The same run with other `contents`."""
        return replace(self, contents=replace(self.contents, **digests))

    def shortened(self, divisor: int) -> "Run":
        """The same run with the length of each phase divided by a number, and rounded up."""
        phases = (phase.with_length(-(-phase.budget.limit // divisor)) for phase in self.phases)
        return replace(self, phases=tuple(phases))

    def trunk(self, phases: int) -> "Run":
        """Only its first so many phases, from which other runs can go on. That plays no final test."""
        trunk = replace(self, phases=self.phases[:phases])
        trunk = trunk.with_contents(later_ideas=self.contents.later_ideas[: phases - 1], is_trunk=True)
        if self.eval.every:
            return trunk
        # Then it plays no tests at all, and serves runs whatever theirs are.
        return trunk.with_keys(eval=Evaluation()).with_contents(player=None)

    def flat(self) -> dict[str, Any]:
        """The keys from which `parse` makes it again. Of a later phase they are its length, and what it changes."""
        return self.first.flat() | self._keys_of_later_phases()

    def changed(self) -> dict[str, Any]:
        """The same without those that have their defaults."""
        return self.first.changed() | self._keys_of_later_phases()

    def _keys_of_later_phases(self) -> dict[str, Any]:
        return {
            key_in(number, key): value
            for number, pair in enumerate(itertools.pairwise(self.phases), 2)
            for key, value in changes(*pair).items()
        }

    @functools.cached_property
    def keys(self) -> dict[str, Any]:
        """Its part of a row of `load_runs`. A later phase has a column for each key that it could set."""
        row = _columns_of(self.first) | {"code": self.contents.code} | self.contents.digests
        for number, phase in enumerate(self.phases[1:], 2):
            own = {key_in(number, key): value for key, value in _columns_of(phase).items()}
            row |= {name: value for name, value in own.items() if is_key_column(name)}
        if self.parent:
            row |= {"init_name": self.parent.name, "init_configuration": self.parent.configuration}
        return row | (vars(self.recipe) if self.recipe else {}) | dict(self.arms)


def _columns_of(phase: Phase) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(KEY_COLUMNS)
    for key, value in phase.flat().items():
        row[SHORT_NAMES.get(key, key)] = format_value(value) if isinstance(value, tuple) else value
    row |= {key: portable(row[key]) for key in DIGEST_COLUMNS if row[key]}
    return row | {"pattern.tuples": " ".join(map(name_of, phase.pattern.tuples))}
