"""What the user can say about a plume."""

from typing import TYPE_CHECKING, Annotated

from gwcube.cube.options import SelectionOptions
from gwcube.geostats.options import MethodOptions
from gwcube.mapping.options import CanvasOptions, SchedulerOptions, SeedOptions
from gwcube.modeling.options import (
    GroupOptions,
    PorosityOptions,
    SavedModelOptions,
    SiteOptions,
    SliceOptions,
    SpaceOptions,
    ThresholdOptions,
)
from gwcube.options.kinds import Number, NumberOrRaster, Text

if TYPE_CHECKING:
    from xarray import DataArray

    from gwcube.storage.paths import PathLike


class AquiferOptions(PorosityOptions, total=False):
    """How much water the aquifer holds."""

    thickness: Annotated[
        "float | PathLike | DataArray | None",
        NumberOrRaster("The plume's thickness in meters. Without it, mass is per meter.", "T|RASTER", above=0),
    ]


class PlumeOwnOptions(AquiferOptions, SeedOptions, total=False):
    """What a plume needs beyond a map."""

    realizations: Annotated[
        int,
        Number("How many the intervals come from; 20 or more.", "N", default=200, whole=True, least=20, most=100_000),
    ]
    start: Annotated[str | None, Text("The period to compare from. Default: the first.", "PERIOD", flag="from")]
    end: Annotated[str | None, Text("The period to compare to. Default: the last.", "PERIOD", flag="to")]


class PlumeOptions(
    PlumeOwnOptions,
    ThresholdOptions,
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
    """The options of a plume."""
