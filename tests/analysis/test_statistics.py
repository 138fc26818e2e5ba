import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import sample
from scipy import stats

from td2048.analysis import plots, statistics
from td2048.analysis.comparing import published
from td2048.analysis.reading.blocks import last_block
from td2048.analysis.reading.frames import rows_of
from td2048.analysis.reading.tiles import telling_column
from td2048.analysis.reporting.notes import outliers
from td2048.config.key_names import KEY_COLUMNS
from td2048.config.measures import rate_columns
from td2048.config.studies import Published
from td2048.deciding import intervals
from td2048.deciding.configurations import Grid
from td2048.deciding.published import difference_from_published

RATES = rate_columns(["4x4"])
samples = st.lists(st.integers(0, 100_000), min_size=2, max_size=10, unique=True)


def runs(scores, **columns):
    """Made-up rows of load_runs: {alpha: a score for each seed}."""
    common = dict.fromkeys(KEY_COLUMNS) | dict.fromkeys(RATES, 0.5) | {"mode": "state", "status": "finished"}
    common |= {"sd_score": 1000.0, "scored_on": "test", "scored_games": 100, **columns}
    return pd.DataFrame(
        {**common, "name": f"{alpha}-{seed}", "alpha": alpha, "seed": seed, "mean_score": score}
        for alpha, each in scores.items()
        for seed, score in enumerate(each)
    )


def with_configurations(table):
    return Grid(rows_of(table)).runs_and_configurations


@given(samples, samples)
def test_means_and_differences_match_scipy(first, second):
    assert intervals.mean_interval(first)[1:] == pytest.approx(
        tuple(stats.ttest_1samp(first, 0).confidence_interval())
    )
    welch = stats.ttest_ind(first, second, equal_var=False).confidence_interval(0.99)
    ours = intervals.difference_interval(first, second, 0.99)
    sides = [stats.t.ppf(0.995, len(side) - 1) * stats.sem(side) for side in (first, second)]
    assert ours.half_width == pytest.approx(np.hypot(*sides))
    assert ours.half_width >= (welch.high - welch.low) / 2 * (1 - 1e-9)


def test_two_seeds_against_ten_keep_the_95_percent_promise():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(600):
        baseline = random.normal(size=10)
        found = [intervals.difference_interval(random.normal(size=2), baseline, 0.99) for _ in range(5)]
        alarms += not all(interval.low <= 0 <= interval.high for interval in found)
    assert alarms <= 30  # With Welch's interval it would be about 100.


@given(st.integers(0, 1000), st.integers(1, 1000))
def test_wilson_matches_scipy(wins, count):
    wins %= count + 1
    expected = stats.binomtest(wins, count).proportion_ci(method="wilson")
    assert intervals.wilson_interval(wins / count, count)[1:] == pytest.approx(tuple(expected), abs=1e-12)


def from_published(ours, figures, runs):
    return difference_from_published(list(map(sample, ours)), "mean_score", figures, runs)


def share_covering(found, truth):
    return np.mean([interval.low <= truth <= interval.high for interval in found])


def test_intervals_cover_95_percent():
    random, trials = np.random.default_rng(0), range(3000)

    def seeds(count, spread=1):
        return random.normal(0, spread, count)

    def wilson(rate):
        return intervals.wilson_interval(random.binomial(1000, rate) / 1000, 1000)

    def theirs():
        mean, _, high = intervals.mean_interval(seeds(30))
        return mean, high - mean

    coverages = [
        share_covering((intervals.mean_interval(seeds(3)) for _ in trials), 0),
        share_covering((wilson(0.9) for _ in trials), 0.9),
        share_covering((intervals.difference_interval(seeds(5), seeds(5, 10)) for _ in trials), 0),
        share_covering((intervals.combined_difference(wilson(0.9), wilson(0.8)) for _ in trials), 0.1),
        share_covering((from_published(seeds(3), seeds(1), 1).interval for _ in trials), 0),
        share_covering((from_published(seeds(30), theirs(), 30).interval for _ in trials), 0),
    ]
    assert coverages == pytest.approx([0.95] * 6, abs=0.015)


