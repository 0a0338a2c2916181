"""A folder never holds an analyte's rasters of other data beside new ones."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from gwcube.notices import collect
from tests.helpers import BOUNDS, MODEL, cube_of, series_table

PVC = """2" PVC, 10' screen"""
TABLE = series_table(14, 2, kept=1).assign(
    depth=lambda table: 5.0 + table["well"].str[1:].astype(int) * 4,
    casing=lambda table: np.where(table["depth"] < 30, PVC, "open hole"),
)
GRID = {"variogram": MODEL, "bounds": BOUNDS, "resolution": 2000}
SETS = {
    "flat": {},
    "groups": {"by": "casing"},
    "depths": {"depth": "depth", "depth_stretch": 10, "at_depth": [10, 40]},
    "other depths": {"depth": "depth", "depth_stretch": 10, "at_depth": [20, 30]},
}


def write(table, name, folder):
    """Returns the rasters that the run wrote."""
    if name == "realizations":
        fields = gw.simulate(cube_of(table), "z", realizations=2, **GRID)
        return {path.name for path in gw.write_realizations(fields, folder, formats="geotiff") if path.suffix == ".tif"}
    written = gw.write_maps(gw.make_maps(cube_of(table), "z", layers="median", **GRID | SETS[name]), folder)
    return {raster["file"] for part in written.get("parts", [written]) for raster in part["rasters"]}


def rasters_in(folder):
    return {path.name for path in folder.rglob("*.tif")}


def cataloged(folder):
    items = (json.loads(path.read_bytes()) for path in folder.glob("catalog_items/*.json"))
    return {asset["href"].rpartition("/")[2] for item in items for asset in item["assets"].values()}


@pytest.fixture(scope="module")
def four_sets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets")
    with collect() as notices:
        written = set().union(*(write(TABLE, one, folder) for one in ("flat", "groups", "depths", "realizations")))
    assert rasters_in(folder) == written and "other data" not in "\n".join(notices)
    return folder


@pytest.mark.parametrize("name", ["flat", "other depths", "realizations"])
def test_corrected_data_clear_out_every_other_set(four_sets, tmp_path, notices, name):
    shutil.copytree(four_sets, tmp_path, dirs_exist_ok=True)
    (tmp_path / "z/mine.tif").write_text("mine")
    copies = [shutil.copy(tmp_path / "z/z.json", tmp_path / "z/z - Copy.json")]
    copies += [shutil.copytree(tmp_path / "z/z_realizations.zarr", tmp_path / "z/z_submitted.zarr")]
    new = write(TABLE.assign(value=TABLE["value"] + (TABLE.index == 3)), name, tmp_path)
    assert rasters_in(tmp_path) == new | {"mine.tif"} and cataloged(tmp_path) <= new
    assert all(copy.exists() for copy in copies)
    assert len(list(tmp_path.rglob("*.zarr"))) == 1 + (2 if name == "other depths" else 1)
    assert "came from other data, and are removed" in notices()


def test_a_corrected_depth_is_other_data_but_another_analyte_is_not(tmp_path):
    of_depths = write(TABLE, "depths", tmp_path)
    more = TABLE[:3].assign(analyte="y", year=2005, well=["A", "B", "C"], owner="town")
    flat = write(pd.concat([TABLE.assign(analyte="z"), more]), "flat", tmp_path)
    assert rasters_in(tmp_path) == of_depths | flat
    assert write(TABLE.assign(depth=TABLE["depth"] + 1), "flat", tmp_path) == rasters_in(tmp_path)


def test_rasters_whose_data_are_not_on_record_stay_and_are_named(tmp_path, notices):
    earlier = write(TABLE, "flat", tmp_path)
    record = json.loads((path := tmp_path / "z/z.json").read_bytes())
    path.write_text(json.dumps({key: value for key, value in record.items() if key != "data_digests"}))
    assert write(TABLE, "groups", tmp_path) | earlier == rasters_in(tmp_path)
    assert "Nothing records from which data the rasters of z in" in notices()


def test_maps_of_change_from_other_data_are_named(tmp_path, notices):
    gw.write_maps(gw.change(cube_of(TABLE), "z", 2010, 2011, bounds=BOUNDS, resolution=2000), tmp_path)
    write(TABLE, "flat", tmp_path)
    assert "gwcube change" not in notices()
    write(TABLE.assign(value=2 * TABLE["value"]), "flat", tmp_path)
    assert "z_change may be of earlier data" in notices()


def test_a_file_of_the_users_that_is_in_the_way_is_kept(tmp_path, notices):
    write(TABLE, "realizations", tmp_path)
    for name in ("z_model.json", "notes.txt"):
        (tmp_path / "z" / name).write_text("mine")
    for table in (TABLE, TABLE.assign(value=TABLE["value"] + 1)):
        write(table, "flat", tmp_path)
    assert [path.read_text() for path in tmp_path.glob("z/*_yours_*")] == ["mine"]
    assert "kept as z_model_yours_1.json" in notices()


def test_an_analysis_replaces_its_own_table_but_keeps_one_with_other_columns(tmp_path):
    (tmp_path / "z_suspects.csv").write_text("well,remark\nW1,mine\n")
    for _ in range(2):
        gw.write_result(gw.check(cube_of(TABLE), "z"), tmp_path)
    assert [path.read_text() for path in tmp_path.glob("*_yours_*")] == ["well,remark\nW1,mine\n"]


def test_a_set_that_has_lost_its_record_is_named(tmp_path, notices):
    write(TABLE, "depths", tmp_path)
    (record := sorted(tmp_path.glob("z/z_depth*0.json"))[0]).unlink()
    write(TABLE.assign(value=TABLE["value"] + 1), "flat", tmp_path)
    assert f"Nothing records from which data the rasters of {record.stem} " in notices()


def test_a_catalog_that_was_deleted_is_made_again(tmp_path):
    write(TABLE, "groups", tmp_path)
    (tmp_path / "catalog.json").unlink()
    assert write(TABLE.assign(value=TABLE["value"] + 1), "flat", tmp_path) == cataloged(tmp_path)
