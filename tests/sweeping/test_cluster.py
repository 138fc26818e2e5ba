"""A real two-node Ray cluster, on loopback."""

import itertools
import os
import secrets
import socket
import subprocess
import sys

import pytest
from commands import (
    CHECKOUT,
    RUN,
    RUN_WITHOUT_REPORT,
    TINY,
    UNDER_WINE,
    alive,
    call,
    contents,
    fingerprints,
    refusal,
    started,
    wait_for,
    wait_for_checkpoints,
)

import td2048

ENVIRONMENT = os.environ | {
    "RAY_AUTH_MODE": "token",
    "RAY_AUTH_TOKEN": secrets.token_hex(32),
    # Ray takes a minute to give a node up by default.
    "RAY_health_check_initial_delay_ms": "500",
    "RAY_health_check_period_ms": "500",
    "RAY_health_check_failure_threshold": "3",
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    if UNDER_WINE:
        pytest.skip("To join a cluster, Ray reads the command line of every process, which Wine may refuse")
    script, pipes = (
        CHECKOUT / "tests" / "support" / "two_nodes.py",
        {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE},
    )
    home = tmp_path_factory.mktemp("nodes")
    with subprocess.Popen([sys.executable, script], cwd=home, env=ENVIRONMENT, text=True, **pipes) as process:
        process.address = f"ray.address={process.stdout.readline().strip()}"
        assert "127.0.0.1:" in process.address
        yield process


def test_an_address_where_nothing_listens_is_refused_at_once(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"ray.address=127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot be reached" in refusal(RUN, "-m", *TINY, address, cwd=tmp_path)
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("out=/proc/self/cwd/results", "cannot see the results folder"),  # Another folder for each process.
        ("pattern=8x6 optimizer=tc", "needs 2.01 GB of memory, but the largest node has 1 GB"),
    ],
)
def test_what_no_node_can_do_is_refused(tmp_path, cluster, argument, cause):
    assert cause in refusal(
        RUN, "-m", *TINY[1:], cluster.address, *argument.split(), cwd=tmp_path, env=ENVIRONMENT
    )
    assert not contents(tmp_path)


def test_a_sweep_waits_for_a_larger_node_up_to_its_limit(tmp_path, cluster):
    words = ["-m", *TINY, cluster.address, "pattern=8x6", "optimizer=tc", "ray.wait=1"]
    printed = call(RUN_WITHOUT_REPORT, *words, cwd=tmp_path, env=ENVIRONMENT, status=1).stdout
    assert "Waiting up to 0:01 for a node" in printed
    assert "the largest node has 1 GB, and none came in 0:01" in printed


def test_a_sweep_with_phases_outlives_a_node(tmp_path, cluster, gate):
    out = tmp_path / "results"
    words = ["-m", *gate.words, "seed=0,1", "phase2.episodes=20", "phase2.alpha=0.1,0.2", cluster.address]
    with started(*words, cwd=tmp_path, env=ENVIRONMENT) as sweep:
        wait_for_checkpoints(out, 2)
        workers = gate.held_processes(2)
        print(file=cluster.stdin, flush=True)
        wait_for(lambda: len(alive(workers)) == 1)
        gate.open()
        printed = sweep.communicate(timeout=200)[0]
    assert sweep.returncode == 0, printed
    assert "retry 1 of 2" in printed
    assert "going on from its checkpoint" in printed
    assert "That takes 6 phases" in printed
    assert "[4/4] " in printed and "(phase 1): finished" not in printed
    for seed, alpha in itertools.product((0, 1), (0.1, 0.2)):
        td2048.train(**gate.keys, seed=seed, phase2={"episodes": 20, "alpha": alpha}, out=tmp_path / "clean")
    assert fingerprints(out) == fingerprints(tmp_path / "clean")


def test_a_sweep_with_an_idea_waits_for_a_cluster_that_grows(tmp_path, cluster):
    (tmp_path / "mine.py").write_text("def schedule(game, progress): return 0.5")
    words = ["-m", *TINY, cluster.address, "threads=2", "batch=4", "idea=mine.py", "ray.wait=100"]
    with started(*words, cwd=tmp_path, env=ENVIRONMENT) as sweep:
        assert any("Waiting up to 1:40" in line for line in sweep.stdout)
        (tmp_path / "mine.py").unlink()  # Workers get it by content.
        print("grow", file=cluster.stdin, flush=True)
        printed = sweep.communicate(timeout=200)[0]
    assert sweep.returncode == 0, printed
    halved = td2048.train(pattern="2x4", episodes=200, batch=4, alpha=0.05, out=tmp_path / "clean")
    assert td2048.load_runs(tmp_path / "results")["weights_sha256"].tolist() == [halved.weights_sha256]
