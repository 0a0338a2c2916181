"""The command line: parse, call, print. The library is imported only once a command runs, so help is instant."""

from gwcube.cli import analysis, data, maps, network, plot, project, qgis, simulation  # noqa: F401 (adds commands)
from gwcube.cli.app import main

__all__ = ["main"]
