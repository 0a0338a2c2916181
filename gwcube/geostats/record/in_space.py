"""How the wells' lasting levels vary in space: their variogram, and how much each well counts in it.

A level is a mean, plus a rough and a smooth field, plus the well's own offset. That offset has heavy tails, so one
well far from all its neighbors has little say in the map between them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcube.geostats.record import estimation
from gwcube.geostats.record.completion import Completed
from gwcube.geostats.record.estimation import NUDGE, Evidence, Prior
from gwcube.geostats.record.readings import Readings
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import covariances
from gwcube.kernels.places import Places

OFFSET_FREEDOM = 8.0  # of Student's t
# The priors' medians: as shares of the values' variance, and of the network's width.
PRIOR_SHARES = {"rough": 0.37, "smooth": 0.3, "nugget": 0.05}
PRIOR_RANGES = {"rough_range": 0.2, "smooth_range": 0.1}
FIELD_SPREAD, NUGGET_SPREAD, RANGE_SPREAD, ANISOTROPY_SPREAD = 1.4, 1.0, 1.1, 0.45  # the priors' deviations
# A field's size is its semivariance at this share of the width. The wells show that, even where they show no sill.
SIZE_AT = 0.3

FIT_STEPS, SWEEPS = 12, 8  # the first step of the fit only sweeps
_ANISOTROPY = ("north_south", "northeast")
_FREE_LEVEL = 100  # the variance of a mean that is left free, over that of the values
_LEAST_NUGGET = 1e-7  # of the sill, so that wells at one position leave a solvable system
_BLOCK_WELLS, _FITTED_BLOCKS, _SWEPT_WELLS = 256, 16, 128  # these bound the cost


class VariogramConstraints(NamedTuple):
    """The constraints that the user puts on a variogram.

    Attributes:
        least_range: the shortest range. If it is not zero, there is only the smooth field.
    """

    anisotropic: bool = True
    least_range: float = 0.0


class LastingLevels(NamedTuple):
    """The wells' lasting levels. That of a well with nothing but bounds is a bound itself.

    Attributes:
        variance: the error variance of each level.
        departures: the departures from the levels, as (periods, wells).
    """

    readings: Readings
    variance: Floats
    departures: Floats

    @classmethod
    def from_table(cls, readings: Readings, table: Completed, is_nondetect: bool) -> "LastingLevels":
        """Take the levels from a completed table.

        A well that never detected anything may lie any distance beyond the edge of a plume. So its level has no lower
        end, as in a tobit model, if the bounds are non-detects.
        """
        measured = (readings.present & ~readings.is_bound).any(axis=0)
        high = np.nanmin(readings.high - table.departure, axis=0)
        low = np.nanmax(readings.low - table.departure, axis=0)
        if is_nondetect:
            low = np.where(np.nanmax(readings.high, axis=0) < np.inf, -np.inf, low)
        is_bound = ~measured & (low < high)
        guess = np.where(is_bound, np.nanmedian(readings.value, axis=0).clip(low, high), table.level)
        levels = Readings.between(np.where(is_bound, low, guess), np.where(is_bound, high, guess), guess)
        variance = np.where(is_bound, 0, table.level_variance)
        return cls(levels, variance, table.departure[readings.present.any(axis=1)])

    def take(self, wells: Integers) -> "LastingLevels":
        return LastingLevels(self.readings.take(wells), self.variance[wells], self.departures[:, wells])

    @property
    def spatial_variance(self) -> float:
        """The variance between the wells, in a usual period."""
        return float(self.readings.value.var() + self.departures.var(axis=1).mean())

    def noise(self, nugget: float) -> Floats:
        """Give each well's variance about the fields."""
        return nugget * self.readings.noise_factor + self.readings.imputation_variance + self.variance


@dataclass(frozen=True, eq=False)
class _SpaceBlock:
    """Neighboring wells under a variogram."""

    places: Places
    levels: LastingLevels
    variogram: Variogram

    @classmethod
    def from_wells(cls, places: Places, levels: LastingLevels, variogram: Variogram, wells: Integers) -> "_SpaceBlock":
        own = levels.take(wells)
        return cls(
            places.take(wells), own._replace(readings=own.readings.with_imputation_variance(variogram.sill)), variogram
        )

    def _covariances(self, variogram: Variogram) -> Floats:
        return covariances(variogram.packed(1.0), self.places, self.places) + np.diag(
            self.levels.noise(variogram.nugget)
        )

    @cached_property
    def covariances(self) -> Floats:
        return self._covariances(self.variogram)

    @cached_property
    def precision(self) -> Floats:
        """The inverse covariance, with a weak prior on the mean that keeps it finite where all levels are bounds."""
        return estimation.inverse(self.covariances + _FREE_LEVEL * (self.variogram.sill + self.levels.variance.mean()))

    @property
    def _center(self) -> float:
        """The center of the prior on the mean.

        It is made from the bounds, since imputed values would carry it along.
        """
        readings = self.levels.readings
        return float(np.where(np.isinf(readings.high), readings.low, readings.high).mean())

    def weights(self, values: Floats) -> Floats:
        return values @ self.precision

    def swept(self) -> LastingLevels:
        readings, variance = self.levels.readings, 1 / self.precision.diagonal()
        residual, nugget = self.weights(readings.value - self._center) * variance, self.variogram.nugget
        refined = readings.refined(residual, variance, np.full(variance.size, nugget), OFFSET_FREEDOM)
        return self.levels._replace(readings=refined)

    def evidence(self, nudged: list[Variogram]) -> Evidence:
        """Give the gradient and the information.

        All periods together count as one map, since they are the same wells.
        """
        departures = self.levels.departures - self.levels.departures.mean(axis=1, keepdims=True)
        compact = np.linalg.qr(departures / np.sqrt(len(departures)), "r")  # the same sums of squares, in few rows
        weights = self.weights(np.vstack([self.levels.readings.value - self._center, compact]))
        by_covariance, gradient, effects = weights.T @ weights - self.precision, [], []
        for variogram in nudged:
            derivative = (self._covariances(variogram) - self.covariances) / NUDGE
            gradient.append(np.vdot(by_covariance, derivative) / 2)
            effects.append(weights @ derivative)
        stacked = np.array(effects)
        return Evidence(np.array(gradient), np.tensordot(stacked, self.weights(stacked), ([1, 2], [1, 2])) / 2)


