"""The docstrings' examples write files, so each runs in an empty folder."""

from pathlib import Path

import pytest

collect_ignore = [
    "gwcube/project/demo.py",  # its example is slow, and tests/project/test_demo.py runs it
    "gwcube/plugin/gwcube_qgis",  # it runs only inside QGIS
]


@pytest.fixture(autouse=True)
def _examples_in_empty_folder(request: pytest.FixtureRequest) -> None:
    if isinstance(request.node, pytest.DoctestItem):
        folder: Path = request.getfixturevalue("tmp_path")
        request.getfixturevalue("monkeypatch").chdir(folder)
