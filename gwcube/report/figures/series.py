"""Wells' samples over time, for paper."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from gwcube.export.ticks import even_ticks, log_ticks, tick_text
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED
from gwcube.report.content.charts import Chart, Samples, charts, samples_by_well
from gwcube.report.content.history import History
from gwcube.report.content.words import capitalized, measured, shortened
from gwcube.report.figures.canvas import DASHES, WATER
from gwcube.report.figures.drawing import INK, ORANGE, Sheet, styled, with_unit

_WIDTH, _TOP, _KEY = 7.5, 0.55, 0.5  # in inches
_RED = "#c1121f"
_MARKS: dict[int, dict[str, Any]] = {
    MEASURED: {"marker": "o", "label": "sample"},
    BELOW_LIMIT: {"marker": "v", "markerfacecolor": "white", "label": "not detected, at its reporting limit"},
    ABOVE_LIMIT: {"marker": "^", "markerfacecolor": "white", "label": "above the measurable range"},
}
_TREND: dict[str, Any] = {"color": ORANGE, "linewidth": 1.4, "label": "trend"}
_WATER: dict[str, Any] = {"color": WATER, "linewidth": 0.7, "alpha": 0.6}


def _limit_style(history: History, index: int) -> dict[str, Any]:
    further, text = index - len(history.lines) + len(history.thresholds), measured(history.lines[index], history.unit)
    if further < 0:
        return {"color": _RED, "linewidth": 1, "label": f"limit, {text}"}
    return {"color": _RED, "linewidth": 0.7, "linestyle": DASHES[further % len(DASHES)], "label": text}


def _set_ticks(axis: Any, ticks: Sequence[float], span: Sequence[float]) -> None:
    inside = [tick for tick in ticks if min(span) <= tick <= max(span)]
    axis.set_ticks(inside, [tick_text(tick) for tick in inside], size=7)
    axis.set_minor_locator(NullLocator())


def _set_dates(axis: Any, years: tuple[float, float]) -> None:
    """Set ticks at whole years; or for a short record, at months."""
    first, last = years
    step = next(
        months for months in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 12_000) if 12 * (last - first) / months <= 5
    )
    months = np.arange(np.ceil(12 * first / step) * step, 12 * last, step).astype(int)
    labels = [f"{month // 12}" if step >= 12 else f"{month // 12}-{month % 12 + 1:02}" for month in months]
    axis.set_ticks(np.divide(months, 12), labels, size=7)


def _water(ax: Any, levels: Samples, years: tuple[float, float], downward: bool) -> None:
    """Draw the water level on a scale at the right. A second axes would take as long to make as the whole chart."""
    within = (levels.years >= years[0]) & (levels.years <= years[1])
    if within.sum() < 2:
        return
    ticks = even_ticks(levels.values[within].min() - 0.01, levels.values[within].max() + 0.01, 4)
    bottom, top = (ticks[-1], ticks[0]) if downward else (ticks[0], ticks[-1])
    shares = (levels.values[within] - bottom) / (top - bottom)
    ax.plot(levels.years[within], shares, transform=ax.get_xaxis_transform(), zorder=1, **_WATER)
    for tick in ticks:
        place = 1, (tick - bottom) / (top - bottom)
        ax.text(*place, f"- {tick_text(tick)}", transform=ax.transAxes, size=7, color=WATER, va="center")


def _chart(ax: Any, history: History, chart: Chart, years: tuple[float, float], letters: int) -> None:
    samples = chart.samples
    ax.plot(samples.years, samples.values, color=INK, linewidth=0.4)
    for flag in np.unique(samples.censored):
        own = samples.censored == flag
        size = 3.5 if own.size < 60 else 2
        ax.plot(
            samples.years[own],
            samples.values[own],
            linestyle="",
            color=INK,
            markersize=size,
            markeredgewidth=0.7,
            **_MARKS[flag],
        )
    for index, level in enumerate(history.lines):
        ax.plot(years, (level, level), **_limit_style(history, index))
    if chart.line:
        first, start, last, end = chart.line
        ax.plot(np.linspace(first, last, 30), (np.geomspace if chart.curved else np.linspace)(start, end, 30), **_TREND)
    ax.set(yscale="log" if chart.logarithmic else "linear", xlim=years, ylim=chart.span)
    _set_ticks(ax.yaxis, (log_ticks if chart.logarithmic else even_ticks)(*chart.span, 6), chart.span)
    _set_dates(ax.xaxis, years)
    ax.tick_params(length=2, pad=1)
    remarks = textwrap.wrap("; ".join(chart.remarks), letters, max_lines=2, placeholder=" …")
    above = {"xycoords": "axes fraction", "textcoords": "offset points"}
    ax.annotate(shortened(chart.name, letters // 2), (0, 1), (-20, 21), size=8.5, weight="bold", **above)
    ax.annotate("\n".join(remarks), (0, 1), (-20, 19), size=6.5, color=INK, va="top", **above)


def draw_series(history: History, wells: Sequence[int], levels: History | None, title: str = "") -> Sheet:
    """Draw a chart for each of the `wells` that has dated samples, with its water level on the right."""
    shown = dict(charts(history, wells))
    columns = 1 if len(shown) <= 2 else 2
    rows, step, height = -(-len(shown) // columns), _WIDTH / columns, 2.4 if columns == 1 else 0.98
    first, last = (
        pick([year for chart in shown.values() for year in chart.samples.years]) for pick in (np.min, np.max)
    )
    years = (first - 0.03 * max(last - first, 1), last + 0.03 * max(last - first, 1))
    water = {} if levels is None or history.is_level else samples_by_well(levels)
    with styled():
        figure, keys = Sheet(figsize=(_WIDTH, _KEY + rows * (height + 0.68) + _TOP)), dict[str, Line2D]()
        figure.heading(
            title or with_unit(f"{capitalized(history.title)} over time", history.unit), "Each well has its own scale."
        )
        for place, (well, chart) in enumerate(shown.items()):
            row, column = divmod(place, columns)
            ax = figure.panel(0.65 + column * step, _KEY + 0.2 + (rows - 1 - row) * (height + 0.68), step - 1.1, height)
            _chart(ax, history, chart, years, int(20 * (step - 0.4)))
            keys |= {line.get_label(): line for line in ax.lines if not line.get_label().startswith("_")}
            if levels and (own := water.get(levels.selection.well_indices(history.selection.wells[[well]])[0])):
                _water(ax, own, years, levels.selection.record.substance == "depth_to_water")
                keys["water"] = Line2D([], [], label=with_unit(f"{levels.title}, on the right", levels.unit), **_WATER)
        figure.legend(handles=list(keys.values()), loc="lower center", ncols=3, fontsize=7.5, labelspacing=0.3)
    return figure
