"""Running the real command line, and reading what it stored."""

import contextlib
import io
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import psutil
import pytest

from td2048 import system
from td2048.cli.main import main
from td2048.cli.run.command import current_command
from td2048.storage.game_log import read_games

CHECKOUT = Path(__file__).parents[2]
RUN = [sys.executable, str(CHECKOUT / "run.py")]
RUN_WITHOUT_REPORT = [sys.executable, str(Path(__file__).with_name("run_without_report.py"))]
TOOL = [sys.executable, "-m", "td2048"]
TINY = ["pattern=2x4", "episodes=200", "eval.games=20"]
FIGURES = "td2048.analysis.reporting.report.figures_of"
UNDER_WINE = system.WINDOWS and "WINEPREFIX" in os.environ
PATIENCE = 5 if UNDER_WINE else 1  # There Ray may need a minute to start.


def not_on_windows(reason):
    return pytest.mark.skipif(system.WINDOWS, reason=reason)


def without_figures():
    """Drawing a report's figures takes longer than a small sweep."""
    return mock.patch(FIGURES, lambda *_: ())


def run_in_this_process(command, arguments, cwd=".", figures=False):
    """Carry out RUN or TOOL as if it had a process of its own, and return its exit status."""
    current_command.cache_clear()
    with (
        contextlib.chdir(cwd),
        contextlib.nullcontext() if figures else without_figures(),
        mock.patch.object(sys, "argv", [command[-1]]),
        mock.patch.dict(os.environ),
    ):
        try:
            return main(["run", *arguments], "python run.py") if command == RUN else main(arguments)
        except SystemExit as ending:
            return ending.code or 0


def call(command, *arguments, status=0, **options):
    """With any option but `cwd` and `figures`, such as `env`, the command gets a process of its own."""
    words = [*command, *map(str, arguments)]
    start = next((start for start in (RUN, TOOL) if words[: len(start)] == start), None)
    if start and options.keys() <= {"cwd", "figures"}:
        with (
            contextlib.redirect_stdout(io.StringIO()) as output,
            contextlib.redirect_stderr(io.StringIO()) as errors,
        ):
            ended_with = run_in_this_process(start, words[len(start) :], **options)
        done = subprocess.CompletedProcess(words, ended_with, output.getvalue(), errors.getvalue())
    else:
        done = subprocess.run(words, capture_output=True, text=True, timeout=240 * PATIENCE, **options)
    assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def refusal(command, *arguments, **options):
    """The one line with which bad input is refused."""
    (line,) = call(command, *arguments, status=2, **options).stderr.splitlines()
    return line


@contextlib.contextmanager
def started(*arguments, command=RUN_WITHOUT_REPORT, **options):
    """The command in a process group of its own, as in a terminal."""
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    if UNDER_WINE and command in (RUN, RUN_WITHOUT_REPORT):
        command = [sys.executable, str(Path(__file__).with_name("with_ctrl_c.py")), command[1]]
    with subprocess.Popen(
        [*command, *map(str, arguments)], **system.outside_process_group(), **output, **options
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for each in (*descendants(process.pid), process):
                    with contextlib.suppress(psutil.Error):
                        each.kill()


# To one group of processes, Windows can send only Ctrl-Break, and Wine only Ctrl-C. A run takes the two alike.
INTERRUPTED = 128 + (signal.SIGBREAK if system.WINDOWS and not UNDER_WINE else signal.SIGINT)


def interrupt(process):
    """As a user does in the terminal of a command that was `started`."""
    if system.WINDOWS:
        process.send_signal(signal.CTRL_C_EVENT if UNDER_WINE else signal.CTRL_BREAK_EVENT)
    else:
        os.killpg(process.pid, signal.SIGINT)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds * PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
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
    except (psutil.Error, OSError):  # Wine cannot read another process's memory while that is being traced.
        return ""


def contents(folder):
    """Every file below a folder with its bytes, apart from the locks."""
    files = (path for path in folder.rglob("*") if path.is_file() and ".locks" not in path.parts)
    return {path: path.read_bytes() for path in files}


def fingerprint(folder):
    """All of a finished run that must not depend on how it got there."""
    record = json.loads((folder / "run.json").read_text())
    assert record["status"] == "finished"
    games = {file.stem: read_games(file).tobytes() for file in folder.glob("*.parquet")}
    return record["weights_sha256"], record["train_moves"], record["test"], games


def fingerprints(out):
    return {folder.name: fingerprint(folder) for folder in sorted(out.glob("runs/*"))}


def small_sweep(words, **options):
    """A sweep on a small board, which takes a few milliseconds for each run."""
    small = {"pattern": "012+345", "board": "2x3", "episodes": 100, "eval.games": 50}
    typed = shlex.split(words)
    given = {word.partition("=")[0] for word in typed}
    given |= {"episodes"} if given & {"moves", "recipe"} else set()
    return call(
        RUN, "-m", *(f"{key}={value}" for key, value in small.items() if key not in given), *typed, **options
    )


def only(pattern):
    """The one path below the working folder that matches."""
    (path,) = Path().glob(pattern)
    return path
