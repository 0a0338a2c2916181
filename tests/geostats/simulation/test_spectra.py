import numpy as np
import pytest

from gwcube import Variogram
from gwcube.geostats.simulation.spectra import draw_waves

LAGS = np.array([3.0, 30, 100, 300])


def spherical(lag):
    return np.where(lag < 1, 1.5 * lag - 0.5 * lag**3, 1)


@pytest.mark.parametrize(
    ("model", "curve"),
    [
        ("exponential(psill=2,range=100)", lambda h: 2 * (1 - np.exp(-h / 100))),
        ("gaussian(psill=2,range=100)", lambda h: 2 * (1 - np.exp(-((h / 100) ** 2)))),
        ("spherical(psill=2,range=200)", lambda h: 2 * spherical(h / 200)),
        ("matern(psill=2,range=50,kappa=1.5)", lambda h: 2 * (1 - (1 + h / 50) * np.exp(-h / 50))),
        ("exponential(psill=2,range=100,angle=0,ratio=0.25)", lambda h: 2 * (1 - np.exp(-h / 25))),
    ],
)
def test_waves_have_the_variogram_toward_the_east(model, curve):
    random = np.random.default_rng(0)
    draws = [draw_waves(Variogram.parse(model), 1000, random) for _ in range(300)]
    found = np.mean([(1 - np.cos(2 * np.pi * np.outer(LAGS, one.east))) @ one.deviation**2 for one in draws], axis=0)
    np.testing.assert_allclose(found, curve(LAGS), rtol=0.03)
