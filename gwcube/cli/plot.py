"""The command that draws a figure."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gwcube as gw
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Cube
from gwcube.cli.printing import Closing, progress_bar
from gwcube.report.options import PlotOptions


@command("plot", PlotOptions)
def plot(
    cube: Cube,
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="Ending in .png, .pdf or .svg.")],
    analyte: Annotated[
        str | None,
        Argument(metavar="ANALYTE", help="By its name or an alias. `--kind piper` needs none.", show_default=False),
    ] = None,
    **options: Any,
) -> Outcome:
    """Draw a map, all periods on a page, wells' samples over time, or a Piper diagram."""
    with progress_bar("Drawing"):
        gw.plot(cube, analyte, output, **options)
    return {"output": output}, [Closing(f"Wrote {output}.")]
