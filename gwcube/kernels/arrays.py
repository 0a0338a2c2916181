"""The array types of the whole package, and small helpers on arrays. Importing this does not load numba."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# Several arrays of so many values fit in the cache. With fewer, threads queue for Python's lock between numpy's calls.
_IN_CACHE = 2**17


def strips(rows: int, row_size: int, values: int = _IN_CACHE) -> list[slice]:
    """Cut rows into runs that hold about so many `values`, and at least one row."""
    step = max(values // max(row_size, 1), 1)
    return [slice(start, start + step) for start in range(0, rows, step)]


def quantiles_of_known(values: Floats, shares: Sequence[float], axis: int = -1) -> Floats:
    """Give Weibull's quantiles along an axis, without the gaps. The `shares` become the first axis.

    `np.nanquantile` gives the same, but goes row by row, and `np.nanmedian` takes small arrays through masked ones.
    """
    ordered = np.sort(np.moveaxis(values, axis, -1))  # the gaps come last
    count = np.sum(~np.isnan(ordered), axis=-1, keepdims=True)
    place = np.clip(np.multiply(shares, count + 1) - 1, 0, np.maximum(count - 1, 0))
    below, above = (np.take_along_axis(ordered, rounded(place).astype(int), -1) for rounded in (np.floor, np.ceil))
    return np.moveaxis(below + place % 1 * (above - below), -1, 0)


def median_of_known(values: Floats, axis: int) -> Floats:
    """Give the median along an axis, without the gaps."""
    return np.asarray(quantiles_of_known(values, [0.5], axis)[0])
