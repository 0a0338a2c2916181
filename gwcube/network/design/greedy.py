"""Ordering wells, one best next well at a time."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import linalg, optimize

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.elimination import eliminate
from gwcube.network.information.series import ClassifiedSeries, entropy_of


class Criterion(Protocol):
    """The worth of each next well, for one analyte in one block. `wells` are the block's candidates."""

    wells: Integers

    def gains(self) -> Floats:
        """Give the gain from choosing each of `wells` next."""

    def choose(self, index: int) -> None:
        """Take the well at an index into `wells`."""


class Conditioning:
    """Covariances given the wells chosen so far, among the wells that are left and with some targets.

    Choosing a well is one step of a Cholesky factorization. Every so often the chosen wells' rows are
    dropped, which makes a whole ranking three times cheaper.
    """

    def __init__(self, wells: Integers, among: Floats, cross: Floats | None = None) -> None:
        self.wells, self.left = wells, np.arange(wells.size)
        self.among = among.copy()
        self.cross = None if cross is None else np.array(cross, order="C")
        self.open = np.ones(wells.size, bool)
        self.least = 1e-12 * float(among.diagonal().max())

    @property
    def variance(self) -> Floats:
        """The conditional variance of each well that is left."""
        return np.maximum(self.among.diagonal(), self.least)

    def spread(self, gains: Floats) -> Floats:
        """Spread the gains of the wells that are left over all wells, with 0 for the others."""
        whole = np.zeros(self.wells.size)
        whole[self.left] = gains
        return whole

    def condition(self, at: int) -> None:
        """Condition the covariances on the well in one row."""
        deviation = np.sqrt(self.variance[at])
        column = self.among[at] / deviation
        if self.cross is not None and self.cross.size:
            linalg.blas.dger(-1 / deviation, self.cross[at].copy(), column, a=self.cross.T, overwrite_a=True)
        linalg.blas.dger(-1.0, column, column, a=self.among.T, overwrite_a=True)

    def keep(self, rows: np.ndarray) -> None:
        self.left = self.left[rows]
        self.open = self.open[rows]
        self.among = self.among[rows].compress(rows, axis=1)
        self.cross = None if self.cross is None else self.cross[rows]

    def choose(self, index: int) -> None:
        at = int(np.searchsorted(self.left, index))
        self.condition(at)
        self.open[at] = False
        if np.sum(~self.open) >= max(32, self.open.size // 16) and self.open.any():  # a copy costs 20 steps
            self.keep(self.open)


class ByEntropy(Conditioning):
    """The criterion that picks the well about which the others say least."""

    def gains(self) -> Floats:
        """Give what each well adds to I = 0.5 ln det(1 + K / noise), but for a constant."""
        return self.spread(0.5 * np.log(self.variance))


class ByVariance(Conditioning):
    """The criterion that picks the well that most cuts the sum of the kriging variances at the targets."""

    def gains(self) -> Floats:
        assert self.cross is not None
        return self.spread(np.einsum("ij,ij->i", self.cross, self.cross) / self.variance)


class ByError(Conditioning):
    """The criterion that picks the well that most cuts the sum of squared errors in all wells' values."""

    def __init__(self, wells: Integers, among: Floats, values: Floats) -> None:
        super().__init__(wells, among)
        self.errors = values - values.mean()
        self.products, self.squares = eliminate(self.among, np.zeros(wells.size), self.errors)

    def gains(self) -> Floats:
        step = self.errors / self.variance
        return self.spread(2 * step * self.products - step**2 * self.squares)

    def condition(self, at: int) -> None:
        """Krige the other wells' errors from this one's."""
        deviation = np.sqrt(self.variance[at])
        column = self.among[at] / deviation
        self.errors = self.errors - self.errors[at] / deviation * column
        self.products, self.squares = eliminate(self.among, column, self.errors)

    def keep(self, rows: np.ndarray) -> None:
        self.errors, self.products, self.squares = self.errors[rows], self.products[rows], self.squares[rows]
        super().keep(rows)


class ByTransinformation:
    """The criterion that picks the highest entropy first, and then the least information shared with those chosen.

    Joint entropy from counts cannot pass ln(periods). Once it is there, every well shares all it has, so
    the sum of pairwise transinformation decides instead.
    """

    def __init__(self, wells: Integers, series: ClassifiedSeries) -> None:
        self.wells, self.series, self.own = wells, series, series.marginal()
        self.joint = np.zeros(series.classes.shape[1], np.int64)
        self.summed = np.zeros(wells.size)
        self.chosen, self.saturated_at = 0, None
        self.most = entropy_of(np.unique(series.classes, axis=1, return_inverse=True)[1])

    def gains(self) -> Floats:
        """Give minus the shared information. Constant series share none since they hold none, and come last."""
        if self.chosen == 0:
            return self.own
        if self.saturated_at is None:
            shared = (
                self.own
                + entropy_of(self.joint)
                - [entropy_of(self.joint * self.series.count + row) for row in self.series.classes]
            )
        else:
            shared = self.summed / self.chosen
        return np.where(self.own > 0, -shared.round(12), -100.0)

    def choose(self, index: int) -> None:
        measures = self.series.take(slice(index, index + 1)).against(self.series)[:, 0]
        self.summed += measures[0] + measures[1] - measures[2]
        self.joint = np.unique(self.joint * self.series.count + self.series.classes[index], return_inverse=True)[1]
        self.chosen += 1
        if self.saturated_at is None and entropy_of(self.joint) >= self.most - 1e-12:
            self.saturated_at = self.chosen  # type: ignore[assignment]


def _greedy_order(criteria: Sequence[Criterion], first: Sequence[int]) -> tuple[Integers, Floats]:
    """Put the wells of some criteria in order, and give each one's gain. Those that come `first` are left out."""
    wells = np.unique(np.concatenate([criterion.wells for criterion in criteria]))
    members, is_open = [np.searchsorted(wells, criterion.wells) for criterion in criteria], np.ones(wells.size, bool)

    def choose(at: int) -> None:
        is_open[at] = False
        for criterion, own in zip(criteria, members, strict=True):
            if (index := int(np.searchsorted(own, at))) < own.size and own[index] == at:
                criterion.choose(index)

    for at in np.searchsorted(wells, np.compress(np.isin(first, wells), first)):
        choose(at)
    order, gains = [], []
    while is_open.any():
        total = np.zeros(wells.size)
        for criterion, own in zip(criteria, members, strict=True):
            total[own] += criterion.gains()
        choose(best := int(np.argmax(np.where(is_open, total, -np.inf))))
        order.append(best)
        gains.append(total[best])
    return wells[order], np.array(gains)


def greedy_order(blocks: Sequence[Sequence[Criterion]], first: Sequence[int] = ()) -> Integers:
    """Put all candidates in order, after those that must come `first`. A block's gains add up over its analytes.

    A well may gain little and yet open the way for the next. So each block's gains are averaged until they only fall,
    and the blocks' orders are merged by those.
    """
    orders, gains = zip(*(_greedy_order(criteria, first) for criteria in blocks), strict=True)
    falling = np.concatenate(
        [optimize.isotonic_regression(own, increasing=False).x for own in gains if own.size] or [[]]
    )
    return np.r_[np.array(first, np.int64), np.concatenate(orders)[np.argsort(-falling, kind="stable")]]
