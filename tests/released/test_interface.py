"""What users may rely on. Changing or removing an entry needs a line in CHANGELOG.md."""

import importlib.util
import inspect
import re
import runpy

import pytest
from commands import CHECKOUT

import td2048
from td2048.analysis import loading, plots, statistics
from td2048.cli.main import main
from td2048.config.keys import Options, RunConfig, all_keys, why_fixed
from td2048.config.presets import presets
from td2048.config.studies import study_files

PARAMETERS = {
    td2048: {
        "slide": "board move",
        "train": "keys",
        "load_network": "path mode stages symmetric idea",
        "load_runs": "path games_per_line column",
        "load_curves": "path block games_per_line column",
        "sweep": "grid keys",
        "report": "path out where baseline x games_per_line column width labels",
        "solve": "board four_probability",
        "feature": "size",
        "interval": "low high log whole",
        "inspect": "run games depth out seed downgrade downgrade_repeat cutoff mode stages symmetric idea",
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
        "plot_curves": "bands highlight alpha_changes x",
        "plot_top_tiles": "ranking",
        "plot_effects": "ranking keys",
        "plot_heat_map": "ranking down across",
        "plot_tuples": "sets board",
    },
}
FLAGS = {
    "report": "out where baseline x games-per-line column width label",
    "eval": "stages mode depth downgrade seed games workers symmetric idea downgrade-repeat cutoff exact",
    "replay": "stages mode depth downgrade seed game out symmetric idea downgrade-repeat cutoff",
    "export": "stages symmetric depth mode",
    "tuples": "cells draw board",
    "solve": "board four-probability",
    "inspect": "games depth out seed mode stages symmetric idea downgrade downgrade-repeat cutoff",
    "verify": "trust-ideas workers",
    "status": "",
    "clean": "weights checkpoints failed where yes",
    "select": "cells tuples memory games trial-seeds seeds against name config-dir",
}
KEYS = """
    pattern pattern.name pattern.tuples pattern.symmetric mode v_init init stages promotion alpha alpha_unit
    schedule schedule.kind schedule.every schedule.at schedule.scale schedule.to update lam horizon n_step
    optimizer tc_after tc_alpha restart carousel episodes moves seed four_probability threads eval.games
    eval.depth eval.downgrade eval.every out workers keep_weights checkpoint_seconds dry_run sweeps baseline
    ray.address ray.retries board gamma epsilon downgrade late_starts tc_reset batch idea params
    eval.downgrade_repeat eval.cutoff ray.wait rerun tensorboard
    downgrade_gap asynchronous seeds max_seeds margin tune
"""
PATTERNS = """
    2x4 5x4 5x6 6x6 7x6 8x6 corner cross_x default default_2x5 szubert_17x4 szubert_large 3x3_large 3x3_small
"""
STUDIES = """
    batch guei2022 halving ingredients jaskowski2018 lab lambda longer methods strong stronger szubert2014
    szubert2014_large szubert2014_q terauchi yeh_stages deep2048 strongest terauchi_8x6
"""


DEFAULTS = {
    "mode": "afterstate", "v_init": 0, "init": None, "stages": (), "promotion": False, "alpha": 0.1,
    "alpha_unit": "board", "schedule.kind": "constant", "update": "backward", "lam": 0, "horizon": 5,
    "n_step": 1, "optimizer": "td", "tc_after": None, "tc_alpha": 1, "restart": False, "carousel": False,
    "episodes": 100_000, "moves": None, "seed": 0, "four_probability": 0.1, "threads": 1, "eval.games": 1000,
    "eval.depth": 1, "eval.downgrade": None, "eval.every": None, "out": "results", "workers": None,
    "keep_weights": True, "checkpoint_seconds": 60, "dry_run": False, "sweeps": None, "baseline": None,
    "ray.address": None, "ray.retries": 2, "pattern.symmetric": True, "board": "4x4", "gamma": 1, "epsilon": 0,
    "downgrade": None, "late_starts": 0, "tc_reset": None, "batch": 1, "idea": None,
    "eval.downgrade_repeat": False, "eval.cutoff": 0, "ray.wait": None, "rerun": False, "tensorboard": False,
    "downgrade_gap": None, "asynchronous": False, "seeds": None, "max_seeds": 32, "tune": None,
}  # fmt: skip
COLUMNS = {
    "load_runs": """name path status pattern pattern.tuples schedule out workers mean_score max_score sd_score
        win_1024 win_65536 scored_on scored_games train_games train_moves train_seconds eval_moves
        eval_seconds weights_sha256 reproducible error id code init_digest idea_digest optimum label idea_label
        init_name init_configuration init_games init_moves ancestors""",
    "load_curves": "name episode games mean_score max_score sd_score win_1024 win_65536 moves seconds phase",
}


