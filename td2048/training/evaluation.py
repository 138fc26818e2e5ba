"""Test games on frozen weights. The number of threads never changes a result."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from td2048.config.keys import Evaluation
from td2048.engine.network.tables import Tables
from td2048.engine.network.tuples import winning_tile
from td2048.engine.players import Team
from td2048.engine.search import Search
from td2048.storage.game_log import BLOCK, Games, summarise
from td2048.training.progress import Monitor, Progress, StoppedError


def play_tests(
    tables: Tables, settings: Evaluation, seed: int, threads: int, monitor: Monitor, first: int = 0
) -> Iterator[tuple[Games, float]]:
    """Play the test games from number `first` on, and yield them in chunks, each with its seconds."""
    team = Team(tables, search=settings.fill(Search), threads=threads)
    chunk = threads * {1: 250, 2: 20}.get(settings.depth, 8)
    played, seconds, latest = first, 0.0, None
    monitor.progress(Progress("testing", played))
    while played < settings.games:
        if monitor.should_stop():
            raise StoppedError
        started, rates = time.perf_counter(), np.zeros(min(chunk, settings.games - played), np.float32)
        games = team.play(seed, played, rates, should_stop=monitor.should_stop)
        took = time.perf_counter() - started
        if not len(games):
            continue
        yield games, took
        played, seconds = played + len(games), seconds + took
        latest = games if latest is None else np.concatenate([latest, games])[-BLOCK:]
        summary, left = summarise(latest), (settings.games - played) * seconds / (played - first)
        figures = (
            summary["mean_score"],
            summary[f"win_{winning_tile(tables.architecture.board)}"],
            games["moves"].sum() / took,
            left,
        )
        monitor.progress(Progress("testing", played, played / settings.games, *figures))


def annotated_game(tables: Tables, settings: Evaluation, seed: int, number: int) -> list[dict[str, Any]]:
    """One test game: each board in hex, the score so far, the worths of the moves and the move made."""
    team = Team(tables, search=settings.fill(Search))
    team.play(seed, number, np.zeros(1, np.float32))
    player, steps, score = team.players[0], [], 0
    *played, final = player.last_game()
    for board in played:
        move, worths = player.evaluate(board)
        assert move is not None
        rounded = [None if worth is None else round(worth, 1) for worth in worths]
        steps.append({"board": f"{board:016x}", "score": score, "worths": rounded, "move": move})
        score += player.moves(board)[move][1]
    return [*steps, {"board": f"{final:016x}", "score": score, "worths": [None] * 4, "move": None}]
