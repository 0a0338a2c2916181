import json

import numpy as np
import pandas as pd
import pytest
import rasterio

import gwcube as gw
from tests.helpers import (
    BOUNDS,
    CRS,
    MODEL,
    ORIGIN,
    close,
    cube_of,
    needs_gstat,
    places,
    refused,
    wells_table,
    write_raster,
)
from tests.peers import gstat

RANDOM = np.random.default_rng(0)
WELLS = wells_table().assign(depth=RANDOM.uniform(5, 100, 60))
POINTS = places().assign(depth=RANDOM.uniform(5, 100, 40))
GIVEN = {"variogram": MODEL, "depth": "depth", "depth_stretch": 30}
IN_DEPTH = "wells$z <- 30 * wells$depth; at$z <- 30 * at$depth; coordinates(wells) <- ~x+y+z; coordinates(at) <- ~x+y+z"


def layered(count=120):
    """Arsenic that falls with the logarithm of depth."""
    table = wells_table(count).assign(well_depth=np.random.default_rng(1).lognormal(3.5, 0.9, count))
    return table.assign(value=np.exp(8 + 0.5 * table["value"] - 1.2 * np.log(table["well_depth"])))


@needs_gstat
@pytest.mark.parametrize(
    ("options", "formula", "arguments"),
    [
        ({}, "1", ""),
        ({"neighbors": 12, "radius": 4000}, "1", ", nmax=12, maxdist=4000"),
        ({"method": "universal"}, "I(x-4e5)+I(y-5e6)+z", ""),
    ],
)
def test_kriging_with_depth_equals_gstat(options, formula, arguments):
    turned = "spherical(psill=0.9,range=4000,nugget=0.1,angle=30,ratio=0.5)"
    found = gw.predict(cube_of(WELLS), "z", POINTS, **GIVEN | {"variogram": turned}, **options)
    call = f'krige(value~{formula}, wells, at, vgm(0.9, "Sph", 4000, 0.1, anis=c(30, 0, 0, 0.5, 1)){arguments})'
    expected = gstat(f"{IN_DEPTH}; result <- {call}@data", wells=WELLS, at=POINTS)
    close(found[["estimate", "variance"]], expected, 1e-7 if "method" in options else 1e-6)


@needs_gstat
@pytest.mark.parametrize("neighbors", [60, 12])
def test_without_anisotropy_it_does_so_to_nine_digits(neighbors):
    found = gw.predict(cube_of(WELLS), "z", POINTS, **GIVEN, neighbors=neighbors)
    call = f'krige(value~1, wells, at, vgm(0.9, "Exp", 1500, 0.1), nmax={neighbors})'
    close(found[["estimate", "variance"]], gstat(f"{IN_DEPTH}; result <- {call}@data", wells=WELLS, at=POINTS))


def test_depth_is_suggested_fitted_and_predicts_better(notices):
    cube = cube_of(layered(), "arsenic")
    gw.predict(cube, "arsenic", places(2))
    assert "give `depth='well_depth'`" in notices()
    flat, deep = (gw.validate(cube, "arsenic", method="ordinary", depth=name).summary for name in (None, "well_depth"))
    assert deep["depth_scale"] == "log" and deep["rmse_transformed"] < 0.5 * flat["rmse_transformed"]


def test_a_depth_that_says_nothing_is_not_suggested_and_hardly_counts(notices):
    cube = cube_of(WELLS)
    flat, deep = (gw.predict(cube, "z", POINTS, depth=name)["median"] for name in (None, "depth"))
    assert "differs with depth" not in notices() and "hardly settle" in gw.fit(cube, "z", depth="depth").reasons[0]
    assert np.std(flat - deep) < 0.15 * WELLS["value"].std()


def test_nested_wells_are_each_met_and_wells_without_a_depth_are_told(notices):
    table = layered(40)
    table.loc[1, ["x", "y", "well_depth", "value"]] = [*table.loc[0, ["x", "y"]], 300, 1.0]
    table.loc[0, ["well_depth", "value"]], table.loc[5, "well_depth"] = [8, 400], -9999
    found = gw.predict(cube_of(table, "arsenic"), "arsenic", table[:2], depth="well_depth")
    np.testing.assert_allclose(found["median"], [400, 1], rtol=0.01)
    assert "1 well with no depth, left out: W0005" in notices() and found.attrs["wells"] == 39


