"""The flow that a map of heads implies: its gradient, its direction and, by Darcy's law, its velocity."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyproj import CRS

from gwcube.cube.selection import Selection
from gwcube.errors import OptionError
from gwcube.geostats.data import Targets
from gwcube.geostats.flow import FLAT, bearing
from gwcube.geostats.layers import Layers
from gwcube.geostats.spacing import spacing
from gwcube.kernels.arrays import Floats
from gwcube.modeling.levels import level_in_lengths, meters_in
from gwcube.notices import tell, warn
from gwcube.spatial.rasters import Raster, number_or_raster, shares_at, values_at

FLOW_LAYERS = frozenset({"gradient", "direction", "velocity"})
USUAL_POROSITY = 0.25
_STEP = 0.05  # of the wells' usual spacing, either side of a place: about one cell of the default grid
_IN_A_DAY = {"d": 1, "day": 1, "s": 86_400, "sec": 86_400}


def read_conductivity(source: Any, crs: CRS) -> float | Raster:
    """Read a conductivity in m/d. A raster that states another unit is converted."""
    conductivity = number_or_raster(source, crs, "conductivity")
    if not isinstance(conductivity, Raster) or not conductivity.unit:
        return conductivity
    length, _, time = conductivity.unit.lower().partition("/")
    if (meters := meters_in(length.strip())) is None or time.strip() not in _IN_A_DAY:
        raise OptionError(f"`conductivity` is a raster in {conductivity.unit}. Give one in m/d.", "conductivity")
    if (factor := meters * _IN_A_DAY[time.strip()]) != 1:
        tell(f"`conductivity` was converted from {conductivity.unit} to m/d.")
    return replace(conductivity, factor=factor)


@dataclass(frozen=True, eq=False)
class Seepage:
    """What turns heads into flow. It depends on no grid, so maps and points agree.

    Attributes:
        to_length: what turns the unit of the heads into that of x and y.
        step: how far to either side of a place the heads are compared.
        conductivity: in m/d; None if there is to be no velocity.
    """

    to_length: float
    step: float
    conductivity: float | Raster | None = None
    porosity: float | Raster = USUAL_POROSITY

    @classmethod
    def from_options(cls, selection: Selection, options: Mapping[str, Any]) -> "Seepage":
        """Read the conductivity and the porosity, and tell of whatever is assumed."""
        data, crs = selection.data, selection.crs
        plain = cls(level_in_lengths(selection), _STEP * float(np.median(spacing(np.column_stack([data.x, data.y])))))
        if "conductivity" not in options:
            return plain
        if "porosity" not in options:
            warn(f"The velocity assumes an effective porosity of {USUAL_POROSITY}. Give `porosity`.")
        return replace(
            plain,
            conductivity=read_conductivity(options["conductivity"], crs),
            porosity=number_or_raster(options.get("porosity", USUAL_POROSITY), crs, "porosity"),
        )

    @property
    def fingerprint(self) -> list[object]:
        return [getattr(own, "fingerprint", own) for own in vars(self).values()]

    @property
    def summary(self) -> dict[str, float | str]:
        """The conductivity and the porosity, each as a number or by its raster's name; nothing without a velocity."""
        if self.conductivity is None:
            return {}
        parts = {"conductivity": self.conductivity, "porosity": self.porosity}
        return {name: own.name if isinstance(own, Raster) else own for name, own in parts.items()}

    def speed_per_gradient(self, x: Floats, y: Floats) -> Floats:
        """Give the conductivity over the porosity; NaN without either."""
        conductivity, porosity = values_at(self.conductivity, x, y), shares_at(self.porosity, x, y, "porosity")
        if (conductivity < 0).any():
            least = np.nanmin(conductivity)
            raise OptionError(f"`conductivity` cannot be negative, but its raster has {least:g}.", "conductivity")
        return conductivity / np.where(porosity > 0, porosity, np.nan)

    def layers(self, targets: Targets, heads_beside: Callable[[float, float], Floats]) -> Layers:
        """Give the layers of flow, by central differences. Where the heads are level, there is no direction."""
        east, north = (
            (heads_beside(-across, -along) - heads_beside(across, along)) * self.to_length / (2 * self.step)
            for across, along in ((self.step, 0), (0, self.step))
        )
        gradient = np.hypot(east, north)
        return {
            "gradient": gradient,
            "direction": np.where(gradient > FLAT, bearing(east, north), np.nan),
            "velocity": gradient * self.speed_per_gradient(targets.x, targets.y),
        }
