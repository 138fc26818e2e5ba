"""Reading an idea's file: its functions, their settings, and which keys they cannot be combined with."""

import ast
import dataclasses
import difflib
import functools
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from td2048.config import parsers
from td2048.config.code_digest import tree_digest
from td2048.config.keys import RunConfig
from td2048.config.schedules import uses_argument
from td2048.config.schema import spelled
from td2048.config.yaml_reader import read_text
from td2048.engine.network.architecture import Architecture
from td2048.engine.structs import MAX_FEATURES, MAX_MEMORY
from td2048.errors import InputError, suggestion

Function = Callable[..., Any]

ARGUMENTS = {
    "schedule": ("game", "progress"),
    "reward": ("points", "board"),
    "target": ("r", "v_next", "g_next"),
    "step": ("change", "memory"),
    "choose": ("worths", "random"),
    "feature": ("board",),
}
# For each function: the keys that must keep their defaults beside it, and why.
_CONFLICTS = {
    "target": (("update", "lam", "n_step"), "it is the whole target of the backward pass"),
    "step": (("optimizer", "tc_after"), "each is a step rule"),
    "choose": (("epsilon",), "each picks the training move"),
}


@dataclass(frozen=True)
class Idea:
    """It travels by content. Only `functions` runs its code."""

    name: str
    source: str
    params: tuple[tuple[str, Any], ...] = ()

    def mistake(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {cause}")

    def line_of(self, name: str) -> int | None:
        nodes = ast.walk(ast.parse(self.source))
        return min(
            (node.lineno for node in nodes if isinstance(node, ast.Name) and node.id == name), default=None
        )

    def mistake_from(self, error: BaseException) -> InputError:
        """For an exception that its own code raised."""
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == self.name]
        return self.mistake(lines[-1] if lines else None, f"{type(error).__name__}: {error}")

    @property
    def digest(self) -> str:
        return _contents(self.name, self.source).digest

    @property
    def functions(self) -> dict[str, Function]:
        """All but the features, by kind."""
        return _contents(self.name, self.source).functions

    @property
    def features(self) -> list[Function]:
        return _contents(self.name, self.source).features

    @property
    def memory(self) -> int:
        return _contents(self.name, self.source).memory

    @property
    def follows_budget(self) -> bool:
        return "schedule" in self.functions and uses_argument(self.functions["schedule"], 1)

    @property
    def defaults(self) -> dict[str, Any]:
        return _contents(self.name, self.source).defaults

    def settings_of(self, function: Function) -> dict[str, Any]:
        """Its keyword arguments, in their order, each of its default's type where that holds the value."""
        given = self.defaults | dict(self.params)
        return {
            name: float(given[name]) if isinstance(default, float) else given[name]
            for name, default in _keywords(function).items()
        }

    def with_params(self, params: Mapping[str, Any]) -> "Idea":
        """Checked, and completed by the defaults."""
        values = dict(self.defaults)
        for name, value in params.items():
            if name not in values:
                hint = suggestion(name, values) if values else "It has none."
                raise InputError(f"params.{name} is not a setting of {self.name}. {hint}")
            parse = {bool: parsers.flag, str: parsers.text}.get(type(values[name]), parsers.number())
            try:
                values[name] = parse(value)
            except ValueError as error:
                raise InputError(f"params.{name}={spelled(value)} {error}") from None
        return dataclasses.replace(self, params=parsers.settings(values))

    def extend(self, architecture: Architecture) -> Architecture:
        sizes = tuple(feature.feature_size for feature in self.features)  # type: ignore[attr-defined]
        return dataclasses.replace(architecture, features=sizes, shaped="reward" in self.functions)

    def refuse_conflicts(self, config: RunConfig) -> None:
        changed = config.changed()
        for kind, (names, reason) in _CONFLICTS.items():
            for name in names:
                if kind in self.functions and name in changed:
                    setting = f"{name}={spelled(changed[name])}"
                    raise InputError(f"{kind}() of {self.name} does not combine with {setting}: {reason}")


@dataclass(frozen=True)
class _Contents:
    digest: str
    functions: dict[str, Function]
    features: list[Function]
    memory: int
    defaults: dict[str, Any]


def _keywords(function: Function) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


