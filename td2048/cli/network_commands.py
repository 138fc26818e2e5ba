"""The commands that work on stored networks: `td2048 eval`, `inspect`, `replay` and `export`."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from td2048.api.inspection import inspection_of, open_players, parse_games, parse_seed
from td2048.capacity import usable_cores
from td2048.config import parsers
from td2048.config.keys import Evaluation
from td2048.config.parsers import checked_flag
from td2048.display.runs import Display
from td2048.display.tile_table import tile_table
from td2048.engine.network.architecture import Architecture
from td2048.errors import InputError
from td2048.foreign import agent, write_weights
from td2048.playing.stored_networks import UNSTORED_KEYS, StoredNetwork, player_of
from td2048.storage.atomic_files import require_writable, write_text
from td2048.storage.solutions import is_solvable
from td2048.units import counted, size


def _told(arguments: argparse.Namespace) -> dict[str, Any]:
    """What the flags say of another program's file."""
    # TDL2048+ lists the first stage too, as 0.
    stages = arguments.stages.strip("[]").removeprefix("0,").split(",") if arguments.stages else None
    return {name: getattr(arguments, name) for name in UNSTORED_KEYS} | {"stages": stages}


def _symmetric(arguments: argparse.Namespace) -> bool | None:
    return None if arguments.symmetric is None else arguments.symmetric == "true"


def _source(arguments: argparse.Namespace) -> StoredNetwork:
    return StoredNetwork(arguments.source, _symmetric(arguments))


def _settings(arguments: argparse.Namespace, games: int) -> Evaluation:
    """How a network is to play."""
    flags = {name: getattr(arguments, name) for name in ("depth", "downgrade", "downgrade_repeat", "cutoff")}
    given = Evaluation.parse({"games": games, "idea": arguments.player, **flags}, "--")
    settings = given.with_idle_keys_reset()
    for name, when in Evaluation.conditions().items():
        if getattr(given, name) != getattr(settings, name):
            reason = str(when.otherwise).replace("eval.idea", "--player").replace("an eval.", "a --")
            print(f"note: --{name} has no effect: {reason}", file=sys.stderr)
    return settings


def _how_it_plays(settings: Evaluation) -> str:
    return f"player {Path(settings.idea).name}" if settings.idea else f"depth {settings.depth}"


def _games(arguments: argparse.Namespace) -> int:
    games: int = checked_flag("games", 1000 if arguments.games is None else arguments.games, parse_games)
    return games


def _player_settings(arguments: argparse.Namespace, games: int = 1) -> tuple[StoredNetwork, Evaluation, int]:
    """The network to play with, how it is to play, and the seed of its games."""
    settings, seed = _settings(arguments, games), checked_flag("seed", arguments.seed, parse_seed)
    source = _source(arguments).for_play(_told(arguments), arguments.idea)
    source.require_playable_with(settings)
    return source, settings, source.seed if seed is None else seed


def eval(arguments: argparse.Namespace) -> None:
    """Play test games, and print how many reached each tile."""
    workers = checked_flag("workers", arguments.workers or usable_cores(), parsers.whole(1, 1024))
    source, settings, seed = _player_settings(arguments, _games(arguments))
    if arguments.exact:
        from td2048.cli.solve_command import print_exact
        from td2048.solving.solver import require_solvable

        if settings.is_slow:
            raise InputError(
                "--exact follows a greedy player, so it does not combine with --depth or --player"
            )
        require_solvable(source.architecture.board_name)
        for name in ("games", "seed", "workers"):
            if getattr(arguments, name) is not None:
                print(f"note: --{name} has no effect: --exact plays no sample of games", file=sys.stderr)
        print_exact(source.load(), settings)
        return
    from td2048.playing.evaluation import play_tests

    player, tables = player_of(settings), source.load()
    display = Display()
    with display.showing({display.local_run: str(arguments.source)}):
        chunks = list(play_tests(tables, settings, seed, workers, display, player=player))
    games = np.concatenate([results for results, _ in chunks])
    speed = games["moves"].sum() / sum(seconds for _, seconds in chunks)
    mode = tables.architecture.mode
    if not source.is_ours and not tables.architecture.symmetric:
        mode += ", not symmetric"  # We told that from its weights, so the user should know.
    print(f"{counted(len(games), 'test game')}, mode {mode}, {_how_it_plays(settings)}, {speed:,.0f} moves/s")
    print(tile_table("test", games))


