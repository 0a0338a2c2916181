"""The trend of one well's series: Mann-Kendall's test, plain or by seasons, and the line that goes with it."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT
from gwcube.kernels.arrays import Floats, Integers

Z_90 = float(special.ndtri(0.95))
_MOST_EXACT = 40  # values, for an exact confidence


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


def exact_confidence(count: int, s: float) -> float:
    """Give 1 less the exact one-sided p of S. Ties can give an S between those of the table, which is interpolated.

    >>> round(exact_confidence(8, 16), 3)
    0.969
    """
    return float(1 - np.interp(abs(s), *_tail_of_s(count)))


def _certain_signs(low: Floats, high: Floats, censored: np.ndarray) -> Floats:
    """Compare each pair: 1 if the row's value is surely the greater, -1 if the column's is, and else 0."""
    bound_is_open = (censored == BELOW_LIMIT) | (censored == ABOVE_LIMIT)[:, None]  # 5 is greater than <5
    greater = (low[:, None] > high) | ((low[:, None] == high) & bound_is_open)
    return np.asarray(greater.astype(float) - greater.T)


def _sen_slope(least: Floats, greatest: Floats, deviation: float) -> tuple[float, float, float]:
    """Give Sen's slope and its 90% interval from each pair's least and greatest slope, which differ if censored."""
    pairs = least.size
    slopes = np.concatenate([[-np.inf], np.sort(np.concatenate([least, greatest])), [np.inf]])
    middle, reach = slopes[pairs : pairs + 2], min(round(Z_90 * deviation) + 1, pairs)
    slope = float(middle.mean()) if np.isfinite(middle).all() else np.nan
    return slope, float(slopes[pairs + 1 - reach]), float(slopes[pairs + reach])


def _confidence_with_ties(count: int, s: float, deviation: float) -> float:
    """Give the exact confidence after stretching S to the spread of distinct values, since ties narrow that spread."""
    untied = np.sqrt(count * (count - 1) * (2 * count + 5) / 18)
    return exact_confidence(count, 1 + (abs(s) - 1) * untied / deviation if s else 0)


def mann_kendall(
    times: Floats, values: Floats, censored: np.ndarray, signed: bool = False, seasons: Integers | None = None
) -> TrendTest:
    """Test a series at rising times for a monotonic trend. With `seasons`, only pairs of one season count.

    A pair counts only if its order is certain, so a falling detection limit is no trend. With a_ij the sign
    of a pair, the variance of S over all orders in time is sum_i (sum_j a_ij)^2 / 3 + sum a_ij^2 / 6; for
    plain ties that is the usual correction. The slope is the one whose residuals have S = 0 (Akritas, Theil
    and Sen), which without censoring is the median of the pairs' slopes.

    >>> mann_kendall(np.arange(5.0), np.array([1.0, 3, 2, 5, 7]), np.zeros(5)).s
    8.0
    """
    low = np.where(censored == BELOW_LIMIT, -np.inf if signed else np.minimum(values, 0), values)
    high = np.where(censored == ABOVE_LIMIT, np.inf, values)
    paired = np.ones((values.size,) * 2, bool) if seasons is None else seasons[:, None] == seasons
    signs = paired * _certain_signs(low, high, censored)
    later, earlier = np.nonzero(np.tril(paired, -1))
    s = float(signs[later, earlier].sum())
    deviation = float(np.sqrt(np.sum(signs.sum(axis=1) ** 2) / 3 + np.sum(signs**2) / 6))
    if deviation == 0:
        return TrendTest(0.0, 0.0, 1.0, np.nan if censored.any() else 0.0, confidence=0.5)
    elapsed = times[later] - times[earlier]
    slopes = _sen_slope((low[later] - high[earlier]) / elapsed, (high[later] - low[earlier]) / elapsed, deviation)
    one_sided = float(special.ndtr(-max(abs(s) - 1, 0) / deviation))
    is_short = seasons is None and values.size <= _MOST_EXACT
    confidence = _confidence_with_ties(values.size, s, deviation) if is_short else 1 - one_sided
    return TrendTest(s, s / later.size, 2 * one_sided, *slopes, confidence)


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
