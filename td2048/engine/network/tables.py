"""A network's arrays in memory, and their translation to and from the standard index order."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from td2048.engine.board import downgrade
from td2048.engine.machine.jit import entry_point
from td2048.engine.machine.scalars import bits_at
from td2048.engine.machine.vector_moves import turns
from td2048.engine.network import expectation
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.layout import CHUNK_CELLS, all_sums, cell_offsets, chunk_lengths
from td2048.engine.network.tuples import Ranged, table_size
from td2048.engine.network.values import UNTOUCHED, stage_of, value
from td2048.engine.structs import CAROUSEL_BOARDS, HOOKS, MODES, NET, PLAN_WORDS, zeros_apart

# weights; gains, the expectation table D; signed and absolute, the TC sums E and A; an idea's memory0, ...
Plane = str
Floats = NDArray[np.float32]

SUMS = ["signed", "absolute"]


def _aligned_zeros(*shape: int) -> Floats:
    return zeros_apart(math.prod(shape), np.float32).reshape(shape)


@entry_point
def _copy_entries(address: int, offsets: NDArray[np.int64], chunk: NDArray[np.uint32], inwards: bool) -> None:
    table = bits_at(address)
    if inwards:
        for index in range(len(chunk)):
            if table[offsets[index]] != chunk[index]:  # Pages that hold only zeros stay unallocated.
                table[offsets[index]] = chunk[index]
    else:
        for index in range(len(chunk)):
            chunk[index] = table[offsets[index]]


@entry_point
def _board_value(net: np.record, board: np.uint64, threshold: int) -> float:
    board = downgrade(board, threshold, 0) if threshold else board
    return value(net, board, stage_of(net, board))


class Hooks:
    """An idea's compiled functions. This one has none."""

    addresses: Sequence[int] = (0,) * len(HOOKS)

    def check(self, net: np.void) -> None:
        """Raise the failure that a hook has left in a thread's record."""


