"""Kriging from all wells: factor once, then one triangular product per block of targets.

The formulas are those of `local_kriging`.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.boxes import Box
from gwcube.kernels.covariance import POINT, covariances, in_lanes, lanes_or_zero, mean_covariances
from gwcube.kernels.far_wells import FEWEST_WELLS, FarWells, box_around, usable_precision
from gwcube.kernels.jit import kernel, step
from gwcube.kernels.lanes import WIDTH, fma, load, on_cache_line, spread, store
from gwcube.kernels.places import Places, require_alike
from gwcube.kernels.system import KrigingResult, System
from gwcube.kernels.threads import one_blas_thread
from gwcube.kernels.triangular import PANEL, packed, panel_norm

TOGETHER = 4  # sets of lanes that share each panel while it is in the cache


class Factored(NamedTuple):
    """A factored system, which all targets share. L is the Cholesky factor of C, and R that of M."""

    system: System
    whiten: Floats  # L^-1
    columns: Floats  # (L^-1 [F R^-T, z - F b])', with b the trend's generalized least-squares coefficients
    weights: Floats  # columns L^-1, which applies to c itself
    whiten_trend: Floats  # R^-1
    coefficients: Floats  # (terms, fields): b


class Projection(NamedTuple):
    """The matrices that turn a target's covariances c into its estimate and variance."""

    system: System
    panels: Floats  # a `packed` triangle T with T' T = C^-1
    weights: Floats  # these three as in `Factored`
    whiten_trend: Floats
    coefficients: Floats
    ends_in_one: bool = False  # the last entry of c is not a covariance but 1; see `reduced`
    precision: Floats | None = None  # C^-1, where `far_wells` can use it


def well_covariances(system: System) -> Floats:
    """Give C, the covariances among the wells, with their noise on the diagonal."""
    matrix = np.ascontiguousarray(covariances(system.model, system.wells, system.wells))
    matrix[np.diag_indices_from(matrix)] += system.noise
    return matrix


def factor(system: System, matrix: Floats) -> Factored:
    """Factor a system whose covariances are `matrix`, which is overwritten. Its trend terms must be independent."""
    # The transpose is in Fortran order, so LAPACK works in place, and its upper factor is our lower one.
    upper = linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    whiten = np.ascontiguousarray(linalg.lapack.dtrtri(upper, overwrite_c=True)[0].T)
    with one_blas_thread():  # numpy's threads would go on spinning, and take the cores from what follows
        return with_trend(system, whiten)


def with_trend(system: System, whiten: Floats) -> Factored:
    """Finish a factoring from L^-1, which serves every system that differs only in its columns."""
    trend, values = np.hsplit(whiten @ system.columns, [system.terms])
    basis, triangle = np.linalg.qr(trend)
    inverse = np.linalg.inv(triangle)
    projected = basis.T @ values
    columns = np.vstack([basis.T, (values - basis @ projected).T])
    return Factored(system, whiten, columns, columns @ whiten, inverse.T, inverse @ projected)


def projection(factored: Factored, variance: bool = True) -> Projection:
    """Make a factored system ready for targets."""
    panels = packed(factored.whiten) if variance else np.empty(0)
    return Projection(factored.system, panels, factored.weights, factored.whiten_trend, factored.coefficients)


def grid_projection(factored: Factored) -> Projection:
    """Make a factored system ready for a grid, whose variance can come from `far_wells`."""
    return projection(factored)._replace(precision=usable_precision(factored.system, factored.whiten))


@kernel
def _sum_by_well(whiten: Floats, first_row: Integers, scale: Floats, offset: Floats, out: Floats) -> None:
    """Add up L^-1 A of `reduced` in `out`, which starts as zeros. Short sums need not wait for each other."""
    for row in range(whiten.shape[0]):
        constant, well = 0.0, 0
        while well < first_row.size - 1 and first_row[well] <= row:
            scaled, shifted = 0.0, 0.0
            for column in range(np.uint64(first_row[well]), np.uint64(min(first_row[well + 1], row + 1))):
                scaled += whiten[row, column] * scale[column]
                shifted += whiten[row, column] * offset[column]
            out[row, well] = scaled
            constant, well = constant + shifted, well + 1
        out[row, first_row.size - 1] = constant


def reduced(factored: Factored, wells: System, first_row: Integers, scale: Floats, offset: Floats) -> Projection:
    """Reduce a system to its wells, for targets whose covariance to value i is c[well] scale[i] + offset[i].

    The answers stay the same. Those covariances are A c, where c holds a target's covariances to the W `wells`,
    and a 1. The variance needs only c' (A' C^-1 A) c, so a target costs W^2 and not N^2. `first_row` gives each
    well's run of values.
    """
    whitened = np.zeros((scale.size, wells.size + 1))
    _sum_by_well(factored.whiten, first_row, scale, offset, whitened)
    gram = whitened.T @ whitened
    # It may be singular, but is indefinite only by rounding.
    gram[np.diag_indices_from(gram)] += 1e-13 * gram.diagonal() + 1e-300
    lower = np.ascontiguousarray(linalg.cholesky(gram[::-1, ::-1], check_finite=False)[::-1, ::-1])
    system = wells._replace(wells=wells.wells.take(np.r_[: wells.size, 0]))
    return Projection(
        system, packed(lower), factored.columns @ whitened, factored.whiten_trend, factored.coefficients, True
    )


