"""`td2048 tuples`: the connected shapes of one size."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from td2048.config import parsers
from td2048.config.parsers import option
from td2048.config.shapes import connected_shapes, kind
from td2048.engine.network.tuples import Cells, name_of
from td2048.errors import InputError
from td2048.storage.atomic_files import replacing, require_writable
from td2048.units import counted


def _as_text(shapes: Sequence[Cells], board: str) -> str:
    (height, columns), room = parsers.board_size(board), max(len(name_of(shapes[0])) + 2, 10)
    boards = [
        [
            name_of(shape),
            *(" ".join(".#"[columns * row + n in shape] for n in range(columns)) for row in range(height)),
            "",
        ]
        for shape in shapes
    ]
    rows = (
        zip(*boards[start : start + 80 // room], strict=True) for start in range(0, len(boards), 80 // room)
    )
    return "\n".join(
        "".join(f"{part:<{room}}" for part in line).rstrip() for row in rows for line in row
    ).strip()


def _save_figure(shapes: Sequence[Cells], board: str, path: Path) -> None:
    if (ending := path.suffix.lower()[1:]) not in ("png", "pdf", "svg"):
        raise InputError(f"--draw {path} must be a file name that ends in .png, .pdf or .svg")
    require_writable(path.parent, "--draw")
    from td2048.analysis import plots
    from td2048.analysis.figures import canvas

    title = f"{counted(len(shapes), 'shape')} of {counted(len(shapes[0]), 'cell')}"
    figure = plots.plot_tuples({title: list(map(name_of, shapes))}, board)
    path.parent.mkdir(parents=True, exist_ok=True)
    with canvas.style(), replacing(path) as file:
        figure.savefig(file, format=ending, dpi=150)


def list_shapes(arguments: argparse.Namespace) -> None:
    board = option("board", arguments.board, parsers.board)
    shapes = connected_shapes(option("cells", arguments.cells, kind), board=parsers.board_size(board))
    if arguments.draw:
        _save_figure(shapes, board, Path(arguments.draw))
    print(_as_text(shapes, board) if arguments.draw == "" else "\n".join(map(name_of, shapes)))
