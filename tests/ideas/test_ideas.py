"""A user's own functions, from the file to the weights of the plain reference."""

import re

import pytest
from commands import CHECKOUT, RUN, TOOL, call, fingerprint, refusal
from reference_run import actual, outcome
from reports import Report
from runs import attempt, train

import td2048

BASE = {"pattern.tuples": ["012", "45"], "episodes": 3, "eval.games": 1}
ALL_SIX = """
import numpy as np
import td2048

MEMORY = 1

def schedule(game, progress):
    return 1 - progress

def empty(board):
    count = 0
    for cell in board:
        count += cell == 0
    return count

def reward(points, board, bonus=0.0):
    return points + bonus * empty(board)

def target(r, v_next, g_next):
    return r + max(v_next, g_next)

def step(change, memory, *, every=2):
    memory[0] += 1
    return change if memory[0] % every else -change / np.float32(4)

def choose(move_values, random):
    return move_values.argmax() if random > 0.2 or move_values[0] == -np.inf else 0

@td2048.feature(size=17)
def empty_cells(board):
    return empty(board)

@td2048.feature(size=16)
def last(board):
    return board[-1]
"""
PASSING = """
MEMORY = 2
def reward(points, board): return points
def target(r, v_next, g_next): return r + v_next
def step(change, memory): return change
def choose(move_values, random): return move_values.argmax()
"""
TC = """
MEMORY = 2

def step(change, memory):
    moved = change * (abs(memory[0]) / memory[1]) if memory[1] else change
    memory[0] += change
    memory[1] += abs(change)
    return moved
"""


@pytest.fixture
def idea(tmp_path):
    def written(source):
        (tmp_path / "mine.py").write_text(source)
        return tmp_path / "mine.py"

    return written


@pytest.mark.parametrize(
    "more",
    [
        {"gamma": 0.9, "stages": [32], "promotion": True, "downgrade": 64},
        {"mode": "state", "episodes": 2, "batch": 2},
        {"mode": "q", "pattern.symmetric": False},
    ],
    ids=["afterstate", "state", "q"],
)
def test_all_six_kinds_match_the_reference(tmp_path, idea, more):
    keys = BASE | {"idea": idea(ALL_SIX), "params.bonus": 3, "params.every": 3} | more
    assert actual(keys, tmp_path) == outcome(keys)


@pytest.mark.parametrize("mode", ["afterstate", "state"])
@pytest.mark.parametrize(
    ("source", "same"), [(PASSING, {}), (TC, {"optimizer": "tc"})], ids=["passing", "tc"]
)
def test_an_idea_can_give_the_bits_of_a_built_in_method(tmp_path, idea, mode, source, same):
    keys = {"mode": mode, "pattern": "5x4", "episodes": 100}
    assert fingerprint(train(tmp_path, **keys, idea=idea(source)).path) == fingerprint(
        train(tmp_path, **keys, **same).path
    )


def test_a_run_resumes_and_plays_only_with_the_file_that_is_named(tmp_path, idea):
    keys = {"idea": idea(ALL_SIX), "params": {"bonus": 3, "every": 3}, "episodes": 100}
    assert attempt(tmp_path, 2, **keys)[0].stopped
    run = train(tmp_path, **keys)
    assert fingerprint(run.path) == fingerprint(train(tmp_path / "clean", **keys).path)
    assert (run.path / "idea.py").read_text() == ALL_SIX
    assert "give --idea FILE" in refusal(TOOL, "eval", run.path)
    assert "cannot hold" in refusal(TOOL, "export", run.path, tmp_path / "agent.py")
    board = [[2, 2, 0, 0], *[[0] * 4] * 3]
    network = td2048.load_network(run, idea=keys["idea"])
    assert network.move_values(board)["left"] == pytest.approx(
        4 + 3 * 15 + network.value(td2048.slide(board, "left")[0])
    )
    with pytest.raises(td2048.InputError, match="is not the code"):
        td2048.load_network(run, idea=idea(ALL_SIX + "MORE = 1"))


def test_code_and_settings_make_the_run_but_comments_and_paths_do_not(tmp_path, idea):
    source = "def schedule(game, progress, half=100):\n    return 1 / (1 + game / half)\n"
    first, none = train(tmp_path, idea=idea(source)), train(tmp_path)
    assert train(tmp_path, idea=idea(f"# Why.\n{source}"), params={"half": 100.0}) == first
    assert attempt(tmp_path, idea=idea(source), episodes=500)[1] == [
        f"going on from {first.name}, after 450 games"
    ]
    other = train(tmp_path, idea=idea(source), params={"half": 10})
    assert set(Report([none, first, other], baseline=["idea=null"]).numbers("ranking")["configuration"]) == {
        "idea=null",
        "idea=mine.py params.half=100",
        "idea=mine.py params.half=10",
    }
    edited = train(tmp_path, idea=idea(source.replace("game / half", "progress")), seed=1)
    assert all(
        re.fullmatch("idea=mine.py#.{7}", name)
        for name in Report([first, edited]).numbers("ranking")["configuration"]
    )
    # It follows the budget.
    assert attempt(tmp_path, idea=tmp_path / "mine.py", seed=1, episodes=500)[1] == []


