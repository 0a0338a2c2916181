"""From a cube and options to a job: selecting the data, and loading, fitting or choosing the model."""

from contextlib import nullcontext
from itertools import pairwise
from typing import Any, Unpack, cast

import numpy as np

from gwcube.cube.layout import Cube
from gwcube.cube.selection import NoSamplesError, Selection, select
from gwcube.cube.store import CubeLike, as_cube
from gwcube.cube.where import MixedAquifers
from gwcube.errors import OptionError, counted, listing, setting
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT
from gwcube.geostats.methods.domains import InDomains
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.automatic import Needs, automatic_job
from gwcube.modeling.covariates import carried_values, sources_meant
from gwcube.modeling.cross_validation import judged
from gwcube.modeling.depth import tell_if_depth_would_help, with_depth
from gwcube.modeling.fitting import fitted_job, saved_job
from gwcube.modeling.job import Job
from gwcube.modeling.model import Model
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.other_analytes import informing, with_other_analytes
from gwcube.modeling.settings import method_of, settled
from gwcube.modeling.suspects import tell_of_suspects
from gwcube.modeling.thresholds import read_limits
from gwcube.notices import labeled, tell, warn, without_notices_of
from gwcube.options.groups import several, takes_options
from gwcube.spatial.domains import Domains
from gwcube.spatial.rasters import is_raster

_TREATMENTS = {
    "model": "kept as censored",
    "zero": "counted as zero",
    "half": "counted as half the limit",
    "limit": "counted as the limit",
}
_ANY_MODEL = Needs()


def _tell_of_censoring(job: Job) -> None:
    name, nondetect, flags = job.selection.analyte, job.method.nondetect, job.data.censored[job.informing]
    as_bound = _TREATMENTS["model" if nondetect == "model" else "limit"]
    below, above = (int(np.sum(flags == flag)) for flag in (BELOW_LIMIT, ABOVE_LIMIT))
    if below and job.data.from_zero:
        tell(f"{name}: {counted(below, 'non-detect')}, {_TREATMENTS[nondetect]}.")
    elif below:
        tell(f"{name}: {counted(below, 'value')} below a limit, as in a dry well, {as_bound}.")
    if above:
        tell(f"{name}: {counted(above, 'value')} above a limit, {as_bound}.")
    if undecided := int(job.under_high_limits[job.informing].sum()):
        warn(
            f"{name}: {counted(undecided, 'result')} with a reporting limit above {job.limits.threshold:g}, which can "
            "show neither that the limit is met nor that it is exceeded.",
            gist="Some reporting limits are above the limit, and show nothing",
        )


def _tell_of_thin_periods(job: Job) -> None:
    """Those that a method of single periods can make little of."""
    name = job.selection.analyte
    periods = job.selection.periods
    labels = np.array(job.selection.labels)
    counts = job.data.present.sum(axis=1)
    detected = job.data.detected
    blind = [period for period in periods if counts[period] and not detected[period].any()]
    if blind and job.method.nondetect == "model" and "estimate" in job.method.gives and job.data.from_zero:
        warn(
            f"{name}: nothing was detected in {listing(labels[blind])}, so the map there says only that the wells "
            "of that time were below their limit.",
            gist="Some periods have no detection, so their maps say little",
        )
    if few := [period for period in periods if 0 < counts[period] < 3]:
        carried = job.method.uses_record and len(job.data.sampled_periods) > 1
        outcome = "rests on other periods" if carried else "is little more than their mean"
        warn(
            f"{name}: only one or two wells in {listing(labels[few])}, so the map there {outcome}.",
            gist="Some periods have only one or two wells",
        )
    if job.method.holds_steady and len(job.data.sampled_periods) > 1 and job.data.present.sum(axis=0).max() == 1:
        warn(
            f"{name}: no well was sampled twice, so nothing shows a change, and all periods get the map of all wells. "
            "For each period's own, give `event`.",
            gist="No well was sampled twice, so the maps show no change",
        )
    empty = [period for period in range(periods[0], periods[-1] + 1) if counts[period] == 0]
    if skipped := [period for period in empty if period not in periods]:
        tell(
            f"{name}: no values, and so no map, in {listing(labels[skipped])}. "
            "`method='record'` with such a `time` bridges the gap."
        )
    if bridged := [period for period in empty if period in periods]:
        tell(f"{name}: there are no samples in {listing(labels[bridged])}, so the values there rest on other periods.")


