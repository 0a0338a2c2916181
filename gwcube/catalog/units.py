"""Reading units, and converting between them without ever guessing."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from gwcube.catalog.entries import Analyte, Catalog, fold


class Unit(NamedTuple):
    """A unit, and what the mass is counted as: `mg/L as N` has the basis N."""

    name: str = ""
    basis: str = ""

    def __str__(self) -> str:
        return f"{self.name} as {self.basis}".strip() if self.basis else self.name


class Conversion(NamedTuple):
    """A change of unit: new = old * factor + offset."""

    factor: float
    offset: float = 0.0


def _key(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("−", "-")
    return re.sub(r"[\s.·^]", "", text).replace("litre", "liter").replace("metre", "meter")


@lru_cache(maxsize=8)
def _spellings(catalog: Catalog) -> dict[str, str]:
    return {_key(spelling): name for name, entry in catalog.units.items() for spelling in (name, *entry.spellings)}


@lru_cache(maxsize=8)
def _bases(catalog: Catalog) -> dict[str, str]:
    known = {fold(basis): basis for entry in catalog.analytes.values() for basis in entry.bases}
    words = {
        "nitrogen": "N",
        "nitrate": "NO3",
        "nitrite": "NO2",
        "phosphorus": "P",
        "sulfur": "S",
        "calciumcarbonate": "CaCO3",
    }
    return known | words | {f"{ion}n": "N" for ion in ("no3", "no2", "nh3", "nh4", "nox")} | {"po4p": "P"}


def known_basis(text: str, catalog: Catalog) -> str | None:
    """Find the basis that `N`, `as N`, `as nitrogen` or `NO3-N` names."""
    return _bases(catalog).get(fold(re.sub(r"^\s*as[\s_]+", "", text, flags=re.IGNORECASE)))


def read_basis(text: str, catalog: Catalog) -> str:
    """Read a basis. One that the catalog lacks stays as written."""
    if fold(text) in catalog.folded_words["no_result"]:
        return ""
    return known_basis(text, catalog) or re.sub(r"^as\s+", "", text.strip(), flags=re.IGNORECASE)


def known_unit(text: str, catalog: Catalog) -> Unit | None:
    """Find the unit that a text names, if the catalog has it."""
    spellings, text = _spellings(catalog), text.strip()
    if text[:1] in "([" and text[-1:] in ")]":
        text = text[1:-1].strip()
    if _key(text) in spellings:
        return Unit(spellings[_key(text)])
    if exact := next((name for name, entry in catalog.units.items() if text in entry.exact), None):
        return Unit(exact)
    if (match := re.fullmatch(r"(.+?)[\s_(,]*as[\s_]*(\w[\w -]*)\)?", text, re.IGNORECASE)) and _key(
        match[1]
    ) in spellings:
        return Unit(spellings[_key(match[1])], read_basis(match[2], catalog))
    splits = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[\s_(-]+", text)]  # mg/L N
    if match := re.fullmatch(r"([mnuµμ]g)[\s-]*(.+?)\s*(/\s*l)", text, re.IGNORECASE):  # mg N/L
        splits.append((match[1] + match[3], match[2]))
    for name, rest in splits:
        if _key(name) in spellings and (basis := known_basis(rest, catalog)):
            return Unit(spellings[_key(name)], basis)
    return None


def read_unit(text: str, catalog: Catalog) -> Unit:
    """Read a unit. One that the catalog lacks stays as written."""
    if fold(text) in catalog.folded_words["no_result"] | {""} and text.strip() not in ("%", "‰"):
        return Unit()
    name, _, basis = " ".join(f" {text}".split(" ")).partition(" as ")
    return known_unit(text, catalog) or Unit(name.strip(), basis.strip())


def plain(unit: Unit, analyte: Analyte | None) -> Unit:
    """Drop a basis that goes without saying, such as sulfate as SO4, and give ppt the analyte's own sense."""
    if analyte is not None:
        unit = unit._replace(name=analyte.unit_words.get(unit.name, unit.name))
    if analyte is None or analyte.basis_required:
        return unit
    natural = next(iter(analyte.bases), analyte.formula)
    return Unit(unit.name) if fold(unit.basis) == fold(natural) else unit


@cache
def _registry() -> Any:
    import pint  # it is slow to load, and files in one unit never need it

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    registry.define("equivalent = [equivalent]")
    return registry


def _in_moles(quantity: Any, basis: str, analyte: Analyte, units: Any) -> Any:
    """Convert a concentration to moles of the analyte per liter, or give None if the catalog cannot say."""
    if quantity.check("mol/L"):
        return quantity
    if quantity.check("equivalent/L") and analyte.charge:
        return quantity / (abs(analyte.charge) * units("equivalent/mol"))
    grams = analyte.bases.get(basis) if basis or analyte.basis_required else analyte.molar_mass
    return quantity / (grams * units("g/mol")) if grams and quantity.check("g/L") else None


def conversion(source: Unit, target: Unit, analyte: Analyte | None, catalog: Catalog) -> Conversion | None:
    """Find the conversion between two units, or None if that would take a guess."""
    source, target = plain(source, analyte), plain(target, analyte)
    if str(source).casefold() == str(target).casefold():
        return Conversion(1.0)
    meanings = [catalog.units[unit.name].means if unit.name in catalog.units else "" for unit in (source, target)]
    if not all(meanings):
        return None
    units = _registry()
    old, new = (units.Quantity(1.0, meaning) for meaning in meanings)
    if source.basis == target.basis and old.dimensionality == new.dimensionality:
        offset = units.Quantity(0.0, meanings[0]).to(new.units).magnitude
        return Conversion(float(f"{old.to(new.units).magnitude - offset:.13g}"), offset)
    if analyte is None:
        return None
    old = _in_moles(old, source.basis, analyte, units)
    new = _in_moles(new, target.basis, analyte, units)
    return None if old is None or new is None else Conversion(float((old / new).to("").magnitude))
