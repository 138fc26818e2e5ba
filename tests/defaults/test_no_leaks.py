"""Nothing leaks, and text stays text."""

import contextlib
import errno
import html
import os
import re
import shlex
import shutil
import socket
import stat
import tempfile
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml
from commands import RUN, TOOL, call, contents, not_on_windows, only, small_sweep, without_figures
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import td2048
from td2048 import system
from td2048.paths import discreet, discreet_command, portable
from td2048.sweeping.ray_startup import supervised_folder
from td2048.training import runner

IDEA = "def schedule(game, progress, note=''):\n    return 1\n"
SMALL = {"pattern": "012+345", "board": "2x3", "episodes": 30, "eval": {"games": 5}}


def leaks(folder, *secrets):
    """The files below a folder whose name or content has any of the secrets."""
    found = []
    for path, data in contents(folder).items():
        if path.suffix == ".npz":
            with zipfile.ZipFile(path) as archive:
                data = archive.read(archive.namelist()[0])
        data += str(path.relative_to(folder)).encode()
        if path.name != "error.txt" and any(secret.encode() in data for secret in secrets):
            found.append(path)
    return found


@pytest.fixture
def home(folder, monkeypatch):
    (home := folder / "Ada Lovelace").mkdir()
    monkeypatch.setenv("TD2048_CACHE", str(system.cache_folder("kernels").parent))
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    (home / "idea.py").write_text(IDEA)
    (home / "player.py").write_text("def play(board, net):\n    return net.move_values(board, 1).argmax()")
    (home / "r.yaml").write_text(
        "idea: ${recipe_folder}/idea.py\nepisodes: 30\nphase2: {idea: null, episodes: 9}"
    )
    (home / "study.yaml").write_text(
        f"question: Why?\nsettings:\n  idea: '{home}/idea.py'\ngrid: {{lam: [0, 0.5]}}"
    )
    (home / "mine.log").write_text("\n".join(map(str, range(400, 800, 4))))
    shutil.copy(td2048.train(**SMALL, out=folder / "start").path / "weights.npz", home / "start.npz")
    return home


WORDS = [
    "'idea=HOME/idea.py'",
    "'recipe=HOME/r.yaml'",
    "'sweeps=HOME/study.yaml'",
    "'init=HOME/start.npz'",
    "'eval.idea=HOME/player.py'",
    "'idea=null,HOME/idea.py' 'baseline=idea=null'",
    "'alpha=interval(0.1,0.3)' tune=alpha trials=2",
    "--config-dir 'HOME'",
]


@settings(max_examples=10, phases=[Phase.explicit, Phase.generate])
@example(words=[WORDS[0], WORDS[3], WORDS[6]], is_inside=False)
@given(words=st.lists(st.sampled_from(WORDS), min_size=1, max_size=3, unique=True), is_inside=st.booleans())
def test_no_file_has_the_path_of_the_working_folder(home, words, is_inside):
    words = sorted(words, key=WORDS.index)  # Of two values of a key, the last counts.
    work = home if is_inside else Path(tempfile.mkdtemp(dir=home.parent))
    out = Path(tempfile.mkdtemp(dir=home))
    with contextlib.chdir(work):
        small_sweep(f"{' '.join(words)} episodes=30 'out={out}/results'".replace("HOME", str(home)))
        call(TOOL, "report", out / "results", "--out", out / "paper")
    assert leaks(out, "Lovelace", home.parent.name) == []


def test_the_other_writers_leak_nothing_either(home, monkeypatch):
    monkeypatch.chdir(tempfile.mkdtemp(dir=home.parent))
    monkeypatch.setattr(socket, "gethostname", lambda: "lovelace-laptop")
    runs = td2048.sweep({"idea": [None, home / "idea.py"]}, **SMALL, out=home / "out", tensorboard=True)
    run = td2048.train(**SMALL | {"eval": {"games": 2, "idea": home / "player.py"}}, out=home / "out")
    other = shutil.copytree(run.path, home / "copy" / run.name)
    big = td2048.train(pattern="01", episodes=9, out=home / "out")
    td2048.load_network(run).save(home / "out" / "saved.npz")
    call(TOOL, "export", run.path, home / "out" / "agent.py", "--player", home / "player.py")
    call(TOOL, "replay", run.path, "--depth", 1, "--out", home / "out" / "game.html")
    call(TOOL, "inspect", run.path, other, "--depth", 1, "--out", home / "out" / "look")
    shutil.copy(home / "mine.log", home / "copy")
    with without_figures():
        td2048.report(runs, home / "out" / "paper")
        td2048.report([big, home / "mine.log", home / "copy" / "mine.log"], home / "out" / "logs")
    assert leaks(home / "out", "ovelace", home.parent.name) == []


