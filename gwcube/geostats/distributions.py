"""The predictive distribution at each target. All layers and scores are read from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from gwcube.geostats.transforms import Transform, difference_variance, over_cells
from gwcube.kernels.arrays import Floats, Integers, strips

# The normal scores at which a distribution of any shape is held. The 5%, 50% and 95% quantiles are among them.
SCORES = np.arange(-6, 7) * special.ndtri(0.95) / 3
LOWER, MIDDLE, UPPER = 3, 6, 9
MASS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()  # even steps integrate a smooth curve very well


class Distribution(ABC):
    """A distribution per target, in the data's units. Arrays are (periods, targets), with NaN for no value.

    Attributes:
        center: the mean on the scale of the method's transform.
        spread: the variance on that scale; None if the method states no uncertainty.
    """

    center: Floats
    spread: Floats | None

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """The expected value."""

    @property
    @abstractmethod
    def variance(self) -> Floats:
        """The variance of the error."""

    @abstractmethod
    def quantile(self, level: float) -> Floats:
        """Give the value that is not exceeded with probability `level`."""

    @abstractmethod
    def above(self, value: Floats | float) -> Floats:
        """Give the probability of exceeding a value."""

    def at_scores(self, scores: Floats) -> Floats:
        """Give one period's quantiles at normal scores of shape (any number, targets). It needs a `spread`."""
        raise NotImplementedError

    def difference_variance(self, later: Self, covariance: Floats) -> Floats:
        """Give the variance of `later` less this, from their covariance on the method's scale; NaN if unknown."""
        return np.full(self.center.shape, np.nan)


@dataclass(frozen=True, eq=False)
class Point(Distribution):
    """One value per target, from a method that states no uncertainty."""

    center: Floats
    spread: None = None

    @property
    def mean(self) -> Floats:
        return self.center

    @property
    def variance(self) -> Floats:
        return np.full(self.center.shape, np.nan)

    def quantile(self, level: float) -> Floats:
        return self.center

    def above(self, value: Floats | float) -> Floats:
        return np.where(np.isnan(self.center), np.nan, self.center > value)


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    """A distribution that is normal on the scale of a transform.

    Attributes:
        spread: the variance on that scale; (1, targets) if all periods share it.
        within_cell: for means over cells, the variance of points about their cell's mean.
    """

    center: Floats
    spread: Floats
    transform: Transform
    within_cell: float = 0.0

    @cached_property
    def _on_support(self) -> tuple[Transform, Floats]:
        return over_cells(self.transform, self.within_cell, self.center, self.spread)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        transform, center = self._on_support
        return transform.moments(center, self.spread)

    @property
    def mean(self) -> Floats:
        return self._moments[0]

    @property
    def variance(self) -> Floats:
        return self._moments[1]

    def quantile(self, level: float) -> Floats:
        transform, center = self._on_support
        return transform.inverse(center + special.ndtri(level) * np.sqrt(self.spread))

    def at_scores(self, scores: Floats) -> Floats:
        transform, center = self._on_support
        return transform.inverse(center + scores * np.sqrt(self.spread))

    def above(self, value: Floats | float) -> Floats:
        transform, center = self._on_support
        margin = center - transform.forward(np.atleast_1d(np.asarray(value, float)))
        deviation = np.sqrt(self.spread)
        certain = deviation == 0
        return np.where(certain, margin > 0, special.ndtr(margin / np.where(certain, 1, deviation)))

    def difference_variance(self, later: Self, covariance: Floats) -> Floats:
        return difference_variance(self.transform, self.center, self.spread, later.center, later.spread, covariance)


