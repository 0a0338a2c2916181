"""Rasters that the user brings: a grid to copy, a covariate, or heads."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
import xarray as xr
from affine import Affine
from dask.base import tokenize
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.windows import Window

from gwcube.errors import InputError, OptionError, listing
from gwcube.kernels.arrays import Floats, Integers
from gwcube.notices import tell, warn
from gwcube.spatial.crs import read_crs, transform, warn_of_datum_shift
from gwcube.storage.paths import Location, PathLike, existing_location, location, reading, shown_path
from gwcube.storage.reads import FILE, digest_of, file_digest, input_file, note_read, url_digest
from gwcube.storage.urls import Url

RasterLike = PathLike | xr.DataArray
_TILE = 1024
_ENDINGS = (".tif", ".tiff", ".asc", ".vrt", ".nc", ".img")
_NINES = [whole + part for whole in (99, 999, 9999, 99999, 999999, 9999999) for part in (0, 0.9, 0.99, 0.999)]
_PLACEHOLDERS = (*(-nines for nines in _NINES), -888, -8888, -88888, -32768, -32767, 9999, 32767, 65535)
_HUGE = 1e30  # the ends of float32 are the other common nodata
_SURVEYED_SIDE = 3000


def has_raster_ending(name: str) -> bool:
    return Path(name).suffix.lower() in _ENDINGS


def is_raster(source: object) -> bool:
    """Tell whether `heads` or `covariate` names a raster rather than an analyte."""
    return not isinstance(source, str) or has_raster_ending(source) or "://" in source or Path(source).is_file()


class Placement(NamedTuple):
    shape: tuple[int, int]
    affine: Affine
    crs: CRS


def _name(source: RasterLike) -> str:
    return "an array" if isinstance(source, xr.DataArray | xr.Dataset) else shown_path(source)


def _as_image(source: xr.DataArray | xr.Dataset) -> xr.DataArray:
    import rioxarray  # noqa: F401 (adds .rio)

    array = (source if isinstance(source, xr.DataArray) else source[next(iter(source.data_vars))]).squeeze()
    return array.transpose(..., array.rio.y_dim, array.rio.x_dim)


def _gdal_file(place: Location) -> rasterio.DatasetReader:
    """Open a raster. One at a URL is read in parts through gwcube's own client, so that GDAL needs no settings."""
    if isinstance(place, Path):
        return rasterio.open(place)
    return rasterio.open(place.name, opener=lambda name, mode="rb": (place.parent / name).open())


