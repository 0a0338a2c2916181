"""Finding the most probable parameters, in few steps and whatever the data's units."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import scipy

from gwcube.kernels.arrays import Floats

Objective = Callable[[Floats], tuple[float, Floats]]  # minus twice a log probability, and its gradient
_MOST_STEPS, _LONG_FALL = 40, 100


class Tolerance(NamedTuple):
    """A descent ends when a step gains less than `gain`, or no slope is steeper than `slope`."""

    gain: float
    slope: float


def descend(
    objective: Objective,
    start: Floats,
    limits: Sequence[tuple[float, float]],
    level: float,
    evidence: float,
    tolerance: Tolerance,
) -> Floats:
    """Give the best parameters met on the way down from `start`. It never fails.

    Args:
        level: roughly the objective at the start. It is taken off, since the stopping rule is relative.
        evidence: how many independent values the objective rests on. L-BFGS takes its first step at the length
            of the gradient, and scaling by this makes that about one unit.
    """
    damping = 1 / max(evidence / 10, 1)

    def scaled(trial: Floats) -> tuple[float, Floats]:
        value, gradient = objective(trial)
        return (value - level) * damping, gradient * damping

    options = {"maxfun": _MOST_STEPS, "ftol": tolerance.gain * damping, "gtol": tolerance.slope * damping}
    found = scipy.optimize.minimize(scaled, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    if found.fun < -_LONG_FALL:  # the stopping rule has grown as loose, and may have stopped far from the bottom
        return descend(objective, found.x, limits, level + found.fun / damping, evidence, tolerance)
    return found.x
