"""Compiling takes long, so one compilation, for a generic CPU, serves all of these."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from commands import CHECKOUT, RUN_WITHOUT_REPORT, call, fingerprints
from runs import BASE, METHODS

import td2048

SHORT = BASE | {"episodes": 130}  # A generic CPU is four times as slow.


@pytest.fixture(scope="module")
def generic(tmp_path_factory):
    return os.environ | {"TD2048_CACHE": str(tmp_path_factory.mktemp("cache")), "NUMBA_CPU_NAME": "generic"}


def test_workers_share_a_cold_cache_and_a_terminal_gets_a_live_display(tmp_path, generic, gate):
    environment = generic | {"TERM": "xterm", "COLUMNS": "120"}
    reader, terminal = pty.openpty()
    arguments = [*RUN_WITHOUT_REPORT, "-m", *gate.words, "seed=0,1", "keep_weights=false"]
    with subprocess.Popen(arguments, cwd=tmp_path, env=environment, stdout=terminal) as sweep:
        os.close(terminal)
        shown = b""
        try:
            while data := os.read(reader, 65536):
                shown += data
                if b"training" in shown:
                    gate.open()
        except OSError:
            os.close(reader)
    assert sweep.returncode == 0
    assert all(word in shown.decode() for word in ("moves/s", "left", "training", "0 of 2 ended"))
    assert len(list(Path(generic["TD2048_CACHE"]).glob("**/game_loop.play_games*.nbc"))) == 1
    assert not list(tmp_path.glob("results/runs/*/*.npz"))


def test_a_kernel_for_a_generic_cpu_gives_the_same_weights(tmp_path, generic):
    script = f"""
import json, td2048, test_bits
for keys in {list(METHODS.values())}: td2048.train(**{{**{SHORT}, **keys}})
for number, recorded in enumerate(test_bits.RECORDED):
    assert test_bits.repeated(recorded, f"bits/{{number}}") == recorded
"""
    path = os.pathsep.join([str(CHECKOUT), str(CHECKOUT / "tests" / "released")])
    call([sys.executable, "-c", script], cwd=tmp_path, env=generic | {"PYTHONPATH": path})
    for keys in METHODS.values():
        td2048.train(**{**SHORT, **keys}, out=tmp_path / "native")
    native = fingerprints(tmp_path / "native")
    assert len(native) == len(METHODS)
    assert native == fingerprints(tmp_path / "results")
