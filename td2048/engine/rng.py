"""Random numbers, from the generator SplitMix64.

Each game starts its generator afresh from the run's seed, the game's number, and whether it is a training
or a test game. So a game's spawns do not depend on which games were played before it, or on which thread.
"""

import numpy as np
from numpy import uint64 as u64

from td2048.engine.machine.jit import llvm_inline

TRAINING, TESTING = 0, 1  # The two streams of games.
WHETHER_TO_EXPLORE, WHICH_MOVE, WHETHER_LATE, WHICH_BOARD = range(1, 5)  # The purposes of `side_random`.

_INCREMENT = u64(0x9E37_79B9_7F4A_7C15)


@llvm_inline
def _mix(bits: u64) -> u64:
    bits = (bits ^ (bits >> u64(30))) * u64(0xBF58_476D_1CE4_E5B9)
    bits = (bits ^ (bits >> u64(27))) * u64(0x94D0_49BB_1331_11EB)
    return bits ^ (bits >> u64(31))


@llvm_inline
def seed_game(game: np.record, seed: int, stream: int, number: int) -> None:
    """Start the generator of the game with this number in the stream TRAINING or TESTING."""
    game.random = _mix(_mix(_mix(u64(seed) + _INCREMENT) + u64(stream)) + u64(number))


@llvm_inline
def random_bits(game: np.record) -> u64:
    """The game's next 64 random bits."""
    game.random += _INCREMENT
    return _mix(game.random)


@llvm_inline
def random_fraction(game: np.record) -> float:
    """The next random number in [0, 1)."""
    return np.int64(random_bits(game) >> u64(11)) / 2**53


@llvm_inline
def branch_off(game: np.record, label: u64) -> None:
    """Turn a generator into another, which is independent of it and of those with other labels."""
    game.random = _mix(game.random + _mix(label + _INCREMENT))


@llvm_inline
def side_random(game: np.record, purpose: int) -> float:
    """A random number in [0, 1) for the current move and this purpose.

    It does not advance the generator, so the game's spawns are what they would have been without it.
    """
    bits = _mix(_mix(game.random) + u64(purpose))
    return np.int64(bits >> u64(11)) / 2**53
