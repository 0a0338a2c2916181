"""The detection limits of a column of results, from the columns of limits that go with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.catalog.entries import Catalog, fold
from gwcube.geostats.data import Mask
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import is_named_as_unit_of, kind_of_limit, may_be_legal, unit_in_header
from gwcube.ingest.samples.under_limit import to_units_of
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Cell, Column, constant, either
from gwcube.kernels.arrays import Floats
from gwcube.notices import warn


class Limits(NamedTuple):
    """Some results' limits and their units. `given_by` marks the results that have each column's limit."""

    value: Floats
    unit: pd.Categorical
    given_by: dict[Column, Mask]


def _or_else(units: pd.Categorical, others: pd.Categorical) -> pd.Categorical:
    return either(np.asarray(units != ""), units, others)


@dataclass(frozen=True)
class LimitReader:
    """A reader of the limits of some `results`, whose `position` is their row in the table.

    Attributes:
        marks: the columns of these results and of their flags, in which a cell such as `<LOQ` may name a limit.
    """

    results: pd.DataFrame
    marks: Sequence[Column]
    roles: Roles
    numbers: NumberReader
    catalog: Catalog

    @property
    def _rows(self) -> NDArray[Any]:
        return self.results["position"].to_numpy()

    def _values(self, limits: Column) -> Floats:
        values = self.numbers.results(self.numbers.without_units(limits)[0]).value[self._rows]
        return np.where(values > 0, values, np.nan)

    def _named_in_marks(self, limits: Column) -> Mask:
        """Mark the results whose cell or flag names the kind of some limits, as `<BG` does."""
        kind = kind_of_limit(limits, self.catalog)

        def names_it(cell: Cell) -> bool:
            return isinstance(cell, str) and not cell[-1:].isdigit() and fold(cell) == kind

        return np.asarray(np.any([marks.each(names_it)[self._rows] for marks in self.marks], axis=0))

    def _limits_of(self, units: Column) -> Column | None:
        """Give the column of limits that a column of units is named after."""
        return next((one for one in self.roles.all("limit") if is_named_as_unit_of(one, units, self.catalog)), None)

    def _stated_units(self, limits: Column) -> Column | None:
        """Give the column of units that is named after some limits, or else one that is named after none."""
        columns = self.roles.all("limit_unit")
        own = [units for units in columns if is_named_as_unit_of(limits, units, self.catalog)]
        return next(iter(own or [units for units in columns if not self._limits_of(units)]), None)

    def _borrowed_units(self, limits: Column, lent: Column, lacks_unit: Mask) -> pd.Categorical:
        """Give limits the unit that another limit has under `lent`, unless their result's brings the two nearer.

        A lab's limits lie some times apart, and its units a thousand times. A row that lacks one follows the others.
        """
        units, others = lent.labels()[self._rows], self._limits_of(lent)
        factor = to_units_of(self.results, units, self.catalog)
        ratio = self._values(limits) / (self._values(others) if others else np.nan)
        nearer_by = np.abs(np.log(ratio)) - np.abs(np.log(ratio / factor))
        is_in_results_unit = np.where(np.isnan(ratio) & ~np.isnan(factor), np.nansum(nearer_by), nearer_by) > 0
        for rows, unit in (
            (~is_in_results_unit, f"the unit under '{lent.name}'"),
            (is_in_results_unit, f"their results' unit, and not in that under '{lent.name}'"),
        ):
            if (rows & lacks_unit & (factor != 1)).any():
                warn(
                    f"{self.roles.table.name}: the limits under '{limits.name}' are taken to be in {unit}. "
                    "If they have another, write it in their header, in brackets."
                )
        return either(is_in_results_unit, constant("", len(units)), units)

    def _units(self, limits: Column, is_given: Mask) -> pd.Categorical:
        """Give the units from the limits' column of units, their cells or their header, or else borrow them."""
        stated, lent = self._stated_units(limits), self.roles["limit_unit"]
        units = constant(unit_in_header(limits, self.catalog), is_given.size)
        for source in filter(None, (self.numbers.without_units(limits)[1], stated)):
            units = _or_else(source.labels()[self._rows], units)
        if lent and not stated:
            return _or_else(units, self._borrowed_units(limits, lent, is_given & np.asarray(units == "")))
        return units

    def read(self, columns: Sequence[Column]) -> Limits:
        """Read each result's limit from the column that its mark names, or else from the first that has one."""
        size, values = len(self.results), {column: self._values(column) for column in columns}
        has_choice = len(columns) > 1 and "limit" not in self.roles.named
        named = [(column, self._named_in_marks(column)) for column in columns if has_choice]
        limit, given_by = np.full(size, np.nan), {column: np.zeros(size, bool) for column in columns}
        for column, may_give in (*named, *((column, np.ones(size, bool)) for column in columns)):
            given_by[column] |= may_give & np.isnan(limit) & ~np.isnan(values[column])
            limit = np.where(given_by[column], values[column], limit)
        units = constant("", size)
        for column, is_given in given_by.items():
            units = either(is_given, self._units(column, is_given), units)
        return Limits(limit, units, given_by)


def warn_of_legal_limits(limits: Limits, takes_limit: Mask, compared: pd.DataFrame, catalog: Catalog) -> None:
    """Warn of a column whose limits non-detects have taken, if both its name and the results suggest legal limits.

    `compared` has the unflagged results, each with its `limit`, and its place among the `limits` as the index.
    """
    under = compared.index[compared["value"] < compared["limit"]]
    for column, is_given in limits.given_by.items():
        if may_be_legal(column, catalog) and is_given[takes_limit].any() and is_given[under].any():
            warn(
                f"{compared['file'].iloc[0]}: non-detects got their limit from the column '{column.name}', though "
                "some measured results lie under it. If it holds a legal limit, and not the lab's, delete that column."
            )
