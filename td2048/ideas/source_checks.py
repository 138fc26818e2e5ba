"""Finding, in the source of an idea, what would make its runs differ from what their identity says."""

import ast
import random
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

_GENERATORS = (np.random.RandomState, np.random.Generator, random.Random)
_SEEDED_BY_ARGUMENT = ("seed", "Random", "RandomState", "default_rng")
_NEVER_SEEDED = re.compile(r"urandom|SystemRandom|uuid[14]|secrets|torch")
_READERS = re.compile(
    r"load|loadtxt|genfromtxt|fromfile|read_(text|bytes|csv|json|table|parquet|excel|pickle)"
)


def _last_name(node: ast.AST) -> str:
    """Of np.random.seed, that is "seed"."""
    return str(getattr(node, "attr", None) or getattr(node, "id", ""))


def _named_by(node: ast.AST, names: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Attribute):
        return getattr(_named_by(node.value, names), node.attr, None)
    return names.get(node.id) if isinstance(node, ast.Name) else None


def _names_from_outside(tree: ast.Module, functions: Collection[str]) -> Iterator[ast.Name | ast.Attribute]:
    """Each use of a global, or of an attribute of one, in these functions and in the helpers that they call."""
    defined = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    reached = [name for name in functions if name in defined]
    for name in reached:  # The list grows while it is walked.
        nodes = list(ast.walk(defined[name]))
        own = {node.arg for node in nodes if isinstance(node, ast.arg)}
        own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        own -= {each for node in nodes if isinstance(node, ast.Global) for each in node.names}
        for node in nodes:
            if isinstance(node, ast.Name | ast.Attribute) and ast.unparse(node).partition(".")[0] not in own:
                yield node
                if isinstance(node, ast.Name) and node.id in defined and node.id not in reached:
                    reached.append(node.id)


def line_of_unseeded_draw(
    tree: ast.Module, names: Mapping[str, Any], compiled: Collection[str]
) -> int | None:
    """The first line that draws a random number which does not follow the run's seed, if there is one.

    `names` are those that running the file defines. In the functions that are `compiled`, numba has generators of its
    own. Elsewhere we seed NumPy's and Python's, so that only the operating system and the clock are left.
    """
    lines = [
        node.lineno
        for node in _names_from_outside(tree, compiled)
        if isinstance(getattr(_named_by(node, names), "__self__", None), _GENERATORS)
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom | ast.Attribute):
            if any(map(_NEVER_SEEDED.fullmatch, re.findall(r"\w+", ast.unparse(node)))):
                lines.append(node.lineno)
        elif isinstance(node, ast.Call) and _last_name(node.func) in _SEEDED_BY_ARGUMENT:
            given = " ".join(map(ast.unparse, [*node.args, *node.keywords]))
            is_pythons = ast.unparse(node.func) in ("random.seed", "random.Random", "seed", "Random")
            if re.search(r"\b(time|time_ns|now|getpid)\(", given) or (is_pythons and given in ("", "None")):
                lines.append(node.lineno)
    return min(lines, default=None)


def frozen_global(tree: ast.Module, compiled: Collection[str]) -> tuple[int, str] | None:
    """The line and the name of a global that a function sets, although one that is `compiled` uses it."""
    used = {node.id for node in _names_from_outside(tree, compiled) if isinstance(node, ast.Name)}
    statements = (node for node in ast.walk(tree) if isinstance(node, ast.Global))
    return next(((node.lineno, name) for node in statements for name in node.names if name in used), None)


def line_that_reads_a_file(tree: ast.Module) -> int | None:
    """The first line that plainly reads a file. `containment.py` finds the others, but only once they are run."""
    own = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    lines = []
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        name = _last_name(call.func)
        modes = [*call.args[isinstance(call.func, ast.Name) :], *(each.value for each in call.keywords)]
        writes = any(re.fullmatch(r"'[bt]?[wax][bt+]*'", ast.unparse(mode)) for mode in modes)
        if name not in own and (_READERS.fullmatch(name) or (name == "open" and not writes)):
            lines.append(call.lineno)
    return min(lines, default=None)
