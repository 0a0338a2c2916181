"""Co-kriging from all wells. A curve is evaluated once per well, and then scaled for each of the well's analytes."""

from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.co_kriging import Measured
from gwcube.kernels.covariance import in_lanes, lanes_or_zero, mean_covariances
from gwcube.kernels.global_kriging import TOGETHER, Projection, empty_block, project_block, solution_from
from gwcube.kernels.jit import kernel
from gwcube.kernels.lanes import WIDTH, fma, load, store, where
from gwcube.kernels.places import Places, require_alike
from gwcube.kernels.system import KrigingResult


class _SystemRows(NamedTuple):
    well: Integers
    sills: Floats  # (curves, rows), with the predicted analyte
    key: Floats
    key_covariance: Floats


@kernel
def _project(
    curves: Floats,
    support: Floats,
    wells: Places,
    rows: _SystemRows,
    panels: Floats,
    weights: Floats,
    targets: Places,
    keys: Floats,
    work: tuple[Floats, Floats],
    out: Floats,
) -> None:
    (wx, wy, wz), (of_wells, block), count = wells, work, rows.well.size
    for start in range(0, keys.size, TOGETHER * WIDTH):
        end = min(start + TOGETHER * WIDTH, keys.size)
        for at in range(start, end, WIDTH):
            first, x, y, z = (
                (at - start) * count,
                load(targets.x, at),
                load(targets.y, at),
                lanes_or_zero(targets.z, at),
            )
            for row in range(count):
                store(block, first + row * WIDTH, where(load(keys, at) - rows.key[row], 0.0, rows.key_covariance[row]))
            for curve in range(curves.shape[0]):
                mean_covariances(curves[curve : curve + 1], support, wx, wy, wz, wx.size, x, y, z, of_wells, 0, WIDTH)
                for row in range(count):
                    own, before = load(of_wells, rows.well[row] * WIDTH), load(block, first + row * WIDTH)
                    store(block, first + row * WIDTH, fma(own, rows.sills[curve, row], before))
        project_block(panels, weights, block, start, end, keys.size, out)


def co_krige_globally(
    ready: Projection, matrices: Floats, measured: Measured, targets: Places, keys: Integers, support: Floats
) -> KrigingResult:
    """Co-krige the first analyte. The system has the curves as its model, and the analytes' constants as its trend."""
    require_alike(measured.places, targets)
    _, first_row, well = np.unique(measured.well, return_index=True, return_inverse=True)
    sills = np.ascontiguousarray(matrices[:-1, 0, measured.analyte])
    rows = _SystemRows(well, sills, measured.key.astype(float), measured.key_covariance)
    wells, lanes, lane_keys = (
        measured.places.take(first_row),
        Places(*map(in_lanes, targets)),
        in_lanes(keys.astype(float)),
    )
    work = np.empty(first_row.size * WIDTH), empty_block(well.size)
    out = np.zeros((len(ready.weights) + 1, lane_keys.size))
    _project(ready.system.model, support, wells, rows, ready.panels, ready.weights, lanes, lane_keys, work, out.ravel())
    own_constant = np.eye(ready.system.terms)[:, :1]
    return solution_from(ready, out[:-1, : keys.size], out[-1, : keys.size], own_constant)
