"""Fitting a space-time model by restricted maximum likelihood.

As in space, the likelihood is a sum over pieces of bounded size. *Deep* pieces, a few neighboring wells over
many periods, show how wells change. *Wide* ones, many wells in a few periods, show the spatial structure.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from gwcube.geostats.censoring import propagate, restricted_precision
from gwcube.geostats.data import Observations, spatial_blocks
from gwcube.geostats.fitting.descent import Tolerance, descend
from gwcube.geostats.systems.in_time import Conditioned, Rows, SpaceTimeModel
from gwcube.geostats.systems.well_scales import wells_differ
from gwcube.geostats.trend import independent_terms
from gwcube.geostats.variograms.conditioning import LEAST, least_eigenvalue
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell

_PIECE, _DEEP_PIECES, _DEPTH = 260, 10, 24  # values in a piece; deep pieces; and the most periods in one
_WIDE_WELLS, _WIDE_PERIODS = 160, 4
_VALUES_PER_WELL = 4  # a well's values are far from independent, and count as at most so many pieces of evidence
_STEP = 1e-6  # of finite differences
_TOLERANCE = Tolerance(gain=0.03, slope=0.05)
_ROUNDS = 3  # of finding imputed values and fitting in turn

AnyModel = TypeVar("AnyModel", bound=SpaceTimeModel)


class _BoundedPrior(NamedTuple):
    """A parameter's likeliest value, and the width and limits of its logarithm, which is what is fitted."""

    likeliest: float
    width: float
    limits: tuple[float, float]


class _TimeParameters(NamedTuple):
    """The fitted parameters of a space-time model, in the order of `_priors`.

    Attributes:
        shock: the nugget of Ct times k, which makes it a share of the lasting variance.
        drift: the partial sill of Ct times k.
        reach: the range in time, over the span of the data.
        common: 1 / k over the spatial sill: how much all wells move together.
        noise: the noise variance over the spatial sill.
        nugget: a factor on the spatial nugget.
        sills: a factor on each spatial structure's sill.
        ranges: a factor on each spatial structure's range.
    """

    shock: float
    drift: float
    reach: float
    common: float
    noise: float
    nugget: float
    sills: Floats
    ranges: Floats

    @classmethod
    def from_logarithms(cls, logarithms: Floats) -> "_TimeParameters":
        shock, drift, reach, common, noise, nugget, *factors = np.exp(logarithms)
        sills, ranges = np.reshape(factors, (2, -1))
        return cls(shock, drift, reach, common, noise, nugget, sills, ranges)


def _priors(structures: int, span: int) -> list[_BoundedPrior]:
    """Give priors that keep the spatial part near the model of single periods, which has seen more wells."""
    named = {
        "shock": _BoundedPrior(0.01, 3.0, (-12, 6)),
        "drift": _BoundedPrior(0.3, 2.0, (-9, 6)),
        "reach": _BoundedPrior(0.5, 1.0, (np.log(0.3 / span), np.log(10))),
        "common": _BoundedPrior(0.1, 2.5, (-9, 6)),
        "noise": _BoundedPrior(0.02, 3.0, (-12, 1)),
        "nugget": _BoundedPrior(0.8, 0.3, (-6, 4)),
    }
    factor = _BoundedPrior(1.0, 0.12, (-2, 2))
    return [*named.values(), *[factor] * (2 * structures)]


def _pieces(whole: Conditioned) -> list[Rows]:
    rows, data = whole.rows, whole.data
    sampled, sizes = np.unique(rows.period, return_counts=True)
    per_well = min(rows.well.size / data.x.size, _DEPTH)
    blocks = spatial_blocks(data.x, data.y, max(2, int(_PIECE / per_well)))
    chosen = np.unique(np.linspace(0, len(blocks) - 1, _DEEP_PIECES).round().astype(int))
    # Long records are cut to runs, which are staggered so that together they span all periods.
    starts = np.linspace(0, max(sampled.size - _DEPTH, 0), chosen.size).astype(int)
    masks = [
        np.isin(rows.well, blocks[index]) & np.isin(rows.period, sampled[start : start + _DEPTH])
        for index, start in zip(chosen, starts, strict=True)
    ]
    if len(blocks) > 1:
        thin = np.random.default_rng(0).permutation(data.x.size)[:_WIDE_WELLS]
        fullest = [
            run[np.argmax(sizes[run])]
            for run in np.array_split(np.arange(sampled.size), min(_WIDE_PERIODS, sampled.size))
        ]
        masks += [np.isin(rows.well, thin) & np.isin(rows.period, sampled[fullest[start::2]]) for start in (0, 1)]
    pieces = [rows.take(mask) for mask in masks]
    return [
        piece._replace(terms=piece.terms[:, independent_terms(piece.terms.T)])
        for piece in pieces
        if np.sum(~piece.values.censored) > 1
    ]


