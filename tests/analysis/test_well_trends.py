import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gwcube as gw
from gwcube.geostats.trends import censored_median, exact_confidence, mann_kendall
from tests import sites
from tests.helpers import close

# EPA's Unified Guidance of 2009, example 14-10: a value for each month of three years.
PUBLISHED = [
    [1.99, 2.10, 2.12, 2.12, 2.11, 2.15, 2.19, 2.18, 2.16, 2.08, 2.05, 2.08],
    [2.01, 2.10, 2.17, 2.13, 2.13, 2.18, 2.25, 2.24, 2.22, 2.13, 2.08, 2.16],
    [2.15, 2.17, 2.27, 2.23, 2.24, 2.26, 2.31, 2.32, 2.28, 2.22, 2.19, 2.22],
]
QUARTERS = pd.date_range("2012-02-01", periods=48, freq="3MS")


def trends(dates, series, period="year", **options):
    wells = sites.scattered(len(series))
    table = pd.concat(wells.iloc[[at] * len(dates)].assign(date=dates, value=own) for at, own in enumerate(series))
    return gw.describe(sites.chloride(table, period=period), "chloride", **options).wells


def yearly(values, **options):
    return trends(pd.date_range("2000-01-01", periods=len(values), freq="YS"), [values], **options).iloc[0]


@pytest.mark.parametrize("period", ["year", "month", "all"])
def test_the_published_seasonal_kendall_example(period):
    row = trends(pd.date_range("1983-01-01", periods=36, freq="MS"), [np.ravel(PUBLISHED)], period).iloc[0]
    np.testing.assert_allclose([row["tau"], row["p"], row["slope"]], [0.9722222, 2.160712e-07, 0.06], rtol=1e-6)
    assert row["seasons"] == 12


@pytest.mark.parametrize(
    ("count", "s", "percent"),
    [
        (4, 6, 95.8),
        (4, 4, 83.3),
        (5, 6, 88.3),
        (6, 9, 93.2),
        (8, 12, 91.1),
        (8, 16, 96.9),
        (10, 21, 96.4),
        (20, 50, 94.4),
    ],
)
def test_the_published_confidence_table(count, s, percent):
    assert 100 * exact_confidence(count, s) == pytest.approx(percent, abs=0.05)


@given(st.permutations(range(6)))
def test_the_confidence_is_the_share_of_orders_with_less_trend(order):
    def s_of(values):
        return sum(np.sign(later - earlier) for earlier, later in itertools.combinations(values, 2))

    expected = np.mean([s_of(other) < abs(s_of(order)) for other in itertools.permutations(range(6))])
    close(mann_kendall(np.arange(6.0), np.array(order, float), np.zeros(6)).confidence, expected)


@pytest.mark.parametrize(
    ("values", "word"),
    [
        ([1, 2, 3, 4], "increasing"),
        ([2, 1, 4, 3, 6, 5], "probably increasing"),
        ([2, 1, 3, 4], "no trend"),
        ([11, 12, 10, 11.5], "stable"),
        ([1, 90, 2, 0.5], "no trend"),
        ([5, 6, 3, 4, 1, 2], "probably decreasing"),
        ([4, 3, 2, 1], "decreasing"),
        ([3, 2, 1], ""),
        (["<4", "<3", "<2", "<1"], ""),
    ],
)
def test_stability_classes(values, word):
    assert yearly(values)["stability"] == word


@pytest.mark.parametrize("period", ["year", "quarter"])
def test_a_change_of_the_sampling_month_is_no_trend_and_seasons_hide_none(period):
    noise = np.random.default_rng(0).normal(0, 0.7, (20, 48))
    steady = 40 + np.tile([10, 3, -10, -3], 12) + noise
    kept = (QUARTERS.year < 2018) | (QUARTERS.month == 2)
    assert (trends(QUARTERS[kept], steady[:, kept], period)["trend"] != "no trend").sum() <= 2
    rising = trends(QUARTERS, steady + 0.3 * np.arange(48) / 4, period)
    assert set(rising["trend"]) == {"rising"}
    close(rising["slope"].mean(), 0.3, 0.02)


