"""Reading a line that the user gives."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from gwcube.errors import OptionError, counted
from gwcube.spatial.boundaries import in_crs
from gwcube.spatial.vectors import read_vector


def refusal_of_line(option: str, what: str) -> OptionError:
    """Say what is wrong with a line, and how to give one."""
    return OptionError(
        f"`{option}` {what}. Give its corners as X,Y,X,Y in the cube's CRS, or a file with one line.", option
    )


def read_line(source: Any, crs: CRS, option: str) -> shapely.LineString:
    """Read one line from its corners, a shape or a vector file."""
    if isinstance(source, shapely.Geometry):
        shapes = np.array([source])
    elif isinstance(source, tuple):
        if len(source) < 4 or len(source) % 2:
            raise refusal_of_line(option, f"has {counted(len(source), 'number')}")
        shapes = np.array([shapely.LineString(np.reshape(source, (-1, 2)))])
    else:
        frame = source if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries) else read_vector(source)
        shapes = in_crs(np.asarray(frame.geometry.dropna()), frame.crs, crs, "The line")
    lines = shapely.get_parts(shapes)
    if len(lines) > 1 and (shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING).all():
        lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
    if len(lines) != 1 or not isinstance(lines[0], shapely.LineString) or lines[0].length == 0:
        raise refusal_of_line(option, "is not one line with a length")
    return shapely.force_2d(lines[0])
