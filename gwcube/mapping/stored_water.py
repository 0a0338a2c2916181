"""The change in storage: the specific yield times the change in water level, summed over polygons."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from gwcube.errors import InputError, OptionError, listing
from gwcube.geostats.data import Targets
from gwcube.geostats.record.area_change import Area, margins_of_sums
from gwcube.kernels.arrays import Floats
from gwcube.kernels.threads import one_blas_thread
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.parts import parts_of
from gwcube.mapping.points import evaluate_points
from gwcube.mapping.store import recipe_of
from gwcube.modeling.job import Job
from gwcube.modeling.levels import could_be_head, level_in_lengths, meters_in
from gwcube.modeling.recipe import Recipe
from gwcube.modeling.solutions import solutions_by_domain
from gwcube.notices import tell, warn
from gwcube.spatial.boundaries import places_in, read_polygons
from gwcube.spatial.crs import FOOT, has_length_unit
from gwcube.spatial.footprint import footprint
from gwcube.spatial.rasters import Raster, number_or_raster, shares_at
from gwcube.spatial.true_area import TrueArea

ACRE_FOOT = 43_560 * FOOT**3  # in cubic meters
AROUND_THE_WELLS = "around the wells"
_PLACES, _FEWEST_PLACES, _MOST_PLACES = 20_000, 300, 2000  # in all polygons together, and in one
_WORTH_TELLING = 0.01  # of a polygon


class _Polygon(NamedTuple):
    """Places spread over a polygon, the square meters that each stands for, and the map's change there."""

    name: str
    shape: shapely.Geometry
    targets: Targets
    areas: Floats
    yields: Floats
    changes: Floats  # (periods, places)


def _meters_in_units(job: Job) -> tuple[float, float]:
    """Give the meters in the unit of x and y, and the meters that the water rises with one unit of the analyte."""
    selection = job.selection
    is_depth = selection.record.substance == "depth_to_water"
    if not (is_depth or could_be_head(selection.record)):
        raise OptionError(
            f"`specific_yield` goes with a water level, which {selection.analyte} is not.", "specific_yield"
        )
    if not job.method.transform.linear:
        raise OptionError(
            "The storage follows from levels as they are. Fit the model without `transform`.", "transform"
        )
    if not has_length_unit(selection.crs) and not selection.record.unit:
        warn("Neither x and y nor the water level have a unit, so the storage takes both to be in meters.")
    rise = level_in_lengths(selection)
    length = selection.crs.axis_info[0].unit_conversion_factor if has_length_unit(selection.crs) else None
    length = length or meters_in(selection.record.unit) or 1.0
    return length, (-1 if is_depth else 1) * rise * length


def _shapes(job: Job, canvas: Canvas, options: Mapping[str, Any]) -> tuple[list[str], list[shapely.Geometry]]:
    """Give the polygons of the boundary; or else the grid that the user gave, or the area around the wells."""
    if "boundary" in options:
        names, shapes = read_polygons(options["boundary"], job.selection.crs)
        return names, list(shapes)
    if options.keys() & {"bounds", "like"}:
        return ["the grid"], [shapely.box(*canvas.grid.boundingbox.bbox)]
    tell(f"{job.selection.analyte}: there is no `boundary`, so the storage is that of the area around the wells.")
    return [AROUND_THE_WELLS], [footprint(job.data.x, job.data.y, canvas.grid.affine.a)]


def _spread_over(shape: shapely.Geometry, count: int) -> Floats:
    """Give about so many places in a shape as (2, places), and one even in a sliver."""
    places = np.array(places_in(shape, count))
    return places if places.size else np.asarray(shapely.get_coordinates(shape.point_on_surface()).T)


