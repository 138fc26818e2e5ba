# python run.py -m eval.idea=null,examples/mcts.py eval.depth=3 eval.games=100 pattern=5x4 episodes=5k seeds=5
"""Monte Carlo tree search (UCT). In place of playing on at random, it asks the network about each new leaf."""

import math


def number_of(board):
    return sum([exponent << 4 * cell for cell, exponent in enumerate(board)])


def most_promising(totals, visits, exploration):
    spread = math.log(sum(visits))
    bounds = [
        totals[move] / visits[move] + exploration * math.sqrt(spread / visits[move]) for move in range(4)
    ]
    return bounds.index(max(bounds))


def play(board, net, tries=30, exploration=300.0):
    # A node is a state. The network's value of a move counts as its first visit.
    nodes, totals, visits = [number_of(board)], [net.move_values(board, 1)], [[1, 1, 1, 1]]
    for _ in range(tries):
        state, node, known = board, 0, len(nodes)
        path = []
        while node < known and totals[node].max() > -math.inf:  # Until a new state, or the end of the game.
            move = most_promising(totals[node], visits[node], exploration)
            afterstate, points = net.slide(state, move)
            path.append((node, move, points))
            state = net.spawn(afterstate)
            if number_of(state) not in nodes:
                nodes.append(number_of(state))
                totals.append(net.move_values(state, 1))
                visits.append([1, 1, 1, 1])
            node = nodes.index(number_of(state))
        value = max(totals[node].max(), 0.0)
        for node, move, points in path[::-1]:
            value += points
            totals[node][move] += value
            visits[node][move] += 1
    return most_promising(totals[0], visits[0], 0.0)
