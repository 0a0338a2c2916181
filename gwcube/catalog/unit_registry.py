"""pint's registry of units. Reading all its definitions takes a fifth of a second, and our own units need few."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from gwcube.catalog.loading import shipped_catalog

_EQUIVALENT = "equivalent = [equivalent]"
_OUR_DEFINITIONS = (
    "pico- = 1e-12 = p-",
    "nano- = 1e-9 = n-",
    "micro- = 1e-6 = u-",
    "milli- = 1e-3 = m-",
    "centi- = 1e-2 = c-",
    "deci- = 1e-1 = d-",
    "kilo- = 1e3 = k-",
    "gram = [mass] = g",
    "meter = [length] = m",
    "second = [time] = s",
    "mole = [substance] = mol",
    "kelvin = [temperature]; offset: 0",
    "siemens = [conductance] = S",
    "volt = [voltage] = V",
    "liter = decimeter ** 3 = L",
    "foot = 0.3048 * meter = ft",
    "day = 86400 * second",
    "becquerel = 1 / second",
    "curie = 3.7e10 * becquerel",
    "degC = kelvin; offset: 273.15",
    "degF = 5 / 9 * kelvin; offset: 233.15 + 200 / 9",
    _EQUIVALENT,
)


@cache
def _registry(is_full: bool) -> Any:
    import pint  # files in one unit never need it

    registry: Any = pint.UnitRegistry(on_redefinition="ignore") if is_full else pint.UnitRegistry(None)
    for definition in (_EQUIVALENT,) if is_full else _OUR_DEFINITIONS:
        registry.define(definition)
    return registry


def registry_for(meanings: Iterable[str]) -> Any:
    """One that knows some units in pint's notation. A user's catalog may have any."""
    ours = {unit.means for unit in shipped_catalog().units.values()}
    return _registry(not ours.issuperset(meanings))
