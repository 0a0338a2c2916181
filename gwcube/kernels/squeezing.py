"""Tapering values that lie beyond two ends into a margin. A loop that skips the others is fastest."""

import math
from collections.abc import Sequence

import numpy as np

from gwcube.kernels.arrays import Floats
from gwcube.kernels.jit import inlined_step, kernel


@inlined_step
def _tanh(value: float) -> float:
    """Give tanh to within 1e-15, in half the time that the C library takes."""
    return 1 - 2 / (math.exp(2 * value) + 1)


@inlined_step
def _squeezed(value: float, low: float, high: float, below: float, above: float) -> float:
    if value > high:
        return high + above * _tanh((value - high) / above)
    if value < low:
        return low - below * _tanh((low - value) / below)
    return value


@kernel
def _squeeze(values: Floats, low: Floats, high: Floats, below: Floats, above: Floats) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            at = row, column
            values[at] = _squeezed(values[at], low[at], high[at], below[at], above[at])


def squeeze(values: Floats, low: Floats, high: Floats, below: Floats, above: Floats) -> Floats:
    """Taper values by tanh in place, so that none lies over `above` beyond `high`, or over `below` beyond `low`.

    The values have two axes, and the other arrays broadcast to them.
    """
    _squeeze(values, *(np.broadcast_to(own, values.shape) for own in (low, high, below, above)))
    return values


@kernel
def _quantiles(steps: Floats, tails: Floats, floor: Floats, parts: tuple[Floats, ...], found: Floats) -> None:
    location, deviation, low, high, below, above = parts
    for row in range(found.shape[0]):
        for column in range(found.shape[1]):
            at = row, column
            node = int(min(steps[at], tails.size - 2)) if steps[at] > 0 else 0  # NaN must not become an index
            along = steps[at] - node
            value = location[at] + deviation[at] * (tails[node] + along * (tails[node + 1] - tails[node]))
            value = _squeezed(value, low[at], high[at], below[at], above[at])
            least = floor[node] + min(max(along, 0), 1) * (floor[node + 1] - floor[node])
            found[at] = least if value < least else value  # a floor of -inf makes `least` NaN, which nothing is under


def tapered_quantiles(
    steps: Floats | float, tails: Floats, floor: Floats, location: Floats, deviation: Floats, taper: Sequence[Floats]
) -> Floats:
    """Give a location plus a deviation times a tail, tapered as by `squeeze` and kept above a floor.

    Args:
        steps: where to read `tails` and `floor`, counted in their nodes. Beyond their ends the tails run straight
            on, and the floor is level.
        tails: the standardized quantiles.
        floor: the least that each may become.
        location: where the tail is 0. It broadcasts to two axes with `steps`, `deviation` and the taper's arrays.
        deviation: what the tail is multiplied by.
        taper: the `low`, `high`, `below` and `above` of `squeeze`.
    """
    parts = location, deviation, *taper
    found = np.empty(np.broadcast_shapes(np.shape(steps), *map(np.shape, parts)))
    steps, *whole = (np.broadcast_to(own, found.shape) for own in (steps, *parts))
    _quantiles(steps, tails, floor, tuple(whole), found)
    return found
