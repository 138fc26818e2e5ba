import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import assert_same_weights, random_twins, table

from td2048.config import tuple_notation
from td2048.engine import teams
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.layout import chunk_lengths
from td2048.engine.network.mirrors import foldable_tables
from td2048.engine.network.tables import Tables
from td2048.engine.rules import Rule
from td2048.engine.teams import Team

LARGE = tuple_notation.tuples("45689a 01234567:2-8 456789ab@2-8 01245689a:4-8 012345")


@pytest.mark.parametrize("coherent", [False, True])
def test_tuples_that_mirror_onto_themselves_match_the_reference(coherent):
    """Play skips their repeated reads while the tables are as symmetric as training leaves them."""
    tuples = ((0, 1, 2, 3), (0, 1, 4), (5, 6, 9, 10), (1, 2, 7))
    tables, twin = Tables(Architecture(tuples)), reference.Learner(tuples)
    if coherent:
        tables.start_tc()
        twin.coherent = True
    results = Team(tables, Rule()).play(0, 0, np.full(6, 0.004, "f4"))
    assert results.tolist() == [twin.episode(0, game, 0.004) for game in range(6)]
    assert_same_weights(tables, twin)
    assert foldable_tables(tables) == [0, 1, 2]
    assert not foldable_tables(random_twins(tuples)[0])


def trained(tuples, games=20):
    tables = Tables(Architecture(tuples, stages=(256,)))
    tables.start_tc()
    return tables, Team(tables, Rule()).play(0, 0, np.full(games, 0.02, "f4")).tolist()


def test_large_and_ranged_tuples_fold_and_that_changes_no_game(monkeypatch):
    tables, games = trained(LARGE)
    assert foldable_tables(tables) == [0, 1, 2, 3]
    monkeypatch.setattr(teams, "foldable_tables", lambda _: [])
    assert trained(LARGE)[1] == games


@settings(max_examples=40)
@given(
    written=st.sampled_from(["0123", "569a", "01248", "01234567:2-4", "456789ab@2-8", "0123:2-1024"]),
    plane=st.sampled_from(["weights", "signed", "absolute"]),
    bank=st.integers(0, 1),
    where=st.floats(0, 1, exclude_max=True),
)
def test_one_entry_that_differs_from_its_mirror_is_found(written, plane, bank, where):
    tuples = tuple_notation.tuples(written)
    tables, (cells,) = trained(tuples, 2)[0], tuples
    entries = table(tables, plane, bank, 0)
    entries[int(where * len(entries))] += 1000
    tables.write(plane, bank, 0, np.split(entries, np.cumsum(chunk_lengths(cells))[:-1]))
    cube = entries.reshape((getattr(cells, "symbols", 16),) * len(cells), order="F")
    orders = [list(map(tuple(cells).index, image)) for image in tables.layout.self_images(0)]
    assert foldable_tables(tables) == [0] * all(
        np.array_equal(cube, cube.transpose(order)) for order in orders
    )
