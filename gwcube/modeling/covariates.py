"""Giving every value its covariate, for external drift."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gwcube.cube.analytes import analytes_meant
from gwcube.cube.layout import Cube
from gwcube.cube.selecting import select_alike
from gwcube.cube.selection import Selection
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.geostats.data import Mask, Observations
from gwcube.geostats.distributions import Distribution
from gwcube.geostats.methods.base import Method
from gwcube.geostats.prediction import HeldOut
from gwcube.kernels.arrays import Floats
from gwcube.modeling.job import Job
from gwcube.modeling.site import controls_as_wells
from gwcube.notices import tell
from gwcube.spatial.rasters import Raster, is_raster


class CovariateAtWells(NamedTuple):
    """A covariate as (periods, wells), on its own kriged scale; NaN where it is not known."""

    values: Floats
    variance: Floats  # 0 where it was measured
    kriged: Mask


def _at_wells(covariate: Job | Raster, selection: Selection, wanted: Mask) -> CovariateAtWells:
    """Give the covariate at a selection's wells: as measured, and kriged at the other `wanted` (periods, wells)."""
    data = selection.data
    variance = np.zeros(wanted.shape)
    if isinstance(covariate, Raster):
        return CovariateAtWells(
            np.tile(covariate.at(data.x, data.y), (len(wanted), 1)), variance, np.zeros(wanted.shape, bool)
        )
    method, own = covariate.method, covariate.selection.well_indices(selection.wells)
    values = np.where(own >= 0, method.on_own_scale(covariate.data)[: len(wanted), own], np.nan)
    gaps = wanted & np.isnan(values)

    def enter(period: Any, well: Any, kriged: Distribution) -> None:
        values[period, well] = kriged.center[0]
        variance[period, well] = 0 if kriged.spread is None else kriged.spread[0]

    at_own_wells = gaps & (own >= 0) & method.carried(covariate.data)[: len(wanted), own]
    if at_own_wells.any():
        period, well = np.nonzero(at_own_wells)
        enter(period, well, method.at_wells(covariate.data, period, own[well], data.targets(well)))
    elsewhere = gaps & ~at_own_wells
    periods = [period for period in np.flatnonzero(elsewhere.any(axis=1)).tolist() if covariate.can_predict(period)]
    if periods:
        shared = covariate.share()
        for one in periods:
            places = data.targets(elsewhere[one])
            enter(one, elsewhere[one], covariate.ready([one], shared).predictor.predict(places).distribution)
    return CovariateAtWells(values, variance, gaps & np.isfinite(values))


def covariates_at_wells(covariates: Sequence[Job | Raster], selection: Selection, wanted: Mask) -> CovariateAtWells:
    """Give several covariates at a selection's wells, as (periods, wells, covariates)."""
    found = (_at_wells(covariate, selection, wanted) for covariate in covariates)
    return CovariateAtWells(*(np.stack(own, axis=-1) for own in zip(*found, strict=True)))


def sources_meant(cube: Cube, given: Sequence[Any]) -> list[Any]:
    """List each raster and analyte that the option names. Commas may stand between them."""
    sources = []
    for one in given:
        if not isinstance(one, str) or Path(one).is_file():
            sources.append(one)
        elif any(map(is_raster, parts := [part.strip() for part in one.split(",")])):
            sources += parts
        else:
            sources += analytes_meant(cube, [one])
    return list({one if isinstance(one, str) else id(one): one for one in sources}.values())


def _with_covariate_at_controls(covariate: Job | Raster, selection: Selection) -> Observations:
    """Give a selection's controls one more covariate. A period for which an analyte has none gets no map anyway."""
    own = controls_as_wells(selection)
    values = _at_wells(covariate, own, np.ones(own.data.values.shape, bool)).values
    if (lacking := np.isnan(values).all(axis=0)).any():
        raise OptionError(
            f"The `covariate` has no value at {counted(int(lacking.sum()), 'point')} of `control`.", "control"
        )
    earlier = [] if own.data.covariate is None else [own.data.covariate]
    values = np.where(np.isnan(values), np.nanmean(values, axis=0), values)
    return replace(own.data, covariate=np.concatenate([*earlier, values[..., None]], axis=-1))


def attach_covariate(
    cube: Cube, selection: Selection, source: Any, kind: type[Method], make_job: Callable[[Selection], Job]
) -> tuple[Selection, Job | Raster]:
    """Give the selection with one more covariate at its wells, and what gives that anywhere else."""
    data, name = selection.data, selection.analyte
    covariate: Job | Raster
    if is_raster(source):
        covariate = Raster.open(source, selection.crs, "covariate")
    else:
        other = select_alike(cube, selection, source)
        if other.analyte == name:
            raise OptionError(f"{name} cannot be its own `covariate`. Name another analyte, or a raster.", "covariate")
        covariate = make_job(other)
    found = _at_wells(covariate, selection, data.present)
    lost = data.present & np.isnan(found.values)
    if isinstance(covariate, Raster):
        lacking = f"{covariate.name} has no value at {listing(selection.wells[lost.any(axis=0)], 5)}"
    else:
        lacking = f"{other.analyte} has no samples in {listing(np.array(selection.labels)[lost.any(axis=1)])}"
        if found.kriged.any():
            tell(
                f"{name}: {counted(int(found.kriged.sum()), 'value')} with no {other.analyte} of the same well and "
                "period, which was kriged there."
            )
    earlier = [] if data.covariate is None else [data.covariate]
    data = replace(data.only(~lost), covariate=np.concatenate([*earlier, found.values[..., None]], axis=-1))
    data = replace(data, controls=data.controls and _with_covariate_at_controls(covariate, selection))
    selection = replace(selection, data=data, periods=kind.predictable(data, selection.periods))
    if not selection.periods or not data.present.any():
        raise InputError(f"The covariate is missing for all values asked for: {lacking}.")
    if lost.any():
        tell(f"{name}: {counted(int(lost.sum()), 'value')} left out, because {lacking}.")
    if np.ptp(found.values[data.present]) == 0:
        raise InputError("The covariate is the same at all wells, so it explains nothing. Use `method='ordinary'`.")
    return selection.with_values(data.present), covariate


def predict_at_wells(job: Job, wanted: Mask) -> HeldOut:
    """Predict the `wanted` (periods, wells) at a job's own wells. Its method must have a model over time."""
    period, well = np.nonzero(wanted)
    targets = job.located(job.data.targets(well))
    if job.covariates:
        found = covariates_at_wells(job.covariates, job.selection, wanted)
        targets = replace(targets, covariate=found.values[wanted], covariate_variance=found.variance[wanted])
    return HeldOut(period, well, job.method.at_wells(job.data, period, well, targets))


def carried_values(job: Job) -> Floats:
    """Give a job's values as (periods, wells), with the model's median in the gaps that it carries."""
    values, gaps = job.data.values.copy(), np.zeros(job.data.values.shape, bool)
    gaps[job.selection.periods] = job.method.carried(job.data)[job.selection.periods]
    if gaps.any():
        period, well, distribution = predict_at_wells(job, gaps)
        layers = job.reading.layers(distribution, ["median"], job.data.targets(well).domain)
        values[period, well] = layers["median"][0]
    return values
