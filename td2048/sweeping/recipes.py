"""Recipes. A recipe is a named set of a run's keys, in a YAML file, over which the user can type further keys.

A typed key holds in every phase of the recipe, unless it is also typed for a later phase. Only the length is
shared out among the phases.
"""

import functools
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from td2048.config import parsers
from td2048.config.columns import DIGEST_COLUMNS, SHORT_NAMES, RecipeInUse, is_key_column, owner_of
from td2048.config.keys import Options, RunConfig
from td2048.config.labels import keys_to_type
from td2048.config.patterns import with_presets
from td2048.config.phases import BUDGET_KEYS, key_in, split_key
from td2048.config.presets import keys_in, packaged
from td2048.config.schema import flatten, nest
from td2048.config.studies import with_folder, without_typed
from td2048.config.yaml_reader import ENDINGS, yaml_files
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError, cause, suggestion
from td2048.ideas.idea_file import read_idea

Settings = dict[str, Any]  # Keys by their dotted names.

_OWN_FOLDER = "${recipe_folder}"  # With this, a recipe names the files that lie beside it.


class Recipes:
    """The recipes that come with td2048, those of the user's `config_dirs`, and files. Each is read only once."""

    def __init__(self, config_dirs: Sequence[Path]) -> None:
        self._folders = [folder / "recipe" for folder in (packaged("conf"), *config_dirs)]
        self._config_dir = next((folder for folder in config_dirs if folder != packaged("conf")), None)
        self._read = functools.cache(self._read_file)

    def _read_file(self, name: str) -> tuple[Settings, RunConfig]:
        """A recipe's keys, and the run that they give by themselves."""
        known = {stem: file for folder in self._folders for stem, file in yaml_files(folder).items()}
        if not (path := known.get(name, Path(name))).is_file():
            raise InputError(f"recipe={name} is neither a recipe nor a file. {suggestion(name, known)}")
        content = with_folder(keys_in(path), _OWN_FOLDER, path.parent)
        try:
            keys = flatten(content)
            of_sweeps = {"seed", *(name for name, _ in Options.declared())}
            if unwanted := keys.keys() & of_sweeps:
                raise InputError(f"a recipe has only the keys of one run, so type {min(unwanted)} beside it")
            return keys, RunConfig.parse(nest(with_presets(keys, self._config_dir)))
        except (InputError, ValueError) as error:
            raise InputError(f"{path}: {cause(error)}") from None

    def under(self, typed: Mapping[str, Any]) -> Settings:
        """The keys that the user typed, on top of those of the recipe that they name, with presets filled in."""
        name = parsers.checked_argument("recipe", typed["recipe"], parsers.text)
        own, config = self._read(name)
        names = _columns_of(typed)
        typed = _in_phases_that_have_them(dict(typed), names, config)
        lengths = [key for key in BUDGET_KEYS if typed.get(key) is not None]
        has_later_length = any(phase > 1 and key in BUDGET_KEYS for phase, key in map(split_key, typed))
        if config.later_phases and lengths and not has_later_length:
            typed |= _shared_out(config, lengths[-1], typed[lengths[-1]])

        replaced = {*typed, *(["pattern"] if "pattern.tuples" in typed else [])}
        kept = {
            key: value for key, value in without_typed(own, replaced).items() if not _gives_way(key, names)
        }
        in_use = RecipeInUse(
            Path(name).stem if Path(name).suffix in ENDINGS else Path(name).name, " ".join(names)
        )
        return dict(with_presets(kept | typed | {"recipe": in_use}, self._config_dir))


def _columns_of(typed: Mapping[str, Any]) -> list[str]:
    """The typed keys of the run, as a label names them. A preset brings keys along that the user did not type."""
    names = []
    for name, value in typed.items():
        phase, key = split_key(name)
        is_of_preset = key == "pattern.symmetric" and value is True and "pattern.name" in typed
        if not is_of_preset and not (owner_of(key) and value is None) and key not in ("recipe", "seed"):
            names.append(key_in(phase, "pattern" if key == "pattern.tuples" else SHORT_NAMES.get(key, key)))
    return list(filter(is_key_column, dict.fromkeys(names)))


def _gives_way(name: str, typed: Collection[str]) -> bool:
    """Whether a key of the recipe is replaced. The settings of a schedule or an idea go with that."""
    phase, key = split_key(name)
    keys = {SHORT_NAMES.get(key, key), owner_of(key)} - {None, *BUDGET_KEYS}
    return any(each in typed or key_in(phase, each) in typed for each in map(str, keys))


def _in_phases_that_have_them(typed: Settings, names: Collection[str], config: RunConfig) -> Settings:
    """A typed setting of the recipe's own schedules or ideas, such as schedule.to, goes to each phase that has it."""

    def has(phase: RunConfig, setting: str) -> bool:
        if owner_of(setting) == "schedule":
            return setting in phase.flat()
        return bool(phase.idea and setting.removeprefix("params.") in read_idea(phase.idea).defaults)

    for setting in names:
        if (owner := owner_of(setting)) in ("schedule", "idea") and owner not in names:
            places = []
            for number, phase in enumerate(config.phases, 1):
                if number > 1 and {key_in(number, setting), key_in(number, owner)} & set(names):
                    break
                if has(phase, setting):
                    places.append(key_in(number, setting))
            if places:  # Otherwise it stays, to be refused with a hint.
                value = typed.pop(setting)
                typed |= dict.fromkeys(places, value)
    return typed


def _shared_out(config: RunConfig, key: str, typed_length: Any) -> Settings:
    """The length of each phase, if all together are to have this one. They keep their proportions."""
    total = parsers.checked_argument(key, typed_length, parsers.whole(len(config.phases)))
    if not config.length:
        raise InputError(
            f"{key} cannot be shared out, since some phases of the recipe count games and others moves"
        )
    limits = [phase.budget.limit for phase in config.phases]
    shares = [max(limit * total // sum(limits), 1) if limit else 0 for limit in limits]
    shares[limits.index(max(limits))] += total - sum(shares)
    return {key_in(number, key if share else "episodes"): share for number, share in enumerate(shares, 1)}


def as_recipe(config: RunConfig, comment: str, places: Mapping[str, str]) -> str:
    """The text of the recipe that trains a run, whatever its seed.

    `places` gives, for the path of each file that the run names, where that is as seen from the recipe's folder.
    """
    keys, paths = keys_to_type(config), config.flat()
    for name, value in keys.items():
        if value and split_key(name)[1] in DIGEST_COLUMNS:
            keys[name] = f"{_OWN_FOLDER}/{places[paths[name]]}"
    if "pattern.tuples" in keys:
        keys["pattern.tuples"] = list(map(name_of, config.pattern.tuples))
    plain = {name: list(value) if isinstance(value, tuple) else value for name, value in keys.items()}
    return as_comment(comment) + yaml.safe_dump(plain, sort_keys=False, default_flow_style=False)


def as_comment(text: str) -> str:
    """Any text as one line of comment in a YAML file."""
    return f"# {' '.join(yaml.reader.Reader.NON_PRINTABLE.sub(' ', text).split())}\n"
