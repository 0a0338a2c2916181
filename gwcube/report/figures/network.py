"""Figures of a network's information and design."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from gwcube.network.design.study import NetworkDesign
from gwcube.network.information.decay import CurveFigures
from gwcube.network.information.entropy import AnalyteEntropy
from gwcube.network.options import CRITERIA
from gwcube.report.figures.drawing import (
    BLUE,
    GRAY,
    GREEN,
    ORANGE,
    PALE,
    Sheet,
    finish_well_map,
    log_axis,
    mark_wells,
    panels,
    thinned,
)


def _against_distance(ax: Any, pairs: pd.DataFrame, name: str, curve: CurveFigures, unit: str) -> None:
    """Draw a measure of pairs of wells against their distance, with the curve that was fitted to it."""
    shown, farthest = thinned(pairs.sort_values("distance") if len(pairs) < 300_000 else pairs), pairs["distance"].max()
    ax.plot(shown["distance"], shown[name], ".", color=BLUE, markersize=2, alpha=0.3)
    ax.set(xlabel=f"distance ({unit})", xlim=(0, farthest or 1))
    if not curve["K"]:
        ax.set_title("No decay with distance" if "decay" in curve["status"] else "Too few pairs to fit")
        return
    start, floor, rate = np.array([curve["T0"], curve["Tmin"], curve["K"]])
    distance = np.r_[0, np.geomspace(farthest / 1e4, farthest, 300)]
    ax.plot(distance, (start - floor) * np.exp(-rate * distance) + floor, color=ORANGE, label="fitted curve")
    ax.axvline(curve["L"], color=GRAY, linestyle=":", label=f"L = {curve['L']:,.0f} {unit}")
    ax.set_title(f"R² {curve['r2']:.2f}; between wells only {curve['r2_between_wells']:.2f}")


def draw_entropy(found: AnalyteEntropy) -> Sheet:
    """Draw transinformation and correlation against distance, and how the range L depends on eps."""
    summary, pairs, unit = found.summary, found.pair_table(), found.summary["length_unit"]
    counts = f"{summary['wells']['used']:,} wells, {summary['periods']} periods, {summary['classes']} classes"
    with panels(3, f"{summary['analyte']}: {counts}") as (figure, (shared, correlated, last)):
        _against_distance(shared, pairs, "transinformation", summary["transinformation"], unit)
        _against_distance(correlated, pairs, "correlation", summary["correlation"], unit)
        if summary["floor"] is not None:
            shared.axhline(
                summary["floor"], color="black", linestyle="--", linewidth=1, label="floor of shuffled series"
            )
        for ax, label in ((shared, "transinformation (nats)"), (correlated, "correlation")):
            ax.set_ylabel(label)
            ax.legend(fontsize=8, loc="upper right", frameon=True)
        if summary["by_eps"]:
            last.plot([row["eps"] for row in summary["by_eps"]], [row["L"] for row in summary["by_eps"]], "o-")
            log_axis(last, "x")
            last.set(title="L depends on eps", xlabel="eps (nats)", ylabel=f"L ({unit})", ylim=(0, None))
        else:
            last.hist(found.wells["entropy"].dropna(), 15)
            last.set(title="The wells' entropy", xlabel="nats", ylabel="wells")
    return figure


def _beside_random_networks(ax: Any, design: NetworkDesign, column: str, title: str, label: str) -> None:
    ax.plot(design.curve["share"], design.curve[column], "--", color=GRAY, label="random networks")
    ax.axvline(design.summary["keep"] / design.summary["candidates"], color="black", linewidth=0.8, linestyle=":")
    ax.set(title=title, xlabel="wells kept", ylabel=label, xlim=(0, 1), ylim=(0, None))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(fontsize=8)


def draw_design(design: NetworkDesign) -> Sheet:
    """Draw held-out error and information against network size, and the wells on a map."""
    summary, curve, kept = design.summary, design.curve, design.ranking["kept"]
    criterion, share = summary["criterion"], curve["share"]
    title = (
        f"{', '.join(summary['analytes'])}: {summary['keep']} of {summary['candidates']} wells, ranked by {criterion}"
    )
    error_title = f"Error in {summary['held_out']}, held out" if summary["held_out"] else "Error, with nothing held out"
    with panels(3, title) as (figure, (error, information, places)):
        error.fill_between(share, curve["random_rmse_10"], curve["random_rmse_90"], color=GRAY, alpha=0.25, linewidth=0)
        for name in CRITERIA:
            if f"rmse_{name}" in curve:
                error.plot(share, curve[f"rmse_{name}"], linewidth=2.2 if name == criterion else 1, label=name)
        _beside_random_networks(error, design, "random_rmse", error_title, "RMSE on the kriged scale")
        information.plot(share, curve["information_share"], linewidth=2.2, label=criterion)
        _beside_random_networks(
            information, design, "random_information_share", "Information", "share of that of all wells"
        )
        mark_wells(places, design.retired, "no longer sampled", ".", PALE)
        mark_wells(places, design.ranking[~kept], "could be dropped", "x", ORANGE)
        mark_wells(places, design.ranking[kept], "kept", "o", BLUE)
        mark_wells(places, design.sites, "new", "*", GREEN, size=10)
        finish_well_map(places, "Wells")
    return figure
