"""Reading a file of corrections: the results that a person has changed or withdrawn, each with the reason."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from gwcube.catalog.entries import Catalog, fold
from gwcube.catalog.labels import read_label, split_unit
from gwcube.catalog.units import Unit, read_basis, read_unit
from gwcube.cube.analytes import analyte_named
from gwcube.cube.well_labels import wells_meant
from gwcube.errors import InputError, listing
from gwcube.geostats.data import ABOVE_LIMIT
from gwcube.ingest.files.sources import read_tables
from gwcube.ingest.files.text import TextFormat
from gwcube.ingest.options import ReadOptions
from gwcube.ingest.roles.assignment import find_roles, named_column
from gwcube.ingest.roles.clocks import clock_columns, clock_seconds
from gwcube.ingest.samples.datums import datum_named_in
from gwcube.ingest.samples.ledger import BY_HAND
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.records import Records, attributes_named
from gwcube.ingest.samples.screens import screen_name
from gwcube.ingest.tables.dates import read_dates
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.numbers import BLANK, WITHDRAWN, NumberReader
from gwcube.ingest.tables.table import Column, Table, text_of

_NEEDED = {"well": "well", "date": "time", "analyte": "analyte", "value": "value", "reason": "reason"}  # and its role
_OPTIONAL = ("unit", "basis", "fraction", "screen", "clock", "replaces")


def read_corrections(options: ReadOptions, catalog: Catalog) -> Table:
    source = options["corrections"]
    assert source is not None
    name = "the corrections" if isinstance(source, pd.DataFrame) else Path(source).name
    table, *others = read_tables(
        source, name, HeaderFinder(catalog, ["reason"]), (), TextFormat(options.get("encoding"))
    )
    if others:
        raise InputError(f"{name} holds several tables, and corrections must be one.")
    for row, fault, _ in table.broken:
        raise InputError(f"{name}, row {row}: {fault}. Put a reason with a comma in quotation marks.")
    return table.whole()


def _columns(table: Table, catalog: Catalog) -> dict[str, Column]:
    roles = find_roles(table, catalog, {})
    roles.columns["clock"] = clock_columns(roles)
    found = {name: named_column(table, name) or roles[role] for name, role in _NEEDED.items()}
    if missing := [name for name, column in found.items() if column is None]:
        raise InputError(f"{table.name} has no column {listing(missing)}. Corrections need {listing(_NEEDED)}.")
    found |= {name: roles[name] or named_column(table, name) for name in _OPTIONAL}
    blank = Column("", [""], np.zeros(table.rows.size, np.int8))
    return {name: column or blank for name, column in found.items()}


def _well_finder(wells: pd.DataFrame, catalog: Catalog) -> Callable[[str, str], str]:
    """Make the search for a well by name and screen. A screen has a name of its own, or is an attribute of its well."""
    folded = {fold(well): well for well in wells.index[::-1]}
    attributes = attributes_named(wells, catalog.roles["screen"])

    def find(name: str, screen: str) -> str:
        well = folded.get(fold(f"{name} ({screen_name(screen)})"), name) if screen else name
        well = well if well in wells.index else "".join(wells_meant(wells, [name], "corrections"))
        screens = {screen_name(text_of(cell)) for cell in attributes.loc[well].dropna()} if screen else set()
        if screens and screen_name(screen) not in screens:
            raise InputError(f"{well} has no screen {screen}.")
        return well

    return find


def _with_cubes_names(rows: pd.DataFrame, records: Records, catalog: Catalog) -> pd.DataFrame:
    """Name the wells and analytes as the cube does, even those whose every result has been withdrawn."""
    past = records.set_aside[records.set_aside["status"].isin(BY_HAND)]
    wells = pd.DataFrame(records.wells).reindex(records.wells.index.union(past["well"].astype(object).unique()))
    analytes = {name: Kept("", name) for name in past["analyte"]} | records.analytes

    def analyte(name: str, fraction: str) -> str:
        plain, datum = analyte_named(analytes, name), datum_named_in(name, catalog)
        substance = analytes[plain].substance
        if fraction and analytes[plain].fraction:
            return analyte_named(analytes, f"{substance} ({fraction})")
        on_datum = (own for own, kept in analytes.items() if (kept.substance, kept.datum) == (substance, datum))
        return next(on_datum, plain) if datum else plain

    finders: dict[tuple[str, str], Callable[[str, str], str]] = {
        ("well", "screen"): _well_finder(wells, catalog),
        ("analyte", "fraction"): analyte,
    }
    for (column, detail), find in finders.items():
        names = {}
        for first in rows.drop_duplicates([column, detail]).to_dict("records"):
            try:
                names[first[column], first[detail]] = find(first[column], first[detail])
            except InputError as error:
                raise InputError(f"{first['file']}, row {first['row']}: {error}") from None
        rows[column] = [names[written] for written in zip(rows[column], rows[detail], strict=True)]
    return rows


def _stated_units(texts: pd.DataFrame, values: Column, records: Records, catalog: Catalog) -> list[str]:
    """Give each row's unit and basis from the first place that states them, from its value to that one's heading."""
    of_heading = read_unit(values.unit, catalog) if values.unit else split_unit(values.name, catalog)[1]

    @cache
    def unit_of(in_value: str, unit: str, basis: str, analyte: str) -> str:
        stated = [
            read_unit(in_value, catalog),
            read_unit(unit, catalog),
            Unit("", read_basis(basis, catalog)),
            Unit() if analyte in records.analytes else read_label(analyte, catalog).unit,
            of_heading,
        ]
        names, bases = zip(*stated, strict=True)
        return str(Unit(next(filter(None, names), ""), next(filter(None, bases), "")))

    return list(map(unit_of, texts["in_value"], texts["unit"], texts["basis"], texts["analyte"]))


def correction_rows(table: Table, records: Records, options: ReadOptions, catalog: Catalog) -> pd.DataFrame:
    """Read the corrections as samples, with their `text`, `reason`, and the number that each `replaces` or NaN.

    A withdrawal is of the kind `WITHDRAWN`. `value` is still as reported, and `unit` may be empty.
    """
    columns, numbers = _columns(table, catalog), NumberReader(table, table.columns, catalog, options.get("decimal"))
    bare, units_in_cells = numbers.without_units(columns["value"])
    (value, kind), replaces = numbers.results(bare), numbers.results(columns["replaces"]).value
    day = read_dates(table, columns["date"], options.get("date_order")).moments
    clock = columns["clock"].each(clock_seconds, "timedelta64[s]")
    is_no_number = (kind != BLANK) & ((kind > ABOVE_LIMIT) | np.isnan(value))
    faults = {
        "the value is no number, such as 0.9 or <0.5. Leave it empty to withdraw the result": is_no_number,
        "the date cannot be read": np.isnat(day) & columns["date"].filled,
        "the time of day cannot be read": np.isnat(clock) & columns["clock"].filled,
        "`replaces` is no number": np.isnan(replaces) & columns["replaces"].filled,
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            raise InputError(f"{table.name}, row {table.rows[is_faulty.argmax()]}: {fault}.")
    texts = pd.DataFrame({name: column.labels() for name, column in columns.items()}).astype(object)
    texts["in_value"] = units_in_cells.labels() if units_in_cells else ""
    rows = texts.assign(
        text=texts["value"],
        time=np.where(np.isnat(clock), day, day.astype("datetime64[D]") + clock),
        value=value,
        reported=value,
        censored=np.where(kind == BLANK, WITHDRAWN, kind).astype(np.int8),
        unit=_stated_units(texts, columns["value"], records, catalog),
        replaces=replaces,
        file=table.name,
        row=table.rows,
    )
    return _with_cubes_names(rows, records, catalog)
