"""A whole run of the plain reference, from the keys that `td2048.train` takes. Its defaults are its own."""

import hashlib

import numpy as np
import reference


def alpha_of(keys, game, spent):
    if game >= keys.get("tc_after", np.inf):
        return keys.get("tc_alpha", 1)
    kind, factor = keys.get("schedule.kind"), 1
    if kind == "halve":
        factor = 0.5 ** (game // keys["schedule.every"])
    elif kind == "steps":
        factor = [1, *keys["schedule.scale"]][sum(game >= at for at in keys["schedule.at"])]
    elif kind == "linear":
        factor = 1 - (1 - keys.get("schedule.to", 0)) * spent
    return keys.get("alpha", 0.1) * factor


def learner(keys):
    forward = keys.get("update") == "forward"
    same_name = ("mode", "stages", "promotion", "four_probability", "lam", "restart", "carousel")
    twin = reference.Learner(
        [[int(cell, 16) for cell in cells] for cells in keys["pattern.tuples"]],
        symmetric=keys.get("pattern.symmetric", True),
        forward=forward,
        span=keys.get("horizon", 5) if forward and keys.get("lam") else keys.get("n_step", 1),
        **{name: keys[name] for name in same_name if name in keys},
    )
    twin.start = lambda *_: keys.get("v_init", 0) / len(twin.reads)
    return twin


def weights_sha256(twin, sizes):
    digest = hashlib.sha256()
    for bank in range(twin.per_stage * (len(twin.stages) + 1)):
        for table, size in enumerate(sizes):
            digest.update(np.array([twin.weight((bank, table, index)) for index in range(size)], "<f4"))
    return digest.hexdigest()


def outcome(keys):
    """The hash of the weights, and the rows of the training games and of the test games."""
    twin, seed, games, moves = learner(keys), keys.get("seed", 0), [], 0
    reads = 1 if keys.get("alpha_unit") == "weight" else len(twin.reads)
    while moves < keys["moves"] if keys.get("moves") else len(games) < keys["episodes"]:
        number = len(games)
        twin.coherent = keys.get("optimizer") == "tc" or number >= keys.get("tc_after", np.inf)
        rate = alpha_of(keys, number, number / (keys["episodes"] or np.inf)) / reads
        games.append([number + 1, *twin.episode(seed, number, rate)])
        moves += sum(games[-1][3:])
    twin.restart = twin.carousel = False
    search = {"depth": keys.get("eval.depth", 1), "downgrade_from": keys.get("eval.downgrade")}
    tests = [[len(games), *twin.episode(seed, number, **search)] for number in range(keys["eval.games"])]
    return weights_sha256(twin, [16 ** len(cells) for cells in keys["pattern.tuples"]]), games, tests
