"""Space-time kriging at the wells themselves: gaps, forecasts, and values left out.

A map predicts a new well. Here the well is known, and so is its lasting offset. The values that inform it are
those that would inform a map: its window, and its neighbors, of which it is the first.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gwcube.geostats.data import Targets
from gwcube.geostats.distributions import Normal
from gwcube.geostats.prediction import HeldOut
from gwcube.geostats.systems.in_space import closed_form_errors, with_covariate_error
from gwcube.geostats.systems.in_time import Conditioned, Rows, Solved
from gwcube.geostats.systems.well_scales import well_scales
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.system import KrigingResult
from gwcube.notices import tell

_WHOLE = 3000  # without a neighborhood or a window, more values than this are solved block by block
_AT_ONCE = 1000  # targets


def _in_blocks(whole: Conditioned, well: Integers) -> Iterator[tuple[Rows, Integers]]:
    if whole.rows.well.size > _WHOLE:
        tell(f"There are over {_WHOLE:,} values, so each well is predicted from a block of the wells around it.")
    for indices, is_own in whole.blocks(_WHOLE):
        rows = whole.rows.take(indices)
        yield rows, np.flatnonzero(np.isin(well, rows.well[is_own]))


def _by_neighborhood(
    whole: Conditioned, window: Rows, well: Integers, left_out: bool
) -> Iterator[tuple[Rows, Integers]]:
    wells = np.unique(well)
    neighborhoods = whole.neighborhoods(window, whole.data.places.take(wells), more=1)
    for own, near in zip(wells, neighborhoods, strict=True):
        own_values = window.of_wells(np.array([own])).size
        others = near[(near >= 0) & (near != own)]
        if whole.model.neighbors:  # the well counts as one of them if it has a value to give
            others = others[: whole.model.neighbors - int(own_values > left_out)]
        yield window.take(window.of_wells(np.union1d(others, own))), np.flatnonzero(well == own)


def _systems(
    whole: Conditioned, period: Integers, well: Integers, left_out: bool = False
) -> Iterator[tuple[Rows, Integers]]:
    """Give each set of values that some targets are predicted from, with the indices of those targets."""
    if whole.model.window is None:
        yield from _in_blocks(whole, well) if whole.is_global else _by_neighborhood(whole, whole.rows, well, left_out)
        return
    for one in np.unique(period):
        window, targets = whole.window(one), np.flatnonzero(period == one)
        if whole.is_global:
            yield window, targets
        else:
            yield from ((rows, targets[own]) for rows, own in _by_neighborhood(whole, window, well[targets], left_out))


def _adapted(whole: Conditioned) -> Conditioned:
    return replace(whole, scales=well_scales(whole)) if whole.model.adaptive else whole


def _krige(
    whole: Conditioned, rows: Rows, solved: Solved, period: Integers, well: Integers, targets: Targets
) -> tuple[Floats, Floats]:
    factored, kept = solved
    whitened = factored.whiten @ whole.between(rows.well, rows.period, well, period)
    products = factored.columns @ whitened

    def solve(covariate: Floats | None, _variance: bool) -> KrigingResult:
        terms = whole.trend.terms(targets.places, covariate, period.astype(float))[kept]
        shortfall = factored.whiten_trend @ terms - products[:-1]
        reduction = np.sum(whitened**2, axis=0) - np.sum(shortfall**2, axis=0)
        return KrigingResult(products[-1:] + factored.coefficients.T @ terms, reduction, np.empty(0), np.empty(0))

    solution, _ = with_covariate_error(solve, targets, True)
    own = whole.between(well, period, well, period).diagonal()
    if whole.model.variogram.sill > 0:
        own = own + whole.own_noise(well)
    return solution.estimates[0], np.maximum(own - solution.reduction, 0) * (own > 0)


def predict_at_wells(whole: Conditioned, period: Integers, well: Integers, targets: Targets) -> Normal:
    """Predict values that were not measured, as (1, values). `targets` has their places and covariates."""
    whole = _adapted(whole)
    center, spread = np.full((2, 1, well.size), np.nan)
    for rows, wanted in _systems(whole, period, well) if well.size else ():
        if wanted.size and rows.well.size:
            solved = whole.solve(rows)
            for part in np.array_split(wanted, -(-wanted.size // _AT_ONCE)):
                center[0, part], spread[0, part] = _krige(
                    whole, rows, solved, period[part], well[part], targets.take(part)
                )
    return Normal(center, spread, whole.model.transform)


def _held_out(whole: Conditioned, rows: Rows, solved: Solved, folds: Integers | None, wanted: Integers) -> HeldOut:
    error, variance, _ = closed_form_errors(solved.factored, folds)
    center = rows.values.value - error[0]
    spread = np.maximum(variance - rows.values.noise, 0)
    found = Normal(center[None, wanted], spread[None, wanted], whole.model.transform)
    return HeldOut(rows.period[wanted], rows.well[wanted], found)


def leave_values_out(whole: Conditioned) -> list[HeldOut]:
    """Predict each value from the others that would inform it, its own well's among them."""
    whole, everything, found = _adapted(whole), whole.rows, []
    periods = len(whole.in_time)
    for rows, targets in _systems(whole, everything.period, everything.well, left_out=True):
        keys = everything.well[targets] * periods + everything.period[targets]
        wanted = np.flatnonzero(np.isin(rows.well * periods + rows.period, keys))
        if wanted.size:
            found.append(_held_out(whole, rows, whole.solve(rows), None, wanted))
    return found


def leave_wells_out(whole: Conditioned, periods: list[int], folds: Integers | None = None) -> list[HeldOut] | None:
    """Predict each well's values as a map would, without that well or its fold. None if there is no shortcut."""
    data, found = whole.data, []
    if whole.is_global:
        for group in [periods] if whole.model.window is None else [[period] for period in periods]:
            rows = whole.window(group[0])
            row_folds = rows.well if folds is None else folds[rows.well]
            found.append(
                _held_out(whole, rows, whole.solve(rows), row_folds, np.flatnonzero(np.isin(rows.period, group)))
            )
        return found
    if folds is not None:
        return None
    for period in periods:
        wells, predictor = np.flatnonzero(data.present[period]), whole.at(period)
        targets = data.targets(wells, period)
        prediction = predictor.predict(targets, skip=np.searchsorted(predictor.well_indices, wells))
        found.append(HeldOut.of_group([period], wells, prediction.distribution))
    return found
