"""A stored network as a player. It plays as it did in its own test, unless the user asks for something else.

`eval`, `inspect`, `replay`, `export` and `load_network` all start from `open_player`.
"""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from td2048 import system
from td2048.config import parsers
from td2048.config.keys import MAX_SEED, Evaluation
from td2048.errors import InputError
from td2048.ideas.idea_file import Idea, read_idea
from td2048.playing.stored_networks import UNSTORED_KEYS, StoredNetwork
from td2048.storage.run_folder import RunFolder

Given = Mapping[
    str, Any
]  # The flags of a command, or the arguments of a function. None stands for one left out.

_KEYS_OF_TESTS = ("games", "depth", "downgrade", "downgrade_repeat", "cutoff", "starts")


@dataclass(frozen=True)
class StoredPlayer:
    """A network, and how it is to play.

    Attributes:
        network: The network.
        settings: The keys eval.* that it plays by.
        seed: The seed of its games.
        code: The file that chooses its moves, once the user has named one.
    """

    network: StoredNetwork
    settings: Evaluation
    seed: int
    code: Idea | None = None

    def changed(self, given: Given, are_flags: bool = False) -> "StoredPlayer":
        """The same player with what the user has given of its seed, its `player` and the keys of its tests."""
        check = parsers.checked_flag if are_flags else parsers.checked_argument
        keys = {name: given[name] for name in _KEYS_OF_TESTS if given.get(name) is not None}
        if str(keys.get("downgrade")) == "0":
            keys = {"downgrade_repeat": False} | keys | {"downgrade": None}
        if str(keys.get("starts")) == "0":
            keys["starts"] = None
        check("games", keys.get("games", 1), parsers.whole(1, 10**8))
        typed = Evaluation.parse(keys, "--" if are_flags else "")
        settings, code = replace(self.settings, **{name: getattr(typed, name) for name in keys}), self.code
        if given.get("player"):
            code = self._player_in(check("player", given["player"], parsers.path))
            settings = replace(settings, idea=code.name, params=code.params)
        elif "depth" in keys:  # That asks for the built-in search.
            settings, code = replace(settings, idea=None, params=()), None

        if settings.downgrade_repeat and not (settings.downgrade or self.network.architecture.downgrade):
            raise InputError("--downgrade-repeat needs --downgrade TILE")
        for name, when in Evaluation.conditions().items():
            if getattr(typed, name) != when.idle_value and not settings.acts(name):
                reason = str(when.otherwise).replace("eval.idea", "--player").replace("an eval.", "a --")
                system.say(f"note: --{name} has no effect: {reason}", sys.stderr)
        seed = check("seed", given.get("seed"), parsers.optional(parsers.whole(0, MAX_SEED)))
        return StoredPlayer(
            self.network, settings.with_idle_keys_reset(), self.seed if seed is None else seed, code
        )

    def _player_in(self, path: str) -> Idea:
        """If it is the player of the network's own test, it has that test's settings."""
        code = read_idea(path, is_player=True)
        for remark in code.remarks():
            system.say(remark, sys.stderr)
        is_its_own = code.digest == self.network.player_digest
        return code.with_params(dict(self.network.tests.params) if is_its_own else {})

    def require_code(self) -> Idea | None:
        """The file that chooses its moves, if one does. A stored copy may be anyone's, so it is never run unasked."""
        if self.settings.idea and not self.code:
            copy = RunFolder(self.network.path.parent).player_file
            raise InputError(
                f"{self.network.path} was tested with the player {Path(self.settings.idea).name}, which is run only if "
                "you name it: give --player FILE, or --depth N for the built-in search. In Python they are player= and "
                f"depth=.{f' The run has a copy: {copy}' if copy.exists() else ''}"
            )
        return self.code

    def __str__(self) -> str:
        """How it plays, such as "depth 2, downgrading from 16384"."""
        settings = self.settings
        parts = [f"player {Path(settings.idea).name}" if settings.idea else f"depth {settings.depth}"]
        if settings.cutoff:
            parts.append(f"cutoff {settings.cutoff:g}")
        if tile := settings.downgrade or self.network.architecture.downgrade:
            parts.append(f"downgrading {'repeatedly ' if settings.downgrade_repeat else ''}from {tile}")
        return ", ".join([*parts, *([f"starting from {settings.starts}"] if settings.starts else [])])


def open_player(path: str | os.PathLike[str], given: Given, are_flags: bool = False) -> StoredPlayer:
    """The player of a run's folder or of a weight file. Its weights are not read yet.

    Args:
        path: The folder or the file.
        given: What the file cannot say (`symmetric`, `idea` and the UNSTORED_KEYS), and what is to differ from the
            network's own test.
        are_flags: Whether messages are to call those by the names of flags.
    """
    network = StoredNetwork(path, given.get("symmetric"))
    network.for_play({name: given.get(name) for name in UNSTORED_KEYS}, given.get("idea"))
    settings = replace(network.tests, games=network.tests.games or Evaluation.games, every=None)
    return StoredPlayer(network, settings, network.seed).changed(given, are_flags)
