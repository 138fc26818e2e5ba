"""A whole run of the plain reference, from the keys that `td2048.train` takes. Its defaults are its own."""

import functools
import hashlib
import inspect
import re
import runpy

import numpy as np
import pandas as pd
import reference
from networks import random_twins
from runs import run_of

import td2048
from td2048.engine.network.tables import Tables
from td2048.storage import weight_file


def alpha_of(keys, game, spent):
    if game >= (keys.get("tc_after") or np.inf):
        return keys.get("tc_alpha", 1)
    kind, factor = keys.get("schedule.kind"), 1
    if kind == "halve":
        factor = 0.5 ** (game // keys["schedule.every"])
    elif kind == "steps":
        factor = [1, *keys["schedule.scale"]][sum(game >= at for at in keys["schedule.at"])]
    elif kind == "linear":
        factor = 1 - (1 - keys.get("schedule.to", 0)) * spent
    return keys.get("alpha", 0.1) * factor


def idea_of(keys):
    """The functions of the idea's file, as plain Python, with their settings."""
    names = runpy.run_path(str(keys["idea"])) if keys.get("idea") else {}
    idea = {"features": [], "sizes": [], "MEMORY": names.get("MEMORY", 0)}
    for name, function in names.items():
        if inspect.isfunction(function):
            settings = inspect.signature(function).parameters
            idea[name] = functools.partial(
                function, **{n: keys[f"params.{n}"] for n in settings if f"params.{n}" in keys}
            )
            if hasattr(function, "feature_size"):
                idea["features"].append(idea[name])
                idea["sizes"].append(function.feature_size)
    return idea


def learner(keys):
    """And the size of each of its tables."""
    forward, idea = keys.get("update") == "forward", idea_of(keys)
    same_name = (
        "mode stages promotion four_probability lam restart carousel gamma epsilon downgrade downgrade_gap "
        "late_starts rewinds rewind_moves next_move final_board corner_bonus"
    )
    written = [re.fullmatch(r"(\w+)(.*)", cells).groups() for cells in keys["pattern.tuples"]]
    twin = reference.Learner(
        [[int(cell, 16) for cell in cells] for cells, _ in written],
        symmetric=keys.get("pattern.symmetric", True),
        forward=forward,
        span=keys.get("horizon", 5) if forward and keys.get("lam") else keys.get("n_step", 1),
        size=tuple(map(int, keys.get("board", "4x4").split("x"))),
        views=[view for _, view in written],
        idea=idea,
        **{name: keys[name] for name in same_name.split() if name in keys},
    )
    twin.start = lambda *_: keys.get("v_init", 0) / len(twin.reads)
    return twin, [reference.symbols(view)[1] ** len(cells) for cells, view in written] + idea["sizes"]


def weights_sha256(twin, sizes):
    return hashlib.sha256(np.concatenate(list(twin.full_tables(sizes).values()))).hexdigest()


def random_start(keys, path):
    """Write random weights to a file for `init`, and return them as the `start` of `outcome`."""
    config = run_of(keys).first
    tables, twin = random_twins(config.pattern.tuples, mode=config.mode)
    start = Tables(config.architecture)
    for place in config.architecture.all_tables():
        start.write("weights", *place, tables.read("weights", *place))
    with open(path, "wb") as file:
        weight_file.write(file, start, {})
    return twin.start


def train_phase(twin, keys, games, moves_before, phase=1):
    """Add the rows of one phase's games to `games`. Its own games and moves are counted from 0."""
    seed, before = keys.get("seed", 0), len(games)
    reads, batch = 1 if keys.get("alpha_unit") == "weight" else len(twin.reads), keys.get("batch", 1)
    episodes, schedule = keys["episodes"] or np.inf, twin.idea.get("schedule", lambda *_: 1)

    starts, collecting = [], 0
    if keys.get("starts"):
        starts, collecting = twin.collect(seed, phase, keys["starts"], keys["start_boards"])
        seen = (reference.downgrade(board, twin.downgrade, False, twin.downgrade_gap) for board, _ in starts)
        twin.first_stage = min(map(twin.stage, seen))

    def has_budget_left():
        if keys.get("moves"):
            return sum(sum(game[3:]) for game in games) - moves_before < keys["moves"]
        return len(games) - before < episodes

    while has_budget_left():
        first, lessons = len(games) - before, []
        twin.coherent = keys.get("optimizer") == "tc" or first >= (keys.get("tc_after") or np.inf)
        resets = [
            n for n in range(first - batch + 1, first + 1) if n > 0 and n % keys.get("tc_reset", 2**62) == 0
        ]
        if resets:
            twin.sums.clear()
        for number in range(first, min(first + batch, episodes)):
            alpha = alpha_of(keys, number, number / episodes) * schedule(number, number / episodes) / reads
            row = twin.episode(
                seed, before + number, alpha, lessons=lessons if batch > 1 else None, starts=starts
            )
            games.append([before + number + 1, *row])
            games[-1][-1] += 0 if number else collecting
        for learn in lessons:
            learn()


def outcome(keys, start=None):
    """The hash of the weights, and the rows of the training games and of the test games."""
    (twin, sizes), seed, games = learner(keys), keys.get("seed", 0), []
    twin.start = start or twin.start
    train_phase(twin, keys, games, 0)
    moves_before = 0
    for prefix in sorted({name[:7] for name in keys if name.startswith("phase")}):
        moves_before = (
            moves_before + keys["moves"] if keys.get("moves") else sum(sum(game[3:]) for game in games)
        )
        own = {name[7:]: value for name, value in keys.items() if name.startswith(prefix)}
        keys = keys | {"episodes": None, "moves": None} | own
        earlier, (twin, _) = twin, learner(keys)
        twin.start, twin.sums = earlier.start, earlier.sums
        twin.weights.update(earlier.weights)
        twin.entries.update(earlier.entries)
        train_phase(twin, keys, games, moves_before, int(prefix[5]))
    twin.restart = twin.carousel = False
    names = {
        "depth": "depth",
        "downgrade_from": "downgrade",
        "repeat": "downgrade_repeat",
        "cutoff": "cutoff",
    }
    search = {name: keys[f"eval.{key}"] for name, key in names.items() if f"eval.{key}" in keys}
    if keys.get("eval.starts"):
        search["starts"], _ = twin.collect(seed, 0, keys["eval.starts"], keys["eval.games"], **search)
    tests = [[len(games), *twin.episode(seed, number, **search)] for number in range(keys["eval.games"])]
    return weights_sha256(twin, sizes), games, tests


def actual(keys, out):
    """The same from td2048."""
    run = td2048.train(**keys, out=out)
    games = (pd.read_parquet(run.path / f"{kind}.parquet").values.tolist() for kind in ("train", "test"))
    return run.weights_sha256, *games
