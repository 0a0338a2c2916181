"""Color scales for QGIS and the report. They suit color-blind readers, and stay fixed across periods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwcube.catalog.entries import LEVELS
from gwcube.export.records import USUAL_SHARES, RasterRecord
from gwcube.export.ticks import even_ticks, log_ticks, tick_text
from gwcube.kernels.arrays import Floats
from gwcube.modeling.recipe import Recipe
from gwcube.modeling.thresholds import bracket_names

_WARM = ("#ffffd9", "#ffeda0", "#fed976", "#feb24c", "#fd8d3c", "#fc4e2a", "#e31a1c", "#b10026", "#6b0020")
_COOL = ("#8ccdc1", "#b5e0d0", "#dff1dc", "#ffffd9")
_BLUES = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0")
_PINKS = ("#fff7f3", "#fde0dd", "#fcc5c0", "#fa9fb5", "#f768a1", "#dd3497", "#ae017e", "#7a0177", "#49006a")
_PURPLES = ("#fcfbfd", "#efedf5", "#dadaeb", "#bcbddc", "#9e9ac8", "#807dba", "#6a51a3", "#54278f", "#3f007d")
_HEAT = ("#ffffe5", "#fff7bc", "#fee391", "#fec44f", "#fe9929", "#ec7014", "#cc4c02", "#993404", "#662506")
_BLUE_TO_RED = (
    "#2166ac",
    "#4393c3",
    "#92c5de",
    "#d1e5f0",
    "#f7f7f7",
    "#fddbc7",
    "#f4a582",
    "#d6604d",
    "#b2182b",
)
_WET_TO_DRY = ("#08306b", "#2171b5", "#6baed6", "#c7e9c0", "#ffffcc", "#fed98e", "#d8a25e", "#8c510a")
_AROUND = ("#0072b2", "#009e73", "#f0e442", "#d55e00", "#0072b2")  # north, east, south, west and north again
# The depths at which the colors of a depth to water stand. Shallow water gets most of them.
_DEPTHS = {"m": (0, 2, 5, 10, 20, 40, 100, 200, 500), "ft": (0, 5, 15, 30, 60, 125, 250, 500, 1500)}
ZERO = "#cfe8f3"  # a clean area: unlike both no value and the lowest value
_LEAST_WARM = 0.35  # of a scale, for the whole warm ramp: a value just beyond the limit is not dark red
VALUE_LAYERS = ("median", "estimate", "lower", "upper")


def blended(colors: Sequence[str], count: int) -> list[str]:
    """Interpolate `count` colors in even steps along some others."""
    stops = np.array([list(bytes.fromhex(color[1:])) for color in colors])
    steps = np.linspace(0, len(colors) - 1, count)
    channels = np.column_stack([np.interp(steps, range(len(colors)), channel) for channel in stops.T])
    return [f"#{bytes(color).hex()}" for color in channels.round().astype(np.uint8)]


class ColorScale(NamedTuple):
    """Colors at rising, round values: blended between them, or with `labels`, one per exact value.

    Attributes:
        zero: whether exactly zero has a color of its own.
        open_below: whether some values lie under the first, and share its color; as `open_above` for the last.
    """

    values: Sequence[float]
    colors: Sequence[str]
    labels: Sequence[str] = ()
    zero: bool = False
    logarithmic: bool = False
    open_below: bool = False
    open_above: bool = False

    @property
    def ticks(self) -> list[str]:
        """What a legend writes beside each color."""
        texts = list(self.labels or map(tick_text, self.values))
        texts[0] = f"≤ {texts[0]}" if self.open_below else texts[0]
        return [*texts[:-1], f"≥ {texts[-1]}" if self.open_above else texts[-1]]

    def open_beyond(self, spread: "ValueRange") -> "ColorScale":
        """Mark the ends that some values lie beyond."""
        return self._replace(open_below=spread.low < self.values[0], open_above=spread.high > self.values[-1])

    def share(self, values: Floats) -> Floats:
        """Give how far along the scale some values lie, from 0 to 1."""
        stops, along = np.array(self.values, float), np.linspace(0, 1, len(self.values))
        if self.logarithmic:
            return np.interp(np.log(np.maximum(values, stops[0])), np.log(stops), along)
        return np.interp(values, stops, along)


class ValueRange(NamedTuple):
    """A layer's least and greatest value over all periods, its usual mean, and the range of nearly all of it."""

    low: float = 0
    high: float = 1
    mean: float = 0.5
    usual: Sequence[float] = ()

    @classmethod
    def from_values(cls, values: Floats) -> "ValueRange":
        known = values[np.isfinite(values)]
        return (
            cls(known.min(), known.max(), known.mean(), np.quantile(known, USUAL_SHARES).tolist())
            if known.size
            else cls()
        )


def _ramp(colors: Sequence[str], low: float, high: float, skewed: bool = False, limit: float = np.inf) -> ColorScale:
    """Make a scale. A logarithmic one spans up to four decades, or more if it must to show values under `limit`."""
    high = high if high > low else low + (abs(low) or 1) * 1e-3
    if not (skewed and high > 0 and (low <= 0 or high > 8 * low)):
        values = even_ticks(low, high)
        return ColorScale(values, blended(colors, len(values)))
    usual_bottom = high / (1e4 if low > 0 else 1e3)
    bottom = max(min(usual_bottom, limit / 10), high / 1e7)
    values = log_ticks(max(low, bottom), high)
    return ColorScale(values, blended(colors, len(values)), logarithmic=True, open_below=low < values[0])


_YES_OR_NO = {
    "coverage": ("not covered", "covered"),
    "above_ground": ("under the ground", "above the ground"),
    "reachable": ("not reachable", "reachable"),
    "uncovered": ("covered", "uncovered"),
}


