"""The data that changes are judged on: as if every well had been sampled in every period, with one reporting limit.

Otherwise a hot well that is dropped would pass for recovery, and so would a lab that can see lower.
"""

from dataclasses import replace

import numpy as np

from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED, Mask, Observations
from gwcube.geostats.methods.interpolator import Repairs
from gwcube.geostats.simulation.ensemble import ImputationErrors
from gwcube.geostats.well_levels import fit_walk
from gwcube.kernels.arrays import Floats, Integers
from gwcube.modeling.job import Job
from gwcube.modeling.simulation import Simulation


def _sampled(job: Job) -> Integers:
    return np.intersect1d(job.selection.periods, job.data.sampled_periods)


def _telling(job: Job) -> Mask:
    """Mark the values that show on which side of the limit they lie, and all of a well that has no such value."""
    data = job.data
    telling = data.present & ~job.under_high_limits
    return np.where(telling.any(axis=0), telling, data.present)


def repairs_for(job: Job) -> Repairs:
    """Ask a job's method what it needs evened out. The gaps are those of the sampled periods and their wells."""
    data, periods = job.data, _sampled(job)
    low = (data.censored == BELOW_LIMIT) & ~job.under_high_limits & data.from_zero
    usual_limits = {float(np.median(data.values[period, low[period]])) for period in periods if low[period].any()}
    used = periods[:, None], np.flatnonzero(data.present[periods].any(axis=0))
    return job.method.repairs(data.present[used], _telling(job)[used], usual_limits)


def _filled(job: Job) -> tuple[Observations, Floats]:
    """Fill each well's gaps from its own record, and give each value's standard deviation on the method's scale.

    A guess lies on the line between the well's values, or level beyond them, and is as unsure as a random walk makes
    it. A gap next to a censored value takes the nearest value as it is.
    """
    data, asked, telling = job.data, _sampled(job), _telling(job)
    own = np.where(telling, job.method.on_own_scale(data), np.nan)
    walk = fit_walk(own[:, data.sampled_wells])
    values, censored, unsure = data.values.copy(), data.censored.copy(), np.zeros(own.shape)
    covariate = None if data.covariate is None else data.covariate.copy()
    for well in np.flatnonzero(data.present[asked].any(axis=0)):
        known, gaps = np.flatnonzero(telling[:, well]), asked[~telling[asked, well]]
        nearest = known[np.abs(gaps[:, None] - known).argmin(axis=1)]
        between_measured = np.interp(gaps, known, data.censored[known, well] != MEASURED) == 0
        on_line = job.method.scale_in(data.targets(np.array([well])).domain).inverse(
            np.interp(gaps, known, own[known, well])
        )
        values[gaps, well] = np.where(between_measured, on_line, data.values[nearest, well])
        censored[gaps, well] = data.censored[nearest, well]
        drifted = np.sqrt(walk.noise + walk.drift * np.abs(gaps - nearest))
        unsure[gaps, well] = np.where(censored[gaps, well] == MEASURED, drifted, 0)
        if covariate is not None:
            covariate[gaps, well] = np.transpose([np.interp(gaps, known, own) for own in covariate[known, well].T])
    values = np.where(values > data.values, data.values, values)  # a high reporting limit is still a bound
    return replace(data, values=values, censored=censored, covariate=covariate), unsure


def with_constant_wells(simulation: Simulation, repairs: Repairs) -> Simulation:
    """Give a simulation whose gaps are filled, and whose values are all censored at the common limit."""
    job = simulation.job
    data, unsure = _filled(job) if repairs.gaps.any() else (job.data, np.zeros(job.data.values.shape))
    if limit := repairs.limit:
        under = (data.values < limit) & (data.censored != ABOVE_LIMIT)
        flags = np.where(under, BELOW_LIMIT, data.censored).astype(np.int8)
        data = replace(data, values=np.where(under, limit, data.values), censored=flags)
    whole = replace(job, selection=replace(job.selection, data=data))
    return Simulation(
        whole, simulation.plan._replace(imputation_errors=ImputationErrors.from_wells(data.x, data.y, unsure))
    )
