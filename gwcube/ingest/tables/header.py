"""Judging the rows of a grid of cells: which is the header, and which give units or limits."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from gwcube.catalog.cut_names import completed
from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.labels import read_label, split_unit
from gwcube.catalog.units import known_unit
from gwcube.ingest.tables.dates import is_plainly_a_date, parse_date
from gwcube.ingest.tables.numbers import without_uncertainty
from gwcube.ingest.tables.rows import Row
from gwcube.ingest.tables.table import Cell, clean, text_of

HEAD_ROWS = 500
_MOST_TITLES, _JUDGED_ROWS, _JUDGED_COLUMNS = 150, 60, 12  # where a series is looked for
_FRACTION = re.compile(r"[<-]?\d*[.,]\d+")
PLACES = ("x", "y", "longitude", "latitude")
_ABOVE_DATES = 3  # what a header gains by the dates under it: more than a role, so that it beats `Well, MW-1`
NO_VALUE = ("NA", "N/A", "n/a", "na")  # but Na is sodium


def header_keys(name: str, catalog: Catalog) -> tuple[str, str, str]:
    """Give the folded forms that a header is matched by: whole, without a unit, and without a remark in brackets."""
    return fold(name), fold(completed(split_unit(name, catalog)[0], catalog)), fold(re.split(r"[(\[]", name)[0])


def filled_cells(cells: Sequence[Any]) -> list[Cell]:
    return [cell for raw in cells[:300] if raw != "" and (cell := clean(raw)) != ""]


def is_data(cell: Cell) -> bool:
    """Tell whether a cell is a number or a date."""
    if not isinstance(cell, str):
        return True
    return bool(re.fullmatch(r"[<>\s+-]*\d[\d.,]*", without_uncertainty(cell)) or parse_date(cell))


def states_facts(cells: Sequence[Cell]) -> bool:
    """Tell whether a row has keys that end in a colon, each with its value in the next cell."""
    is_key = [text_of(cell).endswith(":") for cell in cells if cell != ""]
    return len(is_key) > 1 and is_key[0] and not is_key[1]


class HeaderFinder:
    """A judge of which rows are headers, by the catalog's words for roles, analytes and units.

    `named` are the columns that the user has named, and `layout` is the one that the user has given.
    """

    def __init__(self, catalog: Catalog, named: Iterable[str] = (), layout: str | None = None) -> None:
        self.catalog, self.layout = catalog, layout
        self._times = catalog.folded_roles["time"]
        self._roles = catalog.role_names | set(map(fold, named))
        self._scores: dict[str, int] = {}
        self._roles_named: dict[str, set[str]] = {}

    def _score(self, cell: Cell) -> int:
        if not isinstance(cell, str) or len(cell) > 80 or not re.search(r"[^\W\d]", cell):
            return 0
        if cell not in self._scores:
            # `ND` names a column too, but is far more often a result.
            is_role = fold(cell) not in self.catalog.folded_words["below_limit"] and not self._roles.isdisjoint(
                header_keys(cell, self.catalog)
            )
            self._scores[cell] = 2 if is_role else int(read_label(cell, self.catalog).known)
        return self._scores[cell]

    def score(self, cells: Iterable[Cell]) -> int:
        """Score how much a row is like a header: 2 per known role and 1 per analyte."""
        return sum(map(self._score, set(cells)))

    def names_role(self, cell: Cell, *roles: str) -> bool:
        """Tell whether a cell is a usual name for one of some roles."""
        if not isinstance(cell, str) or len(cell) > 80 or not re.search(r"[^\W\d]", cell):
            return False
        if cell not in self._roles_named:
            keys = header_keys(cell, self.catalog)
            usual = self.catalog.roles.items()
            self._roles_named[cell] = {role for role, names in usual if any(fold(name) in keys for name in names)}
        return not self._roles_named[cell].isdisjoint(roles)

    def names_analyte(self, cell: Cell | None) -> bool:
        """Tell whether a cell names an analyte of the catalog. A lone letter may be a well, and `NA` is no value."""
        return isinstance(cell, str) and len(cell) > 1 and cell not in NO_VALUE and self._score(cell) == 1

    def _dated_rows(self, header: Sequence[Cell], below: Sequence[Sequence[Cell]]) -> list[Sequence[Cell]]:
        """Give the rows with a date under a header's name for the time. They follow at once, or after the units."""
        for at, name in enumerate(header[:3]):
            if isinstance(name, str) and not self._times.isdisjoint(words(name)):
                is_dated = [at < len(row) and is_plainly_a_date(row[at]) for row in below]
                if any(is_dated[:1]) or (any(is_dated[:2]) and self.is_units(below[0])):
                    start = is_dated.index(True)
                    return list(below[start : [*is_dated, False].index(False, start)])
        return []

    def above_dates(self, head: Sequence[Row]) -> int | None:
        """Find the header of a series: the first above dated numbers, if it comes again or most rows are its own."""
        rows = [
            (index, [clean(cell) for cell in cells[:_JUDGED_COLUMNS]])
            for index, (_, cells) in enumerate(head[:_MOST_TITLES])
        ]
        rows = [(index, cells) for index, cells in rows if any(cell != "" for cell in cells)]
        for place, (index, cells) in enumerate(rows):
            if len(names := filled_cells(cells)) > 1 and not any(map(is_data, names)):
                below = [row for _, row in rows[place + 1 : place + _JUDGED_ROWS]]
                dated = self._dated_rows(cells, below)
                if any(sum(map(is_data, filled_cells(row))) > 1 for row in dated):  # a log of notes has no numbers
                    comes_again = any(filled_cells(row)[:1] == names[:1] for row in below)
                    return index if 2 * len(dated) >= len(below) or comes_again else None
        return None

    def find(self, head: Sequence[Row]) -> tuple[int, int]:
        """Find the header's index among a file's first rows, and give its score."""
        rows = [filled_cells(cells) for _, cells in head]
        sizes = sorted(len(row) for row in rows if row)
        if not sizes:
            return 0, 0
        full = [
            index
            for index, row in enumerate(rows)
            if len(row) >= max(min(2, sizes[-1]), sizes[len(sizes) * 3 // 4] / 2)
        ]
        scores: dict[int, int] = {}
        widest = 0
        for index in full[:60]:
            # A row of results may name more that is known than the header above it does.
            if not any(_FRACTION.fullmatch(text_of(cell)) for cell in rows[index]):
                widest = max(widest, len(rows[index]))
            elif len(rows[index]) <= widest:
                continue
            scores[index] = 0 if states_facts(rows[index]) else self.score(rows[index])
        merits = {index: score * (score > 1) for index, score in scores.items()}
        if (series := self.above_dates(head)) is not None:
            scores[series] = self.score(rows[series])
            merits[series] = scores[series] + _ABOVE_DATES
        best = max(merits, key=lambda index: (merits[index], -index))
        return best, scores[best]

    def names_limits(self, cell: Cell) -> bool:
        """Tell whether a cell is a label such as `Detection limit`."""
        label = re.split(r"[(\[]", cell)[0] if isinstance(cell, str) and cell[:1].isalpha() else ""
        return bool(label) and fold(label) in self.catalog.folded_words["limit_rows"]

    def is_limits(self, cells: Sequence[Any], header: Sequence[Any]) -> bool:
        """Tell whether a row gives each column's detection limit. A well called DL has a place or a date."""
        filled = [(cell, clean(name)) for cell, name in zip(map(clean, cells), header, strict=False) if cell != ""]
        if not filled or not self.names_limits(filled[0][0]):
            return False
        return not any(is_plainly_a_date(cell) or self.names_role(name, "time", *PLACES) for cell, name in filled[1:])

    def is_units(self, cells: Sequence[Cell]) -> bool:
        filled = [cell for cell in cells if cell != "" and fold(text_of(cell)) not in ("", "unit", "units")]
        if not filled or not all(isinstance(cell, str) and not re.match(r"[<>\s+-]*[\d.]", cell) for cell in filled):
            return False
        # C may be a well.
        units = sum(known_unit(str(cell), self.catalog) is not None and cell != "C" for cell in filled)
        others = sum(
            bool(re.fullmatch(r"[(\[]?(text|id|date|C|\w+/\S+|deg\w*|°|[ymd/.-]{6,})[)\]]?", str(cell), re.IGNORECASE))
            for cell in filled
        )
        return units > 0 and 2 * (units + others) >= len(filled)
