"""The concentration in a plume that spreads as a Gaussian across the flow (Bear, 1972)."""

import math

import numpy as np

from gwcube.kernels.arrays import Floats
from gwcube.kernels.jit import kernel
from gwcube.kernels.lanes import WIDTH, decay, load, minimum, padded, sqrt, store


@kernel
def _concentrations(shapes: Floats, x: Floats, y: Floats, found: Floats) -> None:
    for plume in range(len(shapes)):
        source_x, source_y, bearing, width, dispersivity, length, height = shapes[plume]
        sine, cosine, at_source = math.sin(bearing), math.cos(bearing), math.exp(height)
        for place in range(0, x.size, WIDTH):
            east, north = load(x, place) - source_x, load(y, place) - source_y
            along, across = east * sine + north * cosine, east * cosine - north * sine
            behind = minimum(along, 0.0)
            ahead = along - behind
            faded, per_variance = ahead * (1 / length), 1 / (width**2 + 2 * dispersivity * ahead)
            fall = height * faded * sqrt(faded) + (across * across + behind * behind) * per_variance * 0.5
            store(found[plume], place, at_source * decay(fall) * width * sqrt(per_variance))


def plume_concentrations(shapes: Floats, x: Floats, y: Floats) -> Floats:
    """Give each plume's concentration over the background's, as (plumes, places). A row of `shapes` is a plume.

    Behind its source, it falls off as it does across. Ahead, its logarithm fades by the power 1.5 of the distance:
    between steady decay, which has 1, and an advancing front, which has 2. So it is

        exp(height * (1 - (ahead / length)^1.5) - (across^2 + behind^2) / (2 * variance)) * width / sqrt(variance),
        where variance = width^2 + 2 * dispersivity * ahead.

    A height must stay well under 200, at which `decay` gives 0. That is a factor of 1e86 over the background.
    """
    places, found = np.zeros((2, padded(x.size))), np.empty((len(shapes), padded(x.size)))
    places[:, : x.size] = x, y
    _concentrations(shapes, places[0], places[1], found)
    return found[:, : x.size]
