import functools

import numba
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from networks import SMALL, boards

import td2048
from td2048.engine import board as bitboard
from td2048.engine.machine import vector_moves, vectors
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Tables
from td2048.engine.players import Player
from td2048.engine.structs import CANDIDATES, RESULT

TABLES = Tables(Architecture(SMALL))
NET = TABLES.net_struct()


@numba.njit
def slide_many(net, packed, candidates, found):
    for n in range(len(packed)):
        vector_moves.slide_all(vectors.spread_fourfold(packed[n]), net.turns, candidates)
        found[n, 8] = candidates.legal
        for move in range(4):
            found[n, move], found[n, 4 + move] = candidates.afterstates[move], candidates.points[move]


@numba.njit
def _spawn_and_downgrade(net, board, random, threshold):
    return bitboard.spawn(net, board, random), bitboard.downgrade(board, threshold, 0, 0)


@numba.njit
def downgrade_again_and_upgrade(board, threshold, least_gap):
    return bitboard.downgrade(board, threshold, least_gap, 1), bitboard.upgrade(board)


spawn_and_downgrade = functools.partial(_spawn_and_downgrade, NET)


def assert_moves_match(cases):
    found = np.zeros((len(cases), 9), "u8")
    slide_many(NET, np.array(list(map(reference.pack, cases)), "u8"), np.zeros(1, CANDIDATES)[0], found)
    for board, row in zip(cases, found.tolist(), strict=True):
        afterstates, rewards, legal = row[:4], row[4:8], row[8]
        for n, move in enumerate(reference.MOVES):
            after, reward = reference.slide(board, move) or (board, None)
            assert afterstates[n] == reference.pack([min(tile, 32768) for tile in after])
            assert (rewards[n] if legal >> n & 1 else None) == reward


def test_all_65536_rows_match_the_reference_as_rows_and_as_columns():
    rows = [reference.unpack(row)[:4] for row in range(65536)]
    stacked = [sum(rows[start::16384], ()) for start in range(16384)]
    assert_moves_match(stacked)
    assert_moves_match([tuple(board[4 * (cell % 4) + cell // 4] for cell in range(16)) for board in stacked])


@given(boards)
def test_any_board_slides_like_the_reference(board):
    assert_moves_match([board])
    for move in reference.MOVES:
        expected = reference.slide(board, move)
        expected = expected and (np.reshape(expected[0], (4, 4)).tolist(), expected[1])
        assert td2048.slide(np.reshape(board, (4, 4)), move) == expected


@pytest.mark.parametrize(
    ("row", "move", "slid", "reward"),
    [
        ([8, 8, 16, 0], "left", [16, 16, 0, 0], 16),
        ([2, 2, 4, 4], "right", [0, 0, 4, 8], 12),
        ([2, 2, 2, 0], "right", [0, 0, 2, 4], 4),
        ([32768, 32768, 0, 0], "left", [65536, 0, 0, 0], 65536),
    ],
)
def test_worked_rows(row, move, slid, reward):
    rest = [[0] * 4] * 3
    assert td2048.slide([row, *rest], move) == ([slid, *rest], reward)


@pytest.mark.parametrize(
    ("board", "move", "cause"),
    [
        ([[2] * 4] * 5, "up", "4x4"),
        ([[3] * 4] * 4, "up", "3 is not a tile"),
        ([[2] * 4] * 4, "north", "not a move"),
    ],
)
def test_slide_refuses_bad_input(board, move, cause):
    with pytest.raises(td2048.InputError, match=cause):
        td2048.slide(board, move)


@given(boards.filter(lambda board: 0 in board))
def test_spawn_and_downgrading_match_the_reference(board):
    for game in range(20):
        random = np.uint64(reference.Random(1, 0, game).draw())
        spawned, lowered = spawn_and_downgrade(np.uint64(reference.pack(board)), random, 16384)
        assert reference.unpack(spawned) == reference.Random(1, 0, game).spawn(board)
        assert reference.unpack(lowered) == reference.downgrade(board, 16384)


@given(boards, st.sampled_from([4, 64, 16384, 32768]), st.sampled_from([0, 4, 128, 4096]))
def test_repeated_downgrading_and_late_boards_match_the_reference(board, threshold, least_gap):
    lowered, raised = downgrade_again_and_upgrade(np.uint64(reference.pack(board)), threshold, least_gap)
    assert reference.unpack(lowered) == reference.downgrade(board, threshold, True, least_gap)
    assert raised == reference.pack(reference.upgrade(board) or [0])


@given(boards, st.integers(2, 4), st.integers(2, 4), st.sampled_from(reference.MOVES))
def test_any_size_of_board_slides_like_the_reference(board, rows, columns, move):
    expected = reference.slide(board[: rows * columns], move, (rows, columns))
    expected = expected and (np.reshape(expected[0], (rows, columns)).tolist(), expected[1])
    assert td2048.slide(np.reshape(board[: rows * columns], (rows, columns)), move) == expected


@pytest.mark.parametrize(("least_gap", "expected"), [(64, (256, 128, 64, 32)), (128, (512, 256, 128, 32))])
def test_a_gap_of_64_is_closed_only_if_that_is_large_enough(least_gap, expected):
    lowered, _ = downgrade_again_and_upgrade(np.uint64(reference.pack([512, 256, 128, 32])), 512, least_gap)
    assert reference.unpack(lowered)[:4] == expected


def test_a_worked_downgrade():
    board = np.uint64(reference.pack([32768, 16384, 4096, 2]))
    assert reference.unpack(spawn_and_downgrade(board, np.uint64(0), 32768)[1])[:4] == (16384, 8192, 4096, 2)


def test_spawns_are_uniform_and_a_tenth_are_fours():
    randoms = (np.uint64(reference.Random(0, 0, game).draw()) for game in range(32_000))
    spawned = np.array([reference.unpack(spawn_and_downgrade(np.uint64(0), bits, 4)[0]) for bits in randoms])
    assert np.count_nonzero(spawned, axis=0) == pytest.approx([2000] * 16, abs=4 * 2000**0.5)
    assert (spawned == 4).sum() == pytest.approx(3200, abs=4 * 3200**0.5)


@pytest.mark.parametrize(("tiles", "length"), [([32768, 32768, 0, 0], 1), ([16384] * 4, 2)])
def test_a_merge_of_two_32768s_ends_the_game_at_65536(tiles, length):
    player, results = Player(TABLES), np.zeros(1, RESULT)
    player._games[0]["board"] = reference.pack(tiles)  # As if the game had come this far.
    player._prepared[0] = seen_from(player, tiles)
    counters = np.array([1, 2**62, 0, 0])
    player.play(player.trajectories, counters, 0, 0, np.zeros(1, "f4"), results)
    assert results.tolist() == [(65536 * length, 65536, length, 0)]


def seen_from(player, tiles):
    player.evaluate(reference.pack(tiles))
    return player._levels[1]
