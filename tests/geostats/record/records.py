"""Small synthetic records, and the default model on plain arrays."""

from dataclasses import replace

import numpy as np

from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.fitting.request import Request
from gwcube.geostats.methods.record import Record

PLACES = np.random.default_rng(9).uniform(-100, 1100, (30, 2))


def record(seed=0, wells=22, periods=7, from_zero=True):
    """Make a fading plume or a falling water table, with gaps, bounds, a well that is dropped, and one blunder."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 1000, (2, wells))
    drift = np.cumsum(random.normal(-0.05, 0.1, (periods, 1)) + random.normal(0, 0.05, (periods, wells)), axis=0)
    scatter = drift + random.normal(0, 0.3, wells) + random.normal(0, 0.1, (periods, wells))
    if from_zero:
        values = np.exp(6 * np.exp(-((x - 500) ** 2 + 2 * (y - 500) ** 2) / 2e5) + scatter - 0.8)
    else:
        values = 100 + x / 150 + np.sin(y / 200) + scatter
    values[2, np.argsort(values[0])[wells // 2]] *= 30 if from_zero else 1.05
    gaps = random.random(values.shape) < 0.15
    gaps[0], gaps[3:, np.argmax(values[0])] = False, True
    limit = np.quantile(values, 0.2)
    censored = (values < limit) & ~gaps
    return replace(
        Observations.from_arrays(x, y, np.where(gaps, np.nan, np.maximum(values, limit)), censored), from_zero=from_zero
    )


def fit(data, **options):
    return Record.fit(Request(data, [0], options, "z", "m", signed=not data.from_zero)).method


def predict(data, places=PLACES, model=None):
    model, periods = model or fit(data), list(range(len(data.values)))
    return model.predictor(data, periods, model.share(data)).predict(Targets(*np.array(places.T))).distribution


def bands(data, places=PLACES, model=None):
    """Give the 5%, 50% and 95% quantiles, as (3, periods, places)."""
    found = predict(data, places, model)
    return np.array([found.quantile(level) for level in (0.05, 0.5, 0.95)])
