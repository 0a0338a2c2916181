"""The Piper (1944) diagram of samples' major ions."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from gwcube.kernels.arrays import Floats
from gwcube.report.content.words import shortened
from gwcube.report.figures.drawing import BLUE, INK, PALE, Sheet, styled

_HEIGHT, _GAP = np.sqrt(3) / 2, 0.22  # of a triangle whose side is 1; and between the two
_CATIONS = np.array([(0, 0), (0.5, _HEIGHT), (1, 0)])  # the corners of calcium, magnesium and the alkalis
_ANIONS = _CATIONS + np.array([1 + _GAP, 0])  # and of the carbonates, sulfate and chloride
_MOST_GROUPS = 7  # as many as there are colors
_CORNERS = ("Ca", "Mg", "Na + K", "HCO₃ + CO₃", "SO₄", "Cl")


def _in_diamond(earths: Any, strong_acids: Any) -> Floats:
    """Place water by its shares of calcium and magnesium, and of sulfate and chloride: where its two rays meet."""
    across = 1 + _GAP / 2 + (strong_acids - earths) / 2
    return np.column_stack(np.broadcast_arrays(across, _HEIGHT * (_GAP + earths + strong_acids)))


def places_of(ions: pd.DataFrame) -> list[Floats]:
    """Give each sample's place among the cations, among the anions and in the diamond, from its ions in meq/L."""
    cations, anions = (
        ions[names].div(ions[names].sum(axis=1), axis=0).to_numpy()
        for names in (["calcium", "magnesium", "alkalis"], ["carbonates", "sulfate", "chloride"])
    )
    return [cations @ _CATIONS, anions @ _ANIONS, _in_diamond(1 - cations[:, 2], 1 - anions[:, 0])]


def _frame(ax: Any) -> None:
    steps = np.linspace(0, 1, 6)
    lines: list[Any] = []
    for corners in (_CATIONS, _ANIONS):
        for first, second, third in (np.roll(corners, shift, axis=0) for shift in range(3)):
            lines += [[first + step * (third - first), second + step * (third - second)] for step in steps[:-1]]
        ax.fill(*corners.T, fill=False, edgecolor=INK, linewidth=0.8)
    lines += [_in_diamond(step, np.array([0, 1])) for step in steps] + [
        _in_diamond(np.array([0, 1]), step) for step in steps
    ]
    ax.add_collection(LineCollection(lines, color=PALE, linewidth=0.5, zorder=0))
    ax.fill(*_in_diamond(np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1])).T, fill=False, edgecolor=INK, linewidth=0.8)
    for (x, y), name, side in zip(
        np.vstack([_CATIONS, _ANIONS]), _CORNERS, ("center", "right", "right", "left", "left", "center"), strict=True
    ):
        ax.text(x, y + (0.02 if y else -0.07), name, ha=side)
    for shares, name, angle in (((1.07, 0.5), "SO₄ + Cl →", 60), ((0.5, 1.07), "← Ca + Mg", -60)):
        ax.text(*_in_diamond(*shares)[0], name, rotation=angle, ha="center", va="center")


def draw_piper(ions: pd.DataFrame, colors: pd.Series, title: str) -> Sheet:
    """Draw samples in the `colors` of a quantity or of a few groups. The series has the name for its legend."""
    with styled():
        figure = Sheet(figsize=(7.5, 7.2))
        figure.heading(title, f"Shares of meq/L in {len(ions):,} samples, with a line at every 20%")
        ax = figure.panel(0.3, 0.1, 6.9, 6.4)
        ax.set(aspect="equal", xlim=(-0.08, 2.08 + _GAP), ylim=(-0.12, _HEIGHT * (2.05 + _GAP)))
        ax.set_axis_off()
        _frame(ax)
        places, colors = np.vstack(places_of(ions)), pd.concat([colors] * 3, ignore_index=True)
        style: dict[str, Any] = {"s": np.clip(3000 / len(ions), 7, 28), "linewidths": 0, "alpha": 0.8}
        if colors.dtype.kind == "f":
            is_wide = colors.min() > 0 and colors.max() > 10 * colors.min()
            ax.scatter(*places[colors.isna()].T, color=PALE, **style)
            dots = ax.scatter(*places.T, c=colors, norm=LogNorm() if is_wide else None, **style)
            bar = figure.colorbar(dots, figure.panel(0.6, 4.1, 0.14, 2), label=shortened(str(colors.name), 40))
            if is_wide:
                bar.set_ticks(LogLocator(subs=(1, 2, 5)))
                bar.ax.yaxis.set(major_formatter=StrMethodFormatter("{x:,g}"), minor_locator=NullLocator())
        elif 1 < colors.nunique() <= _MOST_GROUPS:
            for group, rows in colors.groupby(colors).indices.items():
                ax.scatter(*places[rows].T, label=shortened(str(group), 30), **style)
            ax.legend(loc="upper left", title=colors.name, markerscale=1.5)
        else:
            ax.scatter(*places.T, color=BLUE, **style)
    return figure
