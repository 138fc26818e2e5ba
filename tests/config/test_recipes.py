"""Recipes, from the command line and from Python."""

import pandas as pd
import pytest
import yaml
from commands import RUN, call, fingerprints, refusal

import td2048
from td2048.config.presets import packaged
from td2048.sweeping.sweep import Sweep

WARM = """
pattern: 01+12
optimizer: tc
alpha: 1
idea: ${recipe_folder}/warm.py
params.bonus: 3
moves: 1000
phase2: {idea: null, moves: 7000}
phase3.alpha: 0.3
phase3.moves: 2000
eval.games: 10
"""
PLAIN = "pattern: '0123'\nschedule: halve\nschedule.every: 10\nepisodes: 30\neval: {games: 10}\n"
BONUS = "def reward(points, board, bonus=1.0):\n    return points + bonus * board[{cell}]\n"

pytestmark = pytest.mark.usefixtures("without_ray")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (recipes := tmp_path / "mine" / "recipe").mkdir(parents=True)
    for name, text in {"warm.yaml": WARM, "plain.yaml": PLAIN, "warm.py": BONUS.format(cell=0)}.items():
        (recipes / name).write_text(text)
    (tmp_path / "own.py").write_text(BONUS.format(cell=5))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def planned(grid=None, **keys):
    return td2048.sweep(grid, config_dir="mine", dry_run=True, **keys)


def run(words, **options):
    return call(RUN, "--config-dir", "mine", *words.split(), **options).stdout


def test_a_recipe_is_the_same_run_as_its_keys(folder):
    run("recipe=plain out=a")
    run("-m recipe=mine/recipe/plain.yaml out=b")
    run("pattern=0123 schedule=halve schedule.every=10 episodes=30 eval.games=10 out=c")
    td2048.train(recipe="plain", config_dir="mine", out="d")
    found = [fingerprints(folder / name) for name in "abcd"]
    assert len(found[0]) == 1
    assert found == found[:1] * 4


@pytest.mark.parametrize(
    ("words", "keys", "expected"),
    [
        ("alpha=0.5", {"alpha": 0.5}, {"alpha": 0.5, "schedule.every": 10, "pattern": "0123"}),
        ("schedule=constant", {"schedule": "constant"}, {"schedule": "constant", "episodes": 30}),
        ("schedule.every=5", {"schedule": {"every": 5}}, {"schedule": "halve", "schedule.every": 5}),
        ("pattern=2x4", {"pattern": "2x4"}, {"pattern": "2x4", "pattern.tuples": "0123 4567"}),
        ("pattern.tuples=[[0,1]]", {"pattern": {"tuples": [[0, 1]]}}, {"pattern": "01"}),
        ("moves=500 eval.games=3", {"moves": 500, "eval": {"games": 3}}, {"moves": 500, "eval.games": 3}),
    ],
)
def test_typed_keys_win_also_if_they_are_defaults(words, keys, expected):
    run(f"recipe=plain {words}")
    (row,) = td2048.load_runs("results").to_dict("records")
    assert {name: row[name] for name in expected} == expected
    assert planned(recipe="plain", **keys)["id"].tolist() == [row["id"]]


@pytest.mark.parametrize(
    ("keys", "lengths"),
    [
        ({}, [1000, 7000, 2000]),
        ({"moves": "5k"}, [500, 3500, 1000]),
        ({"moves": 1005}, [100, 704, 201]),
        ({"episodes": 50}, [5, 35, 10]),
        ({"moves": 50, "phase3": {"moves": 70}}, [50, 7000, 70]),
    ],
)
def test_a_typed_length_is_that_of_all_phases(keys, lengths):
    row, unit = planned(recipe="warm", **keys).iloc[0], "episodes" if "episodes" in keys else "moves"
    assert [row[f"{phase}{unit}"] for phase in ("", "phase2.", "phase3.")] == lengths


def test_a_typed_idea_takes_the_place_of_the_recipes_own_and_can_be_the_baseline(folder):
    printed = run("-m recipe=warm idea=null,own.py params.bonus=7,8 moves=5k,10k seeds=2 baseline=idea=null")
    assert "After 10k moves" in printed
    (sweep,) = folder.glob("results/sweeps/*")
    verdicts = pd.read_csv(sweep / "verdicts.csv")
    assert sorted(zip(verdicts["configuration"], verdicts["baseline"], strict=True)) == [
        (f"idea=own.py params.bonus={bonus} moves={moves}", f"idea=null moves={moves}")
        for bonus in (7, 8)
        for moves in (10000, 5000)
    ]
    runs = td2048.load_runs(sweep).set_index("label")
    for phase in ("", "phase2.", "phase3."):
        assert runs[f"{phase}idea"]["idea=null moves=5000"].isna().all()
        assert runs[f"{phase}params.bonus"]["idea=own.py params.bonus=8 moves=5000"].tolist() == [8, 8]


