"""Sums of values over squared distances, from all wells: inverse distance weighting with its usual power.

Targets are taken tile by tile. The wells that are far from a tile add up to so smooth a surface that a Chebyshev
series through a few hundred nodes gives it to the last digits. Only the near wells are summed at each target.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import in_lanes
from gwcube.kernels.jit import kernel, step
from gwcube.kernels.lanes import WIDTH, Lanes, fma, load, on_cache_line, spread, store

# A far well lies a tile's side away or more, so each order gains a factor of 2 + sqrt(5): these give 1e-15.
_ORDERS = 24
_NODES = chebyshev.chebpts1(_ORDERS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDERS - 1))
_TILE, _FEWEST_FAR = 16_000, 400  # targets; and the wells for which a series pays


@step
def _squared_distance(x: Lanes, y: Lanes, well_x: float, well_y: float) -> Lanes:
    dx, dy = x - well_x, y - well_y
    return fma(dx, dx, dy * dy)


@kernel
def _sum_wells(wx: Floats, wy: Floats, values: Floats, x: Floats, y: Floats, out: Floats) -> None:
    """Sum the weighted values and the weights at each target. Four wells share one division."""
    whole = wx.size - wx.size % 4
    for at in range(0, x.size, WIDTH):
        tx, ty = load(x, at), load(y, at)
        total, weighted = spread(0.0), spread(0.0)
        for i in range(0, whole, 4):
            a, b = _squared_distance(tx, ty, wx[i], wy[i]), _squared_distance(tx, ty, wx[i + 1], wy[i + 1])
            c, d = _squared_distance(tx, ty, wx[i + 2], wy[i + 2]), _squared_distance(tx, ty, wx[i + 3], wy[i + 3])
            ab, cd = a * b, c * d
            inverse = 1.0 / (ab * cd)
            over_ab, over_cd = inverse * cd, inverse * ab
            total = fma(a + b, over_ab, fma(c + d, over_cd, total))
            weighted = fma(fma(b, values[i], a * values[i + 1]), over_ab, weighted)
            weighted = fma(fma(d, values[i + 2], c * values[i + 3]), over_cd, weighted)
        for i in range(whole, wx.size):
            weight = 1.0 / _squared_distance(tx, ty, wx[i], wy[i])
            total += weight
            weighted = fma(weight, values[i], weighted)
        store(out, at, weighted)
        store(out, x.size + at, total)


@kernel
def _sum_series(first: Floats, second: Floats, x: Floats, y: Floats, of_y: Floats, out: Floats) -> None:
    """Evaluate two Chebyshev series at x and y, from -1 to 1. `of_y` is scratch space."""
    for at in range(0, x.size, WIDTH):
        tx, ty = load(x, at), load(y, at)
        before, term = ty, spread(1.0)
        for j in range(_ORDERS):
            store(of_y, j * WIDTH, term)
            before, term = term, (ty + ty) * term - before
        one, other, before, term = spread(0.0), spread(0.0), tx, spread(1.0)
        for i in range(_ORDERS):
            row, other_row = spread(0.0), spread(0.0)
            for j in range(_ORDERS):
                row = fma(load(of_y, j * WIDTH), first[i, j], row)
                other_row = fma(load(of_y, j * WIDTH), second[i, j], other_row)
            one, other = fma(row, term, one), fma(other_row, term, other)
            before, term = term, (tx + tx) * term - before
        store(out, at, one)
        store(out, x.size + at, other)


def _directly(wx: Floats, wy: Floats, values: Floats, x: Floats, y: Floats) -> Floats:
    lanes_x, lanes_y = in_lanes(x), in_lanes(y)
    out = np.empty((2, lanes_x.size))
    _sum_wells(np.array(wx), np.array(wy), np.array(values), lanes_x, lanes_y, out.reshape(-1))
    return out[:, : x.size]


def _in_tile(wx: Floats, wy: Floats, values: Floats, x: Floats, y: Floats) -> Floats:
    east, north, half = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2, max(np.ptp(x), np.ptp(y)) / 2
    is_far = np.maximum(np.abs(wx - east), np.abs(wy - north)) >= 3 * half
    if half == 0 or is_far.sum() < _FEWEST_FAR or x.size < 4 * _ORDERS**2:
        return _directly(wx, wy, values, x, y)
    nodes = np.repeat(_NODES * half, _ORDERS), np.tile(_NODES * half, _ORDERS)
    at_nodes = _directly(wx[is_far] - east, wy[is_far] - north, values[is_far], *nodes)
    first, second = _TO_SERIES @ at_nodes.reshape(2, _ORDERS, _ORDERS) @ _TO_SERIES.T
    across, up = in_lanes((x - east) / half), in_lanes((y - north) / half)
    far = np.empty((2, across.size))
    _sum_series(first, second, across, up, on_cache_line(_ORDERS * WIDTH), far.reshape(-1))
    return far[:, : x.size] + _directly(wx[~is_far], wy[~is_far], values[~is_far], x, y)


def _tiles(x: Floats, y: Floats) -> Iterator[Integers]:
    """Yield the indices of the targets in each square of a lattice."""
    count = min(round(math.sqrt(x.size / _TILE)), 180)  # so that tiles have numbers of 16 bits, which sort fastest
    side = max(np.ptp(x), np.ptp(y)) / count * (1 + 1e-9) or 1.0
    tile = ((x - x.min()) / side).astype(np.int16) * count + ((y - y.min()) / side).astype(np.int16)
    ends = np.cumsum(np.bincount(tile - tile.min()))
    return (rows for rows in np.split(np.argsort(tile, kind="stable"), ends[:-1]) if rows.size)


def inverse_square_means(wx: Floats, wy: Floats, values: Floats, x: Floats, y: Floats) -> Floats:
    """Average values with the weights 1 / distance^2, over all wells. A target on top of a well gets NaN."""
    sums = np.empty((2, x.size))
    if wx.size < _FEWEST_FAR or x.size < _TILE:
        sums = _directly(wx, wy, values, x, y)
    else:
        for rows in _tiles(x, y):
            sums[:, rows] = _in_tile(wx, wy, values, x[rows], y[rows])
    return np.divide(sums[0], sums[1], out=np.full(x.size, np.nan), where=np.isfinite(sums).all(axis=0))
