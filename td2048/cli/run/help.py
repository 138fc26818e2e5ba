"""The texts of `td2048 run --help` and `--help-all`, which is made from the keys' declarations and the presets."""

import functools
import operator
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from td2048.config.keys import Phase
from td2048.config.options import Options
from td2048.config.parsers import values_of
from td2048.config.presets import packaged
from td2048.config.schema import format_value
from td2048.config.yaml_reader import read_text, yaml_files

_WIDTH = 110
# The list of keys in --help and in the manual starts a new part at each of these keys.
HEADINGS = {
    "pattern": "The network",
    "alpha": "Learning",
    "episodes": "Length, seed and tests",
    "out": "How runs are carried out; none of these changes a result",
    "baseline": "Comparing configurations",
}
_EXAMPLES = {
    "recipe=quick": "Train a strong player in about a minute:",
    "pattern=5x4 mode=state episodes=10k": "Train one run with keys of your own:",
    "-m pattern=default,cross_x alpha=0.1,0.05": "Train all four combinations, and compare them:",
    "-m idea=null,mine.py alpha=0.1,0.2 tune=alpha seeds=auto": "Test an idea, with alpha tuned:",
    "sweeps=lambda dry_run=true": "Show what a study would take, and train nothing:",
}
_MAIN_KEYS = {
    "pattern": "The tuples: a preset, or cells in hex, as in 0123+4567",
    "mode": "What is learned: afterstate, state or q",
    "alpha": "The learning rate",
    "schedule": "How alpha changes: constant, halve, steps or linear",
    "episodes": "The training games, such as 100k. Or give moves",
    "recipe": "Many keys at once: quick, wins, strong or best",
    "idea": "A Python file that replaces a part of the learning",
    "eval.games": "The test games after training",
    "seeds": "A count, or auto to add seeds until there is an answer",
    "tune": "Keys whose best values are to be chosen",
    "baseline": "What the others are compared with, such as idea=null",
    "name": "A name for the sweep, by which other commands find it",
    "out": "The results folder",
}
_CELLS = """\
Tuples name their cells by these numbers, or by the same in hex: 4 5 6 8 9 10 is 45689a.
   0  1  2  3
   4  5  6  7
   8  9 10 11
  12 13 14 15"""
_PHASES = """\
phase2.KEY, phase3.KEY and so on go on training the same network with other keys. A phase has the keys of the
one before it, except those that it sets, and needs its own episodes or moves:
  episodes=20k phase2.optimizer=tc phase2.alpha=1 phase2.episodes=5k"""
_SEARCH = """\
With trials=N, tune samples its keys, from lists or from ranges, and saves the best setting as a recipe:
  -m 'alpha=tag(log,interval(0.01,1))' 'lam=interval(0,0.8)' moves=9M tune=alpha,lam trials=27 seeds=3"""
_IDEAS = """\
idea=FILE is a Python file with any of these functions. A keyword argument with a default, such as
bonus=0.0, becomes the key params.bonus. A board is a flat array of exponents: 0 is empty, and 11 is 2048.
  def schedule(game, progress)        The factor on alpha. progress runs from 0 to 1 during training.
  def reward(points, board)           The reward of a move that scored these points and led to this board.
  def target(r, v_next, g_next)       The target of a backward update. TD(0) is r + v_next.
  def step(change, memory)            How far one weight moves. memory is MEMORY floats of its own.
  def choose(move_values, random)     The training move: 0 to 3 for up, right, down and left.
  @td2048.feature(size=N)
  def any_name(board)                 An index into one more table, of N weights.
  @td2048.edit(every=N)
  def any_name(tables, memory, progress)   Changes all weights in place, after every N games and at the end.
After a *, choose and target may also ask for board, game, progress and net, and step for game and progress.
eval.idea=FILE is a file with def play(board, net), which returns the move in test games.
net has value(board), move_values(board, depth), slide(board, move), spawn(board) and random()."""


def summary(file: Path) -> str:
    """One line on a YAML file: a study's question, or a preset's first comment."""
    lines = read_text(file).splitlines()
    found = [
        line.partition(" ")[2] for start in ("question: ", "# ") for line in lines if line.startswith(start)
    ]
    return textwrap.shorten(found[0].strip("\"'"), 90) if found else ""


def _listing(title: str, folders: Sequence[Path]) -> str:
    files = {name: file for folder in folders for name, file in yaml_files(folder).items()}
    return "\n".join([title, *(f"  {name:<19}{summary(file)}" for name, file in files.items())])


class KeyHelp(NamedTuple):
    """What the help and the manual say of one key."""

    name: str
    default: str
    values: str
    meaning: str


def key_help() -> dict[str, list[KeyHelp]]:
    """The help of every key, under the heading of its part."""
    defaults = Phase.defaults() | Options.defaults()
    chosen = {"pattern": "default", "schedule": "constant"}
    parts: dict[str, list[KeyHelp]] = {}
    for name, field in (*Phase.declared(), *Options.declared()):
        if name in HEADINGS:
            part = parts.setdefault(HEADINGS[name], [])
        if name in chosen:
            part.append(KeyHelp(name, chosen[name], "a preset", field.metadata["help"]))
        elif "parse" in field.metadata:
            default = functools.reduce(operator.getitem, name.split("."), defaults)
            part.append(
                KeyHelp(
                    name, format_value(default), values_of(field.metadata["parse"]), field.metadata["help"]
                )
            )
    return parts


def _key_listing(heading: str, keys: Sequence[KeyHelp]) -> str:
    lines = [heading]
    for key in keys:
        start = f"  {key.name}: {key.default}".ljust(32)
        lines.append(textwrap.fill(key.meaning, _WIDTH, initial_indent=start, subsequent_indent=" " * 32))
    return "\n".join(lines)


def short_help(program: str) -> str:
    """What a newcomer needs, in at most two screens."""
    defaults = {key.name: key.default for part in key_help().values() for key in part}
    examples = (f"  {what}\n    {program} {words}" for words, what in _EXAMPLES.items())
    keys = (f"  {f'{name}={defaults[name]}':<20}{meaning}" for name, meaning in _MAIN_KEYS.items())
    sections = [
        "Train and test n-tuple networks for the game 2048.",
        f"Usage: {program} [-m] [--config-dir DIR] [KEY=VALUE ...]",
        "With -m, commas list several values of a key, and every combination is trained.\n"
        "If you type a command again, finished runs are skipped and stopped ones go on.",
        "\n".join(["Examples", *examples]),
        "\n".join(["The main keys, with their defaults", *keys]),
        f"{program} --help-all shows all keys, presets and studies.",
    ]
    return "\n\n".join(sections)


def whole_help(config_dirs: Sequence[Path]) -> str:
    """Every key, preset and study, also those in the user's `config_dirs`."""
    roots = [packaged("conf"), *config_dirs]
    sections = [
        _listing("recipe=NAME sets many keys at once", [root / "recipe" for root in roots]),
        _listing("pattern=NAME chooses the network's tuples", [root / "pattern" for root in roots]),
        _CELLS,
        _listing("schedule=NAME chooses how alpha changes", [root / "schedule" for root in roots]),
        _listing(
            "sweeps=NAME runs a study", [packaged("sweeps"), *(folder / "sweeps" for folder in config_dirs)]
        ),
        _PHASES,
        _SEARCH,
        _IDEAS,
        "These are all the keys, with their defaults.",
        *(_key_listing(heading, keys) for heading, keys in key_help().items()),
        "For the flags of Hydra, which reads the command line, type --hydra-help.",
    ]
    return "\n\n".join(sections)
