"""Reading a long table one stretch at a time, and all of them alike."""

from gwcube.errors import InputError, column_setting
from gwcube.ingest.roles.arrangement import Arrangement
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.samples.accounts import FileAccount
from gwcube.ingest.samples.ledger import Ledger
from gwcube.ingest.samples.outline import Outline
from gwcube.ingest.tables.table import Table
from gwcube.notices import warn

_PASSED_ON = ("well", "analyte", "value", "unit")  # a stretch alone may hold too little to find them by
_SEVERAL = ("flag", "censored", "detected", "limit", "medium", "sample_type")
_MUST_AGREE = ("well", "time", "x", "y", "analyte", "value")


class LongTable:
    """What its stretches have shown so far.

    Attributes:
        named: the columns of some roles, as a user would name them.
        unsteady: the columns that hold something, and were no attribute of the wells in some stretch.
    """

    def __init__(self, first: Table, outline: Outline) -> None:
        first.settled = self._settled = outline.settled
        self._first, self.outline = first, outline
        self._accounts: list[FileAccount] = []
        self._filled: set[str] = set()
        self._without_results = 0  # rows
        self.named: dict[str, str] = {}
        self.unsteady: set[str] = set()

    def admit(self, stretch: Table, ledger: Ledger) -> bool:
        """Make a later stretch ready to be read. False if none of its rows can be."""
        stretch.name, stretch.settled = self._first.name, self._settled
        if stretch.broken and not stretch.rows.size:
            ledger.note_rows(stretch, *zip(*stretch.broken, strict=True))
            self._without_results += len(stretch.broken)
        return bool(stretch.rows.size)

    def complete(self, roles: Roles) -> None:
        """Give a stretch's columns the roles that they have in the whole table."""
        own = {role: [roles.table.columns[at] for at in places] for role, places in self.outline.roles.items()}
        own = {role: columns for role, columns in own.items() if role not in _PASSED_ON or not roles[role]}
        taken = {column for columns in own.values() for column in columns}
        for found in roles.columns.values():
            found[:] = [column for column in found if column not in taken]
        for role, columns in own.items():
            roles.columns[role] = columns + (roles.all(role) if role in _SEVERAL else [])

    def note(self, roles: Roles, arrangement: Arrangement, account: FileAccount) -> None:
        """Take in how a stretch is read. It is refused if that contradicts those above."""
        table, results = roles.table, {one.values.name for one in arrangement.series}
        if self._accounts:
            self._require_agreement(table, account)
            for name in sorted((results - self._settled.result_columns) & self._filled):
                warn(
                    f"{table.name}: the column '{name}' holds results from row {table.rows[0]} on, but was left out "
                    "above. To read all of it, name it with `analyte`."
                )
        else:
            self.named = {role: column.name for role in _PASSED_ON if (column := roles[role]) and column.name}
            if arrangement.name != "long":
                self.named.pop("unit", None)
        filled = {column.name for column in table.columns if column.filled.any()}
        self.unsteady |= filled - set(account["well_attributes"])
        self._filled |= filled
        self._settled.result_columns |= results
        self._settled.of_other_numbers |= {
            column.name: why for column, why in arrangement.left_out.items() if why not in ("empty", "text")
        }
        self._accounts.append(account)

    def _require_agreement(self, table: Table, account: FileAccount) -> None:
        for role in _MUST_AGREE:
            above, here = self._accounts[0]["columns"].get(role), account["columns"].get(role)
            if above != here and (role not in ("x", "y") or (above and here)):
                then, now = (f"the column '{name}'" if name else "no column" for name in (above, here))
                raise InputError(
                    f"{table.name}: from row {table.rows[0]} on, {now} seems to hold the {role}, but above that "
                    f"{then} does. Name it with {column_setting(role)}, or save each part as a file of its own."
                )

    def account(self, attributes: list[str]) -> FileAccount:
        """Of the whole table."""
        first, accounts = self._accounts[0], self._accounts
        left_out = {
            name: why
            for name, why in first["left_out"].items()
            if all(name in account["left_out"] for account in accounts)
        }
        dropped = [name for account in accounts for name in account["well_attributes"] if name not in attributes]
        return first | {
            "rows": sum(account["rows"] for account in accounts) + self._without_results,
            "columns": {role: name for account in accounts for role, name in account["columns"].items()},
            "result_columns": list(dict.fromkeys(name for account in accounts for name in account["result_columns"])),
            "well_attributes": attributes,
            "left_out": left_out | dict.fromkeys(dropped, ""),
        }
