import json

import pytest

import gwcube as gw
from gwcube.notices import collect, to_check
from tests.ingest.inputs import results


def test_a_wide_file_lists_what_it_left_out(read):
    cube = read(
        "well,Sample ID,Cl,Foo (mg/L),Depth (m),Lab "
        "code,Remarks,Aquifer\nA,11,1,2,30,5,ok,upper\nA,12,1.1,2.1,31,6,dry,upper"
    )
    report = json.loads(cube.attrs["ingest"])["files"][-1]
    assert (report["result_columns"], report["well_attributes"]) == (["Cl", "Foo (mg/L)"], ["Aquifer"])
    assert list(report["left_out"]) == ["Sample ID", "Depth (m)", "Lab code", "Remarks"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("well,As (ug/L),As_DL\nA,ND,1\nB,5,1", [("arsenic", 1, "ug/L", "<"), ("arsenic", 5, "ug/L", "")]),
        (
            "well,As (ug/L),As RL (mg/L)\nA,ND,0.001\nB,5,\nC,6,",
            [("arsenic", 1, "ug/L", "<"), ("arsenic", 5, "ug/L", ""), ("arsenic", 6, "ug/L", "")],
        ),
        ("well,analyte,value,MDL,RL\nA,As,ND,1,", [("arsenic", 1, "", "<")]),
        ("well,Flag,Cl,Flag,F\nA,<,1,,50", [("chloride", 1, "", "<"), ("fluoride", 50, "", "")]),
        ("well,Cl,Q,SO4,Q.1\nA,1,U,50,", [("chloride", 1, "", "<"), ("sulfate", 50, "", "")]),
        ("well,Cl,Benzene,Benzene Lab Qual\nA,9,1,UJ", [("benzene", 1, "", "<"), ("chloride", 9, "", "")]),
        ("well,Cl,D_Cl\nA,1,0\nB,2,1", [("chloride", 1, "", "<"), ("chloride", 2, "", "")]),
        ("well,analyte,value,Non-detect\nA,Cl,1,x\nB,Cl,2,", [("chloride", 1, "", "<"), ("chloride", 2, "", "")]),
        ("well,analyte,value,Filtered\nA,Fe,1,Yes\nA,Fe,5,No", [("iron", 1, "", ""), ("iron_total", 5, "", "")]),
        ("well,r00940,p00940\nA,<,2", [("chloride", 2, "mg/L", "<")]),
        ("analyte,A,A_flag,B\nCl,1,<,2", [("chloride", 1, "", "<"), ("chloride", 2, "", "")]),
        (
            "well,analyte,value,Data Qualifier\nA,Cl,1,UB\nB,Cl,150 D,",
            [("chloride", 1, "", "<"), ("chloride", 150, "", "")],
        ),
        ("well,analyte,value,Detect_YN\nA,Cl,1,N\nB,Cl,2,Y", [("chloride", 1, "", "<"), ("chloride", 2, "", "")]),
        ("well,analyte,value,Hinweis\nA,Cl,1,< BG", [("chloride", 1, "", "<")]),
        ("well,analyte,value,Aquifer\nA,Cl,1,U", [("chloride", 1, "", "")]),
        ("well,Fe,Fe filtered\nA,10,0.1", [("iron", 10, "", ""), ("iron_dissolved", 0.1, "", "")]),
        ("well,Reading,Ca2+,TOC (m)\nA,3,40,101.2", [("Reading", 3, "", ""), ("calcium", 40, "", "")]),
        ("well,Unit,Cl (mg/L)\nA,Chalk,3\nAverage,,3", [("chloride", 3, "mg/L", "")]),
        (
            "well,analyte,value,matrix_code,reportable_result\nA,Pb,1,WG,Yes\nB,Pb,77,SO,Yes\nC,Pb,2,WG,No",
            [("lead", 1, "", "")],
        ),
    ],
    ids=lambda value: str(value)[:40] if isinstance(value, str) else "",
)
def test_flags_limits_and_fractions_reach_the_right_result(read, content, expected):
    assert results(read(content)) == expected


def test_the_cd_of_a_column_of_results_is_no_code(read):
    found = results(read("well,Cd_result (ug/L),Cd_RL,Cl,result_cd,TOC reading (ft)\nA,ND,0.5,30,4,12.5"))
    assert found == [("Cd_result", 0.5, "ug/L", "<"), ("chloride", 30, "", "")]