@step
def project_block(panels: Floats, weights: Floats, block: Floats, start: int, end: int, size: int, out: Floats) -> None:
    """Project the covariances c of the targets from `start` to `end`, of `size` in all.

    `block` holds c as (sets of lanes, rows, lanes). `out` gets a row of products per row of `weights`, then one of
    |T c|^2 unless `panels` is empty.
    """
    rows, last = weights.shape[1], weights.shape[0] * size
    for at in range(start, end, WIDTH):
        for row in range(weights.shape[0]):
            product = spread(0.0)
            for column in range(rows):
                product = fma(load(block, (at - start) * rows + column * WIDTH), weights[row, column], product)
            store(out, row * size + at, product)
    panel = 0
    for top in range(0, rows if panels.size else 0, PANEL):
        for at in range(start, end, WIDTH):
            norm = panel_norm(panels, panel, block, (at - start) * rows, min(top + PANEL, rows))
            store(out, last + at, load(out, last + at) + norm)
        panel += (top + PANEL) * PANEL


def empty_block(rows: int) -> Floats:
    """Make the scratch space for `project_block`."""
    return on_cache_line(TOGETHER * WIDTH * rows)


def solution_from(ready: Projection, products: Floats, norms: Floats | float, trend: Floats) -> KrigingResult:
    """Turn the products and norms of `project_block` into estimates and variance reductions."""
    terms, count = ready.system.terms, products.shape[1]
    shortfall = ready.whiten_trend @ trend - products[:terms]
    reduction = norms - np.einsum("ij,ij->j", shortfall, shortfall)
    estimates = products[terms:] + ready.coefficients.T @ trend
    return KrigingResult(estimates, reduction, np.full(count, float(ready.system.size)), np.zeros(count))


@kernel
def _project(
    model: Floats,
    support: Floats,
    places: Places,
    panels: Floats,
    weights: Floats,
    ends_in_one: bool,
    targets: Places,
    block: Floats,
    out: Floats,
) -> None:
    (wx, wy, wz), (x, y, z) = places, targets
    wells = wx.size
    for start in range(0, x.size, TOGETHER * WIDTH):
        end = min(start + TOGETHER * WIDTH, x.size)
        for at in range(start, end, WIDTH):
            first = (at - start) * wells
            east, north, down = load(x, at), load(y, at), lanes_or_zero(z, at)
            mean_covariances(model, support, wx, wy, wz, wells, east, north, down, block, first, WIDTH)
            if ends_in_one:
                store(block, first + (wells - 1) * WIDTH, spread(1.0))
        project_block(panels, weights, block, start, end, x.size, out)


def _sum_plainly(ready: Projection, support: Floats, variance: bool, targets: Places) -> Floats:
    """Give the products and norms of `project_block`, from every well at every target."""
    system, lanes = ready.system, Places(*map(in_lanes, targets))
    out, block = np.zeros((len(ready.weights) + 1, lanes.x.size)), empty_block(system.size)
    panels = ready.panels if variance else np.empty(0)
    _project(system.model, support, system.wells, panels, ready.weights, ready.ends_in_one, lanes, block, out.ravel())
    return out[:, : targets.x.size]


def _suits_series(ready: Projection, variance: bool) -> bool:
    return ready.system.size >= FEWEST_WELLS and not ready.ends_in_one and (ready.precision is not None or not variance)


def _from_center(ready: Projection, box: Box) -> tuple[Projection, Box]:
    """Move the origin to the box's center. Map coordinates have too few digits left for a node's position."""
    (east, north), wells = box.center, ready.system.wells
    system = ready.system._replace(wells=Places(wells.x - east, wells.y - north, wells.z))
    return ready._replace(system=system), Box(box.x - east, box.y - north, box.z)


def _sums(ready: Projection, support: Floats, variance: bool, targets: Places) -> Floats:
    """Give the products and norms of `project_block`; on a grid, with the far wells as series."""
    box = box_around(targets) if _suits_series(ready, variance) else None
    if box is None:
        return _sum_plainly(ready, support, variance, targets)
    moved, centered = _from_center(ready, box)
    plainly = partial(_sum_plainly, moved, support, variance)
    far_wells = FarWells(moved.system, support, ready.weights, ready.precision if variance else None, plainly)
    return far_wells.on(centered)[:, box.positions(targets)]


def krige_globally(
    ready: Projection, targets: Places, trend: Floats, support: Floats = POINT, variance: bool = True
) -> KrigingResult:
    """Krige each target from all wells. `trend` is (terms, targets)."""
    require_alike(ready.system.wells, targets)
    sums = _sums(ready, support, variance, targets)
    return solution_from(ready, sums[:-1], sums[-1] if variance else np.nan, trend)
