"""Realizations against the exact conditional distribution, and against the maps' layers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gwcube as gw
from tests import sites, space_time
from tests.helpers import MODEL, ORIGIN, centers, close, cube_of, nearest, places, refused, wells_table

WELLS, COUNT = wells_table(30), 2000
CORNER = ORIGIN + 4000
GRID = {"bounds": (*CORNER, *(CORNER + 1200)), "resolution": 200}
MOST_ERRORS = 4.5  # standard errors of a Monte Carlo mean


def covariance(a, b):
    distance = np.hypot(*(a[:, None] - b).T).T
    return 0.9 * np.exp(-distance / 1500) + 0.1 * (distance == 0)


def exact(among_wells, to_targets, among_targets, terms, own_terms, values, used):
    """The means and the covariance of the errors, from the textbook's bordered system for each target."""
    weights = np.zeros(to_targets.shape)
    for target, at in enumerate(used):
        system = np.block([[among_wells[np.ix_(at, at)], terms[at]], [terms[at].T, np.zeros((terms.shape[1],) * 2)]])
        weights[at, target] = np.linalg.solve(system, np.r_[to_targets[at, target], own_terms[target]])[: at.size]
    cross = weights.T @ to_targets
    return values @ weights, among_targets - cross - cross.T + weights.T @ among_wells @ weights


def assert_drawn_from(values, mean, errors):
    """Each cell's mean and variance, and the variance of the difference between any two."""
    variance = errors.diagonal()
    assert np.abs((values.mean(axis=0) - mean) / np.sqrt(variance / len(values))).max() < MOST_ERRORS
    found, first, second = np.cov(values.T), *np.triu_indices(mean.size, 1)
    of_differences = [one[first, first] + one[second, second] - 2 * one[first, second] for one in (found, errors)]
    for ratios in (found.diagonal() / variance, np.divide(*of_differences)):
        assert np.abs(ratios - 1).max() < MOST_ERRORS * np.sqrt(2 / len(values))
        assert ratios.mean() == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    ("options", "terms"),
    [({}, 1), ({"neighbors": 6}, 1), ({"method": "universal", "trend": "linear"}, 3), ({"transform": "log"}, 1)],
)
def test_realizations_have_the_exact_conditional_distribution(options, terms):
    logs = "transform" in options
    cube = cube_of(WELLS.assign(value=np.exp(WELLS["value"])) if logs else WELLS)
    found = gw.simulate(cube, "z", variogram=MODEL, realizations=COUNT, **GRID, **options)
    values = found["value"].to_numpy().reshape(COUNT, -1).astype(float)
    wells, cells = WELLS[["x", "y"]].to_numpy() - CORNER, np.column_stack(centers(found)) - CORNER
    linear = [np.column_stack([np.ones(len(points)), points / 1000])[:, :terms] for points in (wells, cells)]
    used = [nearest(*wells.T, *cell, options.get("neighbors"), np.inf) for cell in cells]
    matrices = covariance(wells, wells), covariance(wells, cells), covariance(cells, cells)
    assert_drawn_from(np.log(values) if logs else values, *exact(*matrices, *linear, WELLS["value"].to_numpy(), used))


def test_realizations_over_time_have_the_exact_distribution_within_and_between_periods():
    table, points = space_time.TABLE, places(4)
    found = gw.simulate_points(cube_of(table), "z", points, time_window=10, realizations=1000, **space_time.FIXED)
    targets = found.assign(year=found["period"].astype(int), well=found["x"].astype(str))
    pairs = ((table, table), (table, targets), (targets, targets))
    expected = exact(
        *(space_time.covariance(*pair) for pair in pairs),
        *map(space_time.constant, (table, targets)),
        table["value"].to_numpy(),
        [np.arange(len(table))] * len(targets),
    )
    assert_drawn_from(found.filter(like="realization_").to_numpy().T, *expected)


