"""Choosing a transform, a variogram and a trend.

Each step starts from the simplest model and moves on only for a clear gain, because with few wells the
best score is often luck. Likelihood proposes; leaving out each well in turn can veto.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.errors import InputError
from gwcube.geostats.data import Observations
from gwcube.geostats.fitting.least_squares import fit_least_squares
from gwcube.geostats.fitting.likelihood import Fit, FittingSample, Likelihood, bounded_sample
from gwcube.geostats.fitting.parameters import PURE_NUGGET, VariogramParameters, start_near
from gwcube.geostats.layers import mean_ceiling
from gwcube.geostats.transforms import BoxCox, Identity, Transform, positive_shift
from gwcube.geostats.trend import residuals
from gwcube.geostats.variograms.experimental import Experimental, experimental_variogram
from gwcube.geostats.variograms.shapes import Shape
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats, Integers

EXPONENTIAL, NUGGET = Shape(("exponential",)), Shape(())
RIVALS = (Shape(("spherical",)), Shape(("matern",), 1.5), Shape(("gaussian",)))
NESTED = Shape(("exponential", "spherical"))
POWERS = (0.5, 0.25, 0.0)

# The gains in log likelihood that count as clear.
GAIN_TRANSFORM, GAIN_FAMILY, GAIN_NESTED, GAIN_ANISOTROPY, GAIN_STRUCTURE = 2.0, 0.5, 3.0, 3.0, 2.5
CLEAR_SHARE = 0.03  # of the RMSE of values left out
_WELLS_FOR_TREND, _MANY_WELLS = 20, 50


@dataclass(frozen=True)
class GivenSettings:
    """The settings that the user has fixed. None leaves the choice open."""

    transform: Transform | None = None
    boxcox: bool = False  # an open transform must be one of the Box-Cox family
    shape: Shape | None = None
    anisotropic: bool | None = None
    trend: str | None = "none"
    least_squares: bool = False
    signed: bool = True


@dataclass
class ChosenModel:
    """A chosen model, with the reasons for the choice."""

    variogram: Variogram
    transform: Transform
    trend: str
    structured: bool = True  # False if wells close together are no more alike than any others
    reasons: list[str] = field(default_factory=list)
    fits: list[Fit] = field(default_factory=list)  # all that were tried with this transform and trend
    coverage: float | None = None  # the share of values left out that fall inside their 90% band
    given: bool = False  # the variogram is the user's
    transform_reasons: tuple[str, ...] = ()  # those of the reasons that explain the transform

    @property
    def capped(self) -> bool:
        """Whether a back-transformed mean rests on a fitted tail, and so must be kept near the data."""
        return not self.given and not self.transform.linear


class Errors(NamedTuple):
    """Squared errors of values left out, and their wells."""

    squared: Floats
    wells: Integers

    @property
    def root_mean(self) -> float:
        return float(np.sqrt(self.squared.mean())) if self.squared.size else np.nan

    def clearly_below(self, other: "Errors", standard_errors: float) -> bool:
        """Say whether these errors are smaller by `CLEAR_SHARE` of the other's, and by so many standard errors."""
        if self.squared.size != other.squared.size or self.squared.size < 8:
            return False
        _, well = np.unique(self.wells, return_inverse=True)
        gain = np.bincount(well, other.squared - self.squared)
        sure = gain.mean() > standard_errors * gain.std() / np.sqrt(gain.size)
        return bool(sure and self.root_mean < (1 - CLEAR_SHARE) * other.root_mean)


def _errors(likelihood: Likelihood, fit: Fit, in_units: bool) -> Errors:
    mean, variance, measured, wells = likelihood.held_out(fit.variogram, fit.imputed)
    if not in_units:
        return Errors((mean - fit.transform.forward(measured)) ** 2, wells)
    estimate = np.minimum(fit.transform.moments(mean, variance)[0], mean_ceiling(likelihood.sample.data))
    return Errors((estimate - measured) ** 2, wells)


