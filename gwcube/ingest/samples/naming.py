"""The name under which a cube keeps each substance and fraction."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.catalog.units import read_unit
from gwcube.errors import listing
from gwcube.notices import tell

_FRACTIONS = ("dissolved", "total")  # in a tie, the first has the plain name


@dataclass
class Kept:
    """What a cube records about an analyte."""

    unit: str
    substance: str  # the catalog's name or the file's, without a fraction
    fraction: str = ""
    signed: bool | None = None  # None if the catalog does not say
    spellings: list[str] = field(default_factory=list)
    quantity: str = ""  # as in the catalog; empty if that does not say
    datum: str = ""  # the vertical datum of heads, if it is stated

    @property
    def as_dict(self) -> dict[str, object]:
        """The record as a cube stores it, which has a datum only if there is one."""
        return {key: value for key, value in asdict(self).items() if key != "datum" or value}

    @property
    def from_zero(self) -> bool:
        """Whether halves and ratios of its values have a meaning. An unknown analyte in meters or feet is a level."""
        return self.quantity == "concentration" if self.quantity else self.unit not in ("m", "ft", "cm")


def _stored_analyte(
    substance: str, spelling: str, unit: str, kept: Mapping[str, Kept], catalog: Catalog
) -> Kept | None:
    """Find the stored analyte that these very results became under an earlier catalog, if that is another."""
    entry = catalog.analytes.get(substance)
    spelled_so = [record for record in kept.values() if spelling in record.spellings]
    if any(record.substance == substance for record in spelled_so) or (entry and entry.variant_of):
        return None
    units = ("", read_unit(unit, catalog).name)  # its unit may not have been known then
    return next((record for record in spelled_so if read_unit(record.unit, catalog).name in units), None)


def as_stored(census: pd.DataFrame, kept: Mapping[str, Kept], catalog: Catalog) -> pd.DataFrame:
    """Keep the cube's own substance and unit for results that a later catalog reads otherwise."""
    substances, units = [], []
    for substance, spelling, unit in zip(census["analyte"], census["spelling"], census["unit"], strict=True):
        stored = _stored_analyte(substance, spelling, unit, kept, catalog)
        substances.append(stored.substance if stored else substance)
        units.append(stored.unit if stored else unit)
    return census.assign(analyte=substances, unit=units)


def _fraction_of_metals(fractions: Mapping[str, Counter[str]], kept: Mapping[str, Kept], catalog: Catalog) -> str:
    """Choose the fraction that a metal's plain name means: the cube's, else the commoner; none if the cube has both."""
    metals = {name for name, entry in catalog.analytes.items() if entry.metal}
    if stored := {kept[name].fraction for name in metals & kept.keys()} & set(_FRACTIONS):
        return stored.pop() if len(stored) == 1 else ""
    return max(_FRACTIONS, key=lambda part: sum(fractions[name][part] for name in metals & fractions.keys()))


def _main_fraction(substance: str, counts: Counter[str], spellings: list[tuple[str, str]], is_stored: bool) -> str:
    """Choose the fraction that has the plain name. `spellings` pairs each fraction with the files' name for it."""
    stated = sorted(counts.keys() & set(_FRACTIONS))
    if not stated:
        return ""
    # `Fe` beside `Fe filtered`, or a stored iron of no stated fraction beside both, is a thing of its own.
    with_fraction = {text for fraction, text in spellings if fraction}
    if any(text not in with_fraction for _, text in spellings) or (is_stored and len(stated) > 1):
        return "unstated"
    commonest = max(stated, key=counts.__getitem__)
    if is_stored or "" in counts:
        tell(f"{substance}: results with no stated fraction are taken to be {commonest}, like the others.")
    return commonest


def _loosely(name: str) -> str:
    """Strip a name of its case and accents, and of the marks between letters: `T.P.H.` is `TPH`, but `1.2` no `12`."""
    bare = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.sub(r"(?<=[a-z])[\s._-]+(?=[a-z])|\.$", "", bare.casefold())


def _substances(counts: Counter[tuple[str, str, str]], kept: Mapping[str, Kept]) -> dict[str, str]:
    """Map each written substance to the cube's, or else the commonest, of those that are loosely the same."""
    stored = {record.substance.casefold(): record.substance for record in kept.values()}
    spelled = {_loosely(substance): substance for substance in stored.values()}
    written = [kind[0] for kind in sorted(counts, key=lambda kind: (-counts[kind], kind))]
    found = {name: stored.get(name.casefold()) or spelled.setdefault(_loosely(name), name) for name in written}
    if joined := [f"'{name}' as '{main}'" for name, main in found.items() if name.casefold() != main.casefold()]:
        tell(f"Names that differ only in accents, spaces or dots are one analyte. They are kept so: {listing(joined)}.")
    return found


def name_analytes(census: pd.DataFrame, kept: dict[str, Kept], catalog: Catalog) -> list[str]:
    """Name the analyte of each row of a census, and extend `kept`.

    Total and dissolved results stay apart. The commoner fraction has the plain name, the same for all metals.
    """
    kinds = list(zip(census["analyte"], census["fraction"], census["spelling"], strict=True))
    counts: Counter[tuple[str, str, str]] = Counter()
    for kind, rows in zip(kinds, census["rows"], strict=True):
        counts[kind] += rows
    described = list(counts)
    spelled = _substances(counts, kept)
    fractions: dict[str, Counter[str]] = defaultdict(Counter)
    for (substance, fraction, _), count in sorted(counts.items(), key=lambda item: (-item[1], item[0])):
        fractions[spelled[substance]][fraction] += count
    names, stored, of_metals = [], set(kept), _fraction_of_metals(fractions, kept, catalog)
    for written, fraction, spelling in described:
        substance = spelled[written]
        entry = catalog.analytes.get(substance)
        known = Kept("", substance, signed=entry.signed, quantity=entry.quantity) if entry else Kept("", substance)
        main = kept.setdefault(substance, known)
        all_stated = substance not in stored and "" not in fractions[substance]
        if not main.fraction and entry and entry.metal and all_stated:
            main.fraction = of_metals
        if not main.fraction:
            own = [(part, text) for name, part, text in described if name == written]
            own += [("", text) for text in main.spellings if substance in stored]
            main.fraction = _main_fraction(substance, fractions[substance], own, substance in stored)
        name = substance if fraction in ("", main.fraction) else f"{substance}_{fraction}"
        record = kept.setdefault(name, Kept("", substance, fraction, main.signed, quantity=main.quantity))
        if spelling not in record.spellings:
            record.spellings.append(spelling)
        names.append(name)
    if others := sorted({name for name in names if name != kept[name].substance}):
        tell(f"Different fractions of an analyte are kept apart. Beside the plain names, there are {listing(others)}.")
    return list(map(dict(zip(described, names, strict=True)).__getitem__, kinds))


def kept_name(substance: str, fraction: str, datum: str, kept: Mapping[str, Kept]) -> str:
    """Find the name that a result would have, without extending `kept`."""
    fitting = (
        name
        for name, own in kept.items()
        if own.substance.casefold() == substance.casefold()
        and all(said in ("", stated) or not stated for said, stated in ((fraction, own.fraction), (datum, own.datum)))
    )
    return min(fitting, key=len, default=f"{substance}_{fraction}" if substance in kept and fraction else substance)
