"""Studies. A study is a whole experiment in one YAML file: a question, a grid, seeds, and published values."""

import dataclasses
import itertools
import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from td2048.config import parsers
from td2048.config.arms import Arm, parse_arms
from td2048.config.conditions import matches
from td2048.config.key_names import KEY_COLUMNS, Keys, is_key_column
from td2048.config.keys import Phase
from td2048.config.limits import MAX_RUNS, require_within_limit
from td2048.config.measures import MEASURES, SCORE
from td2048.config.parsers import number, optional, text, whole
from td2048.config.presets import packaged
from td2048.config.ranges import ValueRange, interval
from td2048.config.schema import Section, flatten, format_value, key
from td2048.config.typed import without_typed
from td2048.config.yaml_reader import read_yaml, yaml_files
from td2048.errors import InputError, cause, suggestion


def _settings(value: Any) -> Keys:
    """Parse keys as on the command line. Nested ones get dotted names."""
    if not isinstance(value, Mapping):
        raise ValueError("must hold keys with their values")
    return flatten(value)


@dataclasses.dataclass(frozen=True)
class RangeAxis:
    """An axis of a grid that is a range of one key's values."""

    name: str
    interval: ValueRange


Axis = list[Keys] | RangeAxis


def parse_axis(name: str, value: Any) -> Axis:
    """Parse a range, named arms, or a list. An entry of that is a value of the key `name`, or a set of keys."""
    if isinstance(value, Mapping) and "interval" in value:
        flags = {flag: its_value for flag, its_value in value.items() if flag != "interval"}
        if (
            not parsers.is_list(value["interval"])
            or len(value["interval"]) != 2
            or flags.keys() - {"log", "whole"}
        ):
            raise ValueError(f"must write the range of {name} as in {{interval: [0.01, 1], log: true}}")
        return RangeAxis(name, interval(*value["interval"], **flags))
    if isinstance(value, Mapping) and value:
        return [arm.as_point(name) for arm in parse_arms(name, value)]
    if not isinstance(value, list) or not value:
        raise ValueError("must hold lists, each with at least one entry")
    points = [_settings(point if isinstance(point, Mapping) else {name: point}) for point in value]
    keys = {key for point in points for key in point}
    has_arms = len(keys) > 1 and "seed" not in keys
    return [Arm(None, point).as_point(name) for point in points] if has_arms else points


def _grid(value: Any) -> tuple[Axis, ...]:
    if not isinstance(value, Mapping):
        raise ValueError("must hold lists, each with at least one entry")
    return tuple(itertools.starmap(parse_axis, value.items()))


def _where(value: Any) -> Keys:
    for name in _settings(value):
        if not is_key_column(name):
            raise ValueError(f"has {name}, which is not a key. {suggestion(name, KEY_COLUMNS, False)}")
    return _settings(value)


def _values(value: Any) -> dict[str, tuple[float, ...]]:
    parsed = {}
    for name, figures in _settings(value).items():
        if name not in MEASURES:
            raise ValueError(f"has {name}. {suggestion(name, MEASURES)}")
        parsed[name] = parsers.list_of(number(0, math.inf if name == SCORE else 1))(figures)
        if len(parsed[name]) not in (1, 2):
            raise ValueError(f"must give {name} as a number, or as [mean, half of its 95% interval]")
    return parsed


@dataclasses.dataclass(frozen=True)
class Published(Section):
    """One entry of a study's `published`: results from elsewhere, and which of our runs to compare with them."""

    source: str = key("", text)
    where: Keys | None = key(None, _where)
    values: dict[str, tuple[float, ...]] | None = key(None, _values)
    runs: int | None = key(None, whole(1))
    # Compare with the block of training games that ends here.
    episode: int | None = key(None, optional(whole(1)))

    @classmethod
    def parse(cls, values: Any, prefix: str = "published.") -> Self:
        published = super().parse(values, prefix)
        if not published.source or not published.values:
            raise InputError("each entry needs a source and values")
        return published

    @property
    def setting(self) -> str:
        """Its `where` as KEY=VALUE words."""
        return " ".join(f"{name}={format_value(value)}" for name, value in (self.where or {}).items())

    def picks(self, run: Keys) -> bool:
        """Whether a run is one of those to compare with."""
        return matches(run, {name: [value] for name, value in (self.where or {}).items()})

    def require_one_configuration(self, configurations: Sequence[Keys]) -> None:
        """Raise InputError unless `where` picks exactly one of the study's configurations."""
        seed = {"seed": (self.where or {}).get("seed")}
        if (count := sum(self.picks({**keys, **seed}) for keys in configurations)) != 1:
            where = f"where: {self.setting}" if self.where else "an entry without where"
            raise InputError(
                f"published: {where} picks {count} of the study's configurations, but must pick one"
            )


