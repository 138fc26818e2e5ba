"""`td2048 eval`, `replay` and `export`: commands on one stored network."""

import argparse

import numpy as np

from td2048.capacity import usable_cores
from td2048.cli.tiles import tile_table
from td2048.config import parsing
from td2048.config.keys import Evaluation
from td2048.config.parsing import option
from td2048.errors import InputError
from td2048.foreign import writing
from td2048.storage.files import require_writable, write_text
from td2048.storage.store import RunFolder
from td2048.sweeping.display import Display
from td2048.training.sources import Source
from td2048.units import counted


def _stages(arguments: argparse.Namespace) -> list[str] | None:
    # TDL2048+ lists the first stage too, as 0.
    return arguments.stages.strip("[]").removeprefix("0,").split(",") if arguments.stages else None


def _setup(arguments: argparse.Namespace, games: int = 1) -> tuple[Source, Evaluation, int]:
    settings = Evaluation.parse(
        {"games": games, "depth": arguments.depth, "downgrade": arguments.downgrade}, "--"
    )
    source = Source(arguments.source).for_play(arguments.mode, _stages(arguments))
    if arguments.seed is None:
        record = RunFolder(source.path.parent).peek() if source.is_ours else {}
        return source, settings, record.get("config", {}).get("seed", 0)
    return source, settings, option("seed", arguments.seed, parsing.whole(0, 2**63 - 1))


def evaluate(arguments: argparse.Namespace) -> None:
    workers = option("workers", arguments.workers or usable_cores(), parsing.whole(1, 1024))
    source, settings, seed = _setup(arguments, option("games", arguments.games, parsing.whole(1, 10**8)))
    from td2048.training.evaluation import play_tests

    tables, display = source.load(), Display()
    with display.showing({display.local_run: str(arguments.source)}):
        chunks = list(play_tests(tables, settings, seed, workers, display))
    games = np.concatenate([results for results, _ in chunks])
    speed = games["moves"].sum() / sum(seconds for _, seconds in chunks)
    mode = tables.architecture.mode
    print(f"{counted(len(games), 'test game')}, mode {mode}, depth {settings.depth}, {speed:,.0f} moves/s")
    print(tile_table("test", games))


def replay(arguments: argparse.Namespace) -> None:
    number = option("game", arguments.game, parsing.whole(1))
    source, settings, seed = _setup(arguments)
    if arguments.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {arguments.out} must be a file name that ends in .html")
    require_writable(arguments.out.parent, "--out")
    from td2048.analysis.pages import render
    from td2048.training.evaluation import annotated_game

    game = annotated_game(source.load(), settings, seed, number - 1)
    caption = f"Test game {number} of seed {seed}, mode {source.architecture.mode}, depth {settings.depth}"
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    write_text(
        arguments.out, render("replay.html", name=arguments.source.resolve().name, caption=caption, game=game)
    )
    print(f"Score {game[-1]['score']:,} in {counted(len(game) - 1, 'move')}: {arguments.out}")


def export(arguments: argparse.Namespace) -> None:
    source = Source(arguments.source)
    if arguments.stages:
        source.for_play(stages=_stages(arguments))
    writing.check_export(source.architecture, arguments.file)
    writing.export(source.load(with_sums=True), arguments.file)
    print(f"Wrote {arguments.file}")
    if source.architecture.mode == "state":
        print("These are state values, which the file cannot say: load it with --mode state.")
    if source.architecture.stages and source.is_ours:
        thresholds = ",".join(map(str, source.architecture.stages))
        print(f"The file cannot hold its thresholds: load it with --stages {thresholds}.")
