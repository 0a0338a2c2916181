"""Telling the user what a job makes of its data, and where that could mislead."""

from itertools import pairwise

import numpy as np

from gwcube.catalog.entries import LEVELS
from gwcube.errors import OptionError, counted, listing
from gwcube.geostats.anomalies import FEWEST_WELLS
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.covariates import carried_values
from gwcube.modeling.job import Job
from gwcube.notices import labeled, tell, warn

_FAR_MORE = 3  # times the distance from the median change that nine wells in ten stay within
_TREATMENTS = {
    "model": "kept as censored",
    "zero": "counted as zero",
    "half": "counted as half the limit",
    "limit": "counted as the limit",
}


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
    """Tell of periods that have no detection, few wells or no samples."""
    name = job.selection.analyte
    periods = job.selection.periods
    labels = np.array(job.selection.labels)
    counts = job.data.present.sum(axis=1)
    detected = job.data.detected
    blind = [period for period in periods if counts[period] and not detected[period].any()]
    if blind and job.method.nondetect == "model" and job.predicts_values and job.data.from_zero:
        warn(
            f"{name}: nothing was detected in {listing(labels[blind])}, so the map there says only that the wells "
            "of that time were below their limit.",
            gist="Some periods have no detection, so their maps say little",
        )
    if few := [period for period in periods if 0 < counts[period] < 3]:
        outcome = "rests on other periods" if job.draws_on_other_periods else "is little more than their mean"
        warn(
            f"{name}: only one or two wells in {listing(labels[few])}, so the map there {outcome}.",
            gist="Some periods have only one or two wells",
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
    """Tell of periods that leave out the wells that exceeded the limit, and can pass for an improvement."""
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


def tell_of_wells_carried_clean(job: Job) -> None:
    """Name the wells that exceeded when last sampled, and that the model carries to under the limit."""
    data, periods = job.data, job.selection.periods
    last = len(data.values) - 1 - np.argmax(data.present[::-1], axis=0)
    last_exceeded = job.limits.broken(data)[last, np.arange(last.size)]
    silent = last_exceeded & (np.arange(len(data.values))[:, None] > last)
    silent &= job.method.carried(data)
    if not silent[periods].any():
        return
    with one_blas_thread():
        carried = data.with_values(carried_values(job))
    if (cleared := (silent & carried.present & ~job.limits.broken(carried))[periods].any(axis=0)).any():
        warn(
            f"{job.selection.analyte}: {counted(int(cleared.sum()), 'well')} exceeded the limit when last sampled, and "
            f"the map carries them to under it: {listing(np.array(job.selection.names)[cleared], 5)}. Only "
            "a new sample can show that.",
            gist="Wells that exceeded were not sampled again, which can pass for recovery",
        )


def tell_of_carried_changes(job: Job) -> None:
    """Name the wells that change far more than any usual one between two maps of levels, but were not read in both.

    A jump within a short record, as from a pumped level to a static one, is carried to the years before and after it.
    """
    selection, ends = job.selection, [job.selection.periods[0], job.selection.periods[-1]]
    is_read = job.data.present[ends].all(axis=0)
    if selection.record.substance not in LEVELS or is_read.sum() < FEWEST_WELLS or is_read.all():
        return
    with one_blas_thread():
        change = np.diff(carried_values(job.for_periods(ends))[ends], axis=0)[0]
    apart = np.abs(change - np.median(change[is_read]))
    odd = np.flatnonzero(~is_read & (apart > _FAR_MORE * max(np.quantile(apart[is_read], 0.9), 1e-9)))
    if odd.size:
        unit, names = selection.record.unit, selection.names
        most_first = (f"{names[well]} ({change[well]:+.3g} {unit})" for well in odd[np.argsort(-apart[odd])])
        warn(
            f"{selection.analyte}: the change rests on {counted(odd.size, 'well')} with a far larger one than the "
            f"rest, and without a reading at both ends: {listing(most_first, 6)}. Look at their records; "
            "`exclude` leaves them out.",
            gist="The change rests on wells that jumped, and were not read at both of its ends",
        )


def _tell_of_domains(job: Job) -> None:
    if (domains := job.model.domains) is None:
        return
    name, data, labels = job.selection.analyte, job.data, np.array(job.selection.labels)
    counts = [int(np.sum(data.domain == number)) for number in range(len(domains.names))]
    if not any(counts[:-1]):
        raise OptionError(f"No well with {name} lies in a polygon of `domains`. Check their CRS.", "domains")
    held = [f"{count:,} in {domain}" for domain, count in zip(domains.names, counts, strict=True) if count]
    tell(f"{name}: the wells inform only their own domain. There are {listing(held)}.")
    expected = domains.names if counts[-1] else domains.names[:-1]  # the last is the area outside the polygons
    if blank := [domain for number, domain in enumerate(expected) if number not in job.method.by_domain]:
        warn(
            f"{name}: there is no value in {listing(blank)}, for the model was fitted to no well there.",
            gist="Some domains have no wells, and so no values",
        )
    for number in job.method.by_domain:
        known = (data.present | job.method.carried(data))[:, data.domain == number]
        if lacking := [period for period in job.selection.periods if not known[period].any()]:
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


def tell_of_caveats(job: Job) -> None:
    """Give the notices that hold for any use of a job."""
    _tell_of_domains(job)
    _tell_of_censoring(job)
    _tell_of_missing_wells(job)
    _tell_of_undecided_periods(job)
    _tell_of_thin_periods(job)
