"""The mass that crosses a line: Darcy's flux times the concentration, summed along it (ITRC, 2010)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from gwcube.analysis.plume.options import PlumeOptions
from gwcube.analysis.plume.site import Site
from gwcube.analysis.plume.sums import with_excess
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
_OUTSIDE = 0.01  # and the share that may be left out without one


def _slope(cube: Cube, job: Job, options: PlumeOptions) -> tuple[float, float, float]:
    """Give the bearing of the flow in degrees, its gradient, and that gradient's standard error."""
    given: Mapping[str, Any] = job.site.sources.under(options) if job.site.sources else options
    bearing = stated_bearing(given.get("flow") or "head")
    if bearing is not None and "gradient" in given:
        return bearing, given["gradient"], 0.0
    heads = given.get("flow") if bearing is None else None
    try:
        plane = plane_of_heads(cube, job.selection, {**given, "flow": heads or "head"}, to_scale=True)
    except OptionError:
        plane = None
    if plane is None:
        raise OptionError(
            "`transect` needs the water's slope: heads at three wells, or `gradient` with a bearing as `flow`.", "flow"
        )
    if "gradient" in given:
        return plane.direction, given["gradient"], 0.0
    way = f"their direction, {plane.direction:.0f}" if bearing is None else f"the bearing that you gave, {bearing:.0f}"
    tell(f"The discharge takes the heads' usual gradient, {plane.gradient:.3g}, and {way} degrees.")
    error = float(np.nan_to_num(plane.gradient_upper - plane.gradient)) / Z_90
    return plane.direction if bearing is None else bearing, plane.gradient, error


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
        if not (counts := shapely.intersects_xy(site.outline, x, y)).any():
            raise OptionError("The `transect` lies outside the area that counts. Check its coordinates.", "transect")
        if (outside := 1 - counts.mean()) > _OUTSIDE:
            warn(
                f"{outside:.0%} of the `transect` lies outside the area that counts, and is left out. Give `boundary`."
            )
        facing = np.sum(way @ normals * counts) / np.hypot(east, north)[counts].sum()
        if abs(facing) < _GLANCING:
            warn(
                f"The `transect` spans only {abs(facing):.0%} of its length across the flow. What crosses it against "
                "that way is taken off, and the rest hangs on the direction."
            )
        amount = aquifer.amount * (_GRAMS if aquifer.mass_unit.startswith("kg") else 1)
        passes = np.copysign(amount, facing) * normals * transmissivity * counts
        unit = aquifer.mass_unit.replace("kg", "g/d").replace("Bq", "Bq/d")
        return cls(line, Targets(x, y), passes, gradient * way, error, unit)

    def discharges(self, simulation: Simulation, period: Period, count: int, threshold: float) -> Floats:
        """Give each realization's discharge. Each has a slope of its own, which is the same in all periods."""
        slopes = np.random.default_rng(simulation.plan.seed).normal(self.slope, self.slope_error, (count, 2))
        marginals, found = simulation.marginals(period, self.middles), []
        for numbers in batches(count):
            ensemble = simulation.ensemble(period, numbers)
            values = np.nan_to_num(simulation.values(period, ensemble, marginals))  # as for the area, which tells of it
            found.append(with_excess(values, ensemble.excess, threshold) @ self.passes.T)
        return np.asarray(np.sum(np.vstack(found) * slopes, axis=1))
