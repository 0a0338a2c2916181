"""Controls: places whose value the user gives. They join the wells in the kriging, and have no record in time."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from gwcube.errors import OptionError
from gwcube.geostats.data import Mask, Observations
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
    """The controls' places, and their values on the model's scale and less its trend.

    Attributes:
        values: (periods, controls); NaN where none is `given`, until they are `completed`.
    """

    places: Places
    values: Floats
    given: Mask

    @classmethod
    def from_observations(cls, data: Observations, transform: Transform) -> "Controls":
        """Put the controls on a scale. There may be none."""
        own = data.controls or data.take(wells=slice(0))
        with np.errstate(all="ignore"):
            values = transform.forward(own.values)
        if not np.isfinite(values[own.present]).all():
            least = np.nanmin(own.values)
            raise OptionError(f"A `control` of {least:g} cannot be transformed. Leave out `transform`.", "transform")
        return cls(own.places, values, own.present)

    def less(self, trend: Floats | float) -> "Controls":
        return self._replace(values=self.values - trend)

    def take(self, some: Integers | slice) -> "Controls":
        return Controls(self.places.take(some), self.values[:, some], self.given[:, some])

    @property
    def levels(self) -> Floats:
        """Each one's mean over the periods in which it is given."""
        return np.asarray(np.mean(self.values, axis=0, where=self.given))

    def completed(self, wells: Kriging, departures: Floats) -> "Controls":
        """Let a control move as the wells' departures do around it, in the periods for which it is not given."""
        if self.given.all():
            return self
        around, periods = wells.of_columns(departures).at(self.places, variance=False).columns, range(len(departures))
        around = np.nan_to_num(around)
        pairs = zip((self.values - around).T, self.given.T, strict=True)
        offsets = [np.interp(periods, np.flatnonzero(given), own[given]) for own, given in pairs]
        return self._replace(values=around + np.transpose(offsets))

    def after(self, wells: Places) -> Places:
        """List the wells' places, and then the controls'."""
        return Places(*map(np.concatenate, zip(wells, self.places, strict=True)))

    def kriging(
        self, variogram: Variogram, wells: Places, noise: Floats, neighbors: int | None, radius: float | None
    ) -> Kriging:
        """Set up the kriging from some wells, each with its noise, and from the controls."""
        own = np.full(self.places.x.size, CONTROL_NOISE * variogram.nugget)
        return Kriging.from_wells(variogram, self.after(wells), np.r_[noise, own], neighbors, radius)

    def wells_among(self, used: Floats, kriging: Kriging, targets: Places) -> Floats:
        """Count the wells among the `used` nearest members of a kriging, which has these controls too."""
        members, controls = kriging.system.wells.points, self.places.x.size
        if not controls or kriging.projected is not None:
            return np.minimum(used, len(members) - controls)
        count, tree = np.zeros(used.size), KDTree(members)
        for number in np.unique(used[used > 0]).astype(int):
            nearest = tree.query(targets.points[used == number], np.arange(number) + 1)[1]
            count[used == number] = np.sum(nearest < len(members) - controls, axis=1)
        return count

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

    def among_levels(self, wells: Places, levels: LastingLevels) -> tuple[Places, LastingLevels]:
        """Add the levels of some controls to the wells', for the fit in space. Their changes tell it nothing."""
        picked = self.take(self.as_far_apart_as(wells))
        if not (own := picked.levels).size:
            return wells, levels
        pairs = zip(vars(levels.readings).values(), vars(Readings.between(own, own, own)).values(), strict=True)
        usual_departure = np.repeat(levels.departures.mean(axis=1, keepdims=True), own.size, axis=1)
        return picked.after(wells), LastingLevels(
            Readings(*map(np.concatenate, pairs)),
            np.r_[levels.variance, np.zeros(own.size)],
            np.hstack([levels.departures, usual_departure]),
        )