def _split_at_limits(scale: ColorScale, threshold: float | None, lower: float | None) -> ColorScale:
    """Recolor a scale cool within the limits and warm beyond them, so that a clean area never looks alarming."""
    start = 0 if lower is None else scale.share(np.array([lower]))[0]
    end = 1 if threshold is None else scale.share(np.array([threshold]))[0]
    cool, warm = blended(_COOL, 101), blended(_WARM, 101)

    def color(place: float) -> str:
        if threshold is not None and place >= end:
            return warm[round(100 * (place - end) / max(1 - end, _LEAST_WARM))]
        if lower is not None and place <= start:
            return warm[round(100 * (start - place) / max(start, _LEAST_WARM))]
        along = (place - start) / (end - start or 1)
        nearness = max(along if threshold is not None else 0, 1 - along if lower is not None else 0)
        return cool[round(100 * nearness)]

    return scale._replace(colors=[color(place) for place in np.linspace(0, 1, len(scale.values))])


def range_over_periods(layer: str, rasters: Sequence[RasterRecord]) -> ValueRange:
    """Give a layer's range over all periods. All layers of values take that of the first among them."""
    if layer in VALUE_LAYERS:
        layer = next(name for name in VALUE_LAYERS if any(raster["layer"] == name for raster in rasters))
    found = [raster["statistics"] for raster in rasters if raster["layer"] == layer and raster["statistics"]]
    if not found:
        return ValueRange()
    mean = float(np.median([one["mean"] for one in found]))
    ends = [end for raster in rasters if raster["layer"] == layer for end in raster.get("usual_range", ())]
    usual = [min(ends), max(ends)] if ends else []
    return ValueRange(min(one["minimum"] for one in found), max(one["maximum"] for one in found), mean, usual)


def _class_scale(recipe: Recipe) -> ColorScale:
    names = bracket_names(tuple(recipe["brackets"]), recipe["signed"])
    colors = [_HEAT[index] for index in np.linspace(2, 8, len(names)).round().astype(int)]
    return ColorScale(range(len(names)), [ZERO, *colors[:-2], colors[-1]] if names[0] == "zero" else colors, names)


def classes_of(layer: str, recipe: Recipe) -> ColorScale | None:
    """Give the scale of a layer whose values are classes."""
    if recipe.get("of_user") or layer not in ("class", *_YES_OR_NO):
        return None
    return _class_scale(recipe) if layer == "class" else ColorScale((0, 1), ("#d9d9d9", "#2c728e"), _YES_OR_NO[layer])


def _depth_scale(spread: ValueRange, unit: str) -> ColorScale:
    """Give a depth to water fixed stops, as far as it goes. Water at or above the ground has the first color."""
    depths = _DEPTHS.get(unit, _DEPTHS["m"])
    stops = depths[: max(int(np.searchsorted(depths, spread.high)) + 1, 3)]
    return ColorScale(stops, blended(_WET_TO_DRY, len(depths))[: len(stops)], open_below=spread.low < 0)


def _change_scale(spread: ValueRange, recipe: Recipe) -> ColorScale:
    """Make a scale about zero on which red is for the worse: a rising concentration, or a falling water table."""
    low, high = ("level" in recipe and spread.usual) or spread[:2]
    reach = even_ticks(0, max(-low, high) or 1, 4)
    colors = _BLUE_TO_RED[::-1] if recipe.get("level") == "head" else _BLUE_TO_RED
    scale = ColorScale([-value for value in reach[:0:-1]] + reach, blended(colors, 2 * len(reach) - 1))
    return scale.open_beyond(spread)


def scale_for(layer: str, spread: ValueRange, recipe: Recipe) -> ColorScale:
    """Choose a layer's color scale. Concentrations are warm, and levels blue."""
    if recipe.get("of_user"):
        is_skewed = spread.mean - spread.low < (spread.high - spread.low) / 6
        return _change_scale(spread, recipe) if spread.low < 0 < spread.high else _ramp(_BLUES, *spread[:2], is_skewed)
    if classes := classes_of(layer, recipe):
        return classes
    if layer == "exceedance":
        return _ramp(_PINKS, 0, 1)
    low, high, mean, usual = spread
    skewed = mean - low < (high - low) / 6 or (low > 0 and recipe.get("transform", "none") != "none")
    if layer in ("change", "trend"):
        return _change_scale(spread, recipe)
    if layer == "direction":
        return ColorScale((0, 90, 180, 270, 360), _AROUND)
    if layer == "depth_to_water" or (layer in VALUE_LAYERS and recipe.get("level") == "depth_to_water"):
        return _depth_scale(spread, recipe["unit"])
    if "variance" in layer or "error" in layer:
        return _ramp(_PURPLES, low, high, skewed)
    if layer not in VALUE_LAYERS:
        return _ramp(_BLUES, low, high, skewed)
    if recipe.get("level", recipe.get("analyte")) in LEVELS:  # one odd well must not wash out the colors of a basin
        low, high = usual or (low, high)
        return _ramp(_BLUES, low, high).open_beyond(spread)
    # In an inclusion zone, zero is a clean area. Elsewhere it is an estimate that was clipped.
    limit, zero = recipe.get("threshold"), low == 0 and "zone" in recipe
    scale = _ramp(_WARM, low, high, skewed, limit if limit and limit > 0 else np.inf)._replace(zero=zero)
    lower = recipe.get("lower_limit")
    return scale if limit is None and lower is None else _split_at_limits(scale, limit, lower)


def color_scale(layer: str, rasters: Sequence[RasterRecord], recipe: Recipe) -> ColorScale:
    """Make a layer's scale from the statistics of all periods' rasters. All layers of values share one."""
    return scale_for(layer, range_over_periods(layer, rasters), recipe)
