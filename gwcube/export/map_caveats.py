"""Counting the cells of stored maps that a reader must be told of."""

import itertools
from collections import Counter
from collections.abc import Iterator

import dask
import numpy as np
import xarray as xr

from gwcube.errors import counted
from gwcube.export.geotiff import windows
from gwcube.export.map_rasters import windowed
from gwcube.geostats.layers import count_adjustments, count_far_means, tell_of_far_means
from gwcube.mapping.store import (
    MapRecipe,
)
from gwcube.modeling.ground import tell_of_water_above_ground
from gwcube.notices import tell
from gwcube.storage.paths import Location


def _in_windows(stored: xr.Dataset, store: Location, name: str) -> Iterator[np.ndarray]:
    """Read all periods of a layer, a window at a time."""
    layer = windowed(stored, store, name)
    for period, window in itertools.product(range(layer.shape[0]), windows(layer.shape)):
        yield np.asarray(layer[period, *window.toslices()])


def _tell_of_adjustments(stored: xr.Dataset, store: Location) -> None:
    if "adjusted" not in stored:
        return
    counts = sum(map(count_adjustments, _in_windows(stored, store, "adjusted")), Counter[str]())
    total = stored["adjusted"].size
    for what, count in counts.items():
        tell(
            f"{stored.attrs['analyte']}: in {counted(count, 'cell')} ({count / total:.2%} of all), {what}. "
            "The layer `adjusted` shows where."
        )


def _tell_of_far_means(stored: xr.Dataset, store: Location) -> None:
    count = total = 0
    for mean, median in zip(*(_in_windows(stored, store, name) for name in ("estimate", "median")), strict=True):
        count, total = count + count_far_means(mean, median), total + int(np.isfinite(median).sum())
    tell_of_far_means(stored.attrs["analyte"], count, total, "cell")


def _tell_of_water_above_ground(stored: xr.Dataset) -> None:
    if "depth_to_water" in stored:
        depths = stored["depth_to_water"].data
        count, total = dask.compute((depths < 0).sum(), np.isfinite(depths).sum(), scheduler="threads")
        tell_of_water_above_ground(stored.attrs["analyte"], int(count), int(total), "cell")


def tell_of_caveats(stored: xr.Dataset, store: Location, recipe: MapRecipe) -> None:
    _tell_of_adjustments(stored, store)
    _tell_of_water_above_ground(stored)
    if {"estimate", "median"} <= set(stored) and recipe.get("transform", "none") != "none":
        _tell_of_far_means(stored, store)
