"""Test games, which leave the weights as they are. The number of threads never changes their results."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from td2048.config.keys import Evaluation
from td2048.config.measures import from_start
from td2048.display.progress import Monitor, Progress, StoppedError
from td2048.engine.late_boards import Collector
from td2048.engine.network.tables import Tables
from td2048.engine.network.tuples import winning_tile
from td2048.engine.players import Results
from td2048.engine.search import Search
from td2048.engine.structs import NO_BOARDS, RESULT
from td2048.engine.teams import Team
from td2048.ideas.hooks import player_hook
from td2048.ideas.idea_file import Idea
from td2048.storage.block_summaries import BLOCK, summary_of

_CHUNK_GAMES = {1: 250, 2: 20}  # For each thread, by the depth of the search.
_CHUNK_GAMES_OF_DEEPER_SEARCHES = 8


def team_for_tests(
    tables: Tables, settings: Evaluation, seed: int, threads: int, player: Idea | None, monitor: Monitor
) -> Team:
    """The team that plays test games with these settings, or with a player of the user's own."""
    search, starts, tried = settings.copy_into(Search), NO_BOARDS, 0
    if settings.starts:
        collector = Collector(tables, search, settings.starts, seed, threads)
        while len(starts) < settings.games:
            if monitor.should_stop():
                raise StoppedError
            starts, games, _ = collector.more(starts, tried, settings.games)
            tried += games
            monitor.progress(Progress("collecting", len(starts)))
    return Team(tables, search=search, threads=threads, own_player=player_hook(player, tables), starts=starts)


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
    team = team_for_tests(tables, settings, seed, threads, player, monitor)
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
                "testing" + from_start(settings.starts),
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
    team = team_for_tests(tables, replace(settings, games=number + 1), seed, 1, own_player, Monitor())
    (result,) = team.play(seed, number, np.zeros(1, np.float32))
    (player,) = team.players
    *played, (final_board, _) = player.last_game()[["state", "move"]].tolist()
    steps = []
    score = (
        int(result["score"]) - sum(player.moves(board)[move][1] for board, move in played)
        if settings.starts
        else 0
    )
    for board, move in played:
        rounded = [None if q is None else round(q, 1) for q in player.evaluate(board)[1]]
        steps.append({"board": f"{board:016x}", "score": score, "values": rounded, "move": move})
        _, points = player.moves(board)[move]
        score += points
    return [*steps, {"board": f"{final_board:016x}", "score": score, "values": [None] * 4, "move": None}]
