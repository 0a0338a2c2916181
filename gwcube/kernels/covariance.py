"""Covariances between wells and targets.

A model is an array with one row per structure: its curve, its partial sill, the 2 x 2 matrix that turns
a separation into ranges, and for a tabulated curve the table. A third coordinate counts like the long axis.
The nugget is not in it: it belongs to a well, so only the diagonal of a kriging system carries it.
"""

import math

import numpy as np

from gwcube.kernels.arrays import Floats
from gwcube.kernels.jit import inlined_step, kernel, step
from gwcube.kernels.lanes import WIDTH, Lanes, decay, fma, load, minimum, padded, spread, sqrt, store
from gwcube.kernels.places import Places, require_alike

EXPONENTIAL, GAUSSIAN, SPHERICAL, BOUNDED_LINEAR, LINEAR, MATERN_3_2, MATERN_5_2, TABULATED = range(8)

# A table holds polynomials in ln(h), lowest order first, on equal pieces from TABLE_START.
TABLE_START, TABLE_STEP, TABLE_PIECES, TABLE_TERMS = -30.0, 0.125, 288, 8
HEAD = 6


@step
def _look_up(model: Floats, row: int, h: float) -> float:
    if h <= math.exp(TABLE_START):
        return 1.0
    position = (math.log(h) - TABLE_START) / TABLE_STEP
    if position >= TABLE_PIECES:
        return 0.0
    piece = int(position)
    within = 2.0 * (position - piece) - 1.0
    value = 0.0
    for term in range(TABLE_TERMS - 1, -1, -1):
        value = value * within + model[row, HEAD + piece * TABLE_TERMS + term]
    return value


@inlined_step
def correlation(model: Floats, row: int, squared: Lanes, scratch: Floats, at: int) -> Lanes:
    """Evaluate a structure's correlation at squared distances, in ranges. This overwrites some of `scratch`."""
    curve = model[row, 0]
    if curve == GAUSSIAN:
        return decay(squared)
    h = sqrt(squared)
    if curve == EXPONENTIAL:
        return decay(h)
    if curve == SPHERICAL:
        h = minimum(h, 1.0)
        return fma(h, fma(h * h, 0.5, -1.5), 1.0)
    if curve == MATERN_3_2:
        return (h + 1.0) * decay(h)
    if curve == MATERN_5_2:
        return fma(squared, 1 / 3, h + 1.0) * decay(h)
    if curve == BOUNDED_LINEAR:
        return 1.0 - minimum(h, 1.0)
    if curve == LINEAR:
        return 1.0 - h
    store(scratch, at, h)
    for lane in range(at, at + WIDTH):
        scratch[lane] = _look_up(model, row, scratch[lane])
    return load(scratch, at)


@step
def lanes_or_zero(values: Floats, at: int) -> Lanes:
    """Load lanes of a third coordinate, or zeros if it is empty."""
    return load(values, at) if values.size else spread(0.0)


@step
def mean_covariances(
    model: Floats,
    support: Floats,
    wx: Floats,
    wy: Floats,
    wz: Floats,
    count: int,
    x: Lanes,
    y: Lanes,
    z: Lanes,
    out: Floats,
    start: int,
    stride: int,
) -> None:
    """Write the covariances of the first `count` wells with one set of lanes to out[start + well * stride].

    Each target is an average over `support`: rows of dx, dy and weight.
    """
    for well in range(count):
        store(out, start + well * stride, spread(0.0))
    for term in range(support.shape[0] * model.shape[0]):
        point, row = term // model.shape[0], term % model.shape[0]
        sill = support[point, 2] * model[row, 1]
        moved_x, moved_y = x + support[point, 0], y + support[point, 1]
        xx, xy, yx, yy = model[row, 2], model[row, 3], model[row, 4], model[row, 5]
        for well in range(count):
            at = start + well * stride
            dx, dy = moved_x - wx[well], moved_y - wy[well]
            along, across = fma(dx, xx, dy * xy), fma(dx, yx, dy * yy)
            squared = fma(along, along, across * across)
            if wz.size:
                dz = z - wz[well]
                squared = fma(dz * dz, xx * xx + xy * xy, squared)
            before = load(out, at)
            store(out, at, fma(correlation(model, row, squared, out, at), sill, before))


@kernel
def _fill(model: Floats, support: Floats, wells: Places, targets: Places, out: Floats) -> None:
    width = targets.x.size
    for first in range(0, wells.x.size, 32):  # a few rows at a time stay in the cache
        wx, wy, wz = wells.x[first : first + 32], wells.y[first : first + 32], wells.z[first : first + 32]
        for at in range(0, width, WIDTH):
            x, y, z = load(targets.x, at), load(targets.y, at), lanes_or_zero(targets.z, at)
            mean_covariances(model, support, wx, wy, wz, wx.size, x, y, z, out, first * width + at, width)


POINT = np.array([[0.0, 0.0, 1.0]])


def in_lanes(values: Floats) -> Floats:
    """Copy values, with the last repeated up to a whole number of lanes."""
    out = np.empty(padded(values.size))
    out[: values.size] = values
    out[values.size :] = values[-1:]
    return out


def covariances(model: Floats, wells: Places, targets: Places, support: Floats = POINT) -> Floats:
    """Give the covariances as (wells, targets)."""
    require_alike(wells, targets)
    out = np.empty((wells.x.size, padded(targets.x.size)))
    _fill(model, support, wells.copy(), Places(*map(in_lanes, targets)), out.reshape(-1))
    return out[:, : targets.x.size]
