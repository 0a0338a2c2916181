"""Recognizing a lab certificate: analytes down, samples across, and above each sample its name and its date."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gwcube.ingest.tables.dates import is_plainly_a_date, parse_date
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.numbers import without_uncertainty
from gwcube.ingest.tables.rows import Row
from gwcube.ingest.tables.table import Cell, clean, text_of

OF_A_RESULT = ("flag", "limit", "unit")
OF_A_SAMPLE = ("well", "time", "x", "y", "longitude", "latitude", "datum", "sample_type", "medium")
_AXES = (("x", "longitude"), ("y", "latitude"))
_TOP_ROWS, _LEFT_COLUMNS = 60, 6  # where the first analytes must be
_RESULT = re.compile(r"(n\.?d\.?|bdl)?[<>≤\s(+-]*([\d.,]+(e[+-]?\d+)?\)?\s*\S{0,6})?", re.IGNORECASE)
_MARK = re.compile(r"[<>≤]|[UJBE]{1,2}")

Cells = dict[int, Cell]  # a row's filled cells, by column


def cells_of(row: Row) -> Cells:
    return {at: cell for at, cell in enumerate(map(clean, row[1])) if cell != ""}


def label_of(cells: Cells, before: int) -> str:
    """Give the text of the last filled cell before a column."""
    return text_of(cells.get(max((at for at in cells if at < before), default=-1), "")).rstrip(": ")


def are_results(cells: Sequence[Cell]) -> bool:
    """Tell whether most cells look like lab results."""
    results = sum(
        bool(_RESULT.fullmatch(without_uncertainty(text_of(cell)))) and not is_plainly_a_date(cell) for cell in cells
    )
    return 2 * results > len(cells)


def _column(rows: Sequence[Cells], at: int) -> list[Cell]:
    return [row[at] for row in rows if at in row]


class SampleColumns(NamedTuple):
    """A sample's column of results, and its other columns with their roles."""

    results: int
    companions: dict[int, str]

    @property
    def start(self) -> int:
        return min([self.results, *self.companions])

    def described_in(self, cells: Cells) -> Cell:
        """Give the sample's cell in a row that describes samples. It may stand over any of the sample's columns."""
        return next((cells[at] for at in (self.results, *self.companions) if at in cells), "")


class CertificateLayout(NamedTuple):
    """The rows and columns in which a certificate has its parts. Columns count from 0.

    Attributes:
        last_heading: the number of the last row above the results that gives names, dates or titles.
        described: the columns that describe an analyte, with their names.
    """

    last_heading: int
    analytes: int
    described: dict[int, str]
    samples: list[SampleColumns]

    @property
    def start(self) -> int:
        return self.samples[0].start


