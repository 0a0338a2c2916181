"""Kriging from each target's nearest wells.

With C the wells' covariances, c their covariances to the target, F their trend terms, f the target's,
and z the values, everything follows from products a' C^-1 b among c, F and z:

    u = f - F' C^-1 c        M = F' C^-1 F
    estimate = c' C^-1 z + u' M^-1 F' C^-1 z        variance = c0 - c' C^-1 c + u' M^-1 u

Cholesky elimination with c, F and z as extra rows leaves those products, negated, in the corner. It is
done in two stages. The *core* of a patch, the wells that all its targets use, is eliminated once. Each
target then eliminates its own few *fringe* wells, sixteen targets at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT, lanes_or_zero, mean_covariances
from gwcube.kernels.jit import kernel, step
from gwcube.kernels.lanes import (
    WIDTH,
    fma,
    less_product,
    load,
    minimum,
    padded,
    spread,
    sqrt,
    store,
    total,
    where,
    whole_lanes,
)
from gwcube.kernels.patches import Patches, find_patches, measure, pick_nearest
from gwcube.kernels.places import Places
from gwcube.kernels.system import IN_SPACE, InTime, KrigingResult, System

_MOST = 256
_DEPENDENT = 1e-11  # a trend term with less than this share of its own left is a combination of the others


class _KrigingScratch(NamedTuple):
    rows: Integers  # the patch's rows of the system: core, then fringe
    wells: Integers  # the well of each
    slots: Integers  # where each fringe row's well stands among those that are not sure
    uses: Integers  # how many targets use each of the patch's wells
    picks: Integers  # (rank, lane): each lane's fringe wells
    x: Floats
    y: Floats
    z: Floats
    chosen: Floats  # (group, well that is not sure, lane)
    shared: Floats  # the patch's system, upper triangle by rows
    target: Floats  # (row, lane): the targets' column of that system
    own: Floats  # (row, column, lane): each target's remaining system, lower triangle
    trend: Floats  # (term, lane): the targets' trend terms


@step
def _choose(
    system: System, time: InTime, patches: Patches, patch: int, neighbors: int, radius: float, work: _KrigingScratch
) -> tuple[int, int]:
    """Find each target's wells. Returns the number of core rows, and of all rows."""
    table = patches.table
    first, end, start, count, sure = (
        table[patch, 0],
        table[patch, 1],
        table[patch, 2],
        table[patch, 3],
        table[patch, 4],
    )
    borderline = count - sure
    for at in range(first, end, WIDTH):
        measure(system.wells, patches, start + sure, borderline, at, work.target)
        pick_nearest(work.target, borderline, neighbors - sure, radius * radius, work.chosen, (at - first) * borderline)
    for lane in range(WIDTH):
        work.trend[lane] = lane
    for i in range(count):
        work.uses[i] = end - first
        if i >= sure:
            uses = spread(0.0)
            for at in range(0, end - first, WIDTH):
                chosen = load(work.chosen, at * borderline + (i - sure) * WIDTH)
                uses = fma(chosen, load(work.trend, 0) < end - first - at, uses)
            work.uses[i] = total(uses)
    core = size = 0
    for fringe in range(2):
        core = size
        for i in range(count):
            if work.uses[i] > 0 and (work.uses[i] < end - first) == fringe:
                well = patches.wells[start + i]
                low, high = (time.first_row[well], time.first_row[well + 1]) if time.period.size else (well, well + 1)
                for row in range(low, high):
                    work.rows[size], work.wells[size], work.slots[size] = row, well, i - sure
                    work.x[size], work.y[size] = system.wells.x[well], system.wells.y[well]
                    if work.z.size:
                        work.z[size] = system.wells.z[well]
                    size += 1
    return core, size


@step
def _eliminate_core(
    system: System, time: InTime, point: Floats, core: int, count: int, stride: int, work: _KrigingScratch
) -> None:
    """Build the patch's system and eliminate the core. The diagonal keeps the core's inverse pivots."""
    shared, size = work.shared, count + system.columns.shape[1]
    for at in range(0, count, WIDTH):
        x, y, z, rows = load(work.x, at), load(work.y, at), lanes_or_zero(work.z, at), min(count, at + WIDTH)
        mean_covariances(system.model, point, work.x, work.y, work.z, rows, x, y, z, shared, at, stride)
    for i in range(count):
        for j in range(i, count if time.period.size else i):
            a, b = time.period[work.rows[i]], time.period[work.rows[j]]
            in_space = shared[i * stride + j] + time.nugget * (work.wells[i] == work.wells[j])
            shared[i * stride + j] = in_space * time.scale[a, b] + time.offset[a, b]
        shared[i * stride + i] += system.noise[work.rows[i]]
        for column in range(size - count):
            # Measured from one of the patch's wells, the trend terms stay far from collinear with the constant.
            origin = system.columns[work.rows[0], column] if 0 < column < system.terms else 0.0
            shared[i * stride + count + column] = system.columns[work.rows[i], column] - origin
    for at in range(count * stride, size * stride, WIDTH):
        store(shared, at, spread(0.0))
    for row in range(size):
        scale = 1.0
        for at in range(row - row % WIDTH, size, WIDTH):
            even, odd, depth = load(shared, row * stride + at), spread(0.0), min(row, core)
            for above in range(0, (depth - 1) * stride, 2 * stride):  # two sums hide each other's latency
                even = less_product(even, shared[np.uint64(above + row)], load(shared, above + at))
                odd = less_product(odd, shared[np.uint64(above + stride + row)], load(shared, above + stride + at))
            if depth % 2:
                above = (depth - 1) * stride
                even = less_product(even, shared[above + row], load(shared, above + at))
            if at <= row < core:
                store(shared, row * stride + at, even + odd)
                scale = 1.0 / math.sqrt(shared[row * stride + row])
            store(shared, row * stride + at, (even + odd) * scale)
        if row < core:
            shared[row * stride + row] = scale


