"""The cells of a sampling program: squares, the user's polygons, or the area around groups of wells."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gwcube.cube.selection import Selection
from gwcube.errors import OptionError, counted
from gwcube.kernels.arrays import Floats, Integers
from gwcube.mapping.canvas import Canvas
from gwcube.network.options import SamplingOptions
from gwcube.notices import muted, tell
from gwcube.spatial.boundaries import read_polygons
from gwcube.spatial.grid import cell_centers
from gwcube.spatial.options import GridOptions

_MOST_WELLS, _FEWEST_WELLS = 15, 5  # positions in a group
_MARGIN = 0.15  # of a group's radius
_DIRECTIONS = np.linspace(0, np.pi, 12, endpoint=False)


def _best_cut(points: Floats) -> tuple[Floats, Floats]:
    """Give a place on the straight line that parts some points into the two tightest groups, and its normal."""
    count, best = len(points), (-1.0, points[0], np.array([1.0, 0.0]))
    sizes = np.arange(_FEWEST_WELLS, count - _FEWEST_WELLS + 1)
    for normal in np.column_stack([np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)]):
        ordered = points[np.argsort(points @ normal, kind="stable")]
        sums = np.cumsum(ordered - points.mean(axis=0), axis=0)[sizes - 1]
        gaps = (ordered[sizes] - ordered[sizes - 1]) @ normal
        between = np.where(gaps > 1e-9 * np.ptp(points), np.sum(sums**2, axis=1) / (sizes * (count - sizes)), -1)
        if between.max() > best[0]:
            size = sizes[between.argmax()]
            best = between.max(), (ordered[size - 1] + ordered[size]) / 2, normal
    return best[1], best[2]


def _half_plane(place: Floats, normal: Floats, reach: float) -> shapely.Geometry:
    along = np.array([-normal[1], normal[0]])
    return shapely.Polygon(place + reach * np.array([along, along + normal, normal - along, -along]))


def around_groups(points: Floats, area: shapely.Geometry) -> list[shapely.Geometry]:
    """Give the hulls of groups of distinct points, with a margin. They stay inside the `area`, and do not overlap."""
    if len(points) <= _MOST_WELLS:
        radius = np.sqrt(points.var(axis=0).sum()) or area.length / 1000
        return [shapely.multipoints(points).convex_hull.buffer(_MARGIN * radius, quad_segs=3) & area]
    place, normal = _best_cut(points)
    beyond = (points - place) @ normal > 0
    return [
        shape
        for own, side in ((~beyond, -normal), (beyond, normal))
        for shape in around_groups(points[own], area & _half_plane(place, side, area.length))
    ]


@dataclass(frozen=True, eq=False)
class SamplingCells:
    """The cells of a program: the `shapes`, or without any, the canvas's squares counted along its rows."""

    canvas: Canvas
    shapes: np.ndarray | None = None
    names: list[str] | None = None

    @classmethod
    def from_options(cls, selection: Selection, sampled: Integers, options: SamplingOptions) -> "SamplingCells":
        """Lay out the cells. Groups are made of the wells that are still `sampled`."""
        data, crs, bounds = selection.data, selection.crs, options.get("bounds")
        if "cell_size" in options:
            if "cells" in options:
                raise OptionError("Give either `cells` or `cell_size`, not both.", "cells")
            return cls(Canvas.from_options(GridOptions(resolution=options["cell_size"], bounds=bounds), data, crs))
        wide = shapely.box(data.x.min(), data.y.min(), data.x.max(), data.y.max()).envelope.buffer(data.extent)
        area, names = wide.envelope if bounds is None else shapely.box(*bounds), None
        if "cells" in options:
            names, shapes = read_polygons(options["cells"], crs)
            shapes = shapes if bounds is None else shapely.intersection(shapes, area)
        else:
            points = np.unique(np.column_stack([data.x, data.y])[sampled], axis=0)
            if not len(points := points[shapely.intersects_xy(area, *points.T)]):
                raise OptionError("No well that is still sampled lies inside `bounds`.", "bounds")
            shapes = np.array(around_groups(points, area), object)
            tell(
                f"The wells are grouped into {counted(len(shapes), 'cell')}. Choose others with `cells` or `cell_size`."
            )
        edges = tuple(shapely.total_bounds(shapes)) if bounds is None else bounds
        with muted():  # the grid is only for drawing the cells
            return cls(Canvas.from_options(GridOptions(bounds=edges), data, crs), shapes, names)

    def locate(self, x: Floats, y: Floats) -> Integers:
        """Give each place's cell, or -1. Of polygons that overlap, the first counts."""
        if self.shapes is not None:
            place, shape = shapely.STRtree(self.shapes).query(shapely.points(x, y), "intersects")
            first = np.full(x.size, len(self.shapes))
            np.minimum.at(first, place, shape)
            return np.where(first < len(self.shapes), first, -1)
        grid = self.canvas.grid
        column, row = np.floor((x - grid.affine.c) / grid.affine.a), np.floor((y - grid.affine.f) / grid.affine.e)
        inside = (column >= 0) & (column < grid.width) & (row >= 0) & (row < grid.height)
        return np.where(inside, row * grid.width + column, -1).astype(np.int64)

    def table(self, cells: Integers) -> gpd.GeoDataFrame:
        """Tabulate some cells with their centroids as x and y, since a plane's mean over a cell is its value there."""
        if self.shapes is None:
            grid = self.canvas.grid
            (east, north), half = cell_centers(grid), grid.affine.a / 2
            x, y = east[cells % grid.width], north[cells // grid.width]
            shapes = shapely.box(x - half, y - half, x + half, y + half)
        else:
            shapes = self.shapes[cells]
            x, y = shapely.get_coordinates(shapely.centroid(shapes)).T
        names = {} if self.names is None else {"name": np.array(self.names, object)[cells]}
        return gpd.GeoDataFrame({"cell": cells, "x": x, "y": y, **names}, geometry=shapes, crs=self.canvas.crs)

    def from_centers(self, places: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows that lie in a cell, with their `cell`, and with x and y measured from its centroid."""
        places = places.assign(cell=self.locate(places["x"].to_numpy(), places["y"].to_numpy())).query("cell >= 0")
        centers = self.table(np.unique(places["cell"])).set_index("cell").loc[places["cell"]]
        return places.assign(x=places["x"] - centers["x"].to_numpy(), y=places["y"] - centers["y"].to_numpy())
