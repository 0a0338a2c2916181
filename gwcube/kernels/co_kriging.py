"""Co-kriging from each target's nearest wells of each analyte, sixteen targets at a time.

A target's system has a slot for each of its values, and a slot's analyte is the same for all targets. Below it stand
extra rows: each analyte's constant, the values, and their covariances to the target. Cholesky elimination whitens
those, and their products with each other are all that kriging needs; see `local_kriging`.
"""

from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT, in_lanes, mean_covariances
from gwcube.kernels.jit import kernel, step
from gwcube.kernels.lanes import WIDTH, Lanes, fma, less_product, load, padded, spread, sqrt, store, where
from gwcube.kernels.places import Places, require_alike

# The columns of `Measured.table`, and whether a slot is filled.
_X, _Y, _Z, _WELL, _VALUE, _NOISE, _KEY, _KEY_COVARIANCE, _FILLED = range(9)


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
        """As the kernel takes them."""
        x, y, z = self.places
        return np.column_stack([x, y, z if z.size else 0 * x, *self[2:]])


class _Model(NamedTuple):
    curves: Floats
    matrices: Floats  # (curves and then the nugget, analytes, analytes)
    analyte: Integers  # of each slot
    origin: Floats  # one zero


class _Scratch(NamedTuple):
    slots: Floats  # (slot, column, lane)
    system: Floats  # (row, slot, lane), lower triangle
    curve: Floats


@step
def _column(work: _Scratch, slot: int, column: int) -> Lanes:
    return load(work.slots, (slot * (_FILLED + 1) + column) * WIDTH)


@step
def _gather(table: Floats, near: Integers, first: int, work: _Scratch) -> None:
    for slot in range(near.shape[1]):
        at = slot * (_FILLED + 1) * WIDTH
        for lane in range(WIDTH):
            row = near[min(first + lane, near.shape[0] - 1), slot]
            for column in range(_FILLED):
                work.slots[at + column * WIDTH + lane] = table[max(row, 0), column]
            work.slots[at + _FILLED * WIDTH + lane] = row >= 0


@step
def _covariance(
    model: _Model, support: Floats, analyte: int, x: Lanes, y: Lanes, z: Lanes, slot: int, work: _Scratch
) -> Lanes:
    """Of an analyte at some places with a slot's values, without the nugget."""
    dx, dy, dz, zero = (
        x - _column(work, slot, _X),
        y - _column(work, slot, _Y),
        z - _column(work, slot, _Z),
        model.origin,
    )
    total = spread(0.0)
    for curve in range(model.curves.shape[0]):
        mean_covariances(
            model.curves[curve : curve + 1], support, zero, zero, zero, 1, dx, dy, dz, work.curve, 0, WIDTH
        )
        total = fma(load(work.curve, 0), model.matrices[curve, analyte, model.analyte[slot]], total)
    return total


@step
def _build(model: _Model, point: Floats, work: _Scratch) -> None:
    """The slots' covariances, with an unrelated dummy for an empty one; and the rows of constants and values."""
    slots, analytes = model.analyte.size, model.matrices.shape[1]
    for row in range(slots):
        analyte, filled = model.analyte[row], _column(work, row, _FILLED)
        x, y, z = _column(work, row, _X), _column(work, row, _Y), _column(work, row, _Z)
        for slot in range(row + 1):
            nugget = model.matrices[-1, analyte, model.analyte[slot]]
            entry = _covariance(model, point, analyte, x, y, z, slot, work)
            entry += where(_column(work, row, _WELL) - _column(work, slot, _WELL), 0.0, nugget)
            entry *= filled * _column(work, slot, _FILLED)
            if slot == row:
                entry = where(filled, entry + _column(work, row, _NOISE), 1.0)
            store(work.system, (row * slots + slot) * WIDTH, entry)
        for constant in range(analytes):
            store(work.system, ((slots + constant) * slots + row) * WIDTH, filled * int(constant == analyte))
        store(work.system, ((slots + analytes) * slots + row) * WIDTH, filled * _column(work, row, _VALUE))


@step
def _less_products(total: Lanes, system: Floats, first: int, second: int, count: int) -> Lanes:
    """`total` less the product of two rows' first entries. Two sums hide each other's latency."""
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
    """The diagonal keeps the inverse pivots."""
    for row in range(rows):
        for slot in range(min(row + 1, slots)):
            own, above = row * slots * WIDTH, slot * slots * WIDTH
            entry = _less_products(load(system, own + slot * WIDTH), system, own, above, slot)
            entry = 1.0 / sqrt(entry) if slot == row else entry * load(system, above + slot * WIDTH)
            store(system, own + slot * WIDTH, entry)


@kernel
def _products(
    model: _Model,
    table: Floats,
    near: Integers,
    targets: Places,
    keys: Floats,
    support: Floats,
    point: Floats,
    work: _Scratch,
    out: Floats,
) -> None:
    slots, extra = model.analyte.size, model.matrices.shape[1] + 2
    for first in range(0, targets.x.size, WIDTH):
        _gather(table, near, first, work)
        _build(model, point, work)
        x, y, z = load(targets.x, first), load(targets.y, first), load(targets.z, first)
        for slot in range(slots):
            entry = _covariance(model, support, 0, x, y, z, slot, work)
            entry += where(load(keys, first) - _column(work, slot, _KEY), 0.0, _column(work, slot, _KEY_COVARIANCE))
            store(work.system, ((slots + extra - 1) * slots + slot) * WIDTH, entry * _column(work, slot, _FILLED))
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
    """For each target, a' C^-1 b among the analytes' constants, the values and c, as (targets, rows, rows).

    `near` has each analyte's rows of `measured` as (targets, slots), with -1 for an empty slot.
    """
    require_alike(measured.places, targets)
    analyte = np.repeat(np.arange(len(near)), [rows.shape[1] for rows in near])
    model, extra, (x, y, z) = _Model(curves, matrices.copy(), analyte, np.zeros(1)), len(near) + 2, targets
    work = _Scratch(
        slots=np.empty(analyte.size * (_FILLED + 1) * WIDTH),
        system=np.empty((analyte.size + extra) * analyte.size * WIDTH),
        curve=np.empty(WIDTH),
    )
    lanes, out = Places(*map(in_lanes, (x, y, z if z.size else 0 * x))), np.empty((extra, extra, padded(x.size)))
    rows = np.ascontiguousarray(np.hstack(near))
    _products(model, measured.table, rows, lanes, in_lanes(keys.astype(float)), support, POINT, work, out.reshape(-1))
    return out[..., : x.size].transpose(2, 0, 1)
