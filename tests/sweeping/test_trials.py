"""Sweeps with `trials`."""

import itertools
import json
import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from commands import RUN, RUN_WITHOUT_REPORT, TOOL, call, fingerprints, refusal
from hypothesis import given
from hypothesis import strategies as st

import td2048
from td2048.analysis.comparing.trials import SideOfSearch
from td2048.config.combinations import combinations_of
from td2048.config.ranges import ValueRange
from td2048.deciding.halving import field_sizes, standing_of
from td2048.deciding.samples import Sample
from td2048.sweeping.search_rounds import SearchRounds

SMALL = {"pattern": "012+345", "board": "2x3", "moves": 9000, "eval": {"games": 50}}
WORDS = ["-m", "pattern=012+345", "board=2x3", "moves=9000", "eval.games=50", "hydra/launcher=basic"]
GRID = {
    "alpha": td2048.interval(0.01, 0.9, log=True),
    "lam": td2048.interval(0, 0.8),
    "restart": [False, True],
}
SEARCH = [
    "lam=interval(0,0.8)",
    "restart=false,true",
    "alpha=tag(log,interval(0.01,0.9))",
    "tune=alpha,lam,restart",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def sampled(axes, trials, seed=0):
    return [
        {name: cell[name] for name in axes}
        for cell in combinations_of(
            None, axes | {"tune": [list(axes)], "trials": [trials], "seed": [seed]}
        ).keys
    ]


def trials_of(folder):
    (sweep,) = folder.glob("sweeps/*-tuned-*")
    return json.loads((sweep / "sweep.json").read_text())["search"]["trials"]


@given(low=st.integers(1, 900), ratio=st.floats(2, 1000), log=st.booleans(), seed=st.integers(0, 10**9))
def test_samples_are_distinct_short_and_spread_over_their_ranges(low, ratio, log, seed):
    span = ValueRange(low / 1000, low / 1000 * ratio, log)
    cells = sampled({"alpha": span, "n_step": ValueRange(1, 4), "optimizer": ["td", "tc"]}, 32, seed)
    assert len(set(map(repr, cells))) == 32
    assert all(span.low <= cell["alpha"] <= span.high for cell in cells)
    assert all(cell["alpha"] == float(f"{cell['alpha']:.3g}") for cell in cells)
    assert 13 <= sum(span.place_of(cell["alpha"]) < 0.5 for cell in cells) <= 19
    steps = Counter(cell["n_step"] for cell in cells)
    assert (sorted(steps), min(steps.values()) >= 6) == ([1, 2, 3, 4], True)


def test_the_seed_decides_the_trials_and_they_never_change():
    axes = {"alpha": ValueRange(0.01, 1, True), "lam": [0, 0.5]}
    # random.Random(0) shifts Sobol's points (0, 0), (1/2, 1/2) and (3/4, 1/4) by (0.8444, 0.758).
    assert sampled(axes, 3) == [
        {"alpha": 0.488, "lam": 0.5},
        {"alpha": 0.0488, "lam": 0},
        {"alpha": 0.154, "lam": 0},
    ]
    assert sampled(axes, 3, seed=1) != sampled(axes, 3)


def test_lists_are_sampled_without_making_their_grid():
    assert len(sampled({f"params.p{number}": [1, 2, 3] for number in range(15)}, 10)) == 10
    assert len(sampled({"lam": [0, 1], "batch": [1, 2]}, 10)) == 4


def test_worked_field_sizes():
    assert [field_sizes(count) for count in (36, 10, 3, 1)] == [
        [36, 12, 4, 3],
        [10, 4, 2, 2],
        [3, 2, 2, 2],
        [1] * 4,
    ]


@given(st.data())
def test_no_trial_is_dropped_early_that_would_have_gone_on(data):
    scores = data.draw(st.lists(st.integers(0, 9), min_size=2, max_size=20))
    results = {trial: [Sample({"mean_score": score}, 0, 1)] for trial, score in enumerate(scores)}
    so_far = {trial: results[trial] for trial in data.draw(st.sets(st.sampled_from(list(results))))}
    places = max(math.ceil(len(scores) / 3), 2)
    going_on = [trial for trial in results if sum(score > scores[trial] for score in scores) < places]
    assert standing_of(list(results), field_sizes(len(scores)), [results, {}, {}], "mean_score") == (
        1,
        going_on,
    )
    alive = standing_of(list(results), field_sizes(len(scores)), [so_far, {}, {}], "mean_score").alive
    assert set(going_on) <= set(alive)
    assert all(sum(scores[other] > scores[own] for other in so_far) < places for own in so_far.keys() & alive)


def test_a_search_halves_confirms_and_saves_its_winner(folder, monkeypatch):
    on_disk, ended = [], SearchRounds.ended

    def counting(self, job, outcomes):
        ended(self, job, outcomes)
        on_disk.append(len(list(folder.glob("results/runs/*/*.npz"))))

    monkeypatch.setattr(SearchRounds, "ended", counting)
    printed = call(RUN, *WORDS, *SEARCH, "trials=18", "seeds=2", figures=True).stdout
    runs = td2048.load_runs("results")
    keys = ["alpha", "lam", "restart"]
    rungs = [runs.query("seed == 0 and moves == @moves").set_index(keys) for moves in (1000, 3000, 9000)]
    assert [len(rung) for rung in rungs] == [18, 6, 2]
    for earlier, later in itertools.pairwise(rungs):
        assert set(later.index) == set(earlier["mean_score"].nlargest(len(later)).index)
    assert printed.count("going on from") == 8
    assert max(on_disk) == 6
    tuning, fresh = runs.query("moves == 9000 and seed < 2"), runs.query("seed >= 10000")
    assert (len(tuning), len(fresh)) == (4, 2)
    assert set(fresh.set_index(keys).index) == {tuning.groupby(keys)["mean_score"].mean().idxmax()}
    assert {file.parent.name for file in folder.glob("results/runs/*/*.npz")} == set(fresh["name"])

    (sweep,) = folder.glob("results/sweeps/*")
    assert td2048.train(recipe="winner", config_dir=sweep, seed=10000).name in set(fresh["name"])
    table = pd.read_csv(sweep / "trials.csv").set_index(keys)
    assert table["mean_score_1"].to_dict() == pytest.approx(rungs[0]["mean_score"].to_dict())
    assert table["saved_as"].dropna().to_dict() == {tuple(fresh[keys].iloc[0]): "winner"}
    assert (sweep / "trials.png").exists()
    answer = " ".join(call(TOOL, "report", sweep).stdout.split())
    assert f"restart={str(fresh['restart'].iloc[0]).lower()} has a mean score of" in answer
    assert "After a ninth of the length" in answer
    assert fresh["train_games"].nunique() == 2
    assert f"each seed about {round(fresh['train_games'].mean())} training games" in answer


def test_python_a_study_and_ray_choose_the_same_trials_and_a_search_resumes(folder, monkeypatch):
    (folder / "study.yaml").write_text(
        "question: Which?\nsettings: {pattern: 012+345, board: 2x3, moves: 9000, eval.games: 50}\n"
        "grid: {restart: [false, true], alpha: {interval: [0.01, 0.9], log: true}, lam: {interval: [0, 0.8]}}\n"
        "tune: [alpha, lam, restart]\ntrials: 9\n"
    )
    call(RUN_WITHOUT_REPORT, *WORDS[:-1], *SEARCH, "trials=9", "out=ray")
    monkeypatch.setattr("td2048.sweeping.ray_startup.ray_is_installed", lambda: False)
    td2048.sweep(GRID, tune="alpha,lam,restart", trials=9, out="python", **SMALL)

    ended, calls = SearchRounds.ended, iter(range(100))

    def interrupting(self, job, outcomes):
        if next(calls) == 10:
            raise KeyboardInterrupt
        ended(self, job, outcomes)

    monkeypatch.setattr(SearchRounds, "ended", interrupting)
    call(RUN, "sweeps=study.yaml", "out=study", status=130)
    assert "3 runs: 1 to do, 2 done" in call(RUN, "sweeps=study.yaml", "out=study").stdout
    assert fingerprints(folder / "ray") == fingerprints(folder / "python") == fingerprints(folder / "study")
    assert len(list(folder.glob("study/runs/*/*.npz"))) == 1


def test_each_side_gets_the_same_trials_with_the_keys_of_phases_and_ideas(folder):
    (folder / "own.py").write_text("def schedule(game, progress, times=1):\n    return 1 / times\n")
    words = [
        "idea=null,own.py",
        "params.times=int(interval(1,9))",
        "phase2.moves=900",
        "phase2.alpha=interval(0,0.5)",
    ]
    rest = ["tune=phase2.alpha,params.times", "trials=5", "baseline=idea=null", "measure=win_64"]
    printed = " ".join(call(RUN, *WORDS, *words, *rest).stdout.split())
    assert "judged by the rate of 64, idea=own.py" in printed
    trials = trials_of(folder / "results")
    alphas = [
        [each["keys"]["phase2.alpha"] for each in trials if each["side"] == f"idea={name}"]
        for name in ("null", "own.py")
    ]
    assert len(alphas[0]) == 5
    assert alphas[0] == alphas[1]
    assert all(0 <= result <= 1 for each in trials for result in each["results"])
    assert {type(each["keys"].get("params.times")) for each in trials} == {int, type(None)}
    runs = td2048.load_runs("results")
    assert set(zip(runs["moves"], runs["phase2.moves"], strict=True)) == {
        (1000, 100),
        (3000, 300),
        (9000, 900),
    }
    assert sorted(file.stem for file in folder.glob("results/sweeps/*/recipe/*.yaml")) == [
        "winner_1",
        "winner_2",
    ]
    assert "a winner for each of its 2 sides, among 4 trials in all" in printed


def test_a_winner_can_be_moved_and_outlives_its_ideas(folder):
    for name, factor in (("early", 1), ("late", 0.5)):
        (folder / name).mkdir()
        (folder / name / "own.py").write_text(f"def schedule(game, progress):\n    return {factor}\n")
    ideas = ["idea=early/own.py", "phase2.idea=late/own.py", "phase2.moves=900", "phase3.idea=null"]
    search = ["alpha=interval(0.05,0.5)", "tune=alpha", "trials=2", "measure=win_64"]
    printed = " ".join(call(RUN, *WORDS, *ideas, "phase3.moves=900", *search).stdout.split())
    (fresh,) = td2048.load_runs("results").query("seed == 10000").itertuples()
    assert f"has 64 in {fresh.win_64:.1%} of its games, on 1 fresh seed" in printed
    (recipes,) = folder.glob("results/sweeps/*/recipe")
    recipes.rename(folder / "mailed")
    for file in folder.glob("*/own.py"):
        file.unlink()
    assert td2048.train(recipe="mailed/winner.yaml", seed=10000).name == fresh.name


@pytest.mark.parametrize(
    ("values", "best", "warning"),
    [
        ("interval(1,11)", 11, "nearly the largest params.x won"),
        ("interval(1,11)", 1, "nearly the smallest params.x won"),
        ("1,3,5", 5, "the largest params.x won"),
        ("1,3,5,7,9", 3, None),
        ("interval(0,10)", 0, None),
    ],
)
def test_a_winner_at_the_end_of_a_range_gets_a_warning(folder, values, best, warning):
    learns_only_near_best = (
        "def schedule(game, progress, x=0, best=0):\n    return float(abs(x - best) < 0.9)\n"
    )
    (folder / "own.py").write_text(learns_only_near_best)
    words = ["idea=own.py", f"params.x={values}", f"params.best={best}", "tune=params.x", "trials=16"]
    printed = " ".join(call(RUN, *WORDS, *words, "moves=50k", "eval.games=300").stdout.split())
    assert warning in printed if warning else "beyond" not in printed


def test_a_trial_that_diverges_scores_0_and_any_other_failure_ends_the_search(folder):
    call(RUN, *WORDS, "alpha=0.1,0.2,0.3,1000", "tune=alpha", "trials=4")
    assert [each["results"] for each in trials_of(folder / "results") if each["keys"]["alpha"] == 1000] == [
        [0]
    ]
    (folder / "own.py").write_text(
        "def schedule(game, progress, times=1):\n    return 1 / times if game == 7 else 1\n"
    )
    words = ["idea=own.py", "params.times=0,1,2", "tune=params.times", "trials=3", "out=other"]
    assert "Round 2" not in call(RUN, *WORDS, *words, status=1).stdout


def test_keys_matter_only_if_they_do():
    def clear_keys(seed, slope):
        random = np.random.default_rng(seed)
        keys = sampled(
            {"alpha": ValueRange(0, 1), "lam": ValueRange(0, 1), "restart": [False, True]}, 36, seed
        )
        trials = [
            {"keys": own, "results": [random.normal() - slope * (own["alpha"] - 0.5) ** 2]} for own in keys
        ]
        side = SideOfSearch(
            "", trials, ["alpha", "lam", "restart"], dict.fromkeys(["alpha", "lam"], ValueRange(0, 1))
        )
        return [key for key, effect in side.effects().items() if effect.is_clear]

    assert sum(bool(clear_keys(seed, 0)) for seed in range(200)) <= 16  # 10 are expected, with an SD of 3.
    assert sum(clear_keys(seed, 40) == ["alpha"] for seed in range(50)) >= 45


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("alpha=interval(1,0.1) tune=alpha trials=9", "must begin with its smaller end"),
        ("lam=interval(0,2) tune=lam trials=9", "must be between 0 and 1"),
        ("phase2.moves=9 phase2.batch=interval(0,8) tune=phase2.batch trials=9", "must be at least 1"),
        ("alpha=tag(log,interval(0,1)) tune=alpha trials=9", "must begin above 0"),
        ("alpha=tag(lgo,interval(0.1,1)) tune=alpha trials=9", "the only tag"),
        ("alpha=interval(0.10000000001,0.10000000002) tune=alpha trials=9", "too narrow"),
        ("downgrade=interval(1024,4096) tune=downgrade trials=9", "cannot have a range"),
        ("alpha=interval(0,1) tune=alpha", "needs a search"),
        ("alpha=0.1,0.2 lam=interval(0,1) tune=alpha trials=9", "lam has a range"),
        ("alpha=0.1,0.2 trials=9", "needs the keys"),
        ("alpha=0.1,0.2 tune=alpha trials=1", "at least 2"),
        ("alpha=interval(0,1) tune=alpha trials=9 baseline=alpha=0.844", "which tune is to choose"),
        ("alpha=interval(0,1) tune=alpha,lam trials=9", "tune=lam is not a key that varies"),
    ],
)
def test_refusals(folder, words, cause):
    assert cause in refusal(RUN, *WORDS, *words.split())
    assert not list(folder.iterdir())


