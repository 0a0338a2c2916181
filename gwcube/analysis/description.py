"""A first look at an analyte: its distribution, its outliers, and each well's trend."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.analysis.options import DescribeOptions
from gwcube.analysis.well_trends import STABILITY, TRENDS, well_trends
from gwcube.cube.layout import Cube
from gwcube.cube.selecting import select_sampled
from gwcube.cube.selection import EditedValuesError, Selection
from gwcube.cube.store import CubeLike, as_cube
from gwcube.cube.visits import periods_as_visits, visits_of
from gwcube.displays import Readable
from gwcube.errors import counted
from gwcube.geostats.data import BELOW_LIMIT, Mask
from gwcube.geostats.statistics import Moments, lilliefors, moments, outliers
from gwcube.geostats.transforms import positive_shift
from gwcube.modeling.options import LimitOptions
from gwcube.modeling.thresholds import Limits, read_limits
from gwcube.notices import collect, tell
from gwcube.options.groups import part, takes_options
from gwcube.spatial.vectors import with_points


class Normality(TypedDict):
    """The Kolmogorov-Smirnov distance from a normal distribution, and Lilliefors' p."""

    statistic: float
    p: float


class DescriptionSummary(Moments):
    """An analyte in figures. `normality` is that of its `values` and their `logarithms`, after `log_shift` is added."""

    analyte: str
    unit: str
    n: int
    wells: int
    periods: int
    nondetects: int
    normality: dict[str, Normality]
    log_shift: float
    outliers: int
    trends: dict[str, int]
    stability: dict[str, int]
    threshold: float | None
    lower_limit: float | None
    threshold_name: str
    well_trends: NotRequired[list[dict[str, object]]]  # the table of wells, as the command line adds it
    notices: list[str]


@dataclass(frozen=True, eq=False, repr=False)
class Description(Readable):
    """The outcome of `describe`.

    Attributes:
        values: a row per well and period, with `outlier`.
        wells: a row per well, with its trend; docs/trends.md explains the columns.
    """

    summary: DescriptionSummary
    values: pd.DataFrame
    wells: gpd.GeoDataFrame


def _wells_and_outliers(selection: Selection) -> tuple[pd.DataFrame, Mask]:
    """Give a row per well by its index, and the outliers as (periods asked for, wells)."""
    data, labels, names = selection.data.take(selection.periods), selection.asked_labels, selection.names
    counted_as, present = data.substituted().values, data.present
    flagged, rows = np.zeros(present.shape, bool), {}
    for well in np.flatnonzero(present.any(axis=0)):
        at = np.flatnonzero(present[:, well])
        values, flags = data.values[at, well], data.censored[at, well]
        flagged[at, well] = outliers(counted_as[at, well], flags)
        rows[well] = {
            "well": selection.wells[well],
            "x": data.x[well],
            "y": data.y[well],
            "n": at.size,
            "nondetects": int(np.sum(flags == BELOW_LIMIT)),
            "median": np.median(counted_as[at, well]),
            "maximum": values.max(),
            "last_period": labels[at[-1]],
            "last_value": values[-1],
            "last_is_nondetect": flags[-1] == BELOW_LIMIT,
            "outliers": int(flagged[at, well].sum()),
            "name": names[well],
        }
    return pd.DataFrame.from_dict(rows, orient="index"), flagged


def _tested_values(cube: Cube, selection: Selection) -> pd.DataFrame:
    """Give the samples whose trends are tested; or the periods' values, if the user has edited those."""
    if selection.period == "window":  # a cube of one period, of which `time` picks some samples
        visits = visits_of(cube, selection)
        return visits[selection.within_time(visits["time"].to_numpy())]
    try:
        visits = visits_of(cube, selection)
    except EditedValuesError:
        tell(f"{selection.analyte}: values were changed after ingest, so trends are those of the periods' values.")
        visits = periods_as_visits(selection)
    return visits[visits["period"].isin(selection.periods)]


def _with_trends(wells: pd.DataFrame, visits: pd.DataFrame, selection: Selection, limits: Limits) -> pd.DataFrame:
    trends = well_trends(visits, selection, limits)
    if seasonal := int((trends["seasons"] > 0).sum()):
        tell(f"{selection.analyte}: seasons matter at {counted(seasonal, 'well')}, whose trends compare like seasons.")
    first = [*wells.columns.drop("name"), "s", "tau", "p", "slope", "trend"]
    table = wells.join(trends).reset_index(drop=True)
    return table[list(dict.fromkeys([*first, *table]))]


@takes_options()
def describe(cube: CubeLike, analyte: str, **options: Unpack[DescribeOptions]) -> Description:
    """Describe the values that maps are made from, one per well and period, and each well's trend from its samples.

    `time` picks the periods. With a limit, each trend says when it reaches that. Outliers are flagged and never
    dropped, since a plume's arrival looks the same.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.

    Returns:
        A `Description`, with the statistics, the values and the wells' trends.

    Example:
        >>> import gwcube as gw
        >>> gw.describe(gw.synthetic_cube(), "nitrate").summary["wells"]
        30
    """
    with collect() as notices:
        cube = as_cube(cube)
        selection = select_sampled(cube, analyte, options, with_unplaced=True)
        limits = read_limits(selection.analyte, selection.record, part(options, LimitOptions))
        data = selection.data.take(selection.periods)
        if nondetects := int(np.sum(data.censored == BELOW_LIMIT)):
            what, stand_in = ("non-detect", "half the limit") if data.from_zero else ("upper bound", "the bound itself")
            tell(
                f"{selection.analyte}: {counted(nondetects, what)}, {stand_in} in the summary and the "
                "probability plots, and censored in the trend tests."
            )
        wells, flagged = _wells_and_outliers(selection)
        wells = _with_trends(wells, _tested_values(cube, selection), selection, limits)
    well, period = np.nonzero(data.present.T)
    values = data.substituted().values[period, well]
    shift = positive_shift(values)
    tests = {"values": lilliefors(values), "logarithms": lilliefors(np.log(values + shift))}
    summary: DescriptionSummary = {
        "analyte": selection.analyte,
        "unit": selection.record.unit,
        "n": values.size,
        "wells": len(wells),
        "periods": len(data.sampled_periods),
        "nondetects": nondetects,
        **moments(values),
        "normality": {name: {"statistic": statistic, "p": p} for name, (statistic, p) in tests.items()},
        "log_shift": shift,
        "outliers": int(flagged.sum()),
        "trends": {name: int((wells["trend"] == name).sum()) for name in TRENDS},
        "stability": {name: int((wells["stability"] == name).sum()) for name in STABILITY},
        "threshold": limits.threshold,
        "lower_limit": limits.lower,
        "threshold_name": limits.title,
        "notices": notices,
    }
    table = pd.DataFrame(
        {
            "well": selection.wells[well],
            "period": np.array(selection.asked_labels)[period],
            "value": data.values[period, well],
            "censored": data.censored[period, well] != 0,
            "counted_as": values,
            "outlier": flagged[period, well],
        }
    )
    return Description(summary, table, with_points(wells, selection.crs))
