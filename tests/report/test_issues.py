"""Issuing a report, and what the next one says has changed."""

import json
import shutil

import pandas as pd
import pytest

import gwcube as gw
from tests import sites
from tests.helpers import CRS, refused

WELLS = sites.plume(16).sort_values("value", ascending=False, ignore_index=True)
WELLS["value"] = WELLS["value"].round(1) + 0.1
PROJECT = f"""steps = ["maps"]
reports = ["xlsx"]
[[inputs]]
files = "lab*.csv"
crs = "{CRS}"
[grid]
resolution = 50
[analytes.benzene]
method = "idw"
threshold = 50
"""


def write_round(folder, name, wells, date):
    wells.assign(analyte="benzene", unit="ug/L", date=date).to_csv(folder / f"lab_{name}.csv", index=False)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("issued")
    write_round(folder, "first", WELLS, "2020-06-01")
    (folder / "project.toml").write_text(PROJECT)
    summary = gw.run(folder / "project.toml", issue="Z 2020")
    assert (summary["changes"], summary["issued"]) == ([], str(folder / "results/issued/Z 2020"))
    return folder


@pytest.fixture
def project(issued, tmp_path):
    return shutil.copytree(issued, tmp_path / "site") / "project.toml"


def sheet(project, name):
    return pd.read_excel(project.parent / "results/report.xlsx", name, engine="openpyxl").dropna(thresh=2)


def test_the_next_report_opens_with_all_that_has_changed(project):
    home, (hot, second, *_, cold, coldest) = project.parent, WELLS["well"]
    kept, areas = contents(home / "results/issued"), home / "results/maps/benzene/benzene_area_above.csv"
    issued_area = pd.read_csv(areas)["area_m2"][0]
    first = WELLS[WELLS["well"] != coldest].assign(value=lambda table: table["value"].mask(table["well"] == second, 7))
    write_round(home, "first", first, "2020-06-01")
    write_round(home, "late", WELLS[-2:-1].assign(well="NEW", x=WELLS["x"].mean(), value=900), "2020-05-01")
    write_round(home, "second", first[1:].assign(value=first["value"].mask(first["well"] == cold, 80)), "2021-06-01")
    changes = gw.run(project, issue="A 2021")["changes"]
    assert changes[:4] == [
        "15 new results at 15 wells, from 2020-05-01 to 2021-06-01.",
        "This report has 2 exceedances that the issue did not have, and no longer has 1 exceedance that the issue had.",
        "1 issued result is corrected, and 1 issued result is withdrawn.",
        "1 well of the issue's last round was missed in the latest, for one analyte or more.",
    ]
    replaced = sheet(project, "Corrected or withdrawn results").set_index("Well")
    assert replaced["Now"].to_dict() == {second: "7 ug/L", coldest: "withdrawn"}
    assert replaced["As issued"][second] == f"{WELLS['value'][1]:,g} ug/L"
    assert list(sheet(project, "Wells missed")["Well"]) == [hot]
    area = sheet(project, "Restated figures").set_index("Figure").loc["area beyond the limit"]
    hectares = [f"{size / 1e4:.3g} ha" for size in (issued_area, pd.read_csv(areas)["area_m2"][0])]
    assert [area["As issued"], area["Now"]] == hectares
    page = (home / "results/report.html").read_text("utf-8")
    assert page.index("<h2>What has changed since the issue Z 2020") < page.index("<h2>Findings")
    assert "New to the record is NEW." in page and f"in 2020 was issued as {hectares[0]}, and is now" in page
    assert kept.items() <= contents(home / "results/issued").items()
    assert gw.run(project)["changes"] == ["No result and no figure has changed since the issue A 2021."]


def test_an_exceedance_in_between_a_high_reporting_limit_and_new_product_are_told(project):
    home, (hot, *_, cold) = project.parent, WELLS["well"]
    write_round(home, "second", WELLS.assign(value=WELLS["value"].mask(WELLS["well"] == cold, 85)), "2021-06-01")
    third = WELLS.assign(value=WELLS["value"].astype(object).mask(WELLS["well"] == hot, "<5000"))
    write_round(home, "third", third, "2022-06-01")
    WELLS[:1].assign(analyte="LNAPL", unit="mm", date="2022-06-01", value=12).to_csv(home / "lab_oil.csv", index=False)
    assert gw.run(project)["changes"][1:3] == [
        "This report adds 1 exceedance from before a well's last result, and cannot tell of 1 exceedance that the "
        "issue had.",
        "Free product has appeared in 1 well.",
    ]
    assert sheet(project, "Exceedances come and gone")["Remark"].iloc[0] == "it had 85 ug/L on 2021-06-01"


def test_an_area_is_restated_when_its_chapter_gains_a_plume(project):
    project.write_text(PROJECT.replace('["maps"]', '["maps", "plume"]').replace('method = "idw"\n', ""))
    assert not gw.run(project)["failed"]
    area = sheet(project, "Restated figures").set_index("Figure").loc["area beyond the limit"]
    assert "now the area of the plume" in area["Remark"] and area["Now"] != "not stated"


