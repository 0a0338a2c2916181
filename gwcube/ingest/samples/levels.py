"""Heads from depths to water, and the elevation that those were measured from."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold, words
from gwcube.catalog.labels import split_unit
from gwcube.catalog.units import Unit, conversion, length_and_mark, read_unit
from gwcube.catalog.water_levels import DEPTH
from gwcube.errors import column_setting, counted, listing
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT, MEASURED
from gwcube.ingest.roles.assignment import Roles
from gwcube.ingest.samples.datums import datum_named_in
from gwcube.ingest.samples.screens import WellNames
from gwcube.ingest.tables.header import header_keys
from gwcube.ingest.tables.numbers import NumberReader
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import constant, stack
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell, warn

HEAD_CENSORING = {
    MEASURED: MEASURED,
    BELOW_LIMIT: ABOVE_LIMIT,
    ABOVE_LIMIT: BELOW_LIMIT,
}  # by the depth's: deeper is lower
LESS = " - "  # joins the columns that a head is computed from
_MARKS = {"casing": "the top of the casing", "ground": "the ground"}
_PLACEHOLDERS = (-999, -9999, -99999)
_MOST_ARTESIAN = -99  # a depth from here down stands for a missing one
_LENGTHS = {"m": "m", "meters": "m", "metres": "m", "cm": "cm", "ft": "ft", "feet": "ft"}


class Reference(NamedTuple):
    """A column of elevations that depths may be measured from.

    Attributes:
        mark: what they are the elevations of, `casing` or `ground`; empty if the user has named the column.
        file: the table of results that has it; `elevations` then has the rows at which they change. Empty for a list
            of wells, whose names index them.
    """

    column: str
    mark: str
    unit: str
    file: str
    elevations: "pd.Series[float]"

    def under(self, names: WellNames) -> "Reference":
        """Give the reference by the cube's names for the wells."""
        return self if self.file else self._replace(elevations=names.by_well(self.elevations))

    def for_readings(self, depths: pd.DataFrame) -> Floats:
        """Give the reference elevation of each depth, and NaN where there is none."""
        if not self.file:
            wells = depths["well"].cat
            return np.asarray(self.elevations.reindex(wells.categories).to_numpy()[wells.codes])
        at = self.elevations.index.searchsorted(depths["row"].to_numpy(), "right")
        return np.asarray(np.append(np.nan, self.elevations)[at])


def _where_they_change(by_row: "pd.Series[float]") -> "pd.Series[float]":
    by_row = by_row.groupby(level=0).first()
    marked = by_row.fillna(np.inf)
    return pd.concat([by_row[marked != marked.shift()], pd.Series(np.nan, by_row.index[-1:] + 1)])


def joined(references: Sequence[Reference]) -> list[Reference]:
    """Join the references from a table's stretches into one for each column."""
    found: dict[object, Reference] = {}
    for at, one in enumerate(references):
        key = (one.file, one.column) if one.file else at
        if above := found.get(key):
            if above.elevations.index[-1] > one.elevations.index[0]:  # a second column of that name
                continue
            one = one._replace(elevations=pd.concat([above.elevations, one.elevations]))
        found[key] = one
    return list(found.values())


def find_references(
    roles: Roles, numbers: NumberReader, catalog: Catalog, listed_wells: pd.Categorical | None = None
) -> list[Reference]:
    """Find the columns of reference elevations in a table of results, or in a list of wells."""
    found = []
    for column in roles.all("reference") or roles.table.columns:
        keys, said = header_keys(column.name, catalog), words(f"{column.name} {column.unit}")
        unit = split_unit(column.name, catalog)[1].name or next(filter(None, map(_LENGTHS.get, said)), "")
        unit = unit or read_unit(column.unit, catalog).name
        marks = [mark for mark in _MARKS if not catalog.folded_words[f"{mark}_elevation"].isdisjoint(keys)]
        marks += ["casing"] if keys[1] == "toc" and unit in ("m", "ft") else []  # not organic carbon
        if roles["reference"] or marks:
            index = roles.table.rows if listed_wells is None else list(listed_wells)
            elevations = pd.Series(numbers.numbers(column), index).replace(_PLACEHOLDERS, np.nan)
            mark, file = "" if roles["reference"] else marks[0], roles.table.name if listed_wells is None else ""
            if elevations.notna().any():
                elevations = _where_they_change(elevations) if file else elevations.groupby(level=0).first()
                found.append(Reference(column.name, mark, unit, file, elevations))
    return found


def _mark_of_depths(unit: str, spelling: str, catalog: Catalog) -> str:
    """Find what a depth's unit or name says that it is measured from."""
    text = fold(f"{unit} {spelling}")
    return next((mark for mark in _MARKS if any(part in text for part in catalog.folded_words[f"below_{mark}"])), "")


