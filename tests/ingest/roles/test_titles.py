"""What a title, or another column, says of a column of results."""

import pytest

import gwcube as gw
from gwcube.notices import collect, to_check
from tests.helpers import CRS, refused
from tests.ingest.inputs import WELLS, listed

DEPTHS = ["A 2021-03-01 depth_to_water 4 m below ground", "A 2021-04-01 depth_to_water 5 m below ground"]


@pytest.fixture
def cube_of(tmp_path):
    def read(text, **options):
        (tmp_path / "lab.csv").write_text(text, encoding="utf-8")
        return gw.make_cube(tmp_path / "lab.csv", crs=CRS, **({"wells": WELLS} | options))

    return read


@pytest.mark.parametrize(
    "table",
    [
        "well,2021,\n,Mar,Apr\nA,4,5",
        "well,Mar 2021,Apr 2021\nA,4,5",
        "date,A,B\n2021-03-01,4,\n2021-04-01,5,",
        "well,date,Result\nA,2021-03-01,4\nA,2021-04-01,5",
    ],
)
def test_a_title_gives_the_analyte_and_its_unit(cube_of, table):
    assert listed(cube_of(f"Northern district\nDepth to water (mbgl)\n{table}")) == DEPTHS


@pytest.mark.parametrize("titles", ["Chloride\nSodium", "Site: Lead", "Nitrate removal trial", "B"])
def test_an_unclear_title_gives_no_analyte(cube_of, titles):
    with refused("no column for the analyte"):
        cube_of(f"{titles}\nwell,Mar 2021,Apr 2021\nA,4,5\nB,6,7")


def test_a_title_does_not_reach_past_the_next(cube_of):
    with refused("row 4: the title of another analyte"):
        cube_of("Chloride (mg/L)\nwell,Mar 2021,Apr 2021\nA,4,5\nSodium (mg/L)\nA,6,7")


@pytest.mark.parametrize(("last", "kept"), [("6.5", 6), ("21.3", 3)])
def test_a_column_has_the_unit_of_its_twin(cube_of, last, kept):
    cube = cube_of(f"well,DTW (m),Nivel estático\nA,4.5,4.5\nB,5.5,5.5\nC,6.5,{last}")
    assert list(gw.samples(cube)["unit"]) == ["m"] * kept


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Abstich (m),Flurabstand (m)", ["Abstich 4 m", "depth_to_water 5 m"]),
        ("level_feet_below_land_surface,Level (ft NAVD88)", ["depth_to_water 4 ft below ground", "head 5 ft"]),
        ("Level (m AOD),Water head[cm]", ["Level 4 m", "Water head 5 cm"]),
        ("Ions (mg l-1),\n,,Cl,EC", ["chloride 4 mg/L", "specific_conductance 5"]),
    ],
)
def test_neighbors_are_not_taken_for_each_other(cube_of, header, expected):
    cube = cube_of(f"well,date,{header}\nA,2021-03-01,4,5")
    assert listed(cube) == [f"A 2021-03-01 {result}" for result in expected]


def test_a_datum_is_known_by_its_initials(cube_of):
    rows = "A,2021-03-01,4,NAVD88\nB,2021-03-01,5,North American Vertical Datum of 1988"
    assumed = "well,date,head (m),vertical datum\nA,2021-03-01,4,AHD\nB,2021-03-01,95,Assumed Height Datum"
    assert gw.samples(cube_of(assumed))["analyte"].nunique() == 2
    assert set(gw.samples(cube_of(f"well,date,head (ft),vertical datum\n{rows}"))["analyte"]) == {"head"}


@pytest.mark.parametrize(("depth", "needs_a_look"), [("9.5", True), (">9.5", False), ("", False)])
def test_a_depth_in_a_dry_well_needs_a_look(cube_of, depth, needs_a_look):
    with collect() as notices:
        cube_of(f"well,date,DTW (m),Remarks\nA,2021-03-01,4.5,\nA,2021-08-01,{depth},Dry")
    assert any("the well was dry" in notice for notice in to_check(notices)) == needs_a_look


@pytest.mark.parametrize(("day", "wells"), [("2021-03-01", 3), ("2021-08-01", 2)])
def test_ids_at_one_position_are_nested_wells_unless_their_dates_differ(cube_of, day, wells):
    rows = f"P1,400000,5000000,2021-03-01,4\nP2,400000,5000000,{day},5\nP3,400900,5000000,2021-03-01,6"
    assert gw.samples(cube_of(f"obs_id,x,y,date,Cl (mg/L)\n{rows}", wells=None))["well"].nunique() == wells
