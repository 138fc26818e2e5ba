import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import run_of

from td2048 import InputError
from td2048.cli.run.help import key_help
from td2048.config.identity import folder_name
from td2048.config.key_names import all_keys
from td2048.config.keys import Phase
from td2048.config.options import Options
from td2048.config.presets import presets
from td2048.config.run import Run
from td2048.config.schedules import Schedule
from td2048.config.schema import key


def config(**keys):
    return run_of(keys).first


def identity(**keys):
    return str(run_of(keys).identity)


def test_hydra_starts_from_every_key_with_its_default_and_each_has_a_line_of_help():
    values = Phase.defaults() | Options.defaults()
    inner = [f"{name}.{key}" for name, value in values.items() if isinstance(value, dict) for key in value]
    assert {*values, *inner} - {"eval", "ray"} == set(all_keys())
    assert {key.name for part in key_help().values() for key in part if key.meaning} == set(all_keys())


@pytest.mark.parametrize("name", presets("schedule"))
def test_a_schedule_has_the_same_defaults_in_yaml_and_in_python(name):
    assert Schedule.parse(presets("schedule")[name]) == Schedule.parse(name)


@pytest.mark.parametrize(
    ("name", "reads", "megabytes"),
    [
        ("default", 32, 256),
        ("cross_x", 48, 264),
        ("corner", 48, 324),
        ("szubert_17x4", 17, 4),
        ("szubert_large", 32, 128),
        ("2x4", 16, 0),
        ("5x4", 40, 1),
        ("5x6", 40, 320),
        ("6x6", 48, 384),
        ("7x6", 56, 448),
        ("8x6", 64, 512),
    ],
)
def test_presets(name, reads, megabytes):
    run = config(pattern=name)
    assert run.pattern.name == name
    assert (len(run.architecture.layout.reads), run.architecture.memory() // 2**20) == (reads, megabytes)


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ("constant", [1, 1, 1, 1, 1]),
        ({"kind": "halve", "every": 25}, [1, 1, 0.5, 0.25, 0.125]),
        ({"kind": "steps", "at": [25, 99], "scale": [0.5, 0.1]}, [1, 1, 0.5, 0.5, 0.1]),
        ({"kind": "linear", "to": 0.2}, [1, 0.808, 0.8, 0.6, 0.208]),
    ],
)
def test_schedules(schedule, expected):
    games = np.array([0, 24, 25, 50, 99])
    assert Schedule.parse(schedule).factors(games, games / 100) == pytest.approx(expected)


def test_the_identities_of_stored_runs_never_change():
    """If this fails, every stored run would be trained again. A new key must leave these as they are."""
    assert identity() == "6258e49caf6258e4"
    assert (
        identity(pattern="szubert_17x4", mode="q", alpha=0.005, schedule="halve", eval={"depth": 2})
        == "889298b8352794d8"
    )
    assert (
        identity(stages=[[16384, 8192]], moves=10**9, schedule="steps", lam=0.5, seed=3) == "3156e5304831058d"
    )


def test_a_key_added_later_leaves_identities_alone():
    later = dataclasses.make_dataclass(
        "Later", [("discount", float, key(1.0, float))], bases=(Phase,), frozen=True
    )
    today = config(alpha=0.2)
    same = later(**{field.name: getattr(today, field.name) for field in dataclasses.fields(today)})
    assert Run((same,)).identity == Run((today,)).identity
    assert Run((dataclasses.replace(same, discount=0.9),)).identity != Run((today,)).identity


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"alpha": 0.3}, {"alpha": 0.30000000000000004}),
        ({"alpha": 1}, {"alpha": "1e0"}),
        ({"episodes": 1e6}, {"episodes": "1M"}),
        ({}, {"episodes": "100k", "lam": -0.0, "out": "elsewhere", "workers": 7, "keep_weights": False}),
        ({}, {"episodes": "100_000", "horizon": 9, "tc_alpha": 0.5, "downgrade_gap": 64}),
        ({"pattern": "2x4"}, {"pattern": {"name": "mine", "tuples": [[0, 1, 2, 3], "4567"]}}),
        ({"stages": [16384, 24576]}, {"stages": [[16384], [8192, 16384]]}),
    ],
)
def test_spelling_makes_no_new_run(one, other):
    assert identity(**one) == identity(**other)


def test_every_key_that_affects_a_result_makes_a_new_run():
    staged = {"stages": [512]}
    changes = [
        *({}, {"pattern": "2x4"}, {"pattern.symmetric": False}, {"mode": "state"}, {"v_init": 1}, staged),
        *(
            {**staged, "promotion": True},
            {**staged, "carousel": True},
            {"alpha": 0.2},
            {"alpha_unit": "weight"},
        ),
        *(
            {"schedule": "halve"},
            {"schedule": "halve", "schedule.every": 5},
            {"update": "forward"},
            {"lam": 0.5},
        ),
        *({"update": "forward", "lam": 0.5}, {"update": "forward", "lam": 0.5, "horizon": 3}, {"n_step": 2}),
        *({"optimizer": "tc"}, {"tc_after": 5}, {"tc_after": 5, "tc_alpha": 0.5}, {"restart": True}),
        *({"episodes": 5}, {"moves": 5}, {"seed": 1}, {"four_probability": 0.2}, {"threads": 2}),
        *({"eval.games": 5}, {"eval.depth": 2}, {"eval.downgrade": 512}, {"eval.every": 5}),
    ]
    assert len({identity(**keys) for keys in changes}) == len(changes)


def test_names():
    run = config(pattern={"name": "../a b", "tuples": ["01"]}, lam=0.5, update="forward", restart=True)
    assert folder_name(Run((run,))).startswith("ab-afterstate-a0.1-100k-forward-lam0.5-restart-s0-")
    assert config(pattern={"name": "default", "tuples": ["0123", "4567"]}).pattern.name == "2x4"
    assert config(pattern=["0123", "4567", "89a"]).pattern.name == "2x4+89a"


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("0123456789aek._- ", max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "games", "x"]), inner)
    ),
    max_leaves=6,
)


@given(value=anything)
def test_any_value_of_any_key_is_accepted_or_refused_in_one_line(value):
    for name in all_keys():
        try:
            run = config(**{name: value})
        except InputError as error:
            assert name.partition(".")[0] in str(error)
        else:
            assert Run.parse(run.flat()).first == run
