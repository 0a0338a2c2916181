"""The wells around a place, with weights that change smoothly from place to place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from gwcube.geostats.spacing import spacing
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels import nearest
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import Places

_WELLS, _CLOSEST = 16, 3
WELLS_AT_ONCE = 50_000


def in_batches(count: int) -> list[slice]:
    """Cut so many wells into batches."""
    return [slice(start, min(start + WELLS_AT_ONCE, count)) for start in range(0, count, WELLS_AT_ONCE)]


@dataclass(frozen=True, eq=False)
class Nearby:
    """The nearest wells of some places. Arrays are (places, nearest wells).

    Attributes:
        edge: the distance to the first well that is not among them, as (places, 1). Weights end there, so a well enters
            and leaves without a step.
        count: the number of wells in the network.
        gap: the width of a wide gap between its wells.
    """

    wells: Integers
    distance: Floats
    edge: Floats
    count: int
    gap: float

    @cached_property
    def _columns(self) -> tuple[Integers | slice, Integers, int]:
        """The wells that a matrix has columns for, the column of each of `wells`, and their number."""
        if self.count <= nearest.MANY_WELLS:
            return slice(None), self.wells.reshape(-1), self.count
        is_used = np.zeros(self.count, bool)
        is_used[self.wells] = True
        used, column = np.flatnonzero(is_used), np.empty(self.count, np.int64)
        column[used] = np.arange(used.size)
        return used, column[self.wells].reshape(-1), used.size

    def used(self, of_wells: Floats) -> Floats:
        """Pick, from an array over all wells, the part that a `matrix` multiplies. In a large network it is small."""
        return of_wells[..., self._columns[0]]

    def matrix(self, weights: Floats) -> sparse.csr_array:
        """Give weights as (places, wells), to multiply the `used` values with."""
        starts, (_, column, count) = np.arange(len(weights) + 1) * weights.shape[1], self._columns
        return sparse.csr_array((weights.reshape(-1), column, starts), (len(weights), count))

    @cached_property
    def _squared_reach(self) -> Floats:
        return np.mean(self.distance[:, :_CLOSEST] ** 2, axis=1, keepdims=True) + 1e-12

    @cached_property
    def _kernel(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The weights and their squares. Their reach is that of the closest wells, so a handful count anywhere."""
        inside, at_edge = (1 / (1 + distance**2 / self._squared_reach) for distance in (self.distance, self.edge))
        weights = inside**3 - at_edge**3 + 1e-9
        return self.matrix(weights), self.matrix(weights**2)

    def average(
        self, reliability: Floats, columns: Sequence[Floats], of_network: Sequence[Floats]
    ) -> tuple[Floats, list[Floats]]:
        """Give how many equal wells the weights amount to, and the weighted mean of each column.

        `reliability` multiplies a well's weight. It and the columns are `used`, as (wells) or (periods, wells). Beyond
        the network the means fade to those `of_network`, or each well at its rim would cast a streak outward.
        """
        weights, squares = self._kernel
        total = (weights @ reliability.T).T
        inside = 1 / (1 + (self._squared_reach[:, 0] / self.gap**2) ** 2)
        means = [
            inside * (weights @ (reliability * column).T).T / total + (1 - inside) * mean
            for column, mean in zip(columns, of_network, strict=True)
        ]
        return inside * total**2 / (squares @ reliability.T**2).T + (1 - inside) * self.distance.shape[1], means


class Neighborhoods:
    """A search for the wells near places. Distance is stretched to follow a variogram's anisotropy."""

    def __init__(self, wells: Places, variogram: Variogram) -> None:
        longest = variogram.longest
        self._axes = np.eye(2) if longest is None else longest.axes * np.sqrt(longest.ratio)
        self._vertical = 1.0 if longest is None else np.sqrt(longest.ratio)
        self._origin = wells.points[0]
        self.points = self._stretched(wells)
        self._tree = KDTree(self.points)
        self.spacing = spacing(self.points)
        # A cluster may hold most of the wells, but it has little of the area.
        of_half_the_area = np.quantile(self.spacing, 0.5, weights=self.spacing**2, method="inverted_cdf")
        self.gap = 2 * float(max(np.quantile(self.spacing, 0.9), of_half_the_area))

    def _stretched(self, places: Places) -> Floats:
        return Places.from_points(places.points - self._origin).turned(self._axes, self._vertical).points

    def _nearby(self, distance: Floats, wells: Integers) -> Nearby:
        edge = distance[:, _WELLS:] if distance.shape[1] > _WELLS else np.full((len(wells), 1), np.inf)
        return Nearby(wells[:, :_WELLS], distance[:, :_WELLS], edge, self._tree.n, self.gap)

    def around(self, places: Places) -> Nearby:
        ranks = np.arange(min(_WELLS + 1, self._tree.n)) + 1
        return self._nearby(*self._tree.query(self._stretched(places), ranks))

    def around_wells(self) -> Iterator[tuple[slice, Nearby]]:
        """Find the nearest others of each well, some wells at a time. There must be two wells."""
        for some in in_batches(self._tree.n):
            distance, wells = self._tree.query(self.points[some], np.arange(min(_WELLS + 2, self._tree.n)) + 1)
            others = np.argsort(wells == np.arange(some.start, some.stop)[:, None], axis=1, kind="stable")[:, :-1]
            yield some, self._nearby(np.take_along_axis(distance, others, 1), np.take_along_axis(wells, others, 1))
