"""Each well's level through time, so that a well informs the periods in which it was not sampled too.

A value is the network's level in its period, plus the well's own level, plus noise. The well's level is a random
walk, which a Kalman smoother follows for all wells at once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.kernels.arrays import Floats

_DRIFT_SHARES = (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99)
_SHRINKAGE = 2  # a period's level counts so many more wells that did not change
_ROUNDS = 8
_FEWEST_REPEATS, _USUAL_MEMORY = 3, 8


@dataclass(frozen=True)
class Walk:
    """How a well's values vary in time, as variances on the blend's scale.

    Attributes:
        drift: the variance that a well's level gains per period.
        noise: the variance of a single value about that level.
    """

    drift: float = 0.0
    noise: float = 0.0


class WellLevels(NamedTuple):
    """Each well's level in each period, and the variance of its error."""

    mean: Floats
    variance: Floats


def period_levels(values: Floats) -> Floats:
    """Give the level that all wells share in each period, as (periods, 1). A well sampled once says nothing of it."""
    repeated = values[:, np.isfinite(values).sum(axis=0) > 1]
    count, shared = np.isfinite(repeated).sum(axis=1, keepdims=True), np.zeros((len(values), 1))
    for _ in range(_ROUNDS if repeated.size else 0):
        lasting = np.nanmean(repeated - shared, axis=0)
        shared = np.nansum(repeated - lasting, axis=1, keepdims=True) / (count + _SHRINKAGE)
    return shared


def _filtered(values: Floats, drift: float, noise: Floats) -> tuple[WellLevels, Floats, Floats]:
    """Run the Kalman filter. Give the levels, and each later value's innovation with its variance."""
    mean, variance = np.zeros(values.shape), np.zeros(values.shape)
    level, level_variance = np.zeros(values.shape[1]), np.full(values.shape[1], np.inf)
    innovations, innovation_variances = [], []
    for period, row in enumerate(values):
        level_variance = level_variance + drift
        first, later = np.isfinite(row) & np.isinf(level_variance), np.isfinite(row) & np.isfinite(level_variance)
        innovations.append(row[later] - level[later])
        innovation_variances.append(level_variance[later] + noise[period, later])
        gain = level_variance[later] / innovation_variances[-1]
        level[later] += gain * innovations[-1]
        level_variance[later] *= 1 - gain
        level[first], level_variance[first] = row[first], noise[period, first]
        mean[period], variance[period] = level, level_variance
    return WellLevels(mean, variance), np.concatenate(innovations), np.concatenate(innovation_variances)


def fit_walk(values: Floats) -> Walk:
    """Average over shares of drift and noise, weighted by their likelihood.

    With hardly any repeats, a well is assumed to drift as far in `_USUAL_MEMORY` periods as the wells differ.
    """
    own, trials = values - period_levels(values), []
    if np.isfinite(values).sum() - values.shape[1] < _FEWEST_REPEATS:
        return Walk(float(f"{np.nanvar(values) / _USUAL_MEMORY:.4g}"))
    for share in _DRIFT_SHARES:
        _, innovation, variance = _filtered(own, share, np.full(own.shape, 1 - share))
        total = np.mean(innovation**2 / variance)
        likelihood = -np.sum(np.log((total + 1e-300) * variance)) / 2
        trials.append((likelihood, share * total, (1 - share) * total))
    likelihoods, *variances = np.transpose(trials)
    drift, noise = variances @ special.softmax(likelihoods)
    return Walk(float(f"{drift:.4g}"), float(f"{noise:.4g}"))


def smoothed(values: Floats, extra_noise: Floats, walk: Walk) -> WellLevels:
    """Run the Kalman smoother, for the levels given all periods. `extra_noise` adds to each value's noise variance."""
    shared, drift = period_levels(values), max(walk.drift, 1e-100)
    (mean, variance), _, _ = _filtered(values - shared, drift, walk.noise + extra_noise)
    for period in range(len(values) - 2, -1, -1):
        gain = 1 / (1 + drift / np.maximum(variance[period], 1e-200))
        mean[period] += gain * (mean[period + 1] - mean[period])
        variance[period] = gain * drift + gain**2 * variance[period + 1]
    return WellLevels(mean + shared, variance)


def usual_noise(values: Floats) -> float:
    """Estimate the noise variance from the median change between a well's values, which a few jumps cannot raise."""
    well, period = np.nonzero(np.isfinite(values.T))
    changes = np.diff(values[period, well])[np.diff(well) == 0]
    return float((np.median(np.abs(changes)) / 0.6745) ** 2 / 2) if changes.size else 0.0
