"""Giving each result its analyte and bringing each analyte to one unit."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Analyte, Catalog, fold
from gwcube.catalog.labels import Label, read_code, read_fraction, read_label, read_labels, split_unit
from gwcube.catalog.units import Conversion, Unit, conversion, plain, read_basis, read_unit
from gwcube.errors import InputError, counted, listing, setting, suggestion
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.naming import Kept, as_stored, combinations, name_analytes
from gwcube.ingest.tables.table import categorical
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell, warn

_DESCRIPTORS = ["analyte", "code", "unit", "value_unit", "basis", "fraction", "header"]
_PLACEHOLDERS = (-9999, -99999, -999999, -9999999, -999.9, -999.99, -9999.9, -9999.99, -999.25, -8888, -32768)
_SMALL_PLACEHOLDERS = (-99, -99.9, -99.99, -999, -888)  # real results for tritium or a redox potential


def _suits(unit: Unit, entry: Analyte | None, catalog: Catalog) -> bool:
    """Whether an analyte can be in a unit, judged by the unit of its USGS code: a temperature is not in mg/L."""
    usual = Unit(read_unit(entry.usgs[0].unit, catalog).name) if entry and entry.usgs else None
    return (
        usual is None
        or not unit.name
        or bool(entry and entry.molar_mass)
        or conversion(Unit(unit.name), usual, None, catalog) is not None
    )


class _Written(NamedTuple):
    """What a file says of a result, in the order of `_DESCRIPTORS`."""

    analyte: str
    code: str
    unit: str
    value_unit: str  # from its own cell, or from that of its limit
    basis: str
    fraction: str
    header: str


class _Meant(NamedTuple):
    """What that means. There is a `clash` if its parts contradict each other."""

    analyte: str
    fraction: str
    unit: str
    spelling: str
    clash: bool


def _first_unit(stated: list[Unit], fallbacks: list[Unit], entry: Analyte | None) -> Unit:
    """The first name and the first basis. A fallback's basis counts only where it can be meant."""
    name = next((unit.name for unit in stated + fallbacks if unit.name), "")
    fitting = [unit for unit in fallbacks if (unit.basis in entry.bases if entry else unit.name == name)]
    return Unit(name, next((unit.basis for unit in stated + fitting if unit.basis), ""))


