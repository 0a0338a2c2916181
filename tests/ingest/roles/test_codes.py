"""Numbers in a wide table that are no measurements."""

import pandas as pd
import pytest

import gwcube as gw
from gwcube.cube.layout import cube_wells
from gwcube.notices import collect, to_check

TABLE = pd.DataFrame(
    {
        "well": list("ABC") * 3,
        "date": [f"{year}-03-14" for year in (2020, 2021, 2022) for _ in "ABC"],
        "Cl (mg/L)": [10.5 + row for row in range(9)],
    }
)
WHOLE = [12, 40, 7, 15, 33, 9, 11, 38, 8]
DATE = {"sal": 1399, "mah": [3, 4, 5] * 2 + [12] * 3, "ruz": [*range(20, 28), 31]}


def read(table, **options):
    """The analytes beside chloride, and whether any may be a code."""
    with collect() as notices:
        analytes = set(gw.samples(gw.make_cube(table, **options))["analyte"]) - {"chloride"}
    return analytes, any("may be codes" in notice for notice in to_check(notices))


@pytest.mark.parametrize(
    "columns",
    [
        {"Prioridade": WHOLE},
        {"basin": [f"0{number}" for number in WHOLE]},
        {"yield": [1.5, 2.5, 0.5] * 3},
        DATE,
        dict(reversed(DATE.items())),
    ],
)
def test_codes_dates_and_properties_of_wells_are_no_analytes(columns):
    assert read(TABLE.assign(**columns)) == (set(), False)


@pytest.mark.parametrize(
    ("cells", "is_doubtful"),
    [([number / 7 for number in WHOLE], False), (["<1", *WHOLE[1:]], False), (WHOLE, True), (0, True), (0.6, True)],
)
def test_an_unknown_analyte_comes_in_and_needs_a_look_if_it_may_be_a_code(cells, is_doubtful):
    assert read(TABLE.assign(Zork=cells)) == ({"Zork"}, is_doubtful)


@pytest.mark.parametrize(("heading", "rows"), [("ground", 3), ("ground", 9), ("Ground (m)", 9)])
def test_the_ground_is_an_attribute_of_the_wells_however_often_they_were_visited(heading, rows):
    cube = gw.make_cube(TABLE.assign(**{heading: [101.5, 99.2, 104.8] * 3})[:rows])
    assert set(gw.samples(cube)["analyte"]) == {"chloride"} and heading in cube_wells(cube)


def test_a_letter_in_the_name_of_a_concentration_is_no_coordinate():
    assert read(TABLE.assign(**{"(Z)-zork (ug/L)": WHOLE, "Z (m)": WHOLE})) == ({"(Z)-zork"}, False)


def test_the_advice_settles_a_doubt():
    assert read(TABLE.assign(**{"Zork code": WHOLE})) == (set(), False)
    assert read(TABLE.assign(Zork=WHOLE), analyte="Cl") == (set(), False)
    for cells in (WHOLE, [1.5, 2.5, 0.5] * 3):
        assert read(TABLE.assign(Zork=cells), unit={"Zork": "mg/L"}) == ({"Zork"}, False)


def test_the_only_results_are_kept():
    assert read(TABLE[["well", "date"]].assign(Zork=[1.5, 2.5, 0.5] * 3)) == ({"Zork"}, True)


def test_dates_that_are_not_read_need_a_look():
    with collect() as notices:
        gw.make_cube(TABLE.drop(columns="date").assign(**DATE))
    assert any("the dates in 'sal', 'mah', 'ruz' are not read" in notice for notice in to_check(notices))
