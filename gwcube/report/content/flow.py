"""The flow of each round and at nests, in sentences and tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gwcube.report.content.words import compass, is_number, number, percent

_PLANE_FITS = 0.75  # the share of the heads' variance, under which the flow differs much from place to place


def with_interval(row: Mapping[str, Any], name: str, lead: str = "") -> str:
    """Write a gradient, a velocity or a direction, with its interval if it has one."""
    value, lower, upper = (row.get(name + end) for end in ("", "_lower", "_upper"))
    if not is_number(value):
        return ""
    texts = [f"{own or 0:.0f}°" if name == "direction" else number(own) for own in (value, lower, upper)]
    return f"{texts[0]} ({lead}{texts[1]} to {texts[2]})" if is_number(lower) else texts[0]


def flow_in_words(row: Mapping[str, Any], subject: str) -> list[str]:
    """State a round's mean flow: first a headline, and then its figures."""
    where = f" in {row['domain']}" if "domain" in row else ""
    when = "" if row["period"] == "all" else f" in {row['period']}"
    has_interval = is_number(row["gradient_upper"])
    if not is_number(row["direction_lower" if has_interval else "direction"]):
        return [f"{subject}{where} shows no one direction of flow{when}."]
    way = compass(np.sin(np.radians(row["direction"])), np.cos(np.radians(row["direction"])))
    said = [
        f"{subject}{where} flows mainly toward the {way}{when}.",
        f"The hydraulic gradient is about {with_interval(row, 'gradient', '90% interval: ')}, toward "
        f"{with_interval(row, 'direction')}.",
    ]
    if velocity := with_interval(row, "velocity"):
        said.append(f"The water moves at about {velocity} m/d.")
    if not has_interval:
        said.append("Three wells give no interval.")
    if row["r2"] < _PLANE_FITS:
        said.append(
            f"One plane explains only {percent(row['r2'])} of the heads' variance, so see the map for any place."
        )
    return said


def vertical_in_words(vertical: pd.DataFrame) -> str:
    """Count the pairs of nested wells by the way that the water moved between them, when they were last read."""
    ways = vertical.drop_duplicates(["upper", "lower"], keep="last")["direction"].value_counts()
    return (
        f"Between nested wells, the last readings show a downward gradient at {ways.get('down', 0):,} of "
        f"{ways.sum():,} pairs, and an upward one at {ways.get('up', 0):,}."
    )
