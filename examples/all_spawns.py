# python run.py -m idea=null,examples/all_spawns.py pattern=5x4 episodes=5k seeds=auto baseline=idea=null
"""A target without the luck of the spawn: the mean, over all new tiles, of the value of the best move after it."""


def target(r, v_next, g_next, *, board, net):
    state = board.copy()  # In afterstate mode, `board` is the afterstate.
    total, empty_cells = 0.0, 0
    for cell in range(len(board)):
        if board[cell] == 0:
            empty_cells += 1
            for exponent, probability in ((1, 0.9), (2, 0.1)):
                state[cell] = exponent
                # If the game is over, every move has the value -inf, and nothing more is to come.
                total += probability * max(net.move_values(state, 1).max(), 0.0)
            state[cell] = 0
    return total / empty_cells
