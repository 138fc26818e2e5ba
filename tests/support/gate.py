"""An idea that keeps a run from finishing until the test lets it, however fast the machine is."""

import psutil
from commands import alive, wait_for

GAMES = 3000

# While the gate is shut, a run crawls, so that it saves and hears signals, and it halts before its last game.
_SOURCE = """
import os, pathlib, time

GATE = pathlib.Path({folder!r})

def schedule(game, progress):
    if game and not (GATE / "open").exists():
        (GATE / f"pid-{{os.getpid()}}").touch()
        time.sleep(0.02)
    while game == {last} and not (GATE / "open").exists():
        time.sleep(0.02)
    return 1
"""


class Gate:
    def __init__(self, folder):
        self.folder, self.idea = folder, folder / "gate.py"
        self.idea.write_text(_SOURCE.format(folder=str(folder), last=GAMES - 1))
        self.keys = {"pattern": "01+12", "pattern.symmetric": False, "episodes": GAMES, "eval.games": 20}
        self.keys |= {"idea": self.idea, "checkpoint_seconds": 0}
        self.words = [f"{name}={str(value).replace('False', 'false')}" for name, value in self.keys.items()]

    def open(self):
        (self.folder / "open").touch()

    def held_processes(self, count=1):
        """Wait until so many living processes are training behind the gate."""

        def held():
            pids = [int(file.name[4:]) for file in self.folder.glob("pid-*")]
            living = alive(process for process in psutil.process_iter() if process.pid in pids)
            return living if len(living) >= count else None

        return wait_for(held)
