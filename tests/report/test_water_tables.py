"""Two aquifers at one site: the upper flows east, and the lower north."""

import json
import re
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.quiver import Quiver

import gwcube as gw
from gwcube.mapping.store import recipe_of
from gwcube.report.content.water_tables import WaterTables
from tests.helpers import CRS, ORIGIN, cube_of

pytestmark = pytest.mark.usefixtures("each_fit_once")

FLOWS = [
    "Groundwater (aquifer lower) flows mainly toward the north in 2023.",
    "Groundwater (aquifer upper) flows mainly toward the east in 2023.",
]


def lab():
    x, y = np.random.default_rng(0).uniform(0, 300, (2, 32)).round()
    upper = np.arange(32) < 16
    wells = pd.DataFrame({"well": [f"W{n}" for n in range(32)], "x": ORIGIN[0] + x, "y": ORIGIN[1] + y})
    wells = wells.assign(aquifer=np.where(upper, "upper", "lower"), date="2023-04-01")
    heads = wells.assign(analyte="head", unit="m", value=np.where(upper, 50 - x / 100, 46 - y / 100))
    return pd.concat([heads, wells.assign(analyte="benzene", unit="ug/L", value=1 + x / 10)], ignore_index=True)


def run(folder, analytes):
    lab().to_csv(folder / "lab.csv", index=False)
    top = f'steps = ["maps"]\nreports = []\n[[inputs]]\nfiles = "lab.csv"\ncrs = "{CRS}"\n[grid]\nresolution = 10\n'
    (folder / "project.toml").write_text(top + analytes)
    summary = gw.run(folder / "project.toml")
    assert not summary["failed"]
    return [text for text in summary["findings"] if "flows" in text], (folder / "results/report.html").read_text()


def water_titles(page):
    """Give the legend's entry for the water table of each chapter's map."""
    *chapters, shared = map(json.loads, re.findall(r'<script type="application/json"[^>]*>(.*?)</script>', page))
    places = [chapter["map"]["waterTable"] for chapter in chapters]
    return [None if place is None else shared["water"][place][0]["title"] for place in places]


def mean_arrow(figure):
    (arrows,) = figure.axes[0].findobj(Quiver)
    return pytest.approx((arrows.U.mean(), arrows.V.mean()), abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("head", ['by = "aquifer"', 'where = "aquifer=upper"', ""])
def test_each_aquifer_gets_its_own_water_table(tmp_path, head):
    flows, page = run(tmp_path, f'[analytes.benzene]\nby = "aquifer"\n[analytes.head]\n{head}')
    lower, upper = water_titles(page)[:2]
    assert "lower" in lower
    assert "upper" in upper
    assert [text.replace(" is ", " ") for text in flows[:2]] == FLOWS
    for aquifer, direction in (("upper", (1, 0)), ("lower", (0, 1))):
        store = tmp_path / f"results/maps/benzene/benzene_aquifer_{aquifer}.zarr"
        assert mean_arrow(gw.plot(tmp_path / "results/cube.zarr", "benzene", maps=store)) == direction


def test_a_map_of_both_aquifers_gets_none_and_the_checks_say_why(tmp_path):
    flows, page = run(tmp_path, '[analytes.benzene]\n[analytes.head]\nby = "aquifer"')
    assert flows == FLOWS
    assert water_titles(page)[0] is None
    assert "benzene: no water table is drawn. The heads are mapped by aquifer" in (
        tmp_path / "results/checks.html"
    ).read_text("utf-8")


def test_a_depth_gets_no_water_table_that_blends_the_aquifers():
    cube = gw.make_cube(lab().assign(depth=lambda table: np.where(table["aquifer"] == "upper", 10, 60)), crs=CRS)
    recipe = recipe_of(gw.make_maps(cube, "benzene", depth="depth", at_depth=60))
    scene = SimpleNamespace(recipe=recipe, title="benzene")
    blended, lower = (gw.make_maps(cube, "head", resolution=20, where=where) for where in ([], "aquifer=lower"))
    assert WaterTables(cube, [blended]).for_scene(scene) is None
    assert WaterTables(cube, [lower]).for_scene(scene) is not None


def test_a_jump_of_the_heads_at_a_fault_is_no_flow():
    table = lab().query("aquifer == 'lower'")
    table.loc[(table["analyte"] == "head") & (table["x"] < ORIGIN[0] + 150), "value"] += 20
    west = gpd.GeoDataFrame(geometry=[shapely.box(*(ORIGIN - 500), *(ORIGIN + np.array([150, 900])))], crs=CRS)
    assert mean_arrow(gw.plot(cube_of(table), "benzene", domains=west, resolution=10)) == (0, 1)


def test_a_condition_may_name_a_coordinate():
    figure = gw.plot(cube_of(lab()), "benzene", where=["aquifer=upper", f"x>{ORIGIN[0] + 20}"], resolution=10)
    assert mean_arrow(figure) == (1, 0)


def test_too_few_heads_are_told(notices):
    table = lab().query("analyte == 'benzene' or aquifer == 'upper' or well in ('W20', 'W21')")
    figure = gw.plot(cube_of(table), "benzene", where="aquifer=lower", resolution=10)
    assert not figure.axes[0].findobj(Quiver)
    assert "benzene: no water table is drawn." in notices()
