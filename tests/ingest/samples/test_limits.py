import pytest

from tests.ingest.inputs import results


def test_a_nondetect_takes_the_limit_that_it_names(read):
    cube = read("well;Arsen;Arsen BG;Arsen LOD\nA;<BG;5;1\nB;n.n.;5;1\nC;< LOD;5;1\nD;<BG;;1")
    assert [value for _, value, _, _ in results(cube)] == [5, 1, 1, 1]


@pytest.mark.parametrize(("options", "expected"), [({}, [1, 5, 5]), ({"columns": {"limit": "RL"}}, [5, 5, 5])])
def test_a_flag_names_the_limit_unless_the_user_has_chosen_one(read, options, expected):
    cube = read("well,analyte,value,flag,RL,MDL\nA,As,,<MDL,5,1\nB,As,,<RL,5,1\nC,As,,U,5,1", **options)
    assert [value for _, value, _, _ in results(cube)] == expected


@pytest.mark.parametrize(
    ("cells", "expected", "taken"),
    [
        ("mg/L,1,ug/L,5", (5, "ug/L"), "the unit of 'MDL'"),
        ("mg/L,10,ug/L,5000", (5000, "ug/L"), "the unit of 'MDL'"),
        ("mg/L,,ug/L,5", (5, "ug/L"), "the unit of 'MDL'"),
        ("mg/L,1,ug/L,0.005", (0.005, "mg/L"), "their results' unit"),
        ("ug/L,0.001,mg/L,5", (5, "ug/L"), "their results' unit"),
        ("ug/L,0.002,mg/L,0.4", (0.4, "mg/L"), "the unit of 'MDL'"),
        ("ug/L,0.002,mg/L,1", (1, "mg/L"), "the unit of 'MDL'"),
        ("ug/L,0.002,mg/L,2", (2, "ug/L"), "their results' unit"),
        ("mg/L,2,ug/L,2", (2, "ug/L"), "the unit of 'MDL'"),
        ("mg/L,0.2,ug/L,0.1", (0.1, "mg/L"), "their results' unit"),
        ("mg/L,1,ug/L,0.9", (0.9, "mg/L"), "their results' unit"),
        ("ug/L,1,ug/L,5", (5, "ug/L"), None),
    ],
)
def test_a_limit_without_a_unit_takes_the_one_that_fits_another_limit(read, notices, cells, expected, taken):
    cube = read(f"well,analyte,value,unit,MDL,MDL unit,LOQ\nA,As,ND,{cells}")
    assert results(cube)[0][1:3] == expected
    assert f"under 'LOQ' are taken to be in {taken}" in notices() if taken else "under 'LOQ'" not in notices()


@pytest.mark.parametrize(
    ("usual", "odd", "expected", "is_named"),
    [
        ("0.2,0.001", "0.2,1", (1, "mg/L"), True),
        ("0.2,1", "1.1,1", (1, "ug/L"), True),
        ("0.2,1", "1,0.005 mg/L", (0.005, "mg/L"), False),
        ("0.2,0.001 mg/L", "1,5", (5, "ug/L"), False),
    ],
)
def test_a_row_that_fits_the_other_unit_follows_its_column_and_is_named(read, notices, usual, odd, expected, is_named):
    rows = f"A,As,ND,mg/L,{odd}\nA,Pb,ND,mg/L,{usual}\nA,Zn,ND,mg/L,{usual}"
    assert results(read(f"well,analyte,value,unit,MDL (ug/L),RL\n{rows}"))[0][1:3] == expected
    assert ("though another fits better in 1 row (2)" in notices()) == is_named


@pytest.mark.parametrize("name", ["Pb MDL (ug/L)", "Pb_MDL_ug_L", "Pb mdl ugl"])
def test_an_mdl_in_micrograms_is_no_depth_in_meters(read, name):
    assert results(read(f"well,Pb (ug/L),{name}\nA,ND,1")) == [("lead", 1, "ug/L", "<")]


