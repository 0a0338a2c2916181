"""A grid with its boundary, cut into chunks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
import xarray as xr
from dask.base import tokenize
from odc.geo.geobox import GeoBox
from pyproj import CRS

from gwcube.errors import InputError
from gwcube.geostats.data import Observations
from gwcube.geostats.layers import Layers
from gwcube.geostats.simulation.ensemble import Lattice
from gwcube.kernels.arrays import Floats
from gwcube.mapping.options import CanvasOptions
from gwcube.modeling.layer_kinds import Layer, in_type
from gwcube.options.groups import part
from gwcube.spatial.boundaries import cells_inside
from gwcube.spatial.grid import cell_centers, make_grid
from gwcube.spatial.options import GridOptions
from gwcube.storage.text import to_json
from gwcube.version import __version__

BOUNDARY = "gwcube_boundary"  # the key in the encoding of lazy maps with their boundary, or None
_MOST_CHUNKS = 500_000
_SIDES = ((900_000, 512), (250_000, 256), (0, 128))  # a chunk's side, above so many cells in all
_UNCUT = 2**15  # cells of a period; storing smaller chunks takes longer than computing them


@dataclass(frozen=True, eq=False)
class Canvas:
    """A grid with its boundary, cut into chunks."""

    grid: GeoBox
    crs: CRS
    boundary: shapely.Geometry | None
    side: int

    @classmethod
    def from_options(
        cls, options: CanvasOptions | GridOptions, wells: Observations, crs: CRS, periods: int = 1
    ) -> "Canvas":
        """Lay out the grid that the options ask for. Small maps get small chunks, so that every core has work."""
        grid, boundary = make_grid(options, wells, crs)
        cells = grid.width * grid.height * periods
        side, longest = next(side for least, side in _SIDES if cells > least), max(grid.width, grid.height)
        if grid.width * grid.height <= _UNCUT:
            side = longest
        elif side < longest and side == _SIDES[-1][1]:  # so few chunks must be alike, or a core waits for the last
            side = math.ceil(longest / math.ceil(longest / side))
        side = part(options, CanvasOptions).get("chunk") or side
        if (chunks := math.ceil(grid.width / side) * math.ceil(grid.height / side) * periods) > _MOST_CHUNKS:
            raise InputError(
                f"The maps have {cells:.2g} cells in {chunks:,} chunks, and the limit is {_MOST_CHUNKS:,} chunks. "
                "Give a coarser `resolution`, or fewer periods with `time`."
            )
        return cls(grid, crs, boundary, side)

    @property
    def fingerprint(self) -> str:
        """A digest that changes with the grid or the boundary."""
        return str(tokenize(self.grid.shape.yx, tuple(self.grid.affine), getattr(self.boundary, "wkb", None)))

    def spans(self, axis: int) -> list[slice]:
        """Give the chunks along y (0) or x (1)."""
        size = self.grid.shape.yx[axis]
        return [slice(start, min(start + self.side, size)) for start in range(0, size, self.side)]

    @property
    def chunks(self) -> list[tuple[int, ...]]:
        """The sizes of the chunks along y and along x, as dask takes them."""
        return [tuple(span.stop - span.start for span in self.spans(axis)) for axis in (0, 1)]

    def cells(self, rows: slice, columns: slice) -> Lattice:
        """Give a chunk's cells inside the boundary."""
        (x, y), part = cell_centers(self.grid), self.grid[rows, columns]
        whole = Lattice(x[columns], y[rows], np.arange(part.shape.x * part.shape.y))
        return whole if self.boundary is None else whole.take(cells_inside(self.boundary, part).reshape(-1))

    def fill(
        self,
        rows: slice,
        columns: slice,
        periods: int,
        kinds: Mapping[str, Layer],
        compute: Callable[[Floats, Floats], Layers],
    ) -> Layers:
        """Give a chunk's layers as (periods, y, x). Only the cells inside the boundary are computed."""
        shape = (periods, rows.stop - rows.start, columns.stop - columns.start)
        x, y = cell_centers(self.grid)
        x, y = np.tile(x[columns], shape[1]), np.repeat(y[rows], shape[2])
        if self.boundary is None:
            return {name: in_type(values, kinds[name]).reshape(shape) for name, values in compute(x, y).items()}
        inside = cells_inside(self.boundary, self.grid[rows, columns]).reshape(-1)
        whole = {name: np.full(shape, kind.nodata, kind.dtype) for name, kind in kinds.items()}
        for name, values in compute(x[inside], y[inside]).items() if inside.any() else ():
            whole[name].reshape(periods, -1)[:, inside] = in_type(values, kinds[name])
        return whole

    def dataset(
        self, variables: dict[str, Any], labels: Sequence[str], starts: np.ndarray, recipe: Mapping[str, Any]
    ) -> xr.Dataset:
        """Join layers with their coordinates and CRS."""
        x, y = cell_centers(self.grid)
        axes = {axis.get("axis"): axis for axis in self.crs.cs_to_cf()} if self.crs.is_projected else {}
        reference = self.crs.to_cf() | {
            "spatial_ref": self.crs.to_wkt(),
            "GeoTransform": " ".join(map(str, self.grid.affine.to_gdal())),
        }
        coordinates = {
            "time": ("time", starts, {"standard_name": "time", "long_name": "start of the period"}),
            "period": ("time", np.array(labels, object)),
            "y": ("y", y, axes.get("Y", {"axis": "Y"})),
            "x": ("x", x, axes.get("X", {"axis": "X"})),
            "spatial_ref": ((), 0, reference),
        }
        if self.boundary is not None:
            box = shapely.box(*self.grid.boundingbox.bbox)
            recipe = {**recipe, "inside_share": self.boundary.intersection(box).area / box.area}
        maps = xr.Dataset(
            variables,
            coordinates,
            {
                "Conventions": "CF-1.11",
                "gwcube_version": __version__,
                "analyte": recipe["analyte"],
                "recipe": to_json(recipe),
            },
        )
        for array in maps.data_vars.values():
            array.encoding["grid_mapping"] = "spatial_ref"
        return maps
