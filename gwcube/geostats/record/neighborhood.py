"""The wells around a place: their local part of the map, and averages over them.

Distances are stretched as in the variogram, so both follow its anisotropy.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.data import Mask
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats, Integers, strips
from gwcube.kernels.places import Places
from gwcube.kernels.well_pulls import pulled_sums, pulls

REACH_WELLS = 6  # a well's local part reaches as far as so many nearest wells lie on average
HALF_WAY = 0.1  # the share of that reach at which half of the local part is left
AVERAGED_WELLS, CLOSEST_WELLS = 16, 3  # in an average; and those whose distance sets its width
NETWORK_WELLS = 2.0  # the whole network counts as so many wells in an average
_LEAST_REACH = 0.05  # of the median reach, for wells of a large nest


@dataclass(frozen=True, eq=False)
class Neighborhood:
    """A network's wells, stretched so that its variogram is isotropic; and any controls among them."""

    wells: Places
    variogram: Variogram
    controls: Places | None = None

    def _stretched(self, places: Places) -> Floats:
        longest = self.variogram.longest
        assert longest is not None
        moved, keeping_area = Places.from_points(places.points - self.wells.take([0]).points), np.sqrt(longest.ratio)
        return moved.turned(longest.axes * keeping_area, keeping_area).points

    @cached_property
    def _points(self) -> Floats:
        return self._stretched(self.wells)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._points, balanced_tree=False)

    def _others(self, some: slice, count: int) -> tuple[Floats, Integers]:
        """Give the distances from some wells to their nearest others, and which those are."""
        distance, wells = self._tree.query(self._points[some], np.arange(min(count + 1, self._tree.n)) + 1)
        itself_last = np.argsort(wells == np.arange(self._tree.n)[some, None], axis=1, kind="stable")[:, :-1]
        return np.take_along_axis(distance, itself_last, 1), np.take_along_axis(wells, itself_last, 1)

    @cached_property
    def reach(self) -> Floats:
        """How far each well's local part goes."""
        if self._tree.n == 1:
            return np.ones(1)
        reach = np.concatenate([self._others(some, REACH_WELLS)[0].mean(axis=1) for some in self._batches])
        return np.asarray(np.hypot(reach, _LEAST_REACH * np.median(reach) or 1e-3 * reach.max() or 1.0))

    @property
    def _batches(self) -> list[slice]:
        return list(strips(self._tree.n, AVERAGED_WELLS, 2**20))

    def _reaching(self, targets: Floats) -> Integers:
        """Find the wells that reach into the box around some targets."""
        near = np.arange(self.reach.size)
        for axis in range(2):
            along, reach = self._points[near, axis], self.reach[near]
            low, high = targets[:, axis].min(initial=np.inf), targets[:, axis].max(initial=-np.inf)
            near = near[(along + reach > low) & (along - reach < high)]
        return near

    def pull_of_successors(self, present: Mask) -> Floats:
        """Sum the pulls on each well of those that are read in a period, and were never read together with it.

        Arrays are (periods, wells). Only a well's nearest others lie within its reach.
        """
        total = np.zeros(present.shape)
        for some in self._batches:
            distances, wells = self._others(some, REACH_WELLS)
            for pull, others in zip(pulls(distances / self.reach[some, None]).T, wells.T, strict=True):
                total[:, some] += pull * present[:, others] * ~(present[:, some] & present[:, others]).any(axis=0)
        return total

    def local_part(self, places: Places, offsets: Floats, reliability: Floats) -> tuple[Floats, Floats]:
        """Carry the wells' offsets, given as (kinds, periods, wells), to places.

        Where several wells reach, each counts by its `reliability`, which is (periods, wells).

        Returns:
            The share of wells and controls in each place, which is 1 at one and 0 beyond their reach; and the
            offsets there, as (kinds, periods, places).
        """
        targets = self._stretched(places)
        near = self._reaching(targets)
        weighted_offsets = (offsets[..., near] * reliability[:, near]).reshape(
            len(offsets) * len(reliability), near.size
        )
        columns = np.vstack([np.ones(near.size), reliability[:, near], weighted_offsets])
        sums = pulled_sums(self._points[near], self.reach[near], columns, targets)
        pull, weighted_pull, pulled_offsets = np.split(sums, [1, 1 + len(reliability)])
        of_surroundings = (1 / HALF_WAY - 1) ** 2  # a well's own pull at that distance
        whole = pull[0] + self._pull_of_controls(targets) + of_surroundings
        carried = pulled_offsets.reshape(len(offsets), *weighted_pull.shape) * (
            pull[0] / whole / (weighted_pull + 1e-300)
        )
        return 1 - of_surroundings / whole, carried

    def _pull_of_controls(self, targets: Floats) -> Floats | float:
        """Sum the controls' pulls. They have no offsets, so a well beside one cannot draw the map off it."""
        if self.controls is None or not (count := self.controls.x.size):
            return 0.0
        reach = np.full(count, np.median(self.reach))
        return np.asarray(pulled_sums(self._stretched(self.controls), reach, np.ones((1, count)), targets)[0])

    def averages(self, values: Floats, of_network: float) -> tuple[Floats, Floats]:
        """Average some values around each well, without it and with it. Few wells are drawn toward the network's.

        A weight is (1 + d^2 / h^2)^-2, less that of the first well that is left out, so that a well enters smoothly.
        """
        without, with_own = np.full((2, values.size), of_network)
        for some in self._batches if values.size > 1 else ():
            distance, wells = self._others(some, AVERAGED_WELLS + 1)
            width = (
                np.mean(distance[:, :CLOSEST_WELLS] ** 2, axis=1, keepdims=True) + (self.reach[some, None] / 100) ** 2
            )
            weights = (1 + distance**2 / width) ** -2.0
            first_left_out = weights[:, [AVERAGED_WELLS]] if weights.shape[1] > AVERAGED_WELLS else 0.0
            weights = weights - first_left_out + 1e-12
            weights *= weights.sum(axis=1, keepdims=True) / np.sum(weights**2, axis=1, keepdims=True)  # as whole wells
            total = np.sum(weights * values[wells], axis=1) + NETWORK_WELLS * of_network
            count = weights.sum(axis=1) + NETWORK_WELLS
            without[some], with_own[some] = total / count, (total + values[some]) / (count + 1)
        return without, with_own


def usual_reach(wells: Places) -> float:
    """Give the wells' median reach under an isotropic variogram."""
    return float(np.median(Neighborhood(wells, Variogram((Structure("exponential", 1.0, 1.0),))).reach))
