"""What is kept about the weights that `init` names, so that a result can be understood and repeated later."""

import contextlib
import shutil
import zlib
from pathlib import Path, PureWindowsPath

from td2048.config.identity import description, first_phase_id, network_id
from td2048.config.keys import Evaluation
from td2048.config.run import Parent
from td2048.errors import InputError
from td2048.storage.atomic_files import replacing
from td2048.storage.integrity import checked_games
from td2048.storage.run_folder import RunFolder, weights_in
from td2048.storage.run_record import RunRecord, read_record
from td2048.storage.store import Store


def _folder_of(init: str) -> RunFolder | None:
    """The run whose final weights `init` names, directly or through links."""
    weights = weights_in(init).resolve()
    folder = RunFolder(weights.parent)
    return folder if weights == folder.weights and folder.record_file.exists() else None


def parent_at(init: str | None) -> Parent | None:
    """The finished run that `init` names, or None if it names any other file."""
    with contextlib.suppress(InputError, OSError):
        folder = _folder_of(init) if init else None
        if folder and (record := read_record(folder)).is_finished:
            return _as_parent(folder, record)
    return None


def ancestors_of(folder: RunFolder, record: RunRecord) -> list[str]:
    """A hash of the first phase of each run in its chain of `init`s, and last of its own.

    Runs with the same hash have gone through the same trained network.
    """
    own = first_phase_id(record.run)
    has_random_idea = record.reproducible is False and record.run.reproducible and record.contents.idea
    if has_random_idea or not record.run.phases[0].reproducible:
        # Equal keys prove nothing, but equal games do.
        end = record.phase_starts[0][0] if record.phase_starts else record.train_games or 0
        try:
            games = checked_games(folder, record, "train")
            own += f"-{zlib.crc32(games[games['episode'] <= end].tobytes()):08x}"
        except (InputError, OSError):
            own += f"-{record.id}"
    return [*(record.parent.ancestors if record.parent else []), own]


def _as_parent(folder: RunFolder, record: RunRecord) -> Parent:
    run, games, moves = record.run, record.train_games or 0, record.train_moves or 0
    if grandparent := record.parent:
        run = run.with_contents(init=grandparent.configuration)
        games += grandparent.games
        moves += grandparent.moves
    untested = run.with_keys(seed=0, eval=Evaluation())
    return Parent(
        record.id,
        description(untested),
        network_id(untested),
        games,
        moves,
        ancestors_of(folder, record),
    )


def places_of_init(store: Store, init: str, parent: Parent | None) -> list[Path]:
    """Where the file that `init` names may be now, even if the results folder has been moved since."""
    path = PureWindowsPath(init)  # This splits at both kinds of slash.
    run, file = (path.parent.name, path.name) if path.suffix == ".npz" else (path.name, "weights.npz")
    places = [store.folder(run).path / file, weights_in(init)]
    return [store.folder(f"parent-{parent.id}").weights, *places] if parent else places


def init_copy(out: str | Path, digest: str) -> Path:
    """Where a results folder keeps starting weights that came from outside."""
    return Path(out, "inits", digest[:16])


def kept_init(out: str | Path, init: str, digest: str) -> Path:
    """Where a results folder has a run's starting weights: with their own run if that is there, or else as a copy."""
    folder, runs = _folder_of(init), Path(out, "runs")
    return (
        runs / folder.path.name if folder and folder.path.parent == runs.resolve() else init_copy(out, digest)
    )


def keep_init(out: str | Path, init: str, digest: str) -> None:
    """Make that copy, if one is needed."""
    if not (copy := kept_init(out, init, digest)).exists():
        copy.parent.mkdir(exist_ok=True)
        with weights_in(init).open("rb") as original, replacing(copy) as file:
            shutil.copyfileobj(original, file)
