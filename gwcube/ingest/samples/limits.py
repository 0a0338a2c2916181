"""The detection limits of a column of results, from the columns of limits that go with it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.errors import counted, listing
from gwcube.geostats.data import Mask
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import is_named_as_unit_of, kind_of_limit, may_be_legal, unit_in_header
from gwcube.ingest.samples.under_limit import to_units_of
from gwcube.ingest.tables.numbers import NumberReader, is_sign
from gwcube.ingest.tables.table import Cell, Column, constant, either
from gwcube.kernels.arrays import Floats
from gwcube.notices import warn

# A reporting limit is never under its detection limit, and most units lie 1,000 times apart. So the ratio of the two
# is expected between 1 and 1,000: around this middle, within the factor either way.
_MIDDLE_RATIO = 30
_FACTOR_EITHER_WAY = 1000**0.5


def _misfit(ratio: Floats) -> Floats:
    """Give how far a limit's ratio to the expected one lies outside the usual range, as a logarithm; 0 inside it."""
    return np.maximum(np.abs(np.log(ratio)) - np.log(_FACTOR_EITHER_WAY), 0)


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
        columns: those of their limits, in the order in which they count.
        marks: those of the results and their flags, in which a cell such as `<LOQ` may name a limit.
    """

    results: pd.DataFrame
    columns: Sequence[Column]
    marks: Sequence[Column]
    roles: Roles
    numbers: NumberReader
    catalog: Catalog

    @property
    def _rows(self) -> NDArray[Any]:
        return self.results["position"].to_numpy()

    @cached_property
    def _cut(self) -> dict[Column, tuple[Column, Column | None]]:
        """Each column's bare cells, and the units in its cells if it has any."""
        return {limits: self.numbers.without_units(limits) for limits in self.columns}

    @cached_property
    def _values(self) -> dict[Column, Floats]:
        """Each column's limits, with NaN where it has none."""
        read = {limits: self.numbers.results(bare).value[self._rows] for limits, (bare, _) in self._cut.items()}
        return {limits: np.where(values > 0, values, np.nan) for limits, values in read.items()}

    def _is_detection_limit(self, limits: Column) -> bool:
        return kind_of_limit(limits, self.catalog) in self.catalog.folded_words["detection_limits"]

    def _named_in_marks(self, names: Collection[str | None]) -> Mask:
        """Mark the results whose cell or flag has one of some `names`, as `<BG` does. A bare DL may mean diluted."""

        def has_name(cell: Cell) -> bool:
            if not isinstance(cell, str) or cell[-1:].isdigit() or cell == "DL":
                return False
            return fold(cell) in names or (is_sign(cell) and any(word in names for word in words(cell)))

        return np.asarray(np.any([marks.each(has_name)[self._rows] for marks in self.marks], axis=0))

    def _column_of_units(self, limits: Column) -> Column | None:
        """Give the column of units that is named after some limits, or else one that is named after none."""
        columns, all_limits = self.roles.all("limit_unit"), (*self.columns, *self.roles.all("limit"))
        own = [units for units in columns if is_named_as_unit_of(limits, units, self.catalog)]
        shared = [
            units for units in columns if not any(is_named_as_unit_of(one, units, self.catalog) for one in all_limits)
        ]
        return next(iter(own or shared), None)

    def _stated_units(self, limits: Column) -> pd.Categorical:
        """Give the units from the limits' column of units, their cells or their header."""
        units = constant(unit_in_header(limits, self.catalog), len(self.results))
        for source in filter(None, (self._cut[limits][1], self._column_of_units(limits))):
            units = _or_else(source.labels()[self._rows], units)
        return units

    def _size_of_kind(self, limits: Column) -> int:
        """Give the size that is expected of a kind of limit, in detection limits."""
        return 1 if self._is_detection_limit(limits) else _MIDDLE_RATIO

    def _other_with_unit(self, limits: Column) -> Column | None:
        """Find another limit of the lab's whose unit some limits may share. A row of limits has the results' unit."""
        of_known_kind = [one for one in self.columns if kind_of_limit(one, self.catalog)]
        if limits not in of_known_kind or self._column_of_units(limits):
            return None
        others = (one for one in of_known_kind if one is not limits and not may_be_legal(one, self.catalog))
        return next((one for one in others if (self._stated_units(one) != "").any()), None)

    def _votes(self, limits: Column, other: Column, to_results_unit: Floats) -> Floats:
        """Give 1 where a limit fits another better in that one's unit, and -1 where in its result's.

        A row gets 0 if both units fit, or if it lacks one of the limits.
        """
        expected = self._values[other] * self._size_of_kind(limits) / self._size_of_kind(other)
        ratio = self._values[limits] / expected
        return np.nan_to_num(np.sign(_misfit(ratio / to_results_unit) - _misfit(ratio)))

    def _warn_of_unit(self, limits: Column, taken: str, is_odd: Mask) -> None:
        """Say which unit was taken for some limits. An odd row may have the other one, or be a diluted sample."""
        odd = self.results["row"][is_odd]
        doubt = f", though another fits better in {counted(len(odd), 'row')} ({listing(odd, 5)})" if len(odd) else ""
        warn(
            f"{self.roles.table.name}: the limits under '{limits.name}' are taken to be in {taken}{doubt}. "
            "If they have another, write it in their header, in brackets, or after each number."
        )

    def _units(self, limits: Column, is_given: Mask) -> pd.Categorical:
        """Give the limits' stated units. Without any, they share another limit's if that fits most rows.

        If the rows do not decide, only a column of units such as `MDL unit` is taken to speak for all limits.
        """
        units = self._stated_units(limits)
        lacks_unit = is_given & np.asarray(units == "")
        if not lacks_unit.any() or (other := self._other_with_unit(limits)) is None:
            return units
        of_other = self._stated_units(other)
        to_results_unit = to_units_of(self.results, of_other, self.catalog)
        is_shared, is_odd = False, np.zeros(len(units), bool)
        if not may_be_legal(limits, self.catalog):
            votes = self._votes(limits, other, to_results_unit) * (units == "")
            is_shared = bool(votes.sum() > 0) if votes.sum() else self._column_of_units(other) is not None
            is_odd = lacks_unit & (votes < 0 if is_shared else votes > 0)
        if (to_results_unit[lacks_unit] != 1).any():
            self._warn_of_unit(limits, f"the unit of '{other.name}'" if is_shared else "their results' unit", is_odd)
        return _or_else(units, of_other) if is_shared else units

    def read(self) -> Limits:
        """Read each result's limit from the column that its mark names, or else from the first that has one."""
        size, values = len(self.results), self._values
        limit, given_by = np.full(size, np.nan), {column: np.zeros(size, bool) for column in self.columns}

        def take(column: Column, rows: Mask | bool) -> None:
            is_taken = rows & np.isnan(limit) & ~np.isnan(values[column])
            limit[is_taken], given_by[column][is_taken] = values[column][is_taken], True

        if len(self.columns) > 1 and "limit" not in self.roles.named:
            for column in self.columns:
                take(column, self._named_in_marks([kind_of_limit(column, self.catalog)]))
            for column in filter(self._is_detection_limit, self.columns):  # `<MDL` beside a `Detection limit`
                take(column, self._named_in_marks(self.catalog.folded_words["detection_limits"]))
        units = constant("", size)
        for column in self.columns:
            take(column, True)
            units = either(given_by[column], self._units(column, given_by[column]), units)
        return Limits(limit, units, given_by)
