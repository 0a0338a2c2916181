"""Whether the plume shrinks: the change between two periods, and each figure's trend.

Both are judged as if every well had been sampled in every period. Otherwise a hot well that is dropped would pass
for recovery, and one that is added for a new release.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from gwcube.analysis.plume.metrics import METRICS, Metrics, chance, interval
from gwcube.geostats.blend.series import fit_walk
from gwcube.geostats.data import MEASURED
from gwcube.geostats.statistics import mann_kendall
from gwcube.kernels.arrays import Floats
from gwcube.modeling.simulation import Simulation

_PERIODS_FOR_TREND, _SIGNIFICANT = 4, 0.05
_MATERIAL = 0.2  # of a figure's usual size, over the whole record; for the center, of the spread
_MOST_PAIRS = 2000  # of periods, for a slope


def has_changing_wells(simulation: Simulation) -> bool:
    """Whether the periods asked for have different wells. A model over time carries each well through them itself."""
    job = simulation.job
    present = job.data.present[job.selection.periods]
    return not job.method.pools_periods and bool((present != present[0]).any())


def with_constant_wells(simulation: Simulation) -> Simulation:
    """With each well's gaps filled in from its own record: a line between its values, and level beyond them.

    A guess is as unsure as a random walk makes it. A gap next to a censored value takes that value.
    """
    job = simulation.job
    data, transform, asked = job.data, job.method.transform, np.array(job.selection.periods)
    own = job.method.on_own_scale(data)
    walk = fit_walk(own[:, data.sampled_wells])
    values, censored, unsure = data.values.copy(), data.censored.copy(), np.zeros(own.shape)
    covariate = None if data.covariate is None else data.covariate.copy()
    for well in np.flatnonzero(data.present[asked].any(axis=0)):
        known, gaps = np.flatnonzero(data.present[:, well]), asked[~data.present[asked, well]]
        nearest = known[np.abs(gaps[:, None] - known).argmin(axis=1)]
        guess = transform.inverse(np.interp(gaps, known, own[known, well]))
        measured = data.censored[nearest, well] == MEASURED
        values[gaps, well] = np.where(measured, guess, data.values[nearest, well])
        censored[gaps, well] = data.censored[nearest, well]
        unsure[gaps, well] = measured * np.sqrt(walk.noise + walk.drift * np.abs(gaps - nearest))
        if covariate is not None:
            covariate[gaps, well] = np.interp(gaps, known, covariate[known, well])
    places, first = np.unique(data.x + 1j * data.y, return_index=True)
    filled = replace(data, values=values, censored=censored, covariate=covariate)
    whole = replace(job, selection=replace(job.selection, data=filled))
    return Simulation(whole, simulation.plan._replace(unsure=(places, unsure[:, first])))


def change_table(labels: list[str], metrics: Metrics, pairs: list[tuple[int, int]]) -> pd.DataFrame:
    """A row for each pair of periods, given by their places among the `labels`."""
    earlier, later = np.array(pairs, int).reshape(-1, 2).T
    area, mass, mean = (metrics[name][later] - metrics[name][earlier] for name in ("area", "mass", "mean"))
    return pd.DataFrame(
        {
            "from": np.array(labels, object)[earlier],
            "to": np.array(labels, object)[later],
            "probability_shrank": chance(area < 0, area),
            "probability_grew": chance(area > 0, area),
            "probability_mass_fell": chance(mass < 0, mass),
            "probability_mean_fell": chance(mean < 0, mean),
            **interval("area_change", area),
            **interval("mass_change", mass),
        }
    )


def _slopes(years: Floats, series: Floats) -> Floats:
    """Sen's slope of each realization."""
    later, earlier = (side[:: 1 + side.size // _MOST_PAIRS] for side in np.tril_indices(years.size, -1))
    return interval("slope", (series[later] - series[earlier]).T / (years[later] - years[earlier]))["slope"]


def _trend(name: str, years: Floats, series: Floats, size: float) -> dict[str, object]:
    """It must hold in 19 realizations of 20, stand out from the swings between periods, and be material."""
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
    """A row per figure, with its slope per year."""
    rows = []
    for name in METRICS:
        sizes = metrics["spread" if name in ("x", "y") else name]
        if np.isfinite(sizes).any():
            rows.append(_trend(name, years, metrics[name], abs(float(np.nanmean(interval(name, sizes)[name])))))
    return pd.DataFrame(rows)
