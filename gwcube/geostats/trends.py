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
        p: two-sided, by the normal approximation.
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
    """Each S that so many distinct values can have, and the share of their orders that reach it."""
    shares = np.ones(1)
    for size in range(2, count + 1):  # one more value adds from 0 to size - 1 inversions
        shares = np.convolve(shares, np.full(size, 1 / size))
    return 2.0 * np.arange(shares.size) - (shares.size - 1), np.cumsum(shares)[::-1]


def exact_confidence(count: int, s: float) -> float:
    """Ties can give an S between those of the table.

    >>> round(exact_confidence(8, 16), 3)
    0.969
    """
    return float(1 - np.interp(abs(s), *_tail_of_s(count)))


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
    below, above = censored == BELOW_LIMIT, censored == ABOVE_LIMIT
    low = np.where(below, -np.inf if signed else np.minimum(values, 0), values)
    high = np.where(above, np.inf, values)
    paired = np.ones((values.size,) * 2, bool) if seasons is None else seasons[:, None] == seasons
    greater = paired & ((low[:, None] > high) | ((low[:, None] == high) & (below | above[:, None])))
    signs = greater.astype(float) - greater.T
    later, earlier = np.nonzero(np.tril(paired, -1))
    s, pairs = float(signs[later, earlier].sum()), later.size
    deviation = np.sqrt(np.sum(signs.sum(axis=1) ** 2) / 3 + np.sum(signs**2) / 6)
    if deviation == 0:
        return TrendTest(0.0, 0.0, 1.0, np.nan if censored.any() else 0.0, confidence=0.5)
    elapsed = times[later] - times[earlier]
    # Each pair has a least and a greatest slope, which differ only with censoring.
    slopes = np.concatenate([(low[later] - high[earlier]) / elapsed, (high[later] - low[earlier]) / elapsed])
    slopes = np.concatenate([[-np.inf], np.sort(slopes), [np.inf]])
    middle, reach = slopes[pairs : pairs + 2], min(round(Z_90 * deviation) + 1, pairs)
    one_sided = float(special.ndtr(-max(abs(s) - 1, 0) / deviation))
    is_exact = seasons is None and values.size <= _MOST_EXACT
    return TrendTest(
        s=s,
        tau=s / pairs,
        p=2 * one_sided,
        slope=float(middle.mean()) if np.isfinite(middle).all() else np.nan,
        slope_lower=float(slopes[pairs + 1 - reach]),
        slope_upper=float(slopes[pairs + reach]),
        confidence=exact_confidence(values.size, s) if is_exact else 1 - one_sided,
    )


def seasons_p(years: Floats, values: Floats, seasons: Integers) -> float:
    """The chance that seasons without an effect would differ so much: an F test on the ranks of a trend's residuals.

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
    """Kaplan and Meier's, for values of which some are below a limit. NaN if too many are."""
    order = np.lexsort((censored == BELOW_LIMIT, -values))
    measured = censored[order] != BELOW_LIMIT
    share_below = np.cumprod(1 - measured / np.arange(values.size, 0, -1))
    middle = [np.flatnonzero(share_below <= half) for half in (0.5 + 1e-9, 0.5 - 1e-9)]
    found = [values[order[places[0]]] for places in middle if places.size]
    return float(np.mean(found)) if found else np.nan


class Line(NamedTuple):
    """Sen's line, through its `level` at a `middle` time; with the half width of that level's 90% interval."""

    middle: float
    level: float
    level_reach: float
    test: TrendTest

    @classmethod
    def of(cls, times: Floats, values: Floats, censored: np.ndarray, test: TrendTest) -> "Line":
        """A median's standard error is 1.25 times a mean's."""
        middle = float(times.mean())
        residuals = values - test.slope * (times - middle)
        measured = residuals[censored != BELOW_LIMIT]
        scatter = 1.4826 * np.median(np.abs(measured - np.median(measured)))
        reach = Z_90 * 1.25 * scatter / np.sqrt(max(measured.size - 2, 1))
        return cls(middle, censored_median(residuals, censored), float(reach), test)

    def at(self, time: float) -> float:
        """Its value."""
        return self.level + self.test.slope * (time - self.middle)

    def reaches(self, value: float) -> tuple[float, float, float]:
        """When it has a value; and when the edges of its 90% band do. An edge that never does gives infinity.

        At t from the middle, the band reaches sqrt(a^2 + (c t)^2) from the line, for the level's a and the slope's c.
        """
        gap, slope = value - self.level, self.test.slope
        flat, steep = sorted((self.test.slope_lower, self.test.slope_upper), key=lambda end: end / slope)
        ends = []
        for side in (-1, 1):
            away = side * gap / slope > 0  # a flatter line reaches the value farther from the middle
            doubt = abs(flat - slope) if away else min(abs(steep - slope), 0.99 * abs(slope))
            room = slope**2 - doubt**2
            if room > 0:
                ends.append((gap * slope + side * np.sqrt((gap * doubt) ** 2 + room * self.level_reach**2)) / room)
            else:
                ends.append(side * np.inf)
        return self.middle + gap / slope, self.middle + ends[0], self.middle + ends[1]
