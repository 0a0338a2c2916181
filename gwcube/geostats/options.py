"""What the user can say about a method. Each method names the ones that it takes."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, TypedDict

from gwcube.geostats.registry import METHODS
from gwcube.options.kinds import AnalyteOrRaster, AnalytesOrRasters, Choice, Number, Pairs, Switch, Text, Texts

if TYPE_CHECKING:
    from os import PathLike

    from xarray import DataArray

    from gwcube.geostats.variograms.variogram import Variogram


class CommonOptions(TypedDict, total=False):
    """The options that most methods take."""

    nondetect: Annotated[
        str | None,
        Choice(
            "What a non-detect counts as. Default: model, which keeps it censored; zero for inverse distance.",
            "HOW",
            choices=("model", "zero", "half", "limit"),
        ),
    ]
    neighbors: Annotated[
        int | str | None,
        Number(
            "Use the nearest N wells. Default: all, unless there are thousands.",
            "N|all",
            whole=True,
            least=1,
            word="all",
        ),
    ]
    radius: Annotated[
        float | None, Number("Use the wells within this distance; an ellipse's short semi-axis.", "LENGTH", above=0)
    ]


class KrigingOptions(CommonOptions, total=False):
    """The options for the method and its model in space."""

    method: Annotated[
        str | None,
        Choice(
            "How to interpolate. Default: auto, which is the record model.",
            "NAME",
            choices=ChainMap(METHODS, {"auto": ""}),
        ),
    ]
    transform: Annotated[str | None, Text("auto (default), none, log, boxcox, boxcox(0.25) or normal-score.", "NAME")]
    variogram: Annotated[
        "str | Variogram | None",
        Text("'exponential(psill=1,range=5000,nugget=0.1)', or only the families to fit.", objects=True),
    ]
    fit: Annotated[str | None, Choice("How to fit the variogram. Default: reml.", "HOW", choices=("reml", "wls"))]
    anisotropy: Annotated[
        str | None,
        Choice("Whether the range depends on direction. Default: auto.", "HOW", choices=("auto", "none", "fit")),
    ]


class RecordOptions(TypedDict, total=False):
    """The options of the default model."""

    event: Annotated[
        bool | None, Switch("Map each period from its own samples alone, exactly through them.", default=None)
    ]
    smooth: Annotated[bool | None, Switch("The regional picture, without a peak at each well.", default=None)]


class DriftOptions(TypedDict, total=False):
    """The options for the drift: a trend or covariates."""

    trend: Annotated[
        str | None,
        Choice(
            "The mean as a function of place and time.", "NAME", choices=("none", "linear", "bilinear", "quadratic")
        ),
    ]
    covariate: Annotated[
        "str | PathLike[str] | DataArray | Sequence[str | PathLike[str] | DataArray] | None",
        AnalytesOrRasters("The external drift; one or several."),
    ]


class OtherAnalyteOptions(TypedDict, total=False):
    """The other analytes that inform one."""

    with_: Annotated[
        str | Sequence[str] | None,
        Texts("Co-krige with other analytes, which more wells may have.", "A,B", flag="with"),
    ]


class CoKrigingOptions(OtherAnalyteOptions, total=False):
    """The other analytes for co-kriging, and their given variograms."""

    with_variograms: Annotated[
        Mapping[str, str] | Sequence[str] | None,
        Pairs(
            "With a given `variogram`: that of each other analyte, and the cross variogram of each pair.",
            "A[,B]=MODEL",
            flag="with-variogram",
        ),
    ]


class InTimeOptions(TypedDict, total=False):
    """The options for the model in time."""

    time_variogram: Annotated["str | Variogram | None", Text("As `variogram`, with lags in periods.", objects=True)]
    k: Annotated[float | None, Number("The weight of the product in a space-time model.", "NUMBER", least=0)]
    noise: Annotated[
        float | None,
        Number("The variance of a single value's own error in a space-time model.", "VARIANCE", least=0),
    ]
    separable: Annotated[bool | None, Switch("A separable space-time model, not a product-sum one.", default=None)]
    time_window: Annotated[
        int | None, Number("Use only N periods before and after each period.", "N", whole=True, least=0)
    ]


class WeightOptions(TypedDict, total=False):
    """The options of inverse distance, and of the flow that orients its zones."""

    power: Annotated[
        float | str | None,
        Number("Of inverse distance; auto cross-validates it. Default: 2.", "P|auto", least=0.1, word="auto"),
    ]
    min_wells: Annotated[
        int | None, Number("The fewest wells in a zone that give a value. Default: 1.", "N", whole=True, least=1)
    ]
    heads: Annotated[
        "str | PathLike[str] | DataArray | None",
        AnalyteOrRaster("Water-level elevations, whose gradient turns and stretches the zones."),
    ]
    head_unit: Annotated[str | None, Text("m or ft, for heads that do not say.", "UNIT")]
    max_ratio: Annotated[
        float | None, Number("The ellipses' axis ratio where the gradient is steepest. Default: 4.", "NUMBER", least=1)
    ]


class ZoneOptions(WeightOptions, total=False):
    """Inverse distance in inclusion zones."""

    zone: Annotated[
        str | None,
        Choice(
            "The zone's shape; equal-area is the circle as large as the mean ellipse.",
            "SHAPE",
            choices=("none", "circle", "ellipse", "equal-area"),
        ),
    ]


class MethodOptions(
    KrigingOptions, RecordOptions, DriftOptions, CoKrigingOptions, InTimeOptions, ZoneOptions, total=False
):
    """The options of all methods."""
