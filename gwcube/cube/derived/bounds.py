"""Arithmetic on results that may be only bounds: interval arithmetic, after Moore (1966)."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED, Mask
from gwcube.kernels.arrays import Floats


def rounded(values: Floats) -> Floats:
    """Round to twelve digits, so that a sum which is exactly at its limit does not exceed it."""
    with np.errstate(all="ignore"):
        decimals = 11 - np.floor(np.log10(np.abs(values)))
        return np.where((decimals >= 0) & (decimals <= 22), np.round(values * 10**decimals) / 10**decimals, values)


class Bounds(NamedTuple):
    """For each sample, the `low` and the `high` end of what a quantity may be.

    Attributes:
        value: what it is if each non-detect is zero, and each result above a range is the end of that.
        present: whether the sample has all that the quantity needs.
    """

    low: Any
    high: Any
    value: Any
    present: Any

    @classmethod
    def exactly(cls, number: float) -> "Bounds":
        return cls(np.float64(number), np.float64(number), np.float64(number), np.True_)

    @classmethod
    def of_results(cls, results: Floats, censored: np.ndarray, from_zero: bool) -> "Bounds":
        """Read results, which are NaN where a sample has none. A non-detect without a limit is stored as, and is, 0."""
        below, above = censored == BELOW_LIMIT, censored == ABOVE_LIMIT
        low, high = np.where(below, 0 if from_zero else -np.inf, results), np.where(above, np.inf, results)
        return cls(low, high, np.where(below & from_zero, 0, results), ~np.isnan(results))

    def through(self, rising: Callable[[Any], Any]) -> "Bounds":
        """Apply a function that never falls."""
        return Bounds(rising(self.low), rising(self.high), rising(self.value), self.present)

    def with_other(self, other: "Bounds", rising: Callable[[Any, Any], Any]) -> "Bounds":
        """Apply a function of two that never falls as either rises: a sum, a least or a greatest."""
        low, high = rising(self.low, other.low), rising(self.high, other.high)
        return Bounds(low, high, rising(self.value, other.value), self.present & other.present)

    def or_else(self, other: "Bounds") -> "Bounds":
        return Bounds._make(np.where(self.present, own, its) for own, its in zip(self, other, strict=True))

    def negated(self) -> "Bounds":
        return Bounds(-self.high, -self.low, -self.value, self.present)

    def absolute(self) -> "Bounds":
        low = np.maximum(np.maximum(self.low, -self.high), 0)
        return Bounds(low, np.maximum(-self.low, self.high), np.abs(self.value), self.present)

    def times(self, other: "Bounds") -> "Bounds":
        pairs = itertools.product((self.low, self.high), (other.low, other.high))
        corners = [np.where((own == 0) | (its == 0), 0, own * its) for own, its in pairs]
        return Bounds(np.min(corners, 0), np.max(corners, 0), self.value * other.value, self.present & other.present)

    def inverted(self) -> "Bounds":
        """Give one over each. That has no bound on a side from which the quantity may reach zero."""
        spans_zero = (self.low < 0) & (self.high > 0)
        low = np.where(spans_zero | (self.high == 0), -np.inf, 1 / self.high)
        return Bounds(low, np.where(spans_zero | (self.low == 0), np.inf, 1 / self.low), 1 / self.value, self.present)

    def from_zero(self) -> "Bounds":
        """Keep to what is not negative, as a root and a logarithm must."""
        return self._replace(low=np.where(self.high < 0, np.nan, np.maximum(self.low, 0)))

    def to_the(self, power: float) -> "Bounds":
        if power < 0:
            return self.to_the(-power).inverted()
        base = self if power % 2 == 1 else self.absolute() if power % 2 == 0 else self.from_zero()
        return base.through(lambda end: np.power(end, power))

    def as_results(self, has_detection: Mask, has_nondetect: Mask) -> tuple[Floats, np.ndarray]:
        """Give each sample one number with its censoring, as a cube stores it; or NaN, if nothing can be said."""
        low, high, value, _ = np.broadcast_arrays(self.low, self.high, self.value, has_detection)
        has_low, has_high = np.isfinite(low), np.isfinite(high)
        is_under = (((low == 0) & ((high > 0) | has_nondetect)) | (low == -np.inf)) & has_high
        is_over = has_low & (low != 0) & (high == np.inf)
        is_number = has_low & has_high & (has_detection | (low == high))
        numbers = np.select([is_under, is_over, is_number], [high, low, value], np.nan)
        censored = np.select([is_under, is_over], [BELOW_LIMIT, ABOVE_LIMIT], MEASURED).astype(np.int8)
        return rounded(np.where(self.present & np.isfinite(numbers), numbers, np.nan)), censored
