import json
import shutil
import subprocess
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from matplotlib.image import imread

import gwcube as gw
from tests.helpers import CRS, ORIGIN, refused
from tests.qgis.running import FIELD, ODD, in_qgis, needs_qgis, samples

SQUARE = shapely.box(*ORIGIN, *(ORIGIN + 10_000))


@pytest.fixture(scope="module")
def maps():
    return gw.make_maps(gw.make_cube(samples(), crs=CRS), ODD, method="idw", resolution=500, threshold=20, layers="all")


@needs_qgis
def test_a_projects_folder_opens_in_qgis_after_it_has_moved(tmp_path):
    (home := tmp_path / "home").mkdir()
    samples().to_csv(home / "lab.csv", index=False)
    gpd.GeoDataFrame({"name": ["all"]}, geometry=[SQUARE], crs=CRS).to_file(home / "outline.gpkg")
    gpd.GeoDataFrame({"text": ["tank"]}, geometry=[SQUARE.centroid.buffer(900)], crs=CRS).to_file(home / "yard.gpkg")
    (home / "project.toml").write_text(f"""
        reports = []
        overlay = "yard.gpkg"
        steps = ["maps", "zonal", "plan"]
        inputs = [{{ files = "lab.csv", crs = "{CRS}" }}]
        grid = {{ boundary = "outline.gpkg", resolution = 250 }}
        zonal.realizations = 20
        analytes.head.steps = ["maps"]
        analytes.{json.dumps(ODD)}.threshold = 20
    """)
    assert gw.run(home / "project.toml")["failed"] == {}
    moved = shutil.move(home / "results", tmp_path / "sent à Zoë")
    shutil.rmtree(home)

    found = in_qgis("open_project.py", tmp_path, moved / "maps.qgz", 2010, 2014)
    assert all(found["valid"].values()) and f"2012 {ODD} median" in found["valid"]
    assert {"monitoring plan", "water table", "boundary", "site plan", ODD, "head"} <= set(found["top"])
    assert (found["crs"], found["slider"]) == ([CRS], [2010, 2014, 1])
    for year in (2010, 2014):
        value = float(samples().set_index(["well", "date"])[FIELD][ODD, f"{year}-06-01"])
        assert [label for label in found["labels"][str(year)] if label.startswith(ODD)] == [f"{ODD}\n{value:g}"]
    assert "W0000\n<0.5" in found["labels"]["2010"] and found["labels"]["off"] == found["labels"]["2014"]
    first, last, off = (imread(tmp_path / f"{name}.png") for name in (2010, 2014, "off"))
    assert np.mean(first != last) > 0.2 and np.mean(off != last) < 0.01


@needs_qgis
@pytest.mark.parametrize(
    ("period", "dates"),
    [
        ("year", pd.date_range("2020-06-15", periods=5, freq="365D")),
        ("quarter", pd.date_range("2019-11-15", periods=5, freq="91D")),
        ("month", pd.date_range("2019-11-15", periods=5, freq="30D")),
        ("half", pd.date_range("2019-03-15", periods=5, freq="182D")),
    ],
)
def test_each_frame_of_the_time_slider_shows_its_own_raster_alone(tmp_path, period, dates):
    table = samples()
    table["date"] = table["date"].map(dict(zip(sorted(set(table["date"])), dates, strict=True)))
    maps = gw.make_maps(gw.make_cube(table, crs=CRS, period=period), "head", method="idw", resolution=2000)
    gw.write_maps(maps, tmp_path, formats="qgis")
    frames = in_qgis("open_project.py", tmp_path, tmp_path / "maps.qgz")["frames"]
    assert frames == [[f"{label} head estimate"] for label in maps["period"].to_numpy()]


@needs_qgis
def test_no_frame_holds_two_periods_where_seasons_and_gaps_are_mixed(tmp_path):
    cube, quick = gw.make_cube(samples().query("date != '2011-06-01'"), crs=CRS), {"method": "idw", "resolution": 2000}
    gw.write_maps(gw.make_maps(cube, "head", season="10-9", **quick), tmp_path)
    gw.write_maps(gw.make_maps(cube, ODD, **quick), tmp_path)
    gw.write_maps(gw.make_maps(cube, "head", season="5-7", **quick), tmp_path / "summer", formats="qgis")
    frames = in_qgis("open_project.py", tmp_path, gw.write_qgis_project(tmp_path))["frames"]
    assert max(map(len, frames)) == 1 and len({name for frame in frames for name in frame}) == 4


@needs_qgis
def test_a_plume_in_a_subfolder_is_found_and_its_wells_keep_to_their_period(tmp_path):
    cube = gw.make_cube(samples(), crs=CRS)
    gw.write_result(gw.plume(cube, ODD, threshold=20, realizations=20, resolution=1000), tmp_path / "upper")
    found = in_qgis("open_project.py", tmp_path, gw.write_qgis_project(tmp_path), 2010, 2014)
    assert found["valid"] == {f"{ODD} plume's wells, last period, upper": True, f"{ODD} plume, upper": True}
    assert "W0000" in found["labels"]["2014"] and not found["labels"]["2010"]


def test_rasters_that_stay_without_their_wells_are_told_of(tmp_path, notices):
    for year in (2010, 2014):
        maps = gw.make_maps(gw.make_cube(samples(), crs=CRS), "head", method="idw", resolution=2000, time=year)
        gw.write_maps(maps, tmp_path)
    assert "The earlier rasters of 2010 stay" in notices()


