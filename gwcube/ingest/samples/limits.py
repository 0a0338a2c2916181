"""The detection limits of a column of results, from the columns of limits that go with it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import split_unit
from gwcube.geostats.data import Mask
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import may_be_legal
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Column, constant, either
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell, warn


class Limits(NamedTuple):
    """Some results' limits and their units. `given_by` marks the results that have each column's limit."""

    value: Floats
    unit: pd.Categorical
    given_by: dict[Column, Mask]


def _column_of_units(limits: Column, roles: Roles) -> Column | None:
    """Give the column of units that is named after some limits, or else the first. Tell if that is other limits'."""

    def is_named_after(units: Column, others: Column) -> bool:
        return fold(units.name).startswith(fold(others.name))

    if own := [units for units in roles.all("limit_unit") if is_named_after(units, limits)]:
        return own[0]
    first = roles["limit_unit"]
    if first and any(is_named_after(first, others) for others in roles.all("limit")):
        tell(f"{roles.table.name}: the limits under '{limits.name}' are taken to be in the unit under '{first.name}'.")
    return first


def read_limits(
    columns: Sequence[Column], rows: NDArray[Any], roles: Roles, numbers: NumberReader, catalog: Catalog
) -> Limits:
    """Read each of some rows' limit from the first of the columns that has one."""
    limit, units, given_by = np.full(rows.size, np.nan), constant("", rows.size), {}
    for column in columns:
        bare, in_cells = numbers.without_units(column)
        value = numbers.results(bare).value[rows]
        own = constant(column.unit or str(split_unit(column.name, catalog)[1]), rows.size)
        if stated := _column_of_units(column, roles):
            own = stated.labels()[rows]
        elif in_cells:
            written = in_cells.labels()[rows]
            own = either(np.asarray(written != ""), written, own)
        given_by[column] = is_given = (value > 0) & np.isnan(limit)
        limit, units = np.where(is_given, value, limit), either(is_given, own, units)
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
