"""Taking an analyte's label apart: `Nitrate as N, dissolved (mg/L)` has a name, a basis, a fraction and a unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from gwcube.catalog.cut_names import completed
from gwcube.catalog.entries import LEVELS, Catalog, fold, words
from gwcube.catalog.units import Unit, known_basis, known_unit, level_unit, read_unit
from gwcube.catalog.water_levels import DEPTH, HEAD, is_bare_level, kind_of_level, leaves_kind_open

_OF_TRACES = ("ug/L", "ng/L", "ppb")
_WIDE_FORMS = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII


class Label(NamedTuple):
    """The parts of an analyte's label."""

    name: str  # the catalog's, or the label's own words without its unit
    known: bool
    unit: Unit = Unit()
    fraction: str = ""


def _fraction_word(text: str, catalog: Catalog) -> str | None:
    return next((part for part in ("dissolved", "total") if fold(text) in catalog.folded_words[part]), None)


def read_fraction(text: str, catalog: Catalog) -> str:
    """Give `dissolved`, `total`, nothing, or the text itself for another part of the sample."""
    folded = fold(text)
    if folded in ("", "n", "na", "none", "volatile", "semivolatile"):
        return ""
    if folded.startswith(("filtered", "dissolved")):
        return "dissolved"
    return _fraction_word(text, catalog) or ("total" if folded.startswith("unfiltered") else folded)


def _without_method(text: str, catalog: Catalog) -> str:
    """Strip a label of where and how it was measured, as in `pH lab` or `Conductivité à 25°C`."""
    places = "|".join(map(re.escape, catalog.words["where_measured"]))
    how = rf"(?:{places})\.?|\w+metric|(@|at|[aà]|bei|bij) ?25 ?°?C|by [\w -]+$"
    return re.sub(rf"[\s_.,-]+\(?({how})\)?(?=$|[\s_(\[])", "", text, flags=re.IGNORECASE)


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


def without_value_word(text: str, catalog: Catalog) -> str:
    """Give a header without its unit and a last word such as that of `Cl_result`."""
    name = split_unit(text, catalog)[0]
    *start, last = re.split(r"[\s_]+", name)
    return " ".join(start) if start and fold(last) in catalog.folded_roles["value"] else name


def is_named_as_no_analyte(name: str, catalog: Catalog) -> bool:
    """Say whether a word of a name, or the ending of a compound such as `Rohrdurchmesser`, rules out an analyte."""
    endings = tuple(catalog.folded_words["not_analyte_endings"])
    if read_label(_without_method(name, catalog), catalog).known:  # pH lab
        return False
    bare, unit = split_unit(name, catalog)
    parts = words(completed(bare, catalog))
    if "/" in unit.name:  # in `Cd result (ug/L)`, Cd is no code, and in `Triton X-100 (ug/L)`, X is no coordinate
        if read_label(without_value_word(name, catalog), catalog).known:
            return False
        parts = [word for word in parts if len(word) > 1]
    if any("".join(parts) in catalog.folded_words[f"{mark}_elevation"] for mark in ("casing", "ground", "other")):
        return True
    return not name or any(
        word in catalog.folded_words["not_analytes"] | catalog.folded_words["place_words"] or word.endswith(endings)
        for word in parts
    )


def _ion_without_subscript(text: str, catalog: Catalog) -> str | None:
    """Find the one ion that fits a formula whose subscript an export has replaced, as in `HCO_ -` or `SO?2-`."""
    ion = re.fullmatch(r"([A-Za-z]+)[_?]\s*(\d?)([+−-])(\d?)", text)
    if ion is None:
        return None
    charge = int(ion[2] or ion[4] or 1) * (1 if ion[3] == "+" else -1)
    ions = (key for key, entry in catalog.analytes.items() if entry.charge == charge)
    fitting = [key for key in ions if re.fullmatch(rf"{ion[1]}\d", catalog.analytes[key].formula)]
    return fitting[0] if len(fitting) == 1 else None


def _find(text: str, catalog: Catalog, depth: int = 0) -> Label | None:
    """Find the catalog's analyte, once bases and fractions are peeled off."""
    if key := _ion_without_subscript(text, catalog) or catalog.names.get(fold(text)):
        return Label(key, True)
    if key := catalog.capitals.get(text.replace(".", "")):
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
        basis, fraction = known_basis(ending, catalog), "°" not in ending and _fraction_word(ending, catalog)
        same = catalog.names.get(fold(ending))
        if (basis or fraction or same) and (found := _find(start, catalog, depth + 1)):
            entry = catalog.analytes[found.name]
            # `Nitrate (NO3)` only repeats the name; `Nitrate as NO3` gives a basis.
            says_as = not catalog.folded_words["counted_as"].isdisjoint(words(text[len(start) :])[:-1])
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


