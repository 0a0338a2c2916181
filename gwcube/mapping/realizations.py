"""Conditional realizations on a grid, a chunk and a batch at a time; and at points."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import dask.array as da
import geopandas as gpd
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.task_spec import TaskRef

from gwcube.cube.selection import Selection
from gwcube.cube.store import CubeLike, as_cube
from gwcube.errors import OptionError, counted
from gwcube.geostats.data import Targets
from gwcube.geostats.simulation.ensemble import Batch
from gwcube.ingest.files.sources import Source
from gwcube.kernels.threads import one_blas_thread
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.graph import Graph, alone
from gwcube.mapping.model_arrays import on_model_grid, without_grid_options
from gwcube.mapping.model_cells import Cells
from gwcube.mapping.options import SimulateOptions, SimulatePointOptions
from gwcube.mapping.parts import sliced, stacked
from gwcube.mapping.points import at_points, evaluate_points, warn_of_uncovered
from gwcube.mapping.user_points import Points
from gwcube.modeling.groups import select_groups
from gwcube.modeling.job import Job
from gwcube.modeling.preparation import prepare_for_layers
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.modeling.settings import settled
from gwcube.modeling.simulation import Period, Simulation, batches
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import declared, part, takes_options
from gwcube.spatial.grid import cell_centers
from gwcube.spatial.model_grid import read_model_grid

DIMENSIONS = ("realization", "time", "y", "x")
_SIDE, _POINTS_AT_ONCE = 128, 16_384


def canvas_for(options: Mapping[str, Any], selection: Selection) -> Canvas:
    """Give a map's grid, in chunks that stay small with a batch of realizations in each."""
    chunked: Any = {"chunk": _SIDE, **options}
    return Canvas.from_options(chunked, selection.data, selection.crs, len(selection.periods))


def add_periods(
    graph: Graph, simulation: TaskRef, periods: list[int], count: int
) -> list[tuple[TaskRef, list[TaskRef]]]:
    """Add the tasks that set up each period and draw its batches."""
    shared, found = graph.add("share", (0,), Simulation.share, simulation), []
    for index in periods:
        period = graph.add("period", (index,), partial(alone, Simulation.period), simulation, index, shared)
        draw = partial(alone, Simulation.ensemble)
        found.append(
            (
                period,
                [graph.add("draw", (index, batch.start), draw, simulation, period, batch) for batch in batches(count)],
            )
        )
    return found


def _chunk(
    rows: slice, columns: slice, canvas: Canvas, simulation: Simulation, period: Period, ensemble: Batch
) -> np.ndarray:
    whole = np.full((ensemble.size, 1, rows.stop - rows.start, columns.stop - columns.start), np.nan, np.float32)
    lattice = canvas.cells(rows, columns)
    if (places := lattice.targets()).x.size:
        values = simulation.values(period, ensemble, simulation.marginals(period, places), lattice)
        x, y = cell_centers(canvas.grid)
        most = np.finfo(np.float32).max
        at = np.searchsorted(-y[rows], -places.y) * whole.shape[-1] + np.searchsorted(x[columns], places.x)
        whole.reshape(len(whole), -1)[:, at] = values.clip(-most, most)
    return whole


def _lazy_values(simulation: Simulation, canvas: Canvas, count: int, token: str) -> da.Array:
    graph = Graph(tokenize(token, canvas.side))
    held, held_canvas = graph.hold("simulation", simulation), graph.hold("canvas", canvas)
    periods, spans = simulation.job.selection.periods, [canvas.spans(axis) for axis in (0, 1)]
    for place, (period, ensembles) in enumerate(add_periods(graph, held, periods, count)):
        for (batch, ensemble), (i, rows), (j, columns) in itertools.product(
            enumerate(ensembles), enumerate(spans[0]), enumerate(spans[1])
        ):
            work = partial(alone, _chunk, rows, columns)
            graph.add("value", (batch, place, i, j), work, held_canvas, held, period, ensemble)
    chunks = (tuple(map(len, batches(count))), (1,) * len(periods), *canvas.chunks)
    return da.Array(graph.tasks, f"value-{graph.stem}", chunks, meta=np.empty((0, 0, 0, 0), np.float32))


def _simulation_of(job: Job, options: SimulatePointOptions) -> Simulation:
    """Set up a job's simulation. Each group has random numbers of its own, by the condition that selects it."""
    return Simulation.from_job(job, options["seed"], job.selection.where[-1] if "by" in options else "")


def _recipe(simulation: Simulation, count: int) -> dict[str, Any]:
    return {**recipe_for(simulation.job), "realizations": count, "seed": simulation.plan.seed}


def _on_grid(simulation: Simulation, canvas: Canvas, count: int, more: Recipe) -> xr.Dataset:
    job = simulation.job
    token = tokenize(
        job.fingerprint, canvas.fingerprint, job.labels, count, simulation.plan.seed, simulation.plan.stream
    )
    attrs = {"long_name": f"{job.selection.analyte}, a realization", "units": job.selection.record.unit}
    variables = {"value": (DIMENSIONS, _lazy_values(simulation, canvas, count, token), attrs)}
    recipe = {
        **_recipe(simulation, count),
        **more,
        "product": "realizations",
        "fingerprint": token,
        "layers": ["value"],
    }
    return canvas.dataset(variables, job.labels, job.starts, recipe).assign_coords(realization=np.arange(count))