def test_a_remark_with_a_bracket_is_no_flag(read):
    assert results(read("well,analyte,value,comment\nA,Cl,5,<b>turbid</b>")) == [("chloride", 5, "", "")]


WIDE = {
    "by name": "well,Cl,Cl_unit,As,As_flag,As_unit,As_DL,Fe,Fe_flag,Fe_unit\n"
    "A,50,mg/L,1,<,ug/L,1,3,,mg/L\nB,60,mg/L,ND,,ug/L,2,4,<,mg/L\nC,70,mg/L,7,R,ug/L,1,5,,mg/L",
    "of another alone": "well,Cl,As,As_flag,As_unit,Fe\nA,50,1,<,ug/L,3\nB,60,9,,ug/L,4",
    "beside one that was never detected": "well,Cl,As,As_DL,As_unit,Fe\nA,50,ND,1,ug/L,3\nB,60,ND,1,ug/L,<1",
    "with blanks for non-detects": "well,Cl,As,As_flag,As_DL,Fe\nA,50,,<,1,3\nB,60,,<,2,4",
    "beside an empty one": "well,Cl,As,Fe,Pb,Pb_flag\nA,50,1,3,,R\nB,60,9,4,,",
    "named before unnamed": "well,Cl,Cl_flag,Cl_unit,As,Fe,Remark,Unit\nA,50,<,mg/L,1,3,turbid,ug/L",
    "of an empty one": "well,Pb,Q,DL,Cl,Q,DL,As,Q,DL,Fe,Q,DL\nA,,U,9,50,,5,ND,,1,3,,2\nB,,U,9,60,,5,9,,1,2,U,2",
    "of yes and no": "well,Cl,Cl detect,As,As_nondetect,Fe,Fe Detect Flag\nA,50,Y,1,yes,3,Y\nB,5,N,9,no,4,N",
    "by another name": "well,Cl,chloride_unit,As,Arsenic_Q,Fe,Iron detected\nA,50,mg/L,1,U,3,Y\nB,5,mg/L,9,,4,N",
    "behind a limit": "well,Cl,DL,Q,As,DL,Q,Fe,DL,Q\nA,50,5,,1,1,U,3,2,\nB,ND,5,,9,1,,2,2,U",
    "by side": "well,Cl,Q,As,Q,Fe,Q\nA,50,,1,U,3,\nB,60,U,9,,4,\nC,70,,8,,5,U",
}


@pytest.mark.parametrize("content", WIDE.values(), ids=WIDE)
@pytest.mark.parametrize(("column", "analyte"), [("Cl", "chloride"), ("As", "arsenic"), ("Fe", "iron")])
def test_one_column_of_a_wide_file_reads_as_it_does_among_the_others(read, content, column, analyte):
    among_others = [result for result in results(read(content)) if result[0] == analyte]
    assert among_others and (column != "Cl" or among_others[0][2] != "ug/L")
    assert results(read(content, analyte=column)) == among_others
    assert results(read(content, columns={"value": column})) == among_others


