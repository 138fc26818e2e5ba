"""Kernels that other processes compile: at the same time, and for another CPU."""

import os
import subprocess
import sys

from commands import CHECKOUT, call, fingerprints
from runs import BASE, METHODS

import td2048

SHORT = BASE | {"episodes": 130}  # A generic CPU is four times as slow.
# It waits for a line, and then calls a kernel that is quick to compile.
RACER = """
import numpy as np
from td2048.engine.machine.jit import was_compiled_here
from td2048.engine.network.mirrors import _same_entries

input("ready\\n")
table, offsets = np.zeros(1, "u4"), np.zeros((2, 1), "i8")
print(_same_entries(table.ctypes.data, offsets, offsets), was_compiled_here(_same_entries))
"""


def test_of_two_processes_with_a_cold_cache_only_one_compiles(tmp_path):
    command, environment = [sys.executable, "-c", RACER], os.environ | {"TD2048_CACHE": str(tmp_path)}
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": CHECKOUT}
    racers = [subprocess.Popen(command, env=environment, **options) for _ in range(2)]
    assert [racer.stdout.readline() for racer in racers] == ["ready\n"] * 2
    for racer in racers:
        print(file=racer.stdin, flush=True)
    assert sorted(racer.communicate()[0] for racer in racers) == ["True False\n", "True True\n"]
    assert len(list(tmp_path.glob("**/mirrors._same_entries*.nbc"))) == 1


def test_a_kernel_for_a_generic_cpu_gives_the_same_weights(tmp_path):
    script = f"""
import td2048, test_bits
from td2048.engine.machine.jit import cpu_features
assert "+avx2" not in cpu_features()
for keys in {list(METHODS.values())}: td2048.train(**{{**{SHORT}, **keys}})
for number, recorded in enumerate(test_bits.RECORDED):
    assert test_bits.repeated(recorded, f"bits/{{number}}") == recorded
"""
    path = os.pathsep.join([str(CHECKOUT), str(CHECKOUT / "tests" / "released")])
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "PYTHONPATH": path}
    call([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    for keys in METHODS.values():
        td2048.train(**{**SHORT, **keys}, out=tmp_path / "native")
    native = fingerprints(tmp_path / "native")
    assert len(native) == len(METHODS)
    assert native == fingerprints(tmp_path / "results")
