"""Finding runs in a results folder by their identity, whatever their folders are called now."""

import contextlib
import itertools
import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from td2048.config.identity import TRAINING_ID_DIGITS, Identity, identity_in
from td2048.errors import InputError
from td2048.storage.locks import locks_folder
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record


class Store:
    """The runs that were in the results folder `out` when this object was made.

    If the `names` of some folders are given, it looks only at those.
    """

    def __init__(self, out: str | Path, names: Iterable[str] | None = None) -> None:
        self.runs = Path(out, "runs")
        if names is None:
            names = os.listdir(self.runs) if self.runs.is_dir() else []
        # For each training id, the identity and the folder's name of each run.
        self._by_training: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for name in sorted(names, key=lambda name: (identity_in(name) is None, name)):
            with contextlib.suppress(InputError):
                # Only a folder that was renamed has to be opened.
                identity = identity_in(name) or read_record(RunFolder(self.runs / name)).id
                self._by_training[identity[:TRAINING_ID_DIGITS]].append((identity, name))

    @classmethod
    def around(cls, out: str | Path, identity: Identity, planned: Iterable[str]) -> "Store":
        """Only the runs that share a run's training: those that its plan found, and those announced since.

        This spares each run of a sweep a listing of all the others.
        """
        names = set(planned)
        with contextlib.suppress(OSError):
            names.update(os.listdir(_announcements(out, identity)))
        was_renamed_or_deleted = not all(Path(out, "runs", name).exists() for name in names)
        return cls(out, None if was_renamed_or_deleted else names)

    def with_same_training(self, identity: Identity) -> list[RunFolder]:
        """The runs that differ from this one at most in their length and their tests, itself included."""
        return [RunFolder(self.runs / name) for _, name in self._by_training.get(identity.training_id, [])]

    def latest(self, count: int) -> list[RunFolder]:
        """So many runs, those that changed last."""
        changed = {}
        for _, name in itertools.chain.from_iterable(self._by_training.values()):
            with contextlib.suppress(OSError):
                changed[name] = (self.runs / name).stat().st_mtime
        return [RunFolder(self.runs / name) for name in sorted(changed, key=changed.__getitem__)[-count:]]

    def folder(self, name: str) -> RunFolder:
        """The folder of the run whose identity ends `name`. If there is none yet, it gets that name."""
        identity = identity_in(name) or ""
        candidates = self._by_training.get(identity[:TRAINING_ID_DIGITS], [])
        found = [its_name for its_identity, its_name in candidates if its_identity == identity]
        return RunFolder(self.runs / (found[0] if found and name not in found else name))


def _announcements(out: str | Path, identity: Identity) -> Path:
    return locks_folder(out) / f"{identity.training_id}.runs"


def announce(out: str | Path, identity: Identity, folder: RunFolder) -> None:
    """Make a run's folder, and leave its name where runs that were planned before now will find it."""
    announcements = _announcements(out, identity)
    announcements.mkdir(parents=True, exist_ok=True)
    (announcements / folder.path.name).touch()
    folder.path.mkdir(parents=True, exist_ok=True)
