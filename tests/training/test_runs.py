"""One run from Python: what it stores, and how it resumes."""

import hashlib
import json
import os
import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
import reference
import yaml
from commands import fingerprint
from runs import METHODS, attempt, train

import td2048
from td2048 import capacity
from td2048.analysis.loading import load_tests
from td2048.engine.players import Player
from td2048.storage import weight_file
from td2048.training import trainer


@pytest.fixture(autouse=True)
def frequent_rebuilds(monkeypatch):
    """Puts a rebuild of the expectation table within reach of short runs."""
    monkeypatch.setattr(trainer, "REBUILD_EVERY", 200)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """A results folder for runs that are never interrupted, so that tests can share them."""
    return tmp_path_factory.mktemp("clean")


def test_a_run_is_the_reference_trained_with_its_schedule(tmp_path):
    keys = {"episodes": 6, "eval.games": 2, "alpha": 0.2, "seed": 9, "tc_after": 4, "tc_alpha": 0.5}
    run = train(tmp_path, schedule={"kind": "halve", "every": 2}, **keys)
    twin, games = reference.Learner([(0, 1, 2, 3), (4, 5, 10)]), []
    for game, alpha in enumerate([0.2, 0.2, 0.1, 0.1, 0.5, 0.5]):
        twin.coherent = game >= 4
        games.append([game + 1, *twin.episode(9, game, alpha / 16)])
    assert pd.read_parquet(run.path / "train.parquet").values.tolist() == games
    tests = pd.read_parquet(run.path / "test.parquet")
    assert tests.columns.tolist() == ["episode", "score", "top_tile", "moves", "extra_moves"]
    assert tests.values.tolist() == [[6, *twin.episode(9, game)] for game in range(2)]
    weights = [
        twin.weights[0, table, index] for table, size in enumerate([4, 3]) for index in range(16**size)
    ]
    assert run.weights_sha256 == hashlib.sha256(np.array(weights, "<f4").tobytes()).hexdigest()

    with np.load(run.path / "weights.npz", allow_pickle=False) as stored:  # The recipe in docs/formats.md.
        table = np.zeros(16**4, "f4")
        table[np.unpackbits(stored["weights_0_0_mask"]).view(bool)] = stored["weights_0_0_values"]
    assert table.tolist() == weights[: 16**4]

    network, board = td2048.load_network(run), (2, 4, 8, 0, 0, 2, 0, 0, 4, 0, 0, 0, 0, 0, 0, 2)
    move_values = twin.move_values(board)
    assert network.value(np.reshape(board, (4, 4))) == twin.value(board, 0)
    assert network.best_move(np.reshape(board, (4, 4)).tolist()) == max(move_values, key=move_values.get)
    assert network.best_move([[2, 4, 2, 4], [4, 2, 4, 2]] * 2) is None


def test_alpha_for_each_weight_is_alpha_for_the_board_over_its_reads(tmp_path):
    assert (
        train(tmp_path, alpha=0.25).weights_sha256
        == train(tmp_path, alpha=0.25 / 16, alpha_unit="weight").weights_sha256
    )


