"""Sentences that must not mislead. Each analyte has one well with an awkward record."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gwcube as gw
from tests import sites
from tests.helpers import CRS

ODD = {
    "stale": [900, 900, None, None, None, None],
    "excluded": [900] * 6,
    "beyond": [900] * 5 + [">2000"],
    "blind": [400] * 5 + ["<500"],
    "resampled": [900] * 6,
    "repeated": [1] * 6,
    "missed": [1, 1, 1, 1, 1, None],
}
PROJECT = f"""steps = []
reports = ["xlsx"]
[[inputs]]
files = "lab.csv"
crs = "{CRS}"
[defaults]
threshold = 5
[analytes]
stale = {{}}
excluded = {{ exclude = "W00", steps = ["maps"], method = "idw" }}
beyond = {{ thresholds = [1000] }}
blind = {{}}
resampled = {{}}
repeated = {{}}
missed = {{}}
fallen = {{}}
"""
QUARTERLY = {
    "BACK": [800, 650, 500, 380, 250, 170, 100, 65, 38, 20, 12, 7, 4, 2, 3, 60],
    "JUMP": ["<1"] * 15 + [5000],
    "BLIP": ["<1"] * 6 + [1.1, 1.3, 1.5, 1.4, 2, 3, 4, 3, 2, 1.5],
    "MAYBE": [20, 26, 21, 19, 25, 22, 28, 18, 27, 23, 29, 17, 30, 24, 26.5, 28.5],
    "FIRST": ["<1"] * 15 + [2],
    "HIGH": [2, 3, 2, 3, 2, 3, 2, 3, 2, 3, 2, 3, 2, 3, 2, 6],
    "NOISE": [0.9, 0.8, 0.9, 0.8, 0.9, *[0.1] * 10, 0.7],
    "AGAIN": [9, 9, 8, 9, 8, 1, 1, 1.2, 1, 1.1, 1, 1, 1.2, 1, 1, 7],
}


def findings_in(folder):
    sheet = openpyxl.load_workbook(folder / "results/report.xlsx")["Findings"]
    return " ".join(text for kind, text in sheet.values if kind == "Finding")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder, wells, rows = tmp_path_factory.mktemp("findings"), sites.scattered(6)[["well", "x", "y"]], []
    for analyte, odd in ODD.items():
        for step, value in enumerate(odd):
            rows.append(wells.assign(analyte=analyte, date=f"{2015 + step}-06-01", value=[value, 1, 2, 1, 2, 1]))
    rows.append(wells[:1].assign(analyte="repeated", date="2020-06-01", value=9))
    rows.append(wells[:1].assign(analyte="missed", date="2020-12-01", value=70))
    rows.append(rows[0].assign(analyte="fallen", date="2020-02-01", value=[9, 9, 1, 1, 1, 1]))
    rows.append(rows[0].assign(analyte="fallen", date="2020-06-01", value=[9, 1, 1, 1, 1, 1]))
    rows.append(wells[-1:].assign(analyte="resampled", date="2021-01-05", value=1))
    rows.append(wells[1:].assign(analyte="missed", date="2021-01-05", value=1))
    rows.append(rows[0].assign(analyte="other"))
    pd.concat(rows).dropna().assign(unit="ug/L").to_csv(folder / "lab.csv", index=False)
    (folder / "project.toml").write_text(PROJECT)
    gw.run(folder / "project.toml")
    return folder


def test_no_well_is_passed_over(project):
    said = findings_in(project)
    for words in (
        "No exceedance of blind is seen in the latest samples, but there are reservations.",
        "Stale exceeded 5 ug/L at 1 well when last sampled, before 2020. That is W00 (900 ug/L in 2016).",
        "The maps and their areas leave out W00.",
        "The last sample of beyond exceeds 1,000 ug/L at W00.",
        "The last result of blind cannot tell at W00 (<500 ug/L).",
        "Resampled exceeds 5 ug/L at 1 of 6 wells in 2020 or since.",
        "Fallen exceeds 5 ug/L at 1 of 6 wells in 2020, by their last samples.",
        "No limit was applied to other.",
        "Repeated exceeds 5 ug/L at 1 of 6 wells in 2020. That is W00 (9 ug/L).",
        "W00 had 70 ug/L of missed on 2020-12-01, after 1 ug/L (its first exceedance).",
    ):
        assert words in said


def test_a_report_of_the_users_own_is_kept(project):
    ours, signed = project / "results/report.xlsx", project / "results/report.pdf"
    ours.write_text("edited")
    signed.write_text("signed")
    for title in ("one", "two"):
        (project / "project.toml").write_text(f'title = "{title}"\n{PROJECT}')
        gw.run(project / "project.toml")
    assert (signed.read_text(), ours.with_stem("report_yours_1").read_text()) == ("signed", "edited")
    assert not ours.with_stem("report_yours_2").exists()


@pytest.mark.parametrize(
    ("later", "expected"),
    [([None, 70, 1, 1, 1, 1], ["New exceedance of benzene at W01."]), ([None, 70, None, None, None, None], [])],
    ids=["W00 missed the second round", "W01 came late to the only round"],
)
def test_what_the_first_round_found_is_no_news(tmp_path, later, expected):
    wells = sites.scattered(6)[["well", "x", "y"]].assign(analyte="benzene", unit="ug/L")
    first = wells.assign(date="2023-12-28", value=[80, None, 1, 1, 1, 1])
    pd.concat([first, wells.assign(date="2024-01-03", value=later)]).dropna().to_csv(tmp_path / "lab.csv", index=False)
    text = f'steps = []\nreports = ["xlsx"]\nstandard = "who"\n[[inputs]]\nfiles = "lab.csv"\ncrs = "{CRS}"\n'
    (tmp_path / "project.toml").write_text(text)
    assert [one for one in gw.run(tmp_path / "project.toml")["findings"] if one.startswith("New")] == expected


def test_news_come_by_gravity_and_every_part_has_the_same_course(tmp_path):
    days = pd.date_range("2020-02-01", periods=16, freq="3MS")
    places = sites.scattered(len(QUARTERLY))[["x", "y"]].assign(well=list(QUARTERLY))
    table = pd.DataFrame(QUARTERLY, days).melt(var_name="well", ignore_index=False).reset_index(names="date")
    table.merge(places).assign(analyte="benzene", unit="ug/L").to_csv(tmp_path / "lab.csv", index=False)
    text = f'steps = ["plan"]\nreports = ["xlsx"]\nstandard = "who"\n[[inputs]]\nfiles = "lab.csv"\ncrs = "{CRS}"\n'
    (tmp_path / "project.toml").write_text(f'{text}[cube]\nperiod = "quarter"\n')
    assert gw.run(tmp_path / "project.toml")["findings"][:5] == [
        "New exceedances of benzene at JUMP and BACK.",
        "Rebound of benzene at AGAIN.",
        "First detection of benzene at FIRST.",
        "Record high of benzene at HIGH.",
        "Benzene exceeds 10 ug/L (WHO guideline value) at 3 of 8 wells in 2023-Q4.",
    ]
    said = findings_in(tmp_path)
    assert re.search("probably increasing at [^;]*MAYBE", said) and "rebounding at BACK" in said and "BLIP" not in said
    book = pd.read_excel(
        tmp_path / "results/report.xlsx", ["Trends", "Well facts", "Plan", "Latest round"], engine="openpyxl"
    )
    trends, facts, plan = (book[name].set_index("well") for name in ("Trends", "Well facts", "Plan"))
    assert trends["course"].dropna().to_dict().items() <= facts["course"].to_dict().items()
    assert trends.loc["BACK", "course"] == "rebounding" and pd.isna(trends.loc["BACK", "goal_year"])
    assert list(plan.index[plan["reason"].str.contains("increasing")]) == list(
        facts.index[facts["course"] == "increasing"]
    )
    assert book["Latest round"].set_index("Well")["remark"][["BACK", "MAYBE"]].tolist() == ["↑", "↗"]


def test_each_sentence_is_of_the_sample_that_it_quotes(tmp_path):
    """The wells are sampled monthly, and the periods are years."""
    days, flat = pd.date_range("2018-01-01", periods=72, freq="MS"), [2] * 68
    seasons = (2.0 + np.cos(np.arange(1, 73) * np.pi / 6)).round(1) * 20
    records = {"SPIKE": [*flat, 2, 500, 2, 3], "RUN": [*flat, 900, 800, 700, 20], "SEASON": seasons}
    records |= {"BARE": ["ND"] * 71 + [4], "CREEP": [*flat, 2, 8, 8.1, 8.2]}
    table = pd.DataFrame(records, days).melt(var_name="well", ignore_index=False).reset_index(names="date")
    stray = table[:1].assign(analyte="toluene", date=pd.Timestamp("2026-05-01"))
    table = pd.concat([table.assign(analyte="benzene"), stray]).merge(
        sites.scattered(5).assign(well=list(records))[["well", "x", "y"]]
    )
    table.assign(unit="ug/L").to_csv(tmp_path / "lab.csv", index=False)
    text = f'steps = []\nreports = ["xlsx"]\nstandard = "who"\n[[inputs]]\nfiles = "lab.csv"\ncrs = "{CRS}"\n'
    (tmp_path / "project.toml").write_text(f"{text}[analytes.benzene]\n[analytes.toluene]\nthresholds = [1]\n")
    gw.run(tmp_path / "project.toml")
    said = findings_in(tmp_path)
    for words in (
        "SPIKE had 500 ug/L of benzene on 2023-10-01, after 2 ug/L (its first exceedance). Its last result is 3 ug/L",
        "RUN had 900 ug/L of benzene on 2023-09-01, after 2 ug/L (its first exceedance). Its last result is 20 ug/L on",
        "BARE had 4 ug/L of benzene (within the limit) on 2023-12-01, after ND.",
        "CREEP had 8 ug/L of benzene (within the limit) on 2023-10-01, against an earlier high of 2 ug/L.",
        "stable at SEASON",
        "The last sample of toluene exceeds 1 ug/L at SPIKE.",
    ):
        assert words in said
