"""The first step: every well's value in every period, whether it was read or not."""

from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Mask
from gwcube.geostats.record.in_time import Smoothed, TimeModel, blocks_in_time, smoothed_block
from gwcube.geostats.record.jumps import carried_last_jump, confirmed_part, of_neighbors, undecided_variance
from gwcube.geostats.record.readings import Readings
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import Places


class Completed(NamedTuple):
    """The wells' records without gaps and without noise. Arrays are (periods, wells), or (wells) for the levels.

    Attributes:
        level: each well's mean over the periods in which any well was read.
        departure: its true value in a period, less that level.
        variance: the variance of the true value.
        common_variance: the true value's mean covariance with those of the other measured wells of its block.
        noise: the noise in a reading; 0 in a gap.
        excess: the part of the noise that is beyond the usual.
        noise_variance: the variance of a new reading about the true value, with what is undecided in a gap.
    """

    level: Floats
    level_variance: Floats
    departure: Floats
    variance: Floats
    common_variance: Floats
    noise: Floats
    excess: Floats
    noise_variance: Floats


def _passed_on(smoothed: Smoothed, periods: slice | Integers) -> Floats:
    """Give the matrices by which an error in the walk reaches the true values.

    A true value is the walk plus its round's part, which takes up some of any error in the walk.
    """
    rounds = smoothed.covariances.rounds
    return np.asarray(np.eye(len(rounds)) - rounds @ smoothed.walk.error_precision[periods])


def _common_variance(smoothed: Smoothed, covariances: Floats) -> Floats:
    """Average each well's covariances, given as (periods, wells, wells), over the other wells that measured a value."""
    readings = smoothed.block.readings
    measured = (readings.present & ~readings.is_bound).any(axis=0)
    others = measured * (1 - np.eye(measured.size))
    return np.asarray(np.sum(covariances * others, axis=-1) / np.maximum(others.sum(axis=-1), 1))


def _less(whole: Floats, part: Floats) -> Floats:
    """Take a part off a number of the same sign, but not beyond zero."""
    return np.asarray(np.sign(whole) * np.maximum(np.abs(whole) - np.abs(part), 0))


class _Noise(NamedTuple):
    """How the readings' noise is judged, as (periods, wells). See "Jumps" and "Silent wells" in docs/model.md.

    Attributes:
        real: the part that counts as a true change after all, and so leaves the noise.
        remaining: the noise without that part.
        excess: how much of the remaining noise is beyond what is usual for its well.
        undecided: the variance that a gap gets from the remaining noise beside it, and from its neighbors' jumps.
    """

    real: Floats
    remaining: Floats
    excess: Floats
    undecided: Floats


def _judged_noise(smoothed: Smoothed, true: Floats) -> _Noise:
    readings, noise = smoothed.block.readings, smoothed.noise * smoothed.weights
    beyond_own = noise * np.maximum(1 - 1 / readings.noise_factor, 0)
    # A variable well's noise is usual for itself, but beyond the network's, and may as well be a rise or a fall.
    beyond_network = noise * np.maximum(1 - smoothed.model.noise / smoothed.noise, 0)
    confirmed = confirmed_part(beyond_own, readings.present, smoothed.block.distances)
    real = confirmed + carried_last_jump(_less(beyond_network, confirmed), readings, true + confirmed)
    maybe_shared = of_neighbors(confirmed**2, readings.present, smoothed.block.distances)
    return _Noise(
        real=real,
        remaining=noise - np.where(readings.present & ~readings.is_bound, real, confirmed),
        excess=_less(beyond_own, real),
        undecided=undecided_variance(_less(beyond_network, real), readings.present) + maybe_shared,
    )


def _if_trends_go_on(smoothed: Smoothed, sampled: Mask) -> Floats:
    """Give how far each well would move beyond the network's record at its mean step, as (periods, wells).

    A walk forecasts no trend, but its record cannot rule that one out. So this counts as a further error.
    """
    (first, last), periods = np.flatnonzero(sampled)[[0, -1]], np.arange(sampled.size)
    mean_step = (smoothed.drifting[last] - smoothed.drifting[first]) / max(last - first, 1)
    return np.outer(periods - periods.clip(first, last), mean_step)


