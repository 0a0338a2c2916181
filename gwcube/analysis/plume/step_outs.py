"""Where to drill to close a plume: beyond its open edges first, and then where its edge rests on the fewest wells."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gwcube.analysis.plume.closure import open_side, ring_around, sides_in_words, standing
from gwcube.analysis.plume.outlines import chances_at
from gwcube.kernels.arrays import Floats
from gwcube.modeling.job import Job
from gwcube.spatial.crs import length_unit
from gwcube.spatial.vectors import with_points

LIKELY_CLEAN = 1 / 3  # the chance of exceeding the limit at which a step-out stops
# Its distance from a hot well, in the wells' spacing there: at least, where the map never gets that low, and at most.
SHORTEST_STEP, BLIND_STEP, LONGEST_STEP = 0.5, 1.0, 3.0
_STEPS_TRIED, _NEIGHBORS, _EDGE_POINTS = 26, 4, 400


class _StepOut(NamedTuple):
    x: float
    y: float
    reason: str


def _length(job: Job, length: float) -> str:
    return f"{float(f'{length:.2g}'):,g} {length_unit(job.selection.crs)}"


def _is_within(bearing: float, middle: float, width: float) -> bool:
    return bool(np.cos(bearing - middle) > np.cos(width / 2))


def _most_open(job: Job, hot: np.ndarray, clean: Floats) -> tuple[int, float, bool] | None:
    """Pick a hot well outside the ring of `clean` places, and the bearing to step out on, and say if it is the flow's.

    The toe comes first: the well furthest downgradient, if it is open that way. Then comes the one furthest outside.
    """
    places, ring = job.data.places.points[:, :2], ring_around(clean)
    outside = np.flatnonzero(hot & ~shapely.intersects_xy(ring, *places.T))
    if not outside.size:
        return None
    corners = shapely.get_coordinates(ring)
    if transport := job.data.transport:
        flow = np.radians(transport.bearing)
        toe = outside[np.argmax(places[outside] @ [np.sin(flow), np.cos(flow)])]
        middle, width = open_side(places[toe], corners)
        if not corners.size or _is_within(flow, middle, min(width, np.pi)):
            return toe, flow, True
    away_from = ring if corners.size else shapely.Point(places[hot].mean(axis=0))
    well = outside[np.argmax(shapely.distance(away_from, shapely.points(places[outside])))]
    return well, open_side(places[well], shapely.get_coordinates(away_from))[0], False


def _beyond(job: Job, well: int, bearing: float, is_downgradient: bool) -> _StepOut:
    """Walk out from a hot well to where the water is likely clean."""
    places = job.data.places.points[:, :2]
    apart = np.sort(np.hypot(*(np.unique(places, axis=0) - places[well]).T))[1 : _NEIGHBORS + 1]
    spacing = apart.mean() if apart.size else job.data.extent
    steps, way = spacing * np.linspace(SHORTEST_STEP, LONGEST_STEP, _STEPS_TRIED), [np.sin(bearing), np.cos(bearing)]
    is_clean = chances_at(job, *(places[well] + np.outer(steps, way)).T)[0] <= LIKELY_CLEAN
    step = steps[is_clean.argmax()] if is_clean.any() else BLIND_STEP * spacing
    side = sides_in_words(np.array([bearing])) + (", downgradient," if is_downgradient else "")
    doubt = "" if is_clean.any() else " The map stays high that way, so it may take a further step."
    reason = f"{_length(job, step)} {side} of {job.selection.names[well]}, which no clean well bounds there.{doubt}"
    x, y = places[well] + step * np.array(way)
    return _StepOut(x, y, reason)


def _on_the_edge(job: Job, outline: shapely.Geometry, added: list[_StepOut]) -> _StepOut:
    """Find the place on the likely outline that is furthest from any well."""
    along = np.arange(_EDGE_POINTS) / _EDGE_POINTS
    edge = shapely.line_interpolate_point(outline.boundary, along, normalized=True)
    wells = np.vstack([job.data.places.points[job.near_slice, :2], *(one[:2] for one in added)])
    apart = shapely.distance(edge, shapely.multipoints(wells))
    place = edge[apart.argmax()]
    return _StepOut(place.x, place.y, f"On the likely edge, {_length(job, apart.max())} from the nearest well.")


def step_outs(job: Job, outline: shapely.Geometry, count: int) -> gpd.GeoDataFrame:
    """Site wells for a job of one period, each as if those before it had come out clean."""
    hot, clean = standing(job, job.selection.periods[0])
    added: list[_StepOut] = []
    for _ in range(count):
        ring = np.vstack([job.data.places.points[clean, :2], *(one[:2] for one in added)])
        if found := _most_open(job, hot, ring):
            added.append(_beyond(job, *found))
        elif not outline.is_empty:
            added.append(_on_the_edge(job, outline, added))
    table = pd.DataFrame(added, columns=_StepOut._fields).astype({"x": float, "y": float})
    table["exceedance"] = chances_at(job, table["x"].to_numpy(), table["y"].to_numpy())[0]
    return with_points(table.assign(order=table.index + 1), job.selection.crs)
