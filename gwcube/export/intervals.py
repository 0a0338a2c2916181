"""Contours at one round interval, which suits where most of a map lies."""

import numpy as np

from gwcube.errors import OptionError
from gwcube.export.ticks import round_below
from gwcube.kernels.arrays import Floats
from gwcube.kernels.rounding import without_noise

_IN_MIDDLE_HALF = 4  # the fewest contours across the middle half of the area
_MOST_CHOSEN, _MOST_IN_ALL = 150, 10_000  # contours in one map, at an interval that gwcube chose; and in all maps
_LEVEL = 1e-5  # an interval that no one reads a water level to


def round_interval(maps: Floats) -> float | None:
    """Choose one interval for maps whose first axis is time, or None if they are level.

    It follows a usual map's quartiles, so that a steep margin cannot leave a flat basin without contours.

    >>> round_interval(np.r_[np.linspace(-40, 10, 90), np.linspace(10, 400, 10)][None])
    5.0
    """
    known = [own[np.isfinite(own)] for own in maps if np.isfinite(own).any()]
    if not known:
        return None
    least, low, high, most = np.transpose([np.quantile(own, [0, 0.25, 0.75, 1]) for own in known])
    fewest = 2.5 * np.max(most - least) / _MOST_CHOSEN  # rounding down may cut an interval to 1 / 2.5
    return round_below(max(np.median(high - low) / _IN_MIDDLE_HALF, fewest)) if fewest > _LEVEL else None


def multiples(interval: float, low: float, high: float) -> list[float]:
    """List the multiples of an interval within a range."""
    first, last = int(np.ceil(low / interval)), int(np.floor(high / interval))
    if last - first > _MOST_IN_ALL:
        raise OptionError(
            f"`interval` {interval:g} makes {last - first:,} contours from {low:g} to {high:g}. Give a larger one.",
            "interval",
        )
    return [without_noise(index * interval) for index in range(first, last + 1)]
