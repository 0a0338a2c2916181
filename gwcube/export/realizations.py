"""Writing realizations: a Zarr store, and on request a raster for each realization and period."""

import itertools
import shutil
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from gwcube.errors import InputError
from gwcube.export import model_grids
from gwcube.export.geotiff import Frame, write_cog
from gwcube.export.options import RealizationFileOptions
from gwcube.export.qgis.project import renew_project
from gwcube.export.rasters import folder_for, write_each
from gwcube.export.records import part_ending
from gwcube.export.stac import renew_catalog
from gwcube.export.stale import REALIZATIONS, realization_rasters, retire_other_data
from gwcube.mapping.parts import parts_of
from gwcube.mapping.realizations import DIMENSIONS
from gwcube.mapping.schedulers import Progress, scheduled
from gwcube.mapping.store import recipe_of, store_attributes, store_token, stored_layer, write_store
from gwcube.options.groups import several, takes_options
from gwcube.storage.drafts import Draft, new_files
from gwcube.storage.paths import Location, PathLike, location, safe_name, shown_path
from gwcube.storage.undo import all_or_nothing

_BYTES_PER_VALUE = {"store": 4, "geotiff": 4, "ascii": 10}
_MOST_HELD = 10_000_000  # values that a thread reads back at once


def _check_room(values: xr.DataArray, formats: set[str], draft: Draft) -> None:
    needed = values.size * sum(_BYTES_PER_VALUE[name] for name in {"store", *formats})
    begun = sum(file.stat().st_size for file in draft.path.rglob("*") if file.is_file())
    if needed > (free := shutil.disk_usage(draft.path).free + begun):
        raise InputError(
            f"The realizations need about {format_bytes(needed)} of disk, and {shown_path(draft.folder)} has "
            f"{format_bytes(free)} free. Give fewer `realizations`, a coarser `resolution`, or one `time`."
        )


def _write_batch(
    store: Location, period: int, rows: slice, frame: Frame, files: dict[str, dict[str, str]], as_ascii: bool
) -> None:
    """Write some realizations of one period. `files` has each raster's name, with its tags."""
    stored = stored_layer(store, "value")
    values = xr.DataArray(np.asarray(stored[rows, period]), attrs=dict(stored.attrs))
    with folder_for(store.parent) as folder:
        for at, (name, tags) in enumerate(files.items()):
            write_cog(values, at, frame, tags, folder / name)
            if as_ascii:
                model_grids.write_ascii(folder / name)


def _write_rasters(realizations: xr.Dataset, store: Location, formats: set[str], progress: Progress) -> None:
    """Write a raster per realization and period. A chunk holds many, so as many are read together as fit."""
    frame, numbers = Frame(realizations.rio.transform(), realizations.rio.crs), realizations["realization"].to_numpy()
    recipe, writers = recipe_of(realizations), []
    analyte, part = safe_name(recipe["analyte"]), part_ending(recipe)
    step = max(_MOST_HELD // (realizations.sizes["y"] * realizations.sizes["x"]), 1)
    for index, period in enumerate(realizations["period"].to_numpy()):
        tags = {"analyte": recipe["analyte"], "layer": "value", "period": period}
        for rows in (slice(start, start + step) for start in range(0, numbers.size, step)):
            files = {
                f"{analyte}_realization_{number:04}_{safe_name(period)}{part}.tif": tags | {"realization": str(number)}
                for number in numbers[rows]
            }
            writers.append(partial(_write_batch, store, index, rows, frame, files, "ascii" in formats))
    write_each(writers, store, progress)


def _regular(realizations: xr.Dataset) -> xr.Dataset:
    """Rechunk realizations evenly, whatever the user has selected."""
    if "value" not in realizations or set(realizations["value"].dims) != set(DIMENSIONS):
        raise InputError("Pass what gwcube.simulate gives. To keep one period or realization, select it with a list.")
    value: Any = realizations["value"].variable.transpose(*DIMENSIONS).chunk()
    even = value.chunk(dict(zip(DIMENSIONS, value.data.chunksize, strict=True)))
    return realizations[["value"]].assign(value=even)


def _write(
    realizations: xr.Dataset, output: Location, options: RealizationFileOptions, progress: Progress
) -> list[Any]:
    recipe, formats = recipe_of(realizations), set(several(options.get("formats")))
    folder = output / safe_name(recipe["analyte"])
    stem = f"{folder.name}_realizations{part_ending(recipe)}"
    if output.is_file() or folder.is_file():
        raise InputError(f"{output if output.is_file() else folder} is a file, but `output` needs a folder.")
    earlier = folder / f"{stem}.zarr"
    if earlier.exists() and store_attributes(earlier).get("gwcube_kind") != REALIZATIONS:
        raise InputError(f"{earlier} was not made by gwcube, so it is left alone. Choose another folder as `output`.")
    if "ascii" in formats:
        model_grids.check_square(realizations)
    with new_files(folder, stem) as draft:
        if isinstance(draft, Draft):
            _check_room(realizations["value"], formats, draft)
        store = draft.store(earlier.name, store_token(realizations))
        with scheduled(options.get("scheduler")):
            write_store(realizations, store, progress, REALIZATIONS)
            if formats:
                _write_rasters(realizations, store, formats, progress)
        draft.outdated |= realization_rasters(folder, recipe)
        retire_other_data(draft, stem, recipe)
        return [folder / name for name in sorted(draft.names)]


@takes_options()
def write_realizations(
    realizations: xr.Dataset,
    output: PathLike,
    *,
    progress: Progress | None = None,
    **options: Unpack[RealizationFileOptions],
) -> list[Path]:
    """Compute realizations and store them as `output/<analyte>/<analyte>_realizations.zarr`.

    A run that was killed goes on from its finished chunks. Earlier realizations there are replaced all or not at
    all.

    Args:
        realizations: what `simulate` gave.
        output: a folder or URL.
        progress: called with a stage's name, the steps done and the steps in all.

    Returns:
        The paths that were written.

    Example:
        >>> import gwcube as gw
        >>> fields = gw.simulate(gw.synthetic_cube(), "nitrate", time=2023, resolution=500, realizations=10)
        >>> gw.write_realizations(fields, "fields")[0].name
        'nitrate_realizations.zarr'
    """
    with all_or_nothing(output := location(output)):
        parts = [
            _write(_regular(part), output, options, progress or (lambda *_: None)) for part in parts_of(realizations)
        ]
        renew_catalog(output)  # maps of other data may have gone
        renew_project(output)
    return sorted(itertools.chain(*parts), key=lambda path: path.suffix != ".zarr")
