"""Runs with several phases. test_wiring.py follows each key of a phase to the plain reference."""

import random
import shutil
from pathlib import Path

import pytest
import yaml
from commands import CHECKOUT, RUN, TOOL, call, contents, fingerprint, refusal
from runs import BASE, METHODS, Interrupting, attempt, job, train

import td2048
from td2048.analysis import statistics
from td2048.display.runs import Display
from td2048.sweeping.job_queue import JobQueue
from td2048.sweeping.plan import Plan
from td2048.sweeping.rounds import Rounds
from td2048.sweeping.sweep import Sweep
from td2048.training.trainer import Trainer

pytestmark = pytest.mark.usefixtures("without_ray")

TO_TC = {"episodes": 200, "phase2.optimizer": "tc", "phase2.alpha": 1, "phase2.episodes": 100}
THREE = TO_TC | {"phase3.episodes": 50}
WORDS = ["pattern=0123+45a", "eval.games=10", "hydra/launcher=basic", *(f"{k}={v}" for k, v in THREE.items())]


@pytest.fixture
def trained(monkeypatch):
    """The number of each game that gets trained in this process."""
    numbers, train_chunk = [], Trainer.train_chunk

    def counting(self):
        games = train_chunk(self)
        numbers.extend(games["episode"].tolist())
        return games

    monkeypatch.setattr(Trainer, "train_chunk", counting)
    return numbers


def trunks(out):
    return sorted(out.glob("runs/*-trunk-*"))


CONSTANT = {
    name: keys for name, keys in METHODS.items() if name not in ("switch to tc", "moves", "rewinds", "batch")
}


@pytest.mark.parametrize(
    "keys", [*CONSTANT.values(), {"batch": 10, "eval.every": 95}], ids=[*CONSTANT, "batch"]
)
def test_phases_that_change_nothing_give_the_bits_of_one_run(tmp_path, keys):
    phased = train(tmp_path / "a", **keys, episodes=100, phase2={"episodes": 90}, phase3={"episodes": 30})
    assert fingerprint(phased.path) == fingerprint(train(tmp_path / "b", **keys, episodes=220).path)


def test_so_do_phases_that_count_moves(tmp_path):
    phased = train(tmp_path / "a", episodes=None, moves=9000, phase2={"moves": 1}, phase3={"moves": 5999})
    assert fingerprint(phased.path) == fingerprint(train(tmp_path / "b", episodes=None, moves=15_000).path)


@pytest.mark.parametrize("mode", ["afterstate", "state"])
def test_td_and_then_tc_gives_the_bits_of_tc_after(tmp_path, mode):
    switched = train(tmp_path / "a", mode=mode, episodes=300, tc_after=200)
    assert fingerprint(train(tmp_path / "b", mode=mode, **TO_TC).path) == fingerprint(switched.path)


@pytest.mark.parametrize("keys", [{}, {"mode": "state"}, {"v_init": 800, "optimizer": "tc"}], ids=str)
def test_a_stage_that_no_game_has_reached_yet_may_as_well_be_added_later(tmp_path, keys):
    lengths = {"episodes": 1, "phase2.episodes": 300}
    added = train(tmp_path, **keys, **lengths, **{"phase2.stages": [512]})
    assert fingerprint(added.path) == fingerprint(train(tmp_path, **keys, **lengths, stages=[512]).path)
    assert (td2048.load_curves(added)["max_score"] > 6000).any()  # Such a game is past 512.


def test_the_recipe_of_guei2022_can_be_written_in_phases(tmp_path):
    shared = {"update": "forward", "v_init": 3200, "stages": [128], "promotion": True}
    steps = {"kind": "steps", "at": [50, 75], "scale": [0.1, 0.01]}
    later = [{"alpha": 0.01, "episodes": 25}, {"alpha": 0.001, "episodes": 15}]
    later.append({"optimizer": "tc", "alpha": 1, "episodes": 10})
    phased = train(tmp_path, **shared, episodes=50, **{f"phase{n}": keys for n, keys in enumerate(later, 2)})
    whole = train(tmp_path / "whole", **shared, episodes=100, schedule=steps, tc_after=90)
    assert fingerprint(phased.path) == fingerprint(whole.path)


