"""Which wells to keep, and where to add some (after Akbarzadeh and Ghahraman, 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from gwcube.cube.layout import Cube, cube_wells
from gwcube.cube.narrowing import known_before
from gwcube.cube.selection import Selection, select_sampled
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import InputError, OptionError, counted, listing, suggestion
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.prediction import Predictor
from gwcube.kernels.arrays import Floats, Integers
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.driver import painted
from gwcube.modeling.job import Job
from gwcube.modeling.layer_kinds import Layer
from gwcube.modeling.model import ModelSummary
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.preparation import job_for
from gwcube.modeling.settings import settled
from gwcube.network.curve import CurveErrors, error_curve, errors_at, sufficient_share
from gwcube.network.options import NetworkOptions
from gwcube.network.ranking import Network, latest, mean_information, ordinary_model
from gwcube.network.sites import new_sites, study_area
from gwcube.notices import collect, muted, tell
from gwcube.options.groups import several, takes_options
from gwcube.spatial.vectors import with_points

MOST_WELLS = 6000


class NewSites(TypedDict):
    """The new wells: how many, what they were sited for, and the share of that which they cut."""

    count: int
    goal: str
    spacing: float
    share_cut: float


class NetworkSummary(CurveErrors):
    """A design in figures. Errors are those in the period `held_out`, on the kriged scale, with `keep` wells."""

    analytes: list[str]
    criterion: str
    candidates: int
    retired: int
    keep: int
    recommended: int
    tolerance: float
    held_out: str | None
    information_share: float
    saturated_at: int | None
    models: dict[str, ModelSummary]
    new_sites: NewSites | None
    notices: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class NetworkDesign(Readable):
    """The outcome of `design_network`.

    Attributes:
        ranking: the candidates, best first, with `kept`.
        curve: per network size, the information share and the held-out RMSE of each criterion and of random networks.
        retired: the wells that are no longer sampled.
        sites: the new wells, if any were asked for.
        maps: the lazy layer `added_variance`: what dropping wells adds to the first analyte's kriging variance.
    """

    summary: NetworkSummary
    ranking: gpd.GeoDataFrame
    curve: pd.DataFrame
    retired: gpd.GeoDataFrame
    sites: gpd.GeoDataFrame | None
    maps: xr.Dataset


def _selections(cube: Cube, analytes: Sequence[str], options: NetworkOptions) -> list[Selection]:
    """Each analyte with only the periods asked for, all over the same periods."""
    selections = [select_sampled(cube, name, options) for name in analytes]
    count = max(len(selection.labels) for selection in selections)
    return [one.with_values(one.data.in_periods(one.periods)).extended(count) for one in selections]


def _must_stay(options: NetworkOptions, selections: list[Selection]) -> list[str]:
    everyone = {well for selection in selections for well in selection.wells}
    wells: list[str] = []
    for text in several(options.get("must_stay")):
        wells += [text] if text in everyone else map(str.strip, text.split(","))  # a name may hold a comma itself
    for well in wells:
        if well not in everyone:
            analytes = listing(selection.analyte for selection in selections)
            raise OptionError(
                f"`must_stay`: no well '{well}' has {analytes}. {suggestion(well, sorted(everyone))}", "must_stay"
            )
    return list(dict.fromkeys(wells))


def _sampled_periods(selections: list[Selection]) -> list[int]:
    return sorted({period for selection in selections for period in selection.data.sampled_periods})


def _network(
    cube: Cube,
    selections: list[Selection],
    options: NetworkOptions,
    must_stay: list[str],
    boundary: shapely.Geometry | None,
) -> Network:
    """The wells that are still sampled, with a model per analyte."""
    recent, names = _sampled_periods(selections)[-options["active"] :], set()
    for one in selections:
        names |= set(one.wells[one.data.present[recent].any(axis=0) | np.isin(one.wells, must_stay)])
    if not 3 <= len(names) <= MOST_WELLS:
        repair = "Give a larger `active`." if len(names) < 3 else "Select some with `where`."
        raise InputError(
            f"Ranking takes from 3 to {MOST_WELLS:,} wells that are still sampled, and there are {len(names):,}. "
            f"{repair}"
        )
    left_open = "model" not in options and options.get("method", "auto") == "auto"
    given = settled({**options, "method": "ordinary"} if left_open else options)
    jobs = [job_for(cube, one, given) for one in selections if not names.isdisjoint(one.wells)]
    return Network(pd.Index(sorted(names), dtype=object), jobs, study_area(boundary, selections[0].data), must_stay)


def _past_network(
    cube: Cube, selections: list[Selection], options: NetworkOptions, now: Network, boundary: shapely.Geometry | None
) -> Network:
    """The network as it was known before its last period."""
    last = _sampled_periods(selections)[-1]
    past = known_before(cube, selections[0].starts[last])
    with muted():
        known = _selections(past, [one.analyte for one in selections if one.data.sampled_periods[0] < last], options)
        return _network(past, known, options, now.must_stay, boundary)


def _size_asked(keep: float | str | None, network: Network) -> int | None:
    """The option `keep` as a number of wells."""
    if keep is None:
        return None
    text, candidates = str(keep).strip(), len(network.names)
    size = float(pd.to_numeric(text.removesuffix("%"), errors="coerce"))
    if text.endswith("%") or size < 1 or text == "1.0":
        share = size / 100 if text.endswith("%") else size
        size = max(round(share * candidates), 1) if 0 < share <= 1 else np.nan
    if not (1 <= size <= candidates and size == int(size)):
        raise OptionError(
            f"`keep` must be a number of wells up to the {candidates} candidates, or a share such as 0.5 or 50%, "
            f"but is {keep}.",
            "keep",
        )
    if size < len(network.must_stay):
        raise OptionError(f"`keep` is {keep}, fewer than the {len(network.must_stay)} wells that must stay.", "keep")
    return int(size)


def _goal(options: NetworkOptions) -> str:
    has_threshold = "threshold" in options or "standard" in options
    if options.get("goal") == "threshold" and not has_threshold:
        raise OptionError("`goal='threshold'` needs `threshold` or `standard`.", "goal")
    return options.get("goal") or ("threshold" if has_threshold else "variance")


def _rank(network: Network, criterion: str, periods: int) -> tuple[Integers, int | None]:
    if criterion == "transinformation" and periods < 4:
        raise OptionError(
            f"`criterion='transinformation'` needs series of at least 4 periods, and there are {periods}. "
            "Use the default, error.",
            "criterion",
        )
    order, saturated = network.rank(criterion)
    if saturated:
        tell(
            f"Joint entropy from counts reaches its most at {counted(saturated, 'well')}. "
            "Later wells are ranked by their summed pairwise transinformation."
        )
    return order, saturated


def _places(cube: Cube, names: Sequence[str]) -> gpd.GeoDataFrame:
    points = cube_wells(cube).geometry.loc[list(names)]
    return with_points(
        pd.DataFrame({"well": points.index, "x": points.x.to_numpy(), "y": points.y.to_numpy()}), points.crs
    )


def _ranking(cube: Cube, network: Network, order: Integers, size: int) -> gpd.GeoDataFrame:
    ranking = _places(cube, network.names[order])
    ranking.insert(0, "rank", np.arange(1, order.size + 1))
    return ranking.assign(
        kept=ranking["rank"] <= size,
        must_stay=ranking["well"].isin(network.must_stay),
        information_share=mean_information([network.yardstick(job) for job in network.jobs], order),
    )


def _latest_values(job: Job, names: Sequence[str]) -> Observations:
    data = latest(job.data.take(wells=np.isin(job.selection.wells, names)))
    if data.x.size == 0:
        raise InputError(f"None of the kept wells has {job.selection.analyte}. Give a larger `keep`.")
    return data


def _sites(
    network: Network, beside: Sequence[str], options: NetworkOptions, goal: str
) -> tuple[gpd.GeoDataFrame, NewSites]:
    """New wells for the first analyte, beside some that there are."""
    job, spacing = network.jobs[0], options.get("spacing")
    spacing = job.data.extent / 50 if spacing is None else spacing
    predictor = ordinary_model(job).set_up(_latest_values(job, beside))
    sites = new_sites(
        predictor, job.limits.threshold if goal == "threshold" else None, network.area, options["add"], spacing
    )
    summary = NewSites(count=len(sites), goal=goal, spacing=spacing, share_cut=sites["total_share_cut"].iloc[-1])
    return sites.set_crs(job.selection.crs), summary


def _added_variance(whole: Predictor, reduced: Predictor, x: Floats, y: Floats) -> dict[str, np.ndarray]:
    before, after = (np.asarray(one.predict(Targets(x, y)).distribution.spread)[0] for one in (whole, reduced))
    return {"added_variance": np.maximum(after - before, 0)}


def _variance_map(canvas: Canvas, network: Network, kept: Sequence[str], summary: NetworkSummary) -> xr.Dataset:
    job = network.jobs[0]
    transform = job.method.transform
    unit = job.layer_attrs("variance")["units"] if transform.kind == "none" else "1"
    layer = Layer(f"kriging variance added by dropping wells (transform: {transform})", unit)
    whole, reduced = (job.method.predictor(_latest_values(job, names), [0], None) for names in (network.names, kept))
    return painted(canvas, {"added_variance": layer}, partial(_added_variance, whole, reduced), job.selection, summary)


def _retired(selections: list[Selection], network: Network, active: int) -> list[str]:
    """The wells that are no longer sampled."""
    retired = sorted({well for one in selections for well in one.wells} - set(network.names))
    if retired:
        tell(
            f"{counted(len(retired), 'well')} not sampled in the last {counted(active, 'period')}, "
            "and so no candidate. `active` changes that."
        )
    return retired


@takes_options(tolerates=ModelOptions)
def design_network(cube: CubeLike, analytes: str | Sequence[str], **options: Unpack[NetworkOptions]) -> NetworkDesign:
    """Rank wells, recommend how many to keep, and site new ones. `time` picks the periods to use.

    The ranking uses all periods. The curve that judges it repeats the ranking, and the fit, without the last one.
    """
    cube, criterion, goal = as_cube(cube), options["criterion"], _goal(options)
    if not several(analytes):
        raise InputError("Name an analyte.")
    with collect() as notices:
        selections = _selections(cube, several(analytes), options)
        canvas = Canvas.of(options, selections[0].data, selections[0].crs)
        sampled = _sampled_periods(selections)
        network = _network(cube, selections, options, _must_stay(options, selections), canvas.boundary)
        names, asked = network.names, _size_asked(options.get("keep"), network)
        retired = _retired(selections, network, options["active"])
        order, saturated = _rank(network, criterion, len(sampled))
        if held_out := len(sampled) > 1:
            past = _past_network(cube, selections, options, network, canvas.boundary)
            curve = error_curve(past, selections, sampled[-1], criterion)
        else:
            tell(
                "There is one period, so none can be held out. "
                "The errors are those in the values that the ranking has seen, and flatter it."
            )
            curve = error_curve(network, selections, None, criterion, order)
        enough = int(np.ceil(sufficient_share(curve, options["tolerance"], held_out) * len(names) - 1e-9))
        recommended = max(enough, len(network.must_stay))
        size = asked or recommended
        ranking, kept = _ranking(cube, network, order, size), names[order[:size]]
        remaining = kept if asked else names
        sites, of_sites = _sites(network, remaining, options, goal) if options["add"] else (None, None)
        summary: NetworkSummary = {
            "analytes": [one.analyte for one in selections],
            "criterion": criterion,
            "candidates": len(names),
            "retired": len(retired),
            "keep": size,
            "recommended": recommended,
            "tolerance": options["tolerance"],
            "held_out": selections[0].labels[sampled[-1]] if held_out else None,
            **errors_at(curve, criterion, size, len(names)),
            "information_share": ranking["information_share"].iloc[size - 1],
            "saturated_at": saturated,
            "models": {job.selection.analyte: job.model.summary() for job in network.jobs},
            "new_sites": of_sites,
            "notices": notices,
        }
    return NetworkDesign(
        summary, ranking, curve, _places(cube, retired), sites, _variance_map(canvas, network, kept, summary)
    )