def without_raster_options(options: Mapping[str, Any]) -> SimulatePointOptions:
    """Refuse the options that only realizations on a raster have."""
    if of_grids := sorted(options.keys() - declared(SimulatePointOptions)):
        raise OptionError(f"`{of_grids[0]}` is for a grid, and has no meaning for points. Leave it out.", of_grids[0])
    return part(options, SimulatePointOptions)


@takes_options()
def simulate(cube: CubeLike, analyte: str, at: Source | Any = None, **options: Unpack[SimulateOptions]) -> Any:
    """Make fields that are as rough as the aquifer, agree with the wells, and are all equally likely.

    Over many of them, each cell has the distribution that a map's layers state. A realization depends only on the
    seed and its number, and not on the grid's edges, the chunks, the scheduler or how many are made.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.
        at: points or a MODFLOW 6 grid, in place of a raster's cells. The result is then that of `simulate_points`.

    Returns:
        A Dataset with the lazy variable `value` (realization, time, y, x), in the data's units and in float32.
        Groups and depths are further dimensions, as for `make_maps`. One realization's depths are slices of one field.

    Example:
        >>> import gwcube as gw
        >>> fields = gw.simulate(gw.synthetic_cube(), "nitrate", time=2023, resolution=500, realizations=10)
        >>> fields["value"].shape[:2]
        (10, 1)
    """
    if at is not None:
        return simulate_points(cube, analyte, at, **without_raster_options(options))
    options = without_grid_options(options)
    with collect() as notices:
        given, cube = settled(options), as_cube(cube)
        whole, groups = select_groups(cube, analyte, given, options.get("by"))
        canvas, planned = canvas_for(options, whole), []
        for group in groups:
            with group.speaking():
                job = prepare_for_layers(cube, group.select(cube, whole, given), given)
                planned.append((_simulation_of(job, options), list(sliced(job, group, options))))
                if radius := job.model.summary().get("radius"):
                    tell(f"Cells with no well within the `radius` of {radius:g} have no value.")
    count = options["realizations"]
    return stacked(
        [
            [_on_grid(replace(simulation, job=job), canvas, count, own | {"notices": notices}) for job, own in slices]
            for simulation, slices in planned
        ]
    )


def _batches_at(simulation: Simulation, targets: Targets, count: int) -> Iterator[np.ndarray]:
    """Simulate values as (realizations, targets): a batch at a time, through each period in turn."""
    placed, shared = np.flatnonzero(np.isfinite(targets.x + targets.y)), simulation.share()
    for index in simulation.job.selection.periods:
        period = simulation.period(index, shared)
        for batch in batches(count):
            ensemble, found = simulation.ensemble(period, batch), np.full((len(batch), targets.x.size), np.nan)
            for start in range(0, placed.size, _POINTS_AT_ONCE):
                some = placed[start : start + _POINTS_AT_ONCE]
                found[:, some] = simulation.values(period, ensemble, simulation.marginals(period, targets.take(some)))
            yield found


@takes_options()
def simulate_points(
    cube: CubeLike, analyte: str, at: Source | Any, **options: Unpack[SimulatePointOptions]
) -> gpd.GeoDataFrame | xr.DataArray:
    """Give the realizations of `simulate` at any points, such as a model's cells.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.
        at: the points or a MODFLOW 6 grid, as for `predict`.

    Returns:
        The points' columns, and then `realization_0` and so on. With several periods, each point comes once per
        `period`. For a MODFLOW grid, it is an array with the further dimension `realization`.

    Example:
        >>> import gwcube as gw
        >>> import pandas as pd
        >>> points = pd.DataFrame({"x": [505_000], "y": [5_000]})
        >>> found = gw.simulate_points(gw.synthetic_cube(), "nitrate", points, time=2023, realizations=2)
        >>> list(found.filter(like="realization"))
        ['realization_0', 'realization_1']
    """
    count = options["realizations"]

    def work(points: Points, job: Job) -> gpd.GeoDataFrame:
        simulation = _simulation_of(job, options)
        with one_blas_thread():
            values = np.vstack([*_batches_at(simulation, points.targets, count)])
        values = values.reshape(len(job.labels), count, points.placed.size)
        if blank := int(np.isnan(values[:, 0, points.placed]).sum()):
            warn(f"{counted(blank, 'row')} without a value: no well is within reach, or the covariate is missing.")
        columns = {f"realization_{number}": values[:, number] for number in range(count)}
        result = points.with_columns(job.labels, columns, "by" in options)
        result.attrs = _recipe(simulation, count)
        return result

    def in_cells(job: Job, cells: Cells) -> tuple[np.ndarray, dict[str, Any]]:
        simulation = _simulation_of(job, options)
        warn_of_uncovered(evaluate_points(job, cells.targets, ["coverage"])["coverage"])
        with one_blas_thread():
            values = np.vstack([*map(cells.gathered, _batches_at(simulation, cells.targets, count))])
        return values, _recipe(simulation, count)

    if grid := read_model_grid(at):
        return on_model_grid(cube, analyte, grid, options, in_cells)
    return at_points(cube, analyte, at, without_grid_options(options), work)
