"""A network's weights in memory, and their translation to and from the index order that files use.

Each weight may have more floats that go with it. One kind of float, over all weights, is called a plane:

    weights             the weights themselves
    gains               the expectation table D of `state` mode
    signed, absolute    the sums E and A of temporal coherence (TC)
    memory0, ...        the floats that an idea's `step` keeps
"""

import contextlib
import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from td2048.engine.board import downgrade
from td2048.engine.machine.jit import entry_point
from td2048.engine.machine.scalars import uint32s_at
from td2048.engine.machine.vector_moves import turns
from td2048.engine.network import expectation
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.expectation import state_value
from td2048.engine.network.layout import CHUNK_CELLS, all_sums, cell_offsets, chunk_lengths
from td2048.engine.network.tuples import Ranged, table_size
from td2048.engine.network.values import UNTOUCHED, stage_of
from td2048.engine.structs import (
    CAROUSEL_BOARDS,
    CLOCK,
    HOOKS,
    MODES,
    NET,
    NO_BOARDS,
    PLAN_WORDS,
    aligned_zeros,
)

Plane = str
Floats = NDArray[np.float32]

TC_SUMS = ["signed", "absolute"]


def _zero_floats(*shape: int) -> Floats:
    return aligned_zeros(math.prod(shape), np.float32).reshape(shape)


@entry_point
def _copy_entries(
    address: int, offsets: NDArray[np.int64], chunk: NDArray[np.uint32], into_table: bool
) -> None:
    table = uint32s_at(address)
    if into_table:
        for index in range(len(chunk)):
            if table[offsets[index]] != chunk[index]:  # Writing a zero would allocate an unused page.
                table[offsets[index]] = chunk[index]
    else:
        for index in range(len(chunk)):
            chunk[index] = table[offsets[index]]


@entry_point
def _board_value(net: np.record, board: np.uint64, threshold: int, least_gap: int, repeat: int) -> float:
    board = downgrade(board, threshold, least_gap, repeat) if threshold else board
    return state_value(net, board, stage_of(net, board))


def _checked_arrays(arrays: Any, sizes: Sequence[int]) -> list[Floats]:
    if not isinstance(arrays, Sequence) or len(arrays) != len(sizes):
        raise ValueError(f"must be a list of {len(sizes)} arrays")
    checked = []
    for number, (array, size) in enumerate(zip(arrays, sizes, strict=True)):
        if not isinstance(array, np.ndarray) or array.shape != (size,) or array.dtype.kind not in "fiu":
            found = (
                f"the shape {array.shape} of {array.dtype}" if isinstance(array, np.ndarray) else "no array"
            )
            raise ValueError(f"must have an array of {size:,} numbers at [{number}], but has {found}")
        with np.errstate(over="ignore"):
            checked.append(array.astype(np.float32, copy=False))
        if not np.isfinite([checked[-1].min(), checked[-1].max()]).all():
            raise ValueError(f"must be finite, but has NaN or infinity in [{number}]")
    return checked


class Hooks:
    """The compiled functions of an idea. This base class stands for no idea, and has none."""

    asks_for_net = False
    addresses: Sequence[int] = (0,) * len(HOOKS)

    def raise_failure(self, net: np.void) -> None:
        """If a hook has failed in the thread that `net` belongs to, raise an error that explains it."""


