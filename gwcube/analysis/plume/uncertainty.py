"""The uncertainty of a job's fitted model."""

import numpy as np

from gwcube.analysis.plume.site import Site
from gwcube.geostats.distributions import SCORES, UPPER
from gwcube.geostats.simulation.uncertainty import ModelUncertainty, bias_at_edge, model_uncertainty
from gwcube.modeling.cross_validation import cross_validate
from gwcube.modeling.job import Job
from gwcube.notices import muted

_FEWEST_WELLS = 5  # to leave one out


def _bias(job: Job, threshold: float) -> float:
    data = job.data
    periods = [period for period in job.selection.periods if data.present[period].sum() >= _FEWEST_WELLS]
    if not periods:
        return 0.0
    with muted():
        left_out = cross_validate(job.for_periods(periods), rough=True)
    well = np.nonzero(data.in_periods(periods))[1]
    forward = job.method.scale_in(data.targets(well).domain).forward
    with np.errstate(all="ignore"):
        deviation = (forward(left_out["upper"]) - forward(left_out["lower"])) / (2 * SCORES[UPPER])
        from_limit = (forward(left_out["median"]) - forward(np.array(threshold))) / deviation
        errors = left_out["error_transformed"] / deviation
    return bias_at_edge(well, errors, from_limit)


def uncertainty_of_model(job: Job, site: Site) -> ModelUncertainty:
    """Size the model's own uncertainty. It is the same in all periods, so that it cannot pass for a change."""
    found = model_uncertainty(job.data, job.selection.periods, site.places, site.threshold)
    return found._replace(bias=_bias(job, site.threshold))
