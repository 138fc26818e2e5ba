"""Small runs in this process, whole or interrupted."""

import td2048
from td2048.config.combinations import dotted
from td2048.config.key_names import is_option
from td2048.config.patterns import with_presets
from td2048.config.run import Run
from td2048.display.progress import Monitor
from td2048.sweeping.request import Request
from td2048.training import runner

BASE = {"pattern": ["0123", "45a"], "episodes": 450, "eval.games": 30}
Q = {"mode": "q", "pattern": "szubert_17x4"}
SHORT_GAMES = {"board": "3x4"}  # For the methods that take long for each move.
METHODS = {
    "afterstate": {},
    "state": {"mode": "state"},
    "q": {**Q, "update": "forward"},
    "state tc": {**SHORT_GAMES, "mode": "state", "optimizer": "tc", "alpha": 1, "lam": 0.5},
    "switch to tc": {"tc_after": 120, "v_init": 5000, "schedule": {"kind": "halve", "every": 70}},
    "stages": {
        **SHORT_GAMES,
        "stages": [64, 128],
        "promotion": True,
        "carousel": True,
        "restart": True,
        "n_step": 3,
    },
    "state stages": {"mode": "state", "stages": [128], "carousel": True, "update": "forward", "lam": 0.5},
    "moves": {"episodes": None, "moves": 90_000, "schedule": "linear"},
    "rewinds": {"episodes": None, "moves": 90_000, "schedule": "linear", "rewinds": 9, "rewind_moves": 30},
    "batch": {
        "batch": 10,
        "optimizer": "tc",
        "tc_reset": 95,
        "late_starts": 0.3,
        "downgrade": 128,
        "epsilon": 0.01,
    },
    "ranges on 3x3": {"board": "3x3", "pattern": "012345678:2-8+0134@2-64", "gamma": 0.99},
    "tests on the way": {
        **SHORT_GAMES,
        "mode": "state",
        "eval.every": 100,
        "eval.depth": 2,
        "eval.games": 10,
    },
}


def train(out, **keys):
    return td2048.train(**{**BASE, "out": out, **keys})


class Interrupting(Monitor):
    """Asks to stop once it has heard of progress a few times."""

    def __init__(self, patience=10**9):
        self.patience, self.notes, self.activities = patience, [], set()

    def progress(self, progress):
        if progress.mean_score is not None:
            self.patience -= 1
            self.activities.add(progress.activity)

    def note(self, message):
        self.notes.append(message)

    def should_stop(self):
        return self.patience <= 0


def job(out, **keys):
    (only,) = Request([{name: [value] for name, value in {**BASE, "out": out, **keys}.items()}]).jobs
    return only


def attempt(out, patience=10**9, **keys):
    monitor = Interrupting(patience)
    return runner.execute(job(out, **keys), monitor), monitor.notes


def run_of(keys):
    """The checked run, without reading any file."""
    return Run.parse(
        with_presets(
            {
                key: each
                for name, value in keys.items()
                if not is_option(name)
                for key, each in dotted(name, value).items()
            }
        )
    )
