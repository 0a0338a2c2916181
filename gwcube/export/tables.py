"""Writing tables. Users' text stays text: no spreadsheet will run it as a formula."""

import os
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import geopandas as gpd
import pandas as pd

from gwcube.cube import tables
from gwcube.cube.store import CubeLike
from gwcube.errors import InputError, OptionError, listing
from gwcube.export.options import ExportOptions
from gwcube.ingest.tables.table import relabel
from gwcube.kernels.threads import ProcessSetting
from gwcube.options.groups import takes_options
from gwcube.storage.drafts import new_file
from gwcube.storage.paths import PathLike
from gwcube.storage.text import as_text

ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet", ".gpkg", ".geojson")
_TYPED_COPIES = "GWCUBE_TYPED_COPIES"  # a folder, named by a program that has started this one, such as the QGIS plugin
_EXCEL_ROWS = 1_048_575
# Version 1.3 opens in older QGIS without a warning.
_GEOPACKAGE = {"dataset_options": {"VERSION": "1.3"}, "layer_options": {"FID": "gwcube_fid"}}


def check_ending(path: PathLike) -> str:
    """Give the ending of a table's file, and refuse one that cannot be written."""
    if (ending := Path(path).suffix.lower()) not in ENDINGS:
        raise InputError(f"{path}: the ending does not say which format to write. Use {listing(ENDINGS)}.")
    return ending


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(table, gpd.GeoDataFrame):
        return table
    return pd.DataFrame(table.drop(columns=table.active_geometry_name))


def _guarded(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype) and column.notna().all():
        return pd.Series(relabel(column, lambda label: as_text(str(label))), column.index)
    if column.dtype.kind != "O":
        return column
    return column.astype(object).map(lambda cell: as_text(cell) if isinstance(cell, str) else cell)


def _write_as_string(sheet: Any, row: int, column: int, text: str, *style: Any) -> int:
    """Write a text as it is. XlsxWriter's own way takes some texts for formulas or links."""
    return int(sheet.write_string(row, column, text, *style)) if text else 0


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    with pd.ExcelWriter(path, engine="xlsxwriter") as writer:
        writer.book.add_worksheet("gwcube").add_write_handler(str, _write_as_string)
        table.to_excel(writer, sheet_name="gwcube", index=False)


def _write_text(table: pd.DataFrame, path: Path, separator: str) -> None:
    table = pd.DataFrame(
        {as_text(str(name)): _guarded(column) for name, column in table.reset_index(drop=True).items()}
    )
    if len(table) < 200_000:
        table.to_csv(path, index=False, sep=separator, lineterminator="\n")
        return
    import pyarrow  # ten times faster, but it quotes all text
    from pyarrow import csv

    with path.open("wb") as stream:
        stream.write(table.head(0).to_csv(index=False, sep=separator, lineterminator="\n").encode())
        csv.write_csv(
            pyarrow.Table.from_pandas(table, preserve_index=False),
            stream,
            csv.WriteOptions(include_header=False, delimiter=separator),
        )


def _fix_date() -> Callable[[], None]:
    import pyogrio  # it loads a second GDAL, which rasters do not need

    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    return partial(pyogrio.set_gdal_config_options, {"OGR_CURRENT_DATE": before})


# A GeoPackage records when it was written. With a fixed date, the same layers give the same bytes.
_fixed_date = ProcessSetting(_fix_date)


def write_layers(layers: dict[str, gpd.GeoDataFrame], path: PathLike) -> None:
    """Write a GeoPackage with several layers, or a GeoJSON file with one."""
    with new_file(path) as draft, _fixed_date(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, layer in layers.items():
            if categorical := list(layer.select_dtypes("category")):
                layer = layer.astype(dict.fromkeys(categorical, object))
            if draft.suffix.lower() == ".gpkg":
                layer.to_file(draft, layer=name, driver="GPKG", index=False, **_GEOPACKAGE)
            else:
                on_earth = layer.crs is not None and not layer.crs.is_engineering
                (layer.to_crs(4326) if on_earth else layer).to_file(draft, layer=name, driver="GeoJSON", index=False)


def _distinct(names: Iterable[str]) -> list[str]:
    """Lengthen the names that differ from an earlier one only by their case, since a GeoPackage refuses those."""
    found: dict[str, str] = {}
    for name in names:
        while name.casefold() in found:
            name += "_"
        found[name.casefold()] = name
    return list(found.values())


def _write_typed_copy(table: pd.DataFrame, path: Path) -> None:
    """Write a table as a GeoPackage without positions. A CSV cannot say that `1.10` is a well's name; this can."""
    import pyogrio

    table = table.set_axis(_distinct(map(str, table.columns)), axis="columns").infer_objects()
    texts = [name for name, column in table.items() if column.dtype.kind not in "biufM"]
    with new_file(path) as draft, _fixed_date():
        pyogrio.write_dataframe(table.astype(dict.fromkeys(texts, "string")), draft, path.stem, **_GEOPACKAGE)


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table in the format that the file's ending names."""
    ending, table = check_ending(path), table.copy(deep=False)
    table.attrs = {}
    if ending in (".gpkg", ".geojson"):
        if not isinstance(table, gpd.GeoDataFrame) or (len(table) and table.geometry.isna().all()):
            raise InputError(f"{path}: this table has no positions. Write it as .csv, .xlsx or .parquet.")
        write_layers({Path(path).stem: table}, path)
        return
    if ending == ".xlsx" and len(table) > _EXCEL_ROWS:
        raise InputError(
            f"{path}: the table has {len(table):,} rows, and a sheet holds {_EXCEL_ROWS:,}. "
            "Write it as .csv or .parquet."
        )
    with new_file(path) as draft:
        if ending == ".parquet":
            table.to_parquet(draft, index=False)
        elif ending == ".xlsx":
            _write_workbook(_plain(table), draft)
        else:
            _write_text(_plain(table), draft, "\t" if ending == ".tsv" else ",")
    if ending == ".csv" and (copies := os.environ.get(_TYPED_COPIES)):
        _write_typed_copy(_plain(table), Path(copies, f"{Path(path).stem}.gpkg"))


@takes_options()
def export_samples(cube: CubeLike, output: PathLike, **options: Unpack[ExportOptions]) -> int:
    """Write a cube's samples as a table, with the columns that `samples` gives.

    Args:
        cube: a cube, or its path.
        output: the file to write. Its ending picks the format: csv, tsv, xlsx, parquet, gpkg or geojson.

    Returns:
        The number of rows written.

    Example:
        >>> import gwcube as gw
        >>> cube = gw.synthetic_cube()
        >>> gw.export_samples(cube, "samples.csv") == gw.info(cube)["samples"]
        True
    """
    check_ending(output)
    if options["sources"] + options["rejected"] + options["duplicates"] + options["filled"] > 1:
        raise OptionError("Give only one of `sources`, `rejected`, `duplicates` and `filled`.", "sources")
    if options["rejected"]:
        table = tables.rejected(cube)
    elif options["duplicates"]:
        table = tables.field_duplicates(cube)
    elif options["filled"]:
        table = tables.filled_values(cube)
    else:
        table = tables.samples(cube, sources=options["sources"])
    write_table(table, output)
    return len(table)
