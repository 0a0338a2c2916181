"""Filling a cube's gaps, and forecasting at its wells."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr

from gwcube.cube.layout import SUFFIXES, analyte_variables, cube_periods, measured, with_root
from gwcube.cube.selection import Selection
from gwcube.cube.store import CubeLike, as_it_is
from gwcube.cube.writing import write_cube
from gwcube.errors import InputError, OptionError, counted
from gwcube.geostats.layers import count_adjustments
from gwcube.kernels.arrays import Floats
from gwcube.kernels.threads import one_blas_thread
from gwcube.mapping.options import FillOptions
from gwcube.modeling.automatic import Needs
from gwcube.modeling.covariates import predict_at_wells
from gwcube.modeling.groups import Group, select_groups
from gwcube.modeling.job import Job
from gwcube.modeling.options import ModelOptions
from gwcube.modeling.preparation import prepare
from gwcube.modeling.recipe import recipe_for
from gwcube.modeling.settings import settled_over_time
from gwcube.notices import collect, tell
from gwcube.options.groups import takes_options
from gwcube.storage.paths import PathLike
from gwcube.storage.text import to_json


def _over_periods(root: xr.Dataset, selection: Selection) -> xr.Dataset:
    """Extend a cube's arrays over all periods of a selection."""
    empty = {name: 0 for name, array in root.data_vars.items() if array.dtype.kind != "f"}
    root = root.drop_vars("period").reindex(time=selection.starts, fill_value=empty)
    return root.assign_coords(period=("time", np.array(selection.labels, object)))


class _Filled(NamedTuple):
    """A job's estimates in its gaps and their variances, as (periods, wells). They are NaN elsewhere."""

    job: Job
    estimate: Floats
    variance: Floats


def _kriged_gaps(job: Job, root: xr.Dataset, periods: Sequence[int]) -> _Filled:
    """Predict the values that a cube's arrays lack at a job's wells, in some periods."""
    # A measured value that the model had to leave out, for lack of a covariate, is still no gap.
    wanted = ~measured(root.sel(well=job.selection.wells), analyte_variables(root)[job.selection.analyte])
    wanted &= np.isin(np.arange(len(wanted)), periods)[:, None]
    period, well, distribution = predict_at_wells(job, wanted)
    layers = job.reading.layers(distribution, ["variance"], job.data.targets(well).domain)
    (estimate, variance) = np.full((2, *wanted.shape), np.nan)
    estimate[period, well], variance[period, well] = layers["estimate"][0], layers["variance"][0]
    for what, count in count_adjustments(layers["adjusted"]).items():
        tell(f"In {counted(count, 'filled value')}, {what}.")
    if unreached := int(np.isnan(layers["estimate"]).sum()):
        tell(f"{counted(unreached, 'gap')} left open: no value lies within their `radius` and `time_window`.")
    return _Filled(job, estimate, np.where(np.isnan(estimate), np.nan, variance))


def _recipe(by_group: dict[Group, _Filled]) -> dict[str, Any]:
    """Give the job's recipe. With groups, it is the first one's, and holds those of all."""
    recipes = {group.value: recipe_for(own.job) for group, own in by_group.items()}
    first = next(iter(by_group))
    return {**recipes[first.value], **({"by": first.attribute, "groups": recipes} if first.attribute else {})}


