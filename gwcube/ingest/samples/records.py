"""The whole way from sources to samples."""

import itertools
from collections.abc import Collection, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyproj import CRS

from gwcube.catalog.loading import load_catalog
from gwcube.errors import InputError, OptionError, counted, listing
from gwcube.ingest.files.sources import Source, read_tables
from gwcube.ingest.options import ReadOptions
from gwcube.ingest.roles.assignment import check_named
from gwcube.ingest.roles.positions import Frames
from gwcube.ingest.roles.related import relate, table_of_places
from gwcube.ingest.samples.accounts import FileAccount
from gwcube.ingest.samples.analytes import check_given_units, tell_of_unclear_analytes
from gwcube.ingest.samples.harmony import harmonize
from gwcube.ingest.samples.ledger import Ledger, reasons
from gwcube.ingest.samples.levels import with_heads
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.samples.plausibility import tell_of_implausible
from gwcube.ingest.samples.reader import Reader
from gwcube.ingest.samples.under_limit import kept_under_limit, no_cells
from gwcube.ingest.samples.unplaced import stored_spellings, tell_of_positions
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.spool import Spool
from gwcube.ingest.tables.table import Table, relabel
from gwcube.ingest.tables.well_names import match_names
from gwcube.notices import tell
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
    under_limit: pd.DataFrame = field(default_factory=no_cells)  # the results far under their own detection limit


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


def _named_by_content(tables: list[Table], known: dict[str, str]) -> dict[str, str]:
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
    return read_tables(
        wells, name, finder, several(options.get("wells_sheet")), options.get("encoding"), "`wells_sheet`"
    )


def _read_results(
    reader: Reader, sources: Sequence[Source], options: ReadOptions, known: dict[str, str]
) -> tuple[Spool, dict[str, str]]:
    """Read all sources' results as they are written, and each one's digest. The wells go into the reader's book."""
    finder = HeaderFinder(reader.catalog, reader.named.values())
    tables = [
        table
        for source, name in zip(sources, _source_names(sources), strict=True)
        for table in read_tables(source, name, finder, several(options.get("sheet")), options.get("encoding"))
    ]
    listed = _wells_tables(options, finder)
    check_named(reader.named, tables + listed)
    related = relate(tables, reader.catalog, reader.named)
    found, digests = related.results, _named_by_content([roles.table for roles in related.results], known)
    reader.units = {**related.units, **reader.units}
    for table in ([table_of_places(listed, reader.catalog, reader.named)] if listed else []) + related.wells:
        reader.read_wells(table.whole(), found)
    del tables, related
    results = Spool()
    while found:  # each table is let go as soon as it is read
        for part in reader.read_results(found.pop(0)):
            results.add(part)
    return results, digests


def _at_their_wells(
    reader: Reader, results: Spool, stored_wells: Collection[str]
) -> tuple[Spool, gpd.GeoDataFrame, CRS]:
    """Give the results of groundwater, under their well's own name; those wells; and the CRS they came in."""
    book, ledger = reader.book, reader.ledger
    written = results.census(["well"]).sort_values(["rows", "well"], ascending=[False, True])["well"].tolist()
    meant = stored_spellings(book.stored, book.in_wells_file)
    listed = [meant.get(name, name) for name in book.listed]
    in_wells_file = {meant.get(name, name) for name in book.in_wells_file}
    meant |= match_names(written, listed)
    sampled = {meant[name] for name in written} - reader.foreign_sites

    def of_groundwater(batch: pd.DataFrame) -> pd.DataFrame:
        batch = batch.assign(well=relabel(batch["well"], lambda name: meant.get(name, name)))
        return ledger.set_aside(batch, batch["well"].isin(reader.foreign_sites), "not groundwater")

    if any(meant[name] != name or name not in sampled for name in written):
        results = results.map(of_groundwater)
    _require_some(results, ledger)
    wanted = sampled | set(stored_wells)
    wells, source_crs = book.settle(lambda name: meant.get(name, name), wanted, reader.frames.target)
    tell_of_positions(wells.geometry, book.stored, sampled, in_wells_file)
    if unused := sorted(in_wells_file - wanted):
        tell(f"{counted(len(unused), 'well')} in the wells file with no results, left out: {listing(unused, 5)}.")
    return results, wells, source_crs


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
    _require_some(results, ledger)
    check_given_units(asked_units, reader.analytes, catalog)
    results, wells, source_crs = _at_their_wells(reader, results, stored.wells.index if stored else ())
    analytes = deepcopy(stored.analytes) if stored else {}
    results = harmonize(with_heads(results, reader.references, catalog), analytes, catalog, ledger)
    _require_some(results, ledger)
    present, set_aside = results.census(["analyte"])["analyte"].tolist(), ledger.table()
    tell_of_unclear_analytes(analytes, sorted(present), catalog)
    tell_of_implausible(results, set_aside, {name: analytes[name] for name in present}, catalog)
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
    )


def _require_some(results: Spool, ledger: Ledger) -> None:
    if not results:
        raise InputError(f"No result can be used. {'; '.join(reasons(ledger.table())[:3])}.")
