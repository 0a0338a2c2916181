"""The command line: parse, call, print. The library is imported only once a command runs, so help is instant."""

from gwcube.cli import analysis, data, maps, network, plot, project, simulation  # noqa: F401 (each adds its commands)
from gwcube.cli.app import main

__all__ = ["main"]
