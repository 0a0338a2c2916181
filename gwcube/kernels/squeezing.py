"""Tapering values that lie beyond two ends into a margin. Few do, so a loop that skips the rest is fastest."""

import math

import numpy as np

from gwcube.kernels.arrays import Floats
from gwcube.kernels.jit import kernel


@kernel
def _squeeze(values: Floats, low: Floats, high: Floats, below: Floats, above: Floats) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            at = row, column
            if values[at] > high[at]:
                values[at] = high[at] + above[at] * math.tanh((values[at] - high[at]) / above[at])
            elif values[at] < low[at]:
                values[at] = low[at] - below[at] * math.tanh((low[at] - values[at]) / below[at])


def squeeze(values: Floats, low: Floats, high: Floats, below: Floats, above: Floats) -> Floats:
    """Taper values by tanh in place, so that none lies over `above` beyond `high`, or over `below` beyond `low`.

    The values have two axes, and the other arrays broadcast to them.
    """
    _squeeze(values, *(np.broadcast_to(own, values.shape) for own in (low, high, below, above)))
    return values
