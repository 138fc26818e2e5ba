import io
import json
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import LAB, TDL
from reports import Report

import td2048
from td2048 import text as decoding
from td2048.foreign.logs import Hints, read_logs

FORMS = {
    "spaces": lambda text: text.expandtabs(4).encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank and debugging lines": lambda text: text.replace("\n", "\n\nstep 12: V = 3.5 é\n").encode("cp1252"),
    "100.0%": lambda text: text.replace("100%", "100.0%").encode(),
    "avg": lambda text: text.replace("mean", "avg").encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "cut off": lambda text: (
        text + "999000\tmean = 1\tmax = 2\n\t512\t100%\t(50%)\n\t1024\t50%\t(5"
    ).encode(),
    "cut in a character": lambda text: (text + "999000\tmean = 1").encode("utf-16")[:-1],
}


def curve(tmp_path, data, **hints):
    (tmp_path / "a.log").write_bytes(data if isinstance(data, bytes) else data.encode())
    return td2048.load_curves(tmp_path / "a.log", **hints)


def test_a_lab_log(tmp_path):
    columns = ["episode", "mean_score", "max_score", "win_1024", "win_2048", "win_4096"]
    expected = [[1000, 5000.5, 20000, 0.025, 0.025, 0], [2000, 9000, 60000, 0.5, 0.2, 0.001]]
    assert curve(tmp_path, LAB)[columns].values.tolist() == expected


def test_a_continued_run_counts_on(tmp_path):
    assert curve(tmp_path, LAB * 3, counts="continued")["episode"].tolist() == [
        1000,
        2000,
        3000,
        4000,
        5000,
        6000,
    ]


def test_a_tdl_log(tmp_path):
    found = curve(tmp_path, TDL)
    assert found[["episode", "mean_score", "win_2048", "win_8192"]].values.tolist() == [
        [500, 1000, 0, 0],
        [1000, 3000, 0.146, 0],
    ]
    assert math.isnan(found["win_4096"][1])
    (test,) = td2048.load_runs(tmp_path / "a.log")[["mean_score", "max_score", "win_1024", "win_2048"]].values
    assert test.tolist() == [5000, 30000, 0.15, 0.15]
    other_tile = curve(tmp_path, TDL.replace("2x500", "2x500:1024"))
    assert (other_tile["win_1024"][1], math.isnan(other_tile["win_2048"][1])) == (0.146, True)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("text", [LAB, TDL], ids=["lab", "tdl"])
def test_every_saved_form_gives_the_clean_curve(tmp_path, text, form):
    pd.testing.assert_frame_equal(curve(tmp_path, FORMS[form](text)), curve(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "blocks", "last"),
    [("lab.log", 5, None), ("lab_4x6_100k.log", 100, (68664, 0.912)), ("td.log", 10, (31062, 0.662))],
)
def test_the_samples_in_every_saved_form(samples, tmp_path, name, blocks, last):
    text = (samples / name).read_text()
    clean = curve(tmp_path, text)
    assert clean["episode"].tolist() == list(range(1000, 1000 * blocks + 1, 1000))
    assert last is None or (round(clean["mean_score"].iloc[-1]), clean["win_2048"].iloc[-1]) == last
    for form in FORMS.values():
        pd.testing.assert_frame_equal(curve(tmp_path, form(text)), clean)


@pytest.mark.parametrize("spelling", ["{}", "{}.0", " {} \r", "{:.18e}", '"{}"', "{}\n", "{};"])
def test_a_list_of_scores(tmp_path, spelling):
    found = curve(tmp_path, ("score\n" + "\n".join(map(spelling.format, range(0, 6000, 4)))).encode("utf-16"))
    assert found[["episode", "mean_score", "max_score"]].values.tolist() == [
        [1000, 1998, 3996],
        [1500, 4998, 5996],
    ]
    assert found["win_2048"].isna().all()


@pytest.mark.parametrize("line", ["12,345", "12.000", "1.5", "-4", "3 400"])
def test_an_unclear_score_is_refused_by_line(tmp_path, line):
    with pytest.raises(td2048.InputError, match="line 2"):
        curve(tmp_path, f"100\n{line}\n200\n")


