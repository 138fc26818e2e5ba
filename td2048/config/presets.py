"""The presets that come with td2048: the YAML files in the folders of conf/, read without Hydra."""

import functools
from collections.abc import Collection
from pathlib import Path
from typing import Any

from td2048.config.yaml_reader import read_yaml, yaml_files
from td2048.errors import InputError, suggestion


def packaged(folder: str) -> Path:
    """The path of conf/ or sweeps/. They lie beside the package in a checkout, and inside it once installed."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


@functools.cache
def presets(group: str) -> dict[str, dict[str, Any]]:
    """The keys of each preset of a group, "pattern" or "schedule", by its name."""
    return {name: read_yaml(file) for name, file in yaml_files(packaged("conf") / group).items()}


def preset(group: str, name: str) -> dict[str, Any]:
    """The keys of one preset, or an InputError that suggests another name."""
    if name not in presets(group):
        raise InputError(f"{group}={name} is not a preset. {suggestion(name, presets(group))}")
    return dict(presets(group)[name])


def own_presets(group: str, config_dir: Path | None, wanted: Collection[str]) -> dict[str, dict[str, Any]]:
    """The user's presets of a group, by their names. Only the wanted ones are read, and the others are empty."""
    files = yaml_files(config_dir / group) if config_dir else {}
    return {
        name: keys_in(file) if name in wanted else {}
        for name, file in files.items()
        if name not in presets(group)
    }


def keys_in(file: Path) -> dict[str, Any]:
    """The content of a preset's file."""
    if not isinstance(content := read_yaml(file) or {}, dict):
        raise InputError(f"{file} must hold keys with their values, such as tuples: ['0123', '4567']")
    return content


def check_config_dir(folder: Path, typed_as: str = "--config-dir ") -> None:
    """Refuse a --config-dir that is missing, or whose presets would be hidden by the built-in ones."""
    if not folder.is_dir():
        raise InputError(f"{typed_as}{folder} is not a folder")
    for group in ("pattern", "schedule", "recipe"):
        for file in yaml_files(folder / group).values():
            ours = packaged("conf") / group / f"{file.stem}.yaml"
            if file.stem in presets(group) and file.read_bytes() != ours.read_bytes():
                raise InputError(
                    f"{file} has the name of a built-in preset, and one would hide the other; rename it"
                )