def test_many_comparisons_of_equal_configurations_rarely_find_a_difference():
    random, alarms = np.random.default_rng(0), 0
    for _ in range(200):
        equal = runs({alpha: random.normal(50_000, 1000, 4) for alpha in range(8)})
        table = statistics.compare(equal.assign(configuration=equal["alpha"].astype(str)), "0")
        alarms += (table["verdict"] != "cannot be told from noise").any()
    assert alarms <= 15  # 5% is 10; without the allowance it would be about 45.


def test_the_unit_is_the_run():
    (row,) = statistics.rank(runs({0.1: [1000, 2000, 3000]}, scored_games=10**6)).to_dict("records")
    assert (row["seeds"], row["interval_over"], row["mean_score"]) == (3, "seeds", 2000)
    assert row["mean_score_high"] == pytest.approx(2000 + 4.302653 * 1000 / 3**0.5)


def test_one_seed_gives_an_interval_over_its_games_but_no_verdict():
    single = runs({0.1: [1000], 0.2: [5000], 0.3: [1100]})
    best = statistics.rank(single).iloc[0]
    assert (best["configuration"], best["interval_over"]) == ("alpha=0.2", "test games")
    assert best["mean_score_high"] == pytest.approx(5000 + 1.984217 * 100)
    assert best["win_2048_low"] == pytest.approx(0.403832, abs=1e-6)
    verdicts = statistics.compare(single, "alpha=0.1")["verdict"].tolist()
    assert verdicts == ["no interval", "no interval"]


def test_curves_and_games_needed():
    rates = {"0.1-0": [0.2, 0.6, 0.9], "0.1-1": [0.2, 0.4, 0.7]}
    block = {"games": 1000, "sd_score": 1.0, "seconds": 1.0}
    curves = pd.DataFrame(
        {"name": name, "episode": 1000 * (n + 1), "win_2048": rate, "mean_score": 100 * rate, **block}
        for name, each in rates.items()
        for n, rate in enumerate(each)
    )
    two = runs({0.1: [1, 2]})
    bands = statistics.curve_bands(two, curves)
    assert bands["mean_score"].tolist() == pytest.approx([20, 50, 80])
    assert bands["mean_score_high"][2] == pytest.approx(intervals.mean_interval([90, 70]).high)
    reach = statistics.games_to_reach(two, curves, [0.5, 0.8])
    assert (reach["reached"].tolist(), np.isnan(reach["games"][1])) == ([2, 1], True)
    # The blocks' middles are at 500, 1500 and 2500, so the two seeds cross 50% at 1250 and 1833.
    assert reach["games"][0] == pytest.approx((1250 + 1833.33) / 2, abs=0.01)


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        ([49_900, 50_100, 50_300], "agrees"),
        ([52_900, 53_100, 53_300], "higher"),
        ([46_900, 47_100, 47_300], "lower"),
        ([48_000, 53_000], "too few seeds to say"),
        ([90_000], "too few seeds to say"),
    ],
)
def test_verdicts_on_published_values(ours, expected):
    assert from_published(ours, (50_000, 400), 30).verdict == expected


def test_agreement_reaches_a_tenth_to_either_side_of_zero():
    """The seeds do not vary, so the interval is the published one."""
    assert from_published([19_314 + 484] * 3, (19_314, 1931), 30).verdict == "too few seeds to say"
    assert from_published([19_314 - 484] * 3, (19_314, 1416), 30).verdict == "agrees"


def test_seeds_that_tie_still_allow_for_the_number_of_games():
    none = runs({0.1: [1, 2, 3]}, scored_games=50, win_4096=0.0)
    assert statistics.rank(none)["win_4096_high"][0] == pytest.approx(0.02497, abs=1e-5)  # Wilson, 0 of 150.
    entry = Published.parse({"source": "a", "values": {"win_4096": 0.002}})
    (row,) = published.against_published(with_configurations(none), pd.DataFrame(), [entry]).itertuples()
    assert (row.verdict, row.ours_half) == ("agrees", pytest.approx(0.02497, abs=1e-5))
    both = pd.concat([none, runs({0.2: [1, 2, 3]}, scored_games=50, win_4096=0.02)])
    assert statistics.compare(both, "alpha=0.1", "win_4096")["verdict"].tolist() == [
        "cannot be told from noise"
    ]
    equal = runs({0.1: [1000] * 3, 0.2: [1004] * 3})
    assert statistics.compare(equal, "alpha=0.1")["verdict"].tolist() == ["cannot be told from noise"]


