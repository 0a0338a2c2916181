"""Figures of water levels over time: the mean flow of each round, the trend, and the change in storage."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from gwcube.export.ticks import tick_text
from gwcube.report.content.storage import VolumeUnit, level_in_words
from gwcube.report.content.words import shortened
from gwcube.report.figures.drawing import PALE, Sheet, panels, with_unit

_MOST_LINES, _MOST_LABELS = 7, 5  # as many as there are colors; and periods that are named on an axis


def _with_bands(ax: Any, table: pd.DataFrame, name: str, by: str) -> None:
    """Draw a column over the periods with its 90% interval, in a line for each of the first values of `by`."""
    periods = sorted(set(table["period"]))
    lines = list(table.groupby(by, sort=False))[:_MOST_LINES] if by in table else [("", table)]
    for label, own in lines:
        at = pd.Index(periods).get_indexer(own["period"])
        (line,) = ax.plot(at, own[name], ".-", markersize=3, linewidth=1, label=shortened(str(label), 30))
        ax.fill_between(at, own[f"{name}_lower"], own[f"{name}_upper"], color=line.get_color(), alpha=0.2, linewidth=0)
    named = np.unique(np.linspace(0, len(periods) - 1, _MOST_LABELS).round().astype(int))
    ax.set_xticks(named, [periods[at] for at in named])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(round(value, 10))))
    if len(lines) > 1:
        ax.legend(fontsize=8)


def draw_flow(summary: Mapping[str, Any]) -> Sheet:
    """Draw each round's gradient and direction. Directions are unwound about their mean, so north is no break."""
    table = pd.DataFrame(summary["rounds"])
    table = table.astype({name: float for name in table if name.startswith(("gradient", "direction"))})
    usual = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(table["direction"].to_numpy()))))) % 360
    middle = usual + (table["direction"] - usual + 180) % 360 - 180
    ends = {end: middle + (table[end] - table["direction"] + 180) % 360 - 180 for end in table.filter(like="direction")}
    with panels(2, f"{summary['analyte']}: the mean flow, with 90% intervals") as (figure, (left, right)):
        _with_bands(left, table, "gradient", "domain")
        left.set(title="hydraulic gradient", ylim=(0, None))
        _with_bands(right, table.assign(**ends), "direction", "domain")
        right.set(title="direction, in degrees clockwise from north")
        right.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value % 360:g}"))
    return figure


def draw_storage(recipe: Mapping[str, Any], title: str) -> Sheet:
    """Draw each polygon's change in storage, beside its mean change in water level."""
    rows, level = recipe["storage"], with_unit(f"in the mean {level_in_words(recipe)}", recipe["unit"])
    table = pd.DataFrame(rows).astype(dict.fromkeys(("change", "storage", "storage_lower", "storage_upper"), float))
    volume, first = VolumeUnit.for_rows(rows), table["period"].iloc[0]
    per_volume = (table["change"] / table["storage"]).groupby(table["polygon"]).transform("median")
    ends = {
        end: table["change"] + (table[f"storage{end}"] - table["storage"]) * per_volume for end in ("_lower", "_upper")
    }
    table = table.assign(**(table.filter(regex="^storage(_lower|_upper)?$") / volume.size))
    table = table.assign(**{f"change{end}": own for end, own in ends.items()})
    with panels(2, f"{title}: the change since {first}, with 90% intervals") as (figure, axes):
        titles = {"storage": with_unit("in storage", volume.name), "change": level}
        for ax, (name, words) in zip(axes, titles.items(), strict=True):
            ax.axhline(0, color=PALE, linewidth=0.8)
            _with_bands(ax, table, name, "polygon")
            ax.set(title=words)
    return figure
