import gc
import json
import logging
import os
import shutil
import sys
import uuid
import warnings
from functools import cache
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side

import pytest
from hypothesis import HealthCheck, settings

import gwcube as gw
from gwcube import cli
from gwcube.geostats.data import Keyed
from gwcube.geostats.methods import record
from gwcube.geostats.record import solving
from gwcube.notices import collect
from gwcube.storage.paths import location
from tests.helpers import CRS, DATA
from tests.ingest.inputs import WELLS
from tests.project.inputs import write_project
from tests.storage.server import serving

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
gc.set_threshold(50_000)  # new objects between two collections, which at the usual 700 take a twentieth of the time


def pytest_collection_finish():
    """Set the libraries' objects aside, so that no collection of garbage goes through them."""
    gc.freeze()


@pytest.fixture
def notices():
    """The notices given so far, joined when called."""
    with collect() as given:
        yield lambda: "\n".join(given)


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the public data sets are not in ../shared/data, nor in GWCUBE_DATA")
    return DATA


@pytest.fixture(scope="session")
def inl(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("inl") / "inl.zarr"
    gw.make_cube(data / "inl/samples.csv", path, wells=data / "inl/wells.csv", crs="EPSG:4269", to_crs="EPSG:26912")
    return gw.make_cube(data / "inl/water_levels.csv", path, append=True)


@pytest.fixture(scope="session")
def aquifer():
    return gw.SyntheticAquifer()


@pytest.fixture(scope="session")
def synthetic(aquifer):
    return gw.make_cube(aquifer.samples, wells=aquifer.wells)


@pytest.fixture(scope="module")
def each_fit_once():
    """Keep the default model's fits and solutions, for tests that make the same ones again and again."""
    fit = solving.fitted
    fit_once = cache(lambda keyed, *settings: fit(keyed.data, *settings))
    with pytest.MonkeyPatch.context() as patch:
        for module in (record, solving):
            patch.setattr(module, "fitted", lambda data, *settings: fit_once(Keyed(data.digest(), data), *settings))
        patch.setattr(solving, "solved_before", cache(solving.solved_before.__wrapped__))
        yield


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    logger = logging.getLogger("gwcube")
    for owner, name in ((logger, "handlers"), (logger, "propagate"), (logging, "lastResort")):
        monkeypatch.setattr(owner, name, getattr(owner, name))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gwcube", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            cli.main()
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def read(tmp_path):
    def cube(content, **options):
        (tmp_path / "lab.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return gw.make_cube(tmp_path / "lab.csv", **{"wells": WELLS, "crs": CRS} | options)

    return cube


@pytest.fixture
def project(tmp_path):
    return write_project(tmp_path)


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """The folder of a `project` that has run once, and the summary of that run."""
    home = tmp_path_factory.mktemp("project")
    return home, gw.run(write_project(home))


@pytest.fixture
def finished_project(first_run, tmp_path):
    """A `project` with the results of its first run."""
    return shutil.copytree(first_run[0], tmp_path, dirs_exist_ok=True) / "project.toml"


@pytest.fixture(scope="session")
def running_server():
    with serving() as server:
        yield server


@pytest.fixture
def server(running_server, monkeypatch):
    """An S3 server on loopback, with the environment that reaches it."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in running_server.environment.items():
        monkeypatch.setenv(name, value)
    running_server.reset()
    return running_server


@pytest.fixture
def bucket(server):
    server.make_bucket(name := uuid.uuid4().hex)
    return location(f"s3://{name}")
