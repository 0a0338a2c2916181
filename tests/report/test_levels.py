"""A project of water levels alone, from `init` to its reports."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pypdf

import gwcube as gw
from tests.aquifers import CRS, declining


def test_levels_alone_get_a_report_of_their_own_kind(tmp_path):
    readings = declining(0, wells=20).readings.query("year >= 2018").drop(columns="year")
    table = readings.assign(ground=(108 - readings["x"] / 500).round(2)).rename(columns={"head": "head (m)"})
    table.to_csv(tmp_path / "levels.csv", index=False)
    pd.DataFrame({"x": [5000], "y": [5000], "value": [90]}).to_csv(tmp_path / "spring.csv", index=False)
    project = gw.init_project(tmp_path / "levels.csv", tmp_path / "project.toml", crs=CRS)
    text = project.read_text()
    assert 'period = "half"' in text and '\nseason = "3-5"' in text and '\nground = "ground"' in text
    assert not re.search("plume|limit|threshold|standard", text)
    project.write_text(
        text.replace('# control = "rivers.gpkg"', 'control = "spring.csv"').replace(
            "# resolution = 100", "resolution = 250"
        )
    )
    summary = gw.run(project)
    assert not summary["failed"]
    starts = [
        "From 2018 to 2021 (readings of March to May), the water table fell by",
        "From 2018 to 2021, the storage around the wells fell",
        "Groundwater flows mainly toward the east in 2021-H2",
        "The depth to water in 2021-H2 is",
    ]
    assert [said[: len(start)] for said, start in zip(summary["findings"], starts, strict=True)] == starts

    page = (tmp_path / "results/report.html").read_text()
    shown = re.sub(r"(?s)<script.*?</script>|<style.*?</style>|<[^>]*>", " ", page)
    paper = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "results/report.pdf").pages)
    for words in (shown, paper):
        assert "The change in storage since 2018" in words and "The mean flow in each round" in words
        assert "spring.csv" in words and not re.findall("(?i)plume|limit|non-detect|exceed", words)
    assert "Hydrographs" in shown and '"controls":[[' in page and "Depth to water (m)" in page
    assert {"Storage", "Flow", "Trends"} <= set(openpyxl.load_workbook(tmp_path / "results/report.xlsx").sheetnames)
    assert set(gw.run(project)["steps"].values()) == {"unchanged"}


def test_a_year_that_is_not_over_feigns_no_rise(tmp_path):
    wells, dates = declining(0, wells=8).readings.drop_duplicates("well"), pd.date_range("2018", "2021-06", freq="MS")
    heads = 3 * np.cos(2 * np.pi * (dates.month - 3.5) / 12) - 0.5 * np.arange(dates.size) / 12
    visits = (wells.assign(date=date, head=wells["head"] + head) for date, head in zip(dates, heads, strict=True))
    pd.concat(visits).drop(columns="year").to_csv(tmp_path / "levels.csv", index=False)
    lines = ["steps = ['change']", "reports = []", "[[inputs]]", "files = 'levels.csv'", f"crs = '{CRS}'", "unit = 'm'"]
    (tmp_path / "project.toml").write_text("\n".join([*lines, "[grid]", "resolution = 1000"]))
    assert "the water table fell by 0.5 m a year" in gw.run(tmp_path / "project.toml")["findings"][0]


def test_a_water_table_that_tilts_has_no_one_trend_and_its_mean_has_a_direction(tmp_path):
    wells = declining(0, wells=12).readings.drop_duplicates("well").drop(columns="year")
    rate = (wells["x"].median() - wells["x"]) / 2000 - 0.01
    years = (wells.assign(date=f"{2015 + n}-04-01", head=wells["head"] + n * rate) for n in range(6))
    pd.concat(years).to_csv(tmp_path / "levels.csv", index=False)
    lines = ["steps = ['change']", "reports = ['html']", "[[inputs]]", "files = 'levels.csv'", f"crs = '{CRS}'"]
    (tmp_path / "project.toml").write_text("\n".join([*lines, "unit = 'm'", "[grid]", "resolution = 1000"]))
    said = gw.run(tmp_path / "project.toml")["findings"][0]
    assert re.search(r"has no one trend\. It (fell|rose) by [\d.]+ m a year on average", said)
    page = (tmp_path / "results/report.html").read_text()
    assert "The change is in m a year." in page and "intervals assume" not in page
