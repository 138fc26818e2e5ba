"""Which code made a run: a digest of the source files that decide results, which ignores comments, layout and messages.

Code with the digest in `release.py` gives the results of every release. Any other digest becomes part of a
run's identity, so that the runs of edited code are never mistaken for others.

Running this module writes `release.py`. `make digest` does that, once the recorded runs still give their
results.
"""

import ast
import functools
import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from td2048.config import release

_PACKAGE = Path(__file__).parents[1]
# The files whose code can change a weight or a score. Those that only plan, show or record a run are left out.
_DECIDING = (
    "config/budget.py",
    "config/keys.py",
    "config/phases.py",
    "config/run.py",
    "config/schedules.py",
    "config/schema.py",
    "engine/**/*.py",
    "foreign/read_weights.py",
    "foreign/symmetry.py",
    "ideas/*.py",
    "playing/evaluation.py",
    "playing/stored_*.py",
    "storage/block_summaries.py",
    "storage/game_log.py",
    "storage/weight_file.py",
    "storage/weight_header.py",
    "training/checkpoints.py",
    "training/initial_weights.py",
    "training/job.py",
    "training/resume.py",
    "training/runner.py",
    "training/starts.py",
    "training/trainer.py",
)
_MESSAGE_CALLS = ("note", "progress", "say")

Sources = tuple[bytes, ...]


def _words(node: Any) -> Iterator[str]:
    """A syntax tree as a stream of words. Unlike `ast.dump`, it is the same in every version of Python."""
    if isinstance(node, list):
        for item in node:
            yield from _words(item)
    elif isinstance(node, ast.Constant):
        yield repr(node.value)
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        pass  # A docstring.
    elif isinstance(node, ast.AST):
        yield type(node).__name__
        for name, value in sorted(ast.iter_fields(node)):
            if words := list(_words(value)):
                yield from (name, "(", *words, ")")
    elif node not in (None, ""):
        yield repr(node)


def _digest(words: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:8]


def tree_digest(trees: Any) -> str:
    """Eight hex digits that stand for some syntax trees."""
    return _digest(_words(trees))


class _WithoutMessages(ast.NodeTransformer):
    """Takes out all that is only for people to read: sentences, and statements that show something."""

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Constant):
            return node  # Text such as "up down".split() is data.
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        is_sentence = any(isinstance(part, ast.Constant) and " " in str(part.value) for part in parts)
        called = node.value.func if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call) else None
        if is_sentence or getattr(called, "attr", None) in _MESSAGE_CALLS:
            return ast.Constant("") if is_sentence else None
        return self.generic_visit(node)


@functools.cache
def _words_of_file(source: bytes) -> str:
    return " ".join(_words(_WithoutMessages().visit(ast.parse(source))))


def digest_of(sources: Sources) -> str:
    """Eight hex digits that stand for these files."""
    return _digest(map(_words_of_file, sources))


def read_sources() -> Sources:
    """The files that decide results, as they are on disk now."""
    files = (file for pattern in _DECIDING for file in _PACKAGE.glob(pattern))
    return tuple(file.read_bytes() for file in sorted(files, key=Path.as_posix))


# This is read before the engine is imported. An edit after that does not reach this process.
_AT_START = read_sources()


@functools.cache
def _checksum(sources: Sources) -> str:
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


def edited(sources: Sources = _AT_START) -> str | None:
    """The digest of this process's code, or None if it is the code of the release."""
    # The checksum spares each process the half second that the digest takes.
    if _checksum(sources) == release.CHECKSUM or digest_of(sources) == release.DIGEST:
        return None
    return digest_of(sources)


if __name__ == "__main__":
    Path(release.__file__).write_text(
        f'"""{release.__doc__}"""\n\nDIGEST = "{digest_of(_AT_START)}"\nCHECKSUM = "{_checksum(_AT_START)}"\n'
    )
