import runpy
import sys

import numpy as np
import pandas as pd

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


def test_the_inl_study_example(data, tmp_path, monkeypatch):
    summary = run_example("inl_study.py", monkeypatch, data / "inl", tmp_path, "--quick")["summary"]
    assert summary["failed"] == {}
    assert len(pd.read_csv(tmp_path / "results/analysis/chromium_zones.csv")) > 10


def test_the_site_study_example(tmp_path, monkeypatch, capsys):
    run_example("site_study.py", monkeypatch, tmp_path)
    assert capsys.readouterr().out.splitlines()[0] in (ROOT / "docs/site-study.md").read_text("utf-8")
