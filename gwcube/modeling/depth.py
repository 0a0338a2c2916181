"""Giving a selection its third coordinate, and choosing the depths to map."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from gwcube.cube.depth import Depth, likely_depth, stated_unit, unit_factor
from gwcube.cube.layout import Cube
from gwcube.cube.selection import Selection
from gwcube.errors import OptionError, counted, setting
from gwcube.geostats.data import Mask
from gwcube.geostats.fitting.stretch import Stretch, clear_gain_from_depth, fit_stretch, scales_for
from gwcube.kernels.arrays import Floats
from gwcube.modeling.options import DepthOptions, SliceOptions
from gwcube.modeling.other_analytes import informing
from gwcube.notices import tell, warn
from gwcube.options.groups import several
from gwcube.spatial.crs import length_unit
from gwcube.spatial.rasters import Raster

_CLEAR_GAIN = 2.0  # in log likelihood
_MOST_UNKNOWN = 0.5  # of the wells, for depth to be suggested
_MOST_BEYOND = 0.5  # of the wells, at which a raster may lie outside their depths

Slice = float | Raster  # one depth, or a surface such as a model's layer


def _in_words(stretch: Stretch, values: np.ndarray, unit: str) -> str:
    if stretch.offset is None:
        return f"one unit of it counts as {stretch.factor:,.4g} {unit} of distance"
    usual = float(np.median(values))
    doubled = np.ptp(stretch.z(np.array([usual, 2 * usual])))
    return (
        f"its logarithm is used: going from {usual:.3g} to {2 * usual:.3g} counts as {doubled:,.0f} {unit} of distance"
    )


def with_depth(
    cube: Cube, selection: Selection, options: DepthOptions, others: Sequence[str]
) -> tuple[Selection, list[str]]:
    """Give a selection the depth that the options name, with its stretch as given or fitted, and say why.

    `others` are the analytes that will inform it, and so share its stretch.
    """
    if "depth" not in options:
        return selection, []
    depth = Depth.named(
        selection.attributes, several(options["depth"]), options.get("depth_from"), options.get("depth_is")
    )
    scale, factor = options.get("depth_scale"), options.get("depth_stretch")
    if scale == "log" and (depth.is_elevation or factor is not None):
        why = "an elevation has no logarithm" if depth.is_elevation else "`depth_stretch` holds for the depth as it is"
        raise OptionError(f"Leave out `depth_scale`: {why}.", "depth_scale")
    selection = selection.at_depths(depth)
    values, unit = selection.depths(depth), length_unit(selection.crs)
    if factor is None:
        logarithmic = False if depth.is_elevation else {"log": True, "linear": False}.get(scale or "")
        analytes = [(one.data, one.depths(depth)) for one in (selection, *informing(cube, selection, others))]
        stretch, gain = fit_stretch(analytes, scales_for(values, logarithmic))
        how = (
            f"As fitted (log likelihood {gain:+.1f}),"
            if gain > _CLEAR_GAIN
            else "The wells hardly settle how much it counts, and"
        )
    else:
        stretch, how = Stretch(factor), "As given,"
    reason = f"The third coordinate is the {depth.word}, from {depth}. {how} {_in_words(stretch, values, unit)}."
    return selection.at_depths(replace(depth, stretch=stretch)), [reason]


def tell_if_depth_would_help(selection: Selection) -> None:
    """Warn if a flat map blends depths that differ."""
    if selection.depth is not None or (depth := likely_depth(selection.attributes)) is None:
        return
    values = selection.depths(depth)
    if np.isnan(values).mean() > _MOST_UNKNOWN:
        return
    if gain := clear_gain_from_depth(selection.data.take(wells=np.isfinite(values)), values[np.isfinite(values)]):
        warn(
            f"{selection.analyte} differs with depth, and this map blends all depths. Wells of like depth predict each "
            f"other with {gain:.0%} less error: give {setting('depth', ','.join(depth.attributes))} and `at_depth`.",
            gist="Values differ with depth, which the map blends, so give `depth`",
        )


def _usual(depths: Floats) -> float:
    """Give the middle one of the half of the depths that lie closest together. A median may miss both aquifers."""
    ordered, half = np.sort(depths), depths.size // 2
    start = np.argmin(ordered[half:] - ordered[: depths.size - half])
    return float(f"{ordered[start + half // 2]:.4g}")


def beyond_the_wells(selection: Selection, asked: Floats) -> tuple[Mask, str]:
    """Say which of some depths lie outside those of the wells; and their range, in words."""
    assert selection.depth is not None
    depths = selection.depths(selection.depth)
    return (asked < depths.min()) | (asked > depths.max()), f"the wells' {depths.min():g} to {depths.max():g}"


def _surface(source: Any, selection: Selection, depth: Depth) -> Raster:
    """Open a raster of depths in the unit of the wells' own, and check it at their positions."""
    raster = Raster.open(source, selection.crs, "at_depth")
    name, unit = raster.name, stated_unit(raster.unit)
    if unit and not depth.unit:
        warn(f"{name} is in {unit}, and {depth} was taken to be so too, for its name states no unit.")
    elif unit and unit != depth.unit:
        tell(f"{name} was converted from {unit} to {depth.unit}.")
        raster = replace(raster, factor=unit_factor(unit, depth.unit))
    at_wells = raster.at(selection.data.x, selection.data.y)
    if (void := np.isnan(at_wells)).all():
        raise OptionError(f"`at_depth`: {name} has no value at any well. Check its CRS and its extent.", "at_depth")
    if void.any():
        warn(f"{name} has no value at {counted(int(void.sum()), 'well')}. Where it has none, the map has none.")
    beyond, span = beyond_the_wells(selection, at_wells[~void])
    if beyond.mean() > _MOST_BEYOND:
        warn(
            f"{name} holds {np.nanmin(at_wells):g} to {np.nanmax(at_wells):g}, mostly beyond {span}. Check that it "
            f"holds the {depth.word}, in the same unit."
        )
    return raster


def slices_of(selection: Selection, options: SliceOptions, may_repeat: bool = False) -> list[Slice | None]:
    """Read the option `at_depth`, whose default is where most wells are. A flat model has one slice, None."""
    asked = cast(Sequence[Any], options.get("at_depth") or ())
    if not may_repeat:
        asked = list({one if isinstance(one, float | str) else id(one): one for one in asked}.values())
    if (depth := selection.depth) is None:
        if asked:
            raise OptionError("`at_depth` needs `depth`: the attribute that holds each well's.", "at_depth")
        return [None]
    if not asked:
        usual = _usual(selection.depths(depth))
        tell(f"The map is at the {depth.word} of most wells, {usual:g}. Choose others with `at_depth`.")
        return [usual]
    numbers = np.array([one for one in asked if isinstance(one, float)])
    beyond, span = beyond_the_wells(selection, numbers)
    for one in numbers[beyond]:
        warn(
            f"{selection.analyte}: the {depth.word} {one:g} lies beyond {span}.",
            gist="A mapped depth lies beyond the wells",
        )
    return [one if isinstance(one, float) else _surface(one, selection, depth) for one in asked]


def one_slice(selection: Selection, options: SliceOptions, purpose: str) -> Slice | None:
    """Read the option `at_depth` for something that is made at one depth only."""
    first, *more = slices_of(selection, options)
    if more:
        raise OptionError(f"{purpose} is of one depth at a time. Give one as `at_depth`.", "at_depth")
    return first