@pytest.mark.parametrize("method", ["auto", "ordinary"])
def test_each_cell_has_the_quantiles_and_the_exceedance_of_its_map(method):
    cube = cube_of(sites.censored(sites.plume(), 1), "benzene", unit="ug/L")
    options = {"method": method, "resolution": 200, "bounds": (*ORIGIN, *(ORIGIN + 2000))}
    maps = gw.make_maps(cube, "benzene", threshold=5, layers="lower,median,upper,exceedance", **options).compute()
    values = gw.simulate(cube, "benzene", realizations=1000, **options)["value"].compute()
    assert values.min() >= 0
    for layer, share in (("lower", 0.05), ("median", 0.5), ("upper", 0.95)):
        margin = MOST_ERRORS * np.sqrt(share * (1 - share) / 1000)
        assert (values < maps[layer] * (1 - 1e-6)).mean("realization").max() < share + margin
        assert (values <= maps[layer] * (1 + 1e-6)).mean("realization").min() > share - margin
    assert np.abs((values > 5).mean("realization") - maps["exceedance"]).max() < MOST_ERRORS * np.sqrt(0.25 / 1000)


def test_without_a_nugget_every_realization_meets_the_wells():
    found = gw.simulate_points(cube_of(WELLS), "z", WELLS, variogram="spherical(psill=1,range=3000)", realizations=5)
    close(found.filter(like="realization_"), np.tile(WELLS[["value"]], 5), 1e-3)


@pytest.fixture(scope="module")
def two_years():
    cube = sites.chloride(sites.yearly(sites.background(20), 2))
    options = {"model": gw.fit(cube, "chloride"), "resolution": 100, "bounds": (*ORIGIN, *(ORIGIN + 2000)), "seed": 3}
    return cube, options, gw.simulate(cube, "chloride", realizations=4, **options)["value"].compute()


@settings(max_examples=6)
@given(st.integers(8, 19), st.integers(0, 9), st.integers(1, 4), st.sampled_from(["threads", "synchronous"]))
def test_a_field_depends_on_neither_chunks_nor_edges_nor_count_nor_scheduler(two_years, chunk, cut, count, scheduler):
    cube, options, whole = two_years
    bounds = (*(ORIGIN + 100 * cut), *(ORIGIN + 2000))
    found = gw.simulate(cube, "chloride", realizations=count, chunk=chunk, **options | {"bounds": bounds})["value"]
    close(found.compute(scheduler=scheduler), whole[:count, :, : 20 - cut, cut:], 1e-6)


def test_points_and_single_periods_get_the_grids_fields_and_another_seed_others(two_years):
    cube, options, whole = two_years
    cells = pd.DataFrame(np.column_stack(centers(whole)), columns=["x", "y"])
    found = gw.simulate_points(cube, "chloride", cells, model=options["model"], seed=3, realizations=4)
    close(found.filter(like="realization_").T, whole.to_numpy().reshape(4, -1), 1e-6)
    close(gw.simulate(cube, "chloride", time=2011, realizations=4, **options)["value"], whole[:, 1:], 1e-6)
    assert (gw.simulate(cube, "chloride", realizations=4, **options | {"seed": 4})["value"] != whole).mean() > 0.99


def test_two_analytes_share_no_random_numbers():
    first, second = (
        gw.simulate_points(cube_of(WELLS, name), name, places(1), variogram=MODEL).filter(like="realization_").iloc[0]
        for name in "ab"
    )
    assert abs(first.corr(second)) < 0.3


def test_errors_last_from_period_to_period_as_the_wells_do():
    def correlation(noise):
        cube = sites.chloride(sites.yearly(sites.background(), 4, noise))
        found = gw.simulate_points(cube, "chloride", sites.scattered(3, 9), method="ordinary", realizations=200)
        values = np.log(found.filter(like="realization_").to_numpy()).reshape(4, 3, -1)
        return np.mean([np.corrcoef(values[:2, point])[0, 1] for point in range(3)])

    assert correlation(0.01) > 0.8 > 0.3 > correlation(0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "idw"}, "gives no distribution"),
        ({"variogram": "linear(psill=1,range=900)"}, "cannot be simulated"),
        ({"realizations": 0}, "realizations"),
    ],
)
def test_what_cannot_be_simulated_is_refused(options, message):
    with refused(message):
        gw.simulate(cube_of(WELLS), "z", **options)
