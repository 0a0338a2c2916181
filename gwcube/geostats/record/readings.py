"""What a reading says of a true value: it is an exact number or a bound, and its noise has heavy tails.

Both are brought into a Gaussian model by giving each reading a value and a noise of its own, which are improved in a
few sweeps. Each sweep looks at the *cavity*: the mean and variance that all other readings give that one.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gwcube.geostats.censoring import truncated_normal
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, Mask, Observations
from gwcube.geostats.transforms import Transform
from gwcube.kernels.arrays import Floats

# A non-detect lies above this share of the lowest value or limit, which stands for zero on a logarithmic scale.
AS_GOOD_AS_ZERO = 0.01
# The factors on a variance over which Student's t is summed. The last lets a typo be 100,000 deviations off.
_VARIANCE_FACTORS = np.exp(np.arange(-3.0, 24.0))[:, None]
_DAMPING = 0.6  # the share of each update that is taken; all readings move at once, so whole steps would swing


@dataclass(frozen=True, eq=False)
class Readings:
    """Values on the model's scale, all of one shape. A gap is NaN.

    Attributes:
        low: the lower bound of the value, as `high` is the upper. They are equal for a measured one.
        value: a measured value, or the imputed value of a bound.
        imputation_variance: the variance of an imputed value; 0 for a measured one.
        noise_factor: the factor on the variance of a reading's noise. It is large for a value that nothing else
            confirms.
    """

    low: Floats
    high: Floats
    value: Floats
    imputation_variance: Floats
    noise_factor: Floats

    @classmethod
    def between(cls, low: Floats, high: Floats, guess: Floats) -> "Readings":
        """Start with a guess for each bound."""
        return cls(low, high, guess, np.zeros(guess.shape), np.ones(guess.shape))

    @classmethod
    def from_observations(cls, data: Observations, transform: Transform) -> "Readings":
        """Put values on a scale. A non-detect lies between zero and its limit, and a dry well anywhere under it."""
        stated, below = transform.forward(data.values), data.censored == BELOW_LIMIT
        least = np.nanmin(data.values)
        floor = transform.forward(np.array(min(least, AS_GOOD_AS_ZERO * least))) if data.from_zero else -np.inf
        low, high = np.where(below, floor, stated), np.where(data.censored == ABOVE_LIMIT, np.inf, stated)
        return cls.between(low, high, transform.forward(data.substituted().values))

    @property
    def present(self) -> Mask:
        return np.isfinite(self.value)

    @property
    def in_period(self) -> Mask:
        """Whether any well was read, for each period."""
        return np.asarray(self.present.any(axis=1))

    @property
    def is_bound(self) -> Mask:
        return self.low < self.high

    def variance_within_bounds(self, open_width: float) -> float:
        """Give the mean variance of values that are spread evenly between their bounds, of which one may be open."""
        widths = (self.high - self.low)[self.present]
        return float(np.mean(np.where(np.isfinite(widths), widths, open_width) ** 2) / 12)

    def take(self, which: Any) -> "Readings":
        return Readings(*(array[which] for array in vars(self).values()))

    def less(self, trend: Floats | float) -> "Readings":
        """Take a trend off the values and their bounds."""
        return replace(self, low=self.low - trend, high=self.high - trend, value=self.value - trend)

    def with_imputation_variance(self, variance: float) -> "Readings":
        """Give the imputed values of the bounds a first variance."""
        return replace(self, imputation_variance=np.where(self.is_bound, variance, 0.0))

    def refined(self, residual: Floats, variance: Floats, noise: Floats, freedom: float) -> "Readings":
        """Improve the imputed values and the noise factors by one sweep.

        Args:
            residual: each value less its prediction from all others, in the Gaussian model of the last sweep.
            variance: the variance of the residual in that model.
            noise: the usual variance of each reading's noise.
            freedom: the degrees of freedom of that noise.
        """
        at, present = self.take(self.present), self.present
        mean, noise = at.value - residual[present], noise[present]
        cavity = variance[present] - at.imputation_variance - noise * at.noise_factor
        cavity = np.maximum(cavity, 1e-9 * variance[present])
        factor = at.noise_factor ** (1 - _DAMPING) * at._likely_noise_factor(mean, cavity, noise, freedom) ** _DAMPING
        found = replace(self, **{name: getattr(self, name).copy() for name in _REFINED})
        found.noise_factor[present], bound = factor, at.is_bound
        if bound.any():
            imputed = at.take(bound)._imputed(mean[bound], (cavity + noise * factor)[bound])
            found.value[self.is_bound], found.imputation_variance[self.is_bound] = imputed
        return found

    def _likely_noise_factor(self, mean: Floats, cavity: Floats, noise: Floats, freedom: float) -> Floats:
        """Find the normal noise that gives a reading its influence under Student's t, a mixture of normals."""
        total, bound = cavity + noise * _VARIANCE_FACTORS, self.is_bound
        likelihood = -(np.log(total) + (self.value - mean) ** 2 / total) / 2
        if bound.any():
            ends = ((end - mean)[bound] / np.sqrt(total[:, bound]) for end in (self.low, self.high))
            likelihood[:, bound] = truncated_normal(*ends)[0]
        posterior = likelihood - freedom / 2 * (np.log(_VARIANCE_FACTORS) + 1 / _VARIANCE_FACTORS)
        influence = np.exp(posterior - posterior.max(axis=0)) / total
        return np.asarray(np.sum(influence * _VARIANCE_FACTORS, axis=0) / influence.sum(axis=0))

    def _imputed(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Find the values and variances that act like the bounds: expectation propagation (Minka, 2001)."""
        deviation = np.sqrt(variance)
        _, shift, share = truncated_normal((self.low - mean) / deviation, (self.high - mean) / deviation)
        new, old = _DAMPING * (1 / share - 1) / variance, (1 - _DAMPING) / self.imputation_variance
        return (new * (mean + deviation * shift / (1 - share)) + old * self.value) / (new + old), 1 / (new + old)


_REFINED = ("value", "imputation_variance", "noise_factor")
