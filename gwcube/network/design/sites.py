"""Where new wells would tell the most."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from gwcube.errors import InputError, OptionError
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.systems.in_space import KrigingPredictor
from gwcube.kernels.arrays import Floats
from gwcube.kernels.covariance import covariances
from gwcube.kernels.places import Places
from gwcube.notices import warn
from gwcube.spatial.boundaries import places_in


def study_area(boundary: shapely.Geometry | None, wells: Observations) -> shapely.Geometry:
    """The boundary, or else the hull around the wells with a small margin."""
    if boundary is not None:
        return boundary
    return shapely.multipoints(np.column_stack([wells.x, wells.y])).convex_hull.buffer(wells.extent / 100)


def _error_covariances(fitted: KrigingPredictor, x: Floats, y: Floats) -> Floats:
    """Between the kriging errors at places, without the nugget of a new well."""
    factored, system = fitted.factored, fitted.system
    assert factored is not None
    places = Places(x, y)
    whitened = factored.whiten @ covariances(system.model, system.wells, places)
    shortfall = (
        factored.whiten_trend @ fitted.trend.terms(places)[fitted.kept_terms]
        - factored.columns[: system.terms] @ whitened
    )
    return covariances(system.model, places, places) - whitened.T @ whitened + shortfall.T @ shortfall


def new_sites(
    fitted: KrigingPredictor, threshold: float | None, area: shapely.Geometry, count: int, spacing: float
) -> gpd.GeoDataFrame:
    """Add wells one at a time, each where it most cuts the mean kriging variance over the area.

    With a `threshold`, a place's variance counts by the doubt p (1 - p) about exceeding it
    there, over that variance: so the gain is the share of the doubt that a well would explain.
    """
    x, y = places_in(area, 2500)
    errors, nugget = _error_covariances(fitted, x, y), fitted.model.variogram.nugget
    weights = np.ones(x.size)
    if threshold is not None:
        chance = fitted.predict(Targets(x, y)).distribution.above(threshold)[0]
        weights = chance * (1 - chance) / np.maximum(errors.diagonal() + nugget, 1e-300)
        if np.max(chance * (1 - chance)) < 1e-6:
            raise OptionError(
                f"Nowhere is there doubt about exceeding {threshold:g}, so no new well can cut it. "
                "Give `goal='variance'`.",
                "goal",
            )
    before = float(weights @ (errors.diagonal() + nugget))
    free = KDTree(np.column_stack([fitted.wells.x, fitted.wells.y])).query(np.column_stack([x, y]))[0] >= spacing
    rows: list[dict[str, float]] = []
    while len(rows) < count and free.any():
        variance = np.maximum(errors.diagonal() + nugget, 1e-12 * before / weights.sum())
        gains = np.einsum("ij,ij,j->i", errors, errors, weights) / variance
        best = int(np.argmax(np.where(free, gains, -1)))
        rows.append({"rank": len(rows) + 1, "x": x[best], "y": y[best], "share_cut": gains[best] / before})
        errors -= np.outer(errors[best], errors[best] / variance[best])
        free &= np.hypot(x - x[best], y - y[best]) >= max(spacing, 1e-9)
    if not rows:
        raise InputError(f"No place inside the boundary is {spacing:g} from all wells. Give a smaller `spacing`.")
    if len(rows) < count:
        warn(
            f"Only {len(rows)} of {count} new wells fit at a spacing of {spacing:g}. Give a smaller `spacing` for more."
        )
    sites = gpd.GeoDataFrame(rows, geometry=gpd.points_from_xy([row["x"] for row in rows], [row["y"] for row in rows]))
    return sites.assign(total_share_cut=sites["share_cut"].cumsum())
