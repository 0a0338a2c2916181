"""Wells or targets, in a plane or with a third coordinate. Importing this does not load numba."""

from typing import Any, NamedTuple

import numpy as np

from gwcube.kernels.arrays import Floats

FLAT = np.empty(0)


class Places(NamedTuple):
    """The coordinates of some places. `z` is a depth that has been stretched into a length, and is empty in a plane."""

    x: Floats
    y: Floats
    z: Floats = FLAT

    @classmethod
    def from_points(cls, points: Floats) -> "Places":
        """Make places from an array of (places, 2 or 3)."""
        return cls(*np.array(points.T, float, order="C"))

    @property
    def points(self) -> Floats:
        """The coordinates as (places, 2 or 3)."""
        return np.column_stack(self if self.z.size else self[:2])

    def take(self, which: Any) -> "Places":
        return Places(self.x[which], self.y[which], self.z[which] if self.z.size else FLAT)

    def copy(self) -> "Places":
        """Copy the coordinates into arrays of the one kind that kernels are compiled for."""
        return Places(*(np.array(axis, float) for axis in self))

    def turned(self, axes: Floats, vertical: float = 1.0) -> "Places":
        """Multiply the plane by a 2 x 2 matrix, such as that of an anisotropy, and `z` by a number."""
        x, y = axes @ np.array(self[:2])
        return Places(x, y, vertical * self.z)


def require_alike(wells: Places, targets: Places) -> None:
    """Refuse wells and targets of which only one has a third coordinate, since kernels check no bounds."""
    if wells.x.size and targets.x.size and bool(wells.z.size) != bool(targets.z.size):
        raise ValueError("only the wells, or only the targets, have a depth")
