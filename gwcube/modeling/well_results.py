"""The results that the rules for suspects look at, and what a rule finds."""

from typing import NamedTuple

import numpy as np

from gwcube.cube.selection import Selection
from gwcube.geostats.data import MEASURED, Mask
from gwcube.kernels.arrays import Floats, Integers


class WellResults(NamedTuple):
    """Results by well, and then by time. `well` and `period` are indices into a selection.

    Attributes:
        survey: a number that the results of one round of sampling share, and that rises with time.
        value: a censored result has its limit.
        source: a number that the results of one file share.
        day: the day of a single sample; NaT for a period's value, or if some dates give only a month or a year.
    """

    well: Integers
    period: Integers
    survey: Integers
    value: Floats
    censored: np.ndarray
    source: Integers
    day: np.ndarray

    @classmethod
    def from_selection(cls, selection: Selection) -> "WellResults":
        """Take one value per well and period."""
        data = selection.data
        well, period = np.nonzero(data.present.T)
        values, censored = data.values[period, well], data.censored[period, well]
        return cls(well, period, period, values, censored, np.zeros_like(well), np.full(well.size, "NaT", "M8[D]"))

    def only(self, keep: Mask) -> "WellResults":
        return WellResults._make(column[keep] for column in self)

    def on_day(self, row: int) -> str:
        """Begin a sentence with a result's day, if it has one."""
        return "" if np.isnat(self.day[row]) else f"On {self.day[row]}, "

    @property
    def measured(self) -> "WellResults":
        return self.only(self.censored == MEASURED)


class OddResult(NamedTuple):
    """A result that a rule has found, by indices into a selection. Without a `period`, it is of the whole record."""

    well: int
    period: int | None
    kind: str
    reason: str
    value: float
    expected: float | None = None


def in_figures(value: float, unit: str = "") -> str:
    return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}") + f" {unit}".rstrip()