def _tell_of_missing_wells(job: Job) -> None:
    """A period that leaves out the wells that exceeded the limit can pass for an improvement."""
    data, beyond, labels = job.data, job.limits.broken(job.data), []
    for earlier, period in pairwise(data.sampled_periods):
        missing = beyond[earlier] & ~data.present[period]
        if period in job.selection.periods and 2 * missing.sum() > beyond[earlier].sum():
            labels.append(job.selection.labels[period])
    if labels:
        warn(
            f"{job.selection.analyte}: most wells that exceeded the limit were not sampled again in {listing(labels)}, "
            "so a smaller area there is no sign of recovery.",
            gist="Wells that exceeded were not sampled again, which can pass for recovery",
        )


def _tell_of_wells_carried_clean(job: Job) -> None:
    """The changes of like wells can carry a well under the limit, which only a sample of its own can show."""
    data, periods = job.data, job.selection.periods
    last = len(data.values) - 1 - np.argmax(data.present[::-1], axis=0)
    last_exceeded = job.limits.broken(data)[last, np.arange(last.size)]
    silent = last_exceeded & (np.arange(len(data.values))[:, None] > last)
    if not silent[periods].any():
        return
    with one_blas_thread():
        carried = data.holding(carried_values(job))
    if (cleared := (silent & ~job.limits.broken(carried))[periods].any(axis=0)).any():
        warn(
            f"{job.selection.analyte}: {counted(int(cleared.sum()), 'well')} exceeded the limit when last sampled, and "
            f"the map carries them to under it: {listing(np.array(job.selection.names)[cleared], 5)}. Only "
            "a new sample can show that.",
            gist="Wells that exceeded were not sampled again, which can pass for recovery",
        )


def _tell_of_domains(job: Job) -> None:
    if (domains := job.model.domains) is None or not isinstance(job.method, InDomains):
        return
    name, data, labels = job.selection.analyte, job.data, np.array(job.selection.labels)
    counts = [int(np.sum(data.domain == number)) for number in range(len(domains.names))]
    if not any(counts[:-1]):
        raise OptionError(f"No well with {name} lies in a polygon of `domains`. Check their CRS.", "domains")
    held = [f"{count:,} in {domain}" for domain, count in zip(domains.names, counts, strict=True) if count]
    tell(f"{name}: the wells inform only their own domain. There are {listing(held)}.")
    expected = domains.names if counts[-1] else domains.names[:-1]  # the last is the ground outside the polygons
    if blank := [domain for number, domain in enumerate(expected) if number not in job.method.numbers]:
        warn(
            f"{name}: there is no value in {listing(blank)}, for the model was fitted to no well there.",
            gist="Some domains have no wells, and so no values",
        )
    for number in () if job.method.knows_time else job.method.numbers:
        sampled = data.present[:, data.domain == number].sum(axis=1)
        if lacking := [period for period in job.selection.periods if not sampled[period]]:
            warn(
                f"{name}: {domains.names[number]} has no samples, and so no value, in {listing(labels[lacking])}.",
                gist="Some domains have no samples in some periods",
            )


def _tell_of_undecided_periods(job: Job) -> None:
    names = job.model.domains.names if job.model.domains else [""]
    for domain, undecided in zip(names, job.undecided_by_domain[job.selection.periods].T, strict=True):
        if undecided.any():
            with labeled(domain):
                tell(
                    f"{job.selection.analyte}: in {listing(np.array(job.labels)[undecided])}, every result is under a "
                    "reporting limit that is above the threshold. So exceedance, classes and areas have no value there."
                )


