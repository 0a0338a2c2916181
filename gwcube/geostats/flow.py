"""Ellipses that follow the groundwater flow (Yuval, Rimon, Graber and Furman, 2014).

The long axis lies along the head gradient g. The axis ratio is linear in u = -1 / log10(g), from 1 where
the heads are flattest to `max_ratio` where they are steepest.
"""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import coo_array, csgraph
from scipy.spatial import ConvexHull, Delaunay, KDTree

from gwcube.kernels.arrays import Floats

FLAT, STEEPEST = 1e-7, 0.3  # gradients: below the first there is no flow; u runs to infinity as g nears 1
ON_A_LINE = 0.01  # wells that scatter across a line by less than this share of their scatter along it


def bearing(east: Floats, north: Floats) -> Floats:
    """Give a direction in degrees clockwise from north."""
    return np.degrees(np.arctan2(east, north)) % 360


class NoFlowError(ValueError):
    """The heads give no direction of flow. The message says why."""


class Surface(Protocol):
    """Heads at any place; NaN where they are not known."""

    @property
    def step(self) -> float:
        """The half-width for finite differences."""

    @property
    def fingerprint(self) -> str:
        """A hash that changes with the heads."""

    def smooth(self, x: Floats, y: Floats) -> Floats:
        """Give the heads at places."""


class Triangulated:
    """Heads that are linear on the Delaunay triangles between wells.

    Wells much closer together than is usual in the network merge into one, at their median head: a few
    centimeters between their levels would otherwise pass for a cliff.
    """

    def __init__(self, x: Floats, y: Floats, heads: Floats) -> None:
        self.origin = np.array([x.mean(), y.mean()])
        points = np.column_stack([x, y]) - self.origin
        corners = points[self._triangles(np.unique(points, axis=0), points).simplices]
        usual = float(np.median(np.hypot(*(corners - np.roll(corners, 1, axis=1)).T)))
        close = KDTree(points).query_pairs(usual / 10, output_type="ndarray").T
        _, group = csgraph.connected_components(coo_array((np.ones(close.shape[1]), tuple(close)), (x.size, x.size)))
        members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
        merged = np.array([[*points[wells].mean(axis=0), np.median(heads[wells])] for wells in members])
        self.step = float(np.sqrt(ConvexHull(points).volume / len(merged))) / 2  # half the mean spacing
        self.fingerprint = hashlib.sha256(np.array([x, y, heads]).tobytes()).hexdigest()
        from scipy.interpolate import LinearNDInterpolator  # which few maps need

        self._interpolate = LinearNDInterpolator(self._triangles(merged[:, :2], merged[:, :2]), merged[:, 2])
        self.smooth(x[:1], y[:1])  # fills scipy's lazy caches before any threads share them

    @staticmethod
    def _triangles(distinct: Floats, points: Floats) -> Delaunay:
        if len(distinct) < 3:
            raise NoFlowError(f"a gradient needs heads at three places, and there are {len(distinct)}")
        along, across = np.linalg.svd(distinct - distinct.mean(axis=0), compute_uv=False)
        if across < ON_A_LINE * along:
            raise NoFlowError("the wells with heads lie on a line, which leaves the direction of flow open")
        return Delaunay(points)

    def smooth(self, x: Floats, y: Floats) -> Floats:
        """Give the heads at places; NaN outside the wells' hull."""
        return np.asarray(self._interpolate(x - self.origin[0], y - self.origin[1]))


class Zones(NamedTuple):
    """The flow at targets."""

    head: Floats
    direction: Floats  # downhill, in degrees clockwise from north; NaN where there is no gradient
    ratio: Floats

    @property
    def ellipses(self) -> Floats:
        """The sine and cosine of the direction, and the axis ratio, as (3, targets) for the kernel."""
        angle = np.radians(np.nan_to_num(self.direction))
        return np.array([np.sin(angle), np.cos(angle), self.ratio])


def _gradient(surface: Surface, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Give the head and its slopes: by central differences, and near the edge by one-sided or shorter ones."""
    head, slopes = surface.smooth(x, y), []
    for east, north in ((1, 0), (0, 1)):
        slope = np.full(x.size, np.nan)
        for step in (surface.step, surface.step / 8, surface.step / 500):
            at = np.flatnonzero(np.isnan(slope) & np.isfinite(head))
            ahead, behind = (
                sign * (surface.smooth(x[at] + sign * east * step, y[at] + sign * north * step) - head[at]) / step
                for sign in (1, -1)
            )
            slope[at] = np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, (ahead + behind) / 2))
        slopes.append(slope)
    return head, slopes[0], slopes[1]


def _steepness(gradient: Floats) -> Floats:
    return -1 / np.log10(np.clip(gradient, FLAT, STEEPEST))


@dataclass(frozen=True, eq=False)
class Flow:
    """Zones anywhere, from a surface of heads. It does not depend on any grid, so maps and points agree."""

    surface: Surface
    to_length: float  # turns the heads' unit into that of x and y
    max_ratio: float
    span: tuple[float, float]  # the u of ratio 1, and that of `max_ratio`
    unit: str = ""  # of the heads

    @classmethod
    def over(cls, surface: Surface, to_length: float, max_ratio: float, x: Floats, y: Floats) -> "Flow":
        """Scale the ratio to the gradients met at some places.

        The flattest and steepest 2% are left out, so that one sliver of a triangle cannot set the scale.
        """
        gradient = np.hypot(*_gradient(surface, x, y)[1:]) * to_length
        if not np.isfinite(gradient).any():
            raise NoFlowError("the heads do not reach the area of the wells")
        if not (gradient > FLAT).any():
            raise NoFlowError("the heads are flat")
        low, high = np.quantile(gradient[gradient > FLAT], [0.02, 0.98])
        low = high if high < 1.02 * low else low  # the same everywhere, but for rounding
        return cls(surface, to_length, max_ratio, (float(_steepness(low)), float(_steepness(high))))

    def zones(self, x: Floats, y: Floats) -> Zones:
        """Give the ellipses at places. Where there is no gradient, they are circles."""
        head, east, north = _gradient(self.surface, x, y)
        gradient, (low, high) = np.hypot(east, north) * self.to_length, self.span
        share = np.clip((_steepness(gradient) - low) / (high - low), 0, 1) if high > low else np.ones(x.size)
        flowing = gradient > FLAT
        direction = np.where(flowing, bearing(-east, -north), np.nan)
        return Zones(head, direction, np.where(flowing, 1 + (self.max_ratio - 1) * share, 1.0))


def equal_area_radius(radius: float, mean_ratio: float) -> float:
    """Give the radius of the circle with the same mean area as ellipses of short semi-axis `radius`.

    >>> round(equal_area_radius(450, 2.0023), 2)
    636.76
    """
    return float(radius * np.sqrt(mean_ratio))


def lattice(x: Floats, y: Floats, side: int = 120) -> tuple[Floats, Floats]:
    """Give places spread evenly over the box around some points."""
    steps = (np.arange(side) + 0.5) / side
    east, north = np.meshgrid(x.min() + np.ptp(x) * steps, y.min() + np.ptp(y) * steps)
    return east.reshape(-1), north.reshape(-1)
