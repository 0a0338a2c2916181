"""The neighbor search that all local kernels share.

Targets are halved again and again, and each half keeps only the wells that can matter to it. What
remains are patches: a few dozen targets close together, with a short list of wells. Most of these are
*sure* (neighbors of every target in the patch), so only the rest are compared target by target.
Among wells equally far from a target, the one with the lower index is nearer.
"""

from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import lanes_or_zero
from gwcube.kernels.jit import kernel, step
from gwcube.kernels.lanes import WIDTH, Lanes, load, minimum, spread, store, where
from gwcube.kernels.places import Places, require_alike

_SLACK = 1e-12  # bounds err on the safe side of rounding
_DEPTH = 6600  # float64 can be halved about 2,100 times in each direction
_STACKED, _PATCHES, _LISTED = range(3)  # the places in a search's `state`: boxes still to split, patches, their wells


class Patches(NamedTuple):
    """Targets in patch order, and each patch's wells."""

    x: Floats  # one set of lanes longer than there are targets
    y: Floats
    z: Floats  # empty in a plane
    order: Integers  # the original index of each target
    table: Integers  # per patch: first target, end of targets, first well, number of wells, how many are sure
    wells: Integers  # per patch: the sure wells, then the others (by rising index, if they compete for places)
    skip: Floats  # the well that each target must do without; empty if there is none


@step
def _smallest(values: Floats, count: int, rank: int, scratch: Floats) -> float:
    """Find the value that would stand at index `rank` after sorting values[:count] (Hoare's selection)."""
    for i in range(count):
        scratch[i] = values[i]
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = scratch[rank], low, high
        while i <= j:
            while scratch[i] < pivot:
                i += 1
            while scratch[j] > pivot:
                j -= 1
            if i <= j:
                scratch[i], scratch[j] = scratch[j], scratch[i]
                i += 1
                j -= 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return scratch[rank]


@step
def _halve(along: Floats, other: Floats, third: Floats, order: Integers, first: int, end: int, middle: float) -> int:
    """Move the targets below `middle` to the front, and return where the rest start."""
    i, j = np.uint64(first), np.uint64(end)  # unsigned indices skip numba's test for negative ones
    one = np.uint64(1)
    while True:
        while i < j and along[i] < middle:
            i += one
        while i < j and along[j - one] >= middle:
            j -= one
        if i >= j:
            return int(np.int64(i))
        j -= one
        along[i], along[j] = along[j], along[i]
        other[i], other[j] = other[j], other[i]
        if third.size:
            third[i], third[j] = third[j], third[i]
        order[i], order[j] = order[j], order[i]


@step
def _span(values: Floats, first: int, end: int, scratch: Floats) -> tuple[float, float]:
    low = high = values[first]
    at = first
    if end - first >= 2 * WIDTH:
        lows, highs = spread(low), spread(-low)
        while at + WIDTH <= end:
            lows, highs = minimum(load(values, at), lows), minimum(0.0 - load(values, at), highs)
            at += WIDTH
        store(scratch, 0, lows)
        store(scratch, WIDTH, highs)
        for lane in range(WIDTH):
            low, high = min(low, scratch[lane]), max(high, -scratch[WIDTH + lane])
    for i in range(at, end):
        low, high = min(low, values[i]), max(high, values[i])
    return low, high


@step
def _to_span(well: float, low: float, high: float) -> tuple[float, float]:
    """Give the squared distances along one axis from a well to the nearest and to the farthest place in a box."""
    nearest, farthest = max(max(low - well, well - high), 0.0), max(well - low, high - well)
    return nearest * nearest, farthest * farthest


@step
def _list_wells(
    wells: Integers, start: int, candidates: Integers, count: int, far: Floats, inner: float, sure: int, compete: bool
) -> None:
    """Enter a patch's wells from `start` on: the sure ones, which lie within `inner` of all of it, then the others."""
    front, back = start, start + sure
    for i in range(count):
        if far[i] < inner:
            wells[front] = candidates[i]
            front += 1
        else:
            at = back
            while compete and at > start + sure and wells[at - 1] > candidates[i]:
                wells[at] = wells[at - 1]
                at -= 1
            wells[at] = candidates[i]
            back += 1


