"""After any edit of a project's inputs and settings, a rerun gives what a forced run does."""

import os
import shutil

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gwcube as gw
from gwcube.project.state import State
from tests.helpers import CRS, MODEL, ORIGIN, followers, snapshot, write_raster

TABLE = followers(wells=10, years=3)
SETTINGS = {
    "time": ["time = 2014", "time = 2013", 'time = "2012/2013"'],
    "model": [
        'model = "saved.json"',
        f'covariate = "drift.tif"\nvariogram = "{MODEL}"',
        f'covariate = "chloride"\nvariogram = "{MODEL}"',
        'method = "idw"\nheads = "drift.tif"\nradius = 4000',
    ],
    "limit": ["", "threshold = 25", 'standard = "ours"'],
    "where": ["", 'where = "well != W0003"'],
    "steps": ['["maps"]', '["maps", "validation"]', '["validation"]'],
    "resolution": ["1000", "1250"],
}
PROJECT = """steps = {steps}
reports = []
catalogs = ["ours.toml"]
[[inputs]]
files = "lab/*.csv"
crs = "EPSG:32633"
[grid]
resolution = {resolution}
boundary = "site"
[analytes.nitrate]
formats = ["contours"]
{time}
{model}
{limit}
{where}
"""


class Study:
    """A project's folder, and the ways to edit it."""

    def __init__(self, home, random):
        self.home, self.random = home, random
        self.settings = {name: choices[0] for name, choices in SETTINGS.items()}
        (home / "lab").mkdir(parents=True)
        (home / "site").mkdir()
        for edit in (self.nitrate, self.chloride, self.raster, self.boundary, self.catalog, self.saved_model):
            edit()

    def lab_file(self, analyte):
        table = TABLE[TABLE["analyte"] == analyte].assign(unit="mg/L as NO3" if analyte == "nitrate" else "mg/L")
        table["value"] += self.random.normal(0, 2, len(table))
        table.to_csv(self.home / f"lab/{analyte}.csv", index=False)

    def nitrate(self):
        self.lab_file("nitrate")

    def chloride(self):
        self.lab_file("chloride")

    def raster(self):
        tilt = self.random.uniform(-1, 1)
        write_raster(self.home / "drift.tif", lambda x, y: (x + tilt * y) / 1000 + np.sin(x / 900), cell=500, unit="m")

    def boundary(self):
        site = shapely.box(*ORIGIN, *(ORIGIN + self.random.uniform(7000, 10_000, 2)))
        gpd.GeoDataFrame(geometry=[site], crs=CRS).to_file(self.home / "site/site.shp")

    def catalog(self):
        limit = f'nitrate = {{ value = {self.random.uniform(20, 30):.2f}, unit = "mg/L as NO3", kind = "limit" }}'
        (self.home / "ours.toml").write_text(f"[standards.ours.limits]\n{limit}\n")

    def saved_model(self):
        cube = gw.make_cube(sorted(self.home.glob("lab/*.csv")), crs=CRS)
        variogram = f"exponential(psill=1,range={self.random.integers(500, 3000)},nugget=0.1)"
        gw.fit(cube, "nitrate", covariate="chloride", variogram=variogram).save(self.home / "saved.json")

    def move(self):
        self.home = self.home.rename(self.home.with_name(f"{self.home.name}+"))

    def lose_a_result(self):
        files = [path for path in sorted(self.home.glob("results/**/*")) if path.suffix in (".tif", ".csv", ".png")]
        files[self.random.integers(len(files))].unlink()

    def edit(self, name):
        if name in SETTINGS:
            self.settings[name] = self.random.choice([text for text in SETTINGS[name] if text != self.settings[name]])
        else:
            getattr(self, name)()

    def run(self, home=None, force=False):
        home = home or self.home
        (home / "project.toml").write_text(PROJECT.format(**self.settings))
        assert gw.run(home / "project.toml", force=force)["failed"] == {}
        return {path.relative_to(home): content for path, content in snapshot(home / "results").items()}


EDITS = [*SETTINGS, "nitrate", "chloride", "raster", "boundary", "catalog", "saved_model", "move", "lose_a_result"]


def differing(first, second):
    return sorted(str(name) for name in first.keys() | second.keys() if first.get(name) != second.get(name))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 1 + int(os.environ.get("GWCUBE_SEEDS", 1))))
def test_after_random_edits_a_rerun_equals_a_forced_run(tmp_path, seed):
    random = np.random.default_rng(seed)
    study = Study(tmp_path / "study", random)
    for name in ("model", "limit") * (seed % 2):
        study.edit(name)
    study.run()
    for step, edits in enumerate(random.permutation(EDITS).reshape(-1, 2)):
        for name in edits:
            study.edit(name)
        rerun = study.run()
        afresh = shutil.copytree(study.home, tmp_path / f"copy{step}", ignore=shutil.ignore_patterns("results"))
        assert differing(rerun, study.run(afresh, force=True)) == [], edits


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "edits"), [(0, ["chloride", "saved_model", "boundary"]), (1, ["raster"]), (3, ["raster", "catalog"])]
)
def test_whatever_a_step_read_is_in_its_key_wherever_the_project_lies(tmp_path, model, edits):
    study = Study(tmp_path / "study", np.random.default_rng(0))
    study.settings |= {"model": SETTINGS["model"][model], "limit": SETTINGS["limit"][2]}
    before = study.run()
    for edit in edits:
        study.move()
        assert differing(before, study.run()) == []
        study.edit(edit)
        after = study.run()
        assert any(name.endswith(".tif") for name in differing(before, after)), edit
        before = after


@pytest.mark.parametrize("is_forced", [False, True])
def test_a_step_that_is_under_way_is_not_current_on_disk(tmp_path, is_forced):
    keys = []

    def work():
        keys.append(State(tmp_path / "results", tmp_path).steps["maps"]["key"])  # as after a kill
        return {}, []

    State(tmp_path / "results", tmp_path).step("maps", "first", work)
    state = State(tmp_path / "results", tmp_path)
    if is_forced:
        state.forget_keys()
    state.step("maps", "first" if is_forced else "second", work)
    assert keys == [None, None]
