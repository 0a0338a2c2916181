"""Reading numbers and lab results: decimal marks, thousands marks, `<0.5`, `ND`, `E12`."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.units import known_unit
from gwcube.errors import InputError, counted, listing, setting
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED
from gwcube.ingest.tables.table import Cell, Column, Marks, Table
from gwcube.ingest.tables.thin_evidence import warn_of_thin_evidence
from gwcube.notices import tell, tell_count, tell_tally, warn

# What a cell is. MEASURED, BELOW and ABOVE are the cube's own codes for censoring.
BELOW, ABOVE = BELOW_LIMIT, ABOVE_LIMIT
ESTIMATED, BLANK, NO_RESULT, UNREADABLE, WITHDRAWN = range(3, 8)

JUDGED_CELLS = 2000  # a column's first filled ones, which say whether it holds results

_NUMBER = r"[+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][+-]?\d+)?"
_RESULT = re.compile(
    rf"(?P<before>(?:[A-Za-z](?:[A-Za-z]|\.(?!\d))*\s*)?[(<>=~≤≥\s]*?)\s*(?P<number>{_NUMBER})\)?\s*(?P<after>[A-Za-z*]{{0,3}})",
    re.ASCII,
)
_WITH_UNIT = re.compile(r"([^\d]{0,6}\d[\d.,' ]*?(?:[eE][+-]?\d+)?)\s*([^\d\s.,].{0,30})")
_PLAIN = re.compile(r"([<>]?)(-?\d+(\.\d+)?)", re.ASCII)  # most cells, and quick to read
_DIGITS = re.compile(r"-?\d{1,20}(?:\.\d{1,20})?", re.ASCII).fullmatch
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)  # 1,234: a thousand, or one and a bit
_OTHER_MARK = {".": ",", ",": "."}
_FORMS = {
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}([,' ]\d{2,3})*[,' ]\d{3})(\.\d*)?([eE][+-]?\d+)?", re.ASCII),
    ",": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?([eE][+-]?\d+)?", re.ASCII),
}
_SIGNED = re.compile(r"[\w. (=*]{0,12}([<≤>≥])[\w.,= )]{0,40}")  # `ND<`, `<LOD`, but not a remark with `<b>` in it
_SPREAD = r"(?:±|\+\s?/?\s?[-−–])\s*(?:\d+(?:[.,]\d+)*|[.,]\d+)(?:[eE][+-]?\d+)?(?:\s?%)?"
_UNCERTAINTY = re.compile(rf"(?<=\d)\s*(?:{_SPREAD}|\(\s*{_SPREAD}\s*\))")
_SIGNS = {"": MEASURED, "<": BELOW, ">": ABOVE}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "’": "'"})


def without_uncertainty(text: str) -> str:
    """Strip a result of the uncertainty that follows it.

    >>> without_uncertainty("12.5 ± 0.3 mg/L"), without_uncertainty("-8 (+/-5%)")
    ('12.5 mg/L', '-8')
    """
    found = _UNCERTAINTY.search(text) if "±" in text or "+" in text else None
    if found is None or ("e" in found[0].lower() and "e" not in text[: found.start()].lower()):
        return text  # the exponent in 1.2±0.3E-03 may be that of both, so the cell cannot be read
    return text[: found.start()] + text[found.end() :]


def _normal(text: str) -> str:
    text = without_uncertainty(text)
    text = text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return text.replace("&lt;", "<").replace("&gt;", ">") if "&" in text else text


def _marks(number: str) -> str:
    """Give the decimal marks under which a number is well formed."""
    return "".join(mark for mark, form in _FORMS.items() if form.fullmatch(number))


def _to_float(number: str, mark: str) -> float:
    """Read a number, or give NaN if it is malformed. `mark` decides only where both marks are possible."""
    marks = _marks(number)
    if not marks:
        return math.nan
    mark = mark if mark in marks else marks[0]
    value = float(re.sub(r"[.' ]" if mark == "," else r"[,' ]", "", number).replace(",", "."))
    return value if math.isfinite(value) else math.nan


_KINDS = {
    "below_limit": BELOW,
    "above_limit": ABOVE,
    "estimated": ESTIMATED,
    "withdrawn": WITHDRAWN,
    "no_result": NO_RESULT,
}


def is_sign(text: str) -> bool:
    """Tell whether a cell is a sign such as `<`, which cannot be mistaken for a code or for someone's initials."""
    return _SIGNED.fullmatch(text) is not None


def qualifier_kind(text: str, catalog: Catalog) -> int | None:
    """Give the kind of result that a qualifier means, or None if it is not known."""
    if signed := _SIGNED.fullmatch(text):
        return BELOW if signed[1] in "<≤" else ABOVE
    folded = fold(text)
    if kind := next((kind for name, kind in _KINDS.items() if folded in catalog.folded_words[name]), None):
        return kind
    # American labs join letters: U is undetected, J estimated, B also in the blank, D diluted and H held too long.
    if re.fullmatch(r"[UJBDH]{1,3}[\d*+-]?", text.strip()):
        if "U" in text:
            return BELOW
        return ESTIMATED if "J" in text else MEASURED
    return None if folded else MEASURED


