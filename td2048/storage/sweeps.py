"""Finding the sweeps of a results folder: all of them, or one by its name."""

import contextlib
import dataclasses
import datetime
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from td2048.config.identity import identity_in
from td2048.config.key_names import Keys
from td2048.errors import InputError, suggestion
from td2048.storage.manifest import FILE, Manifest
from td2048.units import listed


@dataclass(frozen=True)
class StoredSweep:
    """One sweep, or several that differ only in their seeds. The newest is first. `manifest` has all runs."""

    folders: list[Path]
    manifest: Manifest

    @property
    def name(self) -> str:
        """That of the newest."""
        return self.folders[0].name

    @property
    def out(self) -> Path:
        """Its results folder."""
        return self.folders[0].parent.parent

    @property
    def date(self) -> str:
        """When it last changed, in local time."""
        return f"{datetime.datetime.fromisoformat(self.manifest.changed).astimezone():%Y-%m-%d %H:%M}"

    @property
    def identities(self) -> set[str | None]:
        """Those of its runs."""
        return set(map(identity_in, self.manifest.runs))


def sweeps_at(paths: Iterable[Path], may_be_damaged: bool = False) -> dict[Path, Manifest]:
    """The manifests of those paths that are sweeps' folders. Those that `may_be_damaged` are left out if they are."""
    sweeps = {}
    for path in paths:
        with contextlib.suppress(*[InputError] if may_be_damaged else []):
            if (path / FILE).exists():
                sweeps[Path(os.path.abspath(path))] = Manifest.read(path)
    return sweeps


def as_one(sweeps: Mapping[Path, Manifest]) -> list[StoredSweep]:
    """Join the sweeps that differ only in their seeds. The newest comes first."""
    alike: dict[object, list[Path]] = {}
    for folder in sorted(sweeps, key=lambda folder: (sweeps[folder].changed, _written(folder)), reverse=True):
        alike.setdefault(sweeps[folder].without_seeds or folder, []).append(folder)
    joined = []
    for folders in alike.values():
        oldest_first = [sweeps[folder] for folder in reversed(folders)]
        newest = oldest_first[-1]
        commands = (command for each in oldest_first for command in (*each.earlier_commands, each.command))
        manifest = dataclasses.replace(
            newest,
            runs={name: keys for each in oldest_first for name, keys in each.runs.items()},
            errors={name: error for each in oldest_first for name, error in each.errors.items()},
            began=min(each.began for each in oldest_first),
            earlier_commands=[command for command in dict.fromkeys(commands) if command != newest.command],
        )
        joined.append(StoredSweep(folders, manifest))
    return joined


def _written(folder: Path) -> float:
    """This orders the sweeps of one second."""
    return (folder / FILE).stat().st_mtime


def sweeps_in(out: Path) -> list[StoredSweep]:
    """All intact sweeps in a results folder, the newest first."""
    return as_one(sweeps_at(sorted(out.glob("sweeps/*")), may_be_damaged=True))


def sweep_with(identities: Collection[str | None], sweeps: Iterable[StoredSweep]) -> StoredSweep | None:
    """The smallest of some sweeps that has all these runs."""
    wanted = set(identities)
    having = [
        sweep for sweep in sweeps if wanted and wanted <= {*sweep.identities, *sweep.manifest.trial_runs}
    ]
    return min(having, key=lambda sweep: len(sweep.manifest.runs), default=None)


def results_folder(path: Path) -> Path | None:
    """The path if it is a results folder, or else the only one within it, as after unpacking."""
    for found in ([path], sorted(path.glob("*/"))):
        outs = [out for out in found if (out / "runs").is_dir() or any(out.glob(f"sweeps/*/{FILE}"))]
        if len(outs) == 1:
            return outs[0]
    return None


def folders_named(path: Path) -> list[Path]:
    """The folders of the sweep that a path names, as `ablation` or `OUT/ablation` does. Any other is itself.

    A name is looked for in ./results, and then in the other results folders within the working folder.
    """
    is_only_a_report = (path / "report.html").exists() and not (path / FILE).exists()
    if path.exists() and not is_only_a_report:
        return [path]
    here = path.parent
    outs = [here, here / "results"] if here.is_dir() else []
    if not any((out / "sweeps" / path.name / FILE).exists() for out in outs) and outs:
        outs = sorted(here.glob("*/"))
    found = [out for out in outs if os.path.exists(out / "sweeps" / path.name / FILE)]
    if found[1:]:
        raise InputError(f"{path} is a sweep in {listed(list(map(str, found)))}; give its folder")
    if not found:
        names = [file.parent.name for file in here.glob(f"results/sweeps/*/{FILE}")]
        if names and not path.exists() and not path.suffix:
            raise InputError(
                f"{path} does not exist, and is the name of no sweep. {suggestion(path.name, names[:12])}"
            )
        return [path]
    folder = Path(os.path.abspath(found[0] / "sweeps" / path.name))
    alike = next((sweep.folders for sweep in sweeps_in(found[0]) if folder in sweep.folders), [folder])
    return [found[0] / "sweeps" / each.name for each in alike]


def named_sweep(path: Path) -> StoredSweep | None:
    """The sweep that a path names, if it names one."""
    return next(iter(as_one(sweeps_at(folders_named(path)))), None)


def recipes_of(sweeps: Iterable[StoredSweep]) -> dict[str | None, dict[str, Any]]:
    """The columns on its recipe, by its identity, for each run that any of the sweeps has asked for by one.

    A run's own record lacks them if it was first trained by its plain keys, or before format 5.
    """
    return {
        identity_in(name): {"recipe": keys["recipe"], "typed": keys.get("typed")}
        for sweep in sweeps
        for name, keys in sweep.manifest.runs.items()
        if keys.get("recipe")
    }


def listings_of(sweeps: Iterable[StoredSweep]) -> dict[str | None, list[Keys]]:
    """For each run, by its identity, its keys in each of the sweeps that list it."""
    listings: dict[str | None, list[Keys]] = {}
    for sweep in sweeps:
        for name, keys in sweep.manifest.runs.items():
            listings.setdefault(identity_in(name), []).append(keys)
    return listings
