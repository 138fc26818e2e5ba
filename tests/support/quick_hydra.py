"""Hydra takes a tenth of a second for each config, and the tests compose hundreds. This spares most of that.

Only the configs that come with td2048 or Hydra are remembered, never those that a test writes. Commands that get a
process of their own meet Hydra as it is.
"""

import contextlib
import copy
import functools
from unittest import mock

from hydra._internal import defaults_list
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.hydra import Hydra
from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from omegaconf import base, grammar_parser

from td2048.cli.run.hydra_jobs import Composer, _searched_folders
from td2048.config.presets import packaged

_load_config = ConfigRepository.load_config
_interpolation_map = defaults_list._create_interpolation_map
_parse_once = functools.cache(grammar_parser.parse)
_settings_and_choices = Composer._settings_and_choices
_loaded, _composed = {}, {}


def _load_packaged_configs_once(repository, config_path):
    source = repository._find_object_source(config_path, ObjectType.CONFIG)
    if source is None or (source.scheme() == "file" and source.path != str(packaged("conf"))):
        return _load_config(repository, config_path)
    if source.scheme() == "structured" and config_path.startswith("pattern/"):  # Made from what a test typed.
        return _load_config(repository, config_path)
    if config_path not in _loaded:
        _loaded[config_path] = _load_config(repository, config_path)
    return copy.deepcopy(_loaded[config_path])  # Hydra merges other configs into it.


def _compose_packaged_presets_once(composer, structure):
    if _searched_folders(composer._context) != [packaged("conf")]:
        return _settings_and_choices(composer, structure)
    words = (structure, tuple(composer._master.hydra.overrides.hydra))
    if words not in _composed:
        _composed[words] = _settings_and_choices(composer, structure)
    return copy.deepcopy(_composed[words])


def _interpolation_map_if_needed(overrides, defaults, self_added):
    if any(default.is_interpolation() for default in defaults):
        return _interpolation_map(overrides, defaults, self_added)
    return None


@contextlib.contextmanager
def quick_hydra():
    with (
        # It composes the config once more only to learn of hydra.mode, which td2048 has seen already.
        mock.patch.object(Hydra, "get_mode", lambda *_, **__: None),
        # For each config it copies its whole store of configs, which it only reads.
        mock.patch.object(ConfigStore, "__deepcopy__", lambda store, _: store, create=True),
        mock.patch.object(ConfigRepository, "load_config", _load_packaged_configs_once),
        mock.patch.object(Composer, "_settings_and_choices", _compose_packaged_presets_once),
        mock.patch.object(defaults_list, "_create_interpolation_map", _interpolation_map_if_needed),
        mock.patch.object(base, "parse", _parse_once),
    ):
        yield
