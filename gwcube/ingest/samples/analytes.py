"""Working out what a file means by the analyte and the unit of each result."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import pandas as pd

from gwcube.catalog.entries import LEVELS, Analyte, Catalog, fold
from gwcube.catalog.labels import (
    Label,
    read_code,
    read_fraction,
    read_label,
    read_labels,
    split_unit,
    with_kind_of_level,
)
from gwcube.catalog.product_names import name_and_unit
from gwcube.catalog.units import Unit, can_be_in, length_and_mark, plain, read_basis, read_unit
from gwcube.errors import InputError, listing, setting, suggestion
from gwcube.ingest.samples.datums import datum_named_in, read_datum
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.tables.table import categorical, combinations
from gwcube.notices import tell, warn

_DESCRIPTORS = ["analyte", "code", "unit", "value_unit", "basis", "fraction", "header", "vertical_datum"]


class _Descriptors(NamedTuple):
    """What a file says of a result, in the order of `_DESCRIPTORS`."""

    analyte: str
    code: str
    unit: str
    value_unit: str  # from its own cell, or from that of its limit
    basis: str
    fraction: str
    header: str
    vertical_datum: str


class _Meant(NamedTuple):
    """The meaning of a result's descriptors. There is a `clash` if they contradict each other."""

    analyte: str
    fraction: str
    unit: str
    spelling: str
    datum: str
    clash: bool


def _first_unit(stated: list[Unit], fallbacks: list[Unit], entry: Analyte | None) -> Unit:
    """Make a unit of the first name and the first basis. A fallback's basis counts only where it can be meant."""
    name = next((unit.name for unit in stated + fallbacks if unit.name), "")
    fitting = [unit for unit in fallbacks if (unit.basis in entry.bases if entry else unit.name == name)]
    return Unit(name, next((unit.basis for unit in stated + fitting if unit.basis), ""))


def _datum(written: _Descriptors, catalog: Catalog) -> str:
    """Find a level's vertical datum: in its USGS code, its own column, or its name or unit."""
    coded = catalog.codes.get((written.code or written.analyte).lstrip("pP"))
    named = " ".join([written.analyte, written.unit, written.value_unit, written.header])
    return (coded and coded[1].datum) or read_datum(written.vertical_datum, catalog) or datum_named_in(named, catalog)


def _meaning(
    written: _Descriptors, label: Label, given_unit: Callable[[Label], Unit], no_unit: tuple[str, ...], catalog: Catalog
) -> _Meant:
    coded = read_code(written.code, catalog)
    if coded and (not label.known or catalog.analytes[coded.name].variant_of == label.name):
        label = coded._replace(unit=Unit())
    elif not written.analyte:
        label = Label(f"P{written.code.zfill(5)}", False)
    if not coded or coded.name != label.name:
        coded = Label("", False)
    entry = catalog.analytes[label.name] if label.known else None
    own = Unit() if fold(written.unit) in map(fold, no_unit) else read_unit(written.unit, catalog)
    # A header that is a name as a whole has no unit: E.C is not E in degrees Celsius.
    of_header = Unit() if fold(written.header) in catalog.names else split_unit(written.header, catalog)[1]
    stated = [own, label.unit, of_header, Unit("", read_basis(written.basis, catalog))]
    unit = _first_unit([read_unit(written.value_unit, catalog), *stated], [coded.unit, given_unit(label)], entry)
    if entry and unit.name in entry.in_unit:
        label = label._replace(name=entry.in_unit[unit.name])
        entry = catalog.analytes[label.name]
    if label.name == "ph":
        unit = unit._replace(name="pH")
    fraction = read_fraction(written.fraction, catalog) or label.fraction or coded.fraction
    if entry and not entry.fractions and fraction in ("total", "dissolved"):
        fraction = ""
    two_bases = len({one.basis for one in stated if one.basis}) > 1
    two_units = len({own.name, label.unit.name} - {""}) > 1 and read_code(written.analyte, catalog) is None
    datum, spelling = _datum(written, catalog) if label.name in LEVELS else "", written.analyte or written.code
    return _Meant(label.name, fraction, str(plain(unit, entry)), spelling, datum, two_bases or two_units)


def _fault(written: _Descriptors, meant: _Meant, catalog: Catalog) -> str:
    """Give the reason why some results cannot be used, or an empty text if they can."""
    if (written.code or written.analyte).lstrip("pP").zfill(5) in catalog.folded_words["uncertainty_codes"]:
        return "by its USGS code, an uncertainty and not a result"
    return "the analyte's name and its unit disagree on the unit or its basis" if meant.clash else ""