@pytest.mark.parametrize("options", [{"analyte": "As"}, {"columns": {"value": "As"}}])
def test_a_flag_that_may_be_anothers_goes_to_the_one_column_that_is_read_and_that_is_told(read, notices, options):
    assert results(read("well,Cl,As,Flag\nA,50,1,<", **options)) == [("arsenic", 1, "", "<")]
    assert "they count as those of 'As'" in notices()


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("well,Cl,Cl_flag,Remark\nA,1,<,turbid", {}, [("chloride", 1, "", "<")]),
        ("well,As,As_MDL,As_RL\nA,ND,0.1,0.5", {}, [("arsenic", 0.5, "", "<")]),
        ("well,As,PQL,Qual,pH\nA,1,1,U,7", {"analyte": "As"}, [("arsenic", 1, "", "<")]),
        ("well,As,RL,pH\nA,,0.5,7", {"columns": {"value": "As"}}, [("arsenic", 0.5, "", "<")]),
        ("well,As,MDL,RL,pH\nA,ND,0.1,0.5,7", {"columns": {"value": "As"}}, [("arsenic", 0.5, "", "<")]),
        (
            "well,As,As_MDL,As_RL,Pb\nA,ND,0.1,0.5,7",
            {"columns": {"value": "As", "limit": "As_MDL"}},
            [("arsenic", 0.1, "", "<")],
        ),
        (
            "well,As,Lab qualifier,Validation qualifier,pH\nA,1,U,,7\nB,9,,R,7",
            {"columns": {"value": "As"}},
            [("arsenic", 1, "", "<")],
        ),
        (
            "well,As,DL,RL,pH\nA,ND,0.1,0.5,7",
            {"analyte": "As", "columns": {"limit": "DL"}},
            [("arsenic", 0.1, "", "<")],
        ),
        (
            "well,As,PQL,DL,pH\nA,ND,0.5,0.1,7",
            {"analyte": "As", "columns": {"limit": "PQL"}},
            [("arsenic", 0.5, "", "<")],
        ),
        ("well,As,Lab Qual,Qualifier\nA,1,U,\nB,9,,R", {}, [("arsenic", 1, "", "<")]),
        (
            "well,Cl,Q,As,Q,pH\nA,50,,1,U,7",
            {"analyte": ["Cl", "As"]},
            [("arsenic", 1, "", "<"), ("chloride", 50, "", "")],
        ),
        (
            "well,Cl_result,Cl_unit,As_result,As_UOM\nA,50,mg/L,1,ug/L",
            {"columns": {"value": "As_result"}, "analyte": "As"},
            [("arsenic", 1, "ug/L", "")],
        ),
        (
            "well,Result,Result Qualifier,Result Unit,Result Numeric\nA,1.5,U,ug/L,1.5",
            {"columns": {"value": "Result Numeric"}, "analyte": "As"},
            [("arsenic", 1.5, "ug/L", "<")],
        ),
        (
            "well,DTW (m),pH,Remark\nA,12,7.1,dry",
            {"columns": {"value": "DTW (m)"}},
            [("depth_to_water", 12, "m", ">")],
        ),
    ],
)
def test_the_results_that_are_read_keep_what_is_said_of_them(read, content, options, expected):
    assert results(read(content, **options)) == expected


def test_a_blank_with_a_limit_and_no_flag_is_no_result_in_a_wide_file_and_that_is_told(read, notices):
    assert results(read("well,Cl,As,As_DL\nA,50,,1\nB,,2,1")) == [("chloride", 50, "", ""), ("arsenic", 2, "", "")]
    assert "1 blank cell with a limit and no flag, read as not analyzed" in notices()


@pytest.mark.parametrize(("mark", "owner"), [("U", "As"), ("<", "Cl")])
def test_in_doubt_a_letter_follows_its_number_and_a_sign_precedes_it_and_that_is_told(read, notices, mark, owner):
    of_arsenic, of_chloride = (result[3] for result in results(read(f"well,As,PQL,Qual,Cl\nA,1,1,{mark},250")))
    assert (of_arsenic, of_chloride) == (("<", "") if owner == "As" else ("", "<"))
    assert f"they count as those of '{owner}'" in notices()


@pytest.mark.parametrize(("last", "cell"), [("pH", 7), ("Odor", "ND"), ("Cl", 7)])
def test_a_last_column_without_companions_takes_none_of_the_others(read, last, cell):
    found = results(read(f"well,As,Q,RL,Pb,Q,RL,{last}\nA,ND,U,1,ND,U,5,{cell}"))
    assert [result for result in found if result[3]] == [("arsenic", 1, "", "<"), ("lead", 5, "", "<")]


def test_a_ph_gets_no_marks_of_nondetects(read, notices):
    assert results(read("well,As,Q,Pb,Q,pH\nA,1,U,5,U,7"))[:2] == [("arsenic", 1, "", "<"), ("lead", 5, "", "<")]
    assert "not clear" not in notices()


@pytest.mark.parametrize("options", [{}, {"analyte": "As"}])
def test_a_description_that_has_companions_is_an_analyte_and_keeps_them(read, options):
    found = results(read("well,As,Q,RL,Color,Q,RL\nA,ND,U,1,ND,U,7\nB,3,,1,ND,U,7", **options))
    of_color = [] if options else [("Color", 7, "", "<")] * 2
    assert sorted(found, key=str) == [*of_color, ("arsenic", 1, "", "<"), ("arsenic", 3, "", "")]


