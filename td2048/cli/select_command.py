"""The command `td2048 select`, which searches for good tuples."""

import argparse

from td2048.cli.run.hydra_jobs import compose_cell
from td2048.cli.run.overrides import surprises, typed_keys
from td2048.cli.sweep_ending import run_to_end
from td2048.config.presets import check_config_dir
from td2048.sweeping.request import Request
from td2048.sweeping.selection import Selection
from td2048.sweeping.sweep import Sweep


def select(arguments: argparse.Namespace) -> int:
    """Carry out the search, and return the exit status."""
    if arguments.config_dir:
        check_config_dir(arguments.config_dir)
    request = Request(
        [compose_cell(arguments.settings, arguments.config_dir)], typed_keys(arguments.settings)
    )
    lists = {"cells": arguments.cells.split(","), "against": list(filter(None, arguments.against.split(",")))}
    selection = Selection(request, vars(arguments) | lists, "--")
    sweep = Sweep(command=arguments.typed)
    return run_to_end(sweep, lambda: sweep.carry_out(selection, list(surprises(arguments.settings))))