def _polygons(job: Job, canvas: Canvas, options: Mapping[str, Any], specific_yield: float | Raster) -> list[_Polygon]:
    """Map the change at places all over each polygon. Those without a value or a specific yield do not count."""
    names, shapes = _shapes(job, canvas, options)
    length, _ = _meters_in_units(job)
    count = int(np.clip(_PLACES / len(shapes), _FEWEST_PLACES, _MOST_PLACES))
    spread = [_spread_over(shape, count) for shape in shapes]
    every = job.located(Targets(*np.hstack(spread)))
    estimates = evaluate_points(job, every, ["estimate"])["estimate"]
    yields = shares_at(specific_yield, every.x, every.y, "specific_yield")
    polygon = np.repeat(np.arange(len(shapes)), [own[0].size for own in spread])
    found, partial = [], []
    for index, (name, shape) in enumerate(zip(names, shapes, strict=True)):
        inside = polygon == index
        counts = inside & np.isfinite(yields) & np.isfinite(estimates).all(axis=0)
        x, y = shapely.get_coordinates(shape.centroid).T
        scale = np.nan_to_num(TrueArea.over(job.selection.crs, x, y).at(x, y).item(), nan=length**2)
        areas = np.full(counts.sum(), scale * shape.area / inside.sum())
        found.append(
            _Polygon(name, shape, every.take(counts), areas, yields[counts], (estimates - estimates[0])[:, counts])
        )
        if (share := 1 - counts.sum() / inside.sum()) > _WORTH_TELLING:
            partial.append(f"{share:.0%} of {name}")
    if partial:
        warn(f"The storage leaves out {listing(partial)}, where the map or `specific_yield` has no value.")
    return found


def _margins(job: Job, polygons: list[_Polygon]) -> Floats:
    """Give half the width of the 90% intervals, as (periods, polygons). Domains are independent of each other."""
    (start, *ends), squares = job.selection.periods, np.zeros((len(job.labels), len(polygons)))
    for domain, solution in solutions_by_domain(job, job.share(), "`specific_yield`").items():
        areas = []
        for one in polygons:
            inside = np.full(one.areas.size, True) if one.targets.domain is None else one.targets.domain == domain
            areas.append(Area(one.targets.take(inside).places, (one.areas * one.yields)[inside]))
        squares[1:] += margins_of_sums(solution, start, ends, areas) ** 2
    return np.sqrt(squares)


def storage_rows(job: Job, canvas: Canvas, options: Mapping[str, Any]) -> Recipe:
    """Give a recipe the change in storage since the first of a job's periods, and the specific yield."""
    selection, data, rise = job.selection, job.data, _meters_in_units(job)[1]
    specific_yield = number_or_raster(options["specific_yield"], selection.crs, "specific_yield")
    if others := [*job.model.other_analytes, *(one.selection.analyte for one in job.kriged_covariates.values())]:
        warn(f"The intervals of the storage leave out the errors in the maps of {listing(others)}.")
    with one_blas_thread():
        solutions_by_domain(job, job.share(), "`specific_yield`")
        polygons = _polygons(job, canvas, options, specific_yield)
        margins = abs(rise) * _margins(job, polygons)
    tables = []
    for one, margin in zip(polygons, margins.T, strict=True):
        nothing = 0.0 if one.areas.size else np.nan
        storage = rise * one.changes @ (one.areas * one.yields) + nothing
        volumes = {"storage": storage, "storage_lower": storage - margin, "storage_upper": storage + margin}
        if meters_in(selection.record.unit) == FOOT:
            volumes |= {name.replace("storage", "storage_acre_feet"): own / ACRE_FOOT for name, own in volumes.items()}
        wells = data.present[selection.periods] @ (1 * shapely.intersects_xy(one.shape, data.x, data.y))
        change = one.changes.sum(axis=1) / max(one.areas.size, 1) + nothing
        columns = {"period": job.labels, "polygon": one.name, "change": change, **volumes}
        tables.append(pd.DataFrame(columns | {"wells": wells, "area": one.areas.sum()}))
    rows = pd.concat(tables).sort_index(kind="stable").to_dict("records")
    return {
        "specific_yield": specific_yield.name if isinstance(specific_yield, Raster) else specific_yield,
        "storage": rows,
    }


def storage_change(maps: xr.Dataset) -> pd.DataFrame:
    """Tabulate the change in storage that `change` has found with the option `specific_yield`.

    Args:
        maps: what `change` gave, or its store as `open_maps` reads it.

    Returns:
        A row per period and polygon. `storage` is in m3 since the first period, and negative for a loss; `_lower` and
        `_upper` are the ends of its 90% interval. With `by`, the first column is `group`.

    Example:
        >>> import gwcube as gw
        >>> maps = gw.change(gw.synthetic_cube(), "head", 2021, 2023, specific_yield=0.1)
        >>> gw.storage_change(maps)["period"].tolist()
        ['2021', '2022', '2023']
    """
    tables = []
    for recipe in map(recipe_of, parts_of(maps)):
        if "storage" not in recipe:
            raise InputError("These maps have no storage. Make them with `change`, and give `specific_yield`.")
        part = {name: value for name, value in recipe.items() if name in ("group", "at_depth")}
        tables.append(pd.DataFrame([part | row for row in recipe["storage"]]))
    return pd.concat(tables, ignore_index=True)
