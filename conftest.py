"""The docstrings' examples write files, so each runs in an empty folder."""

from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _examples_in_empty_folder(request: pytest.FixtureRequest) -> None:
    if isinstance(request.node, pytest.DoctestItem):
        folder: Path = request.getfixturevalue("tmp_path")
        request.getfixturevalue("monkeypatch").chdir(folder)
