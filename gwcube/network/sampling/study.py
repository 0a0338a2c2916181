"""How many wells to sample, and how often: from given variances, or cell by cell from a cube."""

from dataclasses import dataclass
from functools import partial
from typing import TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube.layout import Cube
from gwcube.cube.options import SelectionOptions, WhereOptions
from gwcube.cube.selecting import select_sampled
from gwcube.cube.selection import Selection
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import InputError, OptionError, counted
from gwcube.kernels.arrays import Floats
from gwcube.mapping.driver import painted
from gwcube.modeling.layer_kinds import Layer
from gwcube.network.options import YEAR, SamplingCellOptions, SamplingOptions
from gwcube.network.sampling.cell_programs import SampledCell
from gwcube.network.sampling.cells import SamplingCells
from gwcube.network.sampling.cost_curve import PROPOSED, TODAY, cost_curve
from gwcube.network.sampling.frontier import CellProgram, within_budget
from gwcube.network.sampling.history import Pooled
from gwcube.network.sampling.programs import Scatter, Terms
from gwcube.network.sampling.sampled_cells import cells_with_wells, share_asked
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import declared, only, part, takes_options, tell_of_no_effect
from gwcube.spatial.options import BoundsOptions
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


_HARDLY, _MUCH_LESS = 0.02, 0.8  # shares of an error, and of a cost
_BUNCHED = 0.25  # of a cell's width


class SamplingSummary(TypedDict, total=False):
    """A program in figures: `wells` to `total` without a cube, and with one, the cells' costs from `analyte` on.

    Costs are per `period`. The accuracies now and as proposed are root mean squares over the cells.
    """

    wells: int
    samples: int
    cost: float
    standard_error: float
    expected_loss: float
    total: float
    analyte: str
    unit: str
    period: str
    cells: int
    cells_reachable: int
    cell_size: float
    pooled: Pooled
    accuracy: float | None
    relative_accuracy: float | None
    budget: float | None
    relative: bool
    alpha: float
    bound: str
    cost_now: float
    cost_proposed: float
    cost_now_reachable: float
    cost_proposed_reachable: float
    wells_now: int
    wells_proposed: int
    accuracy_now: float
    accuracy_proposed: float
    worst_accuracy_proposed: float
    relative_accuracy_now: float
    relative_accuracy_proposed: float
    notices: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class SamplingPlan(Readable):
    """The outcome of `plan_sampling`. Without a cube there is only the summary: wells, samples and cost.

    Attributes:
        cells: a row and a shape per cell that has wells.
        wells: each available well, with its cell and whether it is chosen.
        maps: the cells' figures as lazy layers.
        curve: the best accuracy for each cost, with today's `program` and the proposed one.
    """

    summary: SamplingSummary
    cells: gpd.GeoDataFrame | None = None
    wells: gpd.GeoDataFrame | None = None
    maps: xr.Dataset | None = None
    curve: pd.DataFrame | None = None


def _proposed(cells: list[SampledCell], weights: Floats, budget: float | None) -> list[CellProgram]:
    if budget is None:
        return [cell.adequate() for cell in cells]
    frontiers = [cell.choices for cell in cells]
    if budget < (least := sum(own[0].cost for own in frontiers)) * (1 - 1e-12):
        raise OptionError(
            f"`budget` is {budget:,.0f}, but one sample from each of {counted(len(cells), 'cell')} costs {least:,.0f}. "
            "Give more, or larger cells.",
            "budget",
        )
    return within_budget(frontiers, weights, budget)


def _budget(cells: list[SampledCell], now: int, options: SamplingOptions) -> float | None:
    """Give the budget. Without a goal, it is what today's program costs."""
    if "budget" in options and options.keys() & {"accuracy", "loss"}:
        raise OptionError("Give either `budget`, or else `accuracy` or `loss`.", "budget")
    if options.keys() & {"budget", "accuracy", "loss"}:
        return options.get("budget")
    tell("Neither `budget` nor `accuracy` is given, so the program is the best for what today's costs.")
    rows = [cell.row(cell.choices[0], now) for cell in cells]
    return float(max(sum(row[name] for row in rows) for name in ("cost_now", "cost_proposed")))


