"""Reading the sheets of Excel and OpenDocument workbooks."""

import itertools
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, MergedCellsNotSupported, SheetTypeEnum

from gwcube.errors import InputError, listing, suggestion
from gwcube.ingest.tables.blocks import tables_from_rows
from gwcube.ingest.tables.header import HEAD_ROWS, HeaderFinder
from gwcube.ingest.tables.rows import Merged, Row
from gwcube.ingest.tables.table import Table
from gwcube.notices import tell
from gwcube.storage.paths import reading

_MOST_UNZIPPED, _MOST_SHEET_CELLS = 4 * 2**30, 200_000_000


def _check_package(path: Path, name: str) -> None:
    """Refuse a workbook that is too large, or whose number formats hide non-detects.

    This looks at the zip archive, since the reader unpacks a sheet whole and sees no formats.
    """
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNZIPPED:
            raise InputError(f"{name} unpacks to over {_MOST_UNZIPPED >> 30} GiB, which is the limit. Save it as CSV.")
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
        if re.search(rb'formatCode="[^"\[]*(&lt;|&quot; ?(U|UJ|ND) ?&quot;|\\U)', styles):
            raise InputError(
                f"{name} has a number format that shows '<' or 'U' where the cell holds a plain number, so non-detects "
                "would pass for detections. Save the sheet as CSV, which keeps what is shown."
            )
        for entry in filter(lambda entry: entry.startswith("xl/worksheets/sheet"), archive.namelist()):
            with archive.open(entry) as stream:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            columns = sum(26**place * (letter - 64) for place, letter in enumerate(corner[1][::-1])) if corner else 0
            if corner and columns * int(corner[2]) > _MOST_SHEET_CELLS:
                raise InputError(
                    f"{name} has a sheet that reaches to cell {(corner[1] + corner[2]).decode()}; "
                    f"the limit is {_MOST_SHEET_CELLS:,} cells. Delete the stray cells, or save it as CSV."
                )


def _load(book: CalamineWorkbook, sheet: str) -> CalamineSheet:
    try:
        return book.get_sheet_by_name(sheet, load_merged_cells=True)
    except MergedCellsNotSupported:  # by the reader of OpenDocument
        return book.get_sheet_by_name(sheet, load_merged_cells=False)


def _merged_ranges(sheet: CalamineSheet) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    try:
        return sheet.merged_cell_ranges
    except MergedCellsNotSupported:
        return []


def _sheet_rows(sheet: CalamineSheet) -> Iterator[Row]:
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in _merged_ranges(sheet):
        if top < min(len(rows), HEAD_ROWS):  # a heading, merged over its columns
            rows[top][left + 1 : right + 1] = [Merged() for _ in rows[top][left + 1 : right + 1]]
        # A well's name is merged down over its results.
        if top < len(rows) and left < len(rows[top]) and (left == 0 or not isinstance(rows[top][left], float)):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return enumerate(rows, 1)


def read_workbook(path: Path, name: str, finder: HeaderFinder, sheets: Sequence[str], option: str) -> list[Table]:
    with reading(name, "a workbook"), path.open("rb") as stream:
        _check_package(path, name)
        book = CalamineWorkbook.from_filelike(stream)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        chosen = [_named_sheet(sheet, names, name) for sheet in sheets] or names
        loaded = {sheet: _load(book, sheet) for sheet in chosen}
    if not sheets and len(names) > 1:
        filled = [sheet for sheet in names if loaded[sheet].height]
        chosen = (
            [
                sheet
                for sheet in filled
                if finder.find(list(itertools.islice(_sheet_rows(loaded[sheet]), HEAD_ROWS)))[1] >= 2
            ]
            or filled
            or names[:1]
        )
        if len(chosen) > 1:
            raise InputError(f"{name} has several sheets with tables: {listing(chosen)}. Pick with {option}.")
        if len(filled) > 1:
            tell(
                f"{name}: read the sheet '{chosen[0]}', and left out "
                f"{listing(sheet for sheet in filled if sheet != chosen[0])}."
            )
    return [
        table
        for sheet in chosen
        for table in tables_from_rows(
            f"{name}[{sheet}]" if len(names) > 1 else name, _sheet_rows(loaded[sheet]), finder
        )
    ]


def _named_sheet(wanted: str, names: list[str], name: str) -> str:
    for sheet in sorted(names, key=lambda sheet: sheet != wanted):
        if sheet.strip().casefold() == wanted.strip().casefold():
            return sheet
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"{name} has no sheet '{wanted}'. {suggestion(wanted, names)}")