@dataclass(frozen=True, eq=False)
class Quantiles(Distribution):
    """A distribution of any shape: its quantiles at `SCORES`, joined by straight lines on the scale of a transform.

    Attributes:
        nodes: the quantiles as (scores, periods, targets), never falling with the score. No value lies beyond the outer
            ones.
    """

    nodes: Floats
    transform: Transform

    @property
    def center(self) -> Floats:  # type: ignore[override]
        """The median, on the scale of the transform."""
        return self.nodes[MIDDLE]

    @property
    def spread(self) -> Floats:  # type: ignore[override]
        """The variance of a normal distribution with as wide a 90% band."""
        return ((self.nodes[UPPER] - self.nodes[LOWER]) / (2 * SCORES[UPPER])) ** 2

    @cached_property
    def _in_units(self) -> Floats:
        return self.transform.inverse(self.nodes)

    @cached_property
    def mean(self) -> Floats:
        median = self._in_units[MIDDLE]
        return median + np.tensordot(MASS, self._in_units - median, 1)

    @property
    def variance(self) -> Floats:
        return np.tensordot(MASS, (self._in_units - self.mean) ** 2, 1)

    def quantile(self, level: float) -> Floats:
        place = float(np.interp(special.ndtri(level), SCORES, np.arange(SCORES.size)))
        below = min(int(place), SCORES.size - 2)
        return self.transform.inverse(self.nodes[below] + (place - below) * (self.nodes[below + 1] - self.nodes[below]))

    def at_scores(self, scores: Floats) -> Floats:
        nodes, found = self.nodes[:, 0].T.copy(), np.empty(scores.shape)
        steps, first = np.diff(nodes, append=nodes[:, -1:]), np.arange(0, nodes.size, SCORES.size)
        for rows in strips(*scores.shape):
            place = (scores[rows] / (SCORES[1] - SCORES[0]) + MIDDLE).clip(0, SCORES.size - 1)
            place[np.isnan(place)] = MIDDLE
            below = place.astype(np.int64)
            at = first + below
            found[rows] = self.transform.inverse(nodes.take(at) + (place - below) * steps.take(at))
        return found

    def above(self, value: Floats | float) -> Floats:
        value = self.transform.forward(np.atleast_1d(np.asarray(value, float)))
        reached = np.sum(self.nodes <= value, axis=0)
        below = np.clip(reached - 1, 0, SCORES.size - 2)
        low, high = (np.take_along_axis(self.nodes, index[None], 0)[0] for index in (below, below + 1))
        share = (value - low) / np.where(high > low, high - low, np.inf)
        chance = special.ndtr(-(SCORES[below] + share * (SCORES[1] - SCORES[0])))
        return np.select([np.isnan(low), reached == 0, reached == SCORES.size], [np.nan, 1.0, 0.0], chance)

    def narrowed(self, share: Floats) -> "Quantiles":
        """Keep the mean and a share of the variance: the affine correction for means over cells."""
        values = self.mean + np.sqrt(share) * (self._in_units - self.mean)
        return Quantiles(self.transform.forward(values), self.transform)


@dataclass(frozen=True, eq=False)
class Joined(Distribution):
    """One period's distributions of some of `size` targets each. The other targets have no value."""

    parts: Sequence[tuple[Integers, Distribution]]
    size: int

    def _gathered(self, read: Callable[[Integers, Distribution], Floats | None], rows: int = 1) -> Floats:
        found = np.full((rows, self.size), np.nan)
        for at, part in self.parts:
            found[:, at] = read(at, part)
        return found

    @property
    def center(self) -> Floats:  # type: ignore[override]
        """The center of each target, on its part's own scale."""
        return self._gathered(lambda _, part: part.center)

    @property
    def spread(self) -> Floats | None:  # type: ignore[override]
        return None if any(part.spread is None for _, part in self.parts) else self._gathered(lambda _, one: one.spread)

    @property
    def mean(self) -> Floats:
        return self._gathered(lambda _, part: part.mean)

    @property
    def variance(self) -> Floats:
        return self._gathered(lambda _, part: part.variance)

    def quantile(self, level: float) -> Floats:
        return self._gathered(lambda _, part: part.quantile(level))

    def above(self, value: Floats | float) -> Floats:
        return self._gathered(lambda at, part: part.above(np.broadcast_to(value, (1, self.size))[:, at]))

    def at_scores(self, scores: Floats) -> Floats:
        return self._gathered(lambda at, part: part.at_scores(scores[:, at]), len(scores))

    def difference_variance(self, later: Self, covariance: Floats) -> Floats:
        """Give the variance of the difference part by part. Both distributions must have the same parts."""
        laters = (part for _, part in later.parts)
        return self._gathered(lambda at, part: part.difference_variance(next(laters), covariance[at]))