lines = st.sampled_from([*LAB.splitlines(), *TDL.splitlines(), "12", "optimize: 1x0", "9" * 400])
cut_lines = st.builds(
    lambda line, end, more: line[:end] + more, lines, st.integers(0, 60), st.text(max_size=3)
)


@settings(max_examples=400)
@given(data=st.lists(lines | cut_lines, max_size=12).map("\n".join) | st.binary(max_size=60))
def test_any_text_is_read_or_refused_cleanly(tmp_path, data):
    try:
        assert curve(tmp_path, data)["episode"].is_monotonic_increasing
    except td2048.InputError as error:
        assert "a.log" in str(error)


SCORES = list(range(0, 6000, 4))


def npy(values):
    np.save(file := io.BytesIO(), values)
    return file.getvalue()


def rows(form, start=0):
    return "".join(form.format(n + start, score) + "\n" for n, score in enumerate(SCORES))


@pytest.mark.parametrize(
    ("data", "hints"),
    [
        (",score\n" + rows("{},{}"), {}),
        ("\ufeffEpisode;Score\r\n" + rows("{};{},0\r", 1), {}),
        (rows("{}\t{}", 1), {}),
        (rows("{}  {}"), {}),
        ("episode,max_tile,score,note\n" + rows("{},512,{},ok"), {}),
        ("a,b,c\n" + rows("7,{1},{0}"), {"column": "b"}),
        (rows("7,{1},{0}"), {"column": 2}),
        (json.dumps(SCORES), {}),
        (json.dumps(SCORES, indent=1), {}),
        (json.dumps({"alpha": 0.1, "scores": SCORES}), {}),
        (json.dumps([{"episode": n, "score": score} for n, score in enumerate(SCORES)]), {}),
        (str([np.int64(score) for score in SCORES]), {}),
        (" ".join(map(str, SCORES)), {}),
        ("scores\n" + ",".join(map(str, SCORES)), {}),
        (npy(SCORES), {}),
        ("score,\n" + rows("{1},{0}"), {"column": "score"}),
        (",score,\n-,points,\n" + rows("{},{},"), {}),
        (npy(np.array(SCORES, "f4")[:, None]), {}),
    ],
    ids=range(18),
)
def test_scores_in_any_shape_give_the_same_curve(tmp_path, data, hints):
    assert curve(tmp_path, data, **hints)[["episode", "mean_score"]].values.tolist() == [
        [1000, 1998],
        [1500, 4998],
    ]


@pytest.mark.parametrize(
    ("data", "hints", "expected"),
    [
        ("score\n3510\n6527\n", {"games_per_line": 1000}, [[1000, 3510], [2000, 6527]]),
        ("1000,4070.78\n2000,5820.125\n3000,7000\n", {}, [[1000, 4070.78], [2000, 5820.125], [3000, 7000]]),
        ("500 100.5\n1000 200.5\n1500 301\n", {}, [[1000, 150.5], [1500, 301]]),
        ("101\n203\n", {"games_per_line": 1}, [[2, 152]]),
    ],
)
def test_means_are_blocks(tmp_path, data, hints, expected):
    assert curve(tmp_path, data, **hints)[["episode", "mean_score"]].values.tolist() == expected


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("score\n3512\n6527\n", "line 3: 6527 is no multiple of 4, so these are means.*--games-per-line"),
        ("4274.44\n5831.65\n", "these are means"),
        ("mean\n3512\n6528\n", "these are means"),
        (npy([3510.5, 4]), "these are means"),
        ("0,3510\n1,6527\n2,7001\n", "these are means"),
        ("100,3512\n200,6528\n300,4\n", "steps of 100"),
        ("1,848\n2,308\n3,400\n", "separator of thousands"),
        ("a,b,c\n4,8,4\n8,4,8\n", "--column: a, b, c"),
        ("game,score\n1,4\n2,8\n3,12\n4,n/a\n", "line 5: 'n/a' is not a number"),
        ("1000,\n2000,\n3000,\n4000,\n5000,\n", "counts in steps of 1000"),
        ("[ 100 200 ... 300]", "numpy.save"),
        ("1000\tavg = 746, max = 2502, ops = 5\n\t24\t100%\t(100%)\n", "tile 24.*Threes!"),
    ],
    ids=range(12),
)
def test_what_a_file_leaves_open_is_asked_for(tmp_path, data, cause):
    with pytest.raises(td2048.InputError, match=cause):
        curve(tmp_path, data)


