import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from tests.helpers import MODEL, cube_of, series_table, wells_table
from tests.sites import chloride, scattered
from tests.space_time import covariance


@pytest.fixture(scope="module")
def fitted():
    """Fit to four draws from the model of `covariance`."""
    methods = []
    for seed in range(4):
        table = pd.concat([wells_table(40, seed).assign(year=year) for year in range(2000, 2012)], ignore_index=True)
        values = np.linalg.cholesky(covariance(table, table)) @ np.random.default_rng(seed).normal(size=len(table))
        options = {"method": "spacetime", "transform": "none", "variogram": "exponential", "anisotropy": "none"}
        methods.append(gw.fit(cube_of(table.assign(value=values)), "z", **options).method)
    return methods


@pytest.mark.parametrize(("distance", "lag"), [(0, 1), (0, 3), (0, 8), (500, 0), (500, 2), (2000, 0)])
def test_the_fit_recovers_the_semivariance_of_a_known_model(fitted, distance, lag):
    pair = pd.DataFrame({"x": [0, distance], "y": 0, "year": [0, lag], "well": ["a", "b" if distance else "a"]})
    truth = covariance(pair, pair)
    found = np.mean([method.semivariance(np.array([distance], float), np.array([lag], float)) for method in fitted])
    assert found == pytest.approx(truth[0, 0] - truth[0, 1], rel=0.2)


def test_noise_and_drift_are_not_taken_for_each_other():
    table, random = wells_table(30), np.random.default_rng(0)
    steps = 0.2 * random.normal(size=(14, 30))
    growth = []
    for changes in (steps, np.cumsum(steps, axis=0)):
        years = [table.assign(year=2000 + step, value=table["value"] + changes[step]) for step in range(14)]
        method = gw.fit(cube_of(pd.concat(years)), "z", method="spacetime", transform="none").method
        next_year, much_later = method.semivariance(np.zeros(2), np.array([1.0, 5.0]))
        growth.append(much_later / next_year)
    assert growth[0] < 1.3  # 1 for noise
    assert growth[1] > 3  # 5 for a random walk


def test_what_is_given_stays():
    method = gw.fit(cube_of(series_table()), "z", variogram=MODEL, k=0.4, noise=0.003).method
    assert (method.variogram, method.k, method.noise) == (gw.Variogram.parse(MODEL), 0.4, 0.003)


def test_a_season_that_all_wells_share_gives_a_forecast_as_wide_as_the_season():
    random, wells = np.random.default_rng(0), scattered(20)
    offsets = random.normal(0, 1, 20)
    table = pd.concat(
        wells.assign(date=f"{year}-{month:02}-15", value=40 + season + offsets + random.normal(0, 0.7, 20))
        for year in range(2018, 2024)
        for month, season in ((2, 10), (5, 0), (8, -10), (11, 0))
    )
    options = {"method": "spacetime", "time": "2024-Q1", "layers": "lower,upper"}
    found = gw.predict(chloride(table, period="quarter"), "chloride", wells[["x", "y"]], **options)
    assert found["lower"].between(20, 32).all()
    assert found["upper"].between(48, 60).all()
