"""The error of a change that is summed over an area, as for the change in storage. See docs/model.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.geostats.record.completion import change_deviations
from gwcube.geostats.record.drift import PUMPING
from gwcube.geostats.record.in_space import LastingLevels, VariogramConstraints, fit_in_space
from gwcube.geostats.record.readings import Readings
from gwcube.geostats.record.solution import Solution
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import covariances
from gwcube.kernels.places import Places

CARRIED_WEIGHT = 0.02  # of a well that was not read at both ends, in the size of the errors
_FEWEST_WELLS = 8  # that show the shape of the changes
_MOST_MEMBERS = 1500  # of the kriging system. A larger network is thinned, so its interval errs wide.


class Area(NamedTuple):
    """Places spread evenly over an area, and the weight of each in the sum."""

    places: Places
    weights: Floats


def _variogram_of_changes(solution: Solution, start: int, ends: Sequence[int]) -> Variogram:
    """Fit one shape to the changes of all periods, at the wells that were read most. Its size is of no account."""
    visits = solution.readings.present[[start, *ends]].sum(axis=0)
    wells = np.flatnonzero(visits >= min(visits.max() / 2, np.sort(visits)[-_FEWEST_WELLS:][0]))
    changes = (solution.columns[list(ends)] - solution.columns[start])[:, wells]
    changes, nothing = changes / (changes.std(axis=1, keepdims=True) + 1e-100), np.zeros(wells.size)
    levels = LastingLevels(Readings.between(nothing, nothing, nothing), nothing, changes)
    return fit_in_space(solution.data.places.take(wells), levels, 1 / wells.size, VariogramConstraints())


@dataclass(frozen=True, eq=False)
class _Weights:
    """The maps' kriging as plain weights, and their errors in a field that has the variogram of the `changes`.

    Attributes:
        members: the wells and controls that it uses, by their places in the solution's kriging.
    """

    solution: Solution
    members: Integers
    changes: Variogram

    @cached_property
    def places(self) -> Places:
        return self.solution.kriging.system.wells.take(self.members)

    @cached_property
    def _inverse(self) -> Floats:
        system, ones = self.solution.kriging.system, np.ones((self.members.size, 1))
        among = covariances(system.model, self.places, self.places) + np.diag(system.noise[self.members])
        return np.linalg.inv(np.block([[among, ones], [ones.T, 0]]))[:-1]

    @cached_property
    def _among_changes(self) -> Floats:
        among = covariances(self.changes.packed(1.0), self.places, self.places)
        return np.asarray(among + self.changes.nugget * np.eye(self.members.size))

    def of_area(self, area: Area) -> tuple[Floats, float]:
        """Give each member's weight in an area's sum, and the variance of that sum's error."""
        to_area = covariances(self.solution.kriging.system.model, self.places, area.places) @ area.weights
        weights, model = self._inverse @ np.r_[to_area, area.weights.sum()], self.changes.packed(1.0)
        within = area.weights @ covariances(model, area.places, area.places) @ area.weights
        between = weights @ covariances(model, self.places, area.places) @ area.weights
        return weights, max(within - 2 * between + weights @ self._among_changes @ weights, 0.0)

    def squared_errors(self, changes: Floats) -> Floats:
        """Give the squared error of each member's change when it is left out, over its variance in the field."""
        to_errors = self._inverse[:, :-1]
        return np.asarray(
            (changes @ to_errors) ** 2 / (np.sum(to_errors @ self._among_changes * to_errors, 1) + 1e-100)
        )


def _of_pumping(
    solution: Solution, kriging: _Weights, area: Area, weights: Floats, contrasts: Floats
) -> Floats | float:
    """Give the variance that an error in the depth of the cones adds to an area's changes."""
    if (pumps := solution.data.pumps) is None or PUMPING not in solution.model.drifts:
        return 0.0
    unseen = pumps.cones(*area.places[:2]) @ area.weights - pumps.cones(*kriging.places[:2]) @ weights
    return np.asarray(solution.model.drifts[PUMPING].variance * (contrasts @ unseen) ** 2)


def _weights_in_size(weights: Floats, is_read: Floats) -> Floats:
    """Give how far each member's error counts in an area's, as (ends, members): most if it is near and was read."""
    return np.asarray((np.abs(weights) + np.abs(weights).mean() + 1e-100) * is_read)


def margins_of_sums(solution: Solution, start: int, ends: Sequence[int], areas: Sequence[Area]) -> Floats:
    """Give half the width of the 90% interval of each area's change since the `start`, as (ends, areas).

    It is t sqrt(size * in_field + of_wells). `of_wells` is the variance of the wells' own changes, summed with their
    weights. `in_field` is the variance by which the area differs from that sum under the variogram of the changes,
    whose `size` comes from the wells that are left out.
    """
    solution, ends, present = solution.of_changes, list(ends), solution.readings.present
    count = solution.kriging.system.size
    members = np.unique(np.linspace(0, count - 1, _MOST_MEMBERS).round().astype(int))
    kriging = _Weights(solution, members, _variogram_of_changes(solution, start, ends))
    contrasts = np.eye(len(present))[ends] - np.eye(len(present))[start]
    squares = kriging.squared_errors(contrasts @ np.hstack([solution.columns, solution.controls.values])[:, members])
    is_read = solution.with_controls(np.where(present[start] & present[ends], 1, CARRIED_WEIGHT))[:, members]
    mixing = np.zeros((count, len(areas)))
    variance, freedom = np.zeros((2, len(ends), len(areas)))
    for index, area in enumerate(areas):
        weights, in_field = kriging.of_area(area)
        mixing[members, index], in_size = weights, _weights_in_size(weights, is_read)
        size = np.average(squares, axis=1, weights=in_size)
        variance[:, index] = size * in_field + _of_pumping(solution, kriging, area, weights, contrasts)
        freedom[:, index] = in_size.sum(axis=1) ** 2 / np.sum(in_size**2, axis=1)  # as so many equal wells
    wells = solution.data.places
    of_wells = change_deviations(wells, solution.readings, solution.model.in_time, contrasts, mixing[: wells.x.size])
    return np.asarray(special.stdtrit(freedom, 0.95) * np.sqrt(variance + of_wells**2))