def _of_block(smoothed: Smoothed, sampled: Mask) -> Completed:
    in_level, trends = sampled / sampled.sum(), _if_trends_go_on(smoothed, sampled)
    passed_on = _passed_on(smoothed, slice(None))
    true = smoothed.drifting + smoothed.weights @ smoothed.covariances.rounds
    noise = _judged_noise(smoothed, true)
    level = in_level @ (true + noise.real)
    covariances = passed_on @ smoothed.walk.covariance @ passed_on.mT + passed_on @ smoothed.covariances.rounds
    covariances += trends[:, :, None] * trends[:, None, :]
    return Completed(
        level=level,
        level_variance=smoothed.walk.variance_of_sum(in_level),
        departure=true + noise.real - level,
        variance=np.maximum(np.einsum("tii->ti", covariances), 0),
        common_variance=_common_variance(smoothed, covariances),
        noise=noise.remaining,
        excess=noise.excess,
        noise_variance=smoothed.covariances.noise + noise.undecided,
    )


def _of_one_survey(readings: Readings, model: TimeModel, period: int) -> Completed:
    """Complete a record of one period: its values are all that is known, and other periods get the model's variance."""
    apart, nothing = np.abs(np.arange(len(readings.value)) - period)[:, None], np.zeros(readings.value.shape)
    drifted = apart * (model.network_drift + model.like_drift + model.wide_drift + model.own_drift)
    variance = nothing + drifted + 2 * (apart > 0) * (model.network_round + model.wide_round)
    common = nothing + apart * (model.network_drift + model.like_drift) + 2 * (apart > 0) * model.network_round
    level = readings.value[period]
    return Completed(level, nothing[0], nothing, variance, common, nothing, nothing, nothing + model.noise)


def completed(places: Places, readings: Readings, model: TimeModel) -> Completed:
    """Complete the records of wells that each have a reading."""
    sampled = readings.in_period
    if sampled.sum() == 1:
        return _of_one_survey(readings, model, int(sampled.argmax()))
    blocks = blocks_in_time(places, sampled.size)
    parts = [_of_block(smoothed_block(places, readings, model, wells), sampled) for wells in blocks]
    order = np.argsort(np.concatenate(blocks))
    return Completed(*(np.concatenate(arrays, axis=-1)[..., order] for arrays in zip(*parts, strict=True)))


def _change_variance(smoothed: Smoothed, sampled: Mask, contrast: Floats, mixing: Floats) -> Floats:
    """Give the variances of one contrast over the periods, for some sums of a block's wells, as (wells, sums)."""
    used, rounds = np.flatnonzero(contrast), smoothed.covariances.rounds
    weights = np.zeros((used[-1] + 1 - used[0], *mixing.shape))
    weights[used - used[0]] = contrast[used, None, None] * _passed_on(smoothed, used).mT @ mixing
    of_rounds = np.einsum("t,tis,is->s", contrast[used], weights[used - used[0]], rounds @ mixing)
    of_trends = (contrast @ _if_trends_go_on(smoothed, sampled) @ mixing) ** 2
    return np.maximum(smoothed.walk.variances_of_mixtures(used[0], weights) + of_rounds + of_trends, 0)


def change_deviations(
    places: Places, readings: Readings, model: TimeModel, contrasts: Floats, mixing: Floats | None = None
) -> Floats:
    """Give the standard deviation of each well's true change, as (contrasts, wells).

    A contrast has a weight for each period, such as -1 and 1 for a difference. With `mixing`, as (wells, sums), the
    deviations are those of sums over the wells. There the blocks count as fully correlated, which errs high.
    """
    found = np.zeros((len(contrasts), places.x.size if mixing is None else mixing.shape[1]))
    for wells in blocks_in_time(places, len(readings.value)):
        smoothed = smoothed_block(places, readings, model, wells)
        own, columns = (np.eye(wells.size), wells) if mixing is None else (mixing[wells], slice(None))
        found[:, columns] += np.sqrt([_change_variance(smoothed, readings.in_period, one, own) for one in contrasts])
    return found