@step
def _substitute(core: int, size: int, stride: int, work: _KrigingScratch) -> None:
    """Carry the core's elimination through the targets' column; row `size` gets its corner."""
    shared, target = work.shared, work.target
    corner = spread(0.0)
    for row in range(size):
        even, odd, depth = load(target, row * WIDTH), spread(0.0), min(row, core)
        for above in range(0, depth - 1, 2):
            even = less_product(even, shared[np.uint64(above * stride + row)], load(target, above * WIDTH))
            odd = less_product(odd, shared[np.uint64((above + 1) * stride + row)], load(target, (above + 1) * WIDTH))
        if depth % 2:
            even = less_product(even, shared[(depth - 1) * stride + row], load(target, (depth - 1) * WIDTH))
        even += odd
        if row < core:
            even *= shared[row * stride + row]
            corner = less_product(corner, even, even)
        store(target, row * WIDTH, even)
    store(target, size * WIDTH, corner)


@step
def _gather(core: int, count: int, size: int, stride: int, chosen_at: int, lanes: int, work: _KrigingScratch) -> int:
    """Lay out each lane's remaining system: its fringe wells, the columns, the target.

    Lanes with fewer wells than the others get unrelated dummies. Returns the number of fringe rows.
    Leaves each lane's number of wells in the row of `target` after the corner.
    """
    shared, target, own, picks = work.shared, work.target, work.own, work.picks
    depth = 0
    for lane in range(WIDTH):
        used = 0
        for i in range(count - core if lane < lanes else 0):
            picks[np.uint64(used * WIDTH + lane)] = core + i
            used += int(work.chosen[np.uint64(chosen_at + work.slots[core + i] * WIDTH + lane)])
        target[(size + 1) * WIDTH + lane] = core + used
        depth = max(depth, used)
    for lane in range(WIDTH):
        for rank in range(int(target[(size + 1) * WIDTH + lane]) - core, depth):
            picks[rank * WIDTH + lane] = -1
    columns = size - count
    side = depth + columns + 1
    for a in range(depth):
        for lane in range(WIDTH):
            well = picks[np.uint64(a * WIDTH + lane)]
            at, step_down = a * WIDTH + lane, side * WIDTH
            if well < 0:
                for b in range(a, side):
                    own[b * step_down + at] = 1.0 if b == a else 0.0
                continue
            for b in range(a, depth):
                other = picks[np.uint64(b * WIDTH + lane)]
                own[np.uint64(b * step_down + at)] = shared[np.uint64(well * stride + other)] if other >= 0 else 0.0
            for b in range(columns):
                own[np.uint64((depth + b) * step_down + at)] = shared[np.uint64(well * stride + count + b)]
            own[np.uint64((side - 1) * step_down + at)] = target[np.uint64(well * WIDTH + lane)]
    for a in range(columns + 1):
        for b in range(a, columns):
            store(
                own,
                ((depth + b) * side + depth + a) * WIDTH,
                spread(shared[(count + a) * stride + count + b]),
            )
        store(own, ((side - 1) * side + depth + a) * WIDTH, load(target, (count + a) * WIDTH))
    return depth


@step
def _eliminate_own(depth: int, terms: int, side: int, work: _KrigingScratch) -> None:
    """Eliminate the fringe wells, then the trend terms, whose pivots are negative.

    The last row then holds minus the estimates and minus the variance reduction; the first row of `trend`
    holds the number of dropped terms.
    """
    own, last = work.own, side - 1
    for term in range(terms):
        at = (last * side + depth + term) * WIDTH
        store(own, at, load(own, at) + load(work.trend, term * WIDTH))
    dropped = spread(0.0)
    for column in range(side):
        scale = spread(1.0)
        # Among the fields, only the products with the target are needed.
        for row in range(column if column < depth + terms else last, side):
            a, b = row * side * WIDTH, column * side * WIDTH
            entry = load(own, a + column * WIDTH)
            for k in range(0, min(column, depth) * WIDTH, WIDTH):
                entry = less_product(entry, load(own, a + k), load(own, b + k))
            whole = entry
            for k in range(depth * WIDTH, min(column, depth + terms) * WIDTH, WIDTH):
                entry = fma(load(own, a + k), load(own, b + k), entry)
            if row == column < depth:
                scale = 1.0 / sqrt(entry)
            elif row == column < depth + terms:
                dependent = whole * _DEPENDENT <= entry
                dropped += dependent
                scale = where(dependent, 0.0, 1.0 / sqrt(0.0 - minimum(entry, 0.0)))
            store(own, a + column * WIDTH, entry * scale)
    store(work.trend, 0, dropped)