def test_shared_phases_are_trained_once_and_each_run_is_one_row_and_one_curve(tmp_path, trained):
    printed = call(RUN, "-m", *WORDS, "phase3.alpha=0.1,0.25", "seeds=5", cwd=tmp_path).stdout
    assert len(trained) == 5 * 200 + 5 * 100 + 10 * 50
    assert "[10/10] seed=4 phase3.alpha=0.25: finished" in printed

    runs = td2048.load_runs(tmp_path / "results")
    assert runs["label"].value_counts().to_dict() == {"phase3.alpha=0.1": 5, "phase3.alpha=0.25": 5}
    columns = ["train_games", "optimizer", "phase2.optimizer", "phase3.optimizer", "phase3.episodes"]
    assert runs[columns].drop_duplicates().values.tolist() == [[350, "td", "tc", "tc", 50]]
    curves = td2048.load_curves(tmp_path / "results", block=120)
    own = curves.loc[curves["name"] == runs["name"][0], ["episode", "games", "phase"]]
    assert own.values.tolist() == [[120, 120, 1], [200, 80, 1], [240, 40, 2], [300, 60, 2], [350, 50, 3]]
    assert "10 runs and 10 trunks" in call(TOOL, "status", cwd=tmp_path).stdout

    config = yaml.safe_load(Path(runs["path"][0], "config.yaml").read_text())
    assert td2048.train(**config, out=tmp_path / "results").name == runs["name"][0]
    assert len(trained) == 2000


def test_a_finished_run_serves_as_a_first_phase_and_a_trunk_as_a_run(tmp_path, trained):
    plain = train(tmp_path, episodes=200)
    phased = train(tmp_path, **THREE)
    train(tmp_path, **TO_TC)
    train(tmp_path, **THREE | {"phase3.episodes": 60, "eval.games": 5})
    assert trained == list(range(1, 361))
    assert fingerprint(phased.path) == fingerprint(train(tmp_path / "clean", **THREE).path)
    runs = td2048.load_runs([plain, phased, *trunks(tmp_path)])
    assert runs["label"].tolist() == [
        "phase2.episodes=null phase3.episodes=null",
        "phase2.alpha=1 phase2.optimizer=tc phase2.episodes=100 phase3.episodes=50",
    ]


def test_a_key_that_repeats_the_inherited_value_makes_no_other_run(tmp_path):
    assert job(tmp_path, **THREE, **{"phase3.alpha": 1}).name == job(tmp_path, **THREE).name
    others = [
        {},
        {"phase3.alpha": 0.1},
        {"phase2.episodes": 101},
        {"phase3.episodes": None},
        {"phase4.episodes": 1},
    ]
    assert len({job(tmp_path, **THREE | other).identity.training_id for other in others}) == len(others)


def sweep_with_patience(out, patience, **options):
    """The first two branches of one trunk, asked to stop after so many reports of progress."""
    display, impatient = Display(), Interrupting(patience)
    display.progress, display.should_stop = impatient.progress, impatient.should_stop
    keys = THREE | {"mode": "state", "eval.every": 150, "checkpoint_seconds": 0} | options
    plan = Plan([job(out, **keys, **{"phase3.alpha": alpha}) for alpha in (0.1, 0.25)])
    try:
        Sweep(display).carry_out(Rounds(plan, folder=out / "sweeps" / "one"))
    except KeyboardInterrupt:
        return None
    return [fingerprint(folder.path) for folder in plan.folders.values()]


@pytest.mark.parametrize("keep_weights", [True, False])
def test_stops_and_cleaning_at_any_moment_cost_no_game_and_no_bit(tmp_path, trained, keep_weights):
    chance, stops = random.Random(0), 0
    while not (found := sweep_with_patience(tmp_path, chance.randint(1, 4), keep_weights=keep_weights)):
        stops += 1
        if stops % 2 and keep_weights and not list(tmp_path.glob("runs/*then*then*/weights.npz")):
            call(TOOL, "clean", tmp_path, "--weights", "--yes")
    assert stops > 3
    assert len(trained) == 200 + 100 + 2 * 50
    assert found == sweep_with_patience(tmp_path / "clean", 10**9)
    assert len(trunks(tmp_path)) == (2 if keep_weights else 0)
    assert bool(list(tmp_path.glob("runs/*/*.npz"))) == keep_weights


