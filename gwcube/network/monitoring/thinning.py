"""What one well's history would have shown, had it been sampled less often."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Mask
from gwcube.kernels.arrays import Floats

INTERVALS = (0.25, 0.5, 1.0, 2.0, 3.0, 5.0)  # years
_USUAL_RATES = np.array([365, 52, 26, 12, 6, 4, 3, 2, 1, 1 / 2, 1 / 3, 1 / 4, 1 / 5])
_RATE_YEARS, _LEAST_SPAN, _ABOUT = 2.1, 0.7, 0.15
_MOST_STARTS = 8
_SHARE_OF_YEARS, _SHARE_OF_STARTS = 0.9, 0.75  # in which the means, and the trend, must hold
_TREND_YEARS = 5  # over which two trends are compared


class ErrorScale(NamedTuple):
    """What an error is a share of: a concentration's own value, but at least the `floor`; for a level, the floor."""

    floor: float
    by_ratio: bool = True

    def size(self, values: Floats | float) -> Floats:
        """Give what an error at some values is a share of."""
        return np.maximum(np.abs(values) if self.by_ratio else np.zeros_like(values), self.floor)

    def error(self, found: Floats, true: Floats) -> Floats:
        """Give the error as a share of the true value's `size`."""
        return np.abs(found - true) / self.size(true)

    def forward(self, values: Floats) -> Floats:
        """Put values on the scale where equal shares are equal steps: linear up to the floor, logarithmic above."""
        steps = values / self.floor
        return np.where(self.by_ratio & (steps > 1), 1 + np.log(np.maximum(steps, 1)), steps)

    def inverse(self, steps: Floats) -> Floats:
        """Undo `forward`."""
        if not self.by_ratio:
            return self.floor * steps
        return self.floor * np.where(steps > 1, np.exp(steps - 1), steps)


def sampling_rate(years: Floats) -> float:
    """Give the samples per year in a well's last two years or last long gap, or NaN if its record is too short.

    >>> sampling_rate(np.array([2015.2, 2019.3, 2019.8, 2020.3, 2020.75, 2021.33]))
    2.0
    """
    far_enough = np.flatnonzero(years <= years[-1] - _LEAST_SPAN)
    if not far_enough.size:
        return np.nan
    late = years[min(np.searchsorted(years, years[-1] - _RATE_YEARS), far_enough[-1]) :]
    rate = (late.size - 1) / (late[-1] - late[0])
    usual = _USUAL_RATES[np.abs(np.log(_USUAL_RATES / rate)).argmin()]
    return float(usual if abs(rate / usual - 1) < _ABOUT else f"{rate:.2g}")


class Trial(NamedTuple):
    """How a history fares at one interval.

    Attributes:
        error: the share by which nine in ten of its yearly means are off at most; infinite if none was thinned.
    """

    error: float
    keeps_trend: bool
    keeps_exceedances: bool


@dataclass(frozen=True, eq=False)
class WellHistory:
    """One well's samples in order of time, and which of them exceed a limit."""

    years: Floats
    values: Floats
    exceeds: Mask
    error_scale: ErrorScale

    @cached_property
    def span(self) -> float:
        """The years that its samples stand for."""
        return float((self.years[-1] - self.years[0]) * self.years.size / max(self.years.size - 1, 1))

    @cached_property
    def _steps(self) -> Floats:
        return self.error_scale.forward(self.values)

    @cached_property
    def _in_year(self) -> Floats:
        """Ones that mark the samples of each calendar year that has any, as (samples, years)."""
        year = np.floor(self.years)
        return np.asarray(year[:, None] == sorted(set(year.tolist())), float)

    def _schedules(self, interval: float) -> Mask:
        """Mark the samples nearest to the dates of a program with an interval, as (starting dates, samples)."""
        gap = self.span / self.years.size
        starts = min(max(math.ceil(interval / gap - _ABOUT), 2), _MOST_STARTS)
        halfway, kept = (self.years[1:] + self.years[:-1]) / 2, np.zeros((starts, self.years.size), bool)
        for start in range(starts):
            dates = np.arange(self.years[0] + interval * start / starts, self.years[-1] + gap / 2, interval)
            kept[start, halfway.searchsorted(dates)] = True
        return kept[kept.any(axis=1)]

    def _yearly_means(self, kept: Mask) -> Floats:
        """Give each schedule's mean in each year.

        A year without a sample lies on the line between the kept samples around it, and level beyond them.
        """
        middles, count = self.years @ self._in_year / self._in_year.sum(axis=0), kept @ self._in_year
        between = np.array([np.interp(middles, self.years[own], self._steps[own]) for own in kept])
        means = (kept * self.values) @ self._in_year / np.maximum(count, 1)
        return np.where(count > 0, means, self.error_scale.inverse(between))

    def _slopes(self, kept: Mask) -> Floats:
        """Give each schedule's slope by least squares; NaN if it has one sample."""
        count = kept.sum(axis=1, keepdims=True)
        centered = kept * (self.years - kept @ self.years[:, None] / count)
        return np.asarray(centered @ self._steps / np.where(count[:, 0] > 1, np.sum(centered**2, axis=1), np.nan))

    def _keeps_trend(self, whole: float, thinned: Floats, tolerance: float) -> bool:
        """Say whether most thinned lines stay within the tolerance of the whole, and keep a larger change's sign."""
        is_flat = abs(whole) * self.span <= tolerance
        is_close = np.abs(thinned - whole) * min(self.span, _TREND_YEARS) <= tolerance
        return bool(np.count_nonzero(is_close & (is_flat | (whole * thinned > 0))) >= _SHARE_OF_STARTS * thinned.size)

    def trial(self, interval: float, tolerance: float) -> Trial:
        """Thin the history to an interval in years.

        Only years that lose a sample in some schedule are scored, since one that was that sparse already tests nothing.
        """
        schedules = self._schedules(interval)
        kept = np.concatenate([np.ones((1, self.years.size), bool), schedules])  # the whole history comes first
        means, slopes = self._yearly_means(kept), self._slopes(kept)
        is_thinned = ~schedules.all(axis=0) @ self._in_year > 0
        errors = np.sort(self.error_scale.error(means[1:], means[0])[:, is_thinned], axis=None)
        years_exceeding = (kept & self.exceeds) @ self._in_year > 0
        return Trial(
            float(errors[math.ceil(_SHARE_OF_YEARS * errors.size) - 1]) if errors.size else np.inf,
            self._keeps_trend(slopes[0], slopes[1:], tolerance),
            bool((years_exceeding == years_exceeding[0]).all()),
        )
