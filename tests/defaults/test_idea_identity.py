"""An idea's run is what its identity says."""

import random
import re
from pathlib import Path

import numpy as np
import pytest
from commands import RUN, TOOL, call, fingerprint, refusal, small_sweep
from runs import attempt, train

import td2048

EDIT = "import td2048\n{top}\n@td2048.edit(every=20)\ndef change(tables, memory, progress):\n    {body}\n"
CHOOSE = "def choose(move_values, random):\n    return move_values.argmax() if random > {} else move_values.argmax()\n"


def written(source):
    Path("idea.py").write_text(source)
    return "idea.py"


def edit(body, top=""):
    return written(EDIT.format(top=top, body=body.replace("\n", "\n    ")))


@pytest.mark.parametrize(
    ("top", "body", "resumes"),
    [
        ("seen = []", "seen.append(1)\ntables[0] += len(seen)", False),
        ("count = 0", "global count\ncount += 1\ntables[0] += count", False),
        ("class Box: count = 0", "Box.count += 1\ntables[0] += Box.count", False),
        ("import numpy\nR = numpy.random.default_rng()", "tables[0] += R.random()", False),
        ("STEPS = [1, 2]", "tables[0] += STEPS[0]", True),
        ("", "import numpy as np\ntables[0] += np.random.random()", True),
        ("import scipy.stats", "tables[0] += scipy.stats.norm.rvs()", True),
        ("import numpy as np", "tables[0] += np.random.default_rng(None).random()", True),
        ("from numpy.random import rand\nimport random", "tables[0] += rand() + random.random()", True),
    ],
)
def test_a_run_ends_the_same_again_and_when_it_is_resumed(folder, top, body, resumes):
    keys = {"idea": edit(body, top), "episodes": 200}
    first = train("a", **keys)
    assert fingerprint(train("b", **keys).path) == fingerprint(first.path)
    assert attempt("c", 5, **keys)[0].stopped
    outcome, notes = attempt("c", **keys)
    assert fingerprint(outcome.path) == fingerprint(first.path)
    assert any("going on from its checkpoint" in note for note in notes) == resumes
    assert td2048.load_runs(first)["reproducible"].item()


def test_a_longer_run_does_not_go_on_from_one_whose_schedule_has_drawn():
    idea = written("import random\ndef schedule(game, progress):\n    return random.random()")
    train("a", idea=idea, episodes=20)
    assert fingerprint(train("a", idea=idea, episodes=40).path) == fingerprint(
        train("b", idea=idea, episodes=40).path
    )


def test_the_draws_of_an_edit_follow_the_seed_and_leave_the_callers_generators_alone():
    idea = edit("tables[0][:] = np.random.random()", "import numpy as np")
    np.random.seed(1)
    random.seed(1)
    drawn = [
        td2048.load_network(train("a", idea=idea, episodes=1, seed=seed)).tables()[0][0] for seed in (0, 1)
    ]
    assert drawn[0] != drawn[1]
    assert (np.random.random(), random.random()) == (
        np.random.RandomState(1).random(),
        random.Random(1).random(),
    )


@pytest.mark.parametrize(
    ("top", "body", "name"),
    [
        ("\nchance = 1.0", "global chance; chance /= 2", "chance"),
        ("import numpy\nC = numpy.ones(1)", "C[0] /= 2", "C[0]"),
    ],
)
def test_a_global_that_compiling_would_freeze_is_refused(folder, top, body, name):
    source = f"{top}\ndef schedule(game, progress):\n    {body}\n    return 1\n{CHOOSE.format(name)}"
    said = refusal(RUN, f"idea={written(source)}", "pattern=01")
    assert re.search("idea.py, line [34]:", said) and "choose(move_values, random, *, game)" in said
    assert not list(folder.glob("results/runs/*"))


def test_the_sample_with_a_changing_global_is_refused(samples):
    assert "line 5: this changes chance" in refusal(RUN, f"idea={samples / 'columns' / 'changing_global.py'}")


@pytest.mark.parametrize(
    ("top", "body", "status"),
    [
        ("N = float(open('data.txt').read())", "tables[0] += N", 2),
        ("import numpy as np", "tables[0] += np.loadtxt('data.txt')", 2),
        ("get = open\nN = float(get('data.txt').read())", "tables[0] += N", 2),
        ("get = open", "tables[0] += float(get('data.txt').read())", 1),
    ],
)
def test_reading_a_file_is_refused(top, body, status):
    Path("data.txt").write_text("1")
    done = small_sweep(f"idea={edit(body, top)}", status=status)
    assert "An idea is one file" in " ".join((done.stdout + done.stderr).split())


def test_an_edit_may_write_files_and_use_libraries():
    body = "from matplotlib.figure import Figure\nFigure().savefig('a.png')\nprint(progress, file=open('log', 'a'))"
    run = train("a", idea=edit(body), episodes=20)
    assert Path("log").read_text() == "1.0\n"
    assert "the same" in call(TOOL, "verify", run.path, "--trust-ideas").stdout


@pytest.mark.parametrize("call_of_exit", ["sys.exit()", "raise SystemExit(3)"])
def test_exit_fails_only_that_run(call_of_exit):
    done = small_sweep(f"idea={edit(call_of_exit, 'import sys')},null", status=1)
    assert "line 5: SystemExit" in done.stdout
    assert sorted(td2048.load_runs("results")["status"]) == ["failed", "finished"]


@pytest.mark.parametrize(
    "source",
    [
        "class Node:\n    pass\ndef play(board, net):\n    Node()\n    return 0",
        "from dataclasses import dataclass\n@dataclass\nclass N: a: int\ndef play(board, net): return N(0).a",
        "def play(board, net):\n    class Node:\n        pass\n    return 0",
    ],
)
def test_a_player_with_a_class_is_pointed_to_the_example(source):
    said = refusal(RUN, f"eval.idea={written(source)}")
    assert "classes cannot be compiled" in said and "examples/mcts.py" in said