def test_the_logs_of_two_more_courses(tmp_path):
    framework = LAB.replace("\tmax = 20000", ", max = 20000, ops = 380180 (228108|1520720)").replace(
        "mean", "avg"
    )
    pd.testing.assert_frame_equal(curve(tmp_path, framework), curve(tmp_path, LAB))
    ntu = "".join(
        f"Episode {n}00/1100 | Avg Score: {n}0.50 | Success Rate: 0.{n:02}\nsaved\n" for n in range(1, 12)
    )
    found = curve(tmp_path, ntu)[["episode", "mean_score", "win_2048"]]
    assert found.values.tolist() == [[1000, 55.5, 0.055], [1100, 110.5, 0.11]]


def tdl_run(command, training, testing):
    block = "local:  avg={} max=9000 tile=1024 win=0.00%\n".format
    return f"TDL2048+ by X\nDevelop\n./2048 {command}\n{training}\n{block(100)}{block(200)}{testing}\n{block(300)}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (tdl_run("-s 1", "optimize: unit=100 loop=2", "evaluate: info loop=1 unit=50"), [[200, 50]]),
        (tdl_run("-t 2 -e 1", "start training...", "start testing..."), [[2000, 1000]]),
        (tdl_run("-t 2x30 -e 1 -u 7", "start optimizing...", "start evaluating..."), [[60, 7]]),
        (tdl_run("-s 1", "optimization: 2", "verification: 1x9"), [[2000, 9]]),
        (2 * tdl_run("-o a.w", "optimize: 2x10", "evaluate: 1"), [[20, 1000], [20, 1000]]),
        (2 * tdl_run("-io a.w", "optimize: 2x10", "evaluate: 1"), [[40, 1000]]),
    ],
    ids=range(6),
)
def test_tdl_headers_and_appended_runs(tmp_path, text, expected):
    (tmp_path / "a.x").write_text(text)
    runs = td2048.load_runs(tmp_path)
    assert runs[["train_games", "scored_games"]].values.tolist() == expected
    assert set(runs["mean_score"]) == {300}


@pytest.mark.parametrize(
    ("name", "games", "headline"),
    [
        ("indexed_means.csv", [30_000], [30_766.7]),
        ("short_tail.txt", [3003], [15_741.8]),
        ("indexed_csv.csv", [2000], [10_409.308]),
        ("score_array.npy", [2000], [9608.18]),
        ("score_array.json", [2000], [13_275.844]),
        ("framework_log.log", [5000], [19_071]),
        ("ntu_log.log", [3000], [16_234.38]),
        ("tdl_options.log", [400], [3911]),
        ("tdl_old_headers.log", [3000], [7040]),
        ("tdl_joined.log", [600, 400], [4391, 1749]),
        ("x_logs", [800], [4815]),
    ],
)
def test_the_headlines_of_users_files(samples, name, games, headline):
    runs = Report(samples / "users" / name).numbers("runs")
    assert (runs["train_games"].tolist(), runs["mean_score"].tolist()) == (
        games,
        pytest.approx(headline, abs=0.5),
    )


@pytest.mark.parametrize("part", [LAB, "123456\n654320\n"], ids=["lab", "scores"])
def test_a_log_is_never_held_whole(tmp_path, monkeypatch, part):
    monkeypatch.setattr(decoding, "_PIECE", 5000)
    (tmp_path / "a.log").write_text(part * (500_000 // len(part)))
    tracemalloc.start()
    (log,) = read_logs(tmp_path / "a.log", Hints(counts="continued"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert log.games == 500_000 // len(part) * (2000 if part == LAB else 2)
    assert peak < 3 * 500_000
