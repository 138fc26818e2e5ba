"""Small networks for the engine's tests, each with its twin in the reference."""

import numpy as np
import reference
from hypothesis import strategies as st

from td2048.engine.network.architecture import Architecture
from td2048.engine.network.layout import chunk_lengths
from td2048.engine.network.tables import Tables

SMALL = ((0, 1, 2), (5, 4), (10,))
# Every pair of cells shares a read. With sparser tuples different moves often tie exactly, and
# rounding then decides one way for the expectation table and another way for enumeration.
ALL_PAIRS = ((6, 14, 2, 9), (15, 14, 1, 12), (3, 10, 12, 6), (14, 8, 11), (14, 4, 8))
UNSYMMETRIC = ((0, 1, 2), (4, 5), (15, 3), (8, 9, 12), (6,), (7, 11), (13, 14), (10, 9), (2, 6, 5))

boards = st.tuples(*[st.sampled_from([0, 0, 0, 2, 2, 4, *(2**n for n in range(1, 16))])] * 16)
tuple_sets = st.lists(
    st.lists(st.integers(0, 15), min_size=1, max_size=4, unique=True).map(tuple), min_size=1, max_size=10
).map(tuple)


def table(tables, plane, bank, number):
    return np.concatenate(list(tables.read(plane, bank, number)))


def random_twins(tuples, rule=None, low=0, **shape):
    """Random weights keep two moves from coming within rounding of each other."""
    tables, generator, starts = Tables(Architecture(tuples, **shape)), np.random.default_rng(0), {}
    for bank, number in tables.architecture.all_tables():
        if bank < tables.architecture.banks_per_stage or not shape.get("promotion"):
            size = len(tuples[number])
            starts[bank, number] = generator.uniform(low, 60, 16**size).astype("f4")
            tables.write(
                "weights", bank, number, starts[bank, number].reshape(len(chunk_lengths(16**size)), -1)
            )
    tables.rebuild_expectation_table()
    twin = reference.Learner(tuples, start=lambda b, n, index: starts[b, n][index], **shape, **(rule or {}))
    return tables, twin


def assert_same_weights(tables, twin):
    expected = twin.full_tables([16 ** len(cells) for cells in tables.architecture.tuples])
    for place in tables.architecture.all_tables():
        assert np.array_equal(np.concatenate(list(tables.effective_weights(*place))), expected[place])
