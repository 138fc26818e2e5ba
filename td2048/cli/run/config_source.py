"""Where Hydra gets its configs: the defaults from the declarations of the keys, and files through our YAML reader."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from td2048.config.key_names import all_keys
from td2048.config.keys import Phase
from td2048.config.limits import require_few_interpolations
from td2048.config.options import Options
from td2048.config.patterns import expand_pattern, names_in
from td2048.config.presets import keys_in, own_presets, presets
from td2048.config.yaml_reader import ENDINGS, read_text
from td2048.errors import InputError


class FileConfigSource(file_config_source.FileConfigSource):
    """Replaces Hydra's reader of files. It has the same name, or other launchers would refuse to load both."""

    def _file(self, config_path: str) -> Path | None:
        names = [config_path, *(config_path.removesuffix(".yaml") + ending for ending in ENDINGS)]
        files = (Path(self.path, name) for name in names if name.endswith(ENDINGS))
        return next((file for file in files if os.path.isfile(file)), None)

    def is_config(self, config_path: str) -> bool:
        return self._file(config_path) is not None

    def is_group(self, config_path: str) -> bool:
        """A folder such as sweeps/ must not turn the key of that name into a choice among presets."""
        is_plain_key = config_path in all_keys() and config_path not in ("pattern", "schedule")
        return not is_plain_key and super().is_group(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        if (file := self._file(config_path)) is None:
            return super().load_config(config_path)
        content = keys_in(file)
        require_few_interpolations(repr(content))
        try:
            header = self._get_header_dict(read_text(file))
        except ValueError as error:
            raise InputError(f"{file}: {error}") from None
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create(content), header)


def install() -> None:
    """Make Hydra use our reader and our defaults."""
    Plugins.instance()  # Registers Hydra's own sources, which must come first.
    SourcesRegistry.instance().types["file"] = FileConfigSource
    # conf/config.yaml starts from this. It has no types, or Hydra would refuse 100k before we see it.
    ConfigStore.instance().store("td2048_keys", Phase.defaults() | Options.defaults())


def offer_patterns(written: Iterable[str], config_dirs: Sequence[Path]) -> None:
    """Make a preset of each pattern such as default+0156a, since Hydra can choose only among presets."""
    for name in set(written) - presets("pattern").keys():
        own = {
            term: keys
            for folder in config_dirs
            for term, keys in own_presets("pattern", folder, names_in(name)).items()
        }
        if name in own or ("/" in name and "patt/" not in name):
            continue  # A file in pattern/, or in a folder below that.
        # It is named default, because that name is replaced by a label of the tuples when they are checked.
        folder, _, file = f"pattern/{name}".rpartition("/")
        ConfigStore.instance().store(
            file, {"name": "default", **expand_pattern(name, own)}, folder, "pattern"
        )
