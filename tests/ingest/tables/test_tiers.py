"""Headers of several rows."""

import pandas as pd
import pytest
from openpyxl import Workbook

import gwcube as gw
from tests.helpers import CRS, refused
from tests.ingest.inputs import WELLS, listed

MONTHS = ["A 2021-03-01 chloride 4 mg/L", "A 2021-04-01 chloride 5 mg/L", "B 2021-04-01 chloride 7 mg/L"]
TWO_YEARS = [f"A {day}-01 chloride {at} mg/L" for at, day in enumerate(["2020-04", "2020-10", "2021-04", "2021-10"], 1)]
DAYS = ["A 2021-03-14 chloride 4 mg/L", "A 2021-04-15 chloride 5 mg/L", "B 2021-04-16 chloride 7 mg/L"]
IRON = ["A 2021-03-14 iron 1 mg/L", "A 2021-03-14 iron_total 2 mg/L"]
READINGS = {
    "months above": ("Salts,,\n,Mar 2021,Apr 2021\nwell,Cl (mg/L),Cl (mg/L)\nA,4,5\nB,-,7", MONTHS),
    "months below": ("well,Cl (mg/L),\n,Mar 2021,Apr 2021\nA,4,5\nB,,7", MONTHS),
    "the year in a title": ("Area: West,,,Year : 2021\nNo.,well,Cl (mg/L),\n,,Mar,Apr\n1,A,4,5\n2,B,,7", MONTHS),
    "the year in a column": ("well,year,Cl (mg/L),\n,,Mar,Apr\nA,2021,4,5\nB,2021,,7", MONTHS),
    "a row of units": (",Mar 2021,Apr 2021\nwell,Cl,Cl\n,mg/L,mg/L\nA,4,5\nB,,7", MONTHS),
    "the analyte above dates": (",Cl (mg/L),\nwell,Mar 2021,Apr 2021\nA,4,5\nB,,7", MONTHS),
    "a mean, and an undated column": ("well,Na,Cl (mg/L),,\n,,2021,,\n,,Mar,Apr,Mean\nA,9,4,5,4.5\nB,8,,7,7", MONTHS),
    "years above seasons": (
        "well,Cl (mg/L),,,\n,2020,,2021,\n,Pre-monsoon,Post-monsoon,Pre-monsoon,Post-monsoon\nA,1,2,3,4",
        TWO_YEARS,
    ),
    "years above months": (",Cl (mg/L),,,\n,2020,,2021,\nwell,Apr,Oct,Apr,Oct\nA,1,2,3,4", TWO_YEARS),
    "numbered months": ("well,Cl (mg/L),,,\n,2020,,2021,\n,4,10,4,10\nA,1,2,3,4", TWO_YEARS),
    "a labeled row of wells": ("Well,A,B\ndate,Cl (mg/L),Cl (mg/L)\n2021-03-14,4,\n2021-04-15,5,\n2021-04-16,,7", DAYS),
    "a block for each year": (
        "Year 2020\nwell,Cl (mg/L),\n,Apr,Oct\nA,1,2\n\nYear 2021\nwell,Cl (mg/L),\n,Apr,Oct\nA,3,4",
        TWO_YEARS,
    ),
    "a date under each well": ("A,,B,\ndate,Cl (mg/L),date,Cl (mg/L)\n2021-03-14,4,2021-04-16,7\n2021-04-15,5,,", DAYS),
    "with gaps and keys": (
        "Well: A,,,Well: B,\ndate,Cl (mg/L),,date,Cl (mg/L)\n2021-03-14,4,,2021-04-16,7\n2021-04-15,5,,,",
        DAYS,
    ),
    "wells above their values": (",A,,B\ndate,Cl (mg/L),date,Cl (mg/L)\n2021-03-14,4,2021-04-16,7\n2021-04-15,5", DAYS),
    "wells under the analyte": ("date,Cl (mg/L),\n,A,B\n2021-03-14,4,\n2021-04-15,5,\n2021-04-16,,7", DAYS),
    "a date in each round": (
        ",Round 1,,Round 2,\nwell,date,Cl (mg/L),date,Cl (mg/L)\nA,2021-03-14,4,2021-04-15,5\nB,,,2021-04-16,7",
        DAYS,
    ),
    "fractions": (",,Dissolved metals (mg/L),Total metals (mg/L)\nwell,date,Fe,Fe\nA,2021-03-14,1,2", IRON),
    "fractions below": ("well,date,Fe (mg/L),\n,,Dissolved,Total\nA,2021-03-14,1,2", IRON),
    "groups with units": (
        "well,date,Ions (mg/L),,,Metals (ug/L)\n,,Cl,Na,pH,Zn\nA,2021-03-14,1,2,7,3",
        [f"A 2021-03-14 {result}" for result in ("chloride 1 mg/L", "ph 7 pH", "sodium 2 mg/L", "zinc 3 ug/L")],
    ),
    "flags under analytes": (
        "well,date,Cl (mg/L),,Zn (ug/L),\n,,Result,Flag,Result,Flag\nA,2021-03-14,1,,3,U",
        ["A 2021-03-14 chloride 1 mg/L", "A 2021-03-14 zinc <3 ug/L"],
    ),
    "flags under dates": (
        ",2021-03-14,,2021-04-15,\nwell,Zn (ug/L),Flag,Zn (ug/L),Flag\nA,1,,3,U",
        ["A 2021-03-14 zinc 1 ug/L", "A 2021-04-15 zinc <3 ug/L"],
    ),
    "a row of methods": ("well,date,Cl (mg/L),Na\n,,EPA 300,EPA 200\nA,2021-03-14,4,", DAYS[:1]),
    "a unit in words": (",,Results in mg/L\nwell,date,Cl\nA,2021-03-14,4", DAYS[:1]),
    "a title with a date": ("Printed,,2024-01-09\nwell,date,Cl (mg/L)\nA,2021-03-14,4", DAYS[:1]),
}


