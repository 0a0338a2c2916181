"""Values and positions that stand apart from the rest.

The rules use medians and ranges of a few neighbors and no fitted model, so a blunder cannot hide by bending one.
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from gwcube.geostats.data import Mask, Observations
from gwcube.geostats.transforms import Arcsinh, Identity, natural_scale
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.nearest import MANY_WELLS

FEWEST_WELLS = 8
_LEAST_RATIO = np.log(6)  # concentrations differ by less than this everywhere
_LEAST_SHARE = 0.05  # of the network's 90% range: a smaller step in a level is no matter
_IN_RANGE, _SPREADS = 6, 2.5  # a concentration must lie beyond so many neighbors, by so many usual spreads
_IN_PLANE, _DEVIATIONS = 12, 4.5  # a level must lie off the plane of so many neighbors, by so many deviations
_IN_TIME, _CHANGES, _CHANGES_OF_STEP = 7, 6.0, 12.0  # the same for a well's other values, in usual changes
_SQUARES = 30  # along the network's longer side
_LEAST_DIGITS, _WELLS_OF_SURVEY = 4, 5
_LARGEST_NEST, _SITE = 6, 0.04  # a site is within this share of the usual distance to the sixth nearest position
_FAR_AWAY, _LOST = 8.0, 100.0  # times the radius that holds nine wells in ten
_MAD = 1.4826  # a normal distribution's deviation over its median absolute deviation


class Apart(NamedTuple):
    """The rows of outlying values, and the values that were expected there."""

    rows: Integers
    expected: Floats


def screening_scale(data: Observations) -> Identity | Arcsinh:
    """Give `natural_scale`, but logarithmic all the way down, so that a value 1,000 times too low shows."""
    scale, values = natural_scale(data), data.values[data.present]
    if isinstance(scale, Identity) or (values < 0).mean() > 0.02:
        return scale
    return Arcsinh(float(values[values > 0].min()))


def least_step(values: Floats, by_ratio: bool) -> float:
    """Give the least difference that is worth a look. A few steps of the last digit never are."""
    if by_ratio:
        return float(_LEAST_RATIO)
    digit = next((step for step in (1, 0.1, 0.01) if np.allclose(values / step, np.round(values / step), 0, 1e-6)), 0)
    return max(_LEAST_SHARE * float(np.ptp(np.quantile(values, [0.05, 0.95]))), _LEAST_DIGITS * digit)


def sites(data: Observations) -> Integers:
    """Give each well the best sampled well of its site. A site's wells are far closer together than is usual."""
    points = data.places.points
    positions, position = np.unique(points, axis=0, return_inverse=True)
    tree = KDTree(positions)
    usual = np.median(tree.query(positions, [min(_LARGEST_NEST + 1, len(positions))])[0])
    first, second = tree.query_pairs(_SITE * usual, output_type="ndarray").T
    links = sparse.coo_array((np.ones(first.size), (first, second)), (len(positions),) * 2)
    site = csgraph.connected_components(links, directed=False)[1][position]
    best_first = np.lexsort((np.nansum(data.values, axis=0), -data.present.sum(axis=0)))
    return best_first[np.unique(site[best_first], return_index=True)[1]][site]


def shared_shifts(well: Integers, survey: Integers, values: Floats) -> Floats:
    """Give, for each value, how far its survey lies from the usual one. Surveys are numbered in order of time.

    A shift comes from the changes of wells that were read before, so a well that comes or goes feigns none.
    """
    survey = np.unique(survey, return_inverse=True)[1]
    in_time, shifts, level = np.argsort(survey, kind="stable"), [0.0], np.full(well.max() + 1, np.nan)
    for rows in np.split(in_time, np.cumsum(np.bincount(survey))[:-1]):
        changes = values[rows] - level[well[rows]]
        linked = np.isfinite(changes)
        is_survey = np.unique(well[rows][linked]).size >= _WELLS_OF_SURVEY
        shifts.append(float(np.median(changes[linked])) if is_survey else shifts[-1])
        level[well[rows]] = values[rows] - shifts[-1]
    of_values = np.array(shifts[1:])[survey]
    return np.asarray(of_values - np.median(of_values))


