"""The ground surface, which turns heads into depths to water."""

from dataclasses import dataclass, replace

import numpy as np

from gwcube.catalog.loading import load_catalog
from gwcube.catalog.units import conversion, read_unit
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError, counted
from gwcube.geostats.data import Targets
from gwcube.geostats.layers import Layers
from gwcube.kernels.arrays import Floats
from gwcube.modeling.options import GroundOptions
from gwcube.notices import tell, warn
from gwcube.spatial.rasters import Raster

GROUND_LAYERS = ("depth_to_water", "above_ground")
_FOOT, _ALIKE = 0.3048, 0.25


@dataclass(frozen=True, eq=False)
class GroundSurface:
    """The land surface. Its raster is read in the unit of the heads."""

    raster: Raster

    @classmethod
    def from_options(cls, selection: Selection, options: GroundOptions) -> "GroundSurface | None":
        """Open the raster of the option `ground`, if that is given."""
        if (source := options.get("ground")) is None:
            return None
        record = selection.record
        if record.from_zero or record.substance == "depth_to_water" or record.quantity not in ("", "elevation"):
            raise OptionError(
                f"`ground` goes with the elevation of the water level, which {selection.analyte} is not.", "ground"
            )
        raster = Raster.open(source, selection.crs, "ground")
        factor = _factor(options.get("ground_unit") or raster.unit, record.unit, raster.name)
        surface = cls(replace(raster, factor=factor))
        surface._check_against_wells(selection)
        return surface

    def _check_against_wells(self, selection: Selection) -> None:
        data, name = selection.data, self.raster.name
        ground, heads = self.raster.at(data.x, data.y), np.nanmedian(data.values, axis=0)
        if not (known := np.isfinite(ground)).any():
            raise OptionError(f"`ground`: {name} has no value at any well. Check its CRS and its extent.", "ground")
        ground, heads = ground[known], heads[known]
        if above := int(np.sum(heads > ground)):
            warn(
                f"At {above} of {counted(heads.size, 'well')}, the measured head is above the ground of {name}. Unless "
                "they are artesian, check that both have the same datum, and `ground_unit`."
            )
        elif abs(np.median(heads) - _FOOT * np.median(ground)) < _ALIKE * _FOOT * np.median(ground):
            warn(f"The ground of {name} is about three times as high as the heads. If in feet, give `ground_unit`.")

    def layers(self, targets: Targets, heads: Floats) -> Layers:
        """Give the layers that compare heads with the ground. The depth is negative where the water is above it."""
        depth = self.raster.at(targets.x, targets.y) - heads
        return {"depth_to_water": depth, "above_ground": np.where(np.isnan(depth), np.nan, depth < 0)}


def _factor(unit: str, of_heads: str, name: str) -> float:
    if not unit:
        tell(f"{name} states no unit, and was taken to be in that of the heads. If not, give `ground_unit`.")
        return 1.0
    if not of_heads:
        tell(f"The heads have no unit, and were taken to be in that of {name}, {unit}.")
        return 1.0
    catalog = load_catalog()
    if (how := conversion(read_unit(unit, catalog), read_unit(of_heads, catalog), None, catalog)) is None:
        raise OptionError(
            f"The ground is in {unit}, which cannot become {of_heads}. Give `ground_unit`.", "ground_unit"
        )
    if how.factor != 1:
        tell(f"The ground's elevations were converted from {unit} to {of_heads}.")
    return float(how.factor)


def tell_of_water_above_ground(analyte: str, count: int, total: int, what: str) -> None:
    """Say in how many cells or predictions the water table lies above the ground."""
    if count:
        warn(
            f"{analyte}: in {counted(count, what)} of {total:,}, the water table comes out above the ground; the layer "
            "`above_ground` shows where. Unless there are springs, streams or a confined aquifer, it is too high there."
        )
