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
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from td2048.config import parsers
from td2048.config.code_digest import tree_digest
from td2048.config.keys import Phase
from td2048.config.schedules import uses_argument
from td2048.config.schema import format_value
from td2048.config.yaml_reader import read_text
from td2048.engine.network.architecture import Architecture
from td2048.engine.structs import MAX_FEATURES, MAX_MEMORY
from td2048.errors import InputError, suggestion
from td2048.ideas import source_checks
from td2048.ideas.containment import Surroundings

Function = Callable[..., Any]

# The kinds of function, with the arguments of each.
ARGUMENTS = {
    "schedule": ("game", "progress"),
    "reward": ("points", "board"),
    "target": ("r", "v_next", "g_next"),
    "step": ("change", "memory"),
    "choose": ("move_values", "random"),
    "feature": ("board",),
    "edit": ("tables", "memory", "progress"),
    "play": ("board", "net"),
}
# The kinds that an idea has under their own names. Features and edits have decorators, and only a player has `play`.
_BY_NAME = ("schedule", "reward", "target", "step", "choose")
# The further arguments that a function may ask for, by naming them after a *.
NAMED_ARGUMENTS = {
    "choose": ("board", "game", "progress", "net"),
    "target": ("board", "game", "progress", "net", "r_before"),
    "step": ("game", "progress"),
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

READS_A_FILE = (
    "it reads a file, whose changes would not make a new run. An idea is one file: put the data into it"
)
FROZEN_GLOBAL = (
    "that a compiled function uses, but compiling freezes its first value. Work it out where it is needed, "
    "from the arguments game or progress, as in choose(move_values, random, *, game)"
)


@dataclass(frozen=True)
class Idea:
    """A user's file of functions, held as its source text so that it can be sent to other machines.

    The source is run the first time that its functions, digest or settings are asked for.
    """

    name: str
    source: str
    params: tuple[tuple[str, Any], ...] = ()
    is_player: bool = False  # Whether it is the file of eval.idea, of which only `play` counts.

    @property
    def _contents(self) -> "_Contents":
        return _contents(self.name, self.source, self.is_player)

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
        return self._contents.digest

    @property
    def functions(self) -> dict[str, Function]:
        """Its functions by kind, without the features and the edits."""
        return self._contents.functions

    @property
    def features(self) -> list[Function]:
        """Its features, in the order of the file."""
        return self._contents.features

    @property
    def memory(self) -> int:
        """The floats that its `step` keeps for each weight."""
        return self._contents.memory

    @property
    def edits(self) -> list[Function]:
        """Its functions that edit the weights, in the order of the file."""
        return self._contents.edits

    @property
    def reads_progress(self) -> bool:
        """Whether a function that acts on single games uses `progress`."""
        asks = any("progress" in named_arguments(function) for function in self.functions.values())
        return asks or ("schedule" in self.functions and uses_argument(self.functions["schedule"], 1))

    @property
    def follows_budget(self) -> bool:
        """Whether a longer run would not have passed through the weights with which a shorter one ends."""
        return self.reads_progress or bool(self.edits)

    @property
    def is_reproducible(self) -> bool:
        """Whether all its random numbers follow the run's seed."""
        return self._contents.unseeded_line is None

    def remarks(self) -> Iterator[str]:
        """A note on each thing in it that may not do what its author expects."""
        if line := self._contents.unseeded_line:
            reason = "this random number does not follow the seed, so its runs cannot be repeated. net.random() does"
            yield f"note: {self.mistake(line, reason)}"
        for kind, function in self.functions.items():
            for name in (name for name in NAMED_ARGUMENTS.get(kind, ()) if name in _keywords(function)):
                reason = (
                    f"{name} has a default, so it is a setting. To be given it, write {kind}(..., *, {name})"
                )
                yield f"note: {self.mistake(function.__code__.co_firstlineno, reason)}"

    @property
    def defaults(self) -> dict[str, Any]:
        """The default of each setting."""
        return self._contents.defaults

    def functions_by_kind(self) -> list[tuple[str, Function]]:
        """Every function with its kind, the features and the edits included."""
        return _by_kind(self.functions, self.features, self.edits)

    def fresh_functions(self) -> list[tuple[str, Function]]:
        """The same from running the file again, so that they share no global with any that were given out before."""
        contents = _read_contents(self.name, self.source, self.is_player)
        return _by_kind(contents.functions, contents.features, contents.edits)

    def require_self_contained(self) -> None:
        """Raise InputError if a run with it would depend on more than its source says."""
        if self._contents.refusal:
            raise self.mistake(*self._contents.refusal)

    def settings_of(self, function: Function) -> dict[str, Any]:
        """The values of a function's settings, in their order. One with a float default is always a float."""
        given = self.defaults | dict(self.params)
        return {
            name: float(given[name]) if isinstance(default, float) else given[name]
            for name, default in _keywords(function).items()
        }

    def with_params(self, params: Mapping[str, Any]) -> "Idea":
        """The idea with these values of its settings, and the defaults of the others."""
        values, section = dict(self.defaults), "eval.params" if self.is_player else "params"
        for name, value in params.items():
            if name not in values:
                hint = (
                    suggestion(name, values)
                    if values
                    else "It has none: a setting is a keyword argument with a default."
                )
                raise InputError(f"{section}.{name} is not a setting of {self.name}. {hint}")
            parse = {bool: parsers.flag, str: parsers.text}.get(type(values[name]), parsers.number())
            try:
                values[name] = value if value == values[name] == "" else parse(value)
            except ValueError as error:
                raise InputError(f"{section}.{name}={format_value(value)} {error}") from None
        return dataclasses.replace(self, params=parsers.settings(values))

    def extend(self, architecture: Architecture) -> Architecture:
        """The architecture with the tables of this idea's features added."""
        sizes = tuple(feature.feature_size for feature in self.features)  # type: ignore[attr-defined]
        return dataclasses.replace(architecture, features=sizes, shaped="reward" in self.functions)

    def refuse_conflicts(self, phase: Phase) -> None:
        """Raise InputError if a key asks for something that one of the functions replaces."""
        changed = phase.changed()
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
    edits: list[Function]
    unseeded_line: int | None
    refusal: tuple[int, str] | None  # A line, and why no new run may have it.
    memory: int
    defaults: dict[str, Any]


def _keywords(function: Function) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


def named_arguments(function: Function) -> list[str]:
    """The further arguments that a function asks for: those after a * that have no default."""
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind == each.KEYWORD_ONLY and each.default is each.empty]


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
            close = difflib.get_close_matches(node.name.lower(), (*_BY_NAME, "feature"), n=1, cutoff=0.7)
            if close and node.name not in _BY_NAME:
                raise idea.mistake(node.lineno, f"nothing calls {node.name}. Did you mean {close[0]}?")


