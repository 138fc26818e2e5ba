"""Test games, which leave the weights as they are. The number of threads never changes their results."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from td2048.config.keys import Evaluation
from td2048.display.progress import Monitor, Progress, StoppedError
from td2048.engine.network.tables import Tables
from td2048.engine.network.tuples import winning_tile
from td2048.engine.players import Results
from td2048.engine.search import Search
from td2048.engine.structs import RESULT
from td2048.engine.teams import Team
from td2048.ideas.hooks import player_hook
from td2048.ideas.idea_file import Idea
from td2048.storage.block_summaries import BLOCK, summary_of

_CHUNK_GAMES = {1: 250, 2: 20}  # For each thread, by the depth of the search.
_CHUNK_GAMES_OF_DEEPER_SEARCHES = 8


def team_for_tests(tables: Tables, settings: Evaluation, threads: int, player: Idea | None) -> Team:
    """The team that plays test games with these settings, or with a player of the user's own."""
    return Team(
        tables, search=settings.copy_into(Search), threads=threads, own_player=player_hook(player, tables)
    )


def play_tests(
    tables: Tables,
    settings: Evaluation,
    seed: int,
    threads: int,
    monitor: Monitor,
    first: int = 0,
    player: Idea | None = None,
) -> Iterator[tuple[Results, float]]:
    """Play the test games from number `first` on. Yield them in chunks, each with the seconds that it took."""
    team = team_for_tests(tables, settings, threads, player)
    chunk_games = threads * _CHUNK_GAMES.get(0 if player else settings.depth, _CHUNK_GAMES_OF_DEEPER_SEARCHES)
    played = first
    total_seconds = 0.0
    latest = np.zeros(0, RESULT)
    monitor.progress(Progress("testing", played))
    while played < settings.games:
        if monitor.should_stop():
            raise StoppedError
        started = time.perf_counter()
        no_learning = np.zeros(min(chunk_games, settings.games - played), np.float32)
        games = team.play(seed, played, no_learning, should_stop=monitor.should_stop)
        seconds = time.perf_counter() - started
        if not len(games):
            continue
        yield games, seconds

        played += len(games)
        total_seconds += seconds
        latest = np.concatenate([latest, games])[-BLOCK:]
        summary = summary_of(latest)
        monitor.progress(
            Progress(
                "testing",
                games=played,
                mean_score=summary["mean_score"],
                win_rate=summary[f"win_{winning_tile(tables.architecture.board)}"],
                moves_per_second=games["moves"].sum() / seconds,
                seconds_left=(settings.games - played) * total_seconds / (played - first),
            )
        )


def annotated_game(
    tables: Tables, settings: Evaluation, seed: int, number: int, own_player: Idea | None = None
) -> list[dict[str, Any]]:
    """One test game, for a replay: each board in hex, the score so far, the move values, and the move made."""
    team = team_for_tests(tables, settings, 1, own_player)
    team.play(seed, number, np.zeros(1, np.float32))
    (player,) = team.players
    *played, (final_board, _) = player.last_game()[["state", "move"]].tolist()
    steps = []
    score = 0
    for board, move in played:
        rounded = [None if q is None else round(q, 1) for q in player.evaluate(board)[1]]
        steps.append({"board": f"{board:016x}", "score": score, "values": rounded, "move": move})
        _, points = player.moves(board)[move]
        score += points
    return [*steps, {"board": f"{final_board:016x}", "score": score, "values": [None] * 4, "move": None}]
