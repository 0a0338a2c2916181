"""The plugin, installed from its zip into a real QGIS."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import gwcube as gw
from gwcube.cli.app import options_of
from gwcube.plugin.tools import TOOLS
from tests.helpers import CRS, ORIGIN
from tests.qgis.running import FIELD, ODD, in_qgis, needs_qgis, samples

SELECTED = "well != 'W0005'"


def outcomes_in(folder, runs):
    (folder / "runs.json").write_text(json.dumps(runs, default=str))
    return in_qgis("run_tools.py", folder, gw.write_qgis_plugin(folder / "plugin.zip"), "runs.json")


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "l'été à Zoë & co").mkdir()
    table = samples()
    table.to_csv(folder / "lab.csv", index=False)
    points = gpd.points_from_xy(table.pop("x"), table.pop("y"))
    gpd.GeoDataFrame(table, geometry=points, crs=CRS).to_file(folder / "wells.gpkg")
    return folder


def test_an_option_that_two_commands_share_goes_to_both():
    assert next(one for one in TOOLS[0].described()["parameters"] if one["name"] == "catalogs")["steps"] == [
        "ingest",
        "map",
    ]


@pytest.mark.parametrize("tool", TOOLS, ids=lambda tool: tool.name)
def test_a_dialog_has_words_for_each_flag_of_ingest_and_no_label_twice(tool):
    described = tool.described()
    own = {one["flag"] for one in described["parameters"] if "flag" in one}
    assert own.isdisjoint(described["phrases"]) and {"--unit", "--wells", "--crs"} <= own | described["phrases"].keys()
    labels = [one["label"] for one in described["parameters"]]
    assert len(set(labels)) == len(labels)


def test_every_option_of_a_tools_commands_is_a_parameter_with_its_help():
    plume = next(tool for tool in TOOLS if tool.name == "plume").described()
    parameters = {one["name"]: one for one in plume["parameters"]}
    assert options_of("plume").keys() - parameters.keys() == {"scheduler", "chunk"}
    assert parameters["threshold"]["help"] == options_of("plume")["threshold"].description
    assert [parameters[name]["kind"] for name in ("boundary", "add", "method", "where")] == [
        "layer",
        "integer",
        "choice",
        "lines",
    ]


@needs_qgis
@pytest.mark.slow
def test_a_map_of_a_selection_equals_the_commands_and_trouble_is_told(folder, command):
    (other := folder / "other").write_text("#!/bin/sh\necho gwcube 0.0.1")
    other.chmod(0o755)
    gpd.read_file(folder / "wells.gpkg").drop(columns="well").to_file(folder / "bare.gpkg")
    given = {"input": folder / "wells.gpkg", "field": FIELD, "threshold": 20, "resolution": 500, "method": "idw"}
    runs = {
        "map": {"tool": "map", "given": given | {"OUTPUT": folder / "out"}, "selection": SELECTED},
        "refused": {
            "tool": "map",
            "given": given | {"OUTPUT": folder / "no", "standard": "who", "input": folder / "bare.gpkg"},
        },
        "canceled": {"tool": "map", "given": given | {"OUTPUT": folder / "stopped"}, "cancel_at": "Reading the cube"},
        "missing": {"tool": "map", "given": given | {"OUTPUT": folder / "no"}, "environment": folder / "nowhere"},
        "mismatched": {"tool": "map", "given": given | {"OUTPUT": folder / "no"}, "environment": other},
    }
    runs["refused"]["given"]["OUTPUT"] = folder / "out"  # where it must leave the first map's files alone
    found = outcomes_in(folder, runs)
    assert gw.info(folder / "out/cube.zarr")["wells"] == 11 and (folder / "out/map_2/cube.zarr").exists()
    assert found["dialogs"]["map"]["threshold"][0] is False and found["dialogs"]["map"]["variogram"][0] is True
    assert found["map"]["loaded"][f"2014 {ODD} estimate"] == "singlebandpseudocolor"
    assert found["map"]["loaded"]["wells, mg/L"] == "RuleRenderer" and {"wells, mg/L", f"2010 {ODD} estimate"} <= set(
        found["map"]["timed"]
    )
    assert found["map"]["frames"] == 5
    assert f"Fitting {ODD}" in found["map"]["stages"] and any(
        "“bare”" in line and "no well column" in line for line in found["refused"]["warnings"]
    )
    assert found["refused"]["error"] == "Give either “Limit” or “Standard”, not both."
    assert not found["canceled"]["loaded"] and not list(folder.glob("stopped/*/*.tif"))
    assert "Install gwcube" in found["missing"]["error"] and "has gwcube 0.0.1. Run" in found["mismatched"]["error"]

    samples().query(SELECTED).to_csv("selected.csv", index=False)
    command("ingest", "selected.csv", "--crs", CRS, "-o", "cube.zarr")
    command("map", "cube.zarr", ODD, "--threshold", 20, "--resolution", 500, "--method", "idw", "-o", folder / "own")
    paths = [next(folder.glob(f"{name}/*/*_estimate_2012.tif")) for name in ("out", "own")]
    with rasterio.open(paths[0]) as through_qgis, rasterio.open(paths[1]) as own:
        assert through_qgis.transform == own.transform
        np.testing.assert_array_equal(through_qgis.read(), own.read())


@needs_qgis
@pytest.mark.slow
def test_each_tool_runs_and_loads_its_results(folder):
    square = shapely.box(*ORIGIN, *(ORIGIN + 10_000))
    gpd.GeoDataFrame({"name": [ODD]}, geometry=[square], crs=CRS).to_crs(4326).to_file(folder / "district.gpkg")
    project = f'reports = []\nsteps = ["maps"]\ninputs = [{{ files = "lab.csv", crs = "{CRS}" }}]\n[analytes.head]'
    (folder / "project.toml").write_text(project)
    of_cube = {"cube": folder / "ingest", "analytes": ODD}
    summed = of_cube | {"threshold": 20, "realizations": 20}
    bounds = " ".join(map(str, square.bounds))
    tools = {
        "ingest": ({"files": [folder / "lab.csv"], "crs": CRS}, "samples"),
        "check": ({"cube": folder / "ingest/cube.zarr"}, "suspects"),
        "map_cube": (
            of_cube | {"analytes": "head", "time": "2014", "bounds": bounds, "smooth": True},
            "2014 head median",
        ),
        "change": (of_cube | {"start": "2010", "end": "2014", "resolution": 500}, "2010-2014"),
        "plume": (summed | {"add": 1, "time": "2012"}, "plume"),
        "zonal": (summed | {"boundary": folder / "district.gpkg"}, "by district"),
        "plan": (of_cube | {"threshold": 20}, "monitoring plan"),
        "run": ({"project": folder / "project.toml"}, "water table"),
    }
    runs = {tool: {"tool": tool, "given": given | {"OUTPUT": folder / tool}} for tool, (given, _) in tools.items()}
    found = outcomes_in(folder, runs)
    assert found["dialogs"].keys() == {"map", *tools}
    for tool, (_, layer) in tools.items():
        assert "error" not in found[tool] and all(found[tool]["loaded"].values()), (tool, found[tool])
        assert any(layer in name for name in found[tool]["loaded"]), found[tool]
    assert found["run"]["results"]["CHECKS"] == str(folder / "results/checks.html")


@needs_qgis
@pytest.mark.slow
def test_a_layer_is_mapped_whether_or_not_a_field_names_its_analyte(folder):
    wells = gpd.read_file(folder / "wells.gpkg").rename(columns={FIELD: "value"}).drop(columns="head (m)")
    wells.to_file(folder / "unnamed.gpkg")
    wells.assign(geom="a field").to_file(folder / "unnamed.geojson")
    twice = pd.concat([wells, wells[-1:].assign(value="9000")]).replace({"well": {wells["well"].iloc[-1]: "=1+1"}})
    twice.assign(parameter="nitrate").to_file(folder / "named.gpkg")
    given = {"field": "value", "resolution": 500, "method": "idw", "time": "2014", "unit": "mg/L"}
    runs = {
        name: {"tool": "map", "given": given | {"input": folder / f"{name}.gpkg", "OUTPUT": folder / name}}
        for name in ("named", "unnamed")
    }
    of_arsenic = wells.rename(columns={"value": "Fe"}).assign(As=7, As_flag="<", As_unit="ug/L")
    of_arsenic.to_file(folder / "wide.gpkg")
    of_iron = {"field": "Fe", "threshold": 20, "input": folder / "wide.gpkg", "OUTPUT": folder / "wide"}
    runs["wide"] = {"tool": "map", "given": given | of_iron}
    of_name = {"analyte": "nitrate", "input": folder / "unnamed.geojson", "OUTPUT": folder / "told"}
    runs["told"] = {"tool": "map", "given": given | of_name}
    runs["check"] = {"tool": "check", "given": {"cube": folder / "named", "OUTPUT": folder / "check"}}
    found = outcomes_in(folder, runs)
    assert "2014 nitrate estimate" in found["named"]["loaded"] and "2014 value estimate" in found["unnamed"]["loaded"]
    said = "\n".join(found["named"]["log"] + found["named"]["warnings"])
    assert "“Read lab files > Corrections” can withdraw" in said and "--" not in said and "not used" not in said
    assert found["check"]["loaded"] == {"nitrate suspect wells": "RuleRenderer", "nitrate_suspects": "table"}
    assert found["check"]["numbers"] == {"nitrate_suspects": ["gwcube_fid", "value", "expected"]}
    in_table, in_points = (found["check"]["wells"][name] for name in ("nitrate_suspects", "nitrate suspect wells"))
    assert in_table == in_points and "=1+1" in in_table
    assert any(line.startswith("  =1+1, ") for line in found["check"]["warnings"])
    assert "2014 nitrate estimate" in found["told"]["loaded"]
    assert "wells_above" in found["wide"]["numbers"]["iron_area_above"]
    iron, plain = (gw.samples(folder / f"{name}/cube.zarr") for name in ("wide", "unnamed"))
    assert iron[["value", "unit", "qualifier"]].equals(plain[["value", "unit", "qualifier"]])