def test_trunks_that_were_kept_stay_until_clean_is_asked(tmp_path):
    train(tmp_path, **THREE)
    train(tmp_path, **THREE, **{"phase3.alpha": 0.5}, keep_weights=False)
    assert len(list(tmp_path.glob("runs/*-trunk-*/weights.npz"))) == 2
    call(TOOL, "clean", tmp_path, "--weights", "--yes")
    assert not list(tmp_path.glob("runs/*/*.npz"))


@pytest.mark.parametrize("name", ["weights.npz", "train.parquet", "run.json", ""])
def test_a_damaged_or_deleted_trunk_is_made_again(tmp_path, name):
    first = train(tmp_path, **THREE)
    before = fingerprint(first.path)
    for trunk in trunks(tmp_path):
        (trunk / name).write_bytes(b"damaged") if name else shutil.rmtree(trunk)
    (first.path / "weights.npz").unlink()
    assert fingerprint(train(tmp_path, **THREE).path) == before


@pytest.mark.parametrize("way", ["python", "command"])
def test_a_rerun_trains_every_phase_again_once(tmp_path, trained, way):
    words = ["-m", *WORDS, "phase3.alpha=1,0.5", f"out={tmp_path}"]
    call(RUN, *words)
    trained.clear()
    if way == "python":
        train(tmp_path, **THREE, **{"eval.games": 10}, rerun=True)
    else:
        call(RUN, *words, "rerun=true")
    assert len(trained) == (350 if way == "python" else 400)


def test_the_runs_after_a_failed_phase_fail_by_its_name(tmp_path, trained):
    keys = BASE | THREE | {"phase2.optimizer": "td", "out": tmp_path}
    keys.pop("phase2.alpha")
    runs = td2048.sweep({"phase2.alpha": [0.1, 50], "phase3.lam": [0, 0.5]}, **keys)
    assert runs["status"].tolist() == ["finished", "finished", "failed", "failed"]
    assert set(runs["error"][2:]) == {"phase 2 failed: the weights diverged to NaN or infinity; lower alpha"}
    assert statistics.rank(runs)["mean_score"].tolist()[2:] == [0, 0]
    assert trained.count(1) == 1
    outcome, _ = attempt(tmp_path / "alone", **THREE, alpha=50)
    assert outcome.error.startswith("phase 1 failed: the weights diverged")


def test_no_job_starts_before_its_trunk_has_ended(tmp_path):
    jobs = [job(tmp_path, **THREE, seed=seed, **{"phase3.alpha": a}) for seed in (0, 1) for a in (0.1, 0.2)]
    queue, ended, sizes = JobQueue(Plan(jobs).work), set(), []
    while queue.ready:
        started = list(queue.ready)
        queue.ready.clear()
        assert all(each.trunk is None or each.trunk.identity in ended for each in started)
        sizes.append(len(started))
        for each in started:
            ended.add(each.identity)
            queue.ended(each, None)
    assert sizes == [2, 2, 4]


def test_each_phase_has_its_own_idea_and_settings(tmp_path):
    bonus, adagrad = CHECKOUT / "examples" / "open_board.py", CHECKOUT / "examples" / "adagrad.py"
    (tmp_path / "scale.py").write_text("def schedule(game, progress, factor=1.0): return factor")
    scaled = {"episodes": 50, "idea": tmp_path / "scale.py", "params.factor": 0.5, "phase2.episodes": 50}
    run = train(tmp_path, **scaled, **{"phase2.params.factor": 2, "phase3.idea": None, "phase3.episodes": 50})
    by_alpha = {
        "alpha": 0.05,
        "phase2": {"alpha": 0.2, "episodes": 50},
        "phase3": {"alpha": 0.1, "episodes": 50},
    }
    assert run.weights_sha256 == train(tmp_path, episodes=50, **by_alpha).weights_sha256

    # The floats that one idea keeps beside the weights must not be taken for TC's sums afterwards.
    after_step = {"episodes": 50, "idea": adagrad, "phase2": {"idea": None, "alpha": 0, "episodes": 9}}
    assert (
        train(tmp_path, **after_step).weights_sha256
        == train(tmp_path, episodes=50, idea=adagrad).weights_sha256
    )

    shaped = train(tmp_path, episodes=50, phase2={"idea": bonus, "episodes": 50})
    with pytest.raises(td2048.InputError, match=r"own copy is .*idea_phase2\.py"):
        td2048.load_network(shaped)
    assert td2048.load_runs([run, shaped])["phase2.idea_digest"].nunique() == 2


