"""How far the error at a place lasts from period to period, for realizations."""

import numpy as np
from scipy import optimize

from gwcube.geostats.record.solution import Solution
from gwcube.geostats.simulation.errors import CovarianceInTime
from gwcube.geostats.simulation.persistence import lag_correlation

_LAGS = 40  # in periods; longer ones add cost, and little else
_LEAST_CORRELATION = 0.05  # errors that are less alike than this would leave no logarithm


def errors_over_time(solution: Solution) -> CovarianceInTime:
    """Give the correlation exp(-a - b lag), where a stands for the noise and b for the walk.

    Both are fitted to the errors of wells that are left out. The model's own noise and steps count as one pair of them.
    """
    errors, model = solution.errors, solution.model
    variance = model.variogram.sill + model.in_time.noise
    # Two errors that differ by a variance s correlate by about exp(-s / 2 variance). Noise is in both, and a step once.
    noise, drift = model.in_time.noise / variance, model.in_time.own_drift / 2 / variance
    assumed = [(lag, 1, noise + drift * lag) for lag in (1, 2)]
    correlations = {lag: lag_correlation(errors, lag) for lag in range(1, min(len(errors), _LAGS))}
    measured = [(lag, pairs, -np.log(max(found, _LEAST_CORRELATION))) for lag, (found, pairs) in correlations.items()]
    lags, pairs, decays = np.transpose(assumed + measured)
    weights = np.sqrt(pairs) / lags  # short lags matter most for a change, and long ones reuse the same errors
    at_once, per_period = optimize.nnls(np.column_stack([weights, weights * lags]), weights * decays)[0]
    apart = np.abs(np.subtract.outer(*[np.arange(len(errors))] * 2))
    return CovarianceInTime(np.where(apart == 0, 1.0, np.exp(-at_once - per_period * apart)), np.zeros(apart.shape))