def test_each_limit_has_the_unit_that_is_named_after_it(read):
    header = "well,analyte,value,unit,MDL,MDL unit,LOQ,LOQ units"
    found = results(read(f"{header}\nA,As,ND,mg/L,1,ug/L,0.005,mg/L\nB,As,ND,mg/L,1,ug/L,,\nC,As,2,mg/L,,,,"))
    assert found == [("arsenic", 0.005, "mg/L", "<"), ("arsenic", 0.001, "mg/L", "<"), ("arsenic", 2, "mg/L", "")]


@pytest.mark.parametrize("unit", ["m", "m-mv", "cm", "m u. GOK"])
def test_a_filter_with_a_depth_is_a_screen(read, unit):
    assert list(read(f"well,Filter ({unit}),Cl\nA,2-3,10\nA,8-9,200")["well"]) == ["A (2-3)", "A (8-9)"]


def test_the_flags_beside_an_empty_column_are_its_nondetects_and_not_the_next_ones(read):
    assert results(read("well,Pb,Q,DL,As,Q,DL\nA,,U,5,3,,1")) == [("arsenic", 3, "", ""), ("lead", 5, "", "<")]


@pytest.mark.parametrize(
    "heads",
    [
        "As,Q,RL,Cl,Q.1,RL.1",
        "As,Flag1,MDL1,Cl,Flag2,MDL2",
        "As,Q,PQL,Cl,Q,PQL",
        "As,As lab flag,As LOR,Cl,Cl prefix,Cl reporting limit",
    ],
)
def test_each_analyte_gets_its_own_limit_and_flag_whatever_they_are_called(read, heads):
    content, (_, flag, limit, *_) = f"well,{heads}\nA,ND,,1,ND,,5\nB,3,,1,9,U,5", heads.split(",")
    of_arsenic = [("arsenic", 1, "", "<"), ("arsenic", 3, "", "")]
    expected = sorted([*of_arsenic, ("chloride", 5, "", "<"), ("chloride", 9, "", "<")], key=str)
    assert sorted(results(read(content)), key=str) == expected
    if heads.count(flag) == 1:  # naming one analyte's columns takes nothing from the other, and gives it nothing
        chosen = {"flag": flag, "limit": limit}
        assert sorted(results(read(content, columns=chosen)), key=str) == expected
        assert results(read(content, columns=chosen | {"value": "As"})) == of_arsenic


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("well,As,MDL,RL,Cl,MDL,RL\nA,ND,0.1,1,ND,0.5,5", {}, [("arsenic", 1, "", "<"), ("chloride", 5, "", "<")]),
        ("well,RL,Q,As,RL,Q,Cl\nA,1,U,,5,U,ND", {}, [("arsenic", 1, "", "<"), ("chloride", 5, "", "<")]),
        (
            "well,As,As MDL,As RL,Cl,Cl MDL,Cl RL\nA,ND,0.1,1,ND,0.5,5",
            {"columns": {"limit": "As MDL"}},
            [("arsenic", 0.1, "", "<"), ("chloride", 5, "", "<")],
        ),
        (
            "well,As,Cl,Remark\nA,1,5,<",
            {"columns": {"flag": "Remark"}},
            [("arsenic", 1, "", "<"), ("chloride", 5, "", "<")],
        ),
        ("well,As,As_flag,Cl,Qualifier\nA,1,U,5,\nB,9,,7,R", {}, [("arsenic", 1, "", "<"), ("chloride", 5, "", "")]),
        ("well,Arsenic,As_Q,Iron,Fe_DL\nA,1,U,ND,5", {}, [("arsenic", 1, "", "<"), ("iron", 5, "", "<")]),
        ("well,As,Lab Q\nA,1,U", {}, [("arsenic", 1, "", "<")]),
        ("well,Operator,As,As_Q\nA,ND,50,\nB,KM,,", {}, [("arsenic", 50, "", "")]),
        ("well,Arsenic,DL,Arsenic limit\nA,ND,1,10", {}, [("arsenic", 1, "", "<")]),
        ("well,analyte,Operator,value\nA,As,<,50", {}, [("arsenic", 50, "", "<")]),
        ("well,Arsenic,As RL,Arsenic MDL,Arsenic limit\nA,ND,2,1,10", {}, [("arsenic", 2, "", "<")]),
        ("well,Lead,Pb_flag,Benzene,Benz_flag\nA,1,U,2,U", {}, [("benzene", 2, "", "<"), ("lead", 1, "", "<")]),
        ("well,Chloride,Cl_DL,Boron,B_DL\nA,30,5,3,1", {}, [("boron", 3, "", ""), ("chloride", 30, "", "")]),
        ("well,Fluoride,Fe,F_RL,Fe_RL\nA,ND,ND,1,5", {}, [("fluoride", 1, "", "<"), ("iron", 5, "", "<")]),
        ("well,Arsenic,As_Q,Potassium,K_Q\nA,1,U,2,R", {}, [("arsenic", 1, "", "<")]),
        ("well,Arsenic,Detection limit,LOQ\nA,ND,1,5", {}, [("arsenic", 5, "", "<")]),
        ("well,analyte,value,MDL,Report limit\nA,As,ND,1,5", {}, [("arsenic", 5, "", "<")]),
        ("well,RL1,RL2\nA,101.5,99.5", {}, [("RL1", 101.5, "", ""), ("RL2", 99.5, "", "")]),
    ],
)
def test_what_is_said_of_one_analyte_or_of_the_row_reaches_just_that(read, content, options, expected):
    assert results(read(content, **options)) == expected


