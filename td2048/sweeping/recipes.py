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
from td2048.config.key_names import (
    BUDGET_KEYS,
    DIGEST_COLUMNS,
    Keys,
    is_option,
    key_in,
    owner_of,
    split_key,
)
from td2048.config.labels import keys_to_type
from td2048.config.patterns import with_presets
from td2048.config.presets import keys_in, packaged
from td2048.config.run import RecipeInUse, Run
from td2048.config.schema import flatten
from td2048.config.studies import with_folder
from td2048.config.typed import follows_typed, names_of, without_typed
from td2048.config.yaml_reader import ENDINGS, yaml_files
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError, cause, suggestion
from td2048.sweeping.grids import takes_setting

_OWN_FOLDER = "${recipe_folder}"  # With this, a recipe names the files that lie beside it.


class Recipes:
    """The recipes that come with td2048, those of the user's `config_dirs`, and files. Each is read only once."""

    def __init__(self, config_dirs: Sequence[Path]) -> None:
        self._folders = [folder / "recipe" for folder in (packaged("conf"), *config_dirs)]
        self._config_dir = next(iter(config_dirs), None)
        self._read = functools.cache(self._read_file)

    def _read_file(self, name: str) -> tuple[Keys, Run]:
        """A recipe's keys, and the run that they give by themselves."""
        known = {stem: file for folder in self._folders for stem, file in yaml_files(folder).items()}
        if not (path := known.get(name, Path(name))).is_file():
            raise InputError(f"recipe={name} is neither a recipe nor a file. {suggestion(name, known)}")
        content = with_folder(keys_in(path), _OWN_FOLDER, path.parent)
        try:
            keys = flatten(content)
            if unwanted := [name for name in keys if name == "seed" or is_option(name)]:
                raise InputError(f"a recipe has only the keys of one run, so type {min(unwanted)} beside it")
            return keys, Run.parse(with_presets(keys, self._config_dir))
        except (InputError, ValueError) as error:
            raise InputError(f"{path}: {cause(error)}") from None

    def under(self, typed: Keys) -> tuple[Keys, RecipeInUse | None]:
        """The keys that the user typed, on top of those of any recipe that they name, with presets filled in."""
        if typed.get("recipe") is None:
            return with_presets(typed, self._config_dir), None
        name = parsers.checked_argument("recipe", typed["recipe"], parsers.text)
        own, run = self._read(name)
        names = names_of(typed)
        typed = _in_phases_that_have_them(dict(typed), names, run)
        lengths = [key for key in BUDGET_KEYS if typed.get(key) is not None]
        has_later_length = any(phase > 1 and key in BUDGET_KEYS for phase, key in map(split_key, typed))
        if run.phases[1:] and lengths and not has_later_length:
            typed |= _shared_out(run, lengths[-1], typed[lengths[-1]])

        replaced = {*typed, *(["pattern"] if "pattern.tuples" in typed else [])}
        kept = {
            key: value for key, value in without_typed(own, replaced).items() if not follows_typed(key, names)
        }
        in_use = RecipeInUse(
            Path(name).stem if Path(name).suffix in ENDINGS else Path(name).name, " ".join(names)
        )
        return with_presets({**kept, **typed, "recipe": None}, self._config_dir), in_use


def _in_phases_that_have_them(typed: dict[str, Any], names: Collection[str], run: Run) -> dict[str, Any]:
    """A typed setting of the recipe's own schedules or ideas, such as schedule.to, goes to each phase that has it."""
    for setting in names:
        if (owner := owner_of(setting)) in ("schedule", "idea") and owner not in names:
            places = []
            for number in range(1, len(run.phases) + 1):
                if number > 1 and {key_in(number, setting), key_in(number, owner)} & set(names):
                    break
                if takes_setting(run.flat(), key_in(number, setting)):
                    places.append(key_in(number, setting))
            if places:  # Otherwise it stays, to be refused with a hint.
                value = typed.pop(setting)
                typed |= dict.fromkeys(places, value)
    return typed


def _shared_out(run: Run, key: str, typed_length: Any) -> Keys:
    """The length of each phase, if all together are to have this one. They keep their proportions."""
    total = parsers.checked_argument(key, typed_length, parsers.whole(len(run.phases)))
    if not run.length:
        raise InputError(
            f"{key} cannot be shared out, since some phases of the recipe count games and others moves"
        )
    limits = [phase.budget.limit for phase in run.phases]
    shares = [max(limit * total // sum(limits), 1) if limit else 0 for limit in limits]
    shares[limits.index(max(limits))] += total - sum(shares)
    return {key_in(number, key if share else "episodes"): share for number, share in enumerate(shares, 1)}


def as_recipe(run: Run, comment: str, places: Mapping[str, str]) -> str:
    """The text of the recipe that trains a run, whatever its seed.

    `places` gives, for the path of each file that the run names, where that is as seen from the recipe's folder.
    """
    keys, paths = keys_to_type(run), run.flat()
    for name, value in keys.items():
        if value and split_key(name)[1] in DIGEST_COLUMNS:
            keys[name] = f"{_OWN_FOLDER}/{places[paths[name]]}"
    if "pattern.tuples" in keys:
        keys["pattern.tuples"] = list(map(name_of, run.pattern.tuples))
    plain = {name: list(value) if isinstance(value, tuple) else value for name, value in keys.items()}
    return as_comment(comment) + yaml.safe_dump(plain, sort_keys=False, default_flow_style=False)


def as_comment(text: str) -> str:
    """Any text as one line of comment in a YAML file."""
    return f"# {' '.join(yaml.reader.Reader.NON_PRINTABLE.sub(' ', text).split())}\n"