def _choose_transform(
    sample: FittingSample, settings: GivenSettings, trend: str, reasons: list[str]
) -> tuple[Likelihood, Fit]:
    def attempt(transform: Transform, start: VariogramParameters | None = None) -> tuple[Likelihood, Fit]:
        likelihood = Likelihood(sample, transform, trend, settings.signed)
        return likelihood, likelihood.fit(EXPONENTIAL, start)

    if settings.transform is not None:
        return attempt(settings.transform)
    shift = positive_shift(sample.data.substituted().values)
    tried = [attempt(BoxCox(1.0, shift) if settings.boxcox else Identity())]
    for power in (0.75, *POWERS) if settings.boxcox else POWERS:
        tried.append(attempt(BoxCox(power, shift), tried[-1][1].parameters))
        if tried[-1][1].log_likelihood < tried[-2][1].log_likelihood - GAIN_TRANSFORM:
            break
    gains = np.array([fit.log_likelihood for _, fit in tried]) - tried[0][1].log_likelihood
    best = int(np.argmax(gains))
    if settings.boxcox:
        reasons.append(f"Transform {tried[best][1].transform}: the most likely of the powers 0, 0.25, 0.5, 0.75 and 1.")
        return tried[best]
    if gains[best] < GAIN_TRANSFORM:
        reasons.append("No transform: none makes the data clearly more likely.")
        return tried[0]
    errors = [_errors(*pair, in_units=True) for pair in tried[: best + 1]]
    likeliest = best
    while best > 0 and any(milder.clearly_below(errors[best], standard_errors=1.0) for milder in errors[:best]):
        best -= 1
    if best < likeliest:
        reasons.append(
            f"Transform {tried[best][1].transform}: {tried[likeliest][1].transform} is more likely, but predicts "
            "wells that are "
            f"left out worse (RMSE {errors[likeliest].root_mean:.3g} against {errors[best].root_mean:.3g})."
        )
    else:
        reasons.append(
            f"Transform {tried[best][1].transform}: the values are skewed (log likelihood {gains[best]:+.1f} "
            "over none)."
        )
    return tried[best]


def _choose_shape(
    likelihood: Likelihood, first: Fit, settings: GivenSettings, reasons: list[str]
) -> tuple[Fit, list[Fit]]:
    fits = [first]

    def attempt(shape: Shape, near: Fit) -> Fit:
        fits.append(likelihood.fit(shape, start_near(near.parameters, near.shape, shape), near.imputed))
        return fits[-1]

    best = first
    if settings.shape is not None and settings.shape != EXPONENTIAL:
        kappas = (0.5, 1.0, 1.5, 2.5) if "matern" in settings.shape.families else (1.5,)
        best = max(
            (attempt(replace(settings.shape, kappa=kappa), first) for kappa in kappas),
            key=lambda fit: fit.log_likelihood,
        )
    if settings.anisotropic is not False:
        anisotropic = attempt(replace(best.shape, anisotropic=True), best)
        gain = anisotropic.log_likelihood - best.log_likelihood
        if settings.anisotropic or gain > GAIN_ANISOTROPY:
            best = anisotropic
            reasons.append(
                f"Anisotropy: wells are alike over longer distances in one direction (log likelihood {gain:+.1f})."
            )
    if settings.shape is not None:
        return best, fits
    plain, baseline = best, _errors(likelihood, best, in_units=False)
    rivals = [attempt(replace(shape, anisotropic=plain.shape.anisotropic), plain) for shape in (*RIVALS, NESTED)]
    needed = [*[GAIN_FAMILY] * len(RIVALS), GAIN_NESTED]
    gains = np.array([fit.log_likelihood - plain.log_likelihood for fit in rivals]) - needed
    for index in np.argsort(gains)[::-1]:
        # A smooth model can fit best and map worst, so it must also predict.
        if (
            gains[index] > 0
            and _errors(likelihood, rivals[index], in_units=False).root_mean <= 1.005 * baseline.root_mean
        ):
            gain = rivals[index].log_likelihood - plain.log_likelihood
            reasons.append(
                f"Variogram {rivals[index].shape}: more likely than the exponential ({gain:+.1f}), and it "
                "predicts as well."
            )
            return rivals[index], fits
    reasons.append(f"Variogram {plain.shape}: no other family is both clearly more likely and as good at predicting.")
    return plain, fits


def transformed_residuals(data: Observations, transform: Transform, trend: str) -> Observations:
    """Transform and detrend the values for an experimental variogram. Non-detects count as half their limit."""
    plain = data.substituted()
    plain = replace(plain, values=transform.forward(plain.values))
    return replace(plain, values=residuals(trend, plain))


def experimental_for(shape: Shape, data: Observations) -> Experimental:
    """Give the experimental variogram to fit a shape to; a sparse network gets a longer cutoff."""
    directions = (0.0, 45.0, 90.0, 135.0) if shape.anisotropic else ()
    experimental = experimental_variogram(data, directions=directions)
    if experimental.pairs.size >= 5:
        return experimental
    return experimental_variogram(data, data.extent, directions=directions)


