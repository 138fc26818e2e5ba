"""`td2048 tuples`: the connected shapes of one size."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from td2048.config import parsing
from td2048.config.parsing import Cells, hex_name, option
from td2048.config.shapes import connected_shapes
from td2048.errors import InputError
from td2048.storage.files import replacing, require_writable
from td2048.units import counted

_IN_A_ROW = 8


def _as_text(shapes: Sequence[Cells]) -> str:
    boards = [
        [hex_name(shape), *(" ".join(".#"[4 * row + n in shape] for n in range(4)) for row in range(4)), ""]
        for shape in shapes
    ]
    rows = (
        zip(*boards[start : start + _IN_A_ROW], strict=True) for start in range(0, len(boards), _IN_A_ROW)
    )
    return "\n".join("".join(f"{part:<10}" for part in line).rstrip() for row in rows for line in row).strip()


def _save_figure(shapes: Sequence[Cells], path: Path) -> None:
    if (kind := path.suffix.lower()[1:]) not in ("png", "pdf", "svg"):
        raise InputError(f"--draw {path} must be a file name that ends in .png, .pdf or .svg")
    require_writable(path.parent, "--draw")
    from td2048.analysis import plots

    title = f"{counted(len(shapes), 'shape')} of {counted(len(shapes[0]), 'cell')}"
    figure = plots.plot_tuples({title: list(map(hex_name, shapes))})
    path.parent.mkdir(parents=True, exist_ok=True)
    with plots.style(), replacing(path) as file:
        figure.savefig(file, format=kind, dpi=150)


def list_shapes(arguments: argparse.Namespace) -> None:
    shapes = connected_shapes(option("cells", arguments.cells, parsing.tuple_size))
    if arguments.draw:
        _save_figure(shapes, Path(arguments.draw))
    print(_as_text(shapes) if arguments.draw == "" else "\n".join(map(hex_name, shapes)))
