"""Reading units, and converting between them without ever guessing."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from gwcube.catalog.compounds import kinds_of_words, vocabulary_of
from gwcube.catalog.entries import Analyte, Catalog, Limit, fold
from gwcube.kernels.rounding import without_noise

_LENGTHS = ("m", "cm", "ft")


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

    def of_limit(self, limit: float) -> float:
        """Convert a limit, to twelve digits, so that a result which is exactly at it does not exceed it."""
        return without_noise(limit * self.factor + self.offset)

    def of_ends(self, limit: Limit) -> tuple[float | None, float | None]:
        """Convert the lower and the upper end of a standard's limit, where it has them."""
        lower, upper = (None if end is None else self.of_limit(end) for end in (limit.minimum, limit.value))
        return lower, upper


def _key(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace("−", "-")
    return re.sub(r"[\s.·^]", "", text).replace("litre", "liter").replace("metre", "meter")


@lru_cache(maxsize=8)
def _spellings(catalog: Catalog) -> dict[str, str]:
    return {_key(spelling): name for name, entry in catalog.units.items() for spelling in (name, *entry.spellings)}


@lru_cache(maxsize=8)
def _bases(catalog: Catalog) -> dict[str, str]:
    known = {fold(basis): basis for entry in catalog.analytes.values() for basis in entry.bases}
    return known | vocabulary_of(**catalog.basis_words)


def known_basis(text: str, catalog: Catalog) -> str | None:
    """Find the basis that `N`, `as N`, `as nitrogen`, `como N` or `NO3-N` names."""
    return _bases(catalog).get(fold(_without_as(text, catalog)))


def _without_as(text: str, catalog: Catalog) -> str:
    first, *rest = re.split(r"[\s_'’]+", text.strip(), maxsplit=1)
    return rest[0] if rest and fold(first) in catalog.folded_words["counted_as"] else text


def read_basis(text: str, catalog: Catalog) -> str:
    """Read a basis. One that the catalog lacks stays as written."""
    if fold(text) in catalog.folded_words["no_result"]:
        return ""
    return known_basis(text, catalog) or re.sub(r"^as\s+", "", text.strip(), flags=re.IGNORECASE)


@lru_cache(maxsize=8)
def _unit_parts(catalog: Catalog) -> dict[str, str]:
    return vocabulary_of(**catalog.unit_parts)


def _in_symbols(text: str, catalog: Catalog) -> str:
    """Write the words of a unit as symbols: `microgramme par litre` is `ug / L`."""
    parts = _unit_parts(catalog)
    return re.sub(r"[^\W\d_]{3,}", lambda word: "".join(kinds_of_words(fold(word[0]), parts)) or word[0], text)


@lru_cache(maxsize=8)
def _words_after_length(catalog: Catalog) -> dict[str, str]:
    """Give the words that may follow a length. Other units are among them, or `MDL ug/L` would end in `u. GL`."""
    words = catalog.words
    return vocabulary_of(
        unit=tuple(_spellings(catalog)),
        **{kind: words[kind] for kind in ("linking", "above", "below")},
        ground=words["ground_marks"],
        casing=words["casing_marks"],
        datum=words["vertical_datums"] + words["sea_level"],
    )


def level_unit(text: str, catalog: Catalog) -> str | None:
    """Read a length that says what it is measured from: `m ü. NHN` gives `m`, and `m-mv` gives `m below ground`."""
    text = _in_symbols(text.lstrip(".").strip("()[] _,;"), catalog).lower().replace("ü", "ue")
    text = re.sub(r"-\s*(?=mv|nap|bkb)", " below ", text)  # in Dutch, a minus sign stands for below,
    text = re.sub(r"t\.?o\.?v\.?\s*(?=mv|maaiveld)", " below ", text)  # and so does "relative to" before the ground
    for length in (length for length in _LENGTHS if text.startswith(length)):
        said = kinds_of_words(fold(text.removeprefix(length)), _words_after_length(catalog))
        match list(dict.fromkeys(kind for kind in said if kind != "linking")):
            case ["datum"] | ["above", "datum"]:
                return length
            case ["below", "ground" | "casing" as mark]:
                return f"{length} below {mark}"
    return None


@lru_cache(maxsize=4096)
def known_unit(text: str, catalog: Catalog) -> Unit | None:
    """Find the unit that a text names in symbols or in words, if the catalog has it."""
    if name := level_unit(text, catalog):
        return Unit(name)
    return _unit_in_symbols(text, catalog) or _unit_in_symbols(_in_symbols(text, catalog), catalog)


def _counted_as_itself(text: str, catalog: Catalog) -> str | None:
    """Give the formula of the analyte that a unit names, as `mg(Fe)/L` does, unless it has to be given a basis."""
    entry = catalog.analytes.get(catalog.names.get(fold(_without_as(text, catalog)), ""))
    return entry.formula if entry and not entry.basis_required else None


def _unit_in_symbols(text: str, catalog: Catalog) -> Unit | None:
    spellings, text = _spellings(catalog), text.strip()
    if text[:1] in "([" and text[-1:] in ")]":
        text = text[1:-1].strip()
    if _key(text) in spellings:
        return Unit(spellings[_key(text)])
    if exact := next((name for name, entry in catalog.units.items() if text in entry.exact), None):
        return Unit(exact)
    if (match := re.fullmatch(r"(..+?)[\s_(,]*as[\s_]*(\w[\w -]*)\)?", text, re.IGNORECASE)) and _key(
        match[1]
    ) in spellings:
        return Unit(spellings[_key(match[1])], read_basis(match[2], catalog))
    splits = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[\s_(-]+", text)]  # mg/L N
    if match := re.fullmatch(r"([mnuµμ]g)[\s-]*(.+?)\s*(/\s*l)", text, re.IGNORECASE):  # mg N/L
        name, basis = match[1] + match[3], known_basis(match[2], catalog) or _counted_as_itself(match[2], catalog)
        if basis and _key(name) in spellings:
            return Unit(spellings[_key(name)], basis)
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


def limit_conversion(limit: Limit, unit: str, substance: str, catalog: Catalog) -> Conversion | None:
    """Give the conversion of a limit to an analyte's unit, or None if that would take a guess."""
    unit = unit or ("pH" if limit.unit == "pH" else "")  # it has no other
    return conversion(
        read_unit(limit.unit, catalog), read_unit(unit, catalog), catalog.analytes.get(substance), catalog
    )


def limit_by_basis(limit: Limit, unit: str, substance: str, catalog: Catalog) -> dict[str, float]:
    """Give an upper limit on each basis, such as N or NO3, for a unit that states none."""
    if not (entry := catalog.analytes.get(substance)) or limit.value is None:
        return {}
    ways = {basis: limit_conversion(limit, f"{unit} as {basis}", substance, catalog) for basis in entry.bases}
    return {basis: how.of_limit(limit.value) for basis, how in ways.items() if how}


def how_to_add_spelling(unknown: str, example: str) -> str:
    """Advise how to make an unknown unit known, with a unit that it might mean."""
    return (
        f'If it means {example}, for example, write units."{example}".spellings = ["{unknown}"] in a TOML file, and '
        "give that with `catalogs` when you ingest."
    )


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
    registry.define("french_degree = 0.2 milliequivalent / liter")  # 10 mg/L of CaCO3
    registry.define("german_degree = 0.35665 milliequivalent / liter")  # 10 mg/L of CaO
    return registry


def _in_moles(quantity: Any, basis: str, analyte: Analyte, units: Any) -> Any:
    """Convert a concentration to moles of the analyte per liter, or give None if the catalog cannot say."""
    if quantity.check("mol/L"):
        return quantity
    if quantity.check("equivalent/L") and analyte.charge:
        return quantity / (abs(analyte.charge) * units("equivalent/mol"))
    grams = analyte.bases.get(basis) if basis or analyte.basis_required else analyte.molar_mass
    return quantity / (grams * units("g/mol")) if grams and quantity.check("g/L") else None


def length_and_mark(unit: str) -> tuple[str, str]:
    """Split a depth's unit, such as `ft below ground`. Any other unit comes back whole, with an empty mark."""
    length, _, mark = unit.partition(" below ")
    return length, mark


def conversion(source: Unit, target: Unit, analyte: Analyte | None, catalog: Catalog) -> Conversion | None:
    """Find the conversion between two units, or None if that would take a guess."""
    source, target = plain(source, analyte), plain(target, analyte)
    if str(source).casefold() == str(target).casefold():
        return Conversion(1.0)
    (length, mark), (other_length, other_mark) = length_and_mark(source.name), length_and_mark(target.name)
    if mark and mark == other_mark:  # two depths from the same mark
        source, target = Unit(length), Unit(other_length)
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


def can_be_in(unit: Unit, entry: Analyte | None, catalog: Catalog) -> bool:
    """Tell whether an analyte can be in a unit, judged by the unit of its USGS code: a temperature is not in mg/L."""
    if entry and entry.unitless:
        return not unit.name
    usual = Unit(read_unit(entry.usgs[0].unit, catalog).name) if entry and entry.usgs else None
    return (
        usual is None
        or not unit.name
        or bool(entry and entry.molar_mass)
        or conversion(Unit(unit.name), usual, None, catalog) is not None
    )