def _meaning(
    written: _Written, label: Label, given_unit: Callable[[Label], Unit], no_unit: tuple[str, ...], catalog: Catalog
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
    fraction = read_fraction(written.fraction) or label.fraction or coded.fraction
    if entry and not entry.fractions and fraction in ("total", "dissolved"):
        fraction = ""
    two_bases = len({one.basis for one in stated if one.basis}) > 1
    two_units = len({own.name, label.unit.name} - {""}) > 1 and read_code(written.analyte, catalog) is None
    return _Meant(
        label.name, fraction, str(plain(unit, entry)), written.analyte or written.code, two_bases or two_units
    )


def _fault(written: _Written, meant: _Meant, catalog: Catalog) -> str:
    """Why some results cannot be used; empty if they can."""
    if (written.code or written.analyte).lstrip("pP").zfill(5) in catalog.folded_words["uncertainty_codes"]:
        return "by its USGS code, an uncertainty and not a result"
    return "the analyte's name and its unit disagree on the unit or its basis" if meant.clash else ""


def _tell_of_unused_units(given: Mapping[str, Unit], meanings: list[_Meant], catalog: Catalog) -> None:
    """A unit that is given fills in for a missing one. It neither corrects nor converts a stated one."""
    for key, unit in given.items():
        own = [meant for meant in meanings if key in ("", fold(meant.analyte))]
        if own and unit.name and all(read_unit(meant.unit, catalog).name != unit.name for meant in own):
            tell(
                f"The unit {unit} was not used for {listing(dict.fromkeys(meant.analyte for meant in own), 4)}: the "
                "file states another, and `unit` is only for results that lack one. If the file is wrong, mend it."
            )


def describe_results(
    results: pd.DataFrame, catalog: Catalog, ledger: Ledger, given: Mapping[str, str], no_unit: tuple[str, ...] = ()
) -> pd.DataFrame:
    """Work out each result's substance, fraction and unit. `given` holds the user's units by analyte, or by ''."""
    codes, combined = combinations(results, _DESCRIPTORS)
    described = list(map(_Written._make, combined))
    labels = read_labels({written.analyte for written in described}, catalog)
    units = {fold(read_label(name, catalog).name): read_unit(unit, catalog) for name, unit in given.items()}

    def given_unit(label: Label) -> Unit:
        for_all, entry = units.get("", Unit()), catalog.analytes[label.name] if label.known else None
        suits = len(labels) == 1 or _suits(for_all, entry, catalog)
        return units.get(fold(label.name), for_all if suits else Unit())

    meanings = [_meaning(written, labels[written.analyte], given_unit, no_unit, catalog) for written in described]
    _tell_of_unused_units(units, meanings, catalog)
    results = results.drop(columns=_DESCRIPTORS)
    for name in ("analyte", "fraction", "unit", "spelling"):
        results[name] = categorical(codes, [getattr(meant, name) for meant in meanings])
    faults = [_fault(written, meant, catalog) for written, meant in zip(described, meanings, strict=True)]
    fault: Any = categorical(codes, faults)
    return ledger.set_aside(results, fault != "", fault[fault != ""])


def check_given_units(given: Mapping[str, str], results: pd.DataFrame, catalog: Catalog) -> None:
    """Refuse a unit that is given for an analyte that is not there."""
    present = list(results["analyte"].cat.categories)
    for name in filter(None, given):
        if fold(read_label(name, catalog).name) not in map(fold, present):
            raise InputError(
                f"{setting('unit', {name: given[name]})}: the files hold no such analyte. {suggestion(name, present)}"
            )


def _drop_placeholders(results: pd.DataFrame, kept: Mapping[str, Kept], ledger: Ledger) -> pd.DataFrame:
    value, analyte = results["value"].to_numpy(), results["analyte"]
    signed = analyte.isin([name for name, record in kept.items() if record.signed]).to_numpy()
    placeholder = np.isin(value, _PLACEHOLDERS) | (np.abs(value) >= 1e30)
    small = np.isin(value, _SMALL_PLACEHOLDERS)
    # A value such as -99 is real only among other negative results of an analyte that can have them.
    others_negative = analyte.isin(analyte[(value < 0) & ~placeholder & ~small].unique()).to_numpy()
    unsigned = analyte.isin([name for name, record in kept.items() if record.signed is False]).to_numpy()
    results = ledger.set_aside(
        results, placeholder | (small & (unsigned | ~others_negative)), "a placeholder for a missing value"
    )
    negative = ~placeholder & ~small & (value < 0) & unsigned & ~signed
    if negative.any():
        warn(
            f"{counted(int(negative.sum()), 'negative result')} kept for {listing(analyte[negative].unique())}, "
            "which cannot be negative. If they stand for non-detects, write them with '<'."
        )
    if nines := int(results["value"].isin((9999, 99999, 999999, 9999999)).sum()):
        warn(
            f"{counted(nines, 'result')} of all nines, such as 9999, kept as measured. "
            "If they stand for missing values, blank them."
        )
    return results


def _commonest_unit(counts: Mapping[str, int], catalog: Catalog) -> str:
    """Of those that are stated. In a tie, a known unit wins, and then one with a basis."""
    units = {text: read_unit(text, catalog) for text in sorted(counts)}
    stated = [text for text, unit in units.items() if unit.name] or list(units)
    return max(stated, key=lambda text: (counts[text], units[text].name in catalog.units, bool(units[text].basis)))


def _tell_of_conversion(results_of: str, old: str, new: str, how: Conversion, catalog: Catalog) -> None:
    names = [read_unit(unit, catalog).name for unit in (old, new)]
    assumed = {catalog.units[name].assumes for name in names if name in catalog.units} - {""}
    times = "" if how.offset else f" (times {how.factor:.6g})"
    assuming = "".join(f", assuming that {what}" for what in assumed)
    if old.casefold() != new.casefold():
        tell(f"{results_of} converted from {old} to {new}{times}{assuming}.")


def _why_not_converted(name: str, old: str, new: str, catalog: Catalog) -> str:
    if not old:
        return f"no unit, while other results of {name} are in {new}; give `unit`"
    reason = f"{old} cannot be converted to {new or 'the unknown unit'}, which {name} is kept in"
    if not new or read_unit(old, catalog).name == read_unit(new, catalog).name:
        reason += "; give `unit` for the results that lack a unit or basis, and ingest all afresh"
    return reason


def _to_the_digit(values: Floats) -> Floats:
    """Without the rounding error of a conversion: 0.07 mg/L is 70 ug/L."""
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.array([float(f"{number:.12g}") for number in distinct])[inverse]


def _one_unit(
    results: pd.DataFrame, kept: dict[str, Kept], stored: set[str], catalog: Catalog, ledger: Ledger
) -> pd.DataFrame:
    codes, described = combinations(results, ["analyte", "unit"])
    counts: dict[str, dict[str, int]] = defaultdict(dict)
    for (name, unit), count in zip(described, np.bincount(codes, minlength=len(described)), strict=True):
        counts[name][unit] = int(count)
    for name in counts.keys() - stored:
        kept[name].unit = _commonest_unit(counts[name], catalog)
    has_value = np.bincount(codes, results["value"].notna(), len(described)) > 0
    factor, offset, faults = np.ones(len(described)), np.zeros(len(described)), [""] * len(described)
    for index, (name, unit) in enumerate(described):
        target, entry = kept[name].unit, catalog.analytes.get(kept[name].substance)
        if unit == target or not has_value[index]:
            continue
        if how := conversion(read_unit(unit, catalog), read_unit(target, catalog), entry, catalog):
            factor[index], offset[index] = how
            _tell_of_conversion(f"{name}: {counted(counts[name][unit], 'result')}", unit, target, how, catalog)
        else:
            faults[index] = _why_not_converted(name, unit, target, catalog)
    if (converted := (factor != 1) | (offset != 0)).any():
        value, rows = results["value"].to_numpy().copy(), converted[codes]
        value[rows] = _to_the_digit(value[rows] * factor[codes[rows]] + offset[codes[rows]])
        results = results.assign(value=value)
    fault: Any = categorical(codes, faults)
    return ledger.set_aside(results, fault != "", fault[fault != ""])


def _merge_twins(results: pd.DataFrame, kept: Mapping[str, Kept], ledger: Ledger) -> pd.DataFrame:
    """One measurement listed in two units, such as nitrate as N and as NO3, counts once."""
    codes, described = combinations(results, ["analyte", "unit"])
    foreign = np.array([unit != kept[name].unit for name, unit in described], bool)[codes]
    if not foreign.any():
        return results
    sample = ["well", "time", "analyte", "censored"]
    involved = results[[*sample, "unit", "value"]].assign(foreign=foreign, at=np.arange(len(results)))
    involved = involved[involved["analyte"].isin(involved["analyte"][foreign].unique())].sort_values(
        "value", kind="stable"
    )
    involved["rank"] = involved.groupby([*sample, "unit"], observed=True, dropna=False).cumcount()
    pairs = involved[involved["foreign"]].merge(involved[~involved["foreign"]], on=[*sample, "rank"])
    twin = np.zeros(len(results), bool)
    converted, listed = pairs["value_x"].to_numpy(), pairs["value_y"].to_numpy()
    rounds_to = [np.isclose(converted.round(digits), listed, atol=0) for digits in (2, 3)]  # labs round each on its own
    twin[
        pairs["at_x"][np.isclose(converted, listed, rtol=0.12, atol=0, equal_nan=True) | np.any(rounds_to, axis=0)]
    ] = True
    return ledger.set_aside(results, twin, "the same result is also listed in another unit or basis", "merged")


def harmonize(results: pd.DataFrame, kept: dict[str, Kept], catalog: Catalog, ledger: Ledger) -> pd.DataFrame:
    """Name the analytes and convert each to one unit: the cube's, or else that of most results. Extends `kept`."""
    stored, results = set(kept), as_stored(results, kept, catalog)
    results = results.assign(analyte=name_analytes(results, kept, catalog), reported=results["value"]).drop(
        columns=["fraction", "spelling"]
    )
    results = _one_unit(_drop_placeholders(results, kept, ledger), kept, stored, catalog, ledger)
    return _merge_twins(results, kept, ledger)


def tell_of_doubts(kept: Mapping[str, Kept], names: list[str], catalog: Catalog) -> None:
    """Say which analytes lack a unit, a basis or an entry in the catalog."""
    entries = {name: catalog.analytes.get(kept[name].substance) for name in names}
    units = {name: read_unit(kept[name].unit, catalog) for name in names}
    if bare := [name for name in names if not units[name].name]:
        warn(
            f"No unit is given for {listing(bare)}. The values are kept as they are; "
            "to compare them with a standard, give `unit`."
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
        tell(f"Not in the catalog, and kept under the file's own name: {listing(unknown)}.")
