"""Sentences that must not mislead. Each analyte has one well with an awkward record."""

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
excluded = {{ exclude = "W00" }}
beyond = {{ thresholds = [1000] }}
blind = {{}}
resampled = {{}}
repeated = {{}}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder, wells, rows = tmp_path_factory.mktemp("findings"), sites.scattered(6)[["well", "x", "y"]], []
    for analyte, odd in ODD.items():
        for step, value in enumerate(odd):
            rows.append(wells.assign(analyte=analyte, date=f"{2015 + step}-06-01", value=[value, 1, 2, 1, 2, 1]))
    rows.append(rows[-1].head(1).assign(value=9))
    rows.append(rows[-2].tail(1).assign(analyte="resampled", date="2021-01-05"))
    rows.append(rows[0].assign(analyte="other"))
    pd.concat(rows).dropna().assign(unit="ug/L").to_csv(folder / "lab.csv", index=False)
    (folder / "project.toml").write_text(PROJECT)
    gw.run(folder / "project.toml")
    return folder


@pytest.mark.parametrize(
    "words",
    [
        "is seen in the latest round, but there are reservations.",
        "When last sampled for stale, W00 (2016) exceeded the limit.",
        "For excluded, the project leaves out W00.",
        "1 well exceeds 1,000 ug/L.",
        "The last result of blind cannot tell at W00 (<500 ug/L).",
        "Resampled exceeds 5 ug/L at 1 of 6 wells in 2020 or since.",
        "The project leaves out other.",
        "Repeated exceeds 5 ug/L at 1 of 6 wells in 2020. The highest is W00 (9 ug/L).",
    ],
)
def test_no_well_is_passed_over(project, words):
    sheet = openpyxl.load_workbook(project / "results/report.xlsx")["Findings"]
    assert words in " ".join(text for kind, text in sheet.values if kind == "Finding")


def test_a_report_of_the_users_own_is_kept(project):
    ours, signed = project / "results/report.xlsx", project / "results/report.pdf"
    ours.write_text("edited")
    signed.write_text("signed")
    gw.run(project / "project.toml", force=True)
    assert (signed.read_text(), ours.with_stem("report_yours_1").read_text()) == ("signed", "edited")
    gw.run(project / "project.toml", force=True)
    assert not ours.with_stem("report_yours_2").exists()
