"""Zipping the plugin, with its tools and the way to this gwcube."""

import json
import sys
import zipfile
from importlib import resources
from pathlib import Path

from gwcube.errors import InputError
from gwcube.plugin.tools import TOOLS
from gwcube.storage.drafts import new_file
from gwcube.storage.paths import PathLike
from gwcube.version import __version__

FOLDER = "gwcube_qgis"
_METADATA = f"""[general]
name=gwcube
version={__version__}
description=Groundwater monitoring data to maps, plumes and monitoring plans
about=Tools for the Processing Toolbox. They start gwcube as a separate program, and install nothing into QGIS.
author=The gwcube developers
email=
qgisMinimumVersion=3.22
qgisMaximumVersion=3.99
hasProcessingProvider=yes
category=Analysis
"""


def write_qgis_plugin(output: PathLike) -> Path:
    """Write a plugin for QGIS's Processing Toolbox, which starts the gwcube of this environment.

    Args:
        output: the zip file, to install in QGIS with "Install from ZIP".

    Returns:
        Its path.

    Example:
        >>> import gwcube as gw
        >>> gw.write_qgis_plugin("gwcube_qgis.zip").exists()
        True
    """
    if Path(output).suffix.lower() != ".zip":
        raise InputError(f"{output}: QGIS installs a plugin from a file that ends in .zip.")
    manifest = {"version": __version__, "python": sys.executable, "tools": [tool.described() for tool in TOOLS]}
    sources = (resources.files(__package__) / FOLDER).iterdir()
    files = {source.name: source.read_text("utf-8") for source in sources if source.name.endswith(".py")}
    files |= {"metadata.txt": _METADATA, "manifest.json": json.dumps(manifest, indent=1)}
    with new_file(output) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in sorted(files.items()):
            archive.writestr(f"{FOLDER}/{name}", text)
    return Path(output)