def _plain_numbers(cells: Sequence[Cell], mark: str) -> NDArray[np.bool_]:
    """Mark the texts that are only digits and a decimal point, as nearly all are in a long column."""
    if mark != ".":
        return np.zeros(len(cells), bool)
    return np.array([isinstance(cell, str) and _DIGITS(cell) is not None for cell in cells], bool)


def survey_marks(table: Table, column: Column) -> Marks:
    """Gather what a column's own cells say of its decimal mark."""
    proven, ambiguous, has_hundreds, has_commas = set(), None, False, False
    for index, cell in enumerate(column.cells):
        if not isinstance(cell, str):
            continue
        if "," in cell:
            has_commas = True
        elif "." not in cell:
            has_hundreds = has_hundreds or (len(cell) == 3 and bool(re.fullmatch(r"[1-9]\d\d", cell)))
            continue
        elif "." in proven and (ambiguous is not None or (cell[-4:-3] != "." and _DIGITS(cell))):
            continue  # more points say nothing new, but for the first that may set off thousands
        if match := _RESULT.fullmatch(_normal(cell)):
            number = match["number"].strip()
            if _EITHER.fullmatch(number):
                ambiguous = index if ambiguous is None else ambiguous
            elif len(marks := _marks(number)) == 1:
                proven.add(marks)
    cell, place = ("", "") if ambiguous is None else (str(column.cells[ambiguous]), table.where(column, ambiguous))
    return Marks(frozenset(proven), cell, place, has_hundreds, has_commas)


class Results(NamedTuple):
    """The number and the kind of result in each row of a column."""

    value: NDArray[np.float64]
    kind: NDArray[np.int8]


def _tell_of_thousands(place: str, cells: Counter[str], mark: str) -> None:
    def wording(tally: Counter[str]) -> str:
        numbers = counted(len(tally), "different number")
        return f"{place}: thousands marks in {numbers}, judged by the file's decimal mark '{mark}'."

    tell_tally((place, "thousands"), cells, wording)


def _warn_of_few_decimals(place: str, column: Column, thousands: Counter[str], mark: str) -> None:
    def wording(few: list[str], count: int) -> str:
        other = "comma" if mark == "." else "point"
        return (
            f"{place}: {counted(count, 'different number')} such as 1{_OTHER_MARK[mark]}234 were read as "
            f"thousands, for the sake of {listing(map(repr, few), 3)} alone. "
            f"If they have decimals, give {setting('decimal', other)}."
        )

    with_decimals = (cell for cell in column.cells if isinstance(cell, str) and re.search(rf"[{mark}]\d", cell))
    warn_of_thin_evidence((place, "decimals"), with_decimals, thousands, wording)


def _may_end_in_a_unit(cell: Cell) -> bool:
    """Rule out most cells quickly. A unit ends in a digit only after a slash, as `mg/L as NO3` does."""
    return isinstance(cell, str) and ("/" in cell or not cell[-1:].isdigit())


