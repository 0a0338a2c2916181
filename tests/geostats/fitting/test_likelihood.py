import numpy as np
import pytest
from scipy import stats

from gwcube.geostats.data import Observations
from gwcube.geostats.fitting.likelihood import Likelihood, bounded_sample
from gwcube.geostats.fitting.selection import GivenSettings, choose
from gwcube.geostats.transforms import Identity
from gwcube.geostats.variograms.shapes import Shape
from tests.geostats.inputs import simulated
from tests.helpers import close


def test_the_likelihood_is_that_of_the_contrasts():
    data = simulated(30)
    fit = Likelihood(bounded_sample(data), Identity(), "none", True).fit(Shape(("exponential",)))
    semivariance = fit.variogram.semivariance(data.x[:, None] - data.x, data.y[:, None] - data.y) * (1 - np.eye(30))
    contrasts = np.diff(np.eye(30), axis=0)
    close(
        fit.log_likelihood,
        stats.multivariate_normal(cov=-contrasts @ semivariance @ contrasts.T).logpdf(contrasts @ data.values[0]),
    )


@pytest.mark.parametrize("count", [400, 1500])
def test_the_likelihood_recovers_a_known_model_whole_or_in_pieces(count):
    variogram = choose(
        simulated(count), GivenSettings(Identity(), shape=Shape(("exponential",)), anisotropic=False)
    ).variogram
    np.testing.assert_allclose([variogram.nugget, variogram.sill, variogram.practical_range], [0.2, 1, 3000], rtol=0.4)


def test_the_cost_of_the_likelihood_is_bounded():
    random = np.random.default_rng(0)
    sample = bounded_sample(
        Observations.from_arrays(*random.uniform(size=(2, 50_000)), random.normal(size=(30, 50_000)))
    )
    assert sum(piece.members.size**3 for piece in sample.pieces) < 3e8