PHASE_KEYS = """
    alpha alpha_unit schedule update lam horizon n_step optimizer tc_after tc_alpha restart carousel gamma epsilon
    downgrade downgrade_gap late_starts tc_reset batch idea params episodes moves threads asynchronous
"""


def takes_what_it_took(function, released):
    """The released parameters come first, and any later ones may be left out."""
    parameters = list(inspect.signature(function).parameters.values())
    first, later = parameters[: len(released)], parameters[len(released) :]
    return [each.name for each in first] == released and all(
        each.default is not each.empty or each.kind == each.VAR_KEYWORD for each in later
    )


def test_only_a_change_that_breaks_a_call_counts():
    assert takes_what_it_took(lambda path, mode, new=1: 0, ["path", "mode"])
    for broken in (lambda path: 0, lambda mode, path: 0, lambda path, mode, new: 0):
        assert not takes_what_it_took(broken, ["path", "mode"])


def test_functions_keep_their_parameters():
    for module, functions in PARAMETERS.items():
        for name, parameters in functions.items():
            assert takes_what_it_took(getattr(module, name), parameters.split()), name
        assert set(module.__all__) - {"InputError"} >= set(functions)


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert set(re.findall(r"^  --([\w-]+)", capsys.readouterr().out, re.M)) >= set(FLAGS[command].split())


def test_keys_defaults_and_presets_stay():
    assert set(all_keys()) >= set(KEYS.split())
    assert (RunConfig().flat() | Options().flat()).items() >= DEFAULTS.items()
    assert set(presets("pattern")) >= set(PATTERNS.split())
    assert set(presets("schedule")) >= {"constant", "halve", "linear", "steps"}
    assert set(study_files()) >= set(STUDIES.split())
    assert RunConfig().params == ()
    assert {name for name, reason in why_fixed().items() if not reason} >= set(PHASE_KEYS.split())


def test_estimates_keep_their_columns():
    runs = td2048.load_runs(CHECKOUT / "tests" / "released" / "tuned_in_format_3")
    ranked = (
        "configuration seeds mean_score mean_score_low win_2048_high interval_over train_games init_games"
    )
    assert set(statistics.rank(runs)) >= {
        *ranked.split(),
        "scored_games",
        "scored_on",
        "board",
        "optimum",
        "is_run",
    }
    assert list(statistics.compare(runs, "lam=0")) == [
        "configuration",
        "difference",
        "low",
        "high",
        "verdict",
        "baseline",
    ]


def test_the_defaults_of_functions_stay():
    released = {
        td2048.report: {"path": "results", "out": None, "where": (), "baseline": (), "x": "games"},
        td2048.inspect: {"out": None, "seed": None},
        td2048.solve: {"board": "3x3", "four_probability": 0.1},
        td2048.load_curves: {"block": 1000, "games_per_line": None, "column": None},
        td2048.load_network: {"mode": None, "stages": None, "symmetric": None, "idea": None},
        statistics.compare: {"measure": "mean_score"},
        statistics.games_to_reach: {"rates": (0.5, 0.8, 0.9, 0.95)},
    }
    for function, defaults in released.items():
        parameters = inspect.signature(function).parameters
        assert {name: parameters[name].default for name in defaults} == defaults


def test_what_functions_return_keeps_its_attributes(tmp_path):
    run = td2048.train(board="2x2", pattern="01", episodes=1, out=tmp_path)
    released = [
        (run, "name path mean_score win_2048 weights_sha256"),
        (td2048.solve("2x2"), "board four_probability mean_score states afterstates"),
        (network := td2048.load_network(run), "value move_values best_move"),
    ]
    for returned, names in released:
        assert set(dir(returned)) >= set(names.split())
    for method in (network.move_values, network.best_move):
        assert takes_what_it_took(method, ["board", "depth"])


@pytest.mark.parametrize("loader", COLUMNS)
def test_frames_keep_their_columns(loader):
    frame = getattr(td2048, loader)(CHECKOUT / "tests" / "stored" / "format_1")
    assert set(frame.columns) >= set(COLUMNS[loader].split())


@pytest.mark.parametrize("folder", ["tests", "docs", "benchmarks"])
def test_the_rest_of_the_checkout_is_no_part_of_the_package(folder):
    assert importlib.util.find_spec(f"td2048.{folder}") is None


def test_the_reference_of_keys_is_current_and_whole():
    page = (CHECKOUT / "docs" / "keys.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(CHECKOUT / "docs" / "make_keys.py"))["page"]()
    assert [key for key in all_keys() if f"| `{key}` |" not in page] == []
