"""Predictions at the user's points or model cells."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import geopandas as gpd
import numpy as np
import xarray as xr

from gwcube.cube.store import CubeLike, as_cube
from gwcube.errors import OptionError, counted
from gwcube.geostats.data import Targets
from gwcube.geostats.layers import Layers, count_adjustments, count_far_means, tell_of_far_means
from gwcube.ingest.files.sources import Source
from gwcube.ingest.points import read_points
from gwcube.kernels.arrays import Floats
from gwcube.kernels.threads import one_blas_thread
from gwcube.mapping.model_arrays import on_model_grid, without_grid_options
from gwcube.mapping.model_cells import Cells
from gwcube.mapping.options import PredictOptions
from gwcube.mapping.user_points import Points
from gwcube.modeling.ground import tell_of_water_above_ground
from gwcube.modeling.groups import select_groups
from gwcube.modeling.job import Job
from gwcube.modeling.layer_choice import with_layers
from gwcube.modeling.layer_kinds import LAYERS
from gwcube.modeling.preparation import prepare_for_layers
from gwcube.modeling.recipe import recipe_for
from gwcube.modeling.settings import settled
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import takes_options
from gwcube.spatial.model_grid import read_model_grid

_NOTABLE_SHARE = 0.01  # the least that does not print as 0%


def evaluate_points(job: Job, places: Targets, names: list[str]) -> Layers:
    """Predict layers as (periods asked for, points). Points without coordinates get no value."""
    placed, periods = np.isfinite(places.x + places.y), job.selection.periods
    layers = {name: np.full((len(periods), placed.size), LAYERS[name].nodata, LAYERS[name].dtype) for name in names}
    with one_blas_thread():
        shared = job.share()
        for group in job.groups() if placed.any() else ():
            for name, values in job.evaluate(job.ready(group, shared), places.take(placed), names).items():
                layers[name][np.searchsorted(periods, group)[:, None], np.flatnonzero(placed)] = values
    return layers


def _of_group(points: Points, job: Job, options: PredictOptions) -> gpd.GeoDataFrame:
    (job, names), analyte = with_layers(job, options), job.selection.analyte
    skewed = "estimate" in names and not job.method.transform.linear
    beside_mean = ["median"] if skewed else []
    found = evaluate_points(job, points.targets, list(dict.fromkeys([*names, "adjusted", *beside_mean])))
    _tell_of_adjustments(found["adjusted"])
    if skewed:
        far = count_far_means(found["estimate"], found["median"])
        tell_of_far_means(analyte, far, found["median"].size, "prediction")
    if (depths := found.get("depth_to_water")) is not None:
        tell_of_water_above_ground(analyte, int(np.sum(depths < 0)), depths.size, "prediction")
    result = points.with_columns(job.labels, {name: found[name] for name in names}, "by" in options)
    result.attrs = {**recipe_for(job), "layers": names}
    return result


def at_points(
    cube: CubeLike, analyte: str, at: Source, options: Any, work: Callable[[Points, Job], gpd.GeoDataFrame]
) -> gpd.GeoDataFrame:
    """Do some work at the user's points, for each group in turn. The first one's recipe stands for all."""
    with collect() as notices:
        table, frame = read_points(at)
        given, cube = settled(options), as_cube(cube)
        whole, groups = select_groups(cube, analyte, given, options.get("by"))
        every, results = Points.from_table(table, frame, whole, groups), []
        for group in groups:
            with group.speaking():
                selection = group.select(cube, whole, given)
                job = prepare_for_layers(cube, selection, given)
                results.append(work(every.for_job(job, group, options), job))
    result = results[0]
    if "by" in options:
        result = every.in_order(results)
        result.attrs = results[0].attrs | {
            "by": groups[0].attribute,
            "groups": {one.value: own.attrs for one, own in zip(groups, results, strict=True)},
        }
    result.attrs["notices"] = notices
    return result


def _tell_of_adjustments(adjusted: np.ndarray) -> None:
    for what, count in count_adjustments(adjusted).items():
        tell(f"In {counted(count, 'prediction')}, {what}.")


def warn_of_uncovered(coverage: np.ndarray) -> None:
    if (uncovered := np.mean(coverage == 0)) >= _NOTABLE_SHARE:
        warn(f"{uncovered:.0%} of the active cells lie beyond the wells' reach, where the values say little.")


def _of_cells(options: PredictOptions, job: Job, cells: Cells) -> tuple[Floats, dict[str, Any]]:
    """Predict one layer: the median, or the mean where cells are averaged or the method has no median."""
    usual = "median" if "median" in job.method.gives and not options["block"] else "estimate"
    job, (name, *more) = with_layers(job, {"layers": usual, **options})
    if more or name not in (["estimate"] if options["block"] else ["median", "estimate", "lower", "upper"]):
        raise OptionError(
            "A model's cells get one of the `layers` median, estimate, lower and upper; or with `block`, estimate. "
            "That holds for a table of them too. For any other layer, give their centers as points.",
            "layers",
        )
    found = evaluate_points(job, cells.targets, [name, "adjusted", "coverage"])
    _tell_of_adjustments(found["adjusted"])
    warn_of_uncovered(found["coverage"])
    return cells.gathered(found[name][0]), {**recipe_for(job), "layers": [name]}


@takes_options()
def predict(
    cube: CubeLike, analyte: str, at: Source | Any, **options: Unpack[PredictOptions]
) -> gpd.GeoDataFrame | xr.DataArray:
    """Predict a new well at each of some points, with the same numbers that a map has there.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.
        at: a table with x and y in the cube's CRS or with longitude and latitude, or a vector file. A polygon stands
            for its center. A column named like a covariate, like `ground`, `depth` or `by` gives its values.
            Or a MODFLOW 6 grid: its `.grb` file, or a FloPy grid or model.

    Returns:
        The points' columns, and then one per layer. Each point comes once per `period`, if there are several; and
        once per `at_depth` and per group, unless it has its own. For a MODFLOW grid, it is an array of the grid's
        shape, as docs/modflow.md explains.

    Example:
        >>> import gwcube as gw
        >>> import pandas as pd
        >>> points = pd.DataFrame({"x": [505_000], "y": [5_000]})
        >>> found = gw.predict(gw.synthetic_cube(), "head", points, time=2023)
        >>> round(found["median"].item())
        112
    """
    if grid := read_model_grid(at):
        return on_model_grid(cube, analyte, grid, options, partial(_of_cells, options))
    options = without_grid_options(options)
    return at_points(cube, analyte, at, options, lambda points, job: _of_group(points, job, options))
