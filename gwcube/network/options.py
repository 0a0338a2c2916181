"""What the user can say about entropy, the network's design and sampling programs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, TypedDict

from gwcube.cube.options import SelectionOptions, TimeOptions, WhereOptions
from gwcube.geostats.options import KrigingOptions, OtherAnalyteOptions
from gwcube.mapping.options import SchedulerOptions
from gwcube.modeling.options import GroupOptions, RangeOptions, SavedModelOptions, SliceOptions, SpaceOptions
from gwcube.options.kinds import (
    AnalytesOrRasters,
    Choice,
    File,
    Number,
    NumberOrPercent,
    Numbers,
    Pairs,
    Share,
    Switch,
    Text,
    Texts,
)
from gwcube.spatial.options import BoundaryOptions, BoundsOptions, GridOptions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame
    from xarray import DataArray

    from gwcube.storage.paths import PathLike

CRITERIA = ("error", "variance", "entropy", "transinformation")
EPS = 1e-4
YEAR = 365.25  # days


class SeriesOptions(TypedDict, total=False):
    """How wells' series are compared."""

    gaps: Annotated[
        str,
        Choice(
            "How to fill gaps: inside each series, all by space-time kriging, or none.",
            "HOW",
            default="linear",
            choices=("linear", "kriged", "common"),
        ),
    ]
    classes: Annotated[
        int | None, Number("Default: round(1 + 1.33 ln n), for n periods.", "N", whole=True, least=2, most=100)
    ]
    eps: Annotated[
        float, Number("The range L ends where the curve is this close to its floor.", "NATS", default=EPS, above=0)
    ]
    min_periods: Annotated[
        int,
        Number(
            "The fewest measured periods of a well, and common ones of a pair.", "N", default=6, whole=True, least=3
        ),
    ]


class EntropyOptions(SeriesOptions, SelectionOptions, GridOptions, SchedulerOptions, total=False):
    """The options of a study of entropy."""


class AnalyteLimitOptions(RangeOptions, total=False):
    """The limits of several analytes."""

    limit: Annotated[
        Mapping[str, float] | Sequence[str] | None,
        Pairs("One analyte's own threshold, when there are several.", "ANALYTE=VALUE"),
    ]


class ThinningOptions(TypedDict, total=False):
    """How much accuracy may be given up at a well."""

    tolerance: Annotated[
        float, Share("By how much a well's yearly means may be off.", "SHARE", default=0.2, above=0, most=1)
    ]


class FrequencyOptions(ThinningOptions, AnalyteLimitOptions, TimeOptions, WhereOptions, total=False):
    """The options of a study of sampling frequency."""


class WellChoiceOptions(TypedDict, total=False):
    """Which wells to keep, and how many to add."""

    keep: Annotated[
        float | str | None,
        Text("Keep so many wells, or a share such as 0.5. Default: the recommended number.", "N|SHARE"),
    ]
    must_stay: Annotated[str | Sequence[str] | None, Texts("Wells that rank first, with commas between them.", "WELLS")]
    active: Annotated[
        int, Number("Candidates were sampled in one of the last N periods.", "N", default=3, whole=True, least=1)
    ]
    add: Annotated[
        int,
        Number(
            "Site N new wells: beside the kept ones if `keep` is given, else beside all.",
            "N",
            default=0,
            whole=True,
            least=0,
            most=1000,
        ),
    ]
    spacing: Annotated[
        float | None,
        Number(
            "The least distance of a new well from any other. Default: 2% of the network's diagonal.",
            "LENGTH",
            least=0,
            needs="add",
        ),
    ]
    goal: Annotated[
        str | None,
        Choice(
            "What new wells cut: the variance, or the uncertainty of exceeding the threshold (default, if given).",
            "NAME",
            choices=("variance", "threshold"),
            needs="add",
        ),
    ]


class RankingOptions(WellChoiceOptions, total=False):
    """How wells are ranked, and how many are enough."""

    criterion: Annotated[str, Choice("What ranks the wells.", "NAME", default="error", choices=CRITERIA)]
    tolerance: Annotated[
        float, Number("By how much the held-out RMSE may rise above that of all wells.", "SHARE", default=0.25, least=0)
    ]


class AuxiliaryOptions(SpaceOptions, SliceOptions, OtherAnalyteOptions, total=False):
    """What an analyte's model draws on, beside its own values and the wells' positions."""

    covariate: Annotated[
        "PathLike | DataArray | Sequence[PathLike | DataArray] | None",
        AnalytesOrRasters("Rank wells on what a regression on this leaves; one or several."),
    ]


