"""Each key, from `td2048.train` to the weights and games of the plain reference."""

import pytest
from reference_run import actual, outcome, random_start
from runs import run_of

import td2048
from td2048.config.key_names import why_fixed
from td2048.config.keys import Phase

BASE = {"pattern.tuples": ["012", "45"], "episodes": 4, "eval.games": 1}
SHORT = BASE | {"board": "3x3"}  # For single keys. The tests of methods together play on 4x4.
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
    "next_move": ("best", {}),
    "final_board": ("trained", {"mode": "state", "pattern.tuples": ["012:2-64", "45"]}),
    "n_step": (3, {}),
    "optimizer": ("tc", {}),
    "tc_after": (2, {}),
    "tc_alpha": (0.5, {"tc_after": 2}),
    "restart": (True, {}),
    "carousel": (True, STAGED),
    "episodes": (3, {}),
    "moves": (400, {"episodes": None, "moves": 50}),
    "seed": (5, {}),
    "four_probability": (0.3, {}),
    "eval.games": (2, {}),
    "eval.depth": (2, {"pattern.tuples": ["0"], "pattern.symmetric": False}),
    "eval.downgrade": (16, {}),
    "eval.downgrade_repeat": (True, {"eval.downgrade": 16, "eval.games": 2, "board": "4x4"}),
    "eval.cutoff": (0.2, {"board": "2x3", "eval.depth": 3, "eval.games": 3}),
    "board": ("4x4", {}),
    "gamma": (0.9, {}),
    "corner_bonus": (10.3, {"board": "3x4"}),
    "epsilon": (0.2, {}),
    "downgrade": (32, {}),
    "downgrade_gap": (16, {"downgrade": 32}),
    "late_starts": (0.7, {}),
    "rewinds": (2, {}),
    "rewind_moves": (6, {"rewinds": 3}),
    "starts": (32, {"start_boards": 3}),
    "start_boards": (2, {"starts": 32, "start_boards": 3}),
    "eval.starts": (32, {"eval.games": 3, "eval.depth": 2, "eval.downgrade": 16, "board": "2x3"}),
    "tc_reset": (2, {"optimizer": "tc"}),
    "batch": (3, {}),
}
# test_runs.py and test_ideas.py follow these to their effects.
ELSEWHERE = {"pattern.name", "init", "threads", "asynchronous", "eval.every", "idea", "params"}
ELSEWHERE |= {"eval.idea", "eval.params"}


def in_phase(number, keys):
    return {f"phase{number}.{name}": value for name, value in keys.items()}


@pytest.mark.parametrize("key", [key for key in CASES if not why_fixed(key)])
def test_a_key_of_a_later_phase_matches_the_reference(tmp_path, key):
    value, beside = CASES[key]
    first = {name: each for name, each in beside.items() if why_fixed(name)}
    later = {"episodes": 4} | {name: each for name, each in beside.items() if name not in first}
    without = SHORT | {"episodes": 1, "eval.games": 0} | first | in_phase(2, later)
    keys = without | in_phase(2, {key: value})
    found = actual(keys, tmp_path)
    assert found == outcome(keys)
    assert found[0] != td2048.train(**without, out=tmp_path).weights_sha256


@pytest.mark.parametrize(
    "more",
    [
        {"optimizer": "tc", "phase2.optimizer": "td", "phase3.optimizer": "tc"},  # The sums rest in between.
        {"tc_after": 1, "phase3.tc_after": None},
        {"optimizer": "tc", "tc_reset": 2, "batch": 2, "episodes": 3, "phase2.episodes": 5},
        {**HALVING, "episodes": 3, "phase2.episodes": 3, "phase3.schedule.every": 1},
        {"episodes": None, "moves": 150, "phase2.episodes": None, "phase2.moves": 1, "phase3.gamma": 0.9},
    ],
    ids=str,
)
def test_inherited_keys_match_the_reference(tmp_path, more):
    keys = BASE | {"episodes": 2, "phase2.episodes": 2, "phase3.episodes": 2} | more
    assert actual(keys, tmp_path) == outcome(keys)


@pytest.mark.parametrize(
    "more",
    [
        {"phase2.starts": 32, "phase2.start_boards": 3, "phase3.starts": 64},  # The method of Yeh et al.
        {"v_init": 800, "optimizer": "tc", "phase2.carousel": True},
        {"phase2.promotion": True, "v_init": 800},
        {"mode": "q", "pattern.symmetric": False, "phase2.promotion": True},
        {"mode": "state", "pattern.tuples": ["012:2-64", "45"]},
    ],
    ids=str,
)
def test_stages_that_later_phases_add_match_the_reference(tmp_path, more):
    added = {"phase2.stages": [32], "phase3.stages": [32, 64]}
    keys = BASE | {"episodes": 2, "phase2.episodes": 2, "phase3.episodes": 2} | added | more
    assert actual(keys, tmp_path) == outcome(keys)


def test_every_key_has_a_case():
    assert set(Phase.key_names()) == CASES.keys() | ELSEWHERE


@pytest.mark.parametrize("key", CASES)
def test_a_key_has_the_effect_that_it_has_in_the_reference(tmp_path, key):
    value, beside = CASES[key]
    keys = {**SHORT, **beside, key: value}
    assert actual(keys, tmp_path) == outcome(keys) != actual(SHORT | beside, tmp_path)