def test_a_study_and_a_grid_take_the_schedules_of_phases(tmp_path):
    (tmp_path / "study.yaml").write_text(
        "question: Which?\nsettings: {pattern: 2x4, episodes: 9, "
        "phase2: {moves: 99, schedule: halve, schedule.every: 3}}"
        "\ngrid: {phase2.alpha: [0.1, 0.2]}\nbaseline: phase2.alpha=0.1\n"
    )
    plan = call(
        RUN, "sweeps=study.yaml", "phase2.episodes=7", "phase2.schedule=linear", "dry_run=true", cwd=tmp_path
    )
    assert "2 to do, 0 done. That takes 3 phases" in plan.stdout
    words = ["-m", *WORDS, "phase2.schedule=constant,halve", "phase2.schedule.every=10", "dry_run=true"]
    assert "phase2.schedule=halve\n" in call(RUN, *words, cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (
            "phase2.pattern=5x4",
            "phase2.pattern cannot change between phases: all phases train the same network",
        ),
        ("stages=[64] phase2.episodes=5 phase2.stages=[32,64]", "phase2.stages must begin with [64]"),
        ("stages=[64] phase2.episodes=5 phase2.promotion=true", "phase2.promotion cannot change"),
        ("phase2.seed=1", "the run's seed"),
        ("phase2.four_probability=0.5", "the same game"),
        ("phase2.v_init=5", "starts from the weights of the one before"),
        ("phase2.eval.games=5", "Write eval.games without phase2"),
        ("phase2.keep_weights=false", "applies to the whole command"),
        ("phase2.alpah=1", "Did you mean phase2.alpha?"),
        ("phase1.alpha=1", "The first phase has the plain keys"),
        ("phase10.alpha=1", "up to phase9.alpha"),
        ("phase2.alpha=1", "give either phase2.episodes or phase2.moves"),
        ("phase2.episodes=5 phase2.moves=5", "give either"),
        ("phase3.episodes=5", "there is no phase2"),
        ("phase2.episodes=5 phase2.alpha=-1", "phase 2: alpha=-1 must not be negative"),
        (
            "tc_after=5 phase2.episodes=5 phase2.optimizer=tc",
            "It keeps each key of phase 1, unless phase2.KEY",
        ),
        (
            f"idea={CHECKOUT}/examples/tile_counts.py phase2.episodes=5 phase2.idea=null",
            "features of the same sizes",
        ),
    ],
)
def test_what_a_phase_cannot_do_is_refused_before_anything_starts(tmp_path, words, cause):
    assert cause in refusal(RUN, "pattern=2x4", *words.split(), cwd=tmp_path)
    keys = {name: yaml.safe_load(value) for name, value in (word.split("=") for word in words.split())}
    with pytest.raises(td2048.InputError):
        train(tmp_path, **keys)
    assert not contents(tmp_path)


def test_a_range_is_shown_as_it_was_typed(tmp_path):
    printed = call(RUN, "pattern=0145:2-16", "episodes=10", "eval.games=1", cwd=tmp_path).stdout
    assert "[1/1] 0145:2-16-afterstate-a0.1-10" in printed
    assert list(tmp_path.glob("results/runs/01452-16-afterstate-*"))
    assert " pattern=0145:2-16 " in call(TOOL, "status", "--runs", cwd=tmp_path).stdout


def test_runs_that_differ_in_their_test_count_as_one_phase(tmp_path):
    words = ["-m", "pattern=2x4", "episodes=5", "phase2.episodes=5", "eval.games=1,2", "dry_run=true"]
    assert "That takes 2 phases" in call(RUN, *words, cwd=tmp_path).stdout
    assert "That takes 2 phases" in call(RUN, *words, "keep_weights=false", cwd=tmp_path).stdout


def test_a_dry_run_counts_the_weights_of_a_temporary_trunk(tmp_path):
    def disk(*words):
        printed = call(RUN, "episodes=100k", *words, "dry_run=true", cwd=tmp_path).stdout
        return float(printed.partition("Disk: about ")[2].partition(" MB;")[0])

    assert disk("phase2.episodes=1", "keep_weights=false") == pytest.approx(disk(), rel=0.1)
