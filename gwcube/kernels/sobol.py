"""Sobol's evenly spread points. scipy has the same, but importing `scipy.stats` takes 35 MB."""

import numpy as np

from gwcube.kernels.arrays import Floats

# For each dimension after the first: its polynomial, as bits, and its first direction numbers (Joe and Kuo, 2008).
_POLYNOMIALS = ((3, (1,)), (7, (1, 3)), (11, (1, 3, 1)), (13, (1, 1, 1)), (19, (1, 1, 3, 3)), (25, (1, 3, 5, 13)))


def _direction_numbers(polynomial: int, first: tuple[int, ...], bits: int) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < bits:
        terms = [numbers[-back] << back for back in range(1, degree + 1) if polynomial >> (degree - back) & 1]
        numbers.append(int(np.bitwise_xor.reduce([numbers[-degree], *terms])))
    return numbers[:bits]


def sobol_points(bits: int) -> Floats:
    """Give the first 2 ** `bits` points in seven dimensions, as rows."""
    numbers = np.array([[1] * bits, *(_direction_numbers(own, first, bits) for own, first in _POLYNOMIALS)])
    points = np.zeros((1, len(numbers)), int)
    for bit in range(bits):  # each bit doubles them, in the order of Gray's code
        points = np.vstack([points, points[::-1] ^ (numbers[:, bit] << (bits - 1 - bit))])
    return points / 2**bits
