"""Python can ask for all that the command line can."""

import pytest
from commands import RUN, TOOL, call
from reports import Report, printed_report

import td2048

pytestmark = pytest.mark.usefixtures("without_ray")

STUDY = """
question: Q
settings: {pattern: bent, schedule: quick, episodes: 50, eval: {games: 10}}
grid: {alpha: [0.1, 0.2]}
seeds: 2
baseline: alpha=0.2
published: [{source: S, where: {alpha: 0.1}, values: {mean_score: 9}}]
"""


@pytest.fixture(autouse=True)
def own_presets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "pattern/bent": "tuples: ['0126']",
        "schedule/quick": "kind: halve\nevery: 7",
        "sweeps/own": STUDY,
    }
    for name, text in files.items():
        (file := tmp_path / "mine" / f"{name}.yaml").parent.mkdir(parents=True)
        file.write_text(text)


@pytest.mark.parametrize(
    ("grid", "keys", "words"),
    [
        (None, {}, ""),
        (
            {"pattern": ["bent+45", "2x4"]},
            {"moves": 900, "seeds": 1},
            "pattern=bent+45,2x4 moves=900 seeds=1",
        ),
        (None, {"schedule": {"kind": "linear"}, "eval": {"games": 3}}, "schedule=linear eval.games=3"),
    ],
)
def test_a_study_with_the_users_presets_is_the_same_sweep(tmp_path, grid, keys, words):
    runs = td2048.sweep(grid, sweeps="own", config_dir="mine", **keys)
    from_python = printed_report(runs["sweep"][0])
    printed = call(RUN, "--config-dir", "mine", "sweeps=own", *words.split()).stdout
    assert f"0 to do, {len(runs)} done" in printed
    assert all(line in printed for line in from_python.splitlines() if "td2048.sweep(" not in line)
    assert ("not comparable" in printed, len(list(tmp_path.glob("results/sweeps/*")))) == (bool(words), 1)


def test_one_run_takes_the_users_presets():
    run = td2048.train(config_dir="mine", pattern="bent", schedule="quick", episodes=9)
    assert run.name.startswith("bent-afterstate-a0.1-9-halve")
    assert (
        "already done"
        in call(RUN, "--config-dir", "mine", "pattern=bent", "schedule=quick", "episodes=9").stdout
    )
    with pytest.raises(td2048.InputError, match=r"^config_dir=.*yours is not a folder"):
        td2048.train(config_dir="yours")


@pytest.mark.parametrize("asked", [{"seeds": 2}, {"seeds": 2, "tune": "lam"}])
def test_a_dry_run_prints_the_plan_and_trains_nothing(tmp_path, capsys, asked):
    runs = td2048.sweep({"lam": [0, 0.5]}, **asked, dry_run=True)
    words = [f"{name}={value}" for name, value in asked.items()]
    plans = [capsys.readouterr().out, call(RUN, "-m", "lam=0,0.5", *words, "dry_run=true").stdout]
    assert len({plan.partition("Disk")[0] for plan in plans}) == 1
    assert runs[["label", "seed", "status"]].values.tolist() == [
        [f"lam={lam}", seed, "not started"] for seed in (0, 1) for lam in (0, 0.5)
    ]
    assert not (tmp_path / "results").exists()


def test_select_is_the_same_search_as_the_command(tmp_path):
    assert len(td2048.select(2, tuples=2, pattern="bent", config_dir="mine", dry_run=True)) == 4
    assert not (tmp_path / "results").exists()
    runs = td2048.select(1, tuples=2, games=5, seeds=2, against="bent", config_dir="mine", episodes=20)
    words = [
        "--cells",
        1,
        "--tuples",
        2,
        "--games",
        5,
        "--seeds",
        2,
        "--against",
        "bent",
        "--config-dir",
        "mine",
    ]
    printed = call(TOOL, "select", *words, "episodes=20").stdout
    assert ": finished" not in printed
    assert printed_report(runs["sweep"][0]) in printed
    assert f"The search chose {runs['label'][0]}." in printed
    with pytest.raises(td2048.InputError, match=r"^trial_seeds=0 must be at least 1"):
        td2048.select(1, tuples=1, trial_seeds=0)


def test_a_trial_of_select_that_diverges_counts_as_zero(tmp_path):
    runs = td2048.select(1, tuples=1, games=20, seeds=1, episodes=20, alpha=1000)
    assert set(Report(runs).numbers("heats")["mean_score"]) == {0}
