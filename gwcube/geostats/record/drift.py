"""The part of the heads that the ground and pumping explain. See "Water levels" in docs/model.md."""

from dataclasses import dataclass, replace

import numpy as np

from gwcube.geostats.data import Observations
from gwcube.kernels.arrays import Floats

GROUND, PUMPING = "ground", "pumping"


@dataclass(frozen=True)
class Slope:
    """How far the heads move with one term.

    Attributes:
        variance: the variance of that value.
        relief: the root mean square by which the term at a well differs from what the other wells give there.
    """

    value: float = 0.0
    variance: float = 0.0
    relief: float = 0.0

    @property
    def is_shown(self) -> bool:
        """Whether it lies two standard errors above zero."""
        return self.value**2 > 4 * self.variance


def drift_terms(data: Observations) -> dict[str, Floats]:
    """Give those terms that the data have, each as (periods, wells)."""
    terms = {} if data.ground is None else {GROUND: np.broadcast_to(data.ground, data.values.shape)}
    return terms if data.pumps is None else terms | {PUMPING: data.pumps.cones(data.x, data.y)}


def drift_terms_at_controls(data: Observations) -> dict[str, Floats]:
    """Give the same terms at the controls, of which there may be none."""
    controls = data.controls or data.take(wells=slice(0))
    return drift_terms(replace(controls, ground=None if data.ground is None else controls.ground, pumps=data.pumps))


def drift_of(slopes: dict[str, Slope], terms: dict[str, Floats]) -> Floats | float:
    """Sum the terms that have a slope."""
    return sum(slopes[name].value * term for name, term in terms.items() if name in slopes)
