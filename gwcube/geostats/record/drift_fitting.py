"""Fitting the slopes of the heads on the ground and on pumping."""

from dataclasses import replace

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
from gwcube.geostats.record.in_time import fit_in_time, normal_equation_in_time
from gwcube.geostats.record.readings import Readings
from gwcube.geostats.record.regression import ALTERNATIONS
from gwcube.kernels.arrays import Floats

STEEPEST = 1.0  # of the slopes on the ground, since a water table is a subdued copy of it
SURE_GAIN = 2.0  # in standard errors: with such a gain at wells that are left out, the ground gets half its slope
_FREE_SLOPE = 100  # the variance of a slope that is left free, over that of one which would explain all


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
    """Fit the slopes by generalized least squares, alternating with a fit of the model to what they leave.

    The wells' levels inform both slopes. Where the pumping changes, so do the wells' changes.
    """
    terms, at_controls = drift_terms(data), drift_terms_at_controls(data)
    if not terms:
        return {}
    wells, sampled = data.places, readings.in_period
    means = np.array([np.hstack([terms[name], at_controls[name]])[sampled].mean(axis=0) for name in terms])
    design = means[:, np.r_[np.arange(data.x.size), data.x.size + controls.as_far_apart_as(wells)]].T
    is_changing = PUMPING in terms and bool(np.ptp(terms[PUMPING][sampled], axis=0).any())
    sizes = np.array([term.var() for term in terms.values()]) + 1e-100
    weak_prior = np.diag(sizes / (_FREE_SLOPE * (np.nanvar(readings.value) + least_variance)))
    slopes, trials = dict.fromkeys(terms, Slope()), []
    for alternation in range(ALTERNATIONS):
        left, left_at_controls = readings.less(drift_of(slopes, terms)), controls.less(drift_of(slopes, at_controls))
        if is_changing or not alternation:
            in_time = fit_in_time(wells, left, least_variance, data.from_zero)
        levels = LastingLevels.from_table(left, completed(wells, left, in_time), data.from_zero)
        places, with_controls = left_at_controls.among_levels(wells, levels, sampled)
        variogram = fit_in_space(places, with_controls, least_variance, constraints)
        among, with_left = normal_equations(places, with_controls, variogram, design)
        if is_changing:
            information, evidence = normal_equation_in_time(wells, left, in_time, terms[PUMPING])
            among[-1, -1], with_left[-1] = among[-1, -1] + information, with_left[-1] + evidence
        levels = weighted(wells, levels, variogram)
        columns = np.vstack([np.r_[levels.readings.value, left_at_controls.values[sampled].mean(axis=0)], means])
        kriging = controls.kriging(variogram, wells, levels.noise(variogram.nugget), None, None)
        error, *reliefs = (columns - kriging.left_out(columns).columns)[:, : data.x.size]
        before, covariance = np.array([one.value for one in slopes.values()]), np.linalg.inv(among + weak_prior)
        values = np.clip(
            covariance @ (with_left + among @ before), 0, [STEEPEST if name == GROUND else np.inf for name in terms]
        )
        trials.append((error, reliefs[-1]))
        slopes = {
            name: Slope(float(value), float(variance), float(np.sqrt(np.mean(np.nan_to_num(relief) ** 2))))
            for name, value, variance, relief in zip(terms, values, covariance.diagonal(), reliefs, strict=True)
        }
    if GROUND in slopes:
        (plain, of_cones), (with_ground, _) = trials[0], trials[-1]
        plain = plain - slopes[PUMPING].value * of_cones if PUMPING in slopes else plain  # that gain is not its own
        ground, share = slopes[GROUND], _share_earned(plain, with_ground)
        slopes[GROUND] = replace(ground, value=share * ground.value, variance=share * ground.variance)
    return slopes
