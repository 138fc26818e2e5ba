"""No command replaces or deletes what it cannot make again."""

import contextlib
import errno
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from commands import RUN, TOOL, call, contents, only, refusal, small_sweep, without_figures
from hypothesis import given, settings
from hypothesis import strategies as st

import td2048
from td2048.training import runner

# Each command, with the files that it writes.
COMMANDS = {
    "export RUN weights.bin": ["weights.bin"],
    "export RUN agent.py": ["agent.py", "agent_weights.npz"],
    "replay RUN": ["replay.html"],
    "report RUN --out paper": ["paper/ranking.tex", "paper/runs.csv", "paper/report.html"],
    "report RUN --out . --width 3.3": ["ranking.md", "curves.csv"],
}
FILES = [file for files in COMMANDS.values() for file in files]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return td2048.train(pattern="01", episodes=20, eval={"games": 3}, out=tmp_path_factory.mktemp("results"))


def words_of(command, run):
    return [run.path if word == "RUN" else word for word in command.split()]


@settings(max_examples=15)
@given(steps=st.lists(st.sampled_from([*COMMANDS, *FILES]), min_size=3, max_size=8))
def test_a_command_leaves_every_file_that_the_user_wrote_or_changed(run, steps):
    with contextlib.chdir(tempfile.mkdtemp(dir=".")):
        Path("paper").mkdir()
        users = {}
        for step in steps:
            if step in FILES:
                with open(step, "ab") as file:
                    file.write(b"A line of my own")
                users[step] = Path(step).read_bytes()
                continue
            before = contents(Path())
            if users.keys() & set(COMMANDS[step]):
                assert "--force" in refusal(TOOL, *words_of(step, run))
                assert contents(Path()) == before
            else:
                call(TOOL, *words_of(step, run))
                assert all(map(os.path.exists, COMMANDS[step]))
            assert {name: Path(name).read_bytes() for name in users} == users


@pytest.mark.parametrize(
    ("command", "file"),
    [
        *((command, files[-1]) for command, files in COMMANDS.items()),
        ("report RUN --out .", "curves.pdf"),
        ("inspect RUN --out .", "survival.csv"),
        ("tuples --cells 1 --draw shapes.svg", "shapes.svg"),
    ],
)
def test_force_replaces_a_file_and_the_new_one_needs_no_force(run, command, file):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("Mine")
    figures = file == "curves.pdf"
    assert file in refusal(TOOL, *words_of(command, run), figures=figures).replace(os.sep, "/")
    assert contents(Path()) == {Path(file): b"Mine"}
    call(TOOL, *words_of(command, run), "--force", figures=figures)
    assert Path(file).read_bytes() != b"Mine"
    if not command.startswith("inspect"):
        call(TOOL, *words_of(command, run), figures=figures)


def test_python_keeps_the_users_files_too(run):
    writers = {
        "mine.npz": lambda **force: td2048.load_network(run).save("mine.npz", **force),
        "runs.csv": lambda **force: td2048.report(run, ".", **force),
    }
    for name, write in writers.items():
        Path(name).write_text("Mine")
        with without_figures():
            with pytest.raises(td2048.InputError, match="force=True"):
                write()
            assert Path(name).read_text() == "Mine"
            write(force=True)
        assert Path(name).read_bytes() != b"Mine"


def test_an_outdated_table_is_deleted_only_as_it_was_written(run):
    small_sweep("alpha=0.1,0.2")
    call(TOOL, "report", "results")
    Path("report/score_differences.tex").write_text("Polished")
    call(TOOL, "report", run.path)
    assert [file.name for file in Path("report").glob("score_differences.*")] == ["score_differences.tex"]


def test_a_sweep_keeps_a_table_that_was_edited_in_its_folder():
    small_sweep("alpha=0.1,0.2")
    only("results/sweeps/*/ranking.tex").write_text("Polished")
    done = small_sweep("alpha=0.1,0.2", status=1)
    assert "mean score" in done.stdout and "--force" in done.stderr
    assert only("results/sweeps/*/ranking.tex").read_text() == "Polished"


def test_a_search_keeps_a_winner_that_was_edited():
    search = "'alpha=interval(0.1,0.3)' tune=alpha trials=2"
    small_sweep(search)
    only("results/sweeps/*/recipe/winner.yaml").write_text("lam: 0.5")
    assert "stays as it is" in small_sweep(search).stderr
    assert only("results/sweeps/*/recipe/winner.yaml").read_text() == "lam: 0.5"


def test_a_report_from_before_the_list_is_replaced_unless_it_was_edited(run):
    for edited in (False, True):
        call(TOOL, "report", run.path)
        Path("report/.td2048-written").unlink()
        if edited:
            os.utime("report/ranking.tex", (0, Path("report/report.html").stat().st_mtime + 60))
        call(TOOL, "report", run.path, status=2 if edited else 0)


def test_a_report_on_a_copied_sweep_touches_nothing(folder):
    small_sweep("alpha=0.1,0.2")
    copy = shutil.copytree(only("results/sweeps/*"), folder / "mail" / "sent" / "sweep")
    before = contents(folder)
    assert str(folder / "mail" / "runs") in refusal(TOOL, "report", copy)
    assert contents(folder) == before


def test_clean_keeps_what_can_be_resumed(monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(runner, "write_parquet", full_disk)
        small_sweep("alpha=0.1", status=1)
    before = contents(Path("results"))
    assert "--checkpoints deletes that" in call(TOOL, "clean", "--yes").stdout
    assert contents(Path("results")) == before
    call(TOOL, "clean", "--failed", "--checkpoints", "--yes")
    assert not list(Path("results").glob("runs/*"))


def test_where_means_the_same_in_clean_and_in_a_report():
    Path("r.yaml").write_text("pattern: '01'\nepisodes: 5\neval.games: 2")
    td2048.train(
        pattern="01", episodes=5, eval={"games": 2}
    )  # It has the keys of the recipe, but not its name.
    plain = td2048.train(pattern="01", episodes=6, eval={"games": 2})
    call(RUN, "recipe=r.yaml")
    td2048.train(recipe="r.yaml", seed=1)
    call(TOOL, "report", "results", "--where", "recipe=null")
    assert [line.partition(",")[0] for line in Path("report/runs.csv").read_text().splitlines()[1:]] == [
        plain.name
    ]
    call(TOOL, "clean", "--weights", "--where", "recipe=null", "--yes")
    assert [run.name for run in Path("results/runs").iterdir() if not (run / "weights.npz").exists()] == [
        plain.name
    ]


def test_another_question_has_another_folder():
    for question in ("", "", "measure=win_32", "baseline=alpha=0.1", "baseline=alpha=0.2"):
        small_sweep(f"alpha=0.1,0.2 {question}")
    assert (len(os.listdir("results/sweeps")), len(os.listdir("results/runs"))) == (4, 2)
