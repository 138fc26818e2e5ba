"""Explaining why a hook failed. The function is called again, in plain Python, with the arguments that it had."""

from typing import Any

import numpy as np

from td2048.engine.structs import HOOKS
from td2048.errors import InputError
from td2048.ideas.idea_file import ARGUMENTS, Idea, named_arguments
from td2048.ideas.net import Net, game_and_progress, restart_random


def _noted_arguments(idea: Idea, net: np.void, kind: str, cell_count: int) -> dict[str, Any]:
    """All that a function of this kind may have been given, by name."""
    numbers, episode = net["failed_arguments"].astype(np.float32), net["failed_episode"]
    board = np.array([(int(net["failed_board"]) >> (4 * cell)) & 15 for cell in range(cell_count)])
    if net["probe"]:
        place = len(HOOKS) * net["failed_t"] + HOOKS.index(kind)
        restart_random(net["probe"], net["seed"], episode, place, net["failed_board"])
    game, progress = game_and_progress(net["clock"], episode)
    own: dict[str, dict[str, Any]] = {
        "reward": {"points": int(numbers[0]) if kind == "reward" else 0},
        "target": dict(zip(("r", "v_next", "g_next", "r_before"), numbers, strict=False)),
        "step": {"change": numbers[0], "memory": numbers[1 : 1 + idea.memory]},
        "choose": {"move_values": numbers[:4], "random": float(net["failed_arguments"][4])},
    }
    return {
        "board": board,
        "game": game,
        "progress": progress,
        "net": Net(int(net["probe"])),
        **own.get(kind, {}),
    }


def mistake_behind(idea: Idea, net: np.void, cell_count: int) -> InputError:
    """The error for the failure that a hook has noted in the struct `net`. It names the line where it can."""
    kind = HOOKS[net["failed_hook"] - 1]
    net["failed_hook"] = 0
    noted = _noted_arguments(idea, net, kind, cell_count)
    for function in idea.features if kind == "feature" else [idea.functions[kind]]:
        line, asked = function.__code__.co_firstlineno, named_arguments(function)
        shown = (name for name in (*ARGUMENTS[kind], *asked) if name != "net")
        given = ", ".join(f"{name}={np.array(noted[name]).tolist()}" for name in shown)
        keywords = {name: noted[name] for name in asked} | idea.settings_of(function)
        try:
            with np.errstate(all="ignore"):
                result = function(*(noted[name] for name in ARGUMENTS[kind]), **keywords)
        except Exception as error:
            return idea.mistake_from(error)
        size = getattr(function, "feature_size", 0)
        if kind == "feature" and not 0 <= result < size:
            return idea.mistake(
                line, f"{function.__name__} gave {result}, outside its table of {size}, for {given}"
            )
        if kind in ("choose", "play") and not (
            0 <= result < 4 and int(net["failed_arguments"][5]) >> int(result) & 1
        ):
            return idea.mistake(line, f"{kind} gave {result}, which is an illegal move, for {given}")
    return idea.mistake(line, f"{kind} divided by zero, or gave no finite or legal result, for {given}")
