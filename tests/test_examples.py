import json
import runpy
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio

import gwcube as gw
from tests.helpers import ROOT


def run_example(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    return runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")


def test_the_first_map_example(tmp_path, monkeypatch):
    run_example("first_map.py", monkeypatch, tmp_path)
    assert (tmp_path / "nitrate/nitrate_exceedance_2023.tif").exists()


def test_the_flopy_example_puts_each_value_in_its_cell(tmp_path, monkeypatch, aquifer):
    found = run_example("flopy_starting_concentrations.py", monkeypatch, tmp_path)
    grid, start = found["transport"].modelgrid, found["transport"].ic.strt.array[0]
    assert (
        np.corrcoef(
            np.log(start.reshape(-1)), np.log(aquifer.truth("nitrate", grid.xcellcenters, grid.ycellcenters, 2023))
        )[0, 1]
        > 0.8
    )
    assert (tmp_path / "transport.ic").exists()


@pytest.mark.slow
def test_the_inl_study_example(data, tmp_path, monkeypatch):
    summary = run_example("inl_study.py", monkeypatch, data / "inl", tmp_path, "--quick")["summary"]
    assert summary["failed"] == {}
    assert len(pd.read_csv(tmp_path / "results/analysis/chromium_zones.csv")) > 10


@pytest.mark.slow
def test_the_site_study_example(tmp_path, monkeypatch, capsys):
    run_example("site_study.py", monkeypatch, tmp_path)
    assert capsys.readouterr().out.splitlines()[0] in (ROOT / "docs/site-study.md").read_text("utf-8")


def test_the_notebook_writes_what_its_function_gives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads((ROOT / "examples/own_rasters.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    nitrate = names["nitrate"].to_numpy()[-1]
    with rasterio.open("rasters/blend/blend_value_2023.tif") as file:
        share = file.read(1) / 100
        assert file.units == ("%",) and np.nanmax(share) > 0.1
    np.testing.assert_allclose(share * 5 + (1 - share) * nitrate, np.minimum(nitrate, 50), rtol=1e-4)


@pytest.mark.slow
def test_the_telangana_study_says_what_its_page_says(data, tmp_path):
    shutil.copytree(data / "telangana", tmp_path, dirs_exist_ok=True)
    summary = gw.run(shutil.copy(ROOT / "examples/telangana.toml", tmp_path))
    page = " ".join((ROOT / "docs/telangana.md").read_text("utf-8").split())
    assert summary["failed"] == {}
    worst = pd.read_csv(tmp_path / "results/analysis/drinking_zonal.csv").query("period == 2020").nlargest(1, "share")
    assert f"{worst['wells_above'].item()} of {worst['wells'].item()} | {worst['share'].item():.0%}" in page
    assert "Limit ratio for drinking by polygon in 2020" in (tmp_path / "results/report.html").read_text("utf-8")
