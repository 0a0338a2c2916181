"""Round numbers for legends, axes and contours."""

import numpy as np

from gwcube.kernels.rounding import without_noise


def round_below(value: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten.

    >>> round_below(470), round_below(0.05)
    (200.0, 0.05)
    """
    power = int(np.floor(np.log10(value) + 1e-9))
    return max(step for digit in (1, 2, 5) if (step := float(f"{digit}e{power}")) <= value * (1 + 1e-9))


def even_ticks(low: float, high: float, most: int = 8) -> list[float]:
    """Give round numbers that span a range in at most so many equal steps.

    >>> even_ticks(90.64, 96.84)
    [90.0, 91.0, 92.0, 93.0, 94.0, 95.0, 96.0, 97.0]
    """
    step = round_below((high - low) / most)
    while True:
        first, last = int(np.floor(low / step + 1e-9)), int(np.ceil(high / step - 1e-9))
        if last - first <= most:
            return [without_noise(index * step) for index in range(first, last + 1)]
        step = round_below(2.6 * step)


def log_ticks(low: float, high: float, most: int = 8) -> list[float]:
    """Give round numbers that span a positive range in about equal ratios.

    >>> log_ticks(5.01, 16_360)
    [3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3000.0, 10000.0, 30000.0]
    """
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        ticks = np.array([float(f"{digit}e{power}") for power in powers for digit in digits])
        ticks = ticks[max(np.sum(ticks <= low) - 1, 0) : np.sum(ticks < high) + 1]
        if ticks.size <= most + 1:
            break
    return list(ticks.tolist())


def tick_text(value: float) -> str:
    """Write a number with thousands marks, and in powers of ten only if it is very large or small."""
    return f"{value:,.10g}" if value == 0 or 1e-4 <= abs(value) < 1e9 else f"{value:.3g}"