def _with_filled(root: xr.Dataset, by_group: dict[Group, _Filled], notices: list[str]) -> xr.Dataset:
    """Enter the predicted values in a cube's arrays. Values that were filled earlier stay elsewhere."""
    job = next(iter(by_group.values())).job
    name, count = analyte_variables(root)[job.selection.analyte], 0
    is_measured = measured(root, name)
    values, variances = root[name].to_numpy().copy(), np.full(is_measured.shape, np.nan)
    if f"{name}_filled" in root:
        earlier = (root[f"{name}_filled"].to_numpy() == 1) & np.isfinite(values)
        variances[earlier] = root[f"{name}_variance"].to_numpy()[earlier]
    values[~is_measured & np.isnan(variances)] = np.nan
    for own, estimate, variance in by_group.values():
        period, well = np.nonzero(np.isfinite(estimate))
        cells = (period, root.indexes["well"].get_indexer(own.selection.wells)[well])
        values[cells], variances[cells] = estimate[period, well], variance[period, well]
        count += period.size
    filled = np.isfinite(variances)
    if kept := int(filled.sum()) - count:
        tell(f"{counted(kept, 'value')} of an earlier fill, at other wells or in other periods, stay as they are.")
    recipe = {**_recipe(by_group), "filled": int(filled.sum()), "measured": int(is_measured.sum()), "notices": notices}
    flags = {"flag_values": [0, 1], "flag_meanings": "not_filled kriged", "recipe": to_json(recipe)}
    ancillary = " ".join(name + suffix for suffix in SUFFIXES[1:])
    return root.assign(
        {
            name: root[name].copy(data=values).assign_attrs(ancillary_variables=ancillary),
            f"{name}_count": root[f"{name}_count"].where(is_measured, 0),  # a value that was masked has no samples
            f"{name}_censored": root[f"{name}_censored"].where(is_measured, 0),
            f"{name}_filled": (("time", "well"), filled.astype(np.int8), flags),
            f"{name}_variance": (("time", "well"), variances, job.layer_attrs("variance")),
        }
    )


@takes_options(tolerates=ModelOptions)
def fill(cube: CubeLike, analyte: str, output: PathLike | None = None, **options: Unpack[FillOptions]) -> xr.DataTree:
    """Predict an analyte's missing values at the wells that have it.

    `time` picks the periods. It may reach beyond the cube's last, for a forecast at the wells.

    Args:
        cube: a cube, or its path.
        analyte: its name in the cube, or any alias.
        output: the path or URL at which to store the result.

    Returns:
        A copy of the cube. `<analyte>_filled` marks the predicted values, and `<analyte>_variance` holds their
        variance. Their count of samples stays 0, and no later fit, map, score or export uses them.

    Example:
        >>> import gwcube as gw
        >>> filled = gw.fill(gw.synthetic_cube(), "nitrate")
        >>> bool(filled["nitrate"].isnull().any())
        False
    """
    cube = as_it_is(cube)
    if not isinstance(cube, xr.DataTree):
        raise InputError("Filling needs a whole cube, with its samples. Pass its path, or what gwcube.open_cube gives.")
    if options.get("aggregate", cube.attrs["aggregate"]) != cube.attrs["aggregate"]:
        raise OptionError("A filled cube keeps its aggregate. Leave out `aggregate`, or ingest with it.", "aggregate")
    if "season" in options:
        raise OptionError("A filled cube keeps its periods. Leave out `season`, or ingest with a `period`.", "season")
    with collect() as notices, one_blas_thread():
        given = settled_over_time(options, "Filling")
        selection, groups = select_groups(cube, analyte, given, options.get("by"), in_time=True)
        if selection.product:
            raise OptionError("A filled cube keeps its wells' values as measured. Leave out `product`.", "product")
        selection = selection.extended(int(np.ptp(cube_periods(cube))) + 1)
        if selection.period != cube.attrs["period"]:
            raise OptionError("The cube has one period, so there is no gap in time to fill. Leave out `time`.", "time")
        root, by_group = _over_periods(cube.to_dataset(), selection), {}
        periods = selection.periods if "time" in options else range(len(selection.labels))
        for group in groups:
            with group.speaking():
                own = group.select(cube, selection, given, in_time=True).extended(len(selection.labels))
                by_group[group] = _kriged_gaps(prepare(cube, own, given, Needs(only_at_wells=True)), root, periods)
        filled = with_root(cube, _with_filled(root, by_group, notices))
    if output is not None:
        write_cube(filled, output, overwrite=options["overwrite"])
    return filled
