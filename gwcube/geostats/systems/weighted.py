"""Kriging any number of columns with one set of weights, at a cost that suits the size of the network."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Targets
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.systems.in_space import closed_form_errors, mean_covariance, subsystem
from gwcube.geostats.systems.size import NEIGHBORS
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT
from gwcube.kernels.global_kriging import (
    Factored,
    Projection,
    factor,
    grid_projection,
    krige_globally,
    projection,
    well_covariances,
    with_trend,
)
from gwcube.kernels.local_kriging import krige_locally
from gwcube.kernels.nearest import WellIndex
from gwcube.kernels.places import Places
from gwcube.kernels.system import KrigingResult, System

# A map from the nearest wells has a small step wherever one of them changes. So the mean uses all wells as long as
# that can be afforded, which is longer than for the variance.
ALL_FOR_VARIANCE, ALL_FOR_MEAN, NEIGHBORS_FOR_VARIANCE = 600, 4000, 24
_COLUMNS_AT_ONCE = 16  # from the nearest wells, whose cost grows with the square of the columns


class Kriged(NamedTuple):
    """Some columns as (columns, places); the variance of a new well, or of a cell's mean; and the wells used."""

    columns: Floats
    variance: Floats
    used: Floats

    def first(self, count: int) -> "Kriged":
        """Keep the first places."""
        return Kriged(*(own[..., :count] for own in self))


def constant_term(targets: Targets) -> Floats:
    return np.ones((1, targets.x.size))


@dataclass(frozen=True, eq=False)
class Kriging:
    """Ordinary kriging from wells that each have a noise of their own. The system is scaled to a sill of 1.

    Attributes:
        neighbors: the number of neighbors that the user gave, as with `radius`.
        all_for_mean: the number of wells up to which the mean uses all.
    """

    variogram: Variogram
    system: System
    neighbors: int | None
    radius: float | None
    all_for_mean: int
    projected: Projection | None = None

    @classmethod
    def from_wells(
        cls, variogram: Variogram, wells: Places, noise: Floats, neighbors: int | None, radius: float | None
    ) -> "Kriging":
        """Set up without any values."""
        model = variogram.scaled(1 / variogram.sill).packed(1.0)
        system = System(model, wells.copy(), noise / variogram.sill, np.ones((noise.size, 1)), 1)
        return cls(variogram, system, neighbors, radius, ALL_FOR_MEAN)

    def uses_all(self, affordable: int) -> bool:
        """Say whether each target uses all wells: up to the user's `neighbors`, or else to the `affordable` number."""
        return self.radius is None and self.system.size <= (self.neighbors or affordable)

    def _count(self, usual: int) -> int:
        return self.neighbors or (usual if self.radius is None else self.system.size)

    @cached_property
    def factored(self) -> Factored:
        return factor(self.system, well_covariances(self.system))

    @cached_property
    def _index(self) -> WellIndex:
        return WellIndex(self.system.wells)

    def _system_of(self, columns: Floats) -> System:
        return self.system._replace(columns=np.column_stack([self.system.columns[:, 0], columns.T]))

    def of_columns(self, columns: Floats) -> "Kriging":
        """Make it ready to krige some columns, given as (columns, wells)."""
        system = self._system_of(columns)
        if not self.uses_all(self.all_for_mean):
            return replace(self, system=system)
        factored = with_trend(system, self.factored.whiten)
        ready = grid_projection(factored) if self.uses_all(ALL_FOR_VARIANCE) else projection(factored, variance=False)
        return replace(self, system=system, projected=ready)

    def locally(
        self, system: System, places: Places, count: int, support: Floats = POINT, skip: Integers | None = None
    ) -> KrigingResult:
        """Krige from the nearest `count` wells. `skip` names a well that each place must do without."""
        if skip is None and (near := self._index.around(places, count)) is not None:
            system = subsystem(system, near)
        trend, values = system.columns[:, :1], system.columns[:, 1:]
        parts = [
            krige_locally(
                system._replace(columns=np.hstack([trend, some])),
                places,
                np.ones((1, places.x.size)),
                count,
                self.radius or math.inf,
                support,
                skip,
            )
            for some in np.array_split(values, math.ceil(values.shape[1] / _COLUMNS_AT_ONCE), axis=1)
        ]
        return parts[0]._replace(estimates=np.vstack([part.estimates for part in parts]))

    def at(self, places: Places, support: Floats = POINT, variance: bool = True) -> Kriged:
        """Krige its columns at places, or over a support around them."""
        if self.projected is None:
            solution = self.locally(self.system, places, self._count(NEIGHBORS), support)
        else:
            from_all = variance and self.projected.panels.size > 0
            solution = krige_globally(self.projected, places, np.ones((1, places.x.size)), support, from_all)
            if variance and not from_all:
                bare = self.system._replace(columns=self.system.columns[:, :2])
                nearest = self.locally(bare, places, NEIGHBORS_FOR_VARIANCE, support)
                solution = solution._replace(reduction=nearest.reduction)
        own = 1.0 if support is POINT else mean_covariance(self.system.model, support)
        return Kriged(solution.estimates, self.variogram.sill * np.maximum(own - solution.reduction, 0), solution.used)

    def left_out(self, columns: Floats) -> Kriged:
        """Krige some columns at each well from all the others. It is NaN where there are none."""
        system, sill = self._system_of(columns), self.variogram.sill
        if not self.uses_all(ALL_FOR_VARIANCE):
            found = self.locally(system, system.wells, self._count(NEIGHBORS_FOR_VARIANCE), skip=np.arange(system.size))
            return Kriged(found.estimates, sill * np.maximum(1 - found.reduction, 0), found.used)
        errors, variance, used = closed_form_errors(with_trend(system, self.factored.whiten), None)
        return Kriged(columns - errors, sill * np.maximum(variance - system.noise, 0) + self.variogram.nugget, used)

    def error_system(self) -> ErrorSystem:
        """Give the system whose errors realizations have. It uses as many wells as the variance does."""
        variogram, factored = self.variogram, self.factored if self.uses_all(ALL_FOR_VARIANCE) else None
        count = self._count(NEIGHBORS_FOR_VARIANCE if self.uses_all(self.all_for_mean) else NEIGHBORS)
        unit = variogram.scaled(1 / variogram.sill)
        return ErrorSystem(unit, self.system, constant_term, factored, count, self.radius, variogram.sill)
