"""Kriging a grid from all wells, without a visit to every well from every cell.

A target with the covariances c needs the products W c and the norm c' P c, where P is the inverse of the wells'
covariances. The grid is cut into ever smaller boxes. The wells F that are far from a box add so smooth a part that a
Chebyshev series through a few hundred nodes gives it to the last digits. With N for the near wells,

    W c = [W_F c_F] + W_N c_N        c' P c = [c_F' P_FF c_F] + 2 c_N' [P_NF c_F] + c_N' P_NN c_N

and each bracket is a series. Only the near wells are left for the box's parts, and in the end for its cells.
Where a series does not converge, or rounding shows in it, the box is kriged in the plain way.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.boxes import ORDERS, Box, ChebyshevSeries
from gwcube.kernels.covariance import BOUNDED_LINEAR, HEAD, SPHERICAL, covariances
from gwcube.kernels.places import Places
from gwcube.kernels.system import System

_FAR = 2.3  # radii of a box, from its center. Each order of a series then gains a factor of 4.5.
_TOLERANCE = 1e-12  # for a series' last terms, as a share of the sill or of the values' span
_MOST_PRECISION = 1e4  # over the sill. Rounding grows with P here, but only with its root in the plain way.
_STRIP = 128  # rows of P

# Where series pay:
FEWEST_WELLS, _MOST_WELLS = 200, 4000  # P then takes 128 MB
_FEWEST_TARGETS = 3 * ORDERS**2
_LEAST_FILLED = 0.4  # of a box's places, with targets
_FEWEST_PAIRS = 60_000  # of a cell and a near well
_MOST_NEAR = 0.6  # of all wells


def usable_precision(system: System, whiten: Floats) -> Floats | None:
    """Make P from the inverse of the covariances' Cholesky factor, or give None where the plain way is better."""
    if not FEWEST_WELLS <= system.size <= _MOST_WELLS:
        return None
    diagonal = np.einsum("ij,ij->j", whiten, whiten)
    return whiten.T @ whiten if diagonal.max() * system.model[:, 1].sum() <= _MOST_PRECISION else None


def box_around(targets: Places) -> Box | None:
    """Find the box that the targets fill much of, as the cells of a map do, or give None."""
    if targets.x.size < _FEWEST_TARGETS:
        return None
    box = Box(*map(np.unique, targets))
    is_flat = box.z.size <= 1 and all(np.isfinite(axis).all() for axis in box)
    return box if is_flat and targets.x.size >= _LEAST_FILLED * box.size and _takes_series(box) else None


def _takes_series(box: Box) -> bool:
    return box.size >= _FEWEST_TARGETS and min(box.x.size, box.y.size) >= ORDERS


def _block(matrix: Floats, rows: Integers, columns: Integers) -> Floats:
    return matrix.take(rows, axis=0).take(columns, axis=1)


def _norms(precision: Floats, wells: Integers, c: Floats) -> Floats:
    """Give c' P c of some wells, for each column c. P is symmetric, so each strip of it ends at the diagonal."""
    norms = np.zeros(c.shape[1])
    for start in range(0, wells.size, _STRIP):
        end = start + _STRIP
        strip = _block(precision, wells[start:end], wells[:end])
        strip[:, :start] *= 2
        norms += np.einsum("ij,ij->j", c[start:end], strip @ c[:end])
    return norms


