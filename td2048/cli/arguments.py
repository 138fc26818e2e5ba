"""The commands of `td2048`, with their flags and their help. `td2048 run` has its own, in the folder run/."""

import argparse
from pathlib import Path
from typing import Any

import td2048

Argument = tuple[str, dict[str, Any]]  # What argparse's `add_argument` takes.


def _argument(usage: str, help: str, **options: Any) -> Argument:
    """`usage` is how the help shows it, such as "--out DIR"."""
    name, _, value = usage.partition(" ")
    return name, {"help": help, **({"metavar": value} if value else {}), **options}


def _switch(name: str, help: str) -> Argument:
    return _argument(name, help, action="store_true")


def _conditions(name: str, help: str) -> Argument:
    return _argument(f"{name} KEY=VALUE", help, action="extend", nargs="+", default=[])


def _network(count: str | None = None) -> list[Argument]:
    """The arguments of every command that opens a stored network. With the `count` "+", it takes several."""
    foreign = "For another program's file:"
    return [
        _argument(
            "source RUN_OR_FILE",
            "A run's folder, or a weight file: .npz, .w or .bin.",
            type=Path,
            nargs=count,
        ),
        _argument(
            "--mode", f"{foreign} afterstate or state. A .bin needs it. eval can try both: afterstate,state."
        ),
        _argument("--final-board", f"{foreign} zero, if its player counts a lost board as 0."),
        _argument("--four-probability P", f"{foreign} the chance of a 4, if that is not 0.1."),
        _argument("--stages", f"{foreign} the tiles that open its later stages, such as 16384,24576."),
        _argument(
            "--symmetric",
            f"{foreign} whether it was trained with symmetry. By default its weights tell.",
            choices=["true", "false"],
        ),
    ]


# How a network plays. What is left out is as in its own test.
_SEARCH = [
    _argument("--player FILE", "A Python file with play(board, net), which chooses the moves."),
    _argument("--depth", "How many moves to look ahead, by expectimax. 1 is greedy."),
    _argument(
        "--downgrade TILE", "Once a board has this tile, show it with its largest tiles halved. 0 is off."
    ),
    _argument(
        "--downgrade-repeat",
        "Keep halving them until the top tile is below that tile.",
        action=argparse.BooleanOptionalAction,
    ),
    _argument("--cutoff P", "Search no deeper below a board whose probability is less than P."),
]
_PLAY = [
    *_SEARCH,
    _argument("--idea FILE", "The idea that the network was trained with, if it has a reward or features."),
    _argument("--seed", "The random seed of the games."),
]
_STARTS = _argument(
    "--starts TILE", "Let greedy play lead up to this tile, and begin each game there. 0 is off."
)
_AS_TESTED = (
    "A run plays as it did in its own test, apart from the flags that are given. "
    "Another program's file plays 1000 greedy games with the seed 0."
)
_FORCE = _switch(
    "--force", "Replace files even if td2048 did not write them, or if they have been changed since."
)
_WHERE = _conditions(
    "--where",
    "Only the runs with these keys or arms, as in alpha=0.1,0.2 or 'alpha<0.3' or 'No late starts'.",
)

