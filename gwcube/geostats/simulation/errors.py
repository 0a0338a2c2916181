"""Random kriging errors: a random field, less what kriging makes of that field's values at the wells.

They have exactly the covariance of the true errors, whatever the trend or the neighborhood.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Targets
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import covariances
from gwcube.kernels.global_kriging import Factored
from gwcube.kernels.local_kriging import krige_locally
from gwcube.kernels.system import IN_SPACE, InTime, System

_STRIP = 200_000  # covariances at once, so that they stay in the cache
_LOCAL_FIELDS = 50  # kriged together; the cost grows with their square


class CovarianceInTime(NamedTuple):
    """A field's covariance between periods: its variogram's covariance times `scale`, plus `offset`.

    Attributes:
        noise: the variance that each single value has on top.
    """

    scale: Floats
    offset: Floats
    noise: float = 0.0


class Smoother(NamedTuple):
    """The means to krige some fields: their values in a system's rows, or the dual weights made of those."""

    values: Floats | None
    weights: Floats | None = None  # (wells + terms, fields), on a target's covariances and its trend terms


@dataclass(frozen=True, eq=False)
class ErrorSystem:
    """The kriging system whose errors a predictor's are like.

    Attributes:
        unit: the variance on the method's own scale that 1 of the variogram stands for.
        terms: the system's trend terms at some targets.
        factored: the factored system, if all targets use all wells.
        over_time: the covariance in time, which like `time` is for a system over several periods.
    """

    variogram: Variogram
    system: System
    terms: Callable[[Targets], Floats]
    factored: Factored | None
    neighbors: int | None = None
    radius: float | None = None
    unit: float = 1.0
    time: InTime = IN_SPACE
    over_time: CovarianceInTime | None = None

    @cached_property
    def well_of_rows(self) -> Integers:
        """Each row's well in the system."""
        wells = np.arange(self.system.size)
        return wells if self.over_time is None else np.repeat(wells, np.diff(self.time.first_row))

    @property
    def own_variance(self) -> Floats:
        """The variance of each row beyond the field's nugget: noise, and the variance of an imputed value."""
        return self.system.noise if self.over_time else np.maximum(self.system.noise - self.variogram.nugget, 0)

    def smoother(self, values: Floats) -> Smoother:
        """Prepare to krige fields with some values z, given as (rows, fields).

        With the rows' covariances C and trend terms F, kriging gives c'w + f'b at a target with the covariances c and
        the terms f: b = (F' C^-1 F)^-1 F' C^-1 z, and w = C^-1 (z - F b).
        """
        if self.factored is None:
            return Smoother(values)
        whiten, basis = self.factored.whiten, self.factored.columns[: self.system.terms]
        whitened = whiten @ values
        projected = basis @ whitened
        weights = whiten.T @ (whitened - basis.T @ projected)
        of_trend = self.factored.whiten_trend.T @ projected
        if self.over_time is not None:  # a target's covariance to a row is its well's times a scale, plus an offset
            scale, offset = (to_target[self.time.period] for to_target in (self.time.scale[-1], self.time.offset[-1]))
            of_trend[0] += offset @ weights
            weights = np.add.reduceat(weights * scale[:, None], self.time.first_row[:-1])  # summed over a well's rows
        return Smoother(None, np.vstack([weights, of_trend]))

    def _locally(self, values: Floats, targets: Targets) -> Floats:
        columns = np.column_stack([self.system.columns[:, : self.system.terms], values])
        neighbors, radius = self.neighbors or self.system.size, self.radius or math.inf
        system = self.system._replace(columns=columns)
        return krige_locally(system, targets.places, self.terms(targets), neighbors, radius, time=self.time).estimates

    def kriged(self, smoother: Smoother, targets: Targets) -> Floats:
        """Krige the smoother's fields at the targets, as (fields, targets)."""
        if smoother.values is not None:
            groups = np.array_split(smoother.values, math.ceil(smoother.values.shape[1] / _LOCAL_FIELDS), axis=1)
            return np.vstack([self._locally(values, targets) for values in groups])
        assert smoother.weights is not None
        system, step = self.system, max(_STRIP // self.system.size, 256)
        of_wells, of_trend = np.vsplit(smoother.weights, [system.size])
        found = of_trend.T @ self.terms(targets)
        for start in range(0, targets.x.size, step):
            strip = slice(start, start + step)
            found[:, strip] += of_wells.T @ covariances(system.model, system.wells, targets.places.take(strip))
        return found
