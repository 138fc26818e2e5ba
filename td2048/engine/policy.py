"""The greedy policy: the value of each of a board's four moves, and the choice among them.

A move's value q is its reward plus what the network expects after it. It is computed in two halves.
`prepare_moves` slides the board and starts to fetch the weights from memory, and `evaluate_moves` adds them
up. Fetching is the slow part, so the caller does other work between the two.
"""

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64
from numpy.typing import NDArray

from td2048.engine.board import reaches
from td2048.engine.machine import vectors
from td2048.engine.machine.jit import compiled, llvm_inline, numba_inline
from td2048.engine.machine.scalars import call_hook, count_ones, lowest_set_bit
from td2048.engine.machine.vector_moves import count_empty, load_afterstates, slide_all
from td2048.engine.machine.vectors import Vector
from td2048.engine.network.expectation import expected_by_enumeration, expected_by_table, may_end_game
from td2048.engine.network.values import banks_per_stage, locate_four, located_values_of_four, value
from td2048.engine.rng import WHETHER_TO_EXPLORE, WHICH_MOVE, side_random
from td2048.engine.structs import CHOOSE_HOOK, FEATURE_HOOK, REWARD_HOOK, STATE, Q


@llvm_inline
def is_legal(candidates: np.record, move: int) -> bool:
    """Whether the move changes the board."""
    return bool((candidates.legal >> move) & 1)


@llvm_inline
def _slide(net: np.record, board: u64, candidates: np.record) -> Vector:
    candidates.board = board
    return slide_all(vectors.spread_fourfold(board), net.turns, candidates)


@compiled
def _add_corner_bonus(net: np.record, candidates: np.record) -> None:
    for move in range(4):
        afterstate = candidates.afterstates[move]
        corners, in_a_corner = net.corner_cells, u64(0)  # The largest exponent there.
        while corners:
            in_a_corner = max(in_a_corner, afterstate >> lowest_set_bit(corners) & u64(0xF))
            corners &= corners - u64(1)
        if is_legal(candidates, move) and not reaches(afterstate, u64(2) << in_a_corner):
            candidates.rewards[move] += net.corner_bonus


@llvm_inline
def _set_rewards(net: np.record, candidates: np.record) -> None:
    """The rewards are the game's points, unless an idea has a reward of its own. A corner bonus comes on top."""
    vectors.store(candidates.rewards, 0, vectors.load_four(candidates.points, 0))
    if net.hooks[REWARD_HOOK]:
        for move in range(4):
            if is_legal(candidates, move):
                net.hook_board = candidates.afterstates[move]
                net.hook_points = candidates.points[move]
                call_hook(net.hooks[REWARD_HOOK], net)
                candidates.rewards[move] = net.hook_value
    if net.corner_bonus:
        _add_corner_bonus(net, candidates)


@compiled
def find_moves(net: np.record, board: u64, candidates: np.record) -> bool:
    """Fill in the afterstates and rewards of a board's four moves, and return whether any is legal."""
    _slide(net, board, candidates)
    _set_rewards(net, candidates)
    return candidates.legal != 0


@llvm_inline
def _needs_one_move_at_a_time(net: np.record, stage: int) -> bool:
    """Whether this network cannot evaluate all four moves as one vector."""
    inherits_weights = net.promotes and stage
    tries_every_spawn = net.mode == STATE and not net.paired
    return bool(inherits_weights or tries_every_spawn or net.hooks[FEATURE_HOOK])


@numba_inline
def _prefetch_weights(net: np.record, afterstates: Vector, stage: int, candidates: np.record) -> None:
    candidates.stage = stage
    if not _needs_one_move_at_a_time(net, stage):
        boards = vectors.spread_fourfold(candidates.board) if net.mode == Q else afterstates
        locate_four(net, boards, stage * banks_per_stage(net), candidates)
    if net.paired:
        missing_cells = 16 - np.int64(count_ones(net.cell_mask))  # A smaller board leaves them at zero.
        vectors.store(candidates.empty_counts, 0, count_empty(afterstates) - f32(missing_cells))


@llvm_inline
def prepare_moves(net: np.record, board: u64, stage: int, candidates: np.record) -> None:
    """Do what `find_moves` does, and also prefetch the weights that `evaluate_moves` will read."""
    _prefetch_weights(net, _slide(net, board, candidates), stage, candidates)
    _set_rewards(net, candidates)