_REPORT = [
    _argument(
        "paths PATH",
        "A results folder, a sweep's name or folder, a run's folder, a log, or a folder of logs.",
        nargs="*",
    ),
    _argument(
        "--group",
        "Take these logs or runs as the seeds of one configuration, which can be the baseline. It can be repeated.",
        action="append",
        nargs="+",
        default=[],
        metavar=("NAME", "PATH"),
    ),
    _argument("--out DIR", "Where to write. By default a sweep's own folder, or ./report.", type=Path),
    _WHERE,
    _conditions(
        "--baseline", "What the others are compared with. Each gets the one that shares its other keys."
    ),
    _argument(
        "--measure", "What decides, in place of the sweep's own: mean_score, or a rate such as win_2048."
    ),
    _argument(
        "--x AXIS", "Draw curves against games, moves or seconds. By default it is the unit of the budget."
    ),
    _argument(
        "--width INCHES", "Lay out figures and LaTeX tables for this width, such as 3.3 for one column."
    ),
    _argument(
        "--label",
        "Show NAME in place of these words of a label, as in --label idea=null 'Plain TD'. It can be repeated.",
        action="append",
        nargs=2,
        default=[],
        metavar=("KEY=VALUE", "NAME"),
    ),
    _argument("--games-per-line N", "For a log that lists means: the number of games in each."),
    _argument("--column", "For a log that is a table: the heading of the scores, or their column from 1."),
    _argument(
        "--by COLUMN", "For a log that is a table: the column that tells its players or settings apart."
    ),
    _argument("--line FORM", "The form of a log's lines, as in 'episode {games} ; score {mean_score}'."),
    _argument("--counts", "What it means if a log's count of games goes back: resumed or continued."),
    _FORCE,
]
_EVAL = [
    *_network("+"),
    _argument("--out FILE.csv", "Also write the results as a table, with a row for each file.", type=Path),
    _FORCE,
    *_PLAY,
    _argument("--games", "The number of games."),
    _STARTS,
    _argument("--workers", "The cores to use, by default all. The result does not depend on it."),
    _switch("--exact", "On a board of up to 9 cells: compute the exact expected score, beside perfect play."),
]
_INSPECT = [
    *_network("+"),
    *_PLAY,
    _argument("--games", "The number of games of each player."),
    _argument("--out DIR", "Where to write. The default is inspection.", type=Path, default="inspection"),
    _FORCE,
]
_VERIFY = [
    _argument(
        "path RUN_OR_SWEEP", "A run's folder, a sweep's name or folder, or a results folder.", type=Path
    ),
    _switch("--trust-ideas", "Run the copies of ideas that are stored with the runs. Read their code first."),
    _argument("--workers", "The most runs at a time. By default all cores are kept busy."),
]
_REPLAY = [
    *_network(),
    *_PLAY,
    _STARTS,
    _argument("--game", "Which of the test games to show. The default is 1.", default=1),
    _argument("--out FILE", "The default is replay.html.", type=Path, default="replay.html"),
    _FORCE,
]
_EXPORT = [
    *_network(),
    _argument(
        "file FILE",
        "NAME.w for TDL2048+ or NAME.bin for TDL2048-Demo, either with .xz added or not. "
        "Or NAME.py for a player that needs only NumPy.",
        type=Path,
    ),
    *_SEARCH,
    _switch(
        "--force",
        "Write it even if it cannot hold all that decides the moves, or if it replaces a file of yours.",
    ),
]
_TUPLES = [
    _argument(
        "--cells N", "The cells in a tuple: 1 to 7, or up to 9 with a range, as in 8:2-128.", required=True
    ),
    _argument("--board", "The size of the board. The default is 4x4.", default="4x4"),
    _argument("--draw FILE", "Draw the shapes: here, or in a .png, .pdf or .svg.", nargs="?", const=""),
    _FORCE,
]
_SELECT = [
    _argument(
        "settings KEY=VALUE",
        "Keys of td2048 run. pattern is the set to add tuples to; by default the search starts from none. "
        "episodes is the length of the runs that confirm the winner.",
        nargs="*",
    ),
    _argument(
        "--cells N[,N]", "The sizes of the tuples to try, with or without a range: 5,8:2-64.", required=True
    ),
    _argument("--tuples N", "End the search when the whole set has so many tuples."),
    _argument("--memory SIZE", "Keep the weights of the whole set within this size, such as 300MB."),
    _argument(
        "--games", "The training games of the first, shortest trials. The default is 3k.", default="3k"
    ),
    _argument("--trial-seeds N", "The seeds of each trial. The default is 1.", default=1),
    _argument("--seeds N", "The fresh seeds that confirm the winner. The default is auto.", default="auto"),
    _argument("--against A[,B]", "Presets to compare the winner with, beside random tuples.", default=""),
    _argument("--name", "The name of the winner's preset. The default is selected.", default="selected"),
    _argument("--config-dir DIR", "A folder with presets of your own.", type=Path),
]
_SOLVE = [
    _argument("--board", "The size of the board, with at most 9 cells. The default is 3x3.", default="3x3"),
    _argument("--four-probability P", "The chance of a 4. The default is 0.1.", default=0.1),
]
_STATUS = [
    _argument(
        "out OUT_OR_SWEEP",
        "A results folder, by default results. Or a sweep's name or folder.",
        nargs="?",
        type=Path,
        default="results",
    ),
    _switch("--runs", "List each run."),
    _WHERE,
]
_PACK = [
    _argument("sweep SWEEP", "A sweep's name or folder.", type=Path),
    _argument("file FILE.zip", "What to write.", type=Path),
    _switch("--weights", "Also pack the trained weights. Reports and verify do not need them."),
    _FORCE,
]
_CLEAN = [
    _argument("out OUT", "The results folder, by default results.", nargs="?", type=Path, default="results"),
    _switch("--weights", "Delete the weights of finished runs. Their scores stay."),
    _switch("--checkpoints", "Delete the progress of stopped and failed runs."),
    _switch(
        "--failed",
        "Delete failed runs that have nothing to go on from, unless they diverged. It is the default.",
    ),
    _WHERE,
    _switch("--yes", "Really delete. Without it, the files are only listed."),
]

