"""One odd cell decides neither the layout nor the separator, and the user can give both."""

import pytest

import gwcube as gw
from tests.helpers import refused
from tests.ingest.inputs import listed

ONE = ["A 2021-03-14 chloride 4 mg/L"]
WIDE = "well,date,Cl (mg/L)\nA,2021-03-14,4"


@pytest.mark.parametrize(
    ("wells", "separator"),
    [
        ("code|X_WGS84|Y_WGS84|nets|\nA|9.1|45.2|1;2;3;4;5;6", None),
        ("well,lon,lat,Pre-monsoon,Post-monsoon\nA,9.1,45.2,3,2", None),
        ("well;lon;lat\nA;9,1;45,2", "comma"),
        ("Owner,Place ID,Title,Kind,Latitude,Longitude\nUs,B,Mill,Well,45.1,9.2\nUs,A,P1020,Well,45.2,9.1", None),
    ],
    ids=["a list in a cell", "seasons", "another separator", "a name like a code"],
)
def test_wells_files(read, tmp_path, wells, separator):
    (tmp_path / "wells.txt").write_text(wells)
    assert listed(read(WIDE, wells=tmp_path / "wells.txt", crs=None, separator=separator)) == ONE


def test_the_files_are_joined_on_the_column_that_tells_wells_apart(read, tmp_path):
    (tmp_path / "wells.csv").write_text("Owner ID,Hole ID,x,y\nUs,11,400000,5000000\nUs,12,400900,5000000")
    content = (
        "Owner ID,Hole ID,Visit Start,Cl,Last Changed\nUs,11,2021-03-14,4,2022-01-20\nUs,12,2021-03-15,5,2022-01-20"
    )
    assert listed(read(content, wells=tmp_path / "wells.csv")) == [
        "11 2021-03-14 chloride 4",
        "12 2021-03-15 chloride 5",
    ]


@pytest.mark.parametrize(
    ("layout", "content", "options"),
    [
        ("long", "well,date,Na\nA,2021-03-14,4", {"analyte": "Cl", "unit": "mg/L"}),
        ("wide", "well,date,parameter,Cl (mg/L),result\nA,2021-03-14,salts,4,passed", {}),
        ("wells-across", "site,date,A\nNorth,2021-03-14,4", {"analyte": "Cl", "unit": "mg/L"}),
        ("dates-across", "well,date,2021-03-14\nA,1999-01-20,4", {"analyte": "Cl", "unit": "mg/L"}),
        ("certificate", "Well,,A\nDate,,2021-03-14\nCl,mg/L,4", {}),
    ],
)
def test_a_given_layout(read, layout, content, options):
    assert listed(read(content, layout=layout, **options)) == ONE


@pytest.mark.parametrize("layout", ["dates-across", "certificate"])
def test_a_layout_that_the_file_does_not_have(read, layout):
    with refused(f"cannot be read with `layout='{layout}'`: it has no"):
        read(WIDE, layout=layout)


def test_a_given_separator(read):
    assert listed(read("sep=;\n" + WIDE.replace(",", "\t"), separator="\t")) == ONE
    with refused("has no semicolon between its cells"):
        read(WIDE, separator=";")


def test_an_uncertainty_is_dropped_and_counted(read, notices):
    cells = ["4,5 ± 0,25", "5+/-1", "6 (±10%)", "<7 ±1", "8 ± 2 mg/L", "9"]
    cube = read("well;date;Cl (mg/L)\n" + "".join(f"A;2021-03-1{day};{cell}\n" for day, cell in enumerate(cells)))
    assert gw.samples(cube)["value"].tolist() == [4.5, 5, 6, 7, 8, 9]
    assert "5 results with an uncertainty" in notices()
