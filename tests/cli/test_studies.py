import json
import re

import pandas as pd
import pytest
from commands import RUN, call, refusal
from reports import Report
from runs import run_of

import td2048
from td2048.config.arms import split_arms
from td2048.config.conditions import matches
from td2048.config.presets import packaged
from td2048.config.studies import read_study
from td2048.units import counted

NAMES = sorted(file.stem for file in packaged("sweeps").glob("*.yaml"))
ALIASES = "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 10}]\n" for n in range(10))
OWN = """
question: Is it <b>so</b>?
settings: {pattern: 2x4, episodes: 100, eval: {games: 200}}
grid:
  step:
    - {optimizer: td, alpha: 0.1}
    - {optimizer: tc, alpha: 1}
seeds: 3
baseline: optimizer=tc
published:
  - {source: Made up, where: {optimizer: td}, runs: 30, values: {mean_score: [99000, 10]}}
"""


@pytest.mark.parametrize("name", NAMES)
def test_every_study_runs_at_tiny_size(tmp_path, name):
    study = read_study(name)
    assert (packaged("sweeps") / f"{name}.yaml").read_text().startswith(f"# python run.py sweeps={name}\n")
    every = [split_arms(cell)[0] for cell in study.combinations()]
    full = {run_of(cell | {"seed": 0}) for cell in every}
    for entry in study.published:
        where = {key: [value] for key, value in (entry.where or {}).items()}
        assert sum(matches(config.keys, where) for config in full) == 1

    tiny = {
        "episodes": 4,  # The phases of a recipe share them.
        "moves": None,
        "threads": 1,
        "eval.games": 1,
        "keep_weights": False,
        "out": tmp_path,
    }
    cells = [cell for cell in every if cell["seed"] == study.first_seed]
    assert len(cells) >= len(full) > 0
    for cell in cells:
        small = {name: value for name, value in cell.items() if not name.startswith("pattern")}
        small["pattern"] = {"tuples": ["0123", "456"], "symmetric": cell.get("mode") != "q"}
        for phase in {name.partition(".")[0] for name in cell if name.startswith("phase")}:
            small |= {f"{phase}.episodes": 1, f"{phase}.moves": None}
        small |= {name: 16 for name in cell if name.endswith(".starts") and cell[name]}
        assert td2048.train(**{**small, **tiny}).mean_score > 0


def test_a_study_from_the_command_line_in_full_and_shortened(tmp_path, without_ray):
    (tmp_path / "own.yaml").write_text(OWN)
    printed = call(RUN, "sweeps=own.yaml", cwd=tmp_path).stdout
    (folder,) = tmp_path.glob("results/sweeps/own-*")
    runs = td2048.load_runs(folder)
    assert sorted(zip(runs["optimizer"], runs["alpha"], strict=True)) == [("tc", 1)] * 3 + [("td", 0.1)] * 3
    (compared,) = pd.read_csv(folder / "published.csv").itertuples()
    assert compared.difference == pytest.approx(
        runs.loc[runs["optimizer"] == "td", "mean_score"].mean() - 99000
    )
    assert (compared.verdict, "not comparable" in printed) == ("lower", False)
    assert "minus that of alpha=1 optimizer=tc" in (folder / "report.html").read_text()
    assert json.loads((folder / "sweep.json").read_text())["command"] == "python run.py sweeps=own.yaml"
    longer = td2048.train(pattern="2x4", episodes=400, eval={"games": 200}, out=tmp_path / "other")
    (beside,) = Report([longer, folder]).numbers("published").itertuples()
    assert (beside.seeds, beside.ours) == (3, pytest.approx(compared.ours))
    assert (
        "not comparable"
        in call(RUN, "sweeps=own.yaml", "episodes=50", "hydra/launcher=basic", cwd=tmp_path).stdout
    )


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("seeds:", "sedes:", "Did you mean seeds"),
        ("alpha: 1}", "alpah: 1}", "Did you mean alpha"),
        ("where: {optimizer", "where: {optimiser", "Did you mean optimizer"),
        ("mean_score", "score", "Did you mean mean_score"),
        ("seeds: 3", "seeds: [", "own.yaml"),
        ("where: {optimizer: td}", "where: {pattern: 2x4}", "picks 2 of the study's configurations"),
        ("where: {optimizer: td}, ", "", "without where picks 2"),
        ("where: {optimizer: td}", "where: {lam: 1}", "picks 0"),
        ("grid:", "grid:\n  seed: [5, 6]", "seeds: 3 does not combine with seed"),
        ("grid:", "grid:\n  lam: [0]\n  lam: [1]", "line 6: lam is written twice"),
        ("episodes: 100", "episodes: 100, eval.games: 3", "eval.games written twice"),
        ("settings: {", "settings: &s {ray: *s, ", "holds it"),
        ("pattern: 2x4", "pattern: 2025-03-04", "pattern=2025-03-04"),
        pytest.param("episodes: 100", "stages: " + "[" * 3000 + "]" * 3000, "nested more than 20", id="deep"),
        pytest.param("seeds: 3", ALIASES, "more than 100,000 values", id="aliases"),
        pytest.param("seeds: 3", "seeds: " + "9" * 9000, "own.yaml", id="long number"),
    ],
)
def test_a_faulty_study_is_refused(tmp_path, good, bad, cause):
    (tmp_path / "own.yaml").write_text(OWN.replace(good, bad))
    assert cause in refusal(RUN, "sweeps=own.yaml", cwd=tmp_path)


@pytest.mark.parametrize("name", NAMES)
def test_every_study_is_planned_by_name(tmp_path, name):
    plan = call(RUN, f"sweeps={name}", "dry_run=true", "ray.address=unused:1", cwd=tmp_path).stdout
    assert f"\n{counted(read_study(name).size, 'run')}: " in plan


def test_a_study_in_a_config_dir_counts_its_seeds_from_its_own(tmp_path):
    (tmp_path / "mine" / "sweeps").mkdir(parents=True)
    study = "question: Q\nnote: 2025-13-45\nsettings: {seed: 12}\nseeds: 2"
    (tmp_path / "mine" / "sweeps" / "own.yaml").write_text(study)
    for name in ("own", "mine/sweeps/own.yaml"):
        plan = call(RUN, "--config-dir", "mine", f"sweeps={name}", "dry_run=true", cwd=tmp_path).stdout
        assert re.findall(r"seed=(\d+)", plan) == ["12", "13"]


def test_a_study_finds_the_idea_that_lies_beside_it(tmp_path):
    (folder := tmp_path / "my studies, 2").mkdir()
    (folder / "half.py").write_text("def schedule(game, progress): return 0.5")
    (tmp_path / "half.py").write_text("def schedule(game, progress): return 0.1")
    (folder / "own.yaml").write_text(
        "question: Q\nsettings: {pattern: 2x4, episodes: 20, eval.games: 5}\n"
        "grid:\n  idea: [null, '${study_folder}/half.py']\n"
        "published:\n- {source: S, where: {idea: half.py}, values: {mean_score: 9}}"
    )
    call(RUN, "sweeps='my studies, 2/own.yaml'", "hydra/launcher=basic", cwd=tmp_path)
    halved = td2048.train(pattern="2x4", episodes=20, alpha=0.05, eval={"games": 5}, out=tmp_path / "plain")
    assert halved.weights_sha256 in set(td2048.load_runs(tmp_path / "results")["weights_sha256"])
    (published,) = tmp_path.glob("results/sweeps/own-*/published.csv")
    assert pd.read_csv(published)["ours"].tolist() == [pytest.approx(halved.mean_score)]
