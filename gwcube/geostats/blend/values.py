"""The values on the blend's scale, with non-detects imputed and lone values winsorized."""

from dataclasses import dataclass

import numpy as np

from gwcube.geostats.anomalies import nearest_others
from gwcube.geostats.data import Mask, Observations
from gwcube.geostats.imputation import imputed_values
from gwcube.geostats.transforms import Transform
from gwcube.kernels.arrays import Floats

_FEWEST_WELLS, _NEIGHBORS = 20, 6  # a lone value is known only in a network, and by so many neighbors


@dataclass(frozen=True, eq=False)
class Values:
    """The blend's values, each as (periods, wells) on its scale.

    Attributes:
        own: the value that the map meets at the well.
        winsorized: the value that informs the area around the well. Only a lone value differs from its `own`.
        imputation_variance: the variance of an imputed value; 0 for a measured value.
        from_record: the non-detects whose imputed value comes from their own well's other values.
    """

    own: Floats
    winsorized: Floats
    imputation_variance: Floats
    from_record: Mask

    @classmethod
    def from_observations(cls, data: Observations, transform: Transform) -> "Values":
        """Impute and winsorize the data, in which every well must have a value."""
        own, imputation_variance, from_record = imputed_values(data, transform)
        return cls(own, _without_lone_values(data, own), imputation_variance, from_record)

    @property
    def lone(self) -> Mask:
        """The mask of the values that no neighbor comes near."""
        return np.abs(self.own - self.winsorized) > 0


def _without_lone_values(data: Observations, values: Floats) -> Floats:
    """Winsorize lone values: those beyond all that their neighbors ever had, by more than the network's 90% range.

    One well alone does not support a tail, so the area around it takes its neighbors' extreme instead.
    """
    if data.x.size < _FEWEST_WELLS:
        return values
    near = nearest_others(data.places.points, np.ones(data.x.size, bool), _NEIGHBORS)
    highest, lowest = np.nanmax(values, axis=0)[near].max(axis=1), np.nanmin(values, axis=0)[near].min(axis=1)
    span = np.ptp(np.nanquantile(values, [0.05, 0.95], method="nearest"))
    return np.select([values > highest + span, values < lowest - span], [highest, lowest], values)
