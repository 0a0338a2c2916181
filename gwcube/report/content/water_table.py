"""The water table as contours and directions of flow."""

from dataclasses import dataclass

import numpy as np
import shapely
import xarray as xr
from scipy import ndimage

from gwcube.cube.layout import Cube
from gwcube.errors import InputError
from gwcube.export.intervals import multiples, round_interval
from gwcube.kernels.arrays import Floats
from gwcube.mapping.parts import part_in_words
from gwcube.mapping.store import MapRecipe, footprint_of, recipe_of, shown_layer
from gwcube.report.content.scene import DrawnCells, Wells, layer_values, thinned
from gwcube.report.content.words import compass, conditions_in_words, number
from gwcube.spatial.crs import FOOT
from gwcube.spatial.domains import Domains

CELLS_PER_SIDE = 200
_FEWEST_WELLS = 3
_LENGTHS = {"m": 1, "ft": FOOT}
_SMOOTHING = 1 / 40  # of the map's longer side, for directions
_AGREEMENT = 0.6  # the length of the mean of all directions, from which on there is a prevailing one


def domains_of(recipe: MapRecipe) -> Domains | None:
    """Read the domains that some maps keep apart."""
    stored = recipe["model"].get("domains")
    return Domains(tuple(stored["polygons"]), tuple(stored["shapes"]), stored["crs"]) if stored else None


def scope_in_words(recipe: MapRecipe) -> str:
    """Name the group, the depth and the conditions that some maps are limited to; empty if there are none."""
    conditions = recipe["where"][: -1 if "group" in recipe else None]  # the last one selects the group
    return ", ".join(filter(None, [part_in_words(recipe), conditions_in_words(conditions)]))


def _domain_edges(domains: Domains, lattice: DrawnCells) -> np.ndarray:
    """Mark the cells that touch another domain. Heads may jump there, and a jump is no gradient."""
    x, y = np.meshgrid(lattice.x, lattice.y)
    numbers = domains.locate(x.ravel(), y.ravel()).reshape(x.shape)
    return np.asarray(ndimage.maximum_filter(numbers, 3) != ndimage.minimum_filter(numbers, 3))


@dataclass(frozen=True, eq=False)
class WaterTable:
    """The mapped heads of some wells, for drawing.

    Attributes:
        scope: the group, depth and conditions of its wells in words; empty if it is of all wells.
        heads: an array of (periods, rows, columns).
        inside: the cells where the wells support the heads.
        between_wells: the cells that get a direction. Beyond the wells a map returns to its mean, and may seem to rise.
        interval: the step between the contours of all periods; None if the heads are level.
    """

    scope: str
    periods: list[str]
    starts: np.ndarray
    unit: str
    length_unit: str
    lattice: DrawnCells
    heads: Floats
    inside: np.ndarray
    between_wells: np.ndarray
    interval: float | None

    @classmethod
    def from_maps(
        cls, cube: Cube, maps: xr.Dataset, near: np.datetime64 | None = None, interval: float | None = None
    ) -> "WaterTable":
        """Read the periods with three wells or more from maps of heads; or of those, only the one `near` a moment."""
        recipe, outline, layer = recipe_of(maps), footprint_of(maps), shown_layer(maps)
        assert layer is not None
        data = Wells.from_recipe(cube, recipe, list(maps["period"].to_numpy())).data
        maps = maps.isel(time=np.flatnonzero(data.present.sum(axis=1) >= _FEWEST_WELLS))
        if not maps.sizes["time"]:
            raise InputError(f"No period has heads at {_FEWEST_WELLS} wells or more.")
        if min(maps.rio.shape) < 2:
            raise InputError("The maps of heads are only one cell wide.")
        if near is not None and maps.sizes["time"] > 1:
            maps = maps.isel(time=[np.abs(maps["time"].to_numpy() - near).argmin()])
        maps, lattice = thinned(maps, CELLS_PER_SIDE)
        heads, periods = layer_values(maps, [layer])[layer], list(maps["period"].to_numpy())
        if domains := domains_of(recipe):
            heads[:, _domain_edges(domains, lattice)] = np.nan
        hull = shapely.multipoints(np.column_stack([data.x, data.y])).convex_hull.buffer(2 * lattice.cell)
        inside = lattice.inside(outline)
        return cls(
            scope_in_words(recipe),
            periods,
            maps["time"].to_numpy(),
            recipe["unit"],
            recipe["length_unit"],
            lattice,
            heads,
            inside,
            inside & lattice.inside(hull),
            interval or round_interval(heads[:, inside]),
        )

    def title(self, period: int) -> str:
        """Give the legend's entry for a period."""
        return f"water table and flow, {self.periods[period]}".removesuffix(", all")

    def nearest(self, start: np.datetime64) -> int:
        """Find the period that begins nearest to a moment."""
        return int(np.abs(self.starts - start).argmin())

    def contours(self, period: int) -> list[tuple[float, Floats]]:
        """Trace each contour with its level. The levels are round, and leave out the extremes."""
        heads = np.where(self.inside, self.heads[period], np.nan)
        if not np.isfinite(heads).any() or self.interval is None:
            return []
        low, high = np.nanquantile(heads, [0.02, 0.98])
        levels = multiples(self.interval, low - self.interval, high + self.interval)
        return [(level, line) for level in levels for line in self.lattice.contour(heads, level)]

    def downhill(self, period: int) -> Floats:
        """Give the fall of the smoothed heads per unit of length, to the east and the north, as (2, rows, columns)."""
        heads, width = self.heads[period], _SMOOTHING * max(self.inside.shape)
        falls = -np.array([np.gradient(heads, self.lattice.x, axis=1), np.gradient(heads, self.lattice.y, axis=0)])
        smooth = ndimage.gaussian_filter(np.nan_to_num(falls), (0, width, width), mode="nearest")
        return np.where(self.between_wells & np.isfinite(heads) & (np.hypot(*smooth) > 1e-9), smooth, np.nan)

    def flows_toward(self, period: int) -> str | None:
        """Name the prevailing direction of flow, if there is one."""
        falls = self.downhill(period)
        known = falls[:, np.isfinite(falls[0])]
        east, north = (known / np.hypot(*known)).mean(axis=1) if known.size else (0, 0)
        return compass(east, north) if np.hypot(east, north) >= _AGREEMENT else None

    def gradient_in_words(self, period: int) -> str:
        """State the median hydraulic gradient; empty if a unit is not known."""
        if self.unit not in _LENGTHS or self.length_unit not in _LENGTHS:
            return ""
        gradient = np.nanmedian(np.hypot(*self.downhill(period))) * _LENGTHS[self.unit] / _LENGTHS[self.length_unit]
        return f"The hydraulic gradient is about {number(gradient, 2)}."
