"""The player that was scored is the one that plays."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from commands import TOOL, call, refusal
from hypothesis import example, given, settings
from hypothesis import strategies as st

import td2048

SMALL = {"pattern": "0134+012", "board": "3x3", "episodes": 100}
PLAYER = "def play(board, net, depth=1):\n    return net.move_values(board, depth).argmax()\n"
TESTS = st.fixed_dictionaries(
    {
        "games": st.integers(1, 6),
        "depth": st.integers(1, 3),
        "cutoff": st.sampled_from([0, 0.1]),
        "downgrade": st.sampled_from([16, 32, 64]),
        "downgrade_repeat": st.booleans(),
    }
)


def first_game_of(agent, seed):
    """The score of test game 1, with the moves of an exported player."""
    random, score = reference.Random(seed, 1, 0), 0
    board = random.spawn(random.spawn((0,) * 9))
    while move := agent["best_move"](np.reshape(board, (3, 3))):
        afterstate, points = td2048.slide(np.reshape(board, (3, 3)), move)
        board, score = random.spawn(tuple(np.ravel(afterstate))), score + points
    return score


@settings(max_examples=6)
@example(
    tests={"games": 3, "depth": 2, "cutoff": 0, "downgrade": 32, "downgrade_repeat": True}, seed=3, bonus=0
)
@given(tests=TESTS, seed=st.integers(0, 9), bonus=st.sampled_from([0, 20]))
def test_each_way_in_gives_the_recorded_games(tests, seed, bonus):
    keys = {**SMALL, "seed": seed, "corner_bonus": bonus}
    td2048.train(**keys)  # Its weights serve the next, but its tests must not.
    run = td2048.train(**keys, eval=tests)
    recorded = pd.read_parquet(run.path / "test.parquet")["score"].tolist()
    saved = td2048.load_network(run).save("saved.npz")
    for source in (run.path, shutil.copy(run.path / "weights.npz", "copy.npz"), saved):
        assert td2048.load_network(source).test()["score"].tolist() == recorded
        assert f"mean = {run.mean_score:.1f}" in call(TOOL, "eval", source).stdout
    assert td2048.inspect(run)["players"]["mean_score"].item() == pytest.approx(run.mean_score)
    assert f"Score {recorded[-1]:,} " in call(TOOL, "replay", run.path, "--game", len(recorded)).stdout
    assert first_game_of({"best_move": td2048.load_network(run).best_move}, seed) == recorded[0]
    if tests["cutoff"] and tests["depth"] == 3:
        assert "--cutoff 0" in refusal(TOOL, "export", run.path, "agent.py")
    else:
        call(TOOL, "export", run.path, "agent.py")
        assert first_game_of(runpy.run_path("agent.py"), seed) == recorded[0]


def test_flags_override_the_runs_own_keys():
    plain = td2048.train(**SMALL, eval={"games": 20})
    run = td2048.train(**SMALL, eval={"games": 5, "depth": 2, "downgrade": 32, "downgrade_repeat": True})
    assert "depth 2, downgrading repeatedly from 32" in call(TOOL, "eval", run.path).stdout
    assert "depth 2, downgrading from 32" in call(TOOL, "eval", run.path, "--no-downgrade-repeat").stdout
    said = call(TOOL, "eval", run.path, "--games", 20, "--depth", 1, "--downgrade", 0).stdout
    assert f"mean = {plain.mean_score:.1f}" in said
    assert td2048.load_network(run).test(20, 1, downgrade=0)["score"].mean() == plain.mean_score
    for flag, value in (("--depth", 0), ("--games", "many"), ("--games", 0), ("--downgrade", 3)):
        assert flag in refusal(TOOL, "eval", run.path, flag, value)


def test_a_player_of_its_own_is_asked_for_and_keeps_its_settings():
    Path("mine.py").write_text(PLAYER)
    run = td2048.train(**SMALL, eval={"games": 3, "idea": "mine.py", "params": {"depth": 2}})
    for words in (["eval"], ["inspect"], ["replay"], ["export", "agent.py"]):
        assert "give --player FILE" in refusal(TOOL, words[0], run.path, *words[1:])
    network = td2048.load_network(run)
    for use in (network.test, lambda: network.best_move([[2, 0, 0]] * 3)):
        with pytest.raises(td2048.InputError, match="player"):
            use()
    recorded = pd.read_parquet(run.path / "test.parquet")["score"].tolist()
    assert network.test(player=run.path / "player.py")["score"].tolist() == recorded
    assert network.test(depth=1)["score"].tolist() != recorded
    call(TOOL, "export", run.path, "agent.py", "--player", "mine.py")
    assert first_game_of(runpy.run_path("agent.py"), 0) == recorded[0]


def test_a_bin_needs_its_mode_and_a_w_has_afterstates():
    run = td2048.train(pattern="01", episodes=20, eval={"games": 5}, mode="state")
    assert "--mode state" in call(TOOL, "export", run.path, "student.bin").stdout
    assert "--mode afterstate or --mode state" in refusal(TOOL, "eval", "student.bin")
    assert (
        f"mean = {run.mean_score:.1f}"
        in call(TOOL, "eval", "student.bin", "--mode", "state", "--games", 5).stdout
    )
    assert "cannot hold mode=state" in refusal(TOOL, "export", run.path, "a.w")
    call(TOOL, "export", td2048.train(pattern="01", episodes=20).path, "a.w")
    assert "mode afterstate" in call(TOOL, "eval", "a.w", "--games", 5).stdout


@pytest.mark.parametrize(
    "key", ["downgrade=64", "gamma=0.9", "corner_bonus=9", "eval.depth=2", "eval.downgrade=64"]
)
def test_a_weight_file_that_would_play_otherwise_needs_force(key):
    run = td2048.train(pattern="01", episodes=2, **dict([key.split("="), ("eval.games", 1)]))
    assert f"cannot hold {key}" in refusal(TOOL, "export", run.path, "a.bin")
    assert not Path("a.bin").exists()
    Path("a.bin").write_text("Mine")
    assert "Also, this would replace a.bin" in refusal(TOOL, "export", run.path, "a.bin")
    call(TOOL, "export", run.path, "a.bin", "--force")
    assert Path("a.bin").stat().st_size > 1000
