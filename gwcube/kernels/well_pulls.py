"""Sums over the wells that reach each target, with weights that grow without bound toward a well."""

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.jit import kernel

_CORE = 1e-7  # the share of a well's reach within which its weight grows no more


@kernel
def _add(wells: Floats, reach: Floats, columns: Floats, targets: Floats, runs: Integers, out: Floats) -> None:
    for well in range(wells.shape[0]):
        for target in range(runs[well, 0], runs[well, 1]):
            if abs(targets[target, 0] - wells[well, 0]) >= reach[well]:
                continue
            squared = 0.0
            for axis in range(wells.shape[1]):
                squared += (targets[target, axis] - wells[well, axis]) ** 2
            squared /= reach[well] ** 2
            if squared < 1:
                weight = (1 - np.sqrt(squared)) ** 2 / (squared + _CORE**2)
                for column in range(columns.shape[1]):
                    out[target, column] += weight * columns[well, column]


def pulls(distances: Floats) -> Floats:
    """Give the weights of `pulled_sums` at some distances, which are shares of a reach."""
    return np.asarray(np.maximum(1 - distances, 0) ** 2 / (distances**2 + _CORE**2))


def pulled_sums(wells: Floats, reach: Floats, columns: Floats, targets: Floats) -> Floats:
    """Sum some columns with the weights (1 - a)^2 / a^2 of Franke and Nielson (1980).

    Here a < 1 is a distance over the well's reach. Places are (places, axes), the columns are (columns, wells), and the
    sums are (columns, targets).
    """
    order = np.argsort(targets[:, 1], kind="stable")
    ordered, out = targets[order], np.zeros((len(targets), len(columns)))
    runs = np.searchsorted(ordered[:, 1], wells[:, [1]] + reach[:, None] * [-1, 1])
    _add(np.ascontiguousarray(wells), reach.copy(), columns.T.copy(), np.ascontiguousarray(ordered), runs, out)
    sums = np.empty(out.T.shape)
    sums[:, order] = out.T
    return sums
