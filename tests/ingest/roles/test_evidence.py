"""Columns that only sound like a role."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gwcube as gw
from tests.helpers import CRS, refused

CLEAN = pd.DataFrame(
    {
        "well": list("ABCDEF") * 2,
        "easting": np.tile(400_000 + 310.0 * np.arange(6), 2),
        "northing": np.tile(5_000_000 + 170.0 * np.array([3, 0, 5, 1, 4, 2]), 2),
        "date": ["2020-03-14"] * 6 + ["2021-03-15"] * 6,
        "chloride (mg/L)": ["<2", *map(str, 11.5 + 3 * np.arange(11))],
    }
)
SYMBOLS = """H He Li Be B C N O F Ne Na Mg Al Si P S Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y
    Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir
    Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc
    Lv Ts Og"""
DISTRACTIONS = {
    "elements": {symbol: ["<0.5", *(f"{0.7 + row / 10:.1f}" for row in range(11))] for symbol in SYMBOLS.split()},
    "detected elements": {symbol: [f"{0.7 + row / 10:.1f}" for row in range(12)] for symbol in ("Y", "Nd", "Bh")},
    "empty": dict.fromkeys(("X", "Well ID", "Sample date", "Flag", "Latitude", "Longitude", "Result", "Unit"), ""),
    "no values": dict.fromkeys(("x", "y"), "N/A"),
    "second id": {"Site ID": [f"S{row % 2}" for row in range(12)], "Lab sample": [f"L{row}" for row in range(12)]},
    "row numbers": {"row": range(1, 13), "n": range(12), "Lfd": range(1, 13)},
    "a station's pair": {"lat_station": 45.2, "lon_station": 13.7},
    "another grid": {
        "x_site": np.tile(np.arange(6) * 300.0 + 1000, 2),
        "y_site": np.tile(np.arange(6) * 90.0 + 500, 2),
    },
}


def chloride(table):
    samples = gw.samples(gw.make_cube(table, crs=CRS))
    return samples[samples["analyte"] == "chloride"].drop(columns="geometry").astype(str).to_numpy().tolist()


@settings(max_examples=15)
@given(st.sets(st.sampled_from(list(DISTRACTIONS)), min_size=1, max_size=4), st.randoms(use_true_random=True))
def test_distracting_columns_change_no_sample_in_silence(kinds, random):
    table = CLEAN.assign(**{name: cells for kind in sorted(kinds) for name, cells in DISTRACTIONS[kind].items()})
    table = table[random.sample(list(table), table.shape[1])]
    if "another grid" in kinds:
        with refused("two pairs of coordinates that disagree"):
            chloride(table)
    else:
        assert chloride(table) == chloride(CLEAN)


def test_a_sign_or_a_prefix_in_a_name_counts():
    found = gw.info(gw.make_cube(CLEAN.assign(**{"%Na": 40.5, "Na": 9.5, "N-NO3 (mg/L)": 2.5}), crs=CRS))["analytes"]
    assert (found["sodium"]["maximum"], found["nitrate"]["unit"]) == (9.5, "mg/L as N")


def test_a_column_of_measurements_is_no_flag():
    found = gw.info(gw.make_cube(CLEAN.assign(Nd="<0.5", Co=1.5, **{"Cond.": 640.5}), crs=CRS))["analytes"]
    censored = {name: one["censored"] for name, one in found.items()}
    assert censored == {"Nd": 12, "chloride": 1, "cobalt": 0, "specific_conductance": 0}


def test_numbers_that_describe_a_well_or_a_row_are_no_analytes_and_stay_attributes_beside_one_that_is_asked_for():
    table = CLEAN.assign(Lfd=range(1, 13), built=[1981, 1990, 2004] * 4, Rohrdurchmesser=125, sulfate=40.5, pH_lab=7.1)
    assert list(gw.info(gw.make_cube(table, crs=CRS))["analytes"]) == ["chloride", "ph", "sulfate"]
    asked = gw.info(gw.make_cube(table, crs=CRS, analyte="chloride"))
    assert (list(asked["analytes"]), asked["well_attributes"]) == (["chloride"], ["Rohrdurchmesser", "built"])


def test_a_long_tables_date_and_unit_are_found_by_their_words():
    table = CLEAN.rename(columns={"chloride (mg/L)": "result", "date": "Sampled Date Time"})
    table = table.assign(chem_name="Chloride", default_unit="mg/L", comments="2022-01-30")
    assert chloride(table) == chloride(CLEAN)


@pytest.mark.parametrize(("season", "period"), [("Post-monsoon 2019", "2019-Q4"), ("2019 spring", "2019-Q2")])
def test_a_season_with_its_year_is_a_date(season, period, notices):
    cube = gw.make_cube(CLEAN[:6].drop(columns="date").assign(season=season), crs=CRS, period="quarter")
    assert gw.info(cube)["periods"] == [period]
    assert "northern year" in notices()
