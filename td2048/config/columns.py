"""A run's keys as the columns of a table. `load_runs`, labels and --where all take them from here."""

from collections.abc import Iterable, Mapping
from typing import Any

from td2048.config.identity import Contents
from td2048.config.keys import RunConfig
from td2048.config.schema import format_value
from td2048.engine.network.tuples import name_of

Keys = Mapping[str, Any]  # One run's value in each column.

# These two keys are typed, and shown, under the name of their group.
SHORT_NAMES = {"pattern.name": "pattern", "schedule.kind": "schedule"}
KEY_COLUMNS = [SHORT_NAMES.get(name, name) for name in RunConfig.key_names() if name != "params"] + ["code"]
# For each key that names a file, the column that has the digest of the file's content.
DIGEST_COLUMNS = {"init": "init_digest", "idea": "idea_digest"}


def key_values(config: RunConfig, contents: Contents = Contents()) -> dict[str, Any]:  # noqa: B008
    """A run's value in each column of keys and digests. Lists are given as text."""
    values: dict[str, Any] = dict.fromkeys(KEY_COLUMNS) | {"code": contents.code}
    values |= {column: getattr(contents, name) for name, column in DIGEST_COLUMNS.items()}
    for name, value in config.flat().items():
        values[SHORT_NAMES.get(name, name)] = format_value(value) if isinstance(value, tuple) else value
    values["pattern.tuples"] = " ".join(map(name_of, config.pattern.tuples))
    return values


def key_columns(columns: Iterable[str]) -> list[str]:
    """Those of the columns that are keys, in the order of their declarations. An idea's settings follow it."""
    present = set(columns)
    settings = sorted(name for name in present if name.startswith("params."))
    after_idea = KEY_COLUMNS.index("idea") + 1
    return [
        name for name in (*KEY_COLUMNS[:after_idea], *settings, *KEY_COLUMNS[after_idea:]) if name in present
    ]