def _check_signature(idea: Idea, kind: str, function: Function, defaults: dict[str, Any]) -> None:
    line, keywords = function.__code__.co_firstlineno, _keywords(function)
    named, offered = named_arguments(function), NAMED_ARGUMENTS.get(kind, ())
    plain = [
        each
        for name, each in inspect.signature(function).parameters.items()
        if name not in (*keywords, *named)
    ]
    is_unknown = not set(named) <= set(offered)
    if (
        is_unknown
        or len(plain) != len(ARGUMENTS[kind])
        or any(each.kind > each.POSITIONAL_OR_KEYWORD for each in plain)
    ):
        more = f". After a *, it may also ask for {', '.join(offered)}" if offered else ""
        wanted = f"must take ({', '.join(ARGUMENTS[kind])}), and then only settings with defaults{more}"
        raise idea.mistake(line, f"{function.__name__} {wanted}")
    for name, default in keywords.items():
        if not isinstance(default, bool | int | float | str) or default in (float("inf"), float("-inf")):
            raise idea.mistake(line, f"the default of {name} must be a finite number, True, False or text")
        if defaults.setdefault(name, default) != default:
            raise idea.mistake(line, f"{name} is one setting, so it needs the same default in every function")


def _by_kind(
    functions: dict[str, Function], features: list[Function], edits: list[Function]
) -> list[tuple[str, Function]]:
    return [
        *functions.items(),
        *(("feature", each) for each in features),
        *(("edit", each) for each in edits),
    ]


