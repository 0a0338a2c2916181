"""Reading table after table, and gathering their wells and results."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import cast

import pandas as pd

from gwcube.catalog.entries import Catalog, fold
from gwcube.errors import InputError, column_setting, counted
from gwcube.ingest.options import ReadOptions
from gwcube.ingest.roles.arrangement import Arrangement
from gwcube.ingest.roles.arranging import find_arrangement
from gwcube.ingest.roles.assignment import Roles, find_roles
from gwcube.ingest.roles.clocks import add_known_clock, tell_of_unread_clock
from gwcube.ingest.roles.codes import without_codes
from gwcube.ingest.roles.marks import tell_of_doubtful_marks
from gwcube.ingest.roles.positions import Frames, Positions, read_positions
from gwcube.ingest.roles.status import tell_of_unread_status
from gwcube.ingest.roles.unnamed_wells import names_from_positions, with_positions_for_ids
from gwcube.ingest.roles.unusual import add_roles_by_content
from gwcube.ingest.roles.well_column import (
    best_match,
    by_positions,
    drop_unlisted_guess,
    filled_down,
    join_key,
    likeliest_id,
)
from gwcube.ingest.samples.accounts import FileAccount, account_of
from gwcube.ingest.samples.analytes import describe_results
from gwcube.ingest.samples.datums import read_datum
from gwcube.ingest.samples.dry_wells import with_bounds_in_dry_wells
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.levels import Reference, find_references, joined
from gwcube.ingest.samples.long_tables import LongTable
from gwcube.ingest.samples.namesakes import as_stored, namesakes_apart
from gwcube.ingest.samples.repeats import preference_ranks, refuse_unlike_repeats, to_compare
from gwcube.ingest.samples.results import TableReader
from gwcube.ingest.samples.screens import listed_with_screens, with_screens
from gwcube.ingest.samples.sheens import warn_of_sheens_in_remarks
from gwcube.ingest.samples.wells import WellBook
from gwcube.ingest.tables import spool
from gwcube.ingest.tables.dates import AmbiguousDatesError
from gwcube.ingest.tables.excerpts import excerpt_of
from gwcube.ingest.tables.numbers import WITHDRAWN, NumberReader
from gwcube.ingest.tables.table import Cell, Column, Table, text_of
from gwcube.ingest.tables.well_names import check_digits, loose_key
from gwcube.notices import muted, summing, warn
from gwcube.options.groups import several

_OF_WELLS = ("site_type", "zone", "reference", "screen", "vertical_datum")  # roles that are attributes too


def _no_rows(table: Table) -> InputError:
    if not table.broken:
        return InputError(f"{table.name} has a header but no rows.")
    row, reason, _ = table.broken[0]
    return InputError(f"{table.name}, row {row} and all others: {reason}. Check the separator and the quotation marks.")


class Reader:
    def __init__(self, options: ReadOptions, frames: Frames, catalog: Catalog, need_dates: bool) -> None:
        self.options, self.frames, self.catalog, self.need_dates = options, frames, catalog, need_dates
        self.named = dict(options.get("columns") or {})
        self.units = cast(Mapping[str, str], options.get("unit") or {})  # checked, so by analyte, and '' for all
        self.book, self.ledger = WellBook(), Ledger()
        self.files: list[FileAccount] = []
        self.foreign_sites: set[str] = set()
        self.references: list[Reference] = []
        self.analytes: dict[str, None] = {}  # in the order they were met
        self.months_long = 0
        self.clocks: dict[str, str] = {}  # as in `Records`
        self.flagged: list[pd.DataFrame] = []  # the results that their file withdraws
        self.datums: dict[str, str] = {}  # the vertical datum of each listed well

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
        names = listed_with_screens(column.labels(), roles["screen"])
        self.book.add_positions(names, positions, listed=True)
        if datums := roles["vertical_datum"]:
            self.datums |= zip(names, datums.labels(lambda text: read_datum(text, self.catalog)), strict=True)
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
        self.files.append(account_of(roles, "wells", positions, kept))

    def _column_of_listed_wells(self, roles: Roles, numbers: NumberReader) -> Column | None:
        """Find the column that holds the names in the wells file, unless the headers do."""
        listed, headers = self.book.listed, {loose_key(column.name) for column in roles.free}
        if not listed or not headers.isdisjoint(map(loose_key, listed)):
            return None
        # Results can equal a well's number by chance, so a column of numbers must share the wells file's header.
        title = fold(self.files[0]["columns"]["well"]) if self.files else None
        candidates = [
            column for column in roles.free if fold(column.name) == title or numbers.share_of_results(column) < 0.5
        ]
        return best_match(candidates, listed)

    def read_results(self, roles: Roles) -> Iterator[pd.DataFrame]:
        table = roles.table
        if table.rows.size == 0:
            raise _no_rows(table)
        compared = spool.Spool()
        if table.later:
            roles = find_roles(excerpt_of(table), self.catalog, self.named)
            long_table = LongTable(table, roles, *self._arrange(roles, self._numbers(roles.table)), self.catalog)
            if not long_table.needs_whole:
                self._note_clock(roles)
                yield from self._read_stretches(long_table, compared)
                self._check_repeats(compared, roles, table)
                return
            roles = find_roles(table.whole(), self.catalog, self.named)
        numbers = self._numbers(roles.table)
        arrangement, positions = self._arrange(roles, numbers)
        self._note_clock(roles)
        yield from self._read_rows(roles, numbers, arrangement, positions, compared)
        self._check_repeats(compared, roles, roles.table)

    def _check_repeats(self, compared: spool.Spool, roles: Roles, table: Table) -> None:
        """Ask whether a column that was left out of the last table tells its repeats apart."""
        unused = [column for column in roles.free if column.name in self.files[-1]["left_out"]] + roles.all("status")
        refuse_unlike_repeats(compared, roles, unused, self.catalog, table)

    def _note_clock(self, roles: Roles) -> None:
        if clock := roles["clock"]:
            self.clocks[roles.table.name] = clock.name
        else:
            tell_of_unread_clock(roles)

    def _arrange(self, roles: Roles, numbers: NumberReader) -> tuple[Arrangement, Positions | None]:
        """Give the roles that the cells show, and find the results."""
        listed = self.book.listed
        add_roles_by_content(roles, self.catalog)
        add_known_clock(roles, self.clocks.values())
        drop_unlisted_guess(roles, listed, self.book.named_by_position)
        if roles["well"] is None and (column := self._column_of_listed_wells(roles, numbers)):
            roles.assign("well", column)
        with muted() if roles.table.settled else nullcontext():  # of an excerpt, the counts would be wrong
            positions = self._positions(roles, numbers)
        if positions is not None and not (roles["well"] is None and self.book.named_by_position):
            roles.columns["well"] = [column] if (column := by_positions(roles, positions, listed, self.catalog)) else []
        asked, layout = several(self.options.get("analyte")), self.options.get("layout")
        found = find_arrangement(roles, asked, listed, numbers, self.catalog, layout)
        if not asked:
            found = without_codes(found, roles, self.units, self.catalog)
        tell_of_unread_status(roles, found, self.catalog)
        tell_of_doubtful_marks(roles, found, self.catalog)
        return found, positions

    def _read_stretches(self, long_table: LongTable, compared: spool.Spool) -> Iterator[pd.DataFrame]:
        attributes = len(self.book.attributes)
        with summing():
            for stretch in long_table.stretches():
                if stretch.rows.size:
                    (roles, arrangement), numbers = long_table.meaning_of(stretch), self._numbers(stretch)
                    positions = self._positions(roles, numbers)
                    yield from self._read_rows(roles, numbers, arrangement, positions, compared, long_table)
                else:
                    self._reject_broken_rows(stretch)
                    long_table.note(stretch, None)
        steady = self.book.keep_steady_attributes(attributes, long_table.unsteady)
        self.files.append(long_table.account(steady))

    def _reject_broken_rows(self, table: Table) -> None:
        if table.broken:
            self.ledger.note_rows(table, *zip(*table.broken, strict=True))

    def _date_order(self, roles: Roles) -> str | None:
        return self.options.get("date_order") or (roles.layout.date_order if roles.layout else None) or None

    def _add_wells(
        self, roles: Roles, numbers: NumberReader, arrangement: Arrangement, positions: Positions | None
    ) -> tuple[pd.Categorical | None, list[Column]]:
        """Enter a table's wells in the book. Give each row's well, and the columns that were kept as attributes."""
        self.references = joined([*self.references, *find_references(roles, numbers, self.catalog)])
        if (names := self._well_names(roles, arrangement, positions)) is None:
            return None, []
        names = with_screens(names, roles["screen"])
        if positions is not None:
            self.book.add_positions(names, positions, listed=False)
        taken = {column for one in arrangement.series for column in one.columns}
        spare = [
            column
            for column in (*(column for role in _OF_WELLS for column in roles.all(role)), *roles.free)
            if column not in taken and column not in arrangement.unasked
        ]
        return names, self.book.add_attributes(names, spare, numbers, listed=False)

    def _read_rows(
        self,
        roles: Roles,
        numbers: NumberReader,
        arrangement: Arrangement,
        positions: Positions | None,
        compared: spool.Spool,
        long_table: LongTable | None = None,
    ) -> Iterator[pd.DataFrame]:
        """Read the results of a table, or of one stretch of a long table. Add them to those to be `compared`."""
        table, rows_above = roles.table, long_table.rows_read if long_table else 0
        names, kept = self._add_wells(roles, numbers, arrangement, positions)
        reader = TableReader(roles, arrangement, numbers, self.catalog, self.ledger, self._date_order(roles))
        try:
            dates = reader.dates()
        except AmbiguousDatesError:
            if long_table is None:
                raise
            long_table.settle_dates()
            dates = reader.dates()
        self.months_long = max(self.months_long, dates[0].months_long if dates else 0)
        self._reject_broken_rows(table)
        account = account_of(roles, arrangement.name, positions, kept, arrangement)
        if long_table:
            long_table.note(table, account)
            beside = long_table.analytes  # what a part of the results cannot show by itself
        else:
            self.files.append(account)
            beside = arrangement.analytes if table.rows.size * len(arrangement.series) > spool.BATCH else set()
        warn_of_sheens_in_remarks(roles, self.catalog)
        no_unit = roles.layout.no_unit if roles.layout else ()
        # A column that is steady at each well of this stretch may not be so in the whole table.
        has_spare = account["left_out"] or roles["status"] or (long_table and kept)
        for results in reader.read(names, dates, self.need_dates):
            results = describe_results(results, self.catalog, self.ledger, self.units, no_unit, beside)
            results = with_bounds_in_dry_wells(results, roles, numbers)
            self.analytes |= dict.fromkeys(results["analyte"].cat.categories)
            if (is_flagged := results["censored"] == WITHDRAWN).any():
                self.flagged.append(results[is_flagged])
                results = results[~is_flagged]
            if "prefer" in self.options:
                results = results.assign(
                    rank=preference_ranks(table, self.options["prefer"] or {})[results["position"]]
                )
            if has_spare:
                compared.add(to_compare(results, rows_above))
            yield results.drop(columns=["text", "position"])

    def _well_names(self, roles: Roles, arrangement: Arrangement, positions: Positions | None) -> pd.Categorical | None:
        if arrangement.name == "wells across":
            return None
        if column := roles["well"]:
            check_digits(roles.table, column)
            if not roles["sample_type"] and not roles.table.settled:  # a blank sample has no well
                column = filled_down(column, roles.table, positions)
            if positions is None:
                return column.labels()
            column = with_positions_for_ids(column, positions, roles.table.name, self.book.listed, self.catalog)
            return namesakes_apart(
                as_stored(column, positions, self.book.stored), positions, roles.free, self.book.listed, self.catalog
            )
        if positions is None:
            other_repair = "" if self.book.listed else ", or list the wells in a file, and give it with `wells`"
            other_repair += ". If it is of one well, write a line such as 'Well: MW-1' above its header"
            raise roles.missing("well", "the wells' names", other_repair)
        warn(
            f"{roles.table.name} has no well column, so each position is a well. "
            f"If it has one, give {column_setting('well', likeliest_id(roles, self.catalog))}."
        )
        return names_from_positions(positions)
