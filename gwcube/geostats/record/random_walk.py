"""Smoothing a random walk of several wells: x[t] = x[t - 1] + step, and reading[t] = x[t] + error.

The steps, and the errors of one period, are correlated between wells. The precision of all x together is then block
tridiagonal, and one pass forward and one back solve it (McCausland, Miller and Pelletier, 2011).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwcube.geostats.record.estimation import inverse
from gwcube.kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """A factored walk. Arrays of three axes hold a (wells, wells) matrix for each period.

    Attributes:
        step_precision: the inverse of the covariance of the step from x[t]; zero for the last period.
        error_precision: the inverse of the errors' covariance, with zeros for a well that was not read.
        remainder: the covariance of x[t], given the readings up to then and x[t + 1].
        gain: how far x[t] moves with x[t + 1].
    """

    step_precision: Floats
    error_precision: Floats
    remainder: Floats
    gain: Floats

    @classmethod
    def factored(
        cls, shared_steps: Floats, own_steps: Floats, shared_errors: Floats, own_errors: Floats, first_variance: float
    ) -> "RandomWalk":
        """Factor a walk that starts at zero with some variance.

        Each covariance is a shared matrix, plus the wells' own variances as (periods, wells). There is one step fewer
        than there are periods, and the error of a gap is NaN.
        """
        periods, wells = own_errors.shape
        step_precision, error_precision, remainder, gain = np.zeros((4, periods, wells, wells))
        for period, own in enumerate(own_steps):
            step_precision[period] = inverse(shared_steps + np.diag(own))
        from_past = np.eye(wells) / first_variance
        for period, own in enumerate(own_errors):
            if (read := np.flatnonzero(np.isfinite(own))).size:
                among = read[:, None], read
                error_precision[period][among] = inverse(shared_errors[among] + np.diag(own[read]))
            known = from_past + error_precision[period]
            remainder[period] = inverse(known + step_precision[period])
            gain[period] = remainder[period] @ step_precision[period]
            from_past = known @ gain[period]  # as a product, it keeps its digits where little is known
            from_past = (from_past + from_past.T) / 2
        return cls(step_precision, error_precision, remainder, gain)

    def smooth(self, readings: Floats) -> Floats:
        """Give the mean of x for some sets of readings, all as (periods, wells, sets)."""
        information = self.error_precision @ readings
        for period in range(1, len(information)):
            information[period] += self.gain[period - 1].T @ information[period - 1]
        mean = self.remainder @ information
        for period in range(len(mean) - 2, -1, -1):
            mean[period] += self.gain[period] @ mean[period + 1]
        return np.asarray(mean)

    def solve(self, readings: Floats) -> Floats:
        """Multiply some sets of readings by the inverse of their covariance."""
        return np.asarray(self.error_precision @ (readings - self.smooth(readings)))

    @cached_property
    def _covariances(self) -> tuple[Floats, Floats]:
        """The covariance of each x[t] given all readings, and that of each step."""
        within, of_steps = self.remainder.copy(), np.zeros(self.gain[1:].shape)
        for period in range(len(within) - 2, -1, -1):
            with_next = self.gain[period] @ within[period + 1]
            within[period] += with_next @ self.gain[period].T
            of_steps[period] = within[period] + within[period + 1] - with_next - with_next.T
        return within, of_steps

    @property
    def covariance(self) -> Floats:
        """The covariance of each x[t], given all readings."""
        return self._covariances[0]

    def variances_of_mixtures(self, first: int, weights: Floats) -> Floats:
        """Give the variances of sums over wells and periods. `weights` are (periods from the `first`, wells, sums)."""
        with_later, variance = np.zeros(weights.shape[1:]), np.zeros(weights.shape[2])
        for period, own_weights in reversed(list(enumerate(weights, first))):
            own, with_later = self.covariance[period] @ own_weights, self.gain[period] @ with_later
            variance += np.sum(own_weights * (own + 2 * with_later), axis=0)
            with_later += own
        return variance

    def variance_of_sum(self, weights: Floats) -> Floats:
        """Give each well's variance of a weighted sum over the periods."""
        with_later, variance = np.zeros(self.gain.shape[1:]), np.zeros(self.gain.shape[1])
        for period in range(len(weights) - 1, -1, -1):
            own, with_later = weights[period] * self.covariance[period], self.gain[period] @ with_later
            variance += weights[period] * (own + 2 * with_later).diagonal()
            with_later += own
        return variance

    @cached_property
    def precision_within_periods(self) -> Floats:
        """The blocks of the readings' inverse covariance that lie on its diagonal."""
        return np.asarray(self.error_precision - self.error_precision @ self.covariance @ self.error_precision)

    @cached_property
    def precision_of_steps(self) -> Floats:
        """The derivative of the readings' log determinant by the covariance of each step."""
        precision = self.step_precision[:-1]
        return np.asarray(precision - precision @ self._covariances[1] @ precision)
