"""The values as the blend works with them: on its scale, with stand-ins for non-detects, and with lone ones known."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from gwcube.geostats.anomalies import nearest_others
from gwcube.geostats.blend.stand_ins import stand_ins
from gwcube.geostats.data import Mask, Observations
from gwcube.geostats.transforms import NormalScore, Transform
from gwcube.kernels.arrays import Floats, Integers

_WELLS_TO_JUDGE, _JUDGES = 20, 6  # a lone value is known only in a network, and by so many neighbors
_KNOTS, _PLAIN_SHARE = 15, 0.2  # of the table of ranks; a share of the plain value keeps steps out of it


@dataclass(frozen=True, eq=False)
class Values:
    """All are (periods, wells), on the blend's scale.

    Attributes:
        own: what the map meets at the well.
        ground: what the well says of the ground around it. Only a lone value differs from its `own`.
        doubt: the variance of a stand-in; 0 for a measured value.
        from_record: the non-detects whose stand-in comes from their own well's other values.
    """

    own: Floats
    ground: Floats
    doubt: Floats
    from_record: Mask

    @classmethod
    def of(cls, data: Observations, transform: Transform) -> "Values":
        """Every well must have a value."""
        own, doubt, from_record = stand_ins(data, transform)
        return cls(own, _without_lone_values(data, own), doubt, from_record)

    @property
    def lone(self) -> Mask:
        """The values that no neighbor comes near."""
        return np.abs(self.own - self.ground) > 0


def _without_lone_values(data: Observations, values: Floats) -> Floats:
    """A value is lone if it lies beyond all that its neighbors ever had, by more than the network's whole 90% range.

    One well alone does not support a tail, so the ground around it takes its neighbors' extreme instead.
    """
    if data.x.size < _WELLS_TO_JUDGE:
        return values
    near = nearest_others(data.places.points, np.ones(data.x.size, bool), _JUDGES)
    highest, lowest = np.nanmax(values, axis=0)[near].max(axis=1), np.nanmin(values, axis=0)[near].min(axis=1)
    span = np.ptp(np.nanquantile(values, [0.05, 0.95], method="nearest"))
    return np.select([values > highest + span, values < lowest - span], [highest, lowest], values)


def well_order(data: Observations) -> Integers:
    """The wells that have a value, in an order that their names have no part in. Ties in distance fall by it."""
    wells = data.sampled_wells
    return wells[np.lexsort((np.nanmean(data.values[:, wells], axis=0), data.y[wells], data.x[wells]))]


def rank_scale(values: Floats) -> NormalScore:
    """Normal scores from a short table, so that a map that is smooth in scores is smooth in values."""
    values = values[np.isfinite(values)]
    deviation = values.std() if np.ptp(values) > 0 else 1.0
    steps = np.linspace(-1, 1, _KNOTS) * special.ndtri(1 - 0.5 / max(values.size, 2))
    knots, tie = np.unique(np.quantile(values, special.ndtr(steps)), return_inverse=True)
    scores = np.bincount(tie, steps) / np.bincount(tie)
    scores = (1 - _PLAIN_SHARE) * scores + _PLAIN_SHARE * (knots - values.mean()) / deviation
    # Beyond the data, a score is worth half a standard deviation.
    knots = np.r_[knots[0] - 4 * deviation, knots, knots[-1] + 4 * deviation]
    return NormalScore(tuple(knots), tuple(np.r_[scores[0] - 8, scores, scores[-1] + 8]))
