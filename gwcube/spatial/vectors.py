"""Vector files, and tables of places."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from geopandas.array import GeometryArray
from numpy.typing import ArrayLike
from pyproj import CRS

from gwcube.errors import InputError, listing, suggestion
from gwcube.storage.paths import PathLike, reading
from gwcube.storage.reads import input_file

_VECTORS = (
    ".gpkg",
    ".shp",
    ".geojson",
    ".json",
    ".fgb",
    ".gml",
    ".kml",
    ".kmz",
    ".sqlite",
    ".gdb",
    ".tab",
    ".mif",
    ".dbf",
    ".zip",
)


def is_vector_file(path: Path) -> bool:
    """Tell a vector file by its ending. `.tab` is MapInfo's, but also that of tab-separated text."""
    return path.suffix.lower() in _VECTORS and (path.suffix.lower() != ".tab" or path.with_suffix(".map").exists())


def read_vector(source: PathLike, layer: str | None = None, option: str | None = None) -> gpd.GeoDataFrame:
    """Read a vector file. If it has several layers, the message names `option` as the way to pick one."""
    path = input_file(source)
    with reading(path.name, "a vector file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return gpd.read_parquet(path)
        layers = [name for name in gpd.list_layers(path)["name"] if name != "layer_styles"]
        if layer is not None and layer not in layers:
            raise InputError(f"{path.name} has no layer '{layer}'. {suggestion(layer, layers)}")
        if layer is None and len(layers) > 1:
            repair = f"Pick one with {option}" if option else "Save the one you mean as a file of its own"
            raise InputError(f"{path.name} has several layers: {listing(layers)}. {repair}.")
        return gpd.read_file(path, layer=layer or layers[0])


def opened_if_vector(source: PathLike | pd.DataFrame) -> PathLike | pd.DataFrame:
    """Read a vector file, and leave any other table or path as it is."""
    return read_vector(source) if not isinstance(source, pd.DataFrame) and is_vector_file(Path(source)) else source


def points_at(x: ArrayLike, y: ArrayLike) -> GeometryArray:
    """Make points, with no geometry where a coordinate is NaN."""
    points = gpd.points_from_xy(x, y)
    points[np.isnan(points.x + points.y)] = None
    return points


def with_points(table: pd.DataFrame, crs: CRS) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=points_at(table["x"], table["y"]), crs=crs)
