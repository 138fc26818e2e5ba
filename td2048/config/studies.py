"""A study: one YAML file with a question, a grid, seeds, and published values. See docs/studies.md."""

import dataclasses
import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from td2048.config import parsers
from td2048.config.keys import RunConfig
from td2048.config.labels import KEYS, Keys, matches
from td2048.config.parsers import number, optional, text, whole
from td2048.config.presets import packaged
from td2048.config.schema import Section, key, spelled
from td2048.config.yaml_reader import read_yaml, yaml_files
from td2048.engine.structs import TILES
from td2048.errors import InputError, cause, suggestion

Settings = dict[str, Any]


def _settings(value: Any, prefix: str = "") -> Settings:
    """Keys as on the command line. Nested ones become dotted."""
    if not isinstance(value, Mapping):
        raise ValueError("must hold keys with their values")
    flat: Settings = {}
    for name, inner in value.items():
        dotted = f"{prefix}{name}"
        found = _settings(inner, f"{dotted}.") if isinstance(inner, Mapping) else {dotted: inner}
        for twice in found.keys() & flat.keys():
            raise ValueError(f"has {twice} written twice")
        flat.update(found)
    return flat


def _grid(value: Any) -> tuple[list[Settings], ...]:
    """An axis lists the values of the key it is named after, or else settings that go together."""
    if not isinstance(value, Mapping) or not all(isinstance(axis, list) and axis for axis in value.values()):
        raise ValueError("must hold lists, each with at least one entry")
    return tuple(
        [_settings(point if isinstance(point, Mapping) else {name: point}) for point in axis]
        for name, axis in value.items()
    )


def _where(value: Any) -> Settings:
    for name in _settings(value).keys() - set(KEYS):
        if not name.startswith("params."):
            raise ValueError(f"has {name}, which is not a key. {suggestion(name, KEYS, False)}")
    return _settings(value)


def _values(value: Any) -> dict[str, tuple[float, ...]]:
    known, parsed = ["mean_score", *(f"win_{tile}" for tile in TILES)], {}
    for name, figures in _settings(value).items():
        if name not in known:
            raise ValueError(f"has {name}. {suggestion(name, known)}")
        parsed[name] = parsers.list_of(number(0, math.inf if name == "mean_score" else 1))(figures)
        if len(parsed[name]) not in (1, 2):
            raise ValueError(f"must give {name} as a number, or as [mean, half of its 95% interval]")
    return parsed


@dataclasses.dataclass(frozen=True)
class Published(Section):
    source: str = key("", text)
    where: Settings | None = key(None, _where)
    values: dict[str, tuple[float, ...]] | None = key(None, _values)
    runs: int = key(1, whole(1))
    episode: int | None = key(None, optional(whole(1)))  # Of a block of training games; else test games.

    @classmethod
    def parse(cls, values: Any, prefix: str = "published.") -> Self:
        published = super().parse(values, prefix)
        if not published.source or not published.values:
            raise InputError("entries need a source and values")
        return published

    @property
    def setting(self) -> str:
        return " ".join(f"{name}={spelled(value)}" for name, value in (self.where or {}).items())

    def picks(self, run: Keys) -> bool:
        return matches(run, {name: [value] for name, value in (self.where or {}).items()})

    def require_one_configuration(self, configurations: Sequence[Keys]) -> None:
        seed = {"seed": (self.where or {}).get("seed")}
        if (count := sum(self.picks({**keys, **seed}) for keys in configurations)) != 1:
            where = f"where: {self.setting}" if self.where else "an entry without where"
            raise InputError(
                f"published: {where} picks {count} of the study's configurations, but must pick one"
            )


@dataclasses.dataclass(frozen=True)
class Study(Section):
    question: str = key("", text)
    note: str | None = key(None, optional(text))
    settings: Settings | None = key(None, _settings)
    grid: tuple[list[Settings], ...] = key((), _grid)
    seeds: int = key(1, whole(1, 10_000))
    baseline: str | None = key(None, optional(text))
    published: tuple[Published, ...] = key((), parsers.list_of(Published.parse))

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        study = super().parse(values, prefix)
        if study.seeds > 1 and any("seed" in point for axis in study.grid for point in axis):
            raise InputError(f"seeds: {study.seeds} does not combine with seed in the grid; keep one of them")
        return study

    @property
    def first_seed(self) -> int:
        return RunConfig.parse({"seed": (self.settings or {}).get("seed", 0)}).seed

    @property
    def size(self) -> int:
        return self.seeds * math.prod(map(len, self.grid))

    def cells(self) -> Iterator[Settings]:
        """The settings of each run."""
        seeds = [{"seed": self.first_seed + n} for n in range(self.seeds)]
        for parts in itertools.product([self.settings or {}], seeds, *self.grid):
            yield {name: value for part in parts for name, value in part.items()}


def study_files(config_dirs: Sequence[Path] = ()) -> dict[str, Path]:
    folders = [packaged("sweeps"), Path("sweeps"), *(folder / "sweeps" for folder in config_dirs)]
    return {name: file for folder in folders for name, file in yaml_files(folder).items()}


def read_study(name: str, config_dirs: Sequence[Path] = ()) -> tuple[Study, dict[str, Any]]:
    """A study, and its file's content with its `name` added."""
    known = study_files(config_dirs)
    path = known.get(name, Path(name))
    if not path.is_file():
        raise InputError(f"sweeps={name} is neither a study nor a file. {suggestion(name, known)}")
    content = read_yaml(path)
    try:
        if not isinstance(content, dict) or "question" not in content:
            raise InputError("a study needs a question")
        return Study.parse(content), {**json.loads(json.dumps(content, default=str)), "name": path.stem}
    except InputError as error:
        raise InputError(f"{path}: {cause(error)}") from None
