"""From samples to one value per well and period."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED
from gwcube.kernels.arrays import Floats, Integers

Flags = NDArray[np.int8]


FIRST_DAY = np.datetime64("1799-12-31")
_DAY_BITS = 20  # a visit's key holds its cell, and below that its day since 1800


class Binned(NamedTuple):
    """One analyte's arrays of shape (periods, wells), and counts of the special cases in binning it."""

    values: Floats
    censored: Flags
    samples: NDArray[np.int32]
    repeats: int = 0  # samples beyond the first of their well and day
    mixed: int = 0  # values that rest on both non-detects and detections
    passed_over: int = 0  # non-detects whose limit is above all detections beside them


class Combined(NamedTuple):
    """One value per group, by rising group. The counts are as in `Binned`."""

    groups: Integers
    values: Floats
    censored: Flags
    mixed: int = 0
    passed_over: int = 0


def _starts(groups: Integers) -> Integers:
    return np.flatnonzero(np.diff(groups, prepend=groups[:1] - 1))


def _greatest(groups: Integers, value: Floats, censored: Flags) -> Combined:
    """Take the maximum of each group, in which any detection beats any non-detect."""
    order = np.lexsort((value, censored != BELOW_LIMIT, groups))
    last = order[_ends(groups[order])]
    return Combined(groups[last], value[last], censored[last])


def _ends(groups: Integers) -> Integers:
    return np.append(_starts(groups)[1:], groups.size) - 1


def _is_uninformative(groups: Integers, value: Floats, censored: Flags) -> NDArray[np.bool_]:
    """Mark the non-detects whose limit is above every detection of their sorted group, as from a diluted run."""
    below = censored == BELOW_LIMIT
    if not below.any():
        return below
    first = _starts(groups)
    highest = np.fmax.reduceat(np.where(below, np.nan, value), first)
    return below & (value > np.repeat(highest, np.diff(first, append=groups.size)))


def _is_shared(groups: Integers) -> NDArray[np.bool_]:
    """Mark those of some sorted groups that come more than once."""
    repeats = np.concatenate([[False], groups[1:] == groups[:-1], [False]])
    return np.asarray(repeats[1:] | repeats[:-1])[: groups.size]


def combine(groups: Integers, value: Floats, censored: Flags, how: str, from_zero: bool = True) -> Combined:
    """Take the `median`, `mean` or `max` of each group.

    The result is a non-detect if all that it rests on are. Among detections, a non-detect counts as half
    its limit, unless that limit is above them all. A bound on values that are not `from_zero` counts as itself.
    """
    if how == "max":
        return _greatest(groups, value, censored)
    order = np.argsort(groups)
    groups, value, censored = groups[order], value[order], censored[order]
    is_shared = _is_shared(groups)
    if not is_shared.any():
        return Combined(groups, value, censored)
    several = _middles(groups[is_shared], value[is_shared], censored[is_shared], how, from_zero)
    first = _starts(groups)
    values, flags = value[first], censored[first]
    values[is_shared[first]], flags[is_shared[first]] = several.values, several.censored
    return several._replace(groups=groups[first], values=values, censored=flags)


def _middles(groups: Integers, value: Floats, censored: Flags, how: str, from_zero: bool) -> Combined:
    """Take the median or the mean of each of some sorted groups."""
    uninformative = _is_uninformative(groups, value, censored)
    imputed = np.where((censored == BELOW_LIMIT) & (value > 0) & from_zero, value / 2, value)
    order = np.lexsort((censored, imputed, groups))
    order = order[~uninformative[order]]
    groups, censored = groups[order], censored[order]
    first = _starts(groups)
    size = np.diff(first, append=groups.size)

    def middle(column: Floats) -> Floats:
        if how == "mean":
            return np.add.reduceat(column, first) / size
        return (column[first + (size - 1) // 2] + column[first + size // 2]) / 2

    share_below = middle(1.0 * (censored == BELOW_LIMIT))
    share_above = middle(1.0 * (censored == ABOVE_LIMIT))
    flags = np.select([share_below == 1, share_above > 0], [BELOW_LIMIT, ABOVE_LIMIT], MEASURED).astype(np.int8)
    values = np.where(share_below == 1, middle(value[order]), middle(imputed[order]))
    mixed = int(np.sum((share_below > 0) & (share_below < 1)))
    return Combined(groups[first], values, flags, mixed, int(uninformative.sum()))


def visits(
    cell: Integers, time: NDArray[np.datetime64], value: Floats, censored: Flags, how: str, from_zero: bool = True
) -> tuple[Combined, Integers]:
    """Give one value per cell and day, with its cell as its group, and the day of each."""
    day = np.where(np.isnat(time), 0, (time.astype("datetime64[D]") - FIRST_DAY).astype(np.int64))
    found = combine(cell << _DAY_BITS | day, value, censored, how, from_zero)
    return found._replace(groups=found.groups >> _DAY_BITS), found.groups % 2**_DAY_BITS


def bin_into(binned: Binned, samples: pd.DataFrame, how: str, from_zero: bool) -> Binned:
    """Set the cells that some samples lie in, from those alone. Their `period` and `well` are indices.

    The samples of one well and day first become one visit.
    """
    if samples.empty:
        return binned
    cell = samples["period"].to_numpy(np.int64) * binned.values.shape[1] + samples["well"].to_numpy()
    time, value, censored = (samples[name].to_numpy() for name in ("time", "value", "censored"))
    days, _ = visits(cell, time, value, censored, "median" if how == "last" else how, from_zero)
    if how == "last":
        last = _ends(days.groups)
        cells = Combined(days.groups[last], days.values[last], days.censored[last])
    else:
        cells = combine(days.groups, days.values, days.censored, how, from_zero)
    at, first = np.divmod(cells.groups, binned.values.shape[1]), cells.groups[0]
    binned.values[at], binned.censored[at] = cells.values, cells.censored
    binned.samples[at] = np.bincount(cell - first)[cells.groups - first]
    return binned._replace(
        repeats=binned.repeats + len(samples) - days.groups.size,
        mixed=binned.mixed + days.mixed + cells.mixed,
        passed_over=binned.passed_over + days.passed_over + cells.passed_over,
    )


def no_samples(shape: tuple[int, int]) -> Binned:
    """Make arrays that are all gaps."""
    return Binned(np.full(shape, np.nan), np.zeros(shape, np.int8), np.zeros(shape, np.int32))


def bin_samples(shape: tuple[int, int], samples: pd.DataFrame, how: str, from_zero: bool) -> Binned:
    """Aggregate samples into new arrays."""
    return bin_into(no_samples(shape), samples, how, from_zero)
