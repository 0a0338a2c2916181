"""The command that draws a figure."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gwcube as gw
from gwcube.cli.app import Outcome, command
from gwcube.cli.arguments import Analyte, Cube
from gwcube.cli.printing import Closing, progress_bar
from gwcube.report.options import PlotOptions


@command("plot", PlotOptions)
def plot(
    cube: Cube,
    analyte: Analyte,
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="Ending in .png, .pdf or .svg.")],
    **options: Any,
) -> Outcome:
    """Draw a map, all periods on a page, or wells' samples over time."""
    with progress_bar("Drawing"):
        gw.plot(cube, analyte, output, **options)
    return {"output": output}, [Closing(f"Wrote {output}.")]
