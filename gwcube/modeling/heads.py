"""The flow that turns inclusion zones, from water levels in the cube or from a raster."""

from dataclasses import replace
from typing import Any

from gwcube.cube.layout import Cube
from gwcube.cube.selecting import select
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError
from gwcube.geostats.flow import Flow, NoFlowError, Surface, Triangulated, lattice
from gwcube.modeling.levels import meters_in
from gwcube.modeling.model import Heads
from gwcube.notices import tell, warn
from gwcube.spatial.crs import has_length_unit, length_unit
from gwcube.spatial.rasters import Raster, is_raster


def _to_length(unit: str, selection: Selection) -> float:
    """Give the factor that turns heads into the lengths of the cube's CRS."""
    crs = selection.crs
    if not unit:
        warn(f"The heads have no unit, and were taken to be in {length_unit(crs)}. If not, give `head_unit`.")
        return 1.0
    if (meters := meters_in(unit)) is None:
        raise OptionError(
            f"The heads are in {unit}, which is no length. Give water-level elevations as `heads`, or their unit "
            "as `head_unit`.",
            "heads",
        )
    factor = meters / crs.axis_info[0].unit_conversion_factor
    if abs(factor - 1) > 1e-3:
        target = length_unit(crs) if has_length_unit(crs) else "m, taking the site grid to be in meters"
        tell(f"For their gradient, the heads were converted from {unit} to {target}.")
    return float(factor)


def _flow(cube: Cube, selection: Selection, source: Any, heads: Heads) -> Flow:
    surface: Surface
    if is_raster(source):
        surface = raster = Raster.open(source, selection.crs, "heads")
        unit, wells = heads.unit or raster.unit, selection.data
    else:
        levels = select(
            cube,
            source,
            {"time": "all", "aggregate": "median", "where": selection.where, "exclude": selection.excluded},
        )
        if levels.record.substance == "depth_to_water":
            raise OptionError(
                "`heads` needs the elevation of the water level. Its depth below ground says nothing about flow.",
                "heads",
            )
        unit, wells = heads.unit or levels.record.unit, levels.data
        surface = Triangulated(wells.x, wells.y, wells.values[0])
    return replace(
        Flow.over(surface, _to_length(unit, selection), heads.max_ratio, *lattice(wells.x, wells.y)), unit=unit
    )


def with_flow(cube: Cube, selection: Selection, source: Any, heads: Heads) -> Selection:
    """Give a selection its flow. If the heads show none, zones stay circles, and the user is told."""
    try:
        return replace(selection, data=replace(selection.data, flow=_flow(cube, selection, source, heads)))
    except NoFlowError as reason:
        warn(f"The zones are circles, not ellipses: {reason}.")
        return selection
