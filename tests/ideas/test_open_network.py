"""Ideas that see the board, the progress and the network, and players of one's own."""

import re
import signal
import threading
import time

import pytest
from commands import CHECKOUT, RUN, TOOL, call, fingerprint, refusal, wait_for
from reports import Report
from runs import attempt, train

import td2048

pytestmark = pytest.mark.usefixtures("without_ray")

SMALL = {"board": "3x3", "pattern": "0134+012+147", "episodes": 120, "eval.games": 10}
# Built-in behaviour, said again through each argument and each method. Its assertions fail the run.
RESTATED = """
import numpy as np

def choose(move_values, random, *, board, game, progress, net, length=120):
    assert progress == game / length
    again = net.move_values(board, 1)
    for move in range(4):
        afterstate, points = net.slide(board, move)
        assert (again[move] == -np.inf) == (afterstate == board).all() and again[move] == move_values[move]
        if again[move] > -np.inf:
            state = net.spawn(afterstate)
            assert (state != afterstate).sum() == 1 and 0 <= net.random() < 1
    net.move_values(board, 2)
    return again.argmax()

def target(r, v_next, g_next, *, board, net, game, r_before):
    net.move_values(board, 1)
    return r + v_next
"""
# Searches and draws random numbers, so it shows any value from before an update, and any shared generator.
RESTLESS = """
def choose(move_values, random, *, board, net, progress):
    return net.move_values(board, 3 if net.random() < 0.3 * (1 - progress) else 1).argmax()

def target(r, v_next, g_next, *, board, net):
    return r + v_next if net.random() < 0.9 or board.all() else net.value(net.spawn(board))
"""
PLAYER = "def play(board, net, depth=2):\n    return net.move_values(board, depth).argmax()\n"


@pytest.fixture
def file(tmp_path):
    def write(source, name="mine.py"):
        (tmp_path / name).write_text(source)
        return tmp_path / name

    return write


def results(run):
    return fingerprint(run.path)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"mode": "state", "final_board": "zero", "optimizer": "tc", "stages": [32], "restart": True},
        {"mode": "q", "pattern.symmetric": False, "gamma": 0.9},
        {"batch": 8, "threads": 2, "downgrade": 32, "next_move": "best", "pattern": "012345678:2-8+01@2-16"},
    ],
    ids=["afterstate", "state", "q", "batch"],
)
def test_restating_the_choice_and_the_target_gives_the_built_in_weights(tmp_path, file, keys):
    keys = SMALL | keys
    assert results(train(tmp_path, **keys, idea=file(RESTATED))) == results(train(tmp_path, **keys))


def test_value_slide_and_board_are_those_of_the_engine(tmp_path, file):
    source = """
import numpy as np

def choose(move_values, random, *, board, net):
    again = np.full(4, -np.inf, np.float32)
    for move in range(4):
        afterstate, points = net.slide(board, move)
        if (afterstate != board).any():
            again[move] = np.float32(points) + net.value(afterstate)
    return again.argmax()
"""
    assert results(train(tmp_path, **SMALL, idea=file(source))) == results(train(tmp_path, **SMALL))


def test_a_target_gets_the_board_that_it_is_for_and_the_reward_before_it(tmp_path, file):
    """With one weight for each board and alpha 1, each board's value becomes its target."""
    source = "def target(r, v_next, g_next, *, board, r_before):\n    return 1000 * board.sum() + r_before"
    keys = {"board": "2x2", "pattern": "0123", "pattern.symmetric": False, "alpha": 1, "episodes": 1}
    (table,) = td2048.load_network(run := train(tmp_path, **keys, idea=file(source))).tables()
    learned = {index: value for index, value in enumerate(table.tolist()) if value}
    assert all(
        value // 1000 == sum(int(digit, 16) for digit in f"{index:x}") for index, value in learned.items()
    )
    assert (
        0
        <= td2048.load_curves(run)["mean_score"].item() - sum(value % 1000 for value in learned.values())
        <= 8
    )


