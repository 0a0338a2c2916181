"""Synthetic inputs that several test files share."""

import numpy as np
import pandas as pd

from tests.fields import gaussian_values
from tests.helpers import wells_table

COSTS = {"well_cost": 500, "visit_cost": 100, "sample_cost": 40, "data_cost": 10, "exponents": (0.9, 0.8, 0.9, 0.7)}


def yearly(reach, wells=40, periods=40):
    random, table = np.random.default_rng(0), wells_table(wells)
    return pd.concat(
        table.assign(year=1980 + year, value=gaussian_values(random, table[["x", "y"]].to_numpy(), reach, 0.02))
        for year in range(periods)
    )


PRICES = {name: COSTS[name] for name in ("well_cost", "visit_cost", "sample_cost", "data_cost")}
QUARTERS = pd.date_range("2010-02-15", periods=48, freq=pd.DateOffset(months=3))
YEARS = np.arange(QUARTERS.size) / 4


def histories(series, places=None, analyte="chloride", dates=QUARTERS):
    """A lab table from each well's values, of which NaN is no sample. By default the wells stand along a zigzag."""
    places = places or {name: (500 * at, 300 * (at % 2)) for at, name in enumerate(series)}
    rows = (
        pd.DataFrame({"well": name, "x": places[name][0], "y": places[name][1], "date": dates, "value": values})
        for name, values in series.items()
    )
    return pd.concat(rows).dropna().assign(analyte=analyte, unit="mg/L")


def steady(level, noise=0.02, seed=0):
    """Its deviations repeat every three years, so that it has no trend by chance."""
    return level * np.exp(np.resize(np.random.default_rng(seed).normal(0, noise, 6), QUARTERS.size))


def site(side=7):
    """Wells on a grid of 500 m, over a gentle slope of 40 to 70. W3-3 is at 400, and W0-6 rises."""
    random = np.random.default_rng(0)
    places = {
        f"W{i}-{j}": 500 * np.array([i, j]) + random.uniform(-40, 40, 2) for i in range(side) for j in range(side)
    }
    series = {name: steady(40 + x / 100, seed=seed) for seed, (name, (x, _)) in enumerate(places.items())}
    return series | {"W3-3": steady(400), "W0-6": 25 * 1.06**YEARS}, places
