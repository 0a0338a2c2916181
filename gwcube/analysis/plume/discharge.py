"""The mass that crosses a line: Darcy's flux times the concentration, summed along it (ITRC, 2010)."""

from dataclasses import dataclass

import numpy as np
import shapely

from gwcube.analysis.plume.options import PlumeOptions
from gwcube.analysis.plume.site import Site
from gwcube.cube.layout import Cube
from gwcube.errors import OptionError
from gwcube.geostats.data import Targets
from gwcube.geostats.trends import Z_90
from gwcube.kernels.arrays import Floats
from gwcube.modeling.job import Job
from gwcube.modeling.seepage import read_conductivity
from gwcube.modeling.simulation import Period, Simulation, batches
from gwcube.modeling.transport import plane_of_heads, stated_bearing
from gwcube.notices import tell, warn
from gwcube.spatial.lines import read_line
from gwcube.spatial.rasters import values_at

_PIECES, _GRAMS = 300, 1000  # of a line; and in a kilogram
_GLANCING = 0.5  # the share of a line's length that faces the flow, under which a notice says so


def _slope(cube: Cube, job: Job, options: PlumeOptions) -> tuple[float, float, float]:
    """Give the bearing of the flow in degrees, its gradient, and that gradient's standard error."""
    flow = options.get("flow", job.site.sources and job.site.sources.flow) or "head"
    bearing = stated_bearing(flow)
    if bearing is not None and "gradient" in options:
        return bearing, options["gradient"] or 0.0, 0.0
    try:
        plane = plane_of_heads(cube, job.selection, {**options, "flow": flow if bearing is None else "head"}, True)
    except OptionError:
        plane = None
    if plane is None:
        raise OptionError(
            "`transect` needs the water's slope: heads at three wells, or `gradient` with a bearing as `flow`.", "flow"
        )
    bearing = plane.direction if bearing is None else bearing
    if "gradient" in options:
        return bearing, options["gradient"] or 0.0, 0.0
    tell(f"The discharge takes the heads' usual gradient: {plane.gradient:.3g}, toward {bearing:.0f} degrees.")
    return bearing, plane.gradient, float(np.nan_to_num(plane.gradient_upper - plane.gradient)) / Z_90


@dataclass(frozen=True, eq=False)
class Transect:
    """A line, in short pieces.

    Attributes:
        passes: (2, pieces), the daily discharge through each at a concentration of 1, for a slope of 1 toward the east
            and toward the north.
        slope: the water's fall toward those two, and `slope_error`, the standard error of each.
    """

    line: shapely.LineString
    middles: Targets
    passes: Floats
    slope: Floats
    slope_error: float
    unit: str

    @classmethod
    def from_options(cls, cube: Cube, job: Job, site: Site, options: PlumeOptions) -> "Transect":
        """Read the line, the conductivity and the slope."""
        aquifer, crs = site.aquifer, job.selection.crs
        if "conductivity" not in options:
            raise OptionError("`transect` needs the `conductivity`, in m/d.", "conductivity")
        if not aquifer.mass_unit:
            raise OptionError(f"{job.selection.analyte} has no mass, so none crosses a `transect`.", "transect")
        line = read_line(options["transect"], crs, "transect")
        ends = shapely.get_coordinates(line.segmentize(line.length / _PIECES))
        (x, y), (east, north) = ((ends[1:] + ends[:-1]) / 2).T, np.diff(ends, axis=0).T * np.sqrt(site.square_meters)
        transmissivity = values_at(read_conductivity(options["conductivity"], crs), x, y) * aquifer.meters_thick(x, y)
        if not (transmissivity >= 0).all():
            raise OptionError("`conductivity` and `thickness` need a value all along the `transect`.", "transect")
        bearing, gradient, error = _slope(cube, job, options)
        way, normals = np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]), np.array([north, -east])
        facing = np.sum(way @ normals) / np.hypot(east, north).sum()
        if abs(facing) < _GLANCING:
            warn(f"Only {abs(facing):.0%} of the `transect` faces the flow, so its discharge hangs on the direction.")
        if (outside := 1 - shapely.intersects_xy(site.near_wells, x, y).mean()) > 0.05:
            warn(f"{outside:.0%} of the `transect` lies far from every well, where the map is only a guess.")
        amount = aquifer.amount * (_GRAMS if aquifer.mass_unit.startswith("kg") else 1)
        passes = np.copysign(amount, facing) * normals * transmissivity
        unit = aquifer.mass_unit.replace("kg", "g/d").replace("Bq", "Bq/d")
        return cls(line, Targets(x, y), passes, gradient * way, error, unit)

    def discharges(self, simulation: Simulation, period: Period, count: int, threshold: float) -> Floats:
        """Give each realization's discharge. Each has a slope of its own, which is the same in all periods."""
        slopes = np.random.default_rng(simulation.plan.seed).normal(self.slope, self.slope_error, (count, 2))
        marginals, found = simulation.marginals(period, self.middles), []
        for numbers in batches(count):
            ensemble = simulation.ensemble(period, numbers)
            values = simulation.values(period, ensemble, marginals)
            values += (ensemble.excess - 1) * np.maximum(values - threshold, 0)
            found.append(values @ self.passes.T)
        return np.asarray(np.sum(np.vstack(found) * slopes, axis=1))