def test_nitrate_without_a_basis_is_held_against_the_limit_on_each(project):
    nitrate = WELLS[:3].assign(analyte="nitrate", unit="mg/L", date="2020-06-01", value=[60, 20, 5])
    nitrate.to_csv(project.parent / "lab_nitrate.csv", index=False)
    project.write_text(f'standard = "who"\n{PROJECT}')
    assert "Nitrate exceeded its limit on any basis at 1 well." in gw.run(project, issue="nitrate")["findings"]
    page, (first, second) = (project.parent / "results/report.html").read_text("utf-8"), WELLS["well"][:2]
    assert f"all of these at {first} (60 mg/L). It depends on the basis at {second} (20 mg/L)." in page
    nitrate.assign(date="2021-06-01", value=["<100", 70, 30]).to_csv(project.parent / "lab_later.csv", index=False)
    said = (
        "This report has 1 exceedance that the issue did not have, and cannot tell of 1 exceedance that the issue had."
    )
    assert said in gw.run(project)["changes"]


def test_a_peak_before_a_clean_result_is_told_and_a_new_name_is_no_news(project):
    home, is_hot = project.parent, WELLS["well"] == WELLS["well"][0]
    renamed = WELLS.assign(well=WELLS["well"].mask(WELLS.index == 1, "OTHER"))
    write_round(home, "first", renamed, "2020-06-01")
    write_round(home, "second", WELLS[is_hot].assign(value=9000), "2021-06-01")
    write_round(home, "third", renamed[:2].assign(value=2), "2022-06-01")
    assert gw.run(project)["changes"][1] == "This report no longer has 2 exceedances that the issue had."
    assert sheet(project, "Exceedances come and gone")["Remark"].iloc[0] == "it had 9,000 ug/L on 2021-06-01"


def test_a_project_without_dates_is_issued_and_compared(tmp_path):
    (project := tmp_path / "project.toml").write_text(PROJECT.replace("[grid]", '[cube]\nperiod = "all"\n[grid]'))
    for label, wells in {"first": WELLS[1:], "second": WELLS}.items():
        wells.assign(analyte="benzene", unit="ug/L").to_csv(tmp_path / "lab.csv", index=False)
        summary = gw.run(project, issue=label)
    assert "This report has 1 exceedance that the issue did not have." in summary["changes"]


def test_another_limit_or_position_is_told(project):
    write_round(project.parent, "first", WELLS.assign(x=WELLS["x"] + 30 * (WELLS.index == 5)), "2020-06-01")
    project.write_text(PROJECT.replace("threshold = 50", "threshold = 60"))
    assert "1 well has another position." in gw.run(project)["changes"]
    page = (project.parent / "results/report.html").read_text("utf-8")
    assert "the limit was issued as 50 ug/L, and is now 60 ug/L." in page and "settings have changed" in page


def test_an_issued_folder_is_never_written_again(project, command):
    before = contents(project.parent / "results")
    assert {"report.html", "report.xlsx", "project.toml", "figures.csv"} <= {
        path.name for path in before if path.parent.name == "Z 2020"
    }
    for label, words in {"z 2020": "never written again", "../up": "cannot name", "NUL": "cannot name"}.items():
        run = command("run", project, "--issue", label, "--force")
        assert run.status and words in run.err
    assert contents(project.parent / "results") == before


def test_a_report_with_a_failed_step_is_not_issued(project):
    project.write_text(f"{PROJECT}[analytes.tolune]\n")
    summary = gw.run(project, issue="next")
    assert summary["issued"] is None and "is not issued" in summary["failed"]["issue"]
    assert summary["findings"][0] == "This report is not complete."
    assert not (project.parent / "results/issued/next").exists()


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("issue.json", "{", "is damaged"),
        ("issue.json", json.dumps({"gwcube_format": 2}), "from a newer gwcube"),
        ("record/wells.parquet", "", "cannot be read"),
    ],
)
def test_an_issue_that_cannot_be_read_is_not_passed_over(project, name, content, words):
    (project.parent / "results/issued/Z 2020" / name).write_text(content)
    with refused(words):
        gw.run(project)


def test_a_round_in_the_same_period_and_in_another_unit_corrects_nothing_and_misses_a_well(project):
    project.write_text(PROJECT.replace("threshold = 50", "threshold = 0.05"))
    for month in (9, 10):
        later = WELLS[1:].assign(analyte="benzene", unit="mg/L", date=f"2020-{month}-01", value=WELLS["value"] / 1000)
        later.to_csv(project.parent / f"lab_{month}.csv", index=False)
    assert gw.run(project)["changes"] == [
        "30 new results at 15 wells, from 2020-09-01 to 2020-10-01.",
        "1 well of the issue's last round was missed in the latest, for one analyte or more.",
    ]
