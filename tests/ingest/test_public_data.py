import pandas as pd
import pytest

import gwcube as gw

# The file, its options, then expected totals and (samples, censored) of some analytes.
CASES = [
    (
        "inl/samples.csv",
        {"wells": "inl/wells.csv", "crs": "EPSG:4269"},
        {"samples": 43_942, "wells": 205, "rejected": 0},
        {"chloride": (7133, 0)},
    ),
    ("inl-wide/Observations.tsv", {"wells": "inl-wide/Site_Locations.shp"}, {"wells": 99}, {"chromium": (1578, 209)}),
    (
        "bangladesh/NationalSurveyData.csv",
        {"columns": {"well": "SAMPLE_ID"}},
        {"wells": 3534, "crs": "EPSG:32646"},
        {"arsenic": (3534, 1105)},
    ),
    (
        "gwsdat/BasicExample_WellData.csv",
        {"wells": "gwsdat/BasicExample_WellCoords.csv", "crs": "local"},
        {"samples": 520, "wells": 11},
        {"benzene": (137, 35), "head": (109, 0)},
    ),
    (
        "beja/NO3.xlsx",
        {"wells": "beja/wells-infos.xlsx", "crs": "local", "analyte": "nitrate", "columns": {"well": "CODIGO"}},
        {"samples": 1095},
        {"nitrate": (1095, 0)},
    ),
    ("meuse/meuse.csv", {"crs": "EPSG:28992"}, {"wells": 155, "periods": ["all"], "rejected": 0}, {"zinc": (155, 0)}),
    ("walker/walker.csv", {"crs": "local"}, {"wells": 470}, {"V": (470, 0)}),
]


@pytest.mark.parametrize(("file", "options", "totals", "analytes"), CASES, ids=[case[0] for case in CASES])
def test_counts(data, file, options, totals, analytes):
    found = gw.info(
        gw.make_cube(data / file, **options | ({"wells": data / options["wells"]} if "wells" in options else {}))
    )
    assert {key: found[key] for key in totals} == totals
    assert {
        name: (found["analytes"][name]["samples"], found["analytes"][name]["censored"]) for name in analytes
    } == analytes


def test_every_row_of_the_usgs_download_is_accounted_for(data):
    cube = gw.make_cube(data / "usgs-wqx3/usgs_230MNKP_fullphyschem.csv")
    kept, entries = gw.samples(cube, sources=True), gw.rejected(cube)
    assert sorted([*kept["row"], *entries["row"]]) == list(range(2, 1568))
    assert (kept["analyte"] == "chloride").sum() == 47
    assert set(kept.loc[kept["analyte"] == "nitrate", "reported_unit"]) == {"mg/L as N", "mg/L as NO3"}
    assert 94 - (entries["status"] == "merged").sum() <= (kept["qualifier"] == "<").sum() <= 94


def units_and_counts(cube):
    return {name: (one["unit"], one["samples"], one["censored"]) for name, one in gw.info(cube)["analytes"].items()}


def test_sacramento(data):
    cube = gw.make_cube(data / "sacramento/levels.csv", wells=data / "sacramento/wells.csv")
    written = pd.read_csv(data / "sacramento/levels.csv").dropna()
    assert units_and_counts(cube) == {"head": ("ft", len(written), 0)}
    assert gw.samples(cube).groupby("well", observed=True)["value"].sum().to_dict() == pytest.approx(
        written.groupby("SITE_CODE")["WSE"].sum().to_dict(), abs=1e-3
    )


def test_depot(data):
    files = [data / f"depot/ComprehensiveExample_Well{part}.csv" for part in ("Data", "Coords")]
    assert units_and_counts(gw.make_cube(files[0], wells=files[1], crs="EPSG:27700")) == {
        "NAPL": ("mm", 94, 0),
        "TPH": ("mg/L", 381, 134),
        "ethylbenzene": ("mg/L", 384, 247),
        "head": ("m", 333, 0),
        "nitrate": ("mg/L", 136, 11),
        "sulfate": ("mg/L", 125, 2),
        "toluene": ("mg/L", 391, 221),
    }


def test_three_years_of_telangana(data):
    files = sorted((data / "telangana").glob("*.csv"))
    cube = gw.make_cube(files)
    # The files differ in their headings, but not in the order of these columns. Nothing says what kind of level gwl is.
    names = [
        *("gwl", "ph", "specific_conductance", "total_dissolved_solids", "carbonate", "bicarbonate", "chloride"),
        *("fluoride", "nitrate", "sulfate", "sodium", "potassium", "calcium", "magnesium", "hardness"),
        *("sodium_adsorption_ratio", "residual_sodium_carbonate"),
    ]
    tables = (pd.read_csv(file).dropna(axis=1, how="all").select_dtypes("number") for file in files)
    written = pd.concat(table.iloc[:, 3:].set_axis(names, axis=1) for table in tables)
    units = {"ph": "pH", "residual_sodium_carbonate": "meq/L"}
    assert units_and_counts(cube) == {name: (units.get(name, ""), written[name].count(), 0) for name in names}
    totals = gw.samples(cube).groupby("analyte", observed=True)["value"].sum()
    assert totals.to_dict() == pytest.approx(written.sum().to_dict())
    found = gw.info(cube)
    assert (found["wells"], found["well_label"], found["periods"]) == (378, "village", ["2018", "2019", "2020"])
