"""Making the job of a named method, or of a saved model."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from gwcube.cube.layout import Cube
from gwcube.cube.selection import Selection
from gwcube.errors import InputError
from gwcube.geostats.fitting.in_space import read_variogram
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.methods.base import Fitted, Method
from gwcube.geostats.methods.domains import fit_in_domains
from gwcube.geostats.options import MethodOptions
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.modeling.covariates import attach_covariate, sources_meant
from gwcube.modeling.heads import with_flow
from gwcube.modeling.job import Job
from gwcube.modeling.model import Covariate, Heads, Model
from gwcube.modeling.other_analytes import with_names_of_cube, with_other_analytes
from gwcube.modeling.thresholds import Limits
from gwcube.notices import labeled
from gwcube.options.groups import only
from gwcube.spatial.crs import NO_LENGTH_UNIT, length_unit, read_crs, same_crs
from gwcube.spatial.rasters import is_raster
from gwcube.storage.paths import location


def request_for(selection: Selection, options: MethodOptions, limits: Limits, at_wells: bool = False) -> Request:
    """Put a selection as a method takes it."""
    return Request(
        data=selection.data,
        periods=selection.periods,
        options=options,
        analyte=selection.analyte,
        length_unit=length_unit(selection.crs),
        signed=selection.signed,
        threshold=limits.threshold,
        lower_limit=limits.lower,
        brackets=limits.brackets,
        at_wells=at_wells,
        other_analytes=selection.other_analytes,
    )


def fitted_to(selection: Selection, fit: Callable[[Request], Fitted], request: Request) -> Fitted:
    """Fit a method, in each of the selection's domains if it has any."""
    return fit(request) if selection.domains is None else fit_in_domains(fit, request, selection.domains.names)


def job_of(selection: Selection, fitted: Fitted, limits: Limits) -> Job:
    """Give the job of a method that draws on nothing but the selection."""
    model = Model(
        analyte=selection.analyte,
        unit=selection.record.unit,
        length_unit=length_unit(selection.crs),
        period=selection.period,
        name=fitted.name,
        method=fitted.method,
        capped=fitted.capped,
        reasons=fitted.reasons,
        other_analytes=selection.other_analytes,
        other_units=selection.other_units,
        depth=selection.depth,
        domains=selection.domains,
    )
    return Job(selection, model, limits, structured=fitted.structured, trials=fitted.trials)


def _source_name(source: Any) -> str:
    """Name an analyte or a raster as a model does."""
    if not is_raster(source):
        return str(source)
    if not isinstance(source, str | os.PathLike):
        return "an array"
    return str(place.absolute() if isinstance(place := location(source), Path) else place)


def heads_of(options: MethodOptions) -> Heads:
    """Give the heads that some options name."""
    return Heads(_source_name(options["heads"]), options.get("max_ratio") or Heads.max_ratio, options.get("head_unit"))


def _usable(kind: type[Method], selection: Selection, limits: Limits) -> Selection:
    data = kind.usable(request_for(selection, {}, limits))
    return replace(selection, data=data, periods=kind.predictable(data, selection.periods))


def _covariate_job(cube: Cube, kind: type[Method], options: MethodOptions, other: Selection) -> Job:
    """Fit a covariate analyte, much as the analyte that it informs is fitted."""
    # A variogram of the user's describes residuals from the covariate as measured.
    as_measured = isinstance(read_variogram(options.get("variogram")), Variogram) or options.get("transform") == "none"
    own: MethodOptions = {"transform": "none"} if as_measured else {}
    own |= cast(MethodOptions, only(options, ("event", "smooth")))
    return fitted_job(cube, other, kind.for_covariates(), own, Limits())


def fitted_job(
    cube: Cube, selection: Selection, kind: type[Method], options: MethodOptions, limits: Limits, at_wells: bool = False
) -> Job:
    """Fit a method, with the covariate and the heads that the options name."""
    selection = _usable(kind, selection, limits)
    sources, covariates = sources_meant(cube, cast(list[Any], options.get("covariate") or [])), []
    for source in sources:
        make_job = partial(_covariate_job, cube, kind, options)
        selection, covariate = attach_covariate(cube, selection, source, kind, make_job)
        covariates.append(covariate)
    flowing = with_flow(cube, selection, options["heads"], heads_of(options)) if "heads" in options else selection
    fitted = fitted_to(selection, kind.fit, request_for(flowing, with_names_of_cube(cube, options), limits, at_wells))
    job = job_of(flowing if fitted.follows_flow else selection, fitted, limits)
    model = replace(job.model, heads=heads_of(options)) if fitted.follows_flow else job.model
    stored = [
        Covariate(one.selection.analyte, one.model) if isinstance(one, Job) else Covariate(_source_name(source))
        for source, one in zip(sources, covariates, strict=True)
    ]
    return replace(job, model=model.with_covariates(stored), covariates=tuple(covariates))


def _check_fits(model: Model, selection: Selection) -> None:
    """Refuse a model that was fitted to something else."""
    pairs = {
        "analyte": (model.analyte, selection.analyte),
        "unit": (model.unit, selection.record.unit),
    }
    for name, theirs, ours in zip(model.other_analytes, model.other_units, selection.other_units, strict=True):
        pairs[f"unit of {name}"] = (theirs, ours)
    lengths = model.length_unit, length_unit(selection.crs)
    if not (selection.crs.is_engineering and NO_LENGTH_UNIT in lengths):  # a site grid may since have got its unit
        pairs["length unit"] = lengths
    if model.kind.pools_periods:
        pairs["period"] = (model.period, selection.period)
    for what, (theirs, ours) in pairs.items():
        if theirs != ours:
            raise InputError(f"The model is for the {what} '{theirs}', but here that is '{ours}'. Fit a new one.")
    if model.domains and not same_crs(read_crs(model.domains.crs), selection.crs):
        raise InputError("The model's domains are in another CRS than this cube. Fit a new one.")
    if np.isinf(model.method.on_own_scale(selection.data)).any():
        raise InputError(
            f"The model's transform ({model.method.transform}) cannot take the value "
            f"{np.nanmin(model.method.observed(selection.data)):g}, which these data hold. Fit a new one."
        )
    with labeled(selection.analyte):
        model.method.check(selection.data)


def saved_job(cube: Cube, selection: Selection, model: Model, limits: Limits) -> Job:
    """Give the job of a model that was fitted earlier, perhaps to other data."""
    method = model.method
    selection = selection.in_domains(model.domains).at_depths(model.depth)
    selection = with_other_analytes(cube, selection, model.other_analytes)
    _check_fits(model, selection)
    if method.own_threshold is not None:
        if limits.threshold not in (None, method.own_threshold) or limits.lower is not None:
            raise InputError(f"The model holds for the threshold {method.own_threshold:g} only. Fit a new one.")
        limits = limits._replace(threshold=method.own_threshold)
    selection, covariates = _usable(model.kind, selection, limits), []
    for one in model.covariates:
        source = location(one.source) if one.model is None else one.source
        make_job = partial(saved_job, cube, model=one.model or model, limits=Limits())
        selection, covariate = attach_covariate(cube, selection, source, model.kind, make_job)
        covariates.append(covariate)
    if model.heads is not None:
        selection = with_flow(cube, selection, model.heads.source, model.heads)
    return Job(selection, model, limits, tuple(covariates))