def _piece_deviance(rows: Rows, matrix: Floats, noise: float) -> tuple[float, Floats]:
    """Give minus twice the log likelihood of some values, and its derivative by each of their covariances."""
    matrix[np.diag_indices_from(matrix)] += rows.values.noise + noise + 1e-8 * matrix[0, 0]
    precision, log_determinant = restricted_precision(matrix, rows.terms)
    centered = rows.values.value - np.median(rows.values.value)
    weighted = precision @ centered
    precision -= np.outer(weighted, weighted)
    return log_determinant + float(weighted @ centered), precision


def _deviance(
    whole: Conditioned, pieces: list[Rows], build: Callable[[Floats], SpaceTimeModel], parameters: Floats
) -> tuple[float, Floats]:
    """Give minus twice the log likelihood, and its gradient.

    The sensitivity to each covariance is summed by pair of wells and by pair of periods, so that the
    derivatives of Cs and Ct can be taken by differences on those small matrices.
    """
    periods = len(whole.in_time)
    models = [build(parameters), *(build(parameters + _STEP * step) for step in np.eye(parameters.size))]
    scales, offsets = zip(*(model.scale_and_offset(model.in_time(periods)) for model in models), strict=True)
    by_variogram = {model.variogram: model for model in models}
    deviance, changes = 0.0, np.zeros(len(models))
    for rows in pieces:
        wells, well = np.unique(rows.well, return_inverse=True)
        places = whole.data.places.take(wells)
        in_space = {variogram: model.in_space(places) for variogram, model in by_variogram.items()}
        spatial = in_space[models[0].variogram][well][:, well]
        scale, offset = scales[0][rows.period][:, rows.period], offsets[0][rows.period][:, rows.period]
        own, sensitivity = _piece_deviance(rows, spatial * scale + offset, models[0].noise)
        deviance += own
        of_well, of_period = np.eye(wells.size)[well], np.eye(periods)[rows.period]
        to_space = of_well.T @ (sensitivity * scale) @ of_well
        to_scale = of_period.T @ (sensitivity * spatial) @ of_period
        to_offset = of_period.T @ sensitivity @ of_period
        changes += np.trace(sensitivity) * np.array([model.noise for model in models])
        changes += [
            np.sum(to_space * in_space[model.variogram]) + np.sum(to_scale * its_scale + to_offset * its_offset)
            for model, its_scale, its_offset in zip(models, scales, offsets, strict=True)
        ]
    return deviance, (changes[1:] - changes[0]) / _STEP


@dataclass(frozen=True)
class Given:
    """The parts of a space-time model that the user has fixed."""

    variogram: bool = False
    time_variogram: Variogram | None = None
    time_family: str = "exponential"
    k: float | None = None
    noise: bool = False


def _model(start: AnyModel, given: Given, span: int, logarithms: Floats) -> AnyModel:
    """Build the model with some parameters, for data that span so many periods. What is given stays."""
    spatial, fitted = start.variogram, _TimeParameters.from_logarithms(logarithms)
    k = 1 / (fitted.common * spatial.sill)
    if given.k is not None:
        k = given.k
    elif start.separable and given.time_variogram is None:
        k = 1.0  # it would only scale Ct
    structures = [
        Structure(given.time_family, fitted.drift, fitted.reach * span, 1.5 if given.time_family == "matern" else 0.5)
    ]
    if start.separable:  # with no Cs of its own, it needs a part of Ct that never fades to carry the lasting offsets
        structures.append(Structure("spherical", 1.0, 1e9))
    unit = 1 / k if k else fitted.common * spatial.sill
    in_time = given.time_variogram or Variogram(tuple(structures), fitted.shock).scaled(unit)
    if not given.variogram:
        parts = tuple(
            replace(part, psill=part.psill * on_sill, range=part.range * on_range)
            for part, on_sill, on_range in zip(spatial.structures, fitted.sills, fitted.ranges, strict=True)
        )
        of_one_period = Variogram(parts, max(spatial.nugget, 0.01 * spatial.sill) * fitted.nugget)
        spatial = of_one_period.scaled(1 / ((not start.separable) + k * in_time.sill))
    noise = start.noise if given.noise or given.time_variogram else fitted.noise * start.variogram.sill
    return replace(start, variogram=spatial, time_variogram=in_time, k=float(k), noise=float(noise))


