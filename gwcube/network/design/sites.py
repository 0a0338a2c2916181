"""Where new wells would tell the most."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from gwcube.errors import InputError, OptionError, listing
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.systems.in_space import KrigingPredictor
from gwcube.kernels.arrays import Floats
from gwcube.kernels.covariance import covariances
from gwcube.kernels.places import Places
from gwcube.network.design.added_variance import latest_by_domain
from gwcube.network.design.ranking_model import RankingModel, domain_numbers
from gwcube.notices import tell, warn


def study_area(boundary: shapely.Geometry | None, wells: Observations) -> shapely.Geometry:
    """Give the boundary, or else the hull around the wells with a small margin."""
    if boundary is not None:
        return boundary
    return shapely.multipoints(np.column_stack([wells.x, wells.y])).convex_hull.buffer(wells.extent / 100)


def _error_covariances(fitted: KrigingPredictor, places: Places) -> Floats:
    """Give the covariances of the kriging errors at places, without the nugget of a new well."""
    factored, system = fitted.factored, fitted.system
    assert factored is not None
    whitened = factored.whiten @ covariances(system.model, system.wells, places)
    shortfall = (
        factored.whiten_trend @ fitted.trend.terms(places)[fitted.kept_terms]
        - factored.columns[: system.terms] @ whitened
    )
    return covariances(system.model, places, places) - whitened.T @ whitened + shortfall.T @ shortfall


def _possible_sites(model: RankingModel, area: shapely.Geometry, with_wells: list[int]) -> Targets:
    """Spread sites over the area, in the domains that have wells. Any other has no variogram."""
    sites = model.targets_in(area, 2500)
    domain = domain_numbers(sites)
    if (empty := np.setdiff1d(domain, with_wells)).size and (domains := model.job.model.domains):
        names = listing(domains.names[number] for number in empty)
        if not np.isin(domain, with_wells).any():
            raise InputError(f"The boundary lies in {names}, with no well to fit a variogram to. Give a wider one.")
        tell(f"No new well is sited in {names}, since there is no well to fit a variogram to.")
    return sites.take(np.isin(domain, with_wells))


def _exceedance(model: RankingModel, fitted: dict[int, KrigingPredictor], sites: Targets, threshold: float) -> Floats:
    """Give the probability of exceeding. Where the mean varies, only the whole model of the latest period knows it."""
    job = model.job
    if model.has_regression or job.model.depth:
        ready = job.ready(job.data.sampled_periods[-1:], job.share())
        predicted = ready.predictor.predict(job.targets(ready, sites))
        return np.nan_to_num(predicted.distribution.above(threshold)[0])
    probability = np.zeros(sites.x.size)
    for number, predictor in fitted.items():
        if (inside := domain_numbers(sites) == number).any():
            probability[inside] = predictor.predict(sites.take(inside)).distribution.above(threshold)[0]
    return probability


def new_sites(
    model: RankingModel,
    beside: Sequence[str],
    threshold: float | None,
    area: shapely.Geometry,
    count: int,
    spacing: float,
) -> gpd.GeoDataFrame:
    """Add wells one at a time `beside` some others, each where it most cuts the mean kriging variance over the area.

    With a `threshold`, a place's variance is weighted by the indicator variance p (1 - p) over that variance. The gain
    is then the share of the uncertainty of exceeding that a well would explain. `spacing` is measured on the map.
    """
    wells = latest_by_domain(model.job, beside)
    fitted = {number: model.by_domain[number].set_up(own) for number, own in wells.items()}
    possible = _possible_sites(model, area, list(fitted))
    x, y = possible.x, possible.y
    errors, nugget, weights = np.zeros((x.size, x.size)), np.zeros(x.size), np.ones(x.size)
    for number, predictor in fitted.items():
        if (inside := domain_numbers(possible) == number).any():
            factor = model.variance_factor(number)
            errors[np.ix_(inside, inside)] = factor * _error_covariances(predictor, possible.places.take(inside))
            nugget[inside] = factor * predictor.model.variogram.nugget
    if threshold is not None:
        chance = _exceedance(model, fitted, possible, threshold)
        weights = chance * (1 - chance) / np.maximum(errors.diagonal() + nugget, 1e-300)
        if np.max(chance * (1 - chance)) < 1e-6:
            raise OptionError(
                f"It is nowhere uncertain whether {threshold:g} is exceeded, so no new well can tell more. "
                "Give `goal='variance'`.",
                "goal",
            )
    before = float(weights @ (errors.diagonal() + nugget))
    positions = np.vstack([own.places.points[:, :2] for own in wells.values()])
    free = KDTree(positions).query(np.column_stack([x, y]))[0] >= spacing
    rows: list[dict[str, float]] = []
    while len(rows) < count and free.any():
        variance = np.maximum(errors.diagonal() + nugget, 1e-12 * before / weights.sum())
        gains = np.einsum("ij,ij,j->i", errors, errors, weights) / variance
        best = int(np.argmax(np.where(free, gains, -1)))
        depth = {} if possible.depth is None else {"depth": possible.depth[best]}
        rows.append({"rank": len(rows) + 1, "x": x[best], "y": y[best], **depth, "share_cut": gains[best] / before})
        errors -= np.outer(errors[best], errors[best] / variance[best])
        free &= np.hypot(x - x[best], y - y[best]) >= max(spacing, 1e-9)
    if not rows:
        raise InputError(f"No place inside the boundary is {spacing:g} from all wells. Give a smaller `spacing`.")
    if len(rows) < count:
        warn(
            f"Only {len(rows)} of {count} new wells fit at a spacing of {spacing:g}. Give a smaller `spacing` for more."
        )
    sites = gpd.GeoDataFrame(rows, geometry=gpd.points_from_xy([row["x"] for row in rows], [row["y"] for row in rows]))
    return sites.assign(total_share_cut=sites["share_cut"].cumsum())
