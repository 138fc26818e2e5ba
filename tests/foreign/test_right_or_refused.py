"""A log gives the right numbers or a refusal, and says which of its lines were not used."""

import gzip
import io
import itertools
import json
import math
import pickle
import zipfile

import numpy as np
import pytest
from commands import RUN, call, refusal
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from logs import LAB, TDL

import td2048
from td2048.foreign.logs import Hints, read_logs

NAN = math.nan


def read(tmp_path, data, **hints):
    (tmp_path / "a.log").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_logs(tmp_path / "a.log", Hints(**hints))


def last_block(log):
    return {name: values[-1] for name, values in log.in_blocks(1000).items()}


@pytest.mark.parametrize(
    ("lines", "rates"),
    [
        ("512 10% (100%)\n1024 30% (90%)\n2048 60% (60%)", [0.9, 0.6, 0]),
        ("2048 96.3% (40%)", [NAN, 0.963, NAN]),
        ("2048 12% (12%)", [NAN, 0.12, 0]),
        ("2048 100% (99%)\n8192 1% (1%)", [1, 1, 0.01]),
        ("512 100% (50%)\n4096 10% (10%)", [NAN, NAN, 0.1]),
        ("", [NAN] * 3),
    ],
    ids=[
        "ended first",
        "only 2048",
        "only 2048, and none beyond",
        "a gap",
        "lines left out",
        "no tile lines",
    ],
)
def test_a_table_of_tiles_gives_only_the_rates_that_follow_from_it(tmp_path, lines, rates):
    (log,) = read(tmp_path, f"1000 mean = 9000.5 max = 90000\n{lines}\n")
    block = last_block(log)
    assert [block[f"win_{tile}"] for tile in (1024, 2048, 4096)] == pytest.approx(rates, nan_ok=True)
    assert (block["mean_score"], log.assumptions[1:]) == (9000.5, [])


@pytest.mark.parametrize(
    "form",
    [
        "Game {}: mean score of the last 100 games = {}",
        "Episode {} - mean score (last 100): {}",
        "episode={} avg_score100={}",
        "Episode {}, Avg Score(100): {}",
    ],
)
def test_the_size_of_a_window_is_part_of_its_label(tmp_path, form):
    (log,) = read(tmp_path, "\n".join(form.format(100 * n, 2000.25 + n) for n in (1, 2, 3)))
    assert (log.games, last_block(log)["mean_score"]) == (300, 2003.25)


@pytest.mark.parametrize(
    ("form", "hints"),
    [
        ("game,{},score,{},moves,7", {}),
        ("game,{},score,{},moves,7", {"column": "4"}),
        ('{{"episode": {}, "score": {}}}', {}),
    ],
)
def test_names_beside_each_value(tmp_path, form, hints):
    (log,) = read(tmp_path, "\n".join(form.format(n, 4 * n * n) for n in (1, 2, 3)), **hints)
    assert (log.scores.tolist(), log.assumptions[1:]) == ([4, 16, 36], [])


def test_counts_that_are_not_whole_are_called_that(tmp_path):
    (log,) = read(tmp_path, "games,mean score\n0.0,1.5\n150.5,2.5\n301.0,3.5\n", games_per_line=100)
    assert log.games == 300
    assert log.assumptions[0].endswith("left out games, which does not hold whole numbers")


def games(counts, prefix=""):
    return "".join(f"{prefix}Episode {n}, Score: {4 * n * n}\n" for n in counts)


