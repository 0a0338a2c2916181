import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gwcube.geostats.statistics import lilliefors, moments, outliers
from gwcube.geostats.trends import mann_kendall
from tests.helpers import close


def test_moments_equal_scipy():
    values = np.random.default_rng(0).lognormal(size=50)
    found = moments(values)
    close(
        [found[key] for key in ("skewness", "kurtosis", "cv")],
        [stats.skew(values), stats.kurtosis(values, fisher=False), stats.variation(values, ddof=1)],
    )


def test_lilliefors_equals_scipys_simulation():
    values = np.random.default_rng(4).gamma(6, size=60)
    expected, (distance, p) = stats.goodness_of_fit(stats.norm, values, statistic="ks", rng=0), lilliefors(values)
    close(distance, expected.statistic)
    close(p, expected.pvalue, 0.02)


@given(st.lists(st.integers(0, 6), min_size=5, max_size=25).filter(lambda numbers: len(set(numbers)) > 1))
def test_mann_kendall_with_ties_equals_scipy(numbers):
    values, times = np.array(numbers, float), np.arange(len(numbers)) ** 1.5
    found, expected = (
        mann_kendall(times, values, np.zeros(len(numbers))),
        stats.kendalltau(times, values, method="asymptotic"),
    )
    close(found.slope, stats.theilslopes(values, times).slope)
    # scipy has no continuity correction.
    close(stats.norm.isf(found.p / 2) * abs(found.s), stats.norm.isf(expected.pvalue / 2) * max(abs(found.s) - 1, 0))


def test_a_falling_detection_limit_is_no_trend_but_a_plumes_arrival_is():
    times = np.arange(10.0)
    assert mann_kendall(times, np.array([10, 10, 5, 5, 2, 2, 1, 0.6, 0.5, 0.7]), times < 7).p > 0.5
    arrival = mann_kendall(times, np.array([1, 1, 1, 1, 2, 4, 6, 8, 10, 12.0]), times < 4)
    assert arrival.p < 0.01 < 1 < arrival.slope


def test_outliers_lie_beyond_one_and_a_half_interquartile_ranges():
    assert list(np.flatnonzero(outliers(np.array([-2.1, 1, 1, 2, 2, 3, 3, 6, 6.1]), np.zeros(9)))) == [0, 8]
