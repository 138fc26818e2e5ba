"""What users may rely on. Entries can be added here, but never changed or removed."""

import inspect
import re
import runpy

import pytest
from commands import CHECKOUT

import td2048
from td2048.analysis import loading, plots, statistics
from td2048.cli.main import main
from td2048.runs.config import all_keys
from td2048.runs.presets import presets

PARAMETERS = {
    td2048: {
        "slide": "board move",
        "train": "keys",
        "load_network": "path mode stages",
        "load_runs": "path",
        "load_curves": "path",
    },
    loading: {"load_tests": "path"},
    statistics: {
        "rank": "runs",
        "compare": "runs baseline measure",
        "curve_bands": "runs curves",
        "games_to_reach": "runs curves rates",
    },
    plots: {
        "plot_ranking": "ranking runs",
        "plot_curves": "bands highlight alpha_changes",
        "plot_top_tiles": "ranking",
        "plot_effects": "ranking keys",
        "plot_heat_map": "ranking down across",
        "plot_tuples": "sets",
    },
}
FLAGS = {
    "report": "out where baseline",
    "eval": "stages mode depth downgrade seed games workers",
    "replay": "stages mode depth downgrade seed game out",
    "export": "stages",
    "tuples": "cells draw",
    "select": "cells tuples memory games trial-seeds seeds against name config-dir",
}
KEYS = """
    pattern pattern.name pattern.tuples pattern.symmetric mode v_init init stages promotion alpha alpha_unit
    schedule schedule.kind schedule.every schedule.at schedule.scale schedule.to update lam horizon n_step
    optimizer tc_after tc_alpha restart carousel episodes moves seed four_probability threads eval.games
    eval.depth eval.downgrade eval.every out workers keep_weights checkpoint_seconds dry_run sweeps baseline
    ray.address ray.retries
"""
PATTERNS = "2x4 5x4 5x6 6x6 7x6 8x6 corner cross_x default default_2x5 szubert_17x4 szubert_large"


def test_functions_keep_their_parameters():
    for module, functions in PARAMETERS.items():
        for name, parameters in functions.items():
            assert list(inspect.signature(getattr(module, name)).parameters) == parameters.split()
        assert set(module.__all__) - {"InputError"} >= set(functions)


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(re.findall(r"^  --([\w-]+)", capsys.readouterr().out, re.M)) == set(FLAGS[command].split())


def test_keys_and_presets_stay():
    assert set(all_keys()) == set(KEYS.split())
    assert set(presets("pattern")) == set(PATTERNS.split())
    assert set(presets("schedule")) == {"constant", "halve", "linear", "steps"}


def test_the_reference_of_keys_is_current_and_whole():
    page = (CHECKOUT / "docs" / "keys.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(CHECKOUT / "docs" / "make_keys.py"))["page"]()
    assert [key for key in all_keys() if f"| `{key}` |" not in page] == []
