"""A model solved for some data: all that its maps, points and scores have in common."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcube.geostats.censoring import truncated_normal
from gwcube.geostats.data import Observations
from gwcube.geostats.distributions import MIDDLE
from gwcube.geostats.record.completion import Completed, completed
from gwcube.geostats.record.controls import Controls
from gwcube.geostats.record.distribution import Taper
from gwcube.geostats.record.in_space import LastingLevels, weighted
from gwcube.geostats.record.in_time import NOISE_FREEDOM
from gwcube.geostats.record.model import RecordModel
from gwcube.geostats.record.neighborhood import Neighborhood
from gwcube.geostats.record.plume_fitting import Plumes, fit_plumes
from gwcube.geostats.record.readings import Readings
from gwcube.geostats.record.spread import LocalSpread, soft_clipped, student_size, tails_of
from gwcube.geostats.record.taper import taper_of
from gwcube.geostats.systems.weighted import Kriged, Kriging
from gwcube.kernels.arrays import Floats

SAME_SPOT = 0.03  # of a well's reach: one that is read so close to it, outside its own record, counts as much again
# At least so many deviations lie between a value and its bound: a non-detect's, and one with an open end.
BOUND_DEVIATIONS, OPEN_BOUND_DEVIATIONS = 3.0, 2.0


class AtWells(NamedTuple):
    """What a map shows at each well, as (periods, wells) on the model's scale and less the regression.

    Attributes:
        deviation: the standard deviation of a value that was read; or of a new reading, where there was none.
        shown_noise: the part of the value that is a reading's noise.
    """

    value: Floats
    deviation: Floats
    shown_noise: Floats


def _within_bounds(value: Floats, deviation: Floats, noise: Floats, readings: Readings) -> tuple[Floats, Floats]:
    """Fit a symmetric band in beside each bound.

    A non-detect has little room, so its band narrows. That of a dry well, or of a result above a limit, keeps the
    deviation of a normal distribution that is cut at the bound, and moves toward the open end. If only unusual `noise`
    takes the value beyond its bound, that noise is as uncertain as the room it leaves, so the band reaches the bound.
    """
    is_above, is_open = np.isinf(readings.high), np.isinf(readings.high - readings.low)
    room = np.where(is_above, value - readings.low, readings.high - value)
    cut, in_deviations = deviation.copy(), room[is_open] / deviation[is_open]
    cut[is_open] *= np.sqrt(truncated_normal(np.full(in_deviations.size, -np.inf), in_deviations)[2])
    cut = np.maximum(cut, np.minimum(room, np.abs(noise)) / OPEN_BOUND_DEVIATIONS)
    moved = value + np.where(is_above, 1, -1) * np.maximum(OPEN_BOUND_DEVIATIONS * cut - room, 0)
    return np.where(is_open, moved, value), np.where(is_open, cut, np.minimum(deviation, room / BOUND_DEVIATIONS))


@dataclass(frozen=True, eq=False)
class Solution:
    """A model solved for some data. Arrays are (periods, wells), on the model's scale.

    Attributes:
        data: the observations, with only the wells that have a value.
        others: the solution of each other analyte that has a model and values.
        trend: what the regression and the drift explain. It is taken off the `readings` and the `controls`, and off all
            that follows from them.
        kriging: the kriging from the wells, and then the controls.
        plumes: the shape that the map follows between the wells, if they bear one out.
    """

    model: RecordModel
    data: Observations
    others: "tuple[Solution | None, ...]"
    trend: Floats
    readings: Readings
    controls: Controls
    table: Completed
    levels: LastingLevels
    kriging: Kriging
    neighborhood: Neighborhood
    plumes: Plumes | None

    @classmethod
    def solved(
        cls,
        model: RecordModel,
        data: Observations,
        others: "tuple[Solution | None, ...]",
        trend: Floats,
        controls: Controls,
    ) -> "Solution":
        """Complete the wells' records, and then weigh their levels."""
        places, readings = data.places, Readings.from_observations(data, model.transform).less(trend)
        table = completed(places, readings, model.in_time)
        levels = weighted(places, LastingLevels.from_table(readings, table, data.from_zero), model.variogram)
        noise = levels.noise(model.variogram.nugget)
        setting = model.variogram, places, noise, model.neighbors, model.radius
        controls = controls.completed(Kriging.from_wells(*setting), table.departure) if data.controls else controls
        kriging, neighborhood = controls.kriging(*setting), Neighborhood(places, model.variogram, controls.places)
        values = levels.readings.value + table.departure
        plumes = fit_plumes(data, data.transport, values, model.variogram, noise) if data.transport else None
        return cls(model, data, others, trend, readings, controls, table, levels, kriging, neighborhood, plumes)

    @cached_property
    def of_changes(self) -> "Solution":
        """The solution whose errors a change has. Controls that move with the wells add nothing to what those show."""
        if self.controls.given.all():
            return self
        model, none = self.model, self.controls.take(slice(0))
        noise = self.levels.noise(model.variogram.nugget)
        kriging = none.kriging(model.variogram, self.data.places, noise, model.neighbors, model.radius)
        return replace(self, controls=none, kriging=kriging)

    @cached_property
    def deviation_at_controls(self) -> Floats:
        """Zero where a control is given, and else the usual error of a well's departure when that is left out."""
        if self.controls.given.all():
            return np.zeros(self.controls.given.shape)
        without = self.of_changes.left_out.columns
        errors = np.nan_to_num(self.table.departure - (without[1:] - without[0]))
        return np.asarray(np.sqrt(2 * np.mean(errors**2)) * ~self.controls.given)  # there, and where it was given

    def with_controls(self, of_wells: Floats, at_controls: float = 0.0) -> Floats:
        """Extend a column, or several as rows, with one value for all controls."""
        more = np.full((*of_wells.shape[:-1], self.controls.places.x.size), at_controls)
        return np.concatenate([of_wells, more], axis=-1)

    @cached_property
    def columns(self) -> Floats:
        """The values that are kriged in each period."""
        return self.levels.readings.value + self.table.departure

    @cached_property
    def left_out(self) -> Kriged:
        """Each well's level, and then its value in each period, as the other wells give them."""
        of_wells, of_controls = np.vstack([self.levels.readings.value, self.columns]), self.controls.values
        of_controls = np.vstack([of_controls[self.readings.in_period].mean(axis=0), of_controls])
        return self.kriging.left_out(np.hstack([of_wells, of_controls])).first(self.data.x.size)

    @cached_property
    def usual_variance(self) -> float:
        """The mean kriging variance at wells that are left out."""
        return float(np.nan_to_num(self.left_out.variance, nan=self.model.variogram.sill).mean())

    @cached_property
    def _lasting(self) -> tuple[Floats, Floats]:
        """The mean and variance of each well's level. For a bound, they are those of what its neighbors allow."""
        levels, bound = self.levels.readings, self.levels.readings.is_bound
        mean, variance = levels.value.copy(), np.zeros(bound.size)
        around = np.where(np.isnan(self.left_out.columns[0]), levels.value, self.left_out.columns[0])[bound]
        own = self.model.variogram.nugget * (levels.noise_factor - 1)
        deviation = np.sqrt(np.nan_to_num(self.left_out.variance, nan=self.model.variogram.sill) + own)[bound]
        _, shift, share = truncated_normal(*((end[bound] - around) / deviation for end in (levels.low, levels.high)))
        mean[bound] = (around + deviation * shift).clip(levels.low[bound], levels.high[bound])
        variance[bound] = deviation**2 * share
        return mean, variance

    @cached_property
    def at_wells(self) -> AtWells:
        """The map's values at the wells: a concentration as measured, and other readings less the usual noise."""
        table, readings, (level, level_variance) = self.table, self.readings, self._lasting
        shown_noise = table.noise if self.data.from_zero else table.excess
        true, true_variance = level + table.departure, self.true_deviation**2 + level_variance
        new_reading = np.sqrt(true_variance + table.noise_variance * student_size(NOISE_FREEDOM) ** 2)
        measured = (readings.value, 0.0) if self.data.from_zero else (true + shown_noise, np.sqrt(true_variance))

        # A well with nothing but bounds has its level from its neighbors, and no imputed reading may lift it.
        bounded = (true + shown_noise).clip(readings.low, readings.high)
        bounded = np.where(
            self.levels.readings.is_bound & np.isfinite(readings.high), np.minimum(true, bounded), bounded
        )
        bounded, within = _within_bounds(bounded, new_reading, table.excess, readings)

        kinds = [readings.is_bound, readings.present]
        deviation = np.select(kinds, [within, measured[1]], new_reading)
        return AtWells(np.select(kinds, [bounded, measured[0]], true), deviation, shown_noise)

    @cached_property
    def true_deviation(self) -> Floats:
        """The standard deviation of each well's true value.

        A bound's own uncertainty is in the kriging system instead.
        """
        return np.sqrt(self.table.variance * ~self.levels.readings.is_bound)

    @cached_property
    def common_share(self) -> Floats:
        """The share of the true values' variance that all wells have in common, as (periods, 1)."""
        measured = ~self.levels.readings.is_bound
        common, whole = self.table.common_variance @ measured, self.table.variance @ measured
        return np.asarray(common / (whole + 1e-300)).clip(0, 1)[:, None]

    @cached_property
    def reliability(self) -> Floats:
        """The weight of each well's local part beside another's. A well gives way to the one that replaces it."""
        present = self.readings.present
        in_record = np.logical_or.accumulate(present) & np.logical_or.accumulate(present[::-1])[::-1]
        relative_variance = np.where(present, 0, self.table.variance) / self.model.variogram.nugget
        if in_record.all():
            return np.asarray(1 / (1 + relative_variance))
        replaced = np.where(in_record, 0, SAME_SPOT**2 * self.neighborhood.pull_of_successors(present)) ** 2
        return np.asarray(1 / (1 + relative_variance + replaced))

    def kriging_deviation(self, kriged: Kriged) -> Floats:
        """Give the deviation of a reading at a new well, before the local errors scale it."""
        return np.sqrt(kriged.variance + self.model.in_time.noise)

    @cached_property
    def errors(self) -> Floats:
        """The standardized errors of the readings when their well is left out; NaN in a gap."""
        as_read = self.at_wells.value + self.table.noise - self.at_wells.shown_noise
        errors = soft_clipped((as_read - self.left_out.columns[1:]) / self.kriging_deviation(self.left_out))
        return np.where(self.readings.present, errors, np.nan)

    @cached_property
    def spread(self) -> LocalSpread:
        """The local size of the errors. That of a bound counts what is unknown of its value too."""
        unknown = self._lasting[1] / self.kriging_deviation(self.left_out) ** 2
        sizes = np.where(self.readings.present, np.sqrt(self.errors**2 + unknown), 0)
        return LocalSpread.from_errors(sizes.sum(axis=0) / self.readings.present.sum(axis=0), self.neighborhood)

    @cached_property
    def _quantiles(self) -> Floats:
        return tails_of(self.errors, self.spread)

    @property
    def bias(self) -> float:
        """The median of the errors, in their local size."""
        return float(self._quantiles[MIDDLE])

    @property
    def tails(self) -> Floats:
        """The quantiles of the errors about their `bias`."""
        return self._quantiles - self.bias

    @cached_property
    def taper(self) -> Taper:
        model, (value, deviation, _) = self.model, self.at_wells
        return taper_of(self.data, model.transform, model.signed, value + self.trend, deviation)
