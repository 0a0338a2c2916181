"""The drift of the heads at any place, and the variance that it adds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcube.geostats.data import Targets
from gwcube.geostats.record.drift import GROUND, PUMPING, Slope, drift_terms, drift_terms_at_controls
from gwcube.geostats.record.solution import Solution
from gwcube.geostats.systems.weighted import Kriging
from gwcube.kernels.arrays import Floats

TRIED_RELIEF = 3.0  # in the wells' usual reliefs: up to about this, validation speaks for the ground's slope


class Drift(NamedTuple):
    """The drift at some targets, as (periods, targets).

    Attributes:
        ground: the ground as it is interpolated between the wells, if they have one.
        pumping_error: how far the drift moves if the slope of pumping is off by its standard error.
    """

    value: Floats | float = 0.0
    variance: Floats | float = 0.0
    ground: Floats | None = None
    pumping_error: Floats | float = 0.0


def _of_ground(slope: Slope, interpolated: Floats, ground: Floats | None, remoteness: Floats) -> tuple[Floats, Floats]:
    """Give the value and the variance of the ground's part. It acts by its relief, which the wells do not show.

    In a gorge or on a mountain, beyond any relief that a well has, the slope may be anything from zero to its value.
    Where the ground is not known, the relief is taken to be as usual, and to grow with the `remoteness` from wells.
    """
    relief = np.full(interpolated.size, np.nan) if ground is None else ground - interpolated
    is_known, relief, tried = np.isfinite(relief), np.nan_to_num(relief), TRIED_RELIEF * slope.relief + 1e-100
    untried = relief - tried * np.tanh(relief / tried)
    variance = slope.variance * relief**2 + (slope.value * untried) ** 2 / 12
    unknown = (slope.value * slope.relief) ** 2 * remoteness
    return slope.value * (interpolated + relief - untried / 2), np.where(is_known, variance, unknown)


@dataclass(frozen=True, eq=False)
class DriftPredictor:
    """The drift in some periods.

    Attributes:
        kriging: the kriging of the terms: a row for the ground, and then one for the cones of each period.
        offsets: the amounts by which that misses the terms at the wells.
    """

    solution: Solution
    periods: list[int]
    kriging: Kriging
    offsets: Floats

    @classmethod
    def for_periods(cls, solution: Solution, periods: list[int]) -> "DriftPredictor | None":
        """Set up the interpolation of the terms, if there are any."""
        data, at_controls = solution.data, drift_terms_at_controls(solution.data)
        terms = [
            np.hstack([term, at_controls[name]])[[0] if name == GROUND else periods]
            for name, term in drift_terms(data).items()
        ]
        if not terms:
            return None
        kriging = solution.kriging.of_columns(rows := np.vstack(terms))
        return cls(solution, periods, kriging, rows[:, : data.x.size] - kriging.at(data.places, variance=False).columns)

    def at(self, targets: Targets) -> Drift:
        data, slopes, places = self.solution.data, self.solution.model.drifts, targets.places
        kriged = self.kriging.at(places, variance=data.ground is not None)
        share, (offsets,) = self.solution.neighborhood.local_part(
            places, self.offsets[None], np.ones(self.offsets.shape)
        )
        interpolated, found = kriged.columns + offsets, Drift()
        if data.ground is not None:
            remoteness = kriged.variance * (1 - share) / self.solution.usual_variance
            of_ground = _of_ground(slopes.get(GROUND, Slope()), interpolated[0], targets.ground, remoteness)
            found = Drift(*of_ground, ground=interpolated[0])
        if data.pumps is not None:
            slope, cones = slopes.get(PUMPING, Slope()), data.pumps.take(self.periods).cones(targets.x, targets.y)
            error = np.sqrt(slope.variance) * (cones - interpolated[-len(cones) :])
            found = Drift(found.value + slope.value * cones, found.variance + error**2, found.ground, error)
        return found
