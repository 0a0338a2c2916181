import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gwcube as gw
from gwcube.geostats.censoring import Intervals, propagate, truncated_normal
from tests.helpers import close
from tests.sites import censored, chloride, heads, plume, water_table, yearly


@pytest.mark.parametrize(("low", "high"), [(-np.inf, 0.3), (1, np.inf), (-1, 2), (-np.inf, -9), (5, 6)])
def test_truncated_normal_equals_scipy(low, high):
    law = stats.truncnorm(low, high)
    close(
        np.ravel(truncated_normal(np.array([low], float), np.array([high], float))[1:]), [law.mean(), law.var()], 1e-7
    )


def test_imputed_values_give_the_posterior_that_rejection_sampling_gives():
    x = np.array([0, 1, 1.5, 2, 3.5, 2.2])
    matrix = np.exp(-np.abs(x[:, None] - x)) + 0.1 * np.eye(6)
    low, high = np.array([0.5, -np.inf, -np.inf, -np.inf, 1]), np.array([0.5, 0.2, 0.2, -0.1, 1])
    found, _ = propagate(matrix[:5, :5], np.ones((5, 1)), Intervals(low, high, high, np.zeros(5)), 1e-6)
    vague, known, rest = matrix + 1e6, [0, 4], [1, 2, 3, 5]
    weights = np.linalg.solve(vague[np.ix_(known, known)], vague[np.ix_(known, rest)])
    draws = np.random.default_rng(0).multivariate_normal(
        weights.T @ high[known], vague[np.ix_(rest, rest)] - vague[np.ix_(rest, known)] @ weights, 400_000
    )
    target = draws[(draws[:, :3] < high[1:4]).all(axis=1), 3]
    weights = np.linalg.solve(vague[:5, :5] + np.diag(found.noise), vague[:5, 5])
    close([weights @ found.value, vague[5, 5] - weights @ vague[:5, 5]], [target.mean(), target.var()], 0.015)


def test_a_period_without_a_detection_is_no_riskier_than_one_with_a_detection():
    past, risks = censored(yearly(plume(20), 3, 0.3), 0.5), []
    for last in ("<0.5", "0.6"):
        clean = plume(20).assign(value=["<100", "<50", "<20", *["<0.5"] * 16, last], year=2013)
        options = {"method": "ordinary", "time": 2013, "threshold": 5}
        risks.append(gw.predict(chloride(pd.concat([past, clean])), "chloride", plume(), **options)["exceedance"].max())
    assert risks[0] <= min(risks[1], 1e-3)


def test_a_dry_well_is_never_half_its_elevation():
    table = censored(water_table(), 249).assign(date="2020-03-01")
    wet = table[table["value"] == "<249"][:1].assign(value="250", date="2020-09-01")
    cube = heads(pd.concat([table, wet]))
    assert gw.describe(cube, "head").summary["minimum"] == 249
    assert gw.make_maps(cube, "head", method="idw", resolution=200)["estimate"].min() >= 249
    scores = gw.validate(cube, "head", method="ordinary").summary
    assert (scores["transform"], scores["rmse"] < 1.5) == ("none", True)