def _tell_of_unused_units(given: Mapping[str, Unit], meanings: list[_Meant], catalog: Catalog) -> None:
    """Tell of a given unit that was not used. It fills in for a missing one, and never corrects a stated one."""
    for key, unit in given.items():
        own = [meant for meant in meanings if key in ("", fold(meant.analyte))]
        names = (unit.name, length_and_mark(unit.name)[0])
        if own and unit.name and all(read_unit(meant.unit, catalog).name not in names for meant in own):
            tell(
                f"The unit {unit} was not used for {listing(dict.fromkeys(meant.analyte for meant in own), 4)}: the "
                "file states another, and `unit` is only for results that lack one. If the file is wrong, mend it."
            )


def _given_for(name: str, unit: str, catalog: Catalog) -> str:
    """Give the folded name of the analyte that a user's unit is for. The unit may say which kind of level that is."""
    return fold(with_kind_of_level(read_label(name, catalog), name, [unit], catalog).name)


def describe_results(
    results: pd.DataFrame,
    catalog: Catalog,
    ledger: Ledger,
    given: Mapping[str, str],
    no_unit: tuple[str, ...] = (),
    beside: Collection[str] = (),
) -> pd.DataFrame:
    """Work out each result's substance, fraction and unit.

    `given` holds the user's units by analyte, or by ''. `beside` has the analytes of the rest of the table.
    """
    codes, combined = combinations(results, _DESCRIPTORS)
    described = list(map(_Descriptors._make, combined))
    labels = read_labels({*beside, *(written.analyte for written in described)}, catalog)
    units = {_given_for(name, unit, catalog): read_unit(unit, catalog) for name, unit in given.items()}
    unit_texts = {fold(read_label(name, catalog).name): unit for name, unit in given.items()}

    def meaning(written: _Descriptors) -> _Meant:
        label = labels[written.analyte]
        given_text = unit_texts.get(fold(label.name), unit_texts.get("", ""))
        in_header = written.header.removeprefix(split_unit(written.header, catalog)[0])  # as in `Value[mNAP]`
        stated = (written.value_unit, written.unit, in_header, given_text)
        label = with_kind_of_level(label, written.analyte, stated, catalog)
        meant = _meaning(written, label, given_unit, no_unit, catalog)
        lacks_datum = meant.analyte in LEVELS and not meant.datum
        return meant._replace(datum=datum_named_in(given_text, catalog)) if lacks_datum else meant

    def given_unit(label: Label) -> Unit:
        for_all, entry = units.get("", Unit()), catalog.analytes[label.name] if label.known else None
        suits = len(labels) == 1 or can_be_in(for_all, entry, catalog)
        return units.get(fold(label.name), for_all if suits else Unit())

    meanings = list(map(meaning, described))
    _tell_of_unused_units(units, meanings, catalog)
    results = results.drop(columns=_DESCRIPTORS)
    for name in ("analyte", "fraction", "unit", "spelling", "datum"):
        results[name] = categorical(codes, [getattr(meant, name) for meant in meanings])
    faults = [_fault(written, meant, catalog) for written, meant in zip(described, meanings, strict=True)]
    fault: Any = categorical(codes, faults)
    return ledger.set_aside(results, fault != "", fault[fault != ""])


def check_given_units(given: Mapping[str, str], present: Collection[str], catalog: Catalog) -> None:
    """Refuse a unit that is given for an analyte that is not there."""
    for name in filter(None, given):
        if _given_for(name, given[name], catalog) not in map(fold, present):
            raise InputError(
                f"{setting('unit', {name: given[name]})}: the files hold no such analyte. {suggestion(name, present)}"
            )


def tell_of_unclear_analytes(kept: Mapping[str, Kept], names: list[str], catalog: Catalog) -> None:
    """Say which analytes lack a unit, a basis or an entry in the catalog."""
    entries = {name: catalog.analytes.get(kept[name].substance) for name in names}
    units = {name: read_unit(kept[name].unit, catalog) for name in names}
    with_unit = [name for name, entry in entries.items() if not (entry and entry.unitless)]
    if bare := [name for name in with_unit if not (units[name].name or name_and_unit(name)[1])]:
        warn(
            f"No unit was found for {listing(bare)}. The values are kept as they are; "
            "a comparison with a standard needs `unit`."
        )
    if vague := [
        name
        for name, entry in entries.items()
        if entry and entry.basis_required and "g/" in units[name].name and not units[name].basis
    ]:
        bases = list(catalog.analytes[kept[vague[0]].substance].bases)
        example = setting("unit", {vague[0]: f"{units[vague[0]].name} as {bases[0]}"})
        warn(
            f"The files do not say what {listing(vague)} is counted as (as {' or as '.join(bases)}). "
            "To compare it with a standard, "
            f"give a unit such as {example}."
        )
    if unknown := [name for name, entry in entries.items() if entry is None]:
        tell(
            f"Not in the catalog, and kept under the file's own name: {listing(unknown)}. "
            "Standards apply only to known names, such as pH: rename it, unless the file has that analyte already."
        )
