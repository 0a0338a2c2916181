"""Which wells to keep, and where to add some (after Akbarzadeh and Ghahraman, 2013)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from gwcube.cube.layout import Cube, cube_wells
from gwcube.cube.narrowing import known_before
from gwcube.cube.selection import Selection
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import InputError, OptionError, counted, listing, suggestion
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.prediction import Predictor
from gwcube.geostats.verdict import NO_BETTER
from gwcube.kernels.arrays import Floats, Integers
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.driver import painted
from gwcube.modeling.cross_validation import judged
from gwcube.modeling.job import Job
from gwcube.modeling.layer_kinds import Layer
from gwcube.modeling.model import ModelSummary
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.preparation import job_for
from gwcube.modeling.settings import settled
from gwcube.network.curve import CurveErrors, error_curve, errors_at, sufficient_share
from gwcube.network.duties import duties
from gwcube.network.monitored import Monitored, monitored, tell_of_blind_spots
from gwcube.network.options import AnalyteLimitOptions, NetworkOptions
from gwcube.network.ranking import Network, latest, mean_information, ordinary_model
from gwcube.network.sites import new_sites, study_area
from gwcube.notices import collect, muted, tell, warn
from gwcube.options.groups import declared, only, several, takes_options
from gwcube.spatial.vectors import with_points

MOST_WELLS = 6000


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


def _model_options(options: NetworkOptions) -> ModelOptions:
    """The default model; or ordinary kriging, if an option asks for kriging. Each analyte has limits of its own."""
    given = settled(only(options, options.keys() - declared(AnalyteLimitOptions)))
    about_kriging = "method" not in given and given.keys() & {"transform", "fit", "anisotropy", "radius"}
    return settled({**given, "method": "ordinary"}) if about_kriging else given


def _protected(analytes: Sequence[Monitored], names: Collection[str]) -> dict[str, str]:
    """The candidates that a limit needs, each with its reasons."""
    reasons: dict[str, list[str]] = {}
    for one in (one for one in analytes if one.limits.given):
        wells = one.selection.wells
        for well, duty in duties(one, np.flatnonzero(np.isin(wells, list(names))).tolist()).items():
            reasons.setdefault(wells[well], []).append(f"{one.name} {duty.reason}")
    return {well: "; ".join(reasons[well]) for well in sorted(reasons)}


def _network(
    cube: Cube,
    analytes: Sequence[Monitored],
    options: NetworkOptions,
    boundary: shapely.Geometry | None,
    asked: list[str],
) -> Network:
    """The wells that are still sampled, with a model per analyte. The `asked` wells must stay."""
    selections = [one.selection for one in analytes]
    recent, names = _sampled_periods(selections)[-options["active"] :], set()
    for one in selections:
        names |= set(one.wells[one.data.present[recent].any(axis=0) | np.isin(one.wells, asked)])
    if not 3 <= len(names) <= MOST_WELLS:
        repair = "Give a larger `active`." if len(names) < 3 else "Select some with `where`."
        raise InputError(
            f"Ranking takes from 3 to {MOST_WELLS:,} wells that are still sampled, and there are {len(names):,}. "
            f"{repair}"
        )
    given, sampled = _model_options(options), [one for one in analytes if not names.isdisjoint(one.selection.wells)]
    jobs = [replace(job_for(cube, one.selection, given), limits=one.limits) for one in sampled]
    needed = dict.fromkeys(asked, "asked to stay") | _protected(sampled, names)
    return Network(pd.Index(sorted(names), dtype=object), jobs, study_area(boundary, selections[0].data), needed)


def _lined_up(analytes: Sequence[Monitored]) -> list[Monitored]:
    count = max(len(one.selection.labels) for one in analytes)
    return [one.extended(count) for one in analytes]


def _past_network(
    cube: Cube,
    analytes: Sequence[Monitored],
    options: NetworkOptions,
    boundary: shapely.Geometry | None,
    asked: list[str],
) -> Network:
    """The network as it was known before its last period."""
    last = _sampled_periods([one.selection for one in analytes])[-1]
    start = analytes[0].selection.starts[last]
    known = [one.before(cube, start) for one in analytes if one.selection.data.sampled_periods[0] < last]
    with muted():
        return _network(known_before(cube, start), _lined_up(known), options, boundary, asked)


def _unshared(network: Network, analytes: Sequence[Monitored]) -> list[str]:
    """The analytes for which neighbors say no more of a well than the network's median does.

    One that is nowhere detected, or that stays under a tenth of its limit, needs no neighbors.
    """
    found, by_name = [], {one.name: one for one in analytes}
    for job in network.jobs:
        one, values = by_name[job.selection.analyte], latest(network.members(job)[1])
        detected = values.values[values.detected]
        is_low = one.yardstick.by_ratio and one.limits.threshold is not None and one.limits.lower is None
        if not detected.size or (is_low and detected.max() <= one.yardstick.floor):
            continue
        with muted():
            verdict = judged(job).verdict
        if verdict and verdict.grade == NO_BETTER:
            found.append(one.name)
    return found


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


def _kriging(job: Job, data: Observations) -> Predictor:
    """The job's own if it is plain kriging. A blend gives way to the kriging that ranks the wells."""
    if not job.method.uses_record:
        return job.method.predictor(data, [0], None)
    return ordinary_model(job).set_up(data)


