"""A plume and free product in plain sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gwcube.analysis.plume.us_units import ACRE, us_unit_of
from gwcube.report.content.words import area_unit_for, number
from gwcube.spatial.crs import FOOT

_MOVES = {
    "area": {"rising": "growing", "falling": "shrinking"},
    "mass": {"rising": "rising", "falling": "falling"},
}


def in_period(period: str) -> str:
    """Name a period in a sentence, unless it is the only one."""
    return "" if period == "all" else f" in {period}"


def row_of(plume: Mapping[str, Any], period: str) -> dict[str, Any]:
    """Give a plume's figures in a period, or else in its last."""
    return dict(next((row for row in plume["plume"] if row["period"] == period), plume["plume"][-1]))


def us_area_unit_for(square_meters: float) -> tuple[str, float]:
    """Choose the US unit that suits an area, and give its size in square meters."""
    return ("acres", ACRE) if square_meters >= ACRE else ("ft²", FOOT**2)


def us_units_of(plume: Mapping[str, Any]) -> dict[str, tuple[str, float]]:
    """Give the US unit of each of a plume's figures, and its size in the metric one. Only a site in feet has any."""
    if plume["length_unit"] != "ft":
        return {}
    units = {"area": us_area_unit_for(np.nanmax([0, *(row["area"] or 0 for row in plume["plume"])]))}
    return units | {name: own for name in ("mass", "discharge") if (own := us_unit_of(plume.get(f"{name}_unit", "")))}


def area_in_words(square_meters: float, plume: Mapping[str, Any]) -> str:
    """State an area; for a site in feet, in US units too."""
    units = [area_unit_for(square_meters), us_area_unit_for(square_meters)][: 1 + (plume["length_unit"] == "ft")]
    return " or ".join(f"{number(square_meters / size, 2)} {unit}" for unit, size in units)


def _stated(row: Mapping[str, Any], name: str, unit: str, size: float = 1) -> str:
    middle, lower, upper = (number(row[name + end] / size, 2) for end in ("", "_lower", "_upper"))
    return f"{middle} {unit} (90% interval: {lower} to {upper})"


def _moves(plume: Mapping[str, Any]) -> list[str]:
    trends = {row["metric"]: row["trend"] for row in plume["trends"] if row["trend"] != "too few periods"}
    if trends.get("area") == trends.get("mass") == "no clear trend":
        return [f"Since {plume['change']['from']}, neither its area nor its mass shows a clear trend."]
    moves = []
    for name, words in _MOVES.items():
        if trend := trends.get(name):
            moves.append(f"its {name} is {words[trend]}" if trend in words else f"its {name} shows {trend}")
    return [f"Since {plume['change']['from']}, {' and '.join(moves)}."] if moves else []


def outline_in_words(plume: Mapping[str, Any], row: Mapping[str, Any]) -> str:
    """Say how a plume's area stands to the outline that a map draws."""
    likely, outer, inner = (row[f"{name}_outline_area"] for name in ("likely", "outer", "inner"))
    drawn = f"the likely outline on the map, which holds {area_in_words(likely, plume)}" if likely else ""
    band = f"a band of {area_in_words(outer - inner, plume)}{'' if row['closed'] else ', or beyond the mapped area'}"
    return (
        f"That is the middle of many simulated plumes, and does not measure {drawn or 'an outline: the map has none'}. "
        f"The edge may lie anywhere in {band}."
    )


def discharge_in_words(plume: Mapping[str, Any], row: Mapping[str, Any]) -> str:
    """State the mass that crosses the transect; nothing without one."""
    if pd.isna(row.get("discharge")):
        return ""
    unit, in_us = plume["discharge_unit"], us_units_of(plume).get("discharge")
    also = f", or {number(row['discharge'] / in_us[1], 2)} {in_us[0]}," if in_us else ""
    return f"About {_stated(row, 'discharge', unit)}{also} cross the transect{in_period(row['period'])}."


def plume_in_words(plume: Mapping[str, Any], last_sampled: str) -> list[str]:
    """State the plume's size in the last round, and its trend."""
    now = row_of(plume, last_sampled)
    if now["area"] is None:
        return [f"The plume cannot be judged{in_period(now['period'])}, since the reporting limits are too high."]
    size = _stated(now, "area", *area_unit_for(now["area_upper"]))
    if plume["length_unit"] == "ft":
        unit, square_meters = us_area_unit_for(now["area"])
        size += f", which is {number(now['area'] / square_meters, 2)} {unit}"
    when = "" if now["period"] == last_sampled else in_period(now["period"])
    more = "" if now["closed"] else ", or more, since clean wells do not surround it"
    area = f"The area that exceeds it{when} is about {size}{more}."
    return [area, outline_in_words(plume, now), *_moves(plume), discharge_in_words(plume, now)]
