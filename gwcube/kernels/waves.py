"""Sums of many plane waves, of which random fields are made.

Each realization has waves of its own. Their `frequencies` are (realizations, waves) along each axis, in turns per unit
of length, and the waves fill whole lanes. A wave has two `coefficients`: one on its cosine, and one on its sine.
"""

import math
from typing import Any, NamedTuple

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
def _tabulate(x: float, y: float, z: float, frequencies: Places, first: int, cosines: Floats, sines: Floats) -> None:
    """Fill in the cosines and the sines of the waves from `first` on, at one place."""
    for wave in range(0, cosines.size, WIDTH):
        turns = fma(load(frequencies.x, first + wave), x, load(frequencies.y, first + wave) * y)
        if frequencies.z.size:
            turns = fma(load(frequencies.z, first + wave), z, turns)
        store(cosines, wave, _cosine(turns))
        store(sines, wave, _cosine(turns - 0.25))


@blas_kernel
def _sum_at(places: Places, frequencies: Places, coefficients: Floats, table: Floats, out: Floats) -> None:
    waves = table.shape[1] // 2
    for realization in range(out.shape[0]):
        for start in range(0, places.x.size, len(table)):
            end = min(start + len(table), places.x.size)
            for at in range(start, end):
                z, row = places.z[at] if places.z.size else 0.0, table[at - start]
                _tabulate(places.x[at], places.y[at], z, frequencies, realization * waves, row[:waves], row[waves:])
            np.dot(table[: end - start], coefficients[realization], out[realization][start:end])


@step
def _combine(cosines: Floats, sines: Floats, coefficients: Floats) -> None:
    """Turn the cosines and sines of Y into the factors on those of X, in a cos(X + Y) + b sin(X + Y)."""
    for wave in range(0, cosines.size, WIDTH):
        cosine, sine = load(cosines, wave), load(sines, wave)
        a, b = load(coefficients, wave), load(coefficients, cosines.size + wave)
        store(cosines, wave, fma(a, cosine, b * sine))
        store(sines, wave, less_product(b * cosine, a, sine))


class _Folded(NamedTuple):
    """A grid, folded along its `middle` x so that each column lies on its mirror image.

    Attributes:
        distances: those of the folded grid's columns from the middle.
        cells: each cell's index in the folded grid.
        sides: -1 for a cell west of the middle, and 1 for one east of it.
    """

    middle: float
    distances: Floats
    cells: Integers
    sides: Floats

    @classmethod
    def from_columns(cls, x: Floats, cells: Integers) -> "_Folded":
        middle, half = (x[0] + x[-1]) / 2, (x.size + 1) // 2
        row, column = np.divmod(cells, x.size)
        folded_cells = row * half + np.minimum(column, x.size - 1 - column)
        return cls(middle, np.abs(x[:half] - middle), folded_cells, np.sign(x[column] - middle))


@blas_kernel
def _sum_on_grid(
    axes: Places, folded: _Folded, frequencies: Places, coefficients: Floats, work: tuple[Floats, ...], out: Floats
) -> None:
    columns, rows, grids = work  # each has the cosines' part, and then the sines'
    z, even, odd = axes.z[0] if axes.z.size else 0.0, grids[0], grids[1]
    for realization in range(out.shape[0]):
        first = realization * rows.shape[2]
        for at in range(folded.distances.size):
            _tabulate(folded.distances[at], 0.0, 0.0, frequencies, first, columns[0, at], columns[1, at])
        for at in range(axes.y.size):
            _tabulate(folded.middle, axes.y[at], z, frequencies, first, rows[0, at], rows[1, at])
            _combine(rows[0, at], rows[1, at], coefficients[realization])
        np.dot(rows[0], columns[0].T, even)
        np.dot(rows[1], columns[1].T, odd)
        for at in range(folded.cells.size):
            out[realization, at] = even.flat[folded.cells[at]] + folded.sides[at] * odd.flat[folded.cells[at]]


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

    `axes` has the columns' x, evenly spaced, the rows' y, and any one z. `coefficients` are (realizations, 2 waves).
    A wave's phase is a row's part Y plus a column's part X, so the whole grid is a matrix product. With X counted
    from the middle, its cosine is the same on both sides and its sine is opposite, so half the columns give all.
    """
    realizations, terms = coefficients.shape
    out = np.zeros((realizations, cells.size))
    if terms and cells.size:
        folded = _Folded.from_columns(axes.x, cells)
        columns, rows, waves = folded.distances.size, axes.y.size, terms // 2
        work = np.empty((2, columns, waves)), np.empty((2, rows, waves)), np.empty((2, rows, columns))
        _sum_on_grid(axes.copy(), folded, _flat(frequencies), np.ascontiguousarray(coefficients), work, out)
    return out