def nearest_others(points: Floats, among: Mask, count: int, rows: Integers | None = None) -> Integers:
    """Find the nearest others `among` some points, for each point or each of `rows`, as (points, up to count)."""
    candidates, rows = np.flatnonzero(among), np.arange(len(points)) if rows is None else rows
    ranks = np.arange(min(count + 1, candidates.size)) + 1
    workers = -1 if rows.size > MANY_WELLS else 1
    near = candidates[KDTree(points[candidates]).query(points[rows], ranks, workers=workers)[1]]
    itself_last = np.argsort(near == rows[:, None], axis=1, kind="stable")
    return np.take_along_axis(near, itself_last[:, :-1], 1)


def _beyond_range(values: Floats, others: Floats) -> Floats:
    return np.maximum(values - others.max(axis=1), others.min(axis=1) - values)


def beyond_neighbors(points: Floats, values: Floats, least: float) -> Apart:
    """Find values far outside the range of their neighbors. Two wells that agree are a plume."""
    others = values[nearest_others(points, np.ones(values.size, bool), _IN_RANGE)]
    usual = np.median(others.std(axis=1, ddof=1))
    index = np.flatnonzero(_beyond_range(values, others) > max(least, _SPREADS * usual))
    return Apart(index, np.median(others[index], axis=1))


