"""The options `flow` and `source`: which way plumes run, and where they are known to start."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gwcube.cube.layout import Cube
from gwcube.cube.selecting import select
from gwcube.cube.selection import Selection
from gwcube.cube.where import MixedAquifers
from gwcube.errors import InputError, OptionError, counted
from gwcube.geostats.data import MEASURED
from gwcube.geostats.plane import MeanFlow, mean_flow
from gwcube.geostats.transport import Release, Transport
from gwcube.ingest.points import PlacedTable
from gwcube.kernels.arrays import median_of_known
from gwcube.modeling.levels import level_in_lengths
from gwcube.modeling.product import with_product
from gwcube.notices import muted, tell, warn, without_notices_of
from gwcube.spatial.boundaries import in_crs
from gwcube.spatial.vectors import opened_if_vector

_SWEEPS = 20  # that part the wells' levels from the rounds'
_AT_ODDS = 45  # degrees between a stated bearing and that of the heads
_MOST_RELEASES = 48  # so that each still has a few hundred shapes


def stated_bearing(flow: Any) -> float | None:
    """Give the degrees that `flow` states; None if it names heads."""
    try:
        degrees = float(flow)
    except ValueError:
        return None
    if not 0 <= degrees <= 360:
        raise OptionError(f"`flow` must be heads, or a bearing from 0 to 360 degrees, not {flow}.", "flow")
    return degrees


def _lasting_heads(heads: Selection) -> pd.DataFrame:
    """Give each position's head, less what its rounds shared. So a well read only in wet years tilts nothing."""
    data = heads.data
    is_measured = data.present & (data.censored == MEASURED)
    rounds, wells = is_measured.any(axis=1), is_measured.any(axis=0)
    table = np.where(is_measured, data.values, np.nan)[rounds][:, wells]
    levels = median_of_known(table, axis=0)
    for _ in range(_SWEEPS):  # Tukey's median polish
        levels = median_of_known(table - median_of_known(table - levels, axis=1)[:, None], axis=0)
    by_well = pd.DataFrame({"x": data.x[wells], "y": data.y[wells], "head": levels})
    return by_well.groupby(["x", "y"], as_index=False).mean()


def plane_of_heads(
    cube: Cube, selection: Selection, options: Mapping[str, Any], to_scale: bool = False
) -> MeanFlow | None:
    """Fit one plane to the heads of all times that `flow` names; None if they show no direction.

    Its gradient is a ratio only with `to_scale`, which warns if that takes a guess at a unit.
    """
    try:
        with muted(), without_notices_of(MixedAquifers):
            heads = select(cube, options["flow"], {"where": selection.where, "exclude": selection.excluded})
    except InputError as error:
        raise OptionError(f"`flow` must be heads, or a bearing in degrees. {error}", "flow") from error
    if heads.data.from_zero or heads.record.substance == "depth_to_water":
        raise OptionError(f"`flow` needs the water's elevation or a bearing, and {heads.analyte} is neither.", "flow")
    with muted():
        wells = _lasting_heads(with_product(cube, heads, options))
    plane = mean_flow(
        wells[["x", "y"]].to_numpy(), wells["head"].to_numpy() * (level_in_lengths(heads) if to_scale else 1)
    )
    return None if plane is None or np.isnan(plane.direction) else plane


def _bearing_of_heads(cube: Cube, selection: Selection, options: Mapping[str, Any]) -> float | None:
    if (plane := plane_of_heads(cube, selection, options)) is None:
        warn(
            f"{selection.analyte}: the heads show no direction of flow, so no plume is shaped along it. That takes "
            "three wells that are not on a line, or a bearing as `flow`.",
            gist="The heads show no direction of flow, so no plume is shaped along it",
        )
        return None
    if np.isnan(plane.direction_lower):
        warn(
            f"{selection.analyte}: the heads fall toward {plane.direction:.0f} degrees, but that is not sure. If you "
            "know the direction, give it as `flow`.",
            gist="The direction of flow that shapes the plume is not sure",
        )
    return plane.direction


def _check_against_heads(cube: Cube, selection: Selection, options: Mapping[str, Any], bearing: float) -> None:
    """Warn of a bearing that the cube's own heads clearly speak against."""
    try:
        plane = plane_of_heads(cube, selection, {**options, "flow": "head"})
    except OptionError:
        return
    if plane and np.isfinite(plane.direction_lower) and abs((plane.direction - bearing + 180) % 360 - 180) > _AT_ODDS:
        warn(
            f"{selection.analyte}: `flow` is toward {bearing:.0f} degrees, but the heads fall toward "
            f"{plane.direction:.0f}. Give the bearing that the water moves toward, or the heads.",
            gist="`flow` is at odds with the heads",
        )


def _release_shapes(source: Any, name: str, selection: Selection) -> np.ndarray:
    source = opened_if_vector(source)
    if not isinstance(source, gpd.GeoDataFrame):
        table = PlacedTable.read(source, selection.crs, (selection.data.x, selection.data.y))
        return np.asarray(shapely.points(table.x, table.y))
    if source.empty or (source.geometry.isna() | source.geometry.is_empty).any():
        raise OptionError(f"`source`: every feature of {name} needs a shape.", "source")
    return in_crs(shapely.get_parts(np.asarray(source.geometry)), source.crs, selection.crs, name)


def _releases(source: Any, selection: Selection) -> tuple[Release, ...]:
    """Read points, lines or polygons. Those far from the wells are left out."""
    name, data = "the table" if isinstance(source, pd.DataFrame) else Path(source).name, selection.data
    shapes = _release_shapes(source, name, selection)
    near = shapes[shapely.distance(shapes, shapely.multipoints(np.column_stack([data.x, data.y]))) <= data.extent]
    if not near.size:
        raise OptionError(f"`source`: nothing in {name} lies near the wells. Check its coordinates.", "source")
    if near.size > _MOST_RELEASES:
        raise OptionError(f"`source`: {name} has {near.size:,} releases. Keep at most {_MOST_RELEASES}.", "source")
    if far := shapes.size - near.size:
        warn(f"{selection.analyte}: {counted(far, 'release')} of {name} far from the wells, left out.")
    rows = np.column_stack([shapely.get_coordinates(shapely.centroid(near)), shapely.minimum_bounding_radius(near)])
    return tuple(sorted(Release(*row) for row in rows.tolist()))


def read_transport(cube: Cube, selection: Selection, options: Mapping[str, Any]) -> Transport | None:
    """Read the flow and the releases; None for an analyte that forms no plume, or without a direction."""
    if not selection.data.from_zero:
        tell(f"{selection.analyte} is no concentration, so `flow` does not shape its map.")
        return None
    bearing = stated_bearing(options["flow"])
    if bearing is not None:
        _check_against_heads(cube, selection, options, bearing)
    elif (bearing := _bearing_of_heads(cube, selection, options)) is None:
        return None
    return Transport(bearing, _releases(options["source"], selection) if "source" in options else ())
