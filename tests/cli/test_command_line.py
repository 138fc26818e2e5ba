"""Typed input, through the real command line. None of this starts Ray."""

import os
import re

import pytest
from commands import CHECKOUT, RUN, TINY, TOOL, call, refusal

import td2048
from td2048.config.key_names import all_keys
from td2048.config.presets import presets

HUGE = "pattern.tuples=['0123456','1234567','2345678','3456789']"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("pattern.tuples=[[0,16]]", "cell 16.*0 to 15"),
        ("pattern.tuples=[[0,1,1]]", "cell 1 repeated"),
        ("pattern.tuples=[]", "empty"),
        ("pattern.tuples=[[0,1,2,3,4,5,6,7]]", "8 cells"),
        ("pattern.tuples=[456789,1234e5]", "Quote hex"),
        ("pattern=defualt", "Did you mean default"),
        ("-m pattern=2x4,crossx", "Did you mean cross_x"),
        ("-m alpha=0.1,-1", "alpha=-1 must not be negative"),
        ("alpha=nan", "finite"),
        ("alpha=", "must be a number"),
        ("alpha", "KEY=VALUE"),
        ("alpha=${nothing}", "nothing"),
        ("-m lam=0,1.5", "between 0 and 1"),
        ("episodes=1.5", "whole number"),
        ("mode=after", "Did you mean afterstate"),
        ("+alpah=1", "Did you mean alpha"),
        ("eval.gmes=1", r"Did you mean eval\.games"),
        ("-m seed=range(0)", "no values"),
        ("-m seed=range(0,5,0)", "step other than 0"),
        ("-m seed=range(inf)", "finite bounds"),
        ("-m seed=sort(range(1e9))", "limit is 20,000"),
        ("-m seed=shuffle(range(1e9))", "limit is 20,000"),
        pytest.param("stages=" + "[" * 3000 + "]" * 3000, "nested more than 20", id="deep"),
        ("alpha=0.1,0.2", "add -m"),
        ("-m alpha=interval(0,1)", "sweeper"),
        ("sweeps=lab,lambda", "one value for sweeps"),
        ("sweeps=lamda", "Did you mean lambda"),
        ("-m workers=1,2", "whole sweep"),
        ("-m seed=range(200) alpha=range(1,200)", "39,800 runs.*limit is 20,000"),
        ("-m seed=range(1000000000)", "limit is 20,000"),
        ("-m lam=0,0.5 n_step=1,3", "lam=0.5 does not combine with n_step=3"),
        ("mode=q", r"mode=q does not combine with pattern\.symmetric=true"),
        ("promotion=true", "promotion needs stages"),
        ("optimizer=tc tc_after=5", "tc_after=5 does not combine with optimizer=tc"),
        ("moves=1M episodes=5", "one budget"),
        ("stages=[2048,1024]", "must rise"),
        ("schedule.every=5", "does not apply to schedule=constant"),
        ("init=missing.w", "missing.w does not exist"),
        ("threads=1000", "usable core"),
        (
            f"-m {HUGE} optimizer=tc mode=state stages={list(range(4, 128, 4))}".replace(", ", ","),
            r"needs 550 GB.*has [\d.]+ GB",
        ),
        (f"-m out={CHECKOUT}/run.py/results", "cannot be written"),
        ("-m seed=0,1 baseline=seed=2", "matches no run"),
        ("-m ray.address=nowhere", "HOST:PORT"),
        ("--config-dir missing", "not a folder"),
        ("mode=beforestate", "Did you mean state"),
        ("lr=0.1", "Did you mean alpha"),
        ("epochs=5", "Did you mean episodes"),
        ("n_seeds=5", r"Did you mean seeds\?"),
        ("test_games=5", r"Did you mean eval\.games"),
        ("weights=a.w", "Did you mean init"),
        ("--episodes 1000", "Write episodes=1000"),
        ("--lr=0.1", "Did you mean alpha"),
        ("pattern=2x8patt", "need a range"),
        ("pattern=default+szubert_17x4", "joins a symmetric preset"),
        ("pattern=01234567:2-100", "between two tiles"),
        ("pattern=0123456789:2-8", "10 cells"),
        ("pattern=012345678:2-32768", "GB"),
        ("pattern.tuples=[[(0,0),(0,4)]]", "off the board"),
        ("pattern.tuples=[(0,1),(0,2)]", r"or \(row, column\) pairs"),
        ("board=5x5", "2 to 4 rows"),
        ("board=3x3", "does not fit board=3x3.*Choose from 3x3_large, 3x3_small"),
        ("batch=32 update=forward", "batch=32 does not combine with update=forward"),
        ("tc_reset=5", "only tc has sums"),
        ("eval.downgrade_repeat=true", "give the tile"),
        ("params.bonus=1", "give one with idea=FILE"),
        ("idea=missing.py", "is not a file"),
    ],
)
def test_bad_input_gets_one_line_and_trains_nothing(tmp_path, arguments, cause):
    assert re.search(cause, refusal(RUN, *arguments.split(), cwd=tmp_path))
    assert not list(tmp_path.glob("results/runs"))


