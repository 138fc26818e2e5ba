import functools
import itertools

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import SMALL, UNSYMMETRIC, random_twins

from td2048.engine.players import Player
from td2048.engine.search import Search
from td2048.engine.teams import Team

# Few empty cells keep brute force quick, and put dead boards within reach.
crowded = st.permutations([0, 2, 2, 4, 4, 8, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 32768]).map(tuple)


def twins(mode, **shape):
    return random_twins(
        UNSYMMETRIC if mode == "q" else SMALL, low=-60, mode=mode, symmetric=mode != "q", **shape
    )


def move_values(player, board):
    rated = zip(reference.MOVES, player.evaluate(reference.pack(board))[1], strict=True)
    return {move: q for move, q in rated if q is not None}


@pytest.mark.parametrize("mode", ["afterstate", "state", "q"])
@pytest.mark.parametrize("depth", [1, 2, 3])
@settings(max_examples=8)
@given(board=crowded)
def test_search_matches_brute_force(mode, depth, board):
    tables, twin = twins(mode)
    found = move_values(Player(tables, search=Search(depth)), board)
    assert found == pytest.approx(twin.move_values(board, depth), rel=1e-5, abs=1e-3)


def test_a_search_stays_in_the_stage_of_its_root():
    tables, twin = twins("afterstate", stages=(64,))
    board = (32, 16, 16, 2, 4, 8, 2, 4, 8, 2, 4, 8, 2, 4, 8, 0)
    assert move_values(Player(tables, search=Search(3)), board) == pytest.approx(
        twin.move_values(board, 3), rel=1e-5
    )


def test_a_search_with_more_leaves_than_it_can_list_agrees_with_its_parts():
    tables, twin = twins("afterstate")
    shallow = Player(tables, search=Search(3))

    @functools.cache
    def best(board, _):
        moves = twin.moves(board)
        return max(max(q, moves[move][1]) + 1 for move, q in move_values(shallow, board).items())

    board = (0, 0, 8, 0, 32, 0, 0, 0, 0, 16, 0, 64, 128, 0, 256, 0)
    parts = {move: r + twin.over_spawns(after, best) for move, (after, r) in twin.moves(board).items()}
    assert move_values(Player(tables, search=Search(4)), board) == pytest.approx(parts, rel=1e-6)


def test_what_the_transposition_table_holds_changes_nothing():
    tables, _ = twins("afterstate", stages=(64,))
    team = Team(tables, search=Search(3))
    team.play(0, 0, np.zeros(1, "f4"))
    used = team.players[0]
    for board in used.last_game()["state"].tolist()[::5]:
        assert used.evaluate(board) == Player(tables, search=Search(3)).evaluate(board)


@pytest.mark.parametrize("depth", [1, 2])
def test_the_number_of_threads_changes_nothing(depth):
    tables, _ = twins("state")
    one, three = (
        Team(tables, search=Search(depth), threads=n).play(3, 0, np.zeros(20, "f4")) for n in (1, 3)
    )
    assert len(one) == 20
    assert one.tolist() == three.tolist()


@pytest.mark.parametrize("mode", ["afterstate", "state", "q"])
def test_depth_1_through_the_search_is_greedy(mode):
    """The game loop rates its moves by itself, while `Player.rate` always goes through the search."""
    team = Team(twins(mode)[0])
    team.play(0, 0, np.zeros(1, "f4"))
    (player,) = team.players
    boards = player.last_game()["state"].tolist()
    assert len(boards) > 20
    for board, following in itertools.pairwise(boards):
        after = reference.unpack(player.moves(board)[player.evaluate(board)[0]][0])
        assert sum(a != b for a, b in zip(after, reference.unpack(following), strict=True)) == 1  # The spawn.


def test_games_with_downgrading_match_the_reference():
    tables, twin = twins("afterstate", stages=(64,))
    games = Team(tables, search=Search(downgrade=32)).play(0, 0, np.zeros(5, "f4")).tolist()
    assert games == [twin.episode(0, game, downgrade_from=32) for game in range(5)]
    assert games != Team(tables).play(0, 0, np.zeros(5, "f4")).tolist()


def test_a_search_can_be_abandoned_in_mid_game():
    team = Team(twins("afterstate")[0], search=Search(6))
    assert len(team.play(0, 0, np.zeros(2, "f4"), should_stop=lambda: True)) == 0
    assert team.players[0].trajectories["length"][0, 0] == 0  # A game that ends leaves its length there.