@pytest.mark.parametrize(
    ("text", "trained", "said"),
    [
        (
            games([1, 2, 3]) + games([1, 2], "[test] ") + "saved\n" + games([4]),
            4,
            "left out 2 test lines and 1 other line",
        ),
        (
            LAB + "3000\tmean = 9500\tmax = 6",
            2000,
            "1 line that may hold results, and 2 without results, from line 12: '3000 mean",
        ),
        (
            LAB.replace("\tmax = 60000", ""),
            1000,
            "5 lines that may hold results, and 2 without results, from line 7",
        ),
        (TDL.replace("local:  avg=3000", "lo\ncal:  avg=3000"), 500, "from line 9: 'cal: avg=3000"),
        (
            "Episode 100 | Avg Score: 5.5 | Success Rate: 0.5\nEpisode 200 | Avg Score: nan | Success Rate: 0.5",
            100,
            "from line 2",
        ),
        (
            "best score so far: 5000\ngame,score,win_2048\n1,4,0\n2,8,0\n3,16,0\n",
            3,
            "left out the text above its rows",
        ),
        (
            "optimize: 1\nlocal:  avg=3731 max=9000 tile=1024 win=0.00%\n"
            "512  682  7938  544  90.00%  100.00%\n1024  2724  17144  1006  10.00%  10.00%\n",
            1000,
            "2 lines that may hold results, from line 3",
        ),
    ],
    ids=range(7),
)
def test_skipped_results_are_counted_and_shown(tmp_path, text, trained, said):
    (log,) = read(tmp_path, text)
    assert log.games == trained
    assert said in log.assumptions[-1]


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "4")
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (games([1, 2, 3, 4, 5, 1, 2, 6, 7]), "line 6: the count of games goes back from 5 to 1"),
        ("score\n4\n8\n12\n16\nmean 10.0 of all games\n", "line 6: 'mean 10.0 of all games' is not a number"),
        ("random\n4\n8\ngreedy\n12\n16\n", "line 4: 'greedy' stands between its scores"),
        ("episode,score\n1,4\n,8\n3,12\n", "line 3: the cell of episode is empty"),
        ('{"scores": [4, 8,\n12,]}', "line 2: JSON allows no comma before a closing bracket"),
        ("episode,score,tile\n1,4,8\n2,8,11\n", "line 3: 11 is no tile"),
        (
            "episode,score,luck\n1,4,0.3\n2,8,0.1\n",
            "column luck.*--column score. It begins 'episode,score,luck' / '1,4,0.3'",
        ),
        ("games,mean score,2048\n100,4.5,3\n200,8.5,40\n", "may be percent or games"),
        (
            "A: game 1 score 4\nB: game 2 score 8\nA: game 3 score 8\n",
            "line 2: .* another form .*--by player",
        ),
        (LAB.replace("max = 60000", "max = 600"), "line 7: the mean 9000 is above the maximum"),
        (TDL.replace("max=30000", "max=30"), "line 12: the mean 4000 is above"),
        (LAB.replace("\t20%", "\t70%"), "line 7: the table of tiles is impossible"),
        (
            "Episode 100 | Avg Score: 5.5 | Success Rate: 140%",
            "line 1: more games reach 2048 than were played",
        ),
        ("score\n" + "100\n" * 9, "line 2: this and every other score is 100"),
        ("Episode 1, Reward: -21\nEpisode 2, Reward: -20", "not a score"),
        (zipped("xl/workbook.xml"), "is a workbook; save it as CSV"),
        (zipped("a.log"), "is a ZIP archive"),
        (gzip.compress(LAB.encode()), "is compressed"),
        (pickle.dumps([4, 8]), "is a pickle"),
        (json.dumps({"cells": []}), "is a notebook"),
        (np.random.default_rng(0).random(500, np.float32).tobytes(), "is not text"),
        ("\n", "is empty"),
        ("Dear all,\nhere is my log.", "is text without scores"),
        (
            "epoch 1: loss 0.5\nepoch 2: loss 0.4",
            "no scores of 2048. It has lines such as 'epoch 2: loss 0.4'",
        ),
        ("games,mean score\n100,n/a\n200,12.5\n300,14.5\n400,16\n", "line 2: 'n/a' is not a number"),
    ],
    ids=range(25),
)
def test_a_refusal_names_the_cause(tmp_path, data, cause):
    with pytest.raises(td2048.InputError, match=cause):
        read(tmp_path, data)


def test_neither_a_title_nor_a_row_of_units_is_taken_for_the_headings(tmp_path):
    (log,) = read(tmp_path, "Scores of May,\ngames,mean score\n-,-\n100,10.5\n200,12.5\n300,14.5\n400,9\n")
    assert list(log.blocks["mean_score"]) == [10.5, 12.5, 14.5, 9]


def lab_block(count, scores, tiles, swapped=False, shown=lambda tile: True):
    lines = [f"{count}\tmean = {scores.mean()}\tmax = {scores.max()}"]
    for tile in filter(shown, np.unique(tiles)):
        shares = [100 * (tiles >= tile).mean(), 100 * (tiles == tile).mean()]
        lines.append("\t{}\t{:g}%\t({:g}%)".format(tile, *(shares[::-1] if swapped else shares)))
    return lines


def tdl_block(count, scores, tiles):
    header = [f"optimize: 9x{len(scores)}"] if count == len(scores) else []
    return [
        *header,
        f"local:  avg={scores.mean()} max={scores.max()} tile={tiles.max()} win={(tiles >= 2048).mean():.2%}",
    ]


