"""The weights that a run starts from."""

from pathlib import Path

from td2048.config.keys import RunConfig
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Tables
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError
from td2048.storage.weight_header import content_digest
from td2048.training.stored_networks import check_init


def _load_init(config: RunConfig, architecture: Architecture, digest: str | None) -> Tables:
    def require_unchanged(path: Path) -> None:
        if content_digest(path) != digest:
            raise InputError(f"init={config.init} has changed since this run was planned")

    source = check_init(config, architecture)
    require_unchanged(source.path)
    tables = source.load(config.optimizer == "tc")
    require_unchanged(source.path)
    return tables


def _in_order(architecture: Architecture) -> list[int]:
    """The numbers of its tables: the tuples by name, and then the features."""
    count = len(architecture.tuples)
    by_name = sorted(range(count), key=lambda number: name_of(architecture.tuples[number]))
    return [*by_name, *range(count, len(architecture.tables))]


def starting_tables(config: RunConfig, architecture: Architecture, init_digest: str | None) -> Tables:
    """Stages and features that the starting weights lack begin as they would without them."""
    tables = Tables(architecture, config.v_init)
    if not config.init:
        return tables
    source = _load_init(config, architecture, init_digest)
    if source.has_tc_sums:
        tables.start_tc()
    ours, theirs = _in_order(architecture), _in_order(source.architecture)
    for bank in range(source.architecture.banks):
        for number, origin in zip(ours, theirs, strict=False):
            tables.write("weights", bank, number, source.effective_weights(bank, origin))
            for plane in source.planes[1:]:
                tables.write(plane, bank, number, source.read(plane, bank, origin))
    tables.rebuild_expectation_table()
    return tables
