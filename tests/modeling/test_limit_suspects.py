import json

import numpy as np
import pandas as pd
import pytest

import gwcube as gw
from gwcube.notices import collect, to_check


def survey(values, analyte="arsenic", unit="ug/L"):
    wells = [f"W{number}" for number in range(len(values))]
    return pd.DataFrame({"well": wells, "date": "2021-05-04", "analyte": analyte, "unit": unit, "value": values})


def reasons(cube, kind):
    table = gw.check(cube).table
    return list(table["reason"][table["kind"] == kind])


@pytest.mark.parametrize(
    ("record", "spikes"),
    [
        ("<1 <1 <1 700 <1 <1", [700]),
        ("<1 <1 <1 <1 <1 700", [700]),
        ("<1 2 <1 700 <1 2 2", [700]),  # named once, though its detections alone show it too
        ("<1 <1 <1 4 <1 <1", []),
        ("<1 <1 <1 <500 <1 <1", []),  # a diluted sample
        ("<500 <500 <500 2 <500 <500", []),  # a better method
        ("<1 <1 <1 600 700 800", []),  # a plume arrives
    ],
)
def test_a_spike_among_nondetects_is_named(record, spikes):
    values = record.split()
    table = survey(values).assign(well="A", date=[f"{2010 + year}-05-04" for year in range(len(values))])
    assert list(gw.check(gw.make_cube(table)).table["value"]) == spikes


@pytest.mark.parametrize(
    ("table", "found"),
    [
        (survey([3] * 9), "9 of 9 results are exactly 3 ug/L"),
        (survey([0] * 7 + [8, 21]), "7 of 9 results are exactly 0 ug/L"),
        (survey([3] * 6 + [4] * 4 + [5] * 3), None),  # rounding
        (survey(["<3"] * 9 + [3] * 6 + [7]), None),  # the lab marks its non-detects
        (survey([0] * 7 + [8, 21], "carbonate", "mg/L"), None),
        (survey([0] * 7 + [8, 21], "product thickness", "mm"), None),
        (survey([7] * 9, "pH", ""), None),
    ],
)
def test_a_limit_that_is_stored_as_a_value_is_named(table, found):
    assert [reason.split(",")[0] for reason in reasons(gw.make_cube(table), "limit")] == ([found] if found else [])


def test_one_file_that_lost_its_marks_is_seen_among_others():
    marked = survey(["<3"] * 30 + list(range(4, 40))).assign(date="2020-05-04")
    assert len(reasons(gw.make_cube([marked, survey([3] * 7 + [9])]), "limit")) == 1


def test_a_map_says_so_too():
    table = survey([3] * 9).assign(x=np.arange(9) % 3 * 100, y=np.arange(9) // 3 * 100)
    with collect() as notices:
        gw.make_maps(gw.make_cube(table, crs="local"), "arsenic", method="idw", resolution=100)
    assert any("non-detects without their mark" in notice for notice in to_check(notices))


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"detection limit": 40}, True),
        ({"detection limit": 40, "value": 0}, True),
        ({"detection limit (mg/L)": 0.04}, True),
        ({"detection limit (ng/L)": 40}, False),
        ({"detection limit": 8}, False),
        ({"detection limit": 40, "flag": "J"}, False),
        ({"detection limit": 40, "value": "<2"}, False),
        ({"detection limit": 40, "analyte": "tritium", "unit": "pCi/L"}, False),
    ],
)
def test_a_result_far_under_its_own_limit_is_named_at_ingest_and_by_check(columns, named):
    with collect() as notices:
        cube = gw.make_cube(survey([2]).assign(**columns))
    assert any("under the lab's limit" in notice for notice in to_check(notices)) == named
    assert len(reasons(cube, "limit")) == named


def test_such_results_are_kept_through_appends_and_narrowing(tmp_path):
    path, table = tmp_path / "cube.zarr", survey([2, 3]).assign(**{"detection limit": 60})
    gw.make_cube(survey([5, 6]).assign(date="2019-05-04"), path)
    for added in (table, survey([7, 8]).assign(date="2022-05-04"), table):
        cube = gw.make_cube(added, path, append=True)
    assert not json.loads(cube.attrs["ingest"])["written"]
    assert [reason.split(" under")[0] for reason in reasons(path, "limit")] == [
        "1 unflagged result 30 times",
        "1 unflagged result 20 times",
    ]
    gw.write_cube(gw.open_cube(path).sel(well=["W1"]), tmp_path / "part.zarr")
    assert len(reasons(tmp_path / "part.zarr", "limit")) == 1
