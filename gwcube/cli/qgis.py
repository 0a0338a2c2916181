"""Commands for QGIS."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gwcube as gw
from gwcube.cli.app import Outcome, command
from gwcube.cli.printing import Closing


@command("qgis-project")
def qgis_project(folder: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")]) -> Outcome:
    """Write one QGIS project of all maps and layers in a folder."""
    path = gw.write_qgis_project(folder)
    return {"output": path}, [Closing(f"Wrote {path}.")]


@command("qgis-plugin")
def qgis_plugin(
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The zip to write.")] = Path(
        "gwcube_qgis.zip"
    ),
) -> Outcome:
    """Write a plugin that puts gwcube into QGIS's Processing Toolbox."""
    path = gw.write_qgis_plugin(output)
    return {"output": path}, [Closing(f"Wrote {path}. In QGIS, choose Plugins, Manage and Install, Install from ZIP.")]
