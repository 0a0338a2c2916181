import numpy as np

from gwcube.geostats.data import Observations
from gwcube.geostats.fitting.selection import GivenSettings, choose
from gwcube.geostats.transforms import Identity
from tests.geostats.inputs import simulated


def test_anisotropy_and_skew_are_found_only_where_they_are():
    anisotropic = simulated(200, reach=7000, nugget=0.05, angle=30, ratio=0.25)
    plain = [choose(simulated(80, seed), GivenSettings()) for seed in range(8)]
    assert sum(found.transform == Identity() and found.variogram.longest.ratio == 1 for found in plain) >= 7
    found = choose(Observations.from_arrays(anisotropic.x, anisotropic.y, np.exp(anisotropic.values)), GivenSettings())
    assert found.transform.power <= 0.25
    assert abs(found.variogram.longest.angle - 30) < 12
    assert found.variogram.longest.ratio < 0.45
