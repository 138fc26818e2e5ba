"""`td2048 inspect`, against a plain count of the reference's games and against exact values."""

import math
import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import reference
from commands import CHECKOUT, TOOL, call, refusal
from networks import random_twins

import td2048
from td2048.api import inspection
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Tables
from td2048.storage import solutions, weight_file

TUPLES = ((0, 1, 2), (5, 4, 1), (0, 3, 4))
# For each case, the shape of the network and the depth of its search.
CASES = {
    "afterstate": ({}, 1),
    "state": ({"mode": "state", "board": (3, 3), "gamma": 0.9}, 1),
    "q": ({"mode": "q", "symmetric": False, "board": (2, 4)}, 1),
    "stages and downgrading": ({"stages": (32,), "promotion": True, "downgrade": 64}, 1),
    "search": ({"board": (2, 3)}, 2),
}


def games_of(twin, count, depth):
    """For each game, its states, and for each move the network's value and the return that followed."""

    def see(board):
        return reference.downgrade(board, twin.downgrade)

    def choose(board):
        move_values = twin.move_values(board, depth)
        moves.append(max(move_values, key=move_values.get))
        return moves[-1]

    for number in range(count):
        random, moves = reference.Random(0, 1, number), []
        start = random.spawn(random.spawn((0,) * math.prod(twin.size)))
        states, _, _ = twin.play(start, random, None, see, choose)
        points = [
            reference.slide(state, move, twin.size)[1] for state, move in zip(states, moves, strict=False)
        ]
        rows = []
        for t, move in enumerate(moves):
            seen = see(states[t])
            board = reference.slide(seen, move, twin.size)[0] if twin.mode == "afterstate" else seen
            bank = (
                4 * twin.stage(seen) + reference.MOVES.index(move) if twin.mode == "q" else twin.stage(seen)
            )
            later = points[t + 1 :] if twin.mode == "afterstate" else points[t:]
            earned = sum(reward * float(twin.gamma) ** k for k, reward in enumerate(later))
            rows.append((sum(states[t]), float(twin.value(board, bank)), earned))
        yield states, rows


def twins(case):
    shape, depth = CASES[case]
    tables, _ = random_twins(
        TUPLES, **{k: v for k, v in shape.items() if k not in ("board", "gamma", "downgrade")}
    )
    ours = Tables(Architecture(TUPLES, **shape))
    starts = {}
    for place in ours.architecture.all_tables():
        ours.write("weights", *place, tables.read("weights", *place))
        starts[place] = np.concatenate(list(tables.read("weights", *place)))

    def twin(without=None):
        keys = {"size" if name == "board" else name: value for name, value in shape.items()}
        return reference.Learner(
            TUPLES,
            start=lambda bank, table, index: 0 if table == without else starts[bank, table][index],
            **keys,
        )

    return ours, twin, depth


