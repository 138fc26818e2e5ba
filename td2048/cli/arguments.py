"""The commands of `td2048`, with their flags and their help. `td2048 run` has its own, in the folder run/."""

import argparse
from pathlib import Path
from typing import Any

import td2048

Parser = argparse.ArgumentParser

_CONDITIONS: dict[str, Any] = {"action": "extend", "nargs": "+", "default": [], "metavar": "KEY=VALUE"}


def make_parser() -> Parser:
    """The parser of all commands. Each sets `handler` to the "module:function" that carries it out."""
    parser = Parser("td2048", description="Experiments with n-tuple networks for the game 2048.")
    parser.add_argument("--version", action="version", version=td2048.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, handler: str, summary: str) -> Parser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(handler=handler)
        return command

    add("run", "", "Train one run, or with -m a sweep of many. See td2048 run --help.")
    _report(
        add(
            "report",
            "report_command:report",
            "Compare runs, and other programs' logs, in tables and figures.",
        )
    )
    _eval(add("eval", "network_commands:evaluate", "Play test games with a trained network."))
    _inspect(
        add(
            "inspect",
            "network_commands:inspect",
            "Show where a player's games end, and what its network knows.",
        )
    )
    _verify(
        add(
            "verify", "verify_command:verify", "Train stored runs again, and compare the results bit for bit."
        )
    )
    _replay(add("replay", "network_commands:replay", "Write one game as a web page to step through."))
    _export(
        add(
            "export", "network_commands:export", "Write a network for another program, or as a Python player."
        )
    )
    _tuples(add("tuples", "tuples_command:list_shapes", "List the connected shapes that a tuple can have."))
    _select(add("select", "select_command:select", "Search for a good set of tuples."))
    _solve(
        add("solve", "solve_command:solve", "Compute the expected score of perfect play on a small board.")
    )
    _results_folder(
        add("status", "status_and_clean:status", "List each run with its status, progress, score and size.")
    )
    _clean(
        add(
            "clean",
            "status_and_clean:clean",
            "List the files that can be deleted, and with --yes delete them.",
        )
    )
    return parser


def _report(command: Parser) -> None:
    add = command.add_argument
    add("paths", nargs="+", metavar="PATH", help="A results folder, a sweep's or a run's folder, or a log.")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="Where to write. By default a sweep's own folder, or ./report.",
    )
    add("--where", **_CONDITIONS, help="Keep only the runs with these keys. Commas separate alternatives.")
    add(
        "--baseline",
        **_CONDITIONS,
        help="What the others are compared with. If it matches several, each gets the one that shares its other keys.",
    )
    add(
        "--x",
        default="games",
        metavar="AXIS",
        help="Draw curves against games (the default), moves or seconds.",
    )
    add(
        "--width",
        metavar="INCHES",
        help="Lay out figures and LaTeX tables for this width, such as 3.3 for one column.",
    )
    add(
        "--label",
        action="append",
        nargs=2,
        default=[],
        metavar=("KEY=VALUE", "NAME"),
        help="Show NAME in place of these words of a label, as in --label idea=null 'Plain TD'. It can be repeated.",
    )
    add("--games-per-line", metavar="N", help="For a log that lists means: the number of games in each.")
    add(
        "--column",
        help="For a log that is a table: the heading of the scores, or their column counted from 1.",
    )


def _network(command: Parser, count: str | None = None) -> None:
    """The arguments of every command that opens a stored network. With the `count` "+", it takes several."""
    add = command.add_argument
    add(
        "source",
        type=Path,
        nargs=count,
        metavar="RUN_OR_FILE",
        help="A run's folder, or a weight file: .npz, .w or .bin.",
    )
    add("--mode", help="For another program's file: afterstate (the default) or state.")
    add(
        "--stages",
        help="For another program's file: the tiles that open its later stages, such as 16384,24576.",
    )
    add(
        "--symmetric",
        choices=["true", "false"],
        help="For another program's file: whether it was trained with symmetry. By default its weights tell.",
    )


def _play(command: Parser, count: str | None = None) -> None:
    """The arguments of every command that plays test games."""
    _network(command, count)
    add = command.add_argument
    add(
        "--idea",
        metavar="FILE",
        help="The idea that the network was trained with, if it has a reward or features.",
    )
    add(
        "--depth",
        default=1,
        help="How many moves to look ahead, by expectimax. The default, 1, is greedy play.",
    )
    add(
        "--downgrade",
        metavar="TILE",
        help="Once a board has this tile, show it with its largest tiles halved.",
    )
    add(
        "--downgrade-repeat",
        action="store_true",
        help="Keep halving them until the top tile is below that tile.",
    )
    add(
        "--cutoff",
        default=0,
        metavar="P",
        help="Search no deeper below a board whose probability is less than P.",
    )
    add("--seed", help="The random seed of the games. By default it is the run's own, or 0.")


