import pytest

import gwcube as gw
from tests.ingest.inputs import results

WQX = "MonitoringLocationIdentifier,CharacteristicName,ResultMeasureValue,{}\nB,Chloride,9,\nA,Chloride,5,{}"


@pytest.mark.parametrize(
    ("column", "flag", "qualifier"),
    [
        *(("MeasureQualifierCode", flag, "<") for flag in ("K", "IDL", "H;J;U;FDB")),
        *(("MeasureQualifierCode", flag, "") for flag in ("NN", "LQ", "D>T", "H;D>T")),
        *(("ResultDetectionConditionText", flag, "<") for flag in ("Detected Not Quantified", "Trace")),
    ],
)
def test_wqx_flags(read, notices, column, flag, qualifier):
    assert results(read(WQX.format(column, flag)))[0] == ("chloride", 5, "", qualifier)
    assert ("mark results as suspect" in notices()) == (qualifier == "")


def test_the_same_letters_mean_other_things_elsewhere(read):
    rows = "\nA,tritium,40,{},300\nB,tritium,900,,300"
    assert results(read("well,analyte,value,remark_cd,rpt_lev_va" + rows.format("R")))[0] == ("tritium", 300, "", "<")
    assert results(read("well,analyte,value,flag,limit" + rows.format("nn")))[0] == ("tritium", 40, "", "<")
    for column, flag in (("flag", "R"), ("remark_cd", "V")):
        cube = read(f"well,analyte,value,{column},limit" + rows.format(flag))
        assert list(gw.rejected(cube)["reason"]) == ["flagged as rejected"]


@pytest.mark.parametrize(
    ("column", "kind"),
    [
        ("ActivityTypeCode", "Quality Control Sample-Lab Control Standard"),
        ("ActivityTypeCode", "Quality Control Field Calibration Check"),
        ("ActivityTypeCode", "Sample-Positive Control"),
        ("MonitoringLocationTypeName", "Pond-Stormwater"),
        ("MonitoringLocationTypeName", "Leachate-Head Well"),
    ],
)
def test_controls_and_other_waters_are_set_aside(read, column, kind):
    assert [row[1] for row in results(read(WQX.format(column, kind)))] == [9]