@dataclasses.dataclass(frozen=True)
class Study(Section):
    """The content of a study's file."""

    question: str = key("", text)
    note: str | None = key(None, optional(text))
    settings: Keys | None = key(None, _settings)
    grid: tuple[Axis, ...] = key((), _grid)
    seeds: int | str = key(1, parsers.seed_count)
    measure: str | None = key(None, optional(parsers.choice(*MEASURES)))
    max_seeds: int | None = key(None, optional(whole(2, parsers.MAX_SEEDS)))
    margin: float | None = key(None, optional(number(0, 1)))
    tune: tuple[str, ...] | None = key(None, optional(parsers.key_names))
    trials: int | None = key(None, optional(whole(2, MAX_RUNS)))
    baseline: str | None = key(None, optional(text))
    published: tuple[Published, ...] = key((), parsers.list_of(Published.parse))
    # The file as it was written, with its `name` added. A sweep stores this.
    content: dict[str, Any] = dataclasses.field(default_factory=dict)

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        study = super().parse(values, prefix)
        if study.seeds != 1 and any("seed" in point for axis in study._lists for point in axis):
            raise InputError(f"seeds: {study.seeds} does not combine with seed in the grid; keep one of them")
        return study

    @property
    def first_seed(self) -> int:
        """The seed from which its seeds count up."""
        return Phase.parse({"seed": (self.settings or {}).get("seed", 0)}).seed

    @property
    def size(self) -> int:
        """Its number of runs. With seeds: auto, that of its configurations."""
        return (self.seeds if isinstance(self.seeds, int) else 1) * math.prod(map(len, self._lists))

    def combinations(self, typed: Collection[str] = ()) -> list[Keys]:
        """The keys of each of its runs, without those that the user's own `typed` keys replace."""
        study = dataclasses.replace(self, seeds=1) if set(typed) & {"seed", "seeds"} else self
        require_within_limit(study.size)
        combinations = (without_typed(combination, typed) for combination in study._whole_combinations())
        return list({repr(combination): combination for combination in combinations}.values())

    @property
    def _lists(self) -> list[list[Keys]]:
        """Its axes apart from the ranges, which `combinations.py` samples."""
        return [axis for axis in self.grid if isinstance(axis, list)]

    @property
    def shared_keys(self) -> Keys:
        """The keys that all its runs have."""
        shared = {
            "measure": self.measure,
            "max_seeds": self.max_seeds,
            "margin": self.margin,
            "tune": ",".join(self.tune or ()) or None,
            "trials": self.trials,
        }
        given = {name: value for name, value in shared.items() if value is not None}
        return {**given, **(self.settings or {})}

    def _whole_combinations(self) -> Iterator[Keys]:
        if isinstance(self.seeds, int):
            seeds: list[Keys] = [{"seed": self.first_seed + n} for n in range(self.seeds)]
        else:
            seeds = [{"seed": self.first_seed, "seeds": self.seeds}]
        for parts in itertools.product([self.shared_keys], seeds, *self._lists):
            yield {name: value for part in parts for name, value in part.items()}


def study_files(config_dirs: Sequence[Path] = ()) -> dict[str, Path]:
    """The file of each study that can be named, by its name."""
    folders = [packaged("sweeps"), Path("sweeps"), *(folder / "sweeps" for folder in config_dirs)]
    return {name: file for folder in folders for name, file in yaml_files(folder).items()}


def with_folder(value: Any, placeholder: str, folder: Path) -> Any:
    """Fill in a placeholder such as ${study_folder}, by which a file names those that lie beside it."""
    if isinstance(value, dict):
        return {name: with_folder(inner, placeholder, folder) for name, inner in value.items()}
    if isinstance(value, list):
        return [with_folder(inner, placeholder, folder) for inner in value]
    return value.replace(placeholder, folder.as_posix()) if isinstance(value, str) else value


def read_study(name: str, config_dirs: Sequence[Path] = ()) -> Study:
    """Read a study by its name or path."""
    known = study_files(config_dirs)
    path = known.get(name, Path(name))
    if not path.is_file():
        raise InputError(f"sweeps={name} is neither a study nor a file. {suggestion(name, known)}")
    content = read_yaml(path)
    try:
        if not isinstance(content, dict) or "question" not in content:
            raise InputError("a study needs a question, such as question: Does TC beat TD?")
        with_paths = {part: content[part] for part in ("settings", "grid") if part in content}
        study = Study.parse(content | with_folder(with_paths, "${study_folder}", path.parent))
        return dataclasses.replace(
            study, content=json.loads(json.dumps(content, default=str)) | {"name": path.stem}
        )
    except InputError as error:
        raise InputError(f"{path}: {cause(error)}") from None
