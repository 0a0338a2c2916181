"""A vertical section, with the wells beside its line."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter

from gwcube.export.colors import ValueRange, scale_for
from gwcube.export.ticks import tick_text
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.modeling.recipe import Recipe
from gwcube.report.content.scene import TITLES
from gwcube.report.content.words import measured
from gwcube.report.figures.canvas import HATCH, colormap
from gwcube.report.figures.drawing import Sheet, styled, with_unit
from gwcube.report.figures.maps import color_bar

_WIDTH, _HEIGHT = 6.5, 3.2
_MOST_NAMES = 25
_HALO = withStroke(linewidth=2, foreground="white")


def _subtitle(summary: Mapping[str, Any]) -> str:
    unit, (start, *_, end) = summary["length_unit"], summary["line"]
    ends = " to ".join(f"({x:,.0f}, {y:,.0f})" for x, y in (start, end))
    return (
        f"From {ends}, with the wells within {summary['corridor']:,.0f} {unit}; hatched far from wells; ▽ not detected"
    )


def draw_section(summary: Mapping[str, Any], table: pd.DataFrame, wells: pd.DataFrame) -> Sheet:
    """Draw the median on a section, with the limit's contour. A non-detect is a triangle."""
    layer = next(name for name in ("median", "estimate", "exceedance") if name in table)
    grid, covered = (table.pivot_table(name, "depth", "distance", dropna=False) for name in (layer, "coverage"))
    along, down, values = grid.columns.to_numpy(), grid.index.to_numpy(), np.ma.masked_invalid(grid.to_numpy())
    scale = scale_for(layer, ValueRange.from_values(table[layer].to_numpy()), cast(Recipe, summary))
    limits = [
        summary[name] for name in ("lower_limit", "threshold") if summary[name] is not None and layer != "exceedance"
    ]
    with styled():
        figure = Sheet(figsize=(_WIDTH + 1.2, _HEIGHT + 1.9))
        title = ", ".join([summary["analyte"], *summary["periods"]]).removesuffix(", all")
        figure.heading(f"{title}: a vertical section", _subtitle(summary))
        ax, colors = figure.panel(0.8, 1.25, _WIDTH, _HEIGHT), colormap(scale)
        ax.pcolormesh(
            along, down, np.ma.masked_array(scale.share(values.filled(0)), values.mask), cmap=colors, vmin=0, vmax=1
        )
        ax.contourf(
            along, down, np.ma.masked_array(covered, values.mask), [-1, 0.5], colors="none", hatches=["///"]
        ).set_edgecolor(HATCH)
        if limits:
            lines = ax.contour(along, down, values, limits, colors="black", linewidths=1.3, linestyles="solid")
            ax.clabel(lines, fmt=lambda level: measured(level, summary["unit"]), fontsize=7)
        below = wells["censored"] == BELOW_LIMIT
        for marker, own in (("v", wells[below]), ("o", wells[~below])):
            fill = colors(scale.share(own["value"].to_numpy())) if marker == "o" and layer != "exceedance" else "white"
            size = 30 if len(wells) < 100 else 14
            ax.scatter(
                own["distance"],
                own["depth"],
                size,
                marker=marker,
                facecolors=fill,
                edgecolors="black",
                linewidths=0.5,
                zorder=3,
            )
        for well in wells.itertuples() if len(wells) <= _MOST_NAMES else ():
            place = (well.distance, well.depth)
            ax.annotate(well.name, place, (4, 3), textcoords="offset points", size=6, path_effects=[_HALO])
        if "ground" in table:
            ax.plot(along, table.groupby("distance")["ground"].first(), color="saddlebrown", linewidth=1.2)
        ends = (down[0], down[-1]) if summary["depth_is_elevation"] else (down[-1], down[0])
        word = "elevation" if summary["depth_is_elevation"] else "depth"
        ax.set(
            xlim=(0, along[-1]),
            ylim=ends,
            ylabel=with_unit(word, summary["depth_unit"]),
            xlabel=with_unit("distance along the line", summary["length_unit"]),
        )
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value)))
        unit = "" if layer == "exceedance" else summary["unit"]
        color_bar(figure.panel(1.5, 0.35, _WIDTH - 1.4, 0.12), scale, with_unit(TITLES[layer], unit))
    return figure
