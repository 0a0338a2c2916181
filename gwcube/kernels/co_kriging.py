"""Co-kriging from each target's nearest wells of each analyte, sixteen targets at a time.

A target's system has a slot for each of its values, and a slot's analyte is the same for all targets. Below it stand
extra rows: each analyte's constant, the values, and their covariances to the target. Cholesky elimination whitens
those, and their products with each other are all that kriging needs; see `local_kriging`.
"""

from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT, correlation, in_lanes
from gwcube.kernels.jit import inlined_step, kernel, step
from gwcube.kernels.lanes import (
    WIDTH,
    Lanes,
    fma,
    less_product,
    load,
    on_cache_line,
    padded,
    spread,
    sqrt,
    store,
    where,
)
from gwcube.kernels.places import Places, require_alike

# The columns of `Measured.table`, and whether a slot is filled.
_X, _Y, _Z, _WELL, _VALUE, _NOISE, _KEY, _KEY_COVARIANCE, _FILLED = range(9)
_ROWS = 3  # that are eliminated together


class Measured(NamedTuple):
    """The values of all analytes, the predicted one's first.

    Attributes:
        well: the same number for the values of one well, which share their nugget.
        noise: each value's variance beyond the nugget.
        key: a target with the same key is that very well, and has `key_covariance` more with the value.
    """

    places: Places
    analyte: Integers
    well: Integers
    value: Floats
    noise: Floats
    key: Integers
    key_covariance: Floats

    @property
    def table(self) -> Floats:
        """The values as the kernel takes them: a row each, with the columns `_X` to `_KEY_COVARIANCE`."""
        x, y, z = self.places
        return np.column_stack([x, y, z if z.size else 0 * x, *self[2:]])


class _PackedModel(NamedTuple):
    curves: Floats
    matrices: Floats  # (curves and then the nugget, analytes, analytes)
    analyte: Integers  # of each slot


class _CoKrigingScratch(NamedTuple):
    slots: Floats  # (slot, column, lane)
    system: Floats  # (row, slot, lane), lower triangle
    curve: Floats


@inlined_step
def _column(work: _CoKrigingScratch, slot: int, column: int) -> Lanes:
    return load(work.slots, (slot * (_FILLED + 1) + column) * WIDTH)


@step
def _gather(table: Floats, near: Integers, first: int, work: _CoKrigingScratch) -> None:
    for slot in range(near.shape[1]):
        at = slot * (_FILLED + 1) * WIDTH
        for lane in range(WIDTH):
            row = near[min(first + lane, near.shape[0] - 1), slot]
            for column in range(_FILLED):
                work.slots[at + column * WIDTH + lane] = table[max(row, 0), column]
            work.slots[at + _FILLED * WIDTH + lane] = row >= 0


@step
def _covariances(
    model: _PackedModel,
    support: Floats,
    analyte: int,
    x: Lanes,
    y: Lanes,
    z: Lanes,
    count: int,
    row: int,
    work: _CoKrigingScratch,
) -> None:
    """Fill a row with the covariances, less the nugget, of an analyte at some places to the first `count` slots."""
    curves, start = model.curves, row * model.analyte.size * WIDTH
    for slot in range(count):
        store(work.system, start + slot * WIDTH, spread(0.0))
    for term in range(support.shape[0] * curves.shape[0]):
        point, curve = term // curves.shape[0], term % curves.shape[0]
        moved_x, moved_y, sill = x + support[point, 0], y + support[point, 1], support[point, 2] * curves[curve, 1]
        xx, xy, yx, yy = curves[curve, 2], curves[curve, 3], curves[curve, 4], curves[curve, 5]
        for slot in range(count):
            dx, dy = moved_x - _column(work, slot, _X), moved_y - _column(work, slot, _Y)
            along, across, dz = fma(dx, xx, dy * xy), fma(dx, yx, dy * yy), z - _column(work, slot, _Z)
            squared = fma(dz * dz, xx * xx + xy * xy, fma(along, along, across * across))
            at, shared = start + slot * WIDTH, sill * model.matrices[curve, analyte, model.analyte[slot]]
            store(
                work.system, at, fma(correlation(curves, curve, squared, work.curve, 0), shared, load(work.system, at))
            )


@step
def _build(model: _PackedModel, point: Floats, work: _CoKrigingScratch) -> None:
    """Write the slots' covariances, with an unrelated dummy for an empty one, and the rows of constants and values."""
    slots, analytes = model.analyte.size, model.matrices.shape[1]
    for row in range(slots):
        analyte, filled = model.analyte[row], _column(work, row, _FILLED)
        x, y, z = _column(work, row, _X), _column(work, row, _Y), _column(work, row, _Z)
        _covariances(model, point, analyte, x, y, z, row + 1, row, work)
        for slot in range(row + 1):
            at, nugget = (row * slots + slot) * WIDTH, model.matrices[-1, analyte, model.analyte[slot]]
            entry = load(work.system, at) + where(_column(work, row, _WELL) - _column(work, slot, _WELL), 0.0, nugget)
            entry *= filled * _column(work, slot, _FILLED)
            if slot == row:
                entry = where(filled, entry + _column(work, row, _NOISE), 1.0)
            store(work.system, at, entry)
        for constant in range(analytes):
            store(work.system, ((slots + constant) * slots + row) * WIDTH, filled * int(constant == analyte))
        store(work.system, ((slots + analytes) * slots + row) * WIDTH, filled * _column(work, row, _VALUE))