def _tell_of_cells(table: pd.DataFrame, terms: Terms) -> None:
    cells = counted(len(table), "cell")
    if borrowing := int((table["borrowed"] != "").sum()):
        tell(
            f"{borrowing} of {cells} have too few wells or samples of their own, and borrow the scatter of cells "
            "with like values (see the column borrowed)."
        )
    if bare := int((table["k"] == 0).sum()):
        warn(f"{bare} of {cells} have no well that is still sampled, and get no program.")
    if skipped := int(((table["k_now"] == 0) & (table["k"] > 0)).sum()):
        warn(
            f"{skipped} of {cells} were not sampled in the latest period. They add nothing to today's cost, yet count "
            "with the accuracy of their own latest period."
        )
    if short := int((table["accuracy_asked"].notna() & ~table["reachable"] & (table["k"] > 0)).sum()):
        milder = " The default bound is cautious: see also `bound='normal'`." if terms.bound == "chebyshev" else ""
        warn(
            f"In {short} of {cells}, the available wells cannot reach the accuracy. "
            f"They get the best program that their wells allow.{milder}"
        )


def _tell_of_bunched_wells(table: gpd.GeoDataFrame, available: pd.DataFrame) -> None:
    """Warn of wells in one corner, which show less scatter than their cell has."""
    by_cell = available.groupby("cell")[["x", "y"]]
    spans = np.hypot(*(by_cell.max() - by_cell.min()).reindex(table["cell"]).to_numpy().T)
    if bunched := int(np.sum(spans < _BUNCHED * np.sqrt(table.area.to_numpy()))):
        warn(
            f"In {bunched} of {counted(len(table), 'cell')}, the wells span under a quarter of the cell, so its mean "
            "may be further off than stated. Without `cells` and `cell_size`, cells follow the wells."
        )


def _tell_of_idle_money(curve: pd.DataFrame, accuracy: str) -> None:
    proposed = curve.set_index("program").loc[PROPOSED]
    least = curve["cost"][curve[accuracy] <= (1 + _HARDLY) * proposed[accuracy]].min()
    if least < _MUCH_LESS * proposed["cost"]:
        warn(f"A `budget` of {np.ceil(least):,.0f} gives an error that is at most {_HARDLY:.0%} larger.")


def _paint(layout: SamplingCells, cells: pd.DataFrame, x: Floats, y: Floats) -> dict[str, np.ndarray]:
    return {name: column.to_numpy() for name, column in cells.reindex(layout.locate(x, y)).items()}


def _totals(table: gpd.GeoDataFrame, curve: pd.DataFrame) -> SamplingSummary:
    reached, (today, proposed) = (
        table[table["reachable"]],
        (curve.set_index("program").loc[name] for name in (TODAY, PROPOSED)),
    )
    return {
        "cells": len(table),
        "cells_reachable": len(reached),
        "cell_size": float(np.sqrt(table.area.median())),
        "cost_now": table["cost_now"].sum(),
        "cost_proposed": table["cost_proposed"].sum(),
        "cost_now_reachable": reached["cost_now"].sum(),
        "cost_proposed_reachable": reached["cost_proposed"].sum(),
        "wells_now": int(today["wells"]),
        "wells_proposed": int(proposed["wells"]),
        "accuracy_now": today["accuracy"],
        "accuracy_proposed": proposed["accuracy"],
        "worst_accuracy_proposed": table["accuracy_proposed"].max(),
        "relative_accuracy_now": today["relative_accuracy"],
        "relative_accuracy_proposed": proposed["relative_accuracy"],
    }


