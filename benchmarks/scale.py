"""Waits, overheads, memory, and a sweep that is killed at random moments.

python benchmarks/scale.py [waits] [kernel_share] [many_runs] [full_folder] [memory] [checkpoints] [report]
    [kills] [phases] [solve] [logs] [skipping]
python benchmarks/scale.py --against ANOTHER/CHECKOUT
"""

import argparse
import contextlib
import dataclasses
import os
import random
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from measuring import RUN, THIS_CHECKOUT, Measure, alternate, installed_copy, ratio, seconds, spread

import td2048
from td2048.capacity import usable_cores
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record, write_record
from td2048.training.checkpoints import Checkpoints


def watched(*command: str | Path) -> tuple[float, float]:
    """Run a command, and return its seconds and the peak memory of its own process in MB."""
    started, peak = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError, IndexError):
                peak = int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
            time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - started, peak * 1024 / 1e6


def _wait_in(copy: Path, words: str, compiles: bool) -> Measure:
    """The seconds of a whole command on 100 games, with its report."""

    def measure(_: int) -> float:
        if compiles:
            shutil.rmtree(copy / "cache", ignore_errors=True)
        with tempfile.TemporaryDirectory() as out:
            command = [*RUN, "episodes=100", "eval.games=100", f"out={out}", *words.split()]
            return float(seconds(command, cwd=copy, env=os.environ | {"TD2048_CACHE": str(copy / "cache")}))

    return measure


def waits(out: Path, *other_checkouts: Path) -> None:
    """How long small experiments take, and how that compares with other checkouts."""
    checkouts = (THIS_CHECKOUT, *other_checkouts)
    copies = [installed_copy(checkout, out / str(n)) for n, checkout in enumerate(checkouts)]
    for title, words, compiles, rounds in (
        ("the first run on a machine", "", True, 3),
        ("a later run", "", False, 5),
        ("a sweep of two", "-m seed=0,1", False, 5),
    ):
        ours, *others = alternate([_wait_in(copy, words, compiles) for copy in copies], rounds)
        print(f"{title}: {spread(ours)} s")
        for theirs in others:
            print(f"    the other checkout: {spread(theirs)} s; this / the other: {ratio(ours, theirs)}")


def kernel_share(out: Path) -> None:
    """The share of all cores' time that the README's sweep spends on training and test games."""
    td2048.train(episodes=1, out=out / "compiled")
    took = seconds([*RUN, "-m", "pattern=default,cross_x", "alpha=0.1,0.05", f"out={out}"])
    runs = td2048.load_runs(out / "runs")
    playing = runs["train_seconds"].sum() + runs["eval_seconds"].sum()
    cores = min(usable_cores(), len(runs))
    print(f"the README's sweep: {took:.0f} s on {cores} cores, {playing / (took * cores):.0%} of it in games")


def many_runs(out: Path) -> None:
    """What each further tiny run adds to a sweep's time, and how the command's memory grows."""
    tiny = ["-m", "pattern=2x4", "episodes=10", "eval.games=10"]
    few, many = (watched(*RUN, *tiny, f"seed=range({n})", f"out={out / str(n)}") for n in (50, 500))
    print(
        f"50 and 500 tiny runs: {few[0]:.1f} s and {many[0]:.1f} s, so {(many[0] - few[0]) / 450:.3f} s a run"
    )
    print(f"the driver's peak: {few[1]:.0f} MB and {many[1]:.0f} MB")


def full_folder(out: Path) -> None:
    """What one more tiny run of a sweep costs, where `out` already holds few runs or many."""
    tiny = {"pattern": "2x4", "episodes": 10, "eval.games": 10}
    model = td2048.train(**tiny, out=out).path
    costs: dict[int, list[float]] = {50: [], 5000: []}
    for count in costs:
        for n in range(count):
            shutil.copytree(model, out / str(count) / "runs" / f"other-{n:010x}000000", copy_function=os.link)
    for _ in range(3):
        for count, measured in costs.items():
            sweep = [*RUN, "-m", *(f"{key}={value}" for key, value in tiny.items()), "seed=range(200)"]
            with subprocess.Popen(
                [*sweep, f"out={out / str(count)}"], stdout=subprocess.PIPE, text=True
            ) as run:
                ends = [time.perf_counter() for line in run.stdout or [] if line.startswith("[")]
            measured.append((ends[-1] - ends[19]) / 180)  # The first runs wait for the workers to start.
            for folder in [*out.glob(f"{count}/runs/2x4-*"), out / str(count) / ".locks"]:
                shutil.rmtree(folder)
    few, many = map(statistics.median, costs.values())
    print(f"a tiny run beside 50 and 5,000 others: {few:.4f} s and {many:.4f} s, a ratio of {many / few:.2f}")


def memory(out: Path) -> None:
    """A run's peak memory, which must not grow with its games."""
    for games in ("100k", "1M"):
        peak = watched(*RUN, "pattern.tuples=['01']", f"episodes={games}", f"out={out / games}")[1]
        print(f"a small network, {games} games: {peak:.0f} MB")
    os.environ["TD2048_CACHE"] = str(out / "empty cache")
    peak = watched(*RUN, f"out={out}")[1]
    del os.environ["TD2048_CACHE"]
    disk = sum(file.stat().st_size for file in out.glob("runs/*/*")) / 1e6
    print(f"default, 100k games, compiling included: {peak:.0f} MB of memory, {disk:.0f} MB of disk")


