"""How far the error at a place lasts from period to period, for methods that have no model over time."""

import numpy as np

from gwcube.geostats.simulation.errors import CovarianceInTime
from gwcube.kernels.arrays import Floats

_USUAL, _USUAL_PAIRS = 0.7, 2  # the correlation with the next period that is assumed, and how many pairs that counts as
_MOST_LASTING = 0.995  # no two samples agree wholly
_SHARES, _DECAYS = np.linspace(0, _MOST_LASTING, 200), np.exp(-np.geomspace(1e-4, 3, 60))  # those that are tried


def lag_correlation(errors: Floats, lag: int) -> tuple[float, int]:
    """Give the correlation between errors so many periods apart, and the number of pairs that it rests on."""
    both = np.isfinite(errors[lag:] + errors[:-lag])
    later, earlier = errors[lag:][both], errors[:-lag][both]
    return 1 - np.sum((later - earlier) ** 2) / max(np.sum(later**2 + earlier**2), 1e-300), later.size


def _correlation(errors: Floats, lag: int) -> tuple[float, int]:
    """Give `lag_correlation`, with the assumed pairs counted in."""
    measured, count = lag_correlation(errors, lag)
    assumed = _USUAL_PAIRS if lag == 1 else 0
    pairs = count + assumed
    return (count * measured + assumed * _USUAL) / max(pairs, 1), pairs


def persistence(errors: Floats) -> CovarianceInTime:
    """Fit the correlation share x decay^lag to the errors of wells that were left out, given as (periods, wells)."""
    periods = np.arange(len(errors))
    shares, decays = (tried.reshape(-1) for tried in np.meshgrid(_SHARES, _DECAYS))
    misfit = np.zeros(shares.size)
    for lag in periods[1:]:
        correlation, pairs = _correlation(errors, lag)
        misfit += pairs / lag * (shares * decays**lag - correlation) ** 2
    best, apart = misfit.argmin(), np.abs(periods[:, None] - periods)
    scale = np.where(apart == 0, 1.0, shares[best] * decays[best] ** apart)
    return CovarianceInTime(scale, np.zeros(scale.shape))