@dataclass(frozen=True, eq=False)
class FarWells:
    """A system's sums, as rows: the products, the norm, and then P_NF c_F for each well that is not yet in them.

    Attributes:
        weights: the matrix W.
        precision: the matrix P; None leaves the norm at zero, and the wells without rows.
        plainly: a function that gives the products and the norm at any places.
    """

    system: System
    support: Floats
    weights: Floats
    precision: Floats | None
    plainly: Callable[[Places], Floats]

    def on(self, box: Box) -> Floats:
        """Give the products and the norm on a box, as (rows, places)."""
        out = np.empty((len(self.weights) + 1, box.y.size, box.x.size))
        self._fill(out, box, np.arange(self.system.size), None)
        return out.reshape(len(out), -1)

    def _fill(self, out: Floats, box: Box, wells: Integers, series: ChebyshevSeries | None) -> None:
        """Fill `out` with a box's sums. The `series` has those of all but some `wells`; None until one is far."""
        is_far = self._is_far(box, wells)
        if is_far.any():
            series = self._series(box, wells, is_far, series)
            if not self._has_converged(series):
                out[:] = self.plainly(box.places).reshape(out.shape)
                return
        near = wells[~is_far]
        for rows, columns in box.parts():
            part, place = Box(box.x[columns], box.y[rows], box.z), out[:, rows, columns]
            if _takes_series(part) and part.size * near.size > _FEWEST_PAIRS:
                self._fill(place, part, near, series)
            elif series is None or near.size > _MOST_NEAR * self.system.size:
                place[:] = self.plainly(part.places).reshape(place.shape)
            else:
                place[:] = self._with_wells(series.on(part), part, waiting=near[:0], added=near).reshape(place.shape)

    def _is_far(self, box: Box, wells: Integers) -> NDArray[np.bool_]:
        """Mark the wells that are far by every structure's own distance. A kink at a range must not lie in the box."""
        east, north = box.center
        width, height = np.add(box.reach, np.abs(self.support[:, :2]).max(axis=0))
        corners = np.array([[width, width], [height, -height]])  # x and y of two; the others mirror them
        x, y, z = self.system.wells.take(wells)
        is_far = np.ones(wells.size, bool)
        for structure in self.system.model:
            to_ranges = structure[2:HEAD].reshape(2, 2)
            radius = np.hypot(*to_ranges @ corners).max()
            distance = np.hypot(*to_ranges @ [x - east, y - north])
            if z.size:
                distance = np.hypot(distance, (z - box.z) * np.hypot(*to_ranges[0]))
            is_far &= distance >= _FAR * radius
            if structure[0] in (SPHERICAL, BOUNDED_LINEAR):
                is_far &= np.abs(distance - 1) > radius
        return is_far

    def _series(
        self, box: Box, wells: Integers, is_far: NDArray[np.bool_], earlier: ChebyshevSeries | None
    ) -> ChebyshevSeries:
        """Make a box's series from the `earlier` one and the far ones among some wells."""
        nodes, rows = box.nodes, np.arange(len(self.weights) + 1)
        if self.precision is not None:
            near_first = np.argsort(is_far, kind="stable")
            rows = np.r_[rows, rows.size + near_first]
        sums = np.zeros((rows.size, nodes.size)) if earlier is None else earlier.take(rows).on(nodes)
        return ChebyshevSeries.through(box, self._with_wells(sums, nodes, waiting=wells[~is_far], added=wells[is_far]))

    def _has_converged(self, series: ChebyshevSeries) -> bool:
        products, norm, of_wells = self._split(series.tails / _TOLERANCE)
        sill, terms = self.system.model[:, 1].sum(), self.system.terms
        values = self.system.columns[:, terms:]
        spans = np.ptp(values, axis=0)
        spans = np.where(spans > 0, spans, np.abs(values[0]))
        of_trend, of_values = products[:terms] <= np.sqrt(sill), products[terms:] <= spans
        return bool(of_trend.all() and of_values.all() and norm <= sill and (of_wells <= 1).all())  # those are weights

    def _split(self, sums: Floats) -> tuple[Floats, Floats, Floats]:
        """Split sums into views of the products, the norm and the wells' rows."""
        count = len(self.weights)
        return sums[:count], sums[count], sums[count + 1 :]

    def _with_wells(self, sums: Floats, box: Box, waiting: Integers, added: Integers) -> Floats:
        """Add some wells to the sums, in place.

        The sums have rows for the `waiting` wells, then for the `added`, which are cut off.
        """
        products, norm, of_wells = self._split(sums)
        c = covariances(self.system.model, self.system.wells.take(added), box.places, self.support)
        products += self.weights[:, added] @ c
        if self.precision is None:
            return sums
        of_waiting, of_added = of_wells[: waiting.size], of_wells[waiting.size :]
        norm += _norms(self.precision, added, c) + 2 * np.einsum("ij,ij->j", c, of_added)
        of_waiting += _block(self.precision, waiting, added) @ c
        return sums[: len(sums) - added.size]
