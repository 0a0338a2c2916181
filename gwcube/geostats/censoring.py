"""Censored values in a Gaussian model, by expectation propagation.

A non-detect says only that the value lies in an interval. Expectation propagation replaces it with an
*imputed value*: a value with extra noise of its own, chosen so that, given all the other wells, the model has
the same mean and variance there as it would with the interval. Kriging and the likelihood then run
unchanged on the imputed values.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special
from scipy.linalg import blas, lapack

from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, Mask, Observations
from gwcube.geostats.transforms import Indicator, Transform
from gwcube.kernels.arrays import Floats, Integers

_MOST_SWEEPS, _BOLD_SWEEPS = 200, 20
_BOLD_STEP, _CAUTIOUS_STEP = 0.7, 0.3  # all imputed values move at once, so full steps can swing


@dataclass(frozen=True, eq=False)
class Intervals:
    """Values on the transformed scale. A measured one has low == high == value and no extra noise."""

    low: Floats
    high: Floats
    value: Floats
    noise: Floats

    @property
    def censored(self) -> Mask:
        return self.low < self.high

    def take(self, which: Integers | Mask | int | tuple[Integers | int | slice, ...]) -> "Intervals":
        return Intervals(self.low[which], self.high[which], self.value[which], self.noise[which])


def intervals(data: Observations, transform: Transform, signed: bool, by_period: bool = True) -> Intervals:
    """Give the data as (periods, wells) intervals, with half the limit as a non-detect's first imputed value.

    A period in which nothing was measured keeps half its lowest limit, since nothing there pins its level down,
    unless the model is one over all periods.
    """
    pinned = (data.present & (data.censored == 0)).any(axis=1 if by_period else None, keepdims=True)
    value = transform.forward(
        data.at_lowest_limit(~pinned & ~data.detected.any(axis=1, keepdims=True)).substituted().values
    )
    if isinstance(transform, Indicator):
        value = np.where(data.censored == BELOW_LIMIT, 0 * value, value)
        return Intervals(value, value, value, np.zeros(value.shape))
    limit = transform.forward(data.values)
    flags = data.censored * pinned
    zero = -np.inf if signed else transform.forward(np.zeros(1))[0]
    low = np.where(flags == BELOW_LIMIT, np.minimum(zero, limit), value)
    high = np.where(flags == ABOVE_LIMIT, np.inf, np.where(flags == BELOW_LIMIT, limit, value))
    return Intervals(low, high, value, np.zeros(value.shape))


def truncated_normal(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the log probability, mean and variance of a standard normal between two bounds."""
    flip = low > -high  # work in the left tail, where the logarithm of the distribution function is exact
    a = np.maximum(np.where(flip, -high, low), -1e6)
    b = np.where(flip, -low, high)
    b = np.maximum(b, a + 1e-4)
    log_b = special.log_ndtr(b)
    log_mass = log_b + np.log(-np.expm1(special.log_ndtr(a) - log_b))
    at_a, at_b = (np.exp(-(end**2) / 2 - np.log(2 * np.pi) / 2 - log_mass) for end in (a, b))
    mean = at_a - at_b
    variance = 1 + a * at_a - b * at_b - mean**2
    return log_mass, np.where(flip, -mean, mean), np.clip(variance, 1e-9, 1 - 1e-4)


def restricted_precision(matrix: Floats, trend: Floats) -> tuple[Floats, float]:
    """Give P = C^-1 - C^-1 F (F' C^-1 F)^-1 F' C^-1, and ln det C + ln det F' C^-1 F. `matrix` is overwritten.

    P is the wells' block of the inverse kriging matrix: leaving out well i gives the error
    (P z)_i / P_ii with variance 1 / P_ii.
    """
    # LAPACK is called directly: for a few dozen wells, scipy's checks would cost more than the work.
    upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
    log_determinant = 0.0 if failed else 2 * np.log(upper.diagonal()).sum()
    half = lapack.dpotri(upper, overwrite_c=True)[0]
    weighted = blas.dsymm(1.0, half, trend)
    root, dependent = lapack.dpotrf(trend.T @ weighted)
    if failed or dependent:
        raise np.linalg.LinAlgError("the covariances are not positive definite")
    half = blas.dsyrk(-1.0, blas.dtrsm(1.0, root, weighted, side=1), 1.0, half, overwrite_c=True)
    precision = half.T + half
    np.fill_diagonal(precision, half.diagonal())
    return precision, float(log_determinant + 2 * np.log(root.diagonal()).sum())


def _cavities(among: Floats, information: Floats, weight: Floats, weighted: Floats) -> tuple[Floats, Floats, Floats]:
    """Give each censored value's mean, and its *cavity*: the mean and variance that all other wells give it.

    Args:
        among: the precision among the censored values, given the measured ones.
        information: the precision `among` them times the mean that the measured values give them.
        weight: the precision of each imputed value.
        weighted: each imputed value times its precision.
    """
    root = linalg.cholesky(among + np.diag(weight), lower=True, check_finite=False)
    inverse = lapack.dtrtri(root, lower=True)[0]
    variance = np.einsum("ij,ij->j", inverse, inverse)
    mean = inverse.T @ (inverse @ (information + weighted))
    cavity_variance = 1 / np.maximum(1 / variance - weight, 1e-9 * among.diagonal())
    return mean, mean + cavity_variance * (weight * mean - weighted), cavity_variance


def propagate(matrix: Floats, trend: Floats, data: Intervals, tolerance: float = 1e-3) -> tuple[Intervals, float]:
    """Find the imputed values for one set of values with covariances `matrix` and trend terms (values, terms).

    Also returns what to add to the imputed values' Gaussian log likelihood to get that of the intervals.
    """
    censored = np.flatnonzero(data.censored)
    if censored.size == 0:
        return data, 0.0
    # The measured values are conditioned on once; the sweeps then involve only the censored ones.
    precision, _ = restricted_precision(matrix.copy(), trend)
    among = precision[np.ix_(censored, censored)]
    information = among @ data.value[censored] - precision[censored] @ data.value
    low, high = data.low[censored], data.high[censored]
    weight = 1 / np.where(data.noise[censored] > 0, data.noise[censored], 1 / among.diagonal())
    weighted = weight * data.value[censored]
    previous = np.full(censored.size, np.inf)
    for sweep in range(_MOST_SWEEPS):
        mean, cavity_mean, cavity_variance = _cavities(among, information, weight, weighted)
        deviation = np.sqrt(cavity_variance)
        log_mass, step, shrink = truncated_normal((low - cavity_mean) / deviation, (high - cavity_mean) / deviation)
        if np.max(np.abs(mean - previous) / deviation) < tolerance:
            break
        previous = mean
        new_weight = (1 / shrink - 1) / cavity_variance
        share = _BOLD_STEP if sweep < _BOLD_SWEEPS else _CAUTIOUS_STEP
        weighted += share * (new_weight * (cavity_mean + deviation * step / (1 - shrink)) - weighted)
        weight += share * (new_weight - weight)
    value, noise = data.value.copy(), data.noise.copy()
    value[censored], noise[censored] = weighted / weight, 1 / weight
    spread = cavity_variance + noise[censored]
    gaussian = -(np.log(2 * np.pi * spread) + (value[censored] - cavity_mean) ** 2 / spread) / 2
    return replace(data, value=value, noise=noise), float((log_mass - gaussian).sum())
