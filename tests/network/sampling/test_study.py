import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gwcube as gw
from gwcube.network.sampling.cells import around_groups
from tests.fields import clustered_points
from tests.helpers import ORIGIN, close, cube_of, refused
from tests.network.inputs import COSTS, histories
from tests.promises import KINDS, errors_of_cells


def test_simulation_recovers_the_scatter_and_confirms_the_standard_error(notices):
    random, (cells, wells, samples) = np.random.default_rng(0), (13, 8, 6)
    corner = 1000 * np.indices((cells, cells)).reshape(2, -1).repeat(wells, axis=1)
    x, y = corner + random.uniform(0, 1000, corner.shape)
    noise = random.multivariate_normal(
        np.zeros(samples), 900 * 0.5 ** np.abs(np.subtract.outer(range(samples), range(samples))), x.size
    )
    values = (500 + 0.05 * x - 0.02 * y + random.normal(0, 20, x.size))[:, None] + noise
    table = pd.concat(
        pd.DataFrame(
            {"x": x + ORIGIN[0], "y": y + ORIGIN[1], "date": f"2020-{2 * step + 1:02}-15", "value": values[:, step]}
        )
        for step in range(samples)
    )
    plan = gw.plan_sampling(
        cube_of(table), "z", cell_size=1000, accuracy=22, alpha=0.1, bound="normal", max_samples=24, **COSTS
    )
    np.testing.assert_allclose(
        [plan.summary["pooled"][key] for key in ("sigma1", "sigma2", "rho")], [20, 30, 0.5], rtol=0.1
    )
    known = gw.plan_sampling(
        cube_of(table),
        "z",
        cell_size=1000,
        accuracy=20,
        alpha=0.1,
        bound="normal",
        sigma1=20,
        sigma2=30,
        rho=0.5,
        max_samples=24,
        **COSTS,
    ).cells
    truth = 500 + 0.05 * (known["x"] - ORIGIN[0]) - 0.02 * (known["y"] - ORIGIN[1])
    assert ((known["mean"] - truth) / known["standard_error"]).std() == pytest.approx(1, abs=0.15)
    reached = known[known["reachable"]]
    assert (reached["standard_error_proposed"] <= 20 / 1.6448).all()
    assert (reached["wells"].str.count(";") + 1 == reached["k"]).all()
    assert "cannot reach the accuracy" in notices()


def test_sparse_cells_borrow_and_candidates_can_complete_a_cell(synthetic):
    options = {"cell_size": 3000, "accuracy": 25, "alpha": 0.2, **COSTS}
    cells = gw.plan_sampling(synthetic, "nitrate", **options).cells
    sparse = cells[cells["wells_at_hand"] < 3].iloc[0]
    assert "sigma1" in sparse["borrowed"]
    around = pd.DataFrame(
        {"x": sparse["x"] + np.array([-900, 900, 0, 0]), "y": sparse["y"] + np.array([0, 0, -900, 900])}
    )
    options["accuracy"] = 0.7 * sparse["accuracy_now"]
    without, completed = (
        gw.plan_sampling(synthetic, "nitrate", candidates=more, max_samples=1, **options).cells.set_index("cell")
        for more in (None, around)
    )
    assert completed["reachable"][sparse["cell"]] and not without["reachable"][sparse["cell"]]


def test_a_cell_that_cannot_reach_the_accuracy_gets_the_best_of_its_own_wells(synthetic, notices):
    plan = gw.plan_sampling(synthetic, "nitrate", accuracy=0.01, **COSTS)
    cells = plan.cells
    assert not cells["reachable"].any() and "cannot reach the accuracy" in notices()
    assert (cells["k"] <= cells["wells_at_hand"]).all() and (cells["k_needed"] > 1000).all()
    assert (cells["accuracy_proposed"] <= cells["accuracy_now"] * 1.001).all()
    assert plan.summary["cost_proposed"] == pytest.approx(cells["cost_proposed"].sum()) and cells["k"].min() > 0


def test_the_curve_falls_with_cost_and_todays_money_buys_no_less_than_today(synthetic):
    plan = gw.plan_sampling(synthetic, "nitrate", **COSTS)
    best, marked = plan.curve.query("program == ''"), plan.curve.set_index("program")
    assert best["cost"].is_monotonic_increasing and best["accuracy"].is_monotonic_decreasing
    assert (marked.loc["proposed", ["cost", "accuracy"]] <= marked.loc["today", ["cost", "accuracy"]]).all()
    half = gw.plan_sampling(synthetic, "nitrate", budget=plan.summary["cost_now"] / 2, **COSTS).summary
    assert 0.45 <= half["cost_proposed"] / half["cost_now"] <= 0.5
    with refused("one sample from each"):
        gw.plan_sampling(synthetic, "nitrate", budget=100, **COSTS)


def test_a_percentage_is_of_each_cells_own_mean(synthetic):
    cells = gw.plan_sampling(synthetic, "nitrate", accuracy="40%", bound="normal", **COSTS).cells
    high = cells[cells["mean"] >= cells["mean"].median()]
    close(high["accuracy_asked"], 0.4 * high["mean"])
    assert list(cells["reachable"]) == list(cells["accuracy_proposed"] <= cells["accuracy_asked"])


def test_quiet_ground_borrows_from_quiet_ground_and_not_from_the_plume(notices):
    random, places, series = np.random.default_rng(0), {}, {}
    for cell, (level, wells) in enumerate([(1000, 20), (10, 20), (10, 3)]):
        for well in range(wells):
            places[f"{cell}-{well}"] = (1000 * cell + random.uniform(0, 1000), random.uniform(0, 1000))
            series[f"{cell}-{well}"] = level * (1 + random.normal(0, 0.2) + random.normal(0, 0.05, 48))
    squares = [shapely.box(1000 * cell, 0, 1000 * (cell + 1), 1000) for cell in range(4)]
    polygons = gpd.GeoDataFrame({"name": ["plume", "quiet", "sparse", "empty"]}, geometry=squares)
    cube = gw.make_cube(histories(series, places), crs="local")
    cells = gw.plan_sampling(cube, "chloride", cells=polygons, accuracy=10, **COSTS).cells.set_index("name")
    assert cells["borrowed"].to_dict() == {"plume": "", "quiet": "", "sparse": "sigma1"}
    np.testing.assert_allclose(cells["sigma1"], [200, 2, 2], rtol=0.4)
    assert "No well was sampled in empty" in notices()


@given(st.integers(0, 1000), st.integers(1, 80))
def test_cells_that_follow_the_wells_hold_each_once(seed, count):
    points = clustered_points(np.random.default_rng(seed), count, 1000, 3, 0.05)
    shapes = np.array(around_groups(points, shapely.box(-5000, -5000, 5000, 5000)))
    inside = shapely.intersects_xy(shapes[:, None], *points.T)
    assert (inside.sum(axis=0) == 1).all() and inside.sum(axis=1).max() <= 15
    assert shapely.union_all(shapes).area == pytest.approx(shapely.area(shapes).sum())


@pytest.mark.parametrize("kind", list(KINDS)[::3])
def test_the_accuracy_promised_is_the_accuracy_found(kind):
    options = {"accuracy": "15%", "bound": "normal", "alpha": 0.1}
    cells = pd.concat(errors_of_cells(kind, seed, 400, **options) for seed in range(3))
    assert 0.82 <= (cells["error"].abs() <= cells["accuracy_proposed"]).mean() <= 0.97