@pytest.mark.parametrize(
    "keys", [{"batch": 4}, {"episodes": None, "moves": 9000, "update": "forward"}], ids=["games", "moves"]
)
def test_game_and_progress_are_those_of_a_schedule(tmp_path, file, keys):
    """Powers of two scale a change without rounding."""
    factor = "def factor(game, progress):\n    return (0.5 if game % 3 else 1.0) * (0.25 if progress > 0.4 else 1.0)\n"
    step = file(
        factor + "def step(change, memory, *, game, progress):\n    return change * factor(game, progress)",
        "a.py",
    )
    schedule = file(factor + "def schedule(game, progress):\n    return factor(game, progress)", "b.py")
    later = {f"phase2.{name}": value for name, value in ({"episodes": 150} | keys).items()}
    runs = [train(tmp_path, **SMALL, **later, **{"phase2.idea": idea}) for idea in (step, schedule)]
    assert results(runs[0]) == results(runs[1])


@pytest.mark.parametrize("keys", [{}, {"batch": 4}], ids=["plain", "batch"])
def test_searching_and_random_numbers_survive_stops_and_threads(tmp_path, file, keys):
    keys = SMALL | keys | {"idea": file(RESTLESS), "checkpoint_seconds": 0}
    stops = sum(attempt(tmp_path / "stopped", 1, **keys)[0].stopped for _ in range(3))
    again = train(tmp_path / "stopped", **keys, threads=2 if "batch" in keys else 1)
    assert stops and results(again) == results(run := train(tmp_path, **keys))
    assert run.weights_sha256 != train(tmp_path, **keys | {"seed": 1}).weights_sha256


@pytest.mark.parametrize(
    ("call_of_net", "cause"),
    [
        ("net.value(board[1:])", "a board is a flat array"),
        ("net.value(board + 15)", "an exponent from 0 to 15"),
        ("net.move_values(board, 7)", "the depth is a whole number from 1 to 6"),
        ("net.slide(board, 4)", "a move is 0 to 3"),
        ("net.spawn(0 * board + 1)", "this board is full"),
    ],
)
def test_a_bad_question_names_its_line(tmp_path, file, call_of_net, cause):
    player = file(
        f"def play(board, net):\n if net.random() < 0.1:\n  {call_of_net}\n return net.move_values(board, 1).argmax()"
    )
    with pytest.raises(RuntimeError, match=f"mine.py, line 3: ValueError: .*{cause}"):
        train(tmp_path, **SMALL, **{"eval.idea": player}, keep_weights=False)
    assert "after 120 games" in attempt(tmp_path, **SMALL)[1][0]  # Its training is not lost.


@pytest.mark.parametrize(
    ("words", "source", "cause"),
    [
        (
            "idea",
            "def step(change, memory, *, net): return change",
            "line 1: step must take .* may also ask for game",
        ),
        (
            "idea",
            "def choose(move_values, random, *, net):\n return net.best()",
            "line 2: numba cannot compile",
        ),
        ("idea", PLAYER, "given as eval.idea"),
        ("eval.idea", "def choose(move_values, random): return 0", "needs a function play"),
        (
            "eval.params.deep=1 eval.idea",
            PLAYER,
            "eval.params.deep is not a setting of mine.py. Did you mean depth",
        ),
    ],
)
def test_a_mistake_is_refused_before_training(tmp_path, file, words, source, cause):
    line = refusal(RUN, *f"{words}={file(source)}".split(), cwd=tmp_path)
    assert re.search(cause, line), line


@pytest.mark.parametrize(
    ("source", "repeats"),
    [
        ("import numpy as np\ndef reward(points, board): return points + np.random.random()", False),
        ("import os\ndef schedule(game, progress): return os.urandom(1)[0] / 255", False),
        ("import random\nR = random.Random()\ndef schedule(game, progress): return R.random()", False),
        (
            "import time, numpy\nnumpy.random.seed(int(time.time()))\ndef schedule(game, progress): return 1",
            False,
        ),
        ("from random import random as draw\ndef schedule(game, progress): return draw()", True),
        (
            "import numpy\nR = numpy.random.default_rng(0)\ndef schedule(game, progress): return R.random()",
            True,
        ),
        (
            "import numpy\nR = numpy.random.default_rng(0).random()\ndef schedule(game, progress): return R",
            True,
        ),
    ],
)
def test_random_numbers_of_its_own_are_recorded_and_named(tmp_path, file, capsys, source, repeats):
    run = train(tmp_path, episodes=3, idea=file(source))
    assert td2048.load_runs(run)["reproducible"].item() == repeats
    assert ("net.random()" in capsys.readouterr().err) != repeats
    call(TOOL, "verify", run.path, "--trust-ideas", status=0 if repeats else 2)


