"""Random numbers: SplitMix64, started afresh for each game from (seed, stream, game number)."""

import numpy as np
from numpy import uint64 as u64

from td2048.engine.machine.jit import inlined

TRAINING, TESTING = 0, 1
WHETHER_TO_EXPLORE, WHICH_MOVE, WHETHER_LATE, WHICH_BOARD = range(1, 5)

_GOLDEN = u64(0x9E37_79B9_7F4A_7C15)


@inlined
def _mix(bits: u64) -> u64:
    bits = (bits ^ bits >> u64(30)) * u64(0xBF58_476D_1CE4_E5B9)
    bits = (bits ^ bits >> u64(27)) * u64(0x94D0_49BB_1331_11EB)
    return bits ^ bits >> u64(31)


@inlined
def seed_game(game: np.record, seed: int, stream: int, number: int) -> None:
    game.random = _mix(_mix(_mix(u64(seed) + _GOLDEN) + u64(stream)) + u64(number))


@inlined
def draw(game: np.record) -> u64:
    """The game's next 64 random bits."""
    game.random += _GOLDEN
    return _mix(game.random)


@inlined
def aside(game: np.record, purpose: int) -> float:
    """A number in [0, 1) for this move and purpose. It leaves the game's spawns as they would be without it."""
    return np.int64(_mix(_mix(game.random) + u64(purpose)) >> u64(11)) / 2**53
