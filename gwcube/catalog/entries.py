"""What a catalog holds: analytes, units, drinking-water standards and file layouts."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from pydantic import ConfigDict, PositiveFloat, with_config

_strict = with_config(ConfigDict(extra="forbid"))

LEVELS = ("head", "depth_to_water")  # the analytes that are water levels
LIMIT_RATIO = "limit_ratio"


def fold(text: str) -> str:
    """Keep only a text's letters and digits, without case or accents.

    >>> fold("Nitrato (NO₃)"), fold("Sample_Date")
    ('nitratono3', 'sampledate')
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text))).casefold()


def words(name: str) -> list[str]:
    """Split a name into its words, and fold them.

    >>> words("point.easting"), words("SampleID"), words("x_utm30")
    (['point', 'easting'], ['sample', 'id'], ['x', 'utm30'])
    """
    return [fold(word) for word in re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z][a-z]|ID\b|[XY]\b)", name) if word]


@_strict
@dataclass(frozen=True)
class ParameterCode:
    """A USGS parameter code, and what it implies."""

    code: str
    unit: str = ""
    fraction: str = ""
    datum: str = ""


@_strict
@dataclass(frozen=True)
class Analyte:
    """An entry of analytes.toml, which explains the keys."""

    title: str = ""
    aliases: tuple[str, ...] = ()
    capitals: tuple[str, ...] = ()
    formula: str = ""
    molar_mass: PositiveFloat | None = None
    charge: int | None = None
    bases: dict[str, PositiveFloat] = field(default_factory=dict)
    basis_required: bool = False
    quantity: Literal["concentration", "elevation", "reading"] = "concentration"
    signed: bool = False
    unitless: bool = False
    fractions: bool = True
    metal: bool = False
    dissolves_from: Literal["", "fuel", "solvent"] = ""
    fraction_aliases: dict[str, str] = field(default_factory=dict)
    unit_words: dict[str, str] = field(default_factory=dict)
    in_unit: dict[str, str] = field(default_factory=dict)
    variant_of: str = ""
    usgs: tuple[ParameterCode, ...] = ()


@_strict
@dataclass(frozen=True)
class UnitEntry:
    """An entry of units.toml."""

    means: str = ""
    spellings: tuple[str, ...] = ()
    exact: tuple[str, ...] = ()
    assumes: str = ""
    udunits: str = ""


@_strict
@dataclass(frozen=True)
class Limit:
    """One limit of a standard: an upper `value`, a `minimum`, or both. `classes` are the upper ends of any."""

    unit: str
    value: PositiveFloat | None = None
    minimum: float | None = None
    kind: str = "limit"
    edition: str = ""
    source: str = ""
    note: str = ""
    classes: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.value is None and self.minimum is None:
            raise ValueError("a limit needs a value or a minimum")
        if self.value is not None and self.minimum is not None and self.minimum >= self.value:
            raise ValueError("a limit's minimum must be below its value")


@_strict
@dataclass(frozen=True)
class Range:
    """An entry of ranges.toml, which explains the keys."""

    unit: str
    lowest: float = -math.inf
    highest: float = math.inf
    median_from: float = -math.inf
    median_to: float = math.inf


@_strict
@dataclass(frozen=True)
class Standard:
    title: str = ""
    short_title: str = ""
    limits: dict[str, Limit] = field(default_factory=dict)


@_strict
@dataclass(frozen=True)
class KnownFormula:
    """An entry of derived.toml, which explains the keys."""

    formula: str
    title: str = ""
    analyte: str = ""
    unit: str | None = None
    customary_unit: str | None = None
    source: str = ""


@_strict
@dataclass(frozen=True)
class Layout:
    """An agency's file layout."""

    recognized_by: tuple[str, ...]
    title: str = "a layout from your catalog"
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    results: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    no_unit: tuple[str, ...] = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None


@_strict
@dataclass(frozen=True)
class AgencyFlags:
    """The meanings of an agency's flags in its columns. layouts.toml explains the keys."""

    columns: tuple[str, ...]
    below_limit: tuple[str, ...] = ()
    not_detected: tuple[str, ...] = ()
    withdrawn: tuple[str, ...] = ()
    doubtful: tuple[str, ...] = ()


@_strict
@dataclass(frozen=True)
class Compound:
    """The words that the names for a role are put together from. names.toml explains the keys."""

    heads: tuple[str, ...]
    modifiers: tuple[str, ...] = ()


@_strict
@dataclass(frozen=True, eq=False)
class Catalog:
    """All catalogs together."""

    analytes: dict[str, Analyte] = field(default_factory=dict)
    units: dict[str, UnitEntry] = field(default_factory=dict)
    standards: dict[str, Standard] = field(default_factory=dict)
    derived: dict[str, KnownFormula] = field(default_factory=dict)
    ranges: dict[str, Range] = field(default_factory=dict)
    layouts: dict[str, Layout] = field(default_factory=dict)
    flags: dict[str, AgencyFlags] = field(default_factory=dict)
    roles: dict[str, tuple[str, ...]] = field(default_factory=dict)
    ambiguous: dict[str, tuple[str, ...]] = field(default_factory=dict)
    words: dict[str, tuple[str, ...]] = field(default_factory=dict)
    compounds: dict[str, Compound] = field(default_factory=dict)
    level_words: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unit_parts: dict[str, tuple[str, ...]] = field(default_factory=dict)
    basis_words: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @cached_property
    def names(self) -> dict[str, str]:
        """Each folded name, alias and formula, with its analyte."""
        entries = self.analytes.items()
        return {
            fold(name): key
            for key, entry in entries
            for name in (key, entry.title, entry.formula, *entry.aliases)
            if fold(name)
        }

    @cached_property
    def capitals(self) -> dict[str, str]:
        """Each abbreviation that counts only in capitals, with its analyte."""
        return {name: key for key, entry in self.analytes.items() for name in entry.capitals}

    @cached_property
    def names_with_fraction(self) -> dict[str, tuple[str, str]]:
        """Each folded name that also gives a fraction, with its analyte and that fraction."""
        entries = self.analytes.items()
        return {fold(name): (key, part) for key, entry in entries for name, part in entry.fraction_aliases.items()}

    @cached_property
    def codes(self) -> dict[str, tuple[str, ParameterCode]]:
        """Each USGS parameter code, with its analyte."""
        return {code.code: (key, code) for key, entry in self.analytes.items() for code in entry.usgs}

    @cached_property
    def folded_words(self) -> dict[str, frozenset[str]]:
        """The catalog's word lists, with each word folded."""
        return {kind: frozenset(map(fold, words)) for kind, words in self.words.items()}

    @cached_property
    def folded_roles(self) -> dict[str, frozenset[str]]:
        """The usual names of each role's column, folded."""
        return {role: frozenset(map(fold, names)) for role, names in self.roles.items()}

    @cached_property
    def role_names(self) -> frozenset[str]:
        """Every folded name that a column with a role can have."""
        tables = [self.roles, *(layout.columns for layout in self.layouts.values())]
        return frozenset(fold(name) for table in tables for names in table.values() for name in names)
