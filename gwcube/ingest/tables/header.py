"""Finding the table in a grid of cells: past the titles, with its header and its row of units."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gwcube.catalog.cut_names import completed
from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import read_label, split_unit
from gwcube.catalog.units import known_unit
from gwcube.errors import counted
from gwcube.ingest.tables.dates import is_plainly_a_date
from gwcube.ingest.tables.rows import Row, Stream, split_head
from gwcube.ingest.tables.stretches import with_rows
from gwcube.ingest.tables.table import Cell, Column, Table, clean, text_of

HEAD_ROWS = 500
_FRACTION = re.compile(r"[<-]?\d*[.,]\d+")
NO_VALUE = ("NA", "N/A", "n/a", "na")  # but Na is sodium


def header_keys(name: str, catalog: Catalog) -> tuple[str, str, str]:
    """Give the folded forms that a header is matched by: whole, without a unit, and without a remark in brackets."""
    return fold(name), fold(completed(split_unit(name, catalog)[0], catalog)), fold(re.split(r"[(\[]", name)[0])


def filled_cells(cells: Sequence[Any]) -> list[Cell]:
    return [cell for raw in cells[:300] if raw != "" and (cell := clean(raw)) != ""]


class HeaderFinder:
    """A judge of which rows are headers, by the catalog's words for roles, analytes and units."""

    def __init__(self, catalog: Catalog, named: Iterable[str] = ()) -> None:
        self.catalog = catalog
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
            scores[index] = self.score(rows[index])
        best = max(scores, key=lambda index: (scores[index] * (scores[index] > 1), -index))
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
        placed = ("time", "x", "y", "longitude", "latitude")
        return not any(is_plainly_a_date(cell) or self.names_role(name, *placed) for cell, name in filled[1:])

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


def table_from_rows(name: str, rows: Stream, finder: HeaderFinder, separator: str = "") -> Table:
    """Find the header, and gather the rows below it."""
    head, rows = split_head(rows, HEAD_ROWS)
    head = [row for row in head if any(clean(cell) != "" for cell in row[1])]
    at, _ = finder.find(head)
    header = head[at]
    limit_rows = [
        row for row in head[max(at - 2, 0) : at + 3] if row is not header and finder.is_limits(row[1], header[1])
    ]
    head = [row for row in head if row not in limit_rows]
    at = head.index(header)
    names = [" ".join(text_of(clean(cell)).split()) for cell in head[at][1]]
    table = Table(name, [Column(name, [], np.empty(0, np.int32)) for name in names], np.empty(0, np.int64), separator)
    units: list[Cell] = []
    titles, start = at, at + 1
    for index in (at + 1, at - 1):
        if not units and 0 <= index < len(head) and finder.is_units(cells := [clean(cell) for cell in head[index][1]]):
            units, titles, start = cells, min(at, index), max(start, index + 1)
            table.remarks.append(f"units from row {head[index][0]}")
    if titles:
        table.title = " ".join(map(text_of, filled_cells(head[titles - 1][1])))
        table.remarks.append(f"{counted(titles, 'title row')} above the header in row {head[at][0]}")
    for column, unit in zip(table.columns, units, strict=False):
        column.unit = text_of(unit) if fold(text_of(unit)) not in ("unit", "units") else ""
    table.remarks += [f"the limits in row {number} are not used" for number, _ in limit_rows[1:]]
    for number, limits in limit_rows[:1]:
        table.remarks.append(f"limits from row {number}")
        for column, limit in zip(table.columns, limits, strict=False):
            column.limit = clean(limit)
    return with_rows(table, itertools.chain(head[start:], rows), padded=header[1][-1] == "")
