"""What a solved model predicts at its own wells: without them, or from their own records."""

import numpy as np

from gwcube.geostats.data import Observations, Targets
from gwcube.geostats.prediction import HeldOut
from gwcube.geostats.record.distribution import Shaped
from gwcube.geostats.record.solution import Solution
from gwcube.geostats.record.spread import student_tails
from gwcube.geostats.systems.weighted import Kriged
from gwcube.geostats.verdict import NO_BETTER, SOUND, WEAK, judge
from gwcube.kernels.arrays import Floats, Integers

COVERED_REACHES = {WEAK: 0.75, NO_BETTER: 0.25}  # of the wells' median reach
WIDE_GAP = 1.5  # times the reach that nine wells in ten, and the wells of half the area, stay under


def index_in(other: Observations, data: Observations) -> Integers:
    """Find each well of the data among those of another analyte; -1 if it is not there."""
    assert data.ids is not None
    assert other.ids is not None
    index = np.full(max(data.ids.max(), other.ids.max()) + 1, -1)
    index[other.ids] = np.arange(other.ids.size)
    return np.asarray(index[data.ids])


def _lost_with_others(solution: Solution) -> tuple[Floats | float, Floats | float]:
    """Give how far the regression moves at each well without its other analytes, and the variance that adds."""
    regression, nothing = solution.model.regression, np.zeros(1)
    moves, deviations = ([nothing] * (len(regression.slopes) - len(solution.others)) for _ in range(2))
    for other in solution.others:
        if other is None:
            moves, deviations = [*moves, nothing], [*deviations, nothing]
            continue
        index, without = index_in(other.data, solution.data), without_wells(other)
        moves.append(np.nan_to_num(without.center - own_values(other).center)[:, index] * (index >= 0))
        deviations.append(np.nan_to_num(without.deviation)[:, index] * (index >= 0))
    moved = sum(slope * move for slope, move in zip(regression.slopes, moves, strict=True))
    return moved, regression.variance(deviations)


def _shaped(solution: Solution, found: Kriged, wells: Integers | slice, with_others: bool) -> Shaped:
    moved, added = (0.0, 0.0) if with_others else _lost_with_others(solution)
    trend, added = (np.broadcast_to(own, solution.trend.shape)[:, wells] for own in (solution.trend + moved, added))
    deviation = solution.spread.without_well[wells] * solution.kriging_deviation(found)
    location = trend + found.columns + solution.bias * deviation
    return Shaped(location, np.sqrt(deviation**2 + added), solution.tails, solution.taper, solution.model.transform)


def without_wells(solution: Solution, with_others: bool = False) -> Shaped:
    """Predict each well in each period from the other wells; `with_others`, it keeps its other analytes.

    It is a shortcut: a well still has its part in its neighbors' completed records, and in their spread.
    """
    found = solution.left_out
    return _shaped(solution, found._replace(columns=found.columns[1:]), slice(None), with_others)


def own_values(solution: Solution) -> Shaped:
    """Give each well's value in each period, as its record and the changes of the others have it."""
    value, deviation, _ = solution.at_wells
    return Shaped(value + solution.trend, deviation, student_tails(), solution.taper, solution.model.transform)


def in_records(solution: Solution, period: Integers, well: Integers, targets: Targets) -> Shaped:
    """Pick some of `own_values`, as one row. The `targets` bring the covariates that hold for them."""
    whole, slopes = own_values(solution), solution.model.regression.slopes
    location, variance = whole.location[period, well], whole.spread[period, well]
    for index, assumed in enumerate(solution.data.covariates_with_gaps_filled):
        assert targets.covariate is not None
        location = location + slopes[index] * (targets.covariate[:, index] - assumed[period, well])
        if targets.covariate_variance is not None:
            variance = variance + slopes[index] ** 2 * targets.covariate_variance[:, index]
    taper = whole.taper.take(period[None]).under(targets.ceiling)
    return Shaped(location[None], np.sqrt(variance)[None], whole.tails, taper, whole.transform)


def _among(solution: Solution, part: Observations) -> list[HeldOut]:
    """Leave out each of the wells that a part of the data has, with only those to go by."""
    wells, model, every = part.sampled_wells, solution.model, np.arange(len(part.values))
    if wells.size == part.x.size:
        return [HeldOut.of_group(every.tolist(), wells, without_wells(solution))]
    noise = solution.levels.noise(model.variogram.nugget)[wells]
    kriging = solution.controls.kriging(model.variogram, part.places.take(wells), noise, model.neighbors, model.radius)
    kriged = kriging.left_out(np.hstack([solution.columns[:, wells], solution.controls.values])).first(wells.size)
    found = _shaped(solution, kriged, wells, with_others=False)
    return [HeldOut.of_group(every.tolist(), wells, found)]


def covered_distance(solution: Solution) -> float:
    """Say how far from a well the map counts as supported. It follows the verdict."""
    grade, reach = judge(solution.data, lambda part: _among(solution, part)).grade, solution.neighborhood.reach
    if grade != SOUND:
        return float(COVERED_REACHES[grade] * np.median(reach))
    wide_gap = WIDE_GAP * max(np.quantile(reach, 0.9), np.quantile(reach, 0.5, weights=reach**2, method="inverted_cdf"))
    return float(np.clip(solution.model.variogram.practical_range, COVERED_REACHES[WEAK] * np.median(reach), wide_gap))
