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
from gwcube.network.design.ranking import Network, latest, ordinary_model


def latest_values(job: Job, names: Sequence[str]) -> Observations:
    """Of some wells, as one period."""
    data = latest(job.data.take(wells=np.isin(job.selection.wells, names)))
    if data.x.size == 0:
        raise InputError(f"None of the kept wells has {job.selection.analyte}. Give a larger `keep`.")
    return data


def _kriging(job: Job, data: Observations) -> Predictor:
    """The job's own if it is plain kriging. A blend gives way to the kriging that ranks the wells."""
    if isinstance(job.method, OrdinaryKriging):
        return job.method.predictor(data, [0], None)
    return ordinary_model(job).set_up(data)


def _added_variance(whole: Predictor, reduced: Predictor, x: Floats, y: Floats) -> dict[str, np.ndarray]:
    before, after = (np.asarray(one.predict(Targets(x, y)).distribution.spread)[0] for one in (whole, reduced))
    return {"added_variance": np.maximum(after - before, 0)}


def added_variance_map(canvas: Canvas, network: Network, kept: Sequence[str], summary: Mapping[str, Any]) -> xr.Dataset:
    """For the first analyte, as a lazy layer."""
    job = network.jobs[0]
    transform = job.method.transform
    unit = job.layer_attrs("variance")["units"] if transform.kind == "none" else "1"
    layer = Layer(f"kriging variance added by dropping wells (transform: {transform})", unit)
    whole, reduced = (_kriging(job, latest_values(job, names)) for names in (network.names, kept))
    return painted(canvas, {"added_variance": layer}, partial(_added_variance, whole, reduced), job.selection, summary)
