"""Plain statistics of some values."""

from functools import lru_cache
from typing import TypedDict

import numpy as np
from scipy import special

from gwcube.geostats.data import BELOW_LIMIT, Mask
from gwcube.kernels.arrays import Floats


class Moments(TypedDict):
    """The summary of some values. `cv` is the standard deviation over the mean."""

    mean: float
    variance: float
    cv: float
    skewness: float
    kurtosis: float
    median: float
    minimum: float
    maximum: float


def moments(values: Floats) -> Moments:
    """Summarize some values. The variance has the divisor n - 1, and the kurtosis of a normal is 3."""
    mean, centered = float(values.mean()), values - values.mean()
    spread = float(np.mean(centered**2)) if np.ptp(values) > 0 else np.nan
    variance = float(values.var(ddof=1)) if values.size > 1 else np.nan
    return {
        "mean": mean,
        "variance": variance,
        "cv": np.sqrt(variance) / mean if mean > 0 else np.nan,
        "skewness": float(np.mean(centered**3)) / spread**1.5,
        "kurtosis": float(np.mean(centered**4)) / spread**2,
        "median": float(np.median(values)),
        "minimum": float(values.min()),
        "maximum": float(values.max()),
    }


def _distance_from_normal(samples: Floats) -> Floats:
    size = samples.shape[-1]
    ordered = np.sort(samples, axis=-1)
    expected = special.ndtr(
        (ordered - ordered.mean(axis=-1, keepdims=True)) / ordered.std(axis=-1, ddof=1, keepdims=True)
    )
    return np.asarray(np.abs(expected - (np.arange(size) + 0.5) / size).max(axis=-1) + 0.5 / size)


@lru_cache(maxsize=64)
def _distances_of_normal_samples(size: int, draws: int) -> Floats:
    return _distance_from_normal(np.random.default_rng(0).normal(size=(draws, size)))


def lilliefors(values: Floats, draws: int = 3999) -> tuple[float, float]:
    """Give the Kolmogorov-Smirnov distance from the fitted normal, and Lilliefors' p; NaN for under 4 or equal values.

    The p is simulated. Beyond 300 values, Stephens' factor carries the distribution over from 300.
    """
    if values.size < 4 or np.ptp(values) == 0:
        return np.nan, np.nan
    size = min(values.size, 300)
    own, simulated = (np.sqrt(count) - 0.01 + 0.85 / np.sqrt(count) for count in (values.size, size))
    distance = float(_distance_from_normal(values))
    null = _distances_of_normal_samples(size, draws)
    return distance, float((1 + np.sum(null * simulated >= distance * own)) / (draws + 1))


def outliers(values: Floats, censored: np.ndarray) -> Mask:
    """Mark the measured values beyond 1.5 interquartile ranges from the quartiles. A series needs four values."""
    if values.size < 4:
        return np.zeros(values.size, bool)
    low, high = np.quantile(values, [0.25, 0.75])
    return np.asarray(
        ((values < low - 1.5 * (high - low)) | (values > high + 1.5 * (high - low))) & (censored != BELOW_LIMIT)
    )
