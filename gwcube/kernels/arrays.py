"""The array types of the whole package, and cutting arrays into strips. Importing this does not load numba."""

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
