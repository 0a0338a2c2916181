"""A close look at an analyte's variogram: what the data show, and how every model fits them."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.analysis.by_group import ByGroup, whole_or_by_group
from gwcube.analysis.options import LagOptions, VariogramOptions
from gwcube.cube.layout import Cube
from gwcube.cube.store import CubeLike, as_cube
from gwcube.displays import Readable
from gwcube.errors import InputError, OptionError, setting
from gwcube.geostats.data import Observations
from gwcube.geostats.fitting.least_squares import fit_least_squares, weighted_error
from gwcube.geostats.fitting.likelihood import Likelihood, bounded_sample
from gwcube.geostats.fitting.selection import transformed_residuals
from gwcube.geostats.methods.summary import Variography
from gwcube.geostats.systems.in_time import SpaceTimeModel
from gwcube.geostats.variograms.conditioning import solvable
from gwcube.geostats.variograms.experimental import (
    Experimental,
    experimental_in_time,
    experimental_variogram,
    variogram_surface,
)
from gwcube.geostats.variograms.shapes import Shape
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.threads import one_blas_thread
from gwcube.modeling.automatic import Needs
from gwcube.modeling.job import Job
from gwcube.modeling.model import Model
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.preparation import job_for, select_for
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.modeling.settings import settled
from gwcube.notices import collect, muted, tell
from gwcube.options.groups import takes_options

_TABULATED = (
    *(Shape((family,)) for family in ("spherical", "exponential", "gaussian", "linear", "matern")),
    Shape(("exponential", "spherical")),
)
_COMPASS = (0.0, 45.0, 90.0, 135.0)


class VariogramSummary(Recipe, total=False):
    """The model's choices, with the rows of the study's tables. `directional` is there if directions were given."""

    robust: bool
    experimental: list[dict[str, float]]
    directional: list[dict[str, float]]
    models: list[dict[str, float | str]]


@dataclass(frozen=True, eq=False, repr=False)
class VariogramStudy(Readable):
    """The outcome of `variogram`. All of it is on the transformed scale, less any trend.

    Attributes:
        model: the one that `map` would use with these options.
        experimental: distance, semivariance and pairs per lag class, over all directions.
        directional: the same per direction.
        surface: the semivariance by separation north and east.
        models: every model that was fitted, with its weighted error, likelihood and held-out error.
        in_time: for a space-time model, the semivariance by time lag and distance class, beside the model's.
    """

    summary: VariogramSummary
    model: Model
    experimental: pd.DataFrame
    directional: pd.DataFrame
    surface: xr.Dataset
    models: pd.DataFrame
    in_time: xr.Dataset | None


def _misfit(variogram: Variogram, everywhere: Experimental) -> float:
    """Give a variogram's weighted error. An anisotropic one is averaged over the directions."""
    mean = np.mean([variogram.along(everywhere.distance, direction) for direction in range(0, 180, 15)], axis=0)
    return weighted_error(Variogram(()), everywhere._replace(semivariance=everywhere.semivariance - mean))


class _Candidate(NamedTuple):
    """A row of the table of models."""

    fit: str
    shape: str
    variogram: Variogram
    log_likelihood: float = np.nan


def _by_least_squares(everywhere: Experimental, directional: Experimental, extent: float) -> list[_Candidate]:
    if everywhere.pairs.size == 0 or everywhere.semivariance.max() == 0:
        return []
    targets = dict.fromkeys(_TABULATED, everywhere)
    if np.unique(directional.direction).size >= 3:
        targets[Shape(("exponential",), anisotropic=True)] = directional
    return [
        _Candidate("wls", str(shape), fit_least_squares(shape, target, extent).rounded())
        for shape, target in targets.items()
    ]


def _held_out_error(likelihood: Likelihood | None, variogram: Variogram) -> float:
    if likelihood is None or variogram.sill == 0:
        return np.nan
    with muted():
        with_nugget = replace(variogram, nugget=max(variogram.nugget, 1e-9 * likelihood.variance))
        left_out = likelihood.held_out(solvable(with_nugget, likelihood.sample.data, None))
    errors = left_out.mean - likelihood.transform.forward(left_out.measured)
    return float(np.sqrt(np.mean(errors**2))) if errors.size else np.nan


def _model_table(job: Job, used: Variography, everywhere: Experimental, directional: Experimental) -> pd.DataFrame:
    method = job.method
    candidates = [] if used.in_time else [_Candidate("used", "", used.variogram)]
    candidates += [
        _Candidate("reml", str(fit.shape), fit.variogram.rounded(), fit.log_likelihood) for fit in job.trials
    ]
    candidates += _by_least_squares(everywhere, directional, job.data.extent)
    sample = bounded_sample(method.treated(job.data))
    likelihood = Likelihood(sample, method.transform, used.trend, method.signed) if sample.pieces else None
    return pd.DataFrame(
        {
            "fit": fit,
            "shape": shape,
            "variogram": str(variogram),
            "practical_range": variogram.practical_range,
            "weighted_error": _misfit(variogram, everywhere) if everywhere.pairs.size else np.nan,
            "log_likelihood": log_likelihood,
            "held_out_rmse": _held_out_error(likelihood, variogram),
        }
        for fit, shape, variogram, log_likelihood in candidates
    )