def _by_least_squares(likelihood: Likelihood, settings: GivenSettings, reasons: list[str]) -> Variogram:
    data = transformed_residuals(likelihood.sample.data, likelihood.transform, likelihood.trend)
    shapes = [
        replace(shape, anisotropic=bool(settings.anisotropic))
        for shape in ([settings.shape] if settings.shape else [EXPONENTIAL, *RIVALS, Shape(("linear",))])
    ]
    experimental = experimental_for(shapes[0], data)
    scored = []
    for shape in shapes:
        variogram = fit_least_squares(shape, experimental, data.extent)
        variogram = replace(variogram, nugget=max(variogram.nugget, 1e-6 * likelihood.variance))
        mean, _, measured, _ = likelihood.held_out(variogram)
        scored.append((np.sum((mean - likelihood.transform.forward(measured)) ** 2), str(shape), variogram))
    _, name, variogram = min(scored)
    reasons.append(
        f"Variogram {name}, by weighted least squares"
        + (": of five families it best predicts wells that are left out." if len(shapes) > 1 else ".")
    )
    return variogram


def estimation_allowance(data: Observations) -> float:
    """Give the factor on a fitted variogram's variances, since kriging takes the model as known.

    Without it, the 90% band of simulated fields holds 84% of true values at 30 wells and 87% at 60.
    """
    return 1 + 9 / max(int(data.present.any(axis=0).sum()), 6)


def _with_trend_if_better(likelihood: Likelihood, fit: Fit, signed: bool, reasons: list[str]) -> tuple[Likelihood, Fit]:
    sloping = Likelihood(likelihood.sample, likelihood.transform, "linear", signed)
    sloped = sloping.fit(EXPONENTIAL, fit.parameters, fit.imputed)
    with_trend = _errors(sloping, sloped, in_units=False)
    without = _errors(likelihood, fit, in_units=False)
    if not with_trend.clearly_below(without, standard_errors=1.5):
        return likelihood, fit
    reasons.append(
        f"A linear trend predicts wells that are left out better (RMSE {with_trend.root_mean:.3g} against "
        f"{without.root_mean:.3g})."
    )
    return sloping, sloped


def _band_coverage(likelihood: Likelihood, variogram: Variogram, fit: Fit) -> float | None:
    """Give the share of values left out that fall inside their 90% band; None if some are censored."""
    if likelihood.sample.data.censored.any():
        return None
    left_out = likelihood.held_out(variogram, fit.imputed)
    errors = likelihood.transform.forward(left_out.measured) - left_out.mean
    return float(np.mean(errors**2 <= special.ndtri(0.95) ** 2 * left_out.variance)) if errors.size else None


def _best_model(sample: FittingSample, settings: GivenSettings) -> ChosenModel:
    reasons: list[str] = []
    wells = sample.data.present.any(axis=0).sum()
    likelihood, first = _choose_transform(sample, settings, settings.trend or "none", reasons)
    transform_reasons = tuple(reasons)
    if settings.trend is None and wells >= _WELLS_FOR_TREND:
        likelihood, first = _with_trend_if_better(likelihood, first, settings.signed, reasons)
    if settings.least_squares:
        best = first
        fits = [first]
        variogram = _by_least_squares(likelihood, settings, reasons)
    else:
        best, fits = _choose_shape(likelihood, first, settings, reasons)
        variogram = best.variogram.scaled(estimation_allowance(sample.data))
    nugget = likelihood.fit(NUGGET, PURE_NUGGET, first.imputed)
    # The best of many models would gain by luck alone. With few wells, half the gain is enough.
    gain = max(first.log_likelihood, best.log_likelihood - GAIN_ANISOTROPY) - nugget.log_likelihood
    needed = GAIN_STRUCTURE if wells >= _MANY_WELLS else GAIN_STRUCTURE / 2
    return ChosenModel(
        variogram.rounded(),
        likelihood.transform,
        likelihood.trend,
        structured=likelihood.trend != "none" or gain > needed,
        reasons=reasons,
        fits=[*fits, nugget],
        coverage=_band_coverage(likelihood, variogram, best),
        transform_reasons=transform_reasons,
    )


def choose(data: Observations, settings: GivenSettings) -> ChosenModel:
    """Choose the best model that the settings allow, pooled over all periods."""
    sample, transform = bounded_sample(data), settings.transform or Identity()
    if not sample.pieces and (data.present & (data.censored == 0)).any() and data.censored.any():
        return choose(data.substituted(), settings)
    if data.present.sum(axis=1).max() < 2:
        raise InputError(
            "No period has two wells, so there is no variogram to fit. Give one as `variogram`, or use `method='idw'`."
        )
    values = transform.forward(data.substituted().values)
    varied = np.nanmax(values, axis=1, initial=-np.inf) > np.nanmin(values, axis=1, initial=np.inf)
    if not varied.any():
        flat = Variogram((Structure("exponential", 0.0, data.extent / 9),)).rounded()
        reason = "All wells of a period have the same value, so the map is flat and its variance is zero."
        return ChosenModel(flat, transform, settings.trend or "none", reasons=[reason])
    if not any(varied[piece.period] for piece in sample.pieces):
        return choose(data.take(np.flatnonzero(varied)).substituted(), settings)
    return _best_model(sample, settings)