def _by_cell(cube: Cube, selection: Selection, terms: Terms, options: SamplingOptions) -> SamplingPlan:
    layout, available, by_number, pooled = cells_with_wells(cube, selection, terms, options)
    cells, share = list(by_number.values()), share_asked(options)
    is_relative = share is not None or options["relative"]
    now = max(cell.latest["period"] for cell in cells)
    weights = np.array([(cell.terms.reach / (cell.level if is_relative else 1)) ** 2 for cell in cells])
    budget = _budget(cells, now, options)
    program = _proposed(cells, weights, budget)

    rows = pd.DataFrame([cell.row(choice, now) for cell, choice in zip(cells, program, strict=True)])
    table = layout.table(np.array(list(by_number))).join(rows.assign(period=np.array(selection.labels)[rows["period"]]))
    table = table[[*table.columns.drop("geometry"), "geometry"]]
    _tell_of_cells(table, terms)
    if options.keys() & {"cells", "cell_size"}:
        _tell_of_bunched_wells(table, available)
    curve = cost_curve(cells, weights, program, table)
    if budget is not None:
        _tell_of_idle_money(curve, "relative_accuracy" if is_relative else "accuracy")
    summary: SamplingSummary = {
        "analyte": selection.analyte,
        "unit": selection.record.unit,
        "period": selection.period,
        "pooled": pooled,
        "accuracy": terms.accuracy,
        "relative_accuracy": share,
        "budget": budget,
        "relative": is_relative,
        "alpha": terms.alpha,
        "bound": terms.bound,
        **_totals(table, curve),
    }
    chosen = np.concatenate([cell.available.index[choice.wells] for cell, choice in zip(cells, program, strict=True)])
    wells = available.assign(chosen=available.index.isin(chosen))
    paint = partial(_paint, layout, pd.DataFrame(table.set_index("cell")[list(_LAYERS)]).astype(float))
    maps = painted(layout.canvas, _LAYERS, paint, selection, summary)
    return SamplingPlan(summary, table, with_points(wells, selection.crs), maps, curve)


def _from_given_scatter(terms: Terms, options: SamplingOptions) -> SamplingPlan:
    sigma1 = options.get("sigma1")
    sigma2 = options.get("sigma2")
    rho_days = options.get("rho_days")
    if sigma1 is None or sigma2 is None:
        raise InputError("Give a cube and an analyte, or else `sigma1` and `sigma2`.")
    if terms.accuracy is None and (terms.loss is None or "accuracy" in options):
        raise OptionError(
            "Give `accuracy`, the error that the mean may have in its unit, or `loss`, what a unit of error costs. "
            "A budget or a percentage needs a cube.",
            "accuracy",
        )
    of_cells = only(options, declared(SamplingCellOptions, BoundsOptions, WhereOptions))
    tell_of_no_effect([name for name, value in of_cells.items() if value is not False], "without a cube")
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
    """Find the cheapest program of k wells and n samples each that estimates a cell's mean well enough.

    It costs C0 k^a0 + C1 k^a1 + C2 (n k)^a2 + C3 (n k)^a3 (Bachmat and Ben-Zvi). With a cube, each cell gets the
    program of its available wells that reaches the accuracy, or comes nearest; or a `budget` is shared among the
    cells. The scatter is estimated from the periods that `time` picks, and the interval is the cube's period.

    Args:
        cube: a cube, or its path. Without one, give `sigma1` and `sigma2`.
        analyte: its name in the cube, or any alias.

    Returns:
        A `SamplingPlan`, with the program; and with a cube, its cells, wells and curve of costs.

    Example:
        >>> import gwcube as gw
        >>> costs = dict(well_cost=500, visit_cost=100, sample_cost=40, data_cost=10, exponents=(0.9, 0.8, 0.9, 0.7))
        >>> plan = gw.plan_sampling(sigma1=20, sigma2=30, accuracy=30, alpha=0.1, **costs).summary
        >>> plan["wells"], plan["samples"], round(plan["cost"], 2)
        (6, 7, 4220.1)
    """
    terms = Terms.from_options(options)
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
