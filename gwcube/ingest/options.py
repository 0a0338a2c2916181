"""What the user can say about their files."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, TypedDict

from gwcube.catalog.options import CatalogOptions
from gwcube.options.kinds import Choice, File, Pairs, Switch, Text, Texts

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyproj import CRS

    from gwcube.storage.paths import PathLike

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}


class FileOptions(TypedDict, total=False):
    """How to read some lab files."""

    wells: Annotated[
        "PathLike | DataFrame | None", File("The wells' positions and attributes: a table or a vector file.")
    ]
    columns: Annotated[
        Mapping[str, str] | None,
        Pairs(
            "Name the column of a role: well, x, y, time, clock, analyte, value, unit, flag, limit, screen, "
            "vertical_datum, replicate, status, "
            "or reference (the elevation that depths to water are measured from).",
            "ROLE=NAME",
            flag="column",
        ),
    ]
    crs: Annotated[
        "str | int | CRS | None",
        Text(
            "The CRS of the files, such as EPSG:4326, or local for a site grid (local:m or local:ft with its unit).",
            "CODE",
            objects=True,
        ),
    ]
    analyte: Annotated[
        str | Sequence[str] | None,
        Texts("The analyte of a file that does not name it; or a wide file's columns to take.", "NAME"),
    ]
    unit: Annotated[
        str | Mapping[str, str] | None,
        Pairs("For results without a unit or basis: one for all, or one per analyte.", "[NAME=]UNIT", for_all=True),
    ]
    sheet: Annotated[str | Sequence[str] | None, Texts("A workbook's sheet, or a GeoPackage's layer.", "NAME")]
    wells_sheet: Annotated[str | None, Text("The sheet or layer of the file of wells.", "NAME", needs="wells")]
    date_order: Annotated[
        str | None,
        Choice(
            "For dates such as 01/02/2020.",
            "ORDER",
            choices=("dmy", "mdy", "ymd"),
            aliases={"day-first": "dmy", "day": "dmy", "month-first": "mdy", "month": "mdy"},
        ),
    ]
    decimal: Annotated[
        str | None,
        Choice("For numbers such as 1,234.", "MARK", choices=("point", "comma"), aliases={".": "point", ",": "comma"}),
    ]
    encoding: Annotated[str | None, Text("The encoding of text files, such as cp1250.", "NAME")]
    separator: Annotated[
        str | None,
        Choice(
            "What stands between the cells of text files, if the guess is wrong.",
            "NAME",
            choices=tuple(SEPARATORS),
            aliases={sign: name for name, sign in SEPARATORS.items()} | {"\\t": "tab", "pipe": "bar"},
        ),
    ]
    layout: Annotated[
        str | None,
        Choice(
            "How the files of results are laid out, if the guess is wrong.",
            "NAME",
            choices=("long", "wide", "wells-across", "dates-across", "certificate"),
            aliases={"wells across": "wells-across", "dates across": "dates-across"},
        ),
    ]
    supersede: Annotated[
        bool,
        Switch(
            "Let these files' results replace those of the same well, day and analyte in the cube or an earlier file."
        ),
    ]
    corrections: Annotated[
        "PathLike | DataFrame | None",
        File("A table of well, date, analyte, value and reason. An empty value withdraws the result."),
    ]
    prefer: Annotated[
        Mapping[str, str] | None,
        Pairs(
            "Where a sample has several results, use those with this text in a column, such as a method.",
            "COLUMN=TEXT[,TEXT]",
        ),
    ]
    datum_offset: Annotated[
        Mapping[str, str | float] | None,
        Pairs(
            "Add this to the heads on a vertical datum, in the cube's unit, and join them to the others.",
            "DATUM=NUMBER",
        ),
    ]


class ProjectionOptions(TypedDict, total=False):
    """Where the wells' coordinates go."""

    to_crs: Annotated[
        "str | int | CRS | None",
        Text("The projected CRS to work in. Default: the files' own, or the local UTM zone.", "CODE", objects=True),
    ]


class ReadOptions(FileOptions, ProjectionOptions, CatalogOptions, total=False):
    """How to turn lab files into samples."""
