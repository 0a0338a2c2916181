"""A vertical section along a line."""

from dataclasses import dataclass
from typing import Any, Unpack, cast

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from gwcube.analysis.by_group import ByGroup, whole_or_by_group
from gwcube.analysis.options import SectionOptions
from gwcube.cube.depth import Depth
from gwcube.cube.layout import Cube
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import OptionError
from gwcube.geostats.data import Targets
from gwcube.kernels.arrays import Floats
from gwcube.mapping.points import evaluate_points
from gwcube.modeling.job import Job
from gwcube.modeling.layer_choice import layer_names
from gwcube.modeling.preparation import prepare_for_layers, select_for
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.modeling.settings import settled
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import takes_options
from gwcube.spatial.lines import read_line, refusal_of_line
from gwcube.spatial.vectors import with_points

_STEPS_ALONG, _STEPS_DOWN = 200, 80
_CORRIDOR = 0.05  # of the line's length, on either side
_GROUND_WELLS = 8
_LAYERS = ("estimate", "variance", "median", "lower", "upper", "exceedance", "coverage")


class SectionSummary(Recipe, total=False):
    """The model's choices, with the line's corners and its `length`."""

    line: list[list[float]]
    length: float
    corridor: float


@dataclass(frozen=True, eq=False, repr=False)
class Section(Readable):
    """The outcome of `section`.

    Attributes:
        table: the layers at each `distance` along the line and each `depth`, which may be an elevation. With
            `depth_from` it has the `ground`, and no value above that.
        wells: the wells in the corridor that were sampled in the period, with their `distance` and `offset`.
    """

    summary: SectionSummary
    table: gpd.GeoDataFrame
    wells: gpd.GeoDataFrame


def _wells_beside(job: Job, line: shapely.LineString, corridor: float) -> gpd.GeoDataFrame:
    selection, data, (period,) = job.selection, job.data, job.selection.periods
    assert selection.depth is not None
    points = shapely.points(data.x, data.y)
    wells = pd.DataFrame(
        {
            "well": selection.wells,
            "name": selection.names,
            "distance": shapely.line_locate_point(line, points),
            "offset": shapely.distance(line, points),
            "depth": selection.depths(selection.depth),
            "value": data.values[period],
            "censored": data.censored[period],
            "x": data.x,
            "y": data.y,
        }
    )
    beside = wells[data.present[period] & (wells["offset"] <= corridor)].sort_values("distance", ignore_index=True)
    if beside.empty:
        warn(f"No sampled well lies within {corridor:,.0f} of the line. Check `line`, which is in the cube's CRS.")
    return with_points(beside, selection.crs)


def _ground(job: Job, x: Floats, y: Floats) -> Floats | None:
    """Interpolate the ground's elevation by inverse distance, if the wells' depths are under an elevation."""
    depth, data = job.model.depth, job.data
    if depth is None or depth.measured_from is None:
        return None
    at_wells = job.selection.depths(Depth((depth.measured_from,)))
    slots = np.arange(min(_GROUND_WELLS, at_wells.size)) + 1
    distance, near = KDTree(np.column_stack([data.x, data.y])).query(np.column_stack([x, y]), slots)
    return np.asarray(np.average(at_wells[near], axis=1, weights=1 / (distance**2 + 1e-12)))


def _table(job: Job, line: shapely.LineString, span: Any) -> gpd.GeoDataFrame:
    along = np.linspace(0, line.length, _STEPS_ALONG + 1)
    x, y = (np.tile(axis, _STEPS_DOWN + 1) for axis in shapely.get_coordinates(line.interpolate(along)).T)
    depth = np.repeat(np.linspace(min(span), max(span), _STEPS_DOWN + 1), along.size)
    names = [name for name in _LAYERS if name in layer_names(job, {"layers": "all"})]
    layers = {name: values[0] for name, values in evaluate_points(job, Targets(x, y, depth=depth), names).items()}
    if (ground := _ground(job, x, y)) is not None:
        for name, values in layers.items():
            layers[name] = np.where(depth > ground, 0 if name == "coverage" else np.nan, values).astype(values.dtype)
        layers["ground"] = ground
    table = pd.DataFrame({"distance": np.resize(along, x.size), "depth": depth, "x": x, "y": y, **layers})
    table["period"] = job.labels[0]
    return with_points(table, job.selection.crs)


def _section(cube: Cube, analyte: str, options: SectionOptions) -> Section:
    if "line" not in options:
        raise refusal_of_line("line", "is missing")
    with collect() as notices:
        given = settled(options)
        if "depth" not in given and getattr(given.get("model"), "depth", None) is None:
            raise OptionError("A section needs `depth`: the attribute that holds each well's.", "depth")
        selection = select_for(cube, analyte, given)
        line = read_line(options["line"], selection.crs, "line")
        wells_together = shapely.multipoints(np.column_stack([selection.data.x, selection.data.y]))
        if line.distance(wells_together) > max(selection.data.extent, line.length):
            raise refusal_of_line("line", "lies far from all wells")
        job = prepare_for_layers(cube, selection, given)
        if len(job.labels) > 1:
            job = job.for_periods(job.selection.periods[-1:])
            tell(f"The section is that of {job.labels[0]}. Choose another period with `time`.")
        assert job.model.depth is not None
        depths = job.selection.depths(job.model.depth)
        if np.ptp(span := options.get("depth_range") or depths) == 0:
            raise OptionError("The section has no height. Give two different depths as `depth_range`.", "depth_range")
        corridor = options.get("corridor") or _CORRIDOR * line.length
        table, wells = _table(job, line, span), _wells_beside(job, line, corridor)
    of_line = {"line": shapely.get_coordinates(line).tolist(), "length": line.length, "corridor": corridor}
    return Section(cast(SectionSummary, {**recipe_for(job), **of_line, "notices": notices}), table, wells)


@takes_options()
def section(cube: CubeLike, analyte: str, **options: Unpack[SectionOptions]) -> Section | ByGroup[Section]:
    """Predict on the vertical plane under a `line`, from the shallowest well to the deepest.

    It needs `depth`, and is of one period: that of `time`, or else the last.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.

    Returns:
        A `Section`, with the predictions and the wells beside the line. With `by`, it is a `ByGroup` that holds one
        for each group.

    Example:
        >>> import gwcube as gw
        >>> found = gw.section(gw.synthetic_cube(), "nitrate", depth="depth_m", line=[501_000, 5_000, 511_000, 5_000])
        >>> found.summary["length"]
        10000.0
    """
    return whole_or_by_group(_section, as_cube(cube), analyte, options)
