"""The whole way from sources to samples."""

import itertools
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from gwcube.catalog.entries import fold
from gwcube.catalog.loading import load_catalog
from gwcube.catalog.water_levels import DEPTH
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.ingest.files.sources import Source, read_tables
from gwcube.ingest.files.text import TextFormat
from gwcube.ingest.options import ReadOptions
from gwcube.ingest.roles.assignment import check_named
from gwcube.ingest.roles.positions import Frames
from gwcube.ingest.roles.related import relate, table_of_places
from gwcube.ingest.roles.single_well import with_their_wells
from gwcube.ingest.samples.accounts import FileAccount
from gwcube.ingest.samples.analytes import check_given_units, tell_of_unclear_analytes
from gwcube.ingest.samples.datums import read_datum, with_datums_of_wells
from gwcube.ingest.samples.dry_wells import warn_of_levels_at_the_bottom
from gwcube.ingest.samples.harmony import harmonize, sample_table
from gwcube.ingest.samples.ledger import FLAGGED, reasons
from gwcube.ingest.samples.levels import with_heads
from gwcube.ingest.samples.naming import Kept, kept_name
from gwcube.ingest.samples.plausibility import tell_of_implausible
from gwcube.ingest.samples.reader import Reader
from gwcube.ingest.samples.repeats import check_preferred, preferred
from gwcube.ingest.samples.screens import WellNames
from gwcube.ingest.samples.unclear_names import tell_of_unclear_names
from gwcube.ingest.samples.under_limit import kept_under_limit, no_cells
from gwcube.ingest.samples.unplaced import stored_spellings, tell_of_positions
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import Table, categorical, combinations, relabel, text_of
from gwcube.notices import tell, warn
from gwcube.options.groups import several
from gwcube.spatial.crs import crs_title, is_no_crs, read_crs, same_crs
from gwcube.storage.paths import shown_path


@dataclass
class Records:
    """Everything that a cube is made from."""

    samples: Spool  # by day, with `SAMPLE_COLUMNS`; `value` is in the analyte's unit, and `reported` in `unit`
    wells: gpd.GeoDataFrame  # indexed by name, with their attributes
    analytes: dict[str, Kept]
    set_aside: pd.DataFrame  # see `Ledger`
    source_crs: CRS
    sources: dict[str, str]  # a digest of each file, by the name that its samples carry
    files: list[FileAccount] = field(default_factory=list)
    months_long: int = 0  # of the coarsest date
    clocks: dict[str, str] = field(default_factory=dict)  # by file, the column of times that was read with its dates
    under_limit: pd.DataFrame = field(default_factory=no_cells)  # the results far under their own limit
    pooled_in: dict[str, str] = field(default_factory=dict)  # as in `WellNames`


def _source_names(sources: Sequence[Source]) -> list[str]:
    """Name each file by its own name, or by its path where two have the same name."""
    names = []
    for number, source in enumerate(sources, 1):
        if isinstance(source, pd.DataFrame):
            names.append(f"table {number}")
            continue
        namesakes = sum(
            not isinstance(other, pd.DataFrame) and Path(other).name == Path(source).name for other in sources
        )
        names.append(shown_path(source) if namesakes > 1 else Path(source).name)
    return names


def named_by_content(tables: list[Table], known: dict[str, str]) -> dict[str, str]:
    """Number each table whose name is taken by other content, as `results.csv (2)`. Returns their digests."""
    digests: dict[str, str] = {}
    for table in tables:
        digest, taken = table.digest, known | digests
        names = (table.name if number == 1 else f"{table.name} ({number})" for number in itertools.count(1))
        table.name = next(name for name in names if taken.get(name, digest) == digest)
        digests[table.name] = digest
    return digests


def _frames(options: ReadOptions, stored: Records | None) -> Frames:
    given = None if "crs" not in options else read_crs(options["crs"], "`crs`")
    target = None if "to_crs" not in options else read_crs(options["to_crs"], "`to_crs`")
    if target is not None and target.is_geographic:
        raise OptionError(
            f"`to_crs` is {crs_title(target)}, in degrees, which are no lengths. "
            "Give a projected CRS, or leave it out to get the local UTM zone.",
            "to_crs",
        )
    if stored is None or is_no_crs(stored.wells.crs):
        return Frames(given, target)
    if target is not None and not same_crs(target, stored.wells.crs):
        raise OptionError(
            f"The cube is in {crs_title(stored.wells.crs)}, and `append` cannot change that. Leave out `to_crs`.",
            "to_crs",
        )
    return Frames(given, stored.wells.crs, None if is_no_crs(stored.source_crs) else stored.source_crs)


