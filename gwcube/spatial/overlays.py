"""A site plan to draw with a map: lines and texts from a vector file or a DXF, or a georeferenced image."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import ColorInterp, Resampling
from scipy import ndimage

from gwcube.errors import InputError
from gwcube.kernels.arrays import Floats
from gwcube.notices import tell, warn
from gwcube.spatial.boundaries import in_crs
from gwcube.spatial.crs import transform
from gwcube.spatial.rasters import placement
from gwcube.storage.paths import PathLike, reading, shown_path
from gwcube.storage.reads import input_file

Bounds = tuple[float, float, float, float]  # west, south, east, north

_IMAGES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".jp2", ".gif", ".bmp", ".webp", ".vrt", ".img")
_SIDE, _MOST_TEXTS = 1800, 300
_TEXT_COLUMNS = ("text", "label", "name")


class Overlay(NamedTuple):
    """A site plan in the cube's CRS.

    Attributes:
        lines: the lines, each as (points, 2).
        texts: the labels, each as x, y and the text.
        image: the picture, north up over `bounds`, as red, green, blue and opacity.
    """

    lines: list[Floats]
    texts: list[tuple[float, float, str]]
    image: NDArray[np.uint8] | None = None
    bounds: Bounds = (0, 0, 0, 0)


def _layers(path: Path) -> list[gpd.GeoDataFrame]:
    with reading(path.name, "a vector file or a DXF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if path.suffix.lower() == ".dxf":
            from gwcube.spatial.dxf import read_dxf  # its library takes half a second to load

            return [read_dxf(path)]
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return [gpd.read_parquet(path)]
        frames = [gpd.read_file(path, layer=name, on_invalid="ignore") for name in gpd.list_layers(path)["name"]]
    return [frame[frame.geometry.notna()] for frame in frames if isinstance(frame, gpd.GeoDataFrame)]


def _lines(shapes: np.ndarray, tolerance: float) -> list[Floats]:
    """Turn shapes into lines: polygons into their outlines, and points into small rings."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    dimensions = shapely.get_dimensions(parts)
    areas = np.concatenate([parts[dimensions == 2], shapely.buffer(parts[dimensions == 0], 8 * tolerance, quad_segs=2)])
    lines = shapely.simplify(np.concatenate([parts[dimensions == 1], shapely.get_rings(areas)]), tolerance)
    return [shapely.get_coordinates(line) for line in lines if not line.is_empty]


def _drawing(path: Path, crs: CRS, area: Bounds) -> Overlay:
    found, box = Overlay([], []), shapely.box(*area)
    layers = [frame for frame in _layers(path) if len(frame)]
    if not layers:
        raise InputError(f"`overlay`: {shown_path(path)} holds nothing to draw.")
    for frame in layers:
        shapes = shapely.force_2d(np.asarray(frame.geometry))
        shapes = shapely.clip_by_rect(in_crs(shapes, frame.crs, crs, f"The overlay {shown_path(path)}"), *area)
        column = next((name for wanted in _TEXT_COLUMNS for name in frame if str(name).lower() == wanted), None)
        texts = frame[column].fillna("").astype(str) if column else pd.Series("", frame.index)
        labeled = (texts != "").to_numpy() & ~shapely.is_empty(shapes)
        places = shapely.get_coordinates(shapely.centroid(shapes[labeled]))
        found.texts.extend((x, y, text) for (x, y), text in zip(places.tolist(), texts[labeled], strict=True))
        is_text = labeled & (shapely.get_dimensions(shapes) == 0) & (path.suffix.lower() == ".dxf")
        found.lines.extend(_lines(shapes[~is_text], np.sqrt(box.area) / 8000))
    if len(found.texts) > _MOST_TEXTS:
        tell(f"{shown_path(path)} has {len(found.texts):,} texts, of which the first {_MOST_TEXTS} are drawn.")
    return found._replace(texts=found.texts[:_MOST_TEXTS])


def _colors(file: Any) -> NDArray[np.uint8]:
    """Read an image as (4, rows, columns) bytes, at most twice as large as it is drawn. Other types are stretched."""
    shape = tuple(max(1, round(side / max(1, max(file.shape) / (2 * _SIDE)))) for side in file.shape)
    opacity = file.dataset_mask(out_shape=shape)
    if file.colorinterp[0] == ColorInterp.palette:
        palette = np.array([file.colormap(1).get(index, (0, 0, 0, 0)) for index in range(256)], np.uint8)
        colors = np.moveaxis(palette[file.read(1, out_shape=shape).clip(0, 255)], -1, 0)
        return np.asarray([*colors[:3], np.minimum(colors[3], opacity)])
    bands = [1, 2, 3] if file.count >= 3 else [1, 1, 1]
    colors = file.read(bands, out_shape=(3, *shape), resampling=Resampling.average)
    if colors.dtype != np.uint8 and opacity.any():
        colors = np.interp(np.nan_to_num(colors), np.nanquantile(colors[:, opacity > 0], [0.01, 0.99]), [0, 255])
    return np.asarray([*colors, opacity], np.uint8)


def _image(path: Path, crs: CRS, area: Bounds) -> Overlay:
    (rows, columns), affine, own_crs = placement(path, crs, "overlay")
    corners = np.array([affine @ corner for corner in ((0, 0), (columns, 0), (0, rows), (columns, rows))])
    x, y = transform(own_crs, crs, *corners.T)
    west, south = max(x.min(), area[0]), max(y.min(), area[1])
    east, north = min(x.max(), area[2]), min(y.max(), area[3])
    if not (west < east and south < north):
        return Overlay([], [])
    with reading(shown_path(path), "an image"), rasterio.open(path) as file:
        colors = _colors(file)
    to_pixels = Affine.scale(colors.shape[2] / columns, colors.shape[1] / rows) @ ~affine
    cell = max(max(east - west, north - south) / _SIDE, np.ptp(x) / max(colors.shape[1:]) / 2)
    steps = (np.arange(max(round(side / cell), 1)) + 0.5 for side in (east - west, north - south))
    across, down = (step / step.size for step in steps)
    x, y = np.meshgrid(west + across * (east - west), north - down * (north - south))
    column, row = np.nan_to_num(to_pixels @ transform(crs, own_crs, x.reshape(-1), y.reshape(-1)), nan=-9)
    bands = [ndimage.map_coordinates(band, [row - 0.5, column - 0.5], order=1) for band in colors]
    return Overlay([], [], np.stack(bands, axis=-1).reshape(*x.shape, 4), (west, south, east, north))


def read_overlay(source: PathLike, crs: CRS, wells: Bounds) -> Overlay:
    """Read the part of a site plan that lies around some wells."""
    path, margin = input_file(source), max(wells[2] - wells[0], wells[3] - wells[1], 100)
    area = (wells[0] - margin, wells[1] - margin, wells[2] + margin, wells[3] + margin)
    found = (_image if path.suffix.lower() in _IMAGES else _drawing)(path, crs, area)
    if not found.lines and not found.texts and found.image is None:
        warn(f"The overlay {shown_path(path)} lies far from the wells, and is not drawn. Check its CRS and its unit.")
    return found
