"""Every log is rows of (count of games, values), and its count is believed."""

import json
import re

import pytest
from commands import TOOL, call
from hypothesis import given
from hypothesis import strategies as st
from logs import LAB, TDL

import td2048
from td2048.foreign.game_counts import place_rows


def mean_at(count):
    return count + 0.5


# The same rows, as each kind of log writes them.
FORMS = {
    "lab": lambda counts: "".join(
        f"{n}\tmean = {mean_at(n)}\tmax = 99999\n\t512\t100%\t(100%)\n" for n in counts
    ),
    "ntu": lambda counts: "".join(
        f"Episode {n} | Avg Score: {mean_at(n)} | Success Rate: 0.5\n" for n in counts
    ),
    "csv": lambda counts: "episode,score\n" + "".join(f"{n},{mean_at(n)}\n" for n in counts),
    "labelled": lambda counts: "".join(f"game={n} mean score={mean_at(n)} speed=7\n" for n in counts),
    "json": lambda counts: json.dumps({"score": list(map(mean_at, counts)), "episodes": counts}),
}


def read(tmp_path, capsys, text, block=1, **hints):
    (tmp_path / "a.log").write_text(text, encoding="utf-8")
    return td2048.load_curves(tmp_path / "a.log", block, **hints), capsys.readouterr().err


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("counts", "episodes", "games", "said"),
    [
        ([10_000, 20_000, 30_000], [10_000, 20_000, 30_000], [10_000] * 3, None),
        ([500, 1000, 1500, 1700], [500, 1000, 1500, 1700], [500, 500, 500, 200], None),
        (
            [30_100, 30_200, 30_300],
            [30_100, 30_200, 30_300],
            [100] * 3,
            "30,000 of its 30,300 games have no line",
        ),
        ([100, 200, 300, 900, 1000], [100, 200, 300, 900, 1000], [100] * 5, "500 of its 1,000 games have no"),
        ([100, 200, 300, 400, 300, 400, 500], [100, 200, 300, 400, 500], [100] * 5, "steps back to 300"),
        ([100, 200, 300, 100, 200], [100, 200, 300, 400, 500], [100] * 5, "starts again"),
        (
            [100, 200, 300, 200, 400, 600],
            [100, 200, 300, 500, 700, 900],
            [100] * 3 + [200] * 3,
            "starts again",
        ),
    ],
    ids=["large blocks", "short end", "starts late", "gap", "steps back", "starts again", "other block"],
)
def test_every_form_believes_its_count(tmp_path, capsys, form, counts, episodes, games, said):
    meaning = {"steps back to 300": "resumed", "starts again": "continued"}.get(said)
    if meaning:
        with pytest.raises(
            td2048.InputError, match=r"(line|entry) \d+: the count of games goes back .* --counts"
        ):
            read(tmp_path, capsys, FORMS[form](counts))
    curve, notes = read(tmp_path, capsys, FORMS[form](counts), counts=meaning)
    assert (curve["episode"].tolist(), curve["games"].tolist()) == (episodes, games)
    assert curve["mean_score"].iloc[-1] == mean_at(counts[-1])
    (line,) = notes.splitlines()
    assert line.startswith("note: a.log: read ") and ("; " in line.replace("; left out", "")) == bool(said)
    assert (said or "") in notes


@given(st.lists(st.integers(1, 30), min_size=1, max_size=20), st.sampled_from(["resumed", "continued"]))
def test_placing_rows_agrees_with_reading_them_one_by_one(counts, meaning):
    rows, before, current = [], 0, []
    for row, count in enumerate(counts):
        if row and count <= counts[row - 1] and meaning == "continued":
            rows += [(kept, before + counts[kept]) for kept in current]
            before, current = rows[-1][1], []
        current = [kept for kept in current if counts[kept] < count] + [row]
    rows += [(kept, before + counts[kept]) for kept in current]
    placed = place_rows(counts, str, meaning)
    assert list(zip(placed.kept.nonzero()[0], placed.episodes, strict=True)) == rows
    assert placed.games.min() >= 1
    assert placed.games.sum() <= placed.episodes[-1]
    assert bool(placed.assumptions) or (placed.games.sum(), len(rows)) == (counts[-1], len(counts))