def test_a_row_without_the_other_limit_follows_the_rows_that_have_both(read):
    cube = read("well,analyte,value,unit,MDL,LOQ,LOQ unit\nA,As,ND,mg/L,0.001,,ug/L\nB,As,2,mg/L,0.001,5,ug/L")
    assert results(cube)[0] == ("arsenic", 0.001, "mg/L", "<")


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("RL (ug/L),MDL", "<MDL,mg/L,5,1", (1, "ug/L")),
        ("RL (ug/L),MDL", "<MDL,mg/L,5,0.001", (0.001, "mg/L")),
        ("RL (ug/L),MDL", "ND,mg/L,,0.001", (0.001, "mg/L")),
        ("RL,RL unit,MDL", "ND (<MDL),mg/L,100,ug/L,2", (2, "ug/L")),
        ("RL,Limit (mg/L)", "ND,ug/L,0.5,10", (0.5, "ug/L")),
        ("Reporting limit,Detection limit", "<Detection Limit,ug/L,5,1", (1, "ug/L")),
        ("Reporting limit,Method detection limit", "<MDL,ug/L,5,1", (1, "ug/L")),
        ("RL,Detection limit", "<DL,ug/L,5,1", (1, "ug/L")),
        ("RL,LOD,MDL", "<MDL,ug/L,5,2,1", (1, "ug/L")),
        ("Reporting limit,MDL", "<RL,ug/L,5,1", (5, "ug/L")),
        ("LOQ,LOD", "<L.O.D.,ug/L,5,1", (1, "ug/L")),
        ("RL,MDL", "MDL,ug/L,5,1", (1, "ug/L")),
        ("MRL,LOQ", "ND,ug/L,0.1,0.01", (0.01, "ug/L")),
        ("mRL,MDL", "ND,mg/L,12.5,0.0001", (0.0001, "mg/L")),
        ("MDL,mRL (ug/L)", "ND,ug/L,0.1,0.5", (0.5, "ug/L")),
        ("MRL (ug/L),LOQ", "ND,mg/L,5,1", (1, "ug/L")),
        ("CRQL,MRL", "ND,ug/L,10,1", (1, "ug/L")),
        ("MDL (Bq/L),RL", "ND,pCi/L,0.01,1", (1, "pCi/L")),
        ("MDL (ug/L),RL", "ND,,1,5", (5, "")),
        ("MDL (ug/L),RL", "ND,mg/L,0.2,250", (250, "ug/L")),
        ("flag,RL,DL", "ND,ug/L,DL,50,10", (50, "ug/L")),
    ],
)
def test_a_nondetect_beside_two_limits_gets_the_right_one_in_its_unit(read, header, cells, expected):
    assert results(read(f"well,analyte,value,unit,{header}\nA,As,{cells}"))[0][1:3] == expected


def test_a_wide_files_limits_are_judged_alike(read):
    cube = read("well,As (mg/L),MDL,MDL unit,LOQ\nA,ND,1,ug/L,0.005\nB,2,1,ug/L,0.005")
    assert results(cube)[0] == ("arsenic", 0.005, "mg/L", "<")


@pytest.mark.parametrize("name", ["MRL", "Method Reporting Limit", "RDL", "LRL", "CRQL", "Rep Limit"])
def test_a_reporting_limit_goes_before_the_mdl_under_each_of_its_names(read, name):
    for content in (f"analyte,value,MDL,{name}\nA,As,ND,1,5", f"As,As MDL,As {name}\nA,ND,1,5"):
        assert results(read(f"well,{content}")) == [("arsenic", 5, "", "<")]


@pytest.mark.parametrize(
    ("name", "value", "is_warned"),
    [
        ("SQL", "ND", True),
        ("Adj_Rpt_Lim", "ND", True),
        ("SQL", "<5", False),
        ("MCL", "ND", False),
        ("Action level", "ND", False),
    ],
)
def test_an_unused_column_that_may_hold_the_limit_of_a_nondetect_is_warned_of(read, notices, name, value, is_warned):
    read(f"well,analyte,value,MDL,{name}\nA,As,{value},0.1,0.5")
    assert (f"'{name}' is not used" in notices()) == is_warned


def test_an_mrl_above_measured_results_may_be_a_maximum_residue_limit(read, notices):
    read("well,analyte,value,LOD,MRL\nA,atrazine,ND,0.01,0.1\nB,atrazine,0.03,0.01,0.1")
    assert "from the column 'MRL', though some measured results lie under it" in notices()


def test_a_bare_limit_keeps_the_results_unit_beside_another_and_that_is_told(read, notices):
    assert results(read("well,analyte,value,unit,MDL,MDL unit,Limit\nA,As,ND,mg/L,,ug/L,5"))[0][1:3] == (5, "mg/L")
    assert "under 'Limit' are taken to be in their results' unit" in notices()
