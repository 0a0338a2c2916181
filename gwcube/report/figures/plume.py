"""The figure of a plume over time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from gwcube.analysis.plume.metrics import METRICS
from gwcube.analysis.plume.study import PlumeSummary
from gwcube.report.content.words import area_unit_for, measured, number
from gwcube.report.figures.drawing import BLUE, GREEN, ORANGE, Sheet, styled, with_unit

_MOST_TICKS = 4


def _band(ax: Any, table: pd.DataFrame, name: str, color: str = BLUE, label: str = "median") -> None:
    place, lower, upper = np.arange(len(table)), table[f"{name}_lower"], table[f"{name}_upper"]
    if len(table) > 1:
        ax.fill_between(place, lower, upper, color=color, alpha=0.18, linewidth=0)
    else:
        ax.vlines(place, lower, upper, color=color, alpha=0.3, linewidth=10)
    ax.plot(place, table[name], ".-", color=color, label=label)
    ticks = place[:: -(-place.size // _MOST_TICKS)]
    ax.set_xticks(ticks, table["period"].to_numpy()[ticks])
    ax.set_xlim(-0.5, place.size - 0.5)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    ax.tick_params(labelsize=8)


def _amount(ax: Any, table: pd.DataFrame, name: str, title: str) -> None:
    _band(ax, table, name)
    unclosed = np.flatnonzero(~table["closed"].astype(bool))
    if unclosed.size and name != "mean":
        ax.plot(unclosed, table[name].iloc[unclosed], "^", color=ORANGE, label="not closed: a lower bound")
    if (table[f"{name}_lower"] >= 0).any():
        ax.set_ylim(bottom=0)
    ax.set_title(title, size=9, loc="left")


def _center(ax: Any, table: pd.DataFrame, unit: str) -> None:
    """Draw how far the center of mass has moved from its first place."""
    for axis, color, way in (("x", BLUE, "east"), ("y", GREEN, "north")):
        ends = table[[axis, f"{axis}_lower", f"{axis}_upper"]]
        _band(ax, table.assign(**(ends - ends[axis].bfill().iloc[0])), axis, color, way)
    ax.set_title(with_unit("Center of mass, from its first place", unit), size=9, loc="left")
    ax.legend(fontsize=7, ncols=2)


def draw_plume(summary: PlumeSummary) -> Sheet:
    """Draw a plume's area, mass, mean concentration and center in each period, with their 90% bands."""
    table = pd.DataFrame(summary["plume"])
    table = table.astype({name + end: float for name in METRICS for end in ("", "_lower", "_upper")})
    unit, size = area_unit_for(table["area_upper"].max())
    table[["area", "area_lower", "area_upper"]] /= size
    titles = {"area": f"Area ({unit})", "mass": with_unit("Mass", summary["mass_unit"])}
    titles = {name: title for name, title in titles.items() if name == "area" or summary["mass_unit"]}
    with styled():
        figure = Sheet(figsize=(7.5, 5.4))
        limit = measured(summary["threshold"] or 0, summary["unit"])
        figure.heading(f"{summary['analyte']}: the plume above {limit}", "Medians, with their 90% bands")
        places = [(0.8 + 3.7 * column, 2.75 - 2.35 * row) for row in range(2) for column in range(2)]
        *axes, last = (figure.panel(*place, 2.85, 1.75) for place in places[: len(titles) + 2])
        for ax, (name, title) in zip(
            axes, [*titles.items(), ("mean", with_unit("Mean", summary["unit"]))], strict=True
        ):
            _amount(ax, table, name, title)
        axes[0].legend(fontsize=7)
        _center(last, table, summary["length_unit"])
    return figure