def test_the_folder_and_its_frames(tmp_path):
    run = train(tmp_path, episodes=2300, pattern="5x4")
    files = {"config.yaml", "run.json", "train.parquet", "test.parquet", "weights.npz"}
    assert {file.name for file in run.path.iterdir()} == files
    assert td2048.train(**yaml.safe_load((run.path / "config.yaml").read_text()), out=tmp_path) == run
    record = json.loads((run.path / "run.json").read_text())
    assert record["format"] == 5
    assert record["provenance"]["cpu"] and record["provenance"]["versions"]["numba"]

    games, tests = (pd.read_parquet(run.path / f"{kind}.parquet") for kind in ("train", "test"))
    (row,) = td2048.load_runs(tmp_path).to_dict("records")
    expected = {
        "name": run.name,
        "status": "finished",
        "pattern": "5x4",
        "schedule": "constant",
        "eval.games": 30,
    }
    expected |= {"mean_score": tests["score"].mean(), "win_2048": (tests["top_tile"] >= 2048).mean()}
    expected |= {"train_moves": games["moves"].sum(), "eval_moves": tests["moves"].sum(), "episodes": 2300}
    assert {name: row[name] for name in expected} == expected
    curve, blocks = td2048.load_curves(run), games.groupby(games.index // 1000)
    assert curve["episode"].tolist() == [1000, 2000, 2300]
    assert curve["mean_score"].tolist() == pytest.approx(blocks["score"].mean().tolist())
    assert curve["sd_score"].tolist() == pytest.approx(blocks["score"].std().tolist())
    assert curve["win_1024"].tolist() == blocks["top_tile"].agg(lambda tiles: (tiles >= 1024).mean()).tolist()
    assert curve["seconds"].is_monotonic_increasing


@pytest.mark.parametrize("method", METHODS)
def test_a_run_stopped_again_and_again_ends_the_same(tmp_path, clean, method):
    stops = 0
    while (outcome := attempt(tmp_path / "stopped", 3 + stops % 3, **METHODS[method])[0]).stopped:
        stops += 1
    assert stops >= 1
    assert fingerprint(outcome.path) == fingerprint(train(clean, **METHODS[method]).path)


@pytest.mark.parametrize("method", [name for name in METHODS if "moves" not in METHODS[name]])
@pytest.mark.parametrize("shorter", [200, 230])
def test_a_longer_run_goes_on_from_a_shorter_one_and_keeps_it(tmp_path, clean, method, shorter):
    first = train(tmp_path / "grown", **METHODS[method], episodes=shorter)
    before = fingerprint(first.path)
    outcome, notes = attempt(tmp_path / "grown", **METHODS[method])
    shown = first.name.replace("0123456782-8+01342-64", "012345678:2-8+0134@2-64")
    assert notes == [f"going on from {shown}, after {shorter} games"]
    assert fingerprint(first.path) == before
    assert fingerprint(outcome.path) == fingerprint(train(clean, **METHODS[method]).path)


@pytest.mark.parametrize(("rewinds", "games"), [(0, 100), (9, 10), (200, 1)])
def test_with_a_budget_in_moves_alpha_falls_after_every_hundred_games_and_rewinds(tmp_path, rewinds, games):
    keys = {"episodes": None, "moves": 40_000, "rewinds": rewinds, "rewind_moves": 5}
    constant, falling = (
        pd.read_parquet(train(tmp_path, **keys, schedule=kind, alpha=0.3).path / "train.parquet")[
            "score"
        ].tolist()
        for kind in ("constant", "linear")
    )
    assert constant[:games] == falling[:games]
    assert constant[: games + 9] != falling[: games + 9]


def test_a_linear_schedule_starts_afresh(tmp_path):
    train(tmp_path, schedule="linear", episodes=100)
    assert attempt(tmp_path, schedule="linear")[1] == []


def test_a_budget_in_moves_ends_with_the_game_that_spends_it(tmp_path):
    first = train(tmp_path, episodes=None, moves=20_000)
    outcome, notes = attempt(tmp_path, episodes=None, moves=50_000)
    moves = pd.read_parquet(outcome.path / "train.parquet")["moves"]
    assert moves[:-1].sum() < 50_000 <= moves.sum()
    assert first.name in notes[0]
    assert fingerprint(outcome.path) == fingerprint(train(tmp_path / "clean", episodes=len(moves)).path)


def test_other_test_settings_reuse_the_weights(tmp_path, capsys):
    keys = {"mode": "state", "eval.depth": 2}
    first, second = train(tmp_path, mode="state"), train(tmp_path, **keys)
    assert "after 450 games" in capsys.readouterr().err
    more_games = train(tmp_path, mode="state", **{"eval.games": 31})
    assert (first.path / "weights.npz").samefile(more_games.path / "weights.npz")
    assert fingerprint(second.path) == fingerprint(train(tmp_path / "clean", **keys).path)


def test_tests_on_the_way_leave_training_unchanged(tmp_path):
    plain, tested = train(tmp_path), train(tmp_path, **{"eval.every": 150})
    assert plain.weights_sha256 == tested.weights_sha256
    tests = load_tests(tested)
    assert tests["episode"].tolist() == [150, 300, 450]
    assert tests["mean_score"][1] == train(tmp_path / "short", episodes=300).mean_score


def test_weights_that_were_not_kept_can_be_had_later(tmp_path):
    run = train(tmp_path, keep_weights=False)
    with pytest.raises(td2048.InputError, match="keep_weights=true"):
        td2048.load_network(run)
    assert train(tmp_path) == run
    assert td2048.load_network(run).value(np.zeros((4, 4))) != 0


def flip_a_byte(path, share):
    data = bytearray(path.read_bytes())
    data[int(len(data) * share)] ^= 0x10
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [
        lambda folder: flip_a_byte(folder / "checkpoint.npz", 0.5),
        lambda folder: os.truncate(folder / "checkpoint.npz", 900),
        lambda folder: os.truncate(folder / "checkpoint.npz", 0),
        lambda folder: flip_a_byte(folder / "train.part", 0.5),
        lambda folder: (folder / "train.part").unlink(),
    ],
)
def test_a_damaged_checkpoint_is_never_trained_on(tmp_path, damage):
    damage(attempt(tmp_path, 3)[0].path)
    outcome, notes = attempt(tmp_path)
    assert "damaged" in notes[0]
    ours, clean = fingerprint(outcome.path), fingerprint(train(tmp_path / "clean").path)
    assert ours[:3] == clean[:3]
    has_lost_games = "the log of train games" in notes[0]
    assert (ours != clean) == has_lost_games


