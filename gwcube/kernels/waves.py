"""Cosines and sines of many plane waves, of which random fields are summed."""

import math
from typing import Any

import numpy as np

from gwcube.kernels.arrays import Floats
from gwcube.kernels.jit import kernel, step
from gwcube.kernels.lanes import WIDTH, fma, load, minimum, spread, store
from gwcube.kernels.places import Places

# Taylor's series of sin(2 pi t) / t in t^2, from its highest term down. Within a quarter turn it is good to 1e-13.
_SINE = np.array([(-1) ** n * (2 * math.pi) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(8, -1, -1)])
_ROUNDER = 1.5 * 2**52  # adding it and taking it away again rounds to a whole number


@step
def _cosine(turns: Any) -> Any:
    """Of a set of lanes."""
    rest = turns - ((turns + _ROUNDER) - _ROUNDER)
    quarter = minimum(rest, 0.0 - rest) + 0.25
    total, square = spread(0.0), quarter * quarter
    for term in range(_SINE.size):
        total = fma(total, square, _SINE[term])
    return total * quarter


@kernel
def _fill(places: Places, frequencies: Places, amplitude: Floats, out: Floats) -> None:
    (x, y, z), (east, north, down) = places, frequencies
    waves = east.size
    for place in range(x.size):
        for wave in range(0, waves, WIDTH):
            turns = fma(load(east, wave), x[place], load(north, wave) * y[place])
            if z.size:
                turns = fma(load(down, wave), z[place], turns)
            store(out, 2 * place * waves + wave, load(amplitude, wave) * _cosine(turns))
            store(out, (2 * place + 1) * waves + wave, load(amplitude, wave) * _cosine(turns - 0.25))


def at_places(places: Places, frequencies: Places, amplitude: Floats | None = None) -> Floats:
    """The cosines and then the sines of each place times each frequency, in turns, as (places, 2 waves).

    The waves fill whole lanes.
    """
    waves = frequencies.x.size
    assert waves % WIDTH == 0
    out = np.empty((places.x.size, 2 * waves))
    _fill(places, frequencies, np.ones(waves) if amplitude is None else amplitude, out.reshape(-1))
    return out


def along_axis(along: Floats, frequency: Floats, phase: Floats, amplitude: Floats) -> Floats:
    """The same along a line, for waves with a phase in turns."""
    return at_places(Places(along, np.ones(along.size)), Places(frequency, phase), amplitude)
