"""Editing the weights: by an idea during training, and from Python afterwards."""

import hashlib

import numpy as np
import pytest
from commands import CHECKOUT, RUN, TOOL, call, fingerprint, refusal
from runs import METHODS, attempt, train

import td2048

pytestmark = pytest.mark.usefixtures("without_ray")

MIXES = ["state tc", "stages", "batch", "ranges on 3x3", "q"]
NOTHING = (
    "import td2048\n@td2048.edit(every=50)\ndef step(tables, memory, progress): tables[0] = tables[0] * 1"
)
# It keeps every kind of value in its memory, and makes tables differ from their mirror images.
BLENDING = """
import numpy as np, td2048

@td2048.edit(every=30)
def blend(tables, memory, progress, share=0.25):
    memory["calls"], memory["scale"] = memory.get("calls", 0) + 1, memory.get("scale", np.float32(1)) * 0.99
    for table, earlier in zip(tables, memory.get(0, tables)):
        table += share * memory["scale"] * (earlier - table)
    tables[-1][1::7] += memory["calls"] * progress
    memory[0] = [table.copy() for table in tables]
"""


def idea(tmp_path, source):
    (tmp_path / "mine.py").write_text(source)
    return tmp_path / "mine.py"


def sha256(tables):
    return hashlib.sha256(np.concatenate(tables)).hexdigest()


@pytest.mark.parametrize("method", MIXES)
def test_an_edit_that_changes_nothing_gives_the_built_in_weights(tmp_path, method):
    runs = [
        train(tmp_path, **METHODS[method], episodes=160, idea=each)
        for each in (None, idea(tmp_path, NOTHING))
    ]
    assert fingerprint(runs[0].path) == fingerprint(runs[1].path)
    assert sha256(td2048.load_network(runs[0]).tables()) == runs[0].weights_sha256


@pytest.mark.parametrize("method", MIXES)
def test_edits_survive_stops_with_the_same_bits(tmp_path, method):
    keys = METHODS[method] | {"episodes": 200, "idea": idea(tmp_path, BLENDING), "phase2.episodes": 40}
    stops = 0
    while attempt(tmp_path / "stopped", 2, **keys)[0].stopped:
        stops += 1
    run = train(tmp_path, **keys)
    assert stops > 1 and fingerprint(train(tmp_path / "stopped", **keys).path) == fingerprint(run.path)
    # The test games were played in the training's process, so they show a stale expectation table or mirror.
    assert td2048.load_network(run).test(30)["score"].mean() == run.mean_score


def test_an_edit_is_called_after_every_n_games_and_at_the_end(tmp_path):
    source = """
import td2048

@td2048.edit(every=40)
def note(tables, memory, progress):
    memory["seen"] = [*memory.get("seen", []), 100 * progress]
    tables[0][-len(memory["seen"]):] = memory["seen"]
"""
    run = train(tmp_path, episodes=100, idea=idea(tmp_path, source), phase2={"episodes": 80})
    assert td2048.load_network(run).tables()[0][-6:].tolist() == [0, 40, 80, 100, 50, 100]
    assert "1 the same" in call(TOOL, "verify", run.path, "--trust-ideas").stdout
    assert (
        attempt(tmp_path, episodes=200, idea=tmp_path / "mine.py")[1] == []
    )  # It goes on from no shorter run.


def test_a_phase_without_games_compares_an_edit_with_the_network_before_it(tmp_path):
    example = CHECKOUT / "examples" / "eight_bits.py"
    words = ["-m", "pattern=2x4", "episodes=200", "eval.games=20", "seeds=2", "phase2.episodes=0"]
    call(RUN, *words, f"phase2.idea=null,{example}", "baseline=phase2.idea=null", cwd=tmp_path, figures=True)
    assert "seed by seed" in next(tmp_path.glob("results/sweeps/*/score_differences.md")).read_text()
    before, after = (
        td2048.load_runs(tmp_path / "results")
        .query("seed == 0")
        .sort_values("phase2.idea", na_position="first")["path"]
    )
    plain = td2048.train(pattern="2x4", episodes=200, out=tmp_path)
    assert sha256(td2048.load_network(before).tables()) == plain.weights_sha256
    for exact, rounded in zip(
        td2048.load_network(plain).tables(), td2048.load_network(after).tables(), strict=True
    ):
        assert len(set(rounded)) <= 256 < len(set(exact))
        assert np.abs(rounded - exact).max() <= np.ptp(exact) / 509
    assert "Only a later phase" in refusal(RUN, "episodes=0")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("tables[0][5] = float('nan')", "line 2: after wrong, tables must be finite"),
        ("tables[1] = tables[1][1:]", r"line 2: .* 4,096 numbers at \[1\], but has the shape \(4095,\)"),
        ("tables.pop()", "line 2: .* a list of 2 arrays"),
        ("memory['name'] = 'text'", r"line 2: wrong put memory\['name'\]"),
        ("return [0 * table for table in tables]", "line 2: wrong returns something"),
        ("tables[2][0] = 1", "line 4: IndexError"),
    ],
)
def test_a_wrong_edit_names_its_line_and_loses_nothing(tmp_path, body, cause):
    wrong = idea(tmp_path, f"import td2048\n@td2048.edit\ndef wrong(tables, memory, progress):\n    {body}")
    with pytest.raises(RuntimeError, match=f"mine.py, {cause}"):
        train(tmp_path, episodes=20, phase2={"episodes": 0, "idea": wrong})
    assert "after 20 games" in attempt(tmp_path, episodes=20)[1][0]


@pytest.mark.parametrize("method", ["state", "stages"])
def test_a_network_can_be_changed_saved_and_tested(tmp_path, method):
    run = train(tmp_path, **METHODS[method], episodes=100, seed=3)
    network = td2048.load_network(run)
    games = network.test(30)
    assert (games["score"].mean(), len(games)) == (run.mean_score, 30)
    assert not network.test(30, seed=4).equals(games)
    assert network.with_tables(network.tables()).test(30).equals(games)

    halved = network.with_tables([table / 2 for table in network.tables()])
    assert sha256(network.tables()) == run.weights_sha256
    file = halved.save(tmp_path / "new" / "halved.npz")
    assert td2048.load_network(file).test(5, depth=2).equals(halved.test(5, depth=2))
    assert f"mean = {halved.test(9)['score'].mean():.1f}" in call(TOOL, "eval", file, "--games", 9).stdout
    assert train(tmp_path, **METHODS[method], init=file, alpha=0, episodes=1).weights_sha256 == sha256(
        halved.tables()
    )
    with pytest.raises(td2048.InputError, match=r"^tables must be a list of"):
        network.with_tables([])
    with pytest.raises(td2048.InputError, match="lies in that of a run"):
        halved.save(run.path / "weights.npz")
