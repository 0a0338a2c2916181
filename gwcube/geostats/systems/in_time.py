"""Space-time kriging with gstat's product-sum covariance, C = Cs + Ct + k Cs Ct.

The spatial nugget belongs to a well, so it is the same in every period: it is the well's lasting offset.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.censoring import Intervals, intervals, propagate
from gwcube.geostats.data import Mask, Observations, Targets, spatial_blocks
from gwcube.geostats.distributions import Normal
from gwcube.geostats.prediction import Prediction, Predictor
from gwcube.geostats.simulation.errors import CovarianceInTime, ErrorSystem
from gwcube.geostats.systems.in_space import (
    cell_support,
    mean_covariance,
    system_variance,
    uses_all,
    with_covariate_error,
    within_reach,
)
from gwcube.geostats.transforms import Identity, Transform
from gwcube.geostats.trend import Trend, independent_terms
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT, covariances
from gwcube.kernels.global_kriging import Factored, Projection, factor, krige_globally, reduced
from gwcube.kernels.local_kriging import krige_locally
from gwcube.kernels.nearest import nearest_wells
from gwcube.kernels.places import Places
from gwcube.kernels.system import InTime, KrigingResult, System


@dataclass(frozen=True)
class SpaceTimeModel:
    """Ordinary, universal or external-drift kriging over wells and periods. See `KrigingModel` for the shared fields.

    Attributes:
        time_variogram: the variogram of Ct, with lags in periods.
        separable: whether the covariance is k Cs Ct alone.
        window: how many periods before and after inform a period; None for all.
        noise: the variance of a single value's own error, which gstat's model lacks. Without it, a fit must
            raise the wells' lasting offsets to explain the scatter between their samples.
        adaptive: whether a well's own past scales how much it is expected to change; see `well_scales`.
    """

    variogram: Variogram
    time_variogram: Variogram
    k: float
    separable: bool = False
    transform: Transform = Identity()  # noqa: RUF009 (frozen)
    trend: str = "none"
    neighbors: int | None = None
    radius: float | None = None
    window: int | None = None
    nondetect: str = "model"
    signed: bool = True
    noise: float = 0.0
    adaptive: bool = False
    kind: Literal["spacetime"] = "spacetime"

    def in_time(self, periods: int) -> Floats:
        """Give Ct between all pairs of periods."""
        lag = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods))).astype(float)
        return self.time_variogram.sill - self.time_variogram.along(lag) * (lag > 0)

    def in_space(self, wells: Places) -> Floats:
        """Give Cs between all pairs of wells."""
        return covariances(self.variogram.packed(1.0), wells, wells) + self.variogram.nugget * np.eye(wells.x.size)

    def scale_and_offset(self, in_time: Floats) -> tuple[Floats, Floats]:
        """Give the scale and offset for which the covariance is Cs * scale + offset."""
        sums = float(not self.separable)
        return sums + self.k * in_time, sums * in_time

    def semivariance(self, distance: Floats, lag: Floats) -> Floats:
        """Give the semivariance at distances and time lags, where distance 0 is the same well."""
        in_space = self.variogram.sill - self.variogram.along(distance) * (distance > 0)
        scale, offset = self.scale_and_offset(self.time_variogram.sill - self.time_variogram.along(lag) * (lag > 0))
        own_scale, own_offset = self.scale_and_offset(np.array(self.time_variogram.sill))
        return self.variogram.sill * own_scale + own_offset + self.noise - (in_space * scale + offset)

    def laid_out(self, data: Observations) -> "Conditioned":
        """Lay the values out as rows, with nothing solved yet."""
        data = data.treated(self.nondetect)
        well, period = np.nonzero(data.present.T)
        trend = Trend.on(self.trend, data)
        covariate = None if data.covariate is None else data.covariate[period, well]
        terms = trend.terms(data.places.take(well), covariate, period.astype(float))
        values = intervals(data, self.transform, self.signed, by_period=False).take((period, well))
        return Conditioned(self, data, trend, Rows(well, period, terms.T, values), self.in_time(len(data.values)))

    def condition(self, data: Observations) -> "Conditioned":
        """Lay the values out as rows, and impute the censored ones."""
        whole = self.laid_out(data)
        values = whole.rows.values
        if not values.censored.any() or self.variogram.sill == 0:
            return whole
        value, noise = values.value.copy(), values.noise.copy()
        for rows, own in whole.blocks(1500):
            part = whole.rows.take(rows)
            if part.values.censored[own].any() and not part.values.censored.all():
                found, _ = propagate(whole.matrix(part), part.terms[:, independent_terms(part.terms.T)], part.values)
                value[rows[own]], noise[rows[own]] = found.value[own], found.noise[own]
        return replace(whole, rows=whole.rows._replace(values=replace(values, value=value, noise=noise)))


class Rows(NamedTuple):
    """The values of a space-time system, ordered by well and then by period."""

    well: Integers
    period: Integers
    terms: Floats  # (values, terms)
    values: Intervals

    def take(self, which: Integers | Mask) -> "Rows":
        return Rows(self.well[which], self.period[which], self.terms[which], self.values.take(which))

    def of_wells(self, wells: Integers) -> Integers:
        """Give the indices of some wells' values."""
        starts = np.searchsorted(self.well, wells)
        ends = np.searchsorted(self.well, wells, side="right")
        return np.concatenate([np.empty(0, np.int64), *map(np.arange, starts, ends)])


