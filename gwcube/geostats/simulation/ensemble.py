"""A batch of realizations of one period's errors, ready to be evaluated anywhere.

Realization r is made of random numbers that only the seed and r decide. Its waves are the same in all periods, and
their amplitudes and phases move with time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Mask, Targets
from gwcube.geostats.simulation.draws import Draws, Salts, draw_all
from gwcube.geostats.simulation.errors import CovarianceInTime, ErrorSystem, Smoother
from gwcube.geostats.simulation.uncertainty import ModelUncertainty
from gwcube.geostats.simulation.white_noise import normals, place_keys, well_keys
from gwcube.kernels.arrays import Floats, Integers, strips
from gwcube.kernels.places import Places
from gwcube.kernels.waves import sum_at, sum_on_grid

_HELD_AT_ONCE = 2**20  # random numbers, while fields are drawn


class ImputationErrors(NamedTuple):
    """The standard deviations of values that were filled in, as (periods, places). `places` are x + iy, in order."""

    places: np.ndarray
    deviations: Floats

    @classmethod
    def from_wells(cls, x: Floats, y: Floats, deviations: Floats) -> "ImputationErrors":
        """Gather the wells' deviations by place. Where wells share a place, the greatest counts."""
        places, place = np.unique(x + 1j * y, return_inverse=True)
        greatest = np.zeros((places.size, len(deviations)))
        np.maximum.at(greatest, place, deviations.T)
        return cls(places, greatest.T)

    def at(self, periods: Integers, x: Floats, y: Floats) -> Floats:
        """Give the standard deviations of some values; 0 at other places."""
        place = np.searchsorted(self.places, x + 1j * y).clip(max=self.places.size - 1)
        return np.where(self.places[place] == x + 1j * y, self.deviations[periods, place], 0)


class SimulationPlan(NamedTuple):
    """The settings that all batches and periods of a simulation share.

    Attributes:
        stream: a number that keeps the random numbers of different analytes apart.
        origin: a place near the wells, so that phases keep their digits.
        over_time: the covariance in time, for systems that have none of their own.
    """

    seed: int
    stream: int
    origin: tuple[float, float]
    extent: float
    over_time: CovarianceInTime
    uncertainty: ModelUncertainty = ModelUncertainty()
    imputation_errors: ImputationErrors | None = None


class Lattice(NamedTuple):
    """Targets that are cells of a grid: its columns' x, its rows' y, and each target's index among all cells."""

    x: Floats
    y: Floats
    cells: Integers

    def take(self, kept: Mask) -> "Lattice":
        """Keep some of the targets, on a lattice no larger than they need. Its columns stay evenly spaced."""
        row, column = np.divmod(self.cells[kept], max(self.x.size, 1))
        rows, row = np.unique(row, return_inverse=True)
        first = column.min(initial=self.x.size)
        x = self.x[first : column.max(initial=-1) + 1]
        return Lattice(x, self.y[rows], row * x.size + column - first)

    def targets(self) -> Targets:
        """Give the cells' centers."""
        row, column = np.divmod(self.cells, max(self.x.size, 1))
        return Targets(self.x[column], self.y[row])


class ErrorSizes(NamedTuple):
    """The variance of the error system at some targets, and the share of their errors that all have in common."""

    variance: Floats
    common_share: Floats

    def take(self, some: Mask) -> "ErrorSizes":
        return ErrorSizes(self.variance[some], self.common_share[some])


def _root(covariance: Floats) -> Floats:
    """Give the lower Cholesky factor, so that a period depends only on the random numbers up to its own."""
    size = covariance.diagonal().max()
    return np.linalg.cholesky(covariance + 1e-10 * size * np.eye(len(covariance))) if size > 0 else covariance


def _from_origin(places: Places, origin: tuple[float, float]) -> Places:
    return Places(places.x - origin[0], places.y - origin[1], places.z)


