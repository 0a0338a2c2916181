"""Polygons, shaded by their figures."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gwcube.export.colors import ValueRange, scale_for
from gwcube.modeling.thresholds import breach_in_words
from gwcube.report.content.districts import last_round_of
from gwcube.report.content.plume import in_period
from gwcube.report.content.words import number, shortened
from gwcube.report.figures.canvas import MapCanvas, colormap
from gwcube.report.figures.drawing import INK, PALE, Sheet, styled, with_unit
from gwcube.report.figures.labels import text_size
from gwcube.report.figures.maps import color_bar, coordinates
from gwcube.report.figures.plume_map import fill

_WIDTH, _KEY, _TOP, _MOST_LABELS = 7.5, 0.95, 0.68, 80
_LABEL = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}


def draw_zonal(summary: Mapping[str, Any], table: gpd.GeoDataFrame) -> Sheet:
    """Shade the last round's polygons by the share that exceeds the limit; or without a limit, by their mean."""
    rows = table[table["period"] == (period := last_round_of(table))]
    if has_shares := rows["share"].notna().any():
        values, scale, key = (
            rows["share"],
            scale_for("exceedance", ValueRange(), {}),
            f"Share of the area {breach_in_words(summary['threshold'], summary['lower_limit'])} {summary['unit']}",
        )
    else:
        values, key = rows["mean"], with_unit("Mean", summary["unit"])
        scale = scale_for("median", ValueRange.from_values(values.to_numpy(float)), {"analyte": summary["analyte"]})
    west, south, east, north = rows.total_bounds
    margin = 0.03 * max(east - west, north - south)
    height = float(np.clip((_WIDTH - 0.6) * (north - south) / (east - west), 3, 6.4))
    with styled():
        figure = Sheet(figsize=(_WIDTH, _KEY + height + _TOP))
        counts = "its wells above the limit, of all" if has_shares else "its wells"
        figure.heading(
            f"{summary['analyte']} by polygon{in_period(period)}",
            f"Under each name: its figure, and in parentheses {counts}",
        )
        canvas = MapCanvas(
            figure.panel(0.4, _KEY, _WIDTH - 0.6, height),
            (west - margin, south - margin, east + margin, north + margin),
        )
        canvas.scale_bar_and_north(summary["length_unit"])
        for shape, value in zip(rows.geometry.simplify(margin / 50), values, strict=True):
            color = colormap(scale)(scale.share(np.array([value]))[0]) if np.isfinite(value) else PALE
            fill(canvas, shape, {"facecolor": color, "edgecolor": INK, "linewidth": 0.5})
        for row in rows.assign(value=values).nlargest(_MOST_LABELS, "value").itertuples():
            stated = (
                f"{row.value:.0%} ({row.wells_above:.0f}/{row.wells})"
                if has_shares
                else f"{number(row.value)} ({row.wells})"
            )
            text, middle = (
                f"{shortened(row.polygon, 16)}\n{stated}",
                shapely.get_coordinates(row.geometry.representative_point())[0],
            )
            if canvas.room.claim(canvas.on_paper(middle), text_size(text, 6)):
                canvas.ax.text(*middle, text, size=6, zorder=6, ha="center", va="center", bbox=_LABEL)
        coordinates(canvas.ax, summary["crs"])
        color_bar(figure.panel(1.2, 0.3, _WIDTH - 2.4, 0.12), scale, key)
    return figure
