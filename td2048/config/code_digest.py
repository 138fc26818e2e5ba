"""Which code made a run: a digest of the source files that decide results, which ignores comments and layout.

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
# Every file that stands between a run's keys, idea and starting weights, and its weights and scores.
_DECIDING = (
    "config/budget.py",
    "config/keys.py",
    "config/phases.py",
    "config/schedules.py",
    "config/schema.py",
    "engine/**/*.py",
    "foreign/read_weights.py",
    "foreign/symmetry.py",
    "ideas/*.py",
    "storage/block_summaries.py",
    "storage/game_log.py",
    "storage/weight_file.py",
    "storage/weight_header.py",
    "training/*.py",
)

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


@functools.cache
def _words_of_file(source: bytes) -> str:
    """A file's words, without the help of the keys that it declares."""
    tree = ast.parse(source)
    for line in (line for node in tree.body if isinstance(node, ast.ClassDef) for line in node.body):
        call = getattr(line, "value", None)
        declares_key = isinstance(call, ast.Call) and getattr(call.func, "id", None) in ("key", "section")
        if call and declares_key and isinstance(call.args[-1], ast.Constant):
            call.args.pop()
    return " ".join(_words(tree))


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
