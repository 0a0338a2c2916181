"""The forms of variogram that can be fitted, and the parameters that an optimizer varies."""

import math
from dataclasses import dataclass

import numpy as np

from gwcube.errors import InputError, require_choice
from gwcube.geostats.variograms.families import FAMILIES, SHORT_NAMES, practical_ranges
from gwcube.geostats.variograms.variogram import Structure, Variogram
from gwcube.kernels.arrays import Floats


@dataclass(frozen=True)
class Shape:
    """Families whose sills and ranges are free, with one anisotropy for all, or none."""

    families: tuple[str, ...]
    kappa: float = 1.5
    anisotropic: bool = False

    @classmethod
    def parse(cls, text: str) -> "Shape":
        """Read family names joined by `+`."""
        families = tuple(SHORT_NAMES.get(name.strip(), name.strip()) for name in text.lower().split("+"))
        for family in families:
            require_choice("The variogram family", family, FAMILIES)
        if len(families) > 3:
            raise InputError(f"At most three nested structures can be fitted, but '{text}' has {len(families)}.")
        return cls(families)

    def __str__(self) -> str:
        names = [f"matern {self.kappa:g}" if family == "matern" else family for family in self.families]
        return (" + ".join(names) or "pure nugget") + (", anisotropic" if self.anisotropic else "")

    def variogram(self, nugget: float, sills: Floats, geometry: Floats, extent: float) -> Variogram:
        """Build the model for given sills and geometry.

        `geometry` holds the logarithm of each practical range over `extent`, as the geometric mean of both
        axes. Two more numbers give the anisotropy, ln(1 / ratio) (cos 2 angle, sin 2 angle), which unlike an
        angle and a ratio pass smoothly through isotropy. A linear structure rises by its sill over `extent`.
        """
        a, b = geometry[-2:] if self.anisotropic else (0.0, 0.0)
        ratio = math.exp(-math.hypot(a, b))
        angle = math.degrees(math.atan2(b, a)) / 2 % 180
        structures = []
        for family, sill, reach in zip(self.families, sills, geometry, strict=False):
            kappa = self.kappa if family == "matern" else 0.5
            if family == "linear":
                sill, scale = sill * math.sqrt(ratio) / extent, 0.0
            else:
                scale = extent * math.exp(reach) / math.sqrt(ratio) / practical_ranges(family, kappa)
            structures.append(Structure(family, float(sill), scale, kappa, angle, ratio))
        return Variogram(tuple(structures), float(nugget))

    def bounds(self) -> list[tuple[float, float]]:
        """Give the geometry's limits: ranges from 1/5,000 to 5 extents, and axes that differ up to about tenfold."""
        return [(np.log(2e-4), np.log(5.0))] * len(self.families) + [(-2.3, 2.3)] * (2 * self.anisotropic)
