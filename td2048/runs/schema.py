"""Frozen dataclasses as checked sections of a config."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Self

from td2048.errors import InputError, suggestion
from td2048.runs.parsing import Parser, is_list


def key(default: Any, parse: Parser) -> Any:
    """A field with the parser that checks it."""
    return dataclasses.field(default=default, metadata={"parse": parse})


def section(kind: type["Section"]) -> Any:
    return dataclasses.field(default_factory=kind, metadata={"section": kind})


def spelled(value: Any) -> str:
    """A value as one would type it on the command line."""
    if is_list(value):
        return f"[{','.join(map(spelled, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """{"eval.games": 5} -> {"eval": {"games": 5}}"""
    nested: dict[str, Any] = {}
    for name, value in flat.items():
        head, dot, rest = name.partition(".")
        if dot:
            inner = nested.get(head, {})
            nested[head] = {**(inner if isinstance(inner, Mapping) else {"name": inner}), rest: value}
        elif isinstance(nested.get(head), Mapping):
            nested[head] = {**(value if isinstance(value, Mapping) else {"name": value}), **nested[head]}
        else:
            nested[head] = value
    return nested


@dataclasses.dataclass(frozen=True)
class Section:
    @classmethod
    def key_names(cls, prefix: str = "") -> list[str]:
        """The dotted name of every key."""
        names: list[str] = []
        for field in dataclasses.fields(cls):
            inner = field.metadata.get("section")
            names += inner.key_names(f"{prefix}{field.name}.") if inner else [prefix + field.name]
        return names

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        """Check each value, or raise InputError about the first bad one."""
        if not isinstance(values, Mapping):
            raise InputError(
                f"{prefix[:-1]}={spelled(values)}: set its keys, such as {cls.key_names(prefix)[0]}"
            )
        fields = {field.name: field.metadata for field in dataclasses.fields(cls)}
        parsed = {}
        for name, value in values.items():
            if name not in fields:
                hint = suggestion(
                    f"{prefix}{name}", [*cls.key_names(prefix), *(prefix + f for f in fields)], False
                )
                raise InputError(f"{prefix}{name} is not a key. {hint}")
            if "section" in fields[name]:
                parsed[name] = fields[name]["section"].parse(value, f"{prefix}{name}.")
                continue
            try:
                parsed[name] = fields[name]["parse"](value)
            except ValueError as error:
                raise InputError(f"{prefix}{name}={spelled(value)[:80]} {error}") from None
        return cls(**parsed)

    def flat(self, prefix: str = "") -> dict[str, Any]:
        """Every value under its dotted name."""
        values = {}
        for field in dataclasses.fields(self):
            value, name = getattr(self, field.name), prefix + field.name
            values.update(value.flat(f"{name}.") if isinstance(value, Section) else {name: value})
        return values