def inspect(arguments: argparse.Namespace) -> None:
    """Play test games, print what they show, and write the page."""
    settings, seed = _settings(arguments, _games(arguments)), checked_flag("seed", arguments.seed, parse_seed)
    require_writable(arguments.out, "--out")
    players = open_players(arguments.source, _told(arguments), _symmetric(arguments), arguments.idea)
    inspection = inspection_of(players, settings, seed, Display())
    print(inspection.as_text(), flush=True)
    print(f"\nPage: {inspection.write(arguments.out)}")


def replay(arguments: argparse.Namespace) -> None:
    """Write one test game as a web page."""
    number = checked_flag("game", arguments.game, parsers.whole(1))
    source, settings, seed = _player_settings(arguments)
    if arguments.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {arguments.out} must be a file name that ends in .html")
    require_writable(arguments.out.parent, "--out")
    from td2048.analysis.pages.templates import render
    from td2048.playing.evaluation import annotated_game

    tables = source.load()
    rows, columns = source.architecture.board
    game = annotated_game(tables, settings, seed, number - 1, player_of(settings))
    caption = f"Test game {number} of seed {seed}, mode {source.architecture.mode}, {_how_it_plays(settings)}"
    if judged := is_solvable(source.architecture.board_name):
        from td2048.cli.solve_command import mark_mistakes

        caption += f"; {counted(mark_mistakes(tables, game), 'mistake')}"
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    page = {"name": arguments.source.resolve().name, "caption": caption, "rows": rows, "columns": columns}
    write_text(arguments.out, render("replay.html", game=game, judged=judged, **page))
    print(f"Score {game[-1]['score']:,} in {counted(len(game) - 1, 'move')}: {arguments.out}")


def _export_agent(arguments: argparse.Namespace, source: StoredNetwork) -> None:
    depth = Evaluation.parse({"depth": arguments.depth or 1}, "--").depth
    agent.check_agent(source.architecture, arguments.file)
    weights = agent.write_agent(source.for_play(_told(arguments)).load(), arguments.file, depth)
    print(
        f"Wrote {arguments.file} and {weights} ({size(weights.stat().st_size)}). Keep the two side by side."
    )


def export(arguments: argparse.Namespace) -> None:
    """Write the network in the format that the ending of the file's name asks for."""
    source = _source(arguments)
    if arguments.file.suffix.lower() == ".py":
        _export_agent(arguments, source)
        return
    if arguments.depth:
        raise InputError("--depth is for a Python player, such as agent.py; a weight file holds no search")
    write_weights.check_export(source.architecture, arguments.file)
    if any(_told(arguments).values()):
        source.for_play(_told(arguments))
    write_weights.export(source.load(with_sums=True), arguments.file)
    print(f"Wrote {arguments.file}")
    network = source.architecture
    if network.mode == "state":
        print("The file cannot say that these are the values of states, so load it with --mode state.")
    if network.final_board == "zero":
        print(
            "The file cannot hold final_board=zero, so load it with --final-board zero. "
            "Another program will read a value for a board on which the game is over."
        )
    if network.four_probability != Architecture.four_probability:
        flag = f"--four-probability {network.four_probability:g}"
        print(f"The file cannot hold how often a 4 appears, so load it with {flag}.")
    if network.stages and source.is_ours:
        print(
            "The file cannot hold the thresholds of its stages, so load it with "
            f"--stages {','.join(map(str, network.stages))}."
        )
    if network.downgrade:
        print(
            f"The file cannot say that the network downgrades boards, so load it with --downgrade {network.downgrade}."
        )
    if network.downgrade_gap:
        print(
            f"The file cannot hold downgrade_gap={network.downgrade_gap}: "
            "whoever loads it will downgrade boards with smaller gaps too."
        )
    if network.gamma != 1:
        print(
            f"The file cannot hold gamma={network.gamma:g}: whoever loads it will play without the discount."
        )