def test_a_screen_and_an_elevation_give_the_same_as_the_depth():
    wells = WELLS.assign(screen_top=WELLS["depth"] - 2, screen_bottom=WELLS["depth"] + 2, ground_elevation=120.0)
    cube, options = cube_of(wells), {"variogram": MODEL, "depth_stretch": 30}
    expected = gw.predict(cube, "z", POINTS, depth="depth", **options)["estimate"]
    close(gw.predict(cube, "z", POINTS, depth="screen", **options)["estimate"], expected)
    above = places().assign(elevation=120 - POINTS["depth"])
    close(gw.predict(cube, "z", above, depth="screen", depth_from="ground_elevation", **options)["estimate"], expected)


def test_slices_layers_points_and_sections_agree(tmp_path):
    cube, grid = cube_of(WELLS), {"bounds": BOUNDS, "resolution": 2000}
    maps = gw.make_maps(cube, "z", **GIVEN, **grid, at_depth=[10, 80])
    cell = pd.DataFrame({"x": [float(maps["x"][1])], "y": [float(maps["y"][2])]})
    expected = gw.predict(cube, "z", cell, **GIVEN, at_depth="10,80")["estimate"]
    close(maps["estimate"][:, 0, 2, 1], expected)

    gw.write_maps(maps, tmp_path)
    with rasterio.open(tmp_path / "z/z_estimate_all_depth_80.tif") as raster:
        close(raster.read(1)[2, 1], expected[1], 1e-6)
    write_raster(tmp_path / "layer.tif", lambda x, y: np.where(x < 5000, 80, np.nan))
    on_layer = gw.make_maps(cube, "z", **GIVEN, **grid, at_depth=tmp_path / "layer.tif")["estimate"][0, 2]
    assert on_layer[1] == pytest.approx(expected[1]) and np.isnan(on_layer[-1])
    section = gw.section(cube, "z", **GIVEN, line=[*cell.iloc[0], *ORIGIN], depth_range=(10, 80))
    close(section.table.query("distance == 0")["estimate"].iloc[[0, -1]], expected)
    assert gw.plot_result(section).axes[0].yaxis_inverted()


@pytest.mark.parametrize("family", ["exponential", "spherical", "gaussian"])
def test_realizations_differ_with_depth_as_the_variogram_says(family):
    model = gw.Variogram.parse(f"{family}(psill=1,range=900,nugget=0.01)")
    far = pd.DataFrame({"x": ORIGIN[0] + 1e5, "y": ORIGIN[1], "depth": [0, 5, 20]})
    found = gw.simulate_points(cube_of(WELLS), "z", far, **GIVEN | {"variogram": model}, realizations=1500)
    values = found.filter(like="realization").to_numpy()
    np.testing.assert_allclose(np.var(values[1:] - values[0], axis=1) / 2, model.along(np.array([150, 600])), rtol=0.15)


def test_a_realizations_slices_are_its_points():
    cube, options = cube_of(WELLS), GIVEN | {"realizations": 2, "at_depth": [10, 40]}
    fields = gw.simulate(cube, "z", **options, bounds=BOUNDS, resolution=2000)
    cell = pd.DataFrame({"x": [float(fields["x"][1])], "y": [float(fields["y"][2])]})
    close(gw.simulate_points(cube, "z", cell, **options).filter(like="realiz"), fields["value"][:, :, 0, 2, 1], 1e-5)