def checkpoints(out: Path) -> None:
    """With checkpoint_seconds=0 they come as often as they ever do."""
    saves, save = [], Checkpoints.save

    def timed_save(*arguments: Any) -> None:
        started = time.perf_counter()
        save(*arguments)
        saves.append(time.perf_counter() - started)

    Checkpoints.save = timed_save  # type: ignore[method-assign,assignment]
    run = td2048.train(out=out, checkpoint_seconds=0, keep_weights=False)
    share = sum(saves) / (sum(saves) + (read_record(RunFolder(run.path)).train_seconds or 0))
    print(f"default, 100k games: {len(saves)} checkpoints took {share:.1%} of the time")


def report(out: Path) -> None:
    """On copies of one run of 100,000 games, relabelled as 4 seeds of each of many configurations."""
    model = RunFolder(td2048.train(pattern=["01"], out=out, keep_weights=False).path)
    record = read_record(model)
    for count in (100, 200, 400):
        for n in range(count):
            copy = RunFolder(shutil.copytree(model.path, out / str(count) / "runs" / f"run{n}"))
            keys = {"seed": n % 4, "lam": n // 4 % 5 / 4, "alpha": (1 + n // 20) / 100}
            write_record(copy, dataclasses.replace(record, id=f"{n:016x}", settings=record.settings | keys))
        took, peak = watched(
            sys.executable, "-m", "td2048", "report", out / str(count), "--out", out / "report"
        )
        print(f"a report on {count} runs: {took:.1f} s, {peak:.0f} MB")


def kills(out: Path) -> None:
    """Whether a sweep that is killed again and again ends like one that was not."""
    _kill_and_compare(out, "pattern=szubert_17x4 mode=afterstate,state,q optimizer=td,tc episodes=50k", 3)


def phases(out: Path) -> None:
    """The same for the sweep of docs/recipes.md#phases."""
    first = "pattern=5x4 v_init=40000 episodes=20k phase2.optimizer=tc phase2.alpha=1 phase2.episodes=5k"
    _kill_and_compare(out, f"{first} phase3.alpha=0.1,0.25 phase3.episodes=2k seeds=5", 8)


def _kill_and_compare(out: Path, words: str, most_seconds: float) -> None:
    sweep = [*RUN, "-m", *words.split(), "checkpoint_seconds=0"]
    chance, count = random.Random(0), 0
    while count < 20:
        with psutil.Popen(
            [*sweep, f"out={out / 'killed'}"], stdout=subprocess.PIPE, start_new_session=True
        ) as run:
            # The second line comes once a run is under way. The other kills fall into the start-up.
            for _ in range(chance.choice([0, 2, 2, 2])):
                run.stdout.readline()
            time.sleep(chance.uniform(0, most_seconds))
            if run.poll() is not None:
                break
            chance.choice([os.kill, os.killpg])(run.pid, signal.SIGKILL)
            count += 1
    finished = len(list(out.glob("killed/runs/*/test.parquet")))
    contents = []
    for name in ("killed", "clean"):
        seconds([*sweep, f"out={out / name}"])
        records = {
            file.relative_to(out / name): file.read_bytes() for file in (out / name).glob("runs/*/*.parquet")
        }
        contents.append((records, td2048.load_runs(out / name)["weights_sha256"].tolist()))
    verdict = "identical" if contents[0] == contents[1] else "DIFFERENT"
    print(
        f"killed {count} times, the last with {finished} runs or trunks finished: weights and records are {verdict}"
    )


def solve(out: Path) -> None:
    """The time, memory and disk of solving 3x3."""
    os.environ["TD2048_CACHE"] = str(out / "empty cache")
    took, peak = watched(sys.executable, "-m", "td2048", "solve", "--board", "3x3")
    disk = sum(file.stat().st_size for file in out.glob("*/solutions/*")) / 1e6
    print(
        f"{td2048.solve('3x3')}: {took:.0f} s with compiling, {peak:.0f} MB of memory, {disk:.0f} MB of disk"
    )
    del os.environ["TD2048_CACHE"]


def logs(out: Path) -> None:
    """The time and memory of loading large logs."""
    block = "".join(f"\t{2**n}\t{100 - 10 * n}%\t(10%)\n" for n in range(5, 10))
    scores = "".join(f"{4 * (n * 7919 % 20_000)}\n" for n in range(1000))
    for kind, part in (("lab", f"1000\tmean = 5000.5\tmax = 20000\n{block}"), ("scores", scores)):
        (out / "large.log").write_text(part * (10**8 // len(part)))
        took, peak = watched(
            sys.executable, "-c", "import sys, td2048; td2048.load_curves(sys.argv[1])", out / "large.log"
        )
        print(f"a log of 100 MB, {kind}: {took:.0f} s, {peak:.0f} MB")


def skipping(out: Path) -> None:
    """How long the same command takes when all its runs are finished."""
    for seed in range(500):
        td2048.train(pattern="2x4", episodes=10, eval={"games": 10}, seed=seed, out=out)
    words = ["-m", "pattern=2x4", "episodes=10", "eval.games=10", "seed=range(500)", f"out={out}"]
    plan, whole = (watched(*RUN, *words, f"dry_run={dry}")[0] for dry in ("true", "false"))
    print(f"500 finished runs: {plan:.1f} s to check them, {whole:.1f} s with their report")


def main() -> None:
    overheads = (waits, kernel_share, many_runs, full_folder, memory, checkpoints, report)
    parts = {part.__name__: part for part in (*overheads, kills, phases, solve, logs, skipping)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument(
        "--against", type=Path, metavar="CHECKOUT", help="only compare the waits with another version"
    )
    arguments = parser.parse_args()
    if arguments.against:
        with tempfile.TemporaryDirectory() as scratch:
            waits(Path(scratch), arguments.against)
        return
    for name in arguments.parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
