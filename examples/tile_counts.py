# python run.py -m idea=null,examples/tile_counts.py pattern=5x4 episodes=5k 'seed=range(5)'
"""Features that see the whole board, which no tuple does: how many tiles of some kinds it holds."""

import td2048


def count(board, exponent):
    found = 0
    for cell in board:
        found += cell == exponent
    return found


@td2048.feature(size=17)
def empty_cells(board):
    return count(board, 0)


@td2048.feature(size=3**6)
def large_tiles(board):
    """None, one, or more of each tile from 512 to 16384, as the digits of a number in base 3."""
    index = 0
    for exponent in range(9, 15):
        index = 3 * index + min(count(board, exponent), 2)
    return index
