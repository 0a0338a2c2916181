"""How many wells to sample, and how often: from given variances, or cell by cell from a cube."""

from dataclasses import dataclass
from functools import partial
from typing import Any, TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from odc.geo.geobox import GeoBox
from pyproj import CRS

from gwcube.cube.binning import visits
from gwcube.cube.layout import Cube
from gwcube.cube.options import SelectionOptions, WhereOptions
from gwcube.cube.periods import MONTHS, read_span
from gwcube.cube.selection import Selection, select_sampled, selected_samples
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import InputError, counted
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.ingest.files.sources import Source
from gwcube.ingest.points import read_places
from gwcube.kernels.arrays import Floats, Integers
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.driver import painted
from gwcube.modeling.layer_kinds import Layer
from gwcube.network.history import Pooled, plane, scatters, well_means
from gwcube.network.options import YEAR, SamplingCellOptions, SamplingOptions
from gwcube.network.programs import Scatter, Terms, placement_factor
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import declared, only, part, takes_options, tell_of_no_effect
from gwcube.spatial.grid import cell_centers
from gwcube.spatial.options import BoundsOptions, GridOptions
from gwcube.spatial.vectors import with_points

_LAYERS = {
    "mean": Layer("mean of the cell in its latest period"),
    "standard_error": Layer("standard error of that mean"),
    "k": Layer("wells proposed", "1"),
    "n": Layer("samples proposed per well and period", "1"),
    "cost_now": Layer("cost per period now", ""),
    "cost_proposed": Layer("cost per period as proposed", ""),
    "reachable": Layer("1 where the available wells can reach the accuracy", "1", "uint8"),
}


_RECENT_PERIODS = 3  # a well that was sampled in one of them is available


class SamplingSummary(TypedDict, total=False):
    """Without a cube, the program: `wells` to `total`. With one, the cells and their costs: `analyte` and on."""

    wells: int
    samples: int
    cost: float
    standard_error: float
    expected_loss: float
    total: float
    analyte: str
    unit: str
    cells: int
    cells_reachable: int
    cell_size: float
    pooled: Pooled
    accuracy: float | None
    alpha: float
    bound: str
    cost_now: float
    cost_proposed: float
    cost_now_reachable: float
    cost_proposed_reachable: float
    notices: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class SamplingPlan(Readable):
    """The outcome of `plan_sampling`. Without a cube there is only the summary: wells, samples and cost.

    Attributes:
        cells: a row and a square per cell that has wells.
        wells: each available well, with its cell and whether it is chosen.
        maps: the cells' figures as lazy layers.
    """

    summary: SamplingSummary
    cells: gpd.GeoDataFrame | None = None
    wells: gpd.GeoDataFrame | None = None
    maps: xr.Dataset | None = None


def _cell_of(grid: GeoBox, x: Floats, y: Floats) -> Integers:
    """Each place's cell, counted along the rows; -1 outside the grid."""
    column = np.floor((x - grid.affine.c) / grid.affine.a)
    row = np.floor((y - grid.affine.f) / grid.affine.e)
    return np.where(
        (column >= 0) & (column < grid.width) & (row >= 0) & (row < grid.height),
        row * grid.width + column,
        -1,
    ).astype(np.int64)


