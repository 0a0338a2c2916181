"""A table's columns of results, each with what its header says and the columns that go with it."""

import itertools
from dataclasses import dataclass, field

from gwcube.catalog.entries import Catalog
from gwcube.catalog.labels import read_label
from gwcube.errors import InputError
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.companions import find_companions, holds_marks
from gwcube.ingest.tables.table import Column

EMPTY, ONLY_LETTERS, NOT_ASKED_FOR = "empty", "only letters", "not asked for"  # some reasons why a column is left out


@dataclass(eq=False)
class ResultColumn:
    """One column of results, with what its header says and the columns that go with it.

    Attributes:
        companions: by role. All flags hold. Of several units or limits, the first in the list does.
    """

    values: Column
    says: dict[str, str] = field(default_factory=dict)  # analyte, well or time
    companions: dict[str, list[Column]] = field(default_factory=dict)

    @property
    def columns(self) -> list[Column]:
        return [self.values, *itertools.chain(*self.companions.values())]


@dataclass
class Arrangement:
    """A table's layout, by name, and its columns of results."""

    name: str
    series: list[ResultColumn]
    left_out: dict[Column, str] = field(default_factory=dict)  # with the reason

    @property
    def analytes(self) -> set[str]:
        """The analytes that the headers or the user name."""
        return {one.says["analyte"] for one in self.series if "analyte" in one.says}

    @property
    def unasked(self) -> list[Column]:
        """The columns of the results that are not read, and their companions."""
        return [column for column, reason in self.left_out.items() if reason == NOT_ASKED_FOR]

    def unused(self, roles: Roles) -> list[Column]:
        """Give the columns that have no role, and belong to no results, whether those are read or not."""
        used = {*self.unasked, *(column for one in self.series for column in one.columns)}
        return [column for column in roles.free if column not in used]


def with_companions(found: Arrangement, roles: Roles, catalog: Catalog) -> Arrangement:
    """Give each column of results its flags, unit and limit.

    A column without a number holds an analyte that was never detected, if its companions show that: an empty one by
    its flags, and one of letters such as ND by any.
    """
    by_column = {one.values: one for one in found.series if not holds_marks(one.values, catalog)}
    empty = [one for one, reason in found.left_out.items() if reason == EMPTY and read_label(one.name, catalog).known]
    of_letters = [one for one, reason in found.left_out.items() if reason == ONLY_LETTERS]
    unread = [*found.unasked, *empty, *of_letters]
    companions = find_companions(roles, list(by_column), unread, catalog)
    for column, (owner, _) in companions.items():
        if owner in of_letters or (owner in empty and holds_marks(column, catalog)):
            by_column[owner] = ResultColumn(owner, {"analyte": owner.name})
            found.left_out.pop(owner, None)
    for column, (owner, role) in companions.items():
        roles.release(column)
        if owner in by_column:
            by_column[owner].companions.setdefault(role, []).append(column)
            by_column.pop(column, None)
            found.left_out.pop(column, None)
        elif owner in unread:
            found.left_out[column] = NOT_ASKED_FOR
    found.series = list(by_column.values())
    names = [(one.values.name, one.values.unit) for one in found.series]
    if twice := [name for name, unit in names if names.count((name, unit)) > 1]:
        name = twice[0]
        raise InputError(
            f"{roles.table.name} has two columns of results named '{name}'. "
            f"Give each a name of its own, such as '{name} total' and '{name} dissolved'."
        )
    return found