def test_an_unused_qualifier_that_may_reject_a_row_is_told_of(read, notices):
    read("well,As,As_flag,Cl,Sample qualifier\nA,1,U,5,\nB,9,,7,R")
    assert "'Sample qualifier' holds 'R', and is not used" in notices()


@pytest.mark.parametrize(("name", "cell"), [("Detected", "N"), ("Units", "ug/L"), ("RL", "1")])
def test_a_lone_companion_among_the_results_counts_for_all_and_that_is_told(read, notices, name, cell):
    read(f"well,As,Fe,{name}\nA,1,3,{cell}")
    assert "not clear" not in notices()
    read(f"well,As,{name},Fe\nA,1,{cell},3")
    assert f"('{name}') belong to" in notices() and "they count for the whole row" in notices()


def test_a_row_of_yeses_is_no_header(read):
    content = "well,X,Y,As,As_detected,Fe,Fe_detected\nA,500000,5000000,1,Y,3,Y"
    assert results(read(content, wells=None)) == [("arsenic", 1, "", ""), ("iron", 3, "", "")]


def test_columns_that_may_or_may_not_mark_nondetects_are_told_of(read, notices):
    read("well,Cl,As,Arsenic_Q\nA,50,1,U", columns={"value": "Cl"})
    assert "Arsenic_Q" not in notices()
    read("well,Cl,As,E. coli detected\nA,50,1,N", columns={"value": "Cl"})
    assert "'E. coli detected' is taken to say which results of 'Cl' are non-detects" in notices()
    read("well,Cl,As,Check\nA,50,1,U\nB,60,2,fine\nC,70,3,good")
    assert "'Check' holds 'U', and is not used" in notices()


def test_a_reduced_level_is_no_reporting_limit_of_a_depth(read, notices):
    depths = [("depth_to_water", 3.5, "m", "")]
    assert results(read("well,DTW (m),RL (m)\nA,3.5,101")) == depths
    assert results(read("well,analyte,value,unit,RL (mAHD)\nA,DTW,3.5,m,101\nB,DTW,,m,102")) == depths
    assert "limit" not in notices()


def test_a_labs_limit_goes_before_one_that_may_be_legal_in_a_long_file_too(read):
    assert results(read("well,analyte,value,Limit,MDL\nA,As,ND,10,1")) == [("arsenic", 1, "", "<")]


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("Well type", "U"),
        ("Aquifer unit", "U"),
        ("U/D", "U"),
        ("Odor", "ND"),
        ("SOURCESTATE", "ND"),
        ("Operator", "ND"),
        ("Operator initials", "ND"),
        ("Site prefix", "ND"),
    ],
)
def test_letters_that_describe_a_well_or_a_visit_mark_no_nondetect_and_get_only_a_note(read, name, mark):
    measured = [("arsenic", value, "", "") for value in (1, 2, 3)]
    rows = list(zip("ABC", [mark, mark, "MH"], "123", strict=True))
    wide = "\n".join([f"well,{name},As", *map(",".join, rows)])
    long = "\n".join([f"well,{name},value,analyte", *(",".join([*row, "As"]) for row in rows)])
    for content, options in ((wide, {}), (wide, {"analyte": "As"}), (long, {})):
        with collect() as said:
            assert results(read(content, **options)) == measured
        assert not any(name in line for line in to_check(said))
    assert any(f"'{name}' holds '{mark}'" in line for line in said)