@needs_qgis
def test_a_well_that_was_not_sampled_is_labeled_with_its_carried_value(tmp_path):
    table = samples().query("not (well == @ODD and date == '2014-06-01')")
    maps = gw.make_maps(gw.make_cube(table, crs=CRS), ODD, resolution=500, time=2014)
    gw.write_maps(maps, tmp_path, formats="qgis")
    wells = gpd.read_file(next(tmp_path.rglob("*_wells.gpkg"))).set_index("well")
    (label,) = (
        one for one in in_qgis("open_project.py", tmp_path, tmp_path / "maps.qgz")["labels"]["off"] if ODD in one
    )
    assert float(label.removeprefix(f"{ODD}\ncarried: ")) == pytest.approx(wells["value"][ODD], rel=1e-3)


@needs_qgis
def test_the_wells_of_a_change_are_labeled_with_both_results(tmp_path):
    change = gw.change(gw.make_cube(samples(), crs=CRS), ODD, 2010, 2014, resolution=500)
    gw.write_maps(change, tmp_path, formats="qgis")
    found, values = in_qgis("open_project.py", tmp_path, tmp_path / "maps.qgz"), samples().set_index(["well", "date"])
    before, after = (float(values[FIELD][ODD, f"{year}-06-01"]) for year in (2010, 2014))
    assert all(found["valid"].values()) and f"{ODD}\n{before:g} to {after:g}" in found["labels"]["off"]
    assert any(label.startswith("W0000\n<0.5 to ") for label in found["labels"]["off"])


def test_what_is_far_from_the_wells_is_veiled(maps, tmp_path):
    gw.write_maps(maps.isel(time=[0]), tmp_path, formats="qgis")
    (far,), (wells,) = (list(map(gpd.read_file, tmp_path.glob(f"*/*_{name}.gpkg"))) for name in ("far", "wells"))
    corner = shapely.Point(float(maps["x"][0]), float(maps["y"][0]))
    assert not wells.intersects(far.union_all()).any() and far.contains(corner).item()
    assert "far from the wells" in zipfile.ZipFile(tmp_path / "maps.qgz").read("maps.qgs").decode()


def test_the_project_follows_its_folder_and_one_that_was_saved_is_kept(maps, tmp_path, notices):
    def text():
        return zipfile.ZipFile(tmp_path / "maps.qgz").read("maps.qgs").decode()

    gw.write_maps(maps.isel(time=[0]), tmp_path, formats="qgis")
    gw.write_maps(maps["estimate"].mean("time"), tmp_path, name="mean")
    assert "./mean/mean_value_all.tif" in text() and "./mean/mean_contours.gpkg|layername=contours" in text()
    (tmp_path / "maps.qgz").write_bytes(b"as QGIS saved it")
    gw.write_maps(maps.isel(time=[1]), tmp_path)
    assert (tmp_path / "maps.qgz").read_bytes() == b"as QGIS saved it"
    gw.write_qgis_project(tmp_path)
    assert (tmp_path / "maps_yours_1.qgz").read_bytes() == b"as QGIS saved it" and "_2011.tif" in text()
    assert len(list(tmp_path.glob("*/*_class_*.tif.aux.xml"))) == 2
    with refused("holds no maps"):
        gw.write_qgis_project(tmp_path / "nothing")


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="GDAL's programs are not installed (Debian: gdal-bin)")
def test_classes_carry_their_names_and_colors_and_statistics_are_stored(maps, tmp_path):
    gw.write_maps(maps.isel(time=[3]), tmp_path)
    (path,) = tmp_path.glob("*/*_class_2013.tif")
    (band,) = (found := json.loads(subprocess.check_output(["gdalinfo", "-json", path])))["bands"]
    rows = [row["f"] for row in (band.get("rat") or found["rat"])["row"]]
    assert (
        band["categories"]
        == [row[1] for row in rows]
        == ["zero", "above 0, up to 20", "above 20, up to 60", "above 60"]
    )
    assert [row[2:] for row in rows] == [entry[:3] for entry in band["colorTable"]["entries"][:4]]
    with rasterio.open(path) as file:
        assert band["mean"] == pytest.approx(file.read(1, masked=True).mean(), abs=1e-3)


def test_files_of_the_users_are_kept_and_do_not_stop_a_run(finished_project, notices):
    results = finished_project.with_name("results")
    theirs = [results / name for name in ("site_plan.gpkg", "site_plan_1.tif", "old_plan.gpkg")]
    for path in theirs:
        path.write_bytes(b"mine")
    (results / "maps.qgz").unlink()
    assert gw.run(finished_project)["failed"] == {} and (results / "maps.qgz").exists()
    assert [path.read_bytes() for path in theirs] == [b"mine"] * 3 and "old_plan.gpkg is not as gwcube" in notices()


def test_the_rasters_of_a_study_get_a_group_of_their_own(tmp_path):
    gw.write_result(gw.design_network(gw.make_cube(samples(), crs=CRS), "head", resolution=1000), tmp_path)
    text = zipfile.ZipFile(gw.write_qgis_project(tmp_path)).read("maps.qgs").decode()
    assert all(f"./{path.name}" in text for path in tmp_path.glob("*.tif")) and 'name="head_network"' in text


def test_a_layer_that_has_lost_its_unit_still_goes_into_the_project(maps, tmp_path):
    first = maps.isel(time=[0])
    gw.write_maps(first, tmp_path, formats="qgis")
    written = gw.write_maps(first.assign(estimate=first["estimate"].clip(max=100).drop_attrs(deep=False)), tmp_path)
    assert any(name.endswith("_contours.gpkg") for name in written["files"])