@pytest.mark.parametrize(
    ("text", "hints", "last_block", "said"),
    [
        (
            "episode,score\n1,4\n2,8\n3,12\n4,16\n3,40\n4,80\n5,8\n",
            {"counts": "resumed"},
            [5, 5, 28],
            "steps back to 3",
        ),
        (
            "Wall time,Step,Value\n9.5,13,4.0\n9.7,990,8.0\n9.9,1200,12.0\n9.9,1990,20.0\n",
            {"column": "Value"},
            [1990, 2, 16],
            "1,986 of its 1,990",
        ),
        (
            '"Step","a","b"\n"0","4","8"\n"1","4","16"\n"2","4",""\n',
            {"column": "b"},
            [2, 2, 12],
            "1 row without a score",
        ),
        ("episode,day,agent,score,end\n1,Mon,greedy,4,lost\n2,Mon,greedy,8,lost\n", {}, [2, 2, 6], None),
        ("Episode 1/2, Moves: 9, Score: 4\nsaved\nEpisode 2/2, Moves: 8, Score: 8\n", {}, [2, 2, 6], None),
        ("[10:07:15] Episode 1, Score: 4\n[10:07:16] Episode 2, Score: 8\n", {}, [2, 2, 6], None),
        (
            '// trial\n{\n"games": [\n10,\n20\n],\n"means": [\n1.5,\n2.5\n]\n}',
            {"games_per_line": 10},
            [20, 20, 2],
            None,
        ),
        ("episode,score\n3,12\n2,8\n1,4\n", {}, [3, 3, 8], None),
        ("episode,score\n1,4\n1,8\n2,4\n2,8\n", {"counts": "resumed"}, [2, 2, 8], "steps back to 1"),
        ("0,1.5\n1,2.5\n2,3.5\n", {"games_per_line": 100}, [300, 300, 2.5], "number the lines"),
        ("1000,1.5\n2000,2.5\n3000,3.5\n", {"games_per_line": 100}, [3000, 100, 3.5], "2,700 of its 3,000"),
    ],
    ids=range(11),
)
def test_tables_and_labelled_lines(tmp_path, capsys, text, hints, last_block, said):
    curve, notes = read(tmp_path, capsys, text, 1000, **hints)
    assert curve[["episode", "games", "mean_score"]].values.tolist()[-1] == last_block
    assert (said or "as the count of games") in notes


@pytest.mark.parametrize(
    ("rates", "wins", "said"),
    [
        (["2.0", "1.0", "0.0"], 0.01, "percent"),
        (["0.5", "1.0", "0.0"], 0.5, None),
        (["1.0%", "0.5", "0"], 0.005, None),
    ],
)
def test_one_unit_holds_for_all_success_rates(tmp_path, capsys, rates, wins, said):
    lines = (f"Episode {n}00 | Avg Score: 5.5 | Success Rate: {rate}\n" for n, rate in enumerate(rates, 1))
    curve, notes = read(tmp_path, capsys, "".join(lines), 1000)
    assert curve["win_2048"].tolist() == [wins]
    assert (said in notes) if said else notes.endswith("read as a log of NTU's assignment.\n")


@pytest.mark.parametrize("text", [LAB, TDL], ids=["lab", "tdl"])
@pytest.mark.parametrize(
    "prefix",
    [
        "[2026-03-02 10:07:15] ",
        "2026-03-02 10:07:15,123 - INFO - ",
        " 45%|████  | 450/1000 [00:10<00:12, 4it/s]",
    ],
)
def test_a_time_or_a_progress_bar_before_each_line_changes_nothing(tmp_path, capsys, text, prefix):
    prefixed = "".join(prefix + line for line in text.splitlines(keepends=True))
    assert read(tmp_path, capsys, prefixed)[0].equals(read(tmp_path, capsys, text)[0])


def test_a_report_says_what_was_assumed(tmp_path):
    (tmp_path / "a.log").write_text(FORMS["ntu"]([30_100, 30_200, 30_300]))
    said = "30,000 of its 30,300 games have no line"
    assert said in " ".join(call(TOOL, "report", "a.log", cwd=tmp_path).stdout.split())
    assert said in (tmp_path / "report" / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "flags", "score", "trained", "scored"),
    [
        ("stepped_back.log", ["--counts", "resumed"], 30_592, 6000, 1000),
        ("starts_late.log", [], 21_838, 31_000, 1000),
        ("tensorboard_sampled.csv", ["--column", "Value"], 36_707, 20_000, 28),
        ("scores_resumed.csv", ["--counts", "resumed"], 5335, 1200, 1200),
        ("block_10000.log", [], 36_524, 50_000, 10_000),
        ("percent_no_sign.log", [], 5690, 1000, 1000),
        ("json_comment.json", ["--games-per-line", "100"], 7971, 2000, 1000),
        ("lab_timestamps.log", [], 27_587, 5000, 1000),
        ("wandb_two_lengths.csv", ["--column", "short - score"], 3912, 180, 180),
        ("text_columns.csv", [], 5481, 200, 200),
        ("line_per_game.log", [], 4287, 200, 200),
    ],
)
def test_the_headlines_of_the_samples(samples, tmp_path, name, flags, score, trained, scored):
    printed = call(TOOL, "report", samples / "counts" / name, *flags, cwd=tmp_path).stdout
    assert re.search(rf"{name} +{score:,}\b", printed)
    assert f"{trained:,} training games and {scored:,} scored games" in " ".join(printed.split())
