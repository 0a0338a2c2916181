"""Reading table after table, and gathering their wells and results."""

from collections.abc import Mapping
from typing import TypedDict, cast

import pandas as pd

from gwcube.catalog.entries import Catalog, fold
from gwcube.errors import InputError, column_setting, counted
from gwcube.ingest.options import ReadOptions
from gwcube.ingest.roles.arrangement import Arrangement, Series, find_arrangement
from gwcube.ingest.roles.assignment import Roles, find_roles
from gwcube.ingest.roles.positions import Frames, Positions, read_positions
from gwcube.ingest.roles.unusual import add_roles_by_content
from gwcube.ingest.roles.well_column import best_match, by_positions, filled_down, join_key, likeliest_id
from gwcube.ingest.samples.analytes import describe_results
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.levels import Reference, find_references
from gwcube.ingest.samples.namesakes import as_stored, namesakes_apart
from gwcube.ingest.samples.results import TableReader
from gwcube.ingest.samples.wells import WellBook, names_from_positions
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Cell, Column, Table, text_of
from gwcube.ingest.tables.well_names import check_digits, loose_key
from gwcube.notices import warn
from gwcube.options.groups import several


def _no_rows(table: Table) -> InputError:
    if not table.broken:
        return InputError(f"{table.name} has a header but no rows.")
    row, reason, _ = table.broken[0]
    return InputError(f"{table.name}, row {row} and all others: {reason}. Check the separator and the quotation marks.")


def _with_companions(series: Series) -> str:
    return series.values.name + "".join(
        f" with the {role}s in '{column.name}'" for role, column in series.companions.items()
    )


class FileAccount(TypedDict):
    """How a file was understood. `columns` has each role's column, and `left_out` each other column's reason."""

    file: str
    rows: int
    layout: str
    remarks: list[str]
    columns: dict[str, str]
    result_columns: list[str]
    well_attributes: list[str]
    left_out: dict[str, str]