@pytest.mark.parametrize("case", CASES)
def test_every_table_agrees_with_a_plain_count(tmp_path, case):
    tables, twin, depth = twins(case)
    with open(tmp_path / "random.npz", "wb") as file:
        weight_file.write(file, tables, {})
    found = td2048.inspect(tmp_path / "random.npz", games=3, depth=depth)
    games = list(games_of(twin(), 3, depth))
    finals, starts = [sum(states[-1]) for states, _ in games], found["survival"]["tile_sum"].tolist()
    assert found["survival"]["alive"].tolist() == [
        sum(end >= start for end in finals) / 3 for start in starts
    ]
    assert found["survival"]["alive"].iloc[-1] == 0
    middle = sorted((states[-1] for states, _ in games), key=sum)[1]
    assert tuple(np.ravel(found["final_boards"]["board"][2])) == middle

    boards = pd.DataFrame(
        [row for _, rows in games for row in rows], columns=["tile_sum", "predicted", "earned"]
    )
    stretches = boards.groupby(boards.pop("tile_sum") // starts[1] * starts[1])
    expected = stretches.mean().assign(boards=stretches.size()).reset_index()
    pd.testing.assert_frame_equal(
        found["calibration"][expected.columns], expected, check_dtype=False, rtol=1e-6
    )

    states = [state for states, _ in games for state in states[:-1]]
    places = Counter()
    for state in states:
        first, second, third, fourth, *_ = order = sorted(range(len(state)), key=lambda cell: -state[cell])
        if state[first] > state[second] > state[third] > state[fourth]:
            places["".join(f"{cell:x}" for cell in min(reference.symmetries(order[:3], twin().size)))] += 1
    assert found["largest_tiles"]["share"].tolist() == [n / places.total() for _, n in places.most_common(5)]
    assert all(places[row.cells] / places.total() == row.share for row in found["largest_tiles"].itertuples())

    def greedy_moves(player):
        seen = [reference.downgrade(state, player.downgrade) for state in states]
        return np.array([max(q, key=q.get) for q in map(player.move_values, seen)])

    usual = greedy_moves(twin())
    agreement = [np.mean(greedy_moves(twin(without=table)) == usual) for table in range(3)]
    # In state mode the kernel rounds otherwise, so it may break a tie between two moves the other way.
    assert found["tuples"]["agreement"].tolist() == pytest.approx(
        agreement, abs=0.04 if case == "state" else 0
    )


def test_a_perfect_player_predicts_what_it_earns(tmp_path):
    """One tuple that covers the board can hold the exact value of every afterstate."""
    solution = td2048.solve("2x2")
    perfect, weights = solutions.load_values(solution), np.zeros(16**4, "f4")
    for layer in range(len(perfect.layer_starts) - 1):
        for board, value in zip(*perfect.layer(layer), strict=True):
            for image in reference.symmetries(range(4), (2, 2)):
                weights[sum((int(board) >> 4 * cell & 15) << 4 * n for n, cell in enumerate(image))] = value
    tables = Tables(Architecture(((0, 1, 2, 3),), symmetric=False, board=(2, 2)))
    tables.write("weights", 0, 0, [weights])
    with open(tmp_path / "perfect.npz", "wb") as file:
        weight_file.write(file, tables, {})

    found = td2048.inspect(tmp_path / "perfect.npz", games=10_000)
    (player,) = found["players"].itertuples()
    assert player.mean_score == pytest.approx(66.9641, abs=2 * (player.mean_score_high - player.mean_score))
    common = found["calibration"].query("boards >= 1000")
    assert len(common) > 10
    # No game earns over 180 points, so their standard deviation is at most half of that.
    assert (abs(common["predicted"] - common["earned"]) < 3 * 90 / np.sqrt(common["boards"])).all()
    assert player.predicted == pytest.approx(player.earned, rel=0.02)
    assert found["tuples"]["visited"][0] == np.count_nonzero(weights) / 16**4


@pytest.mark.parametrize(
    "keys", [{"v_init": 900}, {"stages": [32], "promotion": True}, {"pattern": "0123:2-8"}], ids=str
)
def test_visited_counts_the_weights_that_the_file_stores_as_changed(tmp_path, keys):
    run = td2048.train(**{"pattern": "0123", "episodes": 20, "out": tmp_path} | keys)
    stored = np.load(run.path / "weights.npz")
    moved = sum(len(stored[name]) for name in stored if name.endswith("_values"))
    (table,) = td2048.inspect(run, games=1)["tuples"].itertuples()
    assert table.visited * table.weights == pytest.approx(moved)


def test_it_plays_the_test_games_of_the_run_with_any_threads_and_in_constant_memory(tmp_path, monkeypatch):
    run = td2048.train(pattern="2x4", episodes=30, seed=3, out=tmp_path)
    found, peaks = [], []
    for threads, games in ((3, 1000), (1, 1000), (1, 3000)):
        monkeypatch.setattr(inspection, "usable_cores", lambda threads=threads: threads)
        tracemalloc.start()
        found.append(td2048.inspect(run, games))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert found[0]["players"]["mean_score"][0] == run.mean_score
    for name, table in found[0].items():
        pd.testing.assert_frame_equal(table, found[1][name])
    assert peaks[2] < peaks[1] + 100_000


def test_the_command_shows_runs_and_other_programs_weights_side_by_side(tmp_path):
    idea = CHECKOUT / "examples" / "tile_counts.py"
    weak = td2048.train(pattern="2x4", episodes=100, v_init=80, alpha=0.01, out=tmp_path)
    featured = td2048.train(pattern="2x4", episodes=100, v_init=80, alpha=0.01, idea=idea, out=tmp_path)
    call(TOOL, "export", weak.path, tmp_path / "other.w")
    words = ["inspect", weak.path, featured.path, "other.w", "--games", "50"]
    assert "--idea FILE" in refusal(TOOL, *words, cwd=tmp_path)
    printed = " ".join(call(TOOL, *words, "--idea", idea, cwd=tmp_path).stdout.split())

    folder = tmp_path / "inspection"
    players = pd.read_csv(folder / "players.csv", index_col="player")
    assert players.index.tolist() == ["idea=null", "idea=tile_counts.py", "other.w"]
    predicted, earned = players.loc["other.w", ["predicted", "earned"]]
    assert f"and earns {earned:,.0f}: {1 - predicted / earned:.0%} too low" in printed
    tuples = pd.read_csv(folder / "tuples.csv", index_col="player")
    assert tuples.loc["other.w"].values.tolist() == tuples.loc["idea=null"].values.tolist()
    assert tuples.loc["idea=tile_counts.py", "tuple"].tolist()[2] == "feature 1"
    page = (folder / "inspection.html").read_text()
    for name in ("survival", "calibration", "final_boards", "largest_tiles", "tuple_parts"):
        assert f'data-td2048-figure="{name}"' in page
        assert (folder / f"{name}.pdf").exists()


def test_a_run_with_many_keys_is_named_by_its_pattern(tmp_path):
    few = {"pattern": "2x4", "episodes": 5, "eval.games": 0, "out": tmp_path}
    many = few | {"optimizer": "tc", "lam": 0.5, "restart": True, "late_starts": 0.25}
    names = [td2048.inspect(td2048.train(**keys), games=2)["players"]["player"][0] for keys in (few, many)]
    assert names == ["2x4-afterstate-a0.1-5-eval_games0-s0", "2x4"]


def test_bad_input_is_refused(tmp_path):
    small = td2048.train(board="2x2", pattern="01", episodes=1, out=tmp_path)
    large = td2048.train(pattern="01", episodes=1, out=tmp_path)
    assert "different boards" in refusal(TOOL, "inspect", small.path, large.path, cwd=tmp_path)
    assert "--games 0 must be at least 1" in refusal(
        TOOL, "inspect", small.path, "--games", "0", cwd=tmp_path
    )
    assert not (tmp_path / "inspection").exists()
    for arguments, cause in (
        (([],), "nothing to inspect"),
        ((small, 0), "games=0"),
        ((small, 1, 9), "depth=9"),
    ):
        with pytest.raises(td2048.InputError, match=cause):
            td2048.inspect(*arguments)
