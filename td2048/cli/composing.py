"""From Hydra's configs to checked jobs."""

from collections.abc import Mapping, Sequence
from typing import Any

from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from td2048.cli.overrides import key_of, parsed
from td2048.runs.config import parse_settings
from td2048.runs.job import Job
from td2048.runs.presets import presets

Values = dict[str, Any]


def plain_values(config: DictConfig, choices: Mapping[str, Any]) -> Values:
    values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    if isinstance(pattern := values["pattern"], dict) and pattern.get("name") is None:
        pattern["name"] = choices["pattern"]
    return dict(values)


def _schedule_keys(values: Values) -> set[str]:
    schedule = values["schedule"]
    return (
        set(presets("schedule").get(str(schedule.get("kind")), ())) if isinstance(schedule, dict) else set()
    )


def to_jobs(sweep: Sequence[Values], lenient: bool = False) -> list[Job]:
    """In `schedule=constant,halve schedule.every=50k`, the key is meant for the schedule that has it."""
    used = {key for keys in presets("schedule").values() for key in keys} if lenient else set()
    used = used.union(*map(_schedule_keys, sweep))
    for values in sweep:
        if own := _schedule_keys(values):
            values["schedule"] = {key: v for key, v in values["schedule"].items() if key not in used - own}
    return [Job.of(*parse_settings(values)) for values in sweep]


def _changes_structure(word: str) -> bool:
    name = key_of(word)
    return (
        name in ("pattern", "schedule") or name.startswith("hydra") or isinstance(parsed(word).value(), dict)
    )


def compose_jobs(context: HydraContext, master: DictConfig, batch: Sequence[Sequence[str]]) -> list[Job]:
    """Hydra takes a tenth of a second for each composition, so jobs that differ only in values share one."""
    composed: dict[tuple[str, ...], tuple[DictConfig, dict[str, Any]]] = {}
    sweep = []
    for words in batch:
        shape = tuple(word if _changes_structure(word) else key_of(word) for word in words)
        if shape not in composed:
            config = context.config_loader.load_sweep_config(master, list(words))
            own = OmegaConf.masked_copy(config, [str(name) for name in config if name != "hydra"])
            composed[shape] = own, dict(config.hydra.runtime.choices)
        config, choices = composed[shape]
        for word in words:
            if not _changes_structure(word):
                OmegaConf.update(config, key_of(word), parsed(word).value(), merge=False)
        sweep.append(plain_values(config, choices))
    return to_jobs(sweep)