def test_refusals_in_python():
    with pytest.raises(td2048.InputError, match="in the grid"):
        td2048.sweep({"lam": [0, 1]}, alpha=td2048.interval(0, 1), tune="alpha", trials=9)
    with pytest.raises(td2048.InputError, match="applies to sweeps"):
        td2048.train(trials=9)


def test_a_dry_run_of_many_trials_lists_the_first_rung(folder):
    printed = call(RUN, *WORDS, *SEARCH, "trials=100", "dry_run=true").stdout
    assert "100 runs: 100 to do" in printed
    assert "100 for a ninth of the length, 34 for a third of the length, 12 for the full length" in printed
    assert "the weights of the trials that go on need up to about" in printed
    assert not list(folder.iterdir())


def test_the_trials_of_another_sweeper_are_points_with_short_labels(folder):
    for alpha, lam in [
        (0.123456789012, 0.7071067811),
        (0.123549876543, 0.3183098861),
        (0.0314159265359, 0.1414213562),
    ]:
        td2048.train(alpha=alpha, lam=lam, **SMALL)
    printed = call(TOOL, "report", "results", figures=True).stdout
    assert "alpha=0.0314 lam=0.141 " in printed
    assert "alpha=0.124 lam=0.318 " in printed
    drawn = {file.stem for file in folder.glob("report/*.png")}
    assert drawn & {"trials", "effects", "heat_map"} == {"trials"}
    assert 0.123456789012 in set(pd.read_csv(folder / "report/runs.csv")["alpha"])
