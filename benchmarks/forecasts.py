"""The forecast of a sweep's time beside the time that it then takes, and the cost of a sweep over several lengths.

python benchmarks/forecasts.py
"""

import re
import subprocess
import tempfile

from measuring import RUN, seconds

import td2048

SWEEPS = [
    "pattern=default,cross_x moves=30M",
    "pattern=5x4 mode=afterstate,state moves=10M seeds=4",
    "pattern=8x6 optimizer=tc alpha=1 lam=0.5 batch=32 moves=15M seeds=2 keep_weights=false",
    "board=3x3 pattern=3x3_small,3x3_large update=forward moves=20M seeds=4",
    "pattern=default moves=10M eval.depth=3 eval.games=100 seeds=2",
    "pattern=2x4,default_2x5 episodes=15k seeds=2",
]
LENGTHS = "pattern=default seeds=2 keep_weights=false moves="


def _command(words: str, out: str) -> list[str]:
    return [*RUN, "-m", *words.split(), f"out={out}"]


def forecast(words: str, out: str) -> str:
    """What dry_run says of the time."""
    printed = subprocess.run(
        [*_command(words, out), "dry_run=true"], capture_output=True, text=True, check=True
    )
    return str(re.findall("Time: (.*)", printed.stdout)[0])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        td2048.train(pattern="2x4", episodes=10, batch=2, out=out)  # This compiles the kernels.
    for words in SWEEPS:
        with tempfile.TemporaryDirectory() as out:
            rough, took = forecast(words, out), seconds(_command(words, out))
            informed = forecast(f"{words} seed=9", out)
            print(f"{words}: {took:.0f} s. Before it: {rough}. For other seeds after it: {informed}")
    times = []
    for moves in ("10M,30M,90M", "90M"):
        with tempfile.TemporaryDirectory() as out:
            times.append(seconds(_command(LENGTHS + moves, out)))
    print(f"Three lengths / the longest alone, from the command to the report: {times[0] / times[1]:.2f}")
