"""A cube's arrays and its samples, narrowed together.

`cube.sel`, `where` and `drop_vars` change only the arrays. So a sample counts only if its analyte, well and period
still have a value there, and everything that reads or writes samples takes them from here.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwcube.cube.binning import bin_samples
from gwcube.cube.counts import count_samples
from gwcube.cube.layout import (
    OWN_ARRAY,
    Cube,
    analyte_record,
    analyte_variables,
    cube_periods,
    in_one,
    measured,
    stored_table,
    table_length,
    table_parts,
    under_limit_table,
    with_root,
)
from gwcube.cube.periods import period_numbers
from gwcube.cube.table_groups import sample_group, table_group
from gwcube.errors import InputError, listing
from gwcube.geostats.data import BELOW_LIMIT, Mask
from gwcube.kernels.arrays import Integers


def _cells(cube: Cube, samples: pd.DataFrame) -> tuple[Integers, Integers]:
    """Give each sample's indices along time and well, with -1 where the cube has no such period or well."""
    period = pd.Index(cube_periods(cube)).get_indexer(period_numbers(samples["time"].to_numpy(), cube.attrs["period"]))
    wells = pd.Index(cube["well"].to_numpy(), dtype=object)
    return period, wells.get_indexer(samples["well"].cat.categories)[samples["well"].cat.codes]


def sample_parts(cube: Cube, **tests: Callable[[Any], Any]) -> Iterator[pd.DataFrame]:
    """Give the samples behind the cube's values that meet some tests, a chunk at a time; see `table_parts`."""
    variables, periods = analyte_variables(cube), cube_periods(cube)
    has_value = cache(lambda name: measured(cube, variables[name]))
    tests.setdefault("time", lambda times: np.isin(period_numbers(times, cube.attrs["period"]), periods))
    for samples in table_parts(cube, "samples", **tests):
        period, well = _cells(cube, samples)
        keep = np.zeros(len(samples), bool)
        for name, rows in samples.groupby("analyte", observed=True).indices.items():
            if name in variables:
                rows = rows[(period[rows] >= 0) & (well[rows] >= 0)]
                keep[rows] = has_value(name)[period[rows], well[rows]]
        yield samples if keep.all() else samples[keep]


def cube_samples(cube: Cube, analyte: str | None = None) -> pd.DataFrame:
    """Give the samples behind the cube's values, or those of one analyte."""
    return in_one(sample_parts(cube) if analyte is None else sample_parts(cube, analyte=lambda names: names == analyte))


def _as_samples(cube: Cube, variable: str) -> pd.DataFrame:
    """Give each value of a user's own variable as a sample on its period's first day."""
    period, well = np.nonzero(measured(cube, variable))
    columns = {"well": well, "period": period, "time": cube["time"].to_numpy().astype("datetime64[s]")[period]}
    samples = pd.DataFrame(columns).assign(
        value=cube[variable].to_numpy()[period, well], censored=np.int8(0), assumed=False
    )
    return samples.assign(analyte=variable, file="", row=0, column="").astype({"file": "category"})


def placed_samples(cube: Cube, analyte: str) -> pd.DataFrame:
    """Give an analyte's samples with `period` and `well` as indices into the cube. A missing limit is `assumed`."""
    if OWN_ARRAY in cube.variables[variable := analyte_variables(cube)[analyte]].attrs:
        return _as_samples(cube, variable)
    samples = cube_samples(cube, analyte)
    period, well = _cells(cube, samples)
    assumed, value = samples["value"].isna(), samples["value"]
    if assumed.any():
        value = value.fillna(count_samples([samples])[analyte].assumed_limit)
    return samples.assign(assumed=assumed, value=value, period=period, well=well)


def edited_values(cube: Cube, analyte: str, samples: pd.DataFrame) -> int:
    """Count the values of an analyte that are not what its `placed_samples` give, because they were changed."""
    variable = analyte_variables(cube)[analyte]
    shape, from_zero = (cube.sizes["time"], cube.sizes["well"]), analyte_record(cube, analyte).from_zero
    expected = bin_samples(shape, samples, cube.attrs["aggregate"], from_zero)
    # A non-detect among other samples, or without a limit, is not compared: releases differ in how they bin it.
    period, well = samples["period"].to_numpy(), samples["well"].to_numpy()
    no_limit = samples["assumed"].to_numpy()
    ambiguous = (samples["censored"].to_numpy() == BELOW_LIMIT) & ((expected.samples[period, well] > 1) | no_limit)
    compared = measured(cube, variable)
    compared[period[ambiguous], well[ambiguous]] = False
    same_value = np.isclose(cube[variable].to_numpy(), expected.values, rtol=1e-6, atol=0)
    return int(np.sum(compared & ~(same_value & (cube[f"{variable}_censored"].to_numpy() == expected.censored))))


def _check_labels(cube: Cube, samples: pd.DataFrame) -> None:
    """Refuse values that have lost their samples, as when a well or a period is given another label."""
    period, well = _cells(cube, samples)
    bare = np.any([measured(cube, variable) for variable in analyte_variables(cube).values()], axis=0)
    if bare.ndim == 0:
        raise InputError("The cube has no analyte left, so there is nothing to write.")
    bare[period, well] = False
    if bare.any():
        raise InputError(
            f"The values of {listing(cube['well'].to_numpy()[bare.any(axis=0)], 5)} have no samples under that name "
            "and period, so those would be lost. Change names and dates in the lab files, and ingest them again."
        )


def narrowed(cube: xr.DataTree) -> xr.DataTree:
    """Give the cube as it is stored: with only the samples that count, and no count where a value is masked."""
    if sum(map(len, sample_parts(cube))) == table_length(cube, "samples"):
        return cube
    samples = cube_samples(cube)
    _check_labels(cube, samples)
    root = cube.to_dataset()
    for variable in analyte_variables(cube).values():
        kept = measured(cube, variable)
        root = root.assign({name: root[name].where(kept, 0) for name in (f"{variable}_count", f"{variable}_censored")})
    entries = stored_table(cube, "set_aside")
    tables = {"samples": sample_group([samples]), "set_aside": table_group([entries], "entry")}
    if len(cells := under_limit_table(cube)):
        tables["under_limit"] = table_group([cells], "cell")
    return xr.DataTree.from_dict({"/": root, **tables})


def in_periods(cube: Cube, keep: Mask) -> Cube:
    """Narrow a cube to some of its periods."""
    if isinstance(cube, xr.DataTree):
        return with_root(cube, cube.to_dataset().isel(time=keep))
    return cube.isel(time=keep)


def known_before(cube: Cube, moment: np.datetime64) -> Cube:
    """Give the cube as it was before the period that holds a `moment`, with nothing of that period or later."""
    return in_periods(cube, cube_periods(cube) < period_numbers(np.array([moment]), cube.attrs["period"]))
