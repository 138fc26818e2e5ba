"""The rule behind every command: what exists stays until its replacement is whole, or until it is asked away.

Hypothesis mixes runs, stops, reruns, damage, reports and cleans, and checks the rule after every step.
"""

import errno
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import pytest
from commands import RUN, TOOL, call, contents, refusal
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from runs import BASE, attempt, job, train

import td2048
from td2048 import system
from td2048.config import code_digest
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record, record_or_none

SMALL = {"pattern": ["01"], "eval.games": 5}
# (seed, episodes, digest of edited code). The first two share their training games.
RUNS = [(0, 30, None), (0, 60, None), (1, 30, None), (0, 30, "0123abcd")]
CONDITIONS = {
    "": lambda run: True,
    "seed=1": lambda run: run[0] == 1,
    "episodes=60": lambda run: run[1] == 60,
    "code=release": lambda run: run[2] is None,
    "code=0123abcd": lambda run: run[2] is not None,
}
REFUSED = [
    "report results --out paper --x frames",
    "report results --out paper --where alpha=9",
    "report results --out paper --baseline alpha=9",
    "report scores.txt --out paper --x moves",
    "clean results --weights --yes --where alpah=1",
]


class Crash(BaseException):
    """Ends a command as a kill would: nothing handles it."""


def failing_at(renaming, error):
    """Every file gets its name by `system.replace`. Make one of those calls fail."""
    calls, replace = iter(range(10**6)), system.replace

    def sometimes(source, target):
        if next(calls) == renaming:
            raise error
        replace(source, target)

    return mock.patch.object(system, "replace", sometimes)


