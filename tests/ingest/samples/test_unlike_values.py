"""Screens, map sheets, vertical datums and methods: what tells the results of one well and day apart."""

import io
import re
from contextlib import nullcontext

import pandas as pd
import pytest
import rasterio

import gwcube as gw
from tests.helpers import CRS, refused
from tests.ingest.test_long_tables import shorten

PLACES = pd.DataFrame({"well": ["P1", "P2", "P3"], "x": [500_100, 500_300, 500_500], "y": 4_400_000})


def table(text):
    return pd.read_csv(io.StringIO(text.replace(" / ", "\n")), dtype=str)


def ingest(*texts, **options):
    return gw.make_cube(list(map(table, texts)), **{"wells": PLACES, "crs": CRS} | options)


def values(cube, analyte="head"):
    return {row.well: row.value for row in gw.samples(cube).itertuples() if row.analyte == analyte}


TUBES = "well,tube nr,date,head (m)"
UPPER, LOWER = f"{TUBES} / P1,1.0,2021-03-14,2.5 / P2,1.0,2021-03-14,2.6", f"{TUBES} / P1,002,2021-03-14,-0.5"


def test_each_screen_is_a_well_whichever_file_has_it_and_can_be_selected():
    for texts in ([UPPER + LOWER.removeprefix(TUBES).replace("002", "2")], [LOWER, UPPER]):
        cube = ingest(*texts)
        assert values(cube) == {"P1 (1)": 2.5, "P1 (2)": -0.5, "P2": 2.6}
        assert list(cube["x"]) == [500_100, 500_100, 500_300]
        assert list(gw.describe(cube, "head", where="tube nr=1").wells["well"]) == ["P1 (1)", "P2"]


def test_an_append_keeps_the_cubes_names_for_screens(tmp_path):
    for text in (UPPER, LOWER, UPPER.replace("2021", "2022"), LOWER.replace("2021", "2022")):
        cube = ingest(text, output=tmp_path / "cube.zarr", append=True)
    assert gw.samples(cube).groupby("well", observed=True)["value"].agg(list).to_dict() == {
        "P1": [2.5, 2.5],
        "P1 (2)": [-0.5, -0.5],
        "P2": [2.6, 2.6],
    }


def test_a_list_of_wells_may_describe_each_screen():
    wells = table("well,tube,x,y,top of casing (m) / P1,1,500100,4400000,10 / P1,2,500101,4400000,9")
    cube = ingest("well,tube,date,DTW (m) / P1,1,2021-03-14,2 / P1,2,2021-03-14,4", wells=wells)
    assert values(cube) == {"P1 (1)": 8, "P1 (2)": 5} and list(cube["x"]) == [500_100, 500_101]


def test_a_code_that_is_unique_only_on_its_map_sheet():
    rows = "7,1,500100,4400000,10 / 7,2,500900,4400000,20 / 8,1,540000,4400000,300 / 8,5,540400,4400000,400"
    cube = ingest(f"hoja,pozo,x,y,chloride / {rows}", wells=None)
    assert values(cube, "chloride") == {"1 (7)": 10, "2": 20, "1 (8)": 300, "5": 400}
    assert list(gw.info(cube)["analytes"]) == ["chloride"]


DATUMS = "well,date,head (ft),vertical datum / P1,2019-05-14,50,NGVD 1929"
DATUMS += " / P2,2019-05-14,47,NAVD88 / P3,2019-05-14,47,navd 88"


def test_heads_on_two_datums_stay_apart_until_the_offset_is_given(notices):
    cube = ingest(DATUMS)
    assert (values(cube), values(cube, "head_ngvd29")) == ({"P2": 47, "P3": 47}, {"P1": 50})
    assert [one["datum"] for one in gw.info(cube)["analytes"].values()] == ["NAVD88", "NGVD29"]
    assert "`datum_offset={'NGVD29': 'NUMBER'}`" in notices()
    assert values(ingest(DATUMS, datum_offset={"NGVD29": -3})) == dict.fromkeys(PLACES["well"], 47)
    with refused("no head is on 'NGDV29'"):
        ingest(DATUMS, datum_offset={"NGDV29": 1})


def test_a_raster_states_its_vertical_datum(tmp_path):
    gw.write_maps(gw.make_maps(ingest(DATUMS), "head", method="idw", layers="estimate", resolution=50), tmp_path)
    with rasterio.open(next(tmp_path.rglob("*.tif"))) as raster:
        assert raster.tags()["vertical_datum"] == "NAVD88"


