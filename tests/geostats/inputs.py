"""Synthetic inputs that several test files share."""

import numpy as np

from gwcube.geostats.data import Observations
from tests.fields import gaussian_values


def simulated(count, seed=0, reach=3000, nugget=0.2, **shape):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 10_000, (count, 2))
    return Observations.from_arrays(*points.T, gaussian_values(random, points, reach, nugget, **shape))
