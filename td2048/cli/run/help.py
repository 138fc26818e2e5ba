"""The text of `td2048 run --help`, made from the keys' declarations and the presets."""

import functools
import operator
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from td2048.config.keys import HEADINGS, Options, RunConfig
from td2048.config.parsers import values_of
from td2048.config.presets import packaged
from td2048.config.schema import spelled
from td2048.config.yaml_reader import read_text, yaml_files

_EXAMPLES = {
    "pattern=5x4 episodes=10k": "one run, in this process",
    "-m pattern=default,cross_x alpha=0.1,0.05": "a grid on Ray, a table and a report",
    "-m lam=0,0.5 'seed=range(5)' dry_run=true": "only the plan",
    "mode=state schedule=halve episodes=500k": "a schedule",
    "'pattern.tuples=[[0,1,2,3],[4,5,6,7]]'": "your own tuples",
    "--config-dir my_conf pattern=mine": "my_conf/pattern/mine.yaml",
    "sweeps=lambda": "a study",
}


def summary(file: Path) -> str:
    """A study's question, or a preset's first comment."""
    lines = read_text(file).splitlines()
    found = [
        line.partition(" ")[2] for start in ("question: ", "# ") for line in lines if line.startswith(start)
    ]
    return textwrap.shorten(found[0].strip("\"'"), 90) if found else ""


def _listing(title: str, folders: Sequence[Path]) -> str:
    files = {name: file for folder in folders for name, file in yaml_files(folder).items()}
    return "\n".join([title, *(f"  {name:<19}{summary(file)}" for name, file in files.items())])


class KeyHelp(NamedTuple):
    name: str
    default: str
    values: str
    meaning: str


def key_help() -> dict[str, list[KeyHelp]]:
    """Every key, by heading."""
    defaults = RunConfig.defaults() | Options.defaults()
    chosen = {"pattern": "default", "schedule": "constant"}
    parts: dict[str, list[KeyHelp]] = {}
    for name, field in (*RunConfig.declared(), *Options.declared()):
        if name in HEADINGS:
            part = parts[HEADINGS[name]] = []
        if name in chosen:
            part.append(KeyHelp(name, chosen[name], "a preset", field.metadata["help"]))
        elif "parse" in field.metadata:
            default = functools.reduce(operator.getitem, name.split("."), defaults)
            part.append(
                KeyHelp(name, spelled(default), values_of(field.metadata["parse"]), field.metadata["help"])
            )
    return parts


def _key_listing(heading: str, keys: Sequence[KeyHelp]) -> str:
    return "\n".join([heading, *(f"  {f'{key.name}: {key.default}':<30}{key.meaning}" for key in keys)])


def help_text(program: str, config_dirs: Sequence[Path]) -> str:
    roots = [packaged("conf"), *config_dirs]
    sections = [
        "Train and test n-tuple networks for 2048.",
        f"Usage: {program} [-m] [--config-dir DIR] [KEY=VALUE ...]",
        "\n".join(["Examples", *(f"  {program} {words:<44}# {what}" for words, what in _EXAMPLES.items())]),
        "The same command again skips what is done and resumes the rest.",
        *(_listing(f"{group}=NAME", [root / group for root in roots]) for group in ("pattern", "schedule")),
        _listing("sweeps=NAME", [packaged("sweeps"), *(folder / "sweeps" for folder in config_dirs)]),
        "Keys, with their defaults",
        *(_key_listing(*part) for part in key_help().items()),
        "Hydra's own flags: --hydra-help",
    ]
    return "\n\n".join(sections)
