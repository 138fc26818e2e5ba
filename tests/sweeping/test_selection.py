import math

import pytest
from commands import TOOL, call, refusal
from hypothesis import given
from hypothesis import strategies as st
from made_up import sample
from reports import Report

import td2048
from td2048.config.patterns import weight_bytes
from td2048.config.run import Run
from td2048.config.shapes import canonical_form, connected_shapes
from td2048.deciding.tuple_search import TupleSearch
from td2048.engine.network.tuples import images
from td2048.sweeping.sweep import Sweep
from td2048.training.outcome import Outcome

SELECT = [*TOOL, "select"]


@pytest.mark.parametrize(("size", "count"), [(1, 3), (2, 4), (4, 17), (6, 68), (7, 119)])
def test_the_number_of_shapes(size, count):
    assert len(connected_shapes(size)) == count


def test_worked_shapes():
    assert connected_shapes(2) == [(0, 1), (1, 2), (1, 5), (5, 6)]
    assert len(connected_shapes(2, symmetric=False)) == 24  # The edges of a 4x4 grid.
    assert canonical_form((15, 14, 13, 12)) == canonical_form((0, 4, 8, 12)) == (0, 1, 2, 3)


@given(st.lists(st.integers(0, 15), min_size=1, max_size=7, unique=True))
def test_all_images_of_a_tuple_have_one_form(cells):
    assert {canonical_form(image) for image in images(tuple(cells))} == {canonical_form(tuple(cells[::-1]))}


def test_tuples_lists_and_draws(tmp_path):
    assert call(TOOL, "tuples", "--cells", 2).stdout == "01\n12\n15\n56\n"
    drawn = call(TOOL, "tuples", "--cells", 2, "--draw").stdout.splitlines()
    assert [line[20:27].strip() for line in drawn] == ["15", ". # . .", ". # . .", ". . . .", ". . . ."]
    call(TOOL, "tuples", "--cells", 4, "--draw", tmp_path / "new" / "shapes.png")
    assert (tmp_path / "new" / "shapes.png").read_bytes().startswith(b"\x89PNG")
    assert "at most 7" in refusal(TOOL, "tuples", "--cells", 8)
    assert ".png" in refusal(TOOL, "tuples", "--cells", 2, "--draw", tmp_path / "notes.txt")


def selection(**changes):
    usual = {"start": (), "sizes": (4,), "most_tuples": 2, "most_bytes": math.inf, "first_games": 100}
    return TupleSearch(Run.parse({"episodes": 500}), **{**usual, "trial_seeds": 2, **changes})


def test_weak_shapes_are_dropped_early_and_a_late_bloomer_still_wins(tmp_path, monkeypatch, without_ray):
    early, late, partner = "0123", "0145", "159d"

    def made_up_score(outcome):
        *chosen, added = outcome.row["pattern.tuples"].split()
        scores = {early: 9, late: outcome.row["episodes"] / 2, partner: 20 * (late in chosen)}
        return sample(scores.get(added, 0) + int(added, 16) / 10**6)

    monkeypatch.setattr(Outcome, "sample", property(made_up_score))
    monkeypatch.setattr(Outcome, "result", None)
    runs = td2048.select(4, tuples=2, games=5, seeds=1, episodes=25, eval={"games": 2}, out=tmp_path)
    assert runs["pattern.tuples"][0] == f"{late} {partner}"
    assert Report(runs).numbers("heats").groupby(["round", "games"]).size().to_dict() == {
        **{(1, 5): 17, (1, 15): 6, (1, 25): 2},
        **{(2, 5): 16, (2, 15): 6, (2, 25): 2},
    }
    assert set(td2048.load_runs(tmp_path)["seed"]) == {0, *range(10_000, 10_006)}


def test_the_winner_is_confirmed_with_as_many_seeds_as_that_takes(tmp_path, without_ray):
    words = "board=2x3 episodes=200 eval.games=200 max_seeds=8 --cells 3 --tuples 2 --games 50 --against 0"
    printed = " ".join(call(SELECT, *words.split(), cwd=tmp_path).stdout.split())
    report = Report(*tmp_path.glob("results/sweeps/*"))
    verdicts = report.numbers("verdicts").set_index("configuration")
    assert verdicts.loc["pattern=0", ["verdict", "seeds"]].tolist() == ["lower", 4]
    (winner,) = set(verdicts["baseline"])
    assert report.answer.startswith(f"The search chose {winner}. ") and "The control is " in report.answer
    assert report.answer in printed


@given(st.integers(64, 200_000), st.integers(1, 6), st.randoms())
def test_a_set_fills_its_limits_and_its_baseline_has_equal_memory(memory, count, chance):
    search = selection(sizes=(1, 2, 3), most_bytes=memory, most_tuples=count, trial_seeds=1)
    winner = ()
    while shapes := search.candidates(winner):
        winner = (*winner, chance.choice(shapes))
    assert 1 <= len(set(winner)) == len(winner) <= count
    assert weight_bytes(winner) <= memory
    baseline = search.of_equal_memory(winner)
    assert weight_bytes(baseline) == weight_bytes(winner)
    assert len(set(baseline)) == len(baseline)


def test_a_shape_in_the_set_is_no_candidate_in_any_orientation():
    assert (0, 1, 2, 3) not in selection(start=((15, 11, 7, 3),)).candidates(((15, 11, 7, 3),))


def test_a_search_has_the_same_folder_from_python(tmp_path, monkeypatch):
    folders = []
    monkeypatch.setattr(Sweep, "carry_out", lambda _, rounds, *__: folders.append(rounds.folder.name))
    call(SELECT, "pattern=2x4", "--cells", "2,8:2-4", "--tuples", 3, "--against", "5x4", cwd=tmp_path)
    with pytest.raises(RuntimeError):
        td2048.select([2, "8:2-4"], tuples=3, against="5x4", pattern="2x4", out=tmp_path)
    assert folders == folders[:1] * 2


def test_a_dry_run_gives_the_rounds(tmp_path):
    words = ["pattern=default", "--cells", 5, "--memory", "280MB", "dry_run=true"]
    lines = call(SELECT, *words, cwd=tmp_path).stdout.splitlines()
    assert lines[0].startswith("Round 1: 33 shapes for 3,000 games, 11 shapes for 9,000 games")
    assert [line[:7] for line in lines if line.startswith("Round")] == ["Round 1", "Round 2"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--cells 5", "--tuples or --memory"),
        ("--cells 5 --tuples 2 pattern=default", "already has 4 tuples"),
        ("--cells 6 --memory 1MB", "brings it to 67.1 MB"),
        ("--cells 4 --memory 300", "such as 300MB"),
        ("--cells 4,x --tuples 1", "must be a number"),
        ("--cells 4 --tuples 1 alpah=1", "Did you mean alpha"),
        ("--cells 4 --tuples 1 alpha=1,2", "one value"),
        ("--cells 4 --tuples 1 moves=1M", "give episodes"),
        ("--cells 4 --tuples 1 --against cros_x", "Did you mean cross_x"),
        ("--cells 4 --tuples 1 --name default", "built-in preset"),
        ("--cells 7 --tuples 100", "GB"),
    ],
)
def test_a_bad_search_is_refused(tmp_path, words, cause):
    assert cause in refusal(SELECT, *words.split(), cwd=tmp_path)
    assert not list(tmp_path.iterdir())