class Tables:
    """Everything that training changes."""

    def __init__(self, architecture: Architecture, v_init: float = 0.0) -> None:
        self.architecture = architecture
        self.layout = layout = architecture.layout
        self._weights = _aligned_zeros(architecture.banks, layout.size, 1 + architecture.paired)
        self._memory: Floats | None = None
        self._memory_planes: list[Plane] = []
        self.hooks = Hooks()
        self.carousel = np.zeros((len(architecture.stages) + 1, 1 + CAROUSEL_BOARDS), np.uint64)
        self._chances = np.array([1 - architecture.four_probability, architecture.four_probability], "f4")
        self.v_init = v_init
        for bank in range(architecture.banks):
            if (start := self.starting_value("weights", bank)).view(np.uint32):
                self._weights[bank, : layout.starts[-1], 0] = start

    @property
    def coherent(self) -> bool:
        return self._memory_planes == SUMS

    @property
    def planes(self) -> list[Plane]:
        """Those that cannot be computed from others."""
        return ["weights", *self._memory_planes]

    def add_planes(self, planes: Sequence[Plane]) -> None:
        """Give each weight some floats of its own, at zero, unless it has them."""
        if list(planes) != self._memory_planes:
            self._memory_planes = list(planes)
            self._memory = _aligned_zeros(self.architecture.banks, self.layout.size, len(planes))

    def start_coherence(self) -> None:
        self.add_planes(SUMS)

    def clear_memory(self) -> None:
        """In place, since kernels hold its address. Pages that were never used stay unallocated."""
        flat = np.empty(0) if self._memory is None else self._memory.ravel()
        for start in range(0, len(flat), 2**18):
            if (part := flat[start : start + 2**18]).any():
                part[:] = 0

    def starting_value(self, plane: Plane, bank: int) -> np.float32:
        """What the entries of a bank hold before any training."""
        if plane != "weights":
            return np.float32(0)
        if self.architecture.promotion and bank >= self.architecture.banks_per_stage:
            return UNTOUCHED.view(np.float32)
        return np.float32(self.v_init / len(self.layout.reads))

    def record(self, folded: Sequence[int] = ()) -> np.void:
        """A description for kernels. It holds addresses, so it is valid only while `self` lives."""
        architecture, net = self.architecture, zeros_apart(1, NET)[0]
        net["weights"] = self._weights.ctypes.data
        net["memory"] = 0 if self._memory is None else self._memory.ctypes.data
        net["turns"], net["on_board"] = (
            turns(*architecture.board),
            int("1" * math.prod(architecture.board), 16),
        )
        net["gamma"], net["hooks"], net["spare"] = (
            architecture.gamma,
            self.hooks.addresses,
            self.layout.starts[-1],
        )
        net["memory_floats"] = len(self._memory_planes)
        net["nine_cells"] = max(map(len, architecture.tuples)) == 9
        net["drops"] = any(isinstance(cells, Ranged) and cells.drops for cells in architecture.tuples)
        net["bank_size"], net["reads"] = self.layout.size, len(self.layout.reads)
        net["mode"], net["paired"] = MODES.index(architecture.mode), architecture.paired
        net["promotes"], net["stages"] = architecture.promotion, len(architecture.stages) + 1
        net["thresholds"][: len(architecture.stages)] = architecture.stages
        net["four_below"], net["chances"] = round(architecture.four_probability * 2**32), self._chances
        net["move_starts"] = np.arange(16) // 4 * self.layout.size * (architecture.mode == "q")
        plan, covering = self.layout.plan(), self.layout.covering()
        net["groups"], net["plan"][: plan.size] = len(plan), plan.ravel()
        net["plan"][PLAN_WORDS:][: plan.size] = self.layout.plan(folded).ravel()
        net["cover_starts"][1:17] = np.cumsum([len(reads) for reads in covering])
        covers = np.reshape([cover for reads in covering for cover in reads], (-1, 2))
        net["cover_reads"][: len(covers)], net["cover_twos"][: len(covers)] = covers.T
        return net

    def place(self, plane: Plane, bank: int, table: int) -> tuple[int, int]:
        """The address of a table's first entry, and the floats from one entry to the next."""
        beside = plane in self._memory_planes
        array, column = (
            (self._memory, self._memory_planes.index(plane)) if beside else (self._weights, plane == "gains")
        )
        assert array is not None
        return array[bank, self.layout.starts[table] :, int(column) :].ctypes.data, array.shape[2]

    def _chunks(self, plane: Plane, bank: int, table: int) -> Iterator[tuple[int, NDArray[np.int64]]]:
        """(address, offsets in floats) of a table's entries, in the standard order."""
        (address, stride), cells = self.place(plane, bank, table), self.architecture.tables[table]
        if not isinstance(cells, tuple):  # It lies in the standard order.
            offsets = np.arange(16**CHUNK_CELLS) * stride
            for number, length in enumerate(chunk_lengths(cells)):
                yield address + 4 * stride * number * len(offsets), offsets[:length]
            return
        offsets = cell_offsets(cells) * stride
        within = all_sums(offsets[:CHUNK_CELLS])
        for start in all_sums(offsets[CHUNK_CELLS:]).tolist():
            yield address + 4 * start, within

    def read(self, plane: Plane, bank: int, table: int) -> Iterator[Floats]:
        """A table in the standard index order, in chunks of `layout.chunk_lengths`."""
        for address, offsets in self._chunks(plane, bank, table):
            chunk = np.empty(len(offsets), np.uint32)
            _copy_entries(address, offsets, chunk, False)
            yield chunk.view(np.float32)

    def write(self, plane: Plane, bank: int, table: int, chunks: Iterable[Floats]) -> None:
        """The inverse of `read`. Call `rebuild_gains` after changing weights."""
        for (address, offsets), chunk in zip(self._chunks(plane, bank, table), chunks, strict=True):
            bits = np.require(chunk, np.float32, ["C", "A", "W"]).view(np.uint32)
            _copy_entries(address, offsets, bits.reshape(offsets.shape), True)

    def effective_weights(self, bank: int, table: int) -> Iterator[Floats]:
        """Like `read`, with the weights that a stage inherits filled in."""
        earlier = bank - self.architecture.banks_per_stage
        own = self.read("weights", bank, table)
        if not self.architecture.promotion or earlier < 0:
            yield from own
            return
        for chunk, inherited in zip(own, self.effective_weights(earlier, table), strict=True):
            yield np.where(chunk.view(np.uint32) == UNTOUCHED, inherited, chunk)

    def rebuild_gains(self) -> None:
        """Compute the expectation table from the weights, free of accumulated rounding."""
        for bank, table in self.architecture.places() if self.architecture.paired else []:
            cells, start = self.architecture.tuples[table], self.layout.starts[table]
            pairs = self._weights[bank, start : start + table_size(cells)]
            expectation.rebuild(pairs, cell_offsets(tuple(cells)), self._chances)

    def value(self, board: int) -> float:
        found = float(_board_value(self._reading_record, np.uint64(board), self.architecture.downgrade or 0))
        self.hooks.check(self._reading_record)
        return found

    @functools.cached_property
    def _reading_record(self) -> np.void:
        return self.record()