def _in_each_domain(selection: Selection) -> dict[str, Selection]:
    """By its name, which is empty where there are none."""
    data, domains = selection.data, selection.domains
    if domains is None or data.domain is None:
        return {"": selection}
    numbers = np.unique(data.domain)
    return {domains.names[number]: selection.with_values(data.present & (data.domain == number)) for number in numbers}


def select_for(cube: Cube, analyte: str, options: ModelOptions, in_time: bool = False) -> Selection:
    """Select the data that settled options ask for.

    A range in time is one window. With `in_time`, or to a method that pools periods, it is its periods instead. So is
    one without any samples, if a model over time was asked for by name: that is a forecast.
    """
    method, model = method_of(options), options.get("model")
    keeps_apart = options.keys() & {"depth", "domains"} or (isinstance(model, Model) and (model.depth or model.domains))
    with without_notices_of(MixedAquifers) if keeps_apart else nullcontext():
        try:
            return select(cube, analyte, options, in_time or (method is not None and method.pools_periods))
        except NoSamplesError:
            if method is None or not method.knows_time:
                raise
            return select(cube, analyte, options, in_time=True)


def job_for(cube: Cube, selection: Selection, options: ModelOptions, needs: Needs = _ANY_MODEL) -> Job:
    """The job for selected data and settled options."""
    limits = read_limits(selection.analyte, selection.record, options)
    model, kind = options.get("model"), method_of(options)
    with one_blas_thread():
        if isinstance(model, Model):
            return saved_job(cube, selection, model, limits)
        if "domains" in options:
            selection = selection.in_domains(Domains.read(options["domains"], selection.crs))
        covariates = sources_meant(cube, cast(list[Any], options.get("covariate") or []))
        others = [*several(options.get("with_")), *(source for source in covariates if not is_raster(source))]
        selection, of_depth = with_depth(cube, selection, options, others)
        selection = with_other_analytes(cube, selection, several(options.get("with_")))
        if kind is None:
            return automatic_job(cube, selection, options, limits, needs).because(*of_depth)
        job = fitted_job(cube, selection, kind, options, limits, needs.only_at_wells).because(*of_depth)
    if not job.structured and not job.covariates:
        warn(
            f"{selection.analyte}: the variogram is close to a pure nugget, so wells close together are hardly more "
            "alike than others, and the map is nearly flat.",
            gist="Neighboring wells are hardly alike, so the map is nearly flat",
        )
    return job


def prepare(cube: Cube, selection: Selection, options: ModelOptions, needs: Needs = _ANY_MODEL) -> Job:
    """The job for selected data and settled options, with word of what it makes of the data."""
    job = job_for(cube, selection, options, needs)
    _tell_of_domains(job)
    _tell_of_censoring(job)
    _tell_of_missing_wells(job)
    _tell_of_undecided_periods(job)
    if not job.method.pools_periods:
        _tell_of_thin_periods(job)
    return job


def prepare_for_layers(cube: Cube, selection: Selection, options: ModelOptions, block: bool = False) -> Job:
    """The job for selected data and settled options, for a map or points.

    It has its verdict if that costs little, or if there is a limit, since areas will then be quoted.
    """
    job = prepare(cube, selection, options)
    for domain, own in _in_each_domain(job.selection if job.model.depth or job.model.domains else selection).items():
        with labeled(domain):
            tell_of_suspects(own)
    for own in (job.selection, *informing(cube, job.selection, job.model.other_analytes)):
        tell_if_depth_would_help(own)
    if job.method.holds_steady and job.limits.given:
        _tell_of_wells_carried_clean(job)
    if block and not job.method.gives_blocks:
        raise OptionError(
            f"`block` has no meaning for {setting('method', job.model.name)}. Leave it out, "
            "or give `method='ordinary'`.",
            "block",
        )
    return judged(job) if job.method.always_judged or job.limits.given else job


@takes_options()
def fit(cube: CubeLike, analyte: str, **options: Unpack[ModelOptions]) -> Model:
    """Fit or choose a model, to look at, to save, or to pass on as `model`. docs/choosing.md explains the choice."""
    given, cube = settled(options), as_cube(cube)
    return prepare(cube, select_for(cube, analyte, given), given).model