@kernel
def _solve(
    system: System,
    time: InTime,
    patches: Patches,
    trend: Floats,
    support: Floats,
    point: Floats,
    neighbors: int,
    radius: float,
    work: _KrigingScratch,
    out: KrigingResult,
) -> None:
    terms, columns = system.terms, system.columns.shape[1]
    for patch in range(patches.table.shape[0]):
        first, end = patches.table[patch, 0], patches.table[patch, 1]
        borderline = patches.table[patch, 3] - patches.table[patch, 4]
        core, count = _choose(system, time, patches, patch, neighbors, radius, work)
        if count == 0:
            continue
        size = count + columns
        stride = whole_lanes(size)
        _eliminate_core(system, time, point, core, count, stride, work)
        for at in range(first, end, WIDTH):
            lanes = min(WIDTH, end - at)
            x, y, z = load(patches.x, at), load(patches.y, at), lanes_or_zero(patches.z, at)
            mean_covariances(system.model, support, work.x, work.y, work.z, count, x, y, z, work.target, 0, WIDTH)
            for row in range(count if time.period.size else 0):
                period = time.period[work.rows[row]]
                store(
                    work.target,
                    row * WIDTH,
                    fma(load(work.target, row * WIDTH), time.scale[-1, period], time.offset[-1, period]),
                )
            for row in range(count, size):
                store(work.target, row * WIDTH, spread(0.0))
            _substitute(core, size, stride, work)
            depth = _gather(core, count, size, stride, (at - first) * borderline, lanes, work)
            store(work.trend, 0, spread(1.0))
            for term in range(1, terms):
                for lane in range(lanes):
                    origin = system.columns[work.rows[0], term]
                    work.trend[term * WIDTH + lane] = trend[term, patches.order[at + lane]] - origin
            side = depth + columns + 1
            _eliminate_own(depth, terms, side, work)
            answers = ((side - 1) * side + depth + terms) * WIDTH
            for lane in range(lanes):
                used, target = work.target[(size + 1) * WIDTH + lane], patches.order[at + lane]
                if used > 0:
                    for field in range(columns - terms):
                        out.estimates[field, target] = -work.own[answers + field * WIDTH + lane]
                    out.reduction[target] = -work.own[answers + (columns - terms) * WIDTH + lane]
                    out.used[target], out.dropped[target] = used, work.trend[lane]


def krige_locally(
    system: System,
    targets: Places,
    trend: Floats,
    neighbors: int,
    radius: float,
    support: Floats = POINT,
    skip: Integers | None = None,
    time: InTime = IN_SPACE,
) -> KrigingResult:
    """Krige each target from its nearest `neighbors` wells within `radius`. `trend` is (terms, targets)."""
    borderline = 12 + min(neighbors, 256) // 4
    patches = find_patches(
        system.wells,
        targets,
        neighbors,
        radius,
        skip,
        fewest=32,
        most=_MOST,
        borderline=borderline,
        crowded=5 * borderline,
    )
    return _krige_patches(system, patches, trend, neighbors, radius, support, time)


def _scratch(system: System, patches: Patches, neighbors: int, time: InTime) -> _KrigingScratch:
    """Make scratch space that is large enough for any of the patches."""
    columns = system.columns.shape[1]
    widest = int(patches.table[:, 3].max(initial=0))
    borderline = int((patches.table[:, 3] - patches.table[:, 4]).max(initial=0))
    deepest = int(np.diff(time.first_row).max(initial=1))
    size = padded(min(widest, _MOST * neighbors) * deepest + columns)
    side = min(borderline, neighbors) * deepest + columns + 1
    return _KrigingScratch(
        rows=np.zeros(size, np.int64),
        wells=np.zeros(size, np.int64),
        slots=np.zeros(size, np.int64),
        uses=np.zeros(widest, np.int64),
        picks=np.zeros((side + 1) * WIDTH, np.int64),
        x=np.zeros(size),
        y=np.zeros(size),
        z=np.zeros(size if patches.z.size else 0),
        chosen=np.zeros(_MOST * borderline),
        shared=np.zeros(size * size),
        target=np.zeros((max(size, widest) + 2) * WIDTH),
        own=np.zeros(side * side * WIDTH),
        trend=np.zeros(system.terms * WIDTH),
    )


def _krige_patches(
    system: System, patches: Patches, trend: Floats, neighbors: int, radius: float, support: Floats, time: InTime
) -> KrigingResult:
    fields, count = system.columns.shape[1] - system.terms, patches.order.size
    out = KrigingResult(np.full((fields, count), np.nan), np.full(count, np.nan), np.zeros(count), np.zeros(count))
    trend, work = np.array(trend, float, order="C"), _scratch(system, patches, neighbors, time)
    _solve(system, time, patches, trend, support, POINT, int(neighbors), float(radius), work, out)
    return out
