"""What `auto` does: the blend, unless the options or the task call for plain kriging."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from gwcube.cube.selection import Selection
from gwcube.geostats.fitting.selection import Errors
from gwcube.geostats.methods.blend import Blend
from gwcube.geostats.methods.cokriging import CoKriging
from gwcube.geostats.methods.kriging import OrdinaryKriging
from gwcube.geostats.methods.options import MethodOptions
from gwcube.geostats.methods.spacetime import SpaceTimeKriging
from gwcube.geostats.systems.in_space import KrigingModel
from gwcube.modeling.cross_validation import cross_validate
from gwcube.modeling.fitting import fitted_to, job_of, request_for
from gwcube.modeling.job import Job
from gwcube.modeling.thresholds import Limits
from gwcube.notices import collect, muted, tell

_PERIODS_FOR_SPACE_TIME, _MOST_VALUES_FOR_SPACE_TIME = 5, 100_000
_ABOUT_KRIGING = frozenset({"transform", "fit", "anisotropy", "radius", "trend"})


class Needs(NamedTuple):
    """What the caller needs of a model."""

    one_variogram: bool = False
    only_at_wells: bool = False


def _errors(job: Job) -> Errors:
    """Of every well that is left out, in every period."""
    errors = cross_validate(job.for_periods(job.data.sampled_periods), rough=True)["error_transformed"]
    return Errors(errors**2, np.nonzero(job.data.present)[1])


def _in_time_if_better(job: Job, options: MethodOptions) -> Job:
    """Space-time kriging, if it clearly predicts wells that are left out better."""
    spatial, present = cast(KrigingModel, job.method), job.data.present
    short_records = len(job.data.sampled_periods) < _PERIODS_FOR_SPACE_TIME or np.median(present.sum(axis=0)) < 3
    if spatial.variogram.sill == 0 or short_records:
        return job
    if present.sum() > _MOST_VALUES_FOR_SPACE_TIME:
        return job.because(
            f"Space-time kriging was not tried, since there are over {_MOST_VALUES_FOR_SPACE_TIME:,} values; "
            "ask for it with `method='spacetime'`."
        )
    with muted(), collect() as notices:
        method, reasons = SpaceTimeKriging.extending(spatial, request_for(job.selection, options, job.limits))
        model = replace(job.model, name=method.name, method=method, reasons=(*job.model.reasons, *reasons))
        rival = replace(job, model=model)
        ours, theirs = _errors(job), _errors(rival)
    both = np.isfinite(ours.squared + theirs.squared)
    ours, theirs = (Errors(errors.squared[both], errors.wells[both]) for errors in (ours, theirs))
    figures = f"RMSE {theirs.root_mean:.3g} against {ours.root_mean:.3g} period by period, on the kriged scale"
    if not theirs.clearly_below(ours, standard_errors=1.0):
        return job.because(
            f"Method {job.model.name}: space-time kriging does not predict wells that are left out clearly better "
            f"({figures})."
        )
    for notice in notices:
        tell(notice)
    return rival.because(f"Method spacetime: it predicts wells that are left out better ({figures}).")


def automatic_job(selection: Selection, options: MethodOptions, limits: Limits, needs: Needs) -> Job:
    """The blend. An option that only kriging has gets kriging, with its trend and its model in time left open."""
    request = request_for(selection, options, limits)
    if not needs.one_variogram and _ABOUT_KRIGING.isdisjoint(options):
        return job_of(selection, fitted_to(selection, Blend.fit, request), limits)
    if selection.other_analytes:
        return job_of(selection, fitted_to(selection, CoKriging.fit, request), limits)
    fit = partial(OrdinaryKriging.fit_with, trend=options.get("trend"))
    job = job_of(selection, fitted_to(selection, fit, request), limits)
    return job if needs.one_variogram or selection.domains else _in_time_if_better(job, options)
