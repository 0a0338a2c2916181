"""What the shape of the plumes adds to the map."""

from dataclasses import dataclass

import numpy as np

from gwcube.geostats.record.plume_fitting import Plumes
from gwcube.geostats.record.solution import Solution
from gwcube.geostats.systems.weighted import Kriging
from gwcube.kernels.arrays import Floats
from gwcube.kernels.places import Places


@dataclass(frozen=True, eq=False)
class PlumePredictor:
    """The plumes' relief: their shape, less what a map of it from the wells would show. So it is zero at a well.

    Attributes:
        kriging: the kriging of the shape.
        offsets: the amounts by which that misses the shape at the wells, as (periods, wells).
    """

    solution: Solution
    periods: list[int]
    plumes: Plumes
    kriging: Kriging
    offsets: Floats

    @classmethod
    def for_periods(cls, solution: Solution, periods: list[int]) -> "PlumePredictor | None":
        """Set up the map of the shape, if there are plumes."""
        if (plumes := solution.plumes) is None:
            return None
        wells = solution.data.places
        members = solution.controls.after(wells)
        shape = plumes.shape(members.x, members.y)[None]
        kriging = solution.kriging.of_columns(shape)
        offsets = shape[:, : wells.x.size] - kriging.at(wells, variance=False).columns
        return cls(solution, periods, plumes, kriging, offsets.repeat(len(periods), axis=0))

    def at(self, places: Places) -> Floats:
        """Give what is added on the model's scale, as (periods, places)."""
        reliability = self.solution.reliability[self.periods]
        _, (offsets,) = self.solution.neighborhood.local_part(places, self.offsets[None], reliability)
        relief = self.plumes.shape(places.x, places.y) - self.kriging.at(places, variance=False).columns - offsets
        return np.asarray(self.plumes.weight * self.plumes.slopes[self.periods, None] * relief)
