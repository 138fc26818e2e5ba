"""Grids and samples for tests of `deciding`, which need no training."""

from runs import run_of

from td2048.deciding.configurations import Grid
from td2048.deciding.samples import Sample


def grid_of(cells):
    return Grid([run_of(cell).keys for cell in cells])


def sample(score, **fields):
    """It has so many games that they add no luck."""
    return Sample({"mean_score": float(score)}, 0.0, 10**9, **fields)


def by_seed(scores, is_paired=False):
    return [[sample(score, seed=n, networks=(str(n),) * is_paired)] for n, score in enumerate(scores)]
