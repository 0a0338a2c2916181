"""Transforms that make skewed data fit for kriging, and the way back to the data's units.

Kriging gives a normal distribution on the transformed scale. Its quantiles pass through `inverse`
unchanged, but its mean and variance do not: `moments` integrates them.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy import special

from gwcube.geostats.data import BELOW_LIMIT, Observations
from gwcube.kernels.arrays import Floats

# Even steps suit the kinks of a clipped or tabulated curve better than Gauss-Hermite nodes do.
_NODES = np.linspace(-6, 6, 49)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def _integrate(transform: "Transform", mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    deviation, center = np.sqrt(variance), transform.inverse(mean)
    first, second = np.zeros_like(center), np.zeros_like(center)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        offset = transform.inverse(mean + node * deviation) - center
        first += weight * offset
        second += weight * offset**2
    return center + first, np.maximum(second - first**2, 0)


@dataclass(frozen=True)
class Identity:
    """No transform."""

    kind: Literal["none"] = "none"
    linear: ClassVar[bool] = True  # whether the mean comes back without the variance

    def __str__(self) -> str:
        return "none"

    def forward(self, values: Floats) -> Floats:
        return values

    def inverse(self, values: Floats) -> Floats:
        return values

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        return mean, variance


@dataclass(frozen=True)
class BoxCox:
    """The Box-Cox transform ((z + shift)^power - 1) / power, which for power 0 is ln(z + shift).

    A negative power is not offered: its back-transformed mean is infinite.

    >>> estimate, variance = BoxCox(0).moments(np.array(1.0), np.array(0.5))
    >>> bool(np.isclose(estimate, np.exp(1 + 0.5 / 2)))
    True
    """

    power: float
    shift: float = 0.0
    kind: Literal["boxcox"] = "boxcox"
    linear: ClassVar[bool] = False

    def __str__(self) -> str:
        name = f"boxcox({self.power:g})" if self.power else "log"
        return f"{name} of the value plus {self.shift:g}" if self.shift else name

    def forward(self, values: Floats) -> Floats:
        """Transform values. Those below the transform's domain go to its lower end."""
        return special.boxcox(np.maximum(values + self.shift, 0), self.power)

    def inverse(self, values: Floats) -> Floats:
        if self.power == 0:
            return np.exp(np.minimum(values, 300)) - self.shift
        return np.maximum(1 + self.power * values, 0) ** (1 / self.power) - self.shift

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Back-transform a mean y and variance s2.

        For the logarithm, give exp(y + s2/2) and (exp(s2) - 1) exp(2y + s2).
        """
        if self.power:
            return _integrate(self, mean, variance)
        estimate = np.exp(np.minimum(mean + variance / 2, 200))
        return estimate - self.shift, np.expm1(np.minimum(variance, 200)) * estimate**2

    def log_slope(self, values: Floats) -> Floats:
        """Give the logarithm of the derivative of `forward`, which makes likelihoods comparable."""
        return (self.power - 1) * np.log(values + self.shift)


@dataclass(frozen=True)
class Arcsinh:
    """The transform asinh(z / knee): logarithmic above the knee and linear through zero, so it takes any value.

    >>> round(float(np.diff(Arcsinh(1.0).forward(np.array([100.0, 1000.0])))[0] / np.log(10)), 4)
    1.0
    """

    knee: float
    kind: Literal["arcsinh"] = "arcsinh"
    linear: ClassVar[bool] = False

    def __str__(self) -> str:
        return f"log above {float(f'{self.knee:.3g}'):g}"

    def forward(self, values: Floats) -> Floats:
        return np.arcsinh(values / self.knee)

    def inverse(self, values: Floats) -> Floats:
        return self.knee * np.sinh(values)

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        return _integrate(self, mean, variance)


@dataclass(frozen=True)
class NormalScore:
    """A rising broken line from values to scores, level beyond its ends."""

    values: tuple[float, ...]
    scores: tuple[float, ...]
    kind: Literal["normal-score"] = "normal-score"
    linear: ClassVar[bool] = False

    def __str__(self) -> str:
        return "normal-score"

    def forward(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.scores)

    def inverse(self, values: Floats) -> Floats:
        return np.interp(values, self.scores, self.values)

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        return _integrate(self, mean, variance)


@dataclass(frozen=True)
class Indicator:
    """The indicator: 1 above a threshold and 0 at or below it. Its kriged mean is a probability, with no way back."""

    threshold: float
    kind: Literal["indicator"] = "indicator"
    linear: ClassVar[bool] = True

    def __str__(self) -> str:
        return f"indicator of values above {self.threshold:g}"

    def forward(self, values: Floats) -> Floats:
        return np.where(np.isnan(values), np.nan, values > self.threshold)

    def inverse(self, values: Floats) -> Floats:
        """Clip a kriged indicator to a probability."""
        return np.clip(values, 0, 1)

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Give the probability, and its kriging variance."""
        return self.inverse(mean), variance


