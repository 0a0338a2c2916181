import numpy as np
import pytest

from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.covariance import covariances
from gwcube.kernels.places import Places
from tests.helpers import close


@pytest.mark.parametrize(
    "family",
    [
        "exponential(",
        "gaussian(",
        "spherical(",
        "linear(",
        "matern(kappa=1.5,",
        "matern(kappa=2.5,",
        "matern(kappa=0.3,",
        "matern(kappa=4,",
    ],
)
def test_covariances_equal_the_numpy_curves(family):
    variogram = Variogram.parse(f"{family}psill=2,range=3,angle=30,ratio=0.5)")
    x = np.r_[0, np.geomspace(1e-6, 2000, 500)]
    close(
        covariances(variogram.packed(1), Places(np.zeros(1), np.zeros(1)), Places(x, x / 3))[0],
        2 - variogram.semivariance(x, x / 3),
        1e-11,
    )
