"""The water table as contours and directions of flow."""

from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr
from scipy import ndimage

from gwcube.cube.layout import Cube
from gwcube.errors import InputError
from gwcube.export.ticks import even_ticks
from gwcube.kernels.arrays import Floats
from gwcube.mapping.driver import make_maps
from gwcube.mapping.store import footprint_of, recipe_of, shown_layer
from gwcube.notices import muted, tell
from gwcube.report.content.history import heads_in
from gwcube.report.content.scene import DrawnCells, Wells, layer_values, thinned
from gwcube.report.content.words import compass, number

_SIDE, _CONTOURS, _FEWEST_WELLS = 200, 12, 3
_LENGTHS = {"m": 1, "ft": 0.3048}
_SMOOTHING = 1 / 40  # of the map's longer side, for directions
_AGREEMENT = 0.6  # the length of the mean of all directions, from which on there is a prevailing one


@dataclass(frozen=True, eq=False)
class WaterTable:
    """`heads` are (periods, rows, columns); `inside` says where the wells support them.

    Directions are given only `between_wells`: beyond them, a map returns to its mean, and may seem to rise.
    """

    periods: list[str]
    starts: np.ndarray
    unit: str
    length_unit: str
    lattice: DrawnCells
    heads: Floats
    inside: np.ndarray
    between_wells: np.ndarray

    @classmethod
    def from_maps(cls, cube: Cube, maps: xr.Dataset) -> "WaterTable | None":
        """From maps of heads. A period with under three wells has none."""
        recipe, outline, layer = recipe_of(maps), footprint_of(maps), shown_layer(maps)
        data = Wells.from_recipe(cube, recipe, list(maps["period"].to_numpy())).data
        maps = maps.isel(time=np.flatnonzero(data.present.sum(axis=1) >= _FEWEST_WELLS))
        if layer is None or not maps.sizes["time"] or min(maps.rio.shape) < 2:
            return None
        maps, lattice = thinned(maps, _SIDE)
        heads, periods = layer_values(maps, [layer])[layer], list(maps["period"].to_numpy())
        hull = shapely.multipoints(np.column_stack([data.x, data.y])).convex_hull.buffer(2 * lattice.cell)
        inside = lattice.inside(outline)
        return cls(
            periods,
            maps["time"].to_numpy(),
            recipe["unit"],
            recipe["length_unit"],
            lattice,
            heads,
            inside,
            inside & lattice.inside(hull),
        )

    def nearest(self, start: np.datetime64) -> int:
        """The period that begins nearest to a moment."""
        return int(np.abs(self.starts - start).argmin())

    def contours(self, period: int) -> list[tuple[float, Floats]]:
        """Each line with its level. The steps are round, and leave out the extremes."""
        heads = np.where(self.inside, self.heads[period], np.nan)
        if not np.isfinite(heads).any():
            return []
        low, high = np.nanquantile(heads, [0.02, 0.98])
        levels = even_ticks(low, high, _CONTOURS) if high - low > 1e-3 else []
        return [(level, line) for level in levels for line in self.lattice.contour(heads, level)]

    def downhill(self, period: int) -> Floats:
        """The fall of the smoothed heads per unit of length, to the east and the north, as (2, rows, columns)."""
        heads, width = self.heads[period], _SMOOTHING * max(self.inside.shape)
        falls = -np.array([np.gradient(heads, self.lattice.x, axis=1), np.gradient(heads, self.lattice.y, axis=0)])
        smooth = ndimage.gaussian_filter(np.nan_to_num(falls), (0, width, width), mode="nearest")
        return np.where(self.between_wells & np.isfinite(heads) & (np.hypot(*smooth) > 1e-9), smooth, np.nan)

    def flows_toward(self, period: int) -> str | None:
        """The prevailing direction, if there is one."""
        falls = self.downhill(period)
        known = falls[:, np.isfinite(falls[0])]
        east, north = (known / np.hypot(*known)).mean(axis=1) if known.size else (0, 0)
        return compass(east, north) if np.hypot(east, north) >= _AGREEMENT else None

    def gradient_in_words(self, period: int) -> str:
        """The median one; empty if a unit is not known."""
        if self.unit not in _LENGTHS or self.length_unit not in _LENGTHS:
            return ""
        gradient = np.nanmedian(np.hypot(*self.downhill(period))) * _LENGTHS[self.unit] / _LENGTHS[self.length_unit]
        return f"The hydraulic gradient is about {number(gradient, 2)}."


def mapped_heads(cube: Cube, where: list[str]) -> xr.Dataset | None:
    """Coarse default maps of the cube's heads, if it has any."""
    if (name := heads_in(cube)) is None:
        return None
    try:
        with muted():
            extent = max(np.ptp(cube[axis].to_numpy()) for axis in "xy")
            return make_maps(cube, name, where=where, layers="median", resolution=extent / _SIDE or None)
    except InputError as error:
        tell(f"No water table is drawn. {error}")
        return None
