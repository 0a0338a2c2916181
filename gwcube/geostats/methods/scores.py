"""Comparing values with the predictions that were made without them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypedDict

import numpy as np

from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED, Observations
from gwcube.geostats.distributions import Distribution
from gwcube.geostats.layers import QUANTILES, UNCERTAINTY_LAYERS, LayerRules
from gwcube.geostats.methods.interpolator import Interpolator
from gwcube.geostats.prediction import HeldOut
from gwcube.kernels.arrays import Floats

Comparison = dict[str, Floats]  # columns, with a row per value in the order of `np.nonzero`


class Scores(TypedDict):
    """How well values were predicted. An error is prediction minus observation; None where nothing was scored."""

    n: int
    scored: int
    scored_share: float | None
    rmse: float | None
    mae: float | None
    mbe: float | None
    r2: float | None
    rmse_transformed: float | None
    coverage_90: float | None
    success_rate: float | None


def _in_band(
    distribution: Distribution, band: Mapping[str, Floats], limit: Floats, flags: np.ndarray, observed: Floats
) -> Floats:
    """Give 1 for a value in the 90% band and 0 outside it; for a censored value, the probability that it is inside."""
    first, last = QUANTILES["lower"], QUANTILES["upper"]
    rank = (1 - distribution.above(limit)).clip(1e-9, 1 - 1e-9)
    low = np.where(flags == BELOW_LIMIT, 0, rank)
    high = np.where(flags == ABOVE_LIMIT, 1, rank)
    overlap = (np.minimum(high, last) - np.maximum(low, first)).clip(0) / np.maximum(high - low, 1e-9)
    slack = 1e-9 * np.abs(observed)  # a band of no width holds its value, but for rounding
    inside = ((first <= rank) & (rank <= last)) | (
        (band["lower"] - slack <= observed) & (observed <= band["upper"] + slack)
    )
    return np.where(np.isnan(distribution.center), np.nan, np.where(flags == MEASURED, inside, overlap))


def compare(
    method: Interpolator, data: Observations, periods: list[int], held: Iterable[HeldOut], rules: LayerRules
) -> Comparison:
    """Put each value of some periods beside its prediction; NaN where it got none."""
    treated, observed = method.treated(data), method.observed(data)
    names = ["estimate", "variance"] if method.gives & UNCERTAINTY_LAYERS else ["estimate"]
    names += [name for name in QUANTILES if name in method.gives]
    banded = {"lower", "upper"} <= method.gives
    found = {name: np.full(observed.shape, np.nan) for name in (*names, "center", "in_band")}
    for period, well, distribution in held:
        domain = None if data.domain is None else data.domain[well]
        layers = rules.layers(distribution, names, domain) | {"center": distribution.center}
        if banded and distribution.spread is not None:
            at = (period, well)
            layers["in_band"] = _in_band(distribution, layers, treated.values[at], treated.censored[at], observed[at])
        for name in found.keys() & layers.keys():
            found[name][period, well] = layers[name]
    asked = data.in_periods(periods)
    columns = {"observed": observed[asked]} | {name: found[name][asked] for name in names}
    columns["error"] = columns["estimate"] - columns["observed"]
    columns["error_transformed"] = (found["center"] - method.on_own_scale(data))[asked]
    if banded:
        columns["in_band"] = found["in_band"][asked]
    if rules.brackets:
        # Where there is no estimate of the values, there is one of an indicator, which is 0 or 1.
        classes = rules.classes if "estimate" in method.gives else replace(rules, brackets=(0.5,)).classes
        success = classes(columns["estimate"]) == classes(columns["observed"])
        columns["success"] = np.where(np.isnan(columns["estimate"]), np.nan, success)
    return columns


def score(columns: Comparison) -> Scores:
    """Score the rows that got a prediction."""
    scored = np.isfinite(columns["estimate"])

    def mean(values: Floats | None) -> float | None:
        return None if values is None or not scored.any() else float(values[scored].mean())

    def root_mean_square(values: Floats) -> float | None:
        return float(np.sqrt(np.mean(values[scored] ** 2))) if scored.any() else None

    error = columns["error"]
    spread = columns["observed"][scored].var() if scored.any() else 0
    return {
        "n": scored.size,
        "scored": int(scored.sum()),
        "scored_share": float(scored.mean()) if scored.size else None,
        "rmse": root_mean_square(error),
        "mae": mean(np.abs(error)),
        "mbe": mean(error),
        "r2": float(1 - np.mean(error[scored] ** 2) / spread) if spread > 0 else None,
        "rmse_transformed": root_mean_square(columns["error_transformed"]),
        "coverage_90": mean(columns.get("in_band")),
        "success_rate": mean(columns.get("success")),
    }