class NetworkOptions(
    RankingOptions,
    SelectionOptions,
    SavedModelOptions,
    KrigingOptions,
    AuxiliaryOptions,
    GroupOptions,
    AnalyteLimitOptions,
    GridOptions,
    total=False,
):
    """The options of a network's design."""


class CostOptions(TypedDict, total=False):
    """What sampling costs."""

    well_cost: Annotated[
        float,
        Number(
            "The cost of a well, in each period that it is sampled in; for a plan, each year.", "C0", default=0, least=0
        ),
    ]
    visit_cost: Annotated[float, Number("The cost of visiting a well.", "C1", default=0, least=0)]
    sample_cost: Annotated[float, Number("The cost of an analysis.", "C2", default=0, least=0)]
    data_cost: Annotated[float, Number("The cost of handling a result.", "C3", default=0, least=0)]


class PlanOwnOptions(ThinningOptions, WellChoiceOptions, CostOptions, TimeOptions, total=False):
    """What a plan may give up, and what sampling costs."""


class PlanOptions(
    PlanOwnOptions, AnalyteLimitOptions, WhereOptions, AuxiliaryOptions, GroupOptions, BoundaryOptions, total=False
):
    """The options of a monitoring plan."""


class AccuracyOptions(TypedDict, total=False):
    """How well an analyte must be known."""

    accuracy: Annotated[
        float | str | None,
        NumberOrPercent("The error that a cell's mean may have: in the analyte's unit, or as 20%.", "D|P%", above=0),
    ]


class ProgramOptions(AccuracyOptions, CostOptions, total=False):
    """What sampling must achieve, what it costs, and how values scatter."""

    alpha: Annotated[
        float, Number("The probability of an error larger than the accuracy.", "P", default=0.05, above=0, below=1)
    ]
    bound: Annotated[
        str,
        Choice(
            "Chebyshev's holds for any distribution; the normal is less cautious.",
            "NAME",
            default="chebyshev",
            choices=("chebyshev", "normal"),
        ),
    ]
    exponents: Annotated[
        Sequence[float], Numbers("Of the four costs.", "A0 A1 A2 A3", default=(1, 1, 1, 1), words=4, above=0)
    ]
    loss: Annotated[
        float | None,
        Number("What a unit of error costs; the least cost plus expected loss then wins.", "COST", above=0),
    ]
    loss_kind: Annotated[
        str,
        Choice(
            "How the loss grows with the error.",
            "NAME",
            default="linear",
            choices=("linear", "quadratic"),
            needs="loss",
        ),
    ]
    sigma1: Annotated[
        float | None, Number("The standard deviation between wells. Default: from the cube.", "S", least=0)
    ]
    sigma2: Annotated[float | None, Number("That between samples of one well. Default: from the cube.", "S", least=0)]
    rho: Annotated[
        float | None,
        Number("The correlation of successive samples. Default: from the cube, or 0.", "R", above=-1, below=1),
    ]
    rho_days: Annotated[
        float | None, Number("Take `rho` as that of samples so many days apart.", "DAYS", above=0, needs="rho")
    ]
    max_samples: Annotated[
        int, Number("The most samples per well and interval.", "N", default=365, whole=True, least=1, most=100_000)
    ]


class SamplingCellOptions(TimeOptions, total=False):
    """The cells of a sampling program, and the wells for them."""

    cell_size: Annotated[
        float | None, Number("Use square cells so wide. Default: cells that follow the wells.", "LENGTH", above=0)
    ]
    cells: Annotated["PathLike | GeoDataFrame | None", File("Polygons to use as the cells.")]
    budget: Annotated[
        float | None, Number("Find the most accurate program that costs at most this per period.", "COST", above=0)
    ]
    relative: Annotated[bool, Switch("Spend the budget on errors as shares of the cells' means, not in their unit.")]
    candidates: Annotated["PathLike | DataFrame | None", File("More wells that could be sampled.")]


class SamplingOptions(ProgramOptions, SamplingCellOptions, BoundsOptions, WhereOptions, total=False):
    """The options of a sampling program."""

    interval_days: Annotated[
        float,
        Number(
            "Without a cube: the interval that the samples are spread over.",
            "DAYS",
            default=YEAR,
            above=0,
            needs="rho_days",
        ),
    ]