def _refuse_own_imports(idea: Idea, tree: ast.Module) -> None:
    """An edit of such a module would change results, but not the run's identity."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = (
                [each.name for each in node.names] if isinstance(node, ast.Import) else [node.module or ""]
            )
            for top in {name.partition(".")[0] for name in names} - {"td2048", "", *sys.stdlib_module_names}:
                origin = getattr(importlib.util.find_spec(top), "origin", None) or ""
                if not {"site-packages", "dist-packages"} & set(Path(origin).parts):
                    cause = (
                        f"{top} is not an installed library. An idea is one file: copy what it needs into it"
                    )
                    raise idea.mistake(node.lineno, cause)


def _refuse_misspellings(idea: Idea, tree: ast.Module) -> None:
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    for node in tree.body:
        if isinstance(node, ast.FunctionDef) and not node.decorator_list and node.name not in used:
            if node.name == "feature":
                raise idea.mistake(node.lineno, "a feature needs @td2048.feature(size=N) above it")
            close = difflib.get_close_matches(node.name.lower(), ARGUMENTS, n=1, cutoff=0.7)
            if close and node.name not in ARGUMENTS:
                raise idea.mistake(node.lineno, f"nothing calls {node.name}. Did you mean {close[0]}?")


def _check_signature(idea: Idea, kind: str, function: Function, defaults: dict[str, Any]) -> None:
    line, keywords = function.__code__.co_firstlineno, _keywords(function)
    plain = [each for each in inspect.signature(function).parameters.values() if each.name not in keywords]
    if len(plain) != len(ARGUMENTS[kind]) or any(each.kind > each.POSITIONAL_OR_KEYWORD for each in plain):
        wanted = ", ".join(ARGUMENTS[kind])
        raise idea.mistake(
            line, f"{function.__name__} must take ({wanted}), and then only settings with defaults"
        )
    for name, default in keywords.items():
        if not isinstance(default, bool | int | float | str) or default in (float("inf"), float("-inf")):
            raise idea.mistake(line, f"the default of {name} must be a finite number, True, False or text")
        if defaults.setdefault(name, default) != default:
            raise idea.mistake(line, f"{name} is one setting, so it needs the same default in every function")


@functools.lru_cache(maxsize=64)
def _contents(name: str, source: str) -> _Contents:
    idea = Idea(name, source)
    try:
        tree = ast.parse(source, name)
        program = compile(tree, name, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        cause = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        raise idea.mistake(getattr(error, "lineno", None), cause) from None
    _refuse_own_imports(idea, tree)
    _refuse_misspellings(idea, tree)
    names: dict[str, Any] = {"__name__": __name__}
    try:
        exec(program, names)
    except (Exception, SystemExit) as error:
        raise idea.mistake_from(error) from None

    # People who know numba write @njit themselves.
    defined = {name: getattr(value, "py_func", value) for name, value in names.items()}
    features = [
        defined[name] for name, value in names.items() if callable(value) and hasattr(value, "feature_size")
    ]
    for name, value in names.items():
        if defined[name] is not value and hasattr(value, "feature_size"):
            defined[name].feature_size = value.feature_size
    functions = {
        kind: defined[kind]
        for kind in list(ARGUMENTS)[:-1]
        if inspect.isfunction(defined.get(kind)) and defined[kind] not in features
    }
    if not functions and not features:
        raise idea.mistake(None, f"it defines none of {', '.join(list(ARGUMENTS)[:-1])}, and no feature")
    if len(features) > MAX_FEATURES:
        raise idea.mistake(None, f"it has {len(features)} features, but the limit is {MAX_FEATURES}")
    memory = names.get("MEMORY", 0)
    if type(memory) is not int or not 0 <= memory <= MAX_MEMORY * ("step" in functions):
        line = idea.line_of("MEMORY")
        raise idea.mistake(
            line, f"MEMORY is the number of floats, 0 to {MAX_MEMORY}, that step() keeps a weight"
        )
    defaults: dict[str, Any] = {}
    for kind, function in [*functions.items(), *(("feature", feature) for feature in features)]:
        _check_signature(idea, kind, function, defaults)
    return _Contents(tree_digest(tree), functions, features, memory, defaults)


def read_idea(path: str | Path) -> Idea:
    if not Path(path).is_file():
        raise InputError(f"idea={path} is not a file")
    return Idea(Path(path).name, read_text(Path(path)).replace("\r\n", "\n"))
