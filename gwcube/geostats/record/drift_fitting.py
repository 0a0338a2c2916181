"""Fitting the slopes of the heads on the ground and on pumping."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gwcube.geostats.data import Observations
from gwcube.geostats.record.completion import completed
from gwcube.geostats.record.controls import Controls
from gwcube.geostats.record.drift import GROUND, PUMPING, Slope, drift_of, drift_terms, drift_terms_at_controls
from gwcube.geostats.record.in_space import (
    LastingLevels,
    VariogramConstraints,
    fit_in_space,
    normal_equations,
    weighted,
)
from gwcube.geostats.record.in_time import TimeModel, fit_in_time, normal_equation_in_time
from gwcube.geostats.record.readings import Readings
from gwcube.geostats.record.regression import ALTERNATIONS
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats

STEEPEST = 1.0  # of the slopes on the ground, since a water table is a subdued copy of it
SURE_GAIN = 2.0  # in standard errors: with such a gain at wells that are left out, the ground gets half its slope
_FREE_SLOPE = 100  # the variance of a slope that is left free, over that of one which would explain all


@dataclass(frozen=True, eq=False)
class _Trial:
    """The model, fitted to what some slopes leave of the `readings` and the `controls`.

    Attributes:
        earlier_in_time: the model in time of an earlier trial, which still holds unless the pumping changes.
    """

    data: Observations
    readings: Readings
    controls: Controls
    least_variance: float
    constraints: VariogramConstraints
    slopes: dict[str, Slope]
    earlier_in_time: TimeModel | None = None

    @cached_property
    def _terms(self) -> dict[str, Floats]:
        return drift_terms(self.data)

    @cached_property
    def _means(self) -> Floats:
        """Each term's mean over the sampled periods, at the wells and then the controls."""
        at_controls, sampled = drift_terms_at_controls(self.data), self.readings.in_period
        return np.array(
            [np.hstack([own, at_controls[name]])[sampled].mean(axis=0) for name, own in self._terms.items()]
        )

    @property
    def _pumping_changes(self) -> bool:
        return PUMPING in self._terms and bool(np.ptp(self._terms[PUMPING][self.readings.in_period], axis=0).any())

    @cached_property
    def _left(self) -> Readings:
        return self.readings.less(drift_of(self.slopes, self._terms))

    @cached_property
    def _left_at_controls(self) -> Controls:
        return self.controls.less(drift_of(self.slopes, drift_terms_at_controls(self.data)))

    @cached_property
    def _in_time(self) -> TimeModel:
        if self.earlier_in_time and not self._pumping_changes:
            return self.earlier_in_time
        return fit_in_time(self.data.places, self._left, self.least_variance, self.data.from_zero)

    @cached_property
    def _levels(self) -> LastingLevels:
        table = completed(self.data.places, self._left, self._in_time)
        return LastingLevels.from_table(self._left, table, self.data.from_zero)

    @cached_property
    def _variogram(self) -> Variogram:
        members = self._left_at_controls.among_levels(self.data.places, self._levels)
        return fit_in_space(*members, self.least_variance, self.constraints)

    @cached_property
    def _left_out(self) -> Floats:
        """How far each well's level, and then each term's mean there, lies from what the other wells give."""
        wells, levels = self.data.places, weighted(self.data.places, self._levels, self._variogram)
        columns = np.vstack([np.r_[levels.readings.value, self._left_at_controls.levels], self._means])
        kriging = self.controls.kriging(self._variogram, wells, levels.noise(self._variogram.nugget), None, None)
        return np.asarray(columns - kriging.left_out(columns).columns)[:, : wells.x.size]

    @property
    def errors(self) -> Floats:
        """The errors of the wells' levels, when they are left out."""
        return np.asarray(self._left_out[0])

    @property
    def reliefs(self) -> dict[str, Floats]:
        """The same for each term."""
        return dict(zip(self._terms, np.nan_to_num(self._left_out[1:]), strict=True))

    def _normal_equations(self) -> tuple[Floats, Floats]:
        """Give F' P F and F' P z for what is left: from the levels, and where the pumping changes, from the changes."""
        wells, count = self.data.places, self.data.x.size
        design = self._means[:, np.r_[np.arange(count), count + self.controls.as_far_apart_as(wells)]].T
        members = self._left_at_controls.among_levels(wells, self._levels)
        among, with_left = normal_equations(*members, self._variogram, design)
        if self._pumping_changes:
            at = list(self._terms).index(PUMPING)
            information, evidence = normal_equation_in_time(wells, self._left, self._in_time, self._terms[PUMPING])
            among[at, at] += information
            with_left[at] += evidence
        return among, with_left

    def improved(self) -> "_Trial":
        """Give the trial of the slopes that generalized least squares finds under this one's model."""
        (among, with_left), names = self._normal_equations(), list(self._terms)
        sizes = np.array([term.var() for term in self._terms.values()]) + 1e-100
        free_variance = _FREE_SLOPE * (np.nanvar(self.readings.value) + self.least_variance)
        covariance = np.linalg.inv(among + np.diag(sizes / free_variance))
        values = covariance @ (with_left + among @ [self.slopes[name].value for name in names])
        slopes = {
            name: Slope(
                value=float(np.clip(values[at], 0, STEEPEST if name == GROUND else np.inf)),
                variance=float(covariance[at, at]),
                relief=float(np.sqrt(np.mean(self.reliefs[name] ** 2))),
            )
            for at, name in enumerate(names)
        }
        return replace(self, slopes=slopes, earlier_in_time=self._in_time)


def _share_earned(plain: Floats, with_ground: Floats) -> float:
    """Give the share of the ground's slope that its gain earns, from the errors of wells that are left out."""
    gains = np.abs(plain) - np.abs(with_ground)
    gains = gains[np.isfinite(gains)]
    if gains.size < 2 or gains.mean() <= 0:
        return 0.0
    return float(gains.mean() ** 2 / (gains.mean() ** 2 + SURE_GAIN**2 * gains.var(ddof=1) / gains.size))


def fit_drift(
    data: Observations, readings: Readings, controls: Controls, least_variance: float, constraints: VariogramConstraints
) -> dict[str, Slope]:
    """Fit the slopes, alternating with a fit of the model to what they leave. Validation then weighs the ground's."""
    if not (terms := drift_terms(data)):
        return {}
    trials = [_Trial(data, readings, controls, least_variance, constraints, dict.fromkeys(terms, Slope()))]
    for _ in range(ALTERNATIONS):
        trials.append(trials[-1].improved())
    plain, last_fitted, slopes = trials[0], trials[-2], trials[-1].slopes
    if GROUND not in slopes:
        return slopes
    of_cones = slopes[PUMPING].value * plain.reliefs[PUMPING] if PUMPING in slopes else 0  # no gain of the ground's
    ground, share = slopes[GROUND], _share_earned(plain.errors - of_cones, last_fitted.errors)
    return slopes | {GROUND: replace(ground, value=share * ground.value, variance=share * ground.variance)}
