"""The `td2048` command: its subcommands, and how errors become exit statuses."""

import argparse
import gc
import importlib
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

import td2048
from td2048.errors import InputError, cause
from td2048.system import tolerate_any_text

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def _network_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("source", type=Path, metavar="RUN_OR_FILE", help="a run's folder, or a weight file")
    command.add_argument("--stages", help="the tiles that open the stages of a .w file, such as 16384,24576")
    command.add_argument(
        "--symmetric", choices=["true", "false"], help="how another program's file was trained"
    )


def _play_arguments(command: argparse.ArgumentParser) -> None:
    _network_arguments(command)
    command.add_argument("--mode", help="afterstate (the default) or state, for a file that does not say")
    command.add_argument("--idea", metavar="FILE", help="the idea whose reward or features the network needs")
    command.add_argument("--depth", default=1, help="expectimax depth; 1, the default, is greedy")
    command.add_argument("--downgrade", metavar="TILE", help="downgrade boards from this tile on")
    command.add_argument("--downgrade-repeat", action="store_true", help="downgrade again and again")
    command.add_argument("--cutoff", default=0, help="search no deeper below boards less likely than this")
    command.add_argument("--seed", help="decides the spawns (default: the run's seed, or 0)")


def _select_arguments(command: argparse.ArgumentParser) -> None:
    command.epilog = "Example: td2048 select pattern=default --cells 5 --tuples 6 dry_run=true"
    command.add_argument(
        "settings",
        nargs="*",
        metavar="KEY=VALUE",
        help="keys of td2048 run. pattern is the set to grow (default: none); "
        "episodes is the length of the confirmation",
    )
    command.add_argument(
        "--cells",
        required=True,
        metavar="N[,N]",
        help="the sizes of the candidates, each with a range of tiles or not: 5,8:2-64",
    )
    command.add_argument("--tuples", metavar="N", help="end when the whole set has so many tuples")
    command.add_argument("--memory", metavar="SIZE", help="keep its weights within this, such as 300MB")
    command.add_argument("--games", default="3k", help="training games of the first trials (default: 3k)")
    command.add_argument("--trial-seeds", default=1, metavar="N", help="runs of each trial (default: 1)")
    command.add_argument("--seeds", default=3, metavar="N", help="fresh seeds to confirm on (default: 3)")
    command.add_argument("--against", default="", metavar="A[,B]", help="presets to confirm against as well")
    command.add_argument("--name", default="selected", help="of the winner's file (default: selected)")
    command.add_argument("--config-dir", type=Path, metavar="DIR", help="a folder of your own presets")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("td2048", description="Experiments with n-tuple networks for 2048.")
    parser.add_argument("--version", action="version", version=td2048.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(handler=handler)
        return command

    add("run", "", "train one run, or a sweep with -m; see td2048 run --help")

    report = add(
        "report", "report_command:report", "compare results folders, sweeps, runs and other programs' logs"
    )
    report.add_argument("paths", nargs="+", metavar="PATH")
    report.add_argument("--out", type=Path, metavar="DIR", help="default: a sweep's own folder, or ./report")
    conditions = {"action": "extend", "nargs": "+", "default": [], "metavar": "KEY=VALUE"}
    report.add_argument("--where", **conditions, help="keep only such runs; commas give alternatives")  # type: ignore[arg-type]
    report.add_argument("--baseline", **conditions, help="the configuration to compare with")  # type: ignore[arg-type]

    report.add_argument("--x", default="games", metavar="AXIS", help="of the curves: games, moves or seconds")
    report.add_argument("--games-per-line", metavar="N", help="a list holds the means of so many games")
    report.add_argument("--column", help="of the scores in a table: its heading, or its number from 1")

    evaluate = add("eval", "network_commands:evaluate", "play test games with a trained network")
    _play_arguments(evaluate)
    evaluate.add_argument("--games", help="default: 1000")
    evaluate.add_argument("--workers", help="cores to use (default: all); the result stays the same")

    evaluate.add_argument(
        "--exact", action="store_true", help="on a small board: no sampling, beside perfect play"
    )

    replay = add("replay", "network_commands:replay", "write one game as a page to step through")
    _play_arguments(replay)
    replay.add_argument("--game", default=1, help="which of the test games (default: 1)")
    replay.add_argument(
        "--out", type=Path, default=Path("replay.html"), metavar="FILE", help="default: replay.html"
    )

    export = add(
        "export",
        "network_commands:export",
        "write a network for the course lab, for TDL2048+, or as a Python player",
    )
    _network_arguments(export)
    export.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="NAME.bin (lab), NAME.w (TDL2048+), either with .xz; or NAME.py",
    )
    export.add_argument("--depth", help="of a Python player's search (default: 1, greedy)")
    export.add_argument("--mode", help="afterstate (the default) or state, for a file that does not say")

    shapes = add("tuples", "tuples_command:list_shapes", "list the connected shapes up to symmetry, in hex")
    shapes.add_argument(
        "--cells", required=True, metavar="N", help="their size, 1 to 7; up to 9 with a range: 8:2-128"
    )
    shapes.add_argument("--board", default="4x4", help="default: 4x4")
    shapes.add_argument(
        "--draw", nargs="?", const="", metavar="FILE", help="draw them here, or in a .png, .pdf or .svg"
    )
    _select_arguments(add("select", "select_command:select", "search for a good tuple set"))

    solve = add("solve", "solve_command:solve", "the expected score of perfect play on a small board")
    solve.add_argument("--board", default="3x3", help="of up to 9 cells (default: 3x3)")
    solve.add_argument(
        "--four-probability", "--four_probability", default=0.1, metavar="P", help="default: 0.1"
    )

    status = add("status", "status_and_clean:status", "each run's state, progress, score and size")
    clean = add("clean", "status_and_clean:clean", "list what can be freed; with --yes, free it")
    for command in (status, clean):
        command.add_argument("out", nargs="?", type=Path, default=Path("results"), metavar="OUT")
    clean.add_argument(
        "--weights", action="store_true", help="the weights of finished runs; their records stay"
    )
    clean.add_argument("--checkpoints", action="store_true", help="the progress of stopped and failed runs")
    clean.add_argument(
        "--failed", action="store_true", help="failed runs; the default if nothing else is picked"
    )
    clean.add_argument("--where", **conditions, help="only such runs; commas give alternatives")  # type: ignore[arg-type]
    clean.add_argument("--yes", action="store_true", help="really delete")
    return parser


def _dispatch(arguments: list[str], program: str) -> int:
    if arguments[:1] == ["run"]:
        from td2048.cli.run.application import run

        return run(arguments[1:], program)
    parser = _parser()
    parsed, rest = parser.parse_known_args(arguments or ["--help"])
    if parsed.command == "select" and not any(word.startswith("-") for word in rest):
        parsed.settings += rest  # argparse stops collecting them at the first flag.
        parsed.typed = shlex.join(["td2048", *arguments])
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    module, function = parsed.handler.split(":")
    return getattr(importlib.import_module(f"td2048.cli.{module}"), function)(parsed) or 0


def main(arguments: Sequence[str] | None = None, program: str = "td2048 run") -> int:
    tolerate_any_text()
    gc.set_threshold(50_000)  # Python's default has it look for garbage all through the imports, in vain.
    try:
        status = _dispatch(list(sys.argv[1:] if arguments is None else arguments), program)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"error: {cause(error)}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains as it exits.
        return FAILED
    except (OSError, MemoryError) as error:
        print(f"error: {cause(error)}", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