@pytest.mark.parametrize(
    ("name", "mark", "other"),
    [
        ("Analyst comment", "ND", ""),
        ("Screen result", "ND", ""),
        ("Screening", "ND", "Exceeds"),
        ("Sample Detected", "Not detected", "Detected"),
        ("Well check", "<", ""),
        ("Operator", "LT", "EQ"),
        ("Operator", "ND", "Detect"),
        ("Comparison operator", "LT", "EQ"),
        ("Operator", "less than", "equal to"),
        ("Operator", "<", "?x"),
        ("Operator", "LT", "NA"),
        ("Operator", "U", "JB"),
        ("Result operator", "ND", "Est"),
        ("Remark", "LOQ", ""),
        ("Censoring", "LOD", ""),
        ("Well check", "<PQL", ""),
    ],
)
def test_a_name_that_is_only_like_a_descriptions_does_not_hide_a_nondetect(read, name, mark, other):
    content = f"well,analyte,value,{name}\nA,As,1,{mark}\nB,As,5,{other}"
    assert results(read(content)) == [("arsenic", 1, "", "<"), ("arsenic", 5, "", "")]


def test_initials_that_all_pass_for_flags_are_warned_of(read, notices):
    for below, equal in (("<", ""), ("ND", "="), ("LT", "EQ")):
        read(f"well,analyte,value,Operator\nA,As,1,{below}\nB,As,5,{equal}")
    assert not any(result[3] for result in results(read("well,Operator,Cl,SO4\nA,JB,12,40\nB,ND,85,210")))
    assert "initials" not in notices()
    read("well,Operator,Cl,SO4\nA,GT,12,40\nB,GT,85,210")
    assert "'GT' in the column 'Operator' is taken for a lab's flag" in notices()


def test_a_column_of_letters_under_an_unknown_name_is_an_analyte_unless_they_are_codes(read):
    assert {"Foo", "Bar"} & set(read("well,Cl,Foo,Bar\nA,1,ND,U\nB,2,ND,U\nC,3,pending,L").data_vars) == {"Foo"}


@pytest.mark.parametrize(("name", "lowest", "is_warned"), [("Limit", 3, True), ("Limit", 12, False), ("RL", 3, False)])
def test_a_bare_limit_above_measured_results_may_be_a_legal_one(read, notices, name, lowest, is_warned):
    read(f"well,analyte,value,MDL,{name}\nA,As,ND,,10\nB,As,{lowest},,10\nC,Pb,ND,1,15")
    assert ("If it holds a legal limit" in notices()) == is_warned


def test_a_row_of_legal_limits_above_the_labs_is_set_aside(read):
    cube = read("well,date,As,Pb\n,,ug/L,ug/L\nMCL,,10,15\nReporting limit,,1,2\nA,2023-03-14,ND,3")
    assert results(cube) == [("arsenic", 1, "ug/L", "<"), ("lead", 3, "ug/L", "")]
    assert gw.rejected(cube)[["reason", "value"]].to_numpy().tolist() == [["no date", "MCL, 10, 15"]]
    content = "well,Taken,Time,As,Pb\n,,,ug/L,ug/L\nA,2019-03-14,,1,3\nReporting limit,,,1,2\nA,2023-03-14,10:30,ND,3"
    assert len(results(read(content))) == 4


def test_flags_that_go_to_the_next_analyte_since_the_one_before_is_blank_are_told_of(read, notices):
    read("well,Pb,Q,As\nA,,<,3\nB,2,,4")
    assert "they count as those of 'As'" in notices()


def test_the_limit_of_a_thickness_is_no_elevation(read):
    assert results(read("well,LNAPL (ft),RL (ft)\nA,ND,0.01\nB,0.5,0.01"))[0][1:] == (0.01, "ft", "<")