@pytest.mark.parametrize(
    ("words", "key", "values"),
    [
        ("", "alpha", [1, 1, 0.3]),
        ("alpha=0.5", "alpha", [0.5, 0.5, 0.5]),
        ("alpha=0.5 phase2.alpha=0.2", "alpha", [0.5, 0.2, 0.2]),
        ("phase2.alpha=0.2", "alpha", [1, 0.2, 0.3]),
        ("idea=own.py", "params.bonus", [1, 1, 1]),
        ("params.bonus=5", "params.bonus", [5, None, None]),
        ("recipe=strong schedule=halve", "schedule.every", [100_000] * 3),
        ("recipe=strong schedule=constant", "schedule", ["constant"] * 3),
        ("recipe=best schedule.to=0.2", "schedule.to", [None, None, None, 0.2]),
        ("recipe=strong downgrade=null", "downgrade", [None] * 3),
        ("recipe=quick corner_bonus=3", "corner_bonus", [3, 3]),
    ],
)
def test_a_typed_key_holds_in_every_phase(monkeypatch, words, key, values):
    asked = []
    monkeypatch.setattr(Sweep, "carry_out", lambda _, rounds, *__: asked.append(rounds.plan.jobs[0]))
    run(f"-m {'' if 'recipe' in words else 'recipe=warm'} {words}")
    keys = {"recipe": "warm"} | {
        name: yaml.safe_load(text) for name, text in (w.split("=") for w in words.split())
    }
    with pytest.raises(RuntimeError):
        td2048.sweep(config_dir="mine", **keys)
    from_command_line, from_python = asked
    assert from_command_line.identity == from_python.identity
    phases = ["", "phase2.", "phase3.", "phase4."][: len(values)]
    assert [from_python.run.keys.get(phase + key) for phase in phases] == values


def test_a_typed_idea_acts_in_every_phase_of_a_recipe_that_mixes_games_and_moves(folder):
    (folder / "mixed.yaml").write_text("pattern: '01'\nmoves: 2000\nphase2.episodes: 1000")
    (row,) = planned(recipe="mixed.yaml", idea="own.py").to_dict("records")
    assert row["idea"] == row["phase2.idea"] == "own.py"


def test_labels_show_the_name_in_place_of_the_keys(folder):
    run("-m recipe=warm,plain lam=0,0.5 baseline=recipe=plain")
    (sweep,) = folder.glob("results/sweeps/*")
    verdicts = pd.read_csv(sweep / "verdicts.csv")
    assert dict(zip(verdicts["configuration"], verdicts["baseline"], strict=True)) == {
        "recipe=warm lam=0": "recipe=plain lam=0",
        "recipe=warm lam=0.5": "recipe=plain lam=0.5",
    }
    assert td2048.load_runs(sweep)["recipe"].tolist() == ["warm", "warm", "plain", "plain"]


def test_two_sweeps_of_a_changed_recipe_are_not_taken_for_seeds(folder):
    run("-m recipe=warm moves=5k")
    (folder / "mine/recipe/warm.yaml").write_text(WARM.replace("7000", "4000"))
    run("-m recipe=warm moves=5k seed=1")
    assert td2048.load_runs(list(folder.glob("results/sweeps/*")))["label"].nunique() == 2


def test_a_study_may_name_a_recipe(folder):
    (folder / "study.yaml").write_text(
        "question: Why?\nsettings: {alpha: 0.5}\ngrid: {recipe: [plain, warm]}"
    )
    runs = planned(sweeps="study.yaml")
    assert (runs["label"].tolist(), set(runs["alpha"])) == (["recipe=plain", "recipe=warm"], {0.5})
    run("sweeps=study.yaml")
    assert set(td2048.load_runs("results")["id"]) == set(runs["id"])


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        ("", "recipe=plian", "Did you mean plain"),
        ("seed: 3", "recipe=bad", "type seed beside it"),
        ("seeds: 3", "recipe=bad", "type seeds beside it"),
        ("alpah: 1", "recipe=bad", "bad.yaml: alpah is not a key"),
        ("lam: [0, 1]", "recipe=bad", "must be a number"),
        ("moves: 9\nphase2.episodes: 9", "recipe=bad moves=50", "cannot be shared out"),
        ("", "recipe=warm moves=2", "must be at least 3"),
        ("", "phase2.recipe=warm", "cannot change between phases"),
    ],
)
def test_refusals(folder, text, words, cause):
    (folder / "mine/recipe/bad.yaml").write_text(text)
    assert cause in refusal(RUN, "--config-dir", "mine", *words.split())
    assert not (folder / "results").exists()


@pytest.mark.parametrize(
    ("name", "moves", "memory"),
    [("quick", 60e6, 2e9), ("wins", 100e6, 1.5e9), ("strong", 500e6, 5e9), ("best", 10e9, 5e9)],
)
def test_the_recipes_that_ship_keep_to_their_limits(name, moves, memory):
    from td2048.api.runs import _request

    (job,) = _request({}, {"recipe": name}).jobs
    assert (job.run.length.key, job.run.length.limit) == ("moves", moves)
    assert max(each.memory for each in (job, *job.trunks)) <= memory
    assert not job.code_of_user
    # An alpha above 1 that comes too early diverges, above all with large tuples, which often read one weight twice.
    short = {"moves": "100k", "pattern": "01234+45678+01234567:2-8+456789ab:2-8"}
    assert td2048.train(recipe=name, **short, eval={"games": 10}).mean_score > 2000
    assert (packaged("conf") / "recipe" / f"{name}.yaml").read_text().startswith("# ")


def test_a_tuple_can_be_taken_out_of_a_recipes_preset():
    (whole,), (less,) = (
        planned(recipe="quick", **keys)["pattern.tuples"] for keys in ({}, {"pattern": "ranged_medium-0123"})
    )
    assert less.split() == [each for each in whole.split() if each != "0123"]


def test_a_name_for_the_pattern_leaves_the_tuples_of_a_recipe_alone():
    plain, named = (
        td2048.sweep(recipe="quick", **keys, dry_run=True) for keys in ({}, {"pattern.name": "mine"})
    )
    assert (named["pattern"].item(), named["id"].item()) == ("mine", plain["id"].item())