def _of_levels_alone(start: AnyModel, data: Observations, given: Given, span: int) -> AnyModel:
    """Give the model for data in which the wells of each period agree."""
    level = np.nanmax(start.transform.forward(data.substituted().values), axis=1, initial=-np.inf)
    in_time = Variogram((Structure("exponential", float(np.var(level[np.isfinite(level)])), span / 3),))
    return replace(start, time_variogram=given.time_variogram or in_time.rounded(), k=given.k or 0.0, separable=False)


def _with_imputed_values(whole: Conditioned, model: SpaceTimeModel, pieces: list[Rows]) -> list[Rows]:
    under = replace(whole, model=model, in_time=model.in_time(len(whole.in_time)))
    found = (
        propagate(under.matrix(piece) - np.diag(piece.values.noise), piece.terms, piece.values, 1e-2)[0]
        for piece in pieces
    )
    return [piece._replace(values=values) for piece, values in zip(pieces, found, strict=True)]


def fit_in_time(start: AnyModel, data: Observations, given: Given) -> AnyModel:
    """Fit what is not given. `start.variogram` is the model of single periods, unless it is given."""
    span = max(int(np.ptp(data.sampled_periods)), 2)
    if start.variogram.sill == 0:
        return _of_levels_alone(start, data, given, span)
    priors = _priors(len(start.variogram.structures), span)
    build = partial(_model, start, given, span)
    center = np.log([prior.likeliest for prior in priors])
    width = np.array([prior.width for prior in priors])
    whole = build(center).laid_out(data)
    pieces, best = _pieces(whole), center
    values = sum(piece.well.size for piece in pieces)
    weight = min(1.0, _VALUES_PER_WELL * data.x.size / max(values, 1))

    def objective(trial: Floats) -> tuple[float, Floats]:
        deviance, gradient = _deviance(whole, pieces, build, trial)
        offsets = (trial - center) / width
        return weight * deviance + offsets @ offsets, weight * gradient + 2 * offsets / width

    for _ in range(_ROUNDS if any(piece.values.censored.any() for piece in pieces) else 1):
        model = build(best)
        pieces = _with_imputed_values(whole, replace(model, noise=model.noise + 1e-8 * start.variogram.sill), pieces)
        best = descend(
            objective, best, [prior.limits for prior in priors], objective(best)[0], weight * values, _TOLERANCE
        )
    model = build(best)
    k = given.k if given.k is not None else float(f"{model.k:.5g}")
    model = replace(
        model,
        noise=float(f"{model.noise:.5g}"),
        variogram=start.variogram if given.variogram else model.variogram.rounded(),
        time_variogram=given.time_variogram or model.time_variogram.rounded(),
        k=k,
    )
    return replace(model, adaptive=given.time_variogram is None and k > 0 and wells_differ(model.laid_out(data)))


def solvable_in_time(model: AnyModel, data: Observations) -> AnyModel:
    """Add the little noise that a model may need, since only the product term keeps its matrix regular."""
    structured = model.variogram.sill - model.variogram.nugget
    coincident = len(np.unique(data.places.points, axis=0)) < data.x.size
    in_space = model.variogram.nugget  # the least eigenvalue of Cs, or near enough
    if not coincident and structured > 0 and in_space <= 1e-5 * structured:
        in_space = least_eigenvalue(model.variogram, data, model.neighbors) * structured
    scale, offset = model.scale_and_offset(np.array(model.time_variogram.sill))
    total = float(model.variogram.sill * scale + offset)
    if model.noise + model.k * in_space * np.linalg.eigvalsh(model.in_time(len(data.values)))[0] >= LEAST * total:
        return model
    noise = float(f"{1e-6 * total:.2g}")
    if model.variogram.sill > 0:
        tell(
            "With so small a k or nugget, the space-time system is singular. "
            f"A noise variance of {noise:g} was added to each value."
        )
    return replace(model, noise=noise)
