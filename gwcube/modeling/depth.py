"""Giving a selection its third coordinate, and choosing the depths to map."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from gwcube.cube.depth import Depth, likely_depth
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError, setting
from gwcube.geostats.fitting.stretch import Stretch, clear_gain_from_depth, fit_stretch, scales_for
from gwcube.modeling.options import DepthOptions, SliceOptions
from gwcube.notices import tell, warn
from gwcube.options.groups import several
from gwcube.spatial.crs import length_unit
from gwcube.spatial.rasters import Raster

_CLEAR_GAIN = 2.0  # in log likelihood
_MOST_UNKNOWN = 0.5  # of the wells, for depth to be suggested

Slice = float | Raster  # one depth, or a surface such as a model's layer


def _in_words(stretch: Stretch, values: np.ndarray, unit: str) -> str:
    if stretch.offset is None:
        return f"one unit of it counts as {stretch.factor:,.4g} {unit} of distance"
    usual = float(np.median(values))
    doubled = np.ptp(stretch.z(np.array([usual, 2 * usual])))
    return (
        f"its logarithm is used: going from {usual:.3g} to {2 * usual:.3g} counts as {doubled:,.0f} {unit} of distance"
    )


def with_depth(selection: Selection, options: DepthOptions) -> tuple[Selection, list[str]]:
    """With the depth that the options name, as given or as fitted; and the reason for that."""
    if "depth" not in options:
        return selection, []
    depth = Depth.named(selection.attributes, several(options["depth"]), options.get("depth_from"))
    scale, factor = options.get("depth_scale"), options.get("depth_stretch")
    if scale == "log" and (depth.is_elevation or factor is not None):
        why = "an elevation has no logarithm" if depth.is_elevation else "`depth_stretch` holds for the depth as it is"
        raise OptionError(f"Leave out `depth_scale`: {why}.", "depth_scale")
    selection = selection.at_depths(depth)
    values, unit = selection.depths(depth), length_unit(selection.crs)
    if factor is None:
        logarithmic = False if depth.is_elevation else {"log": True, "linear": False}.get(scale or "")
        stretch, gain = fit_stretch(selection.data, values, scales_for(values, logarithmic))
        how = (
            f"As fitted (log likelihood {gain:+.1f}),"
            if gain > _CLEAR_GAIN
            else "The wells show little effect of it, and"
        )
    else:
        stretch, how = Stretch(factor), "As given,"
    reason = f"The third coordinate is the {depth.word}, from {depth}. {how} {_in_words(stretch, values, unit)}."
    return selection.at_depths(replace(depth, stretch=stretch)), [reason]


def tell_if_depth_would_help(selection: Selection) -> None:
    """For a flat map."""
    if selection.depth is not None or (depth := likely_depth(selection.attributes)) is None:
        return
    values = selection.depths(depth)
    if np.isnan(values).mean() > _MOST_UNKNOWN:
        return
    if gain := clear_gain_from_depth(selection.data.take(wells=np.isfinite(values)), values[np.isfinite(values)]):
        warn(
            f"{selection.analyte} differs with depth, and this map blends all depths. Wells of like depth predict each "
            f"other with {gain:.0%} less error: give {setting('depth', ','.join(depth.attributes))} and `at_depth`."
        )


def slices_of(selection: Selection, options: SliceOptions) -> list[Slice | None]:
    """The option `at_depth`; by default the wells' median. A flat model has one slice, None."""
    asked = cast(Sequence[Any], options.get("at_depth"))
    if (depth := selection.depth) is None:
        if asked:
            raise OptionError("`at_depth` needs `depth`: the attribute that holds each well's.", "at_depth")
        return [None]
    values = selection.depths(depth)
    if not asked:
        usual = float(f"{np.median(values):.4g}")
        tell(f"The map is at the wells' median {depth.word}, {usual:g}. Choose others with `at_depth`.")
        return [usual]
    for one in asked:
        if isinstance(one, float) and not values.min() <= one <= values.max():
            span = f"{values.min():g} to {values.max():g}"
            warn(f"{selection.analyte}: the {depth.word} {one:g} lies beyond the wells' {span}.")
    return [one if isinstance(one, float) else Raster.open(one, selection.crs, "at_depth") for one in asked]


def one_slice(selection: Selection, options: SliceOptions, purpose: str) -> Slice | None:
    """For something that is made at one depth."""
    first, *more = slices_of(selection, options)
    if more:
        raise OptionError(f"{purpose} is of one depth at a time. Give one as `at_depth`.", "at_depth")
    return first
