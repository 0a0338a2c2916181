"""Making the map meet its wells.

The members describe the area between wells, and smooth over what sets one well apart. That offset is put back:
whole at the well, and fading to nothing at the wells' spacing there.
"""

from typing import NamedTuple

import numpy as np

from gwcube.geostats.blend.members import Members
from gwcube.geostats.blend.neighborhood import Nearby
from gwcube.geostats.censoring import truncated_normal
from gwcube.geostats.data import BELOW_LIMIT, MEASURED, Mask, Observations
from gwcube.geostats.distributions import MIDDLE, SCORES, UPPER
from gwcube.geostats.spacing import spacing
from gwcube.geostats.transforms import Transform
from gwcube.geostats.well_levels import smoothed, usual_noise
from gwcube.kernels.arrays import Floats

# Taper scales a: an offset's weight is 1/2 at a / (1 + a) of the spacing. Part of a single value may be noise,
# while repeats show that it lasts. A lone value has no other way into the map.
_TAPER_SINGLE, _TAPER_REPEATED, _TAPER_LONE = 0.13, 0.33, 0.7
# The spread shrinks with this power of a well's weight: far later than the median moves.
_CERTAINTY = 8
_CARRIED_WEIGHT = 0.25  # beside a measured value
_ONE_PERCENT = 2.33  # deviations
_MOST_SMOOTHING, _MOST_LOG_NOISE = 0.2, 0.3  # of a concentration: about what a lab's duplicates may differ by
# Within these shares of the spacing, a weight grows no more. So a measured value outweighs a carried one beside it.
_AT_WELL, _AT_CARRIED_WELL = 1e-7, 1e-2


def _usual_spacing(members: Members) -> Floats:
    """Give each well's median spacing among the wells that were sampled with it.

    A well that is drilled beside it late in the record does not shrink what it has stood for.
    """
    data, neighborhoods, periods = members.data, members.neighborhoods, members.studied_periods()
    found = np.full((len(periods), data.x.size), np.nan)
    for row, sampled in zip(found, data.present[periods], strict=True):
        row[sampled] = neighborhoods.spacing if sampled.all() else spacing(neighborhoods.points[sampled])
    never = np.isnan(found).all(axis=0)
    usual = np.nanmedian(np.where(never, 0, found), axis=0)
    return np.maximum(neighborhoods.spacing, np.minimum(usual, neighborhoods.gap))


class OwnRecords(NamedTuple):
    """Each well's value in each period by its own record, as (periods, wells) on the blend's scale.

    Attributes:
        taper_scale: how slowly each well's offset tapers off along its `reach`, as (wells).
    """

    value: Floats
    variance: Floats
    taper_scale: Floats
    reach: Floats

    @classmethod
    def from_members(cls, members: Members) -> "OwnRecords":
        """Move each measured value toward its well's level, but only as far as the usual noise goes."""
        values, walk, data = members.values, members.model.walk, members.data
        levels = smoothed(values.own, values.imputation_variance, walk)
        noise = min(walk.noise, usual_noise(np.where(data.censored == 0, values.own, np.nan)))
        move = np.clip(levels.mean - values.own, -2 * np.sqrt(noise), 2 * np.sqrt(noise))
        measured, transform = values.own + (data.censored == MEASURED) * move, members.model.transform
        if data.from_zero:
            own, noise = transform.inverse(values.own), min(noise, _MOST_LOG_NOISE**2)
            most = _MOST_SMOOTHING * np.abs(own)
            measured = np.clip(measured, transform.forward(own - most), transform.forward(own + most))
        taper_scale = np.where(data.present.sum(axis=0) > 1, _TAPER_REPEATED, _TAPER_SINGLE)
        return cls(
            np.where(data.present, measured, levels.mean),
            np.where(data.present, np.minimum(levels.variance, noise), levels.variance),
            np.where(values.lone.any(axis=0), _TAPER_LONE, taper_scale),
            _usual_spacing(members),
        )