def test_an_aquifers_unit_is_none_of_measure(read):
    found = results(read("well,analyte,value,Aquifer unit\nA,As,10,M\nB,As,20,L"))
    assert found == [("arsenic", 10, "", ""), ("arsenic", 20, "", "")]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("value,LOR,LOR units\nA,As,ND,5,ug/L", (5, "ug/L")),
        ("value (mg/L),LOR,LOR units\nA,As,2,5,ug/L", (2, "mg/L")),
        ("value,unit,RL (mg/L),LOQ,LOQ unit\nA,As,ND,mg/L,0.005,5,ug/L", (0.005, "mg/L")),
        ("value,unit,RL,MDL,MDL units\nA,As,ND,mg/L,5,1,ug/L", (5, "ug/L")),
        ("value,unit,RL (mg/L),MDL,MDL unit\nA,As,ND,mg/L,0.005,1,ug/L", (0.005, "mg/L")),
        ("value,unit,RL (ug/L),PQL,PQL units\nA,As,ND,mg/L,5,,", (5, "ug/L")),
        ("value,unit,RL (m),MDL\nA,As,ND,mg/L,0.85,0.001", (0.001, "mg/L")),
    ],
)
def test_results_and_limits_keep_their_own_units(read, content, expected):
    assert results(read(f"well,analyte,{content}"))[0][1:3] == expected


def test_results_without_a_unit_have_that_of_their_limits(read):
    found = results(read("well,analyte,value,LOR,LOR units\nA,Zn,<0.01,0.01,mg/L\nB,Zn,20,5,ug/L"))
    assert found[1] == ("zinc", 0.02, "mg/L", "")


def test_a_relational_operator_is_a_flag_in_a_wide_file(read):
    assert results(read("well,Relational operator,As\nA,LT,1\nB,EQ,5"))[0] == ("arsenic", 1, "", "<")


def test_a_filter_with_yes_and_no_is_no_screen(read):
    assert list(read("well,Filter (Y/N),Fe\nA,Y,1\nA,N,12")["well"]) == ["A"]


def test_a_legal_limit_is_no_sample_for_having_a_date_of_its_own(read):
    content = (
        "well,date,As,Pb,Effective\n,,ug/L,ug/L,\nMCL,,10,15,2006-01-23\nReporting limit,,1,2,\nA,2023-03-14,ND,3,"
    )
    assert list(read(content)["well"]) == ["A"]


@pytest.mark.parametrize(
    "name",
    [
        "Limit type",
        "Type",
        "Result reported to",
        "ND reported to",
        "Censoring limit type",
        "Non-detect value",
        "ND limits",
        "Result DL type",
    ],
)
def test_the_kind_of_a_limit_marks_no_nondetect(read, notices, name):
    assert results(read(f"well,analyte,value,{name}\nA,As,4,MDL\nA,pH,7,\nB,As,6,"))[0] == ("arsenic", 4, "", "")
    assert f"'{name}' holds 'MDL', and is not used" in notices()


@pytest.mark.parametrize(
    "content",
    [
        "pH,RL,As,RL,Pb\nA,7,1,ND,5,8",
        "Cl,RL,As,RL,Pb\nA,7,<1,ND,<5,ND",
        "As,RL,Pb,RL,pH\nA,ND,1,ND,5,7",
        "As,MDL,RL,Pb,MDL,RL,Cl\nA,ND,0.1,1,ND,0.5,5,7",
    ],
)
def test_limits_that_touch_results_on_both_sides_are_refused(read, content):
    with pytest.raises(gw.InputError, match="not clear which results the limits"):
        read(f"well,{content}")


def test_limits_that_are_named_as_the_refusal_advises_are_read(read):
    found = results(read("well,pH,As limit,As,Pb limit,Pb\nA,7,1,ND,5,ND"))
    assert [result for result in found if result[3]] == [("arsenic", 1, "", "<"), ("lead", 5, "", "<")]


@pytest.mark.parametrize("sign", ["", "<"])
def test_in_doubt_a_limit_behind_a_flag_follows_its_result_and_that_is_told(read, notices, sign):
    found = results(read(f"well,As,Q,RL,Pb,Q,RL,Cl\nA,ND,U,{sign}1,ND,U,{sign}5,7"))
    assert [result for result in found if result[3]] == [("arsenic", 1, "", "<"), ("lead", 5, "", "<")]
    assert "('RL') belong to" in notices()