def test_any_changed_byte_of_a_weight_file_is_refused_or_harmless(tmp_path):
    run = train(tmp_path, episodes=3, pattern=["01"])
    good, copy = (run.path / "weights.npz").read_bytes(), tmp_path / "copy.npz"
    for at in range(0, len(good), 3):
        copy.write_bytes(good[:at] + bytes([good[at] ^ 0x55]) + good[at + 1 :])
        try:
            assert weight_file.weights_sha256(weight_file.load(copy, True)) == run.weights_sha256
        except td2048.InputError as error:
            assert "damaged" in str(error)


@pytest.mark.parametrize("method", [12, 14, 93], ids=["bzip2", "lzma", "zstandard"])
def test_a_weight_file_that_names_another_compression_is_damaged(tmp_path, method):
    path = train(tmp_path, episodes=3).path / "weights.npz"
    data = bytearray(path.read_bytes())
    data[data.index(b"PK\x01\x02") + 10] = method  # That of the header, in the archive's directory.
    path.write_bytes(data.replace(b'{"format"', b"\x09\x04\x05\x00\xff\xff\xff\xff\xff"))
    with pytest.raises(td2048.InputError, match="damaged"):
        weight_file.load(path, True)


def test_the_checkpoint_of_another_run_is_not_used(tmp_path):
    ours, theirs = attempt(tmp_path, 3)[0].path, attempt(tmp_path, 3, seed=1)[0].path
    for name in ("checkpoint.npz", "train.part"):
        (theirs / name).replace(ours / name)
    assert "another run" in attempt(tmp_path)[1][0]


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    run = train(tmp_path)
    (run.path / "run.json").write_text(newer := '{"format": 99}')
    for action in (lambda: train(tmp_path), lambda: td2048.load_runs(tmp_path)):
        with pytest.raises(td2048.InputError, match="format 99"):
            action()
    assert (run.path / "run.json").read_text() == newer


def test_a_damaged_record_is_rebuilt_from_the_weights(tmp_path):
    run = train(tmp_path)
    before = fingerprint(run.path)
    (run.path / "run.json").write_text("{")
    assert td2048.load_runs(tmp_path)["status"].tolist() == ["damaged"]
    assert attempt(tmp_path)[1] == ["going on from its checkpoint, after 450 games"]
    assert fingerprint(run.path) == before


def test_init_starts_from_other_weights_and_is_known_by_content(tmp_path):
    source, twin = train(tmp_path / "a"), train(tmp_path / "b")
    frozen = train(
        tmp_path, init=source, alpha=0, episodes=1, pattern=["45a", "0123"], stages=[64], promotion=True
    )
    board = [[64, 2, 0, 4], [8, 0, 0, 2], [0] * 4, [2, 0, 0, 0]]
    assert td2048.load_network(frozen).value(board) == pytest.approx(td2048.load_network(source).value(board))
    assert train(tmp_path, init=source) == train(tmp_path, init=twin)
    assert train(tmp_path, init=source) != train(tmp_path, init=train(tmp_path, seed=1))
    with pytest.raises(td2048.InputError, match=r"pattern.tuples=\['0123','45a'\]"):
        train(tmp_path, init=source, pattern="5x4")