def planned(folder, *arguments):
    lines = call(RUN, "dry_run=true", *arguments, cwd=folder).stdout.splitlines()
    return [line.split("B  ", 1)[1] for line in lines[:-4]]


@pytest.mark.parametrize(
    ("arguments", "runs"),
    [
        ("alpha=0.1,0.10,1e-1", ["pattern=default"]),
        ("alpha=range(0.1,0.35,0.1) lam=0", ["alpha=0.1", "alpha=0.2", "alpha=0.3"]),
        ("alpha=range(0.1,0.4,0.1)", ["alpha=0.1", "alpha=0.2", "alpha=0.3"]),
        (
            "pattern=default+0156a,0123+4567,012345,1234e5,4x6patt,2x4+0145@2-8,[[0,1,2,3]]",
            [
                f"pattern={name}"
                for name in ["default+0156a", "2x4", "012345", "1234e5", "default", "2x4+0145@2-8", "0123"]
            ],
        ),
        (
            "pattern=4x6,8x4patt+9x4patt,6x6patt/k.matsuzaki",
            ["pattern=default", "pattern=szubert_17x4", "pattern=6x6"],
        ),
        ("pattern=glob(*x4)", ["pattern=2x4", "pattern=5x4", "pattern=szubert_17x4"]),
        (
            "pattern.tuples=[[(0,0),(0,1),(1,0)]],{0,1,2,3,4,5},{{0,1},{2,3}}",
            ["pattern=014", "pattern=012345", "pattern=01+23"],
        ),
        ("board=3x3,4x4 pattern.tuples=[[(0,0),(1,0)]]", ["pattern=03 board=3x3", "pattern=04 board=4x4"]),
        ("pattern.name=兩列 out=C:\\results\\", ["pattern=兩列"]),
        ("pattern=8x6+01234567:2-64+456789ab:2-64+0123", ["pattern=8x6+01234567:2-64+456789ab:2-64+0123"]),
        ("episodes=1e6,1M,100_000,100k", ["episodes=1000000", "episodes=100000"]),
        ("schedule=constant,halve schedule.every=5k", ["schedule=constant", "schedule=halve"]),
        ("pattern.tuples=[[0,1],[2]],['01','2'],['012']", ["pattern=01+2", "pattern=012"]),
        (
            "schedule=halve episodes=10,20 schedule.every=${episodes}",
            [f"schedule.every={n} episodes={n}" for n in (10, 20)],
        ),
        ("episodes=sort(range(100,350,100),reverse=true)", [f"episodes={n}" for n in (300, 200, 100)]),
        ("episodes=sort(sweep=range(350,100,-100))", [f"episodes={n}" for n in (150, 250, 350)]),
        ("alpha=sort(range(0.1,0.35,0.1),reverse=true)", ["alpha=0.3", "alpha=0.2", "alpha=0.1"]),
        ("sweeps=lambda lam=0,1 seed=4", ["lam=0", "lam=1"]),
    ],
)
def test_grids(tmp_path, arguments, runs):
    assert planned(tmp_path, "-m", *arguments.split()) == runs
    assert not os.listdir(tmp_path)


