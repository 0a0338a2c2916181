"""What the flags beside a result say, in the sense of the agency that wrote them."""

import re
from typing import NamedTuple

from gwcube.catalog.entries import AgencyFlags, Catalog, fold
from gwcube.ingest.roles.meanings import says_equal
from gwcube.ingest.tables.numbers import ABOVE, BELOW, ESTIMATED, MEASURED, NO_RESULT, WITHDRAWN, qualifier_kind

_GRAVEST_FIRST = (WITHDRAWN, BELOW, ABOVE, ESTIMATED, MEASURED)
_LONGEST_CODE, _LONGEST_PHRASE = 4, 8  # a longer text is a remark, whose words are no codes


class Flag(NamedTuple):
    """What a cell of flags says.

    Attributes:
        kind: the kind of result, such as `BELOW`; None if none of its codes is known.
        suspect: whether it marks the result as suspect, which changes no value.
        value_is_reading: whether a non-detect's value is what the instrument read, and not its limit.
    """

    kind: int | None
    suspect: bool = False
    value_is_reading: bool = False


def agency_of(column_name: str, catalog: Catalog) -> AgencyFlags:
    """Find the flags of the agency that names its column so. Any other column has no agency's flags."""
    fitting = (flags for flags in catalog.flags.values() if fold(column_name) in map(fold, flags.columns))
    return next(fitting, AgencyFlags(()))


def _kind(code: str, agency: AgencyFlags, catalog: Catalog) -> int | None:
    if code in agency.below_limit + agency.not_detected:
        return BELOW
    if code in agency.withdrawn:
        return WITHDRAWN
    return MEASURED if code in agency.doubtful or says_equal(code, catalog) else qualifier_kind(code, catalog)


def _codes(text: str, agency: AgencyFlags, catalog: Catalog) -> list[str]:
    """Split a cell into its codes: one code or phrase, or a list such as `H;J;U;FDB`."""
    listed = [code.strip() for code in re.split(r"[,;|]", text)]
    if len(listed) > 1 and max(map(len, listed)) <= _LONGEST_CODE:
        return listed
    if _kind(text, agency, catalog) is None and len(text) <= _LONGEST_PHRASE:
        return re.split(r"[\s,;|/]+", text)
    return [text]


def read_flag(text: str, agency: AgencyFlags, catalog: Catalog) -> Flag:
    """Read a cell of flags, of which the gravest decides."""
    codes = _codes(text, agency, catalog)
    kinds = [_kind(code, agency, catalog) for code in codes]
    kind = next((kind for kind in _GRAVEST_FIRST if kind in kinds), MEASURED if NO_RESULT in kinds else None)
    return Flag(kind, not set(codes).isdisjoint(agency.doubtful), not set(codes).isdisjoint(agency.not_detected))
