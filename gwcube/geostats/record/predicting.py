"""From a solved model to a distribution at any place."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Mask, Observations, Targets, spatial_blocks
from gwcube.geostats.distributions import SCORES, Quantiles
from gwcube.geostats.prediction import Prediction, Predictor
from gwcube.geostats.record.distribution import Shaped, Taper
from gwcube.geostats.record.drift_predicting import Drift, DriftPredictor
from gwcube.geostats.record.left_out import covered_distance
from gwcube.geostats.record.plume_predicting import PlumePredictor
from gwcube.geostats.record.solution import Solution
from gwcube.geostats.simulation.errors import ErrorSystem
from gwcube.geostats.systems.in_space import cell_support
from gwcube.geostats.systems.weighted import Kriged, Kriging
from gwcube.kernels.arrays import Floats
from gwcube.kernels.nearest import WellIndex
from gwcube.kernels.places import Places

# The band closes with this power of the wells' share: a new well a few steps from an old one still differs from it.
CLOSING_POWER = 32
_VALUES_FROM_ALL, _VALUES_FROM_NEAREST, _WELLS_AT_ONCE = 2**19, 2**16, 20_000


class Trend(NamedTuple):
    """The regression and the drift at some targets, the variance that their errors add, and `Drift.ground`."""

    value: Floats | float
    variance: Floats | float
    ground: Floats | None


class Columns(NamedTuple):
    """The kriged columns: true values and their deviations as (periods, places), and the log of the local spread."""

    values: Floats
    deviations: Floats
    log_spread: Floats

    @classmethod
    def from_stack(cls, stacked: Floats) -> "Columns":
        """Take apart what `np.vstack` has made of them."""
        values, deviations = np.split(stacked[:-1], 2)
        return cls(values, deviations, stacked[-1])


@dataclass(frozen=True, eq=False)
class RecordPredictor(Predictor):
    """The model in some periods, which share one pass over the wells.

    Attributes:
        kriging: the kriging of the `Columns`.
        offsets: the amounts by which that kriging misses the wells' values and their deviations, as (2, periods,
            wells).
        drift: what the ground and pumping explain, if the data have either.
        plumes: what the shape of any plumes adds.
    """

    solution: Solution
    periods: list[int]
    wells: Observations
    kriging: Kriging
    others: "tuple[RecordPredictor | None, ...]"
    offsets: Floats
    drift: DriftPredictor | None
    plumes: PlumePredictor | None

    @classmethod
    def for_periods(cls, solution: Solution, periods: list[int]) -> "RecordPredictor":
        """Set up the kriging, and find by how much it misses each well."""
        log_spread = np.log(solution.spread.factor)
        columns = Columns(
            np.hstack([solution.columns[periods], solution.controls.values[periods]]),
            np.hstack([solution.true_deviation[periods], solution.deviation_at_controls[periods]]),
            solution.with_controls(log_spread, log_spread.mean()),
        )
        kriging, at_wells = solution.kriging.of_columns(np.vstack(columns)), solution.at_wells
        offsets, places = np.array([at_wells.value[periods], at_wells.deviation[periods]]), solution.data.places
        for wells in spatial_blocks(places.x, places.y, _WELLS_AT_ONCE):
            kriged = Columns.from_stack(kriging.at(places.take(wells), variance=False).columns)
            offsets[..., wells] -= [kriged.values, kriged.deviations]
        others = tuple(None if other is None else cls.for_periods(other, periods) for other in solution.others)
        drift, plumes = DriftPredictor.for_periods(solution, periods), PlumePredictor.for_periods(solution, periods)
        return cls(solution, periods, solution.data.take(periods), kriging, others, offsets, drift, plumes)

    @property
    def batch(self) -> int:
        """The number of targets at once: few for little memory, but from all wells enough to sum far ones as series."""
        return (_VALUES_FROM_NEAREST if self.kriging.projected is None else _VALUES_FROM_ALL) // len(self.periods)

    def local_part(self, places: Places, offsets: Floats) -> tuple[Floats, Floats]:
        """Give the wells' share in some places, and their offsets there. A smooth map has neither."""
        if self.solution.model.smooth:
            return np.zeros(places.x.size), np.zeros((len(offsets), len(self.periods), places.x.size))
        return self.solution.neighborhood.local_part(places, offsets, self.solution.reliability[self.periods])

    def _trend(self, targets: Targets) -> Trend:
        model, shape = self.solution.model, (len(self.periods), targets.x.size)
        covariates = [] if targets.covariate is None else list(targets.covariate.T)
        variances = targets.covariate_variance
        deviations = [np.zeros(1)] * len(covariates) if variances is None else list(np.sqrt(variances.T))
        plain = replace(targets, covariate=None, covariate_variance=None)
        others = [None if other is None else other.at(plain)[0] for other in self.others]
        centers = [None if other is None else other.center for other in others]
        terms = covariates + model.regression.with_centers(centers, shape)
        deviations += [np.zeros(1) if other is None else np.nan_to_num(other.deviation) for other in others]
        drift = self.drift.at(targets) if self.drift else Drift()
        value, variance = model.regression.at(terms, targets.places.z), model.regression.variance(deviations)
        return Trend(value + drift.value, variance + drift.variance, drift.ground)

    def _taper(self, trend: Trend) -> Taper:
        """Give the taper, widened as far as the regression goes beyond what it is at any well."""
        taper, of_wells = self.solution.taper.take(self.periods), self.solution.trend[self.periods]
        return taper._replace(
            low=taper.low + np.minimum(trend.value - of_wells.min(axis=1, keepdims=True), 0),
            high=taper.high + np.maximum(trend.value - of_wells.max(axis=1, keepdims=True), 0),
        )

    def at(self, targets: Targets) -> tuple[Shaped, Kriged]:
        """Give the distribution of a reading at a new well, and the kriging that it rests on."""
        return self._with_trend(targets, self._trend(targets))

    def _with_trend(self, targets: Targets, trend: Trend) -> tuple[Shaped, Kriged]:
        solution, places, taper = self.solution, targets.places, self._taper(trend).under(targets.ceiling)
        kriged = self.kriging.at(places)
        values, true_deviation, log_spread = Columns.from_stack(kriged.columns)
        share, (value_offset, deviation_offset) = self.local_part(places, self.offsets)
        between_wells = np.exp(log_spread) * solution.kriging_deviation(kriged)
        location = trend.value + values + value_offset + solution.bias * between_wells * (1 - share)
        if self.plumes:
            location += self.plumes.at(places)
        still_open = np.maximum(1 - share**CLOSING_POWER, 0)
        variance = still_open * (between_wells**2 + trend.variance) + (true_deviation + deviation_offset) ** 2
        return Shaped(location, np.sqrt(variance), solution.tails, taper, solution.model.transform), kriged

    def _over_cells(self, targets: Targets) -> Prediction:
        """Average the points in each cell, and narrow the result as kriging's variance is from a point to the cell."""
        transform, support, mean = self.solution.model.transform, cell_support(targets.cell), np.zeros(1)
        for east, north, weight in support:
            point, _ = self.at(replace(targets, x=targets.x + east, y=targets.y + north))
            mean = mean + weight * transform.inverse(np.array([point.on_scale(score) for score in SCORES]))
        of_cell, of_point = self.kriging.at(targets.places, support), self.kriging.at(targets.places)
        share = np.clip(of_cell.variance / of_point.variance, 0, 1)
        distribution, ground = (
            Quantiles(transform.forward(mean), transform).narrowed(share),
            self._trend(targets).ground,
        )
        return Prediction(distribution, of_point.used, extra_layers={} if ground is None else {"ground": ground})

    def predict(self, targets: Targets, variance: bool = True) -> Prediction:
        if targets.cell:
            return self._over_cells(targets)
        distribution, kriged = self._with_trend(targets, trend := self._trend(targets))
        effect, model = None, self.solution.model
        if targets.covariate_variance is not None:
            slopes = model.regression.slopes[: targets.covariate_variance.shape[1]]
            effect = (np.sqrt(targets.covariate_variance) * slopes).T
        in_sills = kriged.variance / model.variogram.sill
        common = self.solution.common_share[self.periods] * Columns.from_stack(kriged.columns).deviations ** 2
        common_share = (common / (distribution.spread + 1e-300)).clip(max=1)
        return Prediction(
            distribution,
            self.solution.controls.wells_among(kriged.used, self.kriging, targets.places),
            covariate_effect=effect,
            extra_layers={} if trend.ground is None else {"ground": trend.ground},
            error_variance=in_sills,
            common_share=common_share,
        )

    def error_system(self, shared: object) -> ErrorSystem:
        """Give the error system of the kriging, which is the same in all periods."""
        return self.solution.kriging.error_system()

    @cached_property
    def _sampled(self) -> list[WellIndex | None]:
        return [WellIndex(self.wells.places.take(at)) if at.any() else None for at in self.wells.present]

    def distances(self, targets: Targets) -> Floats:
        """Give the distance to the nearest well that was sampled in each period; NaN if none was."""
        nothing = np.full(targets.x.size, np.nan)
        return np.array([nothing if wells is None else wells.distance(targets.places) for wells in self._sampled])

    @cached_property
    def _covered_distance(self) -> float:
        return covered_distance(self.solution)

    def covers(self, targets: Targets, prediction: Prediction) -> Mask:
        """Mark the targets near a well of the period. The better the verdict, the farther that reaches."""
        has_value = np.isfinite(prediction.distribution.center)
        return has_value & (self.distances(targets) <= self._covered_distance)
