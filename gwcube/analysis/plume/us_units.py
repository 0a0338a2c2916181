"""A plume's figures in acres and pounds, for a site that is surveyed in feet."""

import pandas as pd

from gwcube.modeling.levels import FOOT

ACRE, POUND = 43_560 * FOOT**2, 0.45359237  # in square meters, and in kilograms
# For each unit of a mass or a discharge: what its columns' names end in, the US unit, and how many of that it is.
_OF_MASS = {
    "kg": ("lb", "lb", 1 / POUND),
    "kg/m": ("lb_per_ft", "lb/ft", FOOT / POUND),
    "g/d": ("lb_per_day", "lb/d", 0.001 / POUND),
    "g/d/m": ("lb_per_day_per_ft", "lb/d/ft", 0.001 * FOOT / POUND),
}
_AREAS = ("area", "area_change", "polygon_area", "likely_outline_area", "inner_outline_area", "outer_outline_area")


def us_unit_of(unit: str) -> tuple[str, float] | None:
    """Give the US unit for a mass or a discharge, and the size of that in the given one."""
    return (_OF_MASS[unit][1], 1 / _OF_MASS[unit][2]) if unit in _OF_MASS else None


def with_us_units(table: pd.DataFrame, mass_unit: str, discharge_unit: str) -> pd.DataFrame:
    """Add a column such as `area_acres_lower` for each area, mass and discharge."""
    factors = dict.fromkeys(_AREAS, ("acres", 1 / ACRE))
    for name, unit in (("mass", mass_unit), ("mass_change", mass_unit), ("discharge", discharge_unit)):
        if unit in _OF_MASS:
            factors[name] = _OF_MASS[unit][::2]
    more = {
        f"{name}_{ending}{end}": table[name + end] * factor
        for name, (ending, factor) in factors.items()
        for end in ("", "_lower", "_upper")
        if name + end in table
    }
    return table.assign(**more)
