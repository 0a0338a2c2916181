"""The operations of a formula, on quantities with units. Nothing is converted by a guess."""

import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from gwcube.catalog.entries import Analyte, Catalog
from gwcube.catalog.units import Conversion, Unit, conversion, read_unit
from gwcube.cube.derived.bounds import Bounds
from gwcube.cube.derived.formula import FormulaError
from gwcube.errors import setting

Powers = Mapping[str, float]  # the power of each unit in a product of units
_FACTOR = re.compile(r"\(([^()]+)\)(?:\^(-?\d+(?:\.\d+)?))?")


class Quantity(NamedTuple):
    """Some `bounds` with their unit. `name` and `substance` are an analyte's, while it is no more than converted."""

    bounds: Bounds
    powers: Powers = MappingProxyType({})
    name: str = ""
    substance: str = ""

    @property
    def unit(self) -> str:
        """The unit in writing.

        >>> Quantity(Bounds.exactly(1), {"mg/L": 1, "uS/cm": -1}).unit
        '(mg/L) (uS/cm)^-1'
        """
        if list(self.powers.values()) == [1]:
            return next(iter(self.powers))
        return " ".join(f"({unit})" if power == 1 else f"({unit})^{power:g}" for unit, power in self.powers.items())

    @property
    def number(self) -> float | None:
        """Its value, if that is the same for all samples and has no unit."""
        return float(self.bounds.value) if np.ndim(self.bounds.value) == 0 and not self.powers else None

    def converted(self, how: Conversion, powers: Powers) -> "Quantity":
        return self._replace(bounds=self.bounds.through(lambda end: end * how.factor + how.offset), powers=powers)


def powers_in(unit: str) -> Powers:
    """Read a unit as `Quantity.unit` writes it.

    >>> powers_in("(mg/L)^2 (uS/cm)^-1"), powers_in("mg/L")
    ({'mg/L': 2.0, 'uS/cm': -1.0}, {'mg/L': 1})
    """
    if _FACTOR.sub("", unit).strip():
        return {unit: 1}
    return {own: float(power or 1) for own, power in _FACTOR.findall(unit)}


def _in_units_of(quantity: Quantity, other: Quantity, catalog: Catalog) -> Quantity:
    """Convert each unit of a quantity to one of another's, as far as it converts to any.

    A basis converts only between an analyte and a number, as in nitrate / 50[mg/L as NO3], or within one analyte.
    """
    substances = {own.substance for own in (quantity, other) if np.ndim(own.bounds.value)}
    entry = catalog.analytes.get(substances.pop()) if len(substances) == 1 else None
    for unit, power in [pair for pair in quantity.powers.items() if pair[0] not in other.powers]:
        for target in other.powers.keys() - quantity.powers.keys():
            own_unit, target_unit = read_unit(unit, catalog), read_unit(target, catalog)
            how = conversion(own_unit, target_unit, entry if own_unit.basis and target_unit.basis else None, catalog)
            if how and (not how.offset or quantity.powers == {unit: 1}):
                powers = {target if own == unit else own: its for own, its in quantity.powers.items()}
                quantity = quantity.converted(how._replace(factor=np.power(how.factor, power)), powers)
                break
    return quantity


def alike(first: Quantity, second: Quantity, catalog: Catalog) -> tuple[Bounds, Bounds, Powers]:
    """Bring two quantities to one unit, or refuse. A plain zero has any unit."""
    second = _in_units_of(second, first, catalog)
    if first.powers != second.powers and 0 not in (first.number, second.number):
        one, other = (
            f"{own.name or 'a part'} {f'in {own.unit}' if own.powers else 'without a unit'}" for own in (first, second)
        )
        raise FormulaError(
            f"{one} and {other} cannot be added or compared. Write a unit after a number or an analyte, as in "
            "5[mg/L] or nitrate[mg/L as N]."
        )
    return first.bounds, second.bounds, first.powers or second.powers


def multiplied(first: Quantity, second: Quantity, catalog: Catalog) -> Quantity:
    second = _in_units_of(second, first, catalog)
    powers = {unit: first.powers.get(unit, 0) + second.powers.get(unit, 0) for unit in (*first.powers, *second.powers)}
    return Quantity(
        first.bounds.times(second.bounds), {unit: power for unit, power in powers.items() if abs(power) > 1e-9}
    )


def without_unit(quantity: Quantity, operation: str) -> Bounds:
    if quantity.powers:
        raise FormulaError(
            f"{operation} needs a plain number, and not {quantity.unit}. Divide by one, such as 1[mg/L]."
        )
    return quantity.bounds


def raised(base: Quantity, exponent: Quantity) -> Quantity:
    if (power := exponent.number) is not None:
        if not np.isfinite(power):
            raise FormulaError("a power is no finite number.")
        return Quantity(base.bounds.to_the(power), {unit: own * power for unit, own in base.powers.items() if power})
    logarithm = without_unit(base, "such a power").from_zero().through(np.log)
    return Quantity(logarithm.times(without_unit(exponent, "a power")).through(np.exp))


def _advice(name: str, unit: Unit, target: Unit, entry: Analyte | None) -> str:
    """Say how an analyte gets the unit or the basis that it lacks."""
    if not unit.name:
        return f" Ingest again with {setting('unit', {name: 'mg/L'})} or the like."
    if entry and entry.basis_required and not unit.basis and len(entry.bases) > 1:
        with_basis = str(Unit(unit.name, next(iter(entry.bases))))
        return f" Ingest again with its basis, such as {setting('unit', {name: with_basis})}."
    is_charge_open = target.name == "meq/L" and entry and entry.molar_mass and not entry.charge
    return f" Give its charge, as in meq({name}, 2)." if is_charge_open else ""


def in_unit(quantity: Quantity, text: str, catalog: Catalog) -> Quantity:
    """Give a number a unit, or convert a quantity to one."""
    target = read_unit(text, catalog)
    powers = {str(target): 1.0} if target.name else {}
    if quantity.number is not None:
        return Quantity(quantity.bounds, powers)
    entry, own = catalog.analytes.get(quantity.substance), read_unit(quantity.unit, catalog)
    if (how := conversion(own, target, entry, catalog)) is None:
        unit = quantity.unit or "no stated unit"
        advice = _advice(quantity.name, own, target, entry) if quantity.substance else ""
        raise FormulaError(f"{quantity.name or 'a part'} is in {unit}, which does not convert to {text}.{advice}")
    return quantity.converted(how, powers)
