"""Drawing plane waves whose sum has a variogram, on average over all draws.

A correlation is the mean of cos(k . h) over the wave vectors k of its spectrum. What is left between wells lies in the
spectrum's far tail, which holds little variance. So the spectrum is cut into strata that narrow toward that tail; each
gives one wave, with the stratum's share of the variance.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.errors import InputError
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats
from gwcube.kernels.places import FLAT, Places

_WAVES, _FEWEST_WAVES = 256, 160  # of a variogram, and of each of its structures
_GOLDEN = (np.sqrt(5) - 1) / 2  # steps of it spread directions evenly in any run of strata
_SHORTEST = 1e9  # radians per range; a shorter wave is noise at any scale, and its phase would lose all digits
_FAR = 300  # a line without a sill is the start of an exponential curve whose range is so many times the network


class Waves(NamedTuple):
    """Plane waves: their frequencies in cycles per unit of length, and their standard deviations."""

    east: Floats
    north: Floats
    down: Floats  # empty in a plane
    deviation: Floats

    @property
    def frequencies(self) -> Places:
        return Places(self.east, self.north, self.down)


@cache
def _spherical_tail() -> tuple[Floats, Floats]:
    """Give wave numbers in three dimensions, and the share of the variance beyond each; both falling in that share."""
    number = np.linspace(1e-6, 4000, 400_001)
    density = 6 / np.pi * special.spherical_jn(1, number / 2) ** 2 / 2
    beyond = np.cumsum(density[::-1])[::-1] * (number[1] - number[0]) + 6 / (np.pi * number[-1])
    return number[::-1], beyond[::-1] / beyond[0]


def _wave_numbers(part: Structure, beyond: Floats, random: np.random.Generator, deep: bool) -> tuple[Floats, Floats]:
    """Give the wave numbers with a share of the variance `beyond` each: in the plane, and if `deep` at right angles.

    They are in radians per range.
    """
    if part.family == "gaussian":
        return 2 * np.sqrt(-np.log(beyond)), random.normal(0, np.sqrt(2), beyond.size) if deep else FLAT
    if part.family == "spherical":  # it is that of three dimensions, seen in a plane
        numbers, tail = _spherical_tail()
        in_space = np.where(beyond < tail[0], numbers[0] * tail[0] / beyond, np.interp(beyond, tail, numbers))
        steepness = random.uniform(-1, 1, beyond.size)
        return in_space * np.sqrt(1 - steepness**2), in_space * steepness if deep else FLAT
    # Matern's spectrum is Student's t in any number of dimensions, so one more component is a t again.
    one_plus_square, freedom = np.minimum(beyond ** (-1 / _smoothness(part)), _SHORTEST**2), 2 * _smoothness(part) + 2
    down = np.sqrt(one_plus_square / freedom) * random.standard_t(freedom, beyond.size) if deep else FLAT
    return np.sqrt(one_plus_square - 1), down


def _smoothness(part: Structure) -> float:
    return {"matern": part.kappa, "gaussian": 2.5}.get(part.family, 0.5)


@cache
def _strata(count: int, smoothness: float) -> Floats:
    """Give the edges of the spectrum's strata, as the share of the variance beyond each."""
    return np.linspace(1, 0, count + 1) ** (2 + 3 * min(smoothness, 2.5))


def _waves_of(part: Structure, count: int, random: np.random.Generator, deep: bool) -> Waves:
    edges = _strata(count, _smoothness(part))
    share = edges[:-1] - edges[1:]
    number, down = _wave_numbers(part, edges[:-1] - share * random.random(count), random, deep)
    direction = np.pi * (random.random() + _GOLDEN * np.arange(count))
    round_waves = number / (2 * np.pi * part.range) * np.array([np.cos(direction), np.sin(direction)])
    east, north = part.axes.T @ round_waves
    return Waves(east, north, down / (2 * np.pi * part.range), np.sqrt(part.psill * share))


def check_spectrum(variogram: Variogram) -> None:
    """Refuse a variogram that no field in a plane has."""
    if any(part.family == "linear" and not part.unbounded for part in variogram.structures):
        raise InputError("No surface has a linear variogram with a range, so it cannot be simulated. Use spherical.")


def draw_waves(
    variogram: Variogram, extent: float, random: np.random.Generator, stretch: float = 1.0, deep: bool = False
) -> Waves:
    """Draw waves for a variogram without its nugget, with its ranges times `stretch`. `extent` is the network's."""
    reach = _FAR * extent
    parts = [
        replace(part, family="exponential", psill=part.psill * reach, range=reach) if part.unbounded else part
        for part in variogram.structures
    ]
    count = max(_WAVES // max(len(parts), 1), _FEWEST_WAVES)
    drawn = [_waves_of(replace(part, range=part.range * stretch), count, random, deep) for part in parts]
    return Waves(*(np.concatenate([np.empty(0), *(waves[field] for waves in drawn)]) for field in range(4)))