@pytest.mark.parametrize(
    ("source", "keys", "cause"),
    [
        ("\ndef reward(points, board)\n", {}, "mine.py, line 2: SyntaxError"),
        ("x = 1\ny = x / 0", {}, "line 2: ZeroDivisionError"),
        ("x = 1", {}, "defines none of"),
        ("def rewards(points, board): return 1", {}, "line 1: .*Did you mean reward"),
        ("def reward(points): return 1", {}, r"line 1: reward must take \(points, board\)"),
        ("def reward(points, board):\n    x = 1\n    return bonsu", {}, "line 3: .*bonsu"),
        ("def reward(points, board):\n    board[0] = 1\n    return 1", {}, "line 2: .*read-only"),
        ("def reward(points, board):\n    points += 1", {}, "line 1: reward must return a number"),
        ("def choose(move_values, random): return random", {}, "must return a whole number"),
        ("def schedule(game, progress): return -1", {}, "a factor is a number from 0 up"),
        (
            "import reference\ndef schedule(game, progress): return 1",
            {},
            "line 1: reference is not an installed",
        ),
        ("import td2048\n@td2048.feature\ndef f(board): return 0", {}, "line 2: .*needs its size"),
        ("MEMORY = 99\ndef step(change, memory): return change", {}, "line 1: MEMORY"),
        (ALL_SIX, {"params.bonsu": 1}, "Did you mean bonus"),
        (ALL_SIX, {"params.bonus": "much"}, "must be a number"),
        (PASSING, {"lam": 0.5}, r"target\(\) of mine.py does not combine with lam=0.5"),
        (PASSING, {"update": "forward"}, "does not combine with update=forward"),
        (TC, {"optimizer": "tc"}, r"step\(\) of mine.py does not combine with optimizer=tc"),
        (PASSING, {"epsilon": 0.1}, r"choose\(\) of mine.py does not combine with epsilon"),
    ],
    ids=range(19),
)
def test_a_mistake_is_named_before_any_run_starts(tmp_path, idea, source, keys, cause):
    with pytest.raises(td2048.InputError, match=cause):
        train(tmp_path, idea=idea(source), **keys)
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (
            "import td2048\n@td2048.feature(size=3)\ndef top(board): return board[0]",
            r"top gave \d+, outside its table of 3",
        ),
        ("def choose(move_values, random): return 0", "choose gave 0, which is an illegal move"),
        ("def reward(points, board):\n    return board[points]", "line 2: IndexError"),
        ("def step(change, memory):\n    memory[0] = 1\n    return change", "line 2: IndexError"),
        ("def target(r, v_next, g_next): return r / g_next", "target divided by zero"),
    ],
    ids=range(5),
)
def test_a_fault_in_mid_run_fails_it_clearly(tmp_path, idea, source, cause):
    with pytest.raises(RuntimeError, match=f"mine.py.*{cause}"):
        train(tmp_path, idea=idea(source))


@pytest.fixture(scope="module")
def without_an_idea(tmp_path_factory):
    return train(tmp_path_factory.mktemp("plain"), pattern="5x4")


EXAMPLES = [file for file in sorted((CHECKOUT / "examples").glob("*.py")) if file.stem != "plain_td0"]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda file: file.stem)
def test_every_example_opens_with_its_command_and_learns(tmp_path, example, without_an_idea):
    command, *lines = example.read_text().splitlines()
    key = re.fullmatch(rf"# python run.py -m .*?(eval\.idea|idea)=\S*examples/{example.name} .*", command)[1]
    settings = {
        name: float(values.split(",")[1]) for name, values in re.findall(r"(params\.\w+)=(\S+)", command)
    }
    run = train(tmp_path, **{key: example}, pattern="5x4", **settings)
    assert len(lines) < 40
    assert run.mean_score > 4000  # An untrained player scores 3,000.
    assert (run.weights_sha256 == without_an_idea.weights_sha256) == (key == "eval.idea")


def test_settings_go_to_the_idea_that_has_them_also_in_a_study(tmp_path, idea):
    idea("def schedule(game, progress, top=1): return top")
    (tmp_path / "own.yaml").write_text("question: Q\ngrid: {idea: [null, mine.py], params.top: [1, 2]}")
    for words in (["-m", "idea=null,mine.py", "params.top=1,2"], ["sweeps=own.yaml"]):
        plan = call(RUN, *words, "dry_run=true", cwd=tmp_path).stdout
        assert re.findall("B  (.*)", plan) == [
            "idea=null",
            "idea=mine.py params.top=1",
            "idea=mine.py params.top=2",
        ]
