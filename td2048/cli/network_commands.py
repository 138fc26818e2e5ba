"""The commands that work on stored networks: `td2048 eval`, `inspect`, `replay` and `export`."""

import argparse
import glob
import sys
from pathlib import Path
from typing import Any

import numpy as np

from td2048.api.inspection import inspection_of, open_players
from td2048.capacity import usable_cores
from td2048.config import parsers
from td2048.config.labels import label
from td2048.config.parsers import checked_flag
from td2048.display.runs import Display
from td2048.display.tile_table import tile_table
from td2048.errors import InputError
from td2048.foreign import agent, write_weights
from td2048.playing.stored_networks import StoredNetwork
from td2048.playing.stored_players import StoredPlayer, open_player
from td2048.storage.solutions import is_solvable
from td2048.storage.user_files import objection_to, require_replaceable, write_files
from td2048.units import counted, size, with_and


def _given(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags, as `open_player` takes them."""
    # TDL2048+ lists the first stage too, as 0.
    stages = arguments.stages.strip("[]").removeprefix("0,").split(",") if arguments.stages else None
    symmetric = None if arguments.symmetric is None else arguments.symmetric == "true"
    return vars(arguments) | {"stages": stages, "symmetric": symmetric}


def _player(arguments: argparse.Namespace) -> StoredPlayer:
    player = open_player(arguments.source, _given(arguments), are_flags=True)
    player.require_code()
    return player


def eval(arguments: argparse.Namespace) -> None:
    """Play test games, and print how many reached each tile."""
    workers = checked_flag("workers", arguments.workers or usable_cores(), parsers.whole(1, 1024))
    # The shells of Windows leave a * to the program.
    paths = [
        Path(found)
        for path in arguments.source
        for found in ([] if path.exists() else sorted(glob.glob(str(path)))) or [path]
    ]
    if paths[1:] or arguments.out or "," in (arguments.mode or ""):
        from td2048.cli.grading import grade

        grade(paths, _given(arguments), workers)
        return
    (arguments.source,) = paths
    player = _player(arguments)
    source, settings = player.network, player.settings
    if arguments.exact:
        from td2048.cli.solve_command import print_exact
        from td2048.playing.solver import require_solvable

        if settings.starts:
            raise InputError("--exact follows whole games; give --starts 0")
        if settings.is_slow:
            raise InputError(
                f"--exact follows a greedy player, so it does not combine with {player}; give --depth 1"
            )
        require_solvable(source.architecture.board_name)
        for name in ("games", "seed", "workers"):
            if getattr(arguments, name) is not None:
                print(f"note: --{name} has no effect: --exact plays no sample of games", file=sys.stderr)
        print_exact(source.load(), settings)
        return
    from td2048.playing.evaluation import play_tests

    tables = source.load()
    display = Display()
    with display.showing({display.local_run: str(arguments.source)}):
        chunks = list(play_tests(tables, settings, player.seed, workers, display, player=player.code))
    games = np.concatenate([results for results, _ in chunks])
    speed = games["moves"].sum() / sum(seconds for _, seconds in chunks)
    mode = tables.architecture.mode
    if not source.is_ours and not tables.architecture.symmetric:
        mode += ", not symmetric"  # We told that from its weights, so the user should know.
    print(f"{counted(len(games), 'test game')}, mode {mode}, {player}, {speed:,.0f} moves/s")
    print(tile_table("test", games))


def inspect(arguments: argparse.Namespace) -> None:
    """Play test games, print what they show, and write the page."""
    players = open_players(arguments.source, _given(arguments), are_flags=True)
    inspection = inspection_of(players, Display(), arguments.out, arguments.force)
    print(inspection.as_text(), flush=True)
    print(f"\nPage: {inspection.write(arguments.out, arguments.force)}")


def replay(arguments: argparse.Namespace) -> None:
    """Write one test game as a web page."""
    number = checked_flag("game", arguments.game, parsers.whole(1))
    player = _player(arguments)
    source = player.network
    if arguments.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {arguments.out} must be a file name that ends in .html")
    require_replaceable([arguments.out], arguments.force)
    from td2048.analysis.pages.files import render
    from td2048.playing.evaluation import annotated_game

    tables = source.load()
    rows, columns = source.architecture.board
    game = annotated_game(tables, player.settings, player.seed, number - 1, player.code)
    caption = f"Test game {number} of seed {player.seed}, mode {source.architecture.mode}, {player}"
    if judged := is_solvable(source.architecture.board_name):
        from td2048.cli.solve_command import mark_mistakes

        caption += f"; {counted(mark_mistakes(tables, game), 'mistake')}"
    page = {"name": arguments.source.resolve().name, "caption": caption, "rows": rows, "columns": columns}
    write_files(
        {arguments.out: render("replay.html", game=game, judged=judged, **page).encode()}, arguments.force
    )
    print(f"Score {game[-1]['score']:,} in {counted(len(game) - 1, 'move')}: {arguments.out}")


def _export_agent(player: StoredPlayer, path: Path, force: bool) -> None:
    code = player.require_code()
    agent.check_agent(player.settings)
    require_replaceable(agent.paths_of(path, has_player=code is not None), force)
    files = agent.agent_files(player.network.load(), path, player.settings, code.source if code else None)
    write_files(files, force)
    names = with_and([f"{file} ({size(file.stat().st_size)})" for file in files])
    print(f"Wrote {names}. Keep them side by side. It plays with {player}.")


def export(arguments: argparse.Namespace) -> None:
    """Write the network in the format that the ending of the file's name asks for."""
    path, given = arguments.file, _given(arguments)
    source = StoredNetwork(arguments.source, given["symmetric"])
    if source.architecture.needs_idea:
        raise InputError(
            "this network needs an idea's reward or features, which an exported file cannot hold"
        )
    if not source.is_ours and path.suffix.lower() != ".py":  # Neither file stores thresholds, so any will do.
        given["stages"] = given["stages"] or source.architecture.stages
    player = open_player(arguments.source, given, are_flags=True)
    if path.suffix.lower() == ".py":
        _export_agent(player, path, arguments.force)
        return
    network = player.network.architecture
    write_weights.check_export(network, path)
    lost = write_weights.lost_keys(network, player.settings, path)
    losing = f"{path} cannot hold {label(lost.items())}, so it would not play as this network did"
    if lost and not arguments.force:
        # --force allows both, so the user has to hear of both.
        objection = f" Also, {objection}." if (objection := objection_to([path])) else ""
        raise InputError(f"{losing}.{objection} Export it as agent.py, or add --force")
    require_replaceable([path], arguments.force)
    tables = player.network.load(with_sums=True)
    write_files({path: lambda file: write_weights.write(file, tables, path)}, arguments.force)
    print(f"Wrote {path}")
    if source.is_ours and (flags := write_weights.flags_to_load(network, player.settings, path)):
        print(f"Load it with {flags}")
