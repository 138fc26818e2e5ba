"""final_board=zero holds wherever the network plays, not only in training."""

import runpy

import pytest
import reference
from commands import RUN, TOOL, call, refusal
from hypothesis import given
from hypothesis import strategies as st
from runs import train

import td2048
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Tables

# Every board is worth 1600. After right, both spawns lose the game. After down, a 2 can merge, and a 4 loses.
NEARLY_LOST = [[32, 64, 2, 64], [64, 32, 16, 8], [32, 64, 32, 128], [8, 16, 8, 0]]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    keys = {"mode": "state", "final_board": "zero", "four_probability": 0.3, "v_init": 1600}
    return train(tmp_path_factory.mktemp("zero"), **keys, pattern="2x4", episodes=1, alpha=0)


@given(st.integers(2, 4), st.integers(2, 4), st.data())
def test_exactly_the_boards_without_a_legal_move_are_worth_nothing(rows, columns, data):
    tiles = st.sampled_from([0, *(2**n for n in range(1, 16))])
    board = tuple(data.draw(st.lists(tiles, min_size=rows * columns, max_size=rows * columns).filter(any)))
    tables = Tables(Architecture(((0,),), False, "state", board=(rows, columns), final_board="zero"), 7)
    assert tables.value(reference.pack(board)) == (7 if reference.legal_moves(board, (rows, columns)) else 0)


def test_the_worked_values_hold_in_python_and_in_every_export(run, tmp_path):
    printed = call(TOOL, "export", run.path, tmp_path / "weights.bin", "--force").stdout
    assert all(words in printed for words in ("--final-board zero", "--four-probability 0.3"))
    foreign = td2048.load_network(tmp_path / "weights.bin", "state", final_board="zero", four_probability=0.3)
    call(TOOL, "export", run.path, tmp_path / "agent.py")
    for network in (td2048.load_network(run), foreign):
        assert network.move_values(NEARLY_LOST) == {"right": 0, "down": pytest.approx(0.7 * 1600)}
    assert runpy.run_path(str(tmp_path / "agent.py"))["best_move"](NEARLY_LOST) == "down"
    assert td2048.load_network(tmp_path / "weights.bin", "state").best_move(NEARLY_LOST) == "right"


def test_eval_inspect_and_replay_play_the_games_of_the_test(tmp_path):
    run = train(tmp_path, mode="state", final_board="zero", four_probability=0.3, **{"eval.games": 1})
    call(TOOL, "export", run.path, file := tmp_path / "weights.bin", "--force")
    flags = ["--mode", "state", "--final-board", "zero", "--four-probability", 0.3]
    for source in ([run.path], [file, *flags]):
        assert f"mean = {run.mean_score:.1f}" in call(TOOL, "eval", *source, "--games", 1).stdout
        assert f"Score {run.mean_score:,.0f} " in call(TOOL, "replay", *source, cwd=tmp_path).stdout
    assert td2048.inspect(run, games=1)["players"]["mean_score"].item() == run.mean_score
    assert "was trained with final_board=zero, not read" in refusal(
        TOOL, "eval", run.path, "--final-board", "read"
    )
    assert "needs mode=state" in refusal(TOOL, "eval", file, "--mode", "afterstate", "--final-board", "zero")


def test_each_rule_belongs_to_its_mode(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # The checkout's own results may hold some of these runs.
    words = ["-m", "mode=afterstate,state", "next_move=played,best", "final_board=read,zero", "dry_run=true"]
    assert "4 runs: 4 to do" in call(RUN, *words).stdout
    assert "final_board has no effect" in call(RUN, "final_board=zero", "dry_run=true").stderr
    assert "next_move has no effect" in call(RUN, "next_move=best", "update=forward", "dry_run=true").stderr
    assert "cannot change between phases" in refusal(RUN, "phase2.final_board=zero", "phase2.episodes=1")
