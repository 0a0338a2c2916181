"""Whether a column's cells allow the role that its name suggests. Some usual names also mean something else."""

import re
from collections.abc import Callable

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import split_unit
from gwcube.catalog.units import length_and_mark, read_unit
from gwcube.ingest.roles.evidence import has_word_among, holds_measurements, holds_ratios, mostly, stem_of
from gwcube.ingest.roles.meanings import Meaning, meaning_of
from gwcube.ingest.tables.dates import parse_date
from gwcube.ingest.tables.table import Column
from gwcube.spatial.crs import DATUMS

_A_TENTH_AT_MOST = re.compile(r"0?[.,](0\d*|10*)")


def _unit_of(column: Column, catalog: Catalog) -> str:
    """Give the unit in a column's header, without the mark that a depth is measured from."""
    return length_and_mark(read_unit(column.unit, catalog).name or split_unit(column.name, catalog)[1].name)[0]


def _holds_limits(column: Column, catalog: Catalog) -> bool:
    """Tell limits from elevations. The limit of a length, such as the thickness of product, is 0.1 at most."""
    unit = _unit_of(column, catalog) or ("m" if column.name.startswith("mRL") else "")
    return unit not in ("m", "ft") or mostly(column, _A_TENTH_AT_MOST.fullmatch, 1)


_SHOWS_ROLE: dict[str, Callable[[Column, Catalog], bool]] = {  # the tests of a column whose name has two meanings
    "flag": lambda column, catalog: meaning_of(column, catalog) is not Meaning.DESCRIPTION,
    "limit": _holds_limits,
    "datum": lambda column, _: mostly(column, lambda cell: fold(cell) in DATUMS, 0.5),
    "screen": lambda column, catalog: (
        _unit_of(column, catalog) in ("m", "cm", "ft") or mostly(column, str.isdecimal, 0.9)
    ),
    "time": lambda column, _: mostly(column, parse_date, 0.7),  # a few clock times, such as 2015, pass for years
}


def can_be(role: str, column: Column, catalog: Catalog) -> bool:
    """Tell whether a column's content allows the role that its name suggests. `Nd` may be neodymium."""
    name = stem_of(column, catalog)
    if role in _SHOWS_ROLE and name in map(fold, catalog.ambiguous[role]):
        return _SHOWS_ROLE[role](column, catalog)
    if role == "unit":
        return holds_ratios(column, catalog) or not has_word_among("geological", column, catalog)
    holds_answers = role in ("flag", "censored", "detected") or (role == "fraction" and "filter" in name)
    return not (holds_answers and holds_measurements(column, catalog))
