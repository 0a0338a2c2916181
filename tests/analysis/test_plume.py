import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gwcube as gw
from gwcube.analysis.plume import sums
from gwcube.geostats.simulation import draws, ensemble
from gwcube.geostats.simulation.uncertainty import Deviation, ModelUncertainty
from tests import plumes, sites
from tests.helpers import CRS, ORIGIN, close, cube_of, refused, write_raster

pytestmark = pytest.mark.usefixtures("each_fit_once")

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


def test_doubt_about_the_excess_scales_the_mass_above_the_limit_and_not_the_area(monkeypatch):
    def row(excess):
        monkeypatch.setattr(ModelUncertainty, "draw", lambda *_: Deviation(1, 1, 0, excess))
        monkeypatch.setattr(ensemble, "draw_all", draws.draw_all.__wrapped__)  # past what is kept
        return gw.plume(benzene(), "benzene", threshold=50, **GIVEN, **GRID).table.iloc[0]

    plain, doubled = row(1), row(2)
    close([doubled["area"], doubled["mean"] - 50], [plain["area"], 2 * (plain["mean"] - 50)])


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
    assert found.summary["change"]["change"] == "shrank"
    assert found.trends.set_index("metric")["trend"][["area", "mass"]].tolist() == ["falling", "falling"]


def assert_steady(found):
    """Without the wells' own records, the mass would change by half."""
    change = found.summary["change"]
    assert change["change"] == "no material change"
    assert abs(change["mass_change"]) < 0.15 * found.table["mass"].max()
    assert not found.trends["trend"].isin(["rising", "falling"]).any()


@pytest.mark.parametrize(
    ("years", "options"),
    [
        ((2013, 2014), {}),
        ((2010, 2011), {}),
        ((2013, 2014), {"method": "blend"}),
        ((2013, 2014), {"method": "spacetime", "time_window": 1}),
    ],
)
def test_hot_wells_that_are_dropped_or_added_do_not_pass_for_a_change(years, options, notices):
    table = sites.yearly(WELLS[::2], 5)
    missing = table["well"].isin(WELLS[::2].nlargest(3, "value")["well"]) & table["year"].isin(years)
    missing |= (table["year"] == 2012) & (not options)  # and a year without any sample
    assert_steady(gw.plume(benzene(table[~missing]), "benzene", **FEW, **options))
    assert ("the periods have different wells" in notices()) == bool(options)  # the default needs no second simulation


@pytest.mark.parametrize("earlier", [40, 100])
def test_a_lower_reporting_limit_does_not_pass_for_recovery(earlier):
    table = sites.yearly(WELLS, 4)
    parts = sites.censored(table[table["year"] < 2012], earlier), sites.censored(table[table["year"] > 2011], 1)
    assert_steady(gw.plume(benzene(pd.concat(parts)), "benzene", **FEW))


def test_a_plume_among_non_detects_is_not_too_small_and_far_ground_is_told_apart(notices):
    truth = plumes.site("plume in a clean aquifer", 150, 200)
    cube, options = plumes.cube_at(truth.wells), {"threshold": 10, "realizations": 60, "method": "blend", **plumes.GRID}
    row = gw.plume(cube, "z", **options).table.iloc[0]
    fields = gw.simulate(cube, "z", realizations=60, method="blend", **plumes.GRID)["value"]
    uncorrected = np.median((fields > 10).sum(("x", "y"))) * plumes.CELL**2
    assert abs(row["area"] - truth.area) < 0.8 * (truth.area - uncorrected)
    assert row["share_far_from_wells"] < 0.05
    wide = gw.plume(cube, "z", **options | {"bounds": (-4000, -4000, 4000, 4000), "resolution": 100})
    assert wide.table["share_far_from_wells"][0] > 0.5
    assert "far from every well" in notices()


def test_a_change_is_less_sure_where_gaps_were_filled():
    def width(table):
        change = gw.plume(benzene(table), "benzene", **FEW | GIVEN).summary["change"]
        return change["area_change_upper"] - change["area_change_lower"]

    first, later = (WELLS.assign(year=year) for year in (2010, 2011))
    noisy = later.assign(value=later["value"] * np.exp(np.random.default_rng(0).normal(0, 1, len(later))))
    unchanged = pd.concat([first, noisy[::3], later.drop(later.index[::3])])
    assert width(pd.concat([first, noisy[::3]])) > 1.1 * width(unchanged)


def test_a_period_under_high_reporting_limits_is_not_judged(notices):
    table = sites.yearly(WELLS, 2).astype({"value": str})
    table.loc[table["year"] == 2011, "value"] = "<100"
    found = gw.plume(benzene(table[:-1]), "benzene", end="2011", **FEW)
    assert np.isnan([found.table["area"][1], found.summary["change"]["probability_shrank"]]).all()
    assert "cannot be judged in 2011" in notices()


def test_a_plume_is_open_where_no_clean_well_lies_beyond_it_or_it_meets_the_edge(notices):
    options = FEW | {"threshold": 500}
    assert gw.plume(benzene(), "benzene", **options).table["closed"][0]
    assert "lower bounds" not in notices()

    cut = gw.plume(benzene(), "benzene", **options | {"bounds": (*ORIGIN, *(ORIGIN + np.array([900, 2000])))})
    assert cut.table.iloc[0][["closed", "no_clean_well_to", "at_edge_to"]].tolist()[:2] == [False, ""]
    assert "east" in cut.table["at_edge_to"][0]

    # A clean, deeper screen at the outermost hot well closes nothing, and neither does skipping that well.
    nest = pd.DataFrame({"well": ["top", "deep"], "x": ORIGIN[0] + 900, "y": ORIGIN[1] + 1000, "value": [4000, 1]})
    table = sites.yearly(pd.concat([WELLS[WELLS["x"] < ORIGIN[0] + 800], nest]), 2)[:-2]
    found = gw.plume(benzene(table), "benzene", **options).table
    assert found["no_clean_well_to"].tolist() == ["east", "east"]
    assert "lower bounds" in notices()


def test_an_activity_is_summed_in_becquerels():
    options = {"threshold": 50, **GIVEN, **GRID}
    row = gw.plume(cube_of(WELLS, "tritium", unit="pCi/L"), "tritium", **options | {"seed": 1}).table.iloc[0]
    assert row["mass_unit"] == "Bq/m"
    assert row["mass"] == pytest.approx(row["area"] * row["mean"] * 0.037 * 1000 * 0.25, rel=0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give `threshold` or `standard`"),
        ({"threshold": 5, "porosity": 25}, "porosity"),
        ({"threshold": 5, "thickness": "absent.tif"}, "absent.tif"),
        ({"threshold": 5, "start": "2011", "end": "2010"}, "must come before"),
        ({"threshold": 5, "end": "1999"}, "'1999' is not among"),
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
        reports = []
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
    assert (
        f"90% interval: {round(row['area_lower'] / 1e4, -1):.0f} to" in (tmp_path / "results/report.html").read_text()
    )


def test_skipping_the_cells_that_cannot_exceed_changes_no_figure(monkeypatch):
    tables = []
    for share in (0, 2):  # never, and always
        monkeypatch.setattr(sums, "_SKIP_BELOW", share)
        tables.append(gw.plume(benzene(), "benzene", chunk=16, **FEW).table)
    pd.testing.assert_frame_equal(*tables, rtol=1e-5)