def test_a_decay_gives_its_half_life_and_the_year_of_the_goal():
    row = yearly(800 * 0.5 ** (np.arange(8) / 3), threshold=25)
    close([row["half_life"], row["goal_year"], row["line_from_value"]], [3, 2015, 800])
    rising = yearly(10 * 2 ** (np.arange(6) / 2), threshold=160)
    close(rising["exceed_year"], 2008)
    assert np.isnan([rising["half_life"], rising["goal_year"], yearly([4, 3, 2, 1], threshold=25)["goal_year"]]).all()


def test_non_detects_do_not_flatten_a_decay():
    values = 800 * 0.5 ** (np.arange(12) / 2) * np.exp(np.random.default_rng(0).normal(0, 0.05, 12))
    row = yearly(np.where(values < 60, "<60", values.astype(str)), threshold=100)
    close([row["half_life"], row["goal_year"] - 2000], [2, 6], 0.05)


def test_the_intervals_hold_nine_truths_in_ten():
    years = np.arange(20) / 4
    noise = np.random.default_rng(1).normal(0, 0.3, (300, 20))
    found = trends(QUARTERS[:20], 1000 * 0.5 ** (years / 2) * np.exp(noise), threshold=1000 / 16)
    for name, truth in (("half_life", 2), ("goal_year", 2012 + 1 / 12 + 8)):
        assert 0.85 < ((found[f"{name}_lower"] < truth) & (truth < found[f"{name}_upper"])).mean() < 0.96


@given(st.integers(0, 1000), st.integers(8, 30))
def test_the_slope_and_its_interval_are_scipys(seed, count):
    times, values = np.arange(float(count)), np.random.default_rng(seed).normal(size=count)
    found, expected = mann_kendall(times, values, np.zeros(count), True), stats.theilslopes(values, times, 0.9)
    close([found.slope, censored_median(values, np.zeros(count))], [expected.slope, np.median(values)])
    slopes = np.sort([(values[b] - values[a]) / (b - a) for a, b in itertools.combinations(range(count), 2)])
    ours, theirs = (np.searchsorted(slopes, ends) for ends in (found[4:6], (expected.low_slope, expected.high_slope)))
    assert np.abs(ours - theirs).max() <= 1  # texts round the rank in different ways


@pytest.mark.parametrize("quiet", [18, 38, 39])
def test_an_arrival_among_non_detects_is_increasing(quiet):
    assert yearly(["<1"] * quiet + [20, 80])["stability"] == "increasing"


@pytest.mark.parametrize(
    ("values", "word", "lately"),
    [
        ([100, 60, 40, 25, 15, 9, 6, 4, 2.5, 1.5, 20, 40], "decreasing", "increasing"),
        ([100, 60, 40, 25, 15, 9, 6, 4, 2.5, 2.4, 2.5, 2.3], "decreasing", ""),
        ([*range(1, 15), 30, 28, 27, 25, 22, 21, 20], "increasing", "decreasing"),
    ],
)
def test_a_well_that_has_turned_gets_no_year(values, word, lately):
    row = yearly(values, threshold=5)
    assert (row["stability"], row["lately"]) == (word, lately)
    assert np.isnan([row["goal_year"], row["exceed_year"]]).all() == bool(lately)


def test_a_fall_toward_a_lower_limit_gives_the_year_of_the_exceedance():
    close(yearly(16 * 0.5 ** (np.arange(6) / 4), lower_limit=4)["exceed_year"], 2008)


def test_a_year_inside_a_short_record_has_an_honest_interval():
    noise = np.random.default_rng(2).normal(0, 0.3, (300, 8))
    found = trends(QUARTERS[:8], 1000 * 0.5 ** (np.arange(8) / 2) * np.exp(noise), threshold=250).dropna(
        subset="goal_year"
    )
    assert 0.85 < ((found["goal_year_lower"] < 2013.085) & (found["goal_year_upper"] > 2013.085)).mean() < 0.98
