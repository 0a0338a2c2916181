"""Ordinary kriging of one set of values, at a cost that suits the size of the network."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gwcube.geostats.blend.profile import Profile
from gwcube.geostats.data import Targets
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.systems.in_space import closed_form_errors, mean_covariance, subsystem
from gwcube.geostats.systems.joint import JointSystem
from gwcube.geostats.systems.size import NEIGHBORS
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT
from gwcube.kernels.global_kriging import (
    Projection,
    factor,
    grid_projection,
    krige_globally,
    projection,
    well_covariances,
)
from gwcube.kernels.local_kriging import krige_locally
from gwcube.kernels.nearest import WellIndex
from gwcube.kernels.places import Places
from gwcube.kernels.system import KrigingResult, System

# A map from the nearest wells has a small step wherever one of them changes. So the mean uses all wells as long as
# that can be afforded, which is longer than for the variance.
ALL_FOR_VARIANCE, ALL_FOR_MEAN = 600, 4000
_NEIGHBORS_FOR_VARIANCE = 24


def all_for_mean(periods: int) -> int:
    """Give the most wells that a mean may use all of.

    The periods together may cost two of the largest systems, by the cube of their size.
    """
    return int(np.clip(ALL_FOR_MEAN * (2 / periods) ** (1 / 3), ALL_FOR_VARIANCE, ALL_FOR_MEAN))


def _constant(targets: Targets) -> Floats:
    return np.ones((1, targets.x.size))


@dataclass(frozen=True, eq=False)
class Field:
    """Values to krige.

    Attributes:
        unit: the variogram with a sill of 1. A well's `noise` in the system may be greater than its nugget.
        scale: the variograms' sill, by which the system is divided. It may be zero.
        neighbors: the number of neighbors that the user gave.
        all_for_mean: the number of wells up to which the mean uses all.
        profile: the trend with depth, which was taken off the values and is put back.
        solved: the system of all wells, once `solve` has made it.
    """

    system: System
    unit: Variogram
    scale: float
    neighbors: int | None
    all_for_mean: int
    profile: Profile
    solved: Projection | None = None

    @classmethod
    def from_wells(
        cls,
        variogram: Variogram,
        wells: Places,
        values: Floats,
        extra_noise: Floats,
        neighbors: int | None,
        periods: int = 1,
    ) -> "Field":
        """Set up one of so many `periods`. `extra_noise` is each value's variance beyond the nugget."""
        sill = variogram.sill
        unit = variogram.scaled(1 / sill) if sill > 0 else Variogram((), 1.0)
        noise = max(unit.nugget, 1e-8) + extra_noise / (sill or 1)
        profile = Profile.fitted(wells.z, values)
        values = values - profile.at(wells.z)
        system = System(unit.packed(1.0), wells.copy(), noise, np.column_stack([np.ones(values.size), values]), 1)
        return cls(system, unit, sill, neighbors, all_for_mean(periods), profile)

    @classmethod
    def like(cls, system: JointSystem) -> "Field":
        """Give a solved field whose errors are correlated much as those of a co-kriging system are."""
        wells = system.as_one_analyte()
        return cls.from_wells(system.model.variogram(), wells.places, wells.value, wells.noise, None).solve()

    def _uses_all(self, affordable: int) -> bool:
        return self.system.size <= (self.neighbors or affordable)

    @property
    def used(self) -> int:
        """How many wells a target's mean draws on."""
        return self.system.size if self._uses_all(self.all_for_mean) else self.neighbors or NEIGHBORS

    def solve(self) -> "Field":
        """Factor the system of all wells, if the mean uses them all."""
        if not self._uses_all(self.all_for_mean):
            return self
        factored = factor(self.system, well_covariances(self.system))
        if self._uses_all(ALL_FOR_VARIANCE):
            return replace(self, solved=grid_projection(factored))
        return replace(self, solved=projection(factored, variance=False))

    @cached_property
    def _index(self) -> WellIndex:
        return WellIndex(self.system.wells)

    def _locally(self, places: Places, neighbors: int, support: Floats, skip: Integers | None = None) -> KrigingResult:
        near = self._index.around(places, neighbors) if skip is None else None
        system = self.system if near is None else subsystem(self.system, near)
        return krige_locally(system, places, np.ones((1, places.x.size)), neighbors, math.inf, support, skip)

    def at(self, places: Places, support: Floats = POINT) -> tuple[Floats, Floats]:
        """Give the mean and variance at places, or of the mean over a support around them."""
        if self.solved is None:
            solution = self._locally(places, self.neighbors or NEIGHBORS, support)
        else:
            constant = np.ones((1, places.x.size))
            solution = krige_globally(self.solved, places, constant, support, self.solved.panels.size > 0)
            if self.solved.panels.size == 0:
                solution = solution._replace(
                    reduction=self._locally(places, _NEIGHBORS_FOR_VARIANCE, support).reduction
                )
        own = 1.0 if support is POINT else mean_covariance(self.system.model, support)
        return solution.estimates[0] + self.profile.at(places.z), self.scale * np.maximum(own - solution.reduction, 0)

    def error_system(self) -> ErrorSystem:
        """Give the error system, with as many wells as the variance uses."""
        system = self.system
        factored = factor(system, well_covariances(system)) if self._uses_all(ALL_FOR_VARIANCE) else None
        neighbors = self.neighbors or _NEIGHBORS_FOR_VARIANCE
        return ErrorSystem(self.unit, system, _constant, factored, neighbors, unit=self.scale)

    def left_out(self, wells: Integers) -> tuple[Floats, Floats]:
        """Give the mean and variance at some wells, each from all others."""
        system, profile = self.system, self.profile.at(self.system.wells.take(wells).z)
        if not self._uses_all(ALL_FOR_VARIANCE):
            solution = self._locally(system.wells.take(wells), self.neighbors or NEIGHBORS, POINT, wells)
            return solution.estimates[0] + profile, self.scale * np.maximum(1 - solution.reduction, 0)
        error, variance, _ = closed_form_errors(factor(system, well_covariances(system)), None)
        variance = np.maximum(variance - system.noise + self.unit.nugget, 0)
        return (system.columns[:, 1] - error[0])[wells] + profile, self.scale * variance[wells]
