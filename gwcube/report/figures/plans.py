"""Figures of what to sample: cost against accuracy, each well's frequency, and the plan."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, PercentFormatter

from gwcube.export.ticks import tick_text
from gwcube.network.monitoring.duties import EXCEEDS
from gwcube.network.monitoring.frequency import rate_in_words
from gwcube.network.plan import DRILL, DROP, KEEP, SAMPLE_LESS
from gwcube.network.sampling.cost_curve import PROPOSED, TODAY
from gwcube.network.sampling.study import SamplingPlan
from gwcube.report.content.words import shortened
from gwcube.report.figures.canvas import MapCanvas
from gwcube.report.figures.drawing import (
    BLUE,
    GRAY,
    GREEN,
    ORANGE,
    PALE,
    PINK,
    Sheet,
    finish_well_map,
    mark_wells,
    panels,
    styled,
    with_unit,
)
from gwcube.report.figures.labels import Room, text_size

_MARKS = {KEEP: ("o", BLUE), SAMPLE_LESS: ("s", GREEN), DROP: ("x", ORANGE), DRILL: ("*", PINK)}
_MOST_NAMES, _MOST_CHANGES = 40, 150  # that are labeled


def draw_costs(plan: SamplingPlan) -> Sheet:
    """Draw the best accuracy for each cost, beside the cells and their wells."""
    summary, curve, cells, wells = plan.summary, plan.curve, plan.cells, plan.wells
    assert curve is not None
    assert cells is not None
    assert wells is not None
    column = "relative_accuracy" if summary["relative"] else "accuracy"
    with panels(2, f"{summary['analyte']}: what accuracy costs") as (figure, (costs, places)):
        best = curve[curve["program"] == ""]
        costs.plot(best["cost"], best[column], color=BLUE, label="the best for its cost")
        for name, marker, color in ((TODAY, "o", "black"), (PROPOSED, "D", ORANGE)):
            point = curve[curve["program"] == name]
            costs.plot(
                point["cost"], point[column], marker, color=color, label=name, fillstyle="none", markeredgewidth=1.5
            )
        error = "error of a cell's mean"
        costs.set(xlabel="cost per period", ylabel=error if summary["relative"] else with_unit(error, summary["unit"]))
        costs.set(xlim=(0, None), ylim=(0, None), title=f"Exceeded with {summary['alpha']:.0%} probability at most")
        costs.xaxis.set_major_formatter(FuncFormatter(lambda value, _: tick_text(value)))
        costs.locator_params("x", nbins=4)
        if summary["relative"]:
            costs.yaxis.set_major_formatter(PercentFormatter(1))
        costs.legend(fontsize=8)
        for ring in cells.boundary.explode():
            places.plot(*ring.xy, color=GRAY, linewidth=0.5)
        mark_wells(places, wells[~wells["chosen"]], "not chosen", ".", GRAY)
        mark_wells(places, wells[wells["chosen"]], "chosen", "o", BLUE, 3)
        finish_well_map(places, "Cells")
    return figure


def draw_frequency(table: pd.DataFrame) -> Sheet:
    """Draw how many wells have each sampling rate, today and as proposed, and map those to sample less."""
    sampled = table[table["per_year_now"] > 0]
    counts = sampled[["per_year_now", "proposed_per_year"]].apply(pd.Series.value_counts).fillna(0).sort_index()
    with panels(2, f"{table['analyte'].iloc[0]}: how often to sample") as (figure, (rates, places)):
        figure.subplots_adjust(left=0.16)
        rows = np.arange(len(counts))
        rates.barh(rows + 0.2, counts["per_year_now"], 0.4, color=GRAY, label="today")
        rates.barh(rows - 0.2, counts["proposed_per_year"], 0.4, color=BLUE, label="proposed")
        rates.set_yticks(rows, list(map(rate_in_words, counts.index)))
        rates.set(xlabel="wells")
        rates.legend(fontsize=8)
        less = sampled["proposed_per_year"] < sampled["per_year_now"]
        mark_wells(places, table[table["per_year_now"] == 0], "no longer sampled", ".", PALE)
        mark_wells(places, sampled[~less], KEEP, *_MARKS[KEEP])
        mark_wells(places, sampled[less], SAMPLE_LESS, *_MARKS[SAMPLE_LESS])
        finish_well_map(places, "Wells")
    return figure


def _name_wells(ax: Any, table: pd.DataFrame, foremost: int) -> None:
    """Label the wells that there is room for, from the last row up. The `foremost` are bold."""
    ax.apply_aspect()
    in_points = 72 / ax.figure.dpi
    places = (ax.transData.transform(table[["x", "y"]].to_numpy()) - ax.bbox.p0) * in_points
    room = Room(*ax.bbox.size * in_points)
    room.take(places[-1000:], (5, 5))
    most = int(np.clip(foremost, _MOST_NAMES, _MOST_CHANGES))
    for rank, (place, well) in enumerate(list(zip(places, table.itertuples(), strict=True))[::-1][:most]):
        text, is_bold = shortened(well.name, 18), rank < foremost
        if found := room.beside(place, text_size(text, 6.5, is_bold)):
            line = {"arrowstyle": "-", "linewidth": 0.3, "color": GRAY, "shrinkA": 0}
            style = {"size": 6.5, "weight": "bold" if is_bold else "normal", "ha": "center", "va": "center"}
            ax.annotate(text, (well.x, well.y), found[0] - place, textcoords="offset points", arrowprops=line, **style)


def draw_plan(table: pd.DataFrame, length_unit: str) -> Sheet:
    """Map the wells by their action in the plan."""
    places = table[["x", "y"]].to_numpy()
    margin, hot = 0.1 * np.ptp(places, axis=0).max() or 1.0, table["duty"] == EXCEEDS
    (west, south), (east, north) = places.min(axis=0) - margin, places.max(axis=0) + margin
    with styled():
        figure = Sheet(figsize=(7.5, 5.6))
        figure.heading("The monitoring plan", "The wells that change are named in bold, where there is room")
        ax = figure.panel(0.2, 0.45, 7.1, 4.6)
        MapCanvas(ax, (west, south, east, north)).scale_bar_and_north(length_unit)
        for action, (marker, color) in _MARKS.items():
            own = table[(table["action"] == action) & ~hot]
            mark_wells(ax, own, action, marker, color, 10 if action == DRILL else 4.5)
        mark_wells(ax, table[hot], "keep: exceeds", "^", "black", 6)
        ax.set(xticks=[], yticks=[])
        ax.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=5)
        changes = table["action"] != KEEP
        _name_wells(ax, pd.concat([table[~hot & ~changes], table[hot & ~changes], table[changes]]), changes.sum())
    return figure
