"""Experimental variograms: pooled over periods, by direction, robust, and as a surface."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.data import Observations, spatial_blocks
from gwcube.kernels.arrays import Floats, Integers
from gwcube.notices import tell

MOST_WELLS = 4000


class Experimental(NamedTuple):
    """The lag classes that hold pairs."""

    direction: Floats  # degrees clockwise from north; NaN for all directions together
    distance: Floats  # the mean distance of the class's pairs
    semivariance: Floats
    pairs: Integers


class WellPairs(NamedTuple):
    """Pairs of wells, and their separations. `distance` counts their depths too."""

    first: Integers
    second: Integers
    east: Floats
    north: Floats
    distance: Floats


def default_cutoff(data: Observations) -> float:
    """Give a third of the network's diagonal, with gstat's rounding of a third."""
    return data.extent * 0.33333


def well_pairs(data: Observations, cutoff: float) -> WellPairs:
    """Give all pairs up to `cutoff` apart. A large network gives a fixed sample, close neighbors included."""
    wells = np.arange(data.x.size)
    if wells.size > MOST_WELLS:
        groups = spatial_blocks(data.x, data.y, 4)
        picked = np.random.default_rng(0).permutation(len(groups))[: MOST_WELLS // 4]
        wells = np.sort(np.concatenate([groups[index] for index in picked]))
        tell(f"The experimental variogram uses a sample of {wells.size:,} of the {data.x.size:,} wells.")
    tree = KDTree(data.places.take(wells).points)
    first, second = wells[tree.query_pairs(cutoff * (1 + 1e-12), output_type="ndarray").T]
    east, north = data.x[second] - data.x[first], data.y[second] - data.y[first]
    down = 0 if data.z is None else data.z[second] - data.z[first]
    return WellPairs(first, second, east, north, np.hypot(np.hypot(east, north), down))


def _differences(data: Observations, pairs: WellPairs, classes: Integers) -> Iterator[tuple[Integers, Floats]]:
    """Give each period's classed pairs that have both values, and their differences."""
    classed = np.flatnonzero(classes >= 0)
    first, second = pairs.first[classed], pairs.second[classed]
    for values in data.values:
        difference = values[first] - values[second]
        both = np.isfinite(difference)
        yield classed[both], difference[both]


def _pool(
    data: Observations, pairs: WellPairs, classes: Integers, size: int, robust: bool
) -> tuple[Floats, Floats, Integers]:
    """Give the mean distance, semivariance and number of pairs per class. Class -1 is left out."""
    count, distance, total = np.zeros(size, np.int64), np.zeros(size), np.zeros(size)
    for used, difference in _differences(data, pairs, classes):
        count += np.bincount(classes[used], minlength=size)
        distance += np.bincount(classes[used], pairs.distance[used], size)
        total += np.bincount(classes[used], np.sqrt(np.abs(difference)) if robust else difference**2, size)
    held = np.where(count > 0, count, np.nan)
    semivariance = (total / held) ** 4 / (0.457 + 0.494 / held) / 2 if robust else total / held / 2
    return distance / held, semivariance, count


def lag_classes(distance: Floats, cutoff: float, lags: int) -> Integers:
    """Put distances in classes of equal width that include their upper end; -1 beyond the cutoff."""
    classes = np.maximum(np.ceil(distance / (cutoff / lags)).astype(np.int64) - 1, 0)
    return np.where(distance <= cutoff, np.minimum(classes, lags - 1), -1)


def experimental_variogram(
    data: Observations,
    cutoff: float | None = None,
    lags: int = 15,
    directions: tuple[float, ...] = (),
    tolerance: float | None = None,
    robust: bool = False,
) -> Experimental:
    """Give the semivariance per lag class: the sum of squared differences over 2 N, from pairs within a period.

    With `robust`, Cressie and Hawkins' estimator: mean(|difference|^0.5)^4 / (2 (0.457 + 0.494 / N)).
    A direction takes the pairs within `tolerance` degrees of it; by default the directions share the circle.
    """
    cutoff = cutoff or default_cutoff(data)
    pairs = well_pairs(data, cutoff)
    classes = lag_classes(pairs.distance, cutoff, lags)
    bearing = np.degrees(np.arctan2(pairs.east, pairs.north))
    parts = []
    for direction in directions or (np.nan,):
        aligned = np.abs((bearing - direction + 90) % 180 - 90) <= (tolerance or 90 / max(len(directions), 1))
        distance, semivariance, count = _pool(
            data, pairs, np.where(aligned, classes, -1) if directions else classes, lags, robust
        )
        parts.append([column[count > 0] for column in (np.full(lags, float(direction)), distance, semivariance, count)])
    return Experimental(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def variogram_surface(
    data: Observations, cutoff: float | None = None, steps: int = 7, robust: bool = False
) -> tuple[Floats, Floats, Integers]:
    """Give the semivariance by separation: the classes' centers, then semivariances and pairs as (north, east)."""
    cutoff = cutoff or default_cutoff(data)
    pairs = well_pairs(data, cutoff)
    pairs = WellPairs(
        np.r_[pairs.first, pairs.second],
        np.r_[pairs.second, pairs.first],
        np.r_[pairs.east, -pairs.east],
        np.r_[pairs.north, -pairs.north],
        np.tile(pairs.distance, 2),
    )
    side, width = 2 * steps + 1, cutoff / steps
    row, column = (np.rint(offset / width).astype(np.int64) + steps for offset in (pairs.north, pairs.east))
    _, semivariance, count = _pool(data, pairs, row * side + column, side * side, robust)
    return np.linspace(-cutoff, cutoff, side), semivariance.reshape(side, side), count.reshape(side, side)


class SpaceTimeExperimental(NamedTuple):
    """A space-time variogram as (time lags, distance classes).

    Class 0 is a well with itself, so column 0 and row 0 are the marginals.
    """

    distance: Floats
    semivariance: Floats
    pairs: Integers


def experimental_in_time(
    data: Observations, cutoff: float | None = None, lags: int = 10, time_lags: int = 10
) -> SpaceTimeExperimental:
    """Give the semivariance by distance and by lag in periods."""
    cutoff = cutoff or default_cutoff(data)
    pairs, own = well_pairs(data, cutoff), np.arange(data.x.size)
    thin = slice(None, None, 1 + pairs.first.size * len(data.values) // 4_000_000)
    apart = pairs.distance[thin]
    first = np.r_[own, pairs.first[thin], pairs.second[thin]]
    second = np.r_[own, pairs.second[thin], pairs.first[thin]]
    distance = np.r_[0.0 * own, apart, apart]
    classes = np.r_[0 * own, np.tile(lag_classes(np.minimum(apart, cutoff), cutoff, lags) + 1, 2)]
    sums = np.zeros((3, min(time_lags, len(data.values) - 1) + 1, lags + 1))
    for lag in range(sums.shape[1]):
        squared = (data.values[lag:, first] - data.values[: len(data.values) - lag, second]) ** 2
        share = 1 if lag else (classes > 0) / 2  # at lag 0, both orders are one pair
        count = np.isfinite(squared).sum(axis=0) * share
        for row, weights in enumerate((count, count * distance, np.nansum(squared, axis=0) / (2 if lag else 4))):
            sums[row, lag] = np.bincount(classes, weights, lags + 1)
    held = np.where(sums[0] > 0, sums[0], np.nan)
    return SpaceTimeExperimental(sums[1] / held, sums[2] / held, sums[0].round().astype(np.int64))
