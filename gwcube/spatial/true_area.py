"""True areas, whatever the unit of a CRS and however it stretches them."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS, Geod

from gwcube.kernels.arrays import Floats
from gwcube.spatial.crs import WGS84, has_length_unit, length_unit, transform

_KNOTS = 17  # along each side; a projection's scale changes slowly


def area_unit(crs: CRS) -> str:
    """Name the unit of areas that are measured in a CRS's own coordinates."""
    return f"{length_unit(crs)}2" if has_length_unit(crs) else "square grid units"


def _interpolation(places: Floats, knots: Floats) -> Floats:
    """Make the matrix that interpolates linearly from knots to places."""
    return np.column_stack([np.interp(places, knots, row) for row in np.eye(knots.size)])


@dataclass(frozen=True, eq=False)
class TrueArea:
    """The true square meters in one square unit of a CRS; NaN on a site grid without a unit."""

    x: Floats
    y: Floats
    scale: Floats  # (y, x)

    @classmethod
    def over(cls, crs: CRS, x: Floats, y: Floats) -> "TrueArea":
        """Tabulate the scale of areas over the box around some coordinates."""
        east, north = (np.linspace(axis.min() - 1, axis.max() + 1, _KNOTS) for axis in (x, y))
        if crs.is_engineering:
            meters = crs.axis_info[0].unit_conversion_factor if has_length_unit(crs) else np.nan
            return cls(east, north, np.full((_KNOTS, _KNOTS), meters**2))
        side, ellipsoid = 100.0, Geod(ellps="WGS84")
        corner_x = np.tile(east, _KNOTS)[:, None] + side * np.array([-0.5, 0.5, 0.5, -0.5])
        corner_y = np.repeat(north, _KNOTS)[:, None] + side * np.array([-0.5, -0.5, 0.5, 0.5])
        longitude, latitude = (
            axis.reshape(-1, 4) for axis in transform(crs, WGS84, corner_x.ravel(), corner_y.ravel())
        )
        areas = [abs(ellipsoid.polygon_area_perimeter(*square)[0]) for square in zip(longitude, latitude, strict=True)]
        return cls(east, north, np.reshape(areas, (_KNOTS, _KNOTS)) / side**2)

    def at(self, x: Floats, y: Floats) -> Floats:
        """Give the scale of areas for the `x` of some columns and the `y` of some rows, as (y, x)."""
        return _interpolation(y, self.y) @ self.scale @ _interpolation(x, self.x).T
