import zipfile

import pytest

import gwcube as gw
from gwcube.ingest.tables import table as tables
from tests.helpers import CRS, refused
from tests.ingest.inputs import results


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("well,date,Cl\nA,01/02/2020,1", {}, "row 2.*ambiguous.*`date_order='dmy'`"),
        ("well,date,Cl\nA,13/02/2020,1\nA,02/13/2020,1", {}, "day first, but"),
        ("well;Cl\nA;1.234", {}, "`decimal="),
        ('well,Cl\nA,"1,234"', {}, "`decimal="),
        ("well,year,Cl\nA,2020,1", {"period": "month"}, "longer `period`"),
        ("well,from,to,Cl\nA,2020-01-01,2020-02-01,1", {}, "several columns of dates"),
        ("well,Cl,Benzene,Qualifier\nA,250,0.5,U", {}, "not clear which results"),
        ("well,Cl,,SO4\nA,250,<,0.5", {}, "not clear which results"),
        ("well,As,Lab Qual,Final Qual,Cl\nA,1,U,U,250", {}, "not clear which results"),
        ("well,Benzene,B_flag,Boron\nA,5,U,0.4", {}, "not clear which results.*'Benzene flag'"),
        ("well,Arsenic,As_flag,Chloride,Cl_flag,Flag\nA,7,U,40,J,U", {}, "not clear which results"),
        ("well,Iron,Iron\nA,1,2", {}, "two columns of results"),
        ("well,date,Cl,SO4\nA,2020,1,2\ndate,well,SO4,Cl\n2021,A,2,1", {}, "row 3: a second header"),
        ("well\tEC\nA\t1.250\nB\t850", {}, "`decimal="),
        ("site,x,y,Cl\nPlant,400000,5e6,1\nPlant,400500,5e6,1\nPlant,400900,5e6,1", {"wells": None}, "those of sites"),
        ("well,x,y,zone,Cl\nA,4e5,5e6,33,1\nB,4e5,5e6,34,1", {"wells": None}, "several zones"),
        ("<html><table>", {}, "web page"),
        ("well,value\nA,1", {}, "no column for the analyte.*`analyte`"),
        ("well,analyte,note\nA,Cl,high", {}, "no column for the results"),
        ("well,analyte,value,value\nA,Cl,1,2", {}, "two columns named"),
        ("well,x,Cl\nA,1,1", {"wells": None}, "no column for the y"),
        ("well,Cl\nQ,1", {}, "None of the wells"),
        ("well,Cl\nA,1", {"columns": {"well": "wel"}}, "Did you mean 'well'"),
        ("well,Cl\nA,1", {"crs": None}, "does not say which CRS"),
        ("well,Cl\nA,1", {"crs": "EPSG:0"}, "not a known CRS"),
        ("well,Cl\nA,1", {"crs": "EPSG:4326"}, "are not degrees"),
        ("well,Cl\nA,1", {"to_crs": "EPSG:4326"}, "degrees, which are no lengths"),
        ("well,Cl\nA,1", {"unit": {"chlorid e2": "mg/L"}}, "no such analyte"),
        ("x,y,Cl\n15,45,1", {"wells": None}, "look like degrees"),
        ("lon,lat,Cl\n43.5,-112.9,1", {"wells": None, "crs": "EPSG:4269"}, "seem to be swapped"),
        ("lon,lat,Cl\n45,15,1", {"wells": None, "crs": "EPSG:4326", "to_crs": CRS}, "seem to be swapped"),
        ("well,Cl\n4.319E+14,1", {}, "lost digits"),
        ('well,note,Cl\nA,"open,1\nB,,2\nC,,3', {}, "row 2: a quotation mark"),
        ("well,Cl\nPeña µ,1\nA".encode() + b"\xe9,1", {}, "broken character"),
        (bytes(range(256)) * 9, {}, "not a text table"),
        ("", {}, "is empty"),
        ("well,Cl", {}, "no rows"),
        ("well,analyte,value\nA,Cl,high", {}, "No result can be used.*not a number"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_unclear_is_refused_with_the_repair(read, content, options, message):
    with refused(message):
        read(content, **options)


def test_the_repairs_work(read):
    cube = read(
        "well;date;NO3\nA;01/02/2020;1.234", date_order="dmy", decimal="comma", unit="mg/L as NO3", period="month"
    )
    assert (results(cube), list(cube["period"])) == ([("nitrate", 1234, "mg/L as NO3", "")], ["2020-02"])


def test_sizes_beyond_the_limits_are_refused(read, monkeypatch, tmp_path):
    with zipfile.ZipFile(tmp_path / "vast.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", '<worksheet><dimension ref="A1:XFD1048576"/></worksheet>')
    with refused("reaches to cell XFD1048576"):
        gw.make_cube(tmp_path / "vast.xlsx")
    with refused("line of over"):
        read("x" * 3_000_000)
    monkeypatch.setattr(tables, "MOST_ROWS", 600)
    with refused("The limits are 600 rows"):
        read("well,Cl\n" + "A,1\n" * 700)


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"unit": {"Cl": "ug/L"}}, "The unit ug/L was not used for chloride"),
        ({"decimal": "comma"}, "can only have the other decimal mark"),
        ({"sheet": "results"}, "`sheet` has no effect on lab.csv"),
    ],
)
def test_an_option_that_the_file_overrules_is_told(read, notices, options, notice):
    read("well,Cl (mg/L)\nA,126.36", **options)
    assert notice in notices()
