"""Boxes of targets in rows and columns, and smooth functions on them as Chebyshev series."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import Places

ORDERS = 20
_NODES = chebyshev.chebpts1(ORDERS)
_TO_SERIES = np.asarray(np.linalg.inv(chebyshev.chebvander(_NODES, ORDERS - 1)), np.float64)


class Box(NamedTuple):
    """A box of places: each of some rising `x` with each of some rising `y`. `z` holds one depth, or none."""

    x: Floats
    y: Floats
    z: Floats

    @property
    def size(self) -> int:
        return self.x.size * self.y.size

    @property
    def center(self) -> tuple[float, float]:
        return (self.x[0] + self.x[-1]) / 2, (self.y[0] + self.y[-1]) / 2

    @property
    def reach(self) -> tuple[float, float]:
        """Half the box's width and height."""
        return (self.x[-1] - self.x[0]) / 2, (self.y[-1] - self.y[0]) / 2

    @property
    def places(self) -> Places:
        """The box's places, row by row."""
        return Places(np.tile(self.x, self.y.size), np.repeat(self.y, self.x.size), np.repeat(self.z, self.size))

    @property
    def nodes(self) -> "Box":
        """The Chebyshev nodes, at which a function must be known to make a series of it."""
        (east, north), (width, height) = self.center, self.reach
        return Box(east + width * _NODES, north + height * _NODES, self.z)

    def positions(self, targets: Places) -> Integers:
        """Give the index of each target among the `places`."""
        return self.y.searchsorted(targets.y) * self.x.size + self.x.searchsorted(targets.x)

    def parts(self) -> list[tuple[slice, slice]]:
        """Give the rows and columns of the box's quarters, or of its halves if it is long."""
        width, height = self.reach
        rows, columns = _halves(self.y.size, height > width / 2), _halves(self.x.size, width > height / 2)
        return [(some_rows, some_columns) for some_rows in rows for some_columns in columns]


def _halves(count: int, is_cut: bool) -> list[slice]:
    return [slice(0, count // 2), slice(count // 2, count)] if is_cut else [slice(0, count)]


def _polynomials(positions: Floats) -> Floats:
    """Evaluate the Chebyshev polynomials as (positions, orders). Rounding can leave a position just past -1 or 1."""
    return np.cos(np.outer(np.arccos(positions.clip(-1, 1)), np.arange(ORDERS)))


def _along_both(in_y: Floats, squares: Floats, in_x: Floats) -> Floats:
    """Give in_y S in_x' for each square S of some orders or nodes. The product in x is one for them all."""
    return in_y @ (squares.reshape(-1, ORDERS) @ in_x.T).reshape(-1, ORDERS, len(in_x))


class ChebyshevSeries(NamedTuple):
    """The Chebyshev series of some functions on a box. `terms` is (functions, orders in y, orders in x)."""

    box: Box
    terms: Floats

    @classmethod
    def through(cls, box: Box, at_nodes: Floats) -> "ChebyshevSeries":
        """Fit series through the values at the box's `nodes`, which are (functions, nodes)."""
        return cls(box, _along_both(_TO_SERIES, at_nodes, _TO_SERIES))

    @property
    def tails(self) -> Floats:
        """Each function's largest term of the last two orders. In a symmetric one, every other order is zero."""
        in_y, in_x = np.abs(self.terms[:, -2:]), np.abs(self.terms[:, :, -2:])
        return np.maximum(in_y.max(axis=(1, 2)), in_x.max(axis=(1, 2)))

    def take(self, functions: Integers) -> "ChebyshevSeries":
        return ChebyshevSeries(self.box, self.terms[functions])

    def on(self, inner: Box) -> Floats:
        """Evaluate the series on a box inside their own, as (functions, places)."""
        (east, north), (width, height) = self.box.center, self.box.reach
        across, up = _polynomials((inner.x - east) / width), _polynomials((inner.y - north) / height)
        return _along_both(up, self.terms, across).reshape(-1, inner.size)