def _added_variance(whole: Predictor, reduced: Predictor, x: Floats, y: Floats) -> dict[str, np.ndarray]:
    before, after = (np.asarray(one.predict(Targets(x, y)).distribution.spread)[0] for one in (whole, reduced))
    return {"added_variance": np.maximum(after - before, 0)}


def _variance_map(canvas: Canvas, network: Network, kept: Sequence[str], summary: NetworkSummary) -> xr.Dataset:
    job = network.jobs[0]
    transform = job.method.transform
    unit = job.layer_attrs("variance")["units"] if transform.kind == "none" else "1"
    layer = Layer(f"kriging variance added by dropping wells (transform: {transform})", unit)
    whole, reduced = (_kriging(job, _latest_values(job, names)) for names in (network.names, kept))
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


def _curve(
    cube: Cube,
    analytes: Sequence[Monitored],
    options: NetworkOptions,
    network: Network,
    order: Integers,
    asked: list[str],
) -> pd.DataFrame:
    selections = [one.selection for one in analytes]
    if (sampled := _sampled_periods(selections))[1:]:
        past = _past_network(cube, analytes, options, network.area, asked)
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
            "So none can stand in for another, and none is recommended for dropping."
        )
        return len(network.names)
    return max(int(np.ceil(share * len(network.names) - 1e-9)), len(network.needed))


def design_for(
    cube: Cube, analytes: Sequence[Monitored], options: NetworkOptions, notices: list[str]
) -> tuple[NetworkDesign, Network]:
    """The design for analytes that have their limits, and the network that it is of."""
    analytes, criterion, goal = _lined_up(analytes), options["criterion"], _goal(options, analytes[0])
    selections = [one.selection for one in analytes]
    canvas, sampled = Canvas.of(options, selections[0].data, selections[0].crs), _sampled_periods(selections)
    must_stay, held_out = _must_stay(options, selections), len(sampled) > 1
    network = _network(cube, analytes, options, canvas.boundary, must_stay)
    names, asked = network.names, _size_asked(options.get("keep"), network, must_stay)
    retired = _retired(selections, network, options["active"])
    order, saturated = _rank(network, criterion, len(sampled))
    curve, unshared = _curve(cube, analytes, options, network, order, must_stay), _unshared(network, analytes)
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
    maps = _variance_map(canvas, network, kept, summary)
    return NetworkDesign(summary, ranking, curve, _places(cube, retired), sites, maps), network


@takes_options(tolerates=ModelOptions)
def design_network(cube: CubeLike, analytes: str | Sequence[str], **options: Unpack[NetworkOptions]) -> NetworkDesign:
    """Rank wells, recommend how many to keep, and site new ones. `time` picks the periods to use.

    A well that exceeds a limit, is near or rising toward one, or bounds a plume is always kept. The ranking uses all
    periods. The curve that judges it repeats the ranking, and the fit, without the last one.
    """
    cube = as_cube(cube)
    with collect() as notices:
        followed = monitored(cube, analytes, options)
        tell_of_blind_spots(cube, followed)
        return design_for(cube, followed, options, notices)[0]
