"""Closed depressions in a surface that is known at scattered points."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay

from gwcube.geostats.data import Mask
from gwcube.kernels.arrays import Floats, Integers


class Basin(NamedTuple):
    """A closed depression: its points, the lowest of them, and how far that lies under the level where it spills."""

    points: Integers
    bottom: int
    depth: float


def _spill_levels(neighbors: sparse.csr_array, heights: Floats, outlets: Mask) -> Floats:
    """Give the level to which each point would flood, by the priority flood of Barnes, Lehman and Mulla (2014)."""
    levels, own = np.where(outlets, heights, np.inf).tolist(), heights.tolist()
    starts, others = neighbors.indptr.tolist(), neighbors.indices.tolist()
    queue = sorted((levels[point], point) for point in np.flatnonzero(outlets).tolist())
    while queue:
        level, point = heapq.heappop(queue)
        for other in others[starts[point] : starts[point + 1]]:
            if levels[other] == np.inf:
                levels[other] = max(level, own[other])
                heapq.heappush(queue, (levels[other], other))
    return np.where(np.isinf(levels), heights, levels)


def basins(mesh: Delaunay, heights: Floats, drains: Mask) -> list[Basin]:
    """List the depressions, the deepest first. Water leaves at the mesh's edge, and at the points that are `drains`."""
    starts, others = mesh.vertex_neighbor_vertices
    neighbors = sparse.csr_array((np.ones(others.size), others, starts), (heights.size, heights.size))
    outlets = drains | np.isin(np.arange(heights.size), mesh.convex_hull)
    depths = _spill_levels(neighbors, heights, outlets) - heights
    flooded = np.flatnonzero(depths > 0)
    count, number = csgraph.connected_components(neighbors[flooded][:, flooded], directed=False)
    members = [flooded[number == one] for one in range(count)]
    found = [Basin(points, int(points[depths[points].argmax()]), float(depths[points].max())) for points in members]
    return sorted(found, key=lambda basin: -basin.depth)