def _choose(references: Sequence[Reference], mark: str, what: str) -> Reference | None:
    """Choose the user's reference, or else the only one that fits. A row's own goes before the well's."""
    fitting = [one for one in references if not one.mark] or [one for one in references if mark in ("", one.mark)]
    if len({one.mark for one in fitting}) == 1:
        return max(fitting, key=lambda one: bool(one.file))
    problem = f"are measured from {_MARKS[mark]}" if mark else "do not say what they are measured from"
    columns = listing(dict.fromkeys(f"'{one.column}'" for one in references))
    warn(
        f"No heads were made from {what}: the depths {problem}, and the elevations are {columns}. "
        f"Name the one to use with {column_setting('reference')}."
    )
    return None


class _HeadRule(NamedTuple):
    """The rule by which the depths of one file, column and unit give heads, in the elevations' unit."""

    what: str
    reference: Reference
    unit: str
    factor: float
    assumed: list[str]


def _head_rule(depths: pd.DataFrame, references: Sequence[Reference], catalog: Catalog) -> _HeadRule | None:
    """Decide from the census of one file's, column's and unit's depths how they give heads, or give None."""
    file, column, unit, spelling = depths[["file", "column", "unit", "spelling"]].iloc[0]
    what, mark = f"{file}, column '{column}'", _mark_of_depths(unit, spelling, catalog)
    usable = [reference for reference in references if reference.file in ("", file)]
    reference = _choose(usable, mark, what) if usable else None
    if reference is None:
        return None
    length, _ = length_and_mark(unit)
    own, target = length or reference.unit, reference.unit or length
    how = conversion(Unit(own), Unit(target), None, catalog)
    if how is None or 2 * depths["negative"].sum() > depths["stated"].sum():
        problem = "most depths are negative, so their sign is unclear" if how else f"{own} cannot be put in {target}"
        warn(f"No heads were made from {what}: {problem}.")
        return None
    assumed = [f"the depths are measured from {_MARKS[reference.mark]}"] if reference.mark and not mark else []
    assumed += [] if length and reference.unit else [f"both are in {target or 'one unit'}"]
    return _HeadRule(what, reference, target, how.factor, assumed)


def _heads(depths: pd.DataFrame, rule: _HeadRule, catalog: Catalog) -> pd.DataFrame:
    values = (rule.reference.for_readings(depths) - depths["value"] * rule.factor).round(6)
    column = rule.reference.column + LESS + depths["column"].iloc[0]
    texts = {"analyte": "head", "spelling": "head", "unit": rule.unit, "column": column}
    if datum := datum_named_in(rule.reference.column, catalog):
        texts["datum"] = datum
    return depths.assign(
        value=values,
        censored=depths["censored"].map(HEAD_CENSORING).astype(np.int8),
        **{name: constant(text, len(depths)) for name, text in texts.items()},
    )[values.notna() & (depths["value"] > _MOST_ARTESIAN)]


def _depths_without_heads(results: pd.DataFrame, files_with_heads: set[str]) -> pd.DataFrame:
    depths = results[(results["analyte"] == DEPTH) & ~results["file"].isin(files_with_heads)]
    heads = results[results["analyte"] == "head"]
    if heads.empty or depths.empty:
        return depths
    visits, measured = (pd.MultiIndex.from_frame(part[["well", "time"]]) for part in (depths, heads))
    return depths[~visits.isin(measured)]


def with_heads(results: Spool, references: Sequence[Reference], catalog: Catalog) -> Spool:
    """Add a head for each depth to water, unless its file gives heads itself, or its visit has one."""
    if not references:
        return results
    source = ["file", "column", "unit"]
    census = results.census([*source, "spelling", "analyte"], stated=pd.notna, negative=lambda value: value < 0)
    files_with_heads = set(census["file"][census["analyte"] == "head"])
    kinds = census[census["analyte"] == DEPTH].groupby(source)
    rules: dict[tuple[str, ...], _HeadRule | None] = {}
    depths: Counter[tuple[str, ...]] = Counter()
    heads: Counter[tuple[str, ...]] = Counter()

    def add_heads(batch: pd.DataFrame) -> pd.DataFrame:
        parts = [batch]
        for key, own in _depths_without_heads(batch, files_with_heads).groupby(source, observed=True):
            if key not in rules:
                rules[key] = _head_rule(kinds.get_group(key), references, catalog)
            if rule := rules[key]:
                parts.append(_heads(own, rule, catalog))
                depths[key] += len(own)
                heads[key] += len(parts[-1])
        return stack(parts)

    results = results.map(add_heads) if len(kinds) else results
    for key, rule in rules.items():
        if rule:
            assuming = f", assuming that {' and that '.join(rule.assumed)}" if rule.assumed else ""
            tell(
                f"{rule.what}: {heads[key]:,} of {counted(depths[key], 'depth')} to water also gave a head, below the "
                f"elevation in '{rule.reference.column}'{assuming}."
            )
    return results
