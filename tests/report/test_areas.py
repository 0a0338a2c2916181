import re
from pathlib import Path

import numpy as np
import pytest

import gwcube as gw
from gwcube.report.content.areas import area_trend
from tests.sites import background, yearly

YEARS = np.arange(12.0)


@pytest.mark.parametrize(
    ("areas", "word"),
    [
        (1000 - 0.1 * YEARS, "no material change"),
        (1000 - 40 * YEARS, "shrinking"),
        (100 + 40 * YEARS, "growing"),
        (np.r_[np.zeros(8), 10, 30, 60, 90], "growing"),
        (0.001 * YEARS, "no material change"),
        (500 + 400 * (YEARS % 2), "no clear trend"),
    ],
)
def test_a_trend_must_be_significant_and_material(areas, word):
    assert area_trend(YEARS, areas, mapped=2000) == word


def test_a_map_that_misses_its_well_does_not_report_none_above(tmp_path):
    table = background()
    table.loc[7, "value"] = 400
    yearly(table, 4).to_csv(tmp_path / "lab.csv", index=False)
    (tmp_path / "project.toml").write_text(
        """steps = ["maps"]
        reports = []
        inputs = [{ files = "lab.csv", crs = "local", analyte = "chloride", unit = "mg/L" }]
        grid = { resolution = 500 }
        analytes.chloride = { method = "idw", power = 0.5, threshold = 250, exclude = "W01" }"""
    )
    summary = gw.run(tmp_path / "project.toml")
    assert re.search("W07.{0,30}2010/2013", Path(summary["checks"]).read_text("utf-8"))
    text = re.sub(r"<[^>]*>|\s+", " ", Path(summary["report"]).read_text("utf-8"))
    for words in (
        "The map misses these wells",
        " 4 of 4 ",
        "no better than",
        "left out +W01",
    ):
        assert re.search(words, text), words
