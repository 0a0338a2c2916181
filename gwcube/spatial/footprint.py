"""The area around a network's wells, which serves where no boundary is given."""

import numpy as np
import shapely
from scipy.spatial import Delaunay, QhullError

from gwcube.geostats.anomalies import far_away
from gwcube.geostats.spacing import spacing
from gwcube.kernels.arrays import Floats

_LATTICE = 150  # steps along the network's longer side; one well of each step's square is enough for the outline
_LONGEST_GAP, _MARGIN = 4.0, 0.6  # in wide spacings, and in usual ones


def _between(points: Floats, spacings: Floats) -> shapely.Geometry:
    """Join the triangles of neighboring wells, except those with a side far longer than the spacing of the wells."""
    try:
        corners = Delaunay(points - points[0]).simplices
    except QhullError:  # too few wells, or all on a line
        return shapely.Polygon()
    sides = np.linalg.norm(points[corners] - points[np.roll(corners, 1, axis=1)], axis=2)
    wide = np.maximum(spacings[corners].max(axis=1), np.quantile(spacings, 0.9))
    return shapely.coverage_union_all(shapely.polygons(points[corners[sides.max(axis=1) <= _LONGEST_GAP * wide]]))


def footprint(x: Floats, y: Floats, cell: float) -> shapely.Geometry:
    """Outline the area between neighboring wells, with a margin of about half their spacing.

    Wide gaps, such as a bay, stay out, and so does a well far outside the network. A single position gets ten `cell`s
    around it.
    """
    points = np.unique(np.column_stack([x, y]), axis=0)
    if len(points) == 1:
        return shapely.Point(points[0]).buffer(10 * cell)
    points = np.delete(points, far_away(points, surely=True)[0], axis=0)
    squares = np.floor((points - points.min(axis=0)) / np.ptp(points, axis=0).max() * _LATTICE)
    kept = points[np.unique(squares, axis=0, return_index=True)[1]]
    spacings = spacing(kept)
    between = _between(kept, spacings)
    margin = _MARGIN * max(float(np.median(spacings)), np.sqrt(between.area / len(kept)) / 2)
    between = between.buffer(margin, quad_segs=4)
    apart = points[~shapely.contains_xy(between, *points.T)]
    whole = shapely.union(between, shapely.multipoints(apart).buffer(margin, quad_segs=4))
    return whole.simplify(margin / 20)
