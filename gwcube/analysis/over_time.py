"""Scoring maps over time: at a well that a round has skipped, and in the change between two periods.

Each stands beside what one would do by hand. Errors are those of the median, as ratios for concentrations.
"""

from typing import TypedDict

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.data import MEASURED, Observations
from gwcube.geostats.methods.scores import Comparison
from gwcube.geostats.transforms import natural_scale
from gwcube.kernels.arrays import Floats
from gwcube.modeling.cross_validation import cross_validate
from gwcube.modeling.job import Job

_FEWEST_VALUES = 10  # for a score
_NEIGHBORS = 16  # in inverse distance


class Contest(TypedDict):
    """The maps' mean absolute error over `n` values, beside that of a simple rule.

    Attributes:
        ratio: under 1 if the maps do better; None if the rule makes no error.
    """

    n: int
    error: float
    by_hand: float
    ratio: float | None


def _contest(truth: Floats, mapped: Floats, by_hand: Floats) -> Contest | None:
    scored = np.isfinite(truth + mapped + by_hand)
    if scored.sum() < _FEWEST_VALUES:
        return None
    ours, theirs = (float(np.abs(guess - truth)[scored].mean()) for guess in (mapped, by_hand))
    return {"n": int(scored.sum()), "error": ours, "by_hand": theirs, "ratio": ours / theirs if theirs else None}


def _measured(data: Observations) -> Floats:
    return natural_scale(data).forward(np.where(data.censored == MEASURED, data.values, np.nan))


def _predicted(job: Job, columns: Comparison) -> Floats:
    found = np.full(job.data.values.shape, np.nan)
    found[job.data.in_periods(job.selection.periods)] = columns.get("median", columns["estimate"])
    return natural_scale(job.data).forward(found)


def _line_through_others(values: Floats) -> Floats:
    """Put each value on the straight line between its well's values before and after, or level beyond them."""
    well, period = np.nonzero(np.isfinite(values.T))
    own, line, rows = values[period, well], np.full(values.shape, np.nan), np.arange(well.size)
    has_before, has_after = np.diff(well, prepend=-1) == 0, np.diff(well, append=-1) == 0
    before, after = np.where(has_before, rows - 1, rows + has_after), np.where(has_after, rows + 1, rows - has_before)
    share = (period - period[before]) / np.maximum(period[after] - period[before], 1)
    line[period, well] = np.where(has_before | has_after, own[before] + share * (own[after] - own[before]), np.nan)
    return line


def skipped_visits(job: Job, without_samples: Comparison | None) -> Contest | None:
    """Compare the map at a well whose visit is hidden with a straight line through that well's own record."""
    values = _measured(job.data)
    line = _line_through_others(values)
    if np.isfinite(line[job.selection.periods]).sum() < _FEWEST_VALUES:
        return None
    return _contest(values, _predicted(job, without_samples or cross_validate(job, "sample")), line)


def _inverse_distance(data: Observations, changes: Floats) -> Floats:
    """Give each well the changes of the nearest other wells, weighted by one over the squared distance."""
    found = np.full(changes.shape, np.nan)
    for row, own in zip(found, changes, strict=True):
        if (wells := np.flatnonzero(np.isfinite(own))).size > 1:
            points = data.places.take(wells).points
            distance, near = KDTree(points).query(points, np.arange(min(_NEIGHBORS + 1, wells.size)) + 1)
            weights = (near != np.arange(wells.size)[:, None]) / (distance + 1e-6 * data.extent) ** 2
            row[wells] = np.average(own[wells][near], axis=1, weights=weights)
    return found


def changes(job: Job, without_wells: Comparison) -> Contest | None:
    """Compare the maps' change at wells that are left out with inverse distance of the other wells' changes."""
    periods = job.selection.periods
    true, mapped = (np.diff(own[periods], axis=0) for own in (_measured(job.data), _predicted(job, without_wells)))
    return _contest(true, mapped, _inverse_distance(job.data, true))
