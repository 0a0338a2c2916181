"""An analyte's values by well and calendar month, which show in which seasons its wells are read."""

import numpy as np
import pandas as pd

from gwcube.cube.layout import Cube
from gwcube.cube.narrowing import sample_parts
from gwcube.cube.seasons import Season, months_of
from gwcube.geostats.data import MEASURED
from gwcube.kernels.arrays import Floats

# Two rounds a year hold at least the first share of all visits together, and the second each.
_IN_ROUNDS, _IN_EACH = 0.65, 0.2


def monthly_means(cube: Cube, analyte: str) -> pd.DataFrame:
    """Average each well's dated detections by month, a chunk at a time. `month` is counted from January 1970."""
    parts = [pd.DataFrame({"well": pd.Series(dtype=object), "month": pd.Series(dtype=int), "value": np.empty(0)})]
    for samples in sample_parts(cube, analyte=lambda names: names == analyte):
        samples = samples[samples["time"].notna() & (samples["censored"] == MEASURED)]
        by_month = samples.assign(month=months_of(samples["time"].to_numpy())).groupby(["well", "month"], observed=True)
        parts.append(by_month["value"].mean().reset_index().astype({"well": object}))
    return pd.concat(parts).groupby(["well", "month"], as_index=False)["value"].mean()


def share_by_month(visits: pd.DataFrame) -> Floats:
    """Give each calendar month's share of some `monthly_means`. A well counts once a year, however often it is read."""
    in_year = visits.groupby([visits["well"], visits["month"] // 12])["month"].transform("size")
    counts = np.bincount(visits["month"] % 12, 1 / in_year, 12)
    return np.asarray(counts / max(counts.sum(), 1))


def yearly_rounds(cube: Cube, analyte: str) -> list[Season]:
    """Find the two rounds in which most wells are read each year, such as spring and fall; or else none."""
    visits = monthly_means(cube, analyte)
    shares = share_by_month(visits)
    first = Season.busiest(shares)
    beside_first = Season(first.first - 1 or 12, first.last % 12 + 1).months
    second = Season.busiest(np.where(np.isin(np.arange(12), beside_first), -1, shares))
    held = [shares[one.months].sum() for one in (first, second)]
    in_both = [set(visits["well"][np.isin(visits["month"] % 12, one.months)]) for one in (first, second)]
    if sum(held) < _IN_ROUNDS or min(held) < _IN_EACH or not set.intersection(*in_both):
        return []
    return sorted([first, second], key=lambda one: one.last)
