"""Telling a blunder from a real jump, such as a plume's arrival. A jump lasts, or else the neighbors share it."""

from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Mask
from gwcube.geostats.record.readings import Readings
from gwcube.kernels.arrays import Floats, Integers

CLOSEST_WELLS = 3  # whose distance sets how far neighbors count
# The share of a reading's excess that its neighbors must show, for most of it to count as real.
CONFIRMING_SHARE = 0.1
# A well at that distance has this weight. One such is assumed to show nothing, so that far wells alone confirm no jump.
QUIET_NEIGHBOR = 0.25


class RunningResiduals(NamedTuple):
    """How far each reading lies off its well's running median, and how far that median moves in each step."""

    of_readings: Floats
    of_steps: Floats


def _running_median(readings: Floats, dropped_out: float) -> Floats:
    """Take the median of each three readings of a well. Two readings alone are taken as they are.

    A first or a last reading stands alone against its neighbor. But the last reading of a well that is dropped stands,
    since nothing will ever refute it. `dropped_out` is the well's `dropout`.
    """
    if readings.size < 3:
        return readings
    after_last = readings[-2] + dropped_out * (readings[-1] - readings[-2])
    padded = np.r_[readings[1], readings, after_last]
    return np.asarray(np.median([padded[:-2], readings, padded[2:]], axis=0))


def dropout(present: Mask) -> Floats:
    """Say how surely a well that was last read in each period is dropped: from 0 to 1, as one more round is read."""
    per_period = present.sum(axis=1)
    return np.asarray(np.minimum((per_period.sum() - np.cumsum(per_period)) / per_period.max(), 1))


def _last(marked: Mask) -> Integers:
    return np.asarray(len(marked) - 1 - np.argmax(marked[::-1], axis=0))


def carried_last_jump(unusual: Floats, readings: Readings, true: Floats) -> Floats:
    """Carry the unusual part of a dropped well's last measurement onward, as far as its later bounds leave room.

    Arrays are (periods, wells), and `true` holds the wells' values without that part.
    """
    measured = readings.present & ~readings.is_bound
    last, periods = _last(measured), np.arange(len(true))[:, None]
    later = readings.present & (periods > last)
    room_below = np.min(true - readings.low, axis=0, where=later, initial=np.inf).clip(0)
    room_above = np.min(readings.high - true, axis=0, where=later, initial=np.inf).clip(0)
    jump = (unusual * measured)[last, np.arange(last.size)].clip(-room_below, room_above)
    return np.asarray((periods >= last) * dropout(readings.present)[last] * jump)


def undecided_variance(unusual: Floats, present: Mask) -> Floats:
    """Give the variance that a well's first or last reading leaves in the gaps beside it, if it is unusual.

    With no reading on its other side, it is as likely to have lasted as not. Arrays are (periods, wells).
    """
    periods, sizes = np.arange(len(present)), np.zeros(unusual.shape)
    for well in np.flatnonzero(~present.all(axis=0)):
        read = present[:, well]
        at_ends = np.abs(unusual[read, well])
        at_ends[1:-1] = 0
        sizes[~read, well] = np.interp(periods[~read], periods[read], at_ends)
    return (sizes / 2) ** 2


def running_residuals(values: Floats) -> RunningResiduals:
    """Split the wells' records, given as (periods, wells), into what lasts and what does not."""
    of_readings, of_steps = np.zeros(values.shape), np.zeros(values[1:].shape)
    dropped_out = dropout(np.isfinite(values))
    for well, record in enumerate(values.T):
        if (read := np.flatnonzero(np.isfinite(record))).size > 1:
            running, gaps = _running_median(record[read], dropped_out[read[-1]]), np.diff(read)
            of_readings[read, well] = record[read] - running
            # The variances of a walk's steps add up, so each step of a gap is its move over the root of its length.
            of_steps[read[0] : read[-1], well] = np.repeat(np.diff(running) / np.sqrt(gaps), gaps)
    return RunningResiduals(of_readings, of_steps)


def _neighbor_weights(distances: Floats) -> Floats:
    """Give each well's weights on the others as a row: (1 + d^2 / h^2)^-2, with h^2 the mean d^2 of its closest."""
    squared = distances**2 + np.diag(np.full(len(distances), np.inf))
    closest = np.sort(squared, axis=1)[:, : min(CLOSEST_WELLS, len(squared) - 1)]
    least_width = 1e-6 * (distances.max() ** 2 or 1)  # for wells at one position
    return np.asarray((1 + squared / (closest.mean(axis=1, keepdims=True) + least_width)) ** -2.0)


def of_neighbors(values: Floats, was_read: Mask, distances: Floats) -> Floats:
    """Average some (periods, wells) over each well's neighbors that were read in the same period."""
    if len(distances) == 1:
        return np.zeros(values.shape)
    weights = _neighbor_weights(distances).T
    return np.asarray(values @ weights / (was_read @ weights + QUIET_NEIGHBOR))


def confirmed_part(excess: Floats, was_read: Mask, distances: Floats) -> Floats:
    """Give the part of each reading's excess over the usual noise that its neighbors of the same period share."""
    around = of_neighbors(excess, was_read, distances)
    shared = np.divide(around, excess, out=np.zeros(excess.shape), where=excess != 0).clip(0, 1)
    return np.asarray(excess * -np.expm1(-((shared / CONFIRMING_SHARE) ** 2)))