class Reader:
    """Reads table after table, and gathers their wells and results."""

    def __init__(self, options: ReadOptions, frames: Frames, catalog: Catalog, need_dates: bool) -> None:
        self.options, self.frames, self.catalog, self.need_dates = options, frames, catalog, need_dates
        self.named = dict(options.get("columns") or {})
        self.units = cast(Mapping[str, str], options.get("unit") or {})  # checked, so by analyte, and '' for all
        self.book, self.ledger = WellBook(), Ledger()
        self.files: list[FileAccount] = []
        self.foreign_sites: set[str] = set()
        self.references: list[Reference] = []
        self.months_long = 0
        self.positions_elsewhere = False  # whether any table of results has coordinates

    def _numbers(self, table: Table) -> NumberReader:
        return NumberReader(table, table.columns, self.catalog, self.options.get("decimal"))

    def _positions(self, roles: Roles, numbers: NumberReader) -> Positions | None:
        return read_positions(roles, numbers, self.frames, "x" in self.named)

    def _is_not_groundwater(self, cell: Cell) -> bool:
        return any(word in fold(text_of(cell)) for word in self.catalog.folded_words["not_groundwater"])

    def read_wells(self, table: Table, results: list[Roles]) -> None:
        """Read the wells file. Its column of names is the one that best matches the results."""
        roles, numbers = find_roles(table, self.catalog, self.named), self._numbers(table)
        positions = self._positions(roles, numbers)
        if positions is None:
            raise roles.missing("x", "coordinates", f" and {column_setting('y')}")
        others = [column for column in table.columns if column not in positions.columns]
        column = roles["well"]
        if "well" not in self.named or column is None:
            column = join_key(roles, others, results) or column
        shared = [
            other
            for other in others
            if any(fold(other.name) == fold(free.name) for one in results for free in one.free)
        ]
        if (column := column or next(iter(shared), None)) is None:
            raise roles.missing("well", "the wells' names")
        check_digits(table, column)
        names = column.labels()
        self.book.add_positions(names, positions, listed=True)
        self.references += find_references(roles, numbers, self.catalog, names)
        kept = self.book.add_attributes(names, [other for other in others if other is not column], numbers, listed=True)
        for kinds in roles.all("site_type"):
            self.foreign_sites |= set(names[kinds.each(self._is_not_groundwater)])
        if table.broken:
            warn(
                f"{table.name}: {counted(len(table.broken), 'row')} left out. "
                f"In row {table.broken[0][0]}, {table.broken[0][1]}."
            )
        roles.columns = {"well": [column]}
        self._report(roles, "wells", positions, kept)

    def _column_of_listed_wells(self, roles: Roles, numbers: NumberReader) -> Column | None:
        """The column that holds the names in the wells file, unless the headers do."""
        listed, headers = self.book.listed, {loose_key(column.name) for column in roles.free}
        if not listed or not headers.isdisjoint(map(loose_key, listed)):
            return None
        # Results can equal a well's number by chance, so a column of numbers must share the wells file's header.
        title = fold(self.files[0]["columns"]["well"]) if self.files else None
        candidates = [
            column for column in roles.free if fold(column.name) == title or numbers.share_of_results(column) < 0.5
        ]
        return best_match(candidates, listed)

    def read_results(self, roles: Roles) -> pd.DataFrame:
        """Read a table of results."""
        table, numbers, listed = roles.table, self._numbers(roles.table), self.book.listed
        if table.rows.size == 0:
            raise _no_rows(table)
        add_roles_by_content(roles, self.catalog)
        if roles["well"] is None and (column := self._column_of_listed_wells(roles, numbers)):
            roles.assign("well", column)
        positions = self._positions(roles, numbers)
        if positions is not None and not (roles["well"] is None and self.book.named_by_position):
            roles.columns["well"] = [column] if (column := by_positions(roles, positions, listed, self.catalog)) else []
        arrangement = find_arrangement(roles, several(self.options.get("analyte")), listed, numbers, self.catalog)
        self.references += find_references(roles, numbers, self.catalog)
        names = self._well_names(roles, arrangement, positions)
        kept: list[Column] = []
        if names is not None:
            if positions is not None:
                self.book.add_positions(names, positions, listed=False)
            taken = {column for one in arrangement.series for column in (one.values, *one.companions.values())}
            spare = [
                column
                for column in (*roles.all("site_type"), *roles.all("zone"), *roles.all("reference"), *roles.free)
                if column not in taken and arrangement.left_out.get(column) != "not asked for"
            ]
            kept = self.book.add_attributes(names, spare, numbers, listed=False)
        date_order = self.options.get("date_order") or (roles.layout.date_order if roles.layout else None)
        reader = TableReader(roles, arrangement, numbers, self.catalog, self.ledger, date_order)
        dates = reader.dates()
        self.months_long = max(self.months_long, dates[0].months_long if dates else 0)
        if table.broken:
            self.ledger.note_rows(table, *zip(*table.broken, strict=True))
        results = reader.read(names, dates, self.need_dates).drop(columns="position")
        self._report(roles, arrangement.name, positions, kept, arrangement)
        return describe_results(
            results, self.catalog, self.ledger, self.units, roles.layout.no_unit if roles.layout else ()
        )

    def _well_names(self, roles: Roles, arrangement: Arrangement, positions: Positions | None) -> pd.Categorical | None:
        if arrangement.name == "wells across":
            return None
        if positions is None and not self.book.sightings and not self.positions_elsewhere:
            raise roles.missing("x", "coordinates", f" and {column_setting('y')}, or give a file of wells with `wells`")
        if column := roles["well"]:
            check_digits(roles.table, column)
            column = column if roles["sample_type"] else filled_down(column, roles.table, positions)  # a blank has none
            if positions is None:
                return column.labels()
            return namesakes_apart(
                as_stored(column, positions, self.book.stored), positions, roles.free, self.book.listed
            )
        if positions is None:
            raise roles.missing("well", "the wells' names")
        warn(
            f"{roles.table.name} has no well column, so each position is a well. "
            f"If it has one, give {column_setting('well', likeliest_id(roles, self.catalog))}."
        )
        return names_from_positions(positions)

    def _report(
        self,
        roles: Roles,
        layout: str,
        positions: Positions | None,
        attributes: list[Column],
        arrangement: Arrangement | None = None,
    ) -> None:
        table = roles.table
        series = arrangement.series if arrangement else []
        used = {
            role: columns
            for role, columns in roles.columns.items()
            if columns and role not in ("x", "y", "longitude", "latitude", "position")
        }
        used |= {"x": [positions.columns[0]], "y": [positions.columns[1]]} if positions else {}
        taken = {
            *attributes,
            *(column for columns in used.values() for column in columns),
            *(column for one in series for column in (one.values, *one.companions.values())),
        }
        of_positions = {column.name for column in positions.columns} if positions else set()
        passed_over = [column for column in table.columns if column not in taken and column.name not in of_positions]
        why = arrangement.left_out if arrangement else {}
        self.files.append(
            {
                "file": table.name,
                "rows": int(table.rows.size + len(table.broken)),
                "layout": f"{layout} ({roles.layout.title})" if roles.layout else layout,
                "remarks": table.remarks,
                "columns": {role: ", ".join(column.name for column in columns) for role, columns in used.items()},
                "result_columns": [_with_companions(one) for one in series] if layout != "long" else [],
                "well_attributes": [column.name for column in attributes],
                "left_out": {column.name: why.get(column, "") for column in passed_over},
            }
        )
