"""What the user can say about description, variography, validation and the study of zones."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, TypedDict

from gwcube.cube.options import SeasonOptions, SelectionOptions, WhereOptions
from gwcube.geostats.options import (
    CoKrigingOptions,
    CommonOptions,
    DriftOptions,
    InTimeOptions,
    KrigingOptions,
    WeightOptions,
)
from gwcube.modeling.options import (
    GroupOptions,
    LimitOptions,
    ModelOptions,
    RangeOptions,
    SavedModelOptions,
    SliceOptions,
    SpaceOptions,
    ThresholdOptions,
    VelocityOptions,
)
from gwcube.options.kinds import Choice, Number, Numbers, NumbersOrFile, Switch
from gwcube.spatial.options import BoundaryOptions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from shapely import LineString

    from gwcube.storage.paths import PathLike


class CheckOptions(WhereOptions, SeasonOptions, total=False):
    """The options of a check."""


class DescribeOptions(SelectionOptions, RangeOptions, total=False):
    """The options of a description."""


class LagOptions(TypedDict, total=False):
    """The classes of an experimental variogram."""

    cutoff: Annotated[
        float | None, Number("The longest lag. Default: a third of the network's diagonal.", "LENGTH", above=0)
    ]
    lags: Annotated[int, Number("The number of lag classes.", "N", default=15, whole=True, least=1, most=1000)]
    directions: Annotated[
        Sequence[float] | None, Numbers("In degrees clockwise from north. Default: 0,45,90,135.", "A,B,..")
    ]
    tolerance: Annotated[float | None, Number("Either side of a direction.", "DEGREES", above=0)]
    robust: Annotated[bool, Switch("Use Cressie and Hawkins' estimator.")]


class VariogramOptions(
    LagOptions,
    SelectionOptions,
    SavedModelOptions,
    KrigingOptions,
    DriftOptions,
    CoKrigingOptions,
    InTimeOptions,
    SpaceOptions,
    ThresholdOptions,
    GroupOptions,
    total=False,
):
    """The options of a variogram's study."""


class SchemeOptions(TypedDict, total=False):
    """What a validation leaves out."""

    scheme: Annotated[
        str, Choice("What to leave out.", "NAME", default="well", choices=("well", "sample", "block", "forecast"))
    ]


class ValidationOptions(SchemeOptions, ModelOptions, GroupOptions, total=False):
    """The options of a validation."""


class FlowOptions(VelocityOptions, ModelOptions, SliceOptions, GroupOptions, total=False):
    """The options of a study of flow."""


class LineOptions(TypedDict, total=False):
    """Where a vertical section runs."""

    line: Annotated[
        "str | Sequence[float] | PathLike | LineString | GeoDataFrame | None",
        NumbersOrFile("The section's corners in the cube's CRS, or a vector file with one line.", "X,Y,X,Y|FILE"),
    ]
    corridor: Annotated[
        float | None,
        Number(
            "Show the wells within this distance of it. Default: 5% of its length.", "LENGTH", above=0, needs="line"
        ),
    ]
    depth_range: Annotated[
        Sequence[float] | None,
        Numbers("Its top and bottom. Default: those of the wells.", "A B", words=2, needs="line"),
    ]


class SectionOptions(LineOptions, ModelOptions, GroupOptions, total=False):
    """The options of a vertical section."""


class ZoneStudyOptions(SelectionOptions, CommonOptions, WeightOptions, LimitOptions, BoundaryOptions, total=False):
    """The options of a comparison of inclusion zones."""

    radii: Annotated[
        Sequence[float] | None,
        Numbers("The sizes to try. Default: ten, from the wells' spacing up.", "A,B,..", above=0),
    ]
