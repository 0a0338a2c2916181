"""What a column's letters mean. The U or ND of a non-detect is also an upper aquifer, no odor, or someone's initials.

`meaning_of` decides it for each column, from its name and its cells. That answer gives a long table its flags and
units, keeps descriptions out of a wide table's analytes, and says whether an unused column needs a warning.
"""

import re
from enum import Enum, auto

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.units import known_unit
from gwcube.ingest.roles.evidence import (
    NO,
    YES,
    contents,
    has_digits,
    has_word_among,
    has_word_of,
    holds_ratios,
    mostly,
    unit_in_header,
)
from gwcube.ingest.tables.numbers import ABOVE, BELOW, WITHDRAWN, is_sign, qualifier_kind
from gwcube.ingest.tables.table import Column

_NAME_OF_FLAGS = re.compile(r"^q$|qualif|qual$|flag")
_NAME_OF_CENSORED = re.compile(r"^nd|non?det|notdet|cens|bdl|below")
_INITIALS = re.compile("[a-z]{2,3}")
_SHARE_OF_FLAGS = 0.6  # over half, since the ND of one sampler among two is half


class Meaning(Enum):
    CENSORED = auto()  # yes and no, where yes is a non-detect
    DETECTED = auto()  # yes and no, where no is a non-detect
    UNITS = auto()
    DESCRIPTION = auto()  # of the well, its water or the visit
    FLAGS = auto()  # in a wide table, a column of nothing but ND may also be an analyte that was never detected
    LETTERS = auto()  # lone ones under a name that does not explain them, so that a U may or may not be a non-detect
    OTHER = auto()


def says_equal(cell: str, catalog: Catalog) -> bool:
    """Tell whether a flag says that its result is a measured one, as `=` and `EQ` do."""
    return cell == "=" or fold(cell) in catalog.folded_words["as_measured"]


def marks_below(column: Column, catalog: Catalog) -> list[str]:
    """List a column's cells that would mark a non-detect if they were flags. A result such as `<0.5` is none."""
    cells = column.example_texts()
    return [cell for cell in cells if qualifier_kind(cell, catalog) == BELOW and not re.search(r"\d\d|\d[.,]", cell)]


def _is_flag(cell: str, catalog: Catalog) -> bool:
    """Tell a flag from initials. Joined letters such as JB do not count, since they pass for either."""
    kind = qualifier_kind(cell, catalog)
    return kind in (BELOW, ABOVE, WITHDRAWN) or (kind is not None and len(cell) == 1)


def _is_bare_sign(cell: str, catalog: Catalog) -> bool:
    """Tell `<` and `<PQL`, which can only be flags, from `<5 m` and `<slight`."""
    rest = fold(cell)
    return is_sign(cell) and (qualifier_kind(rest, catalog) is not None or rest in catalog.folded_roles["limit"])


def _is_named_for_results(column: Column, catalog: Catalog) -> bool:
    """Tell whether a name speaks of results, flags or remarks, whatever else it says."""
    of_results = catalog.folded_roles["value"] | catalog.folded_words["remark_words"]
    return not of_results.isdisjoint(words(column.name)) or bool(_NAME_OF_FLAGS.search(fold(column.name)))


def _is_named_as(kind: str, column: Column, catalog: Catalog) -> bool:
    """Tell by a word of the name, or by all of it, as `Sampled by` needs."""
    return has_word_among(kind, column, catalog) or fold(column.name) in catalog.folded_words[f"{kind}_words"]


def _is_named_for_well_or_visit(column: Column, catalog: Catalog) -> bool:
    has_word = any(_is_named_as(kind, column, catalog) for kind in ("description", "geological", "well", "place"))
    return has_word or any(stem in fold(column.name) for stem in catalog.folded_words["description_stems"])


def may_hold_initials(column: Column, catalog: Catalog) -> bool:
    """Tell whether a name such as `Operator` may head people, and no cell such as `U`, `<` or `EQ` rules that out."""
    if set(words(column.name)).isdisjoint(map(fold, catalog.ambiguous["flag"])):
        return False
    compares = any(says_equal(cell, catalog) or is_sign(cell) for cell in column.example_texts())
    are_initials = all(_INITIALS.fullmatch(fold(mark)) for mark in marks_below(column, catalog))
    return are_initials and not compares and not _is_named_for_results(column, catalog)


