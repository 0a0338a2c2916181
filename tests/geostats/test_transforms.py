import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from gwcube.geostats.data import Observations
from gwcube.geostats.transforms import BoxCox, difference_variance, normal_score, positive_shift
from tests.helpers import close


@pytest.mark.parametrize("power", [0, 0.25, 0.5])
def test_back_transformed_moments_equal_an_integral(power):
    transform, law = BoxCox(power, 2.0), stats.norm(1.5, 0.8)
    mean, square = (
        integrate.quad(lambda y, order=order: transform.inverse(np.array(y)) ** order * law.pdf(y), -9, 12)[0]
        for order in (1, 2)
    )
    close(transform.moments(np.array(1.5), np.array(0.64)), [mean, square - mean**2], 1e-6)


def test_the_variance_of_a_lognormal_difference():
    a, b, covariance = stats.lognorm(0.7, scale=np.e), stats.lognorm(0.8, scale=np.exp(1.3)), 0.5
    found = difference_variance(BoxCox(0), *np.array([[1], [0.49], [1.3], [0.64], [covariance]]))
    close(found, a.var() + b.var() - 2 * a.mean() * b.mean() * np.expm1(covariance), 1e-4)


@given(st.lists(st.integers(-1000, 1000), min_size=3, max_size=40))
def test_transforms_keep_order_and_come_back(numbers):
    values = np.array(numbers, float)
    for transform in (
        BoxCox(0, positive_shift(values)),
        BoxCox(0.5, positive_shift(values)),
        normal_score(Observations.from_arrays(values, values, values), True),
    ):
        scores = transform.forward(values)
        close(transform.inverse(scores), values, 1e-8)
        close(stats.rankdata(scores), stats.rankdata(values))


def test_normal_scores_place_detections_by_the_censored_share():
    values = np.exp(stats.norm.ppf((np.arange(200) + 0.5) / 200))
    transform = normal_score(Observations.from_arrays(values, values, values.clip(1), values < 1), False)
    close(transform.forward(values[100:]), np.log(values[100:]), 1e-2)
