"""examples/plain_td0.py is the method that the engine runs."""

import runpy
from collections import defaultdict

import numpy as np
import reference
from commands import CHECKOUT

import td2048
from td2048.storage import weight_file

GAMES = 8


def test_it_learns_the_weights_of_the_engine(tmp_path):
    plain, weights, scores = (
        runpy.run_path(str(CHECKOUT / "examples" / "plain_td0.py")),
        defaultdict(float),
        [],
    )
    for game in range(GAMES):
        random = reference.Random(0, 0, game)

        def spawn(board, random=random):
            return tuple(map(reference.exponent, random.spawn(tuple(2**n * (n > 0) for n in board))))

        plain["learn"](weights, steps := plain["play"](weights, spawn))
        scores.append(sum(reward for _, reward in steps))

    run = td2048.train(pattern="5x4", episodes=GAMES, eval={"games": 0}, out=tmp_path)
    assert td2048.load_curves(run, block=1)["mean_score"].tolist() == scores
    ours = np.zeros((5, 16**4))
    for (table, tiles), weight in weights.items():
        ours[table, sum(tile << 4 * place for place, tile in enumerate(tiles))] = weight
    tables = weight_file.load(run.path / "weights.npz", for_training=False)
    engine = [np.concatenate(list(tables.read("weights", 0, table))) for table in range(5)]
    assert np.count_nonzero(ours) > 3000
    np.testing.assert_allclose(ours, engine, atol=1e-3)