Q = {"mode": "q", "pattern.symmetric": False}
RANGES = {"pattern.tuples": ["012345678:4-8", "45", "0156@2-16", "9ab:16-32768", "23@4-64"]}
# A ranged tuple makes state mode try every spawn, as the reference does, so that ties fall the same way.
MODES = {
    "afterstate": {},
    "state": {"mode": "state", "pattern.tuples": ["012:2-64", "45"], "episodes": 2},
    "q": Q,
}
TOGETHER = {"gamma": 0.95, "epsilon": 0.1, "downgrade": 32, "late_starts": 1, "episodes": 2}
TOGETHER |= {"rewinds": 3, "rewind_moves": 12}
MIXES = {
    "lambda": {**TOGETHER, "lam": 0.5},
    "n-step": {**TOGETHER, "n_step": 3, "optimizer": "tc", "tc_reset": 1},
    "forward": {**TOGETHER, "update": "forward", "n_step": 2},
    "forward lambda": {**TOGETHER, "update": "forward", "lam": 0.5, **STAGED},
    "batch": {
        **TOGETHER,
        **STAGED,
        "batch": 2,
        "episodes": 3,
        "restart": True,
        "carousel": True,
        "board": "3x3",
    },
    "search": {"gamma": 0.9, "board": "2x3", "eval.depth": 2, "downgrade": 8},
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("mix", MIXES)
def test_methods_together_match_the_reference(tmp_path, mode, mix):
    keys = BASE | MODES[mode] | MIXES[mix]
    assert actual(keys, tmp_path) == outcome(keys)


RULES = {
    "best": {"next_move": "best"},
    "zero": MODES["state"] | {"final_board": "zero"},
    "trained": MODES["state"] | {"final_board": "trained"},
}
RULE_MIXES = {
    **MIXES,
    "plain": {"episodes": 3},
    "tc lambda": {"optimizer": "tc", "alpha": 1, "lam": 0.5, "board": "3x3", **STAGED, "promotion": True},
    "narrow board": {"board": "4x2", "episodes": 5, "v_init": 300},
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("mix", RULE_MIXES)
def test_the_rules_of_the_course_match_the_reference(tmp_path, rule, mix):
    keys = BASE | RULES[rule] | RULE_MIXES[mix]
    if (rule, mix) == ("best", "n-step"):
        with pytest.raises(td2048.InputError, match="next_move=best does not combine with n_step=3"):
            actual(keys, tmp_path)
    else:
        assert actual(keys, tmp_path) == outcome(keys)


@pytest.mark.parametrize("rule", RULES)
def test_the_rules_of_the_course_match_the_reference_beside_an_idea(tmp_path, rule):
    (idea := tmp_path / "idea.py").write_text(
        "def reward(points, board): return points + board[0]\n"
        "def target(r, v_next, g_next): return r + (v_next + g_next) / 2"
    )
    keys = SHORT | RULES[rule] | {"idea": idea}
    assert actual(keys, tmp_path) == outcome(keys)


# With plain tuples, state mode takes its mean over spawns from the expectation table. That rounds unlike the
# reference, so these start from random weights, on which no two moves tie.
@pytest.mark.parametrize(
    "more",
    [
        {"batch": 2, "episodes": 3},
        {"epsilon": 0.2},
        {"final_board": "zero", "episodes": 3},
        {"final_board": "zero", "board": "2x4", "pattern.tuples": ["0145", "0123", "0167"], "eval.depth": 2},
        {"final_board": "trained", "episodes": 2},
        {"downgrade": 16},
        {"board": "3x3", "pattern.tuples": ["0134", "0125", "0268", "147"]},
        {"board": "2x4", "pattern.tuples": ["0145", "0123", "0167", "0356"], "gamma": 0.9},
    ],
    ids=str,
)
def test_the_expectation_table_matches_the_reference(tmp_path, more):
    keys = BASE | {"mode": "state", "pattern.tuples": ["6e29", "fe1c", "3ac6", "e8b", "e48"], "episodes": 1}
    keys |= more
    assert run_of(keys).first.architecture.paired
    start = random_start(keys, tmp_path / "start.npz")
    assert actual(keys | {"init": tmp_path / "start.npz"}, tmp_path) == outcome(keys, start)


@pytest.mark.parametrize(
    "more",
    [
        {"v_init": 500},
        {"optimizer": "tc", "lam": 0.5},
        {**STAGED, "promotion": True, "update": "forward"},
        {**Q, "optimizer": "tc"},
        {"mode": "state", "episodes": 1, "eval.games": 0, "pattern.symmetric": False},
        {"board": "2x4", "pattern.tuples": ["01234567@2-16", "45", "012:4-8"], "eval.depth": 2},
    ],
    ids=str,
)
def test_ranged_tuples_match_the_reference(tmp_path, more):
    keys = BASE | RANGES | more
    assert actual(keys, tmp_path) == outcome(keys)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("board", [f"{rows}x{columns}" for rows in "234" for columns in "234"][:-1])
def test_every_board_matches_the_reference(tmp_path, mode, board):
    keys = BASE | MODES[mode] | {"board": board, "pattern.tuples": ["012:2-64", "13"], "episodes": 3}
    assert actual(keys, tmp_path) == outcome(keys)
