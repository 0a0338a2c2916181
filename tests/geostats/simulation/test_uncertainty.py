import numpy as np
import pytest

from gwcube import Variogram
from gwcube.geostats.data import Observations
from gwcube.geostats.simulation.spectra import draw_waves
from gwcube.geostats.simulation.uncertainty import ModelUncertainty, model_uncertainty
from tests.helpers import close


def test_wells_that_crowd_a_hot_spot_raise_an_uncertainty_that_only_lowers_the_level():
    x = np.r_[np.linspace(0, 10, 8), 300, 600, 900, 1200]
    values = np.r_[np.full(8, 100.0), np.ones(4)][None]
    even_places = np.column_stack([np.linspace(0, 1200, 200), np.zeros(200)])

    def uncertainty(x):
        return model_uncertainty(
            Observations(x, np.zeros(12), values, np.zeros((1, 12), np.int8)), [0], even_places, 10
        )

    assert uncertainty(x).of_preference > 1 > 0.2 > uncertainty(np.linspace(50, 1150, 12)).of_preference
    random = np.random.default_rng(0)
    levels = [ModelUncertainty(of_preference=1).draw(random).level for _ in range(2000)]
    assert (max(levels), np.mean(levels)) == (0, pytest.approx(-1 / np.sqrt(2 * np.pi), abs=0.04))


def test_a_stretch_lengthens_the_waves():
    model = Variogram.parse("exponential(psill=1,range=100)")
    plain, stretched = (draw_waves(model, 1000, np.random.default_rng(0), stretch) for stretch in (1, 2))
    close(2 * stretched.east, plain.east)
