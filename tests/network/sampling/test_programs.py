import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gwcube as gw
from gwcube.network.sampling.programs import Scatter, Terms, best_wells, placement_factor, repetition_factor
from tests.helpers import close, refused
from tests.network.inputs import COSTS


@given(st.floats(-0.9, 0.95), st.integers(1, 30))
def test_the_repetition_factor_is_the_mean_of_the_correlation_matrix(rho, n):
    close(repetition_factor(rho, n), n * np.mean(rho ** np.abs(np.subtract.outer(range(n), range(n)))))


@given(st.integers(0, 1000))
def test_the_placement_factor_is_the_least_squares_variance_at_the_center(seed):
    x, y = np.random.default_rng(seed).uniform(-1, 2, (2, 7))
    design = np.c_[np.ones(7), x, y]
    close(placement_factor(x, y), 7 * np.linalg.inv(design.T @ design)[0, 0])
    close(
        best_wells(x, y, 4)[1],
        min(placement_factor(x[list(four)], y[list(four)]) for four in itertools.combinations(range(7), 4)),
    )


@given(
    st.floats(0, 40),
    st.floats(1, 60),
    st.floats(0, 0.9),
    st.floats(15, 60),
    st.sampled_from([None, 30.0, 3000.0]),
    st.sampled_from(["linear", "quadratic"]),
)
def test_the_optimum_equals_brute_force(sigma1, sigma2, rho, accuracy, loss, kind):
    found = gw.plan_sampling(
        sigma1=sigma1,
        sigma2=sigma2,
        rho=rho,
        accuracy=accuracy,
        alpha=0.1,
        loss=loss,
        loss_kind=kind,
        max_samples=60,
        **COSTS,
    ).summary
    k, n = np.meshgrid(np.arange(1, 1500), np.arange(1, 61))
    variance = (sigma1**2 + sigma2**2 * repetition_factor(rho, n) / n) / k
    total = (
        500 * k**0.9
        + 100 * k**0.8
        + 40 * (n * k) ** 0.9
        + 10 * (n * k) ** 0.7
        + (loss or 0) * (np.sqrt(2 * variance / np.pi) if kind == "linear" else variance)
    )
    close(found.get("total", found["cost"]), total[variance <= 0.1 * accuracy**2].min())


def test_the_normal_bound_is_cheaper_and_closer_samples_are_more_alike():
    assert Terms((1, 1, 1, 1), accuracy=1.959964, bound="normal").allowed_variance == pytest.approx(1)
    close(Scatter(0, 1, 0.5, rho_spacing=0.5).per_well(4), Scatter(0, 1, 0.5**0.5).per_well(4))
    with refused("Give `accuracy`"):
        gw.plan_sampling(sigma1=1, sigma2=1, **COSTS)