def each_game(form, heading=None):
    def write(count, scores, _):
        lines = [form.format(n=n, score=score) for n, score in enumerate(scores, count - len(scores) + 1)]
        return [heading, *lines] if heading and count == len(scores) else lines

    return write


WRITERS = {
    "lab": lab_block,
    "lab, swapped": lambda *block: lab_block(*block, swapped=True),
    "lab, only 2048": lambda *block: lab_block(*block, shown=lambda tile: tile == 2048),
    "lab, swapped, large tiles": lambda *block: lab_block(
        *block, swapped=True, shown=lambda tile: tile >= 2048
    ),
    "lab, no tiles": lambda *block: lab_block(*block, shown=lambda tile: False),
    "tdl": tdl_block,
    "ntu": lambda n, scores, tiles: [
        f"Episode {n} | Avg Score: {scores.mean()} | Success Rate: {(tiles >= 2048).mean():.1%}"
    ],
    "means": lambda n, scores, _: [
        f"Game {n}: mean score of the last {len(scores)} games = {scores.mean():.2f}"
    ],
    "list": each_game("{score}"),
    "csv": each_game("{n},{score}", "episode,score"),
    "semicolons": each_game("{score};7;{n}", "Score;Moves;Game"),
    "labelled": each_game("Episode {n}/900, Moves: 7, Score: {score}"),
    "names between": each_game("game,{n},score,{score}"),
    "objects": each_game('{{"episode": {n}, "score": {score}}}'),
}


