from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest

import gwcube as gw
from tests.fields import KINDS, field
from tests.helpers import CRS, ORIGIN, cube_of, wells_table
from tests.sites import background, censored, chloride, heads, plume, water_table, yearly


def suspects(cube, *analytes, **options):
    return [
        (one["well"], one["period"], one["kind"]) for one in gw.check(cube, analytes, **options).summary["suspects"]
    ]


def changed(table, rows, column, change):
    table = table.copy()
    table.loc[rows, column] = change(table.loc[rows, column])
    return table


@pytest.mark.slow
def test_clean_fields_raise_under_one_alarm_in_200_wells():
    alarms = wells = 0
    for kind in KINDS:
        for size in (25, 150):
            one = field(kind, size, 11, targets=1)
            table = pd.DataFrame(one.wells, columns=["x", "y"]).assign(value=one.values)
            for analyte in ["chloride"] + ["head"] * ("skewed" not in kind and kind != "plumes"):
                alarms, wells = alarms + len(suspects(cube_of(table, analyte, crs="local"))), wells + size
    assert alarms < wells / 200
    assert suspects(chloride(yearly(background(), 12, noise=0.3))) == suspects(chloride(censored(plume(), 1))) == []


@pytest.mark.parametrize(("factor", "kind"), [(1000, "unit"), (0.001, "unit"), (30, "neighbors")])
def test_a_concentration_far_from_its_neighbors(factor, kind):
    assert suspects(chloride(changed(background(), [7], "value", lambda value: value * factor))) == [
        ("W07", "all", kind)
    ]


@pytest.mark.parametrize(("factor", "kind"), [(1000, "unit"), (0.001, "unit"), (25, "history")])
@pytest.mark.parametrize("year", [0, 4, 7])
def test_a_value_far_from_its_own_history(factor, kind, year):
    table = changed(yearly(background()), [40 * year + 3], "value", lambda value: value * factor)
    assert suspects(chloride(table)) == [("W03", str(2010 + year), kind)]


def test_two_typos_are_named_and_not_the_sound_values_between_and_after_them():
    table = changed(yearly(background(), 12), [83, 163], "value", lambda value: value * 500)
    assert sorted(suspects(chloride(table))) == [("W03", "2012", "unit"), ("W03", "2014", "unit")]


def test_a_well_that_goes_dry_in_a_regional_decline_is_compared_in_its_own_years():
    table = yearly(water_table(), noise=1e-4).eval("value = value - (year - 2010)")
    dry = table.assign(value=table["value"].astype(str).mask((table["well"] == "W07") & (table["year"] > 2011), "<240"))
    assert suspects(heads(dry)) == []
    early = changed(table, table["well"] == "W07", "value", lambda head: head + 3).query("well != 'W07' or year < 2012")
    (found,) = gw.check(heads(early)).summary["suspects"]
    assert found["value"] == pytest.approx(early.query("well == 'W07'")["value"].median())
    assert found["value"] - found["expected"] == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("years", [3, 4, 5])
def test_a_slip_is_found_in_a_short_record(years):
    table = changed(yearly(background(), years), [43], "value", lambda value: value * 1000)
    assert suspects(chloride(table)) == [("W03", "2011", "unit")]


@pytest.mark.parametrize(
    "kept", ["(number < 12 and year <= 2018) or (number >= 12 and year >= 2018)", "number < 3 or year >= 2020"]
)
def test_wells_that_come_and_go_in_a_decline_are_not_suspect(kept):
    table = yearly(water_table().assign(number=range(40)), 20, noise=1e-4).query(kept)
    assert suspects(heads(table.eval("value = value - (year - 2010) / 2"))) == []


def test_a_slip_that_a_periods_median_hides_or_that_lasts():
    table = changed(yearly(background()), [43], "value", lambda value: value * 1000)
    assert suspects(chloride(table, period="all")) == [("W03", "all", "unit")]
    table = changed(yearly(background()), [203, 243, 283], "value", lambda value: value * 1000)
    assert suspects(chloride(table)) == [("W03", "2015", "unit")]


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        (lambda head: head - 3, "datum", "reference elevation"),
        (lambda head: head * 3.2808, "unit", "feet and meters"),
        (lambda head: 260 - head, "datum", "depth to water"),
    ],
)
def test_a_head_off_the_water_table(change, kind, words):
    (found,) = gw.check(heads(changed(water_table(), [7], "value", change))).summary["suspects"]
    assert (found["well"], found["kind"]) == ("W07", kind)
    assert words in found["reason"]


def test_a_reference_point_that_moved():
    table = changed(yearly(water_table(), noise=1e-4), [203, 243, 283], "value", lambda head: head + 1)
    assert suspects(heads(table)) == [("W03", "2015", "datum")]


def test_a_perched_layer_whose_wells_outnumber_the_others_there():
    perched = water_table(14, seed=4).eval(f"x = {ORIGIN[0]} + 900 + (x - {ORIGIN[0]}) / 40")
    perched = perched.eval(f"y = {ORIGIN[1]} + 900 + (y - {ORIGIN[1]}) / 40").assign(
        value=lambda table: table.value + 30
    )
    table = pd.concat([water_table().assign(depth=60), perched.assign(well="P" + perched["well"], depth=12)])
    cube = heads(table[["well", "value"]], wells=table[["well", "x", "y", "depth"]])
    assert sorted(suspects(cube)) == [(well, "all", "layer") for well in "P" + perched["well"]]


