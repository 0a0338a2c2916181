"""The arrays of a cube that is being built. Of a stored cube's values, only those with new samples are made again."""

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube.binning import Binned, bin_into, no_samples
from gwcube.cube.counts import Counts
from gwcube.cube.layout import analyte_variables, cube_periods, table_parts
from gwcube.cube.periods import period_numbers, period_starts
from gwcube.cube.stored import Stored
from gwcube.geostats.data import Mask
from gwcube.ingest.samples.naming import Kept
from gwcube.ingest.tables.spool import Spool
from gwcube.kernels.arrays import Integers

_WELL_GROUPS = 1024  # a batch holds all samples of a period at some groups of wells


@dataclass(frozen=True)
class Axes:
    """A cube's axes: the periods, by their numbers, and the wells."""

    period: str
    steps: Integers
    wells: pd.Index

    @property
    def shape(self) -> tuple[int, int]:
        return self.steps.size, len(self.wells)

    def placed(self, samples: pd.DataFrame) -> pd.DataFrame:
        """Give the columns of some samples that binning needs, with `period` and `well` as indices."""
        wells = samples["well"].array
        return samples[["analyte", "time", "value", "censored"]].assign(
            period=(period_numbers(samples["time"].to_numpy(), self.period) - self.steps[0]).astype(np.int32),
            well=self.wells.get_indexer(wells.categories).astype(np.int32)[wells.codes],
        )


def _by_cell(samples: pd.DataFrame) -> Integers:
    return samples["period"].to_numpy(np.int64) * _WELL_GROUPS + samples["well"].to_numpy() % _WELL_GROUPS


def _by_analyte(samples: pd.DataFrame) -> Iterator[tuple[str, Integers, tuple[Integers, Integers]]]:
    """Give each analyte's name, its rows, and their cells."""
    period, well = samples["period"].to_numpy(), samples["well"].to_numpy()
    for name, rows in samples.groupby("analyte", observed=True).indices.items():
        yield name, rows, (period[rows], well[rows])


def touched_cells(added: Spool, axes: Axes, counts: Mapping[str, Counts], stored: Stored) -> dict[str, Mask]:
    """Mark by analyte the values that new samples change: their own, or all if they lower an assumed limit."""
    touched: dict[str, Mask] = {}
    for batch in added.batches():
        for name, _, cells in _by_analyte(axes.placed(batch)):
            touched.setdefault(name, np.zeros(axes.shape, bool))[cells] = True
    for name in touched.keys() & stored.counts.keys():
        if stored.counts[name].without_limit and stored.counts[name].assumed_limit != counts[name].assumed_limit:
            touched[name][:] = True
    return touched


def stored_samples_in(touched: Mapping[str, Mask], axes: Axes, stored: Stored) -> Iterator[pd.DataFrame]:
    """Give the stored samples of some cells, with `period` and `well` as indices."""
    periods = [number for cells in touched.values() for number in axes.steps[cells.any(axis=1)]]
    is_timed = periods and axes.period != "all"
    cube = stored.since(period_starts(np.array(periods), axes.period).min()) if is_timed else stored.cube
    tests = {
        "analyte": lambda names: names.isin(list(touched)),
        "time": lambda times: np.isin(period_numbers(times, axes.period), periods),
    }
    for part in map(axes.placed, table_parts(cube, "samples", **tests)):
        keep = np.zeros(len(part), bool)
        for name, rows, cells in _by_analyte(part):
            keep[rows] = touched[name][cells]
        yield part[keep]


def stored_values(cube: xr.DataTree, analyte: str, axes: Axes) -> Binned:
    """Copy an analyte's stored arrays onto new axes."""
    binned = no_samples(axes.shape)
    if variable := analyte_variables(cube).get(analyte):
        cells = np.ix_(cube_periods(cube) - axes.steps[0], axes.wells.get_indexer(cube["well"].to_numpy()))
        binned.values[cells] = cube.variables[variable].to_numpy()
        binned.censored[cells] = cube.variables[f"{variable}_censored"].to_numpy()
        binned.samples[cells] = cube.variables[f"{variable}_count"].to_numpy()
    return binned


def bin_all(
    arrays: dict[str, Binned],
    placed: Iterable[pd.DataFrame],
    aggregate: str,
    counts: Mapping[str, Counts],
    analytes: Mapping[str, Kept],
) -> None:
    """Set the cells that some placed samples lie in."""

    def binned(batch: pd.DataFrame, name: str, rows: Integers) -> Binned:
        own = batch.take(rows)
        if counts[name].without_limit:
            own["value"] = own["value"].fillna(counts[name].assumed_limit)
        return bin_into(arrays[name], own, aggregate, analytes[name].from_zero)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for batch in Spool(placed, _by_cell).batches():
            rows = batch.groupby("analyte", observed=True).indices
            arrays |= zip(rows, pool.map(partial(binned, batch), rows, rows.values()), strict=True)
