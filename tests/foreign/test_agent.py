"""The player that needs only NumPy picks the network's own moves."""

import ast
import runpy

import numpy as np
import pytest
import reference
from commands import CHECKOUT
from runs import train

import td2048
from td2048.cli.main import main


@pytest.mark.parametrize(
    ("keys", "depth"),
    [
        ({"v_init": 300, "stages": [32, 64], "promotion": True, "downgrade": 128, "gamma": 0.99}, 1),
        ({"downgrade": 64, "downgrade_gap": 32}, 1),
        ({"eval.downgrade": 32, "eval.downgrade_repeat": True, "corner_bonus": 30.5, "board": "3x4"}, 2),
        ({"mode": "state", "pattern": "5x4", "stages": [64], "four_probability": 0.2}, 1),
        ({"mode": "state", "pattern": "0123:4-16+45", "episodes": 50}, 1),
        ({"mode": "q", "pattern": "szubert_17x4", "stages": [64]}, 1),
        ({"pattern": "01234567@2-8+456:8-64+0123", "board": "3x3"}, 2),
        ({"board": "2x3", "pattern": "0134+012", "mode": "state"}, 3),
        ({"board": "3x3", "pattern": "0134+012", "mode": "state", "final_board": "zero"}, 1),
        ({"board": "3x3", "pattern": "0134:2-32+012", "mode": "state", "final_board": "zero"}, 2),
    ],
    ids=[
        "stages",
        "gap",
        "a bonus and repeated downgrading",
        "state",
        "state with ranges",
        "q",
        "ranges at depth 2",
        "2x3 at depth 3",
        "zero",
        "zero with ranges",
    ],
)
def test_it_plays_a_game_like_its_network(tmp_path, keys, depth):
    run, file = train(tmp_path, **keys), tmp_path / "mine.py"
    assert main(["export", str(run.path), str(file), "--depth", str(depth)]) == 0
    agent, network = runpy.run_path(str(file)), td2048.load_network(run)
    size, random = tuple(map(int, keys.get("board", "4x4").split("x"))), reference.Random(0, 0, 0)
    board, moves = np.reshape(random.spawn(random.spawn((0,) * np.prod(size))), size), 0

    def play(exponents, net):
        assert net.value(exponents) == pytest.approx(network.value(board), rel=1e-6)
        move = net.move_values(exponents, depth).argmax()
        afterstate, points = net.slide(exponents, move)
        tiles, reward = td2048.slide(board, ["up", "right", "down", "left"][move])
        assert (list((afterstate > 0) * 2**afterstate), points) == (list(np.ravel(tiles)), reward)
        assert sorted(net.spawn(afterstate) - afterstate)[-2:] in ([0, 1], [0, 2])
        return move

    while move := network.best_move(board, depth):
        assert agent["best_move"](board.tolist()) == move
        assert agent["get_action"](board, 0) == ["up", "down", "left", "right"].index(move)
        assert moves % 8 or agent["best_move"](board, play=play) == move
        board, moves = (
            np.reshape(random.spawn(tuple(np.ravel(td2048.slide(board, move)[0]))), size),
            moves + 1,
        )
    assert (moves > 10, agent["best_move"](board), agent["get_action"](board, 0)) == (True, None, 0)
    imported = ast.walk(ast.parse(file.read_text(), feature_version=(3, 8)))
    assert {node.names[0].name for node in imported if isinstance(node, ast.Import)} == {
        "functools",
        "itertools",
        "runpy",
        "json",
        "os",
        "numpy",
    }


def test_the_example_of_mcts_plays_beside_it(tmp_path):
    run, file = train(tmp_path), tmp_path / "agent.py"
    assert main(["export", str(run.path), str(file)]) == 0
    agent, mcts = runpy.run_path(str(file)), runpy.run_path(str(CHECKOUT / "examples" / "mcts.py"))
    only_down = [[2, 4, 2, 4], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    assert agent["get_action"](only_down, 0, play=mcts["play"]) == 1
