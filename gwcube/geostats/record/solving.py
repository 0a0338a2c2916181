"""Solving a model for some data, and fitting one. Both start with the other analytes, whose maps are its terms."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from gwcube.geostats.data import Keyed, Observations, well_order
from gwcube.geostats.record import regression as regressing
from gwcube.geostats.record.completion import completed
from gwcube.geostats.record.controls import Controls
from gwcube.geostats.record.drift import drift_of, drift_terms, drift_terms_at_controls
from gwcube.geostats.record.drift_fitting import fit_drift
from gwcube.geostats.record.in_space import LastingLevels, VariogramConstraints, fit_in_space, normal_equations
from gwcube.geostats.record.in_time import TimeModel, fit_in_time
from gwcube.geostats.record.left_out import index_in, own_values, without_wells
from gwcube.geostats.record.model import RecordModel
from gwcube.geostats.record.predicting import RecordPredictor
from gwcube.geostats.record.readings import Readings
from gwcube.geostats.record.regression import Regression
from gwcube.geostats.record.solution import Solution
from gwcube.geostats.record.taper import least_span, open_span
from gwcube.geostats.transforms import Transform, natural_scale
from gwcube.kernels.arrays import Floats
from gwcube.kernels.threads import one_blas_thread

_SOLUTIONS_KEPT = 2
_FEWEST_VALUES = 3  # that differ, for another analyte to say anything


def _other_at_wells(other: Solution, data: Observations) -> Floats:
    """Give another analyte at some wells: from its record at the same well, and elsewhere from its map."""
    index = np.full(data.x.size, -1) if data.ids is None else index_in(other.data, data)
    values, elsewhere = own_values(other).center.take(index, axis=1), index < 0
    if elsewhere.any():
        predictor = RecordPredictor.for_periods(other, list(range(len(values))))
        values[:, elsewhere] = predictor.at(data.targets(elsewhere))[0].center
    return values


def _others_at_wells(others: tuple[Solution | None, ...], data: Observations) -> list[Floats | None]:
    return [None if other is None else _other_at_wells(other, data) for other in others]


def _solved_others(models: tuple[RecordModel | None, ...], data: Observations) -> tuple[Solution | None, ...]:
    pairs = zip(models, data.others, strict=True)
    return tuple(solved(model, other) if model and other.present.any() else None for model, other in pairs)


def _explained(regression: Regression, others: tuple[Solution | None, ...], data: Observations) -> Floats:
    """Give what the regression explains at some wells or controls, as (periods, places)."""
    of_others = regression.with_centers(_others_at_wells(others, data), data.values.shape)
    return np.broadcast_to(
        regression.at(data.covariates_with_gaps_filled + of_others, data.places.z), data.values.shape
    )


def _controls_less(
    regression: Regression, others: tuple[Solution | None, ...], data: Observations, transform: Transform
) -> Controls:
    controls = Controls.from_observations(data, transform)
    return controls.less(_explained(regression, others, data.controls)) if data.controls else controls


@lru_cache(maxsize=_SOLUTIONS_KEPT)
def solved_before(model: RecordModel, keyed: Keyed) -> Solution:
    """Solve a model, unless that is among the latest solutions."""
    data = keyed.data.take(wells=well_order(keyed.data)).treated(model.nondetect)
    others = _solved_others(model.others, data)
    trend = _explained(model.regression, others, data)
    trend = trend + drift_of(model.drifts, drift_terms(data)) if model.drifts else trend
    controls = _controls_less(model.regression, others, data, model.transform)
    controls = controls.less(drift_of(model.drifts, drift_terms_at_controls(data)))
    with one_blas_thread():  # so that its last digits do not depend on who asks first
        return Solution.solved(model, data, others, trend, controls)


def solved(model: RecordModel, data: Observations) -> Solution:
    """Solve a model, with the wells in `well_order`. The latest are kept: a verdict and a map need the same."""
    return solved_before(model, Keyed(data.digest(), data))


def _fit_levels(data: Observations, readings: Readings, least_variance: float) -> tuple[TimeModel, LastingLevels]:
    in_time = fit_in_time(data.places, readings, least_variance, data.from_zero)
    return in_time, LastingLevels.from_table(readings, completed(data.places, readings, in_time), data.from_zero)


def _fit_regression(
    data: Observations,
    readings: Readings,
    terms: list[Floats],
    least_variance: float,
    constraints: VariogramConstraints,
) -> Regression:
    """Regress the wells' levels on the terms, alternating with a fit of the residuals' variogram."""
    knots, count = regressing.depth_knots(data.places.z), len(terms)
    if not (count or knots):
        return Regression()
    _, levels = _fit_levels(data, readings, least_variance)
    variogram = fit_in_space(data.places, levels, least_variance, constraints)
    sampled = data.present.any(axis=1)
    means = np.reshape([term[sampled].mean(axis=0) for term in terms], (count, data.x.size))
    design = np.column_stack([*means, *regressing.depth_terms(data.places.z, knots).T])
    expected = variogram.sill / np.r_[means.var(axis=1) + 1e-12, np.ones(len(knots))]
    groups = [*range(count), *[count] * len(knots)]  # each term has its own prior, and the bells of depth share one
    slopes = np.zeros(design.shape[1])
    for alternation in range(regressing.ALTERNATIONS):
        # Only the levels count here, since the departures would still hold the terms' own changes.
        left = LastingLevels(levels.readings.less(design @ slopes), levels.variance, np.zeros((1, data.x.size)))
        if alternation:
            variogram = fit_in_space(data.places, left, least_variance, constraints)
        among, with_left = normal_equations(data.places, left, variogram, design)
        with_levels = with_left + among @ slopes  # F' P z, where z is what is left plus F b
        slopes = regressing.shrunk_slopes(among, with_levels, expected, groups)
    scaled = (means - means.mean(axis=1, keepdims=True)) / (means.std(axis=1, keepdims=True) + 1e-12)
    return Regression(
        slopes=tuple(slopes[:count].tolist()),
        centers=tuple(means.mean(axis=1).tolist()),
        correlations=tuple(map(tuple, (scaled @ scaled.T / data.x.size).tolist())),
        knots=knots,
        profile=tuple(slopes[count:].tolist()),
    )


def _fit_other(other: Observations, nondetect: str, constraints: VariogramConstraints) -> RecordModel | None:
    if np.unique(other.values[other.detected]).size < _FEWEST_VALUES:
        return None
    signed = not other.from_zero or bool(np.any(other.values < 0))
    return fitted(other, natural_scale(other, exact=True), nondetect, signed, constraints)


def _error(solution: Solution, with_others: bool) -> float:
    errors = without_wells(solution, with_others).center - own_values(solution).center
    return float(np.sqrt(np.nansum(errors[solution.data.present] ** 2))) + 1e-300


def _gains(model: RecordModel, data: Observations, constraints: VariogramConstraints) -> tuple[float, float]:
    """Give the share by which the other analytes cut the error, at a well that has them and at one that has not."""
    alone = replace(data, others=())
    plain = _error(solved(fitted(alone, model.transform, model.nondetect, model.signed, constraints), alone), False)
    together = solved(model, data)
    return round(1 - _error(together, True) / plain, 3), round(1 - _error(together, False) / plain, 3)


def fitted(
    data: Observations, transform: Transform, nondetect: str, signed: bool, constraints: VariogramConstraints
) -> RecordModel:
    """Fit the model: first the regression and the drift, then the model in time, and last the variogram."""
    data = data.take(wells=well_order(data)).treated(nondetect)
    models = tuple(_fit_other(other, nondetect, constraints) for other in data.others)
    found = _others_at_wells(others := _solved_others(models, data), data)
    terms = data.covariates_with_gaps_filled + [
        np.zeros(data.values.shape) if values is None else values for values in found
    ]
    readings = Readings.from_observations(data, transform)
    least_variance = least_span(data, transform) ** 2 / data.x.size
    least_variance += readings.variance_within_bounds(open_span(data, transform))
    regression = _fit_regression(data, readings, terms, least_variance, constraints)
    readings = readings.less(regression.at(terms, data.places.z))
    controls = _controls_less(regression, others, data, transform)
    drift = fit_drift(data, readings, controls, least_variance, constraints)
    in_time, levels = _fit_levels(data, readings.less(drift_of(drift, drift_terms(data))), least_variance)
    controls = controls.less(drift_of(drift, drift_terms_at_controls(data)))
    variogram = fit_in_space(*controls.among_levels(data.places, levels), least_variance, constraints)
    model = RecordModel(
        transform,
        variogram,
        in_time,
        regression,
        models,
        smooth=constraints.least_range > 0,
        nondetect=nondetect,
        signed=signed,
        drifts=drift,
    )
    return replace(model, gains=_gains(model, data, constraints)) if any(models) else model