def _wells_tables(options: ReadOptions, finder: HeaderFinder) -> list[Table]:
    wells = options.get("wells")
    if wells is None:
        return []
    name = "the wells table" if isinstance(wells, pd.DataFrame) else Path(wells).name
    text_format = TextFormat(options.get("encoding"), options.get("separator"), may_differ=True)
    return read_tables(wells, name, finder, several(options.get("wells_sheet")), text_format, "`wells_sheet`")


def _read_results(
    reader: Reader, sources: Sequence[Source], options: ReadOptions, known: dict[str, str]
) -> tuple[Spool, dict[str, str]]:
    """Read all sources' results as they are written, and each one's digest. The wells go into the reader's book."""
    finder = HeaderFinder(reader.catalog, reader.named.values(), options.get("layout"))
    text_format = TextFormat(options.get("encoding"), options.get("separator"))
    tables = [
        table
        for source, name in zip(sources, _source_names(sources), strict=True)
        for table in read_tables(source, name, finder, several(options.get("sheet")), text_format)
    ]
    listed = _wells_tables(options, HeaderFinder(reader.catalog, reader.named.values(), "wide"))  # a row for each well
    tables = with_their_wells(tables, listed, reader.catalog, reader.named)
    check_named(reader.named, tables + listed)
    check_preferred(options.get("prefer") or {}, tables)
    related = relate(tables, reader.catalog, reader.named)
    found, digests = related.results, named_by_content([roles.table for roles in related.results], known)
    reader.units = {**related.units, **reader.units}
    for table in ([table_of_places(listed, reader.catalog, reader.named)] if listed else []) + related.wells:
        reader.read_wells(table.whole(), found)
    del tables, related
    results = Spool()
    while found:  # each table is let go as soon as it is read
        for part in reader.read_results(found.pop(0)):
            results.add(part)
    return results, digests


