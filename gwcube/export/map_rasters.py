"""Writing stored maps as a GeoTIFF for each layer and period, with their styles."""

import itertools
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import xarray as xr

from gwcube.export import model_grids
from gwcube.export.classes import SIDE_FILE, side_file
from gwcube.export.colors import ColorScale, classes_of, color_scale
from gwcube.export.geotiff import Frame, Windowed, write_cog
from gwcube.export.qgis.styles import style
from gwcube.export.rasters import folder_for, write_each
from gwcube.export.records import Band, RasterRecord, WrittenMaps, part_ending
from gwcube.mapping.schedulers import Progress
from gwcube.mapping.store import (
    MapRecipe,
    stored_layer,
)
from gwcube.modeling.recipe import SITE_KEYS
from gwcube.options.groups import only
from gwcube.storage.paths import Location, safe_name
from gwcube.storage.text import to_json

_TAGS = (
    "analyte",
    "method",
    "transform",
    "variogram",
    "smooth",
    "time_variogram",
    "k",
    "noise",
    "trend",
    "covariate",
    "covariates",
    "other_analytes",
    "depth",
    "at_depth",
    "domains",
    "by",
    "group",
    "power",
    "zone",
    "heads",
    "neighbors",
    "radius",
    "nondetect",
    "aggregate",
    "season",
    "vertical_datum",
    *SITE_KEYS,
    "conductivity",
    "porosity",
    "where",
    "exclude",
    "verdict",
    "threshold",
    "lower_limit",
    "brackets",
    "block",
    "gwcube_version",
    "model",
)


def windowed(stored: xr.Dataset, store: Location, name: str) -> Windowed:
    """Give the layer in memory if it is there, or else the store's own, which spares dask's work for each window."""
    return stored_layer(store, name) if stored.chunks else stored.variables[name]


def _write_raster(
    layer: Windowed,
    period: int,
    frame: Frame,
    tags: dict[str, str],
    file: Location,
    classes: ColorScale | None,
    as_ascii: bool,
) -> Band:
    with folder_for(file.parent) as folder:
        band = write_cog(layer, period, frame, tags, folder / file.name, classes)
        if as_ascii:
            model_grids.write_ascii(folder / file.name)
    return band


def write_rasters(
    stored: xr.Dataset, store: Location, recipe: MapRecipe, formats: set[str], progress: Progress
) -> list[RasterRecord]:
    frame = Frame(stored.rio.transform(), stored.rio.crs)
    analyte, part = safe_name(recipe["analyte"]), part_ending(recipe)
    stated = {key: value for key, value in only(recipe, _TAGS).items() if value not in (None, [])}
    if "domains" in recipe:  # their outlines would swell every raster
        del stated["model"]
    tags = {key: value if isinstance(value, str) else to_json(value) for key, value in stated.items()}
    names = [name for name in recipe["layers"] if name in stored]
    names += [str(name) for name in stored.data_vars if name not in (*names, "adjusted")]  # the user's own
    periods = zip(stored["period"].to_numpy(), np.datetime_as_string(stored["time"].to_numpy(), "D"), strict=True)
    # For object storage the workers write the rasters, and they read the store themselves.
    layers = {
        name: windowed(stored, store, name) if isinstance(store, Path) else stored_layer(store, name) for name in names
    }
    records, writers = [], []
    for (index, (period, start)), name in itertools.product(enumerate(periods), names):
        file = f"{analyte}_{safe_name(name)}_{safe_name(period)}{part}.tif"
        records.append({"file": file, "layer": name, "period": period, "start": start})
        own_tags = tags | {"layer": name, "period": period}
        path, classes = store.parent / file, classes_of(name, recipe)
        writers.append(partial(_write_raster, layers[name], index, frame, own_tags, path, classes, "ascii" in formats))
    bands = write_each(writers, store, progress)
    return [cast(RasterRecord, {**record, **band}) for record, band in zip(records, bands, strict=True)]


def write_styles(folder: Path, written: WrittenMaps) -> None:
    """Put a QGIS style beside each raster, and the names of any classes."""
    rasters = written["rasters"]
    for layer, unit in {raster["layer"]: raster["unit"] for raster in rasters}.items():
        scale = color_scale(layer, rasters, written)
        for_qgis = style(scale, "" if unit == "1" else unit)
        for raster in (raster for raster in rasters if raster["layer"] == layer):
            (folder / raster["file"]).with_suffix(".qml").write_bytes(for_qgis)
            if scale.labels:
                (folder / f"{raster['file']}{SIDE_FILE}").write_bytes(side_file(scale))
