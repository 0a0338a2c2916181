import json

import numpy as np
import pandas as pd

import gwcube as gw
from tests.cube.inputs import LATER, TABLE
from tests.helpers import CRS, refused, snapshot


def test_appending_equals_ingesting_together_and_twice_changes_nothing(stored):
    more = pd.concat([LATER, TABLE[:1].assign(year=2008, value=2000, unit="ug/L")])
    gw.make_cube(more, stored, append=True)
    together = gw.make_cube(pd.concat([TABLE, more]), crs=CRS)
    assert gw.open_cube(stored).to_dataset().equals(together.to_dataset())
    pd.testing.assert_frame_equal(gw.samples(stored), gw.samples(together))
    before = snapshot(stored)
    assert json.loads(gw.make_cube(more[::-1], stored, append=True).attrs["ingest"])["results"]["already_stored"] == 5
    assert snapshot(stored) == before


def test_equal_replicates_survive_an_append(tmp_path):
    gw.make_cube(TABLE.iloc[[0, 0]], tmp_path / "cube.zarr", crs=CRS)
    assert gw.info(gw.make_cube(TABLE.iloc[[0, 0, 0]], tmp_path / "cube.zarr", append=True))["samples"] == 3


def lab_file(folder, table):
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / "results.csv", index=False)
    return folder / "results.csv"


def test_another_file_of_the_same_name_replaces_nothing_but_a_corrected_one_does(tmp_path):
    path, north = tmp_path / "cube.zarr", TABLE["well"] < "W0004"
    gw.make_cube(lab_file(tmp_path / "north", TABLE[north]), path, crs=CRS)
    with refused("would be lost"):
        gw.make_cube(lab_file(tmp_path / "south", TABLE[~north]), path, crs=CRS)
    corrected = TABLE[north].assign(value=lambda table: np.r_[77, table["value"][1:]])
    gw.make_cube(lab_file(tmp_path / "north", corrected), path, crs=CRS)
    assert sorted(gw.samples(path)["value"]) == sorted(corrected["value"])


def test_another_file_of_the_same_name_leaves_the_rejected_rows_of_the_first(tmp_path):
    path, first = tmp_path / "cube.zarr", TABLE.astype({"value": object})
    first.loc[2, "value"] = "bottle broken"
    gw.make_cube(lab_file(tmp_path, first), path, crs=CRS)
    gw.make_cube(lab_file(tmp_path, TABLE.assign(year=TABLE["year"] + 3)), path, append=True)
    assert list(gw.rejected(path)["value"]) == ["bottle broken"]
    assert set(gw.samples(path, sources=True)["file"]) == {"results.csv", "results.csv (2)"}


def test_stored_years_do_not_become_januaries(stored):
    with refused("span of 12 months"):
        gw.make_cube(TABLE.drop(columns="year").assign(date="2020-05-17"), stored, append=True, period="month")


def test_a_file_is_not_appended_again_in_another_reading(tmp_path):
    file = lab_file(tmp_path, TABLE.assign(date="04/05/" + TABLE["year"].astype(str)).drop(columns="year"))
    gw.make_cube(file, tmp_path / "cube.zarr", crs=CRS, date_order="dmy")
    with refused("would count twice"):
        gw.make_cube(file, tmp_path / "cube.zarr", append=True, date_order="mdy")


def test_an_append_keeps_the_users_attributes_and_does_not_drop_their_variables(stored):
    cube = gw.open_cube(stored)
    cube.coords["zone"] = ("well", np.arange(8) % 2)
    gw.write_cube(cube, stored)
    assert (
        gw.describe(gw.make_cube(TABLE.assign(year=2020), stored, append=True), "Cl", where="zone=1").summary["wells"]
        == 4
    )
    cube["twice"] = 2 * cube["chloride"].drop_attrs()
    gw.write_cube(cube, stored, overwrite=True)
    with refused("holds twice"):
        gw.make_cube(TABLE.assign(year=2020), stored, append=True)


def appended(path, *tables):
    place = {"well": "A", "x": 400_000, "y": 5_000_000, "date": "2022-08-25"}
    for table in tables:
        gw.make_cube(pd.DataFrame(place | table), path, append=True, crs=CRS)
    return gw.samples(path)


def test_a_loggers_single_reading_keeps_its_time_once_the_cube_has_times(tmp_path):
    times = (["08:00", "14:00"], ["14:00"], ["00:00"], ["20:00"])
    found = appended(tmp_path / "cube.zarr", *({"Time": some, "head (m)": 100} for some in times))
    assert sorted(found["time"].dt.hour) == [0, 8, 14, 20]


def test_a_reading_that_was_stored_without_its_time_is_not_stored_again(tmp_path, notices):
    first, both = {"Time": ["08:00"], "head (m)": 100}, {"Time": ["08:00", "14:00"], "head (m)": 100}
    for tables in ((first, both), (both,)):
        assert appended(tmp_path / "cube.zarr", *tables)["time"].dt.hour.tolist() == [0, 14]
    assert "the times in 'Time' are not read" in notices()


def test_an_appended_fraction_does_not_relabel_results_of_another_spelling(tmp_path):
    tables = (
        {"analyte": [name], "value": value, "unit": "mg/L"} for name, value in (("Iron", 0.1), ("Iron (total)", 9))
    )
    found = appended(tmp_path / "cube.zarr", *tables)
    assert dict(zip(found["analyte"], found["value"], strict=True)) == {"iron": 0.1, "iron_total": 9}