def _from_centers(grid: GeoBox, table: pd.DataFrame) -> pd.DataFrame:
    """The rows inside the grid, with their `cell`, and with x and y measured from its center."""
    cell = _cell_of(grid, table["x"].to_numpy(), table["y"].to_numpy())
    (east, north) = cell_centers(grid)
    return table.assign(cell=cell, x=table["x"] - east[cell % grid.width], y=table["y"] - north[cell // grid.width])[
        cell >= 0
    ]


def _visits(cube: Cube, selection: Selection, grid: GeoBox) -> pd.DataFrame:
    """One value per well and day, by well and day, with its cell."""
    samples = selected_samples(cube, selection.analyte, selection.wells)
    if selection.period == "window":
        samples = samples[read_span(selection.time).holds(samples["time"].to_numpy())]
    samples = samples[samples["period"].isin(selection.periods)]
    count = len(selection.labels)
    key = (samples["well"] * count + samples["period"]).to_numpy(np.int64)
    time, value, censored = (samples[name].to_numpy() for name in ("time", "value", "censored"))
    from_zero = selection.data.from_zero
    days, day = visits(key, time, value, censored, "mean", from_zero)
    if nondetects := int(np.sum(censored == BELOW_LIMIT) * from_zero):
        tell(f"{selection.analyte}: {counted(nondetects, 'non-detect')}, counted as half the limit.")
    halved = (days.censored == BELOW_LIMIT) & (days.values > 0) & from_zero
    well, period = np.divmod(days.groups, count)
    table = pd.DataFrame(
        {"well": well, "period": period, "day": day, "value": np.where(halved, days.values / 2, days.values)}
    )
    inside = _from_centers(grid, table.assign(x=selection.data.x[well], y=selection.data.y[well]))
    if lost := table["well"].nunique() - inside["well"].nunique():
        warn(f"{counted(lost, 'well')} outside the grid, left out.")
    if inside.empty:
        raise InputError("No well lies inside the grid. Check `bounds`.")
    return inside


def _cell_row(
    terms: Terms, scatter: Scatter, history: pd.DataFrame, available: pd.DataFrame, now: int
) -> tuple[dict[str, Any], list[str]]:
    last = history[history["period"] == history["period"].max()]
    x, y, mean, n = (last[name].to_numpy() for name in ("x", "y", "mean", "n"))
    phi = float(placement_factor(x, y))
    current = history.loc[history["period"] == now, "n"]
    row: dict[str, Any] = {
        "period": int(last["period"].iloc[0]),
        "mean": plane(x, y, mean)[0] if phi < np.inf else mean.mean(),
        "mean_from": "plane" if phi < np.inf else "wells' average",
        "standard_error": np.sqrt(np.mean(scatter.per_well(n)) * phi / x.size) if phi < np.inf else np.nan,
        "sigma1": scatter.sigma1,
        "sigma2": scatter.sigma2,
        "rho": scatter.rho,
        "k_now": len(current),
        "n_now": current.mean(),
        "cost_now": float(terms.cost(len(current), current.mean())) if len(current) else 0.0,
        "wells_at_hand": len(available),
    }
    ideal = terms.cheapest(scatter, least_wells=3)
    found = terms.among(scatter, available["x"].to_numpy(), available["y"].to_numpy())
    program, used, proposed_phi = found or (ideal, slice(None), np.nan)
    chosen = list(available["well"].iloc[used])
    row |= {
        "reachable": found is not None,
        "k": program.wells,
        "n": program.samples,
        "phi": proposed_phi,
        "standard_error_proposed": np.sqrt(program.variance),
        "cost_proposed": program.cost,
        "expected_loss": program.expected_loss if terms.loss else np.nan,
        "wells": "; ".join(chosen),
    }
    return row, chosen


def _paint(grid: GeoBox, cells: pd.DataFrame, x: Floats, y: Floats) -> dict[str, np.ndarray]:
    return {name: column.to_numpy() for name, column in cells.reindex(_cell_of(grid, x, y)).items()}


def _available_wells(selection: Selection, means: pd.DataFrame, candidates: Source | None) -> pd.DataFrame:
    """The wells that were sampled lately, and the user's candidates."""
    recent = np.unique(means["period"])[-_RECENT_PERIODS:]
    active = np.unique(means.loc[means["period"].isin(recent), "well"])
    data = selection.data
    if idle := means["well"].nunique() - active.size:
        tell(
            f"{counted(idle, 'well')} not sampled in the last three periods: they inform the variances, "
            "but are not proposed."
        )
    places = pd.DataFrame(
        {"well": selection.wells[active], "x": data.x[active], "y": data.y[active], "candidate": False}
    )
    if candidates is None:
        return places
    more = read_places(candidates, selection.crs, (data.x, data.y)).assign(candidate=True)
    return pd.concat([places, more], ignore_index=True)


def _cell_table(grid: GeoBox, rows: list[dict[str, Any]], crs: CRS) -> gpd.GeoDataFrame:
    table = pd.DataFrame(rows)
    (east, north) = cell_centers(grid)
    half = grid.affine.a / 2
    x, y = east[table["cell"] % grid.width], north[table["cell"] // grid.width]
    table.insert(1, "x", x)
    table.insert(2, "y", y)
    if borrowing := int((table["borrowed"] != "").sum()):
        tell(
            f"{borrowing} of {counted(len(table), 'cell')} have too few wells or samples of their own, and borrow "
            "the pooled values (see the column borrowed)."
        )
    if short := int((~table["reachable"]).sum()):
        warn(
            f"In {short} of {counted(len(table), 'cell')}, the available wells cannot reach the accuracy. "
            "There, k and n are what well-placed wells would need."
        )
    return gpd.GeoDataFrame(table, geometry=shapely.box(x - half, y - half, x + half, y + half), crs=crs)


def _canvas(selection: Selection, options: SamplingOptions) -> Canvas:
    size = options.get("cell_size")
    if size is None:
        size = float(f"{selection.data.extent * min(np.sqrt(6 / selection.data.x.size), 1):.2g}")
        tell(f"The cells are {size:g} wide, for about twelve wells each. Choose another size with `cell_size`.")
    return Canvas.of(GridOptions(resolution=size, bounds=options.get("bounds")), selection.data, selection.crs)


def _by_cell(cube: Cube, selection: Selection, terms: Terms, options: SamplingOptions) -> SamplingPlan:
    canvas = _canvas(selection, options)
    grid, history = canvas.grid, _visits(cube, selection, canvas.grid)
    days = MONTHS[selection.period] * 30.4375 if selection.period in MONTHS else max(float(np.ptp(history["day"])), 1.0)
    means = well_means(history)
    by_cell, pooled = scatters(means, options, days)
    places = _available_wells(selection, means, options.get("candidates"))
    available, rows, chosen = _from_centers(grid, places), [], []
    for cell, own in means.groupby("cell"):
        scatter, borrowed = by_cell[cell]
        row, names = _cell_row(terms, scatter, own, available[available["cell"] == cell], means["period"].max())
        rows.append({"cell": cell} | row | {"period": selection.labels[row["period"]], "borrowed": ", ".join(borrowed)})
        chosen += names
    cells = _cell_table(grid, rows, selection.crs)
    reached = cells[cells["reachable"]]
    summary: SamplingSummary = {
        "analyte": selection.analyte,
        "unit": selection.record.unit,
        "cells": len(cells),
        "cells_reachable": len(reached),
        "cell_size": grid.affine.a,
        "pooled": pooled,
        "accuracy": terms.accuracy,
        "alpha": terms.alpha,
        "bound": terms.bound,
        "cost_now": cells["cost_now"].sum(),
        "cost_proposed": cells["cost_proposed"].sum(),
        "cost_now_reachable": reached["cost_now"].sum(),
        "cost_proposed_reachable": reached["cost_proposed"].sum(),
    }
    wells = places.loc[available.index].assign(cell=available["cell"], chosen=available["well"].isin(chosen))
    paint = partial(_paint, grid, pd.DataFrame(cells.set_index("cell")[list(_LAYERS)]).astype(float))
    return SamplingPlan(
        summary, cells, with_points(wells, selection.crs), painted(canvas, _LAYERS, paint, selection, summary)
    )


def _from_given_scatter(terms: Terms, options: SamplingOptions) -> SamplingPlan:
    sigma1 = options.get("sigma1")
    sigma2 = options.get("sigma2")
    rho_days = options.get("rho_days")
    if sigma1 is None or sigma2 is None:
        raise InputError("Give a cube and an analyte, or else `sigma1` and `sigma2`.")
    tell_of_no_effect(only(options, declared(SamplingCellOptions, BoundsOptions, WhereOptions)), "without a cube")
    spacing = rho_days and rho_days / options["interval_days"]
    program = terms.cheapest(Scatter(sigma1, sigma2, options.get("rho") or 0.0, spacing))
    summary = SamplingSummary(
        wells=program.wells, samples=program.samples, cost=program.cost, standard_error=program.variance**0.5
    )
    if terms.loss:
        summary |= {"expected_loss": program.expected_loss, "total": program.cost + program.expected_loss}
    return SamplingPlan(summary)


@takes_options()
def plan_sampling(
    cube: CubeLike | None = None, analyte: str | None = None, **options: Unpack[SamplingOptions]
) -> SamplingPlan:
    """The cheapest program of k wells and n samples each that estimates a cell's mean well enough.

    It costs C0 k^a0 + C1 k^a1 + C2 (n k)^a2 + C3 (n k)^a3. With a cube, the scatter is estimated from the periods
    that `time` picks, and the interval is the cube's period.

    >>> costs = dict(well_cost=500, visit_cost=100, sample_cost=40, data_cost=10, exponents=(0.9, 0.8, 0.9, 0.7))
    >>> plan = plan_sampling(sigma1=20, sigma2=30, accuracy=30, alpha=0.1, **costs).summary
    >>> plan["wells"], plan["samples"], round(plan["cost"], 2)
    (6, 7, 4220.1)
    """
    terms = Terms.of(options)
    if cube is None:
        return _from_given_scatter(terms, options)
    if analyte is None:
        raise InputError("Name the analyte after the cube.")
    with collect() as notices:
        if options["interval_days"] != YEAR:
            tell_of_no_effect(["interval_days"], "with a cube, whose period is the interval")
        cube = as_cube(cube)
        plan = _by_cell(cube, select_sampled(cube, analyte, part(options, SelectionOptions)), terms, options)
    plan.summary["notices"] = notices
    return plan
