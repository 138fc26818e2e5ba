"""What runs cost: their sizes, the figure of costs, and the forecast of a sweep's time. Nothing here is timed."""

import dataclasses
import re
from unittest import mock

import pandas as pd
import pytest
from commands import RUN, TOOL, call, refusal
from hypothesis import given
from hypothesis import strategies as st
from reports import Report
from runs import job, run_of, train

import td2048
from td2048.analysis.comparing.estimates import unbeaten
from td2048.display.forecast import Forecast, Span, Work
from td2048.display.runs import Display
from td2048.display.time_left import TimeLeft
from td2048.storage.run_folder import RunFolder
from td2048.storage.run_record import read_record, write_record
from td2048.sweeping.timing import Timing
from td2048.training.starts import saved_length


def rewrite(run, **fields):
    write_record(RunFolder(run.path), dataclasses.replace(read_record(RunFolder(run.path)), **fields))


@pytest.mark.parametrize(
    ("keys", "weights", "floats"),
    [
        ({}, 16**4 + 16**3, 1),
        ({"optimizer": "tc"}, 16**4 + 16**3, 3),
        ({"mode": "state", "stages": [64]}, 2 * (16**4 + 16**3), 2),
    ],
)
def test_a_run_has_its_size_also_in_an_old_format(tmp_path, keys, weights, floats):
    run = train(tmp_path, episodes=5, **keys)
    for _ in range(2):
        row = td2048.load_runs(run).iloc[0]
        assert row["weights"] == weights == sum(table.size for table in td2048.load_network(run).tables())
        assert row["memory_bytes"] == pytest.approx(
            4 * floats * weights, rel=0.15
        )  # Tables have gaps between them.
        rewrite(run, sizes=None)


def test_the_features_of_an_idea_count_and_are_never_guessed(tmp_path):
    (idea := tmp_path / "mine.py").write_text(
        "import td2048\n@td2048.feature(size=16)\ndef top(board):\n    return board[0]"
    )
    run = train(tmp_path, episodes=5, idea=idea)
    assert td2048.load_runs(run)["weights"].item() == 16**4 + 16**3 + 16
    rewrite(run, sizes=None)
    assert td2048.load_runs(run)["weights"].isna().all()


def test_unbeaten():
    found = unbeaten(pd.Series([1, 2, 2, 3, 3]), pd.Series([5, 4, 7, 7, 9]))
    assert found.tolist() == [True, False, True, False, True]


@pytest.mark.parametrize(("seconds", "is_drawn"), [(1.4, False), (1.6, True)])
def test_costs_are_drawn_where_they_differ_by_over_half(tmp_path, seconds, is_drawn):
    for alpha, took in ((0, 1), (0.1, seconds)):
        rewrite(train(tmp_path, alpha=alpha), train_seconds=took)
    figure = Report(tmp_path).figures.get("costs")
    assert bool(figure) == is_drawn
    if figure:  # The one that learns wins at equal memory, and each is the best at its time.
        assert [len(axes.lines[-1].get_xdata()) for axes in figure.axes] == [1, 2]


@pytest.mark.parametrize(
    ("least", "most", "words"),
    [
        (240, 250, "about 4 minutes"),
        (20, 43, "20 to 45 seconds"),
        (50, 9000, "50 seconds to 2 hours"),
        (6e5, 6e5, "about 7 days"),
    ],
)
def test_a_time_in_words(least, most, words):
    assert str(Span(least, most)) == words


def work(tmp_path, **keys):
    found = job(tmp_path, **{"episodes": None, "moves": "1G", "eval.games": 0} | keys)
    return Work(found.run)


def test_an_earlier_run_gives_the_speed_if_it_had_this_cpu(tmp_path):
    record = read_record(RunFolder(train(tmp_path).path))
    record = dataclasses.replace(record, train_seconds=record.train_moves / 1000)
    # A little of the short run's time is put down to touching its tables for the first time.
    assert Forecast([record]).seconds_of(work(tmp_path)) == pytest.approx(1e6, rel=0.05)
    assert Forecast([record]).seconds_of(work(tmp_path, optimizer="tc")) > 1.2e6
    elsewhere = dataclasses.replace(record, provenance={"cpu": "another"})
    assert Forecast([elsewhere]).seconds_of(work(tmp_path)) == Forecast([]).seconds_of(work(tmp_path)) < 1000


def test_the_time_counts_shared_training_once_and_shares_the_rest_among_the_cores(tmp_path):
    one = Forecast([]).time_of([[work(tmp_path)]], 2)
    assert one.least == one.most
    lengths = [work(tmp_path, moves=moves) for moves in ("100M", "300M", "1G")]
    assert Forecast([]).time_of([lengths], 2).most == pytest.approx(one.most, rel=0.01)
    assert Forecast([]).time_of([[work(tmp_path)]] * 8, 2).most == pytest.approx(4 * one.most, rel=0.1)


