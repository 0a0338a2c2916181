"""Taking an analyte's label apart: `Nitrate as N, dissolved (mg/L)` has a name, a basis, a fraction and a unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.units import Unit, known_basis, known_unit, read_unit

_FRACTIONS = {
    "dissolved": ("dissolved", "diss", "dis", "filtered", "fieldfiltered", "waterfiltered", "d", "f"),
    "total": ("total", "tot", "unfiltered", "totalrecoverable", "recoverable", "waterunfiltered", "t", "u"),
}
_FRACTION_WORDS = {word: fraction for fraction, names in _FRACTIONS.items() for word in names}
_HOW_MEASURED = re.compile(
    r"[\s_.,-]+\(?(lab|field|in situ|calc\.?|calculated|\w+metric|(@|at) ?25 ?°?C|by [\w -]+$)\)?(?=$|[\s_(\[])",
    re.IGNORECASE,
)
_ABOVE_DATUM = re.compile(r"(aod|ahd|asl|msl|navd88)\W*$", re.IGNORECASE)
_WIDE_FORMS = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII


class Label(NamedTuple):
    """The parts of an analyte's label."""

    name: str  # the catalog's, or the label's own words without its unit
    known: bool
    unit: Unit = Unit()
    fraction: str = ""


def read_fraction(text: str) -> str:
    """Give `dissolved`, `total`, nothing, or the text itself for another part of the sample."""
    folded = fold(text)
    if folded in ("", "n", "na", "none", "volatile", "semivolatile"):
        return ""
    if folded.startswith(("filtered", "dissolved")):
        return "dissolved"
    return _FRACTION_WORDS.get(folded, "total" if folded.startswith("unfiltered") else folded)


def _endings(text: str) -> list[tuple[str, str]]:
    """List the ways to cut a text into a start and an ending, the longest ending first."""
    cuts = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r"[\s_,;.:/(\[-]+", text) if gap.start()]
    return [
        (start, ending[:-1] if ending.count(")") + ending.count("]") > ending.count("(") else ending)
        for start, ending in cuts
        if ending
    ]


def split_unit(text: str, catalog: Catalog) -> tuple[str, Unit]:
    """Split a header into its text and the unit at its end."""
    for start, ending in _endings(text):
        if (unit := known_unit(ending, catalog)) and (unit.name != "pH" or fold(start) == "ph"):
            return re.sub(r"\s+in$", "", start), unit
    if match := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*[a-zA-Z]/[^()\[\]]*)[)\]]", text):  # an unlisted unit
        return match[1], read_unit(match[2], catalog)
    return text, Unit()


def is_named_as_no_analyte(name: str, catalog: Catalog) -> bool:
    """Say whether a word of a name, or the ending of a compound such as `Rohrdurchmesser`, rules out an analyte."""
    endings = tuple(catalog.folded_words["not_analyte_endings"])
    if read_label(_HOW_MEASURED.sub("", name), catalog).known:  # pH lab
        return False
    parts = words(split_unit(name, catalog)[0])
    if "".join(parts) in catalog.folded_words["casing_elevation"] | catalog.folded_words["ground_elevation"]:
        return True
    return not name or any(
        word in catalog.folded_words["not_analytes"] | catalog.folded_words["place_words"] or word.endswith(endings)
        for word in parts
    )


