"""What a report says first: the area above the standard, the worst wells, and the wells that could be dropped."""

from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from gwcube.analysis.plume.study import PlumeSummary
from gwcube.cube.selection import Selection
from gwcube.export.records import WrittenMaps
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.geostats.statistics import mann_kendall
from gwcube.ingest.tables.table import clean
from gwcube.kernels.arrays import Floats
from gwcube.modeling.thresholds import Limits

_PERIODS_FOR_TREND, _SIGNIFICANT = 4, 0.05
_SIZES = {"square units": 1, "ha": 1e4, "km²": 1e6}
_OF_AREA = {"rising": "growing", "falling": "shrinking", "too few periods": ""}
_MATERIAL, _VISIBLE, _NEGLIGIBLE = 0.2, 0.001, 1e-8


def read_back(path: Path) -> pd.DataFrame:
    """One of our own tables, with its names as text."""
    table = pd.read_csv(
        path, dtype={"well": str, "period": str, "last_period": str}, keep_default_na=False, na_values=[""]
    )
    return table.assign(well=table["well"].map(clean)) if "well" in table else table


class AreaAbove(TypedDict):
    """The area that breaks a limit in the last period, and over all periods as `series`. See `gwcube.area_above`.

    Attributes:
        share: of the mapped area; `unknown` is the share that has no value.
        covered: the part of the area that wells support.
        periods_with_wells_above: how many there are.
        plume: the last period's row of the plume, if that was measured, with its areas in this `unit`.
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
    series: list[float]
    peak_period: str
    peak_area: float
    trend: str
    plume: dict[str, Any] | None


def area_trend(times: Floats, areas: Floats, mapped: float) -> str:
    """Growing or shrinking only if the change is significant, and material too.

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
    """With the areas on the ground, in hectares or square kilometers; on a site grid, as they are."""
    if table["mapped_area_m2"].isna().any():
        return table, "square units"
    unit = "ha" if table["mapped_area_m2"].max() < 5e6 else "km²"
    on_ground = {
        name.removesuffix("_m2"): table[name].astype(float) / _SIZES[unit] for name in table if name.endswith("_m2")
    }
    return table.assign(**on_ground), unit


def _with_plume(area: AreaAbove, plume: PlumeSummary) -> AreaAbove:
    """With its interval, and its trend, which no change of wells can feign."""
    row = plume["plume"][-1]
    areas = {name: row[name] and row[name] / _SIZES[area["unit"]] for name in ("area", "area_lower", "area_upper")}
    trend = next((one["trend"] for one in plume["trends"] if one["metric"] == "area"), "")
    return area | {"plume": row | areas, "trend": _OF_AREA.get(trend, trend)}


def area_finding(maps: WrittenMaps, plume: PlumeSummary | None = None) -> AreaAbove | None:
    """None if the maps were compared with no limit."""
    if "area_above" not in maps:
        return None
    table, unit = _in_readable_unit(pd.DataFrame(maps["area_above"]))
    starts = {raster["period"]: raster["start"] for raster in maps["rasters"]}
    days = np.array([starts[period] for period in table["period"]], "datetime64[D]").astype(float)
    for column in ("area", "covered_area"):  # what a normal tail leaves is no area
        table[column] = table[column].mask(table[column] < _NEGLIGIBLE * table["mapped_area"], 0)
    series, last = table["area"].to_numpy(), table.iloc[-1]
    known = (table["no_value_area"] < table["mapped_area"]).to_numpy()
    mapped = last["mapped_area"] or np.nan
    found: AreaAbove = {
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
        "series": series.tolist(),
        "peak_period": table["period"].iloc[series.argmax()],
        "peak_area": series.max(),
        "trend": area_trend(days[known], series[known], last["mapped_area"]),
        "plume": None,
    }
    return _with_plume(found, plume) if plume else found


class WorstWells(TypedDict):
    """The rows of the `wells` with the highest values, of so many `sampled`; and the names of all `above` a limit."""

    wells: list[dict[str, object]]
    sampled: int
    above: list[str] | None


def worst_wells(selection: Selection, trends: pd.DataFrame, limits: Limits, count: int = 5) -> WorstWells:
    """The worst latest values among the wells of the last three periods that were mapped.

    They are the highest; or with a lower limit, those farthest beyond either limit.
    """
    sampled = selection.data.sampled_periods
    periods = [period for period in selection.periods if period in sampled][-3:] or sampled[-1:]
    data = selection.data.take(periods)
    wells = np.flatnonzero(data.present.any(axis=0))
    last = len(periods) - 1 - np.argmax(data.present[::-1, wells], axis=0)
    labels = np.array(selection.labels)[periods]
    latest = pd.DataFrame({"well": selection.wells[wells], "period": labels[last], "value": data.values[last, wells]})
    excess = latest["value"]
    if limits.lower is not None:
        excess = np.maximum(limits.lower - excess, excess - (np.inf if limits.threshold is None else limits.threshold))
    latest = latest.assign(excess=excess, beyond=limits.broken(data)[last, wells])
    telling = (data.censored[last, wells] != BELOW_LIMIT) | latest["beyond"]
    table = latest[telling].merge(trends[["well", "trend", "slope"]], how="left")
    table = table.sort_values(["excess", "well"], ascending=[False, True])
    return {
        "wells": table.head(count).to_dict("records"),
        "sampled": wells.size,
        "above": list(table["well"][table["beyond"]]) if limits.given else None,
    }


def dispensable_wells(rankings: dict[str, pd.DataFrame], polluted: set[str]) -> list[str]:
    """The wells that no ranked analyte needs and that exceed no limit, the least useful first."""
    if not rankings:
        return []
    ranked = pd.concat(ranking.assign(place=ranking["rank"] / len(ranking)) for ranking in rankings.values())
    wells = ranked.groupby("well").agg(kept=("kept", "any"), place=("place", "min"))
    spare = wells[~wells["kept"] & ~wells.index.isin(polluted)]
    return list(spare.sort_values("place", ascending=False, kind="stable").index)
