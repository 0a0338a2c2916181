"""The two promises: programs written against a release keep working, and what it stored opens whole."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

import gwcube as gw
from gwcube.cube.visits import periods_as_visits
from tests.release import observe

RELEASE = Path(__file__).with_name("5a4a2b2")
PINNED = json.loads(RELEASE.with_suffix(".json").read_bytes())


def pinned(part):
    return {key.partition("/")[2]: value for key, value in PINNED.items() if key.startswith(f"{part}/")}


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Work in a copy of what the release stored."""
    shutil.unpack_archive(RELEASE.with_suffix(".zip"), tmp_path)
    monkeypatch.chdir(tmp_path)


def missing(then, now):
    """The files, and the fields of files, that are gone."""
    files = [file for file in then if file not in now]
    return files + [f"{file}: {field}" for file in then.keys() & now for field in set(then[file]) - set(now[file])]


def test_public_names_and_their_members_stay():
    now = observe.names()
    assert set(PINNED["names/all"]) <= set(now["all"])
    assert missing(PINNED["names/classes"], now["classes"]) == []
    assert missing(PINNED["names/results"], now["results"]) == []


@pytest.mark.parametrize("name", PINNED["names/functions"])
def test_arguments_keep_their_names_places_and_defaults(name):
    then, now = PINNED["names/functions"][name], observe.arguments(getattr(gw, name))
    assert {key: now.get(key) for key in then} == then
    assert [key for key in now.keys() - then if now[key]["default"] == "required"] == []


@pytest.mark.parametrize("name", pinned("flags"))
def test_flags_stay(name):
    then, now = pinned("flags")[name], observe.flags()[name]
    for flag, (words, repeatable, required) in then.items():  # one may become repeatable
        assert now[flag][::2] == [words, required] and now[flag][1] >= repeatable
    assert [flag for flag, (*_, required) in now.items() if required and flag not in then] == []


@pytest.mark.parametrize("name", pinned("commands"))
def test_json_keys_and_output_files_stay(command, stored, monkeypatch, name):
    monkeypatch.setattr(sys, "argv", sys.argv)
    then, now = pinned("commands")[name], observe.command(name)
    assert set(then["keys"]) - set(now["keys"]) == set()
    assert missing(then["files"], now["files"]) == []


@pytest.mark.parametrize("name", pinned("numbers"))
def test_numbers_stay(stored, monkeypatch, name):
    # One automatic choice is corrected: the release scaled wells that are all alike, which made bands too narrow.
    monkeypatch.setattr("gwcube.geostats.fitting.in_time.wells_differ", lambda _: True)
    # And trends are now those of the samples. Given the periods' values, as the release was, they are the same.
    monkeypatch.setattr("gwcube.analysis.description.visits_of", lambda _, selection: periods_as_visits(selection))
    now, tolerance = (observe.EXACT | observe.FITTED)[name](), 1e-8 if name in observe.EXACT else 1e-3
    for column, then in pinned("numbers")[name].items():
        # Of four sampling cells, three borrowed the scatter of all others, and got wells that do not exist.
        same = slice(3, None) if name == "sampling" and column != "mean" else slice(None)
        np.testing.assert_allclose(
            np.atleast_1d(now[column])[same], np.atleast_1d(then)[same], rtol=tolerance, atol=tolerance, err_msg=column
        )


def test_a_stored_cube_takes_an_append_and_keeps_what_it_had(stored):
    before = gw.samples("cube.zarr", sources=True)
    later = pd.read_csv("lab.csv").head(8).assign(date="2017-05-01")
    gw.make_cube(later, "cube.zarr", append=True)
    after = gw.samples("cube.zarr", sources=True)
    assert len(after) == len(before) + 8
    assert after[after["time"] < "2017"].astype(str).to_numpy().tolist() == before.astype(str).to_numpy().tolist()
    assert list(gw.rejected("cube.zarr")["value"]) == ["bottle broken"]


def test_a_stored_cube_is_replaced_by_its_own_file_without_asking(stored):
    assert gw.info(gw.make_cube("lab.csv", "cube.zarr", crs="EPSG:32633", period="half"))["period"] == "half"


@pytest.mark.parametrize("name", observe.MODELS)
def test_a_saved_model_saves_again_with_all_that_it_held(stored, name):
    gw.Model.load(f"{name}.json").save("again.json")
    then, now = (json.loads(Path(file).read_bytes()) for file in (f"{name}.json", "again.json"))
    assert {key: now[key] for key in then} == then | {"gwcube_version": gw.__version__}


def test_a_stored_project_runs_over_its_own_results(stored):
    def estimates():
        for path in sorted(Path("results/maps").rglob("*_estimate_*.tif")):
            with rasterio.open(path) as raster:
                yield raster.read(1)

    before = list(estimates())
    summary = gw.run("project.toml", force=True)
    assert summary["failed"] == {}
    assert set(PINNED["project/keys"]) <= set(summary)
    files = PINNED["project/files"] | {"run.json": ["/steps"]}
    assert missing(files, observe.outputs("results")) == []
    np.testing.assert_allclose(list(estimates()), before, rtol=1e-3)


def test_a_stored_cube_is_replaced_by_a_part_of_its_own_file(stored):
    pd.read_csv("lab.csv").query("analyte == 'chloride'").to_csv("lab.csv", index=False)
    assert list(gw.info(gw.make_cube("lab.csv", "cube.zarr", crs="EPSG:32633"))["analytes"]) == ["chloride"]
