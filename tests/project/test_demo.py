import doctest
import inspect
from pathlib import Path

import numpy as np
import pystac
import pytest
import rasterio

import gwcube as gw
from tests.helpers import refused


@pytest.mark.slow
def test_the_demo_runs_every_method_and_comes_close_to_its_truth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.unwrap(gw.demo).__doc__, {}, "demo", None, 0)
    assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
    summary, tmp_path = example.globs["summary"], tmp_path / "demo"
    assert {"nitrate: entropy", "nitrate: network", "nitrate: sampling", "trichloroethylene: maps"} <= set(
        summary["steps"]
    )
    with (
        rasterio.open(tmp_path / "truth/nitrate_truth_2023.tif") as truth,
        rasterio.open(tmp_path / "results/maps/nitrate/nitrate_estimate_2023.tif") as estimate,
    ):
        inside = np.isfinite(estimate.read(1))
        assert np.corrcoef(np.log(truth.read(1)[inside]), np.log(estimate.read(1)[inside]))[0, 1] > 0.85
    items = pystac.Catalog.from_file(tmp_path / "results/catalog.json").get_items(recursive=True)
    assert {asset.get_absolute_href() for item in items for asset in item.assets.values()} == set(
        map(str, (tmp_path / "results").rglob("*.tif"))
    )
    page = Path(summary["report"]).read_text("utf-8")
    assert "The monitoring plan" in page
    assert "No boundary was given" not in page
    with refused("not an earlier demo"):
        gw.demo(tmp_path / "data")
