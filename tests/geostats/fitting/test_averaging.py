import numpy as np
import pytest

from gwcube.geostats.data import Observations
from gwcube.geostats.fitting.averaging import Anisotropy, average_anisotropy, average_variogram
from tests.fields import gaussian_values


def simulated(**anisotropy):
    random = np.random.default_rng(0)
    points = random.uniform(0, 10_000, (150, 2))
    return Observations.from_arrays(
        *points.T, [2 * gaussian_values(random, points, 4500, 0.2, **anisotropy) for _ in range(6)]
    )


def test_the_average_is_close_to_the_true_variogram():
    lags = np.array([300.0, 1000, 3000])
    found = average_variogram(simulated(), Anisotropy(), 1.0).along(lags)
    assert found == pytest.approx(4 * (1 - 0.8 * np.exp(-lags / 1500)), rel=0.15)


def test_an_anisotropy_is_found_where_there_is_one():
    anisotropy = average_anisotropy(simulated(angle=70, ratio=0.25))
    assert anisotropy.angle == pytest.approx(70, abs=12)
    assert anisotropy.ratio < 0.4 < 0.8 < average_anisotropy(simulated()).ratio