Transform = Identity | BoxCox | Arcsinh | NormalScore | Indicator
_LOW_SHARE, _NEGATIVE_SHARE = 0.05, 0.02
_KNOTS, _PLAIN_SHARE = 15, 0.2  # of the table of ranks; a share of the plain value keeps steps out of it


def natural_scale(data: Observations, exact: bool = False) -> Identity | Arcsinh:
    """Give the scale on which differences are alike at all levels: ratios for concentrations, and else differences.

    Ratios stop counting among the lowest values, or within the noise that negative values show. That knee has three
    digits, unless it must be `exact` so that it moves smoothly with the values.
    """
    values = data.substituted().values[data.present]
    positive, negative = values[values > 0], values[values < 0]
    if not data.from_zero or positive.size == 0:
        return Identity()
    knee = np.quantile(positive, _LOW_SHARE)
    if exact:
        share = min(negative.size / values.size / _NEGATIVE_SHARE, 1)
        return Arcsinh(float(max(knee, 2 * share * np.sqrt(np.sum(negative**2) / max(negative.size, 1)))))
    if negative.size > _NEGATIVE_SHARE * values.size:
        knee = max(knee, 2 * np.sqrt(np.mean(negative**2)))
    return Arcsinh(float(f"{knee:.3g}"))


def difference_variance(
    transform: Transform,
    mean_a: Floats,
    variance_a: Floats,
    mean_b: Floats,
    variance_b: Floats,
    covariance: Floats,
) -> Floats:
    """Give the variance of b - a in the data's units, where both are jointly normal on the transformed scale."""
    if isinstance(transform, Identity):
        return np.maximum(variance_a + variance_b - 2 * covariance, 0)
    deviation = np.sqrt(variance_a)
    shared = covariance / np.where(deviation > 0, deviation, np.inf)
    own = np.maximum(variance_b - shared**2, 0)
    first, second = np.zeros_like(mean_a), np.zeros_like(mean_a)
    for node, weight in zip(_NODES[::2], _WEIGHTS[::2] / _WEIGHTS[::2].sum(), strict=True):
        given_a, spread = transform.moments(mean_b + shared * node, own)
        difference = given_a - transform.inverse(mean_a + deviation * node)
        first += weight * difference
        second += weight * (difference**2 + spread)
    return np.maximum(second - first**2, 0)


def positive_shift(values: Floats) -> float:
    """Give the shift that puts all values above zero; 0 if they are.

    The least value lands at half the lowest decile of the others' heights above it. A smaller step would
    turn every zero into a far outlier on the log scale.
    """
    values = values[np.isfinite(values)]
    least = float(values.min())
    if least > 0:
        return 0.0
    heights = values[values > least] - least
    step = float(np.quantile(heights, 0.1)) / 2 if heights.size else 1.0
    short = float(f"{step - least:.3g}")
    return short if short + least > step / 2 else step - least


