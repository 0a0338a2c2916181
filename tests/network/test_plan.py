import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from tests.helpers import close, refused
from tests.network.inputs import PRICES, QUARTERS, YEARS, histories, site, steady

AROUND_THE_HOT_WELL = ["W2-3", "W4-3", "W3-2", "W3-4"]


@pytest.fixture(scope="module")
def cube():
    series, places = site()
    sulfate = {name: steady(20 + y / 200, seed=1) for name, (_, y) in places.items()}
    series["W3-3"], sulfate["W6-0"] = steady(102), steady(31)
    return gw.make_cube(pd.concat([histories(series, places), histories(sulfate, places, "sulfate")]), crs="local")


@pytest.fixture(scope="module")
def plan(cube):
    return gw.plan_monitoring(
        cube, ["chloride", "sulfate"], limit={"chloride": 100, "sulfate": 300}, add=1, goal="variance", **PRICES
    )


def test_no_well_that_a_limit_needs_is_dropped_even_if_few_are_to_be_kept(cube, notices):
    ranking = gw.design_network(cube, "chloride", threshold=100, keep=2).ranking.set_index("well")
    assert ranking["kept"][["W3-3", "W0-6", *AROUND_THE_HOT_WELL]].all()
    assert ranking["kept"].sum() <= 10 and "needed for a limit" in notices()
    assert ranking["reason"][["W3-3", "W0-6", "W2-3"]].tolist() == [
        f"chloride {reason}" for reason in ("exceeds the limit", "is increasing", "bounds the plume")
    ]


def test_one_ranking_serves_each_analytes_limit(cube, notices):
    design = gw.design_network(cube, ["sulfate", "chloride"], limit={"chloride": 100}, keep=2)
    assert design.ranking.set_index("well")["kept"]["W3-3"]
    assert design.summary["without_limit"] == ["sulfate"] and "No limit was applied to sulfate" in notices()


def test_no_well_is_listed_for_dropping_when_neighbors_share_nothing(notices):
    places, random = site(5)[1], np.random.default_rng(1)
    unrelated = {name: steady(random.lognormal(4, 0.5))[:12] for name in places}
    cube = gw.make_cube(histories(unrelated, places, dates=QUARTERS[:12]), crs="local")
    design = gw.design_network(cube, "chloride")
    assert design.ranking["kept"].all() and design.summary["unshared"] == ["chloride"]
    assert "none can stand in for another" in notices()


def test_a_plan_keeps_what_a_limit_needs_and_gives_each_well_a_reason(plan):
    table = plan.table.set_index("well")
    assert set(table["action"]) == {"keep", "sample less", "drop", "drill"}
    assert (table["action"][["W3-3", "W0-6"]] == "keep").all()
    assert (table["proposed_per_year"][AROUND_THE_HOT_WELL] == 1).all()
    assert table["reason"].str.len().min() > 10 and table["error"].max() <= 0.2


def test_a_well_that_its_neighbors_would_misjudge_for_any_analyte_is_not_dropped(plan):
    assert plan.table.set_index("well")["action"]["W6-0"] == "sample less"


def test_a_plans_costs_add_up(plan):
    table, quarterly = plan.table.set_index("well"), 500 + 4 * (100 + 2 * 50)
    by_rate = {0: 0, 0.2: (500 + 100 + 2 * 50) / 5, 1: 500 + 100 + 2 * 50, 4: quarterly}
    close(table["cost_proposed"], table["proposed_per_year"].map(by_rate))
    close(plan.summary["cost_now"], 49 * quarterly)
    close([plan.summary["saving"], table["saving"].sum()], [49 * quarterly - table["cost_proposed"].sum()] * 2)


def test_a_network_too_small_to_rank_is_still_thinned(command):
    gw.make_cube(histories({"a": steady(50), "b": 40 * 1.05**YEARS}), "cube.zarr", crs="local")
    command(*["plan", "cube.zarr", "chloride", "--threshold", "250", "-o", "out"])
    for table in (pd.read_csv("out/monitoring_plan.csv"), gpd.read_file("out/monitoring_plan.gpkg")):
        assert dict(zip(table["well"], table["action"], strict=True)) == {"a": "sample less", "b": "keep"}
        assert table["saving"].isna().all() and table["results_saved"].sum() == pytest.approx(3.8)


def test_a_limit_for_an_analyte_that_is_not_planned_is_refused(cube):
    with refused("not among chloride"):
        gw.plan_monitoring(cube, "chloride", limit={"sulfate": 250})


def test_wells_that_once_exceeded_are_new_or_have_only_a_retired_twin_are_not_dropped():
    series, places = site(5)
    series = {name: series[name] for name in places} | {"W3-3": steady(55), "W0-0": steady(75)}
    series |= {"W1-2": np.where(YEARS == 3, 120, series["W1-2"]), "W2-1": np.where(YEARS == 11.75, 50, np.nan)}
    series["twin"], places["twin"] = np.where(YEARS < 10, steady(75), np.nan), places["W0-0"] + 1
    series["W4-4"] = np.where(YEARS % 1 == 0, 130, np.nan)
    ended = histories({"twin": np.where(YEARS < 3, 5, np.nan)}, places, "sulfate")
    cube = gw.make_cube(pd.concat([histories(series, places), ended]), crs="local", period="quarter")
    actions = gw.plan_monitoring(cube, ["chloride", "sulfate"], limit={"chloride": 100}).table.set_index("well")[
        "action"
    ]
    assert "twin" not in actions and (actions == "drop").any()
    assert (actions[["W0-0", "W1-2", "W2-1"]] != "drop").all()
    assert gw.design_network(cube, "chloride", threshold=100, keep=3).ranking.set_index("well")["kept"]["W4-4"]


def test_a_well_whose_exceeding_analyte_has_lapsed_keeps_its_rate_and_is_named():
    series = {"a": steady(50), "b": steady(60)}
    lapsed = {"a": np.where(YEARS < 7, 400, np.nan), "b": steady(20)}
    cube = gw.make_cube(pd.concat([histories(series), histories(lapsed, analyte="sulfate")]), crs="local")
    plan = gw.plan_monitoring(cube, ["chloride", "sulfate"], limit={"chloride": 250, "sulfate": 250}, tolerance="20%")
    assert plan.table.set_index("well")["proposed_per_year"].to_dict() == {"a": 4, "b": 1}
    assert plan.summary["to_resample"] == {"sulfate": ["a"]}
