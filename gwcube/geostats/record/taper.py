"""How far a concentration's quantiles may go. Beyond the measured range, a logarithmic tail rests on no well."""

import numpy as np
from scipy import ndimage, special

from gwcube.geostats.data import ABOVE_LIMIT, Observations
from gwcube.geostats.distributions import SCORES
from gwcube.geostats.record.distribution import Taper
from gwcube.geostats.transforms import Transform
from gwcube.kernels.arrays import Floats

# The margin beyond a period's values is their span times this over the number of wells to a power,
MARGIN, MARGIN_POWER = 3.0, 0.75
# but it leads at most to the greatest value times these two: the first, plus the second over the number of wells.
MOST_FACTOR, FEW_WELLS_FACTOR = 2.0, 8.0
PERIODS_AROUND = 5  # whose values count, with the period itself in the middle
CARRIED_DEVIATIONS = 2.0  # by which a value that was not read may lie off
OPEN_SPANS = 8.0  # a result above a limit may lie so many times `LEAST_RATIO` beyond it, which is about tenfold
LEAST_RATIO = 1.35  # concentrations are taken to differ by this factor, even if all wells read the same


def least_span(data: Observations, transform: Transform) -> float:
    """Give a difference on the model's scale that the data cannot rule out, however alike their values."""
    typical = np.nanmedian(np.abs(data.values))
    rounding = 1e-7 * float(np.abs(transform.forward(np.array(typical)))) or 1e-7
    if not data.from_zero:
        return rounding
    return float(np.ptp(transform.forward(typical * np.array([1, LEAST_RATIO])))) + rounding


def open_span(data: Observations, transform: Transform) -> float:
    """Say how far a result may lie beyond its limit, on the model's scale."""
    return OPEN_SPANS * least_span(data, transform)


def taper_of(data: Observations, transform: Transform, signed: bool, values: Floats, deviation: Floats) -> Taper:
    """Find each period's taper from every well's value in it. Elevations and other readings have none."""
    endless, wells, no_floor = np.full((len(values), 1), np.inf), values.shape[1], np.full(SCORES.size, -np.inf)
    if not data.from_zero:
        return Taper(-endless, endless, endless, endless, no_floor)
    stated, least_margin = transform.forward(data.substituted().values), least_span(data, transform)
    least_stated = np.nanmin(stated)
    most_stated = np.nanmax(stated + open_span(data, transform) * (data.censored == ABOVE_LIMIT))
    could_be = [(values + side * CARRIED_DEVIATIONS * deviation).clip(least_stated, most_stated) for side in (-1, 1)]
    low = ndimage.minimum_filter1d(np.minimum(could_be[0], values).min(axis=1), PERIODS_AROUND)[:, None]
    high = ndimage.maximum_filter1d(np.maximum(could_be[1], values).max(axis=1), PERIODS_AROUND)[:, None]
    if data.most is not None:
        high = np.minimum(high, transform.forward(np.array(data.most)))
        low = np.minimum(low, high)
    lowest = np.nanmin(data.values)
    if data.controls:
        given, lowest = transform.forward(data.controls.values), min(lowest, np.nanmin(data.controls.values))
        low, high = np.minimum(low, np.nanmin(given)), np.maximum(high, np.nanmax(given))
    margin = MARGIN * np.hypot(high - np.maximum(low, least_stated), least_margin) / wells**MARGIN_POWER
    factor = MOST_FACTOR + FEW_WELLS_FACTOR / wells
    above = np.minimum(margin, (transform.forward(factor * transform.inverse(high)) - high).clip(least_margin))
    below = np.minimum(
        margin, (low - transform.forward(factor * np.minimum(transform.inverse(low), 0))).clip(least_margin)
    )
    # Under the lowest value or limit nothing is known, so no place is cleaner than an even spread from zero to that.
    floor = transform.forward(max(lowest, 0) * special.ndtr(SCORES))
    return Taper(low, high, below, above, no_floor if signed else floor)
