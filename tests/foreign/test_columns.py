"""Every column and line of a log is accounted for, by td2048 or by the user's flags."""

import math

import pytest
from commands import TOOL, call, refusal

import td2048

PLAYERS = "player,game_index,score\nrandom,1,40\nrandom,2,80\ngreedy,1,400\ngreedy,2,800\n"
GROUPED = "episode  1,000 ; training score   6,527 ; top 9\nsaved\nepisode  2,000 ; training score  13,322 ; top 9\n"
LINE = "episode {games} ; training score {mean_score}"
BLOCKS = (
    "1000\tavg = 100, max = 900\n\t512\t100%\t(100%)\n2000\tavg = 300, max = 5000\n\t2048\t100%\t(100%)\n"
)
SUMMARY = "\tavg = {}, max = 5000\n\t512\t100%\t(50%)\n\t2048\t50%\t(50%)\n"


pytestmark = pytest.mark.usefixtures("in_an_empty_folder")


def saved(text, name="a.log"):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def results(path, **hints):
    runs = td2048.load_runs(path, **hints)
    return [number for row in runs[["train_games", "mean_score", "win_2048"]].values for number in row]


@pytest.mark.parametrize(
    ("text", "hints", "expected", "said"),
    [
        (PLAYERS, {"by": "Player"}, [2, 60, math.nan, 2, 600, math.nan], "player as the configuration"),
        (
            "games,mean_score,rate_2048,max_score\n1000,50.5,0.1,900\n2000,70.5,0.25,999\n",
            {},
            [2000, 70.5, 0.25],
            "rate_2048 as the rate of 2048",
        ),
        (
            "Games;Mean score;Win rate (%)\n1000;50,5;0,5\n2000;70,5;0,8\n",
            {},
            [2000, 70.5, 0.008],
            "as means of scores",
        ),
        (
            "episode,score,max_tile,time\n1,40,256,3\n2,80,4096,5\n",
            {},
            [2, 60, 0.5],
            "max_tile as the top tile; left out time",
        ),
        (
            "games,window,avg_score\n1,1,4.0\n2,1,8.0\n5,3,9.5\n10,5,7.5\n1000,990,20.5\n2000,1000,30.5\n",
            {},
            [2000, 30.5, math.nan],
            "left out window.\n",
        ),
        (BLOCKS + "2000" + SUMMARY.format(200), {}, [2000, 300, 1], "line 5 sums up all games"),
        (BLOCKS + "2300" + SUMMARY.format(215), {}, [2000, 300, 1], "line 5 sums up all games"),
        (GROUPED, {"line": LINE}, [2000, 13322, math.nan], "left out 1 other line"),
        (
            "1000 wins 0.5% avg 50.5\n2000 wins 0.9% avg 60.5\n",
            {"line": "{games} wins {win_2048}% avg {mean_score}"},
            [2000, 60.5, 0.009],
            "rate of 2048",
        ),
        (
            "a: 1,100,2048\nb: 1,200,512\na: 2,300,512\n",
            {"line": "{who}: {games},{score},{top_tile}", "by": "who"},
            [2, 200, 0.5, 1, 200, 0],
            "who as",
        ),
        (
            "1000 mean = 50 max = 900\n128 100%\n256 91.1%\n2000 mean = 70 max = 999\n1024 100%\n2048 40%\n",
            {},
            [2000, 70, 0.4],
            "sample program.\n",
        ),
        (
            "1000 mean = 50 max = 900\n1024 60%\n2048 40%\n",
            {},
            [1000, 50, math.nan],
            "lines of tiles are left out",
        ),
        (BLOCKS * 2, {"counts": "continued"}, [4000, 300, 1], "starts again"),
    ],
    ids=range(13),
)
def test_what_is_read_and_what_is_said(capsys, text, hints, expected, said):
    assert results(saved(text), **hints) == pytest.approx(expected, nan_ok=True)
    notes = capsys.readouterr().err
    assert said in notes and notes.count("\n") == 1


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (PLAYERS, [], "give --by player"),
        (PLAYERS, ["--column", "score"], "give --by player"),
        (PLAYERS, ["--by", "agent"], "has no column agent for --by"),
        (BLOCKS * 2, [], "line 5: the count of games goes back from 2,000 to 1,000. Give --counts"),
        (BLOCKS + "2000" + SUMMARY.format(290), [], "line 5: the count of games goes back"),
        (BLOCKS, ["--counts", "again"], "--counts"),
        (GROUPED, [], "--line 'episode {games} ; training score {score}"),
        (GROUPED, ["--line", "episode {game} {score}"], "Did you mean games?"),
        (GROUPED, ["--line", "episode {games"], "a brace without its partner"),
        (GROUPED, ["--line", "points: {score}"], "has no line of the form"),
        ("episode,moves\n1000,250.5\n2000,410.2\n", [], "Say which holds the scores with --column"),
        ("max_tile\n256\n512\n1024\n", [], "Say which holds the scores with --column"),
    ],
    ids=range(12),
)
def test_the_refusal_names_the_flag(text, flags, cause):
    assert cause in refusal(TOOL, "report", saved(text), *flags)


def test_each_player_is_a_configuration_and_each_seed_a_seed():
    rows = [
        f"{seed},{player},{4 * (game + seed) * size}"
        for player, size in (("weak", 1), ("strong", 90))
        for seed in (1, 2, 3)
        for game in range(300, 320)
    ]
    printed = call(
        TOOL, "report", saved("\n".join(["seed,player,score", *rows])), "--by", "player", "--baseline", "weak"
    ).stdout
    assert "strong is 8,900% better than weak" in " ".join(printed.split()) and "on 3 seeds" in " ".join(
        printed.split()
    )


@pytest.mark.parametrize(
    ("name", "hints", "expected"),
    [
        ("players_column.csv", {"by": "player"}, [3077.2, 23784.8, 1072.9]),
        ("rate_column.csv", {}, [6000, 27791.6, 0.671]),
        ("tile_column.csv", {}, [300, 29100.17, 0.72]),
        ("uneven_counts.csv", {}, [6000, 27791.6, math.nan]),
        ("closing_summary.log", {}, [6000, 27791, 0.671]),
        ("grouped_digits.log", {"line": LINE}, [6000, 27792, math.nan]),
    ],
)
def test_the_samples(samples, name, hints, expected):
    found = results(samples / "columns" / name, **hints)
    assert (found[1::3] if "by" in hints else found) == pytest.approx(expected, rel=5e-5, nan_ok=True)
