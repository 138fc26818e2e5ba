"""The presets that come with td2048: the YAML files in conf/pattern and conf/schedule, read without Hydra."""

import functools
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


def check_config_dir(folder: Path) -> None:
    """Refuse a --config-dir that is missing, or whose presets would be hidden by the built-in ones."""
    if not folder.is_dir():
        raise InputError(f"--config-dir {folder} is not a folder")
    for group in ("pattern", "schedule"):
        for file in yaml_files(folder / group).values():
            ours = packaged("conf") / group / f"{file.stem}.yaml"
            if file.stem in presets(group) and file.read_bytes() != ours.read_bytes():
                raise InputError(
                    f"{file} has the name of a built-in preset, which Hydra would use instead; rename it"
                )
