"""Finding where an idea draws random numbers that do not follow the run's seed."""

import ast
import random
from collections.abc import Mapping
from typing import Any

import numpy as np

_GENERATORS = (np.random.RandomState, np.random.Generator, random.Random)
_MAKERS = (np.random.default_rng, np.random.RandomState, random.Random)


def _named_by(node: ast.AST, names: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Attribute):
        return getattr(_named_by(node.value, names), node.attr, None)
    return names.get(node.id) if isinstance(node, ast.Name) else None


def line_of_unseeded_draw(tree: ast.Module, names: Mapping[str, Any]) -> int | None:
    """The first line that draws such a number, if there is one. `names` are those that running the file defines.

    A generator that the file seeds repeats only outside its functions, since those go on from where any earlier
    run, or thread, has left it.
    """
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.Lambda)]
    in_functions = {inner for function in functions for inner in ast.walk(function)}
    arguments = {node.arg for node in in_functions if isinstance(node, ast.arg)}
    is_seeded = False
    for call in sorted(
        (node for node in ast.walk(tree) if isinstance(node, ast.Call)), key=lambda node: node.lineno
    ):
        if isinstance(call.func, ast.Name) and call.func.id in arguments:
            continue
        called = _named_by(call.func, names)
        if any(called is maker for maker in _MAKERS):
            if not call.args and not call.keywords:
                return call.lineno
            is_seeded = True
        elif getattr(called, "__name__", "") == "seed":
            is_seeded = True
        elif isinstance(getattr(called, "__self__", None), _GENERATORS) and (
            call in in_functions or not is_seeded
        ):
            return call.lineno
    return None