@pytest.mark.parametrize(
    ("later", "wells"),
    [
        ("well,date,head (ft NGVD29) / P1,2020-05-14,50", PLACES),
        ("well,date,pcode,value / P1,2020-05-14,62610,50", PLACES),
        ("well,date,head (ft) / P1,2020-05-14,50", PLACES.assign(alt_datum_cd="NGVD29")),
        ("well,date,DTW (ft) / P1,2020-05-14,10", PLACES.assign(gse=60, vertical_datum="NGVD29")),
    ],
)
def test_an_appended_head_keeps_its_datum_wherever_that_is_stated(tmp_path, later, wells):
    ingest("well,date,head (ft NAVD88) / P2,2019-05-14,47", output=tmp_path / "cube.zarr")
    cube = ingest(later, output=tmp_path / "cube.zarr", append=True, wells=wells)
    assert (values(cube), values(cube, "head_ngvd29")) == ({"P2": 47}, {"P1": 50})


def test_the_usgs_water_data_service():
    header = "x,y,monitoring_location_id,parameter_code,time,value,unit_of_measure,"
    header += "vertical_datum,approval_status,qualifier,last_modified"
    rows = [
        f"-99.{well},41.{well},USGS-{well},{code},2024-03-14 17:05:00+00:00,{value},ft,NAVD88,{status},,2025-01-0{well}"
        for well, status in ((1, "Approved"), (2, "Provisional"))
        for code, value in (("72019", 20 + well), ("62611", 300 - well))
    ]
    cube = ingest(" / ".join([header, *rows]), wells=None, crs="EPSG:4326")
    assert (values(cube), values(cube, "depth_to_water")) == (
        {"USGS-1": 299, "USGS-2": 298},
        {"USGS-1": 21, "USGS-2": 22},
    )
    assert gw.info(cube)["analytes"]["head"]["datum"] == "NAVD88" and gw.info(cube)["periods"] == ["2024"]


def two_kinds(column, labels, factor=5):
    rows = [
        f"{well},2021-03-14,{value * times},{label.format(well)}"
        for well, value in zip(PLACES["well"], (10, 20, 30), strict=True)
        for label, times in zip(labels, (1, factor), strict=True)
    ]
    return " / ".join([f"well,date,Cl (mg/L),{column}", *rows])


@pytest.mark.parametrize("column", ["method", "Quelle"])
def test_a_column_that_explains_unlike_repeats_stops_the_ingest_and_each_repair_works(column):
    text = two_kinds(column, ("IC", "probe"))
    with pytest.raises(gw.InputError, match="chloride at P1: 10 with 'IC', 50 with 'probe'") as refusal:
        ingest(text)
    repairs = [{name: eval(value)} for name, value in re.findall(r"`(\w+)=(\{.*?\})`", str(refusal.value))]
    preferred, screens, pooled = (ingest(text, **repair) for repair in repairs)
    assert values(preferred, "chloride") == {"P1": 10, "P2": 20, "P3": 30} and gw.info(preferred)["merged"] == 3
    assert values(screens, "chloride")["P2 (probe)"] == 100
    assert list(pooled["chloride"][0]) == [30, 60, 90]


@pytest.mark.parametrize(
    "text",
    [two_kinds("method", ("IC", "probe"), 1.1), two_kinds("lab id", ("{}a", "{}b")), two_kinds("type", ("N", "FD"))],
)
def test_repeats_that_agree_or_that_only_a_number_tells_apart_or_that_are_duplicates_are_pooled(text):
    assert gw.info(ingest(text))["samples"] == 6


@pytest.mark.parametrize(("wide", "is_refused"), [(range(50), True), (range(20), False), (range(30, 50), False)])
@pytest.mark.parametrize("order", ["method", "date"])
def test_a_long_file_is_judged_as_a_whole_wherever_its_stretches_end(monkeypatch, wide, is_refused, order):
    shorten(monkeypatch)
    rows = [
        ("P1", f"{1970 + year}-03-14", 50 if method == "probe" and year in wide else 10, method)
        for year in range(50)
        for method in ("IC", "probe")
    ]
    lab = pd.DataFrame(rows, columns=["well", "date", "Cl (mg/L)", "method"]).sort_values(order, kind="stable")
    with refused("10 with 'IC', 50 with 'probe'") if is_refused else nullcontext():
        gw.make_cube(lab, wells=PLACES, crs=CRS)


