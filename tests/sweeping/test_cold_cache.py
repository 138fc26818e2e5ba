"""Compiling takes long, so one compilation, for a generic CPU, serves both of these tests."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from commands import CHECKOUT, call, fingerprints
from runs import BASE, METHODS

import td2048

SHORT = BASE | {"episodes": 130}  # A generic CPU is four times as slow.
EVERY_METHOD = f"""
import td2048
for keys in {list(METHODS.values())}: td2048.train(**{{**{SHORT}, **keys}})
"""
RECORDED_RUNS = """
import test_bits
for number, recorded in enumerate(test_bits.RECORDED):
    assert test_bits.repeated(recorded, f"bits/{number}") == recorded
"""


@pytest.fixture(scope="module")
def generic(tmp_path_factory):
    """A folder in which two processes have trained at the same time, starting with an empty cache."""
    folder = tmp_path_factory.mktemp("generic")
    environment = os.environ | {
        "TD2048_CACHE": str(folder / "cache"),
        "NUMBA_CPU_NAME": "generic",
        "PYTHONPATH": os.pathsep.join([str(CHECKOUT), str(CHECKOUT / "tests" / "released")]),
    }

    def carry_out(script):
        call([sys.executable, "-c", script], cwd=folder, env=environment)

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(carry_out, [EVERY_METHOD, RECORDED_RUNS]))
    return folder


def test_processes_share_a_cold_cache(generic):
    assert len(list(generic.glob("cache/**/game_loop.play_games*.nbc"))) == 1


def test_a_kernel_for_a_generic_cpu_gives_the_same_weights(tmp_path, generic):
    for keys in METHODS.values():
        td2048.train(**{**SHORT, **keys}, out=tmp_path)
    native = fingerprints(tmp_path)
    assert len(native) == len(METHODS)
    assert native == fingerprints(generic / "results")