@dataclass(frozen=True)
class _Top:
    """A file's rows `above` its first known analyte, by number; and the rows of such analytes `below`."""

    finder: HeaderFinder
    analytes: int
    above: dict[int, Cells]
    below: list[Cells]

    def titles(self, at: int) -> list[Cell]:
        return _column(list(self.above.values()), at)

    def has_a_header(self) -> bool:
        """Tell whether this is an ordinary table, with columns of wells, dates or positions beside the analytes."""
        for row in self.above.values():
            if all(any(self.finder.names_role(cell, *axis) for cell in row.values()) for axis in _AXES):
                return True
            named = [at for at, cell in row.items() if self.finder.names_role(cell, "analyte", "value", *OF_A_SAMPLE)]
            for at in named if len(named) > 1 else ():
                cells = _column(self.below, at)
                if at != self.analytes and self.finder.names_role(row[at], "well", "time") and cells:
                    left_of_analytes = at < self.analytes
                    if left_of_analytes or not (are_results(cells) or self.finder.is_units(cells)):
                        return True
        return False

    def companion_role(self, at: int) -> str | None:
        titles, cells = self.titles(at), _column(self.below, at)
        for role in OF_A_RESULT:
            if any(self.finder.names_role(title, role) for title in titles):
                return role
        only_marks = cells and all(_MARK.fullmatch(text_of(cell)) for cell in cells)
        return "flag" if only_marks or "Q" in titles else None

    def candidates(self) -> list[SampleColumns]:
        """Find each column that may hold results, with the companions on its side."""
        right = sorted({at for row in (*self.above.values(), *self.below) for at in row if at > self.analytes})
        roles = {at: role for at in right if (role := self.companion_role(at))}
        results = [
            at
            for at in right
            if at not in roles and are_results(_column(self.below, at) or [0.0])
            if self.titles(at) or (_column(self.below, at) and at - 1 in roles and self.titles(at - 1))
            if not any(self.finder.names_role(title, "time") for title in self.titles(at))
        ]
        if not results:
            return []
        between = {role for at, role in roles.items() if results[0] < at < results[-1]}
        if self._companions_lead(roles, results, between):
            starts = [results[0] - max(len(between), 1), *(at + 1 for at in results[:-1])]
            spans = [range(start, at) for start, at in zip(starts, results, strict=True)]
        else:
            spans = [range(at, end) for at, end in zip(results, [*results[1:], right[-1] + 1], strict=True)]
        return [
            SampleColumns(at, {own: roles[own] for own in span if own in roles})
            for at, span in zip(results, spans, strict=True)
        ]

    def _companions_lead(self, roles: dict[int, str], results: list[int], between: set[str]) -> bool:
        """Tell whether companions stand left of their results: by the table's ends, or as `<` does and `U` does not."""
        if not roles or max(roles) > results[-1]:
            return False
        signs = any(cell in ("<", ">") for at in roles for cell in _column(self.below, at))
        return signs or roles.get(results[0] - 1) in between

    def dated(self, row: Cells, candidates: list[SampleColumns]) -> list[SampleColumns]:
        """Pick the samples under a row's dates.

        One such row alone is a header with dates across, and a lone date belongs to a title.
        """
        labeled = self.finder.names_role(label_of(row, candidates[0].start), "time")
        is_date = parse_date if labeled else is_plainly_a_date
        found = [sample for sample in candidates if is_date(sample.described_in(row))]
        others = (other for other in self.above.values() if other is not row)
        described = any(2 * sum(sample.described_in(other) != "" for sample in found) >= len(found) for other in others)
        return found if described and (len(found) > 1 or len(candidates) == 1) else []

    def named(self, row: Cells, candidates: list[SampleColumns]) -> list[SampleColumns]:
        """Pick the samples under a row that is labeled as the wells' names."""
        found = [sample for sample in candidates if sample.described_in(row) != ""]
        found = [sample for sample in found if not self.finder.names_role(sample.described_in(row), *OF_A_SAMPLE)]
        label = label_of(row, found[0].start) if len(found) > 1 else ""
        is_a_value = any(label in other.values() for other in self.below)  # as `Well` is in a column of site types
        return found if self.finder.names_role(label, "well") and not is_a_value else []

    def is_title_row(self, row: Cells, start: int) -> bool:
        return any(self.finder.names_role(cell, "analyte", *OF_A_RESULT) for at, cell in row.items() if at < start)

    def described(self, start: int) -> dict[int, str]:
        titles = next((row for row in reversed(self.above.values()) if self.is_title_row(row, start)), {})
        found = {}
        for at in range(start):
            cells = _column(self.below, at)
            title = text_of(titles.get(at, "")) or ("Unit" if self.finder.is_units(cells) else "")
            if cells and (title or at == self.analytes):
                found[at] = "Analyte" if at == self.analytes else title
        return found


def _top_of(head: Sequence[Row], finder: HeaderFinder) -> _Top | None:
    rows = {row[0]: cells for row in head[:_TOP_ROWS] if (cells := cells_of(row))}
    with_results = {number: row for number, row in rows.items() if any(are_results([cell]) for cell in row.values())}
    places = Counter(
        at for row in with_results.values() for at in range(_LEFT_COLUMNS) if finder.names_analyte(row.get(at))
    )
    if not places:
        return None
    analytes = places.most_common(1)[0][0]
    below = {number: row for number, row in with_results.items() if finder.names_analyte(row.get(analytes))}
    return _Top(
        finder, analytes, {number: row for number, row in rows.items() if number < min(below)}, [*below.values()]
    )


def certificate_layout(head: Sequence[Row], finder: HeaderFinder) -> CertificateLayout | None:
    """Find a certificate's layout: known analytes in one column, under rows that describe columns of results."""
    top, is_given = _top_of(head, finder), finder.layout == "certificate"
    if top is None or not (candidates := top.candidates()):
        return None
    if not is_given and (top.has_a_header() or finder.above_dates(head) is not None):
        return None
    under = {number: top.dated(row, candidates) + top.named(row, candidates) for number, row in top.above.items()}
    samples = [sample for sample in candidates if any(sample in found for found in under.values())]
    # Wells may be called Ba or Ca, but then the header has the analytes.
    in_header = sum(finder.names_analyte(title) for sample in samples for title in top.titles(sample.results))
    only_symbols = len(top.below) < 3 and all(len(text_of(row[top.analytes])) < 3 for row in top.below)
    is_unclear = not is_given and (2 * in_header >= len(samples) or only_symbols)
    if is_unclear or not any(_column(top.below, one.results) for one in samples):
        return None
    start = samples[0].start
    last = max(number for number, row in top.above.items() if under[number] or top.is_title_row(row, start))
    return CertificateLayout(last, top.analytes, top.described(start), samples)