def _eval(command: Parser) -> None:
    _play(command)
    add = command.add_argument
    add("--games", help="The number of games. The default is 1000.")
    add("--workers", help="The cores to use, by default all. The result does not depend on it.")
    add(
        "--exact",
        action="store_true",
        help="On a board of up to 9 cells: compute the exact expected score, and compare it with perfect play.",
    )


def _inspect(command: Parser) -> None:
    _play(command, "+")
    add = command.add_argument
    add("--games", help="The number of games of each player. The default is 1000.")
    add(
        "--out",
        type=Path,
        default=Path("inspection"),
        metavar="DIR",
        help="Where to write. The default is inspection.",
    )


def _verify(command: Parser) -> None:
    command.epilog = (
        "The exit status is 0 if all are the same, 1 if any differs, and 2 if any could not be checked."
    )
    add = command.add_argument
    add(
        "path",
        type=Path,
        metavar="RUN_OR_SWEEP",
        help="A run's folder, a sweep's folder, or a results folder.",
    )
    add(
        "--trust-ideas",
        action="store_true",
        help="Run the copies of ideas that are stored with the runs. They are Python code, so read them first.",
    )
    add("--workers", help="The most runs at a time. By default all cores are kept busy.")


def _replay(command: Parser) -> None:
    _play(command)
    add = command.add_argument
    add("--game", default=1, help="Which of the test games to show. The default is 1.")
    add("--out", type=Path, default=Path("replay.html"), metavar="FILE", help="The default is replay.html.")


def _export(command: Parser) -> None:
    _network(command)
    add = command.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="NAME.w for TDL2048+ or NAME.bin for TDL2048-Demo, either with .xz added or not. "
        "Or NAME.py for a player that needs only NumPy.",
    )
    add("--depth", help="How many moves a Python player looks ahead. The default, 1, is greedy play.")


def _tuples(command: Parser) -> None:
    add = command.add_argument
    add(
        "--cells",
        required=True,
        metavar="N",
        help="The cells in a tuple: 1 to 7, or up to 9 with a range of tiles, as in 8:2-128.",
    )
    add("--board", default="4x4", help="The size of the board. The default is 4x4.")
    add(
        "--draw",
        nargs="?",
        const="",
        metavar="FILE",
        help="Draw the shapes: here, or in a .png, .pdf or .svg.",
    )


def _select(command: Parser) -> None:
    command.epilog = "Example: td2048 select pattern=default --cells 5 --tuples 6 dry_run=true"
    add = command.add_argument
    add(
        "settings",
        nargs="*",
        metavar="KEY=VALUE",
        help="Keys of td2048 run. pattern is the set to add tuples to; by default the search starts from none. "
        "episodes is the length of the runs that confirm the winner.",
    )
    add(
        "--cells",
        required=True,
        metavar="N[,N]",
        help="The sizes of the tuples to try. Each may have a range of tiles, as in 5,8:2-64.",
    )
    add("--tuples", metavar="N", help="End the search when the whole set has so many tuples.")
    add("--memory", metavar="SIZE", help="Keep the weights of the whole set within this size, such as 300MB.")
    add("--games", default="3k", help="The training games of the first, shortest trials. The default is 3k.")
    add("--trial-seeds", default=1, metavar="N", help="The seeds of each trial. The default is 1.")
    add(
        "--seeds",
        default=3,
        metavar="N",
        help="The fresh seeds on which the winner is confirmed. The default is 3.",
    )
    add(
        "--against",
        default="",
        metavar="A[,B]",
        help="Presets to compare the winner with, beside random tuples.",
    )
    add("--name", default="selected", help="The name of the winner's preset. The default is selected.")
    add("--config-dir", type=Path, metavar="DIR", help="A folder with presets of your own.")


def _solve(command: Parser) -> None:
    add = command.add_argument
    add("--board", default="3x3", help="The size of the board, with at most 9 cells. The default is 3x3.")
    add(
        "--four-probability",
        "--four_probability",
        default=0.1,
        metavar="P",
        help="The probability that a new tile is a 4. The default is 0.1.",
    )


def _results_folder(command: Parser) -> None:
    command.add_argument(
        "out",
        nargs="?",
        type=Path,
        default=Path("results"),
        metavar="OUT",
        help="The results folder. The default is results.",
    )


def _clean(command: Parser) -> None:
    _results_folder(command)
    add = command.add_argument
    add("--weights", action="store_true", help="Delete the weights of finished runs. Their scores stay.")
    add("--checkpoints", action="store_true", help="Delete the progress of stopped and failed runs.")
    add(
        "--failed",
        action="store_true",
        help="Delete failed runs, unless they diverged. This is the default if neither of those is given.",
    )
    add("--where", **_CONDITIONS, help="Only the runs with these keys. Commas separate alternatives.")
    add("--yes", action="store_true", help="Really delete. Without it, the files are only listed.")
