"""Each district's mean, and the share of it that exceeds the limit."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack, cast

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gwcube.analysis.by_group import ByGroup, whole_or_by_group
from gwcube.analysis.plume.aquifer import Aquifer
from gwcube.analysis.plume.options import ZonalOptions
from gwcube.analysis.plume.polygons import by_polygon, summed, with_model_uncertainty
from gwcube.analysis.plume.site import Site
from gwcube.analysis.plume.sums import Totals
from gwcube.cube.layout import Cube, cube_wells
from gwcube.cube.store import CubeLike, as_cube
from gwcube.cube.where import attribute_named, column_like
from gwcube.displays import Readable
from gwcube.errors import OptionError, counted, listing
from gwcube.ingest.tables.table import text_of
from gwcube.mapping.schedulers import scheduled
from gwcube.modeling.depth import one_slice
from gwcube.modeling.job import Job
from gwcube.modeling.preparation import prepare_for_layers, select_for
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.modeling.settings import gives_variogram, settled
from gwcube.modeling.simulation import Simulation
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import takes_options
from gwcube.spatial.boundaries import read_boundary
from gwcube.spatial.crs import crs_title
from gwcube.spatial.districts import nearest_areas
from gwcube.spatial.vectors import opened_if_vector

_ANY_AQUIFER = Aquifer(1.0, None, 1.0, 1.0, "")  # no mass is asked for
_FIGURES = [name + end for name in ("mean", "share") for end in ("", "_lower", "_upper")]
_LEAST_COUNTED = 0.9  # the share of a polygon with a value, under which its figures are not those of all of it


class ZonalSummary(Recipe, total=False):
    """What the figures were made from, and the rows of their table as `polygons`."""

    realizations: int
    seed: int
    resolution: float
    crs: str
    polygons: list[dict[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Zonal(Readable):
    """The outcome of `zonal`. docs/districts.md explains the columns.

    Attributes:
        table: a row per period and polygon, with its shape.
    """

    summary: ZonalSummary
    table: gpd.GeoDataFrame


def _districts(cube: Cube, options: ZonalOptions) -> gpd.GeoDataFrame:
    """Give a polygon for each value of the attribute `districts`: the boundary's own, or one around its wells."""
    wells, asked, boundary = cube_wells(cube), options["districts"] or "", options.get("boundary")
    polygons = opened_if_vector(boundary) if isinstance(boundary, str | Path) else boundary
    if isinstance(polygons, gpd.GeoDataFrame) and (column := column_like(polygons, asked)):
        if blank := int(polygons[column].isna().sum()):
            warn(f"The districts leave out {counted(blank, 'polygon')} without a {column}.")
        polygons = polygons.dropna(subset=column)
        names = {"name": polygons[column].map(text_of)}
        shapes = polygons.make_valid().rename("geometry")
        return gpd.GeoDataFrame(names, geometry=shapes).dissolve("name", as_index=False, sort=False)
    column = attribute_named(wells.drop(columns="geometry"), asked, "districts")
    wells = wells.dropna(subset=[column, "geometry"])
    if wells.geometry.nunique() < 3:
        raise OptionError(f"`districts` needs three or more wells with a position and a {column}.", "districts")
    outline, labels = None if boundary is None else read_boundary(boundary, wells.crs), wells[column].map(text_of)
    tell(f"Each {column} is taken to be the area that is nearest to its wells. Its true border will differ.")
    districts = nearest_areas(wells.geometry, labels, outline)
    if lost := sorted(set(labels) - set(districts["name"])):
        warn(
            f"No area is nearest to the wells of {listing(lost)}, which lie outside or share their places with others."
        )
    return districts


def _wells_in(site: Site, job: Job) -> dict[str, np.ndarray]:
    """Count each period's wells in each polygon, and those that exceed the limit."""
    data, periods = job.data, job.selection.periods
    well, polygon = shapely.STRtree(site.polygons).query(shapely.points(data.x, data.y), "intersects")
    is_inside = np.zeros((data.x.size, len(site.polygons)), int)
    is_inside[well, polygon] = job.near_slice[well]
    counts = {"wells": data.present, "wells_above": job.limits.broken(data)}
    return {name: (marks[periods] @ is_inside).reshape(-1) for name, marks in counts.items()}


