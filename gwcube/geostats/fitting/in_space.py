"""From the user's options to a kriging model of single periods."""

import re
from dataclasses import replace
from typing import TypeVar

import numpy as np

from gwcube.errors import InputError, OptionError, counted, suggestion
from gwcube.geostats.data import BELOW_LIMIT, Observations
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.fitting.selection import ChosenModel, GivenSettings, choose
from gwcube.geostats.options import CommonOptions, KrigingOptions
from gwcube.geostats.systems.in_space import KrigingModel
from gwcube.geostats.systems.size import ALL_WELLS, NEIGHBORS
from gwcube.geostats.transforms import Arcsinh, BoxCox, Identity, Transform, normal_score, positive_shift
from gwcube.geostats.variograms.conditioning import solvable
from gwcube.geostats.variograms.shapes import Shape
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.notices import tell, warn

AnyKriging = TypeVar("AnyKriging", bound=KrigingModel)


def read_variogram(given: str | Variogram | None) -> Variogram | Shape | None:
    """Read a whole model, or only the families to fit."""
    if given is None or isinstance(given, Variogram):
        return given
    if not isinstance(given, str):
        raise InputError(f"A variogram must be its text or a Variogram, but is a {type(given).__name__}.")
    if given == "auto":
        return None
    return Variogram.parse(given) if "(" in given else Shape.parse(given)


def read_transform(text: str | None, data: Observations, signed: bool) -> Transform | None:
    """Give the transform that an option names; None if it is still open."""
    if text is None or text == "boxcox":
        return None
    if text == "none":
        return Identity()
    if text == "normal-score":
        return normal_score(data, signed)
    if knee := re.fullmatch(r"log above (\d*\.?\d+(?:e[-+]?\d+)?)", text):  # as a summary names the default's scale
        return Arcsinh(float(knee[1]) or 1.0)
    power = re.fullmatch(r"boxcox\((?:\w+=)?(0?\.\d+|[01](?:\.0*)?)\)", text.replace(" ", ""))
    if text != "log" and not power:
        known = ("auto", "none", "log", "boxcox", "boxcox(POWER from 0 to 1)", "normal-score")
        raise OptionError(f"`transform` '{text}' is not known. {suggestion(text, known)}", "transform")
    return BoxCox(float(power[1]) if power else 0.0, positive_shift(data.substituted().values))


def neighbor_count(options: CommonOptions, usual: int | None) -> int | None:
    """Give how many wells a target uses (None for all): as asked, or else all within a radius, or else `usual`."""
    asked = options.get("neighbors")
    if asked is None:
        return None if "radius" in options else usual
    return None if asked == "all" else int(asked)


def warn_of_band(analyte: str, coverage: float | None, wells: int) -> None:
    """Warn if the 90% band holds a share of values that is off by more than chance."""
    if coverage is not None and abs(coverage - 0.9) > max(0.055, 2 * np.sqrt(0.09 / wells)):
        side = "narrow" if coverage < 0.9 else "wide"
        warn(
            f"{analyte}: the 90% band holds {coverage:.0%} of values that are left out, so it is too {side}.",
            gist="The 90% band is too wide or too narrow",
        )


def advise(choice: ChosenModel, request: Request) -> None:
    """Warn where a fitted model deserves less trust."""
    analyte, unit, extent = request.analyte, request.length_unit, request.data.extent
    wells = int(request.data.present.any(axis=0).sum())
    reach = choice.variogram.practical_range
    if choice.given:
        return
    if choice.variogram.sill == 0:
        tell(f"{analyte}: {choice.reasons[0]}")
        return
    if wells < 20:
        tell(
            f"{analyte}: {counted(wells, 'well')} say little about a variogram. "
            "It rests on general assumptions, and so does the variance."
        )
    if extent < reach < np.inf:
        tell(
            f"{analyte}: the variogram's practical range, {reach:,.0f} {unit}, lies beyond the wells, which span "
            f"{extent:,.0f} {unit}. Range and sill are then poorly known, and there may be a trend: "
            "try `method='universal'`."
        )
    warn_of_band(analyte, choice.coverage, wells)


def _given_choice(
    variogram: Variogram, transform: Transform | None, trend: str | None, options: KrigingOptions
) -> ChosenModel:
    if options.get("transform") == "boxcox" or "fit" in options or "anisotropy" in options:
        raise OptionError(
            "A given variogram is not fitted, and holds for one transform only. "
            "Leave out `fit` and `anisotropy`, and give a Box-Cox power, like boxcox(0.25).",
            "variogram",
        )
    ending = ", so it is taken to be that of the untransformed values." if transform is None else "."
    reason = f"The variogram is the one given{ending}"
    return ChosenModel(
        variogram, transform or Identity(), trend or "none", reasons=[reason], given=True, transform_reasons=(reason,)
    )


def fit_kriging(
    start: AnyKriging, request: Request, trend: str | None, transform: Transform | None = None
) -> tuple[AnyKriging, ChosenModel]:
    """Give `start` the user's model, or the best one that their options allow. A `trend` of None is chosen too."""
    options = request.options
    nondetect = options.get("nondetect") or "model"
    data = request.data.treated(nondetect)
    data = data.at_lowest_limit(np.array([[(data.censored[data.present] == BELOW_LIMIT).all()]]))
    transform = transform or read_transform(options.get("transform"), data, request.signed)
    given = read_variogram(options.get("variogram"))
    if isinstance(given, Variogram):
        choice = _given_choice(given, transform, trend, options)
    else:
        if not data.from_zero and "transform" not in options:
            transform = transform or Identity()  # the logarithm of an elevation would depend on the datum
        settings = GivenSettings(
            transform=transform,
            boxcox=options.get("transform") == "boxcox",
            shape=given,
            anisotropic={"none": False, "fit": True}.get(options.get("anisotropy") or ""),
            trend=trend,
            least_squares=options.get("fit") == "wls",
            signed=request.signed,
        )
        choice = choose(data, settings)
    if isinstance(choice.transform, BoxCox) and choice.transform.shift:
        count = int(np.sum(data.substituted().values <= 0))
        tell(
            f"{request.analyte}: {counted(count, 'value')} at or below zero, so {choice.transform.shift:g} is "
            "added before the transform and taken off after it."
        )
    variogram = solvable(choice.variogram, data, start.neighbors)
    fitted = replace(
        start,
        variogram=variogram,
        transform=choice.transform,
        trend=choice.trend,
        nondetect=nondetect,
        signed=request.signed,
    )
    return fitted, choice


def neighborhood(request: Request) -> tuple[int | None, float | None]:
    """Choose the neighbors and the radius for kriging single periods."""
    many = request.data.present.sum(axis=1).max() > ALL_WELLS
    return neighbor_count(request.options, NEIGHBORS if many else None), request.options.get("radius")