def test_a_stored_where_that_picks_two_configurations_gets_no_verdict():
    entry = Published.parse({"source": "a", "values": {"mean_score": 2}})
    (row,) = published.against_published(
        with_configurations(runs({0.1: [1, 2], 0.2: [2, 3]})), pd.DataFrame(), [entry]
    ).itertuples()
    assert (row.verdict, np.isnan(row.ours)) == ("picks several configurations", True)


def test_a_few_leftover_games_are_no_point_of_their_own():
    rates, blocks = (
        dict.fromkeys(RATES, 0.0),
        [(1000, 1000, 100, 0.1), (2000, 1000, 200, 0.3), (2001, 1, 1201, 1)],
    )
    curves = pd.DataFrame(blocks, columns=["episode", "games", "mean_score", "win_2048"])
    curves = pd.DataFrame(
        {**rates, **curves, "name": "0.1-0", "sd_score": 0.0, "max_score": 1, "seconds": 1.0}
    )
    scored = runs({0.1: [np.nan]}).assign(**last_block(curves.assign(phase=1)))
    assert scored[["mean_score", "scored_games"]].values.tolist() == [[201, 1001]]
    assert scored["sd_score"][0] == pytest.approx(np.std([200] * 1000 + [1201], ddof=1))
    assert statistics.curve_bands(scored, curves)[["episode", "mean_score"]].values.tolist() == [
        [1000, 100],
        [2001, 201],
    ]
    assert statistics.games_to_reach(scored, curves, [0.3, 0.95])["reached"].tolist() == [1, 0]


@pytest.mark.parametrize("missing", range(8))
def test_an_incomplete_grid_shows_no_false_effects(missing):
    cells = list(itertools.product(["afterstate", "state"], [1, 3], [False, True]))
    del cells[missing]
    grid = pd.concat(
        runs({0.1: [1000 + 8000 * (m == "state")]}, mode=m, n_step=n, restart=r) for m, n, r in cells
    )
    ranking = statistics.rank(grid)
    panels = plots.plot_effects(ranking, ["mode", "n_step", "restart"]).axes
    assert {score for line in panels[0].lines for score in line.get_ydata()} == {1000, 9000}
    assert all(len(set(line.get_ydata())) == 1 for axes in panels[1:] for line in axes.lines)
    assert (
        len({text.get_text() for text in plots.plot_heat_map(ranking, "n_step", "restart").axes[0].texts})
        == 1
    )


def test_each_side_has_its_own_line_on_a_log_axis_if_the_values_call_for_it():
    def axes_for(alphas):
        sides = [
            runs({alpha: [score + alpha] for alpha in alphas}, lam=lam) for lam, score in ((0, 10), (1, 20))
        ]
        return plots.plot_effects(statistics.rank(pd.concat(sides)), ["alpha"]).axes[0]

    axes = axes_for([1, 2, 4])
    assert [list(line.get_ydata()) for line in axes.lines] == [[11, 12, 14], [21, 22, 24]]
    assert [each.get_xscale() for each in (axes, axes_for([1, 2, 3]), axes_for([0, 1, 9]))] == [
        "log",
        "linear",
        "linear",
    ]


@pytest.mark.parametrize(
    ("fractions", "column"),
    [([0.99, 0.9, 0.5], "win_2048"), ([1, 0.99, 0.7], "win_4096"), ([0.3, 0.01, 0], "win_1024")],
)
def test_figures_show_a_tile_that_is_not_flat(fractions, column):
    columns = dict.fromkeys(RATES, 0.0) | dict(zip(RATES, fractions, strict=False))
    assert telling_column(pd.DataFrame([columns])) == column


def test_outlying_seeds_are_found():
    scores = [100, 102, 98, 141, 101, 97, 139, 103, 99, 95]
    assert [far.means["mean_score"] for far in outliers(list(map(sample, scores)))] == [141, 139]
    assert outliers(list(map(sample, [100, 100, 100, 104]))) == []
