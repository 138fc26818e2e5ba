"""What Hydra adds to the keys that were typed: the content of presets, and of the user's config files."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from td2048.cli.run import config_source
from td2048.cli.run.overrides import as_word, patterns_in
from td2048.config.key_names import Keys
from td2048.config.limits import require_few_interpolations
from td2048.config.presets import packaged, presets
from td2048.config.schema import flatten, nest
from td2048.config.typed import is_default
from td2048.errors import InputError, suggestion
from td2048.sweeping.request import Compose

config_source.install()

_GROUPS = ("pattern", "schedule")
_DEFAULT_PATTERN = flatten({"name": "default", **presets("pattern")["default"]}, "pattern.")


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


def searched_folders(hydra_config: Any) -> list[Path]:
    """The user's folders in which Hydra looks for configs. A job in another process learns of them only so."""
    folders = (Path(source.path) for source in hydra_config.runtime.config_sources if source.schema == "file")
    return [folder for folder in folders if folder != packaged("conf")]


def keys_in_config(config: DictConfig, choices: Mapping[str, Any]) -> Keys:
    """The keys of a config that Hydra has composed. `choices` has the preset that it took from each group."""
    ours: Any = OmegaConf.masked_copy(config, [str(name) for name in config if name != "hydra"])
    keys = flatten(OmegaConf.to_container(ours))  # type: ignore[arg-type]
    return keys | {"pattern.name": keys.get("pattern.name") or choices["pattern"]}


def beside_config(combination: Keys, composed: Keys) -> Keys:
    """A combination with its presets and its interpolations filled in, and with all that config files have set."""
    is_preset = {name: name in _GROUPS and isinstance(value, str) for name, value in combination.items()}
    typed = {name: value for name, value in combination.items() if not is_preset[name]}
    keys = {**composed, **typed}
    if "pattern" in typed:  # It is a list of tuples.
        del keys["pattern.tuples"]
    if "${" in repr(keys) or "???" in repr(keys):  # An interpolation, or a missing value.
        require_few_interpolations(repr(keys))
        resolved: Any = OmegaConf.to_container(
            OmegaConf.create(_as_tree(keys)), resolve=True, throw_on_missing=True
        )
        keys = flatten(resolved)
    return {
        name: value
        for name, value in keys.items()
        if name in typed
        or is_preset.get(name.partition(".")[0])
        or (value != _DEFAULT_PATTERN.get(name, ...) and not is_default(name, value))
    }


def _as_tree(keys: Keys) -> dict[str, Any]:
    return {name: _as_tree(value) if isinstance(value, dict) else value for name, value in nest(keys).items()}


def composing(load: Callable[[list[str]], DictConfig], folders: Sequence[Path]) -> Compose:
    """What completes each combination of a sweep. `load` has Hydra compose a config with some more overrides."""

    @functools.cache  # Hydra takes a tenth of a second, so combinations with the same presets share a config.
    def composed(*words: str) -> Keys:
        config_source.offer_patterns(patterns_in(words), folders)
        config = load(list(words))
        return keys_in_config(config, config.hydra.runtime.choices)

    def compose(combination: Keys) -> Keys:
        words = (
            as_word(name, combination[name]) for name in _GROUPS if isinstance(combination.get(name), str)
        )
        return beside_config(combination, composed(*words))

    return compose
