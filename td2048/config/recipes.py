"""Recipes. A recipe is a named set of a run's keys, in a YAML file, over which the user can type further keys."""

import dataclasses
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from td2048.config import parsers
from td2048.config.columns import is_about_idea
from td2048.config.keys import Options, RunConfig
from td2048.config.labels import keys_to_type
from td2048.config.patterns import with_presets
from td2048.config.phases import BUDGET_KEYS, key_in, split_key
from td2048.config.presets import keys_in, packaged
from td2048.config.schema import flatten, nest
from td2048.config.studies import with_folder, without_typed
from td2048.config.yaml_reader import yaml_files
from td2048.engine.network.tuples import name_of
from td2048.errors import InputError, cause, suggestion

Settings = dict[str, Any]  # Keys by their dotted names.
_OWN_FOLDER = "${recipe_folder}"  # With this, a recipe names the files that lie beside it.


@dataclasses.dataclass(frozen=True)
class RecipeInUse:
    """How a run came about. This is for labels, and no part of its identity.

    Attributes:
        name: The name of its recipe.
        spread: The typed keys that were spread over its phases. `idea` is named with a phase that has it.
        notes: What the user should know of the keys that they typed.
    """

    name: str
    spread: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def columns(self) -> dict[str, str | None]:
        """Its values in a run's row."""
        return {"recipe": self.name, "recipe_spread": " ".join(self.spread) or None}


def _file_of(name: str, config_dirs: Sequence[Path]) -> Path:
    folders = [folder / "recipe" for folder in (packaged("conf"), *config_dirs)]
    known = {stem: file for folder in folders for stem, file in yaml_files(folder).items()}
    if not (path := known.get(name, Path(name))).is_file():
        raise InputError(f"recipe={name} is neither a recipe nor a file. {suggestion(name, known)}")
    return path


def _read(path: Path, config_dir: Path | None) -> tuple[Settings, RunConfig]:
    """A recipe's keys, and the run that they give by themselves."""
    content = with_folder(keys_in(path), _OWN_FOLDER, path.parent)
    try:
        keys = flatten(content)
        of_sweeps = {"seed", *(name for name, _ in Options.declared())}
        if unwanted := keys.keys() & of_sweeps:
            raise InputError(f"a recipe has only the keys of one run, so type {min(unwanted)} beside it")
        return keys, RunConfig.parse(nest(with_presets(keys, config_dir)))
    except (InputError, ValueError) as error:
        raise InputError(f"{path}: {cause(error)}") from None


def with_recipe(typed: Mapping[str, Any], config_dirs: Sequence[Path]) -> Settings:
    """The keys that the user typed, on top of those of the recipe that they name, with presets filled in.

    Two keys would be of little use if they applied only to the recipe's first phase, as they do without a recipe.
    So a length is that of all phases together, and an idea goes to the longest phase.
    """
    path = _file_of(parsers.checked_argument("recipe", typed["recipe"], parsers.text), config_dirs)
    config_dir = next((folder for folder in config_dirs if folder != packaged("conf")), None)
    own, config = _read(path, config_dir)
    typed, spread = dict(typed), []
    in_later_phases = {key for phase, key in map(split_key, typed) if phase > 1}
    lengths = [key for key in BUDGET_KEYS if typed.get(key) is not None]
    if config.later_phases and lengths and not in_later_phases & set(BUDGET_KEYS):
        typed |= _shared_out(config, lengths[-1], typed[lengths[-1]])
        spread.append(lengths[-1])
    if "idea" in typed and not any(map(is_about_idea, in_later_phases)):
        own, typed = _with_typed_idea(own, config, typed)
        spread.append(key_in(_longest_phase(config), "idea"))
    replaced = [*typed, "pattern"] if "pattern.tuples" in typed else typed
    own = without_typed(own, replaced)
    set_again: dict[str, int] = {}  # For a typed key, the first later phase that sets it.
    for phase, key in sorted(map(split_key, own)):
        if phase > 1 and key in typed and key not in BUDGET_KEYS and not is_about_idea(key):
            set_again.setdefault(key, phase)
    notes = [
        f"note: {key} acts only until phase {phase}, where recipe={path.stem} sets {key_in(phase, key)}. "
        "To change that, type it too"
        for key, phase in set_again.items()
    ]
    in_use = RecipeInUse(path.stem, tuple(spread), tuple(notes))
    return dict(with_presets(own | typed | {"recipe": in_use}, config_dir))


def _longest_phase(config: RunConfig) -> int:
    limits = [phase.budget.limit for phase in config.phases]
    return limits.index(max(limits)) + 1


def _shared_out(config: RunConfig, key: str, typed_length: Any) -> Settings:
    """The length of each phase, if all together are to have this one. They keep their proportions."""
    total = parsers.checked_argument(key, typed_length, parsers.whole(len(config.phases)))
    if not config.length:
        raise InputError(
            f"{key} cannot be shared out, since some phases of the recipe count games and others moves"
        )
    limits = [phase.budget.limit for phase in config.phases]
    shares = [max(limit * total // sum(limits), 1) if limit else 0 for limit in limits]
    shares[_longest_phase(config) - 1] += total - sum(shares)
    return {key_in(number, key if share else "episodes"): share for number, share in enumerate(shares, 1)}


def _with_typed_idea(own: Settings, config: RunConfig, typed: Settings) -> tuple[Settings, Settings]:
    """The typed idea, with its settings, takes the place of that of the longest phase, wherever that acts."""

    def keys_of_idea(phase: RunConfig) -> Settings:
        return {name: value for name, value in phase.flat().items() if is_about_idea(name)}

    main = config.phases[_longest_phase(config) - 1]
    of_user = {name: value for name, value in typed.items() if is_about_idea(name)}
    own = {name: value for name, value in own.items() if not is_about_idea(split_key(name)[1])}
    for number, phase in enumerate(config.phases, 1):
        keys = of_user if phase.idea == main.idea else keys_of_idea(phase)
        own |= {key_in(number, name): value for name, value in keys.items()}
    return own, {name: value for name, value in typed.items() if name not in of_user}


def as_recipe(config: RunConfig, comment: str, copies: Mapping[str, str]) -> str:
    """The text of the recipe that trains a run, whatever its seed.

    `copies` gives, for the path of each idea, the path of its copy within the recipe's folder.
    """
    keys = keys_to_type(config)
    for name, value in keys.items():
        if value and split_key(name)[1] in ("idea", "eval.idea"):
            keys[name] = f"{_OWN_FOLDER}/{copies[value]}"
    if "pattern.tuples" in keys:
        keys["pattern.tuples"] = list(map(name_of, config.pattern.tuples))
    lines = [f"{name}: {json.dumps(value, ensure_ascii=False)}" for name, value in keys.items()]
    return "\n".join([f"# {' '.join(comment.split())}", *lines, ""])
