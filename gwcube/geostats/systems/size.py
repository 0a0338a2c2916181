"""Refusing at once a kriging system that cannot fit in memory."""

import numpy as np
from scipy.spatial import KDTree

from gwcube.errors import InputError
from gwcube.geostats.data import Observations
from gwcube.geostats.systems.in_space import uses_all

# Up to these sizes every target uses every value. Beyond them, it uses its neighbors.
ALL_WELLS, NEIGHBORS = 1000, 48
ALL_VALUES, NEIGHBORS_IN_TIME, WINDOW = 5000, 16, 3
MOST_LOCAL_VALUES = 2000
_BYTES_PER_PAIR = 24  # the matrix, its factor and its inverse


def _memory() -> int:
    from distributed.system import MEMORY_LIMIT  # slow to import, and seldom needed

    return int(MEMORY_LIMIT)


def check_size(data: Observations, neighbors: int | None, radius: float | None, periods: int = 1) -> None:
    """Refuse a neighborhood that holds too many values, when a target draws on up to so many `periods`."""
    per_period = np.sort(data.present.sum(axis=1))[::-1]
    depth = min(periods, int(np.count_nonzero(per_period)))
    values = int(per_period[:depth].sum())
    wells = data.x.size if periods > 1 else values
    repair = f"Give `neighbors={NEIGHBORS}`" + (f" and `time_window={WINDOW}`" if periods > 1 else "")
    if uses_all(neighbors, radius, wells):
        needed = _BYTES_PER_PAIR * values**2
        if needed > 2**30 and needed > _memory() / 2:
            raise InputError(
                f"Kriging from all {values:,} values at once needs about {needed / 2**30:,.1f} GiB of memory. "
                f"{repair}, which gives nearly the same map."
            )
        return
    nearest = neighbors or wells
    if radius is not None and nearest * depth > MOST_LOCAL_VALUES:
        tree = KDTree(data.places.points)
        nearest = min(
            nearest, tree.query_ball_point(tree.data[:: 1 + data.x.size // 500], radius, return_length=True).max()
        )
    if min(nearest * depth, values) > MOST_LOCAL_VALUES:
        raise InputError(
            f"Each cell would be kriged from up to {int(nearest * depth):,} values of its own, and the limit is "
            f"{MOST_LOCAL_VALUES:,}. {repair}, or `neighbors='all'` without `radius`."
        )
