"""Telling heads from other analytes, and converting them to lengths."""

from gwcube.catalog.loading import load_catalog
from gwcube.catalog.units import Unit, conversion, read_unit
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError
from gwcube.ingest.samples.naming import Kept
from gwcube.notices import warn
from gwcube.spatial.crs import has_length_unit, length_unit


def could_be_head(record: Kept) -> bool:
    """Say whether an analyte is the elevation of a water level, or an unknown one in a unit of length."""
    return not record.from_zero and record.substance != "depth_to_water" and record.quantity in ("", "elevation")


def require_head(selection: Selection, option: str) -> None:
    """Refuse an option for an analyte that is no head."""
    if not could_be_head(selection.record):
        raise OptionError(
            f"`{option}` goes with the elevation of the water level, which {selection.analyte} is not.", option
        )


def meters_in(unit: str) -> float | None:
    """Give the meters in a unit of length; None if it is no such unit."""
    catalog = load_catalog()
    how = conversion(read_unit(unit, catalog), Unit("m"), None, catalog) if unit else None
    return None if how is None else float(how.factor)


def level_in_lengths(selection: Selection) -> float:
    """Give the factor from the unit of a water level to that of the cube's CRS, and warn if either is not known."""
    crs, meters = selection.crs, meters_in(selection.record.unit)
    if meters is not None and has_length_unit(crs):
        return float(meters / crs.axis_info[0].unit_conversion_factor)
    if meters is None:
        lacking, repair = f"its unit is not known, and was taken to be that of x and y, {length_unit(crs)}", "`unit`"
    else:
        lacking, repair = f"x and y have no unit, and were taken to be in {selection.record.unit}", "`crs='local:m'`"
    warn(f"{selection.analyte}: {lacking}. If that is wrong, so are gradients and volumes: ingest it with {repair}.")
    return 1.0