@contextmanager
def _opened(source: PathLike) -> Iterator[rasterio.DatasetReader]:
    with reading(shown_path(source), "a raster"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        place = existing_location(source)
        note_read(FILE, shown_path(place))
        with _gdal_file(place) as file:
            yield file


def placement(source: RasterLike, cube_crs: CRS, option: str) -> Placement:
    """Find where the cells of a raster file or a DataArray lie. `option` names it in messages."""
    if isinstance(source, xr.DataArray | xr.Dataset):
        with reading(f"`{option}`'s array", "a raster"):
            array = _as_image(source)
            shape = array.shape[-2:]
            affine = array.rio.transform(recalc=True)
            crs = array.rio.crs
    else:
        with _opened(source) as file:
            shape, affine, crs = file.shape, file.transform, file.crs
        if affine.is_identity:
            raise InputError(
                f"`{option}`: {_name(source)} is a picture with no place on a map. Give a georeferenced raster."
            )
    if crs is None:
        tell(f"`{option}`: {_name(source)} has no CRS, and was taken to be in the cube's.")
    return Placement((shape[0], shape[1]), affine, cube_crs if crs is None else read_crs(crs.to_wkt(), f"`{option}`"))


def _is_among(values: Floats, marks: Sequence[float]) -> NDArray[np.bool_]:
    return np.isin(values.astype(np.float32), np.array(marks, np.float32))


def _undeclared_nodata(sample: Floats, name: str) -> tuple[float, ...]:
    """Find the usual placeholders that are far from all other values, and so are nodata that was not declared."""
    values = np.unique(sample[np.isfinite(sample)])
    marked = _is_among(values.clip(-_HUGE, _HUGE), _PLACEHOLDERS) | (np.abs(values) >= _HUGE)
    marks = tuple(mark for mark in _PLACEHOLDERS if not np.any(np.abs(values[~marked] - mark) < abs(mark) / 4))
    if found := [f"{value:g}" for value in values[marked] if abs(value) >= _HUGE or _is_among(value, marks)]:
        warn(
            f"{name} has cells of {listing(found)}, which it does not declare as nodata. They count as having no value."
        )
    return marks


@dataclass(frozen=True, eq=False)
class Raster:
    """One band of a raster, read a window at a time, at places given in the cube's CRS."""

    name: str
    source: Location | Floats
    shape: tuple[int, int]
    affine: Affine
    crs: CRS
    cube_crs: CRS
    unit: str
    undeclared_nodata: tuple[float, ...]
    digest: str  # of its content
    factor: float = 1.0  # from its own unit to the one that it is read in

    @classmethod
    def open(cls, source: RasterLike, cube_crs: CRS, option: str) -> "Raster":
        """Open a raster file's first band, or a (y, x) DataArray. `option` names it in messages."""
        place, name = placement(source, cube_crs, option), _name(source)
        middle = np.reshape(place.affine @ (place.shape[1] / 2, place.shape[0] / 2), (2, 1))
        warn_of_datum_shift(place.crs, cube_crs, *middle)
        if isinstance(source, xr.DataArray | xr.Dataset):
            array = _as_image(source)
            if array.ndim != 2:
                raise InputError(
                    f"`{option}` needs an array with the dimensions y and x only, but it has {array.dims}."
                )
            values = np.where(array == array.rio.nodata, np.nan, array)
            unit = array.attrs.get("units", "")
            return cls(name, values, *place, cube_crs, unit, _undeclared_nodata(values, name), str(tokenize(values)))
        with _opened(source) as file:
            if file.count > 1:
                tell(f"{name} has {file.count} bands; `{option}` uses the first.")
            sample = file.read(1, out_shape=tuple(min(side, _SURVEYED_SIDE) for side in file.shape), masked=True)
            names = file.files
            unit = file.units[0] or ""
            marks = _undeclared_nodata(sample.astype(float).filled(np.nan), name)
        if isinstance(found := location(source), Url):
            return cls(name, found, *place, cube_crs, unit, marks, url_digest(found))
        parts = [input_file(part) for part in names if Path(part).exists()]  # a mosaic's, too
        return cls(name, found.absolute(), *place, cube_crs, unit, marks, digest_of(*map(file_digest, parts)))

    def _without_nodata(self, values: Floats) -> Floats:
        is_nodata = ~(np.abs(values) < _HUGE) | _is_among(values.clip(-_HUGE, _HUGE), self.undeclared_nodata)
        return np.where(is_nodata, np.nan, values)

    @contextmanager
    def _windows(self) -> Iterator[Callable[[slice, slice], Floats]]:
        """Yield a function from a window's rows and columns to its values."""
        source = self.source
        if isinstance(source, np.ndarray):
            yield lambda rows, columns: self._without_nodata(source[rows, columns])
            return
        with _gdal_file(source) as file:

            def read(rows: slice, columns: slice) -> Floats:
                stored = file.read(1, window=Window.from_slices(rows, columns), masked=True)
                return self._without_nodata(stored.astype(float).filled(np.nan)) * file.scales[0] + file.offsets[0]

            yield read

    def _cells(self, row: Integers, column: Integers) -> Floats:
        values = np.full(row.shape, np.nan)
        inside = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        tiles = np.where(inside, row // _TILE * (self.shape[1] // _TILE + 1) + column // _TILE, -1)
        with self._windows() as read:
            for tile in np.unique(tiles[inside]):
                rows, columns = row[tiles == tile], column[tiles == tile]
                window = read(slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1))
                values[tiles == tile] = window[rows - rows.min(), columns - columns.min()]
        return self.factor * values

    def _pixels(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = transform(self.cube_crs, self.crs, x, y)
        a, b, c, d, e, f = (~self.affine)[:6]
        return np.nan_to_num(d * x + e * y + f, nan=-9), np.nan_to_num(a * x + b * y + c, nan=-9)

    def at(self, x: Floats, y: Floats) -> Floats:
        """Give the value of the cell that each place lies in, and NaN outside the raster."""
        return self._cells(*(np.floor(pixel).astype(np.int64) for pixel in self._pixels(x, y)))

    def smooth(self, x: Floats, y: Floats) -> Floats:
        """Interpolate bilinearly between cell centers, and extrapolate to the raster's edge. Beyond it, give NaN."""
        pixels = self._pixels(x, y)
        top, left = (
            np.clip(np.floor(pixel - 0.5), 0, max(size - 2, 0)).astype(np.int64)
            for pixel, size in zip(pixels, self.shape, strict=True)
        )
        down, right = pixels[0] - 0.5 - top, pixels[1] - 0.5 - left
        corners = self._cells(top + np.array([[0], [0], [1], [1]]), left + np.array([[0], [1], [0], [1]]))
        upper, lower = corners[::2] * (1 - right) + corners[1::2] * right
        values = upper * (1 - down) + lower * down
        return np.where((np.abs(down - 0.5) <= 1) & (np.abs(right - 0.5) <= 1), values, np.nan)

    @property
    def fingerprint(self) -> str:
        """A digest that changes with the file or the array."""
        return str(tokenize(self.digest, self.affine, *([self.factor] if self.factor != 1 else [])))

    @property
    def step(self) -> float:
        """The size of a cell, in the cube's unit of length."""
        corners = np.array([self.affine @ (self.shape[1] // 2 + step, self.shape[0] // 2 + step) for step in (0, 1)])
        x, y = transform(self.crs, self.cube_crs, *corners.T)
        return float(np.hypot(np.ptp(x), np.ptp(y)) / np.sqrt(2))


def values_at(source: Raster | float | None, x: Floats, y: Floats) -> Floats:
    """Give a raster's values at some places, or one number at all of them. None gives NaN."""
    return source.at(x, y) if isinstance(source, Raster) else np.full(x.size, source, float)


def number_or_raster(given: Any, cube_crs: CRS, option: str) -> float | Raster:
    """Read an option that is one number for everywhere, or a raster."""
    return float(given) if isinstance(given, int | float) else Raster.open(given, cube_crs, option)


def shares_at(source: Raster | float, x: Floats, y: Floats, option: str) -> Floats:
    """Give `values_at` for a share, such as a porosity, and refuse a raster that holds something else."""
    shares = values_at(source, x, y)
    if ((shares < 0) | (shares > 1)).any():
        worst = shares[np.nanargmax(np.abs(shares - 0.5))]
        raise OptionError(f"`{option}` must be from 0 to 1, but its raster has {worst:g}.", option)
    return shares