class Offsets(NamedTuple):
    """How far each well lies from the members' median at its position, as (periods, wells).

    Attributes:
        variance: the variance of the value at the well.
        measured: 1 if the well was sampled in the period, and else 0.
        carried: the weight of the well's level, if it was not sampled.
    """

    offset: Floats
    variance: Floats
    measured: Floats
    carried: Floats
    taper_scale: Floats
    reach: Floats

    @classmethod
    def from_members(cls, members: Members, wells: OwnRecords, periods: list[int], quantiles: Floats) -> "Offsets":
        """Find the offsets from the members' `quantiles` at the wells."""
        data, median = members.data.take(periods), quantiles[MIDDLE]
        members_variance = np.maximum(((quantiles[UPPER] - median) / SCORES[UPPER]) ** 2, 1e-24)
        offset, variance, carried = wells.value[periods] - median, wells.variance[periods], ~data.present
        # A carried level is weighed against the members, so one from long ago leaves the map alone.
        gain = members_variance / (members_variance + variance)
        offset[carried] *= gain[carried]
        variance[carried] = (gain * variance + np.minimum(members.model.walk.noise, members_variance))[carried]
        at = (data.censored != MEASURED) & ~members.values.from_record[periods]
        transform, deviation = members.model.transform, np.sqrt(members_variance)
        offset[at] = _toward_limits(data, at, transform, median[at], deviation[at])
        # A limit leaves about 1% of its well's chance on its other side.
        room = np.abs(transform.forward(data.values) - median - offset) / _ONE_PERCENT
        variance = np.where(data.censored == MEASURED, variance, np.minimum(deviation, room) ** 2)
        return cls(
            offset,
            variance,
            data.present.astype(float),
            _CARRIED_WEIGHT * gain * carried,
            wells.taper_scale,
            wells.reach,
        )


def _toward_limits(data: Observations, at: Mask, transform: Transform, median: Floats, deviation: Floats) -> Floats:
    """Give the offsets of censored values. A limit moves the map to its own side, and no farther.

    A non-detect moves it down to half the limit.
    """
    below, limit = data.censored[at] == BELOW_LIMIT, transform.forward(data.values[at]) - median
    score = limit / deviation
    offset = deviation * truncated_normal(np.where(below, -np.inf, score), np.where(below, score, np.inf))[1]
    offset = np.where(below, np.fmin(offset, limit), np.fmax(offset, limit))  # rounding fails far out in a tail
    if not data.from_zero:
        return offset
    half = transform.forward(data.substituted().values[at]) - median
    return np.where(below, np.minimum(half, 0), offset)


def honored(quantiles: Floats, offsets: Offsets, nearby: Nearby) -> Floats:
    """Move quantiles, given as (scores, periods, places), toward the wells nearby.

    A well with the taper scale a and the reach s has the weight (a (s - d) / d)^2 at the distance d; the members, 1.
    """
    apart = nearby.distance / offsets.reach[nearby.wells]
    taper = np.maximum(1 - apart, 0) * (1 - (nearby.distance / (nearby.edge + 1e-9)) ** 4)
    strength = (offsets.taper_scale[nearby.wells] * taper) ** 2
    measured_weights = nearby.matrix(strength / (apart**2 + _AT_WELL**2))
    carried_weights = nearby.matrix(strength / (apart**2 + _AT_CARRIED_WELL**2))

    offset, variance, measured, carried = map(
        nearby.used, (offsets.offset, offsets.variance, offsets.measured, offsets.carried)
    )

    def weighted_sum(column: Floats | float) -> Floats:
        return np.asarray(measured_weights @ (measured * column).T + carried_weights @ (carried * column).T).T

    total = 1 + weighted_sum(1.0)
    wells_share, shift = 1 - 1 / total, weighted_sum(offset) / total
    # On its way out, a place may be like the well or like the members. That uncertainty adds to the spread.
    between = np.maximum(weighted_sum(offset**2) / total - shift**2, 0) / 2
    median, scores = quantiles[MIDDLE], SCORES[:, None, None]
    of_members = (quantiles - median) ** 2 * (1 - wells_share**_CERTAINTY)
    of_wells = scores**2 * (between + weighted_sum(variance) / total)
    return median + shift + np.sign(scores) * np.sqrt(of_members + of_wells)