class Tables:
    """Everything that training changes: the planes of all banks, and the boards that games start from.

    Args:
        architecture: The network's shape.
        v_init: The value that every board has before training.
    """

    def __init__(self, architecture: Architecture, v_init: float = 0.0) -> None:
        self.architecture = architecture
        self.layout = layout = architecture.layout
        self._weights = _zero_floats(architecture.banks, layout.size, 1 + architecture.paired)
        self._memory: Floats | None = None
        self._memory_planes: list[Plane] = []
        self.uses_memory = True  # False in a phase of plain TD, which leaves TC's sums as they are.
        self.hooks = Hooks()
        self.clock = np.zeros(1, CLOCK)
        self.edit_memory: dict[Any, Any] = {}  # What an idea's edits keep from one call to the next.
        self.carousel = np.zeros((len(architecture.stages) + 1, 1 + CAROUSEL_BOARDS), np.uint64)
        self.starts = NO_BOARDS  # Those of the key `starts`, each with its points.
        self._spawn_probabilities = np.array(
            [1 - architecture.four_probability, architecture.four_probability], "f4"
        )
        self.v_init = v_init
        for bank in range(architecture.banks):
            start = self.starting_value("weights", bank)
            if start.view(np.uint32):  # Its bits are compared, since -0.0 must be written too.
                self._weights[bank, : layout.starts[-1], 0] = start

    @property
    def has_tc_sums(self) -> bool:
        """Whether each weight has TC's two sums beside it."""
        return self._memory_planes == TC_SUMS

    @property
    def planes(self) -> list[Plane]:
        """The planes that it has, apart from `gains`, which can be computed from the weights."""
        return ["weights", *self._memory_planes]

    def add_planes(self, planes: Sequence[Plane]) -> None:
        """Give each weight these floats beside it, all zero. Nothing changes if it has them already."""
        if list(planes) != self._memory_planes:
            self._memory_planes = list(planes)
            self._memory = _zero_floats(self.architecture.banks, self.layout.size, len(planes))

    def start_tc(self) -> None:
        """Give each weight TC's two sums."""
        self.add_planes(TC_SUMS)

    def clear_memory(self) -> None:
        """Set TC's sums, or an idea's floats, to zero. This is done in place, since kernels hold their address."""
        if self._memory is None:
            return
        flat = self._memory.ravel()
        for start in range(0, len(flat), 2**18):
            part = flat[start : start + 2**18]
            if part.any():  # Writing zeros would allocate unused pages.
                part[:] = 0

    def starting_value(self, plane: Plane, bank: int) -> np.float32:
        """What each entry of a plane holds before any training."""
        if plane != "weights":
            return np.float32(0)
        if self.architecture.promotion and bank >= self.architecture.banks_per_stage:
            return UNTOUCHED.view(np.float32)
        return np.float32(self.v_init / len(self.layout.reads))

    def net_struct(self, folded: Sequence[int] = ()) -> np.void:
        """Describe the network to kernels, as a structs.NET. It holds addresses, so keep `self` alive beside it."""
        architecture, layout = self.architecture, self.layout
        net: np.void = aligned_zeros(1, NET)[0]
        net["weights"] = self._weights.ctypes.data
        if self._memory is not None and self.uses_memory:
            net["memory"] = self._memory.ctypes.data
            net["memory_floats"] = len(self._memory_planes)
        net["bank_size"] = layout.size
        net["reads"] = len(layout.reads)
        net["spare"] = layout.starts[-1]
        net["hooks"] = self.hooks.addresses
        net["clock"] = self.clock.ctypes.data

        net["turns"] = turns(*architecture.board)
        net["cell_mask"] = int("1" * math.prod(architecture.board), 16)
        rows, columns = architecture.board
        net["row_bits"] = 4 * columns
        net["left_cells"] = int(("0" + "1" * (columns - 1)) * rows, 16)
        corners = (0, columns - 1, (rows - 1) * columns, rows * columns - 1)
        net["corner_cells"] = sum(1 << 4 * cell for cell in corners)
        net["four_threshold"] = round(architecture.four_probability * 2**32)
        net["spawn_probabilities"] = self._spawn_probabilities
        net["gamma"] = architecture.gamma
        net["corner_bonus"] = architecture.corner_bonus
        net["mode"] = MODES.index(architecture.mode)
        net["paired"] = architecture.paired
        net["zeroes_final"] = architecture.final_board == "zero"
        net["promotes"] = architecture.promotion
        net["stages"] = len(architecture.stages) + 1
        net["thresholds"][: len(architecture.stages)] = architecture.stages
        net["drops"] = any(isinstance(cells, Ranged) and cells.drops for cells in architecture.tuples)
        if architecture.mode == "q":
            net["move_starts"] = np.repeat(np.arange(4), 4) * layout.size

        plan = layout.plan()
        net["groups"] = len(plan)
        net["plan"][: plan.size] = plan.ravel()
        net["plan"][PLAN_WORDS : PLAN_WORDS + plan.size] = layout.plan(folded).ravel()
        reads_of_each_cell = layout.reads_of_each_cell()
        joined = np.reshape([read for reads in reads_of_each_cell for read in reads], (-1, 2))
        net["cover_starts"][1:17] = np.cumsum([len(reads) for reads in reads_of_each_cell])
        net["cover_reads"][: len(joined)] = joined[:, 0]
        net["cover_twos"][: len(joined)] = joined[:, 1]
        return net

    def address_of(self, plane: Plane, bank: int, table: int) -> tuple[int, int]:
        """The address of a table's first entry in a plane, and the floats from one entry to the next."""
        if self._memory is not None and plane in self._memory_planes:
            array, column = self._memory, self._memory_planes.index(plane)
        else:
            array, column = self._weights, 1 if plane == "gains" else 0
        return array[bank, self.layout.starts[table] :, column:].ctypes.data, array.shape[2]

    def _chunks(self, plane: Plane, bank: int, table: int) -> Iterator[tuple[int, NDArray[np.int64]]]:
        """For each chunk of a table in the files' order: its address, and each entry's offset in floats."""
        (address, stride), cells = self.address_of(plane, bank, table), self.architecture.tables[table]
        if not isinstance(cells, tuple):  # Only plain tuples have their bits reordered in memory.
            offsets = np.arange(16**CHUNK_CELLS) * stride
            for number, length in enumerate(chunk_lengths(cells)):
                yield address + 4 * stride * number * len(offsets), offsets[:length]
            return
        offsets = cell_offsets(cells) * stride
        within = all_sums(offsets[:CHUNK_CELLS])
        for start in all_sums(offsets[CHUNK_CELLS:]).tolist():
            yield address + 4 * start, within

    def read(self, plane: Plane, bank: int, table: int) -> Iterator[Floats]:
        """A table in the index order of files, in chunks whose lengths `layout.chunk_lengths` gives."""
        for address, offsets in self._chunks(plane, bank, table):
            chunk = np.empty(len(offsets), np.uint32)
            _copy_entries(address, offsets, chunk, False)
            yield chunk.view(np.float32)

    def write(self, plane: Plane, bank: int, table: int, chunks: Iterable[Floats]) -> None:
        """The inverse of `read`. Call `rebuild_expectation_table` after changing weights."""
        for (address, offsets), chunk in zip(self._chunks(plane, bank, table), chunks, strict=True):
            bits = np.require(chunk, np.float32, ["C", "A", "W"]).view(np.uint32)
            _copy_entries(address, offsets, bits.reshape(offsets.shape), True)

    def effective_weights(self, bank: int, table: int) -> Iterator[Floats]:
        """Like `read` for the weights, but with those filled in that a stage inherits by promotion."""
        earlier = bank - self.architecture.banks_per_stage
        own = self.read("weights", bank, table)
        if not self.architecture.promotion or earlier < 0:
            yield from own
            return
        for chunk, inherited in zip(own, self.effective_weights(earlier, table), strict=True):
            yield np.where(chunk.view(np.uint32) == UNTOUCHED, inherited, chunk)

    def as_arrays(self) -> list[Floats]:
        """A copy of each table of each bank, in the index order of files, with inherited weights filled in."""
        places = self.architecture.all_tables()
        return [np.concatenate(list(self.effective_weights(*place))) for place in places]

    def set_arrays(self, arrays: Any) -> bool:
        """Take over weights as `as_arrays` gives them, and return whether any has changed.

        Raises ValueError with the end of a sentence, and changes nothing, if they do not fit.
        """
        places, has_changed = self.architecture.all_tables(), False
        sizes = [table_size(self.architecture.tables[table]) for _, table in places]
        for (bank, table), array in zip(places, _checked_arrays(arrays, sizes), strict=True):
            chunks = zip(
                self._chunks("weights", bank, table), self.effective_weights(bank, table), strict=True
            )
            for (address, offsets), old in chunks:
                new, array = array[: len(old)], array[len(old) :]
                if (differs := new != old).any():  # The others may be inherited, and must stay so.
                    # Adding 0 turns -0.0, which would stand for an inherited weight, into 0.
                    _copy_entries(
                        address, offsets[differs], (new[differs] + np.float32(0)).view(np.uint32), True
                    )
                    has_changed = True
        if has_changed:
            self.rebuild_expectation_table()
        return has_changed

    def last_weight(self, bank: int, table: int) -> np.float32:
        """The weight of a table that has the highest index."""
        return np.float32(
            self._weights[
                bank, self.layout.starts[table] + table_size(self.architecture.tables[table]) - 1, 0
            ]
        )

    @contextlib.contextmanager
    def without(self, table: int) -> Iterator[None]:
        """Within this block, all weights of one table are zero."""
        weights = self._weights[:, self.layout.starts[table] : self.layout.starts[table + 1]]
        kept = weights.copy()
        weights[:] = 0
        try:
            yield
        finally:
            weights[:] = kept

    def rebuild_expectation_table(self) -> None:
        """Compute the expectation table afresh from the weights, which rids it of accumulated rounding."""
        if not self.architecture.paired:
            return
        for bank, table in self.architecture.all_tables():
            cells, start = self.architecture.tuples[table], self.layout.starts[table]
            pairs = self._weights[bank, start : start + table_size(cells)]
            expectation.rebuild(pairs, cell_offsets(tuple(cells)), self._spawn_probabilities)

    def value(self, board: int, downgrade: int | None = None, repeat: bool = False) -> float:
        """The network's value of a bitboard. The other two arguments are those of its tests."""
        threshold = downgrade or self.architecture.downgrade or 0
        least_gap = self.architecture.downgrade_gap or 0
        found = float(_board_value(self._net_for_values, np.uint64(board), threshold, least_gap, int(repeat)))
        self.hooks.raise_failure(self._net_for_values)
        return found

    @functools.cached_property
    def _net_for_values(self) -> np.void:
        return self.net_struct()
