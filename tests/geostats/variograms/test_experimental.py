import numpy as np

from gwcube.geostats.data import Observations
from gwcube.geostats.variograms.experimental import (
    experimental_in_time,
    experimental_variogram,
    variogram_surface,
)
from tests.helpers import close


def test_pairs_are_pooled_within_periods_only():
    data = Observations.from_arrays([0, 1, 10], [0, 0, 0], [[0, 2, np.nan], [100, 104, 0]])
    found = experimental_variogram(data, cutoff=2, lags=1)
    assert (found.pairs[0], found.semivariance[0]) == (2, (4 + 16) / 4)
    centers, semivariance, _ = variogram_surface(data, cutoff=2, steps=2)
    assert list(centers[np.isfinite(semivariance[2])]) == [-1, 1]
    in_time = experimental_in_time(data, cutoff=2, lags=1)
    close(in_time.semivariance, [[np.nan, 5], [(100**2 + 102**2) / 4, (104**2 + 98**2) / 4]])
