"""Several sets of maps in one dataset: one for each group of wells, and for each depth."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gwcube.errors import InputError, OptionError
from gwcube.modeling.depth import slices_of
from gwcube.modeling.groups import Group
from gwcube.modeling.job import Job
from gwcube.modeling.options import SliceOptions
from gwcube.modeling.recipe import Recipe, recipe_for
from gwcube.storage.paths import safe_name
from gwcube.storage.text import to_json

_PARTS = "parts"  # the attribute with each one's own attributes
_KEYS = {"group": "group", "depth": "at_depth"}  # the dimensions, and what a recipe calls them


def nodata_of(array: Any) -> float:
    """Give what marks no value in an array: NaN, or the greatest number of an integer type."""
    return np.nan if array.dtype.kind == "f" else int(np.iinfo(array.dtype).max)


def _depth_in_name(job: Job) -> str:
    depth = recipe_for(job)["at_depth"]
    text = Path(depth).stem if isinstance(depth, str) else f"{depth:.15g}".replace(".", "p")
    return f"{job.model.depth.word} {text}" if job.model.depth else ""


def sliced(job: Job, group: Group, options: SliceOptions) -> Iterator[tuple[Job, Recipe]]:
    """Give the job at each depth, with what its recipe says of the part that it is."""
    jobs = [replace(job, at_depth=depth) for depth in slices_of(job.selection, options)]
    names = [f"{group} {_depth_in_name(one) if len(jobs) > 1 else ''}".strip() for one in jobs]
    if len(set(names)) < len(names):
        raise OptionError("The rasters of `at_depth` must be files with different names.", "at_depth")
    for one, name in zip(jobs, names, strict=True):
        yield one, group.recipe | (Recipe(part=safe_name(name)) if name else {})


def _recipe(attrs: dict[str, Any]) -> dict[str, Any]:
    return dict(json.loads(attrs["recipe"]))


def _joined(parts: Sequence[xr.Dataset], dimension: str, labels: list[Any]) -> xr.Dataset:
    """Join maps along a new dimension. A part has no value in the periods that only others have."""
    periods = {
        time: label
        for part in parts
        for time, label in zip(part["time"].to_numpy(), part["period"].to_numpy(), strict=True)
    }
    whole = xr.concat(
        [part.drop_vars("period") for part in parts],
        dimension,
        coords="minimal",
        compat="override",
        join="outer",
        fill_value={name: layer.dtype.type(nodata_of(layer)) for name, layer in parts[0].data_vars.items()},
    )
    own = np.array(labels, float if all(isinstance(label, float) for label in labels) else object)
    return whole.assign_coords(
        {dimension: own, "period": ("time", np.array([periods[time] for time in sorted(periods)], object))}
    )


def stacked(by_group: Sequence[Sequence[xr.Dataset]]) -> xr.Dataset:
    """Join maps, with the dimension `group` if they are of groups, and `depth` if each group has several."""
    if "part" not in (first := _recipe(by_group[0][0].attrs)):
        return by_group[0][0]
    groups = [
        _joined(own, "depth", [_recipe(part.attrs)["at_depth"] for part in own]) if len(own) > 1 else own[0]
        for own in by_group
    ]
    whole = _joined(groups, "group", [_recipe(own.attrs)["group"] for own in groups]) if "group" in first else groups[0]
    return whole.assign_attrs({_PARTS: to_json([part.attrs for part in itertools.chain(*by_group)])})


def parts_of(maps: xr.Dataset) -> list[xr.Dataset]:
    """Take apart what `stacked` has joined, as far as the user has kept it."""
    if _PARTS not in maps.attrs:
        return [maps]
    stored = json.loads(maps.attrs[_PARTS])
    varying = {name: key for name, key in _KEYS.items() if len({_recipe(own).get(key) for own in stored}) > 1}
    keys = {name: key for name, key in _KEYS.items() if name in maps.coords} or varying
    if any(name not in maps.coords for name in keys):
        raise InputError("These maps have lost their `group` or `depth`. Pick with .sel, and keep that coordinate.")
    found = []
    for attrs in stored:
        recipe = _recipe(attrs)
        if all(recipe[key] in np.atleast_1d(maps[name]).tolist() for name, key in keys.items()):
            part = maps.sel({name: recipe[key] for name, key in keys.items() if name in maps.dims}).drop_vars(keys)
            if "time" in part.dims:
                part = part.isel(time=np.flatnonzero(np.isin(part["period"], recipe["periods"])))
            found.append(part.drop_attrs(deep=False).assign_attrs(attrs))
    return found


def one_part(maps: xr.Dataset) -> xr.Dataset:
    """Give the maps of a single group and depth, or refuse."""
    first, *more = parts_of(maps)
    if more:
        raise InputError("These maps are of several groups or depths. Pick one first, as with .sel(depth=50).")
    return first


def slice_in_words(recipe: Mapping[str, Any]) -> str:
    """Give the depth that maps are of; empty for flat ones."""
    if (depth := recipe.get("at_depth")) is None:
        return ""
    word = "elevation" if recipe["depth_is_elevation"] else "depth"
    return f"the {word} of {depth}" if isinstance(depth, str) else f"{word} {depth:.15g}"


def part_in_words(recipe: Mapping[str, Any]) -> str:
    """Give the group and the depth that maps are of; empty if they have neither."""
    group = f"{recipe['by']} {recipe['group']}" if "group" in recipe else ""
    return ", ".join(filter(None, [group, slice_in_words(recipe)]))


def of_group(maps: xr.Dataset, group: Group) -> xr.Dataset:
    """Mark maps that were made from a group's wells as that group's own."""
    if not group.attribute:
        return maps
    recipe = _recipe(maps.attrs)
    part = "_".join(filter(None, [safe_name(str(group)), recipe.get("part")]))
    return maps.assign_attrs(recipe=to_json({**recipe, **group.recipe, "part": part}))
