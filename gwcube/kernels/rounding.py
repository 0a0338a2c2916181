"""Taking the noise of binary arithmetic out of a number that people will read or compare."""


def without_noise(number: float) -> float:
    """Round to twelve digits: more than any measurement has, and fewer than a few operations spoil.

    >>> 0.07 * 100, without_noise(0.07 * 100)
    (7.000000000000001, 7.0)
    """
    return float(f"{number:.12g}")
