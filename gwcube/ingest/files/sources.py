"""Opening whatever the user has as tables: text, workbooks, Parquet, vector files and data frames."""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from gwcube.errors import InputError, counted
from gwcube.ingest.files.text import TextFormat, read_text
from gwcube.ingest.files.workbooks import read_workbook
from gwcube.ingest.tables.blocks import tables_from_rows
from gwcube.ingest.tables.header import HeaderFinder
from gwcube.ingest.tables.rows import Row
from gwcube.ingest.tables.stretches import stretch_rows, with_later
from gwcube.ingest.tables.table import Column, Table, check_size, clean
from gwcube.notices import tell, warn
from gwcube.spatial.vectors import is_vector_file, read_vector
from gwcube.storage.paths import PathLike, reading
from gwcube.storage.reads import input_file

Source: TypeAlias = PathLike | pd.DataFrame

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_tables(
    source: Source,
    name: str,
    finder: HeaderFinder,
    sheets: Sequence[str] = (),
    text_format: TextFormat | None = None,
    option: str = "`sheet`",
) -> list[Table]:
    """Read the tables of a source: the blocks of each sheet that was asked for. Those of one sheet share a name."""
    if isinstance(source, pd.DataFrame) and source.columns.nlevels > 1:
        return tables_from_rows(name, _rows_under_tiers(source), finder)
    if isinstance(source, pd.DataFrame):
        return [_in_stretches(source, name)]
    path = input_file(source)
    suffix, start = path.suffix.lower(), b""
    if path.is_file():
        with path.open("rb") as stream:
            start = stream.read(8)
    if suffix in _WORKBOOKS and start.startswith((b"PK", b"\xd0\xcf")):  # some systems call plain text .xls
        return read_workbook(path, name, finder, sheets, option)
    if suffix in (".parquet", ".geoparquet", ".pq"):
        with reading(name, "Parquet"):
            return [_read_parquet(path, name)]
    if is_vector_file(path):
        return [
            table_from_frame(read_vector(path, sheet, option), f"{name}[{sheet}]" if sheet else name)
            for sheet in list[str | None](sheets) or [None]
        ]
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the files in it.")
    if sheets:
        warn(f"{option} has no effect on {name}, which has no sheets.")
    return read_text(path, name, finder, text_format or TextFormat())


def _rows_under_tiers(frame: pd.DataFrame) -> Iterator[Row]:
    """Yield the levels of a frame's columns as the rows of a header, and then its own rows, which count from 1."""
    frame = frame.reset_index() if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex) else frame
    tiers = (
        ["" if str(label).startswith("Unnamed: ") else clean(label) for label in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    )
    rows = (list(map(clean, row)) for row in frame.itertuples(index=False))
    return enumerate(itertools.chain(tiers, rows), 1 - frame.columns.nlevels)


def _stretches(frames: Iterable[pd.DataFrame], name: str) -> Iterator[Table]:
    before = 0
    for frame in frames:
        table = table_from_frame(frame, name)
        table.rows, before = table.rows + before, before + len(frame)
        yield table


def _in_stretches(frame: pd.DataFrame, name: str) -> Table:
    check_size(name, *frame.shape)
    size = max(len(frame), 1) if isinstance(frame, gpd.GeoDataFrame) else stretch_rows(frame.shape[1])
    return with_later(_stretches((frame.iloc[at : at + size] for at in range(0, max(len(frame), 1), size)), name))


def _read_parquet(path: Path, name: str) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(path)
    check_size(name, metadata.num_rows, metadata.num_columns)
    if json.loads((metadata.metadata or {}).get(b"geo", b"{}")):
        return table_from_frame(gpd.read_parquet(path), name)
    if metadata.num_rows <= (size := stretch_rows(metadata.num_columns)):
        return table_from_frame(pd.read_parquet(path, dtype_backend="numpy_nullable"), name)
    whole_numbers = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}  # ids with gaps keep all their digits
    with pq.ParquetFile(path, pre_buffer=False) as file:
        frames = (batch.to_pandas(types_mapper=whole_numbers.get) for batch in file.iter_batches(size))
        return with_later(_stretches(frames, name))


def table_from_frame(frame: pd.DataFrame, name: str) -> Table:
    """Make a table from a data frame. A named index, or one of dates, counts as a column."""
    check_size(name, *frame.shape)
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names=None if any(frame.index.names) else "date", allow_duplicates=True)
    shapes = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    columns = [
        Column.from_values(" ".join(str(label).split()), values) for label, values in frame.items() if label != shapes
    ]
    table = Table(name, columns, np.arange(1, len(frame) + 1))
    if shapes is not None and not frame.geometry.isna().all():
        points = frame.geometry.array
        others = ~(frame.geom_type.isin(["Point"]) | frame.geometry.isna()).to_numpy()
        if others.any():
            tell(f"{name}: {counted(int(others.sum()), 'shape')} other than a point; each stands for its center.")
            points = gpd.array.from_shapely(np.asarray(points)).centroid
        table.geometry = (Column.from_values("geometry", points.x), Column.from_values("geometry", points.y))
        table.crs = frame.crs
    return table
