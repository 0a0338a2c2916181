"""The plane through some heads, and the flow that it implies, with 90% intervals."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gwcube.geostats.flow import FLAT, ON_A_LINE, bearing
from gwcube.kernels.arrays import Floats


class MeanFlow(NamedTuple):
    """A plane's gradient, and its direction in degrees clockwise from north. An interval may span north.

    Three points leave no interval, and a direction has none if the plane could as well be level.

    Attributes:
        r2: the share of the heads' variance that the plane explains.
    """

    gradient: float
    gradient_lower: float
    gradient_upper: float
    direction: float
    direction_lower: float
    direction_upper: float
    r2: float


def mean_flow(points: Floats, heads: Floats, inflation: float = 1.0) -> MeanFlow | None:
    """Fit a plane by least squares, unless the points lie on a line. `inflation` scales the variance of its slopes.

    The scatter about the plane gives the intervals, by Student's t. That of the direction is Fieller's (1954).

    >>> found = mean_flow(np.array([[190, 163], [138, 153], [217, 43]]), np.array([90.24, 90.27, 90.01]))
    >>> round(found.gradient, 6), round(found.direction, 1)
    (0.001938, 152.1)
    """
    if len(points) < 3:
        return None
    centered, heads = points - points.mean(axis=0), heads - heads.mean()
    fall, _, _, (along, across) = np.linalg.lstsq(centered, -heads)
    if across <= ON_A_LINE * along:
        return None
    gradient, scatter, freedom = float(np.hypot(*fall)), np.sum((heads + centered @ fall) ** 2), len(points) - 3
    if gradient <= FLAT:
        return MeanFlow(0.0, 0.0, *[np.nan] * 5)
    direction, r2 = float(bearing(*fall)), float(1 - scatter / (heads @ heads))
    if not freedom:
        return MeanFlow(gradient, np.nan, np.nan, direction, np.nan, np.nan, r2)
    axes = np.array([fall, [fall[1], -fall[0]]]) / gradient  # downhill, and a right angle clockwise from that
    margins = axes @ np.linalg.inv(centered.T @ centered) @ axes.T
    (down, both), (_, aside) = margins * inflation * scatter / freedom * special.stdtrit(freedom, 0.95) ** 2
    ends, leading = np.full(2, np.nan), gradient**2 - down
    if leading > 0:  # the roots are the tangents of the angles that the slopes' errors allow
        ends = np.degrees(np.arctan((-both + np.array([-1, 1]) * np.sqrt(both**2 + leading * aside)) / leading))
    lower, upper = ((direction + ends) % 360).tolist()
    return MeanFlow(gradient, max(gradient - down**0.5, 0.0), gradient + down**0.5, direction, lower, upper, r2)
