"""How large the plume is, how much is in it, and whether it is shrinking."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from gwcube.analysis.by_group import ByGroup, whole_or_by_group
from gwcube.analysis.plume.aquifer import Aquifer
from gwcube.analysis.plume.changes import change_table, trend_table
from gwcube.analysis.plume.closure import closure
from gwcube.analysis.plume.constant_wells import (
    repairs_for,
    with_constant_wells,
)
from gwcube.analysis.plume.metrics import Metrics, metrics_of, plume_table, polygon_table
from gwcube.analysis.plume.options import PlumeOptions
from gwcube.analysis.plume.site import Site
from gwcube.analysis.plume.sums import Totals, sums_by_period
from gwcube.analysis.plume.uncertainty import uncertainty_of_model
from gwcube.catalog.loading import load_catalog
from gwcube.cube.layout import Cube
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import InputError, OptionError, counted, listing, suggestion
from gwcube.geostats.data import Mask
from gwcube.kernels.threads import one_blas_thread
from gwcube.mapping.schedulers import scheduled
from gwcube.modeling.depth import one_slice
from gwcube.modeling.job import Job
from gwcube.modeling.preparation import prepare_for_layers, select_for
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.modeling.settings import gives_variogram, settled
from gwcube.modeling.simulation import Simulation
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import takes_options

_FEWEST_CELLS, _WIDEST = 25, 100  # of a plume; and its mass's upper end over its median
_MOSTLY_NEAR = 0.2  # the share of a plume that may lie far from the wells without a notice


class PlumeSummary(Recipe, total=False):
    """What a plume was made from, and the rows of its tables.

    Attributes:
        counted_area: the area in which it was sought, in square meters.
        model_doubt: whether the intervals count the uncertainty of a fitted model.
        change: the change between the two periods that were asked for.
    """

    realizations: int
    seed: int
    resolution: float
    counted_area: float
    porosity: float | str
    thickness: float | str | None
    mass_unit: str
    model_doubt: bool
    plume: list[dict[str, Any]]
    change: dict[str, Any] | None
    trends: list[dict[str, Any]]
    polygons: list[dict[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Plume(Readable):
    """The outcome of `plume`. docs/plumes.md explains the columns.

    Attributes:
        table: a row per period.
        changes: a row for each period since the one before, and last for the two that were asked for. With `trends`,
            it is None for a single period.
        polygons: a row per period and polygon of the boundary, if there is one.
    """

    summary: PlumeSummary
    table: pd.DataFrame
    changes: pd.DataFrame | None
    trends: pd.DataFrame | None
    polygons: pd.DataFrame | None


def _ends(labels: list[str], undecided: Mask, options: PlumeOptions) -> tuple[int, int]:
    """Give the two periods that are compared; by default, the first and the last that can be judged."""
    judged, ends = np.array(labels)[~undecided].tolist() or labels, []
    for option, label in (("start", options.get("start") or judged[0]), ("end", options.get("end") or judged[-1])):
        if label not in labels:
            raise OptionError(f"`{option}`: '{label}' is not among the periods. {suggestion(label, labels)}", option)
        ends.append(labels.index(label))
    if ends[0] >= ends[1] and (options.get("start") or options.get("end")):
        raise OptionError(
            f"`start` must come before `end`, but they are {labels[ends[0]]} and {labels[ends[1]]}.", "start"
        )
    return ends[0], ends[1]


def _summed(site: Site, simulation: Simulation, count: int, undecided: Mask) -> tuple[list[Totals], Metrics]:
    found = sums_by_period(site, simulation, count)
    sums = [one for one in found if one is not None]
    if len(sums) < len(found):
        raise InputError("No cell has its center in the area that counts. Give a finer `resolution`.")
    metrics = metrics_of(sums, site, simulation.plan.origin)
    for values in metrics.values():
        values[undecided] = np.nan
    return sums, metrics


def _undecided(job: Job) -> Mask:
    return job.undecided[job.selection.periods]


def _with_closure(table: pd.DataFrame, site: Site, simulation: Simulation) -> pd.DataFrame:
    shared, periods = simulation.share(), simulation.job.selection.periods
    with one_blas_thread():
        rows = [
            closure(simulation, simulation.period(index, shared), site.outline, (x, y))
            for index, x, y in zip(periods, table["x"], table["y"], strict=True)
        ]
    return pd.concat([table, pd.DataFrame(rows)], axis=1)


def _tell_of_openings(name: str, table: pd.DataFrame) -> None:
    if (unclosed := table[~table["closed"] & table["area"].notna()]).empty:
        return
    last = unclosed.iloc[-1]
    ways = [f"no clean well lies beyond it ({last['no_clean_well_to']})"] if last["no_clean_well_to"] else []
    ways += [f"it reaches the edge of the counted area ({last['at_edge_to']})"] if last["at_edge_to"] else []
    warn(
        f"{name}: the plume is not closed in {len(unclosed)} of {counted(len(table), 'period')}, so its area and mass "
        f"there are lower bounds. In {last['period']}, {', and '.join(ways)}.",
        gist="The plume is not always closed, so its size is a lower bound",
    )


def _tell_of_high_limits(job: Job, table: pd.DataFrame) -> None:
    name, blind = job.selection.analyte, job.under_high_limits[job.selection.periods].sum(axis=1)
    if len(undecided := table["period"][table["area"].isna()]):
        warn(
            f"{name}: the plume cannot be judged in {listing(undecided, 4)}, for the reporting limits are too high.",
            gist="High reporting limits hide the plume in some periods",
        )
    if len(unsure := table["period"][table["area"].notna() & (blind > table["wells"] / 4)]):
        warn(
            f"{name}: in {listing(unsure, 4)}, over a quarter of the wells have a reporting limit above the threshold. "
            "They cannot close the plume, so its area there may also be too large.",
            gist="High reporting limits may make the plume too large",
        )


def _tell_of_weak_figures(name: str, table: pd.DataFrame, sums: list[Totals], site: Site) -> None:
    no_value = max(1 - one.counted.with_value / one.counted.whole for one in sums)
    no_water = max(one.sums.without_water.mean() for one in sums)
    if (far := table["share_far_from_wells"][table["area"] > 0].median()) > _MOSTLY_NEAR:
        warn(
            f"{name}: {far:.0%} of the plume's area lies far from every well, where it is only what the model cannot "
            "rule out. For the known plume, leave out `boundary`, `bounds` and `like`.",
            gist="Much of the plume lies far from every well",
        )
    if no_value > 1e-9:
        warn(
            f"{name}: up to {no_value:.0%} of the area has no value, and counts as outside the plume.",
            gist="Part of the area has no value, and counts as outside the plume",
        )
    if no_water:
        warn(
            f"{name}: up to {no_water:,.0f} m2 of the plume have no `porosity` or `thickness` in their raster. "
            "They count for the area, but not for the mass or the center.",
            gist="Part of the plume has no `porosity` or `thickness`",
        )
    if (unseen := (table["wells_above"] == 0) & (table["area"] > 0)).any():
        tell(
            f"{name}: no well is above the limit in {listing(table['period'][unseen], 4)}. The plume there is only "
            "what may lie between them, or remain at those that were not sampled."
        )
    if table["wells_above"].any() and table["area"].max() < _FEWEST_CELLS * site.cell_area:
        warn(
            f"{name}: the plume covers under {_FEWEST_CELLS} cells. Give a finer `resolution`.",
            gist="The plume covers few cells, so give a finer `resolution`",
        )
    if (wide := (table["mass_upper"] > _WIDEST * table["mass"]) & (table["probability"] > 0.9)).any():
        warn(
            f"{name}: in {listing(table['period'][wide], 4)}, the mass may be over {_WIDEST} times its median. Its "
            "upper end rests on the model's tail, and not on any well.",
            gist="The upper end of the mass rests on no well",
        )


def _comparable(site: Site, simulation: Simulation, metrics: Metrics, count: int) -> Metrics:
    """Give the plume's figures without what a change of wells or of reporting limits would feign."""
    job, name = simulation.job, simulation.job.selection.analyte
    gaps, limit = repairs = repairs_for(job)
    if gaps.any():
        tell(
            f"{name}: the periods have different wells, or reporting limits above the threshold. So changes and trends "
            f"are judged with {counted(int(gaps.sum()), 'gap')} ({gaps.mean():.0%}) filled from the wells' own records."
        )
    if limit:
        tell(f"{name}: the reporting limit has changed. For changes and trends, all under {limit:g} is a non-detect.")
    if not (gaps.any() or limit):
        return metrics
    as_one = replace(site, polygons=site.polygons[:0])
    return _summed(as_one, with_constant_wells(simulation, repairs), count, _undecided(job))[1]


