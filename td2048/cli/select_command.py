"""The command `td2048 select`, which searches for good tuples."""

import argparse

from td2048.cli.run.overrides import axes_of, key_of, normalised, parsed, surprises
from td2048.cli.sweep_ending import run_to_end
from td2048.config.presets import check_config_dir
from td2048.errors import InputError
from td2048.sweeping.selection import Selection
from td2048.sweeping.sweep import Sweep


def select(arguments: argparse.Namespace) -> int:
    """Carry out the search, and return the exit status."""
    if arguments.config_dir:
        check_config_dir(arguments.config_dir)
    words = list(map(normalised, arguments.settings))
    for word in words:
        if parsed(word).is_sweep_override():
            raise InputError(f"{word}: give one value for {key_of(word)} here")
    config_dirs = [arguments.config_dir] if arguments.config_dir else []
    lists = {"cells": arguments.cells.split(","), "against": list(filter(None, arguments.against.split(",")))}
    selection = Selection(axes_of(words), config_dirs, vars(arguments) | lists, "--")
    sweep = Sweep(command=arguments.typed)
    return run_to_end(sweep, lambda: sweep.carry_out(selection, list(surprises(arguments.settings))))
