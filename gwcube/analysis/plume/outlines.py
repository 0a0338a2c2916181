"""The plume's likely outline, and the band in which its edge may lie."""

import contourpy
import geopandas as gpd
import numpy as np
import shapely

from gwcube.analysis.plume.site import Site
from gwcube.geostats.data import Targets
from gwcube.kernels.arrays import Floats
from gwcube.mapping.points import evaluate_points
from gwcube.modeling.job import Job

# The least chance of exceeding the limit inside each outline. The likely one is the limit's contour on the map.
CHANCES = {"likely": 0.5, "inner": 0.95, "outer": 0.05}
_MOST_CELLS_ALONG = 250


def chances_at(job: Job, x: Floats, y: Floats) -> Floats:
    """Give the chance of exceeding the limit, as (periods, places). A place without a value has none."""
    return np.nan_to_num(evaluate_points(job, Targets(x, y), ["exceedance"])["exceedance"]).astype(float)


def _above(x: Floats, y: Floats, chances: Floats, least: float) -> shapely.Geometry:
    tracer = contourpy.contour_generator(x, y, chances, fill_type="OuterOffset")
    filled: list[list[np.ndarray]] = tracer.filled(least, 2)  # type: ignore[assignment]
    rings = [np.split(points, starts[1:-1]) for points, starts in zip(*filled, strict=True)]
    return shapely.union_all([shapely.Polygon(shell, holes).buffer(0) for shell, *holes in rings])


def outlines_of(site: Site, job: Job) -> gpd.GeoDataFrame:
    """Trace the outlines of each period in the area that counts, and give their true `area` in square meters."""
    counted = site.outline
    west, south, east, north = counted.bounds
    cell = max(site.canvas.grid.affine.a, max(east - west, north - south) / _MOST_CELLS_ALONG)
    x, y = (
        np.linspace(low, high, int(np.ceil((high - low) / cell)) + 1) for low, high in ((west, east), (south, north))
    )
    grid_x, grid_y = np.meshgrid(x, y)
    needed = shapely.contains_xy(counted.buffer(2 * cell), grid_x, grid_y)
    rows, chances = [], np.zeros(needed.shape)
    for label, own in zip(job.labels, chances_at(job, grid_x[needed], grid_y[needed]), strict=True):
        chances[needed] = own
        for name, least in CHANCES.items():
            shape = _above(x, y, chances, least).intersection(counted).buffer(0)
            rows.append({"period": label, "outline": name, "area": shape.area * site.square_meters, "geometry": shape})
    return gpd.GeoDataFrame(rows, crs=job.selection.crs)