@pytest.mark.parametrize("content", ["Cl,RL,As,RL,Pb\nA,7,1,ND,5,ND", "Cl,Q,As,Q,Pb\nA,7,,1,U,2"])
def test_a_side_that_fits_only_since_an_analyte_is_not_read_is_warned_of(read, notices, content):
    read(f"well,{content}", analyte=["Cl", "As"])
    assert "they count as those of 'Cl'" in notices()


def test_a_ph_may_have_a_limit_of_its_own(read):
    assert results(read("well,pH,Q,RL,As,Q,RL,Cl\nA,7,,0.1,ND,U,5,ND"))[0] == ("arsenic", 5, "", "<")


def test_flags_that_may_be_those_of_a_column_that_is_not_read_are_told_of(read, notices):
    read("well,State,Q,As,Q,Pb\nA,ND,U,1,,2\nB,ND,,3,U,8")
    assert "they count as those of 'As'" in notices()


@pytest.mark.parametrize("options", [{}, {"analyte": ["As", "Pb"]}])
@pytest.mark.parametrize(("name", "cell"), [("State", "ND"), ("Aquifer", "U")])
@pytest.mark.parametrize(("header", "row"), [("RL,As,RL,Pb", "1,ND,5,ND"), ("Q,RL,As,Q,RL,Pb", "U,1,ND,U,5,ND")])
def test_a_description_of_the_well_takes_no_companions_from_the_analytes(read, header, row, name, cell, options):
    found = results(read(f"well,{name},{header}\nA,{cell},{row}", **options))
    assert found == [("arsenic", 1, "", "<"), ("lead", 5, "", "<")]


@pytest.mark.parametrize(
    ("description", "header", "row"),
    [
        ("Color", "Color,Q,RL,As,Q,RL,Cl", "ND,U,7,ND,U,1,9"),
        ("VOC screen", "VOC screen,Q,RL,As,Q,RL,pH", "ND,U,7,ND,U,1,7"),
        ("Cloud point", "As,Q,RL,Cloud point,Q,RL", "ND,U,1,ND,U,7"),
    ],
)
def test_a_color_keeps_its_limit_and_so_does_any_description_if_nothing_else_fits(read, description, header, row):
    found = results(read(f"well,{header}\nA,{row}"))
    assert {name: value for name, value, _, mark in found if mark} == {description: 7, "arsenic": 1}


def test_an_aquifer_is_no_analyte_for_having_a_unit(read):
    assert {one[0] for one in results(read("well,Aquifer,Aquifer unit,As\nA,U,M,1\nB,U,L,2"))} == {"arsenic"}


@pytest.mark.parametrize(
    ("content", "is_warned"),
    [
        ("Aquifer flag,As\nA,U,1\nB,L,2", True),
        ("Well flag,analyte,value\nA,U,As,1\nB,,As,2", True),
        ("Well flag,analyte,value\nA,<,As,1\nB,U,As,2", False),
        ("Lab flag,analyte,value\nA,U,As,1\nB,,As,2", False),
        ("Flash point flag,Flash point (degC)\nA,U,1\nB,,2", False),
    ],
)
def test_a_flag_that_may_be_a_code_of_the_well_is_warned_of(read, notices, content, is_warned):
    assert results(read(f"well,{content}"))[0][3] == "<"
    assert ("If it describes the well" in notices()) == is_warned


@pytest.mark.parametrize("name", ["Censoring", "Report comments", "Non-detect type", "Below threshold", "Result code"])
@pytest.mark.parametrize(("second", "mark", "said"), [("MDL", "", "is not used"), ("", "<", "the kind of limit")])
def test_a_remark_of_mdl_marks_nondetects_if_some_rows_lack_it_and_is_never_silent(
    read, notices, name, second, mark, said
):
    assert results(read(f"well,analyte,value,{name}\nA,As,4,MDL\nB,As,40,{second}"))[0] == ("arsenic", 4, "", mark)
    assert said in notices()


def test_a_remark_of_mdl_marks_an_analyte_that_is_never_detected(read):
    assert results(read("well,analyte,value,Comment\nA,As,1,MDL\nA,Cl,30,"))[0] == ("arsenic", 1, "", "<")


def test_a_formation_potential_has_units_of_measure(read):
    found = results(read("well,THM formation potential,THM formation potential unit\nA,50,ug/L\nB,60,ug/L"))
    assert found[0][1:3] == (50, "ug/L")