class _Drawing:
    """The drawing of one period's fields, and of their values in the rows of its system.

    Those rows may be of other periods too. So a field is made in a few `layers`, one per period that is needed, from
    independent numbers for every period up to the last of them.
    """

    def __init__(self, errors: ErrorSystem, plan: SimulationPlan, period: int) -> None:
        self.errors, self.plan = errors, plan
        over_time, system = errors.over_time or plan.over_time, errors.system
        self.well_of_rows = wells = errors.well_of_rows
        self.period_of_rows = errors.time.period if errors.over_time else np.full(wells.size, period)
        layers = np.union1d(self.period_of_rows, [period])
        self.layer_of_rows = np.searchsorted(layers, self.period_of_rows)
        self.own_layer, self.periods = np.searchsorted(layers, period), layers[-1] + 1
        # As (periods, layers): they turn independent numbers into correlated ones.
        self.mixing = _root(over_time.scale)[layers, : self.periods].T
        self.mixing_of_offsets = _root(over_time.offset)[layers, : self.periods].T
        self.keys, self.imputed_deviation = well_keys(system.wells), np.zeros(wells.size)
        if plan.imputation_errors is not None and errors.unit > 0:
            self.imputed_deviation = plan.imputation_errors.at(
                self.period_of_rows, *system.wells.take(wells)[:2]
            ) / np.sqrt(errors.unit)

    def _noise_of_rows(self, salts: Salts) -> Floats:
        of_wells = normals(self.keys[:, None], salts.of_wells[:, None, : self.periods])
        nuggets = np.sqrt(self.errors.variogram.nugget) * of_wells @ self.mixing
        keys = self.keys[self.well_of_rows]
        own = np.sqrt(self.errors.own_variance) * normals(keys, salts.of_values[:, self.period_of_rows])
        return (
            nuggets[:, self.well_of_rows, self.layer_of_rows]
            + own
            + self.imputed_deviation * normals(keys, salts.of_imputed)
        )

    def fields(self, draws: Draws) -> tuple[Floats, Floats, Floats, Floats]:
        """Give each realization's coefficients, offset and common error in the period, and its values in the rows."""
        independent = draws.amplitudes(self.periods)
        offsets = independent[:, :, 0] @ self.mixing_of_offsets
        coefficients = np.tile(draws.waves.deviation, 2)[..., None] * (independent[:, :, 1:].mT @ self.mixing)
        wells = _from_origin(self.errors.system.wells, self.plan.origin)
        at_wells = sum_at(wells, draws.waves.frequencies, coefficients) + offsets[:, None]
        in_rows = at_wells[:, self.well_of_rows, self.layer_of_rows] + self._noise_of_rows(draws.salts)
        common = independent[:, :, 0] @ self.mixing[:, [self.own_layer]]  # no model has both that and an offset
        return coefficients[..., self.own_layer], offsets[:, [self.own_layer]], common, in_rows


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Some realizations of one period's errors. Its arrays have them as their first axis.

    Attributes:
        coefficients: the coefficients of the waves' cosines, and then of their sines.
        common: a standard normal error that all places share.
        nugget: the standard deviations of a target's own error: the part that lasts through all periods, and the rest.
    """

    draws: Draws
    period: int
    coefficients: Floats
    offsets: Floats
    common: Floats
    smoother: Smoother
    nugget: tuple[float, float]
    origin: tuple[float, float]

    @classmethod
    def draw(cls, errors: ErrorSystem, plan: SimulationPlan, period: int, numbers: Sequence[int]) -> "Ensemble":
        """Draw the realizations with some numbers."""
        scale, _, noise = errors.over_time or plan.over_time
        drawing, has_depth = _Drawing(errors, plan, period), errors.system.wells.z.size > 0
        draws = draw_all(
            (plan.seed, plan.stream),
            tuple(numbers),
            errors.variogram,
            plan.uncertainty,
            plan.extent,
            has_depth,
            len(scale),
        )
        per_realization = drawing.periods * (errors.system.size + 2 * draws.waves.east.shape[1])
        parts = [drawing.fields(draws.take(some)) for some in strips(len(numbers), per_realization, _HELD_AT_ONCE)]
        coefficients, offsets, common, in_rows = map(np.concatenate, zip(*parts, strict=True))
        usual = (scale.sum() - scale.trace()) / max(scale.size - len(scale), 1)  # between two periods
        lasting, rest = errors.variogram.nugget * np.array([usual, scale[period, period] - usual]).clip(0)
        nugget = np.sqrt(lasting), np.sqrt(rest + noise)
        return cls(draws, period, coefficients, offsets, common, errors.smoother(in_rows.T), nugget, plan.origin)

    @property
    def excess(self) -> Floats:
        """Each realization's factor on how far its values exceed the limit, as (realizations, 1)."""
        return self.draws.excess

    def _waves_at(self, targets: Targets, lattice: Lattice | None) -> Floats:
        places, frequencies = _from_origin(targets.places, self.origin), self.draws.waves.frequencies
        if lattice is None or (places.z != places.z[:1]).any():
            return sum_at(places, frequencies, self.coefficients[..., None])[..., 0]
        axes = _from_origin(Places(lattice.x, lattice.y, places.z[:1]), self.origin)
        return sum_on_grid(axes, lattice.cells, frequencies, self.coefficients)

    def scores(
        self, errors: ErrorSystem, targets: Targets, sizes: ErrorSizes, lattice: Lattice | None = None
    ) -> Floats:
        """Give the errors over their standard deviation, as (realizations, targets)."""
        keys, draws = place_keys(targets.places), self.draws
        variance, common_share = sizes
        to_scores = np.divide(1, np.sqrt(variance), out=np.zeros(keys.size), where=variance > 0)
        to_scores *= np.sqrt(1 - common_share)  # the common error makes up the rest
        scores, kriged = self._waves_at(targets, lattice), errors.kriged(self.smoother, targets)
        salts = draws.salts.lasting, draws.salts.of_cells[:, [self.period]]
        for some in strips(*scores.shape):
            own = scores[some]
            own += self.offsets[some] - kriged[some]
            for deviation, salt in zip(self.nugget, salts, strict=True):
                if deviation:
                    own += deviation * normals(keys, salt[some])
            own *= draws.spread[some] * to_scores
            own += draws.level[some]
            if common_share.any():
                own += draws.spread[some] * self.common[some] * np.sqrt(common_share)
        return scores


