import numpy as np
import pytest

from gwcube.geostats.well_levels import Walk, fit_walk, period_levels, smoothed, usual_noise
from tests.helpers import close, solve_kriging


def walks(drift, noise, wells=300, periods=20):
    random = np.random.default_rng(0)
    levels = random.normal(0, 3, wells) + np.cumsum(random.normal(0, drift**0.5, (periods, wells)), axis=0)
    values = levels + random.normal(0, 2, (periods, 1)) + random.normal(0, noise**0.5, levels.shape)
    return np.where(random.random(values.shape) < 0.7, values, np.nan)


def test_the_smoother_is_kriging_in_time_with_a_linear_variogram():
    values, walk = walks(0.2, 0.5, wells=4, periods=12), Walk(0.2, 0.5)
    extra_noise = np.random.default_rng(1).uniform(0, 1, values.shape)
    found, shared = smoothed(values, extra_noise, walk), period_levels(values)[:, 0]
    for well in range(4):
        at = np.flatnonzero(np.isfinite(values[:, well]))
        matrix = walk.drift * np.minimum.outer(at, at) + np.diag(walk.noise + extra_noise[at, well])
        for period in range(12):
            cross, own = walk.drift * np.minimum(at, period), walk.drift * period
            mean, variance = solve_kriging(
                matrix, np.ones((at.size, 1)), values[at, well] - shared[at], cross, [1], own
            )
            close([found.mean[period, well], found.variance[period, well]], [mean + shared[period], variance])


@pytest.mark.parametrize(("drift", "noise"), [(0.1, 0.9), (0.7, 0.3)])
def test_the_fit_finds_drift_and_noise(drift, noise):
    found = fit_walk(walks(drift, noise))
    assert (found.drift, found.noise) == pytest.approx((drift, noise), rel=0.15)


def test_a_few_jumps_do_not_raise_the_usual_noise():
    values = np.random.default_rng(0).normal(0, 0.5, (20, 200))
    values[7, :20] += 100
    assert usual_noise(values) == pytest.approx(0.25, rel=0.12)