def test_divergence_is_a_failure(tmp_path):
    with pytest.raises(RuntimeError, match="diverged"):
        train(tmp_path, alpha=1000)
    assert td2048.load_runs(tmp_path)["status"].tolist() == ["failed"]


@pytest.mark.skipif(capacity.usable_cores() < 2, reason="needs two cores")
@pytest.mark.parametrize("keys", [{}, {"batch": 3, "asynchronous": True}])
def test_threads_train_every_game_and_say_that_they_are_not_reproducible(tmp_path, keys):
    run = train(tmp_path, threads=2, pattern="5x4", episodes=2000, **keys)
    games = pd.read_parquet(run.path / "train.parquet")
    assert games["episode"].tolist() == list(range(1, 2001))
    assert games["score"][-500:].mean() > 1.3 * games["score"][:500].mean()
    assert td2048.load_runs(run)["reproducible"].tolist() == [False]


@pytest.mark.skipif(capacity.usable_cores() < 2, reason="needs two cores")
def test_asynchronous_threads_each_learn_and_keep_to_a_budget_of_moves(tmp_path, monkeypatch):
    learners, learn = set(), Player.learn
    both_have_played = threading.Barrier(2, timeout=20)

    def note_learner(player, trajectories, alphas, *others):
        if len(alphas) and player not in learners:
            learners.add(player)
            both_have_played.wait()
        learn(player, trajectories, alphas, *others)

    monkeypatch.setattr(Player, "learn", note_learner)
    keys = {"pattern": "2x4", "moves": 30_000, "batch": 2, "threads": 2, "asynchronous": True}
    run = td2048.train(**keys, out=tmp_path, eval={"games": 0})
    moves = pd.read_parquet(run.path / "train.parquet")["moves"]
    assert len(learners) == 2
    # When the budget is reached, each thread may be in one batch.
    assert moves.sum() - moves.nlargest(4).sum() < 30_000 <= moves.sum()


def test_asynchronous_changes_nothing_without_both_a_batch_and_threads(tmp_path):
    for keys in ({"batch": 3}, {}):
        assert train(tmp_path, **keys, asynchronous=True).path == train(tmp_path, **keys).path


@pytest.mark.parametrize(
    "files",
    [
        {"job/cpu.max": "150000 100000", "memory.max": "1000000", "job/memory.max": "max"},
        {"cpu/job/cpu.cfs_quota_us": "100000", "cpu/job/cpu.cfs_period_us": "100000"}
        | {"memory/job/step/memory.limit_in_bytes": "1000000"},
    ],
)
def test_container_limits_are_respected(tmp_path, files):
    for name, content in {**files, "cgroup": "0::/job/step"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    cgroups = (tmp_path, tmp_path / "cgroup")
    assert (capacity.usable_cores(cgroups), capacity.usable_memory(cgroups)) == (1, 1_000_000)


def test_runs_get_only_the_memory_that_other_programs_leave(tmp_path, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=1000, available=400))
    cgroups = (tmp_path, tmp_path / "cgroup")
    assert capacity.memory_for_runs(cgroups) == 850 - 600
    files = {
        "memory.max": "max",
        "memory.high": "200",
        "memory.current": "90",
        "memory.stat": "inactive_file 40",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert (capacity.usable_memory(cgroups), capacity.memory_for_runs(cgroups)) == (200, 170 - 50)


def test_the_value_of_a_board_is_that_of_what_the_network_sees(tmp_path):
    network = td2048.load_network(train(tmp_path, downgrade=64, downgrade_gap=16))

    def value(*row):
        return network.value([row, [0] * 4, [0] * 4, [0] * 4])

    assert value(64, 32, 8, 2) == value(32, 16, 8, 2) != 0  # Its gap is 16.
    assert value(64, 32, 16, 2) != value(32, 16, 8, 2)  # Its gap is 8.
