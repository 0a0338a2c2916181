"""What other analytes add to the blend.

Co-kriging is kriging of one analyte, updated by what the others say. It leaves a share r of the variance, and is r
times the kriged mean plus a part that is the others' alone. The blend takes the place of that kriged mean, so analytes
that say nothing change nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.geostats.blend.members import CARRIED_VARIANCE_FACTOR
from gwcube.geostats.blend.model import BlendModel
from gwcube.geostats.data import Observations, well_order
from gwcube.geostats.distributions import MIDDLE, SCORES, UPPER
from gwcube.geostats.fitting.jointly import joint_allowance
from gwcube.geostats.imputation import imputed_values
from gwcube.geostats.systems.joint import AnalyteValues, CoKriged, JointSystem
from gwcube.geostats.transforms import Transform
from gwcube.geostats.variograms.coregionalization import Coregionalization
from gwcube.geostats.well_levels import fit_walk, smoothed
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.places import Places

_TAILS = special.stdtrit(10, special.ndtr(SCORES))
_TAILS *= SCORES[UPPER] / _TAILS[UPPER]  # as wide as a normal distribution at 90%, and wider beyond


class Update(NamedTuple):
    """The share of the variance that is left at some targets; and the others' part of the mean, with its variance."""

    share: Floats
    others_part: Floats
    others_variance: Floats

    @classmethod
    def solved(cls, alone: CoKriged, joint: CoKriged, allowance: float) -> "Update":
        """Compare kriging without the other analytes and with them. The `allowance` is for the model's being fitted."""
        share = np.nan_to_num(np.clip((joint.variance + 1e-300) / (alone.variance + 1e-300), 0, 1), nan=1)
        part, variance = joint.mean - share * alone.mean, (1 - share) * joint.variance * allowance
        return cls(share, np.nan_to_num(part), np.nan_to_num(variance))

    def applied(self, nodes: Floats) -> Floats:
        """Update quantiles, given as (scores, targets)."""
        median = nodes[MIDDLE]
        squares = (self.share * (nodes - median)) ** 2 + self.others_variance * _TAILS[:, None] ** 2
        return np.asarray(self.share * median + self.others_part + np.sign(_TAILS[:, None]) * np.sqrt(squares))


class SystemPair(NamedTuple):
    """One period's systems, without the other analytes and with them."""

    alone: JointSystem
    joint: JointSystem
    allowance: float

    def at(self, places: Places) -> Update:
        return Update.solved(self.alone.at(places), self.joint.at(places), self.allowance)

    def left_out(self, wells: Integers) -> Update:
        """Give the update at wells that are left out with all their analytes."""
        return Update.solved(self.alone.left_out(wells, False), self.joint.left_out(wells, False), self.allowance)


def _completed(data: Observations, transform: Transform) -> AnalyteValues:
    """Fill an analyte's gaps with each well's level. The values and noise are (periods, wells)."""
    assert data.ids is not None
    if not data.x.size:
        return AnalyteValues(data.places, data.ids, data.values, data.values)
    values, imputation_variance, _ = imputed_values(data, transform)
    levels = smoothed(values, imputation_variance, fit_walk(values))
    noise = np.where(data.present, imputation_variance, CARRIED_VARIANCE_FACTOR * levels.variance)
    return AnalyteValues(data.places, data.ids, np.where(data.present, values, levels.mean), noise)


@dataclass(frozen=True, eq=False)
class OtherAnalytes:
    """The blend's own analyte and the others, through all periods."""

    model: Coregionalization
    analytes: Sequence[AnalyteValues]
    neighbors: int | None

    @classmethod
    def solved(cls, model: BlendModel, data: Observations) -> "OtherAnalytes | None":
        """Complete all analytes; None if the model has no others. Every well of the data must have a value."""
        if (joint := model.joint) is None:
            return None
        others = [data.others[index] for index in joint.others]
        analytes = (data, *(other.take(wells=well_order(other)) for other in others))
        completed = list(map(_completed, analytes, (model.transform, *joint.transforms)))
        return cls(joint.coregionalization, completed, model.neighbors)

    def in_period(self, period: int) -> SystemPair:
        parts = [one._replace(value=one.value[period], noise=one.noise[period]) for one in self.analytes]
        joint = JointSystem.from_analytes(self.model, parts, self.neighbors)
        allowance = joint_allowance(parts[0].ids.size, len(parts))
        return SystemPair(
            JointSystem.from_analytes(self.model, parts[:1], joint.neighbors or self.neighbors), joint, allowance
        )