@pytest.mark.parametrize(
    ("column", "labels", "options"),
    [
        ("tube", "12", {}),
        ("vertical datum", ("NAP", "TAW"), {}),
        ("vertical datum", ("NN", "NN"), {"datum_offset": {"NN": 1}}),
    ],
)
def test_results_that_the_cube_has_without_their_screen_or_datum_do_not_count_twice(tmp_path, column, labels, options):
    path, rows = tmp_path / "cube.zarr", ("P1,2021-03-14,2.5", "P1,2021-03-14,4")
    ingest(" / ".join(["well,date,head (m)", *rows]), output=path)
    labeled = " / ".join([f"well,date,head (m),{column}", *map(",".join, zip(rows, labels, strict=True))])
    with refused("would count twice. Ingest all files afresh, with `overwrite`"):
        ingest(labeled, output=path, append=True, **options)
    assert gw.info(ingest(labeled.replace("2021", "2022"), output=path, append=True, **options))["samples"] == 4
    assert gw.info(ingest(labeled, output=path, overwrite=True, **options))["samples"] == 2


def test_a_changed_value_of_a_screen_is_not_stored_beside_the_pooled_one(tmp_path):
    stored = {"output": tmp_path / "cube.zarr", "append": True}
    ingest("well,date,head (m) / P1,2021-03-14,2.4 / P1,2021-03-14,-0.6", **stored)
    with refused("without their screen"):
        ingest(UPPER, LOWER, supersede=True, **stored)


def test_a_result_without_a_screen_that_is_taken_for_one_needs_a_look(tmp_path, notices):
    for text in (UPPER, LOWER, "well,date,head (m) / P1,2022-03-14,3"):
        assert "state no screen" not in notices()
        ingest(text, output=tmp_path / "cube.zarr", append=True)
    assert "such as screen 1 of P1" in notices()


def test_a_result_that_another_file_has_with_its_screen_counts_once(tmp_path):
    plain = "well,date,head (m) / P1,2021-03-14,2.5 / P1,2021-03-14,-0.5 / P1,2022-03-14,3"
    ingest(UPPER, LOWER, output=tmp_path / "cube.zarr")
    for cube in (ingest(plain, UPPER, LOWER), ingest(plain, output=tmp_path / "cube.zarr", append=True)):
        assert gw.info(cube)["samples"] == 4 and values(cube) == {"P1": 3, "P1 (1)": 2.5, "P1 (2)": -0.5, "P2": 2.6}


def test_heads_without_a_datum_do_not_take_one_that_the_cube_keeps_apart(tmp_path):
    for text in ("well,date,head (ft) / P3,2018-05-14,40", DATUMS, "well,date,head (ft NGVD29) / P2,2020-05-14,51"):
        cube = ingest(text, output=tmp_path / "cube.zarr", append=True)
    assert (values(cube), values(cube, "head_ngvd29")) == ({"P3": 40}, {"P1": 50, "P2": 51})


def test_a_preference_holds_across_files_and_passes_over_a_placeholder():
    header = "well,date,Cl (mg/L),method / "
    files = (
        header + "P1,2021-03-14,50,probe / P2,2021-03-14,60,probe",
        header + "P1,2021-03-14,10,IC / P2,2021-03-14,-9999,IC",
    )
    assert values(ingest(*files, prefer={"method": "IC,probe"}), "chloride") == {"P1": 10, "P2": 60}


def test_an_append_knows_the_wells_datums_and_screens_from_the_cube(tmp_path):
    stored = {"output": tmp_path / "cube.zarr", "append": True}
    ingest(UPPER, wells=PLACES.assign(vertical_datum=["NAP", "TAW", "TAW"]), **stored)
    cube = ingest(
        "well,filter nr,date,head (m) / P1,2,2022-03-14,7 / P2,1,2022-03-14,8", **stored | {"wells": PLACES[:1]}
    )
    assert values(cube)["P1 (2)"] == 7 and values(cube, "head_taw") == {"P2": 8}


def test_a_correction_finds_its_screen_fraction_and_time_and_keeps_its_datums_offset():
    header = "well,tube,date,analyte,fraction,value,unit,vertical datum / "
    irons = [
        f"P1,{tube},2021-03-14 {hour}:00,Fe,{part},5,mg/L,"
        for tube in "12"
        for hour in (10, 15)
        for part in ("total", "dissolved")
    ]
    lab = header + " / ".join([*irons, "P2,1,2021-03-14,head,,89,m,NN", "P3,1,2021-03-14,head,,99,m,NHN"])
    rows = "P1,02,2021-03-14,15:00,iron,total,0.5,typo / P2,,2021-03-14,,head,,98,typo"
    cube = ingest(
        lab, datum_offset={"NN": 0.25}, corrections=table(f"well,tube,date,time,analyte,fraction,value,reason / {rows}")
    )
    (changed,) = gw.samples(cube).query("value == 0.5").itertuples()
    assert (changed.well, changed.time.hour, changed.analyte) == ("P1 (2)", 15, "iron_total")
    assert values(cube)["P2"] == 98.25