@settings(max_examples=250)
@given(
    form=st.sampled_from(list(WRITERS)),
    seed=st.integers(0, 10**6),
    blocks=st.integers(2, 5),
    prefix=st.sampled_from(["", "", "  ", "[10:07:15] ", "2026-03-02 10:07:15,123 - INFO - "]),
    extra=st.sampled_from(
        ["", "saving the weights", "alpha = 0.1", "best score so far: 20004", "Run 3 of 5"]
    ),
    place=st.integers(0, 60),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_known_games_are_read_right_or_refused(
    tmp_path, form, seed, blocks, prefix, extra, place, newline, encoding
):
    random = np.random.default_rng(seed)
    tiles = 2 ** (random.integers(7, 12, (blocks, 1)) + random.integers(0, 4, (blocks, 20)))
    scores = 4 * (2 * tiles + random.integers(0, 999, tiles.shape))
    lines = [prefix + line for n in range(blocks) for line in WRITERS[form](20 * n + 20, scores[n], tiles[n])]
    lines.insert(place % len(lines), extra)
    try:
        (log,) = read(tmp_path, newline.join(lines).encode(encoding))
    except td2048.InputError:
        assert prefix.strip() or extra, "a plain file must be read"
        return
    found = log.in_blocks(20)
    kept = np.isin(np.arange(20, 20 * blocks + 1, 20), found["episode"])
    # A block without its table, after only whole ones, looks cut off.
    assert kept.all() or ("large tiles" in form and "skipped" in log.assumptions[-1])
    scores, tiles, blocks = scores[kept], tiles[kept], kept.sum()
    assert found["mean_score"] == pytest.approx(scores.mean(1), abs=0.01)
    for tile in (1024, 2048, 4096, 8192):
        rates = np.array(found.get(f"win_{tile}", [NAN] * blocks))
        assert rates[~np.isnan(rates)] == pytest.approx((tiles >= tile).mean(1)[~np.isnan(rates)])
        assert not np.isnan(rates).any() or form not in ("lab", "lab, swapped")


EXTRA_COLUMNS = {
    "time": lambda random, player: f"10:{random.integers(10, 60)}",
    "moves": lambda random, player: random.integers(100, 999),
    "luck": lambda random, player: round(random.random(), 4),
    "agent": lambda random, player: f"p{'abc'[player]}",
    "depth": lambda random, player: player + 1,
    "note": lambda random, player: "ok",
}


@settings(max_examples=400)
@given(
    seed=st.integers(0, 10**6),
    players=st.integers(1, 3),
    take_turns=st.booleans(),
    count=st.sampled_from([None, "from 1", "from 0", "with gaps", "backwards"]),
    extras=st.lists(st.sampled_from(list(EXTRA_COLUMNS)), unique=True, max_size=3),
    form=st.sampled_from([",", ";", "\t", " ", "labelled", "objects"]),
    title=st.sampled_from(["", "My scores\n", "Results of 2026-03-02\n\n"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    says=st.sets(st.sampled_from(["column", "by"])),
)
def test_unknown_columns_several_players_and_odd_counts(
    tmp_path, seed, players, take_turns, count, extras, form, title, case, says
):
    random = np.random.default_rng(seed)
    scores = 4 * random.integers(100, 9000, (players, 12))
    numbers = {
        "from 0": np.arange(12),
        "with gaps": np.cumsum(random.integers(1, 9, 12)),
        "backwards": np.arange(12, 0, -1),
    }.get(count, np.arange(1, 13))
    telling = next((name for name in extras if name in ("agent", "depth")), None)
    assume(players == 1 or telling or count)  # Else nothing in the file says that it has several players.
    order = sorted(
        itertools.product(range(players), range(12)), key=lambda cell: cell[::-1] if take_turns else cell
    )
    rows = [
        ({"episode": int(numbers[game])} if count else {})
        | {name: EXTRA_COLUMNS[name](random, player) for name in extras}
        | {"score": int(scores[player, game])}
        for player, game in order
    ]
    if form == "objects":
        text = "\n".join(json.dumps(row, default=int) for row in rows)
    elif form == "labelled":
        text = title + "\n".join(
            ", ".join(f"{case(name)}: {value}" for name, value in row.items()) for row in rows
        )
    else:
        text = title + "\n".join(
            form.join(map(str, row)) for row in (map(case, rows[0]), *(row.values() for row in rows))
        )
    hints = {name: value for name, value in {"column": "score", "by": telling}.items() if name in says}
    try:
        logs = read(tmp_path, text, **hints)
    except td2048.InputError:
        is_plain = (
            players == 1
            and "luck" not in extras
            and count != "with gaps"
            and not (form == "labelled" and (says or "time" in extras))
        )
        assert not is_plain, "a file that can be accounted for must be read"
        return
    assert [log.scores.tolist() for log in logs] == (
        scores[:, ::-1] if count == "backwards" else scores
    ).tolist()
    assert {log.games for log in logs} == {numbers[-1] if count == "with gaps" else 12}
    assert all(name in logs[0].assumptions[0].lower() for name in extras if form != "labelled")


@pytest.mark.parametrize(
    ("name", "hints", "expected"),
    [
        (
            "ended_first.log",
            {},
            {"episode": 6000, "mean_score": 39_731.66, "win_1024": 1, "win_2048": 0.904, "win_4096": 0.57},
        ),
        (
            "only_2048_line.log",
            {},
            {"episode": 8000, "mean_score": 45_539.18, "win_2048": 0.963, "win_1024": NAN},
        ),
        ("no_tile_lines.log", {}, {"episode": 5000, "mean_score": 32_791.316, "win_2048": NAN}),
        ("window_in_label.log", {}, {"episode": 3000, "mean_score": 18_025.88}),
        ("window_in_brackets.log", {}, {"episode": 2000, "mean_score": 12_462.412}),
        ("three_seeds.csv", {}, {"episode": 300, "mean_score": 6396.63}),
        ("tests_between.log", {}, {"episode": 600, "mean_score": 5526.31}),
        ("names_between_values.csv", {"column": 4}, {"episode": 300, "mean_score": 5560.15}),
        ("one_object_a_line.jsonl", {}, {"episode": 200, "mean_score": 5604.72}),
        ("fractional_counts.csv", {"games_per_line": 100}, {"episode": 3000, "mean_score": 15_296.80}),
    ],
)
def test_the_samples(samples, name, hints, expected):
    last = td2048.load_curves(samples / "tables" / name, **hints).iloc[-1]
    assert last[list(expected)].tolist() == pytest.approx(list(expected.values()), rel=2e-6, nan_ok=True)


@pytest.mark.parametrize(
    "written",
    [
        "[\n [(0, 0), (0, 1), (0, 2)],  # it's top, [three]\n [(1, 0), (1, 1), (2, 0)],\n]",
        "{ {0,1,2}, // a row\n /* 1 */ {4,5,8} }",
        "[[0,1,2], # a row\n[4,5,8]]",
    ],
)
def test_tuples_may_have_comments(tmp_path, written):
    assert "pattern=012+458\n" in call(RUN, f"pattern.tuples={written}", "dry_run=true", cwd=tmp_path).stdout


def test_tuples_with_0x_get_advice(tmp_path):
    assert "Leave out 0x" in refusal(RUN, "pattern.tuples=[0x3210,0x7654]", cwd=tmp_path)
