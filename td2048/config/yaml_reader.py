"""The one reader of YAML files, for presets, studies and Hydra's configs.

It refuses a key that is written twice, and files that are large or deep enough to exhaust the memory.
Dates and C++ lists stay text.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from td2048.errors import InputError
from td2048.text import UNREADABLE, decode
from td2048.units import size

ENDINGS = (".yaml", ".yml")
MAX_BYTES = 10**6
MAX_DEPTH = 20
MAX_VALUES = 100_000


class _Loader(yaml.SafeLoader):
    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        if node.tag.endswith(":timestamp"):
            return node.value
        if isinstance(node.value, str) and UNREADABLE in node.value:
            raise _refusal(node, "it is not UTF-8; save the file as UTF-8")
        return _braces(node) or super().construct_object(node, deep)


def _braces(node: yaml.Node) -> str | None:
    """The text of a C++ list such as {0, 1, 2}, which YAML would take for a mapping without values; else None."""
    if not isinstance(node, yaml.MappingNode) or not node.value or any(v.value != "" for _, v in node.value):
        return None
    inner = [_braces(name) or name.value for name, _ in node.value]
    if all(isinstance(each, str) and re.fullmatch(r"[\d{},]+", each) for each in inner):
        return "{" + ",".join(inner) + "}"
    return None


def _refusal(place: yaml.Node | yaml.Event, reason: str) -> InputError:
    return InputError(f"line {place.start_mark.line + 1 if place.start_mark else 1}: {reason}")


@dataclass
class _Size:
    """How large a value is, with its aliases written out."""

    values: int = 0
    depth: int = 0


def _require_within_limits(text: str) -> None:
    """Count the values of a text before building any. An alias counts as all that it stands for."""
    anchored: dict[str | None, _Size] = {}
    unclosed: list[tuple[str | None, _Size]] = [(None, _Size())]  # The lists and mappings around this point.
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            anchored.pop(event.anchor, None)
            unclosed.append((event.anchor, _Size(values=1)))
            added = _Size()
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, added = unclosed.pop()
            added.depth += 1
            anchored[anchor] = added
        elif isinstance(event, yaml.ScalarEvent):
            added = anchored[event.anchor] = _Size(values=1 + len(event.value) // 100)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise _refusal(event, f"*{event.anchor} stands for something that holds it, or for nothing")
            added = anchored[event.anchor]
        else:
            continue
        _, innermost = unclosed[-1]
        innermost.values += added.values
        innermost.depth = max(innermost.depth, added.depth)
        if len(unclosed) + added.depth > MAX_DEPTH + 1:
            raise _refusal(event, f"it is nested more than {MAX_DEPTH} deep")
        if innermost.values > MAX_VALUES:
            raise _refusal(event, f"it has more than {MAX_VALUES:,} values, counting those of its aliases")


def _require_distinct_keys(node: yaml.Node) -> None:
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _require_distinct_keys(item)
    elif isinstance(node, yaml.MappingNode) and not _braces(node):
        seen = set()
        for name, value in node.value:
            if isinstance(name.value, str) and name.value != "<<" and name.value in seen:
                raise _refusal(name, f"{name.value} is written twice")
            seen.add(str(name.value))
            _require_distinct_keys(value)


def parse_yaml(text: str) -> Any:
    """The content of a YAML text, or an InputError that names the line."""
    try:
        _require_within_limits(text)
        loader = _Loader(text)
        if (root := loader.get_single_node()) is None:
            return None
        _require_distinct_keys(root)
        return loader.construct_document(root)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError, KeyError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0][:80]}") from None


def read_text(path: Path) -> str:
    """The text of a small file, in UTF-8 or UTF-16."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is too large: a YAML file may have {size(MAX_BYTES)}")
    return decode(data)


def read_yaml(path: Path) -> Any:
    """The content of a YAML file, or an InputError that names the file and the line."""
    text = read_text(path)
    try:
        return parse_yaml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def yaml_files(folder: Path) -> dict[str, Path]:
    """The YAML files in a folder, by their names without the ending."""
    return {file.stem: file for ending in ENDINGS[::-1] for file in sorted(folder.glob(f"*{ending}"))}
