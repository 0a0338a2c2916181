"""The terms of a kriging system's trend."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gwcube.geostats.data import Observations
from gwcube.kernels.arrays import Floats, Integers
from gwcube.kernels.covariance import POINT
from gwcube.kernels.places import Places

# Powers of x, y and t. The paper's space-time trend is 1, x, y, t, xy, xt, yt, xyt.
TRENDS = {
    "none": ((0, 0, 0),),
    "linear": ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "bilinear": ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1), (1, 1, 1)),
    "quadratic": ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (2, 0, 0), (0, 2, 0)),
}
_LINE = 1 / 25  # wells stand on a line if their scatter across it is under this share of that along it


def _line(data: Observations) -> tuple[float, float] | None:
    if data.x.size < 2:
        return None
    (across, along), axes = np.linalg.eigh(np.cov(data.x, data.y))
    return (float(axes[0, 1]), float(axes[1, 1])) if across < _LINE**2 * along else None


@dataclass(frozen=True)
class Trend:
    """Trend terms, centered and scaled on a network so that they are of like size. The first is 1.

    Attributes:
        line: the wells' direction, if they stand on a line. They say nothing of a slope across it, so the trend is
            level that way.
    """

    name: str
    center: tuple[float, ...]  # of x, y, t, z and each covariate
    scale: tuple[float, ...]
    line: tuple[float, float] | None = None

    @classmethod
    def on(cls, name: str, data: Observations) -> "Trend":
        """Center and scale a trend on a network."""
        covariate = np.zeros((1, 0)) if data.covariate is None else data.covariate[data.present]
        periods, length = len(data.values), data.extent / 2
        z = np.zeros(1) if data.z is None else data.z
        center = (data.x.mean(), data.y.mean(), (periods - 1) / 2, z.mean(), *covariate.mean(axis=0))
        scale = (length, length, periods / 2, z.std() or 1.0, *(std or 1.0 for std in covariate.std(axis=0)))
        return cls(name, tuple(map(float, center)), tuple(map(float, scale)), _line(data))

    def _scaled(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        east, north = (x - self.center[0]) / self.scale[0], (y - self.center[1]) / self.scale[1]
        if self.line is None:
            return east, north
        along = east * self.line[0] + north * self.line[1]
        return along, along  # so every term in y repeats one in x, and is dropped

    def terms(
        self,
        places: Places,
        covariate: Floats | None = None,
        period: Floats | None = None,
        support: Floats = POINT,
    ) -> Floats:
        """Give the terms as (terms, places), averaged over `support`. Without `period`, those in t are left out.

        Any trend in x and y is a straight line in z too.
        """
        x, y, z = places
        rows: list[Any] = [np.ones(x.size)]
        for in_x, in_y, in_t in TRENDS[self.name][1:]:
            if in_t and period is None:
                continue
            points = ((*self._scaled(x + dx, y + dy), weight) for dx, dy, weight in support)
            row = sum(weight * east**in_x * north**in_y for east, north, weight in points)
            rows.append(row * ((period - self.center[2]) / self.scale[2]) if in_t and period is not None else row)
        if z.size and self.name != "none":
            rows.append((z - self.center[3]) / self.scale[3])
        if covariate is not None:
            rows.extend(((covariate - self.center[4:]) / self.scale[4:]).T)
        return np.array(rows)


def independent_terms(terms: Floats) -> Integers:
    """Give the rows of `terms` that are no combination of those before them."""
    kept: list[int] = []
    for row in range(len(terms)):
        if len(kept) < terms.shape[1]:
            left = np.asarray(np.linalg.qr(terms[[*kept, row]].T, mode="r"))[-1, -1]
            if abs(left) > 1e-6 * np.sqrt(terms.shape[1]):
                kept.append(row)
    return np.array(kept)


def residuals(name: str, data: Observations) -> Floats:
    """Give the values less each period's ordinary least-squares trend, as (periods, wells)."""
    if name == "none" and data.covariate is None:
        return data.values
    trend, left = Trend.on(name, data), data.values.copy()
    for period, present in enumerate(data.present):
        if present.any():
            covariate = None if data.covariate is None else data.covariate[period, present]
            terms = trend.terms(data.places.take(present), covariate).T
            left[period, present] -= terms @ np.linalg.lstsq(terms, left[period, present])[0]
    return left
