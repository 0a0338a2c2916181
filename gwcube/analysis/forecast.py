"""Validating a forecast: the last period is taken out of the cube, and then predicted from what is left."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from gwcube.cube.layout import Cube
from gwcube.cube.narrowing import known_before
from gwcube.cube.selection import Selection
from gwcube.errors import InputError, OptionError, counted
from gwcube.geostats.distributions import Normal
from gwcube.geostats.methods.kriging import OrdinaryKriging
from gwcube.geostats.methods.scores import Comparison, Scores, compare, score
from gwcube.geostats.methods.spacetime import SpaceTimeKriging
from gwcube.geostats.options import MethodOptions
from gwcube.geostats.prediction import HeldOut
from gwcube.geostats.transforms import Arcsinh, BoxCox, Transform, positive_shift
from gwcube.modeling.automatic import Needs
from gwcube.modeling.covariates import predict_at_wells
from gwcube.modeling.cross_validation import cross_validate
from gwcube.modeling.fitting import job_of, request_for
from gwcube.modeling.job import Job
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.preparation import job_for, select_for
from gwcube.notices import muted, tell
from gwcube.options.groups import only


class RivalScores(Scores):
    """The scores of one way to forecast."""

    method: str


class Forecast(NamedTuple):
    """A job that knows only the past, with all values and the outcome in the last period."""

    job: Job
    whole: Selection
    columns: Comparison
    rivals: list[RivalScores]


def _up_to_last(cube: Cube, analyte: str, options: ModelOptions) -> Selection:
    """Select all values, and ask for the last sampled period that `time` reaches."""
    whole = select_for(cube, analyte, options, in_time=True)
    sampled = [period for period in whole.data.sampled_periods if period <= whole.periods[-1]]
    if len(sampled) < 3:
        raise InputError(
            f"A forecast needs two periods to learn from and one to check, but {whole.analyte} has "
            f"{counted(len(sampled), 'period')}."
        )
    return replace(whole, periods=sampled[-1:])


def _predicted(past: Cube, known: Selection, whole: Selection, options: ModelOptions) -> tuple[Job, Comparison]:
    """Fit to what is known, and predict the wells that were sampled in the period after it."""
    job = job_for(past, known, options, Needs(only_at_wells=True))
    in_whole = whole.well_indices(job.selection.wells)
    wanted = np.zeros(job.data.values.shape, bool)
    wanted[whole.periods[0]] = whole.data.present[whole.periods[0], in_whole]
    held = predict_at_wells(job, wanted)
    return job, compare(
        job.method,
        whole.in_domains(job.model.domains).data,
        whole.periods,
        [held._replace(well=in_whole[held.well])],
        job.reading,
    )


def _option_for(transform: Transform) -> str:
    """Name a transform as the option does. Kriging has the logarithm in place of the default model's scale."""
    if isinstance(transform, Arcsinh):
        return "log"
    return f"boxcox({transform.power:g})" if isinstance(transform, BoxCox) else transform.kind


def _last_values(job: Job, whole: Selection) -> Comparison:
    """Take each well's last value as its forecast."""
    last, wells = whole.periods[0], np.arange(whole.wells.size)
    whole = whole.in_domains(job.model.domains)
    values = job.method.transform.forward(job.method.observed(whole.data))[:last]
    latest = values[last - 1 - np.argmax(np.isfinite(values[::-1]), axis=0), wells][None]
    held = HeldOut.of_group([last], wells, Normal(latest, np.zeros(latest.shape), job.method.transform))
    columns = compare(job.method, whole.data, whole.periods, [held], job.reading)
    return {name: values for name, values in columns.items() if name != "in_band"}


def _own_map(job: Job, known: Selection, whole: Selection) -> Comparison:
    """Predict each well from the others of the held-out period itself, with a variogram from the past."""
    request = request_for(known, {"nondetect": job.method.nondetect}, job.limits)
    transform = job.method.transform
    if isinstance(transform, Arcsinh):
        transform = BoxCox(0.0, positive_shift(whole.data.substituted().values))
    fitted = OrdinaryKriging.fit_with(request, "none", transform)
    return cross_validate(job_of(whole, replace(fitted, capped=job.model.capped), job.limits), rough=True)


def _on_scale_of(job: Job, columns: Comparison) -> Comparison:
    """Give a rival's errors on the job's own scale, so that they can be compared."""
    forward = job.method.transform.forward
    return columns | {"error_transformed": forward(columns["median"]) - forward(columns["observed"])}


def _name(job: Job, options: ModelOptions) -> str:
    """Name a forecast. Space-time kriging goes by its kind of mean, as its rivals do."""
    if job.model.name != "spacetime":
        return job.model.name
    if "covariate" in options:
        return "external drift"
    return "ordinary" if options.get("trend", "none") == "none" else "universal"


def forecast(cube: Cube, analyte: str, options: ModelOptions) -> Forecast:
    """Forecast the last period by settled options, and by simpler rivals."""
    if "model" in options:
        raise OptionError(
            "A forecast fits its model without the last period, so it cannot take a saved `model`.", "model"
        )
    whole = _up_to_last(cube, analyte, options)
    last, label = whole.periods[0], whole.asked_labels[0]
    if whole.season and whole.season.first > whole.season.last and whole.starts[last] not in cube["time"].to_numpy():
        raise OptionError("A forecast must cut the cube where `season` begins. Ingest with `period='month'`.", "season")
    # Arrays and samples go together, and for every analyte: a forecast knows nothing of its covariate's future.
    past = known_before(cube, whole.starts[last])
    with muted():
        known = select_for(past, analyte, options | {"time": label}, in_time=True)
    if new := int(np.sum(whole.data.present[last] & ~whole.is_among(known.wells))):
        tell(f"{counted(new, 'well')} first sampled in {label}, and so not scored.")
    job, own = _predicted(past, known, whole, options)
    rivals, foreign = {_name(job, options): own}, MethodOptions.__annotations__.keys() - SpaceTimeKriging.takes
    plain = cast(ModelOptions, only(options, options.keys() - foreign - {"covariate"}))
    plain |= {"method": "spacetime", "transform": _option_for(job.method.transform)}
    with muted():
        for name, trend in (("ordinary", "none"), ("universal", "bilinear")):
            if name not in rivals:
                rivals[name] = _predicted(past, known, whole, plain | {"trend": trend})[1]
        rivals |= {"last value": _last_values(job, whole), "spatial map of that period": _own_map(job, known, whole)}
    if isinstance(job.method.transform, Arcsinh):
        rivals = {name: _on_scale_of(job, columns) for name, columns in rivals.items()}
    common = np.isfinite(own["estimate"])
    scores: list[RivalScores] = [
        {"method": name, **score({key: values[common] for key, values in columns.items()})}
        for name, columns in rivals.items()
    ]
    return Forecast(job, whole, own, scores)
