import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from openpyxl import load_workbook

import gwcube as gw
from tests.helpers import BOUNDS, CRS, MODEL, ORIGIN, close, cube_of, places, refused, series_table, wells_table

FAULT = ORIGIN[0] + 5000
BLOCKS = gpd.GeoDataFrame(
    {"name": ["west", "east"]}, geometry=[shapely.box(0, 0, FAULT, 1e7), shapely.box(FAULT, 0, 1e6, 1e7)], crs=CRS
)
GRID = {"bounds": BOUNDS, "resolution": 1000}


def stepped(table):
    """With a step of 15 at the fault."""
    east = table["x"] > FAULT
    return table.assign(value=table["value"] + 15 * east, side=np.where(east, "east", "west"))


def evenly(count=50):
    table = wells_table(count)
    return stepped(table.assign(x=ORIGIN[0] + np.random.default_rng(0).uniform(0, 10_000, count)))


@pytest.mark.parametrize("options", [{}, {"variogram": MODEL}, {"method": "idw"}])
def test_one_raster_has_the_maps_of_each_side_alone(options):
    cube = cube_of(evenly())
    whole = gw.make_maps(cube, "z", domains=BLOCKS, layers="all", **GRID, **options).compute()
    for side, columns in (("west", slice(5)), ("east", slice(5, None))):
        alone = gw.make_maps(cube, "z", where=f"side={side}", layers="all", **GRID, **options).compute()
        for name in alone:
            close(whole[name][..., columns], alone[name][..., columns])


def test_a_fault_no_longer_leaves_errors_and_a_saved_model_keeps_it(tmp_path):
    table = evenly()
    cube = cube_of(table.assign(value=100 + (table["y"] - ORIGIN[1]) / 2000 + 15 * (table["side"] == "east")), "head")
    gw.fit(cube, "head", method="ordinary", domains=BLOCKS[:1]).save(tmp_path / "model.json")
    apart = gw.validate(cube, "head", model=tmp_path / "model.json").summary["rmse"]
    across = gw.validate(cube, "head", method="ordinary", anisotropy="none").summary["rmse"]
    assert apart < 0.2 and across > 5 * apart


def test_realizations_follow_each_domain_and_one_without_wells_has_no_value(notices):
    cube, options = cube_of(evenly().query("x < @FAULT or y > @ORIGIN[1] + 3000")), {"variogram": MODEL, **GRID}
    corner = gpd.GeoDataFrame({"name": ["corner"]}, geometry=[shapely.box(FAULT, 0, 1e6, ORIGIN[1] + 2000)], crs=CRS)
    options["domains"] = pd.concat([corner, BLOCKS])
    maps, values = gw.make_maps(cube, "z", **options), gw.simulate(cube, "z", **options, realizations=300)["value"]
    scores = ((values - maps["estimate"]) / np.sqrt(maps["variance"])).to_numpy()
    assert np.isnan(scores[..., -2:, 5:]).all() and "no value in domain corner" in notices()
    assert abs(np.nanmean(scores)) < 0.1 and np.nanstd(scores) == pytest.approx(1, abs=0.05)
    assert "overlap" in notices()


def test_gaps_and_changes_stay_in_their_domain():
    cube = cube_of(stepped(series_table(30, 4)))
    options = {"variogram": MODEL, "time_variogram": "exponential(psill=0.2,range=2)", "k": 1}
    first, *_, last = map(str, cube["period"].to_numpy())
    whole, west = ({"domains": BLOCKS}, {"where": "side=west"})
    close(
        *(gw.change(cube, "z", first, last, **options, **GRID, **own)["change_error"][..., :5] for own in (whole, west))
    )
    close(*(gw.fill(cube, "z", **options, **own)["z"][:, cube["x"] < FAULT] for own in (whole, west)))


def test_polygons_that_hold_no_well_are_refused():
    with refused("No well with z lies in a polygon"):
        gw.fit(cube_of(evenly()), "z", variogram=MODEL, domains=shapely.box(0, 0, 1, 1))


