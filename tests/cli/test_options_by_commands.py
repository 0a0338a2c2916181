"""Every option that shapes a model works with every command that takes one, and has an effect there."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gwcube as gw
from tests.helpers import ORIGIN, close, cube_of, refused
from tests.sites import scattered

pytestmark = pytest.mark.usefixtures("each_fit_once")

GRID = {"resolution": 250}
POINTS = scattered(6, seed=5)[["x", "y"]].assign(depth=30)
BLOCKS = gpd.GeoDataFrame(
    {"name": ["west", "east"]},
    geometry=[
        shapely.box(*np.add(ORIGIN, (west, -500)), *np.add(ORIGIN, (west + 1500, 2500))) for west in (-500, 1000)
    ],
    crs="EPSG:32612",
)
LINE = (*(ORIGIN + 200), *(ORIGIN + 1800))
OPTIONS = {
    "by": "aquifer",
    "depth": "depth",
    "domains": BLOCKS,
    "with_": "conductance",
    "covariate": "sodium",
    "where": "aquifer=upper",
}
# Each gives numbers that rest on the model.
COMMANDS = {
    "map": lambda cube, **own: gw.make_maps(cube, "chloride", time=2015, **GRID, **own)["median"],
    "predict": lambda cube, **own: gw.predict(cube, "chloride", POINTS, **own)["median"],
    "simulate": lambda cube, **own: gw.simulate(cube, "chloride", time=2015, realizations=2, **GRID, **own)["value"],
    "validate": lambda cube, **own: gw.validate(cube, "chloride", **own).table["estimate"],
    "variogram": lambda cube, **own: gw.variogram(cube, "chloride", **own).models["practical_range"],
    "section": lambda cube, **own: gw.section(cube, "chloride", line=LINE, **{"depth": "screen", **own}).table[
        "median"
    ],
    "fill": lambda cube, **own: gw.fill(cube, "chloride", **own)["chloride_variance"],
    "change": lambda cube, **own: gw.change(cube, "chloride", 2011, 2015, **GRID, **own)["change"],
    "plume": lambda cube, **own: gw.plume(cube, "chloride", threshold=40, realizations=20, **GRID, **own).table["mean"],
    "zonal": lambda cube, **own: gw.zonal(cube, "chloride", boundary=BLOCKS, realizations=20, **GRID, **own).table[
        "mean"
    ],
    "network": lambda cube, **own: gw.design_network(cube, "chloride", **GRID, **own).ranking["information_share"],
    "plan": lambda cube, **own: gw.plan_monitoring(cube, "chloride", keep=8, **own).table["error"],
}


@pytest.fixture(scope="module")
def cube():
    """Two aquifers, of which the lower is saltier. Sodium and conductance follow chloride, at more visits."""
    wells, random = scattered(24), np.random.default_rng(0)
    wells["aquifer"], wells["depth"] = np.resize(["upper", "lower"], 24), np.resize([20, 80], 24) + random.random(24)
    wells["screen"] = random.uniform(10, 90, 24)
    level = 3 + (wells["x"] - ORIGIN[0]) / 2000 + wells["depth"] / 100 + random.normal(0, 0.2, 24)
    rounds = []
    for year in range(2010, 2016):
        logarithm = level + (year - 2010) * wells["depth"] / 2000 + random.normal(0, 0.05, 24)
        values = {
            name: np.exp(logarithm + random.normal(0, 0.05, 24)) for name in ("chloride", "sodium", "conductance")
        }
        values["chloride"][random.random(24) < 0.15] = np.nan
        rounds.append(wells.assign(date=f"{year}-06-01", **values))
    table = pd.concat(rounds).melt([*wells, "date"], var_name="analyte").dropna()
    return gw.make_cube(table[["well", "date", "analyte", "value"]], wells=wells, crs="EPSG:32612")


def numbers(cube, command, **options):
    found = np.asarray(COMMANDS[command](cube, **options), float)
    return np.sort(found[np.isfinite(found)], axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_each_option_alone_and_all_together_change_the_result(cube, command):
    plain = numbers(cube, command)
    together = {name: value for name, value in OPTIONS.items() if (command, name) != ("variogram", "covariate")}
    for options in [*({name: value} for name, value in OPTIONS.items()), together]:
        found = numbers(cube, command, **options)
        assert found.size and (found.shape != plain.shape or not np.allclose(found, plain, 1e-6)), list(options)


# `simulate` has a seed for each group, and tests/network checks the groups of a network and a plan.
@pytest.mark.parametrize("command", [name for name in COMMANDS if name not in ("simulate", "network", "plan")])
def test_groups_give_what_each_gives_alone(cube, command):
    grid = {"bounds": (*ORIGIN, *(ORIGIN + 2000))} if command in ("map", "change") else {}
    alone = [numbers(cube, command, where=f"aquifer={name}", **grid) for name in ("lower", "upper")]
    close(numbers(cube, command, by="aquifer", **grid), np.sort(np.concatenate(alone)))


@pytest.mark.parametrize(
    ("command", "options", "reason"),
    [
        ("map", {"method": "idw", "depth": "depth"}, "whose maps are flat"),
        ("map", {"method": "idw", "with_": "sodium"}, "It goes with cokriging"),
        ("plume", {"method": "external", "covariate": "sodium", "with_": "conductance"}, "It goes with cokriging"),
        ("variogram", {"covariate": "sodium", "with_": "conductance"}, "no method of one variogram does both"),
        ("map", {"covariate": "sodium", "with_": "sodium"}, "both as `with_` and as `covariate`"),
        ("change", {"method": "ordinary", "by": "aquifer"}, "needs a model over time"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(cube, command, options, reason):
    with refused(reason):
        COMMANDS[command](cube, **options)


def test_a_study_by_groups_writes_the_files_of_each_and_tables_of_all(cube, command):
    gw.write_cube(cube, "cube.zarr")
    words = (
        "plume",
        "cube.zarr",
        "chloride",
        "--threshold",
        40,
        "--realizations",
        20,
        "--resolution",
        250,
        "-o",
        "out",
    )
    command(*words)
    run = command(*words, "--by", "aquifer")
    assert "aquifer upper: In 2015, the plume covers" in run.out
    table, upper = (pd.read_csv(f"out/chloride{part}_plume.csv") for part in ("", "_aquifer_upper"))
    close(table.query("group == 'upper'")["area"], upper["area"])
    assert sorted(path.name for path in Path("out").glob("*.png")) == [
        f"chloride_aquifer_{name}_plume{kind}.png" for name in ("lower", "upper") for kind in ("", "_map")
    ]


def test_the_error_of_a_change_does_not_depend_on_how_other_analytes_are_named(cube):
    ways = (
        {"with_": "sodium,conductance"},
        {"covariate": "sodium,conductance"},
        {"with_": "sodium", "covariate": "conductance"},
    )
    errors = [float(gw.change(cube, "chloride", 2011, 2015, **GRID, **way)["change_error"].mean()) for way in ways]
    assert max(errors) < 1.3 * min(errors)


def test_groups_leave_no_stale_table_and_spare_a_saved_model(cube, tmp_path):
    gw.write_result(gw.variogram(cube, "chloride"), tmp_path)
    gw.write_result(gw.variogram(cube, "chloride", by="aquifer"), tmp_path)
    for options in ({}, {"by": "aquifer", "time": 2015}):
        gw.write_result(gw.plume(cube, "chloride", threshold=40, realizations=20, **GRID, **options), tmp_path)
    assert (tmp_path / "chloride_model.json").exists() and not (tmp_path / "chloride_plume_changes.csv").exists()


def test_a_group_without_samples_in_the_time_asked_for_is_named(notices):
    wells = scattered(12).assign(aquifer=np.resize(["upper", "lower"], 12), value=np.arange(12.0) + 1)
    table = pd.concat([wells.assign(year=2010), wells[::2].assign(year=2011)])
    found = gw.variogram(cube_of(table), "z", by="aquifer", time=2011)
    assert list(found.groups) == ["upper"] and "aquifer lower has no samples in that time" in notices()


def test_each_group_of_a_network_gets_a_raster_of_its_own(cube, tmp_path):
    for options in ({}, {"by": "aquifer"}):
        gw.write_result(gw.design_network(cube, "chloride", **GRID, **options), tmp_path)
    found = sorted(path.stem for path in tmp_path.glob("*.tif"))
    assert found == [f"chloride_added_variance_all_aquifer_{name}" for name in ("lower", "upper")]
