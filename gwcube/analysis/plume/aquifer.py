"""From a concentration over an area to a mass: the water under each cell, and the analyte's unit."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from gwcube.analysis.plume.options import AquiferOptions
from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import Unit, conversion, read_unit
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError
from gwcube.kernels.arrays import Floats
from gwcube.modeling.seepage import USUAL_POROSITY
from gwcube.notices import tell, warn
from gwcube.spatial.crs import length_unit
from gwcube.spatial.rasters import Raster, number_or_raster, shares_at, values_at

_LITERS = 1000  # in a cubic meter


def _meters_of(thickness: float | Raster, given: str | None, crs: CRS, catalog: Catalog) -> float:
    """Give the meters in one unit of the thickness."""
    stated = given or (thickness.unit if isinstance(thickness, Raster) else "")
    if not stated:
        if isinstance(thickness, Raster) or length_unit(crs) == "ft":
            tell("`thickness` was taken to be in meters. For feet, give `thickness_unit`.")
        return 1.0
    if (how := conversion(read_unit(stated, catalog), Unit("m"), None, catalog)) is None:
        raise OptionError(f"`thickness` is a raster in {stated}, which is no length.", "thickness")
    if how.factor != 1:
        tell(f"`thickness` was converted from {stated} to meters.")
    return how.factor


def _amount(selection: Selection, catalog: Catalog) -> tuple[float, str]:
    """Give what one unit of the analyte amounts to in a cubic meter of water, or NaN; and that amount's unit."""
    record, name = selection.record, selection.analyte
    unit, entry = read_unit(record.unit, catalog), catalog.analytes.get(record.substance)
    if how := conversion(unit, Unit("g/L", unit.basis), entry, catalog):
        return how.factor, "kg"
    if how := conversion(unit, Unit("Bq/L"), None, catalog):
        tell(f"{name} is an activity, so its `mass` is in becquerels.")
        return how.factor * _LITERS, "Bq"
    why = f"{record.unit} is no mass in a volume of water" if record.unit else "it has no unit; ingest it with `unit`"
    tell(f"{name} has no mass, since {why}.")
    return np.nan, ""


@dataclass(frozen=True, eq=False)
class Aquifer:
    """The water that the aquifer holds, and what a concentration in it amounts to.

    Attributes:
        thickness: None for a mass per meter of it.
        meters: the meters in one unit of the thickness.
        amount: what a cubic meter of water holds at a concentration of 1, in `mass_unit`.
    """

    porosity: float | Raster
    thickness: float | Raster | None
    meters: float
    amount: float
    mass_unit: str

    @classmethod
    def from_options(cls, options: AquiferOptions, selection: Selection, catalog: Catalog) -> "Aquifer":
        """Read the porosity and the thickness, and tell of whatever is assumed."""
        amount, unit = _amount(selection, catalog)
        porosity = number_or_raster(options.get("porosity", USUAL_POROSITY), selection.crs, "porosity")
        if unit and "porosity" not in options:
            warn(f"The mass assumes a porosity of {USUAL_POROSITY}, and grows in step with it. Give `porosity`.")
        if "thickness" not in options:
            return cls(porosity, None, 1.0, amount, unit and f"{unit}/m")
        thickness = number_or_raster(options["thickness"], selection.crs, "thickness")
        meters = _meters_of(thickness, options.get("thickness_unit"), selection.crs, catalog)
        return cls(porosity, thickness, meters, amount, unit)

    def water(self, x: Floats, y: Floats) -> Floats:
        """Give the cubic meters of water under a square meter at each place; NaN where a raster has no value."""
        return shares_at(self.porosity, x, y, "porosity") * self.meters_thick(x, y)

    def meters_thick(self, x: Floats, y: Floats) -> Floats:
        """Give the thickness at each place, which is 1 if none was given."""
        thickness = values_at(self.thickness or 1.0, x, y)
        if (thickness < 0).any():
            raise OptionError(
                f"`thickness` cannot be negative, but its raster has {np.nanmin(thickness):g}.", "thickness"
            )
        return thickness * self.meters

    def summary(self) -> dict[str, float | str | None]:
        """Give the porosity and the thickness, each as a number or by its raster's name, and the unit of mass."""
        in_meters = (
            round(self.thickness * self.meters, 9) if isinstance(self.thickness, int | float) else self.thickness
        )
        parts = {"porosity": self.porosity, "thickness": in_meters}
        stated = {name: part.name if isinstance(part, Raster) else part for name, part in parts.items()}
        return {**stated, "mass_unit": self.mass_unit}
