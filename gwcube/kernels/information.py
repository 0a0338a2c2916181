"""Entropies and correlations of pairs of series."""

import math

import numpy as np
from numpy.typing import NDArray

from gwcube.kernels.arrays import Floats
from gwcube.kernels.jit import kernel

PAIR_MEASURES = ("entropy_a", "entropy_b", "joint_entropy", "correlation", "periods")


@kernel
def _pairs(
    classes_a: NDArray[np.int8],
    values_a: Floats,
    classes_b: NDArray[np.int8],
    values_b: Floats,
    count: int,
    least: int,
    n_log_n: Floats,
    tallies: NDArray[np.int64],
    out: Floats,
) -> None:
    for a in range(classes_a.shape[0]):
        for b in range(classes_b.shape[0]):
            for cell in range(tallies.size):
                tallies[cell] = 0
            n, sum_a, sum_b, sum_aa, sum_bb, sum_ab = 0, 0.0, 0.0, 0.0, 0.0, 0.0
            for period in range(classes_a.shape[1]):
                i, j = classes_a[a, period], classes_b[b, period]
                if i >= 0 and j >= 0:
                    tallies[np.uint64(i * count + j)] += 1
                    u, v = values_a[a, period], values_b[b, period]
                    n, sum_a, sum_b = n + 1, sum_a + u, sum_b + v
                    sum_aa, sum_bb, sum_ab = sum_aa + u * u, sum_bb + v * v, sum_ab + u * v
            out[4, a, b] = n
            if n < least:
                continue
            of_a, of_b, of_both = 0.0, 0.0, 0.0
            for i in range(count):
                row, column = 0, 0
                for j in range(count):
                    tally = tallies[np.uint64(i * count + j)]
                    of_both += n_log_n[np.uint64(tally)]
                    row, column = row + tally, column + tallies[np.uint64(j * count + i)]
                of_a, of_b = of_a + n_log_n[np.uint64(row)], of_b + n_log_n[np.uint64(column)]
            # H = -sum p ln p = (n ln n - sum c ln c) / n
            out[0, a, b], out[1, a, b], out[2, a, b] = (
                (n_log_n[n] - of_a) / n,
                (n_log_n[n] - of_b) / n,
                (n_log_n[n] - of_both) / n,
            )
            spread_a, spread_b = sum_aa - sum_a * sum_a / n, sum_bb - sum_b * sum_b / n
            if spread_a > 1e-12 * sum_aa and spread_b > 1e-12 * sum_bb:
                out[3, a, b] = (sum_ab - sum_a * sum_b / n) / math.sqrt(spread_a * spread_b)


def pair_measures(
    classes_a: NDArray[np.int8],
    values_a: Floats,
    classes_b: NDArray[np.int8],
    values_b: Floats,
    count: int,
    least: int,
) -> Floats:
    """Give `PAIR_MEASURES` as (measure, a, b), in nats, over the periods that each pair has in common.

    Series are (wells, periods): centered values, and their classes below `count`, with -1 for a gap.
    A pair with fewer than `least` common periods gets NaN.
    """
    sizes = np.arange(classes_a.shape[1] + 1)
    out = np.full((len(PAIR_MEASURES), len(classes_a), len(classes_b)), np.nan)
    arrays = (np.array(array, order="C") for array in (classes_a, values_a, classes_b, values_b))
    _pairs(*arrays, count, least, sizes * np.log(np.maximum(sizes, 1)), np.zeros(count * count, np.int64), out)  # type: ignore[call-arg,arg-type]
    return out
