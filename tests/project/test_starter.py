import tomllib

import pandas as pd

import gwcube as gw
from tests.helpers import CRS, refused
from tests.project.inputs import TABLE


def test_init_writes_a_project_that_runs_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.query("year == 2010").assign(analyte='odd "name"]\\').rename(columns={"well": "Kennung"}).to_csv(
        "lab's.csv", index=False
    )
    path = gw.init_project("lab's.csv", tmp_path / "study/project.toml", crs=CRS, columns={"well": "Kennung"})
    with refused("exists already"):
        gw.init_project("lab's.csv", path, crs=CRS)
    monkeypatch.chdir("/")
    summary = gw.run(path)
    assert summary["failed"] == {}
    assert 'odd "name"]\\: validation' in summary["steps"]


def test_init_maps_what_exceeds_first_however_seldom_it_was_sampled(tmp_path):
    others = ["calcium", "magnesium", "potassium", *(f"tracer {letter}" for letter in "abcdefghijk")]
    rare = TABLE.query("year == 2012").assign(analyte="vinyl chloride", unit="ug/L", value="<0.1")
    rare.iloc[0, rare.columns.get_loc("value")] = "150"
    pd.concat([rare, *(TABLE.assign(analyte=name) for name in others)]).to_csv(tmp_path / "lab.csv", index=False)
    path = gw.init_project(tmp_path / "lab.csv", tmp_path / "project.toml", crs=CRS)
    mapped = list(tomllib.loads(path.read_text("utf-8"))["analytes"])
    assert (mapped[0], len(mapped)) == ("vinyl_chloride", 12)
