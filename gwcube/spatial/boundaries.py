"""The boundary of a map: reading it, and finding what lies inside."""

import re
import threading
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from odc.geo.geobox import GeoBox
from pyproj import CRS
from rasterio.features import geometry_mask

from gwcube.errors import InputError
from gwcube.geostats.data import Mask
from gwcube.geostats.flow import lattice
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell
from gwcube.spatial.crs import crs_title, look_like_degrees, read_crs, same_crs, transform, warn_of_datum_shift
from gwcube.spatial.vectors import read_vector
from gwcube.storage.paths import shown_path

_RASTERIZING = threading.Lock()  # rasterio changes the warning filters meanwhile, which threads share


class NoPolygonError(InputError):
    """A file that should hold polygons holds none."""


def _read(source: Any, crs: CRS, title: str = "The boundary") -> tuple[Any, str]:
    """Read a boundary as a frame, and give its name for messages."""
    if isinstance(source, shapely.Geometry):
        source = gpd.GeoSeries([source], crs=crs)
    if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        return source, title
    return read_vector(source), f"{title} {shown_path(source)}"


def _area_of(shapes: np.ndarray) -> shapely.Geometry:
    """Join shapes into the area that they enclose, which may be empty."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
    area = shapely.union_all(parts[shapely.area(parts) > 0])
    if area.is_empty:  # closed lines, as CAD programs draw a site
        area = shapely.union_all(shapely.get_parts(shapely.polygonize(parts)))
    return area


def in_crs(areas: np.ndarray, stated: Any, crs: CRS, name: str) -> np.ndarray:
    """Transform shapes from the CRS that their file states, if any, to the cube's."""
    corners = np.reshape(shapely.total_bounds(areas), (2, 2)).T
    own = None if stated is None else read_crs(stated, "`boundary`")
    # GeoJSON claims WGS 84 whatever it holds.
    if own is None or (own.is_geographic and (crs.is_engineering or not look_like_degrees(*corners))):
        tell(f"{name} has no CRS of its own, and was taken to be in the cube's.")
        return areas
    if same_crs(own, crs):
        return areas
    warn_of_datum_shift(own, crs, *corners)
    dense = shapely.segmentize(areas, np.ptp(corners, axis=1).max() / 200)  # straight edges bend
    points = np.column_stack(transform(own, crs, *shapely.get_coordinates(dense).T))
    if np.isnan(points).any():
        raise InputError(f"{name} reaches beyond where {crs_title(crs)} is defined. Clip it to the area of the wells.")
    return np.asarray(shapely.make_valid(shapely.set_coordinates(dense, points)))


def read_boundary(source: Any, crs: CRS) -> shapely.Geometry:
    """Read a boundary as one valid shape in the cube's CRS."""
    frame, name = _read(source, crs)
    area = _area_of(np.asarray(frame.geometry.dropna()) if hasattr(frame, "geometry") else np.empty(0, object))
    if area.is_empty:
        raise NoPolygonError(f"{name} holds no polygon. Give a file with the outline of the area to map.")
    return in_crs(np.array([area]), frame.crs, crs, name)[0]


def _names_of(frame: Any) -> list[str]:
    """Name the rows by a column that tells them apart, preferably one called a name or an id, or else by number."""
    columns = [] if isinstance(frame, gpd.GeoSeries) else frame.drop(columns=frame.active_geometry_name).items()
    ranked = []
    for title, values in columns:
        texts, called = values.astype(str), re.search(r"(name|_nam$)|id$|code", str(title), re.IGNORECASE)
        if texts.is_unique and values.notna().all() and (called or values.dtype.kind == "O"):
            ranked.append(((called is None, not (called and called[1])), texts.tolist()))
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else [str(row + 1) for row in range(len(frame))]


def read_polygons(source: Any, crs: CRS, title: str = "The boundary") -> tuple[list[str], np.ndarray]:
    """Read the name and shape of each polygon of a boundary. Lines that close only together make one polygon."""
    frame, name = _read(source, crs, title)
    areas = np.array([_area_of(np.array([shape], object)) for shape in frame.geometry], object)
    if (kept := ~shapely.is_empty(areas)).any():
        return np.array(_names_of(frame), object)[kept].tolist(), in_crs(areas[kept], frame.crs, crs, name)
    return ["1"], np.array([read_boundary(source, crs)])


def cells_inside(boundary: shapely.Geometry, grid: GeoBox) -> Mask:
    """Mark the cells whose centers lie inside a boundary."""
    near = shapely.clip_by_rect(boundary, *grid.pad(1).boundingbox.bbox)
    if near.is_empty or near.area == 0:
        return np.zeros(grid.shape.yx, bool)
    with _RASTERIZING:
        return np.asarray(geometry_mask([near], grid.shape.yx, grid.affine, invert=True))


def places_in(area: shapely.Geometry, count: int) -> tuple[Floats, Floats]:
    """Spread about `count` places evenly over an area."""
    side = int(min(np.sqrt(count * area.envelope.area / area.area), 1500))
    corners = np.reshape(area.bounds, (2, 2))
    x, y = lattice(corners[:, 0], corners[:, 1], side)
    inside = shapely.contains_xy(area, x, y)
    return x[inside], y[inside]
