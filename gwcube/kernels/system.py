"""What every kriging kernel takes, and what it gives."""

from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import Places


class System(NamedTuple):
    """The wells' side of a kriging system."""

    model: Floats  # see `covariance`
    wells: Places
    noise: Floats  # added to each well's own variance: the nugget, and the error variance of its value
    columns: Floats  # (wells, terms + fields): trend terms, the first being 1, then the values to krige
    terms: int

    @property
    def size(self) -> int:
        return self.wells.x.size


class InTime(NamedTuple):
    """The time part of a space-time system. A well then has several rows in `noise` and `columns`, one per value.

    The covariance of two values is (Cs + nugget if of one well) * scale + offset, by their periods.
    """

    first_row: Integers  # of each well, and the end of the last
    period: Integers  # of each row
    scale: Floats  # (periods + 1, periods); the last row is the target's
    offset: Floats
    nugget: float


IN_SPACE = InTime(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 0)), np.empty((0, 0)), 0.0)


class KrigingResult(NamedTuple):
    """Kriging results, NaN where a target has no well."""

    estimates: Floats  # (fields, targets)
    reduction: Floats  # the target's own variance less this is the kriging variance
    used: Floats  # the number of wells
    dropped: Floats  # trend terms that the wells could not tell apart