def test_each_group_has_the_maps_points_and_scores_of_its_own_wells(tmp_path, notices):
    table = stepped(series_table(30, 2, kept=1))
    table = table[(table["side"] == "west") | (table["year"] == table["year"].max())]
    cube, options = cube_of(table.assign(side=table["side"].mask(table["well"] == "W0001"))), {"variogram": MODEL}
    maps = gw.make_maps(cube, "z", by="side", **options, **GRID)
    east = gw.make_maps(cube, "z", where="side=east", **options, **GRID)
    close(maps["estimate"].sel(group="east")[1], east["estimate"][0])
    assert "1 well with no side, left out: W0001" in notices()

    parts = gw.write_maps(maps, tmp_path)["parts"]
    assert [len(part["periods"]) for part in parts] == [1, 2]
    close(gw.open_maps(tmp_path / "z/z_side_east.zarr")["estimate"], east["estimate"])
    with refused("several groups"):
        gw.areas(maps)

    points = places(3).assign(side=["East", "north", "west"])
    found = gw.predict(cube, "z", points, by="side", time=east["period"].item(), **options)
    assert list(found["side"]) == list(points["side"]) and np.isnan(found["estimate"][1])
    close(found["estimate"][0], gw.predict(cube, "z", points, where="side=east", **options)["estimate"][0])
    scores = gw.validate(cube, "z", by="side", **options).summary
    assert scores["groups"]["east"]["rmse"] == gw.validate(cube, "z", where="side=east", **options).summary["rmse"]
    files = gw.write_realizations(gw.simulate(cube, "z", by="side", realizations=2, **options, **GRID), tmp_path)
    assert [path.name for path in files] == [f"z_realizations_side_{side}.zarr" for side in ("east", "west")]


@pytest.mark.slow
def test_a_project_has_a_chapter_for_each_group_with_its_depth_and_section(tmp_path):
    table = evenly(30)
    lab = table.assign(chloride=np.exp(table.pop("value") / 5 + 4), depth=np.arange(30) + 5.0, date="2020-05-01")
    lab.to_csv(tmp_path / "lab.csv", index=False)
    (tmp_path / "project.toml").write_text(f"""
        steps = ["maps"]
        [[inputs]]
        files = ["lab.csv"]
        crs = "{CRS}"
        [grid]
        resolution = 1000
        [analytes.chloride]
        threshold = 250
        variogram = "{MODEL}"
        by = "side"
        depth = "depth"
        depth_stretch = 50
        at_depth = [10, 20]
        line = {list(map(float, BOUNDS))}
    """)
    summary = gw.run(tmp_path / "project.toml")
    assert summary["failed"] == {} and summary["findings"][0].startswith("Chloride exceeds 250 at 19 of 30 wells")
    assert len(list(tmp_path.glob("results/maps/chloride/chloride_median_2020_side_*_depth_?0.tif"))) == 4
    assert (tmp_path / "results/report.html").read_text().count("on a vertical section") == 2
    assert load_workbook(tmp_path / "results/report.xlsx")["Latest round"].max_row > 30
    assert set(gw.run(tmp_path / "project.toml")["steps"].values()) == {"unchanged"}


def test_a_small_clean_domain_takes_nothing_from_a_plume_next_door(notices):
    table = evenly(44).sort_values("x", ignore_index=True)
    table = pd.concat([table.query("side == 'west'"), table.tail(5)])
    plume = np.exp(2 + 3 * table["value"] - 45 * (table["side"] == "east"))
    cube = cube_of(table.assign(value=plume.astype(str).where(table["side"] == "west", "<1")), "arsenic")
    options = {"method": "ordinary", "threshold": 0.5, **GRID}
    whole, alone = (
        gw.make_maps(cube, "arsenic", **options, **own) for own in ({"domains": BLOCKS}, {"where": "side=east"})
    )
    close(whole["estimate"][..., 5:], alone["estimate"][..., 5:])
    assert whole["exceedance"][..., 5:].isnull().all() and whole["exceedance"][..., :5].notnull().all()
    assert "domain east, arsenic: in all, every result is under" in notices()


def test_groups_whose_files_would_have_one_name_are_refused():
    table = evenly()
    with refused("spelled both 'upper_sand' and 'upper sand'"):
        gw.make_maps(
            cube_of(table.assign(unit_name=table["side"].map({"east": "upper sand", "west": "upper_sand"}))),
            "z",
            by="unit_name",
        )
