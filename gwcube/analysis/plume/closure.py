"""Where a plume is open: no clean well lies beyond it, or it reaches the edge of the area that is counted."""

import numpy as np
import shapely

from gwcube.geostats.data import ABOVE_LIMIT, Mask, Targets
from gwcube.kernels.arrays import Floats
from gwcube.modeling.job import Job
from gwcube.modeling.simulation import Period, Simulation

_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_EDGE_POINTS, _RECENT = 400, 3  # and periods


def sides_in_words(bearings: Floats) -> str:
    """Name the points of the compass that are nearest to some bearings, given in radians from north."""
    points = np.unique(np.rint(bearings / (np.pi / 4)).astype(int) % len(_COMPASS))
    return "all sides" if points.size > 6 else ", ".join(_COMPASS[point] for point in points)


def ring_around(places: Floats) -> shapely.Geometry:
    """Give the convex hull of some places, of which there may be none."""
    return shapely.MultiPoint(places).convex_hull


def open_side(place: Floats, others: Floats) -> tuple[float, float]:
    """Give the middle and the width of the widest gap between some other places around one, in radians."""
    bearings = np.sort(np.arctan2(*(others - place).T)) if others.size else np.zeros(1)
    gaps = np.diff(bearings, append=bearings[0] + 2 * np.pi)
    return float(bearings[gaps.argmax()] + gaps.max() / 2), float(gaps.max())


def standing(job: Job, index: int) -> tuple[Mask, Mask]:
    """Say which wells are above the limit, and which are clean, by their last value of the recent periods.

    So a plume does not close because its outermost well was skipped. Of wells at one place, a hot one counts.
    """
    data = job.data.only(job.near_slice)
    last = min(data.sampled_periods, key=lambda period: abs(period - index))
    recent = np.arange(last, max(last - _RECENT, -1), -1)
    at = recent[data.present[recent].argmax(axis=0)], np.arange(data.x.size)
    hot, places = job.limits.broken(data)[at], data.x + 1j * data.y
    clean = (data.values[at] <= job.limits.threshold) & (data.censored[at] != ABOVE_LIMIT)
    return hot, clean & ~np.isin(places, places[hot])


def _beyond_the_wells(job: Job, index: int, outline: shapely.Geometry) -> tuple[int, Floats]:
    """Count the hot wells in the outline that clean wells do not surround, and say on which sides."""
    data, (hot, clean) = job.data, standing(job, index)
    hot &= shapely.intersects_xy(outline, data.x, data.y)
    if not clean.any():
        return int(hot.sum()), np.arange(len(_COMPASS) * hot.any()) * np.pi / 4
    places = np.column_stack([data.x, data.y])
    ring = ring_around(places[clean])
    outside = places[hot & ~shapely.intersects_xy(ring, data.x, data.y)]
    return len(outside), np.array([open_side(place, shapely.get_coordinates(ring))[0] for place in outside])


def closure(
    simulation: Simulation, period: Period, outline: shapely.Geometry, center: tuple[float, float]
) -> dict[str, object]:
    """Say whether a period's plume is closed. It is at the edge where it is more likely there than not."""
    job, index = simulation.job, period.ready.periods[0]
    unbounded, bearings = _beyond_the_wells(job, index, outline)
    edge = shapely.line_interpolate_point(outline.boundary, np.arange(_EDGE_POINTS) / _EDGE_POINTS, normalized=True)
    x, y = shapely.get_coordinates(edge).T
    reached = simulation.marginals(period, Targets(x, y)).distribution.quantile(0.5)[0] > job.limits.threshold
    east, north = center if np.isfinite(center).all() else (x.mean(), y.mean())
    return {
        "wells": int(job.data.present[index, job.near_slice].sum()),
        "wells_above": int(job.limits.broken(job.data)[index, job.near_slice].sum()),
        "wells_not_enclosed": unbounded,
        "closed": not (unbounded or reached.any() or job.undecided[index]),
        "no_clean_well_to": sides_in_words(bearings),
        "at_edge_to": sides_in_words(np.arctan2(x - east, y - north)[reached]),
    }
