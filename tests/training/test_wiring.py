"""Each key, from `td2048.train` to the weights and games of the plain reference."""

import pandas as pd
import pytest
import reference_run

import td2048
from td2048.config.keys import RunConfig

BASE = {"pattern.tuples": ["012", "45"], "episodes": 4, "eval.games": 2}
STAGED = {"stages": [32, 64]}
HALVING = {"schedule.kind": "halve", "schedule.every": 2}
STEPS = {"schedule.kind": "steps", "schedule.at": [1, 3], "schedule.scale": [0.5, 0.25]}
# For each key: a value, and the keys that it needs beside it.
CASES = {
    "pattern.tuples": (["013", "5"], {}),
    "pattern.symmetric": (False, {}),
    "mode": ("q", {"pattern.symmetric": False}),
    "v_init": (800, {}),
    "stages": ([32, 64], {}),
    "promotion": (True, STAGED),
    "alpha": (0.3, {}),
    "alpha_unit": ("weight", {"alpha": 0.01}),
    "schedule.kind": ("linear", {}),
    "schedule.every": (1, HALVING),
    "schedule.at": ([2, 3], STEPS),
    "schedule.scale": ([2, 0.5], STEPS),
    "schedule.to": (0.5, {"schedule.kind": "linear"}),
    "update": ("forward", {}),
    "lam": (0.5, {}),
    "horizon": (2, {"update": "forward", "lam": 0.5}),
    "n_step": (3, {}),
    "optimizer": ("tc", {}),
    "tc_after": (2, {}),
    "tc_alpha": (0.5, {"tc_after": 2}),
    "restart": (True, {}),
    "carousel": (True, STAGED),
    "episodes": (3, {}),
    "moves": (250, {"episodes": None, "moves": 50}),
    "seed": (5, {}),
    "four_probability": (0.3, {}),
    "eval.games": (1, {}),
    "eval.depth": (2, {"eval.games": 1, "pattern.tuples": ["0"], "pattern.symmetric": False}),
    "eval.downgrade": (16, {}),
}
# test_runs.py follows these to their effects.
ELSEWHERE = {"pattern.name", "init", "threads", "eval.every"}


def outcome(keys, out):
    run = td2048.train(**keys, out=out)
    games = (pd.read_parquet(run.path / f"{kind}.parquet").values.tolist() for kind in ("train", "test"))
    return run.weights_sha256, *games


def test_every_key_has_a_case():
    assert set(RunConfig.key_names()) == CASES.keys() | ELSEWHERE


@pytest.mark.parametrize("key", CASES)
def test_a_key_has_the_effect_that_it_has_in_the_reference(tmp_path, key):
    value, beside = CASES[key]
    keys = {**BASE, **beside, key: value}
    assert outcome(keys, tmp_path) == reference_run.outcome(keys) != outcome(BASE | beside, tmp_path)