def _in_time(model: SpaceTimeModel, data: Observations, cutoff: float | None) -> xr.Dataset:
    values = model.transform.forward(data.treated(model.nondetect).substituted().values)
    if model.trend != "none" or data.covariate is not None:
        rows = model.laid_out(data).rows
        fitted = rows.terms @ np.linalg.lstsq(rows.terms, values[rows.period, rows.well])[0]
        values[rows.period, rows.well] -= fitted
    found = experimental_in_time(replace(data, values=values), cutoff)
    lag = np.arange(len(found.pairs), dtype=float)[:, None] + 0 * found.distance
    apart = np.where(np.arange(found.distance.shape[1]) == 0, 0, np.maximum(found.distance, 1e-9))
    arrays = found._asdict() | {"model": model.semivariance(apart, lag)}
    return xr.Dataset(
        {name: (("time_lag", "distance_class"), array) for name, array in arrays.items()},
        {"time_lag": np.arange(len(lag))},
    )


def _in_largest_domain(job: Job) -> Job:
    """Keep the domain that has the most wells, since each has a variogram of its own."""
    if job.model.domains is None:
        return job
    number, selection = next(iter(job.method.by_domain)), job.selection
    tell(
        f"{selection.analyte}: the variogram shown is that of {job.model.domains.names[number]}, which has most wells."
    )
    return replace(job, selection=selection.with_values(job.data.present & (job.data.domain == number)))


def _study(job: Job, options: LagOptions, notices: list[str]) -> VariogramStudy:
    method, used = job.method, job.method.variography()
    if used is None:
        raise OptionError(
            f"{setting('method', job.model.name)} has no variogram. Leave it out, with its options.", "method"
        )
    cutoff, lags, robust = options.get("cutoff"), options["lags"], options["robust"]
    directions = tuple(options.get("directions") or _COMPASS)
    residuals = transformed_residuals(method.treated(job.data), method.transform, used.trend)
    everywhere = experimental_variogram(residuals, cutoff, lags, robust=robust)
    directional = experimental_variogram(residuals, cutoff, lags, directions, options.get("tolerance"), robust)
    centers, semivariance, pairs = variogram_surface(residuals, cutoff, robust=robust)
    surface = xr.Dataset(
        {"semivariance": (("north", "east"), semivariance), "pairs": (("north", "east"), pairs)},
        {"north": centers, "east": centers},
    )
    with one_blas_thread():
        models = _model_table(job, used, everywhere, directional)
    by_lag = pd.DataFrame(everywhere._asdict()).drop(columns="direction")
    by_direction = pd.DataFrame(directional._asdict())
    summary: VariogramSummary = {
        **recipe_for(job),
        "robust": robust,
        "experimental": by_lag.to_dict("records"),
        "models": models.to_dict("records"),
        "notices": notices,
    }
    if options.get("directions"):
        summary["directional"] = by_direction.to_dict("records")
    in_time = _in_time(used.in_time, job.data, cutoff) if used.in_time else None
    return VariogramStudy(summary, job.model, by_lag, by_direction, surface, models, in_time)


def _variogram(cube: Cube, analyte: str, options: VariogramOptions) -> VariogramStudy:
    given = settled(options)
    with collect() as notices:
        selection = select_for(cube, analyte, given)
        asked = selection.data.in_periods(selection.periods)
        if not asked.any():
            raise InputError(f"There are no samples of {selection.analyte} in {setting('time', selection.time)}.")
        job = job_for(cube, selection.with_values(asked), given, Needs(one_variogram=True))
        return _study(_in_largest_domain(job), options, notices)


@takes_options(tolerates=ModelOptions)
def variogram(
    cube: CubeLike, analyte: str, **options: Unpack[VariogramOptions]
) -> VariogramStudy | ByGroup[VariogramStudy]:
    """Work out experimental variograms, pooled over the periods, and fit models to them.

    Unlike in a map, `time` also limits what the model is fitted to.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.

    Returns:
        A `VariogramStudy`, with the experimental variograms and the models. With `by`, it is a `ByGroup` that holds
        one for each group.

    Example:
        >>> import gwcube as gw
        >>> study = gw.variogram(gw.synthetic_cube(), "nitrate", time=2023)
        >>> list(study.experimental)
        ['distance', 'semivariance', 'pairs']
    """
    return whole_or_by_group(_variogram, as_cube(cube), analyte, options)