def _over_time(job: Job, metrics: Metrics, first: int, last: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Compare each period with the one before it, and the last with the first; and find the trends between those."""
    pairs = [*(pair for pair in pairwise(range(len(job.labels))) if pair != (first, last)), (first, last)]
    years, between = job.starts.astype("datetime64[D]").astype(float) / 365.25, slice(first, last + 1)
    trends = trend_table(years[between], {name: values[between] for name, values in metrics.items()})
    return change_table(job.labels, metrics, pairs), trends


def _prepared(cube: Cube, analyte: str, options: PlumeOptions) -> tuple[Simulation, Site]:
    if options.keys().isdisjoint({"threshold", "standard"}):
        raise OptionError("A plume is the area above a limit. Give `threshold` or `standard`.", "threshold")
    given = settled(options)
    selection = select_for(cube, analyte, given)
    if selection.period == "window" and selection.labels != ["all"]:
        tell(f"`time` pools {selection.labels[0]} into one period. For a change or a trend, give `start` and `end`.")
    _ends(selection.asked_labels, np.zeros(len(selection.periods), bool), options)  # before any time goes into a model
    aquifer = Aquifer.from_options(options, selection, load_catalog(options.get("catalogs")))
    job = prepare_for_layers(cube, selection, given)
    job = replace(job, at_depth=one_slice(job.selection, options, "A plume"))
    if job.limits.threshold is None or job.limits.lower is not None:
        raise OptionError(
            "That limit has a lower end, but a plume is the area above one. Give `threshold`.", "standard"
        )
    simulation, site = (
        Simulation.from_job(job, options["seed"]),
        Site.from_options(options, job, aquifer, job.limits.threshold),
    )
    if gives_variogram(options):
        return simulation, site
    return replace(simulation, plan=simulation.plan._replace(uncertainty=uncertainty_of_model(job, site))), site


def _polygons(site: Site, job: Job, sums: list[Totals]) -> pd.DataFrame | None:
    if not site.names:
        return None
    table = polygon_table(job.labels, site.names, sums, _undecided(job))
    if len(empty := table["polygon"][table["polygon_area"] == 0].unique()):
        tell(f"{counted(len(empty), 'polygon')} without any cell that has a value: {listing(empty, 5)}.")
    small = table["polygon_area"].between(0, _FEWEST_CELLS * site.cell_area, "neither")
    if len(coarse := table["polygon"][small].unique()):
        warn(
            f"{counted(len(coarse), 'polygon')} with under {_FEWEST_CELLS} cells, too few for their figures: "
            f"{listing(coarse, 5)}. Give a finer `resolution`."
        )
    return table


def _records(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    return [] if table is None else list(table.to_dict("records"))


def _plume(cube: Cube, analyte: str, options: PlumeOptions) -> Plume:
    with collect() as notices:
        simulation, site = _prepared(cube, analyte, options)
        job, count, changes, trends = simulation.job, options["realizations"], None, None
        with scheduled(options.get("scheduler")):
            sums, metrics = _summed(site, simulation, count, _undecided(job))
            first, last = _ends(job.labels, _undecided(job), options)
            if first < last:
                changes, trends = _over_time(job, _comparable(site, simulation, metrics, count), first, last)
        table = _with_closure(plume_table(job.labels, metrics), site, simulation)
        table = table.assign(unit=job.selection.record.unit, mass_unit=site.aquifer.mass_unit)
        polygons = _polygons(site, job, sums)
        _tell_of_openings(job.selection.analyte, table)
        _tell_of_high_limits(job, table)
        _tell_of_weak_figures(job.selection.analyte, table, sums, site)
    summary = {
        **recipe_for(job),
        **site.aquifer.summary(),
        "realizations": count,
        "seed": options["seed"],
        "resolution": site.canvas.grid.affine.a,
        "counted_area": float(sums[0].counted.whole),
        "model_doubt": any(simulation.plan.uncertainty),
        "plume": _records(table),
        "change": None if changes is None else _records(changes)[-1],
        "trends": _records(trends),
        "polygons": _records(polygons),
        "notices": notices,
    }
    return Plume(cast(PlumeSummary, summary), table, changes, trends, polygons)


@takes_options()
def plume(cube: CubeLike, analyte: str, **options: Unpack[PlumeOptions]) -> Plume | ByGroup[Plume]:
    """Measure the plume above a limit in each period: its area, mass, mean concentration, center and spread.

    Each is the median over conditional realizations, with a 90% interval that also counts the uncertainty of a
    fitted model. Areas are in m2 and masses in kg, whatever the CRS. Without a `thickness`, masses are in kg per
    meter of it.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.

    Returns:
        A `Plume`, with its figures by period, their changes and their trends. With `by`, it is a `ByGroup` that
        holds one for each group.

    Example:
        >>> import gwcube as gw
        >>> found = gw.plume(gw.synthetic_cube(), "trichloroethylene", threshold=5, realizations=20, resolution=200)
        >>> len(found.table), found.summary["mass_unit"]
        (8, 'kg/m')
    """
    return whole_or_by_group(_plume, as_cube(cube), analyte, options)
