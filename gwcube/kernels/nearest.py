"""The wells nearest to each target."""

import numpy as np
from scipy.spatial import KDTree

from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import lanes_or_zero
from gwcube.kernels.jit import kernel
from gwcube.kernels.lanes import WIDTH, load, minimum, spread, sqrt, store
from gwcube.kernels.patches import Patches, find_patches, squared_distance
from gwcube.kernels.places import Places

MANY_WELLS = 20_000


@kernel
def _measure(wells: Places, patches: Patches, lanes: Floats, out: Floats) -> None:
    for patch in range(patches.table.shape[0]):
        end, start = patches.table[patch, 1], patches.table[patch, 2]
        for at in range(patches.table[patch, 0], end, WIDTH):
            x, y, z = load(patches.x, at), load(patches.y, at), lanes_or_zero(patches.z, at)
            least = spread(np.inf)
            for i in range(start, start + patches.table[patch, 3]):
                least = minimum(squared_distance(x, y, z, wells, patches.wells[i]), least)
            store(lanes, 0, sqrt(least))
            for lane in range(min(WIDTH, end - at)):
                out[patches.order[at + lane]] = lanes[lane]


def nearest_distance(wells: Places, targets: Places) -> Floats:
    patches = find_patches(wells, targets, 1, np.inf, fewest=64, most=65536, borderline=48, crowded=400)
    out = np.empty(targets.x.size)
    _measure(wells.copy(), patches, np.empty(WIDTH), out)
    return out


def nearest_wells(wells: Places, targets: Places, count: int | None, radius: float) -> Integers:
    """Give the wells that the kernels pick for each target, as (targets, wells): nearest first, -1 beyond `radius`.

    Among equally distant wells, the earlier one comes first.
    """
    tree, places = KDTree(wells.points), targets.points
    count = min(count or tree.n, tree.n)
    if radius < np.inf:
        count = int(np.clip(tree.query_ball_point(places, radius * (1 + 1e-9), return_length=True).max(), 1, count))
    ranks = np.arange(1, min(2 * count + 8, tree.n) + 1)  # with room for ties, which the tree breaks its own way
    picked = []
    for part in np.array_split(places, 1 + len(places) * ranks.size // 1_000_000):
        near = np.sort(tree.query(part, ranks)[1], axis=1)
        squared = np.sum((tree.data[near] - part[:, None]) ** 2, axis=2)
        order = np.argsort(squared, axis=1, kind="stable")[:, :count]
        picked.append(np.take_along_axis(np.where(squared <= radius**2, near, -1), order, axis=1))
    return np.concatenate(picked)


class WellIndex:
    """An index that narrows a large network to the wells that targets may use. Kernels look at all they are given."""

    def __init__(self, wells: Places) -> None:
        self.wells = wells
        self._tree = KDTree(wells.points, balanced_tree=False) if wells.x.size > MANY_WELLS else None

    def around(self, targets: Places, count: int) -> Integers | None:
        """Give wells, by rising index, among which are each target's nearest `count`. None stands for all wells."""
        if self._tree is None or not targets.x.size or count >= self._tree.n:
            return None
        low, high = targets.points.min(axis=0), targets.points.max(axis=0)
        center, to_corner = (low + high) / 2, np.linalg.norm(high - low) / 2
        if 8 * to_corner > np.linalg.norm(self._tree.maxes - self._tree.mins):
            return None
        reach = (self._tree.query(center, [count])[0][0] + 2 * to_corner) * (1 + 1e-9)
        return np.sort(self._tree.query_ball_point(center, reach, return_sorted=False))

    def distance(self, targets: Places) -> Floats:
        """Give the distance from each target to its nearest well."""
        near = self.around(targets, 1)
        return nearest_distance(self.wells if near is None else self.wells.take(near), targets)
