"""What the user can say about a plume."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from gwcube.cube.options import SelectionOptions
from gwcube.geostats.options import MethodOptions
from gwcube.mapping.options import CanvasOptions, SchedulerOptions, SeedOptions
from gwcube.modeling.options import (
    GroupOptions,
    PorosityOptions,
    RangeOptions,
    SavedModelOptions,
    SiteOptions,
    SliceOptions,
    SpaceOptions,
    ThresholdOptions,
    VelocityOptions,
)
from gwcube.options.kinds import Choice, Number, NumberOrRaster, NumbersOrFile, Text

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import LineString
    from xarray import DataArray

    from gwcube.storage.paths import PathLike


class AquiferOptions(PorosityOptions, total=False):
    """How much water the aquifer holds."""

    thickness: Annotated[
        "float | PathLike | DataArray | None",
        NumberOrRaster("The plume's thickness in meters. Without it, mass is per meter.", "T|RASTER", above=0),
    ]
    thickness_unit: Annotated[
        str | None, Choice("The unit of `thickness`. Default: m.", "UNIT", choices=("m", "ft"), needs="thickness")
    ]


class DischargeOptions(VelocityOptions, total=False):
    """The mass that crosses a line."""

    transect: Annotated[
        "str | Sequence[float] | PathLike | LineString | GeoDataFrame | None",
        NumbersOrFile(
            "A line to find the mass discharge across: its corners, or a vector file. It needs `conductivity`.",
            "X,Y,X,Y|FILE",
        ),
    ]
    gradient: Annotated[
        float | None,
        Number("The hydraulic gradient. Default: that of the heads.", "I", above=0, most=1, needs="transect"),
    ]


class IntervalOptions(SeedOptions, total=False):
    """The realizations that intervals come from."""

    realizations: Annotated[
        int,
        Number("How many the intervals come from; 20 or more.", "N", default=200, whole=True, least=20, most=100_000),
    ]


class PlumeOwnOptions(AquiferOptions, DischargeOptions, IntervalOptions, total=False):
    """What a plume needs beyond a map."""

    add: Annotated[int | None, Number("Site N wells that would close the plume.", "N", whole=True, least=0, most=100)]
    start: Annotated[str | None, Text("The period to compare from. Default: the first.", "PERIOD", flag="from")]
    end: Annotated[str | None, Text("The period to compare to. Default: the last.", "PERIOD", flag="to")]


class SummedOptions(
    CanvasOptions,
    SelectionOptions,
    SavedModelOptions,
    MethodOptions,
    SpaceOptions,
    SiteOptions,
    SliceOptions,
    GroupOptions,
    SchedulerOptions,
    total=False,
):
    """The model whose realizations are summed, and the cells that they are summed over."""


class PlumeOptions(PlumeOwnOptions, ThresholdOptions, SummedOptions, total=False):
    """The options of a plume."""


class ZonalOwnOptions(IntervalOptions, total=False):
    """What figures by polygon need beyond a map."""

    districts: Annotated[
        str | None,
        Text(
            "The attribute that names them: of `boundary`, or of the wells, which then get the areas nearest to them.",
            "ATTRIBUTE",
        ),
    ]


class ZonalOptions(ZonalOwnOptions, RangeOptions, SummedOptions, total=False):
    """The options of figures by polygon."""
