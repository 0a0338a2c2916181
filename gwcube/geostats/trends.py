"""The trend of one well's series: Mann-Kendall's test, plain or by seasons, and the line that goes with it."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT
from gwcube.kernels.arrays import Floats, Integers

Z_90 = float(special.ndtri(0.95))
_MOST_EXACT = 40  # values, for an exact confidence
_PAIRS_AT_ONCE = 2**18


class TrendTest(NamedTuple):
    """A Mann-Kendall test, and Sen's slope with its 90% interval.

    Attributes:
        p: the two-sided p, by the normal approximation.
        confidence: 1 less the one-sided p; exact for a short series without seasons.
    """

    s: float = np.nan
    tau: float = np.nan
    p: float = np.nan
    slope: float = np.nan
    slope_lower: float = np.nan
    slope_upper: float = np.nan
    confidence: float = np.nan


@cache
def _tail_of_s(count: int) -> tuple[Floats, Floats]:
    """Give each S that so many distinct values can have, and the share of their orders that reach it."""
    shares = np.ones(1)
    for size in range(2, count + 1):  # one more value adds from 0 to size - 1 inversions
        shares = np.convolve(shares, np.full(size, 1 / size))
    return 2.0 * np.arange(shares.size) - (shares.size - 1), np.cumsum(shares)[::-1]


def exact_confidence(count: int, s: Floats | float) -> Floats:
    """Give 1 less the exact one-sided p of S. Ties can give an S between those of the table, which is interpolated.

    >>> print(exact_confidence(8, 16).round(3))
    0.969
    """
    return 1 - np.interp(np.abs(s), *_tail_of_s(count))


def _certain_signs(low: Floats, high: Floats, censored: np.ndarray) -> Floats:
    """Compare each pair of each series: 1 if the row's value is surely the greater, -1 if the column's is, else 0."""
    bound_is_open = (censored == BELOW_LIMIT)[:, None] | (censored == ABOVE_LIMIT)[..., None]  # 5 is greater than <5
    greater = (low[..., None] > high[:, None]) | ((low[..., None] == high[:, None]) & bound_is_open)
    return np.asarray(greater.astype(float) - greater.mT)


def _sen_slopes(least: Floats, greatest: Floats, deviation: Floats) -> tuple[Floats, Floats, Floats]:
    """Give Sen's slopes and their 90% intervals from each pair's least and greatest slope, which differ if censored.

    Those are (series, pairs), and NaN for a pair that does not count.
    """
    series, pairs, endless = np.arange(len(least)), np.sum(~np.isnan(least), axis=1), np.full((len(least), 1), np.inf)
    slopes = np.sort(np.hstack([-endless, least, greatest, endless]), axis=1)
    middle, reach = slopes[series, [pairs, pairs + 1]], np.minimum(np.rint(Z_90 * deviation).astype(int) + 1, pairs)
    slope = np.where(np.isfinite(middle), middle, np.nan).mean(axis=0)
    return slope, slopes[series, pairs + 1 - reach], slopes[series, pairs + reach]


def _confidence_with_ties(count: int, s: Floats, deviation: Floats) -> Floats:
    """Give the exact confidence after stretching S to the spread of distinct values, since ties narrow that spread."""
    untied = np.sqrt(count * (count - 1) * (2 * count + 5) / 18)
    return exact_confidence(count, np.where(s == 0, 0, 1 + (np.abs(s) - 1) * untied / deviation))


class TimeSeries(NamedTuple):
    """Values at rising times. With `seasons`, only pairs of one season count."""

    times: Floats
    values: Floats
    censored: np.ndarray
    seasons: Integers | None = None


def _tests_of_one_length(alike: Sequence[TimeSeries], signed: bool) -> list[TrendTest]:
    times, values, censored = (np.array([one[column] for one in alike]) for column in range(3))
    count, has_seasons = values.shape[1], np.array([one.seasons is not None for one in alike])
    seasons = np.array([np.zeros(count) if one.seasons is None else one.seasons for one in alike])
    low = np.where(censored == BELOW_LIMIT, -np.inf if signed else np.minimum(values, 0), values)
    high = np.where(censored == ABOVE_LIMIT, np.inf, values)
    paired, (later, earlier) = seasons[..., None] == seasons[:, None], np.tril_indices(count, -1)
    signs, counts = paired * _certain_signs(low, high, censored), paired[:, later, earlier]
    s = signs[:, later, earlier].sum(axis=1)
    deviation = np.sqrt(np.sum(signs.sum(axis=2) ** 2, axis=1) / 3 + np.sum(signs**2, axis=(1, 2)) / 6)
    has_order = deviation > 0
    deviation[~has_order] = 1
    elapsed = np.where(counts, times[:, later] - times[:, earlier], np.nan)
    least, greatest = (low[:, later] - high[:, earlier]) / elapsed, (high[:, later] - low[:, earlier]) / elapsed
    one_sided = special.ndtr(-np.maximum(np.abs(s) - 1, 0) / deviation)
    confidence = 1 - one_sided
    if count <= _MOST_EXACT:
        confidence = np.where(has_seasons, confidence, _confidence_with_ties(count, s, deviation))
    tau = s / np.maximum(counts.sum(axis=1), 1)
    rows = np.column_stack([s, tau, 2 * one_sided, *_sen_slopes(least, greatest, deviation), confidence]).tolist()
    return [
        TrendTest(*row) if ordered else TrendTest(0.0, 0.0, 1.0, np.nan if flags.any() else 0.0, confidence=0.5)
        for row, ordered, flags in zip(rows, has_order, censored, strict=True)
    ]


def mann_kendall_each(series: Sequence[TimeSeries], signed: bool) -> list[TrendTest]:
    """Apply `mann_kendall` to many series. Those of one length are tested together, which is ten times as fast."""
    lengths, tests = np.array([one.values.size for one in series]), dict[int, TrendTest]()
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        for some in np.array_split(alike, min(alike.size * length**2 // _PAIRS_AT_ONCE + 1, alike.size)):
            tests.update(zip(some, _tests_of_one_length([series[index] for index in some], signed), strict=True))
    return [tests[index] for index in range(len(series))]


def mann_kendall(times: Floats, values: Floats, censored: np.ndarray, signed: bool = False) -> TrendTest:
    """Test a series at rising times for a monotonic trend.

    A pair counts only if its order is certain, so a falling detection limit is no trend. With a_ij the sign
    of a pair, the variance of S over all orders in time is sum_i (sum_j a_ij)^2 / 3 + sum a_ij^2 / 6; for
    plain ties that is the usual correction. The slope is the one whose residuals have S = 0 (Akritas, Theil
    and Sen), which without censoring is the median of the pairs' slopes.

    >>> mann_kendall(np.arange(5.0), np.array([1.0, 3, 2, 5, 7]), np.zeros(5)).s
    8.0
    """
    return _tests_of_one_length([TimeSeries(times, values, censored)], signed)[0]


def seasons_p(years: Floats, values: Floats, seasons: Integers) -> float:
    """Give the p of a seasonal effect, by an F test on the ranks of a trend's residuals.

    The trend is that within the seasons, so a change of the sampling month cannot pass for one.
    """
    later, earlier = np.nonzero(np.tril(seasons[:, None] == seasons, -1))
    _, season, sizes = np.unique(seasons, return_inverse=True, return_counts=True)
    between, within = sizes.size - 1, values.size - sizes.size - 1  # degrees of freedom
    if between < 1 or within < 4:
        return np.nan
    residuals = values - years * np.median((values[later] - values[earlier]) / (years[later] - years[earlier]))
    ranks = np.sign(np.round(residuals[:, None] - residuals, 9)).sum(axis=1)  # around zero
    explained = np.sum(np.bincount(season, ranks) ** 2 / sizes)
    rest = max(np.sum(ranks**2) - explained, 1e-9)
    return float(special.fdtrc(between, within, explained / between / (rest / within)))


def censored_median(values: Floats, censored: np.ndarray) -> float:
    """Give the Kaplan-Meier median of values of which some are below a limit; NaN if too many are."""
    order = np.lexsort((censored == BELOW_LIMIT, -values))
    measured = censored[order] != BELOW_LIMIT
    share_below = np.cumprod(1 - measured / np.arange(values.size, 0, -1))
    middle = [np.flatnonzero(share_below <= half) for half in (0.5 + 1e-9, 0.5 - 1e-9)]
    found = [values[order[places[0]]] for places in middle if places.size]
    return float(np.mean(found)) if found else np.nan


class Line(NamedTuple):
    """Sen's line, through its `level` at a `middle` time.

    Attributes:
        level_reach: the half width of that level's 90% interval.
        scatter: the robust standard deviation of the values about it.
    """

    middle: float
    level: float
    level_reach: float
    scatter: float
    test: TrendTest

    @classmethod
    def fitted(cls, times: Floats, values: Floats, censored: np.ndarray, test: TrendTest) -> "Line":
        """Fit the level.

        A median's standard error is 1.25 times a mean's, and the line takes two degrees of freedom.
        """
        middle = float(times.mean())
        residuals = values - test.slope * (times - middle)
        measured = residuals[censored != BELOW_LIMIT]
        freedom = max(measured.size - 2, 1)
        scatter = 1.4826 * np.median(np.abs(measured - np.median(measured))) * np.sqrt(measured.size / freedom)
        reach = special.stdtrit(freedom, 0.95) * 1.25 * scatter / np.sqrt(freedom)
        return cls(middle, censored_median(residuals, censored), float(reach), float(scatter), test)

    def at(self, time: float) -> float:
        return self.level + self.test.slope * (time - self.middle)

    def _edge_reaches(self, gap: float, slope_reach: float, side: int) -> float:
        """Give the earlier (-1) or later (1) root t of (slope t - gap)^2 = level_reach^2 + (slope_reach t)^2."""
        leading = self.test.slope**2 - slope_reach**2
        if leading <= 0:  # the band widens faster than the line moves
            return side * np.inf
        root = np.sqrt((gap * slope_reach) ** 2 + leading * self.level_reach**2)
        return float((gap * self.test.slope + side * root) / leading)

    def reaches(self, value: float) -> tuple[float, float, float]:
        """Give the times when the line and its 90% band's edges reach a value; infinite for an edge that never does."""
        gap, slope = value - self.level, self.test.slope
        flat, steep = sorted((self.test.slope_lower, self.test.slope_upper), key=lambda end: end / slope)
        flatter = abs(flat - slope)
        steeper = min(abs(steep - slope), 0.99 * abs(slope))  # a steeper line always gets there
        # A flatter line reaches the value farther from the middle: later if that lies ahead, and earlier if behind.
        early, late = (steeper, flatter) if gap / slope > 0 else (flatter, steeper)
        first, last = self._edge_reaches(gap, early, -1), self._edge_reaches(gap, late, 1)
        return self.middle + gap / slope, self.middle + first, self.middle + last
