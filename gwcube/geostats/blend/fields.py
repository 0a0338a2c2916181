"""Ordinary kriging of one set of values, about their trend with depth."""

from dataclasses import dataclass, replace

import numpy as np

from gwcube.geostats.blend.profile import Profile
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.systems.in_space import closed_form_errors
from gwcube.geostats.systems.joint import JointSystem
from gwcube.geostats.systems.size import NEIGHBORS
from gwcube.geostats.systems.weighted import (
    ALL_FOR_MEAN,
    ALL_FOR_VARIANCE,
    NEIGHBORS_FOR_VARIANCE,
    Kriging,
    constant_term,
)
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT
from gwcube.kernels.places import Places
from gwcube.kernels.system import System


def all_for_mean(periods: int) -> int:
    """Give the most wells that a mean may use all of.

    The periods together may cost two of the largest systems, by the cube of their size.
    """
    return int(np.clip(ALL_FOR_MEAN * (2 / periods) ** (1 / 3), ALL_FOR_VARIANCE, ALL_FOR_MEAN))


@dataclass(frozen=True, eq=False)
class Field:
    """Values to krige.

    Attributes:
        unit: the variogram with a sill of 1. A well's `noise` in the system may be greater than its nugget.
        profile: the trend with depth, which was taken off the values and is put back.
    """

    kriging: Kriging
    unit: Variogram
    profile: Profile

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
        return cls(Kriging(variogram, system, neighbors, None, all_for_mean(periods)), unit, profile)

    @classmethod
    def like(cls, system: JointSystem) -> "Field":
        """Give a solved field whose errors are correlated much as those of a co-kriging system are."""
        wells = system.as_one_analyte()
        return cls.from_wells(system.model.variogram(), wells.places, wells.value, wells.noise, None).solve()

    @property
    def scale(self) -> float:
        """The variogram's sill, by which the system is divided. It may be zero."""
        return self.kriging.variogram.sill

    @property
    def used(self) -> int:
        """How many wells a target's mean draws on."""
        kriging = self.kriging
        return kriging.system.size if kriging.uses_all(kriging.all_for_mean) else kriging.neighbors or NEIGHBORS

    def solve(self) -> "Field":
        """Factor the system of all wells, if the mean uses them all."""
        return replace(self, kriging=self.kriging.of_columns(self.kriging.system.columns[:, 1:].T))

    def at(self, places: Places, support: Floats = POINT) -> tuple[Floats, Floats]:
        """Give the mean and variance at places, or of the mean over a support around them."""
        (mean,), variance, _ = self.kriging.at(places, support)
        return mean + self.profile.at(places.z), variance

    def error_system(self) -> ErrorSystem:
        """Give the error system, with as many wells as the variance uses."""
        kriging, neighbors = self.kriging, self.kriging.neighbors or NEIGHBORS_FOR_VARIANCE
        factored = kriging.factored if kriging.uses_all(ALL_FOR_VARIANCE) else None
        return ErrorSystem(self.unit, kriging.system, constant_term, factored, neighbors, unit=self.scale)

    def left_out(self, wells: Integers) -> tuple[Floats, Floats]:
        """Give the mean and variance at some wells, each from all others."""
        kriging, system = self.kriging, self.kriging.system
        profile = self.profile.at(system.wells.take(wells).z)
        if not kriging.uses_all(ALL_FOR_VARIANCE):
            solution = kriging.locally(system, system.wells.take(wells), kriging.neighbors or NEIGHBORS, skip=wells)
            return solution.estimates[0] + profile, self.scale * np.maximum(1 - solution.reduction, 0)
        error, variance, _ = closed_form_errors(kriging.factored, None)
        variance = np.maximum(variance - system.noise + self.unit.nugget, 0)
        return (system.columns[:, 1] - error[0])[wells] + profile, self.scale * variance[wells]
