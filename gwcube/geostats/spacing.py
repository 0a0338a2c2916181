"""How far apart wells are."""

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.data import Mask
from gwcube.kernels.arrays import Floats
from gwcube.kernels.places import Places

_CLOSEST = 3


def spacing(points: Floats) -> Floats:
    """Give each point's mean distance to the three nearest other positions; 1 if there is only one position."""
    positions = np.unique(points, axis=0)
    if len(positions) == 1:
        return np.ones(len(points))
    ranks = list(range(2, min(_CLOSEST + 1, len(positions)) + 1))
    return np.asarray(KDTree(positions).query(points, ranks)[0].mean(axis=1))


def only_near(wells: Places, sampled: Mask, chosen: Mask, targets: Places) -> Mask:
    """Find the targets whose nearest sampled well is a chosen one, with no other within that well's spacing."""
    if not chosen.any() or not (others := sampled & ~chosen).any():
        return np.full(targets.x.size, chosen.any())
    points = wells.points
    to_chosen, nearest = KDTree(points[chosen]).query(targets.points)
    to_other = KDTree(points[others]).query(targets.points)[0]
    return np.asarray(to_other > np.maximum(to_chosen, spacing(points[sampled])[chosen[sampled]][nearest]))
