"""The commands `td2048 tuples`, which lists the connected shapes of one size, and `select`, which searches them."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from td2048.cli.run.overrides import axes_of, key_of, normalised, parsed, surprises
from td2048.cli.sweep_ending import run_to_end
from td2048.config import parsers
from td2048.config.parsers import checked_flag
from td2048.config.presets import check_config_dir
from td2048.config.shapes import connected_shapes, shape_size
from td2048.engine.network.tuples import Cells, name_of
from td2048.errors import InputError
from td2048.storage.user_files import require_replaceable, write_files
from td2048.sweeping.selection import Selection
from td2048.sweeping.sweep import Sweep
from td2048.units import counted


def _as_text(shapes: Sequence[Cells], board: str) -> str:
    """The shapes drawn with # and . on small boards, side by side within 80 columns."""
    rows, columns = parsers.board_size(board)
    width = max(len(name_of(shapes[0])) + 2, 10)

    def drawing(shape: Cells) -> list[str]:
        signs = ["#" if cell in shape else "." for cell in range(rows * columns)]
        return [
            name_of(shape),
            *(" ".join(signs[row * columns : (row + 1) * columns]) for row in range(rows)),
            "",
        ]

    lines = []
    for start in range(0, len(shapes), 80 // width):
        side_by_side = map(drawing, shapes[start : start + 80 // width])
        for parts in zip(*side_by_side, strict=True):
            lines.append("".join(part.ljust(width) for part in parts).rstrip())
    return "\n".join(lines).strip()


def _save_figure(shapes: Sequence[Cells], board: str, path: Path, force: bool) -> None:
    if (ending := path.suffix.lower()[1:]) not in ("png", "pdf", "svg"):
        raise InputError(f"--draw {path} must be a file name that ends in .png, .pdf or .svg")
    require_replaceable([path], force)
    from td2048.analysis import plots
    from td2048.analysis.figures import canvas

    title = f"{counted(len(shapes), 'shape')} of {counted(len(shapes[0]), 'cell')}"
    figure = plots.plot_tuples({title: list(map(name_of, shapes))}, board)
    with canvas.house_style():
        write_files({path: lambda file: figure.savefig(file, format=ending, dpi=150)}, force)


def tuples(arguments: argparse.Namespace) -> None:
    """Print the shapes, and draw them if --draw asks for that."""
    board = checked_flag("board", arguments.board, parsers.board)
    shapes = connected_shapes(
        checked_flag("cells", arguments.cells, shape_size), board=parsers.board_size(board)
    )
    if arguments.draw:
        _save_figure(shapes, board, Path(arguments.draw), arguments.force)
    print(_as_text(shapes, board) if arguments.draw == "" else "\n".join(map(name_of, shapes)))


def select(arguments: argparse.Namespace) -> int:
    """Carry out the search, and return the exit status."""
    if arguments.config_dir:
        check_config_dir(arguments.config_dir)
    words = list(map(normalised, arguments.settings))
    for word in words:
        if parsed(word).is_sweep_override():
            raise InputError(f"{word}: give one value for {key_of(word)} here")
    config_dirs = [arguments.config_dir] if arguments.config_dir else []
    lists = {"cells": arguments.cells.split(","), "against": list(filter(None, arguments.against.split(",")))}
    selection = Selection(axes_of(words), config_dirs, vars(arguments) | lists, "--")
    sweep = Sweep(command=arguments.typed)
    return run_to_end(sweep, lambda: sweep.carry_out(selection, list(surprises(arguments.settings))))