def _planes(offsets: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Fit a robust plane to each row's neighbors. Give its level and leverage at the origin, and their scatter."""
    size = np.sqrt(np.mean(np.sum(offsets**2, axis=2), axis=1))[:, None, None] + 1e-9
    terms = np.concatenate([np.ones((*values.shape, 1)), offsets / size], axis=2)
    residual, ridge = values - np.median(values, axis=1, keepdims=True), np.diag([0, 0.01, 0.01])
    for _ in range(5):
        scatter = _MAD * np.median(np.abs(residual), axis=1, keepdims=True) + 1e-12
        weighted = np.swapaxes(terms / (1 + (residual / (2.4 * scatter)) ** 2)[..., None] ** 2, 1, 2)
        inverse = np.linalg.inv(weighted @ terms + ridge)
        coefficients = inverse @ (weighted @ values[..., None])
        residual = values - (terms @ coefficients)[..., 0]
    return coefficients[:, 0, 0], inverse[:, 0, 0], _MAD * np.median(np.abs(residual), axis=1)


def _off_planes(points: Floats, values: Floats, reference: Mask, least: float) -> tuple[Mask, Floats]:
    """Mark the levels far off the plane of the nearest `reference` wells, and give that plane.

    Marked wells leave the reference.
    """
    apart = np.zeros(values.size, bool)
    for _ in range(3):
        near = nearest_others(points, reference & ~apart, _IN_PLANE)
        offsets = points[near] - points[:, None]
        expected, leverage, scatter = _planes(offsets, values[near])
        # A plane errs more over a longer way, and beyond its wells.
        way = np.sqrt(np.linalg.norm(offsets, axis=2).mean(axis=1) + 1e-9) * np.sqrt(1 + leverage)
        error = np.abs(values - expected)
        deviation = np.maximum(_MAD * np.median((error / way)[reference]) * way, scatter * np.sqrt(1 + leverage))
        apart = error > np.maximum(_DEVIATIONS * deviation, least)
    return apart, expected


def _one_per_square(points: Floats, values: Floats) -> Mask:
    """Mark the well with the lowest level in each square of a coarse lattice. That is never one of a perched layer."""
    squares = np.floor((points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1) * _SQUARES)
    order = np.argsort(values, kind="stable")
    return np.isin(np.arange(values.size), order[np.unique(squares[order], axis=0, return_index=True)[1]])


def off_the_surface(points: Floats, values: Floats, least: float) -> Apart:
    """Find levels far off the plane of their neighbors, or off that of their region.

    The region counts each cluster once, and so shows a perched layer whose wells outnumber the others there.
    """
    apart, expected = _off_planes(points, values, np.ones(values.size, bool), least)
    region = _one_per_square(points, values)
    if _IN_PLANE < region.sum() < 0.8 * values.size:
        of_layers, regional = _off_planes(points, values, region, least)
        apart, expected = _off_planes(points, values, ~of_layers, least)
        apart, expected = apart | of_layers, np.where(apart, expected, regional)
    return Apart(np.flatnonzero(apart), expected[apart])


def _usual_changes(well: Integers, values: Floats) -> Floats:
    """Give, for each value, the median change between its well's values; at least that of all wells.

    A blunder makes two changes, so a well with three or four has its smallest, and one with fewer has none of its own.
    """
    same = np.diff(well) == 0
    changes, of_well = np.abs(np.diff(values))[same], well[1:][same]
    if changes.size == 0:
        return np.full(values.size, np.inf)
    count, own = np.bincount(of_well), np.zeros(well.max() + 1)
    for fewest, statistic in ((3, scipy.ndimage.minimum), (5, scipy.ndimage.median)):
        if (wells := np.flatnonzero(count >= fewest)).size:
            own[wells] = statistic(changes, of_well, wells)
    return np.maximum(own, np.median(changes))[well]


def _around_in_time(well: Integers, values: Floats, rows: Integers) -> tuple[Floats, Floats]:
    """Give how far some values lie beyond those beside them and their well's median around then; and that median."""
    first, end = np.searchsorted(well, well[rows]), np.searchsorted(well, well[rows], side="right")
    window = np.maximum(np.minimum(rows - _IN_TIME // 2, end - _IN_TIME), first)[:, None] + np.arange(_IN_TIME)
    usual = np.nanmedian(np.where(window < end[:, None], values[window.clip(max=well.size - 1)], np.nan), axis=1)
    before, after = np.where(rows > first, rows - 1, rows + 1), np.where(rows + 1 < end, rows + 1, rows - 1)
    return _beyond_range(values[rows], np.column_stack([values[before], values[after], usual])), usual


def beyond_history(well: Integers, values: Floats, shared: Floats, least: float) -> Apart:
    """Find values that stand out of their well's record, both as measured and less what their survey `shared`.

    A sound value between two blunders agrees with the median around it. Rows are by well, and then by time.
    """
    rows, own = np.flatnonzero(np.bincount(well)[well] > 2), values - shared
    rows = rows[_around_in_time(well, own, rows)[0] > np.maximum(_CHANGES * _usual_changes(well, own)[rows], least)]
    as_measured, usual = _around_in_time(well, values, rows)
    return Apart(rows[as_measured > least], usual[as_measured > least])


def steps(well: Integers, values: Floats, shared: Floats, least: float) -> Integers:
    """Find the first values after a jump that is far greater than their well's other changes, and not `shared`."""
    own = values - shared
    size = np.minimum(np.abs(np.diff(own)), np.abs(np.diff(values)))
    jump = size > np.maximum(_CHANGES_OF_STEP * _usual_changes(well, own)[1:], least)
    return np.flatnonzero(jump & (np.diff(well) == 0)) + 1


def far_away(points: Floats, surely: bool = False) -> tuple[Integers, Floats, Mask]:
    """Find the wells far outside the network, their distances from its middle, and whether swapping x and y mends that.

    Several wells that are merely far out are the sentinels around a cluster. With `surely`, even one may be.
    """
    middle = np.median(points, axis=0)
    distance, swapped = (np.linalg.norm(placed - middle, axis=1) for placed in (points, points[:, ::-1]))
    radius = np.quantile(distance, 0.9, method="lower")
    far, lost = ((distance > radii * radius) & (radius > 0) for radii in (_FAR_AWAY, _LOST))
    index = np.flatnonzero(lost if surely or np.sum(far & ~lost) > 2 else far)
    return index, distance[index], swapped[index] < 2 * radius