def test_space_time_kriging_takes_depth_too():
    """With x turned into the depth, it is the flat model again."""
    years = pd.concat(
        WELLS[:20].assign(year=2010 + at, value=WELLS["value"][at : at + 20].to_numpy()) for at in range(3)
    )
    options = {"variogram": MODEL, "time_variogram": "exponential(psill=0.2,range=2)", "k": 1, "neighbors": 8}
    flat = gw.predict(cube_of(years), "z", POINTS, **options)
    years, points = (own.assign(depth=own["x"] - ORIGIN[0], x=ORIGIN[0]) for own in (years, POINTS))
    deep = gw.predict(cube_of(years), "z", points, **options, depth="depth", depth_stretch=1)
    close(deep[["estimate", "variance"]], flat[["estimate", "variance"]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": "depht"}, "no attribute 'depht'"),
        ({"depth": "screen"}, "two attributes"),
        ({"at_depth": 5}, "needs `depth`"),
        ({"depth": "depth", "method": "idw"}, "maps are flat"),
        ({"depth": "depth", "depth_scale": "log", "depth_stretch": 2}, "Leave out `depth_scale`"),
        (GIVEN, "The column depth is missing"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    with refused(message):
        gw.predict(cube_of(WELLS), "z", places(), **options)


@pytest.mark.parametrize(
    ("name", "options", "is_elevation"),
    [
        ("screen_mAOD", {}, True),
        ("screen RL", {}, True),
        ("Filterhöhe", {}, True),
        ("depth_below_surface_level", {}, False),
        ("intake", {}, False),
        ("intake", {"depth_is": "elevation"}, True),
    ],
)
def test_an_elevation_is_known_by_the_words_of_its_name_or_as_stated(name, options, is_elevation):
    model = gw.fit(cube_of(WELLS.rename(columns={"depth": name})), "z", **GIVEN | {"depth": name}, **options)
    assert model.summary()["depth_is_elevation"] == is_elevation


def test_feet_and_meters_are_not_mixed(tmp_path, notices):
    table = WELLS.assign(screen_ft=WELLS["depth"] / 0.3048, ground_m=120, mid_elev=120 - WELLS["depth"])
    surface = write_raster(tmp_path / "layer.tif", lambda x, y: 0 * x + 70 / 0.3048, unit="ft")
    mixed = GIVEN | {"depth": "screen_ft", "depth_from": "ground_m", "at_depth": surface}
    plain = GIVEN | {"depth": "mid_elev", "at_depth": 70}
    close(*(gw.predict(cube_of(table), "z", places(), **own)["estimate"] for own in (mixed, plain)), 1e-5)
    assert "screen_ft was converted from ft to m" in notices() and "layer.tif was converted" in notices()


def test_depths_that_cannot_be_are_told(tmp_path, notices):
    found = gw.predict(cube_of(WELLS), "z", places(3).assign(depth=[50, -9999, -18]), **GIVEN)
    assert found["estimate"].isna().tolist() == [False, True, False] and "1 point beyond the wells'" in notices()
    gw.make_maps(cube_of(WELLS), "z", **GIVEN, at_depth=write_raster(tmp_path / "top.tif", lambda x, y: 0 * x + 300))
    assert "mostly beyond the wells'" in notices()


def nests():
    """Two aquifers. Chloride is measured in one well of some nests, and conductance in all."""
    table = wells_table(30)
    shallow = table.assign(depth=np.linspace(10, 25, 30), value=np.exp(5 + table["value"]))
    deep = table.assign(well=table["well"] + "d", depth=np.linspace(70, 50, 30), value=np.exp(2 + table["value"] / 5))
    both = pd.concat([shallow, deep]).sort_index(kind="stable").reset_index(drop=True)
    return both.assign(conductance=20 * both["value"] ** 0.8, chloride=both["value"].where(both.index % 7 == 0))


@pytest.mark.parametrize("option", ["with_", "covariate"])
def test_another_analyte_has_its_say_in_how_much_depth_counts(option):
    table = nests()
    cube, hidden = gw.make_cube(table.drop(columns="value"), crs=CRS), table[table["chloride"].isna()]
    found = gw.predict(cube, "chloride", hidden[["x", "y", "depth"]], depth="depth", **{option: "conductance"})
    assert np.log(found["median"] / hidden["value"]).std() < 0.25 * np.log(hidden["value"]).std()


def test_a_slice_lies_among_wells_and_only_those_count_for_its_plume(tmp_path):
    cube = cube_of(nests()[["well", "x", "y", "depth", "value"]], "chloride")
    usual = json.loads(gw.make_maps(cube, "chloride", **GIVEN).attrs["recipe"])["at_depth"]
    assert not 25 < usual < 50
    for deep in (60, write_raster(tmp_path / "deep.tif", lambda x, y: 0 * x + 60)):
        found = gw.plume(cube, "chloride", **GIVEN, at_depth=deep, threshold=30, realizations=20, resolution=1000)
        assert found.table[["wells", "wells_above"]].to_numpy().tolist() == [[30, 0]]
