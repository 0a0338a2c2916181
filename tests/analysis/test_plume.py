import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gwcube as gw
from tests import plumes, sites
from tests.helpers import CRS, ORIGIN, close, cube_of, refused, write_raster

WELLS = sites.plume(60)
GRID = {"bounds": (*ORIGIN, *(ORIGIN + 2000)), "resolution": 50}
GIVEN = {"variogram": "spherical(psill=30,range=2000,nugget=0.2)", "transform": "log", "realizations": 120}
FEW = {"threshold": 50, "realizations": 60, **GRID}


def benzene(table=WELLS, **options):
    return cube_of(table, "benzene", **{"unit": "ug/L"} | options)


def ends(values):
    return np.quantile(values, [0.5, 0.05, 0.95], method="weibull")


def columns(row, name):
    return row[[name, f"{name}_lower", f"{name}_upper"]]


@pytest.fixture(scope="module")
def fields():
    return gw.simulate(benzene(), "benzene", **GIVEN, **GRID)["value"][:, 0].astype(float).compute()


def test_the_figures_are_sums_over_the_realizations(fields, tmp_path):
    thickness = write_raster(tmp_path / "t.tif", lambda x, y: 10 + x / 100, unit="ft")
    found = gw.plume(benzene(), "benzene", threshold=50, porosity=0.3, thickness=thickness, chunk=16, **GIVEN, **GRID)
    row, in_plume = found.table.iloc[0], fields.where(fields > 50, 0)
    cell = 50**2 / 0.9996**2  # UTM shrinks the ground near its central meridian
    kilograms = in_plume * 1e-6 * cell * 0.3 * (10 + (fields["x"] - ORIGIN[0]) / 100) * 0.3048
    area, mass = (in_plume > 0).sum(("x", "y")) * cell, kilograms.sum(("x", "y"))
    x, y = ((kilograms * fields[axis]).sum(("x", "y")) / mass for axis in "xy")
    spread = np.sqrt((kilograms * ((fields["x"] - x) ** 2 + (fields["y"] - y) ** 2)).sum(("x", "y")) / mass)
    expected = {"area": area, "mass": mass, "mean": in_plume.sum(("x", "y")) * cell / area, "spread": spread}
    for name, values in expected.items():
        close(columns(row, name), ends(values), 1e-3)
    close(columns(row, "x") - ORIGIN[0], ends(x) - ORIGIN[0], 1e-4)
    assert (row["mass_unit"], found.summary["model_doubt"]) == ("kg", False)


def test_each_polygon_has_its_mean_and_share(fields):
    halves = [shapely.box(*ORIGIN, *(ORIGIN + 1000)), shapely.box(*(ORIGIN + 1000), *(ORIGIN + 2000))]
    boundary = gpd.GeoDataFrame({"name": ["south", "north"]}, geometry=halves, crs=CRS)
    found = gw.plume(benzene(), "benzene", threshold=50, boundary=boundary, **GIVEN, **GRID).polygons
    for name, own in (("south", fields[:, 20:, :20]), ("north", fields[:, :20, 20:])):
        row, share = found.set_index("polygon").loc[name], (own > 50).mean(("x", "y"))
        close(columns(row, "mean"), ends(own.mean(("x", "y"))), 1e-4)
        close(columns(row, "share"), ends(share), 1e-4)
        close(row["probability_over_20_percent"], (share > 0.2).mean(), 0.01)


def test_areas_are_in_square_meters_and_masses_in_kilograms_whatever_the_units(notices):
    def row(crs, unit):
        return gw.plume(benzene(crs=crs, unit=unit), "benzene", threshold=50, **GIVEN, **GRID).table.iloc[0]

    plain, other = row("local:m", "ug/L"), row("local:ft", "mg/L")
    close([other["area"], other["mass"]], [plain["area"] * 0.3048**2, plain["mass"] * 0.3048**2 * 1000], 1e-6)
    assert plain["mass_unit"] == "kg/m"
    assert "porosity of 0.25" in notices()


def test_a_fitted_model_widens_the_interval():
    cube = benzene(WELLS[:15])
    model = gw.fit(cube, "benzene", method="ordinary", transform="log")
    fitted = gw.plume(cube, "benzene", model=model, **FEW)
    fields = gw.simulate(cube, "benzene", model=model, realizations=60, **GRID)["value"]
    _, lower, upper = ends((fields > 50).sum(("x", "y")) * 50**2)
    assert fitted.summary["model_doubt"]
    assert fitted.table["area_upper"][0] - fitted.table["area_lower"][0] > 1.1 * (upper - lower)