def test_an_argument_with_a_default_stays_a_setting_and_play_stays_a_helper(tmp_path, file, capsys):
    source = "def play(q): return q.argmax()\ndef choose(q, random, board=1): return play(q)"
    assert (
        train(tmp_path, **SMALL, idea=file(source)).weights_sha256 == train(tmp_path, **SMALL).weights_sha256
    )
    assert "line 2: board has a default, so it is a setting" in capsys.readouterr().err


def test_a_player_that_searches_plays_the_games_of_the_search_everywhere(tmp_path, file):
    keys, player = SMALL | {"eval.games": 1, "eval.downgrade": 64}, file(PLAYER)
    searched, run = (
        train(tmp_path, **keys, **{"eval.depth": 2}),
        train(tmp_path, **keys, **{"eval.idea": player}),
    )
    assert results(run) == results(searched) != results(train(tmp_path, **keys))
    flags = [run.path, "--player", player, "--downgrade", 64]
    assert f"mean = {run.mean_score:.1f}" in call(TOOL, "eval", *flags, "--games", 1).stdout
    assert f"Score {run.mean_score:,.0f} " in call(TOOL, "replay", *flags, cwd=tmp_path).stdout
    assert (
        td2048.inspect(run, 1, player=player, downgrade=64)["players"]["mean_score"].item() == run.mean_score
    )
    player.unlink()
    assert "player.py" in refusal(TOOL, "verify", run.path)
    assert "1 the same" in call(TOOL, "verify", run.path, "--trust-ideas").stdout


def test_players_are_compared_network_by_network(tmp_path, file):
    words = [
        "-m",
        "board=3x3",
        "pattern=0134+012",
        "episodes=100",
        "eval.games=20",
        "seeds=3",
        "eval.params.depth=1,2",
    ]
    printed = call(
        RUN, *words, f"eval.idea=null,{file(PLAYER)}", "baseline=eval.idea=null", cwd=tmp_path, figures=True
    ).stdout
    assert printed.count("going on from") == 6
    report = Report(*tmp_path.glob("results/sweeps/*"))
    assert "seed by seed" in report.caption("score_differences")
    row = report.cells("score_differences")[2]
    assert (row[0], row[-1]) == ("eval.idea=mine.py eval.params.depth=1", "identical")
    file(PLAYER.replace("argmax()", "argmax() + 0"))
    assert (
        "6 to do, 3 done" in call(RUN, *words, "eval.idea=null,mine.py", "dry_run=true", cwd=tmp_path).stdout
    )


def test_ctrl_c_stops_a_player_within_its_move(tmp_path, file):
    player = file("def play(board, net):\n    while net.random() < 2:\n        pass\n    return 0")

    def press_ctrl_c():
        wait_for(lambda: list(tmp_path.glob("runs/*/test.part")))
        time.sleep(3)  # Whether it has begun to play or not, it must stop.
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background would ignore it.
    threading.Thread(target=press_ctrl_c).start()
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path, **SMALL, **{"eval.idea": player})
    assert td2048.load_runs(tmp_path)["status"].tolist() == ["unfinished"]


@pytest.mark.parametrize(
    ("name", "same_as_none"),
    [("annealed_noise", {"noise": 0}), ("all_spawns", None), ("snapshots", {"last_part": 1e-9})],
)
def test_the_examples_act_and_without_their_setting_do_nothing(tmp_path, name, same_as_none):
    keys, plain = SMALL | {"episodes": 1200}, train(tmp_path, **SMALL | {"episodes": 1200})
    idea = CHECKOUT / "examples" / f"{name}.py"
    run = train(tmp_path, **keys, idea=idea)
    assert run.weights_sha256 != plain.weights_sha256 and run.mean_score > 400
    if same_as_none:
        assert train(tmp_path, **keys, idea=idea, params=same_as_none).weights_sha256 == plain.weights_sha256


def test_the_example_of_mcts_is_greedy_without_tries_and_better_with_many(tmp_path):
    keys = SMALL | {"eval.games": 60}
    scores = [
        train(
            tmp_path, **keys, **{"eval.idea": CHECKOUT / "examples" / "mcts.py", "eval.params.tries": tries}
        ).mean_score
        for tries in (0, 100)
    ]
    assert train(tmp_path, **keys).mean_score == scores[0] < scores[1]
