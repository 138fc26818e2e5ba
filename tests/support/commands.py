"""Running the real command line, and reading what it stored."""

import contextlib
import json
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from td2048.storage.gamelog import read_games

CHECKOUT = Path(__file__).parents[2]
RUN = [sys.executable, str(CHECKOUT / "run.py")]
TOOL = [sys.executable, "-m", "td2048"]
TINY = ["pattern=2x4", "episodes=200", "eval.games=20"]


# Importing Hydra, numba and seaborn takes longer than most commands, so they start from a process that has.
_WARM = multiprocessing.get_context("forkserver")
_WARM.set_forkserver_preload(
    ["td2048.cli.run.session", "td2048.cli.reporting", "td2048.training.runner", "pyarrow.parquet", "psutil"]
)


def _run_command(command, arguments, folder, outputs, figures):
    if not figures:  # Drawing them takes longer than a small sweep.
        from td2048.analysis.report import Report

        Report.figures = lambda _: iter(())
    os.chdir(folder)
    for stream, path in zip((sys.stdout, sys.stderr), outputs, strict=True):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), stream.fileno())
    sys.argv = [command[-1], *arguments]
    (runpy.run_path if command == RUN else runpy.run_module)(command[-1], run_name="__main__")


def _forked(command, arguments, cwd=".", figures=False):
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [Path(scratch, name) for name in ("out", "err")]
        process = _WARM.Process(
            target=_run_command, args=(command, arguments, os.path.abspath(cwd), outputs, figures)
        )
        process.start()
        process.join(240)
        process.kill()
        return subprocess.CompletedProcess(arguments, process.exitcode, *map(Path.read_text, outputs))


def call(command, *arguments, status=0, **options):
    """With any option but `cwd` and `figures`, such as `env`, the command gets a fresh interpreter."""
    words = [*command, *map(str, arguments)]
    start = next((start for start in (RUN, TOOL) if words[: len(start)] == start), None)
    if start and options.keys() <= {"cwd", "figures"}:
        done = _forked(start, words[len(start) :], **options)
    else:
        done = subprocess.run(words, capture_output=True, text=True, timeout=240, **options)
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def refusal(command, *arguments, **options):
    """The one line with which bad input is refused."""
    (line,) = call(command, *arguments, status=2, **options).stderr.splitlines()
    return line


@contextlib.contextmanager
def started(*arguments, command=RUN, **options):
    """The command in a process group of its own, as in a terminal."""
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(
        [*command, *map(str, arguments)], start_new_session=True, **output, **options
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def wait_for_checkpoints(out, count=1):
    return wait_for(lambda: len(found := list(out.glob("runs/*/checkpoint.npz"))) >= count and found)


def descendants(pid):
    return psutil.Process(pid).children(recursive=True)


def alive(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def command_line(process):
    try:
        return " ".join(process.cmdline())
    except psutil.Error:
        return ""


def busy_workers(processes):
    return [process for process in alive(processes) if command_line(process).startswith("ray::run_job")]


def fingerprint(folder):
    """All of a finished run that must not depend on how it got there."""
    record = json.loads((folder / "run.json").read_text())
    assert record["status"] == "finished"
    games = {file.stem: read_games(file).tobytes() for file in folder.glob("*.parquet")}
    return record["weights_sha256"], record["train_moves"], record["test"], games


def fingerprints(out):
    return {folder.name: fingerprint(folder) for folder in sorted(out.glob("runs/*"))}