@dataclass(frozen=True, eq=False)
class Batch:
    """Some realizations in each domain, which are independent of each other."""

    ensembles: Mapping[int, Ensemble]
    size: int

    @classmethod
    def draw(
        cls, errors: Mapping[int, ErrorSystem], plan: SimulationPlan, period: int, numbers: Sequence[int]
    ) -> "Batch":
        """Draw the realizations with some numbers."""
        ensembles = {
            domain: Ensemble.draw(own, plan._replace(stream=plan.stream + domain), period, numbers)
            for domain, own in errors.items()
        }
        return cls(ensembles, len(numbers))

    @property
    def excess(self) -> Floats:
        """The first domain's `Ensemble.excess`, which serves all domains."""
        return next(iter(self.ensembles.values())).excess

    def scores(
        self, errors: Mapping[int, ErrorSystem], targets: Targets, sizes: ErrorSizes, lattice: Lattice | None = None
    ) -> Floats:
        """Give each target the `Ensemble.scores` of its domain, as (realizations, targets)."""
        if targets.domain is None:
            return self.ensembles[0].scores(errors[0], targets, sizes, lattice)
        found = np.full((self.size, targets.x.size), np.nan)
        for domain, ensemble in self.ensembles.items():
            if (at := targets.domain == domain).any():
                found[:, at] = ensemble.scores(
                    errors[domain], targets.take(at), sizes.take(at), lattice and lattice.take(at)
                )
        return found
