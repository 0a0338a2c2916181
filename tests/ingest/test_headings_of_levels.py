"""Headings of water levels that also hold a datum, a well or a season, and the columns beside them."""

import pytest

from tests.helpers import refused
from tests.ingest.inputs import listed

SERIES = "Date,DTW (m)\n2020-03-14,2.5\n"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("well,date,head_msl_m\nA,2020-03-14,41.5", ["A 2020-03-14 head 41.5 m"]),
        ("well,date,wat_level (mbgl)\nA,2020-03-14,4.5", ["A 2020-03-14 depth_to_water 4.5 m below ground"]),
        ("well,date,parameter,Value[mNAP]\nA,2020-03-14,Grondwaterstand,-0.5", ["A 2020-03-14 head -0.5 m"]),
        ("well,date,prof__m_,SER_NBR,DTW (m)\nA,2020-03-14,35,71234,2.5", ["A 2020-03-14 depth_to_water 2.5 m"]),
        (
            "Date,Rain_North,Depth_to_Groundwater_A,B Cl (mg/L)\n2020-03-14,0.5,2.5,31",
            ["A 2020-03-14 depth_to_water 2.5", "B 2020-03-14 chloride 31 mg/L"],
        ),
    ],
    ids=["sea level", "short word", "datum of the values", "depth and serial number", "analyte and well"],
)
def test_headings(read, content, expected):
    assert sorted(listed(read(content))) == expected


def test_a_heading_with_an_unlisted_well_needs_a_look(read, notices):
    read("Date,DTW_A,DTW_Z\n2020-03-14,2.5,3.5")
    assert "the numbers under 'DTW_Z' were left out" in notices()


def test_pre_and_post_under_a_year_are_seasons(read, notices):
    cube = read("Well,2019,,2020,\n,Pre,Post,Pre,Post\nA,5.5,3.5,6.5,2.5\nB,7.5,4.5,8.5,3.5", analyte="DTW")
    assert [line.split()[1::2] for line in listed(cube) if line.startswith("A")] == [
        ["2019-04-01", "5.5"],
        ["2019-10-01", "3.5"],
        ["2020-04-01", "6.5"],
        ["2020-10-01", "2.5"],
    ]
    assert "before and after the monsoon" in notices()


def test_a_series_without_its_well_is_told_how_to_name_it(read):
    with refused("write a line such as 'Well: MW-1' above its header"):
        read(SERIES)
    assert listed(read(f"Well: A\n{SERIES}")) == ["A 2020-03-14 depth_to_water 2.5 m"]


@pytest.mark.parametrize(("second", "is_told"), [(-3.5, True), (3.5, False)])
def test_depths_that_are_mostly_negative(read, notices, second, is_told):
    read(f"well,date,DTW\nA,2020-03-14,-2.5\nB,2020-03-14,{second}")
    assert ("Most depths to water are negative" in notices()) == is_told


def test_decimal_commas_are_not_told_as_thousands(read, notices):
    assert listed(read('well,date,head (m)\nA,2020-03-14,"1021,25"')) == ["A 2020-03-14 head 1021.25 m"]
    assert "thousands" not in notices()


@pytest.mark.parametrize(
    ("name", "is_depth"), [("Obs.", True), ("Observed level", True), ("Sim.", False), ("Screen top", False)]
)
def test_a_reading_below_the_ground_is_a_depth_to_water(read, name, is_depth):
    cube = read(f"well,date,{name} (mbgs),Cl (mg/L)\nA,2020-03-14,4.5,31\nA,2020-04-14,4.7,32")
    assert ("A 2020-03-14 depth_to_water 4.5 m below ground" in listed(cube)) == is_depth


@pytest.mark.parametrize(("first_remark", "depth", "head"), [("", ">12", "<38"), ("dry", "12", "38")])
def test_the_depth_of_a_dry_well_is_a_bound_unless_the_remark_is_of_every_visit(read, first_remark, depth, head):
    rows = f"A,2020-03-14,50,9,{first_remark}\nA,2020-08-14,50,12,dry"
    found = listed(read(f"well,date,top of casing (m),DTW (m),remark\n{rows}"))
    assert {"A 2020-03-14 head 41 m", f"A 2020-08-14 depth_to_water {depth} m", f"A 2020-08-14 head {head} m"} < {
        *found
    }


def test_a_depth_to_water_at_the_wells_bottom_is_a_bound(read, notices):
    found = listed(read("well,date,DTW (m),Total depth (m)\nA,2020-03-14,9,12\nA,2020-08-14,12,12"))
    assert {"A 2020-03-14 depth_to_water 9 m", "A 2020-08-14 depth_to_water >12 m"} <= {*found}
    assert "'Total depth (m)' shows that the well was dry" in notices()
