"""Heads from depths to water, and the elevation that those were measured from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.labels import split_unit
from gwcube.catalog.units import Unit, conversion, read_unit
from gwcube.errors import column_setting, counted, listing
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.tables.header import header_keys
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.table import constant, stack
from gwcube.notices import tell, warn

_MARKS = {"casing": "the top of the casing", "ground": "the ground"}
_PLACEHOLDERS = (-999, -9999, -99999)
_MOST_ARTESIAN = -99  # a depth from here down stands for a missing one
_LENGTHS = {"m": "m", "meters": "m", "metres": "m", "cm": "cm", "ft": "ft", "feet": "ft"}


class Reference(NamedTuple):
    """A column of elevations that depths may be measured from.

    Attributes:
        mark: `casing` or `ground`; empty if the user has named the column.
        file: the table of results that has it, whose row numbers index `elevations`. Empty for a list of wells, whose
            names do.
    """

    column: str
    mark: str
    unit: str
    file: str
    elevations: "pd.Series[float]"


def find_references(
    roles: Roles, numbers: NumberReader, catalog: Catalog, listed_wells: pd.Categorical | None = None
) -> list[Reference]:
    """Those in a table of results, or in a list of wells."""
    found = []
    for column in roles.all("reference") or roles.table.columns:
        keys, said = header_keys(column.name, catalog), words(f"{column.name} {column.unit}")
        unit = split_unit(column.name, catalog)[1].name or next(filter(None, map(_LENGTHS.get, said)), "")
        unit = unit or read_unit(column.unit, catalog).name
        marks = [mark for mark in _MARKS if not catalog.folded_words[f"{mark}_elevation"].isdisjoint(keys)]
        marks += ["casing"] if keys[1] == "toc" and unit in ("m", "ft") else []  # not organic carbon
        if roles["reference"] or marks:
            index = roles.table.rows if listed_wells is None else list(listed_wells)
            elevations = pd.Series(numbers.numbers(column), index).replace(_PLACEHOLDERS, np.nan).dropna()
            mark, file = "" if roles["reference"] else marks[0], roles.table.name if listed_wells is None else ""
            found.append(Reference(column.name, mark, unit, file, elevations[~elevations.index.duplicated()]))
    return [reference for reference in found if len(reference.elevations)]


def _mark_of_depths(unit: str, spelling: str, catalog: Catalog) -> str:
    """What a depth's unit or name says that it is measured from."""
    text = fold(f"{unit} {spelling}")
    return next((mark for mark in _MARKS if any(part in text for part in catalog.folded_words[f"below_{mark}"])), "")


def _choose(references: Sequence[Reference], mark: str, what: str) -> Reference | None:
    """The user's, or else the only one that fits. A row's own goes before the well's."""
    fitting = [one for one in references if not one.mark] or [one for one in references if mark in ("", one.mark)]
    if len({one.mark for one in fitting}) == 1:
        return max(fitting, key=lambda one: bool(one.file))
    doubt = f"are measured from {_MARKS[mark]}" if mark else "do not say what they are measured from"
    columns = listing(dict.fromkeys(f"'{one.column}'" for one in references))
    warn(
        f"No heads were made from {what}: the depths {doubt}, and the elevations are {columns}. "
        f"Name the one to use with {column_setting('reference')}."
    )
    return None


def _heads(depths: pd.DataFrame, references: Sequence[Reference], catalog: Catalog) -> pd.DataFrame:
    """From depths of one file, column and unit. They get the unit of the elevations."""
    file, column, unit, spelling = depths[["file", "column", "unit", "spelling"]].iloc[0]
    what, mark = f"{file}, column '{column}'", _mark_of_depths(unit, spelling, catalog)
    reference = _choose(references, mark, what)
    if reference is None:
        return depths[:0]
    length = unit.partition(" below")[0]
    own, target = length or reference.unit, reference.unit or length
    how = conversion(Unit(own), Unit(target), None, catalog)
    if how is None or depths["value"].median() < 0:
        doubt = "most depths are negative, so their sign is in doubt" if how else f"{own} cannot be put in {target}"
        warn(f"No heads were made from {what}: {doubt}.")
        return depths[:0]
    keys = depths["row"] if reference.file else depths["well"].astype(str)
    values = (reference.elevations.reindex(keys).to_numpy() - depths["value"] * how.factor).round(6)
    opposite = {MEASURED: MEASURED, BELOW_LIMIT: ABOVE_LIMIT, ABOVE_LIMIT: BELOW_LIMIT}  # deeper is lower
    texts = {"analyte": "head", "spelling": "head", "unit": target, "column": f"{reference.column} - {column}"}
    heads = depths.assign(
        value=values,
        censored=depths["censored"].map(opposite).astype(np.int8),
        **{name: constant(text, len(depths)) for name, text in texts.items()},
    )[values.notna() & (depths["value"] > _MOST_ARTESIAN)]
    assumed = [f"the depths are measured from {_MARKS[reference.mark]}"] if reference.mark and not mark else []
    assumed += [] if length and reference.unit else [f"both are in {target or 'one unit'}"]
    tell(
        f"{what}: {len(heads):,} of {counted(len(depths), 'depth')} to water also gave a head, below the elevation in "
        f"'{reference.column}'" + (f", assuming that {' and that '.join(assumed)}." if assumed else ".")
    )
    return heads


def with_heads(results: pd.DataFrame, references: Sequence[Reference], catalog: Catalog) -> pd.DataFrame:
    """The results, and a head for each depth to water, unless its file gives heads itself, or its visit has one."""
    depths = results[results["analyte"] == "depth_to_water"]
    heads = results[results["analyte"] == "head"]
    depths = depths[~depths["file"].isin(heads["file"].unique())]
    visits, measured = (pd.MultiIndex.from_frame(part[["well", "time"]]) for part in (depths, heads))
    depths = depths[~visits.isin(measured)] if len(heads) and len(depths) else depths
    parts = [results]
    for (file, _, _), own in depths.groupby(["file", "column", "unit"], observed=True):
        if usable := [reference for reference in references if reference.file in ("", file)]:
            parts.append(_heads(own, usable, catalog))
    return stack(parts)
