"""Finding the wells that bound a plume: the natural neighbors of those that exceed."""

import numpy as np
from scipy.spatial import Delaunay, QhullError

from gwcube.geostats.data import Mask
from gwcube.kernels.arrays import Floats, Integers

_NEAREST = 100  # wells that are triangulated around one. It has about six natural neighbors.


def next_to(x: Floats, y: Floats, hot: Mask) -> Mask:
    """Mark the wells that share a position, or an edge of the Delaunay triangulation, with one that is `hot`."""
    points, position = np.unique(np.column_stack([x, y]), axis=0, return_inverse=True)
    is_hot = np.bincount(position, hot) > 0
    try:
        groups = Delaunay(points - points[0]).simplices
    except QhullError:  # on a line, along which the points are sorted
        groups = np.column_stack([np.arange(len(points) - 1), np.arange(1, len(points))])
    beside = is_hot.copy()
    beside[groups[is_hot[groups].any(axis=1)]] = True
    return np.asarray(beside[position] & ~hot)


def _around(x: Floats, y: Floats, z: Floats, well: int) -> Integers:
    """List a well's natural neighbors among the wells of its own depth, and the nearest well above and below it.

    A well is of its depth if it lies farther aside than, in stretched depth, above or below. So is one without a depth.
    """
    aside, down = np.hypot(x - x[well], y - y[well]), z - z[well]
    above, below = np.flatnonzero(-down > aside), np.flatnonzero(down > aside)
    level = np.flatnonzero(~(np.abs(down) > aside))
    level = level[np.argsort(aside[level], kind="stable")[:_NEAREST]]
    nearest = [side[np.hypot(aside, down)[side].argmin()] for side in (above, below) if side.size]
    return np.r_[level[next_to(x[level], y[level], level == well)], nearest].astype(int)


def bounding_wells(x: Floats, y: Floats, z: Floats, domain: Integers, hot: Mask) -> Mask:
    """Mark the wells that bound the `hot` ones within their domain. `z` is the stretched depth, or NaN."""
    found = np.zeros(hot.size, bool)
    for number in np.unique(domain[hot]):
        wells = np.flatnonzero(domain == number)
        if np.isnan(z[wells]).all():
            found[wells] = next_to(x[wells], y[wells], hot[wells])
            continue
        for well in np.flatnonzero(hot[wells]).tolist():
            found[wells[_around(x[wells], y[wells], z[wells], well)]] = True
    return found & ~hot
