"""Reading an idea's file: finding its functions and their settings, and refusing mistakes with their line.

A setting is a keyword argument with a default. The key params.NAME gives it another value.
"""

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
from td2048.config.schema import format_value
from td2048.config.yaml_reader import read_text
from td2048.engine.network.architecture import Architecture
from td2048.engine.structs import MAX_FEATURES, MAX_MEMORY
from td2048.errors import InputError, suggestion

Function = Callable[..., Any]

# The six kinds of function that an idea may have, with the arguments of each.
ARGUMENTS = {
    "schedule": ("game", "progress"),
    "reward": ("points", "board"),
    "target": ("r", "v_next", "g_next"),
    "step": ("change", "memory"),
    "choose": ("move_values", "random"),
    "feature": ("board",),
}
# For each function: the keys that must keep their defaults beside it, and why.
_CONFLICTS = {
    "target": (
        ("update", "lam", "n_step"),
        "the function computes the whole target, and only for backward updates",
    ),
    "step": (("optimizer", "tc_after"), "both decide how far a weight moves"),
    "choose": (("epsilon",), "both choose the training move"),
}


@dataclass(frozen=True)
class Idea:
    """A user's file of functions, held as its source text so that it can be sent to other machines.

    The source is run the first time that its functions, digest or settings are asked for.
    """

    name: str
    source: str
    params: tuple[tuple[str, Any], ...] = ()

    def mistake(self, line: int | None, reason: str) -> InputError:
        """An error that names the idea's file and a line in it."""
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {reason}")

    def line_of(self, name: str) -> int | None:
        """The first line that uses a name."""
        nodes = ast.walk(ast.parse(self.source))
        return min(
            (node.lineno for node in nodes if isinstance(node, ast.Name) and node.id == name), default=None
        )

    def mistake_from(self, error: BaseException) -> InputError:
        """The same for an exception that the idea's own code raised."""
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == self.name]
        return self.mistake(lines[-1] if lines else None, f"{type(error).__name__}: {error}")

    @property
    def digest(self) -> str:
        """A hash of its code, which ignores comments and layout."""
        return _contents(self.name, self.source).digest

    @property
    def functions(self) -> dict[str, Function]:
        """Its functions by kind, without the features."""
        return _contents(self.name, self.source).functions

    @property
    def features(self) -> list[Function]:
        """Its features, in the order of the file."""
        return _contents(self.name, self.source).features

    @property
    def memory(self) -> int:
        """The floats that its `step` keeps for each weight."""
        return _contents(self.name, self.source).memory

    @property
    def follows_budget(self) -> bool:
        """Whether its schedule uses `progress`, so that a longer run would have begun differently."""
        return "schedule" in self.functions and uses_argument(self.functions["schedule"], 1)

    @property
    def defaults(self) -> dict[str, Any]:
        """The default of each setting."""
        return _contents(self.name, self.source).defaults

    def functions_by_kind(self) -> list[tuple[str, Function]]:
        """Every function with its kind, the features included."""
        return _by_kind(self.functions, self.features)

    def settings_of(self, function: Function) -> dict[str, Any]:
        """The values of a function's settings, in their order. One with a float default is always a float."""
        given = self.defaults | dict(self.params)
        return {
            name: float(given[name]) if isinstance(default, float) else given[name]
            for name, default in _keywords(function).items()
        }

    def with_params(self, params: Mapping[str, Any]) -> "Idea":
        """The idea with these values of its settings, and the defaults of the others."""
        values = dict(self.defaults)
        for name, value in params.items():
            if name not in values:
                hint = (
                    suggestion(name, values)
                    if values
                    else "It has none: a setting is a keyword argument with a default."
                )
                raise InputError(f"params.{name} is not a setting of {self.name}. {hint}")
            parse = {bool: parsers.flag, str: parsers.text}.get(type(values[name]), parsers.number())
            try:
                values[name] = parse(value)
            except ValueError as error:
                raise InputError(f"params.{name}={format_value(value)} {error}") from None
        return dataclasses.replace(self, params=parsers.settings(values))

    def extend(self, architecture: Architecture) -> Architecture:
        """The architecture with the tables of this idea's features added."""
        sizes = tuple(feature.feature_size for feature in self.features)  # type: ignore[attr-defined]
        return dataclasses.replace(architecture, features=sizes, shaped="reward" in self.functions)

    def refuse_conflicts(self, config: RunConfig) -> None:
        """Raise InputError if a key asks for something that one of the functions replaces."""
        changed = config.changed()
        for kind, (names, reason) in _CONFLICTS.items():
            for name in names:
                if kind in self.functions and name in changed:
                    setting = f"{name}={format_value(changed[name])}"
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
    """A run's identity covers only this file. An edit of an imported one would change results unnoticed."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules = [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            modules = [node.module or ""]
        else:
            continue
        packages = {module.partition(".")[0] for module in modules}
        for package in packages - {"td2048", "", *sys.stdlib_module_names}:
            origin = getattr(importlib.util.find_spec(package), "origin", None) or ""
            if not {"site-packages", "dist-packages"} & set(Path(origin).parts):
                reason = (
                    f"{package} is not an installed library. An idea is one file: copy what it needs into it"
                )
                raise idea.mistake(node.lineno, reason)


def _refuse_misspellings(idea: Idea, tree: ast.Module) -> None:
    """A function that is named almost like one of ours, and that nothing calls, would be ignored."""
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


def _by_kind(functions: dict[str, Function], features: list[Function]) -> list[tuple[str, Function]]:
    return [*functions.items(), *(("feature", feature) for feature in features)]


def _run_source(idea: Idea) -> tuple[ast.Module, dict[str, Any]]:
    """The file's syntax tree, and the names that running it defines."""
    try:
        tree = ast.parse(idea.source, idea.name)
        program = compile(tree, idea.name, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        reason = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        raise idea.mistake(getattr(error, "lineno", None), reason) from None
    _refuse_own_imports(idea, tree)
    _refuse_misspellings(idea, tree)
    names: dict[str, Any] = {"__name__": __name__}
    try:
        exec(program, names)
    except (Exception, SystemExit) as error:
        raise idea.mistake_from(error) from None
    return tree, names


@functools.lru_cache(maxsize=64)
def _contents(file_name: str, source: str) -> _Contents:
    idea = Idea(file_name, source)
    tree, names = _run_source(idea)
    kinds = [kind for kind in ARGUMENTS if kind != "feature"]
    functions: dict[str, Function] = {}
    features: list[Function] = []
    for name, value in names.items():
        function = getattr(value, "py_func", value)  # People who know numba write @njit themselves.
        if callable(value) and hasattr(value, "feature_size"):
            function.feature_size = value.feature_size
            features.append(function)
        elif name in kinds and inspect.isfunction(function):
            functions[name] = function
    if not functions and not features:
        raise idea.mistake(None, f"it defines none of {', '.join(kinds)}, and no feature")
    if len(features) > MAX_FEATURES:
        raise idea.mistake(None, f"it has {len(features)} features, but the limit is {MAX_FEATURES}")

    memory = names.get("MEMORY", 0)
    if type(memory) is not int or not 0 <= memory <= (MAX_MEMORY if "step" in functions else 0):
        reason = f"MEMORY is the number of floats that step() keeps for each weight, from 0 to {MAX_MEMORY}"
        raise idea.mistake(idea.line_of("MEMORY"), reason)
    defaults: dict[str, Any] = {}
    for kind, function in _by_kind(functions, features):
        _check_signature(idea, kind, function, defaults)
    return _Contents(tree_digest(tree), functions, features, memory, defaults)


def read_idea(path: str | Path) -> Idea:
    """Read an idea's file, without running it yet."""
    if not Path(path).is_file():
        raise InputError(f"idea={path} is not a file")
    return Idea(Path(path).name, read_text(Path(path)).replace("\r\n", "\n"))
