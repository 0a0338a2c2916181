"""How a network's values go with depth. Far from wells, a map tends to that, and not to the mean of all depths."""

from typing import NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats

_KNOTS = 40
_WIDTH = 0.4  # of the depths' standard deviation
_AVERAGE_WELLS = 10  # that each depth has besides its own, so that few wells make no profile


class Profile(NamedTuple):
    """A smooth curve of deviations from the mean, which is level beyond the wells. In a plane it has no knots."""

    knots: Floats
    deviations: Floats

    @classmethod
    def fitted(cls, z: Floats, values: Floats) -> "Profile":
        """Smooth values over depth with Gaussian weights."""
        if not z.size or np.ptp(z) == 0:
            return cls(np.empty(0), np.empty(0))
        knots = np.linspace(z.min(), z.max(), _KNOTS)
        weights = np.exp(-(((knots[:, None] - z) / (_WIDTH * z.std())) ** 2) / 2)
        return cls(knots, weights @ (values - values.mean()) / (weights.sum(axis=1) + _AVERAGE_WELLS))

    def at(self, z: Floats) -> Floats:
        return np.interp(z, self.knots, self.deviations) if self.knots.size else np.zeros(1)
