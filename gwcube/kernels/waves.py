"""Sums of many plane waves, of which random fields are made.

Each realization has waves of its own. Their `frequencies` are (realizations, waves) along each axis, in turns per unit
of length, and the waves fill whole lanes. A wave has two `coefficients`: one on its cosine, and one on its sine.
"""

import math
from typing import Any

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.jit import blas_kernel, step
from gwcube.kernels.lanes import WIDTH, fma, less_product, load, minimum, spread, store
from gwcube.kernels.places import Places

# Taylor's series of sin(2 pi t) / t in t^2, from its highest term down. Within a quarter turn it is good to 1e-13.
_SINE = np.array([(-1) ** n * (2 * math.pi) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(8, -1, -1)])
_PLACES_AT_ONCE = 128  # so that their waves stay in the cache
_ROUNDER = 1.5 * 2**52  # adding it and taking it away again rounds to a whole number


@step
def _cosine(turns: Any) -> Any:
    """Give cos(2 pi turns) for a set of lanes."""
    rest = turns - ((turns + _ROUNDER) - _ROUNDER)
    quarter = minimum(rest, 0.0 - rest) + 0.25
    total, square = spread(0.0), quarter * quarter
    for term in range(_SINE.size):
        total = fma(total, square, _SINE[term])
    return total * quarter


@step
def _tabulate(x: float, y: float, z: float, frequencies: Places, first: int, row: Floats) -> None:
    """Fill a row with the cosines, and then the sines, of the waves from `first` on at one place."""
    waves = row.size // 2
    for wave in range(0, waves, WIDTH):
        turns = fma(load(frequencies.x, first + wave), x, load(frequencies.y, first + wave) * y)
        if frequencies.z.size:
            turns = fma(load(frequencies.z, first + wave), z, turns)
        store(row, wave, _cosine(turns))
        store(row, waves + wave, _cosine(turns - 0.25))


@blas_kernel
def _sum_at(places: Places, frequencies: Places, coefficients: Floats, table: Floats, out: Floats) -> None:
    for realization in range(out.shape[0]):
        first = realization * table.shape[1] // 2
        for start in range(0, places.x.size, len(table)):
            end = min(start + len(table), places.x.size)
            for at in range(start, end):
                z = places.z[at] if places.z.size else 0.0
                _tabulate(places.x[at], places.y[at], z, frequencies, first, table[at - start])
            np.dot(table[: end - start], coefficients[realization], out[realization][start:end])


@step
def _combine(row: Floats, coefficients: Floats) -> None:
    """Turn the cosines and sines of Y into the factors on those of X, in a cos(X + Y) + b sin(X + Y)."""
    waves = row.size // 2
    for wave in range(0, waves, WIDTH):
        cosine, sine = load(row, wave), load(row, waves + wave)
        a, b = load(coefficients, wave), load(coefficients, waves + wave)
        store(row, wave, fma(a, cosine, b * sine))
        store(row, waves + wave, less_product(b * cosine, a, sine))


@blas_kernel
def _sum_on_grid(
    axes: Places, frequencies: Places, coefficients: Floats, cells: Integers, work: tuple[Floats, ...], out: Floats
) -> None:
    columns, rows, grid = work
    for realization in range(out.shape[0]):
        first = realization * rows.shape[1] // 2
        for column in range(axes.x.size):
            _tabulate(axes.x[column], 0.0, axes.z[0] if axes.z.size else 0.0, frequencies, first, columns[column])
        for row in range(axes.y.size):
            _tabulate(0.0, axes.y[row], 0.0, frequencies, first, rows[row])
            _combine(rows[row], coefficients[realization])
        np.dot(rows, columns.T, grid)
        for at in range(cells.size):
            out[realization, at] = grid.flat[cells[at]]


def _flat(frequencies: Places) -> Places:
    assert frequencies.x.shape[1] % WIDTH == 0
    return Places(*(np.ascontiguousarray(axis).reshape(-1) for axis in frequencies))


def sum_at(places: Places, frequencies: Places, coefficients: Floats) -> Floats:
    """Sum the waves at any places, as (realizations, places, fields).

    `coefficients` are (realizations, 2 waves, fields): first those on the cosines, and then those on the sines.
    """
    realizations, terms, fields = coefficients.shape
    out = np.zeros((realizations, places.x.size, fields))
    if terms:
        table = np.empty((_PLACES_AT_ONCE, terms))
        _sum_at(places.copy(), _flat(frequencies), np.ascontiguousarray(coefficients), table, out)
    return out


def sum_on_grid(axes: Places, cells: Integers, frequencies: Places, coefficients: Floats) -> Floats:
    """Sum one field's waves at some cells of a level grid, as (realizations, cells).

    `axes` has the columns' x, the rows' y, and any one z. A wave's phase is a column's part X plus a row's part Y, so
    the whole grid is one matrix product. `coefficients` are (realizations, 2 waves).
    """
    realizations, terms = coefficients.shape
    out = np.zeros((realizations, cells.size))
    if terms and cells.size:
        work = np.empty((axes.x.size, terms)), np.empty((axes.y.size, terms)), np.empty((axes.y.size, axes.x.size))
        _sum_on_grid(axes.copy(), _flat(frequencies), np.ascontiguousarray(coefficients), cells, work, out)
    return out
