"""The random numbers of some realizations, which all their periods share.

Those of realization r depend only on the seed and on r. Every array has the realizations as its first axis.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gwcube.geostats.simulation.spectra import Waves, draw_waves
from gwcube.geostats.simulation.uncertainty import ModelUncertainty
from gwcube.geostats.simulation.white_noise import Keys, draw_salts
from gwcube.geostats.variograms.variogram import Variogram
from gwcube.kernels.arrays import Floats

_OF_WAVES, _OF_AMPLITUDES, _OF_NOISE, _OF_MODEL = range(4)  # a realization's independent streams
_BATCHES_KEPT, _PERIODS_KEPT = 2, 40  # a batch takes half a megabyte for each period


class Salts(NamedTuple):
    """The salts of the white noise. The first two serve all periods, and the others have a column for each."""

    lasting: Keys
    of_imputed: Keys
    of_cells: Keys
    of_wells: Keys
    of_values: Keys


class Draws(NamedTuple):
    """The realizations' waves and white noise, and how each departs from the fitted model; see `Deviation`.

    Attributes:
        seeds: the seeds of the waves' amplitudes.
        kept: the amplitudes of the first periods. A long record has too many to keep all.
    """

    waves: Waves
    salts: Salts
    seeds: list[np.random.SeedSequence]
    kept: Floats
    spread: Floats
    level: Floats
    excess: Floats

    def take(self, some: slice) -> "Draws":
        waves, salts = Waves(*(array[some] for array in self.waves)), Salts(*(array[some] for array in self.salts))
        departures = self.spread[some], self.level[some], self.excess[some]
        return Draws(waves, salts, self.seeds[some], self.kept[some], *departures)

    def amplitudes(self, periods: int) -> Floats:
        """Give standard normal numbers for the first periods, each with an offset and then two for each wave."""
        _, periods_kept, count = self.kept.shape
        return self.kept[:, :periods] if periods <= periods_kept else _normal_numbers(self.seeds, (periods, count))


def _normal_numbers(seeds: list[np.random.SeedSequence], shape: tuple[int, int]) -> Floats:
    numbers = np.empty((len(seeds), *shape))
    for seed, own in zip(seeds, numbers, strict=True):
        np.random.default_rng(seed).standard_normal(out=own)
    return numbers


@lru_cache(maxsize=_BATCHES_KEPT)
def draw_all(
    seed: tuple[int, ...],
    numbers: tuple[int, ...],
    variogram: Variogram,
    uncertainty: ModelUncertainty,
    extent: float,
    has_depth: bool,
    periods: int,
) -> Draws:
    """Draw the realizations with some numbers. The result is kept, since each period asks for the same."""

    def generators(stream: int) -> list[np.random.Generator]:
        return [np.random.default_rng([*seed, number, stream]) for number in numbers]

    stretches, *departures = np.transpose([uncertainty.draw(random) for random in generators(_OF_MODEL)])
    waves = [
        draw_waves(variogram, extent, random, stretch, has_depth)
        for random, stretch in zip(generators(_OF_WAVES), stretches, strict=True)
    ]
    salts = np.array([draw_salts(random, 2 + 3 * periods) for random in generators(_OF_NOISE)])
    seeds = [np.random.SeedSequence([*seed, number, _OF_AMPLITUDES]) for number in numbers]
    return Draws(
        Waves(*map(np.array, zip(*waves, strict=True))),
        Salts(salts[:, :1], salts[:, 1:2], salts[:, 2::3], salts[:, 3::3], salts[:, 4::3]),
        seeds,
        _normal_numbers(seeds, (min(periods, _PERIODS_KEPT), 1 + 2 * waves[0].east.size)),
        *(departure[:, None] for departure in departures),
    )