def test_a_grid_of_ten_thousand_is_planned(tmp_path):
    assert len(planned(tmp_path, "-m", "seed=range(100)", "alpha=range(1,101)")) == 10_000


def test_one_run_prints_the_labs_table_and_is_then_done(tmp_path):
    out = tmp_path / "résultats (1)"
    printed = call(RUN, *TINY, f"out={out}", cwd=tmp_path, figures=True).stdout
    assert re.search(r"^200\tmean = [\d.]+\tmax = \d+\n\t\d+\t100%\t\([\d.]+%\)$", printed, re.MULTILINE)
    assert os.listdir(tmp_path) == [out.name]
    (curve,) = out.glob("sweeps/*/curves.png")
    assert str(curve.with_name("report.html")) in printed
    (run,) = td2048.load_runs(out).itertuples()
    assert f"test\tmean = {run.mean_score:.1f}" in call(TOOL, "eval", run.path, "--games", 20).stdout
    assert "already done" in call(TOOL, "run", f"out={out}", *TINY[::-1]).stdout
    plan = call(RUN, "-m", *TINY, "seed=0,1", f"out={out}", "dry_run=true").stdout
    assert re.search(r"2 runs: 1 to do, 1 done\nMemory: .* MB.*\nDisk: about .* free", plan)
    assert call(RUN, *TINY, f"out={out}", "dry_run=true").stdout.endswith("1 run: 0 to do, 1 done\n")


def test_help_fits_two_screens_and_names_the_flag_for_the_rest():
    lines = call(RUN, "--help").stdout.splitlines()
    assert len(lines) <= 48 and max(map(len, lines)) <= 80
    assert "--help-all shows all keys" in lines[-1]


def test_help_all_lists_every_key_and_preset():
    text = call(RUN, "--help-all").stdout
    assert all(f"{name}:" in text for name in all_keys())
    assert all(f"  {name} " in text for name in [*presets("pattern"), *presets("schedule"), "lambda"])


def test_users_add_presets_with_config_dir(tmp_path):
    folder = tmp_path / "mine" / "pattern"
    folder.mkdir(parents=True)
    (folder / "bent.yaml").write_text("# A bent row.\ntuples: ['0126', [4, 5]]\n")
    (folder / "octal.yaml").write_text("tuples: [012345]\n")
    (folder / "broken.yaml").write_text("tuples: [[0, 1\n")
    (folder / "loop.yaml").write_text("tuples: &t [*t]\n")
    (folder / "typo.yaml").write_text("tuples: ['01']\nsymetric: false\n")
    own = ["--config-dir", "mine"]
    assert planned(tmp_path, "-m", *own, "pattern=bent,2x4") == ["pattern=bent", "pattern=2x4"]
    assert "A bent row." in call(RUN, *own, "--help-all", cwd=tmp_path).stdout
    for name, cause in (
        ("octal", "Quote hex"),
        ("broken", "not valid YAML"),
        ("typo", "pattern.symmetric"),
        ("loop", "holds it"),
    ):
        assert cause in refusal(RUN, *own, f"pattern={name}", cwd=tmp_path)
    (folder / "default.yaml").write_text("tuples: ['01']\n")
    assert "rename it" in refusal(RUN, *own, cwd=tmp_path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("eval missing", "does not exist"),
        ("eval .", "neither a weight file nor"),
        (f"eval {CHECKOUT}/run.py", "not a weight file"),
        ("report .", "holds no runs"),
        (f"report {CHECKOUT}/run.py", "finds no scores of 2048"),
        (f"report {CHECKOUT}/tests/released/tuned_in_format_3 --where alpah=1", "Did you mean alpha"),
    ],
)
def test_the_other_commands_refuse_bad_input(tmp_path, arguments, cause):
    assert cause in refusal(TOOL, *arguments.split(), cwd=tmp_path)


