"""The concentration in a plume that spreads as a Gaussian across the flow (Bear, 1972)."""

import math

from gwcube.kernels.arrays import Floats
from gwcube.kernels.jit import kernel

_NOTHING = -30.0  # an exponent under which a plume adds nothing to the background


@kernel
def plume_concentrations(shapes: Floats, x: Floats, y: Floats, found: Floats) -> None:
    """Fill `found` with each plume's concentration over the background's at each place. A row of `shapes` is a plume.

    Behind its source, it falls off as it does across. Ahead, its logarithm fades by the power 1.5 of the distance:
    between steady decay, which has 1, and an advancing front, which has 2.
    """
    for plume in range(len(shapes)):
        source_x, source_y, bearing, width, dispersivity, length, height = shapes[plume]
        sine, cosine = math.sin(bearing), math.cos(bearing)
        for place in range(x.size):
            east, north = x[place] - source_x, y[place] - source_y
            along, across = east * sine + north * cosine, east * cosine - north * sine
            ahead, behind = max(along, 0.0), min(along, 0.0)
            gone, variance = ahead / length, width**2 + 2 * dispersivity * ahead
            exponent = height * (1 - gone * math.sqrt(gone)) - (across**2 + behind**2) / (2 * variance)
            found[plume, place] = math.exp(exponent) * width / math.sqrt(variance) if exponent > _NOTHING else 0.0
