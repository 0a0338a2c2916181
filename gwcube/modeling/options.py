"""What the user can say about a model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, TypedDict

from gwcube.catalog.options import CatalogOptions
from gwcube.cube.options import SelectionOptions
from gwcube.geostats.options import MethodOptions
from gwcube.options.kinds import (
    AnalyteOrRaster,
    Choice,
    File,
    Number,
    NumberOrRaster,
    Numbers,
    NumbersOrRasters,
    Switch,
    Text,
    Texts,
)

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame
    from xarray import DataArray

    from gwcube.modeling.model import Model
    from gwcube.storage.paths import PathLike


class SavedModelOptions(TypedDict, total=False):
    """A model that was fitted earlier."""

    model: Annotated["Model | PathLike | None", File("A saved model, in place of `method` and its options.")]


class ThresholdOptions(CatalogOptions, total=False):
    """The limit that values are compared with."""

    threshold: Annotated[float | None, Number("A limit in the analyte's unit, for exceedance and classes.", "VALUE")]
    standard: Annotated[
        str | None, Text("The standard to take the limit from, such as who, epa, eu, india or irrigation.", "NAME")
    ]


class RangeOptions(ThresholdOptions, total=False):
    """The limits on either side."""

    lower_limit: Annotated[
        float | None,
        Number("A value under this counts as an exceedance too, as for pH, oxygen or a water level.", "VALUE"),
    ]


class LimitOptions(RangeOptions, total=False):
    """The limits, and the classes of values."""

    brackets: Annotated[
        Sequence[float] | None,
        Numbers("Upper ends of the classes. Default: 0, the threshold, and three times it.", "A,B,.."),
    ]


class DepthOptions(TypedDict, total=False):
    """A third coordinate."""

    depth: Annotated[
        str | Sequence[str] | None,
        Texts("The wells' attribute with their depth or elevation; or two, for the middle of the screen.", "ATTRIBUTE"),
    ]
    depth_from: Annotated[
        str | None,
        Text("The attribute with the elevation that depths are under: map by elevation.", "ATTRIBUTE", needs="depth"),
    ]
    depth_is: Annotated[
        str | None,
        Choice("Default: as its name or its sign says.", "NAME", choices=("depth", "elevation"), needs="depth"),
    ]
    depth_stretch: Annotated[
        float | None,
        Number("One unit of depth counts as so many of distance. Default: fitted.", "S", above=0, needs="depth"),
    ]
    depth_scale: Annotated[
        str | None,
        Choice("Default: the likelier of the two.", "NAME", choices=("linear", "log"), needs="depth"),
    ]


class SpaceOptions(DepthOptions, total=False):
    """How near wells are to each other, beyond their distance on a map."""

    domains: Annotated[
        "PathLike | GeoDataFrame | None",
        File("Polygons, such as fault blocks, across whose edges wells do not inform each other."),
    ]


class SliceOptions(TypedDict, total=False):
    """Where a model with depth is mapped."""

    at_depth: Annotated[
        "float | PathLike | DataArray | Sequence[float | PathLike | DataArray] | None",
        NumbersOrRasters(
            "The depths to map, or rasters of them, such as a model's layers. Default: where most wells are.", "D[,D]"
        ),
    ]


class GroupOptions(TypedDict, total=False):
    """Several models in one run."""

    by: Annotated[str | None, Text("Give each value of an attribute, such as the aquifer, its own model.", "ATTRIBUTE")]


class ProductOptions(TypedDict, total=False):
    """Free product in the wells."""

    product: Annotated[
        str | None,
        Text(
            "The analyte with the thickness of free product. A well that holds any is above every limit of what "
            "dissolves from it, and its water level is corrected.",
            "ANALYTE",
        ),
    ]
    product_density: Annotated[
        float | None,
        Number("Relative to water, to correct levels. Default: 0.8.", "D", above=0, most=2, needs="product"),
    ]


class ContaminationOptions(ProductOptions, total=False):
    """What is known of a contaminated site."""

    flow: Annotated[
        str | float | None,
        Text(
            "Shape plumes along the flow, as far as the wells bear that out: the analyte with the heads, or the "
            "bearing that the water moves toward.",
            "ANALYTE|DEGREES",
        ),
    ]
    source: Annotated[
        "PathLike | DataFrame | None",
        File("Points, lines or polygons where releases are known to have been.", needs="flow"),
    ]


class SiteOptions(ContaminationOptions, total=False):
    """What is known besides the wells."""

    control: Annotated[
        "PathLike | DataFrame | None",
        File("Points, lines or polygons with a `value`, such as a river's stages or a contour that you drew."),
    ]
    pumping: Annotated[
        "PathLike | DataFrame | None",
        File("For heads: a table of well, x, y, rate and perhaps date. Extraction is positive."),
    ]
    ground: Annotated[
        "PathLike | DataArray | None",
        AnalyteOrRaster(
            "For heads: the ground's elevation, as a raster or an attribute. It shapes the water table as far as "
            "that predicts wells better, and gives the depth to water.",
            "RASTER|NAME",
        ),
    ]
    ground_unit: Annotated[str | None, Text("m or ft, for a ground that does not say.", "UNIT", needs="ground")]
    unconfined: Annotated[bool | None, Switch("The water table does not rise above `ground`.", default=None)]


class PorosityOptions(TypedDict, total=False):
    """How much of the aquifer is water."""

    porosity: Annotated[
        "float | PathLike | DataArray | None",
        NumberOrRaster("The share of the aquifer that is water. Default: 0.25.", "P|RASTER", above=0, most=1),
    ]


class VelocityOptions(PorosityOptions, total=False):
    """What turns a gradient into a velocity."""

    conductivity: Annotated[
        "float | PathLike | DataArray | None",
        NumberOrRaster("The hydraulic conductivity in m/d, for a velocity or a mass discharge.", "K|RASTER", above=0),
    ]


class ModelOptions(
    SelectionOptions, SavedModelOptions, MethodOptions, SpaceOptions, SiteOptions, LimitOptions, total=False
):
    """Which values to use, and how to interpolate them. What is left out is chosen from the data."""
