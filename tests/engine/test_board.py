import numba
import numpy as np
import pytest
import reference
from hypothesis import given
from networks import SMALL, boards

import td2048
from td2048.engine import board as bitboard
from td2048.engine.architecture import Architecture
from td2048.engine.machine import lanes, sliding
from td2048.engine.players import Team
from td2048.engine.records import OPTIONS
from td2048.engine.rules import Rule
from td2048.engine.tables import Tables


@numba.njit
def slide_many(packed, options):
    for n in range(len(packed)):
        sliding.slide_all(lanes.spread_fourfold(packed[n]), options[n])


@numba.njit
def spawn_and_downgrade(board, random, threshold):
    return bitboard.spawn(board, random, np.uint64(round(0.1 * 2**32))), bitboard.downgrade(board, threshold)


def assert_moves_match(cases):
    options = np.zeros(len(cases), OPTIONS)
    slide_many(np.array(list(map(reference.pack, cases)), "u8"), options)
    found = zip(cases, *(options[name].tolist() for name in ("afters", "rewards", "legal")), strict=True)
    for board, afters, rewards, legal in found:
        for n, move in enumerate(reference.MOVES):
            after, reward = reference.slide(board, move) or (board, None)
            assert afters[n] == reference.pack([min(tile, 32768) for tile in after])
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
        ([[2] * 4] * 3, "up", "4x4"),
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
    tables = Tables(Architecture(SMALL, stages=(16384,)))
    tables.carousel[1, :2] = 1, reference.pack(tiles)
    team = Team(tables, Rule(carousel=True))
    team.play(0, 0, np.zeros(1, "f4"))
    game = team.players[0]._game
    assert (game["length"], game["score"], game["top_tile"]) == (length, 65536 * length, 65536)
