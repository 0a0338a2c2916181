import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from gwcube.notices import collect, to_check

CRS = "EPSG:32633"
WELLS = pd.DataFrame({"well": list("ABCD"), "x": 4e5 + np.array([0, 90, 10, 80]), "y": 5e6 + np.array([0, 5, 95, 70])})
LAB = pd.DataFrame(
    [
        (well, f"{2010 + year}-03-04", level + year)
        for well, level in zip("ABCD", (1, 2, 3, 70), strict=True)
        for year in range(6)
    ],
    columns=["well", "date", "benzene (ug/L)"],
)


def needing_a_look(work, *arguments, **options):
    with collect() as notices:
        return work(*arguments, **options), " ".join(to_check(notices))


@pytest.mark.parametrize("wells", [None, WELLS[:3]])
def test_all_that_needs_no_position_covers_every_well(wells):
    cube = gw.make_cube(LAB, wells=wells, crs=CRS)
    assert gw.info(cube)["wells_without_position"] == list("ABCD" if wells is None else "D")
    assert gw.samples(cube).geometry.isna().sum() == (24 if wells is None else 6)
    assert list(gw.describe(cube, "benzene").wells["trend"]) == ["rising"] * 4
    assert gw.check(cube).summary["wells"] == 4
    plan, notices = needing_a_look(gw.plan_frequency, cube, "benzene", threshold=50)
    assert plan.table.set_index("well").at["D", "duty"] == "exceeds"
    assert "may thin a well that bounds the plume" in notices


def test_a_map_is_that_of_the_other_wells_and_names_the_one_left_out(tmp_path):
    cube, options = gw.make_cube(LAB, wells=WELLS[:3], crs=CRS), {"method": "idw", "resolution": 50}
    maps, notices = needing_a_look(gw.make_maps, cube, "benzene", **options)
    assert "1 well without a position, left out: D." in notices
    others = gw.make_maps(cube.sel(well=list("ABC")), "benzene", **options)
    np.testing.assert_array_equal(maps["estimate"], others["estimate"])
    gw.export_samples(cube, tmp_path / "samples.geojson")
    assert gpd.read_file(tmp_path / "samples.geojson").geometry.isna().sum() == 6


@pytest.mark.parametrize(
    ("wells", "notice"),
    [
        (None, "nothing can be mapped"),
        (WELLS.replace({"D": "D2"}), "the wells file lacks, or spells otherwise: D."),
        (WELLS.assign(x=WELLS["x"].where(WELLS["well"] != "D")), "no usable position: D."),
    ],
)
@pytest.mark.parametrize("again", [{"append": True}, {}])
def test_the_same_file_with_a_wells_file_gives_the_positions(tmp_path, wells, notice, again):
    path = tmp_path / "cube.zarr"
    assert notice in needing_a_look(gw.make_cube, LAB, path, wells=wells, crs=None if wells is None else CRS)[1]
    gw.make_cube(LAB, path, wells=WELLS, crs=CRS, **again)
    whole = gw.make_cube(LAB, wells=WELLS, crs=CRS)
    assert gw.info(path) == gw.info(whole)
    assert gw.open_cube(path).attrs["source_crs"] == whole.attrs["source_crs"]


def test_stored_wells_keep_their_names_when_a_wells_file_spells_them_otherwise(tmp_path):
    path = tmp_path / "cube.zarr"
    gw.make_cube(LAB, path)
    with pytest.raises(gw.InputError, match=r"needs positions.*A, B, C, D.*`wells`"):
        gw.make_maps(path, "benzene")
    degrees = pd.DataFrame(
        {"well": list("abcd"), "longitude": [15, 15.01, 15, 15.01], "latitude": [45, 45, 45.01, 45.01]}
    )
    cube = gw.make_cube(LAB[:1], path, wells=degrees, append=True)
    assert list(cube["well"]) == list("ABCD")
    assert cube["x"].notnull().all()
    assert gw.info(path)["crs"] == CRS


def test_depths_to_water_become_heads_with_the_later_wells_file(tmp_path):
    path, depths = tmp_path / "cube.zarr", LAB.rename(columns={"benzene (ug/L)": "depth to water (m)"})
    wells = WELLS.assign(**{"top of casing (m)": 100})
    gw.make_cube(depths, path)
    gw.make_cube(depths, path, wells=wells, crs=CRS, append=True)
    assert gw.info(path) == gw.info(gw.make_cube(depths, wells=wells, crs=CRS))
    assert "head" in gw.info(path)["analytes"]


def test_an_export_without_positions_can_be_read_again(tmp_path):
    cube = gw.make_cube(LAB)
    gw.export_samples(cube, tmp_path / "samples.csv")
    assert gw.info(gw.make_cube(tmp_path / "samples.csv"))["analytes"] == gw.info(cube)["analytes"]
    with pytest.raises(gw.InputError, match="no positions"):
        gw.export_samples(cube, tmp_path / "samples.gpkg")


def test_a_project_runs_what_it_can_and_holds_the_wells_against_their_limit(tmp_path):
    LAB.to_csv(tmp_path / "lab.csv", index=False)
    path = gw.init_project(tmp_path / "lab.csv", tmp_path / "project.toml")
    steps = 'reports = []\nsteps = ["plan", "entropy", "frequency", '
    path.write_text(path.read_text().replace("steps = [", steps, 1))
    done = gw.run(path)
    assert done["failed"] == {}
    assert "benzene: frequency" in done["steps"]
    assert "at 1 of 4 wells" in done["findings"][0]
    assert "It has no map." in (tmp_path / "results/report.html").read_text()


def test_wells_across_need_no_wells_file_if_the_analyte_is_named():
    across = LAB.pivot_table(index="date", columns="well", values="benzene (ug/L)").add_prefix("MW-").reset_index()
    cube = gw.make_cube(across, analyte="benzene", unit="ug/L")
    assert list(cube["well"]) == ["MW-A", "MW-B", "MW-C", "MW-D"]
    assert gw.info(cube)["analytes"]["benzene"]["samples"] == 24
