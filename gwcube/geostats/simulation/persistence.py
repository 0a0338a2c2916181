"""How far the error at a place lasts from period to period, for methods that have no model over time."""

import numpy as np

from gwcube.geostats.simulation.errors import OverTime
from gwcube.kernels.arrays import Floats

_USUAL, _USUAL_PAIRS = 0.7, 2  # the correlation with the next period that is assumed, and how many pairs that counts as
_MOST_LASTING = 0.995  # no two samples agree wholly
_SHARES, _DECAYS = np.linspace(0, _MOST_LASTING, 200)[:, None, None], np.exp(-np.geomspace(1e-4, 3, 60))[:, None]


def persistence(errors: Floats) -> OverTime:
    """The correlation a d^lag that fits the errors of wells that were left out, given as (periods, wells)."""
    lags = np.arange(1, len(errors))
    changes, sizes, pairs = np.zeros((3, lags.size))
    for index, lag in enumerate(lags):
        both = np.isfinite(errors[lag:] + errors[:-lag])
        later, earlier = errors[lag:][both], errors[:-lag][both]
        changes[index], sizes[index], pairs[index] = (
            np.sum((later - earlier) ** 2),
            np.sum(later**2 + earlier**2),
            both.sum(),
        )
    assumed = _USUAL_PAIRS * (lags == 1)
    found = 1 - changes / np.maximum(sizes, 1e-300)
    found, weight = (pairs * found + assumed * _USUAL) / np.maximum(pairs + assumed, 1), (pairs + assumed) / lags
    misfit = np.sum(weight * (_SHARES * _DECAYS**lags - found) ** 2, axis=-1)
    share, decay = np.unravel_index(np.argmin(misfit), misfit.shape)
    apart = np.abs(np.subtract.outer(np.arange(len(errors)), np.arange(len(errors))))
    scale = np.where(apart == 0, 1.0, _SHARES.item(share) * _DECAYS.item(decay) ** apart)
    return OverTime(scale, np.zeros(scale.shape))
