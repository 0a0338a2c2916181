"""A plume's figures in acres and pounds, for a site that is surveyed in feet."""

from typing import NamedTuple

import pandas as pd

from gwcube.spatial.crs import FOOT

ACRE, POUND = 43_560 * FOOT**2, 0.45359237  # in square meters, and in kilograms


class _UsUnit(NamedTuple):
    """A US unit: what the names of its columns end in, how it is written, and its size in the metric one."""

    ending: str
    name: str
    size: float


_OF_MASS = {
    "kg": _UsUnit("lb", "lb", POUND),
    "kg/m": _UsUnit("lb_per_ft", "lb/ft", POUND / FOOT),
    "g/d": _UsUnit("lb_per_day", "lb/d", 1000 * POUND),
    "g/d/m": _UsUnit("lb_per_day_per_ft", "lb/d/ft", 1000 * POUND / FOOT),
}
_AREAS = ("area", "area_change", "polygon_area", "likely_outline_area", "inner_outline_area", "outer_outline_area")


def us_unit_of(unit: str) -> tuple[str, float] | None:
    """Give the US unit for a mass or a discharge, and the size of that in the given one."""
    return (found.name, found.size) if (found := _OF_MASS.get(unit)) else None


def with_us_units(table: pd.DataFrame, mass_unit: str, discharge_unit: str) -> pd.DataFrame:
    """Add a column such as `area_acres_lower` for each area, mass and discharge."""
    masses = {"mass": mass_unit, "mass_change": mass_unit, "discharge": discharge_unit}
    units = dict.fromkeys(_AREAS, _UsUnit("acres", "acres", ACRE))
    units |= {name: _OF_MASS[metric] for name, metric in masses.items() if metric in _OF_MASS}
    more = {
        f"{name}_{unit.ending}{end}": table[name + end] / unit.size
        for name, unit in units.items()
        for end in ("", "_lower", "_upper")
        if name + end in table
    }
    return table.assign(**more)