def test_the_text_of_a_study_stays_as_it_is():
    question = "Is the node count of https://example.org/a/b in 1.2.3.4 per /s right?"
    Path("study.yaml").write_text(f"question: {question}\ngrid: {{lam: [0]}}")
    small_sweep("sweeps=study.yaml")
    assert question in only("results/sweeps/*/report.html").read_text()


def test_a_failure_names_no_folder(home, monkeypatch):
    def full_disk(path, _):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    monkeypatch.chdir(tempfile.mkdtemp(dir=home.parent))
    monkeypatch.setattr(runner, "write_parquet", full_disk)
    small_sweep(f"alpha=0.1 'out={home}/out'", status=1)
    assert "No space left" in next(home.glob("out/sweeps/*/report.html")).read_text()
    assert leaks(home / "out", "Lovelace", home.parent.name) == []


def test_a_stored_config_and_a_winner_still_find_their_files(home, monkeypatch):
    monkeypatch.chdir(home)
    small_sweep("idea=idea.py init=start.npz 'alpha=interval(0.1,0.3)' tune=alpha trials=2")
    fresh = only("results/runs/*-s10000-*")
    assert td2048.train(**yaml.safe_load((fresh / "config.yaml").read_text())).name == fresh.name
    moved = shutil.move("results", home.parent / "moved")
    monkeypatch.chdir(home.parent)
    shutil.rmtree(home)
    assert (
        td2048.train(recipe="winner", config_dir=only("moved/sweeps/*"), seed=10_000, out=moved).name
        == fresh.name
    )


@not_on_windows("Its paths have drives")
def test_what_is_kept_of_a_path(folder, monkeypatch):
    run = "a-s0-0123456789abcdef"
    cases = {
        folder / "a" / "b.py": "a/b.py",
        "a/b.py": "a/b.py",
        "../ada/b.py": "b.py",
        "C:\\Users\\ada\\b.py": "b.py",
    }
    cases |= {f"/home/ada/{run}/checkpoint.npz": f"{run}/checkpoint.npz", Path.home(): "~"}
    assert {path: portable(path) for path in cases} == cases
    assert (
        discreet("the node gpu7 cannot see /home/Ada L/out; use 10.0.0.1")
        == "a node cannot see out; use HOST"
    )
    typed = "td2048 run idea=/ada/a.py,~/b.py hydra/launcher=basic ray.address=gpu7:6379 params.x=1/2"
    kept = "td2048 run idea=a.py,b.py hydra/launcher=basic ray.address=HEAD:PORT params.x=1/2"
    assert discreet_command(typed) == kept
    monkeypatch.chdir("/")
    assert portable("/home/ada/b.py") == "b.py"


@not_on_windows("Each user has a temporary folder there")
@pytest.mark.parametrize("name", ["t", "tëmp"])
def test_rays_folder_lies_within_a_private_one_with_a_plain_path(monkeypatch, name):
    with tempfile.TemporaryDirectory(dir="/tmp", prefix=name) as temporary:
        monkeypatch.setattr(tempfile, "tempdir", temporary)
        with supervised_folder() as (given_to_ray, _):
            os.makedirs(given_to_ray, exist_ok=True)
            os.chmod(given_to_ray, 0o777)  # As Ray does.
            private = Path(given_to_ray).parent
            assert stat.S_IMODE(private.stat().st_mode) == 0o700 and private != Path(temporary)
            assert given_to_ray.isascii() and len(given_to_ray) <= 43
        assert not private.exists()


def test_a_label_is_no_formula_in_a_heading():
    small_sweep("alpha=0.1,0.2,0.3 lam=0,0.5")
    call(TOOL, "report", "results", "--label", "lam=0", "=1+1")
    assert list(pd.read_csv("report/grid.csv")) == ["alpha", "'=1+1", "lam=0.5"]


TEXTS = [
    "${oc.env:HOME}",
    "null",
    "a,b",
    "it's",
    "it's, é",
    "\x07\x85",
    "5",
    "a\\",
    "\\${x}",
    "\\'",
    "a b#c",
    "[x",
    "",
]


@pytest.mark.parametrize("text", TEXTS)
def test_the_command_on_the_page_and_the_winner_repeat_the_run(text):
    Path("idea.py").write_text(IDEA)
    keys = {**SMALL, "idea": "idea.py", "params": {"note": text}}
    runs = td2048.sweep({"alpha": [0.1, 0.2]}, **keys, tune="alpha", trials=2)
    with without_figures():
        page = html.unescape(td2048.report(runs).read_text(encoding="utf-8"))
    command = re.search(r"^td2048 run .*", page.rpartition("<pre>")[2], re.MULTILINE)[0]
    assert "1 done" in call(RUN, *shlex.split(command)[2:], "seed=10000", "dry_run=true").stdout
    again = td2048.train(recipe="winner", config_dir=only("results/sweeps/*"), seed=10_000)
    assert again.name in set(runs["name"])