def attributes_named(wells: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Pick the wells' attributes that have one of some names."""
    return pd.DataFrame(wells)[[name for name in wells if fold(name) in map(fold, names)]]


def _datums_of_wells(reader: Reader, names: WellNames, stored: pd.DataFrame) -> "pd.Series[str]":
    """Give each well's vertical datum: from the wells file, or else from the cube."""
    columns = attributes_named(
        stored, [*reader.catalog.roles["vertical_datum"], reader.named.get("vertical_datum", "")]
    )
    of_cube = {
        well: read_datum(text_of(cell), reader.catalog)
        for _, own in columns.items()
        for well, cell in own.dropna().items()
    }
    return names.by_well(pd.Series(reader.datums, dtype=object)).combine_first(
        names.by_well(pd.Series(of_cube, dtype=object))
    )


def _well_names(reader: Reader, written: list[str], stored: pd.DataFrame) -> WellNames:
    book, flagged = reader.book, [name for part in reader.flagged for name in part["well"].unique()]
    screens = attributes_named(stored, [*reader.catalog.roles["screen"], reader.named.get("screen", "")])
    return WellNames(
        [*written, *flagged], book.listed_screens, stored_spellings(book.stored, book.in_wells_file), screens
    )


def _of_groundwater(reader: Reader, results: Spool, written: list[str], names: WellNames) -> Spool:
    """Give the results of groundwater, under their well's own name."""

    def renamed(batch: pd.DataFrame) -> pd.DataFrame:
        batch = batch.assign(well=relabel(batch["well"], names))
        return reader.ledger.set_aside(batch, batch["well"].isin(reader.foreign_sites), "not groundwater")

    is_right = all(names(name) == name and name not in reader.foreign_sites for name in written)
    return results if is_right else results.map(renamed)


def _settled_wells(
    reader: Reader, sampled: set[str], names: WellNames, stored: pd.Index
) -> tuple[gpd.GeoDataFrame, CRS]:
    """Give the sampled and the stored wells, and the CRS that they came in."""
    book, wanted = reader.book, sampled | set(stored)
    book.share_with_screens(names)
    wells, source_crs = book.settle(names, wanted, reader.frames.target)
    in_wells_file = set(map(names, book.in_wells_file))
    tell_of_positions(wells.geometry, book.stored, sampled, in_wells_file and in_wells_file | names.wells_of.keys())
    if unused := sorted(in_wells_file - wanted - set(names.wells_of.values())):
        tell(f"{counted(len(unused), 'well')} in the wells file with no results, left out: {listing(unused, 5)}.")
    return wells, source_crs


def _as_samples(
    reader: Reader, results: Spool, names: WellNames, stored_wells: pd.DataFrame, analytes: dict[str, Kept]
) -> Spool:
    """Add the heads that depths give, and bring all results to the names and units of `analytes`."""
    if not reader.references and "head" in analytes and DEPTH in reader.analytes and "head" not in reader.analytes:
        warn(
            "These depths to water give no heads, since no elevations come with them. If they should, give `wells` too."
        )
    results = with_heads(results, [reference.under(names) for reference in reader.references], reader.catalog)
    results = with_datums_of_wells(results, _datums_of_wells(reader, names, stored_wells))
    results = harmonize(results, analytes, reader.options.get("datum_offset") or {}, reader.catalog, reader.ledger)
    return results.map(lambda batch: preferred(batch, reader.ledger)) if "prefer" in reader.options else results


def _reject_flagged(reader: Reader, names: WellNames, analytes: dict[str, Kept]) -> None:
    """Enter the flagged results under the cube's names, so that they can be matched with those of other files."""
    for part in reader.flagged:
        codes, kinds = combinations(part, ["analyte", "fraction", "datum"])
        analyte = categorical(
            codes, [kept_name(substance, fraction, datum, analytes) for substance, fraction, datum in kinds]
        )
        reader.ledger.set_aside(
            part.assign(well=relabel(part["well"], names), analyte=analyte), np.ones(len(part), bool), FLAGGED
        )


def read_records(
    sources: Sequence[Source], options: ReadOptions, stored: Records | None = None, need_dates: bool = True
) -> Records:
    """Read sources. With `stored`, the wells and analytes continue a cube's, and the samples are only the new ones."""
    catalog = load_catalog(options.get("catalogs"))
    reader = Reader(options, _frames(options, stored), catalog, need_dates)
    asked_units, ledger = reader.units, reader.ledger
    if stored is not None:
        reader.book.add_stored(stored.wells)
        reader.clocks |= stored.clocks
    results, digests = _read_results(reader, sources, options, stored.sources if stored else {})
    census = results.census(["well"]) if results else pd.DataFrame(columns=["well", "rows"])
    written = census.sort_values(["rows", "well"], ascending=[False, True])["well"].tolist()
    stored_wells, analytes = (stored.wells, deepcopy(stored.analytes)) if stored else (pd.DataFrame(), {})
    names = _well_names(reader, written, stored_wells)
    if results := _of_groundwater(reader, results, written, names):
        check_given_units(asked_units, reader.analytes, catalog)
        results = _as_samples(reader, results, names, stored_wells, analytes)
    _reject_flagged(reader, names, analytes)
    set_aside, can_change_cube = ledger.table(), stored is not None and (reader.flagged or not sources)
    if not results and not can_change_cube:
        raise InputError(f"No result can be used. {'; '.join(reasons(set_aside)[:3])}.")
    results, sampled = results or Spool([sample_table()]), set(map(names, written)) - reader.foreign_sites
    wells, source_crs = _settled_wells(reader, sampled, names, stored_wells.index)
    present = results.census(["analyte"])["analyte"].tolist()
    tell_of_unclear_analytes(analytes, sorted(present), catalog)
    if results:
        tell_of_unclear_names(results, analytes, sorted(present), catalog)
        tell_of_implausible(results, set_aside, {name: analytes[name] for name in present}, catalog)
    if DEPTH in present:
        warn_of_levels_at_the_bottom(results, wells, analytes[DEPTH].unit, catalog)
    return Records(
        samples=results,
        wells=wells,
        analytes=analytes,
        set_aside=set_aside,
        source_crs=stored.source_crs if stored and not is_no_crs(stored.source_crs) else source_crs,
        sources=digests,
        files=reader.files,
        months_long=reader.months_long,
        clocks=reader.clocks,
        under_limit=kept_under_limit(results, ledger.under_limit, catalog),
        pooled_in=names.pooled_in,
    )
