import itertools

import numpy as np
import pytest
import reference
from networks import ALL_PAIRS, SMALL, UNSYMMETRIC, assert_same_weights, random_twins, table

from td2048.config import tuple_notation
from td2048.engine import teams
from td2048.engine.network.architecture import Architecture
from td2048.engine.network.tables import Tables
from td2048.engine.players import Player
from td2048.engine.rules import Rule
from td2048.engine.structs import STEP
from td2048.engine.teams import Team

MODES = ["afterstate", "state", "q"]
TARGETS = {"td0": {}, "lambda": {"lam": 0.5}, "monte_carlo": {"lam": 1.0}, "3_step": {"span": 3}}


def assert_learns_like_the_reference(mode, rule, coherent=False, games=2, **shape):
    """The reference is slowest in state mode, where it tries every spawn."""
    tuples = {"afterstate": SMALL, "state": ALL_PAIRS, "q": UNSYMMETRIC}[mode]
    tables, twin = random_twins(tuples, rule, mode=mode, symmetric=mode != "q", **shape)
    if coherent:
        tables.start_tc()
        twin.coherent = True
    rate = 0.2 / len(twin.reads)
    results = Team(tables, Rule(**rule)).play(7, 5, np.full(games, rate, "f4"))
    assert results.tolist() == [twin.episode(7, 5 + game, rate) for game in range(games)]
    twin.restart = twin.carousel = False
    assert Team(tables).play(7, 0, np.zeros(1, "f4")).tolist() == [twin.episode(7, 0)]
    assert_same_weights(tables, twin)
    return results


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("forward", [False, True], ids=["backward", "forward"])
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("coherent", [False, True], ids=["td", "tc"])
def test_whole_games_match_the_reference(mode, forward, target, coherent):
    rule = {"forward": forward, **TARGETS[target]}
    if forward and "lam" in rule:
        rule["span"] = 4
    assert_learns_like_the_reference(mode, rule, coherent, games=1 if mode == "state" else 2)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("forward", [False, True], ids=["backward", "forward"])
@pytest.mark.parametrize("promotion", [False, True])
def test_stages_match_the_reference(mode, forward, promotion):
    assert_learns_like_the_reference(
        mode, {"forward": forward}, forward, stages=(32, 48), promotion=promotion
    )


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "rule", [{"restart": True}, {"carousel": True}, {"restart": True, "carousel": True}], ids=str
)
def test_part_games_match_the_reference(mode, rule):
    results = assert_learns_like_the_reference(mode, rule, games=1 if mode == "state" else 2, stages=(32, 64))
    assert results["extra_moves"].all()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("forward", [False, True], ids=["backward", "forward"])
@pytest.mark.parametrize(("target", "length"), [("td0", 2), ("lambda", 9), ("3_step", 2), ("3_step", 9)])
def test_rewinds_match_the_reference(mode, forward, target, length):
    rule = {"forward": forward, "rewinds": 6, "rewind_moves": length, **TARGETS[target]}
    (game,) = assert_learns_like_the_reference(mode, rule, games=1)
    assert 6 < game["extra_moves"] <= 6 * length


def test_a_game_that_was_cut_off_ends_with_the_value_of_its_next_board():
    tables = Tables(Architecture(((0,), (1,)), symmetric=False), v_init=100)
    (steps,) = rows = np.zeros((1, 8), STEP)
    steps["length"][0], steps["board"][:2], steps["reward"][0], steps["is_cut_off"][1] = 1, [0x11, 0x22], 4, 1
    Player(tables, Rule(lam=0.5)).learn(rows, np.full(1, 0.5, "f4"))
    assert [tables.value(0x11), tables.value(0x22)] == [4 + 100, 100]


def test_another_chance_of_a_four_matches_the_reference():
    assert_learns_like_the_reference("state", {}, four_probability=0.2)


@pytest.mark.parametrize("v_init", [0, 4800])
def test_a_fresh_network_matches_the_reference(v_init):
    tables = Tables(Architecture(SMALL), v_init)
    twin = reference.Learner(SMALL, start=lambda *_: v_init / 24)
    assert tables.value(0x1234) == v_init
    results = Team(tables, Rule()).play(0, 0, np.full(10, 0.004, "f4"))
    assert results.tolist() == [twin.episode(0, game, 0.004) for game in range(10)]
    assert_same_weights(tables, twin)


def test_the_carousel_keeps_the_latest_thousand_boards():
    tables = Tables(Architecture(SMALL, stages=(16,)))
    team = Team(tables, Rule(carousel=True))
    team.play(0, 0, np.zeros(1200, "f4"))
    before = tables.carousel[1].copy()
    team.play(0, 1200, np.zeros(1, "f4"))
    assert before[0] == 1200
    assert np.flatnonzero(tables.carousel[1] != before).tolist() == [0, 201]


