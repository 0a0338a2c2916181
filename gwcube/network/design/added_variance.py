"""A map of the kriging variance that dropping wells adds."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gwcube.errors import InputError
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.methods.kriging import OrdinaryKriging
from gwcube.geostats.prediction import Predictor
from gwcube.kernels.arrays import Floats
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.driver import painted
from gwcube.modeling.job import Job
from gwcube.modeling.layer_kinds import Layer
from gwcube.network.design.ranking import Network, latest
from gwcube.network.design.ranking_model import RankingModel, domain_numbers


def latest_by_domain(job: Job, names: Sequence[str]) -> dict[int, Observations]:
    """Give some wells' latest values as one period, for each domain that has any of them."""
    data = latest(job.data.take(wells=job.selection.is_among(names)))
    if data.x.size == 0:
        raise InputError(f"None of the kept wells has {job.selection.analyte}. Give a larger `keep`.")
    domain = domain_numbers(data)
    return {number: data.take(wells=domain == number) for number in np.unique(domain).tolist()}


def _predictors(model: RankingModel, names: Sequence[str]) -> dict[int, Predictor]:
    """Set up each domain's own method if that is ordinary kriging, and else the kriging that ranks the wells."""
    methods, found = model.job.method.by_domain, dict[int, Predictor]()
    for number, data in latest_by_domain(model.job, names).items():
        own = methods[number]
        found[number] = (own if isinstance(own, OrdinaryKriging) else model.by_domain[number]).set_up(data)
    return found


def _added_variance(
    job: Job, whole: dict[int, Predictor], reduced: dict[int, Predictor], x: Floats, y: Floats
) -> dict[str, np.ndarray]:
    targets, added = job.located(Targets(x, y)), np.full(x.size, np.nan)
    has_depth = True if targets.depth is None else np.isfinite(targets.depth)
    for number in reduced:
        if (inside := (domain_numbers(targets) == number) & has_depth).any():
            own = targets.take(inside)
            before, after = (np.asarray(one[number].predict(own).distribution.spread)[0] for one in (whole, reduced))
            added[inside] = np.maximum(after - before, 0)
    return {"added_variance": added}


def added_variance_map(canvas: Canvas, network: Network, kept: Sequence[str], summary: Mapping[str, Any]) -> xr.Dataset:
    """Map the kriging variance that dropping wells adds for the first analyte, as a lazy layer."""
    job = network.jobs[0]
    transform = job.method.transform
    unit = job.layer_attrs("variance")["units"] if transform.kind == "none" else "1"
    layer = Layer(f"kriging variance added by dropping wells (transform: {transform})", unit)
    whole, reduced = (_predictors(network.models[0], names) for names in (network.names, kept))
    added = partial(_added_variance, job, whole, reduced)
    return painted(canvas, {"added_variance": layer}, added, job.selection, summary)
