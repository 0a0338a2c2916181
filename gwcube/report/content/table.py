"""A table of the report, as cells that a page, a PDF and a workbook each write in their own way."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

EXCEEDS, EXCEEDS_MORE, UNDECIDED = "exceeds", "exceeds-more", "undecided"  # a cell's marks


class TableCell(NamedTuple):
    """A cell. `value` is for a workbook, `aside` is written small, and `well` is an analyte and its well's index."""

    text: str = ""
    value: float | None = None
    mark: str = ""
    aside: str = ""
    well: tuple[str, int] | None = None


Row = Mapping[str, str | TableCell]  # by the columns' headings


class ReportTable(NamedTuple):
    """A table of `length` rows, of which `rows` may hold only the first."""

    title: str
    header: Sequence[TableCell]
    rows: Sequence[Sequence[TableCell]]
    caption: str = ""
    length: int = 0

    @classmethod
    def from_rows(cls, title: str, rows: Sequence[Row], caption: str = "") -> "ReportTable":
        """Make a table from each row's texts or cells by column. Columns that are all empty are left out."""
        names = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
        cells = [[TableCell(own) if isinstance(own := row[name], str) else own for name in names] for row in rows]
        return cls(title, list(map(TableCell, names)), cells, caption, len(rows))

    def first(self, count: int) -> "ReportTable":
        """Keep the first rows, and say so in the caption."""
        if self.length <= count:
            return self
        rest = f"These are the first {count:,} of {self.length:,} rows."
        return self._replace(rows=self.rows[:count], caption=f"{self.caption} {rest}".strip())


class Finding(NamedTuple):
    """A headline with its details.

    Attributes:
        analyte: the one that it is about, if that exceeds its limit.
        is_grave: whether a regulator must act on it.
        table: the wells that are too many to name in a sentence.
    """

    headline: str
    details: str = ""
    analyte: str | None = None
    is_grave: bool = False
    table: ReportTable | None = None