@pytest.mark.parametrize(
    ("words", "note"),
    [
        ("alpha=0.1 alpha=0.2", "using the last, alpha=0.2"),
        ("+pattern.tuples=[[0,1]]", "replaces the preset's"),
        ("moves=1M episodes=100k", "episodes has no effect"),
        ("-m horizon=3,4 lam=0.5", "horizon has no effect"),
        ("tc_alpha=0.5", "tc_alpha has no effect"),
        ("downgrade_gap=128", "downgrade_gap has no effect"),
        ("eval.cutoff=0.01 eval.depth=2", "eval.cutoff has no effect"),
        ("-m hydra/launcher=basic ray.address=head:1", "ray.address has no effect"),
    ],
)
def test_what_may_surprise_is_said(tmp_path, words, note):
    assert note in call(RUN, *words.split(), "dry_run=true", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("兩列.yaml", b"tuples: ['0123', '4567']"),
        ("short.yml", b"tuples: ['0123', '4567']"),
        ("wide.yaml", "# 兩\r\ntuples: ['0123', '4567']".encode("utf-16")),
        ("big5.yaml", "# 兩列\ntuples: ['0123', '4567']".encode("big5")),
        ("marked.yaml", "tuples: ['0123', '4567']".encode("utf-8-sig")),
        ("braces.yaml", b"tuples:\n- { 0, 1, 2, 3 }\n- { 4, 5, 6, 7 }"),
        ("nested.yaml", b"tuples: {{0, 1, 2, 3}, {4, 5, 6, 7}}"),
        ("pairs.yaml", b"tuples: [[(0, 0), (0, 1), (0, 2), (0, 3)], [(1, 0), (1, 1), (1, 2), (1, 3)]]"),
        ("lists.yaml", b"tuples: [[[0, 0], [0, 1], [0, 2], [0, 3]], [[1, 0], [1, 1], [1, 2], [1, 3]]]"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_preset_is_read_however_it_was_written(tmp_path, name, content):
    (tmp_path / "pattern").mkdir()
    (tmp_path / "pattern" / name).write_bytes(content)
    stem = name.partition(".")[0]
    assert planned(tmp_path, "-m", "--config-dir", ".", f"pattern={stem},2x4") == [f"pattern={stem}"]


def test_text_in_a_legacy_code_page_is_refused_by_file_and_line(tmp_path):
    (tmp_path / "own.yml").write_bytes("seeds: 2\nquestion: 哪個".encode("big5"))
    assert "own.yml: line 2: it is not UTF-8" in refusal(RUN, "sweeps=own.yml", cwd=tmp_path)


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        ("-m alpha=0.1,0.2 lam=0.5 --cfg job", "lam: 0.5"),
        ("hydra.mode=MULTIRUN seed=0,1 dry_run=true", "2 runs"),
        ("-sc install=bash", "complete -o"),
    ],
)
def test_hydras_own_ways_work(tmp_path, words, printed):
    assert printed in call(RUN, *words.split(), cwd=tmp_path).stdout


def test_a_key_that_acts_on_some_run_of_the_grid_gets_no_note(tmp_path):
    assert not call(
        RUN, "-m", "update=forward,backward", "lam=0.5", "horizon=3", "dry_run=true", cwd=tmp_path
    ).stderr


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("--idea mine.py", "mine.py is not used"),
        ("--cutoff 0.1", "--cutoff has no effect"),
        ("--exact --seed 1", "--seed has no effect"),
    ],
)
def test_eval_names_a_flag_that_it_does_not_use(tmp_path, flags, note):
    run = td2048.train(board="2x2", pattern="01", episodes=1, out=tmp_path)
    assert note in call(TOOL, "eval", run.path, *flags.split()).stderr


def test_the_basic_launcher_counts_its_runs_and_lists_each_once(tmp_path):
    printed = call(RUN, "-m", *TINY, "alpha=0.1,0.10,0.2", "hydra/launcher=basic", cwd=tmp_path).stdout
    assert re.findall(r"^(\[.*): (\w+)", printed, re.M) == [
        ("[1/2] alpha=0.1", "finished"),
        ("[2/2] alpha=0.2", "finished"),
    ]
