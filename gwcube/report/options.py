"""What the user can say about figures and reports."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, TypedDict

from gwcube.mapping.options import CanvasOptions
from gwcube.modeling.options import ModelOptions, SliceOptions, VelocityOptions
from gwcube.options.kinds import Choice, File, Files, Names, Number, Numbers, Text, Texts

if TYPE_CHECKING:
    from xarray import Dataset

    from gwcube.storage.paths import PathLike

REPORTS = ("html", "pdf", "xlsx")
# The entries under a report's title, in their order.
TITLE_BLOCK = {
    "site": "Site",
    "prepared_for": "Prepared for",
    "reference": "Reference",
    "date": "Date",
    "prepared_by": "Prepared by",
    "reviewed_by": "Reviewed by",
}


class OverlayOptions(TypedDict, total=False):
    """What lies beneath the maps."""

    overlay: Annotated[
        "PathLike | Sequence[PathLike] | None", Files("A site plan: a vector file, a DXF or a georeferenced image.")
    ]


class FurtherLimitOptions(TypedDict, total=False):
    """Limits that are shown, but not mapped as probabilities."""

    thresholds: Annotated[
        Sequence[float] | None,
        Numbers("Further thresholds, such as action levels, to draw beside the limit.", "A,B,.."),
    ]


class ReportOptions(OverlayOptions, total=False):
    """How a project's report is made."""

    reports: Annotated[Sequence[str], Names("Which to write besides the page.", default=REPORTS[1:], choices=REPORTS)]


class AuthorOptions(TypedDict, total=False):
    """What the author adds to a report."""

    site: Annotated[str | None, Text("The site's name or address.")]
    prepared_for: Annotated[str | None, Text("The client or the authority.")]
    reference: Annotated[str | None, Text("The number of the permit or the job.")]
    date: Annotated[str | None, Text("The report's date.")]
    prepared_by: Annotated[str | None, Text("Its author.")]
    reviewed_by: Annotated[str | None, Text("Its reviewer.")]
    summary: Annotated[str | None, Text("The author's own summary. A blank line begins a paragraph.")]
    paper: Annotated[str, Choice("The size of the PDF's pages.", choices=("a4", "letter"), default="a4")]


class NotesOptions(TypedDict, total=False):
    """What the author says of one analyte."""

    notes: Annotated[str | None, Text("Text that opens the analyte's chapter. A blank line begins a paragraph.")]


class FigureOptions(OverlayOptions, FurtherLimitOptions, total=False):
    """Which figure is drawn."""

    kind: Annotated[
        str | None,
        Choice(
            "Default: series with `wells`; periods with a range or `all` in `time`; else a map of the last period.",
            "NAME",
            choices=("map", "periods", "series", "piper"),
        ),
    ]
    wells: Annotated[str | Sequence[str] | None, Texts("The wells whose samples to draw, or all.", "WELL[,WELL]")]
    maps: Annotated["PathLike | Dataset | None", File("Maps that were made earlier. Default: make them now.", "DIR")]
    layer: Annotated[str | None, Text("The layer to draw. Default: the median.", "NAME")]
    view: Annotated[str | None, Choice("The area to show. Default: plume.", "NAME", choices=("plume", "all"))]
    interval: Annotated[float | None, Number("The step between the water table's contours.", "D", above=0)]
    title: Annotated[str | None, Text("In place of the figure's own.")]


class PlotOptions(FigureOptions, CanvasOptions, ModelOptions, SliceOptions, VelocityOptions, total=False):
    """The options of a figure."""
