"""What one well's history would have shown, had it been sampled less often."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Mask
from gwcube.kernels.arrays import Floats, Integers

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


def yearly_means(years: Floats, values: Floats, kept: Integers, error_scale: ErrorScale) -> Floats:
    """Give the mean of the `kept` samples for each calendar year that has any samples.

    A year without any lies on the line between the kept samples around it, and level beyond them.
    """
    year = np.unique(np.floor(years), return_inverse=True)[1]
    middles = np.bincount(year, years) / np.bincount(year)
    between = error_scale.inverse(np.interp(middles, years[kept], error_scale.forward(values[kept])))
    count, total = (np.bincount(year[kept], weights, middles.size) for weights in (None, values[kept]))
    return np.where(count > 0, total / np.maximum(count, 1), between)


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

    @property
    def span(self) -> float:
        """The years that its samples stand for."""
        return float(np.ptp(self.years) * self.years.size / max(self.years.size - 1, 1))

    @cached_property
    def _steps(self) -> Floats:
        return self.error_scale.forward(self.values)

    def schedules(self, interval: float) -> list[Integers]:
        """Pick the samples nearest to the dates of a program with an interval, for each of several starting dates."""
        gap = self.span / self.years.size
        starts = int(np.clip(np.ceil(interval / gap - _ABOUT), 2, _MOST_STARTS))
        halfway = (self.years[1:] + self.years[:-1]) / 2
        firsts = self.years[0] + interval * np.arange(starts) / starts
        dates = (np.arange(first, self.years[-1] + gap / 2, interval) for first in firsts)
        return [np.unique(np.searchsorted(halfway, own)) for own in dates if own.size]

    def _slope(self, kept: Integers) -> float:
        years = self.years[kept] - self.years[kept].mean()
        return float(years @ self._steps[kept] / (years @ years)) if kept.size > 1 else np.nan

    def _keeps_trend(self, kept: Integers, tolerance: float) -> bool:
        """Say whether the two trend lines part by less than the tolerance, and a larger change keeps its sign."""
        whole, thinned = self._slope(np.arange(self.years.size)), self._slope(kept)
        is_flat = abs(whole) * self.span <= tolerance
        return abs(thinned - whole) * min(self.span, _TREND_YEARS) <= tolerance and (is_flat or whole * thinned > 0)

    def _keeps_exceedances(self, kept: Integers) -> bool:
        """Say whether each year with an exceedance still has one."""
        year = np.floor(self.years)
        return set(year[self.exceeds]) == set(year[kept][self.exceeds[kept]])

    def _thinned_years(self, schedules: list[Integers]) -> Mask:
        """Mark the years that lose a sample in some schedule. One that was that sparse already tests nothing."""
        year = np.unique(np.floor(self.years), return_inverse=True)[1]
        times_kept = np.bincount(np.concatenate(schedules), minlength=year.size)
        return np.bincount(year, times_kept < len(schedules)) > 0

    def trial(self, interval: float, tolerance: float) -> Trial:
        """Thin the history to an interval in years."""
        schedules = self.schedules(interval)
        true = yearly_means(self.years, self.values, np.arange(self.years.size), self.error_scale)
        found = np.array([yearly_means(self.years, self.values, kept, self.error_scale) for kept in schedules])
        errors = self.error_scale.error(found, true)[:, self._thinned_years(schedules)]
        return Trial(
            float(np.quantile(errors, _SHARE_OF_YEARS, method="inverted_cdf")) if errors.size else np.inf,
            bool(np.mean([self._keeps_trend(kept, tolerance) for kept in schedules]) >= _SHARE_OF_STARTS),
            all(map(self._keeps_exceedances, schedules)),
        )
