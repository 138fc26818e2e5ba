import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from networks import SMALL, boards, random_twins, table, tuple_sets

from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Tables
from td2048.engine.players import Player
from td2048.engine.rules import Rule
from td2048.engine.teams import Team


def assert_move_values_match(tables, twin, board):
    rated = dict(zip(reference.MOVES, Player(tables).evaluate(reference.pack(board))[1], strict=True))
    assert {move: q for move, q in rated.items() if q is not None} == pytest.approx(
        twin.move_values(board), rel=1e-5
    )


@given(tuple_sets, st.booleans(), boards)
def test_any_tuple_set_reads_like_the_reference(tuples, symmetric, board):
    tables, twin = random_twins(tuples, symmetric=symmetric)
    assert tables.value(reference.pack(board)) == twin.value(board, 0)


@pytest.mark.parametrize("cells", [(3, 15, 5, 0, 9), (10, 4, 5, 6, 8, 9)])
def test_long_tuples_use_the_standard_index_order(cells):
    tables, twin = random_twins((cells,))
    for bits in np.random.default_rng(0).integers(2**64, size=50, dtype="u8").tolist():
        assert tables.value(bits) == twin.value(reference.unpack(bits), 0)


def test_seven_cell_tuples_learn_like_the_reference():
    tuples = ((0, 1, 2, 3, 4, 5, 15), (6, 7))
    tables, twin = Tables(Architecture(tuples)), reference.Learner(tuples)
    results = Team(tables, Rule()).play(0, 0, np.full(2, 0.01, "f4"))
    assert results.tolist() == [twin.episode(0, game, 0.01) for game in range(2)]
    expected = {
        index: weight for (_, number, index), weight in twin.weights.items() if number == 0 and weight
    }
    found = {
        65536 * n + index: chunk[index]
        for n, chunk in enumerate(tables.read("weights", 0, 0))
        for index in np.flatnonzero(chunk != 0)
    }
    assert found == expected


@given(boards)
def test_all_eight_images_of_a_board_have_exactly_one_value(board):
    tables, _ = random_twins(SMALL)
    images = ([board[cell] for cell in image] for image in reference.symmetries(range(16)))
    assert len({tables.value(reference.pack(image)) for image in images}) == 1


@given(
    tuple_sets,
    st.booleans(),
    boards.filter(lambda board: board.count(32768) < 2),
    st.sampled_from([0.1, 0.2]),
)
def test_the_expectation_table_matches_enumeration(tuples, symmetric, board, four):
    tables, twin = random_twins(tuples, symmetric=symmetric, mode="state", four_probability=four)
    assert_move_values_match(tables, twin, board)


@pytest.mark.parametrize("coherent", [False, True])
def test_training_keeps_the_expectation_table_true(coherent):
    tuples = ((0, 1, 2, 3, 4), (5, 6, 9, 10), (1,))
    tables = Tables(Architecture(tuples, mode="state"))
    if coherent:
        tables.start_tc()
    Team(tables, Rule()).play(0, 0, np.full(300, 0.004, "f4"))
    kept = [table(tables, "gains", 0, number) for number in range(3)]
    tables.rebuild_expectation_table()
    for number in range(3):
        assert np.abs(kept[number]).max() > 1
        assert np.abs(kept[number] - table(tables, "gains", 0, number)).max() < 0.05


def test_only_legal_moves_compete_when_all_values_are_negative():
    player = Player(Tables(Architecture(SMALL), v_init=-2400))
    assert player.evaluate(reference.pack([2, 4, 8, 16])) == (2, [None, None, -2400, None])


def test_ties_go_to_the_first_of_up_right_down_left():
    player = Player(Tables(Architecture(SMALL)))
    assert player.evaluate(reference.pack([0] * 5 + [2]))[0] == 0
    assert player.evaluate(reference.pack([0, 2]))[0] == 1
    assert player.evaluate(reference.pack([0, 0, 0, 2]))[0] == 2
