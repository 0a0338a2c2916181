"""What the user can say about making a cube, and about taking values out of it."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from gwcube.catalog.options import CatalogOptions
from gwcube.ingest.options import ReadOptions
from gwcube.options.kinds import Choice, Switch, Text, Texts


class AggregateOptions(TypedDict, total=False):
    """The option that says how samples become one value."""

    aggregate: Annotated[
        str | None,
        Choice(
            "How a well's samples in a period make one value. Default: that of the cube in use or appended to; "
            "else the median.",
            "HOW",
            choices=("median", "mean", "max", "last"),
        ),
    ]


class BinningOptions(AggregateOptions, total=False):
    """The options that say how samples become one value per well and period."""

    period: Annotated[
        str | None,
        Choice(
            "The step in time. Default: that of the cube appended to; else the year.",
            "NAME",
            choices=("year", "half", "quarter", "month", "all"),
        ),
    ]


class CubeOptions(ReadOptions, BinningOptions, total=False):
    """The options for turning lab files into a cube."""


class OverwriteOptions(TypedDict, total=False):
    """The option that lets a write lose stored samples."""

    overwrite: Annotated[bool, Switch("Replace a stored cube even if samples of it would be lost.")]


class IngestOptions(CubeOptions, OverwriteOptions, total=False):
    """The options for turning lab files into a cube, and storing it."""

    append: Annotated[bool, Switch("Add to the stored cube. Results that it has already change nothing.")]
    dry_run: Annotated[bool, Switch("Read the files, and write nothing.")]


class TimeOptions(TypedDict, total=False):
    """The option that selects periods."""

    time: Annotated[str | int | None, Text("One period (2020), or a range (2006/2010). Default: every period.", "WHEN")]


class SeasonOptions(TypedDict, total=False):
    """The option that selects months."""

    season: Annotated[
        str | None,
        Text("Use only samples of these months, as one period a year. 10-9 is a water year, named by its end.", "M-M"),
    ]


class WhereOptions(TypedDict, total=False):
    """The options that select wells."""

    where: Annotated[
        str | Sequence[str] | None,
        Texts("Select wells by their attributes, such as 'aquifer=upper and depth<50'.", "CONDITION"),
    ]
    exclude: Annotated[
        str | Sequence[str] | None, Texts("Leave these wells out. Every result records that.", "WELL[,WELL]")
    ]


class SelectionOptions(TimeOptions, SeasonOptions, AggregateOptions, WhereOptions, total=False):
    """The options that select values."""


class DeriveOptions(CatalogOptions, total=False):
    """The options for deriving analytes."""

    standard: Annotated[str | None, Text("The standard whose limits `limit_ratio` divides by.", "NAME")]