class Solved(NamedTuple):
    """A factored system, and the trend terms that it carries."""

    factored: Factored
    kept_terms: Integers


class WellScales(NamedTuple):
    """The factors by which each well drifts and scatters more, or less, than the model has it."""

    drift: Floats
    noise: Floats


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A space-time model with all its values.

    Attributes:
        in_time: Ct between all pairs of periods.
        shared: the system of all values, if every period uses it.
        scales: the wells' own scales, only for predictions at the wells themselves.
    """

    model: SpaceTimeModel
    data: Observations
    trend: Trend
    rows: Rows
    in_time: Floats
    shared: Solved | None = None
    scales: WellScales | None = None

    @property
    def is_global(self) -> bool:
        """Whether every target uses every well."""
        return uses_all(self.model.neighbors, self.model.radius, self.data.x.size)

    def factored(self) -> "Conditioned":
        """Factor the system of all values, if all periods' maps share it."""
        return replace(self, shared=self.solve(self.rows)) if self.is_global and self.model.window is None else self

    def own_noise(self, well: Integers) -> Floats:
        """Give the variance of a single value's own error."""
        return self.model.noise * (np.ones(well.size) if self.scales is None else self.scales.noise[well] ** 2)

    def noise(self, rows: Rows) -> Floats:
        """Give the variance that is added to the diagonal. Constant data get 1, since any weights will do for them."""
        constant = self.model.variogram.sill + self.model.time_variogram.sill == 0
        return rows.values.noise + self.own_noise(rows.well) + float(constant)

    def between(self, well: Integers, period: Integers, other_well: Integers, other_period: Integers) -> Floats:
        """Give the covariances between two lists of values, without their noise."""
        model, wells = self.model, np.union1d(well, other_well)
        in_space = model.in_space(self.data.places.take(wells)).take(np.searchsorted(wells, other_well), 1)
        scale, offset = (part.take(other_period, 1) for part in model.scale_and_offset(self.in_time))
        at, matrix = np.searchsorted(wells, well), np.empty((well.size, other_well.size))
        for start in range(0, well.size, 256):  # in strips, so that the matrix is the only array of its size
            strip = slice(start, start + 256)
            factors = scale[period[strip]]
            if self.scales is not None:
                factors = self._scaled(self.scales, well[strip], period[strip], other_well, other_period)
            matrix[strip] = in_space[at[strip]] * factors + offset[period[strip]]
        return matrix

    def _scaled(
        self, scales: WellScales, well: Integers, period: Integers, other_well: Integers, other_period: Integers
    ) -> Floats:
        """Give the factor on Cs, with Ct's smooth part scaled by the wells' drift and its nugget by their noise."""
        shock = self.model.time_variogram.nugget * (period[:, None] == other_period)
        smooth = self.in_time[np.ix_(period, other_period)] - shock
        smooth *= np.outer(scales.drift[well], scales.drift[other_well])
        shock *= np.outer(scales.noise[well], scales.noise[other_well])
        return self.model.scale_and_offset(smooth + shock)[0]

    def matrix(self, rows: Rows) -> Floats:
        """Give the covariances among some values."""
        matrix = self.between(rows.well, rows.period, rows.well, rows.period)
        matrix[np.diag_indices_from(matrix)] += self.noise(rows)
        return matrix

    def system(self, rows: Rows, wells: Integers) -> tuple[System, Integers]:
        """Give some values as the kernels take them, and the trend terms that they can carry."""
        kept = independent_terms(rows.terms.T)
        columns = np.ascontiguousarray(np.column_stack([rows.terms[:, kept], rows.values.value]))
        places = self.data.places.take(wells).copy()
        return System(self.model.variogram.packed(1.0), places, self.noise(rows), columns, kept.size), kept

    def solve(self, rows: Rows) -> Solved:
        """Factor the system of some values."""
        system, kept = self.system(rows, rows.well)
        return Solved(factor(system, self.matrix(rows)), kept)

    def blocks(self, whole_up_to: int) -> Iterator[tuple[Integers, Mask]]:
        """Give the rows of compact groups of wells with a halo of neighbors, and which rows are the group's own."""
        well, x, y = self.rows.well, self.data.x, self.data.y
        if well.size <= whole_up_to:
            yield np.arange(well.size), np.ones(well.size, bool)
            return
        tree = KDTree(self.data.places.points)
        for block in spatial_blocks(x, y, max(2, 250 * x.size // well.size)):
            rows = self.rows.of_wells(np.union1d(block, tree.query(tree.data[block], min(5, x.size))[1]))
            yield rows, np.isin(well[rows], block)

    def window(self, period: int) -> Rows:
        """Give the values that inform a period. Beyond the data, the window stays at their end."""
        if self.model.window is None:
            return self.rows
        sampled = np.unique(self.rows.period)
        anchor = sampled[np.argmin(np.abs(sampled - period))]
        return self.rows.take(np.abs(self.rows.period - anchor) <= self.model.window)

    def neighborhoods(self, rows: Rows, places: Places, more: int = 0) -> Integers:
        """Find the wells of `rows` that each place uses, nearest first and then -1; `more` than the model's count."""
        wells, count = np.unique(rows.well), self.model.neighbors
        radius = self.model.radius or math.inf
        found = nearest_wells(self.data.places.take(wells), places, count and count + more, radius)
        return np.where(found >= 0, wells[found], -1)

    def at(self, period: int) -> "SpaceTimePredictor":
        rows = self.window(period)
        wells, well = np.unique(rows.well, return_inverse=True)
        system, kept = self.system(rows, wells)
        scale, offset = self.model.scale_and_offset(np.vstack([self.in_time, self.in_time[period]]))
        first_row = np.searchsorted(well, np.arange(wells.size + 1))
        time = InTime(first_row, rows.period.copy(), scale, offset, self.model.variogram.nugget)
        projection = None
        if self.is_global:
            whole = (self.shared or self.solve(rows)).factored
            projection = reduced(whole, system, first_row, scale[-1, rows.period], offset[-1, rows.period])
        return SpaceTimePredictor(
            model=self.model,
            wells=self.data.take(wells=wells),
            well_indices=wells,
            period=period,
            trend=self.trend,
            kept_terms=kept,
            lost_terms=kept.size < rows.terms.shape[1],
            system=system,
            time=time,
            projection=projection,
        )


@dataclass(frozen=True, eq=False)
class SpaceTimePredictor(Predictor):
    """The predictor of one period."""

    model: SpaceTimeModel
    wells: Observations
    well_indices: Integers
    period: int
    trend: Trend
    kept_terms: Integers
    lost_terms: bool
    system: System
    time: InTime
    projection: Projection | None

    def predict(self, targets: Targets, variance: bool = True, skip: Integers | None = None) -> Prediction:
        support, model, places, x = cell_support(targets.cell), self.model, targets.places, targets.x

        def solve(covariate: Floats | None, variance: bool) -> KrigingResult:
            terms = self.trend.terms(places, covariate, np.full(x.size, float(self.period)), support)[self.kept_terms]
            if self.projection is not None:
                return krige_globally(self.projection, places, terms, support, variance)
            neighbors, radius = model.neighbors or self.system.size, model.radius or math.inf
            return krige_locally(self.system, places, terms, neighbors, radius, support, skip, self.time)

        solution, effect = with_covariate_error(solve, targets, variance or not model.transform.linear)
        scale, offset = model.scale_and_offset(np.array(model.time_variogram.sill))
        of_point = float(model.variogram.sill * scale + offset) + model.noise * (model.variogram.sill > 0)
        own = of_point if support is POINT else float(mean_covariance(self.system.model, support) * scale + offset)
        spread = np.maximum(own - solution.reduction, 0)[None] * (own > 0)
        count = solution.used if self.projection is None else np.full(x.size, float(self.time.period.size))
        distribution = Normal(solution.estimates, spread, model.transform, of_point - own)
        dropped, of_system = (solution.dropped > 0) | self.lost_terms, system_variance(own, solution, effect)
        return Prediction(distribution, count, dropped, effect, error_variance=of_system)

    def _terms(self, targets: Targets) -> Floats:
        period = np.full(targets.x.size, float(self.period))
        return self.trend.terms(targets.places, targets.covariate, period)[self.kept_terms]

    def error_system(self, shared: Conditioned) -> ErrorSystem:
        """Give the system of all periods that inform this one.

        It is factored anew, since the factor is too large to keep.
        """
        model, time, factored = self.model, self.time, None
        if shared.is_global:
            factored = (shared.shared or shared.solve(shared.window(self.period))).factored
        over_time = CovarianceInTime(time.scale[:-1], time.offset[:-1], model.noise)
        return ErrorSystem(
            model.variogram, self.system, self._terms, factored, model.neighbors, model.radius, 1.0, time, over_time
        )

    def covers(self, targets: Targets, prediction: Prediction) -> Mask:
        """Mark where there is a value, and a well of any period within the practical range."""
        return within_reach(self.model.variogram, self.wells, targets) & super().covers(targets, prediction)
