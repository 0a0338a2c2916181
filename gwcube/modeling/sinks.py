"""Warning of a water table that takes in or gives off water where nothing is known to."""

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from gwcube.errors import counted
from gwcube.geostats.basins import Basin, basins
from gwcube.geostats.data import Targets
from gwcube.kernels.arrays import Floats
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.job import Job
from gwcube.modeling.well_results import in_figures
from gwcube.notices import warn
from gwcube.spatial.boundaries import places_in
from gwcube.spatial.crs import length_unit

_LATTICE, _MOST_WELLS = 2500, 5000  # the points at which the map is looked at, besides those wells
_VISIBLE = 0.05  # of the range that holds 90% of the map: about half the step between its contours
_NAMED = 3
_OVERSHOOT = " One with no well in it comes from a steep step between wells nearby, such as to a perched one."


def _known_features(job: Job, period: int) -> tuple[Floats, Floats]:
    """Give the places that may drain the aquifer, and those that may feed it, each as (places, 2)."""
    pumps, controls = job.data.pumps, job.data.controls
    held = np.empty((0, 2)) if controls is None else np.column_stack([controls.x, controls.y])
    if pumps is None:
        return held, held
    places, rates = np.column_stack([pumps.x, pumps.y]), pumps.rates[period]
    return np.vstack([held, places[rates > 0]]), np.vstack([held, places[rates < 0]])


def _in_words(job: Job, found: list[Basin], points: Floats, size: str) -> str:
    """Say how large the first few are, and at or near which well each lies."""
    names, wells, said = job.selection.names, KDTree(np.column_stack([job.data.x, job.data.y])), []
    for basin in found[:_NAMED]:
        distance, well = wells.query(points[basin.bottom])
        place = f"{in_figures(distance, length_unit(job.selection.crs))} from" if distance else "at"
        said.append(
            f"{in_figures(float(f'{basin.depth:.2g}'), job.selection.record.unit)} {size} {place} {names[well]}"
        )
    return "; ".join(said) + (f"; and {len(found) - _NAMED} more" if found[_NAMED:] else "")


def tell_of_sinks_and_mounds(job: Job) -> None:
    """Look at the last map of heads for closed depressions without a pump, and for mounds around one well."""
    data, selection, period = job.data, job.selection, job.selection.periods[-1]
    wells = np.unique(np.column_stack([data.x, data.y])[job.informing.any(axis=0) & job.near_slice], axis=0)
    if selection.record.substance != "head" or not job.predicts_values or len(wells) > _MOST_WELLS:
        return
    if (hull := shapely.multipoints(wells).convex_hull).area < 1e-6 * data.extent**2:
        return
    drains, sources = _known_features(job, period)
    features = np.vstack([drains, sources])
    features = features[shapely.contains_xy(hull, *features.T)]
    points = np.vstack([wells, np.column_stack(places_in(hull, _LATTICE)), np.unique(features, axis=0)])
    with one_blas_thread():
        layers = job.evaluate(job.ready([period], job.share()), Targets(*points.T.copy()), ["estimate", "adjusted"])
    if not (has_value := np.isfinite(heads := layers["estimate"][0])).any():
        return
    least = _VISIBLE * np.ptp(np.quantile(heads[has_value], [0.05, 0.95]))
    mesh, seeps = Delaunay(points - points[0]), layers["adjusted"][0] > 0  # held at the ground, or without a value

    def closed(heights: Floats, known: Floats) -> list[Basin]:
        is_known = seeps | (KDTree(known).query(points)[0] == 0)
        found = basins(mesh, np.where(has_value, heights, np.nanmin(heights)), is_known)
        return [basin for basin in found if basin.depth > least > 0]

    where = f"{selection.analyte}: the map{'' if job.labels[-1] == 'all' else f' of {job.labels[-1]}'} has"
    if sinks := closed(heads, drains):
        is_empty = any(basin.points.min() >= len(wells) for basin in sinks[:_NAMED])
        warn(
            f"{where} {counted(len(sinks), 'closed depression')} without a pump: "
            f"{_in_words(job, sinks, points, 'deep')}. Give `pumping` or `control` if water leaves there. If not, a "
            f"well may be of another aquifer or datum.{_OVERSHOOT if is_empty else ''}",
            gist="The water table has a closed depression without a pump",
        )
    if mounds := [basin for basin in closed(-heads, sources) if np.sum(basin.points < len(wells)) == 1]:
        warn(
            f"{where} {counted(len(mounds), 'mound')} around one well: {_in_words(job, mounds, points, 'high')}. "
            "Unless water enters there, the well may be perched, or wrongly surveyed. `exclude` leaves it out.",
            gist="The water table has a mound around one well",
        )
