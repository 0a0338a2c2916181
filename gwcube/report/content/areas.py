"""The area that exceeds a limit, as the maps have it."""

from typing import TypedDict

import numpy as np
import pandas as pd

from gwcube.export.records import WrittenMaps
from gwcube.geostats.trends import mann_kendall
from gwcube.kernels.arrays import Floats
from gwcube.report.content.words import area_unit_for

_PERIODS_FOR_TREND, _SIGNIFICANT = 4, 0.05
_MATERIAL, _VISIBLE, _NEGLIGIBLE = 0.2, 0.001, 1e-8


class AreaAbove(TypedDict):
    """The area that exceeds a limit in one period. See `gwcube.area_above`.

    Attributes:
        share: the part of the mapped area that exceeds the limit.
        unknown: the part of the mapped area that has no value.
        covered: the part of the area that wells support.
        periods_with_wells_above: the number of all `periods` in which a well exceeds the limit.
    """

    period: str
    area: float
    median_area: float
    by_probability: bool
    unit: str
    share: float
    unknown: float
    covered: float
    wells_above: int
    wells: int
    periods_with_wells_above: int
    periods: int
    trend: str


def area_trend(times: Floats, areas: Floats, mapped: float) -> str:
    """Call an area growing or shrinking only if its change is significant by Mann-Kendall, and material too.

    From the record's first third to its last, it must be a fifth of the mean area, and 0.1% of the `mapped` one.
    """
    if areas.size < _PERIODS_FOR_TREND:
        return ""
    test = mann_kendall(times, areas, np.zeros(areas.size))
    if test.p >= _SIGNIFICANT:
        return "no clear trend"
    third = areas.size // 3
    change = np.sign(test.s) * (areas[-third:].mean() - areas[:third].mean())
    if change < max(_MATERIAL * areas.mean(), _VISIBLE * mapped):
        return "no material change"
    return "growing" if test.s > 0 else "shrinking"


def _in_readable_unit(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Convert the true areas to a unit that suits them. Those on a site grid stay as they are."""
    if table["mapped_area_m2"].isna().any():
        return table, "square units"
    unit, size = area_unit_for(table["mapped_area_m2"].max())
    converted = {name.removesuffix("_m2"): table[name].astype(float) / size for name in table if name.endswith("_m2")}
    return table.assign(**converted), unit


def area_finding(maps: WrittenMaps, period: str | None = None) -> AreaAbove | None:
    """Give the area above the limit in a period, or else in the last; None if the maps have no limit."""
    if "area_above" not in maps:
        return None
    table, unit = _in_readable_unit(pd.DataFrame(maps["area_above"]))
    starts = {raster["period"]: raster["start"] for raster in maps["rasters"]}
    days = np.array([starts[period] for period in table["period"]], "datetime64[D]").astype(float)
    for column in ("area", "covered_area"):  # what a normal tail leaves is no area
        table[column] = table[column].mask(table[column] < _NEGLIGIBLE * table["mapped_area"], 0)
    series, last = table["area"].to_numpy(), (table[table["period"] == period] if period else table).iloc[-1]
    known = (table["no_value_area"] < table["mapped_area"]).to_numpy()
    mapped = last["mapped_area"] or np.nan
    return {
        "period": last["period"],
        "area": last["area"],
        "median_area": last["median_area"],
        "by_probability": last["basis"] == "probability",
        "unit": unit,
        "share": last["area"] / mapped,
        "unknown": last["no_value_area"] / mapped,
        "covered": last["covered_area"],
        "wells_above": last["wells_above"],
        "wells": last["wells"],
        "periods_with_wells_above": int((table["wells_above"] > 0).sum()),
        "periods": len(table),
        "trend": area_trend(days[known], series[known], last["mapped_area"]),
    }