class ResultsFolder(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.home = Path(tempfile.mkdtemp())
        self.out = self.home / "results"
        (self.home / "scores.txt").write_text("100\n200\n")
        self.folders, self.results = {}, {}  # Of each run that has ever finished.
        self.files = set()  # Of those runs, apart from the ones that were asked away or damaged.

    def teardown(self):
        shutil.rmtree(self.home)

    def _attempt(self, run, patience=10**9, **options):
        seed, episodes, digest = run
        keys = {**SMALL, "seed": seed, "episodes": episodes, **options}
        with mock.patch.object(code_digest, "edited", lambda *_: digest):
            folder = job(self.out, **keys).folder()
            try:
                return attempt(self.out, patience, **keys)[0]
            finally:
                if (record := record_or_none(folder)) and record.is_finished:
                    self.folders[run] = folder
                    self.results.setdefault(run, (record.test, record.weights_sha256))
                    self.files |= {path for path in map(folder.path.joinpath, record.files) if path.exists()}

    @initialize(where=st.sampled_from(list(CONDITIONS)))
    def start_with_results_and_a_report(self, where):
        for run in (RUNS[0], RUNS[3]):
            self._attempt(run)
        self.report("")
        self.clean("--weights", where, yes=True)  # So that the next command has something to repair.

    @rule(run=st.sampled_from(RUNS), keep_weights=st.booleans(), rerun=st.booleans())
    def run_to_the_end(self, run, keep_weights, rerun):
        outcome = self._attempt(run, keep_weights=keep_weights, rerun=rerun)
        assert (outcome.error, outcome.stopped) == (None, False)
        assert self._attempt(run, keep_weights=keep_weights).skipped

    @rule(run=st.sampled_from(RUNS), patience=st.integers(1, 3), rerun=st.booleans())
    def press_ctrl_c(self, run, patience, rerun):
        assert self._attempt(run, patience, rerun=rerun).error is None

    @rule(run=st.sampled_from(RUNS), renaming=st.integers(0, 14), rerun=st.booleans(), killed=st.booleans())
    def get_killed_or_fill_the_disk(self, run, renaming, rerun, killed):
        error = Crash() if killed else OSError(errno.ENOSPC, "No space left on device")
        with failing_at(renaming, error):
            try:
                self._attempt(run, rerun=rerun)
            except Crash:
                assert killed

    @precondition(lambda self: self.files)
    @rule(data=st.data())
    def lose_a_file(self, data):
        file = data.draw(st.sampled_from(sorted(self.files, key=lambda file: (file.name, file.parent.name))))
        file.unlink()
        self.files.remove(file)

    @rule(
        what=st.sampled_from(["--weights", "--weights", "--checkpoints", "--failed"]),
        where=st.sampled_from(list(CONDITIONS)),
        yes=st.sampled_from([True, True, False]),
    )
    def clean(self, what, where, yes):
        before = contents(self.home)
        call(
            TOOL, "clean", self.out, what, *(["--where", where] if where else []), *(["--yes"] if yes else [])
        )
        assert yes or contents(self.home) == before
        if yes and what == "--weights":
            asked_away = {folder.weights for run, folder in self.folders.items() if CONDITIONS[where](run)}
            assert not any(file.exists() for file in asked_away)
            self.files -= asked_away

    @rule(where=st.sampled_from(["", "code=0123abcd"]))
    def report(self, where):
        before = contents(self.out)
        call(
            TOOL, "report", "results", "--out", "paper", *(["--where", where] if where else []), cwd=self.home
        )
        assert contents(self.out) == before

    @rule(command=st.sampled_from(REFUSED))
    def get_refused(self, command):
        before = contents(self.home)
        refusal(TOOL, *command.split(), cwd=self.home)
        assert contents(self.home) == before

    @invariant()
    def every_finished_result_is_still_there(self):
        for run, result in self.results.items():
            record = read_record(self.folders[run])
            assert (record.status, record.test, record.weights_sha256) == ("finished", *result)
        assert [file for file in self.files if not file.exists()] == []
        assert (self.home / "paper" / "ranking.csv").exists()


TestResultsFolder = ResultsFolder.TestCase
TestResultsFolder.settings = settings(max_examples=20, stateful_step_count=15, phases=[Phase.generate])


def test_a_run_keeps_its_score_while_its_weights_are_trained_again(tmp_path):
    run = train(tmp_path, keep_weights=False)
    assert attempt(tmp_path, 2)[0].stopped
    assert td2048.load_runs(tmp_path)[["status", "mean_score"]].values.tolist() == [
        ["finished", run.mean_score]
    ]
    assert attempt(tmp_path)[1][1].startswith("going on from its checkpoint")
    assert (train(tmp_path), RunFolder(run.path).drafts) == (run, [])


def test_a_repair_that_fails_leaves_the_result_and_is_reported(tmp_path, without_ray):
    run = train(tmp_path, keep_weights=False)
    (run.path / ".repair" / "train.part").mkdir(parents=True)
    (row,) = td2048.sweep({"seed": [0]}, **BASE, out=tmp_path).itertuples()
    assert (row.status, row.mean_score) == ("finished", run.mean_score)
    assert "could not be trained again" in row.error


def test_weights_outlast_a_damaged_record_whatever_the_command_keeps(tmp_path):
    run = train(tmp_path)
    (run.path / "run.json").write_text("{")
    assert train(tmp_path, keep_weights=False) == run
    assert (run.path / "weights.npz").exists()


def test_a_report_that_cannot_be_finished_leaves_the_earlier_one(tmp_path, monkeypatch):
    call(TOOL, "report", train(tmp_path).path, "--out", paper := tmp_path / "paper")
    before, other, real_open = contents(paper), train(tmp_path, seed=1), Path.open

    def until_the_disk_is_full(path, mode="r", *arguments, **options):
        if "report.html" in path.name and "w" in mode:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", until_the_disk_is_full)
    assert "No space" in call(TOOL, "report", other.path, "--out", paper, status=1).stderr
    assert contents(paper) == before


def test_a_report_never_overwrites_its_input(tmp_path):
    (tmp_path / "curves.csv").write_bytes(b"score\n100\n200\n")
    assert "overwrite its input" in refusal(TOOL, "report", "curves.csv", "--out", ".", cwd=tmp_path)
    assert contents(tmp_path) == {tmp_path / "curves.csv": b"score\n100\n200\n"}


@pytest.mark.parametrize("words", ["-m ray.address=nowhere", "-m seed=0,1 baseline=seed=2", "threads=1000"])
def test_a_refused_sweep_changes_no_file(tmp_path, words):
    refusal(RUN, *words.split(), cwd=tmp_path)
    assert not contents(tmp_path)