def _tell_of_thin_polygons(table: pd.DataFrame, site: Site, analyte: str) -> None:
    if len(site.names) > 1 and list(site.names) == [str(row + 1) for row in range(len(site.names))]:
        tell("The polygons go by their numbers. To name or join them by an attribute, give it as `districts`.")
    counts = table.groupby("polygon", sort=False)["wells"].max()
    if len(empty := counts.index[counts == 0]):
        warn(
            f"{analyte}: {counted(len(empty), 'polygon')} without a well, whose figures rest on those around: "
            f"{listing(empty, 5)}.",
            gist="Some polygons have no well",
        )
    counted_share = table["polygon_area"][: len(site.names)] / (shapely.area(site.polygons) * site.square_meters)
    if len(cut := table["polygon"][: len(site.names)][counted_share.between(0, _LEAST_COUNTED, "neither")]):
        tell(f"{analyte}: only a part of {listing(cut, 5)} has cells with a value, and the figures are of that part.")


def _sums(site: Site, simulation: Simulation, options: ZonalOptions) -> list[Totals]:
    """Sum the realizations. A mean is taken without the corrections that a fitted model gets at the limit."""

    def of(own: Site) -> list[Totals]:
        return summed(own, with_model_uncertainty(simulation, own, options), options["realizations"])

    if np.isinf(site.threshold) or gives_variogram(options):
        return of(site)
    return [
        Totals(counted_area, sums._replace(polygon_integral=unlimited.sums.polygon_integral))
        for (counted_area, sums), unlimited in zip(of(site), of(replace(site, threshold=np.inf)), strict=True)
    ]


def _zonal(cube: Cube, analyte: str, options: ZonalOptions) -> Zonal:
    with collect() as notices:
        if "districts" in options:
            options = options | {"boundary": _districts(cube, options)}
        given = settled(options)
        job = prepare_for_layers(cube, select_for(cube, analyte, given), given)
        job = replace(job, at_depth=one_slice(job.selection, options, "A polygon's mean"))
        simulation, site = Simulation.from_job(job, options["seed"]), Site.from_options(options, job, _ANY_AQUIFER)
        with scheduled(options.get("scheduler")):
            sums = _sums(site, simulation, options)
        table = by_polygon(site, job, sums).assign(**_wells_in(site, job), unit=job.selection.record.unit)
        if not job.limits.given:
            table[["wells_above", *table.filter(regex="^share|^probability")]] = np.nan
        _tell_of_thin_polygons(table, site, job.selection.analyte)
    table = table[list(dict.fromkeys(["period", "polygon", "wells", "wells_above", *_FIGURES, *table]))]
    summary = {
        **recipe_for(job),
        "realizations": options["realizations"],
        "seed": options["seed"],
        "resolution": site.canvas.grid.affine.a,
        "crs": crs_title(job.selection.crs),
        "polygons": table.to_dict("records"),
        "notices": notices,
    }
    shapes = np.tile(site.polygons, len(job.labels))
    return Zonal(cast(ZonalSummary, summary), gpd.GeoDataFrame(table, geometry=shapes, crs=job.selection.crs))


@takes_options()
def zonal(cube: CubeLike, analyte: str, **options: Unpack[ZonalOptions]) -> Zonal | ByGroup[Zonal]:
    """Give each polygon's mean in each period, and the share of it that exceeds any limit, beside its wells.

    Each is the median over conditional realizations, with a 90% interval. The shares are those of `plume`.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.

    Returns:
        A `Zonal`, whose table has a row per period and polygon of `boundary`. With `by`, it is a `ByGroup`.

    Example:
        >>> import gwcube as gw
        >>> outline = gw.SyntheticAquifer().boundary
        >>> found = gw.zonal(gw.synthetic_cube(), "nitrate", boundary=outline, threshold=50, time=2023, realizations=20)
        >>> list(found.table)[:5]
        ['period', 'polygon', 'wells', 'wells_above', 'mean']
    """
    if options.keys().isdisjoint({"boundary", "districts"}):
        raise OptionError(
            "Give the polygons as `boundary`; or name the wells' attribute for them as `districts`.", "boundary"
        )
    return whole_or_by_group(_zonal, as_cube(cube), analyte, options)
