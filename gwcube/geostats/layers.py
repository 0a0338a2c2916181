"""Reading the layers of a map from a prediction."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwcube.errors import counted
from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.distributions import Distribution
from gwcube.geostats.prediction import Prediction, Predictor
from gwcube.kernels.arrays import Floats, Integers
from gwcube.notices import tell

Layers = dict[str, NDArray[Any]]  # each (periods, targets), or (1, targets) if all periods share it

QUANTILES = {"lower": 0.05, "median": 0.5, "upper": 0.95}
ESTIMATE_LAYERS = frozenset({"estimate", "class"})
UNCERTAINTY_LAYERS = frozenset({"variance", "exceedance", *QUANTILES})
RAISED_TO_ZERO, TREND_DROPPED, MEAN_CAPPED, HELD_AT_GROUND = 1, 2, 4, 8  # the bits of the layer `adjusted`
ADJUSTMENTS = {
    RAISED_TO_ZERO: "a negative estimate was raised to zero",
    TREND_DROPPED: "the wells were too few, or too nearly on a line, for the whole trend, so part of it was dropped",
    MEAN_CAPPED: "the back-transformed mean ran beyond twice the greatest value, and was held there or at the median",
    HELD_AT_GROUND: "the water table was held at the ground, as at a spring or a gaining stream",
}


@dataclass(frozen=True)
class LayerRules:
    """The rules by which layers are read from a distribution.

    Attributes:
        signed: whether values may be negative. If not, estimates and quantiles stop at zero.
        ceiling: the cap on a mean (or the median, if that is higher), because far from wells a mean rests on the
            assumed tail alone. With domains, it is an array by their numbers.
        threshold: the upper limit for the layer `exceedance`, as `lower_limit` is the lower one.
        brackets: the upper ends of the classes, each included in its class.
    """

    signed: bool = True
    ceiling: float | Floats | None = None
    threshold: float | None = None
    brackets: tuple[float, ...] = ()
    lower_limit: float | None = None

    def classes(self, values: Floats) -> Floats:
        """Give each value's class, counted from 0; NaN for no value."""
        return np.where(np.isnan(values), np.nan, np.searchsorted(self.brackets, values))

    def _floored(self, values: Floats) -> Floats:
        return values if self.signed else np.maximum(values, 0)

    def _breach(self, distribution: Distribution) -> Floats:
        """Give the probability of a value above the threshold or below the lower limit."""
        chances = [] if self.threshold is None else [distribution.above(self.threshold)]
        if self.lower_limit is not None:
            chances.append(1 - distribution.above(self.lower_limit - 1e-12 * abs(self.lower_limit)))
        return np.minimum(np.sum(chances, axis=0), 1)

    def layers(self, distribution: Distribution, names: Collection[str] = (), domain: Integers | None = None) -> Layers:
        """Read the estimate, `adjusted`, and the other named layers of values. `domain` has each place's domain."""
        estimate = distribution.mean
        adjusted = np.zeros(estimate.shape, np.uint8)
        ceiling = self.ceiling[domain] if isinstance(self.ceiling, np.ndarray) else self.ceiling
        if ceiling is not None and (estimate > ceiling).any():
            most = np.maximum(distribution.quantile(0.5), ceiling)
            adjusted[estimate > most] |= MEAN_CAPPED
            estimate = np.minimum(estimate, most)
        if not self.signed:
            adjusted[estimate < 0] |= RAISED_TO_ZERO
        layers: Layers = {"estimate": self._floored(estimate), "adjusted": adjusted}
        for name in QUANTILES.keys() & names:
            layers[name] = self._floored(distribution.quantile(QUANTILES[name]))
        if "variance" in names:
            layers["variance"] = distribution.variance
        if "exceedance" in names and (self.threshold, self.lower_limit) != (None, None):
            layers["exceedance"] = self._breach(distribution)
        if "class" in names:
            layers["class"] = self.classes(self._floored(distribution.quantile(0.5)))
        return layers


def mean_ceiling(data: Observations) -> float:
    """Give the value that is twice as far above the least value (or zero) as the greatest value is."""
    return float(2 * np.nanmax(data.values) - min(np.nanmin(data.values), 0))


def read_layers(
    predictor: Predictor, targets: Targets, prediction: Prediction, rules: LayerRules, names: Collection[str]
) -> Layers:
    """Read the named layers of a prediction, and `adjusted`. Maps, points and changes all come through here."""
    layers = rules.layers(prediction.distribution, names, targets.domain)
    if prediction.trend_dropped is not None and prediction.trend_dropped.any():
        layers["adjusted"][prediction.trend_dropped & np.isfinite(layers["estimate"])] |= TREND_DROPPED
    if targets.ceiling is not None:
        layers["adjusted"][np.isclose(prediction.distribution.quantile(0.5), targets.ceiling, 0, 1e-6)] |= (
            HELD_AT_GROUND
        )
    per_target: Layers = {"count": prediction.used, **prediction.extra_layers}
    if "coverage" in names:
        per_target["coverage"] = predictor.covers(targets, prediction)
    if "distance" in names:
        per_target["distance"] = predictor.distances(targets)
    return layers | {name: np.atleast_2d(values) for name, values in per_target.items()}


def count_adjustments(adjusted: NDArray[np.uint8]) -> Counter[str]:
    """Count the values that had each adjustment, and leave out adjustments that none had. 255 is no value."""
    marked = adjusted[(adjusted > 0) & (adjusted != 255)]
    return +Counter({what: int(np.count_nonzero(marked & bit)) for bit, what in ADJUSTMENTS.items()})


def count_far_means(estimate: Floats, median: Floats) -> int:
    """Count the means that are over twice their median."""
    return int(np.count_nonzero((estimate > 2 * median) & (median >= 0)))


def tell_of_far_means(analyte: str, count: int, total: int, what: str) -> None:
    """Say in how many of some cells or predictions the mean is over twice the median."""
    if count:
        tell(
            f"{analyte}: in {counted(count, what)} of {total:,}, the mean (`estimate`) is over twice the median: a "
            "small chance of a high value drives it. Quote the median for a place, and the mean only for totals."
        )
