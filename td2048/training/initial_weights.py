"""The weights that a run starts from: all equal, as `v_init` says, or those of the file that `init` names."""

import functools
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from td2048.config.keys import Phase
from td2048.config.schema import format_value
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError
from td2048.playing.stored_networks import StoredNetwork, weight_file_at
from td2048.storage.weight_header import content_digest

if TYPE_CHECKING:
    from td2048.engine.network.tables import Tables


@functools.lru_cache(maxsize=64)
def _cached_network(path: Path, *version: int) -> StoredNetwork:
    """A sweep reads each file once, unless it changes."""
    return StoredNetwork(path)


def checked_init(phase: Phase, ours: Architecture) -> StoredNetwork:
    """The network that `init` names. Raises InputError unless it fits the run's own architecture."""
    try:
        path = weight_file_at(Path(phase.init or ""))
        stat = path.stat()
        network = _cached_network(path, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size, stat.st_ino)
    except InputError as error:
        raise InputError(f"init: {error}") from None
    if network.symmetry_is_unknown and not ours.symmetric:
        network = StoredNetwork(path, symmetric=False)
    theirs, given = network.architecture, f"init={phase.init}"
    if theirs.board != ours.board:
        raise InputError(f"{given} is for board={theirs.board_name}")
    if theirs.features and theirs.features != ours.features:
        raise InputError(f"{given} has an idea's features, so it needs an idea with the same ones")
    if Counter(theirs.tuples) != Counter(ours.tuples) or theirs.symmetric != ours.symmetric:
        tuples = ",".join(f"'{name_of(cells)}'" for cells in theirs.tuples)
        raise InputError(
            f"{given} does not combine with pattern={phase.pattern.name}: it needs "
            f'"pattern.tuples=[{tuples}]" pattern.symmetric={format_value(theirs.symmetric)}'
        )
    if theirs.banks_per_stage != ours.banks_per_stage:
        raise InputError(f"{given} has mode={theirs.mode}, which does not combine with mode={ours.mode}")
    if theirs.banks > ours.banks:
        raise InputError(f"{given} has {len(theirs.stages) + 1} stages; give their thresholds in stages")
    return network


def initial_tables(phase: Phase, architecture: Architecture, init_digest: str | None) -> "Tables":
    """The network before its first game. Stages and features that `init` lacks start as they would without it.

    Raises InputError if the file of `init` no longer has the digest that the run was planned with.
    """
    from td2048.engine.network.tables import Tables  # This loads numba, which planning does not need.

    tables = Tables(architecture, phase.v_init)
    if not phase.init:
        return tables
    network = checked_init(phase, architecture)
    _require_digest(network, init_digest, phase)
    start = network.load(with_sums=phase.optimizer == "tc")
    _require_digest(network, init_digest, phase)  # It may have been replaced while it was read.

    if start.has_tc_sums:
        tables.start_tc()
    pairs = list(zip(_sorted_tables(architecture), _sorted_tables(start.architecture), strict=False))
    for bank in range(start.architecture.banks):
        for ours, theirs in pairs:
            tables.write("weights", bank, ours, start.effective_weights(bank, theirs))
            for plane in start.planes[1:]:
                tables.write(plane, bank, ours, start.read(plane, bank, theirs))
    tables.rebuild_expectation_table()
    return tables


def _require_digest(network: StoredNetwork, digest: str | None, phase: Phase) -> None:
    if content_digest(network.path) != digest:
        raise InputError(f"init={phase.init} has changed since this run was planned")


def _sorted_tables(architecture: Architecture) -> list[int]:
    """The numbers of its tables: the tuples by name, and then the features. So the tuples' order may differ."""
    count = len(architecture.tuples)
    by_name = sorted(range(count), key=lambda number: name_of(architecture.tuples[number]))
    return [*by_name, *range(count, len(architecture.tables))]
