"""What other systems do, imitated."""

import errno
import io
import math
import os
import tempfile
from pathlib import Path

import pytest
from commands import RUN, RUN_WITHOUT_REPORT, TINY, call, without_figures
from omegaconf import OmegaConf
from runs import attempt, train

import td2048
from td2048 import system
from td2048.cli.run.command import _job_result

GRID = ["-m", "hydra/launcher=basic", "pattern=2x4", "episodes=20", "eval.games=10", "seed=0,1"]


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(system, "WINDOWS", True)
    monkeypatch.setattr(system, "_has_long_paths", lambda: True)
    monkeypatch.setattr(system, "REPLACE_SECONDS", 0.1)


def refusing(monkeypatch, name, times):
    """As Windows does while someone has the file open."""
    left, replace = [times], os.replace

    def sometimes(source, target):
        if str(target).endswith(name) and left[0]:
            left[0] -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", sometimes)
    return left


def test_a_run_waits_for_a_reader_of_its_record(tmp_path, windows, monkeypatch):
    left = refusing(monkeypatch, "run.json", 3)
    assert (attempt(tmp_path)[0].error, left) == (None, [0])


def test_a_table_that_is_open_in_excel_does_not_cost_the_report(tmp_path, windows, monkeypatch, capsys):
    run = train(tmp_path)
    refusing(monkeypatch, "runs.csv", 10**9)
    with without_figures():
        assert td2048.report(run, tmp_path / "report").exists()
    assert "runs.csv is open in another program" in capsys.readouterr().err


def test_folders_and_processes_on_windows(tmp_path, windows, monkeypatch):
    (long := tmp_path / ("long" * 20)).mkdir()
    (tmp_path / "a file").touch()
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    monkeypatch.setenv("TD2048_CACHE", str(tmp_path / "a file" / "cache"))
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    assert Path(system.short_temp_folder("td2048-", "ray")).parent == tmp_path
    assert system.cache_folder("kernels") is None
    assert system.outside_process_group() == {"creationflags": 0x200}


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("ascii", rb"\xb1"), ("cp1252", b"\xb1"), ("cp950", b"\xa1\xd3")],
)
def test_any_output_encoding_will_do(encoding, shown):
    system.say("Jaśkowski ±", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    assert stream.buffer.getvalue().strip() == rb"Ja\u015bkowski " + shown
    assert "kowski" in call(RUN, "--help-all", env=os.environ | {"PYTHONIOENCODING": encoding}).stdout


def test_colab_and_a_users_own_settings_do_not_cost_the_report(tmp_path):
    (tmp_path / "usetex.rc").write_text("text.usetex: True")
    hostile = {
        "MPLBACKEND": "not_installed",
        "MATPLOTLIBRC": str(tmp_path / "usetex.rc"),
        "PYTHONIOENCODING": "ascii",
    }
    assert r" \xb1 " in call(RUN, *GRID, cwd=tmp_path, env=os.environ | hostile).stdout
    (folder,) = tmp_path.glob("results/sweeps/*")  # The launcher has left no empty one.
    assert b"/FontFile2" in (folder / "curves.pdf").read_bytes()  # TrueType, which publishers ask for.


@pytest.mark.parametrize("name", ["NUMBA_DISABLE_JIT", "TD2048_LOADS"])
def test_an_environment_that_cannot_work_is_refused_by_name(tmp_path, monkeypatch, name):
    monkeypatch.setenv(name, "1")
    with pytest.raises(td2048.InputError, match=name):
        train(tmp_path)


def test_without_ray_a_sweep_runs_and_says_so(tmp_path, without_ray, capsys):
    runs = td2048.sweep({"alpha": [0.1, 1000], "seed": range(2)}, pattern="2x4", episodes=20, out=tmp_path)
    assert runs["status"].tolist() == ["finished"] * 2 + ["failed"] * 2
    assert "Ray is not installed" in capsys.readouterr().err


def test_a_failure_in_another_launchers_process_fails_the_command(tmp_path):
    words = ["-m", *TINY, "alpha=0.1,1000", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
    assert "1 run failed" in call(RUN_WITHOUT_REPORT, *words, cwd=tmp_path, status=1).stderr
    assert len(list(tmp_path.glob("results/sweeps/*"))) == 1


@pytest.mark.parametrize(("direction", "worst"), [("maximize", 0), ("minimize", 4e6)])
def test_optuna_gets_the_worst_score_for_a_failed_run(direction, worst):
    hydra = OmegaConf.create(
        {"sweeper": {"_target_": "hydra_plugins.hydra_optuna_sweeper", "direction": direction}}
    )
    assert (_job_result(math.nan, hydra), _job_result(5.0, hydra)) == (worst, 5)


def test_a_path_too_long_for_windows_is_refused_before_any_training(tmp_path, windows, monkeypatch):
    monkeypatch.setattr(system, "_has_long_paths", lambda: False)
    with pytest.raises(td2048.InputError, match="Windows allows 259"):
        train(tmp_path / ("long" * 25))
    assert not list(tmp_path.iterdir())
