"""Kriging in space. One system serves all variants: a trend or a covariate only adds constraint rows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special
from scipy.spatial import KDTree

from gwcube.geostats.censoring import Intervals, intervals, propagate
from gwcube.geostats.data import BELOW_LIMIT, Mask, Observations, Targets, spatial_blocks
from gwcube.geostats.distributions import Normal
from gwcube.geostats.prediction import Prediction, Predictor
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.transforms import Identity, Indicator, Transform
from gwcube.geostats.trend import Trend, independent_terms
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT, covariances
from gwcube.kernels.global_kriging import (
    Factored,
    Projection,
    factor,
    grid_projection,
    krige_globally,
    well_covariances,
)
from gwcube.kernels.local_kriging import krige_locally
from gwcube.kernels.nearest import nearest_distance
from gwcube.kernels.places import Places
from gwcube.kernels.system import KrigingResult, System


@dataclass(frozen=True)
class KrigingModel:
    """Ordinary kriging; universal with a `trend`; with external drift if the data have a covariate.

    Attributes:
        variogram: the variogram of the transformed values, less their trend.
        neighbors: how many of the nearest wells each target uses; None for all.
        radius: the greatest distance of a well that a target uses.
        nondetect: what a non-detect counts as. `model` keeps it censored; `zero`, `half` and `limit` substitute.
        signed: whether the analyte can be negative.
    """

    variogram: Variogram
    transform: Transform = Identity()  # noqa: RUF009 (frozen)
    trend: str = "none"
    neighbors: int | None = None
    radius: float | None = None
    nondetect: str = "model"
    signed: bool = True
    kind: Literal["kriging"] = "kriging"

    def distribution(self, center: Floats, spread: Floats, within_cell: float = 0.0) -> Normal:
        """Give the distribution that a kriged mean and variance stand for."""
        return Normal(center, spread, self.transform, within_cell)

    def set_up(self, wells: Observations) -> "KrigingPredictor":
        """Build the system of wells that have a value in every period."""
        wells = wells.treated(self.nondetect)
        trend = Trend.on(self.trend, wells)
        terms = trend.terms(wells.places, None if wells.covariate is None else wells.covariate[0])
        kept = independent_terms(terms)
        # Constant data have no variance. Any weights will do for them, and equal ones need no structure.
        variogram = self.variogram if self.variogram.sill > 0 else Variogram((), 1.0)
        values = intervals(wells, self.transform, self.signed)
        noise = np.full(wells.x.size, variogram.nugget)
        columns = np.ascontiguousarray(np.vstack([terms[kept], values.value]).T)
        system = System(variogram.packed(wells.extent), wells.places.copy(), noise, columns, kept.size)
        position = np.arange(wells.x.size)
        if variogram.nugget == 0:
            system, position = _merge_coincident(system)
        if values.censored.any() and self.variogram.sill > 0:
            system = with_imputed_values(system, _row_intervals(system, position, values))
        factored = (
            factor(system, well_covariances(system)) if uses_all(self.neighbors, self.radius, system.size) else None
        )
        return KrigingPredictor(self, wells, trend, kept, kept.size < len(terms), system, position, factored)


def uses_all(neighbors: int | None, radius: float | None, wells: int) -> bool:
    """Say whether every target uses every well."""
    return radius is None and (neighbors or wells) >= wells


def _row_intervals(system: System, position: Integers, values: Intervals) -> Intervals:
    """Give the interval of each row of a system. A row that averages several wells counts as measured."""
    first_well = np.unique(position, return_index=True)[1]
    lone, value = np.bincount(position) == 1, system.columns[:, -1]
    low, high = (np.where(lone, end[0, first_well], value) for end in (values.low, values.high))
    return Intervals(low, high, value, np.zeros(value.size))


def _merge_coincident(system: System) -> tuple[System, Integers]:
    """Average the wells at one position: that is where kriging goes as the nugget shrinks to zero."""
    points, position, count = np.unique(system.wells.points, axis=0, return_inverse=True, return_counts=True)
    if count.size == system.size:
        return system, np.arange(count.size)
    columns = np.column_stack([np.bincount(position, column) / count for column in system.columns.T])
    return system._replace(wells=Places.from_points(points), noise=np.zeros(count.size), columns=columns), position


def subsystem(system: System, wells: Integers) -> System:
    """Give the system of some wells, with the trend terms that they can carry."""
    columns = system.columns[wells]
    kept = independent_terms(columns[:, : system.terms].T)
    columns = np.column_stack([columns[:, kept], columns[:, system.terms :]])
    return System(system.model, system.wells.take(wells), system.noise[wells], columns, kept.size)


class Halos:
    """A search for the wells that a block of wells needs around it, to be solved on its own."""

    def __init__(self, wells: Places, censored: Mask) -> None:
        self.points, self.measured = wells.points, np.flatnonzero(~censored)
        self._all, self._measured = KDTree(self.points), KDTree(self.points[self.measured])

    def around(self, block: Integers, neighbors: int) -> Integers:
        """Give the block with its neighbors. The nearest measured wells join too, to pin the level of non-detects."""
        near = self._all.query(self.points[block], min(neighbors, len(self.points)))[1]
        measured = self.measured[self._measured.query(self.points[block], min(8, self.measured.size))[1]]
        return np.union1d(block, np.union1d(near, measured))


def with_imputed_values(system: System, values: Intervals) -> System:
    """Impute the censored values. A large network is done block by block, each with a halo."""
    if values.censored.all():
        return system
    noise, columns, count = system.noise.copy(), system.columns.copy(), system.size
    halos = Halos(system.wells, values.censored)
    for block in spatial_blocks(system.wells.x, system.wells.y, 200 if count > 1500 else count):
        if not values.censored[block].any():
            continue
        wells = halos.around(block, 24)
        part = subsystem(system, wells)
        found, _ = propagate(well_covariances(part), part.columns[:, : part.terms], values.take(wells))
        inside = np.searchsorted(wells, block)
        columns[block, -1] = found.value[inside]
        noise[block] += found.noise[inside]
    return system._replace(noise=noise, columns=columns)


def cell_support(cell: tuple[float, float] | None) -> Floats:
    """Give points and weights that average over a cell: 4 x 4 Gauss-Legendre, as in gstat."""
    if cell is None:
        return POINT
    nodes, weights = np.polynomial.legendre.leggauss(4)
    return np.column_stack(
        [
            np.repeat(nodes, 4) * cell[0] / 2,
            np.tile(nodes, 4) * cell[1] / 2,
            np.outer(weights, weights).reshape(-1) / 4,
        ]
    )


def mean_covariance(model: Floats, support: Floats) -> float:
    """Give the variance of the mean over a support, without the nugget."""
    points, center = Places(support[:, 0], support[:, 1]), Places(np.zeros(1), np.zeros(1))
    return float(support[:, 2] @ covariances(model, points, center, support)[:, 0])


def with_covariate_error(
    solve: Callable[[Floats | None, bool], KrigingResult], targets: Targets, variance: bool
) -> tuple[KrigingResult, Floats | None]:
    """Solve, and add what kriged covariates' own errors do to the estimate, which is linear in each.

    Also returns how far each error moves the estimate. They are taken as independent.
    """
    solution = solve(targets.covariate, variance)
    if not variance or targets.covariate is None or targets.covariate_variance is None:
        return solution, None
    effects = np.zeros(targets.covariate.T.shape)
    for which, alone in enumerate(np.eye(len(effects))):
        if targets.covariate_variance[:, which].any():
            moved = solve(targets.covariate + alone * np.sqrt(targets.covariate_variance), False)
            effects[which] = moved.estimates[0] - solution.estimates[0]
    return solution._replace(reduction=solution.reduction - np.sum(effects**2, axis=0)), effects


def system_variance(own: float, solution: KrigingResult, covariate_effect: Floats | None) -> Floats:
    """Give the kriging variance without what `with_covariate_error` has added."""
    added = 0 if covariate_effect is None else np.sum(covariate_effect**2, axis=0)
    return np.maximum(own - solution.reduction - added, 0)


def within_reach(variogram: Variogram, wells: Observations, targets: Targets) -> Mask:
    """Mark where a well lies within the practical range.

    A line with no sill reaches a third of the network's diagonal.
    """
    longest = variogram.longest
    if longest is None:
        return np.zeros(targets.x.size, bool)
    reach = wells.extent / 3 if longest.unbounded else longest.practical_range
    if longest.ratio == 1:
        return nearest_distance(wells.places, targets.places) <= reach
    return nearest_distance(wells.places.turned(longest.axes), targets.places.turned(longest.axes)) <= reach


@dataclass(frozen=True, eq=False)
class KrigingPredictor(Predictor):
    """Kriging from the wells of one period, or of several periods with the same wells."""

    model: KrigingModel
    wells: Observations
    trend: Trend
    kept_terms: Integers
    lost_terms: bool
    system: System
    position: Integers  # each well's row in the system
    factored: Factored | None

    @cached_property
    def _projection(self) -> Projection:
        assert self.factored is not None
        return grid_projection(self.factored)

    @cached_property
    def _point_variance(self) -> float:
        return float(self.system.model[:, 1].sum()) + self.model.variogram.nugget

    def _solve(
        self, places: Places, terms: Floats, support: Floats, variance: bool, skip: Integers | None = None
    ) -> KrigingResult:
        if self.factored is not None:
            return krige_globally(self._projection, places, terms, support, variance)
        neighbors = self.model.neighbors or self.system.size
        return krige_locally(self.system, places, terms, neighbors, self.model.radius or math.inf, support, skip)

    @cached_property
    def _most_variance(self) -> float:
        """The cap on the variance if none of n wells detects anything: a new one does with a chance of 1 in n + 2."""
        wells, transform = self.wells, self.model.transform
        if not (wells.censored == BELOW_LIMIT).all() or not wells.from_zero or isinstance(transform, Indicator):
            return np.inf
        half, limit = transform.forward(wells.values.min() * np.array([0.5, 1]))
        return float(((limit - half) / special.ndtri(1 / (wells.x.size + 2))) ** 2)

    def _distribution(self, solution: KrigingResult, own_variance: float) -> Normal:
        # Rounding can leave the variance at a well a hair below zero.
        spread = np.clip(own_variance - solution.reduction, 0, self._most_variance)[None] * (
            self.model.variogram.sill > 0
        )
        return self.model.distribution(solution.estimates, spread, self._point_variance - own_variance)

    def predict(self, targets: Targets, variance: bool = True) -> Prediction:
        support = cell_support(targets.cell)

        def solve(covariate: Floats | None, variance: bool) -> KrigingResult:
            terms = self.trend.terms(targets.places, covariate, support=support)[self.kept_terms]
            return self._solve(targets.places, terms, support, variance)

        solution, effect = with_covariate_error(solve, targets, variance or not self.model.transform.linear)
        own = self._point_variance if targets.cell is None else mean_covariance(self.system.model, support)
        dropped, of_system = (solution.dropped > 0) | self.lost_terms, system_variance(own, solution, effect)
        return Prediction(self._distribution(solution, own), solution.used, dropped, effect, error_variance=of_system)

    def _terms(self, targets: Targets) -> Floats:
        return self.trend.terms(targets.places, targets.covariate)[self.kept_terms]

    def error_system(self, shared: None) -> ErrorSystem:
        model = self.model
        return ErrorSystem(model.variogram, self.system, self._terms, self.factored, model.neighbors, model.radius)

    def covers(self, targets: Targets, prediction: Prediction) -> Mask:
        """Mark where there is a value, and a well within the practical range."""
        return within_reach(self.model.variogram, self.wells, targets) & super().covers(targets, prediction)

    def leave_out(self, folds: Integers | None = None) -> Normal | None:
        """Predict each well without itself, or without its fold. None if there is no shortcut for that.

        From all wells, the errors of a fold B are P_BB^-1 (P z)_B with covariance P_BB^-1, where P is the
        wells' block of the inverse kriging matrix: one inverse serves every fold.
        """
        system = self.system
        if self.factored is not None:
            row_folds = None if folds is None else folds[np.unique(self.position, return_index=True)[1]]
            error, variance, count = closed_form_errors(self.factored, row_folds)
            extra_noise = system.noise - self.model.variogram.nugget
            reduction = self._point_variance - (variance - extra_noise)
            solution = KrigingResult(
                system.columns[:, system.terms :].T - error, reduction, count, np.zeros(count.size)
            )
        elif folds is None:
            terms = system.columns[:, : system.terms].T
            solution = self._solve(system.wells, terms, POINT, True, np.arange(system.size))
        else:
            return None
        return self._distribution(KrigingResult(*(part[..., self.position] for part in solution)), self._point_variance)


def closed_form_errors(factored: Factored, folds: Integers | None) -> tuple[Floats, Floats, Floats]:
    """Give held-out errors (fields, values), their variances, and how many values each was predicted from."""
    terms, size = factored.system.terms, factored.system.size
    trend, weighted = np.split(factored.weights, [terms])  # P = whiten' whiten - trend' trend; weighted = (P z)'
    whole = np.einsum("ij,ij->j", factored.whiten, factored.whiten)
    error = np.full(weighted.shape, np.nan)
    variance = np.full(size, np.nan)
    count = np.zeros(size)
    if folds is None:
        diagonal = whole - np.einsum("ij,ij->j", trend, trend)
        free = diagonal > 1e-9 * whole  # otherwise the trend cannot do without this value
        variance[free], count[free] = 1 / diagonal[free], size - 1
        return weighted * variance, variance, count
    for fold in np.unique(folds):
        members = np.flatnonzero(folds == fold)
        part = factored.whiten[:, members]
        block = part.T @ part - trend[:, members].T @ trend[:, members]
        if np.linalg.eigvalsh(block / np.sqrt(np.outer(whole[members], whole[members])))[0] > 1e-11:
            covariance = np.linalg.inv(block)
            error[:, members] = weighted[:, members] @ covariance
            variance[members] = covariance.diagonal()
            count[members] = size - members.size
    return error, variance, count
