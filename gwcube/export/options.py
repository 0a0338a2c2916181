"""What the user can say about the files that are written."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from gwcube.mapping.options import SchedulerOptions
from gwcube.options.kinds import Names, Number, Numbers, Switch


class FormatOptions(TypedDict, total=False):
    """What is written beside the GeoTIFFs."""

    formats: Annotated[
        str | Sequence[str] | None,
        Names(
            "Also write netcdf, ascii, zarr2 or contours; or qgis, a project that opens all maps in the folder.",
            "NAME",
            flag="format",
            choices=("geotiff", "netcdf", "ascii", "zarr2", "contours", "qgis"),
        ),
    ]
    levels: Annotated[
        Sequence[float] | None,
        Numbers("Write contours at these levels. Default: round numbers and the threshold.", "A,B,.."),
    ]
    interval: Annotated[
        float | None,
        Number(
            "Write contours so far apart. Default for water levels: a round step that suits most of the map.",
            "D",
            above=0,
        ),
    ]


class WriteOptions(FormatOptions, SchedulerOptions, total=False):
    """How maps are computed and written."""


class RealizationFileOptions(SchedulerOptions, total=False):
    """How realizations are computed and written."""

    formats: Annotated[
        str | Sequence[str] | None,
        Names(
            "Also write each realization as geotiff, or as ascii too.",
            "NAME",
            flag="format",
            choices=("geotiff", "ascii"),
        ),
    ]


class ExportOptions(TypedDict, total=False):
    """Which of a cube's tables is written."""

    sources: Annotated[bool, Switch("Add each sample's file, row and value as reported.")]
    rejected: Annotated[bool, Switch("Write the rejected, merged and replaced results instead, with their reasons.")]
    duplicates: Annotated[bool, Switch("Write the field duplicates instead, with their relative difference.")]
    filled: Annotated[bool, Switch("Write the values that were kriged into gaps instead, with their variance.")]
