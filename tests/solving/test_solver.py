"""Perfect play, against a plain recursion and published figures."""

import functools
import re

import numpy as np
import pytest
import reference
from commands import TOOL, call, refusal, without_figures
from reports import Report
from runs import train

import td2048
from td2048.analysis import statistics
from td2048.cli.main import main
from td2048.storage import solutions


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(solutions, "cache_folder", lambda _: tmp_path)


def plain_expectation(size, four, player=None):
    """Of perfect play, or of a player's moves."""

    @functools.cache
    def state(board):
        moves = reference.legal_moves(board, size)
        if moves and player:
            moves = {0: moves[player(np.reshape(board, size))]}
        return max((reward + spawned(after, state) for after, reward in moves.values()), default=0)

    @functools.cache
    def spawned(after, worth):
        empty, tiles = reference.empty_cells(after), ((2, 1 - four), (4, four))
        return sum(
            p * worth(reference.with_tile(after, c, tile)) for c in empty for tile, p in tiles if p
        ) / len(empty)

    return spawned((0,) * (size[0] * size[1]), lambda first: spawned(first, state))


@pytest.mark.parametrize(("size", "four"), [((2, 2), 0.1), ((2, 2), 0), ((2, 2), 1), ((3, 2), 0.3)])
def test_the_solver_agrees_with_a_plain_recursion(size, four):
    assert td2048.solve("{}x{}".format(*size), four).mean_score == pytest.approx(
        plain_expectation(size, four), rel=1e-12
    )


@pytest.mark.parametrize(
    ("board", "score", "states", "afterstates"),
    [("2x2", 66.9641, 110, 67), ("2x3", 480.2583, 21_752, 14_883)],
)
def test_the_figures_of_an_independent_solver(tmp_path, board, score, states, afterstates):
    for _ in ("solved", "from the cache"):
        solution = td2048.solve(board)
        assert (round(solution.mean_score, 4), solution.states, solution.afterstates) == (
            score,
            states,
            afterstates,
        )
        assert (tmp_path / f"{board}-0.1.npz").exists()


def exact(run, capsys):
    assert main(["eval", str(run.path), "--exact"]) == 0
    return [float(number) for number in re.findall(r"^\D+([\d.]+)", capsys.readouterr().out, re.M)]


def test_the_exact_score_is_that_of_a_plain_recursion_and_of_many_games(tmp_path, capsys):
    small = train(tmp_path, board="2x2", pattern={"tuples": ["01"], "symmetric": False}, episodes=9)
    score, best, loss, best_moves = exact(small, capsys)
    assert score == pytest.approx(
        plain_expectation((2, 2), 0.1, td2048.load_network(small).best_move), abs=0.005
    )
    assert (best, loss) == (66.96, pytest.approx(best - score, abs=0.011))
    assert 50 < best_moves < 100

    run = train(tmp_path, board="2x3", pattern="0134+012", episodes=2000, **{"eval.games": 100_000})
    (sampled,) = statistics.rank(td2048.load_runs(run)).itertuples()
    assert sampled.mean_score_low < (figures := exact(run, capsys))[0] < sampled.mean_score_high
    stored = tmp_path / "2x3-0.1.npz"
    stored.write_bytes(stored.read_bytes().replace(b"\x21\x00", b"\x23\x00", 1))
    assert exact(run, capsys) == figures  # A damaged solution is made again.


def test_a_replay_marks_the_mistakes(tmp_path):
    run = train(tmp_path, board="2x3", pattern="01", episodes=1)
    assert main(["replay", str(run.path), "--out", str(tmp_path / "game.html")]) == 0
    page = (tmp_path / "game.html").read_text(encoding="utf-8")
    steps = re.findall(r'"losses": \[(.*?)\], "move": (\d)', page)
    losses = [row.split(", ")[int(move)] for row, move in steps]
    assert all("0.0" in row.split(", ") for row, _ in steps)
    assert 0 < sum(loss != "0.0" for loss in losses) == int(re.search(r"(\d+) mistakes", page)[1])


def test_reports_keep_boards_apart_and_show_the_optimum(tmp_path):
    small, other, large = (
        train(tmp_path, board=b, pattern="012", alpha=a)
        for b, a in (("2x3", 0.1), ("2x3", 0.2), ("4x4", 0.1))
    )
    assert "td2048 solve --board 2x3" in Report(small).notes
    optimum = td2048.solve("2x3").mean_score
    header, row = Report(small).cells("ranking")
    assert header[3:5] == ["of perfect", "32"]
    assert row[3] == f"{small.mean_score / optimum:.1%}"
    assert list(Report(small).figures["curves"].axes[0].lines[-1].get_ydata()) == [optimum] * 2
    runs = td2048.load_runs([small, other, large])
    assert statistics.compare(runs, "board=2x3 alpha=0.1")["configuration"].tolist() == [
        "board=2x3 alpha=0.2"
    ]
    with without_figures():
        page = td2048.report([small, large], tmp_path / "both")
    assert re.findall(r'href="(\w+)/report.html"', page.read_text(encoding="utf-8")) == ["2x3", "4x4"]
    assert f"{large.mean_score:,.0f}" not in (page.parent / "2x3" / "ranking.md").read_text(encoding="utf-8")


def test_what_cannot_be_solved_is_refused_at_once(tmp_path):
    assert "too many positions" in refusal(TOOL, "solve", "--board", "3x4")
    assert "too many positions" in refusal(TOOL, "eval", train(tmp_path, episodes=1).path, "--exact")


def test_shapes_and_searches_on_a_small_board(tmp_path):
    assert call(TOOL, "tuples", "--cells", "8:2-8", "--board", "3x3").stdout.split() == [
        "01234567:2-8",
        "01234568:2-8",
        "01235678:2-8",
    ]
    plan = call(
        TOOL, "select", "board=3x3", "--cells", "2,8@2-8", "--tuples", 1, "dry_run=true", cwd=tmp_path
    ).stdout
    assert plan.startswith("Round 1: 5 shapes")


def test_a_run_that_is_only_planned_has_its_optimum_too(tmp_path):
    optimum = td2048.solve("2x2").mean_score
    runs = td2048.sweep(board="2x2", pattern="01", dry_run=True, out=tmp_path)
    assert runs["optimum"].tolist() == [optimum]