@given(st.integers(1, 10**7), st.sampled_from(["2x2", "3x3", "4x4"]), st.integers(1, 5))
def test_more_games_take_longer_and_get_a_range(episodes, board, depth):
    keys = {"board": board, "pattern": "0123", "eval": {"depth": depth}}
    short, long = (
        Forecast([]).time_of([[Work(run_of(keys | {"episodes": count}))]], 1)
        for count in (episodes, 2 * episodes)
    )
    assert 0 < short.least < short.most < long.most


def test_saved_training_is_not_counted_again(tmp_path, monkeypatch):
    longer, timing = job(tmp_path, episodes=None, moves="1G"), Timing(job(tmp_path).options, False)
    whole = timing.of_rest([longer]).most
    train(tmp_path, episodes=None, moves=1000)
    assert saved_length(longer) == td2048.load_runs(tmp_path)["train_moves"].item()
    monkeypatch.setattr("td2048.sweeping.timing.saved_length", lambda _: 9 * 10**8)
    assert timing.of_rest([longer]).most < 0.2 * whole


@pytest.mark.parametrize(
    ("words", "time"),
    [
        ("moves=1G alpha=0.1,0.2", r"about \d+ minutes"),
        ("episodes=1M alpha=0.1,0.2", r"\d+ (minutes )?to \d+ \w+"),
        ("moves=1G alpha=0.1,0.2 seeds=auto", r"\d+ minutes to \d+ hours"),
        ("moves=1M eval.depth=5", r"about \d+ hours"),
        ("moves=1G ray.address=head:1", r"about \d+ minutes on one core, which the cluster shares out"),
    ],
)
def test_a_dry_run_gives_the_time(tmp_path, words, time):
    printed = call(RUN, "-m", "dry_run=true", "workers=1", *words.split(), cwd=tmp_path).stdout
    assert re.fullmatch(f"Time: {time}", printed.splitlines()[-1])


def test_a_sweep_and_a_search_give_their_time_unless_they_are_done(tmp_path, without_ray):
    sweep = [*RUN, "-m", "pattern=2x4", "moves=100", "alpha=0.1,0.2", "eval.games=1"]
    assert ["Time: about" in call(sweep, cwd=tmp_path).stdout for _ in range(2)] == [True, False]
    assert "Time: " in call(TOOL, "select", "--cells", 3, "--tuples", 2, "dry_run=true", cwd=tmp_path).stdout


def test_the_live_table_counts_runs_and_shows_the_time_left():
    display = Display()
    with display.showing({"a": "one", "b": "two", "c": "trunk"}, {"c"}, {"a": 1, "b": 1, "c": 1}):
        assert display._table().caption == "0 of 2 runs ended"
        with mock.patch.object(TimeLeft, "seconds", 240):
            assert display._table().caption == "0 of 2 runs ended; about 4 minutes left"


@pytest.mark.parametrize(
    ("written", "tuples"),
    [
        ("2x4-0123", "4567"),
        ("2x4-7654+01", "0123 01"),
        ("5x4-2x4-0145-1256", "569a"),
        ("01+0123:2-32+0145:2-32-0123:2-32", "01 0145:2-32"),
    ],
)
def test_a_minus_takes_tuples_away(written, tuples):
    config = run_of({"pattern": written})
    assert (config.pattern.name, config.pattern.tuples) == (
        written,
        run_of({"pattern": tuples}).pattern.tuples,
    )


def test_an_ablation_from_the_command_line_to_its_label(tmp_path, without_ray, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine/pattern").mkdir(parents=True)
    (tmp_path / "mine/pattern/my-own.yaml").write_text("tuples: ['01', '12']")
    sweep = [*RUN, "-m", "episodes=1k", "board=2x4", "eval.games=5", "--config-dir", "mine"]
    call(sweep, "pattern=2x4-0123,my-own-12")
    assert td2048.load_runs("results").set_index("pattern")["pattern.tuples"]["my-own-12"] == "01"
    call(sweep, "pattern=2x4patt", "episodes=1k,2k")
    names = ["--label", "pattern=2x4-0123", "Less", "--label", "pattern=2x4patt episodes=2k", "Longer"]
    printed = call(TOOL, "report", "results", *names, "--baseline", "pattern=my-own-12").stdout
    assert "Less" in printed and "Longer" in printed
    assert "cannot take away 0145, since it has only 0123, 4567" in refusal(sweep, "pattern=2x4-0145")
    assert "leaves no tuples" in refusal(sweep, "pattern=2x4-2x4")