@compiled
def prepare_afterstates(
    net: np.record, afterstates: NDArray[u64], start: int, stage: int, candidates: np.record
) -> None:
    """Prepare the four `afterstates` from `start` on, so that `evaluate_moves` gives their values."""
    _prefetch_weights(net, load_afterstates(afterstates, start, candidates), stage, candidates)


@compiled
def _evaluate_one_at_a_time(net: np.record, candidates: np.record) -> None:
    stage = candidates.stage
    for move in range(4):
        if not is_legal(candidates, move):
            continue
        if net.mode == Q:
            candidates.values[move] = value(net, candidates.board, 4 * stage + move)
        elif net.mode == STATE:
            candidates.values[move] = expected_by_enumeration(net, candidates.afterstates[move], stage)
        else:
            candidates.values[move] = value(net, candidates.afterstates[move], stage)


@compiled
def _zero_final_boards(net: np.record, candidates: np.record) -> bool:
    """The expectation table knows no final boards, so value again each move that may lead to one. Say if any does."""
    has_changed = False
    for move in range(4):
        if candidates.empty_counts[move] == 1 and is_legal(candidates, move):
            afterstate = candidates.afterstates[move]
            if may_end_game(net, afterstate):
                candidates.values[move] = expected_by_enumeration(net, afterstate, candidates.stage)
                has_changed = True
    return has_changed


@llvm_inline
def evaluate_moves(net: np.record, candidates: np.record) -> None:
    """Fill in the value q of each move that `prepare_moves` found. That of an illegal move means nothing.

    For a move from state s with reward r and afterstate a, q is:

        afterstate mode     r + gamma V(a)
        state mode          r + gamma times the mean of V(a with a new tile), over all spawns
        q mode              Q(s, move)
    """
    if _needs_one_move_at_a_time(net, candidates.stage):
        _evaluate_one_at_a_time(net, candidates)
        values = vectors.load_four(candidates.values, 0)
    elif net.paired:
        values = expected_by_table(net, candidates.stage, candidates)
        if net.zeroes_final:
            vectors.store(candidates.values, 0, values)
            if _zero_final_boards(net, candidates):
                values = vectors.load_four(candidates.values, 0)
    else:
        values = located_values_of_four(net, candidates.stage * banks_per_stage(net), candidates)
    vectors.store(candidates.values, 0, values)
    q = values if net.mode == Q else vectors.load_four(candidates.rewards, 0) + values * net.gamma
    vectors.store(candidates.q, 0, q)


# Only the game loop has those two inlined. Each further copy would take seconds to compile.
@compiled
def call_prepare_moves(net: np.record, board: u64, stage: int, candidates: np.record) -> None:
    """`prepare_moves` as an ordinary call."""
    prepare_moves(net, board, stage, candidates)


@compiled
def call_evaluate_moves(net: np.record, candidates: np.record) -> None:
    """`evaluate_moves` as an ordinary call."""
    evaluate_moves(net, candidates)


@llvm_inline
def best_move(candidates: np.record) -> int:
    """The legal move with the largest q. A tie goes to the first of up, right, down, left."""
    return vectors.first_largest(vectors.load_four(candidates.q, 0), candidates.legal)


@compiled
def move_of_hook(net: np.record, hook: int, game: np.record, candidates: np.record) -> int:
    """The move that an idea's `choose`, or a player's `play`, picks. If that fails it is any legal one."""
    net.hook_board = game.board
    net.hook_legal = candidates.legal
    net.hook_episode = game.episode
    net.hook_t = game.length
    call_hook(net.hooks[hook], net)
    return int(np.int64(lowest_set_bit(u64(candidates.legal)))) if net.failed_hook else net.hook_move


@compiled
def exploring_move(net: np.record, rule: np.record, game: np.record, candidates: np.record) -> int:
    """A training move: the one that an idea chooses, or else the epsilon-greedy one."""
    if net.hooks[CHOOSE_HOOK]:
        for move in range(4):
            net.hook_q[move] = candidates.q[move] if is_legal(candidates, move) else -np.inf
        net.hook_random = side_random(game, WHICH_MOVE)
        return move_of_hook(net, CHOOSE_HOOK, game, candidates)
    if side_random(game, WHETHER_TO_EXPLORE) >= rule.epsilon:
        return best_move(candidates)
    legal = u64(candidates.legal)
    moves_to_skip = int(side_random(game, WHICH_MOVE) * count_ones(legal))
    for _ in range(moves_to_skip):
        legal &= legal - u64(1)  # Clears the lowest bit.
    return int(np.int64(lowest_set_bit(legal)))
