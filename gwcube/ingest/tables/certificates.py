"""Turning a lab certificate into a long table, with a row for each result."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from gwcube.catalog.labels import is_named_as_no_analyte, split_unit
from gwcube.errors import InputError, counted, listing
from gwcube.ingest.tables.certificate_layout import (
    OF_A_RESULT,
    OF_A_SAMPLE,
    Cells,
    CertificateLayout,
    are_results,
    cells_of,
    label_of,
)
from gwcube.ingest.tables.dates import is_plainly_a_date
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.headings import fraction_of_heading
from gwcube.ingest.tables.rows import Row
from gwcube.ingest.tables.table import Cell, Column, Table, text_of
from gwcube.notices import tell

Record = dict[str, Cell]  # a row of the long table, by column


@dataclass
class _CertificateReader:
    """A reader that goes through a certificate from its top down.

    Attributes:
        page: what the rows above the results say of each sample, by label.
        labels: the label under which the wells and the dates came first, by role.
        heading: what the last heading says of the results.
    """

    layout: CertificateLayout
    finder: HeaderFinder
    page: dict[str, list[Cell]] = field(default_factory=dict)
    page_has_results: bool = False
    labels: dict[str, str] = field(default_factory=dict)
    heading: Record = field(default_factory=dict)

    def holds_results(self, number: int, cells: Cells) -> bool:
        layout, finder, name = self.layout, self.finder, text_of(cells.get(self.layout.analytes, ""))
        if finder.names_analyte(name):
            return True
        if not name or number <= layout.last_heading or finder.names_role(name, "analyte", *OF_A_SAMPLE):
            return False
        beside = [cell for at, cell in cells.items() if layout.analytes < at < layout.start]
        if finder.is_units(beside) or "/" in split_unit(name, finder.catalog)[1].name:
            return True
        own = [cells[sample.results] for sample in layout.samples if sample.results in cells]
        return are_results(own) and not name.endswith(":") and not is_named_as_no_analyte(name, finder.catalog)

    def check_titles(self, cells: Cells, where: str) -> None:
        """Refuse a later page whose units, flags or limits stand elsewhere than the first page's."""
        for at, cell in cells.items():
            roles = [role for role in OF_A_RESULT if self.finder.names_role(cell, role) and at < self.layout.start]
            if at in self.layout.described and roles and not self.finder.names_role(self.layout.described[at], *roles):
                raise InputError(f"{where}: a page begins with other columns than the first. Save it as its own file.")

    def read_heading(self, cells: Cells) -> None:
        """Read a row without any sample's cell as a heading, unless it is an analyte that nobody asked for."""
        text, *others = map(text_of, cells.values())
        if self.finder.names_analyte(text) or self.finder.is_units(others):
            return
        self.heading = {"QC type": "surrogate"} if "surrogate" in text.lower() else {}
        if fraction := fraction_of_heading(text):
            self.heading = {"Fraction": fraction}
        if unit := str(split_unit(text, self.finder.catalog)[1]):
            self.heading["Unit"] = unit

    def _label(self, cells: Cells, own: list[Cell]) -> str:
        """Give the label of a row that describes samples. The row of titles has none, and gets `Date` or `Sample`."""
        label = label_of(cells, self.layout.start)
        is_title = self.finder.names_role(label, "analyte", *OF_A_RESULT) or label in self.layout.described.values()
        if label and not is_title:
            return label
        return "Date" if any(map(is_plainly_a_date, own)) else "Sample"

    def read_description(self, cells: Cells) -> None:
        """Read a row that describes the samples. Names or dates that come after results begin another page."""
        own = [sample.described_in(cells) for sample in self.layout.samples]
        if all(self.finder.names_role(cell, "value") or cell in ("", "Q") for cell in own):
            return
        label = self._label(cells, own)
        role = next((role for role in ("well", "time") if self.finder.names_role(label, role)), None)
        if self.page_has_results and (role or label in self.page):
            self.page, self.page_has_results = {}, False
        if role and self.labels.setdefault(role, label) not in self.page:
            label = self.labels[role]
        self.page[label] = own

    def _spread_names(self, file: str) -> None:
        """Copy a well's name that is written once over several dates to them all."""
        names, dates = (self.page.get(self.labels.get(role, ""), []) for role in ("well", "time"))
        for at in range(1, min(len(names), len(dates))):
            if names[at] == "" != names[at - 1] and dates[at] not in ("", dates[at - 1]):
                names[at] = names[at - 1]
                tell(f"{file}: a column with a date but no well's name was taken to be of the well to its left.")

    def results(self, cells: Cells, file: str) -> list[Record]:
        if not self.page_has_results:
            self._spread_names(file)
        self.page_has_results = True
        shared = self.heading | {title: cells[at] for at, title in self.layout.described.items() if at in cells}
        if split_unit(text_of(shared["Analyte"]), self.finder.catalog)[1].name and "Unit" in self.heading:
            del shared["Unit"]
        records = []
        for index, sample in enumerate(self.layout.samples):
            if sample.results in cells:
                own = {role.title(): cells[at] for at, role in reversed(sample.companions.items()) if at in cells}
                about = {label: values[index] for label, values in self.page.items()}
                records.append(about | shared | own | {"Result": cells[sample.results]})
        return records


def certificate_table(
    name: str, rows: Iterable[Row], layout: CertificateLayout, finder: HeaderFinder, separator: str
) -> Table:
    """Make a long table of a certificate. Each result keeps the number of its row there."""
    reader, records, numbers, unused = _CertificateReader(layout, finder), list[Record](), list[int](), set[int]()
    of_samples = {at for sample in layout.samples for at in (sample.results, *sample.companions)}
    for row in rows:
        if not (cells := cells_of(row)):
            continue
        if records:
            reader.check_titles(cells, f"{name}, row {row[0]}")
        if of_samples.isdisjoint(cells):
            reader.read_heading(cells)
        elif reader.holds_results(row[0], cells):
            found = reader.results(cells, name)
            records += found
            numbers += [row[0]] * len(found)
            unused |= {at + 1 for at in cells if at > layout.start and at not in of_samples}
        else:
            reader.read_description(cells)
    if unused:
        tell(
            f"{name}: {counted(len(unused), 'column')} beside the samples left out, for lack of a sample's name or "
            f"date above: number {listing(map(str, sorted(unused)))}."
        )
    titles = dict.fromkeys(title for record in records for title in record)
    columns = [
        Column.from_values(title, np.array([record.get(title, "") for record in records], object)) for title in titles
    ]
    return Table(name, columns, np.array(numbers), separator, ["a certificate, with samples across"], rearranged=True)
