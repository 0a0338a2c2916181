"""Imputing censored values from the other values of the network and of the well."""

from typing import NamedTuple

import numpy as np

from gwcube.geostats.anomalies import nearest_others
from gwcube.geostats.censoring import truncated_normal
from gwcube.geostats.data import BELOW_LIMIT, MEASURED, Mask, Observations
from gwcube.geostats.transforms import Transform
from gwcube.geostats.well_levels import period_levels
from gwcube.kernels.arrays import Floats

_MAD = 1.4826  # a normal distribution's deviation over its median absolute deviation
_USUAL_LOG_DEVIATION = 0.7


class ImputedValues(NamedTuple):
    """All values as (periods, wells) on a scale, with the variance of each imputed value.

    Attributes:
        variance: the variance of an imputed value; 0 for a measured one.
        from_record: the non-detects whose imputed value comes from their own well's other values.
    """

    values: Floats
    variance: Floats
    from_record: Mask


def _beyond_bounds(data: Observations, values: Floats, bounded: Mask) -> tuple[Floats, Floats]:
    """Give the mean and variance of the values beyond some bounds, from the nearest measured wells of one period.

    So a well that ends far above the water table takes its neighbors' level, and not that of its own bottom.
    """
    measured, below = data.present[0] & (data.censored[0] == MEASURED), data.censored[0, bounded] == BELOW_LIMIT
    around, deviation = values, _USUAL_LOG_DEVIATION * data.from_zero
    if measured.sum() > 2:
        around = np.median(values[nearest_others(data.places.points, measured, 3)], axis=1)
        deviation = _MAD * np.median(np.abs(values - around)[measured])
    bound = (values - around)[bounded] / (deviation + 1e-12)
    _, mean, variance = truncated_normal(np.where(below, -np.inf, bound), np.where(below, bound, np.inf))
    found = around[bounded] + deviation * mean
    return np.where(below, np.fmin(found, values[bounded]), np.fmax(found, values[bounded])), deviation**2 * variance


def _from_period(found: ImputedValues, limits: Floats, nondetect: Mask, least: float) -> None:
    """Impute each non-detect as the mean of its period's values under its limit, and at most half the limit.

    So `<100` among values of 1 counts as 1: a diluted sample is no plume.
    """
    values, variance, _ = found
    for period in np.flatnonzero(nondetect.any(axis=1)):
        known = values[period, np.isfinite(values[period]) & ~nondetect[period]]
        for limit in np.unique(limits[period, nondetect[period]]):
            here, under = nondetect[period] & (limits[period] == limit), known[known < limit]
            if under.size:
                values[period, here] = np.clip(under.mean(), least, values[period, here])
                variance[period, here] = under.var()
            known = np.r_[known, values[period, here]]


def _from_record(found: ImputedValues, limits: Floats, nondetect: Mask, any_detected: Mask, least: float) -> None:
    """Impute from the well's other values where they lie under the limit.

    So `<1000` after years of 500 counts as 500.
    """
    values, _, from_record = found
    shared, present = period_levels(values)[:, 0], np.isfinite(values)
    for well in np.flatnonzero(nondetect.any(axis=0) & (present.sum(axis=0) > 1)):
        for limit in np.unique(limits[nondetect[:, well], well]):
            says_more = np.flatnonzero(present[:, well] & (~nondetect[:, well] | (limits[:, well] < limit)))
            if says_more.size:
                periods = np.flatnonzero(nondetect[:, well] & (limits[:, well] == limit))
                level = np.interp(periods, says_more, (values[:, well] - shared)[says_more]) + shared[periods]
                fits = (level < limit) & any_detected[periods]  # a period without any detection is past its record
                values[periods[fits], well], from_record[periods[fits], well] = np.maximum(level[fits], least), True


def imputed_values(data: Observations, transform: Transform) -> ImputedValues:
    """Impute non-detects, and other bounds such as a dry well's or a result above a limit."""
    values, shape = transform.forward(data.substituted().values), data.values.shape
    found = ImputedValues(values, np.zeros(shape), np.zeros(shape, bool))
    nondetect = (data.censored == BELOW_LIMIT) & data.from_zero
    bounded = (data.censored != MEASURED) & ~nondetect
    for period in np.flatnonzero(bounded.any(axis=1)).tolist():
        at = bounded[period]
        values[period, at], found.variance[period, at] = _beyond_bounds(data.take([period]), values[period], at)
    if nondetect.any():
        others, limits = values[data.present & ~nondetect], transform.forward(data.values)
        least = min(values[nondetect].min(), np.quantile(others, 0.25) if others.size else np.inf)
        _from_period(found, limits, nondetect, least)
        _from_record(found, limits, nondetect, np.asarray(data.detected.any(axis=1)), least)
    return found
