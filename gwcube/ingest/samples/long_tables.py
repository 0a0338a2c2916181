"""A long table, whose columns have got their meaning from an excerpt. Each stretch is then read in just that way."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from gwcube.catalog.entries import Catalog
from gwcube.ingest.roles.arrangement import Arrangement, ResultColumn
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.clocks import LoggerReadings, add_clock, clock_columns
from gwcube.ingest.roles.coordinates import CoordinateColumns, written_points
from gwcube.ingest.roles.positions import Positions
from gwcube.ingest.roles.well_column import MOST_NAMED
from gwcube.ingest.samples.accounts import FileAccount
from gwcube.ingest.samples.namesakes import may_have_namesakes
from gwcube.ingest.tables.dates import AmbiguousDatesError, read_dates
from gwcube.ingest.tables.excerpts import stretches_of
from gwcube.ingest.tables.table import Column, Table, text_of
from gwcube.notices import muted


def _distinct_places(well: Column, pair: CoordinateColumns) -> pd.DataFrame:
    columns = [well, pair.east, pair.north]
    rows = pd.DataFrame(dict(enumerate(column.codes for column in columns))).drop_duplicates().index
    names, x, y = (pd.Series(column.take(rows.to_numpy()).labels()).astype(str) for column in columns)
    x, y = (pd.to_numeric(text.str.replace(",", "."), errors="coerce") for text in (x, y))
    return pd.DataFrame({"well": names, "x": x, "y": y})[names != ""]


class LongTable:
    """A long table's first stretch, with the roles, arrangement and positions that were found in its excerpt.

    Attributes:
        analytes: all analytes that the table names.
        needs_whole: whether its wells can be told only from all rows: their names are written once, or used twice.
        rows_read: the number of rows in the stretches that were noted, without the broken ones.
        unsteady: the columns that hold something, and were no attribute of the wells in some stretch.
    """

    def __init__(
        self, first: Table, roles: Roles, arrangement: Arrangement, positions: Positions | None, catalog: Catalog
    ) -> None:
        assert roles.table.settled is not None
        self._first, self._roles, self._arrangement, self._catalog = first, roles, arrangement, catalog
        self._settled = roles.table.settled
        self._pairs = [pair for pair in roles.pairs if positions and (pair.east, pair.north) == positions.columns]
        self._accounts: list[FileAccount] = []
        self._rows = self.rows_read = 0
        self.analytes = arrangement.analytes
        self.needs_whole = False
        self.unsteady: set[str] = set()
        self._survey()

    def _survey(self) -> None:
        """Find what only all rows can tell, once the columns' roles are known."""
        places, clocks = [], {column: LoggerReadings() for column in clock_columns(self._roles)}
        for stretch in self._with_rows():
            roles, _ = self.meaning_of(stretch)
            if analyte := roles["analyte"]:
                self.analytes |= set(map(text_of, analyte.cells)) - {""}
            if well := roles["well"]:
                is_long_enough = stretch.rows.size >= self._first.rows.size / 2
                self.needs_whole |= bool(is_long_enough and well.filled.mean() <= MOST_NAMED)
                places += [_distinct_places(well, pair) for pair in roles.pairs]
            for column, readings in clocks.items():
                readings.add(roles, self._columns_in(stretch)[column])
        add_clock(self._roles, clocks)
        self.needs_whole |= bool(places and may_have_namesakes(pd.concat(places)))

    def _columns_in(self, stretch: Table) -> dict[Column, Column]:
        """Map each column of the excerpt to the stretch's own."""
        return dict(zip(self._roles.table.columns, stretch.columns, strict=True))

    def stretches(self) -> Iterator[Table]:
        """Yield every stretch, even one whose rows are all broken."""
        return stretches_of(self._first, self._settled)

    def _with_rows(self) -> Iterator[Table]:
        return (stretch for stretch in self.stretches() if stretch.rows.size)

    def meaning_of(self, stretch: Table) -> tuple[Roles, Arrangement]:
        """Carry the excerpt's roles and arrangement over to a stretch's own columns."""
        own = self._columns_in(stretch)
        columns = {role: [own[one] for one in found if one in own] for role, found in self._roles.columns.items()}
        pairs = []
        for pair in self._pairs:
            if pair.east in own:
                pairs.append(pair._replace(east=own[pair.east], north=own[pair.north]))
            else:  # both come from one column
                written = (column for column in stretch.columns if column.name == pair.east.name)
                pairs += filter(None, (written_points(column, self._catalog, is_named=True) for column in written))
        series = [
            ResultColumn(
                own[one.values],
                one.says,
                {role: [own[column] for column in its] for role, its in one.companions.items()},
            )
            for one in self._arrangement.series
        ]
        left_out = {own[column]: why for column, why in self._arrangement.left_out.items()}
        roles = replace(self._roles, table=stretch, columns=columns, pairs=pairs, lone_axes=[])
        return roles, Arrangement(self._arrangement.name, series, left_out)

    def settle_dates(self) -> None:
        """Read the dates of as many stretches as it takes to tell the day from the month."""
        for stretch in self._with_rows():
            with suppress(AmbiguousDatesError), muted():
                for column in self.meaning_of(stretch)[0].all("time"):
                    read_dates(stretch, column)
            if len(self._settled.date_orders) == 1:
                return

    def note(self, stretch: Table, account: FileAccount | None) -> None:
        """Record how a stretch was read. One without a usable row has no account."""
        self._rows += stretch.rows.size + len(stretch.broken)
        self.rows_read += stretch.rows.size
        if account is not None:
            filled = {column.name for column in stretch.columns if column.filled.any()}
            self.unsteady |= filled - set(account["well_attributes"])
            self._accounts.append(account)

    def account(self, attributes: list[str]) -> FileAccount:
        """Join the stretches' accounts into one of the whole table."""
        first, accounts = self._accounts[0], self._accounts
        passed_over = {name: why for account in accounts for name, why in account["left_out"].items()}
        passed_over |= {name: "" for account in accounts for name in account["well_attributes"]}
        return first | {
            "rows": self._rows,
            "remarks": list(dict.fromkeys(remark for account in accounts for remark in account["remarks"])),
            "columns": {role: name for account in accounts for role, name in account["columns"].items()},
            "well_attributes": attributes,
            "left_out": {name: why for name, why in passed_over.items() if name not in attributes},
        }
