"""Normal numbers that depend only on a place and a seed, so that every chunk finds the same ones."""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gwcube.kernels.arrays import Floats
from gwcube.kernels.places import Places

Keys = NDArray[np.uint64]

_BITS = 16
_NORMALS = special.ndtri((np.arange(2**_BITS) + 0.5) / 2**_BITS)
_STEPS_PER_UNIT = 1024  # places closer than one step are the same


def _mixed(keys: Keys) -> Keys:
    """Apply SplitMix64's finalizer, in which each bit of the result depends on all."""
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def place_keys(places: Places) -> Keys:
    east, north, down = (np.floor(axis * _STEPS_PER_UNIT + 0.37).astype(np.int64).view(np.uint64) for axis in places)
    keys = _mixed(_mixed(east + np.uint64(1)) + north)
    return _mixed(keys + down) if down.size else keys


def well_keys(wells: Places) -> Keys:
    """Give wells keys that differ from those of their places, and from each other where wells share a place."""
    keys = place_keys(wells)
    order = np.argsort(keys, kind="stable")
    repeat = np.empty(keys.size, np.uint64)
    repeat[order] = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
    return _mixed(keys + repeat + np.uint64(1))


def draw_salts(random: np.random.Generator, count: int) -> Keys:
    """Draw salts, each of which gives every key another number."""
    return random.integers(0, 2**63, count, np.uint64) * np.uint64(2) + np.uint64(1)


def normals(keys: Keys, salt: Keys | np.uint64) -> Floats:
    """Give standard normal numbers by multiply-shift hashing. The keys and the salt broadcast."""
    return _NORMALS.take(((keys ^ salt) * salt >> np.uint64(64 - _BITS)).view(np.int64))
