"""What other analytes add to the blend.

Co-kriging is kriging of one analyte, updated by what the others say. It leaves a share r of the variance, and is r
times the kriged mean plus a part that is the others' alone. The blend takes the place of that kriged mean, so analytes
that say nothing change nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcube.geostats.blend.members import CARRIED_DOUBT
from gwcube.geostats.blend.model import BlendModel
from gwcube.geostats.blend.series import fit_walk, smoothed
from gwcube.geostats.blend.stand_ins import stand_ins
from gwcube.geostats.blend.values import well_order
from gwcube.geostats.data import Observations
from gwcube.geostats.distributions import MIDDLE
from gwcube.geostats.systems.joint import Analyte, JointSystem, Kriged
from gwcube.geostats.transforms import Transform
from gwcube.geostats.variograms.coregionalization import Coregionalization
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import Places


class Update(NamedTuple):
    """The share of the variance that is left at some targets, and the others' part of the mean."""

    share: Floats
    others_part: Floats

    @classmethod
    def of(cls, alone: Kriged, joint: Kriged) -> "Update":
        """From kriging without the others, and with them."""
        share = np.clip((joint.variance + 1e-300) / (alone.variance + 1e-300), 0, 1)
        return cls(np.nan_to_num(share, nan=1), np.nan_to_num(joint.mean - share * alone.mean))

    def applied(self, nodes: Floats) -> Floats:
        """To quantiles as (scores, ...)."""
        median = nodes[MIDDLE]
        return self.share * median + self.others_part + np.sqrt(self.share) * (nodes - median)


class Pair(NamedTuple):
    """One period's systems, without the other analytes and with them."""

    alone: JointSystem
    joint: JointSystem

    def at(self, places: Places) -> Update:
        """At places."""
        return Update.of(self.alone.at(places), self.joint.at(places))

    def left_out(self, wells: Integers) -> Update:
        """At wells that are left out with all their analytes."""
        return Update.of(self.alone.left_out(wells, False), self.joint.left_out(wells, False))


def _completed(data: Observations, transform: Transform) -> Analyte:
    """With each well's level for its gaps; its values and noise are (periods, wells)."""
    assert data.ids is not None
    if not data.x.size:
        return Analyte(data.places, data.ids, data.values, data.values)
    values, doubt, _ = stand_ins(data, transform)
    levels = smoothed(values, doubt, fit_walk(values))
    noise = np.where(data.present, doubt, CARRIED_DOUBT * levels.variance)
    return Analyte(data.places, data.ids, np.where(data.present, values, levels.mean), noise)


@dataclass(frozen=True, eq=False)
class OtherAnalytes:
    """The blend's own analyte and the others, through all periods."""

    model: Coregionalization
    analytes: Sequence[Analyte]
    neighbors: int | None

    @classmethod
    def of(cls, model: BlendModel, data: Observations) -> "OtherAnalytes | None":
        """None if the model has none. Every well of the data has a value."""
        if (joint := model.joint) is None:
            return None
        others = [data.others[index] for index in joint.others]
        analytes = (data, *(other.take(wells=well_order(other)) for other in others))
        completed = list(map(_completed, analytes, (model.transform, *joint.transforms)))
        return cls(joint.coregionalization, completed, model.neighbors)

    def in_period(self, period: int) -> Pair:
        """Its systems."""
        parts = [one._replace(value=one.value[period], noise=one.noise[period]) for one in self.analytes]
        joint = JointSystem.of(self.model, parts, self.neighbors)
        return Pair(JointSystem.of(self.model, parts[:1], joint.neighbors or self.neighbors), joint)
