import json
import logging
import os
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
from gwcube.geostats.record.solving import fitted
from gwcube.notices import collect
from gwcube.storage.paths import location
from tests.helpers import CRS, DATA
from tests.ingest.inputs import WELLS
from tests.project.inputs import PROJECT, TABLE
from tests.storage.server import serving

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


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
    """Keep the default model's fits, for tests that make the same ones again and again."""
    fit_once = cache(lambda keyed, *settings: fitted(keyed.data, *settings))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(record, "fitted", lambda data, *settings: fit_once(Keyed(data.digest(), data), *settings))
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
    (tmp_path / "lab").mkdir()
    for name in ("chloride", "sulfate"):
        TABLE.assign(analyte=name).to_csv(tmp_path / f"lab/{name}.csv", index=False)
    (tmp_path / "project.toml").write_text(PROJECT)
    return tmp_path / "project.toml"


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
