import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import gwcube as gw
from tests.helpers import CRS, MODEL, ORIGIN, close, cube_of, refused, wells_table

HALVES = gpd.GeoDataFrame(
    {"name": ["=west", "east $1$"]},
    geometry=[shapely.box(*np.add(ORIGIN, (west, 0)), *np.add(ORIGIN, (west + 5000, 10_000))) for west in (0, 5000)],
    crs=CRS,
)
OPTIONS = {"boundary": HALVES, "resolution": 500, "realizations": 40, "method": "ordinary", "variogram": MODEL}


@pytest.fixture(scope="module")
def wells():
    table = wells_table()
    return table.assign(side=np.where(table["x"] < ORIGIN[0] + 5000, "west", "east"))


def test_figures_are_those_of_the_realizations_and_of_the_wells(wells):
    cube = cube_of(wells)
    found = gw.zonal(cube, "z", threshold=0.3, **OPTIONS).table
    fields = gw.simulate(cube, "z", **OPTIONS)["value"].squeeze("time").load()
    for row, is_west in zip(found.itertuples(), (True, False), strict=True):
        own = fields.where((fields["x"] < ORIGIN[0] + 5000) == is_west, drop=True)
        close(
            [row.mean_lower, row.mean, row.mean_upper],
            own.mean(("x", "y")).quantile([0.05, 0.5, 0.95], method="weibull"),
            1e-4,
        )
        close(
            [row.share_lower, row.share, row.share_upper],
            (own > 0.3).mean(("x", "y")).quantile([0.05, 0.5, 0.95], method="weibull"),
            1e-4,
        )
        inside = wells["value"][(wells["side"] == "west") == is_west]
        assert (row.wells, row.wells_above) == (len(inside), (inside > 0.3).sum())


def test_a_range_counts_both_of_its_sides(wells):
    shares = [
        gw.zonal(cube_of(wells), "z", **limits, **OPTIONS).table
        for limits in ({"threshold": 0.3}, {"lower_limit": 0.3}, {"lower_limit": -0.5, "threshold": 0.3})
    ]
    close(shares[0]["share"] + shares[1]["share"], [1, 1])
    assert (shares[2]["share"] > shares[0]["share"]).all()
    assert shares[2]["wells_above"].sum() == (~wells["value"].between(-0.5, 0.3)).sum()


def test_without_a_limit_there_are_means_and_no_shares(wells, tmp_path):
    found = gw.zonal(cube_of(wells), "z", **OPTIONS)
    assert found.table["mean"].notna().all() and found.table[["share", "wells_above"]].isna().all(axis=None)
    assert "Mean" in [ax.get_title() for ax in gw.plot_result(found).axes]
    gw.write_result(found, tmp_path)
    written = pyogrio.read_info(tmp_path / "z_zonal.gpkg")
    assert dict(zip(written["fields"], written["dtypes"], strict=True))["wells_above"] == "int64"


def test_a_mean_is_the_same_whatever_the_limit(wells):
    cube = cube_of(wells.assign(value=np.exp(wells["value"])))
    fitted = {"boundary": HALVES, "resolution": 1000, "realizations": 20}
    plain, limited = (gw.zonal(cube, "z", **fitted, **limit).table for limit in ({}, {"threshold": 1.5}))
    close(limited.filter(like="mean"), plain.filter(like="mean"))


def test_districts_are_drawn_around_the_wells_that_name_them(wells, notices):
    options = {name: value for name, value in OPTIONS.items() if name != "boundary"}
    found = gw.zonal(cube_of(wells), "z", districts="Side", **options).table
    assert dict(zip(found["polygon"], found["wells"], strict=True)) == wells["side"].value_counts().to_dict()
    assert "Its true border will differ" in notices()
    with refused("Give the polygons"):
        gw.zonal(cube_of(wells), "z")


def test_the_command_writes_a_table_a_layer_and_a_map(wells, command, tmp_path):
    gw.write_cube(cube_of(wells), "cube.zarr")
    HALVES.to_file("halves.gpkg")
    run = command(
        "zonal", "cube.zarr", "z", "--boundary", "halves.gpkg", "--threshold", 0, "--realizations", 20, "-o", "out"
    )
    table, layer = pd.read_csv("out/z_zonal.csv"), gpd.read_file("out/z_zonal.gpkg")
    assert run.status == 0 and "east $1$" in run.out and (tmp_path / "out/z_zonal.png").exists()
    close(table["share"], layer["share"])
    assert list(layer["polygon"]) == list(HALVES["name"]) and not table["polygon"][0].startswith("=")
    close(layer.area, HALVES.area)


def test_districts_can_name_a_column_of_the_polygons(wells):
    options = OPTIONS | {"boundary": HALVES.assign(state="all of it")}
    found = gw.zonal(cube_of(wells), "z", districts="STATE", **options).table
    assert (list(found["polygon"]), list(found["wells"])) == (["all of it"], [len(wells)])


@pytest.mark.parametrize("codes", [[7, 12, 12], [7, 12, None]])
def test_districts_may_be_numbered_and_a_polygon_without_a_number_is_told(wells, notices, codes):
    polygons = HALVES.iloc[[0, 1, 1]].reset_index().assign(code=codes).rename_geometry("geom")
    found = gw.zonal(cube_of(wells), "z", districts="code", **OPTIONS | {"boundary": polygons}).table
    assert list(found["polygon"]) == ["7", "12"] and ("1 polygon without a code" in notices()) == (None in codes)