def _is_cut_analyte(text: str, catalog: Catalog) -> bool:
    whole = fold(completed(text, catalog))
    return whole != fold(text) and (whole in catalog.names or whole in catalog.folded_words["customary_depths"])


def with_kind_of_level(label: Label, text: str, units: Iterable[str], catalog: Catalog) -> Label:
    """Make the label of a text such as `Water level` a head or a depth, by the first of some units that says which."""
    name = split_unit(text, catalog)[0]
    if not leaves_kind_open(name, catalog) or level_unit(text[len(name) :], catalog):
        return label
    kinds = (kind_of_level(name, unit, catalog) for unit in units if level_unit(unit, catalog))
    return next((label._replace(name=kind, known=True) for kind in kinds if kind), label)


def read_label(text: str, catalog: Catalog) -> Label:
    """Take a label apart."""
    text = " ".join(text.translate(_WIDE_FORMS).split())
    if len(text) > 200 or re.fullmatch(r"-?\d*\.\d+|\d{1,4}", text):  # a remark, or a number that is no USGS code
        return Label(text, False)
    text = completed(text, catalog) if _is_cut_analyte(text, catalog) else text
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
    kind = kind_of_level(name, re.sub(r"^\s+in\b", "", text[len(name) :]), catalog)
    return Label(kind, True, unit) if kind and kind in LEVELS else Label(name, False, unit)


def _depths_below_casing(labels: dict[str, Label], catalog: Catalog) -> list[str]:
    """List the depths below the casing that stand beside depths below the ground, and are no repeats of them."""
    depths = {text: fold(f"{text} {label.unit}") for text, label in labels.items() if label.name == DEPTH}
    casing, ground, by_custom = (
        {text for text, said in depths.items() if any(part in said for part in catalog.folded_words[kind])}
        for kind in ("below_casing", "below_ground", "mostly_below_casing")
    )
    return sorted(casing | (by_custom - ground)) if ground - casing else []


def _heads_beside_depths(labels: dict[str, Label], catalog: Catalog) -> list[str]:
    """List the bare levels above a datum, if a bare level below the ground shows that the word means the water's."""
    names = {text: split_unit(text, catalog)[0] for text in labels}
    levels = {text: text[len(name) :] for text, name in names.items() if is_bare_level(name, catalog)}
    if not any(labels[text].name == DEPTH for text in levels):
        return []
    return [text for text, unit in levels.items() if not labels[text].known and level_unit(unit, catalog)]


def _symbols_in_capitals(labels: dict[str, Label], catalog: Catalog) -> list[str]:
    """List the abbreviations that may be elements: `TH` is thorium in ug/L, or in a file that writes `PB` for lead."""
    starts = {text: re.split(r"[\s_(\[]", text)[0] for text in labels}
    traces = {entry.formula.upper() for entry in catalog.analytes.values() if entry.metal and not entry.charge}
    has_capitals = any(len(start) > 1 and start in traces for start in starts.values())
    return [
        text
        for text, start in starts.items()
        if start in catalog.capitals
        and (labels[text].unit.name in _OF_TRACES or (has_capitals and not labels[text].unit.name))
    ]


def read_labels(texts: Iterable[str], catalog: Catalog) -> dict[str, Label]:
    """Take a file's labels apart. A lone letter such as U or V is an element only among other analytes."""
    labels = {text: read_label(text, catalog) for text in texts}
    for text in [text for text, label in labels.items() if not label.known]:
        # `pH lab` is the pH, unless the file has another, from which it is then kept apart.
        bare = read_label(_without_method(text, catalog), catalog)
        rivals = (read_label(_without_method(other, catalog), catalog).name for other in labels if other != text)
        if bare.known and bare.name not in rivals:
            labels[text] = bare
    letters = [text for text, label in labels.items() if label.known and len(fold(text)) == 1]
    if not any(label.known for text, label in labels.items() if text not in letters):
        labels |= {text: Label(text, False) for text in letters}
    for text in (*_symbols_in_capitals(labels, catalog), *_depths_below_casing(labels, catalog)):
        labels[text] = Label(split_unit(text, catalog)[0], False, labels[text].unit)
    for text in _heads_beside_depths(labels, catalog):
        labels[text] = Label(HEAD, True, labels[text].unit)
    # `dist` and `dist.m` are two things: only the catalog could say that they are one.
    unitless = {label.name for label in labels.values() if not label.known and not label.unit.name}
    return labels | {text: label._replace(name=text) for text, label in labels.items() if label.name in unitless}
