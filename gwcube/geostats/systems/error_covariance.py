"""How the errors of two periods' space-time maps go together, each map with its own window and neighbors.

With w the kriging weights of each period, c its covariances to the target, and C those between both sets of values:

    cov = c0 - wA' cB - wB' cA + wA' C wB

Both w and c are linear in a target's *features* u: its covariances to the wells, a 1, and its trend terms in both
periods. So the covariance is c0 + u' Q u, with one Q for all targets that use the same wells.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Targets
from gwcube.geostats.systems.in_time import Conditioned, Rows
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import covariances

_AT_ONCE = 2_000_000  # targets times wells


class _Form(NamedTuple):
    wells: Integers
    matrix: Floats  # Q


def _form(whole: Conditioned, periods: tuple[int, int], first: Rows, second: Rows) -> _Form:
    wells, terms = np.union1d(first.well, second.well), first.terms.shape[1]
    constant = wells.size  # its place among the features, after the wells and before the terms of either period
    features = constant + 1 + 2 * terms
    scale, offset = whole.model.scale_and_offset(whole.in_time)

    def to_target(rows: Rows, period: int) -> Floats:
        """Give the matrix that turns features into c."""
        matrix = np.zeros((rows.well.size, features))
        matrix[np.arange(rows.well.size), np.searchsorted(wells, rows.well)] = scale[period, rows.period]
        matrix[:, constant] = offset[period, rows.period]
        return matrix

    def weights(rows: Rows, end: int) -> Floats:
        """Give the matrix that turns features into w."""
        factored, kept = whole.shared or whole.solve(rows)
        cross, trend_weights = to_target(rows, periods[end]), factored.weights[: kept.size]
        first_term = constant + 1 + end * terms
        own_terms = np.eye(features)[first_term + kept]
        shortfall = factored.whiten_trend @ own_terms - trend_weights @ cross
        return factored.whiten.T @ (factored.whiten @ cross) + trend_weights.T @ shortfall

    among = whole.between(first.well, first.period, second.well, second.period)
    keys = [rows.well * len(scale) + rows.period for rows in (first, second)]
    _, in_first, in_second = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
    among[in_first, in_second] += whole.noise(first)[in_first]  # a value in both windows brings the same noise to both
    before, after = weights(first, 0), weights(second, 1)
    between_estimates = before.T @ (among @ after)
    earlier_estimate_with_later_value = before.T @ to_target(first, periods[1])
    earlier_value_with_later_estimate = to_target(second, periods[0]).T @ after
    return _Form(wells, between_estimates - earlier_estimate_with_later_value - earlier_value_with_later_estimate)


@dataclass(frozen=True, eq=False)
class ErrorCovariance:
    """A function that takes the same places as targets of two periods, and gives the covariance of their errors."""

    whole: Conditioned
    periods: tuple[int, int]
    windows: tuple[Rows, Rows]
    shared: _Form | None  # if every target uses every well

    @classmethod
    def between(cls, whole: Conditioned, start: int, end: int) -> "ErrorCovariance":
        windows = whole.window(start), whole.window(end)
        return cls(whole, (start, end), windows, _form(whole, (start, end), *windows) if whole.is_global else None)

    def __call__(self, first: Targets, second: Targets) -> Floats:
        """Give the covariance at each place; NaN where either map has no value."""
        whole, model = self.whole, self.whole.model
        terms = [
            whole.trend.terms(targets.places, targets.covariate, np.full(targets.x.size, float(period)))
            for targets, period in zip((first, second), self.periods, strict=True)
        ]
        own_features = np.vstack([np.ones(first.x.size), *terms])
        packed = model.variogram.packed(1.0)
        scale, offset = model.scale_and_offset(whole.in_time[self.periods])
        found = np.full(first.x.size, np.nan)
        for form, members in self._forms(first):
            wells = whole.data.places.take(form.wells)
            for part in np.array_split(members, 1 + members.size * form.wells.size // _AT_ONCE):
                features = np.vstack([covariances(packed, wells, first.places.take(part)), own_features[:, part]])
                found[part] = (
                    model.variogram.sill * scale + offset + np.sum(features * (form.matrix @ features), axis=0)
                )
        return found

    def _forms(self, targets: Targets) -> Iterator[tuple[_Form, Integers]]:
        """Give each form, with the targets that it holds for."""
        if self.shared is not None:
            yield self.shared, np.arange(targets.x.size)
            return
        near = [np.sort(self.whole.neighborhoods(window, targets.places)) for window in self.windows]
        group = np.unique(np.hstack(near), axis=0, return_inverse=True)[1].reshape(-1)
        for members in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
            first, second = (
                window.take(window.of_wells(wells[members[0]]))
                for window, wells in zip(self.windows, near, strict=True)
            )
            if first.well.size and second.well.size:
                yield _form(self.whole, self.periods, first, second), members
