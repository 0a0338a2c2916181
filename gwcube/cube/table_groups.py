"""Laying a table out as a group of the cube: the rows that a stored cube has, and then the new ones."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube import layout
from gwcube.cube.lazy_column import LazyColumn
from gwcube.ingest.tables.table import Labels
from gwcube.storage.scratch import LongArray


def _by_analyte(batch: pd.DataFrame) -> pd.DataFrame:
    """Sort a long batch by analyte, so that most chunks need not be read for one analyte."""
    codes = batch["analyte"].array.codes
    return batch.take(np.argsort(codes, kind="stable")) if len(batch) > layout.TABLE_CHUNK and np.ptp(codes) else batch


def sample_group(
    batches: Iterable[pd.DataFrame], stored: xr.DataTree | None = None, on_disk: bool = False
) -> xr.Dataset:
    return table_group(map(_by_analyte, batches), "sample", stored, on_disk)


def table_group(
    batches: Iterable[pd.DataFrame], dimension: str, stored: xr.DataTree | None = None, on_disk: bool = False
) -> xr.Dataset:
    """Lay a table out as `layout` describes. The rows of a `stored` table keep their places and their codes."""
    old = dict(stored.variables) if stored is not None else {}
    labels: dict[str, Labels] = {}
    added: dict[str, Any] = {}
    for batch in batches:
        columns = list(batch)
        for name, column in batch.items():
            key, values = "sampled_at" if name == "time" else name, column.array
            if isinstance(values, pd.Categorical):
                if name not in labels:
                    labels[name] = Labels(old[f"{name}_labels"].to_numpy() if old else ())
                key, values = f"{name}_code", labels[name].codes(values)
            if on_disk:
                if key not in added:
                    added[key] = LongArray(np.asarray(values).dtype)
                added[key].extend(np.asarray(values))
            else:
                added[key] = np.concatenate([added[key], values]) if key in added else np.asarray(values)
    variables: dict[str, Any] = {
        f"{name}_labels": (f"{name}_label", np.array([*own.index] or [""], object)) for name, own in labels.items()
    }
    for key, values in added.items():
        variables[key] = (dimension, LazyColumn(old.get(key), values) if old or on_disk else values)
    return xr.Dataset(variables, attrs={"columns": columns})
