"""Reading controls: rivers, lakes, springs and drawn contours, whose values the user gives."""

from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gwcube.catalog.entries import fold
from gwcube.cube.periods import Times
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError, counted
from gwcube.geostats.data import Observations
from gwcube.geostats.record.neighborhood import usual_reach
from gwcube.ingest.points import PlacedTable
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell, warn
from gwcube.spatial.boundaries import in_crs, places_in
from gwcube.spatial.vectors import opened_if_vector

_STEP, _STEPS_IN_LAKES = 0.1, 4  # along a line, in the wells' usual reach; and across a polygon, in such steps
_FEWEST_IN_LAKE = 16  # so that a lake of a few steps across is level too
_MOST_POINTS = 2000  # so that all of them, and as many wells, fit in one kriging system
_POINT, _POLYGON = 0, 2  # the dimensions of shapes
_ALWAYS = -2  # the period of a control without a date


class ControlShapes(NamedTuple):
    """The controls that lie around a selection's wells.

    Attributes:
        outline: their points and lines in the cube's CRS, as WKT, to draw.
        points: where the model is held to them. One with dates has values only in their periods.
    """

    name: str
    outline: str
    points: Observations

    @property
    def any_steady(self) -> bool:
        """Whether any has one value in all periods."""
        return bool((np.ptp(self.points.values, axis=0) == 0).any())


def _of_table(source: Any, selection: Selection) -> tuple[np.ndarray, Times]:
    table = PlacedTable.read(source, selection.crs, (selection.data.x, selection.data.y))
    return np.asarray(shapely.points(table.x, table.y, table.numbers("value", "x, y and value"))), table.days


def _of_shapes(frame: gpd.GeoDataFrame, name: str, selection: Selection) -> tuple[np.ndarray, Times]:
    """Give the single parts of some shapes in the cube's CRS, each with its value as Z, and their dates."""
    fields, shapes = {fold(str(column)): frame[column] for column in frame}, np.asarray(frame.geometry)
    stated, dates = (fields.get(field, pd.Series(None, frame.index, object)) for field in ("value", "date"))
    values = pd.to_numeric(stated, errors="coerce").to_numpy(float)
    days = pd.to_datetime(dates.astype(str).str[:10], format="ISO8601", errors="coerce").to_numpy("datetime64[D]")
    lacking = np.isnan(values) & (stated.notna().to_numpy() | ~shapely.has_z(shapes))
    lacking |= shapely.is_missing(shapes) | shapely.is_empty(shapes) | (dates.notna().to_numpy() & np.isnat(days))
    if lacking.any() or frame.empty:
        which = f"{name}, feature {lacking.argmax() + 1}," if lacking.any() else name
        needed = "a shape, and a number in the field `value` or as Z. Any `date` must read like 2020-03-15"
        raise OptionError(f"`control`: {which} needs {needed}.", "control")
    parts, row = shapely.get_parts(shapes, return_index=True)
    corners, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    moved = shapely.get_coordinates(in_crs(np.asarray(shapely.points(corners[:, :2])), frame.crs, selection.crs, name))
    value = np.where(np.isnan(values[row[part]]), corners[:, 2], values[row[part]])
    return np.asarray(shapely.set_coordinates(shapely.force_3d(parts), np.c_[moved, value])), days[row]


def _edges(shapes: np.ndarray) -> np.ndarray:
    return np.where(shapely.get_dimensions(shapes) == _POLYGON, shapely.boundary(shapes), shapes)