def _find(text: str, catalog: Catalog, depth: int = 0) -> Label | None:
    """Find the catalog's analyte, once bases and fractions are peeled off."""
    if key := catalog.names.get(fold(text)):
        return Label(key, True)
    if named := catalog.names_with_fraction.get(fold(text)):
        return Label(named[0], True, fraction=named[1])
    for pattern in (r"(.+?)\s*(\d)[+−-]", r"(.+?)\s*[+−-](\d)"):  # Ca2+, SO4 2-, Ca+2; but lithium-6 is an isotope
        ion = re.fullmatch(pattern, text)
        if ion and (key := catalog.names.get(fold(ion[1]))) and abs(catalog.analytes[key].charge or 0) == int(ion[2]):
            return Label(key, True)
    if depth > 2:
        return None
    species = re.fullmatch(r"(?:nitrogen,\s*|n[\s_-]+)(.+)", text, re.IGNORECASE)  # Nitrogen, Nitrate; N-NO3
    if species and (found := _find(species[1], catalog, depth + 1)) and "N" in catalog.analytes[found.name].bases:
        return found._replace(unit=Unit("", found.unit.basis or "N"))
    if (match := re.fullmatch(r"(total|dissolved)[\s_]+(.+)", text, re.IGNORECASE)) and (
        found := _find(match[2], catalog, depth + 1)
    ):
        return found._replace(fraction=match[1].lower())
    for start, ending in _endings(text):
        basis, fraction = known_basis(ending, catalog), _FRACTION_WORDS.get(fold(ending))
        same = catalog.names.get(fold(ending))
        if (basis or fraction or same) and (found := _find(start, catalog, depth + 1)):
            entry = catalog.analytes[found.name]
            # `Nitrate (NO3)` only repeats the name; `Nitrate as NO3` gives a basis.
            says_as = re.search(r"(^|[\s_(])as([\s_]|$)", text[len(start) :], re.IGNORECASE)
            if same == found.name and not says_as:
                return found
            if basis and (basis in entry.bases or basis == entry.formula):
                return found._replace(unit=Unit("", basis))
            if ending in entry.unit_words and text.endswith((")", "]")):  # Temp (F) is not filtered
                return found._replace(unit=Unit(entry.unit_words[ending]))
            if fraction and (entry.fractions or not text.endswith("-d")):  # chloroform-d holds deuterium
                return found._replace(fraction=fraction)
    return None


def read_code(text: str, catalog: Catalog) -> Label | None:
    """Find the analyte of a USGS parameter code, which a spreadsheet may have stripped of its zeros."""
    match = re.fullmatch(r"[pP]?(\d{2,5})", text)
    if match and match[1].zfill(5) in catalog.codes:
        key, code = catalog.codes[match[1].zfill(5)]
        return Label(key, True, read_unit(code.unit, catalog), code.fraction)
    return None


def read_label(text: str, catalog: Catalog) -> Label:
    """Take a label apart."""
    text = " ".join(text.translate(_WIDE_FORMS).split())
    if len(text) > 200:
        return Label(text, False)
    name, unit = split_unit(text, catalog)
    if "%" in name and not catalog.names.get(fold(name), "").endswith("saturation"):
        return Label(name, False, unit)  # %Na is a share of the cations; names are matched without their signs
    in_percent = unit.name == "%"
    if not in_percent and (found := (len(text) >= 5 and read_code(text, catalog)) or _find(text, catalog)):
        return found
    if found := _find(name, catalog):
        clash = unit.basis and found.unit.basis and unit.basis != found.unit.basis
        clash = clash or (
            unit.name in ("m", "ft", "cm") and not catalog.analytes[found.name].signed
        )  # TOC (m) is the top of the casing
        return Label(text, False) if clash else found._replace(unit=Unit(unit.name, unit.basis or found.unit.basis))
    if fold(name) in catalog.folded_words["water_level"]:  # its unit may say which kind
        if " below " in unit.name:
            return Label("depth_to_water", True, unit)
        if _ABOVE_DATUM.search(text):
            return Label("head", True, unit)
    return Label(name, False, unit)


def read_labels(texts: Iterable[str], catalog: Catalog) -> dict[str, Label]:
    """Take a file's labels apart. A lone letter such as U or V is an element only among other analytes."""
    labels = {text: read_label(text, catalog) for text in texts}
    for text in [text for text, label in labels.items() if not label.known]:
        # `pH lab` is the pH, unless the file has another, from which it is then kept apart.
        bare = read_label(_HOW_MEASURED.sub("", text), catalog)
        rivals = (read_label(_HOW_MEASURED.sub("", other), catalog).name for other in labels if other != text)
        if bare.known and bare.name not in rivals:
            labels[text] = bare
    letters = [text for text, label in labels.items() if label.known and len(fold(text)) == 1]
    if not any(label.known for text, label in labels.items() if text not in letters):
        labels |= {text: Label(text, False) for text in letters}
    # `dist` and `dist.m` are two things: only the catalog could say that they are one.
    unitless = {label.name for label in labels.values() if not label.known and not label.unit.name}
    return labels | {text: label._replace(name=text) for text, label in labels.items() if label.name in unitless}
