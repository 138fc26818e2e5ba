"""Turning Hydra's configs into the cells of a request. To compose is to merge presets and overrides."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra.errors import HydraException, MissingConfigException
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from td2048.cli.run import config_source
from td2048.cli.run.overrides import key_of, normalised, parsed, patterns_in, quoted
from td2048.config.keys import RunConfig
from td2048.config.limits import require_few_interpolations
from td2048.config.presets import packaged, presets
from td2048.config.schema import flatten, format_value, nest
from td2048.errors import InputError, suggestion
from td2048.sweeping.grids import Settings
from td2048.sweeping.recipes import Recipes

config_source.install()


@contextlib.contextmanager
def hydra_errors_as_one_line() -> Iterator[None]:
    """Turn any error of Hydra's within this block into an InputError."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        hint = f" {suggestion(name, error.options)}" if error.options else ""
        raise InputError(f"{group or 'config'}={name} is not a preset.{hint}") from None
    except RecursionError:
        raise InputError("a config includes itself, or is nested too deeply") from None
    except (HydraException, OmegaConfBaseException) as error:
        lines = [str(each).strip().partition("\n")[0] for each in (error, error.__cause__) if each]
        raise InputError(": ".join(filter(None, lines))) from None


def _named(values: Settings, choices: Mapping[str, Any]) -> Settings:
    """The settings with the name of the chosen pattern preset filled in, which Hydra keeps elsewhere."""
    if isinstance(pattern := values["pattern"], dict) and pattern.get("name") is None:
        values["pattern"] = pattern | {"name": choices["pattern"]}
    return values


def _resolved(config: Any) -> Settings:
    require_few_interpolations(repr(OmegaConf.to_container(config)))
    values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return dict(values)


def plain_values(config: DictConfig, choices: Mapping[str, Any]) -> Settings:
    """A composed config as nested dicts. `choices` has the preset that was chosen from each group."""
    return _named(_resolved(config), choices)


def searched_folders(hydra_config: Any) -> list[Path]:
    """The folders in which Hydra looks for configs. A job in another process learns of --config-dir only so."""
    return [Path(source.path) for source in hydra_config.runtime.config_sources if source.schema == "file"]


def applying_recipe(cell: Settings, words: Sequence[str], recipes: Recipes) -> Settings:
    """A composed cell, with its recipe's keys in place of the defaults. `words` are the overrides that made it."""
    if cell.get("recipe") is None:
        return cell
    typed = {*map(key_of, words)}
    defaults = flatten(
        RunConfig.defaults() | {"pattern": {"name": "default", **presets("pattern")["default"]}}
    )
    # A value that is no default, and was not typed, comes from a config file of the user's.
    keys = {
        name: value
        for name, value in flatten(cell).items()
        if {name, name.partition(".")[0]} & typed
        or name not in defaults
        or format_value(value) != format_value(defaults[name])
    }
    return nest(recipes.under(keys))


def compose_cell(typed: Sequence[str], config_dir: Path | None) -> Settings:
    """One cell from KEY=VALUE words, outside a Hydra application."""
    words = list(map(normalised, typed))
    for word in words:
        if parsed(word).is_sweep_override():
            raise InputError(f"{word}: give one value for {key_of(word)} here")
    config_source.offer_patterns(patterns_in(words), [config_dir] if config_dir else [])
    if config_dir:
        words.append(f"hydra.searchpath=[{quoted(f'file://{config_dir.absolute()}')}]")
    with hydra_errors_as_one_line(), hydra.initialize_config_dir(str(packaged("conf")), version_base="1.3"):
        config = hydra.compose("config", words, return_hydra_config=True)
        cell = plain_values(_without_hydra(config), config.hydra.runtime.choices)
        return applying_recipe(cell, words, Recipes(searched_folders(config.hydra)))


def _without_hydra(config: DictConfig) -> DictConfig:
    return OmegaConf.masked_copy(config, [str(name) for name in config if name != "hydra"])


def _changes_structure(word: str) -> bool:
    """Whether an override does more than set one value, so that only Hydra can apply it."""
    name = key_of(word)
    return (
        name in ("pattern", "schedule") or name.startswith("hydra") or isinstance(parsed(word).value(), dict)
    )


def _with_values(base: Settings, words: Sequence[str]) -> Settings:
    """A copy of some settings, with overrides applied that each set one value."""
    values = dict(base)
    for word in words:
        *sections, name = key_of(word).split(".")
        inner = values
        for section in sections:
            inner[section] = dict(inner.get(section) or {})
            inner = inner[section]
        inner[name] = parsed(word).value()
    return values


class Composer:
    """Makes the cells of a sweep, whose config Hydra has composed as `master`.

    Hydra takes a tenth of a second to compose a config, so cells that differ only in plain values share one.
    """

    def __init__(self, context: HydraContext, master: DictConfig) -> None:
        self._context = context
        self._master = master
        self._folders = searched_folders(master.hydra)
        self._recipes = Recipes(self._folders)
        self._composed: dict[tuple[str, ...], tuple[Settings, dict[str, Any]]] = {}

    def cells(self, batch: Sequence[Sequence[str]]) -> list[Settings]:
        """A cell for each list of overrides in a batch."""
        sweep = []
        for words in batch:
            base, choices = self._settings_and_choices(tuple(filter(_changes_structure, words)))
            values = _with_values(base, [word for word in words if not _changes_structure(word)])
            if "${" in repr(values) or "???" in repr(values):  # An interpolation, or a missing value.
                values = _resolved(OmegaConf.create(values))
            sweep.append(applying_recipe(_named(values, choices), words, self._recipes))
        return sweep

    def _settings_and_choices(self, structure: tuple[str, ...]) -> tuple[Settings, dict[str, Any]]:
        if structure not in self._composed:
            config_source.offer_patterns(patterns_in(structure), self._folders)
            config = self._context.config_loader.load_sweep_config(self._master, list(structure))
            unresolved: Any = OmegaConf.to_container(_without_hydra(config))
            self._composed[structure] = unresolved, dict(config.hydra.runtime.choices)
        return self._composed[structure]
