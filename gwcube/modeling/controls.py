"""Reading controls: rivers, lakes, springs and drawn contours, whose values the user gives."""

from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gwcube.catalog.entries import fold
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError, counted
from gwcube.geostats.data import Observations
from gwcube.geostats.record.neighborhood import usual_reach
from gwcube.ingest.points import PlacedTable
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell, warn
from gwcube.spatial.boundaries import in_crs, places_in
from gwcube.spatial.vectors import is_vector_file, read_vector

_ALONG_LINES, _IN_LAKES = 0.2, 0.5  # the points' spacing, in the wells' usual reach
_MOST_POINTS = 2000  # so that all of them, and as many wells, fit in one kriging system
_POINT, _POLYGON = 0, 2  # the dimensions of shapes


class ControlShapes(NamedTuple):
    """The controls that lie around a selection's wells.

    Attributes:
        outline: their points and lines in the cube's CRS, as WKT, to draw.
        points: where the model is held to them, as rows of x, y and value.
    """

    name: str
    outline: str
    points: Floats

    def as_observations(self, like: Observations) -> Observations:
        """Give the points as the model takes them, with the same values in all periods."""
        x, y, values = self.points.T
        return Observations.from_arrays(x, y, np.tile(values, (len(like.values), 1)))


def _of_table(source: Any, selection: Selection) -> np.ndarray:
    table = PlacedTable.read(source, selection.crs, (selection.data.x, selection.data.y))
    return np.asarray(shapely.points(table.x, table.y, table.numbers("value", "x, y and value")))


def _of_shapes(frame: gpd.GeoDataFrame, name: str, selection: Selection) -> np.ndarray:
    """Give the single parts of some shapes in the cube's CRS, each with its value as Z."""
    field = next((column for column in frame if fold(str(column)) == "value"), None)
    stated = pd.Series(np.nan, frame.index) if field is None else frame[field]
    values = pd.to_numeric(stated, errors="coerce").to_numpy(float)
    shapes = np.asarray(frame.geometry)
    lacking = np.isnan(values) & (stated.notna().to_numpy() | ~shapely.has_z(shapes))
    lacking |= shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if lacking.any() or frame.empty:
        which = f"{name}, feature {lacking.argmax() + 1}," if lacking.any() else name
        raise OptionError(f"`control`: {which} needs a shape, and a number in the field `value` or as Z.", "control")
    parts, row = shapely.get_parts(shapes, return_index=True)
    corners, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    moved = in_crs(np.asarray(shapely.points(corners[:, :2])), frame.crs, selection.crs, name)
    value = np.where(np.isnan(values[row[part]]), corners[:, 2], values[row[part]])
    return np.asarray(shapely.set_coordinates(shapely.force_3d(parts), np.c_[shapely.get_coordinates(moved), value]))


def _points_on(shapes: np.ndarray, window: shapely.Geometry, reach: float) -> Floats:
    """Give the user's points, and others at even steps along lines and across polygons, as rows of x, y and value."""
    kind, found = shapely.get_dimensions(shapes), []
    lakes = shapes[kind == _POLYGON]
    lines = np.r_[shapes[(kind != _POINT) & (kind != _POLYGON)], shapely.get_rings(lakes)]
    length = shapely.length(shapely.intersection(lines, window)).sum()
    step = max(_ALONG_LINES * reach, 2 * length / _MOST_POINTS)
    for line in lines:
        shares = np.linspace(0, 1, int(np.ceil(line.length / step)) + 1)
        found.append(
            shapely.get_coordinates(shapely.line_interpolate_point(line, shares, normalized=True), include_z=True)
        )
    for lake in lakes:
        if (inner := shapely.make_valid(lake).buffer(-step).intersection(window)).area:
            x, y = places_in(inner, int(inner.area / (step * _IN_LAKES / _ALONG_LINES) ** 2) + 4)
            found.append(np.c_[x, y, np.full(x.size, shapely.get_coordinates(lake, include_z=True)[:, 2].mean())])
    points = np.vstack([shapely.get_coordinates(shapes[kind == _POINT], include_z=True), *found])
    return np.unique(points[shapely.intersects_xy(window, *points[:, :2].T)], axis=0)


def _check_values(values: Floats, name: str, selection: Selection) -> None:
    data, unit = selection.data, selection.record.unit
    low, high = np.nanmin(data.values), np.nanmax(data.values)
    if data.from_zero and not selection.signed and values.min() < 0:
        raise OptionError(
            f"`control`: {name} has {values.min():g}, and {selection.analyte} is never negative.", "control"
        )
    if not data.from_zero and (values.min() < low - 2 * (high - low) or values.max() > high + 2 * (high - low)):
        warn(
            f"{name} has values from {values.min():g} to {values.max():g}, and the wells from {low:g} to {high:g} "
            f"{unit}".rstrip()
            + ". Check that the controls have the same unit and datum."
        )


def read_controls(source: Any, selection: Selection) -> ControlShapes:
    """Read a table of points, or a vector file of any shapes. Those far beyond the wells are left out."""
    name, data = "the table of controls" if isinstance(source, pd.DataFrame) else Path(source).name, selection.data
    if not isinstance(source, pd.DataFrame) and is_vector_file(Path(source)):
        source = read_vector(source)
    is_vector = isinstance(source, gpd.GeoDataFrame)
    shapes = _of_shapes(source, name, selection) if is_vector else _of_table(source, selection)
    window = shapely.box(data.x.min(), data.y.min(), data.x.max(), data.y.max()).buffer(data.extent).envelope
    near = shapes[shapely.intersects(shapes, window)]
    if not (points := _points_on(near, window, usual_reach(data.places))).size:
        raise OptionError(f"`control`: nothing in {name} lies near the wells. Check its CRS.", "control")
    points = points[:: -(-len(points) // _MOST_POINTS)]
    _check_values(points[:, 2], name, selection)
    far = (
        f" {counted(shapes.size - near.size, 'other')} far from the wells, left out." if near.size < shapes.size else ""
    )
    tell(
        f"{selection.analyte}: the map is held to {counted(near.size, 'control')} of {name}, at "
        f"{counted(len(points), 'point')} and in all periods. They count as no wells.{far}"
    )
    edges = np.where(shapely.get_dimensions(near) == _POLYGON, shapely.boundary(near), near)
    drawn = shapely.simplify(shapely.intersection(shapely.force_2d(edges), window), data.extent / 2000)
    return ControlShapes(name, shapely.to_wkt(shapely.geometrycollections(drawn), rounding_precision=2), points)