@pytest.mark.parametrize("is_stored", [True, False])
def test_a_reissue_without_its_screen_is_refused(tmp_path, is_stored):
    first = ["well,screen,date,Cl (mg/L) / P1,1,2021-03-14,20 / P1,2,2021-03-14,70"]
    options = {"output": tmp_path / "cube.zarr", "append": True, "supersede": True}
    if is_stored:
        ingest(first.pop(), **options)
    with refused("would replace nothing.*Add a column `screen`"):
        ingest(*first, "well,date,Cl (mg/L) / P1,2021-03-14,20 / P1,2021-03-14,75", **options)
    cube = ingest(*first, "well,screen,date,Cl (mg/L) / P1,2,2021-03-14,75", **options)
    assert values(cube, "chloride") == {"P1 (1)": 20, "P1 (2)": 75}


def test_a_reissued_head_without_its_offset_is_refused(tmp_path):
    header, offset = "well,date,head (m),vertical datum / ", {"datum_offset": {"TAW": "-2.3"}}
    options = {"output": tmp_path / "cube.zarr", "append": True, "supersede": True}
    ingest(header + "P1,2021-03-14,5,NAP / P2,2021-03-14,8,TAW", **options, **offset)
    with refused("would replace nothing.*TAW.*-2.3"):
        ingest(header + "P2,2021-03-14,9,TAW", **options)
    assert values(ingest(header + "P2,2021-03-14,9,TAW", **options, **offset)) == {"P1": 5, "P2": 6.7}


def test_methods_are_compared_across_units():
    lab = "well,date,analyte,value,unit,method / P1,2021-03-14,Zn,40,ug/L,MS / P1,2021-03-14,Zn,{},mg/L,AA"
    with refused("40 ug/L with 'MS'.*0.2 mg/L with 'AA'"):
        ingest(lab.format(0.2))
    assert list(gw.samples(ingest(lab.format(0.2), prefer={"method": "MS,AA"}))["value"]) in ([40], [0.04])
    assert gw.info(ingest(lab.format(0.048)))["samples"] == 2


def test_a_head_that_loses_its_offset_in_a_reissue_needs_a_look(tmp_path, notices):
    options = {"output": tmp_path / "cube.zarr", "append": True, "supersede": True}
    for head, offsets in ((8, {"TAW": -2.3}), (9, {"TAW": -2.3}), (10, {})):
        assert "supersedes a head" not in notices()
        ingest(f"well,date,head (m),vertical datum / P1,2021-03-14,{head},TAW", datum_offset=offsets, **options)
    assert "supersedes a head" in notices()


def test_a_changed_result_that_lacks_its_screen_needs_a_look(tmp_path, notices):
    ingest(UPPER, LOWER, output=tmp_path / "cube.zarr")
    assert "state no screen" not in notices()
    cube = ingest("well,date,head (m) / P1,2021-03-14,3", output=tmp_path / "cube.zarr", append=True)
    assert values(cube)["P1"] == 3 and "results of P1 state no screen, though the well has several" in notices()


def test_a_result_without_its_screen_has_the_position_of_the_stored_screens(tmp_path):
    ingest(UPPER, LOWER, output=tmp_path / "cube.zarr")
    cube = gw.make_cube(table("well,date,head (m) / P1,2022-03-14,3"), tmp_path / "cube.zarr", append=True)
    assert cube["x"].sel(well="P1") == 500_100


@pytest.mark.parametrize("options", [{}, {"prefer": {"method": "MS,AA"}}])
def test_a_coarsely_rounded_result_does_not_replace_the_exact_one(options):
    rows = "P1,2021-03-14,As,11,ug/L,MS / P1,2021-03-14,As,0.01,mg/L,AA / P2,2021-03-14,As,0.02,mg/L,AA"
    cube = ingest(f"well,date,analyte,value,unit,method / {rows}", **options)
    assert values(cube, "arsenic")["P1"] == pytest.approx(0.011)


def test_a_depth_that_reaches_the_wells_bottom_is_a_bound_or_needs_a_look(notices):
    cube = ingest("well,date,DTW (m btoc),TD (m) / P1,2021-03-14,10.02,10 / P2,2021-03-14,4,10")
    assert list(gw.samples(cube).query("analyte == 'depth_to_water'")["qualifier"]) == [">", ""]
    readings = table("well,date,Reading (m below ground) / P1,2021-03-14,13 / P2,2021-03-14,11")
    gw.make_cube(readings, wells=PLACES.assign(**{"total depth (ft)": 40}), crs=CRS)
    assert "1 reading of the depth to water at or under the well's 'total depth (ft)', at P1." in notices()