@step
def _less_products(total: Lanes, system: Floats, first: int, second: int, count: int) -> Lanes:
    """Subtract the product of two rows' first entries from `total`. Two sums hide each other's latency."""
    other = spread(0.0)
    for at in range(0, (count - 1) * WIDTH, 2 * WIDTH):
        total = less_product(total, load(system, first + at), load(system, second + at))
        other = less_product(other, load(system, first + at + WIDTH), load(system, second + at + WIDTH))
    if count % 2:
        total = less_product(
            total, load(system, first + (count - 1) * WIDTH), load(system, second + (count - 1) * WIDTH)
        )
    return total + other


@step
def _eliminate(slots: int, rows: int, system: Floats) -> None:
    """Eliminate three rows at a time, which share each row above them. The diagonal keeps the inverse pivots."""
    stride = slots * WIDTH
    for top in range(0, rows, _ROWS):
        first, second, third = top * stride, (top + 1) * stride, (top + 2) * stride
        for slot in range(min(top + _ROWS, slots)):
            above, end = slot * stride, slot * WIDTH
            a, b, c = load(system, first + end), load(system, second + end), load(system, third + end)
            for at in range(0, end, WIDTH):
                shared = load(system, above + at)
                a = less_product(a, shared, load(system, first + at))
                b = less_product(b, shared, load(system, second + at))
                c = less_product(c, shared, load(system, third + at))
            scale = load(system, above + end)
            if slot >= top:  # the pivot is one of these; what lands right of the diagonal is never read
                scale = 1.0 / sqrt(a if slot == top else b if slot == top + 1 else c)
            store(system, first + end, a * scale)
            store(system, second + end, b * scale)
            store(system, third + end, c * scale)
            store(system, above + end, scale)


@kernel
def _products(
    model: _PackedModel,
    table: Floats,
    near: Integers,
    targets: Places,
    keys: Floats,
    support: Floats,
    point: Floats,
    work: _CoKrigingScratch,
    out: Floats,
) -> None:
    slots, extra = model.analyte.size, model.matrices.shape[1] + 2
    for first in range(0, targets.x.size, WIDTH):
        _gather(table, near, first, work)
        _build(model, point, work)
        x, y, z = load(targets.x, first), load(targets.y, first), load(targets.z, first)
        _covariances(model, support, 0, x, y, z, slots, slots + extra - 1, work)
        for slot in range(slots):
            at = ((slots + extra - 1) * slots + slot) * WIDTH
            entry = load(work.system, at)
            entry += where(load(keys, first) - _column(work, slot, _KEY), 0.0, _column(work, slot, _KEY_COVARIANCE))
            store(work.system, at, entry * _column(work, slot, _FILLED))
        _eliminate(slots, slots + extra, work.system)
        for pair in range(extra * extra):
            one, other = (slots + pair // extra) * slots * WIDTH, (slots + pair % extra) * slots * WIDTH
            store(out, pair * targets.x.size + first, 0.0 - _less_products(spread(0.0), work.system, one, other, slots))


def products_locally(
    curves: Floats,
    matrices: Floats,
    measured: Measured,
    near: list[Integers],
    targets: Places,
    keys: Integers,
    support: Floats = POINT,
) -> Floats:
    """Give each target's a' C^-1 b among the analytes' constants, the values and c, as (targets, rows, rows).

    `near` has each analyte's rows of `measured` as (targets, slots), with -1 for an empty slot.
    """
    require_alike(measured.places, targets)
    analyte = np.repeat(np.arange(len(near)), [rows.shape[1] for rows in near])
    model, extra, (x, y, z) = _PackedModel(curves, matrices.copy(), analyte), len(near) + 2, targets
    work = _CoKrigingScratch(
        slots=on_cache_line(analyte.size * (_FILLED + 1) * WIDTH),
        system=on_cache_line((analyte.size + extra + _ROWS) * analyte.size * WIDTH),
        curve=np.empty(WIDTH),
    )
    lanes, out = Places(*map(in_lanes, (x, y, z if z.size else 0 * x))), np.empty((extra, extra, padded(x.size)))
    rows = np.ascontiguousarray(np.hstack(near))
    _products(model, measured.table, rows, lanes, in_lanes(keys.astype(float)), support, POINT, work, out.reshape(-1))
    return out[..., : x.size].transpose(2, 0, 1)