def _points_on(shape: shapely.Geometry, window: shapely.Geometry, step: float) -> Floats:
    """Give a point itself, or points at even steps along a line or across a polygon, as rows of x, y and value."""
    corners, kind = shapely.get_coordinates(shape, include_z=True), shapely.get_dimensions(shape)
    if kind == _POINT:
        return np.asarray(corners)
    found = []
    for line in shapely.get_rings(shape) if kind == _POLYGON else [shape]:
        along = np.linspace(0, line.length, int(np.ceil(line.length / step)) + 1)
        found.append(shapely.get_coordinates(shapely.line_interpolate_point(line, along), include_z=True))
    if kind == _POLYGON and (inner := shapely.make_valid(shape).buffer(-step / 2).intersection(window)).area:
        count = np.clip(inner.area / (_STEPS_IN_LAKES * step) ** 2, _FEWEST_IN_LAKE, _MOST_POINTS)
        x, y = places_in(inner, int(count))
        found.append(np.c_[x, y, np.full(x.size, corners[:, 2].mean())])
    points = np.vstack(found)
    return np.asarray(points[shapely.intersects_xy(window, *points[:, :2].T)])


def _as_observations(points: list[Floats], periods: np.ndarray, count: int) -> Observations:
    """Give each place its mean value in each of `count` periods. One without a date fills those that have none."""
    rows = pd.DataFrame(np.vstack(points), columns=["x", "y", "value"])
    rows["period"] = np.repeat(periods, list(map(len, points)))
    table = rows.pivot_table("value", ["x", "y"], "period").reindex(columns=[_ALWAYS, *range(count)])
    table = table[:: -(-len(table) // _MOST_POINTS)]
    always, by_period = np.split(table.to_numpy().T, [1])
    x, y = table.index.to_frame().to_numpy().T
    return Observations.from_arrays(x.copy(), y.copy(), np.where(np.isnan(by_period), always, by_period))


def _check_values(values: Floats, name: str, selection: Selection) -> None:
    data, least, most = selection.data, np.nanmin(values), np.nanmax(values)
    low, high = np.nanmin(data.values), np.nanmax(data.values)
    if data.from_zero and not selection.signed and least < 0:
        raise OptionError(f"`control`: {name} has {least:g}, and {selection.analyte} is never negative.", "control")
    if not data.from_zero and max(low - least, most - high) > 2 * (high - low):
        of_wells = f"{low:g} to {high:g} {selection.record.unit}".rstrip()
        warn(f"{name} has values from {least:g} to {most:g}, and the wells {of_wells}. Check its unit and its datum.")


def read_controls(source: Any, selection: Selection) -> ControlShapes:
    """Read a table of points, or a vector file of any shapes. Those far from the wells or their time are left out."""
    name, data = "the table of controls" if isinstance(source, pd.DataFrame) else Path(source).name, selection.data
    source = opened_if_vector(source)
    is_vector = isinstance(source, gpd.GeoDataFrame)
    shapes, days = _of_shapes(source, name, selection) if is_vector else _of_table(source, selection)
    window = shapely.box(data.x.min(), data.y.min(), data.x.max(), data.y.max()).buffer(data.extent).envelope
    periods = np.where(np.isnat(days), _ALWAYS, selection.periods_of(days))
    kept = shapely.intersects(_edges(shapes), window) & (periods != -1)
    if not kept.any():
        raise OptionError(f"`control`: nothing in {name} lies near the wells and in their time. Check it.", "control")
    drawn = shapely.union_all(shapely.intersection(shapely.force_2d(_edges(shapes[kept])), window))
    step = max(_STEP * usual_reach(data.places), 2 * drawn.length / _MOST_POINTS)
    points = _as_observations([_points_on(one, window, step) for one in shapes[kept]], periods[kept], len(data.values))
    _check_values(points.values, name, selection)
    left_out = "" if kept.all() else f" Left out, as far from the wells or their time: {np.sum(~kept):,} more."
    when = "in all periods" if np.isnat(days).all() else "where they have dates, in those periods"
    tell(
        f"{selection.analyte}: the map is held to {counted(int(kept.sum()), 'control')} of {name}, at "
        f"{counted(points.x.size, 'point')} and {when}. They count as no wells.{left_out}"
    )
    return ControlShapes(name, shapely.to_wkt(drawn.simplify(data.extent / 2000), rounding_precision=2), points)
