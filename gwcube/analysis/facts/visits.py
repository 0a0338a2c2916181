"""Each well's result of each day, held against its limits."""

from typing import Any

import numpy as np
import pandas as pd

from gwcube.cube.layout import Cube
from gwcube.cube.selection import EditedValuesError, Selection, selected_samples
from gwcube.cube.visits import as_observations, decimal_years, periods_as_visits, visits_among
from gwcube.geostats.data import BELOW_LIMIT
from gwcube.modeling.thresholds import Limits


def excess(values: Any, limits: Limits) -> Any:
    """Score values so that the worst scores highest. With a lower limit, that is how far they lie beyond either."""
    if limits.lower is None:
        return values
    return np.maximum(limits.lower - values, values - (np.inf if limits.threshold is None else limits.threshold))


def _worst_of_each_day(samples: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    """Keep the worst of each well's results of a day, in the order of `visits_among`.

    One that exceeds goes first, then one that can tell, then a detection, and then the nearest to a limit.
    """
    results, value = as_observations(samples), samples["value"].to_numpy()
    day = samples["time"].to_numpy().astype("datetime64[D]").view(np.int64)
    visit = np.array([day, samples["period"], samples["well"]])
    is_detected, can_tell = samples["censored"] != BELOW_LIMIT, ~limits.undecided(results)[0]
    order = np.lexsort(
        (excess(value, limits), is_detected, can_tell, limits.broken(results)[0], *visit)
    )  # last key first
    is_last = np.append(np.diff(visit[:, order]).any(axis=0), True)
    return samples.iloc[order[is_last]]


def judged_visits(cube: Cube, selection: Selection, limits: Limits) -> pd.DataFrame:
    """Give a row per well and day, by well and time, with whether its result `exceeds` the limits or is `undecided`.

    `well` and `period` are indices, and `year` is the decimal one. `value` and `censored` are those of the day's worst
    result; or its median, for a quantity that has neither a limit nor a zero. `median` and `median_censored` are what
    trends are tested on. `stated` is the value, but zero for a non-detect whose reporting limit is only assumed.
    """
    try:
        samples = selected_samples(cube, selection)
        medians = visits_among(samples, selection.data.from_zero)
        worst = _worst_of_each_day(samples, limits) if limits.given or selection.data.from_zero else medians
    except EditedValuesError:
        medians = worst = periods_as_visits(selection)
    times, results = medians["time"].to_numpy(), as_observations(worst)
    return medians.assign(
        value=worst["value"].to_numpy(),
        censored=worst["censored"].to_numpy(),
        stated=np.where(worst.get("assumed", False), 0, worst["value"]),
        median=medians["value"],
        median_censored=medians["censored"],
        year=np.where(np.isnat(times), np.nan, decimal_years(times)),
        exceeds=limits.broken(results)[0],
        undecided=limits.undecided(results)[0],
    )


def with_medians(visits: pd.DataFrame) -> pd.DataFrame:
    """Put each day's median in the place of its worst result."""
    return visits.assign(value=visits["median"], censored=visits["median_censored"])
