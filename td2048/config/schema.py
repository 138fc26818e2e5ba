"""The machinery behind keys: frozen dataclasses whose fields check their own values.

A `Section` is a group of keys, such as eval.*. Its fields are declared with `key`, or with `section` for a
group inside it.
"""

import dataclasses
import functools
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self, TypeVar

from td2048.config.parsers import Parser, is_list
from td2048.errors import InputError, suggestion

Filled = TypeVar("Filled")


@dataclasses.dataclass(frozen=True)
class When:
    """When a key acts. If it does not, it is idle: its value makes no new run, and is no part of a label.

    Attributes:
        test: Says whether it acts. Its arguments are named after keys of the same section, and get their values.
        otherwise: What to tell a user who has set it in vain. With None, it is still of use while it is idle,
            such as for speed, and so keeps its value.
        idle_value: What an idle key is reset to, if that is not its default.
    """

    test: Callable[..., object]
    otherwise: str | None
    idle_value: Any = ...


def key(default: Any, parse: Parser, help: str = "", *, acts: When | None = None, fixed: str = "") -> Any:
    """Declare a key. Its checks, its default in Hydra, and its line in the help all follow from this.

    Args:
        default: Its value if the user gives none.
        parse: Turns what the user typed into a clean value, or raises ValueError with the reason.
        help: A sentence for --help and the manual.
        acts: When it has an effect, if it does not always.
        fixed: Why a later phase may not set it, if it may not.
    """
    if acts and acts.idle_value is ...:
        acts = dataclasses.replace(acts, idle_value=default)
    return dataclasses.field(
        default=default, metadata={"parse": parse, "help": help, "acts": acts, "fixed": fixed}
    )


def section(kind: type["Section"], help: str, *, fixed: str = "") -> Any:
    """Declare a group of keys inside another."""
    return dataclasses.field(default_factory=kind, metadata={"section": kind, "help": help, "fixed": fixed})


def format_value(value: Any) -> str:
    """A value as it is typed on the command line: [1,2], null, true or 0.3."""
    if is_list(value):
        return f"[{','.join(map(format_value, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Give nested keys dotted names. Raises ValueError, as parsers do, if two then have the same."""
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        dotted = f"{prefix}{name}"
        found = flatten(value, f"{dotted}.") if isinstance(value, Mapping) else {dotted: value}
        if twice := found.keys() & flat.keys():
            raise ValueError(f"has {min(twice)} written twice")
        flat.update(found)
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted names into nested dicts: {"eval.games": 5} becomes {"eval": {"games": 5}}.

    A plain value beside dotted ones becomes the section's `name`: {"pattern": "a", "pattern.symmetric": False}.
    """

    def as_section(value: Any) -> Mapping[str, Any]:
        return value if isinstance(value, Mapping) else {"name": value}

    nested: dict[str, Any] = {}
    for name, value in flat.items():
        head, dot, rest = name.partition(".")
        if dot:
            nested[head] = {**as_section(nested.get(head, {})), rest: value}
        elif isinstance(nested.get(head), Mapping):
            nested[head] = {**as_section(value), **nested[head]}
        else:
            nested[head] = value
    return nested


@dataclasses.dataclass(frozen=True)
class Section:
    """The base class of a group of keys."""

    @classmethod
    @functools.cache
    def _key_fields(cls) -> tuple[dataclasses.Field[Any], ...]:
        return tuple(field for field in dataclasses.fields(cls) if field.metadata)

    @classmethod
    def declared(cls, prefix: str = "") -> Iterator[tuple[str, dataclasses.Field[Any]]]:
        """Every key and inner section, each with its dotted name."""
        for field in cls._key_fields():
            yield prefix + field.name, field
            if inner := field.metadata.get("section"):
                yield from inner.declared(f"{prefix}{field.name}.")

    @classmethod
    def key_names(cls, prefix: str = "") -> list[str]:
        """The dotted name of every key."""
        return [name for name, field in cls.declared(prefix) if "section" not in field.metadata]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """The default of each key, nested as in a config file."""
        return {
            field.name: field.metadata["section"].defaults() if "section" in field.metadata else field.default
            for field in cls._key_fields()
        } | {field.name: {} for field in cls._key_fields() if field.name == "params"}

    @classmethod
    @functools.cache
    def conditions(cls) -> dict[str, When]:
        """When each of the keys acts that do not always, by its dotted name."""
        return {name: field.metadata["acts"] for name, field in cls.declared() if field.metadata.get("acts")}

    @classmethod
    def acts_beside(cls, name: str, value_of: Callable[[str], Any]) -> bool:
        """Whether a key has an effect, given a function that looks up the other keys by their dotted names."""
        if not (when := cls.conditions().get(name)):
            return True
        code, group = when.test.__code__, name[: name.rfind(".") + 1]
        return bool(when.test(*(value_of(group + other) for other in code.co_varnames[: code.co_argcount])))

    def acts(self, name: str) -> bool:
        """Whether a key has an effect beside the others."""
        return self.acts_beside(name, lambda other: operator.attrgetter(other)(self))

    def with_idle_keys_reset(self) -> Self:
        """The same, without the values that have no effect. So those do not make a new run."""
        changes = {}
        for name, when in self.conditions().items():
            group, dot, _ = name.partition(".")
            if dot:
                changes[group] = getattr(self, group).with_idle_keys_reset()
            elif when.otherwise and not self.acts(name):
                changes[name] = when.idle_value
        return dataclasses.replace(self, **changes)

    def copy_into(self, kind: type[Filled]) -> Filled:
        """An instance of another dataclass, with each field taken from our attribute of the same name."""
        return kind(**{field.name: getattr(self, field.name) for field in dataclasses.fields(kind)})  # type: ignore[arg-type]

    @classmethod
    def parse(cls, values: Any, prefix: str = "") -> Self:
        """Check each of the nested `values`, or raise InputError about the first bad one.

        `prefix` is put before the names of keys in messages, as in "eval.".
        """
        if not isinstance(values, Mapping):
            raise InputError(
                f"{prefix[:-1]}={format_value(values)} cannot be set as a whole; set one of its keys, "
                f"such as {cls.key_names(prefix)[0]}"
            )
        fields = {field.name: field.metadata for field in cls._key_fields()}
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
                raise InputError(f"{prefix}{name}={format_value(value)[:80]} {error}") from None
        return cls(**parsed)

    def flat(self, prefix: str = "") -> dict[str, Any]:
        """Every value under its dotted name. Each setting of an idea is a key of its own: params.NAME."""
        values = {}
        for field in self._key_fields():
            value, name = getattr(self, field.name), prefix + field.name
            if isinstance(value, Section):
                values.update(value.flat(f"{name}."))
            elif field.name == "params":
                values.update({f"{name}.{setting}": its_value for setting, its_value in value})
            else:
                values[name] = value
        return values
