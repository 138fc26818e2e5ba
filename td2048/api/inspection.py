"""The function `td2048.inspect`."""

import os
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from td2048.capacity import usable_cores
from td2048.config import labels
from td2048.config.identity import readable_part, shown_name
from td2048.deciding.configurations import Grid
from td2048.display.progress import Progress
from td2048.display.runs import Display
from td2048.errors import InputError
from td2048.paths import telling_names
from td2048.playing.stored_networks import UNSTORED_KEYS, StoredNetwork
from td2048.playing.stored_players import Given, StoredPlayer, open_player
from td2048.playing.tally import Tally
from td2048.storage.user_files import require_replaceable

if TYPE_CHECKING:
    from pandas import DataFrame

    from td2048.analysis.inspection.page import Inspection

Place = str | os.PathLike[str]

_LONGEST_NAME = 50  # A player's name stands in every row and figure.


def inspect(
    run: Place | Sequence[Place],
    games: int | None = None,
    depth: int | None = None,
    out: Place | None = None,
    *,
    seed: int | None = None,
    downgrade: int | None = None,
    downgrade_repeat: bool | None = None,
    cutoff: float | None = None,
    mode: str | None = None,
    stages: Sequence[int] | None = None,
    symmetric: bool | None = None,
    idea: Place | None = None,
    final_board: str | None = None,
    four_probability: float | None = None,
    player: Place | None = None,
    force: bool = False,
) -> "dict[str, DataFrame]":
    """Play test games, and count where they end, how well the network predicts them, and what each tuple does.

    Each network plays as it did in its own test, apart from the arguments that are given.

    Args:
        run: A run or a weight file, as for `load_network`. Or a list of these, to see them side by side.
        games: The number of test games of each player.
        depth: How many moves they look ahead. 1 is greedy play.
        out: A folder to write the page of `td2048 inspect` to. By default nothing is written.
        seed: The random seed of the games.
        downgrade: As the key `eval.downgrade`. 0 switches that off.
        downgrade_repeat: As the key `eval.downgrade_repeat`.
        cutoff: As the key `eval.cutoff`.
        mode: As for `load_network`. It applies to other programs' files, as do the next two.
        stages: As for `load_network`.
        symmetric: As for `load_network`.
        idea: The file of the idea, for networks that were trained with a reward or features.
        final_board: As for `load_network`.
        four_probability: As for `load_network`.
        player: As the key `eval.idea`.
        force: Replace files in `out` even if td2048 did not write them, or if they have been changed since.

    Returns:
        These tables by their names. Each has a column `player`:

            - `players`: Its `mean_score` with the bounds of a 95% interval, and `predicted` and `earned` over
              all its `boards`. Their `gap` is the mean distance between the two in `calibration`.
            - `survival`: For stretches of the sum of the tiles that begin at `tile_sum`, the fraction of games
              that are `alive` at the start of the stretch, and that have `ended` within it.
            - `calibration`: For the same stretches, the mean value that the network `predicted` for so many
              `boards` of so many `games`, and the mean of the points that it `earned` after them.
            - `tuples`: For each `tuple`, its number of `weights`, the fraction that training has `visited`, and
              the `agreement`, which is the fraction of greedy moves that stay the same without it.
            - `final_boards`: The final `board` of the game at each of five `percentile`s of the `tile_sum`.
            - `largest_tiles`: The most common `cells` of the three largest tiles in hex, and their `share`.

    Raises:
        InputError: If a file cannot be read, or an argument is not valid.

    Example:
        >>> tables = td2048.inspect(td2048.train(pattern="2x4", episodes=100), games=20)
        >>> tables["tuples"]["tuple"].tolist()
        ['0123', '4567']
    """
    given: dict[str, Any] = {
        "games": games,
        "depth": depth,
        "seed": seed,
        "player": player,
        "idea": idea,
        "symmetric": symmetric,
    }
    given |= {"downgrade": downgrade, "downgrade_repeat": downgrade_repeat, "cutoff": cutoff}
    given |= {
        "mode": mode,
        "stages": stages,
        "final_board": final_board,
        "four_probability": four_probability,
    }
    players = open_players([run] if isinstance(run, str | os.PathLike) else list(run), given)
    inspection = inspection_of(players, Display(in_background=True), Path(out) if out else None, force)
    if out:
        inspection.write(Path(out), force)
    return inspection.frames


def open_players(paths: Sequence[Place], given: Given, are_flags: bool = False) -> dict[str, StoredPlayer]:
    """Check some stored networks, and name each. An argument goes only to those that need it, if any does."""
    networks = list({network.path.resolve(): network for network in map(StoredNetwork, paths)}.values())
    if not networks:
        raise InputError("there is nothing to inspect: give a run or a weight file")
    if len({network.architecture.board for network in networks}) > 1:
        raise InputError("these networks play on different boards, so they cannot be shown side by side")
    any_foreign = not all(network.is_ours for network in networks)
    any_needs_idea = any(network.architecture.needs_idea for network in networks)

    players = {}
    for name, network in zip(_names(networks), networks, strict=True):
        for_others = [*UNSTORED_KEYS, "symmetric"] if network.is_ours and any_foreign else []
        if any_needs_idea and not network.architecture.needs_idea:
            for_others.append("idea")
        players[name] = open_player(
            network.path, {**given, **dict.fromkeys(for_others), "starts": 0}, are_flags
        )
        players[name].require_code()
    return players


def _names(networks: Sequence[StoredNetwork]) -> list[str]:
    """Runs are told apart by the keys that vary among them, and files by their names."""
    records = {network: network.record for network in networks if network.record and network.is_final}
    grid = Grid([record.run.keys for record in records.values()])
    configuration_of = dict(zip(records, grid.of_runs, strict=True))
    names = []
    for network in networks:
        if network not in records:
            names.append(network.path.name)
        elif grid.differing:
            names.append(labels.label(grid.keys_of_run(configuration_of[network], records[network].run.seed)))
        else:
            run = records[network].run
            name = shown_name(readable_part(network.path.resolve().parent.name), run)
            name = labels.recipe_label(run.keys) or name
            names.append(name if len(name) <= _LONGEST_NAME else run.pattern.name)
    uses = Counter(names)
    paths = [str(network.path) for network in networks]
    ends = telling_names(paths)
    return [name if uses[name] == 1 else ends[path] for name, path in zip(names, paths, strict=True)]


def inspection_of(
    players: Mapping[str, StoredPlayer], display: Display, out: Path | None, force: bool
) -> "Inspection":
    """Play the games of each player, with only one network in memory at a time. The page will go to `out`."""
    from td2048.analysis.inspection.page import Inspection, files_in

    if out:
        require_replaceable(files_in(out), force)
    tallies = {}
    for name, player in players.items():
        with display.showing({display.local_run: name}):
            tallies[name] = _tally(player, display)
    return Inspection(tallies)


def _tally(player: StoredPlayer, display: Display) -> Tally:
    from td2048.ideas.hooks import player_hook
    from td2048.playing.counting import tally_of

    tables, settings = player.network.load(), player.settings
    started = time.monotonic()

    def show(tally: Tally) -> None:
        seconds_left = (time.monotonic() - started) * (settings.games / tally.games - 1)
        display.progress(
            Progress("testing", tally.games, tally.score_total / tally.games, seconds_left=seconds_left)
        )

    return tally_of(tables, settings, player.seed, usable_cores(), show, player_hook(player.code, tables))
