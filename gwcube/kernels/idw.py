"""Inverse distance weighting, from all wells or from those in a zone around each target."""

from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.inverse_square import inverse_square_means
from gwcube.kernels.jit import kernel, step
from gwcube.kernels.lanes import WIDTH, decay, fma, load, log, minimum, spread, sqrt, store, where
from gwcube.kernels.patches import Patches, find_patches, measure, pick_nearest
from gwcube.kernels.places import Places


class Weighted(NamedTuple):
    """Weighted means, NaN where a target has no well."""

    estimates: Floats  # (fields, targets)
    used: Floats  # the number of wells


class _Weighting(NamedTuple):
    wells: Places
    values: Floats  # (wells, fields)
    power: float
    closest: float  # no squared distance counts as less
    squared: Floats  # scratch, (well, lane): squared distances, then weights
    chosen: Floats  # scratch, (well, lane): 1 for a well that counts
    result: Floats  # scratch, (field, lane), and a last row for the count


@step
def _weigh(job: _Weighting, wells: Integers, start: int, count: int) -> None:
    """Average the chosen wells. A target on top of wells gets their mean."""
    nearest, used = spread(np.inf), spread(0.0)
    for i in range(0, count * WIDTH, WIDTH):
        chosen = load(job.chosen, i)
        nearest = minimum(where(chosen, load(job.squared, i), np.inf), nearest)
        used += chosen
    total, nearest = spread(0.0), where(nearest, nearest, job.closest)
    for i in range(0, count * WIDTH, WIDTH):
        squared = load(job.squared, i)
        squared = where(squared, squared, job.closest)
        weight = where(squared, nearest / squared, 1.0)  # relative to the nearest well, so no power overflows
        if job.power == 1:
            weight = sqrt(weight)
        elif job.power == 3:
            weight *= sqrt(weight)
        elif job.power == 4:
            weight *= weight
        elif job.power != 2:
            weight = where(weight, decay(log(weight) * (-0.5 * job.power)), 0.0)
        weight = where(load(job.chosen, i), weight, 0.0)
        store(job.squared, i, weight)
        total += weight
    fields = job.values.shape[1]
    for field in range(fields):
        weighted = spread(0.0)
        for i in range(count):
            weighted = fma(load(job.squared, i * WIDTH), job.values[wells[start + i], field], weighted)
        store(job.result, field * WIDTH, weighted / total)
    store(job.result, fields * WIDTH, used)


@kernel
def _in_zones(
    job: _Weighting, patches: Patches, neighbors: int, radius: float, ellipses: Floats, out: Weighted
) -> None:
    fields, length = job.values.shape[1], patches.x.size
    for patch in range(patches.table.shape[0]):
        table = patches.table
        first, end, start, count, sure = (
            table[patch, 0],
            table[patch, 1],
            table[patch, 2],
            table[patch, 3],
            table[patch, 4],
        )
        for at in range(first, end if count else first, WIDTH):
            measure(job.wells, patches, start, count, at, job.squared)
            if ellipses.size:
                x, y = load(patches.x, at), load(patches.y, at)
                east, north, ratio = (
                    load(ellipses, at),
                    load(ellipses, length + at),
                    load(ellipses, 2 * length + at),
                )
                stretch = 1.0 - 1.0 / (ratio * ratio)  # the share of the squared way along the axis that is free
                for i in range(count):
                    well = patches.wells[start + i]
                    along = (x - job.wells.x[well]) * east + (y - job.wells.y[well]) * north
                    inside = load(job.squared, i * WIDTH) - along * along * stretch <= radius * radius
                    store(job.chosen, i * WIDTH, inside)
            else:
                for i in range(sure):
                    store(job.chosen, i * WIDTH, spread(1.0))
                pick_nearest(
                    job.squared[sure * WIDTH :],
                    count - sure,
                    neighbors - sure,
                    radius * radius,
                    job.chosen,
                    sure * WIDTH,
                )
            _weigh(job, patches.wells, start, count)
            for lane in range(min(WIDTH, end - at)):
                target = np.uint64(patches.order[at + lane])
                out.used[target] = job.result[fields * WIDTH + lane]
                for field in range(fields):
                    out.estimates[field, target] = job.result[field * WIDTH + lane]


def weigh_inverse_distance(
    wx: Floats,
    wy: Floats,
    values: Floats,
    x: Floats,
    y: Floats,
    power: float,
    neighbors: int,
    radius: float,
    ellipses: Floats | None = None,
    skip: Integers | None = None,
) -> Weighted:
    """Average `values` (wells, fields) with the weights distance^-power, over the nearest wells within `radius`.

    With `ellipses` (3, targets: the long axis as a unit vector, and the axis ratio), all wells in each
    target's ellipse count, and `radius` is its short semi-axis. `skip` names a well that each target
    must do without.
    """
    if power != 2 or neighbors < wx.size or radius < np.inf or values.shape[1] > 3 or skip is not None:
        return _by_patch(wx, wy, values, x, y, power, neighbors, radius, ellipses, skip)
    estimates = np.array([inverse_square_means(wx, wy, column, x, y) for column in values.T])
    on_wells = np.flatnonzero(~np.isfinite(estimates).all(axis=0))
    if on_wells.size:
        estimates[:, on_wells] = _by_patch(wx, wy, values, x[on_wells], y[on_wells], 2, neighbors, radius)[0]
    return Weighted(estimates, np.full(x.size, float(wx.size)))


def _by_patch(
    wx: Floats,
    wy: Floats,
    values: Floats,
    x: Floats,
    y: Floats,
    power: float,
    neighbors: int,
    radius: float,
    ellipses: Floats | None = None,
    skip: Integers | None = None,
) -> Weighted:
    reach = radius if ellipses is None else radius * float(ellipses[2].max(initial=1))
    fewest, borderline, crowded = (32, 16, 100) if neighbors < wx.size else (256, 4, 400)
    patches = find_patches(
        Places(wx, wy),
        Places(x, y),
        neighbors,
        reach,
        skip,
        fewest=fewest,
        most=4096,
        borderline=borderline,
        crowded=crowded,
    )
    shapes = np.empty(0)
    if ellipses is not None:
        shapes = np.pad(ellipses[:, patches.order], ((0, 0), (0, WIDTH)), constant_values=1).reshape(-1)
    room = int(patches.table[:, 3].max(initial=0)) * WIDTH
    # A well that is left out is not the other well recorded at its position: they count as a hair apart.
    closest = 0.0 if skip is None else 1e-18
    job = _Weighting(
        Places(wx, wy).copy(),
        values,
        float(power),
        closest,
        np.empty(room),
        np.empty(room),
        np.empty((values.shape[1] + 1) * WIDTH),
    )
    out = Weighted(np.full((values.shape[1], x.size), np.nan), np.zeros(x.size))
    _in_zones(job, patches, int(neighbors), float(radius), shapes, out)
    return out