def test_intervals_hold_known_truths():
    held = []
    for kind in plumes.KINDS:
        for wells in (15, 40):
            truth = plumes.site(kind, wells, 200)
            options = {"threshold": truth.threshold, "realizations": 60, **plumes.GRID, "resolution": 20}
            row = gw.plume(plumes.cube_at(truth.wells), "z", **options).table.iloc[0]
            held += [row[f"{name}_lower"] <= getattr(truth, name) <= row[f"{name}_upper"] for name in ("area", "mass")]
    assert np.mean(held) >= 0.75


def test_a_plume_that_fades_is_said_to_shrink():
    table = sites.yearly(WELLS, 5)
    found = gw.plume(benzene(table.assign(value=table["value"] * 0.4 ** (table["year"] - 2010))), "benzene", **FEW)
    assert found.summary["change"]["probability_shrank"] > 0.95
    assert found.trends.set_index("metric")["trend"][["area", "mass"]].tolist() == ["falling", "falling"]


@pytest.mark.parametrize("years", [(2013, 2014), (2010, 2011)])
def test_hot_wells_that_are_dropped_or_added_do_not_pass_for_a_change(years, notices):
    table = sites.yearly(WELLS, 5)
    missing = table["well"].isin(WELLS.nlargest(6, "value")["well"]) & table["year"].isin(years)
    found = gw.plume(benzene(table[~missing]), "benzene", **FEW)
    assert 0.1 < found.summary["change"]["probability_shrank"] < 0.9
    assert 0.1 < found.summary["change"]["probability_mass_fell"] < 0.9
    assert not found.trends["trend"].isin(["rising", "falling"]).any()
    assert "the periods have different wells" in notices()


def test_a_plume_without_clean_wells_beyond_it_is_open_that_way(notices):
    options = FEW | {"threshold": 500}
    assert gw.plume(benzene(), "benzene", **options).table["closed"][0]
    assert "lower bounds" not in notices()
    row = gw.plume(benzene(WELLS[WELLS["x"] < ORIGIN[0] + 900]), "benzene", **options).table.iloc[0]
    assert (row["closed"], "east" in row["no_clean_well_to"], "west" in row["no_clean_well_to"]) == (False, True, False)
    assert "lower bounds" in notices()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give `threshold` or `standard`"),
        ({"threshold": 5, "porosity": 25}, "porosity"),
        ({"threshold": 5, "thickness": "absent.tif"}, "absent.tif"),
        ({"threshold": 5, "start": "2011", "end": "2010"}, "must come before"),
        ({"threshold": 5, "end": "1999"}, "no plume in '1999'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with refused(message):
        gw.plume(benzene(sites.yearly(WELLS, 2)), "benzene", **options)


def test_the_command_writes_the_table_of_the_contract(command):
    gw.write_cube(benzene(), "c.zarr")
    run = command("plume", "c.zarr", "benzene", "-o", "out", "--threshold", 50, "--thickness", 4, "--resolution", 50)
    table = pd.read_csv("out/benzene_plume.csv")
    assert " ".join(table).startswith("period area area_lower area_upper mass mass_lower mass_upper x y ")
    close(table["mass"], gw.plume("c.zarr", "benzene", threshold=50, thickness=4, resolution=50).table["mass"], 1e-6)
    assert "mass, kg " in run.out


def test_a_projects_findings_take_their_interval_from_the_plume(tmp_path):
    sites.yearly(WELLS, 2).assign(analyte="benzene", unit="ug/L").to_csv(tmp_path / "lab.csv", index=False)
    (tmp_path / "project.toml").write_text(
        f"""steps = ["maps", "plume"]
        [[inputs]]
        files = "lab.csv"
        crs = "{CRS}"
        [grid]
        resolution = 100
        [plume]
        thickness = 5
        realizations = 40
        [analytes.benzene]
        threshold = 50"""
    )
    gw.run(tmp_path / "project.toml")
    row = pd.read_csv(tmp_path / "results/analysis/benzene_plume.csv").iloc[-1]
    assert row["mass_unit"] == "kg"
    assert f"90%: {row['area_lower'] / 1e4:.3g}" in (tmp_path / "results/report.html").read_text()