class NumberReader:
    """A reader of a table's numbers. The decimal mark is decided per column, and if that cannot tell, per table."""

    def __init__(self, table: Table, columns: Sequence[Column], catalog: Catalog, decimal: str | None = None) -> None:
        self.table, self.columns, self.catalog = table, columns, catalog
        self._given = {"point": ".", "comma": ","}.get(decimal or "")
        self._evidence: dict[Column, Marks] = {}

    def _survey(self, column: Column) -> Marks:
        """Gather what a column says of its decimal mark; in a long table, over all its stretches."""
        if column not in self._evidence:
            of_all = self.table.settled.marks.get(column.name, Marks()) if self.table.settled else Marks()
            self._evidence[column] = of_all.joined(survey_marks(self.table, column))
        return self._evidence[column]

    def _mark(self, column: Column) -> str:
        own = self._survey(column)
        if self._given:
            if own.proven - {self._given}:
                tell(
                    f"{self.table.name}, column '{column.name}': some numbers can only have the other decimal mark "
                    "than `decimal` says, and were read with that."
                )
            return self._given
        if not own.ambiguous:
            if len(own.proven) > 1:
                warn(
                    f"{self.table.name}, column '{column.name}' mixes decimal points and decimal commas. "
                    "Both were read as decimal marks."
                )
            return "," if own.proven == {","} else "."
        # `1.250` among plain numbers such as 850 is suspect, unless commas separate the cells.
        suspect = not own.proven and self.table.separator not in (",", "") and own.has_hundreds
        proven = own.proven or frozenset().union(*(self._survey(other).proven for other in self.columns))
        if len(proven) == 1 and not (suspect and proven == {"."} and "." in own.ambiguous):
            return next(iter(proven))
        if not proven and not suspect and self.table.separator != ";" and not own.has_commas:
            return "."
        raise InputError(
            f"{own.place}: in '{own.ambiguous}' the mark could set off decimals or thousands, and the "
            "other numbers do not settle it. Give `decimal='point'` or `decimal='comma'`."
        )

    def cell(self, cell: Cell, mark: str = ".") -> tuple[float, int]:
        """Read a cell's number, and what kind of result it is."""
        if not isinstance(cell, str):
            return (cell, MEASURED) if isinstance(cell, float) and math.isfinite(cell) else (math.nan, UNREADABLE)
        if not cell:
            return math.nan, BLANK
        if len(cell) > 60:
            return math.nan, UNREADABLE
        if (plain := _PLAIN.fullmatch(cell)) and (mark == "." or not plain[3]):
            return float(plain[2]), _SIGNS[plain[1]]
        text = _normal(cell)
        if match := _RESULT.fullmatch(text):
            before, after = (qualifier_kind(match[side], self.catalog) for side in ("before", "after"))
            value = _to_float(match["number"].strip(), mark)
            bracketed = "(" in match["before"] and before != BELOW  # a negative, an estimate or a limit?
            if before is None or after is None or NO_RESULT in (before, after) or bracketed or math.isnan(value):
                return math.nan, UNREADABLE
            return value, next(
                kind for kind in (WITHDRAWN, BELOW, ABOVE, ESTIMATED, MEASURED) if kind in (before, after)
            )
        kind = None if re.search(r"\d", text) else qualifier_kind(text, self.catalog)
        return math.nan, {BELOW: BELOW, NO_RESULT: NO_RESULT, MEASURED: NO_RESULT}.get(kind, UNREADABLE)  # type: ignore[arg-type]

    def _cut_unit(self, cell: Cell) -> tuple[Cell, str]:
        """Split a cell into its result and its unit. A lone C is a lab's flag, and no unit."""
        match = _WITH_UNIT.fullmatch(without_uncertainty(str(cell))) if _may_end_in_a_unit(cell) else None
        if match and match[2] != "C" and self.cell(cell)[1] == UNREADABLE and known_unit(match[2], self.catalog):
            return match[1], match[2]
        return cell, ""

    def without_units(self, column: Column) -> tuple[Column, Column | None]:
        """Split off the unit that some cells may end in, as in `12 mg/L`. Give the bare cells, and the units if any."""
        if not any(self._cut_unit(cell)[1] for cell in filter(_may_end_in_a_unit, column.cells)):
            return column, None
        bare, units = map(list, zip(*map(self._cut_unit, column.cells), strict=True))
        return replace(column, cells=bare), Column(column.name, units, column.codes)

    def results(self, column: Column) -> Results:
        mark = self._mark(column)
        value, kind = np.full(len(column.cells), np.nan), np.zeros(len(column.cells), np.int8)
        plain = _plain_numbers(column.cells, mark)
        value[plain] = np.array(column.cells, object)[plain]
        grouped: Counter[str] = Counter()
        for at in np.flatnonzero(~plain).tolist():
            cell = column.cells[at]
            value[at], kind[at] = self.cell(cell, mark)
            if isinstance(cell, str) and _OTHER_MARK[mark] in cell:
                grouped[cell] = int(bool(_EITHER.search(cell)) and abs(value[at]) >= 1000)
        if not self._given:
            place = f"{self.table.name}, column '{column.name}'"
            _tell_of_thousands(place, grouped, mark)
            if self._survey(column).ambiguous:
                _warn_of_few_decimals(place, column, +grouped, mark)
        return Results(value[column.codes], kind[column.codes])

    def tell_of_uncertainties(self, column: Column) -> None:
        """Count the results that are written with an uncertainty, which is not stored."""
        marked = [
            at for at, cell in enumerate(column.cells) if isinstance(cell, str) and without_uncertainty(cell) != cell
        ]
        after = " with an uncertainty (±). The value is kept, and the uncertainty is not."
        tell_count(np.isin(column.codes, marked).sum(), f"{self.table.name}, column '{column.name}': ", "result", after)

    def numbers(self, column: Column) -> NDArray[np.float64]:
        """Read a column of plain numbers, with NaN for anything else."""
        value, kind = self.results(column)
        return np.where(kind == MEASURED, value, np.nan)

    def share_of_results(self, column: Column) -> float:
        """Give the share of a column's filled cells that read as results, judged by its first rows."""
        codes, counts = np.unique(column.codes[column.filled][:JUDGED_CELLS], return_counts=True)
        kinds = np.array([self.cell(column.cells[code])[1] for code in codes])
        return float(counts[kinds <= ESTIMATED].sum() / max(counts[kinds != NO_RESULT].sum(), 1))