def may_code_the_well(flags: Column, results: Column | None, catalog: Catalog) -> bool:
    """Tell whether flags mark with lone letters only, under a name such as `Aquifer flag` that speaks of the well too.

    Such a word says nothing if the numbers that they go with have one too, as under `Flash point` or `Well 1`.
    """
    if results and has_digits(results) and _is_named_for_well_or_visit(results, catalog):
        return False
    marks, is_named_so = marks_below(flags, catalog), _is_named_for_well_or_visit(flags, catalog)
    return is_named_so and bool(marks) and all(len(mark) == 1 and mark.isalpha() for mark in marks)


def _is_description(column: Column, catalog: Catalog) -> bool:
    """Tell by the name, unless a bare sign overrules it. Initials are told by how few of them may be flags."""
    if _is_named_for_results(column, catalog) or any(_is_bare_sign(cell, catalog) for cell in column.example_texts()):
        return False
    if _is_named_for_well_or_visit(column, catalog) or _is_named_as("measurable", column, catalog):
        return True
    if not may_hold_initials(column, catalog):
        return False
    cells = contents(column, catalog)
    return not cells or sum(_is_flag(cell, catalog) for cell in cells) < _SHARE_OF_FLAGS * len(cells)


def _holds_units_of_measure(column: Column, catalog: Catalog) -> bool:
    """Tell by cells such as mg/L, or by the name and some known units. The M and L of `Aquifer unit` are none."""
    is_named_so = has_word_of("unit", column, catalog) and not has_word_among("geological", column, catalog)
    has_some = is_named_so and mostly(column, lambda cell: known_unit(cell, catalog), 0.3)
    return bool(contents(column, catalog)) and (has_some or holds_ratios(column, catalog))


def may_name_limits(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column's only marks are bare ones such as MDL, which may give the kind of limit and no more."""
    marks = marks_below(column, catalog)
    are_bare = all(fold(mark) in catalog.folded_roles["limit"] and not is_sign(mark) for mark in marks)
    return bool(marks) and are_bare and not _NAME_OF_FLAGS.search(fold(column.name))


def _is_named_as_remark(column: Column, catalog: Catalog) -> bool:
    """Tell whether a name says remark or below, or speaks of results or non-detects and not of their limit."""
    name = fold(column.name)
    of_results = _is_named_for_results(column, catalog) or bool(_NAME_OF_CENSORED.search(name))
    of_limit = any(stem in name for stem in catalog.folded_words["kind_of_limit_stems"])
    return has_word_among("remark", column, catalog) or name.startswith("below") or (of_results and not of_limit)


def _holds_flags(column: Column, catalog: Catalog) -> bool:
    """Tell by the name, or by a mark that is more than a lone letter in a column without numbers.

    A bare MDL is a mark only in a remark on some of the results.
    """
    name = fold(column.name)
    if _NAME_OF_FLAGS.search(name):
        return True
    if any(cell[0].isdigit() for cell in column.example_texts()):
        return False
    if may_name_limits(column, catalog):
        return _is_named_as_remark(column, catalog) and not column.filled.all()
    return any(is_sign(mark) or len(mark) > 1 for mark in marks_below(column, catalog))


def meaning_of(column: Column, catalog: Catalog) -> Meaning:
    """Give the first meaning that fits a column."""
    name, cells = fold(column.name), column.example_texts()
    answers = set(map(fold, cells)) - {""}
    if answers and answers <= {*YES, *NO}:
        if _NAME_OF_CENSORED.search(name):
            return Meaning.CENSORED
        if "detect" in name:
            return Meaning.DETECTED
    if _holds_units_of_measure(column, catalog):
        return Meaning.UNITS
    if _is_description(column, catalog):
        return Meaning.DESCRIPTION
    if _holds_flags(column, catalog):
        return Meaning.FLAGS
    return Meaning.LETTERS if all(len(cell) == 1 for cell in cells) else Meaning.OTHER


def describes_well_or_visit(column: Column, catalog: Catalog) -> bool:
    """Tell whether a column is a description that no lab gives flags or limits to, as one may to `Color`."""
    may_be_measured = _is_named_as("measurable", column, catalog) or unit_in_header(column, catalog)
    return not (may_be_measured or has_digits(column)) and meaning_of(column, catalog) is Meaning.DESCRIPTION