def test_unlikely_positions():
    table = background()
    table.loc[7, ["x", "y"]] = table["y"][7], table["x"][7]
    table.loc[20:25, ["x", "y"]] = ORIGIN + 1000
    found = gw.check(chloride(table, crs="local")).table.set_index("well")
    assert set(found["kind"]) == {"position"}
    assert "swapped" in found["reason"]["W07"]
    assert list(found.index[1:]) == list(table["well"][20:26])


def test_a_suspect_well_is_one_point_with_all_its_reasons_and_goes_once_it_is_mended(tmp_path):
    sound = yearly(background())
    found = gw.check(chloride(changed(sound, [3, 163], "value", lambda value: value * 1000)))
    gw.write_result(found, tmp_path)
    (point,) = gpd.read_file(tmp_path / "chloride_suspects.gpkg").itertuples()
    assert (point.well, point.suspects) == ("W03", 2)
    assert (point.geometry.x, point.geometry.y) == pytest.approx(tuple(sound.loc[3, ["x", "y"]]))
    assert {line.split(":")[0] for line in point.reasons.splitlines()} == {"chloride, 2010", "chloride, 2014"}
    gw.write_result(gw.check(chloride(sound)), tmp_path)
    assert [path.name for path in tmp_path.glob("chloride*")] == ["chloride_suspects.csv"]


def test_the_command_names_the_well_and_a_map_repeats_it_until_it_is_excluded(command):
    changed(background(), [7], "value", lambda value: value * 1000).to_csv("lab.csv", index=False)
    command("ingest", "lab.csv", "--crs", "local", "--analyte", "chloride", "-o", "cube.zarr")
    (suspect,) = command("check", "cube.zarr", "-o", "out", "--json").json["suspects"]
    assert (suspect["well"], suspect["analyte"], suspect["period"]) == ("W07", "chloride", "all")
    assert suspect["reason"] in Path("out/chloride_suspects.csv").read_text()
    mapping = ("map", "cube.zarr", "chloride", "-o", "out", "--resolution", "200", "--json")
    assert "check W07" in command(*mapping).err
    without = command(*mapping, "--exclude", "W07")
    assert (without.json["exclude"], without.json["wells"]) == (["W07"], 39)
    assert "check W07" not in without.err


def test_inl_heads(inl):
    found = gw.check(inl, "head").table.drop_duplicates("well").set_index("name")
    assert found.index[0] == "USGS 42"
    assert set(found.loc[["PW 1", "PW 6", "TRA A 77"], "kind"]) == {"layer"}
    assert gw.fit(inl, "head", method="ordinary", exclude=list(found["well"])).summary()["transform"] == "none"


def test_what_all_wells_share_and_the_last_digit_are_not_suspect():
    wet = yearly(water_table(12), noise=1e-4).eval("value = value + 1.5 * (year == 2012) + 2 * (year > 2015)")
    steady = changed(yearly(water_table(9)).assign(value=7.0), [3, 20, 41], "value", lambda value: value + 0.1)
    assert suspects(heads(wet)) == suspects(cube_of(steady, "pH")) == []


def test_a_whole_survey_in_another_unit_is_told_as_that():
    found = gw.check(chloride(yearly(background()).eval("value = value * 1000 ** (year == 2013)"))).table
    assert (len(found), set(found["kind"]), set(found["period"])) == (40, {"unit"}, {"2013"})
    assert found["reason"].str.contains("as in most wells of that survey").all()


def test_a_blunder_does_not_cast_doubt_on_dry_wells():
    table = censored(changed(water_table(), [7], "value", lambda head: head * 3.2808), 249)
    assert suspects(heads(table)) == [("W07", "all", "unit")]


def test_a_well_whose_name_is_a_placeholder_goes_by_its_id():
    table = changed(background(), [7], "value", lambda value: value * 1000)
    wells = table[["well", "x", "y"]].assign(well_name=("Farm " + table["well"]).mask(table.index == 7, "NA"))
    assert list(gw.check(chloride(table[["well", "value"]], wells=wells)).table["name"]) == ["W07"]


def test_a_suspect_sample_is_named_by_its_day():
    table = changed(yearly(background()), [40 * 4 + 3], "value", lambda value: value * 25)
    dated = table.assign(date=table["year"].astype(str) + "-02-14").drop(columns="year")
    ((reason, unit),) = gw.check(chloride(dated)).table[["reason", "unit"]].to_numpy()
    assert unit == "mg/L"
    assert reason.startswith("On 2014-02-14, ")
    assert not gw.check(chloride(table)).table["reason"][0].startswith("On ")  # a year has no day


def test_commas_separate_analytes_and_a_table_without_suspects_has_the_usual_types():
    wells = wells_table(12)[["well", "x", "y"]].assign(Cl=range(50, 62), SO4=range(20, 32))
    found = gw.check(gw.make_cube(wells, crs=CRS), "Cl, SO4")
    assert found.summary["analytes"] == ["chloride", "sulfate"] and found.table.empty
    assert list(found.table.select_dtypes(float)) == ["value", "expected"]