def _run_source(idea: Idea) -> tuple[ast.Module, dict[str, Any], list[int]]:
    """The file's syntax tree, the names that running it defines, and the lines in which that read a file."""
    try:
        tree = ast.parse(idea.source, idea.name)
        program = compile(tree, idea.name, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        reason = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        raise idea.mistake(getattr(error, "lineno", None), reason) from None
    _refuse_own_imports(idea, tree)
    if not idea.is_player:
        _refuse_misspellings(idea, tree)
    names: dict[str, Any] = {"__name__": __name__}
    # All runs share what is compiled, so this cannot be their seed.
    surroundings = Surroundings(idea.name, 0)
    try:
        with surroundings.entered():
            exec(program, names)
    except (Exception, SystemExit) as error:
        raise idea.mistake_from(error) from None
    return tree, names, surroundings.reading_lines


def _read_contents(file_name: str, source: str, is_player: bool) -> _Contents:
    idea = Idea(file_name, source, is_player=is_player)
    tree, names, reading_lines = _run_source(idea)
    functions: dict[str, Function] = {}
    features: list[Function] = []
    edits: list[Function] = []
    for name, value in names.items():
        function = getattr(value, "py_func", value)  # People who know numba write @njit themselves.
        if is_player:
            functions |= {name: function} if name == "play" and inspect.isfunction(function) else {}
        elif callable(value) and hasattr(value, "feature_size"):
            function.feature_size = value.feature_size
            features.append(function)
        elif inspect.isfunction(value) and hasattr(value, "edit_every"):
            edits.append(value)
        elif name in _BY_NAME and inspect.isfunction(function):
            functions[name] = function
    if is_player and not functions:
        raise idea.mistake(None, "a player needs a function play(board, net), which returns the move")
    if not functions and not features and not edits:
        hint = ". A player for test games is given as eval.idea" if "play" in names else ""
        raise idea.mistake(None, f"it defines none of {', '.join(_BY_NAME)}, and no feature or edit{hint}")
    if len(features) > MAX_FEATURES:
        raise idea.mistake(None, f"it has {len(features)} features, but the limit is {MAX_FEATURES}")

    memory = 0 if is_player else names.get("MEMORY", 0)
    if type(memory) is not int or not 0 <= memory <= (MAX_MEMORY if "step" in functions else 0):
        reason = f"MEMORY is the number of floats that step() keeps for each weight, from 0 to {MAX_MEMORY}"
        raise idea.mistake(idea.line_of("MEMORY"), reason)
    defaults: dict[str, Any] = {}
    for kind, function in _by_kind(functions, features, edits):
        _check_signature(idea, kind, function, defaults)
    compiled = [each.__name__ for kind, each in _by_kind(functions, features, []) if kind != "schedule"]
    refusal = None
    if line := next(iter(reading_lines), source_checks.line_that_reads_a_file(tree)):
        refusal = line, READS_A_FILE
    elif frozen := source_checks.frozen_global(tree, compiled):
        refusal = frozen[0], f"this changes {frozen[1]}, a global {FROZEN_GLOBAL}"
    unseeded_line = source_checks.line_of_unseeded_draw(tree, names, compiled)
    return _Contents(tree_digest(tree), functions, features, edits, unseeded_line, refusal, memory, defaults)


_contents = functools.lru_cache(maxsize=64)(_read_contents)


def read_idea(path: str | Path, is_player: bool = False) -> Idea:
    """Read the file of an idea, or of a player, without running it yet."""
    if not Path(path).is_file():
        raise InputError(f"{'the player ' if is_player else 'idea='}{path} is not a file")
    return Idea(Path(path).name, read_text(Path(path)).replace("\r\n", "\n"), is_player=is_player)