@pytest.mark.parametrize(("content", "expected"), READINGS.values(), ids=READINGS)
def test_a_header_of_several_rows(read, content, expected):
    assert sorted(listed(read(content))) == expected


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("well,Cl (mg/L),\n,Mar,Apr\nA,4,5", "'Mar' has no year"),
        (",2020,,,\nwell,Nov,Dec,Jan,Feb\nA,1,2,3,4", "'Jan 2020' follows a later month"),
        (",2020-21,\nwell,Pre-monsoon,Post-monsoon\nA,1,2", "is not one date|has no year"),
        (",2020,,2021\nwell,Cl,Cl,Cl\nA,1,2,3", "'Cl' stands twice under '2020'"),
        (",,2020,2021\nwell,Cl,Cl,Cl\nA,1,2,3", "one column 'Cl' has no heading"),
        (",,2020,2021\nwell,date,Cl,Cl\nA,2019-05-14,2,3", "so does the column 'date'"),
        (",A,,B,\ndate,DTW,top of casing,DTW,top of casing\n2019-05-14,2,30,3,40", "the elevation"),
        ("well,2020,\n,1,2\nA,1.5,2.5", "what the number in '2020 / 1' means"),
        ("TOC,101.5,,99.5\n,date,DTW,date,DTW\n,2020-03-14,1,2020-03-15,2", "what the number in '101.5 / date' means"),
        (",2020,2021\nwell,Zn,Zn\nMDL,1,2\nA,ND,ND", "different limits"),
    ],
)
def test_what_cannot_be_read_is_refused(read, content, reason):
    with refused(f"rows 1 to 2: the header of several rows cannot be read, since .*({reason})"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "Year 2020\nwell,Cl,\n,Mar,Apr\nA,1,2\nYear 2021\nA,3,4",
        "\nwell,Cl,\n,Mar 2020,Apr 2020\nA,1,2\n,Mar 2021,Apr 2021\nA,3,4",
        "\nA,,B,\ndate,Cl,date,Cl\n2020-03-14,1,2020-03-14,2\nC,,D,\n2020-03-14,3,2020-03-14,4",
    ],
    ids=["a year", "months", "wells"],
)
def test_a_header_that_changes_among_the_results(read, content):
    with refused("row 5: the header of several rows seems to change"):
        read(content)


def test_months_in_one_row_and_names_over_two(read):
    cube = read("well,year,Feb,Mar,Apr\nA,2021,,4,5\nB,2021,,,7", analyte="Cl", unit="mg/L")
    assert sorted(listed(cube)) == MONTHS
    assert listed(read("Well,Sample,Depth to\nID,Date,water (m)\nA,2021-03-14,4")) == [
        "A 2021-03-14 depth_to_water 4 m"
    ]


def test_positions_beside_the_months(read, notices):
    content = "Year: 2021\nwell,Coordinates,,Gauge (m),\n,X,Y,Mar,Apr\nA,400100,5000000,4,5"
    samples = gw.samples(read(content, wells=None), sources=True)
    assert samples[["x", "value", "row"]].to_numpy().tolist() == [[400_100, 4, 4], [400_100, 5, 4]]
    assert "dates its columns as Mar 2021, Apr 2021" in notices()


def test_a_data_frame_with_levels():
    frame = pd.DataFrame([["A", 4, 5], ["B", None, 7]])
    frame.columns = pd.MultiIndex.from_arrays([["well", "Cl (mg/L)", "Cl (mg/L)"], ["", "Mar 2021", "Apr 2021"]])
    assert sorted(listed(gw.make_cube(frame, wells=WELLS, crs=CRS))) == MONTHS


def test_merged_cells_show_how_far_a_heading_reaches(tmp_path):
    sheet = (book := Workbook()).active
    for row in (
        ["well", 2020, None, 2021],
        [None, "Cl (mg/L)", "Na (mg/L)", "Cl (mg/L)", "K (mg/L)"],
        ["A", 1, 2, 3, 4],
    ):
        sheet.append(row)
    for cells in ("A1:A2", "B1:C1"):
        sheet.merge_cells(cells)
    book.save(tmp_path / "lab.xlsx")
    assert sorted(listed(gw.make_cube(tmp_path / "lab.xlsx", wells=WELLS, crs=CRS))) == [
        "A 2020-01-01 chloride 1 mg/L",
        "A 2020-01-01 sodium 2 mg/L",
        "A 2021-01-01 chloride 3 mg/L",
    ]
