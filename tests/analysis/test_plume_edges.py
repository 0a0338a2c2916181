"""A plume's outlines, the wells that would close it, the mass that crosses a line, and its figures in US units."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gwcube as gw
from tests.helpers import close, refused
from tests.plumes import WELLS, eastward, site_table

QUICK = {"threshold": 5, "realizations": 40, "time": 2021}
FENCE = {"transect": (130, 20, 130, 180), "conductivity": 10}


def plume(table, crs="local:m", **options):
    return gw.plume(gw.make_cube(table, crs=crs), "benzene", **QUICK | options)


def test_the_likely_outline_is_the_maps_contour_and_lies_within_the_band(tmp_path):
    cube, grid = gw.make_cube(site_table(), crs="local:m"), {"bounds": (0, 0, 300, 200), "resolution": 2}
    found = gw.plume(cube, "benzene", **QUICK, **grid)
    maps, row = gw.make_maps(cube, "benzene", time=2021, layers="lower,median,upper", **grid), found.table.iloc[0]
    for name, layer in (("inner", "lower"), ("likely", "median"), ("outer", "upper")):
        assert row[f"{name}_outline_area"] == pytest.approx(4 * float((maps[layer] > 5).sum()), rel=0.03, abs=20)
    gw.write_result(found, tmp_path)
    shapes = gpd.read_file(tmp_path / "benzene_plume_outlines.gpkg").set_index("outline").geometry
    assert shapes["outer"].buffer(1e-6).contains(shapes["likely"]) and (tmp_path / "benzene_plume_map.png").exists()


@pytest.mark.parametrize("flow", [{}, {"flow": "head"}])
def test_step_outs_go_beyond_an_open_toe_and_close_the_plume(flow, tmp_path):
    table = site_table(WELLS[WELLS["x"] < 160].query("well != 'MW-05' and well != 'MW-06'"))
    found = plume(table, add=3, **flow)
    added = found.step_outs
    assert found.table["wells_not_enclosed"].item() > 0 and len(added) == 3
    assert added["x"][0] > 150 and abs(added["y"][0] - 100) < 40 and "east" in added["reason"][0]
    clean = added[["x", "y"]].assign(well=["A", "B", "C"], date="2021-06-01", **{"benzene (ug/L)": "<0.5"})
    assert plume(pd.concat([table, clean])).table["wells_not_enclosed"].item() == 0
    gw.write_result(found, tmp_path)
    assert list(pd.read_csv(tmp_path / "benzene_step_outs.csv"))[:3] == ["x", "y", "reason"]


def test_a_closed_plume_gets_wells_on_its_edge_and_none_gets_none(notices):
    added = plume(site_table(), add=2).step_outs
    assert (
        added["reason"].str.startswith("On the likely edge").all()
        and added.geometry[0].distance(added.geometry[1]) > 20
    )
    close(added["exceedance"], 0.5, 0.05)
    assert plume(site_table(), add=2, threshold=1e6).step_outs.empty and "no more plume to close" in notices()


def test_wells_that_are_all_hot_are_ringed():
    table = site_table(WELLS.loc[[1, 4, 11]])
    ring = shapely.MultiPoint(list(plume(table, add=6).step_outs.geometry)).convex_hull
    assert shapely.contains_xy(ring, table["x"], table["y"]).all()


def test_the_discharge_is_darcys_flux_times_the_concentration():
    fence = pd.DataFrame({"x": 130, "y": np.arange(40, 161, 6.0)})
    table = site_table(pd.concat([WELLS, fence.assign(well=fence["y"].map("F{:.0f}".format))]))
    true = 10 * 0.002 * 4 * eastward(np.full(1600, 130), np.arange(20.05, 180, 0.1)).sum() * 0.1 / 1000  # ug/L is mg/m3
    row = plume(table, thickness=4, **FENCE).table.iloc[0]
    assert row["discharge_lower"] < true < row["discharge_upper"] and row["discharge_unit"] == "g/d"
    assert row["discharge"] == pytest.approx(true, rel=0.15)
    backward = plume(table, thickness=4, transect=(130, 180, 130, 20), conductivity=10).table
    assert backward["discharge"].item() == pytest.approx(row["discharge"], rel=0.01)
    stated = {**FENCE, "gradient": 0.004}
    square, slanted = (plume(table, flow=flow, method="record", **stated).table.iloc[0] for flow in (90, 150))
    assert square["discharge"] == pytest.approx(true / 2, rel=0.15) and square["discharge_unit"] == "g/d/m"
    assert slanted["discharge"] == pytest.approx(square["discharge"] / 2, rel=0.1)


def test_a_site_in_feet_has_the_same_figures_and_us_units_too():
    table = site_table()
    in_feet = table.assign(x=table["x"] / 0.3048, y=table["y"] / 0.3048)
    fence = {"transect": tuple(np.divide(FENCE["transect"], 0.3048)), "conductivity": 10}
    found = plume(in_feet, "local:ft", thickness=10, thickness_unit="ft", **fence)
    row, metric = found.table.iloc[0], plume(table, thickness=3.048, **FENCE).table.iloc[0]
    for name in ("area", "mass", "discharge"):
        assert metric[f"{name}_lower"] < row[name] < metric[f"{name}_upper"]
        assert row[name] == pytest.approx(metric[name], rel=0.4)
    assert row["area_acres_upper"] == pytest.approx(row["area_upper"] / 4046.856) and "area_acres" not in metric
    assert row["mass_lb"] == pytest.approx(row["mass"] * 2.204623)
    assert row["discharge_lb_per_day"] == pytest.approx(row["discharge"] / 453.5924)
    assert (found.summary["thickness"], found.summary["thickness_ft"]) == pytest.approx((3.048, 10))


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"transect": FENCE["transect"]}, "needs the `conductivity`"),
        ({**FENCE, "transect": (1, 2, 3)}, "`transect` has 3 numbers"),
        (FENCE, "needs the water's slope"),
    ],
)
def test_a_discharge_that_cannot_be_found_is_refused(options, reason):
    with refused(reason):
        plume(site_table().drop(columns="head (m)"), **options)


def test_a_transect_counts_only_near_the_wells_and_a_named_method_takes_a_bearing(notices):
    short, long = (plume(site_table(), transect=(130, -end, 130, 200 + end), conductivity=10) for end in (0, 300))
    assert long.table["discharge"].item() == pytest.approx(short.table["discharge"].item(), rel=0.2)
    assert "lies outside the area that counts" in notices()
    assert plume(site_table(), method="ordinary", flow=90, gradient=0.002, **FENCE).table["discharge"].item() > 0
