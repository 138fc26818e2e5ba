"""Frozen dataclasses as checked sections of a config."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeVar

from td2048.config.parsers import Parser, is_list
from td2048.errors import InputError, suggestion

Record = TypeVar("Record")


def key(default: Any, parse: Parser, help: str = "") -> Any:
    """Declare a key. Parsing, Hydra's defaults, --help and docs/keys.md all follow from this."""
    return dataclasses.field(default=default, metadata={"parse": parse, "help": help})


def section(kind: type["Section"], help: str) -> Any:
    return dataclasses.field(default_factory=kind, metadata={"section": kind, "help": help})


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
    def declared(cls, prefix: str = "") -> Iterator[tuple[str, dataclasses.Field[Any]]]:
        """Every section and key, under its dotted name."""
        for field in dataclasses.fields(cls):
            yield prefix + field.name, field
            if inner := field.metadata.get("section"):
                yield from inner.declared(f"{prefix}{field.name}.")

    @classmethod
    def key_names(cls, prefix: str = "") -> list[str]:
        return [name for name, field in cls.declared(prefix) if "section" not in field.metadata]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Nested, as Hydra starts from them."""
        return {
            field.name: field.metadata["section"].defaults() if "section" in field.metadata else field.default
            for field in dataclasses.fields(cls)
        }

    def fill(self, kind: type[Record]) -> Record:
        """Another dataclass, with each field taken from the key of the same name."""
        return kind(**{field.name: getattr(self, field.name) for field in dataclasses.fields(kind)})  # type: ignore[arg-type]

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