def normal_score(data: Observations, signed: bool) -> NormalScore:
    """Give the normal-score transform of the data, pooled over periods.

    Tied values share their middle rank, and non-detects enter by the Kaplan-Meier estimate. Both tails
    run on in a straight line, the lower one no farther than zero unless the analyte is `signed`.
    """
    everything = np.sort(data.values[data.present])
    levels, ties = np.unique(data.values[data.present & (data.censored != BELOW_LIMIT)], return_counts=True)
    if levels.size < 2:
        middle = everything[0]
        return NormalScore((middle - 8, middle + 8), (-8.0, 8.0))
    kept = 1 - ties / np.searchsorted(everything, levels, side="right")  # P(below a level | at most that level)
    below = np.cumprod(kept[::-1])[::-1]
    scores = special.ndtri((below + np.r_[below[1:], 1]) / 2)
    knots = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], 200)).clip(max=scores.size - 1))
    levels, scores = levels[knots], scores[knots]
    reach = min(scores[-1] - scores[0], 1.0)
    lowest = levels[0] - (np.interp(scores[0] + reach, scores, levels) - levels[0]) / reach * (scores[0] + 8)
    highest = levels[-1] + (levels[-1] - np.interp(scores[-1] - reach, scores, levels)) / reach * (8 - scores[-1])
    if not signed and levels[0] > 0:  # fall toward zero by halves, so that lower limits keep their order
        steps = np.linspace(0, 1, 14)[:-1]
        tail = (levels[0] * (max(lowest / levels[0], 2.0**-13)) ** (1 - steps), -8 + steps * (scores[0] + 8))
    else:
        tail = (np.array([lowest]), np.array([-8.0]))
    return NormalScore(tuple(np.r_[tail[0], levels, highest].tolist()), tuple(np.r_[tail[1], scores, 8.0].tolist()))


def rank_scale(values: Floats) -> NormalScore:
    """Give normal scores from a short table, so that a map that is smooth in scores is smooth in values."""
    values = values[np.isfinite(values)]
    deviation = values.std() if np.ptp(values) > 0 else 1.0
    steps = np.linspace(-1, 1, _KNOTS) * special.ndtri(1 - 0.5 / max(values.size, 2))
    knots, tie = np.unique(np.quantile(values, special.ndtr(steps)), return_inverse=True)
    scores = np.bincount(tie, steps) / np.bincount(tie)
    scores = (1 - _PLAIN_SHARE) * scores + _PLAIN_SHARE * (knots - values.mean()) / deviation
    # Beyond the data, a score is worth half a standard deviation.
    knots = np.r_[knots[0] - 4 * deviation, knots, knots[-1] + 4 * deviation]
    return NormalScore(tuple(knots), tuple(np.r_[scores[0] - 8, scores, scores[-1] + 8]))


def over_cells(transform: Transform, within_cell: float, mean: Floats, variance: Floats) -> tuple[Transform, Floats]:
    """Give the transform that takes a cell's mean on the kriged scale to its mean in the data's units.

    The mean of back-transformed points is not the back-transform of their mean: points scatter about the
    cell's mean with variance `within_cell`, so the curve is smoothed by that scatter (the discrete
    Gaussian model of a change of support). Returns the transform and the means to use with it.
    """
    if within_cell <= 0 or isinstance(transform, Identity | Indicator):
        return transform, mean
    if isinstance(transform, BoxCox) and transform.power == 0:
        return transform, mean + within_cell / 2
    if not np.isfinite(mean).any():
        return transform, mean
    # Knots stand on a lattice that does not depend on the cells asked for, so chunking cannot show.
    reach = 6.5 * np.sqrt(np.nanmax(variance))
    step = max(np.sqrt(within_cell) / 50, 1e-4)
    scores = step * np.arange(
        np.floor((np.nanmin(mean) - reach) / step) - 1, np.ceil((np.nanmax(mean) + reach) / step) + 2
    )
    return NormalScore(transform.moments(scores, np.array(within_cell))[0], scores), mean  # type: ignore[arg-type]
