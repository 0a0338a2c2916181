"""Whether the plume shrinks: the change between two periods, and each figure's trend."""

import numpy as np
import pandas as pd

from gwcube.analysis.plume.metrics import METRICS, Metrics, chance, interval
from gwcube.geostats.trends import mann_kendall
from gwcube.kernels.arrays import Floats

_PERIODS_FOR_TREND, _SIGNIFICANT = 4, 0.05
_MATERIAL = 0.2  # of a figure's usual size, over the whole record; for the center, of the spread
_NOTICEABLE = 0.1  # of the area, between two periods
_MOST_PAIRS = 2000  # of periods, for a slope


def _change_in_words(area: Floats, earlier: Floats) -> list[str]:
    """Judge the area's changes, given as (pairs, realizations). A few percent can come from scatter alone."""
    found, least = interval("change", area), _NOTICEABLE * interval("area", earlier)["area"]
    noticeable = np.abs(found["change"]) > least
    words = {
        "": np.isnan(found["change"]),
        "shrank": noticeable & (found["change_upper"] < 0),
        "grew": noticeable & (found["change_lower"] > 0),
        "no material change": np.maximum(-found["change_lower"], found["change_upper"]) <= 2 * least,
    }
    return list(np.select(list(words.values()), list(words), "no clear change"))


def change_table(labels: list[str], metrics: Metrics, pairs: list[tuple[int, int]]) -> pd.DataFrame:
    """Give a row for each pair of periods, given by their places among the `labels`."""
    earlier, later = np.array(pairs, int).reshape(-1, 2).T
    area, mass, mean = (metrics[name][later] - metrics[name][earlier] for name in ("area", "mass", "mean"))
    return pd.DataFrame(
        {
            "from": np.array(labels, object)[earlier],
            "to": np.array(labels, object)[later],
            "change": _change_in_words(area, metrics["area"][earlier]),
            "probability_shrank": chance(area < 0, area),
            "probability_grew": chance(area > 0, area),
            "probability_mass_fell": chance(mass < 0, mass),
            "probability_mean_fell": chance(mean < 0, mean),
            **interval("area_change", area),
            **interval("mass_change", mass),
        }
    )


def _slopes(years: Floats, series: Floats) -> Floats:
    """Give Sen's slope of each realization."""
    later, earlier = (side[:: 1 + side.size // _MOST_PAIRS] for side in np.tril_indices(years.size, -1))
    return interval("slope", (series[later] - series[earlier]).T / (years[later] - years[earlier]))["slope"]


def _trend(name: str, years: Floats, series: Floats, size: float) -> dict[str, object]:
    """Name a trend. It must hold in 19 realizations of 20, stand out from the swings, and be material."""
    usual = interval(name, series)[name]
    known, slopes = np.isfinite(usual), _slopes(years, series)
    row = {key: float(value) for key, value in interval("slope", slopes).items()}
    p = (
        mann_kendall(years[known], usual[known], np.zeros(known.sum())).p
        if known.sum() >= _PERIODS_FOR_TREND
        else np.nan
    )
    if np.isnan(p):
        word = "too few periods"
    elif p >= _SIGNIFICANT or row["slope_lower"] <= 0 <= row["slope_upper"]:
        word = "no clear trend"
    elif abs(row["slope"]) * np.ptp(years[known]) < _MATERIAL * size:
        word = "no material change"
    else:
        word = "rising" if row["slope"] > 0 else "falling"
    return {"metric": name, "trend": word, **row, "probability_falling": float(chance(slopes < 0, slopes)), "p": p}


def trend_table(years: Floats, metrics: Metrics) -> pd.DataFrame:
    """Give a row per figure, with its slope per year."""
    rows = []
    for name in METRICS:
        sizes = metrics["spread" if name in ("x", "y") else name]
        if np.isfinite(sizes).any():
            rows.append(_trend(name, years, metrics[name], abs(float(np.nanmean(interval(name, sizes)[name])))))
    return pd.DataFrame(rows)
