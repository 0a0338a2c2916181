"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Cube = Annotated[Path, Argument(metavar="CUBE", help="A cube made by `gwcube ingest`.", show_default=False)]
Analyte = Annotated[
    str,
    Argument(metavar="ANALYTE", help="By its name, an alias or its spelling in the file.", show_default=False),
]
Analytes = Annotated[list[str], Argument(metavar="ANALYTE...", help="One or more.", show_default=False)]
_FILES = Argument(metavar="FILE...", help="CSV, TSV, Excel, ODS, Parquet or vector files.", show_default=False)
Files = Annotated[list[Path], _FILES]
OptionalFiles = Annotated[list[Path] | None, _FILES]
Folder = Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder to write to.")]
OptionalFolder = Annotated[
    Path | None, Option("-o", "--output", metavar="DIR", help="Write tables and figures to this folder.")
]