# For each command: the module that has a function of its name, its arguments, and what it does.
_COMMANDS = {
    "run": ("", [], "Train one run, or with -m a sweep of many. See td2048 run --help."),
    "report": ("report_command", _REPORT, "Compare runs, and other programs' logs, in tables and figures."),
    "eval": ("network_commands", _EVAL, "Play test games with a trained network, or with each of many."),
    "inspect": ("network_commands", _INSPECT, "Show where a player's games end, and what its network knows."),
    "verify": ("verify_command", _VERIFY, "Train stored runs again, and compare the results bit for bit."),
    "replay": ("network_commands", _REPLAY, "Write one game as a web page to step through."),
    "export": ("network_commands", _EXPORT, "Write a network for another program, or as a Python player."),
    "tuples": ("tuples_command", _TUPLES, "List the connected shapes that a tuple can have."),
    "select": ("tuples_command", _SELECT, "Search for a good set of tuples."),
    "solve": ("solve_command", _SOLVE, "Compute the expected score of perfect play on a small board."),
    "status": (
        "status_command",
        _STATUS,
        "List the sweeps of a results folder, or show how far one has come.",
    ),
    "pack": ("report_command", _PACK, "Write one sweep with its runs and its report into a zip file."),
    "clean": ("clean_command", _CLEAN, "List the files that can be deleted, and with --yes delete them."),
}
_EPILOGS = {
    **dict.fromkeys(["eval", "inspect", "replay", "export"], _AS_TESTED),
    "verify": "The exit status is 0 if all are the same, 1 if any differs, and 2 if any could not be checked.",
    "select": "Example: td2048 select pattern=default --cells 5 --tuples 6 dry_run=true",
}


def make_parser() -> argparse.ArgumentParser:
    """The parser of all commands. It sets `command`, and the `module` that carries that out."""
    parser = argparse.ArgumentParser(
        "td2048", description="Experiments with n-tuple networks for the game 2048."
    )
    parser.add_argument("--version", action="version", version=td2048.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (module, arguments, summary) in _COMMANDS.items():
        texts = {"help": summary, "description": summary, "epilog": _EPILOGS.get(name)}
        command = commands.add_parser(name, allow_abbrev=False, **texts)  # type: ignore[arg-type]
        command.set_defaults(module=module)
        for flag, options in arguments:
            command.add_argument(flag, **options)
    return parser
