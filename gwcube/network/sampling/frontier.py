"""The programs that a cell's wells allow, and how to share money among cells."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats, Integers
from gwcube.network.sampling.programs import Scatter, Terms, best_wells, placement_factor

_EVERY_COUNT, _COUNT_STEP = 20, 1.15  # of wells; beyond the first, counts grow by the second
_NEGLIGIBLE = 1e-4  # of a variance
_NEAREST = 30  # wells, among which the best pair is sought
_MOST_CHANGES = 2000  # that are followed at once, in the search for the best use of a budget
_NEARLY = 1.05  # of the least standard error


class CellProgram(NamedTuple):
    """Some of a cell's wells with n samples each. Without a plane through them, `phi` is NaN."""

    wells: Integers
    samples: int
    cost: float
    variance: float
    phi: float


def variance_of_average(scatter: Scatter, per_well: Floats | float, x: Floats, y: Floats) -> Floats:
    """Give the variance of the mean of wells that carry no plane. It misses the slope toward the cell's center."""
    return np.asarray(per_well / x.size + scatter.slope**2 * (x.mean() ** 2 + y.mean() ** 2))


def _subsets(x: Floats, y: Floats) -> Iterator[tuple[Integers, float]]:
    """Find the best wells for each of some counts, with their phi."""
    nearest = np.argsort(np.hypot(x, y), kind="stable")
    yield nearest[:1], np.inf
    if x.size > 1:
        pairs = np.array(list(itertools.combinations(nearest[:_NEAREST], 2)))
        yield np.sort(pairs[np.hypot(x[pairs].mean(axis=1), y[pairs].mean(axis=1)).argmin()]), np.inf
    count, has_plane = 2, placement_factor(x, y) < np.inf
    while count < x.size:
        count = min(count + 1 if count < _EVERY_COUNT else round(count * _COUNT_STEP), x.size)
        yield best_wells(x, y, count) if has_plane else (np.sort(nearest[:count]), np.inf)


def _unbeaten(costs: Floats, variances: Floats, margin: float = 0) -> Integers:
    """List the choices whose variance is under that of all cheaper ones by the share `margin`, cheapest first."""
    order = np.lexsort((variances, costs))
    order = order[np.isfinite(variances[order])]
    least_before = np.minimum.accumulate(np.r_[np.inf, variances[order]])[:-1]
    return np.asarray(order[variances[order] < least_before * (1 - margin)])


def frontier(terms: Terms, scatter: Scatter, x: Floats, y: Floats) -> list[CellProgram]:
    """List the choices that none beats in both cost and variance, cheapest first. Places count from the center."""
    n, subsets = np.arange(1.0, terms.max_samples + 1), list(_subsets(x, y))
    per_well = scatter.per_well(n)
    costs = np.concatenate([terms.cost(wells.size, n) for wells, _ in subsets])
    variances = np.concatenate(
        [
            per_well * phi / wells.size if phi < np.inf else variance_of_average(scatter, per_well, x[wells], y[wells])
            for wells, phi in subsets
        ]
    )
    choices = []
    for at in _unbeaten(costs, variances, _NEGLIGIBLE).tolist():
        wells, phi = subsets[at // n.size]
        choices.append(CellProgram(wells, at % n.size + 1, costs[at], variances[at], phi if phi < np.inf else np.nan))
    return choices


def nearly_best(choices: Sequence[CellProgram], variance_today: float) -> CellProgram:
    """Find the cheapest choice within 5% of the least error, since the last bit would take a sample a day.

    It is no worse than today's program, if that can still be had.
    """
    least = choices[-1].variance
    enough = min(_NEARLY**2 * least, variance_today * (1 + 1e-9)) if variance_today >= least else _NEARLY**2 * least
    return next((one for one in choices if one.variance <= enough), choices[-1])


def _upgrades(choices: Sequence[CellProgram], weight: float) -> Iterator[tuple[float, int]]:
    """List the steps along the lower convex hull of a frontier: each one's gain per cost, and where it leads."""
    costs, variances, at = np.array([one.cost for one in choices]), np.array([one.variance for one in choices]), 0
    while at < len(choices) - 1:
        gains = weight * (variances[at] - variances[at + 1 :]) / (costs[at + 1 :] - costs[at])
        at += 1 + int(gains.argmax())
        yield float(gains.max()), at


def growing_programs(frontiers: Sequence[Sequence[CellProgram]], weights: Floats) -> Iterator[list[CellProgram]]:
    """Start from each cell's cheapest choice, and always take the step that most cuts the weighted variance per cost.

    Each program is the best for its cost.
    """
    steps = [(-gain, cell, at) for cell, own in enumerate(frontiers) for gain, at in _upgrades(own, weights[cell])]
    program = [own[0] for own in frontiers]
    yield list(program)
    for _, cell, at in sorted(steps):
        if frontiers[cell][at].cost > program[cell].cost:
            program[cell] = frontiers[cell][at]
            yield list(program)


def _last_affordable(
    frontiers: Sequence[Sequence[CellProgram]], weights: Floats, budget: float
) -> tuple[list[CellProgram], float]:
    """Give the last of the `growing_programs` within a budget, and the gain per cost of the step after it."""
    programs = growing_programs(frontiers, weights)
    program = next(programs)
    for dearer in programs:
        if sum(one.cost for one in dearer) > budget * (1 + 1e-12):
            cell = next(cell for cell, one in enumerate(dearer) if one is not program[cell])
            now, then = program[cell], dearer[cell]
            return program, weights[cell] * (now.variance - then.variance) / (then.cost - now.cost)
        program = dearer
    return program, 0.0


def _promising(costs: Floats, variances: Floats, price: float, left: float) -> Integers:
    """Rule out changes that fall short of `price`, the best gain per cost, by more than is `left`."""
    shortfalls = variances + price * costs
    hopeful = np.flatnonzero(shortfalls <= price * left)
    unbeaten = hopeful[_unbeaten(costs[hopeful], variances[hopeful])]
    return unbeaten[np.argsort(shortfalls[unbeaten], kind="stable")[:_MOST_CHANGES]]


def within_budget(frontiers: Sequence[Sequence[CellProgram]], weights: Floats, budget: float) -> list[CellProgram]:
    """Find the program with the least weighted variance, for a budget that pays for each cell's first choice.

    It is sought cell by cell, as changes to the last affordable of the `growing_programs`.
    """
    program, price = _last_affordable(frontiers, weights, budget)
    left = budget * (1 + 1e-12) - sum(one.cost for one in program)
    more_cost, more_variance = np.zeros(1), np.zeros(1)  # of each way to change the cells so far
    trails = []  # per cell: each way that is followed, as the earlier way times the cell's choices, plus its choice
    for now, own, weight in zip(program, frontiers, weights, strict=True):
        costs = np.add.outer(more_cost, [one.cost - now.cost for one in own]).ravel()
        changes = np.nan_to_num([weight * (one.variance - now.variance) for one in own])
        variances = np.add.outer(more_variance, changes).ravel()
        trails.append(followed := _promising(costs, variances, price, left))
        more_cost, more_variance = costs[followed], variances[followed]
    way = int(np.where(more_cost <= left, more_variance, np.inf).argmin())
    if more_cost[way] > left:
        return program
    for cell in reversed(range(len(program))):
        way, choice = divmod(int(trails[cell][way]), len(frontiers[cell]))
        program[cell] = frontiers[cell][choice]
    return program
