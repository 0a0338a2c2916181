"""Cloud Optimized GeoTIFFs, streamed from a map store.

One writer fills a plain tiled file window by window, and GDAL then copies it with its overviews. Writing a
COG through dask would leave the overviews empty.
"""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
import zarr
from affine import Affine
from rasterio.crs import CRS
from rasterio.env import get_gdal_config, set_gdal_config
from rasterio.io import DatasetWriter, MemoryFile
from rasterio.windows import Window

from gwcube.export.classes import color_table
from gwcube.export.colors import ColorScale
from gwcube.export.records import USUAL_SHARES, Band, Statistics
from gwcube.kernels.threads import ProcessSetting
from gwcube.mapping.parts import nodata_of

Windowed = zarr.Array | xr.Variable | xr.DataArray  # (time, y, x), to be read a window at a time

_TILE = 512
_TILE_STEP = 128  # GDAL's smallest tile
_IN_MEMORY = 2**22  # cells
_CACHE_BYTES = 64 * 2**20
_SAMPLED = 5000  # cells, for the usual range of a raster
_NOT_AVERAGED = ("direction",)  # the mean of 359 and 1 degrees is not 180


class Frame(NamedTuple):
    """Where a raster lies."""

    transform: Affine
    crs: CRS


def windows(shape: tuple[int, ...], width: int = 4 * _TILE) -> Iterator[Window]:
    """Yield windows that tile a (..., y, x) array."""
    for top in range(0, shape[-2], _TILE):
        for left in range(0, shape[-1], width):
            yield Window(left, top, min(width, shape[-1] - left), min(_TILE, shape[-2] - top))


class _RunningStatistics:
    """Running statistics, merged window by window."""

    def __init__(self) -> None:
        self.count, self.mean, self.squares, self.low, self.high = 0, 0.0, 0.0, np.inf, -np.inf

    def add(self, values: np.ndarray) -> None:
        if values.size:
            mean, total = values.mean(dtype=float), self.count + values.size
            self.squares += (
                values.var(dtype=float) * values.size + (mean - self.mean) ** 2 * self.count * values.size / total
            )
            self.mean += (mean - self.mean) * values.size / total
            self.count = total
            self.low = min(self.low, float(values.min()))
            self.high = max(self.high, float(values.max()))

    def result(self, cells: int) -> Statistics:
        if not self.count:
            return {}
        return {
            "minimum": self.low,
            "maximum": self.high,
            "mean": float(self.mean),
            "stddev": float(np.sqrt(self.squares / self.count)),
            "valid_percent": 100 * self.count / cells,
        }


def _limit_cache() -> Callable[[], None]:
    before = get_gdal_config("GDAL_CACHEMAX")
    set_gdal_config("GDAL_CACHEMAX", _CACHE_BYTES)  # rasterio takes it in bytes
    return partial(set_gdal_config, "GDAL_CACHEMAX", before)


# GDAL would keep a twentieth of the machine's memory in written tiles.
_small_cache = ProcessSetting(_limit_cache)


@contextmanager
def _plain_raster(
    path: Path, shape: tuple[int, ...], frame: Frame, dtype: str, nodata: float
) -> Iterator[DatasetWriter]:
    """Open a raster to fill and copy: in memory if it is small, else as a tiled file beside `path`."""
    height, width = shape
    profile = {"width": width, "height": height, "count": 1, "dtype": dtype, "nodata": nodata, **frame._asdict()}
    if height * width <= _IN_MEMORY:
        with rasterio.open(f"/vsimem/{path}", "w+", "MEM", **profile) as file:
            yield file
        return
    plain = path.with_suffix(".plain")
    tiles = {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE}
    with _small_cache(), rasterio.open(plain, "w+", "GTiff", bigtiff="IF_SAFER", **tiles, **profile) as file:
        yield file
    plain.unlink()


def _copy_as_cog(plain: DatasetWriter, path: Path, resampling: str) -> None:
    """Copy a raster, and add its overviews.

    GDAL may take a full disk in silence. So Python writes a small file, and a large one's last tile is read back.
    """
    copy = partial(
        rasterio.shutil.copy,
        plain,
        driver="COG",
        compress="DEFLATE",
        level=1,
        predictor="YES",
        overview_resampling=resampling,
        blocksize=min(_TILE, -(-max(plain.shape) // _TILE_STEP) * _TILE_STEP),  # a tile is stored whole
        bigtiff="IF_SAFER",
    )
    if plain.height * plain.width <= _IN_MEMORY:
        with MemoryFile() as memory:
            copy(memory.name)
            path.write_bytes(memory.read())
        return
    corner = Window(plain.width - 1, plain.height - 1, 1, 1)
    try:
        copy(path)
        with rasterio.open(path) as copied:
            copied.block_size(1, corner.row_off // _TILE, corner.col_off // _TILE)  # fails if it was never written
            copied.read(1, window=corner)
    except Exception as error:  # the classes of GDAL's own errors are private
        raise OSError(errno.EIO, f"Writing failed, as on a full disk: {error}", str(path)) from error


def write_cog(
    layer: Windowed, period: int, frame: Frame, tags: dict[str, str], path: Path, classes: ColorScale | None = None
) -> Band:
    """Write one period of a layer, with the colors of any `classes`, and return its type, nodata and statistics."""
    real = layer.dtype.kind == "f"
    statistics, samples = _RunningStatistics(), []
    most = np.finfo(np.float32).max
    dtype = "float32" if real else layer.dtype.name
    nodata = nodata_of(layer)
    title = str(layer.attrs.get("long_name", ""))
    unit = str(layer.attrs.get("units", ""))
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), _plain_raster(path, layer.shape[1:], frame, dtype, nodata) as file:
        for window in windows(layer.shape):
            values = np.asarray(layer[period, *window.toslices()])
            values = (values.clip(-most, most) if real else values).astype(dtype, copy=False)
            statistics.add(known := values[~np.isnan(values) if real else values != nodata])
            samples.append(known[:: layer.shape[1] * layer.shape[2] // _SAMPLED | 1].astype(float))
            file.write(values, 1, window=window)
        found = statistics.result(file.height * file.width)
        file.set_band_description(1, f"{title or tags['layer']}, {tags['period']}")
        file.set_band_unit(1, unit)
        if classes and dtype == "uint8":
            file.write_colormap(1, color_table(classes))
        file.update_tags(AREA_OR_POINT="Area", units=unit, **tags)
        file.update_tags(1, **{f"STATISTICS_{key.upper()}": repr(value) for key, value in found.items()})
        _copy_as_cog(file, path, "AVERAGE" if real and tags["layer"] not in _NOT_AVERAGED else "NEAREST")
    band = Band(data_type=dtype, nodata="nan" if real else nodata, unit=unit, title=title, statistics=found)
    if found:
        band["usual_range"] = np.quantile(np.concatenate(samples), USUAL_SHARES).tolist()
    return band
