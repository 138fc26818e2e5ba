"""The one reader of YAML files: presets, studies and Hydra's configs. docs/formats.md states its limits."""

import re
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
    """A C++ list such as {0, 1, 2} stays text. To YAML it would be a mapping without values."""
    if not isinstance(node, yaml.MappingNode) or not node.value or any(v.value != "" for _, v in node.value):
        return None
    inner = [_braces(name) or name.value for name, _ in node.value]
    if all(isinstance(each, str) and re.fullmatch(r"[\d{},]+", each) for each in inner):
        return "{" + ",".join(inner) + "}"
    return None


def _refusal(place: yaml.Node | yaml.Event, reason: str) -> InputError:
    return InputError(f"line {place.start_mark.line + 1 if place.start_mark else 1}: {reason}")


def _require_within_limits(text: str) -> None:
    """Aliases count as what they stand for. Nothing is built yet, so nothing can grow large."""
    anchored: dict[str | None, tuple[int, int]] = {}  # (values, depth)
    opened: list[list[Any]] = [[None, 0, 0]]  # [anchor, values, depth] of each list or mapping that is open
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            anchored.pop(event.anchor, None)
            opened.append([event.anchor, 1, 0])
            values = depth = 0
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values, depth = opened.pop()
            depth += 1
            anchored[anchor] = values, depth
        elif isinstance(event, yaml.ScalarEvent):
            values, depth = anchored[event.anchor] = 1 + len(event.value) // 100, 0
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchored:
                raise _refusal(event, f"*{event.anchor} stands for something that holds it, or for nothing")
            values, depth = anchored[event.anchor]
        else:
            continue
        opened[-1][1:] = opened[-1][1] + values, max(opened[-1][2], depth)
        if len(opened) + depth > MAX_DEPTH + 1:
            raise _refusal(event, f"it is nested more than {MAX_DEPTH} deep")
        if opened[-1][1] > MAX_VALUES:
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
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is too large: a YAML file may have {size(MAX_BYTES)}")
    return decode(data)


def read_yaml(path: Path) -> Any:
    text = read_text(path)
    try:
        return parse_yaml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def yaml_files(folder: Path) -> dict[str, Path]:
    """By name without the ending."""
    return {file.stem: file for ending in ENDINGS[::-1] for file in sorted(folder.glob(f"*{ending}"))}
