"""What `auto` does: the record model, unless the task calls for one plain variogram."""

from functools import partial
from typing import NamedTuple

from gwcube.cube.layout import Cube
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError
from gwcube.geostats.methods.cokriging import CoKriging
from gwcube.geostats.methods.kriging import ExternalDriftKriging, OrdinaryKriging
from gwcube.geostats.methods.record import Record
from gwcube.geostats.options import MethodOptions
from gwcube.modeling.fitting import fitted_job, fitted_to, job_of, request_for
from gwcube.modeling.job import Job
from gwcube.modeling.thresholds import Limits


class Needs(NamedTuple):
    """What the caller needs of a model."""

    one_variogram: bool = False
    only_at_wells: bool = False


def automatic_job(cube: Cube, selection: Selection, options: MethodOptions, limits: Limits, needs: Needs) -> Job:
    """Fit the default model; or for the study of a variogram, the kriging that the options call for."""
    if not needs.one_variogram or options.keys() & {"event", "smooth"}:
        return fitted_job(cube, selection, Record, options, limits)
    if options.keys() >= {"covariate", "with_"}:
        raise OptionError(
            "A variogram is studied for external drift or for co-kriging, and no method of one variogram does both. "
            "Leave out `with_` or `covariate`.",
            "with_",
        )
    if "covariate" in options:
        return fitted_job(cube, selection, ExternalDriftKriging, options, limits)
    fit = CoKriging.fit if selection.other_analytes else partial(OrdinaryKriging.fit_with, trend=options.get("trend"))
    return job_of(selection, fitted_to(selection, fit, request_for(selection, options, limits)), limits)