@kernel
def _split(
    places: Places,
    patches: Patches,
    neighbors: int,
    radius: float,
    sizes: tuple[int, int, int, int],
    work: tuple[Integers, Integers, Floats, Floats, Floats],
    state: Integers,
) -> None:
    """Fill `patches` until the stack is empty or there is no room."""
    x, y, z, order, table, wells, skip = patches
    stack, candidates, near, far, scratch = work
    fewest, most, borderline, crowded = sizes
    while state[_STACKED] > 0:
        top = 3 * (state[_STACKED] - 1)
        first, end, inherited = stack[top], stack[top + 1], stack[top + 2]
        if state[_PATCHES] == table.shape[0] or state[_LISTED] + inherited > wells.size:
            return
        state[_STACKED] -= 1
        west, east = _span(x, first, end, scratch)
        south, north = _span(y, first, end, scratch)
        upper, lower = _span(z, first, end, scratch) if z.size else (0.0, 0.0)
        for i in range(inherited):
            well = candidates[i]
            near_x, far_x = _to_span(places.x[well], west, east)
            near_y, far_y = _to_span(places.y[well], south, north)
            near_z, far_z = _to_span(places.z[well], upper, lower) if z.size else (0.0, 0.0)
            near[i], far[i] = (near_x + near_y + near_z) * (1 - _SLACK), (far_x + far_y + far_z) * (1 + _SLACK)
        one_position = west == east and south == north and upper == lower
        reach = radius * radius
        if inherited > neighbors:
            reach = min(reach, _smallest(far, inherited, neighbors - 1, scratch))
        # The wells that are kept move to the front, so the other half finds its list intact, only reordered.
        count = 0
        for i in range(inherited):
            if near[i] <= reach:
                candidates[i], candidates[count] = candidates[count], candidates[i]
                near[count], far[count] = near[i], far[i]
                count += 1
        inner, sure = radius * radius, 0
        if end - first <= most or one_position:
            if count > neighbors:
                inner = min(inner, _smallest(near, count, neighbors, scratch))
            for i in range(count):
                sure += far[i] < inner
            if count - sure <= (crowded if end - first <= fewest else borderline) or one_position:
                if skip.size:
                    inner, sure = 0.0, 0
                stop = min(end, first + most)
                if stop < end:  # many targets at one position
                    stack[top] = stop
                    state[_STACKED] += 1
                start, row = state[_LISTED], state[_PATCHES]
                _list_wells(wells, start, candidates, count, far, inner, sure, count >= neighbors)
                table[row, 0], table[row, 1], table[row, 2] = first, stop, start
                table[row, 3], table[row, 4] = count, sure
                state[_PATCHES] += 1
                state[_LISTED] += count
                continue
        along, other, third, low, high = x, y, z, west, east
        if north - south > high - low:
            along, other, low, high = y, x, south, north
        if lower - upper > high - low:
            along, third, low, high = z, along, upper, lower
        middle = 0.5 * (low + high)
        cut = _halve(along, other, third, order, first, end, middle if middle > low else high)
        stack[top], stack[top + 2] = cut, count
        stack[top + 3], stack[top + 4], stack[top + 5] = first, cut, count
        state[_STACKED] += 2


def find_patches(
    wells: Places,
    targets: Places,
    neighbors: int,
    radius: float,
    skip: Integers | None = None,
    *,
    fewest: int,
    most: int,
    borderline: int,
    crowded: int,
) -> Patches:
    """Group finite targets with the wells that may be among their nearest `neighbors` within `radius`.

    A patch has at most `most` targets. It is halved further while more than `borderline` of its wells are not
    sure; or, once it has only `fewest` targets, more than `crowded`. `skip` names a well that each target must do
    without.
    """
    require_alike(wells, targets)
    (x, y, z), wx, wells = targets, wells.x, wells.copy()
    neighbors += skip is not None
    stack = np.zeros(3 * _DEPTH, np.int64)
    stack[:3] = 0, x.size, wx.size
    state = np.array([int(x.size > 0), 0, 0])
    work = (stack, np.arange(wx.size), np.empty(wx.size), np.empty(wx.size), np.empty(wx.size + 2 * WIDTH))
    spare = np.zeros(WIDTH)
    room = x.size // fewest + 16
    patches = Patches(
        np.concatenate([x, spare]),
        np.concatenate([y, spare]),
        np.concatenate([z, spare if z.size else z]),
        np.arange(x.size),
        np.empty((room, 5), np.int64),
        np.empty(32 * room + wx.size, np.int64),
        np.empty(0 if skip is None else x.size + WIDTH),
    )
    while True:
        _split(wells, patches, int(neighbors), float(radius), (fewest, most, borderline, crowded), work, state)
        if state[_STACKED] == 0:
            if skip is not None:
                patches.skip[: x.size] = skip[patches.order]
            return patches._replace(table=patches.table[: state[_PATCHES]], wells=patches.wells[: state[_LISTED]])
        patches = patches._replace(table=np.tile(patches.table, (2, 1)), wells=np.tile(patches.wells, 2))


@step
def squared_distance(x: Lanes, y: Lanes, z: Lanes, wells: Places, well: int) -> Lanes:
    """Give the squared distances to a well, without a fused multiply-add, so that ties fall as they do in numpy."""
    dx, dy = x - wells.x[well], y - wells.y[well]
    if wells.z.size:
        dz = z - wells.z[well]
        return dx * dx + dy * dy + dz * dz
    return dx * dx + dy * dy


@step
def measure(wells: Places, patches: Patches, start: int, count: int, at: int, squared: Floats) -> None:
    """Write the squared distances from the lanes at `at` to a run of a patch's wells. A skipped well is at NaN."""
    x, y, z = load(patches.x, at), load(patches.y, at), lanes_or_zero(patches.z, at)
    for i in range(count):
        well = patches.wells[start + i]
        distance = squared_distance(x, y, z, wells, well)
        if patches.skip.size:
            distance = where(load(patches.skip, at) - well, distance, np.nan)
        store(squared, i * WIDTH, distance)


@step
def pick_nearest(squared: Floats, count: int, places: int, reach: float, chosen: Floats, start: int) -> None:
    """Mark with 1, in each lane, the `places` least of `count` rows of squared distances, up to `reach`."""
    for i in range(count):
        own = load(squared, i * WIDTH)
        inside = own <= reach
        if count > places:
            rank = spread(0.0)
            for j in range(i):
                rank += load(squared, j * WIDTH) <= own
            later = spread(0.0)
            for j in range(i + 1, count):
                later += load(squared, j * WIDTH) < own
            inside *= rank + later < places
        store(chosen, start + i * WIDTH, inside)
