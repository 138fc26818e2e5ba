"""`td2048 verify`, on results that have been moved away from all that they were made with."""

import dataclasses
import shutil
from pathlib import Path

import pytest
from commands import CHECKOUT, RUN, TOOL, call, contents, refusal
from reports import Report
from runs import attempt, train

import td2048
from td2048.storage.game_log import read_games, write_parquet
from td2048.storage.integrity import checksums
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record, write_record

pytestmark = pytest.mark.usefixtures("without_ray")


def test_a_mailed_folder_is_enough(tmp_path):
    (home := tmp_path / "home").mkdir()
    out, marker = home / "results", tmp_path / "ran"
    (home / "a.py").write_text(
        f"open({str(marker)!r}, 'w')\ndef reward(points, board, bonus=0): return points + bonus"
    )
    (home / "b.py").write_text("def schedule(game, progress): return 1 - progress")
    parent, cleaned = train(out, episodes=20), train(out, episodes=21, lam=0.5)
    call(TOOL, "export", parent.path, home / "start.w")
    for init in (parent, cleaned, home / "start.w"):
        train(out, episodes=30, init=init, keep_weights=False)
    train(
        out,
        episodes=20,
        idea=home / "a.py",
        params={"bonus": 2},
        phase2={"idea": home / "b.py", "episodes": 9},
    )
    assert attempt(out, alpha=50)[0].error
    (cleaned.path / "weights.npz").unlink()
    moved = shutil.move(out, tmp_path / "mailed")
    shutil.rmtree(home)
    marker.unlink()
    before = contents(moved)

    assert "add --trust-ideas" in refusal(TOOL, "verify", moved)
    assert not marker.exists()
    printed = call(TOOL, "verify", moved, "--trust-ideas").stdout
    assert printed.endswith("7 runs: 7 the same\n")
    assert "already done" not in printed.replace("lam0.5-eval_games30-s0: already done", "")
    assert contents(moved) == before


@pytest.mark.parametrize(
    "stored", sorted((CHECKOUT / "tests" / "stored").iterdir()), ids=lambda path: path.name
)
def test_every_released_format_can_be_verified(tmp_path, stored):
    for sweep in shutil.copytree(stored, tmp_path / "results").glob("sweeps/*"):
        assert call(TOOL, "verify", sweep).stdout.endswith("1 run: 1 the same\n")


def other_key(folder, record, other):
    return {"settings": record.settings | {"alpha": 0.2}}


def better_score(folder, record, other):
    return {"test": record.test | {"mean_score": record.test["mean_score"] + 4}}


def better_game(folder, record, other):
    games = read_games(folder.games("train"))
    games["score"][7] += 4
    write_parquet(folder.games("train"), [games])
    return {"files": record.files | checksums([folder.games("train")])}


def other_weights(folder, record, other):
    shutil.copy(other.path / "weights.npz", folder.weights)
    return {"files": record.files | checksums([folder.weights])}


def damage(folder, record, other):
    folder.games("test").write_bytes(b"")
    return {}


@pytest.mark.parametrize(
    ("forge", "cause"),
    [
        (other_key, "its weights have the hash"),
        (better_score, "its test scores"),
        (better_game, "its train games"),
        (other_weights, "weights.npz does not hold the weights"),
        (damage, "test.parquet is missing, or was changed"),
    ],
)
def test_any_difference_gives_status_1(tmp_path, forge, cause):
    folder, other = RunFolder(train(tmp_path, episodes=20).path), train(tmp_path, episodes=20, seed=1)
    record = read_record(folder)
    write_record(folder, dataclasses.replace(record, **forge(folder, record, other)))
    printed = call(TOOL, "verify", tmp_path, status=1).stdout
    assert f"-s0: {cause}" in printed.partition("DIFFERENT")[2]
    assert printed.endswith("2 runs: 1 DIFFERENT, 1 the same\n")


def test_what_cannot_be_checked_is_never_called_the_same(tmp_path):
    out, outside = tmp_path / "results", train(tmp_path / "outside", episodes=9, seed=5)
    train(out, episodes=9, threads=2)
    attempt(out, patience=1)
    train(out, episodes=9, init=outside)
    shutil.rmtree(out / "inits")
    shutil.rmtree(outside.path)
    printed = call(TOOL, "verify", out, status=2).stdout
    for cause in (
        "several threads changed its weights",
        "it has not finished",
        "does not have those weights",
        "3 not checked",
    ):
        assert cause in printed
    assert "holds no runs" in refusal(TOOL, "verify", CHECKOUT / "run.py")


def test_a_report_names_the_version_the_commit_and_each_idea(tmp_path):
    idea = CHECKOUT / "examples" / "cosine.py"
    call(RUN, "pattern=2x4", "episodes=9", "phase2.episodes=9", f"phase2.idea={idea}", cwd=tmp_path)
    (page,), (run,) = tmp_path.glob("results/sweeps/*/report.html"), tmp_path.glob("results/runs/*then*")
    record = read_record(RunFolder(run))
    assert (
        f"td2048 {td2048.__version__}, commit {record.provenance['commit'] or 'unknown'}: 1 run"
        in page.read_text()
    )
    assert f"The idea cosine.py, with the digest {record.contents.later_ideas[0]}" in page.read_text()


def test_a_run_or_a_trunk_without_its_record_is_named(tmp_path):
    runs = [train(tmp_path, episodes=9, seed=seed, phase2={"episodes": 9}) for seed in range(3)]
    (runs[0].path / "run.json").unlink()
    _, recordless, changed = sorted(tmp_path.glob("runs/*-trunk-*"))
    (recordless / "run.json").unlink()
    (changed / "weights.npz").write_bytes(b"")
    printed = call(TOOL, "verify", tmp_path, status=2).stdout
    assert "3 runs: 1 not checked, 2 the same" in printed
    assert all(
        f"{Path(path.name, 'run.json')} cannot be read" in printed for path in (runs[0].path, recordless)
    )
    assert "trunk-s2: weights.npz is missing, or was changed" in printed
    assert Report(tmp_path).numbers("problems")[["name", "status"]].values.tolist() == [
        [runs[0].name, "damaged"]
    ]


def test_every_idea_that_would_run_is_named(tmp_path):
    for factor in (1, 2, 3):
        (tmp_path / f"by{factor}.py").write_text(f"def schedule(game, progress): return {factor}")
    parent = train(tmp_path, episodes=5, idea=tmp_path / "by1.py")
    keys = {"episodes": 5, "init": parent, "idea": tmp_path / "by2.py"}
    run = train(tmp_path, **keys, phase2={"episodes": 5, "idea": tmp_path / "by3.py"})
    (parent.path / "weights.npz").unlink()
    for path in (tmp_path, run.path):
        line = refusal(TOOL, "verify", path)
        assert all(str(file) in line for file in (parent.path / "idea.py", *run.path.glob("idea*.py")))
