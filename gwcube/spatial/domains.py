"""Polygons across whose edges wells do not inform each other."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from gwcube.errors import OptionError
from gwcube.kernels.arrays import Floats, Integers
from gwcube.notices import warn
from gwcube.spatial.boundaries import NoPolygonError, read_polygons

OUTSIDE = "the area outside the polygons"
_SLIVER = 0.01  # of the polygons' area


@dataclass(frozen=True)
class Domains:
    """The polygons of `domains`, numbered from 0. The area outside them all is one more domain.

    Attributes:
        polygons: the polygons' names.
        shapes: the polygons' shapes, as WKT in the `crs`.
    """

    polygons: tuple[str, ...]
    shapes: tuple[str, ...]
    crs: str

    @classmethod
    def read(cls, source: Any, crs: CRS) -> "Domains":
        """Read a domain from each row of a vector file."""
        try:
            names, shapes = read_polygons(source, crs, "The file of domains")
        except NoPolygonError:
            raise OptionError(
                "`domains` holds no polygon. Draw the area on each side of a fault as one.", "domains"
            ) from None
        if shapely.union_all(shapes).area < (1 - _SLIVER) * shapely.area(shapes).sum():
            warn("The polygons of `domains` overlap. A place that lies in several belongs to the first of them.")
        return cls(tuple(names), tuple(shapely.to_wkt(shapes, rounding_precision=-1)), crs.to_wkt())

    @property
    def names(self) -> list[str]:
        """The domains' names, in the order of their numbers."""
        return [*(f"domain {name}" for name in self.polygons), OUTSIDE]

    def locate(self, x: Floats, y: Floats) -> Integers:
        """Give the number of the domain that each place lies in."""
        found = np.full(x.size, len(self.shapes))
        for number, shape in reversed(list(enumerate(shapely.from_wkt(self.shapes)))):
            found[shapely.intersects_xy(shape, x, y)] = number
        return found
