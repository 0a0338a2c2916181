"""Leaving wells out among non-detects.

A non-detect's imputed value is worked out from the wells around it. The shortcut for leaving a well out keeps
those values, which have seen that well, and so is a few percent too good. Here they are imputed again without it.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.data import MEASURED, spatial_blocks
from gwcube.geostats.distributions import Normal
from gwcube.geostats.systems.in_space import Halos, KrigingPredictor
from gwcube.kernels.arrays import Floats, Integers

_WHOLE = 80  # up to so many wells, each is left out of the whole network
_BLOCK, _HALO, _FELT_BY = 20, 16, 8  # beyond that, of a block with its neighbors, if one of its nearest is censored


def without_own_influence(predictor: KrigingPredictor, shortcut: Normal) -> Normal:
    """Correct the shortcut by the difference that really leaving each well out makes in its block."""
    wells = predictor.wells
    censored, count = wells.censored[0] != MEASURED, wells.x.size
    if censored.all() or not censored.any():
        return shortcut
    halos = Halos(wells.places, censored)
    felt = np.ones(count, bool)
    if count > _WHOLE:
        felt = censored[KDTree(halos.points).query(halos.points, _FELT_BY + 1)[1][:, 1:]].any(axis=1)
    center, spread = shortcut.center.copy(), shortcut.spread.copy()
    for block in spatial_blocks(wells.x, wells.y, _BLOCK if count > _WHOLE else count):
        if felt[block].any():
            center_shift, spread_shift = _shifts(predictor, halos.around(block, _HALO), block[felt[block]])
            center[0, block[felt[block]]] += center_shift
            spread[0, block[felt[block]]] += spread_shift
    return replace(shortcut, center=center, spread=np.maximum(spread, 0))


def _shifts(predictor: KrigingPredictor, members: Integers, left_out: Integers) -> tuple[Floats, Floats]:
    """Give how the mean and variance at each of some wells differ from the shortcut's, among `members`."""
    model, wells = predictor.model, predictor.wells
    shortcut = model.set_up(wells.take(wells=members)).leave_out()
    assert shortcut is not None
    exact = []
    for well in left_out:
        target = wells.targets(np.array([well]), 0)
        found = model.set_up(wells.take(wells=members[members != well])).predict(target).distribution
        exact.append(np.ravel([found.center, found.spread]))
    at = np.searchsorted(members, left_out)
    center, spread = np.transpose(exact)
    return np.nan_to_num(center - shortcut.center[0, at]), np.nan_to_num(spread - shortcut.spread[0, at])