def variogram_of(parameters: Mapping[str, float], width: float, least_range: float) -> Variogram:
    """Make the variogram that some fitted parameters stand for.

    The anisotropy is a vector: its length is the logarithm of the axes' ratio, and its angle twice the long axis's.
    """
    anisotropy = complex(*(parameters.get(name, 0) for name in _ANISOTROPY))
    angle, ratio = float(np.degrees(np.angle(anisotropy)) / 2 % 180), float(np.exp(-abs(anisotropy)))
    structures = []
    for name, family, kappa in (("rough", "exponential", 0.5), ("smooth", "matern", 1.5)):
        if name in parameters:
            curve = Structure(family, 1.0, float(np.hypot(np.exp(parameters[f"{name}_range"]), least_range)), kappa)
            sill = float(np.exp(parameters[name]) / curve.semivariance(np.array(SIZE_AT * width), np.array(0.0)))
            structures.append(replace(curve, psill=sill, range=curve.range / ratio**0.5, angle=angle, ratio=ratio))
    least = _LEAST_NUGGET * sum(part.psill for part in structures)
    return Variogram(tuple(structures), float(np.exp(parameters["nugget"])) + least)


def space_priors(variance: float, width: float, constraints: VariogramConstraints) -> dict[str, Prior]:
    """Scale the priors to the data, so that no unit matters. All but the anisotropy's are those of logarithms."""
    priors = {
        name: Prior(np.log(share * variance), NUGGET_SPREAD if name == "nugget" else FIELD_SPREAD)
        for name, share in PRIOR_SHARES.items()
    }
    priors |= {name: Prior(np.log(share * width), RANGE_SPREAD) for name, share in PRIOR_RANGES.items()}
    if constraints.anisotropic:
        priors |= dict.fromkeys(_ANISOTROPY, Prior(0.0, ANISOTROPY_SPREAD))
    return {name: prior for name, prior in priors.items() if not (constraints.least_range and name.startswith("rough"))}


def _fitted_blocks(places: Places) -> list[Integers]:
    return estimation.some_of(estimation.blocks_of(places.x, places.y, _BLOCK_WELLS), _FITTED_BLOCKS)


def fit_in_space(
    places: Places, levels: LastingLevels, least_variance: float, constraints: VariogramConstraints
) -> Variogram:
    """Fit the variogram to all wells, or to some blocks of them."""
    chosen = _fitted_blocks(places)
    variance = np.mean([levels.take(wells).spatial_variance for wells in chosen]) + least_variance
    width = float(np.mean([estimation.width(places.x[wells], places.y[wells]) for wells in chosen]))
    priors = space_priors(float(variance), width, constraints)
    parameters = estimation.prior_means(priors)
    variogram = variogram_of(parameters, width, constraints.least_range)
    blocks = [_SpaceBlock.from_wells(places, levels, variogram, wells) for wells in chosen]
    for step in range(FIT_STEPS):
        if step:  # the bounds get their values first
            nudged = [variogram_of(one, width, constraints.least_range) for one in estimation.nudged(parameters)]
            parameters = estimation.improved(
                parameters, priors, [block.evidence(nudged) for block in blocks], _ANISOTROPY
            )
            variogram = variogram_of(parameters, width, constraints.least_range)
        blocks = [_SpaceBlock(block.places, block.swept(), variogram) for block in blocks]
    return variogram


def _settled(places: Places, levels: LastingLevels, variogram: Variogram, wells: Integers) -> _SpaceBlock:
    block = _SpaceBlock.from_wells(places, levels, variogram, wells)
    for _ in range(SWEEPS):
        block = _SpaceBlock(block.places, block.swept(), variogram)
    return block


def weighted(places: Places, levels: LastingLevels, variogram: Variogram) -> LastingLevels:
    """Give each level its weight, and each bound its imputed value."""
    blocks = estimation.blocks_of(places.x, places.y, _SWEPT_WELLS)
    parts = [vars(_settled(places, levels, variogram, wells).levels.readings).values() for wells in blocks]
    order = np.argsort(np.concatenate(blocks))
    return levels._replace(readings=Readings(*(np.concatenate(own)[order] for own in zip(*parts, strict=True))))


def normal_equations(
    places: Places, levels: LastingLevels, variogram: Variogram, terms: Floats
) -> tuple[Floats, Floats]:
    """Give F' P F and F' P z, for a regression of the levels z on some terms F, given as (wells, terms)."""
    among, with_levels = np.zeros((terms.shape[1],) * 2), np.zeros(terms.shape[1])
    for wells in _fitted_blocks(places):
        block, own = _settled(places, levels, variogram, wells), terms[wells] - terms[wells].mean(axis=0)
        values, weights = block.levels.readings.value, block.weights(own.T)
        among += weights @ own
        with_levels += weights @ (values - values.mean())
    return among, with_levels
