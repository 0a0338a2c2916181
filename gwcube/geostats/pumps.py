"""Pumping wells, and the shape of their cones of depression."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from gwcube.kernels.arrays import Floats, Integers, strips


@dataclass(frozen=True, eq=False)
class Pumps:
    """Wells that extract or inject water.

    Attributes:
        rates: what each extracts, as (periods, pumps). Injection is negative.
        radius: the distance within which a cone gets no deeper.
        reach: the distance at which a cone counts as level. Another one would only shift a whole period's heads.
    """

    x: Floats
    y: Floats
    rates: Floats
    radius: float
    reach: float
    domain: Integers | None = None

    def take(self, periods: Any = slice(None), pumps: Any = slice(None)) -> "Pumps":
        domain = None if self.domain is None else self.domain[pumps]
        return replace(self, x=self.x[pumps], y=self.y[pumps], rates=self.rates[periods][:, pumps], domain=domain)

    def cones(self, x: Floats, y: Floats) -> Floats:
        """Give the sum of Q ln(r / reach) as (periods, places). Over 2 pi T, it is Thiem's steady change in head."""
        found, pumps = np.zeros((len(self.rates), x.size)), np.column_stack([self.x, self.y])
        for some in strips(x.size, max(self.x.size, 1)):
            distance = np.maximum(cdist(pumps, np.column_stack([x[some], y[some]])), self.radius)
            found[:, some] = self.rates @ np.log(distance / self.reach)
        return found
