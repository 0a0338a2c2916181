"""Controls: places whose value the user gives. They join the wells in the kriging, and nowhere else."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwcube.geostats.data import Observations
from gwcube.geostats.record.in_space import LastingLevels
from gwcube.geostats.record.neighborhood import usual_reach
from gwcube.geostats.record.readings import Readings
from gwcube.geostats.systems.weighted import Kriging
from gwcube.geostats.transforms import Transform
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import Places

CONTROL_NOISE = 0.01  # of the nugget: the map all but meets a control, and two that disagree can still be solved


class Controls(NamedTuple):
    """The controls' places, and their values as (periods, controls), on the model's scale and less its trend."""

    places: Places
    values: Floats

    @classmethod
    def from_observations(cls, data: Observations, transform: Transform) -> "Controls":
        """Put the controls on a scale. There may be none."""
        own = data.controls or data.take(wells=slice(0))
        return cls(own.places, transform.forward(own.values))

    def less(self, trend: Floats | float) -> "Controls":
        return self._replace(values=self.values - trend)

    def after(self, wells: Places) -> Places:
        """List the wells' places, and then the controls'."""
        return Places(*map(np.concatenate, zip(wells, self.places, strict=True)))

    def kriging(
        self, variogram: Variogram, wells: Places, noise: Floats, neighbors: int | None, radius: float | None
    ) -> Kriging:
        """Set up the kriging from some wells, each with its noise, and from the controls."""
        own = np.full(self.places.x.size, CONTROL_NOISE * variogram.nugget)
        return Kriging.from_wells(variogram, self.after(wells), np.r_[noise, own], neighbors, radius)

    def as_far_apart_as(self, wells: Places) -> Integers:
        """Pick controls at the wells' own spacing, so that a line counts in a fit no more than a row of wells."""
        free, picked = np.ones(self.places.x.size, bool), []
        if free.size:
            tree, spacing = KDTree(self.places.points), usual_reach(wells)
            for control, point in enumerate(self.places.points):
                if free[control]:
                    picked.append(control)
                    free[tree.query_ball_point(point, spacing)] = False
        return np.array(picked, int)

    def among_levels(self, wells: Places, levels: LastingLevels, sampled: np.ndarray) -> tuple[Places, LastingLevels]:
        """Add some controls to the wells' levels, for the fit in space. `sampled` marks the levels' periods."""
        if not (picked := self.as_far_apart_as(wells)).size:
            return wells, levels
        values = self.values[sampled][:, picked]
        level = values.mean(axis=0)
        pairs = zip(vars(levels.readings).values(), vars(Readings.between(level, level, level)).values(), strict=True)
        return Controls(self.places.take(picked), values).after(wells), LastingLevels(
            Readings(*map(np.concatenate, pairs)),
            np.r_[levels.variance, np.zeros(picked.size)],
            np.hstack([levels.departures, values - level]),
        )
