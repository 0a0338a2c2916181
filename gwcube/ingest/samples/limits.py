"""The detection limits of a column of results, from the columns of limits that go with it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwcube.catalog.entries import Catalog
from gwcube.geostats.data import Mask
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.roles.evidence import is_named_as_unit_of, may_be_legal, unit_in_header
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import Column, constant, either
from gwcube.kernels.arrays import Floats
from gwcube.notices import warn


class Limits(NamedTuple):
    """Some results' limits and their units. `given_by` marks the results that have each column's limit."""

    value: Floats
    unit: pd.Categorical
    given_by: dict[Column, Mask]


def _or_else(units: pd.Categorical, others: pd.Categorical) -> pd.Categorical:
    return either(np.asarray(units != ""), units, others)


def _own_units(limits: Column, roles: Roles, catalog: Catalog) -> Column | None:
    """Give the column of units that is named after some limits, or else one that is named after none."""
    columns = roles.all("limit_unit")
    own = [units for units in columns if is_named_as_unit_of(limits, units, catalog)]
    shared = [
        units for units in columns if not any(is_named_as_unit_of(one, units, catalog) for one in roles.all("limit"))
    ]
    return next(iter(own or shared), None)


def read_limits(
    columns: Sequence[Column], rows: NDArray[Any], roles: Roles, numbers: NumberReader, catalog: Catalog
) -> Limits:
    """Read each of some rows' limit from the first of the columns that has one.

    Its unit is that of its column of units, of its cell, or of its header. Without any, it borrows another limit's.
    """
    limit, units, given_by = np.full(rows.size, np.nan), constant("", rows.size), {}
    for column in columns:
        bare, in_cells = numbers.without_units(column)
        value = numbers.results(bare).value[rows]
        given_by[column] = is_given = (value > 0) & np.isnan(limit)
        stated = _own_units(column, roles, catalog)
        of_others = None if stated else roles["limit_unit"]
        own = constant(unit_in_header(column, catalog), rows.size)
        for source in filter(None, (in_cells, stated)):
            own = _or_else(source.labels()[rows], own)
        if of_others and (is_given & of_others.filled[rows] & np.asarray(own == "")).any():
            own = _or_else(own, of_others.labels()[rows])
            warn(
                f"{roles.table.name}: the limits under '{column.name}' are taken to be in the unit under "
                f"'{of_others.name}'. If they have another, write it in their header, in brackets."
            )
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
