"""Which wells to keep, and where to add some (after Akbarzadeh and Ghahraman, 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube.layout import Cube, cube_wells
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import OptionError, counted, listing
from gwcube.kernels.arrays import Integers
from gwcube.mapping.canvas import Canvas
from gwcube.modeling.model import ModelSummary
from gwcube.modeling.options import ModelOptions
from gwcube.network.design.added_variance import added_variance_map, latest_values
from gwcube.network.design.candidates import (
    asked_to_stay,
    candidate_network,
    lined_up,
    past_network,
    retired_wells,
    sampled_periods,
    unshared_analytes,
)
from gwcube.network.design.curve import CurveErrors, error_curve, errors_at, sufficient_share
from gwcube.network.design.ranking import Network, mean_information, ordinary_model
from gwcube.network.design.sites import new_sites
from gwcube.network.monitoring.monitored import Monitored, monitored, tell_of_blind_spots
from gwcube.network.options import NetworkOptions
from gwcube.notices import collect, tell, warn
from gwcube.options.groups import takes_options
from gwcube.spatial.vectors import with_points


class NewSites(TypedDict):
    """The new wells: how many, what they were sited for, and the share of that which they cut."""

    count: int
    goal: str
    spacing: float
    share_cut: float


class NetworkSummary(CurveErrors):
    """A design in figures. Errors are those in the period `held_out`, on the kriged scale, with `keep` wells.

    Attributes:
        protected: how many wells a limit needs, or the user has asked for.
        unshared: the analytes whose neighboring wells share no information.
    """

    analytes: list[str]
    criterion: str
    candidates: int
    retired: int
    keep: int
    recommended: int
    protected: int
    without_limit: list[str]
    unshared: list[str]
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
        ranking: the candidates, best first, with `kept` and the `reason`.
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


def _size_asked(keep: float | str | None, network: Network, must_stay: list[str]) -> int | None:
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
    if size < len(must_stay):
        raise OptionError(f"`keep` is {keep}, fewer than the {len(must_stay)} wells that must stay.", "keep")
    if size < len(network.needed):
        warn(f"`keep` is {keep}, but {len(network.needed)} wells are needed for a limit, and all of those are kept.")
    return max(int(size), len(network.needed))


def _goal(options: NetworkOptions, first: Monitored) -> str:
    has_threshold = first.limits.threshold is not None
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


def _ranking(cube: Cube, network: Network, order: Integers, size: int, must_stay: list[str]) -> gpd.GeoDataFrame:
    ranking = _places(cube, network.names[order])
    ranking.insert(0, "rank", np.arange(1, order.size + 1))
    kept = ranking["rank"] <= size
    by_rank = pd.Series(np.where(kept, "the other wells do not stand in for it", "the kept wells stand in for it"))
    return ranking.assign(
        kept=kept,
        must_stay=ranking["well"].isin(must_stay),
        information_share=mean_information([network.yardstick(job) for job in network.jobs], order),
        reason=ranking["well"].map(network.needed).astype(object).where(ranking["well"].isin(network.needed), by_rank),
    )


def _sites(
    network: Network, beside: Sequence[str], options: NetworkOptions, goal: str
) -> tuple[gpd.GeoDataFrame, NewSites]:
    """New wells for the first analyte, beside some that there are."""
    job, spacing = network.jobs[0], options.get("spacing")
    spacing = job.data.extent / 50 if spacing is None else spacing
    predictor = ordinary_model(job).set_up(latest_values(job, beside))
    threshold = job.limits.threshold if goal == "threshold" else None
    try:
        sites = new_sites(predictor, threshold, network.area, options["add"], spacing)
    except OptionError:
        if "goal" in options:
            raise
        warn(
            f"{job.selection.analyte} is nowhere in doubt of exceeding its limit, so new wells cut its variance.",
            gist="No place is near the limit, so new wells only cut the variance",
        )
        return _sites(network, beside, options, "variance")
    summary = NewSites(count=len(sites), goal=goal, spacing=spacing, share_cut=sites["total_share_cut"].iloc[-1])
    return sites.set_crs(job.selection.crs), summary


def _curve(
    cube: Cube,
    analytes: Sequence[Monitored],
    options: NetworkOptions,
    network: Network,
    order: Integers,
    asked: list[str],
) -> pd.DataFrame:
    selections = [one.selection for one in analytes]
    if (sampled := sampled_periods(selections))[1:]:
        past = past_network(cube, analytes, options, network.area, asked)
        return error_curve(past, selections, sampled[-1], options["criterion"])
    tell(
        "There is one period, so none can be held out. "
        "The errors are those in the values that the ranking has seen, and flatter it."
    )
    return error_curve(network, selections, None, options["criterion"], order)


def _recommended(network: Network, share: float, unshared: list[str]) -> int:
    if unshared:
        warn(
            f"For {listing(unshared)}, neighboring wells say no more of a well than the network's median does. "
            "So none can stand in for another, and none is dropped unless `keep` asks for that."
        )
        return len(network.names)
    return max(int(np.ceil(share * len(network.names) - 1e-9)), len(network.needed))


def design_for(
    cube: Cube, analytes: Sequence[Monitored], options: NetworkOptions, notices: list[str]
) -> tuple[NetworkDesign, Network]:
    """The design for analytes that have their limits, and the network that it is of."""
    analytes, criterion = lined_up(analytes), options["criterion"]
    goal = _goal(options, analytes[0])
    selections = [one.selection for one in analytes]
    canvas = Canvas.from_options(options, selections[0].data, selections[0].crs)
    sampled = sampled_periods(selections)
    held_out = len(sampled) > 1

    must_stay = asked_to_stay(options, selections)
    network = candidate_network(cube, analytes, options, canvas.boundary, must_stay)
    names = network.names
    asked = _size_asked(options.get("keep"), network, must_stay)
    retired = retired_wells(analytes, network, options["active"])

    order, saturated = _rank(network, criterion, len(sampled))
    curve = _curve(cube, analytes, options, network, order, must_stay)
    unshared = unshared_analytes(network, analytes)
    recommended = _recommended(network, sufficient_share(curve, options["tolerance"], held_out), unshared)
    size = asked or recommended
    ranking, kept = _ranking(cube, network, order, size, must_stay), names[order[:size]]
    sites, of_sites = _sites(network, kept if asked else names, options, goal) if options["add"] else (None, None)
    summary: NetworkSummary = {
        "analytes": [one.name for one in analytes],
        "criterion": criterion,
        "candidates": len(names),
        "retired": len(retired),
        "keep": size,
        "recommended": recommended,
        "protected": len(network.needed),
        "without_limit": [one.name for one in analytes if not one.limits.given],
        "unshared": unshared,
        "tolerance": options["tolerance"],
        "held_out": selections[0].labels[sampled[-1]] if held_out else None,
        **errors_at(curve, criterion, size, len(names)),
        "information_share": ranking["information_share"].iloc[size - 1],
        "saturated_at": saturated,
        "models": {job.selection.analyte: job.model.summary() for job in network.jobs},
        "new_sites": of_sites,
        "notices": notices,
    }
    maps = added_variance_map(canvas, network, kept, summary)
    return NetworkDesign(summary, ranking, curve, _places(cube, retired), sites, maps), network


@takes_options(tolerates=ModelOptions)
def design_network(cube: CubeLike, analytes: str | Sequence[str], **options: Unpack[NetworkOptions]) -> NetworkDesign:
    """Rank wells, recommend how many to keep, and site new ones.

    A well that exceeds a limit, is near or rising toward one, or bounds a plume is always kept. The ranking uses all
    periods that `time` picks. The curve that judges it repeats the ranking, and the fit, without the last one.

    Args:
        cube: a cube, or its path.
        analytes: one name or several.

    Returns:
        A `NetworkDesign`, with the ranking, its curve of errors, and any new sites. With `by`, it is a `ByGroup`
        that holds one for each group.

    Example:
        >>> import gwcube as gw
        >>> design = gw.design_network(gw.synthetic_cube(), "specific_conductance", keep=20, add=2)
        >>> int(design.ranking["kept"].sum()), len(design.sites)
        (20, 2)
    """
    cube = as_cube(cube)
    with collect() as notices:
        followed = monitored(cube, analytes, options)
        tell_of_blind_spots(cube, followed)
        return design_for(cube, followed, options, notices)[0]
