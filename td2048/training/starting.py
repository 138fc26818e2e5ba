"""The weights that a run starts from."""

from pathlib import Path

from td2048.config.keys import RunConfig
from td2048.engine.tables import Tables
from td2048.errors import InputError
from td2048.storage.weightheader import content_digest
from td2048.training.sources import check_init


def _load_init(config: RunConfig, digest: str | None) -> Tables:
    def require_unchanged(path: Path) -> None:
        if content_digest(path) != digest:
            raise InputError(f"init={config.init} has changed since this run was planned")

    source = check_init(config)
    require_unchanged(source.path)
    tables = source.load(config.optimizer == "tc")
    require_unchanged(source.path)
    return tables


def starting_tables(config: RunConfig, init_digest: str | None) -> Tables:
    """Stages that the starting weights lack begin as they would without them."""
    tables = Tables(config.architecture, config.v_init)
    if not config.init:
        return tables
    source = _load_init(config, init_digest)
    if source.coherent:
        tables.start_coherence()
    tuples, known = tables.architecture.tuples, source.architecture.tuples
    ours, theirs = (sorted(range(len(known)), key=each.__getitem__) for each in (tuples, known))
    for bank in range(source.architecture.banks):
        for number, origin in zip(ours, theirs, strict=True):
            tables.write("weights", bank, number, source.effective_weights(bank, origin))
            for plane in source.planes[1:]:
                tables.write(plane, bank, number, source.read(plane, bank, origin))
    tables.rebuild_gains()
    return tables