@pytest.mark.parametrize(
    ("mode", "alpha", "rewards", "lam", "expected"),
    [
        ("state", 1, [4, 8], 0, [12, 8]),
        ("afterstate", 0.5, [4, 8, 16], 0, [8, 8, 0]),
        ("state", 0.5, [4, 8, 16], 0, [6, 8, 8]),
        ("state", 0.5, [4, 8, 16], 0.5, [9.5, 10, 8]),
        ("state", 0.5, [4, 8, 16], 1, [14, 12, 8]),
    ],
)
def test_worked_values(mode, alpha, rewards, lam, expected):
    tuples, unrelated = ((0,), (1,)), [0x11, 0x22, 0x33][: len(rewards)]
    between = [*rewards[1:], 0] if mode == "afterstate" else rewards
    tables = Tables(Architecture(tuples, symmetric=False, mode=mode))
    player = Player(tables, Rule(lam=lam))
    (steps,) = rows = np.zeros((1, 8), STEP)
    steps["length"][0], steps["board"][: len(rewards)], steps["reward"][: len(rewards)] = (
        len(rewards),
        unrelated,
        between,
    )
    player.learn(rows, np.full(1, alpha / 2, "f4"))
    assert list(map(tables.value, unrelated)) == expected

    twin = reference.Learner(tuples, symmetric=False, mode=mode, lam=lam)
    twin.learn_backward([(reference.unpack(board), 0) for board in unrelated], between, alpha / 2)
    assert [twin.value(reference.unpack(board), 0) for board in unrelated] == expected


def trained(mode, rule, **shape):
    tables = Tables(Architecture(UNSYMMETRIC, symmetric=False, mode=mode, **shape))
    results = Team(tables, Rule(**rule)).play(0, 0, np.full(30, 0.01, "f4"))
    places = itertools.product(range(tables.architecture.banks_per_stage), range(len(UNSYMMETRIC)))
    return results.tolist(), [table(tables, "weights", *place).tolist() for place in places]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("general", "special"),
    [
        ({"lam": 1e-30}, {}),
        ({"forward": True, "lam": 1e-30, "span": 1}, {"forward": True}),
        ({"forward": True, "lam": 0.5, "span": 1}, {"forward": True}),
        ({"forward": True, "lam": 1.0, "span": 4}, {"forward": True, "span": 4}),
        ({"span": 100_000}, {"lam": 1.0}),
    ],
    ids=[
        "lambda 0",
        "forward lambda 0",
        "horizon 1",
        "cut-off lambda 1 is n-step",
        "endless n-step is Monte Carlo",
    ],
)
def test_general_rules_reduce_to_special_ones(mode, general, special):
    (games, weights), (special_games, special_weights) = trained(mode, general), trained(mode, special)
    assert games == special_games
    np.testing.assert_allclose(np.concatenate(weights), np.concatenate(special_weights), rtol=0, atol=1e-20)


@pytest.mark.parametrize("mode", MODES)
def test_a_stage_that_is_never_reached_changes_nothing(mode):
    assert trained(mode, {"carousel": True}, stages=(32768,)) == trained(mode, {})


@pytest.mark.parametrize(
    ("written", "row", "index", "size"),
    [("0123:4-16", [2, 8, 0, 64], 1099, 1296), ("0123@2-8", [2, 8, 0, 4], 141, 256)],
)
def test_worked_indices_of_ranged_tuples(written, row, index, size):
    tables = Tables(Architecture(tuple_notation.tuples(written), symmetric=False))
    tables.write("weights", 0, 0, [np.arange(size, dtype="f4")])
    assert tables.value(reference.pack(row)) == index == reference.index_of(row, written[4:])
    assert tables.value(reference.pack([2, 8, 0, 2048])) == (1099 if ":" in written else 0)


def test_a_worked_discount():
    tables = Tables(Architecture(((0,), (1,)), symmetric=False, mode="state", gamma=0.5))
    (steps,) = rows = np.zeros((1, 8), STEP)
    steps["length"][0], steps["board"][:2], steps["reward"][:2] = 2, [0x11, 0x22], [4, 8]
    Player(tables, Rule()).learn(rows, np.full(1, 0.5, "f4"))
    assert [tables.value(0x11), tables.value(0x22)] == [4 + 0.5 * 8, 8]


def test_a_batch_gives_the_same_bits_on_any_threads_and_when_it_outgrows_its_room(monkeypatch):
    def outcome(threads):
        tables = Tables(Architecture(SMALL, stages=(64,)))
        rule = Rule(batch=8, restart=True, carousel=True, late_starts=0.5, rewinds=2, rewind_moves=20)
        games = Team(tables, rule, threads=threads).play(0, 0, np.full(44, 0.004, "f4"))
        return games.tolist(), table(tables, "weights", 1, 0).tolist()

    usual = outcome(1)
    monkeypatch.setattr(teams, "_FIRST_ROOM", 16)
    assert outcome(3) == usual
