"""Maps in the formats that groundwater models read: CF NetCDF, ESRI ASCII grids and Zarr format 2."""

import warnings
from pathlib import Path

import dask
import numpy as np
import rasterio
import xarray as xr
from rasterio.windows import Window

from gwcube.errors import InputError
from gwcube.export.cf import in_cf_terms
from gwcube.mapping.parts import nodata_of

ASCII_NODATA = -9999


def _encoding(maps: xr.Dataset, **of_layers: object) -> dict[str, dict[str, object]]:
    layers = {
        str(name): {"_FillValue": nodata_of(layer), "grid_mapping": "spatial_ref", **of_layers}
        for name, layer in maps.data_vars.items()
    }
    return layers | {
        "x": {"_FillValue": None},
        "y": {"_FillValue": None},
        "time": {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian", "dtype": "int32"},
    }


def _with_encoding(maps: xr.Dataset, **of_layers: object) -> xr.Dataset:
    maps = maps.copy()
    for name, encoding in _encoding(maps, **of_layers).items():
        maps.variables[name].encoding = encoding
    return maps


def write_netcdf(maps: xr.Dataset, path: Path) -> None:
    """Write all layers and periods into one file."""
    chunks = next(iter(maps.data_vars.values())).data.chunksize
    with dask.config.set(scheduler="synchronous"), warnings.catch_warnings():  # HDF5 takes one writer
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        maps = in_cf_terms(_with_encoding(maps, zlib=True, complevel=1, chunksizes=chunks))
        maps.to_netcdf(path, engine="netcdf4")


def write_zarr2(maps: xr.Dataset, path: Path) -> None:
    """Write a copy in Zarr format 2, for GDAL and for older readers."""
    maps = _with_encoding(
        maps.assign_coords(period=maps["period"].astype(str)), compressors=({"id": "zlib", "level": 1},)
    )
    for layer in maps.data_vars.values():
        layer.attrs["_CRS"] = {"wkt": maps["spatial_ref"].attrs["crs_wkt"]}
    with dask.config.set(scheduler="threads"):
        maps.to_zarr(path, mode="w", zarr_format=2, consolidated=True, write_empty_chunks=True)


def check_square(maps: xr.Dataset) -> None:
    """Refuse cells that are not square, since an ESRI ASCII grid has one cell size."""
    transform = maps.rio.transform()
    if not np.isclose(transform.a, -transform.e, rtol=1e-9):
        raise InputError(
            f"An ASCII grid needs square cells, and these are {transform.a:g} by {-transform.e:g}. "
            "Give `resolution`, or another format."
        )


def write_ascii(geotiff: Path) -> None:
    """Write an ESRI ASCII grid and its .prj beside a GeoTIFF."""
    with rasterio.open(geotiff) as source, geotiff.with_suffix(".asc").open("w") as target:
        header = {
            "ncols": source.width,
            "nrows": source.height,
            "xllcorner": source.bounds.left,
            "yllcorner": source.bounds.bottom,
            "cellsize": source.res[0],
            "NODATA_value": ASCII_NODATA,
        }
        target.writelines(f"{key} {value}\n" for key, value in header.items())
        for top in range(0, source.height, 128):
            rows = source.read(1, window=Window(0, top, source.width, min(128, source.height - top)), masked=True)
            np.savetxt(target, rows.astype(float).filled(ASCII_NODATA), "%.9g")
        if source.crs.is_projected:
            geotiff.with_suffix(".prj").write_text(source.crs.to_wkt(version="WKT1_ESRI"))
