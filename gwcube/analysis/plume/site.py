"""The area in which a plume is sought, and the cells that it is summed over."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import sparse

from gwcube.analysis.plume.aquifer import Aquifer
from gwcube.analysis.plume.options import SummedOptions
from gwcube.errors import InputError
from gwcube.geostats.data import Mask, Targets
from gwcube.geostats.simulation.ensemble import Lattice
from gwcube.kernels.arrays import Floats
from gwcube.mapping.canvas import Canvas
from gwcube.mapping.driver import OUTLINES, area_around_wells
from gwcube.mapping.points import evaluate_points
from gwcube.mapping.realizations import canvas_for
from gwcube.modeling.job import Job
from gwcube.notices import muted, warn
from gwcube.spatial.boundaries import places_in, read_polygons
from gwcube.spatial.crs import has_length_unit
from gwcube.spatial.grid import cell_centers
from gwcube.spatial.true_area import TrueArea

_PLACES, _PLACES_FOR_SHARE = 4000, 500  # that stand for the site
# The fewest cells of a default grid. With 150 in it, a real site's plume was 6% off that on a fine grid, and with 400
# it is 3% off; the benchmark `small_site` measures that.
_CELLS, _CELLS_OF_PLUME, _CELLS_OF_POLYGON = 3000, 400, 200
_MOST_CELLS_ALONG = 500  # its longer side, unless a map has more


def _holds(shape: shapely.Geometry, cells: Targets) -> Mask:
    own = shapely.from_wkb(shape.wkb)  # a prepared shape must not be shared between threads
    return np.asarray(shapely.contains_xy(own, cells.x, cells.y))


def _outline(canvas: Canvas) -> shapely.Geometry:
    box = shapely.box(*canvas.grid.boundingbox.bbox)
    return box if canvas.boundary is None else box.intersection(canvas.boundary).buffer(0)


def _expected_share(job: Job, places: Floats) -> float:
    """Give the share of the site that the model expects to exceed: the median over the periods with a plume."""
    job = job.for_periods([period for period in job.selection.periods if job.limits.broken(job.data)[period].any()])
    if not job.selection.periods:
        return 1.0
    some = Targets(*places[:: -(-len(places) // _PLACES_FOR_SHARE)].T)
    return float(np.median(np.nan_to_num(evaluate_points(job, some, ["exceedance"])["exceedance"]).mean(axis=1)))


def _resized(canvas: Canvas, job: Job, places: Floats, polygons: np.ndarray) -> Canvas:
    """Give a grid the cells that totals need, in the whole area, the plume and each polygon. It keeps its edges."""
    area = _outline(canvas).area
    of_plume = area * _expected_share(job, places) / _CELLS_OF_PLUME
    cell = np.sqrt(min(area / _CELLS, of_plume, *(shapely.area(polygons) / _CELLS_OF_POLYGON)))
    lengths = np.multiply(canvas.grid.shape.yx, canvas.grid.affine.a)
    cell = max(cell, min(canvas.grid.affine.a, lengths.max() / _MOST_CELLS_ALONG))
    return replace(canvas, grid=canvas.grid.zoom_to(tuple(np.ceil(lengths / cell - 1e-6).astype(int).tolist())))


@dataclass(frozen=True, eq=False)
class Site:
    """The area in which a plume is sought: the cells inside the canvas's boundary.

    Attributes:
        places: (places, 2), spread evenly over that area.
        near_wells: their footprint.
        polygons: the polygons of the user's boundary, which are also summed each on its own; with their `names`.
        threshold: a value exceeds the limit if it is above this, or under `lower`. Either may be infinite.
    """

    canvas: Canvas
    true_area: TrueArea
    places: Floats
    near_wells: shapely.Geometry
    aquifer: Aquifer
    names: list[str]
    polygons: np.ndarray
    threshold: float
    lower: float

    @classmethod
    def from_options(cls, options: SummedOptions, job: Job, aquifer: Aquifer) -> "Site":
        """Lay out the site. Without an outline of the user's, it is the area around the wells, as for a map."""
        crs, canvas = job.selection.crs, canvas_for(options, job.selection)
        names, polygons = list[str](), np.empty(0, object)
        with muted():  # the canvas has told of the boundary's CRS
            near_wells = area_around_wells(job, canvas)
            if "boundary" in options:
                names, polygons = read_polygons(options["boundary"], crs)
        if OUTLINES.isdisjoint(options):
            canvas = replace(canvas, boundary=area_around_wells(job, canvas))
        if (outline := _outline(canvas)).area == 0:
            raise InputError("The boundary only touches the grid's edge. Check `boundary` against `bounds` or `like`.")
        places = np.column_stack(places_in(outline, _PLACES))
        places = places if len(places) else shapely.get_coordinates(outline.representative_point())
        if options.keys().isdisjoint({"resolution", "like"}):
            canvas = _resized(canvas, job, places, polygons)
        if not has_length_unit(crs):
            warn("The site grid has no unit, and was taken to be in meters. If in feet, ingest with `crs='local:ft'`.")
        true_area = TrueArea.over(crs, *cell_centers(canvas.grid))
        threshold, lower = job.limits.threshold, job.limits.lower
        limits = np.inf if threshold is None else threshold, -np.inf if lower is None else lower
        return cls(canvas, true_area, places, near_wells, aquifer, names, polygons, *limits)

    @property
    def outline(self) -> shapely.Geometry:
        """The area that counts."""
        return _outline(self.canvas)

    @property
    def square_meters(self) -> float:
        """The mean square meters in a square unit of the CRS. A site grid without a unit counts as one in meters."""
        return float(np.nan_to_num(self.true_area.scale, nan=1.0).mean())

    @property
    def cell_area(self) -> float:
        """The mean area of a cell, in square meters."""
        return float(abs(self.canvas.grid.affine.determinant) * self.square_meters)

    def areas(self, lattice: Lattice) -> Floats:
        """Give the areas of some cells, in square meters."""
        scale = np.nan_to_num(self.true_area.at(lattice.x, lattice.y), nan=1.0)
        return np.asarray(abs(self.canvas.grid.affine.determinant) * scale.reshape(-1)[lattice.cells])

    def membership(self, cells: Targets) -> sparse.csr_array:
        """Say which polygons hold each cell's center, as (polygons, cells)."""
        box = shapely.box(cells.x.min(), cells.y.min(), cells.x.max(), cells.y.max()).envelope
        rows = sparse.lil_array((len(self.polygons), cells.x.size))
        for index in np.flatnonzero(shapely.intersects(shapely.envelope(self.polygons), box)):
            rows[index, np.flatnonzero(_holds(self.polygons[index], cells))] = 1
        return rows.tocsr()

    def far_from_wells(self, cells: Targets) -> Mask:
        """Mark the cells that lie outside the wells' footprint."""
        return ~_holds(self.near_wells, cells)
