"""The figure of a plume over time."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gwcube.analysis.plume.study import Plume
from gwcube.report.drawing import BLUE, ORANGE, panels, with_unit

_MOST_TICKS = 5


def _draw(ax: Any, table: pd.DataFrame, name: str, label: str) -> None:
    place, unclosed = np.arange(len(table)), ~table["closed"].to_numpy(bool)
    ax.vlines(
        place, table[f"{name}_lower"], table[f"{name}_upper"], color=BLUE, alpha=0.3, linewidth=4, label="90% interval"
    )
    ax.plot(place, table[name], ".-", color=BLUE, label="median")
    if unclosed.any() and name != "mean":
        ax.plot(place[unclosed], table[name][unclosed], "^", color=ORANGE, label="not closed: a lower bound")
    ticks = place[:: -(-place.size // _MOST_TICKS)]
    ax.set_xticks(ticks, table["period"].to_numpy()[ticks])
    ax.set(title=label, xlim=(-0.5, place.size - 0.5))
    if (table[f"{name}_lower"] >= 0).any():
        ax.set_ylim(bottom=0)


def draw_plume(plume: Plume, path: Path) -> None:
    """Its area, mass and mean concentration in each period."""
    summary = plume.summary
    labels = {
        "area": "Area (m²)",
        "mass": with_unit("Mass", summary["mass_unit"]),
        "mean": with_unit("Mean", summary["unit"]),
    }
    if not summary["mass_unit"]:
        del labels["mass"]
    with panels(path, len(labels), f"{summary['analyte']} above {summary['threshold']:g} {summary['unit']}") as axes:
        for ax, (name, label) in zip(axes, labels.items(), strict=True):
            _draw(ax, plume.table, name, label)
        axes[0].legend(fontsize=8)
