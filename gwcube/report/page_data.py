"""What the page's script draws from. Places are in the cube's CRS."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from gwcube.export.colors import VALUE_LAYERS, ZERO, ColorScale, blended
from gwcube.export.ticks import round_below, tick_text
from gwcube.geostats.data import Mask
from gwcube.kernels.arrays import Floats
from gwcube.report.content.charts import MOST_SAMPLES, Chart, Samples, charts, samples_by_well
from gwcube.report.content.history import History
from gwcube.report.content.scene import TITLES, Scene
from gwcube.report.content.water_table import WaterTable
from gwcube.report.content.words import measured
from gwcube.report.figures.drawing import with_unit
from gwcube.spatial.overlays import Overlay

_SHADES, _ARROWS, _ANGLES = 48, 48, 36  # steps of a scale; directions along a map's longer side; steps of a circle
_DIGITS = np.array([*"0123456789abcdefghijklmnopqrstuvwxyz "])
_NO_VALUE, _AT_ZERO, _FIRST_SHADE = range(3)  # places in a picture's palette


def data_address(content: bytes, kind: str = "png") -> str:
    """Make a data URL, so that a picture needs no file."""
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _short(values: Any, digits: int = 6) -> list[float | None]:
    """Round numbers so that they take few letters in JSON."""
    rounded = (float(f"{value:.{digits}g}") for value in np.asarray(values, float).tolist())
    return [None if value != value else int(value) if value.is_integer() else value for value in rounded]


def _lines(lines: Sequence[Floats], step: float) -> list[Any]:
    """Encode each line as alternating x and y in whole steps: its first point, and then the moves from it."""
    return [np.diff(np.rint(line / step).astype(np.int64), axis=0, prepend=0).reshape(-1).tolist() for line in lines]


def _flags(censored: np.ndarray, exceeds: Mask, undecided: Mask, fifth: Mask) -> str:
    """Encode each value's flags as a digit of base 36, by the bits that drawing.js names.

    The `fifth` marks a well on a map that bounds a plume, or a sample whose reporting limit is assumed.
    """
    return "".join(_DIGITS[censored + 4 * exceeds + 8 * undecided + 16 * fifth])


def _palette(scale: ColorScale) -> list[str]:
    return list(scale.colors) if scale.labels else blended(scale.colors, _SHADES)


def _picture(values: Floats, scale: ColorScale) -> str:
    palette = _palette(scale)
    index = _FIRST_SHADE + np.rint(scale.share(np.nan_to_num(values)) * (len(palette) - 1)).astype(np.uint8)
    index[scale.zero & (values == 0)] = _AT_ZERO
    index[np.isnan(values)] = _NO_VALUE
    image = Image.fromarray(index)
    image.putpalette(bytes.fromhex("".join(color[1:] for color in ("#ffffff", ZERO, *palette))))
    image.save(stream := io.BytesIO(), "PNG", transparency=_NO_VALUE)
    return data_address(stream.getvalue())


def _layer(scene: Scene, name: str) -> dict[str, Any]:
    scale = scene.scale(name)
    return {
        "title": with_unit(TITLES.get(name, name), scene.unit_of(name)),
        "pictures": [_picture(values, scale) for values in scene.layers[name]],
        "palette": _palette(scale),
        "stops": list(map(float, scale.values)),
        "ticks": scale.ticks,
        "logarithmic": scale.logarithmic,
        "classes": bool(scale.labels),
        "zero": ZERO if scale.zero else None,
        "colorsWells": name in VALUE_LAYERS,
    }


def map_data(
    scene: Scene, history: History, water_table: WaterTable | None, water_tables: Sequence[WaterTable]
) -> dict[str, Any]:
    """Describe a map. `well` indexes the wells that have charts, and `waterTable` the page's `water_tables`."""
    wells, step, periods = scene.wells, round_below(scene.lattice.cell / 8), range(len(scene.periods))
    return {
        "periods": scene.periods,
        "opening": scene.opening,
        "bounds": list(map(float, scene.lattice.bounds)),
        "whole": scene.whole_view,
        "plume": scene.plume_view([scene.opening]) or scene.plume_view(periods),
        "lengthUnit": scene.recipe["length_unit"],
        "layers": [_layer(scene, name) for name in scene.layers if name != "coverage" or len(scene.layers) == 1],
        "step": step,
        "contours": [[_lines(lines, step) for lines in scene.contours(period)] for period in periods],
        "edgeBand": [_lines(scene.edge_band(period), step) for period in periods],
        "product": [wells.products_in_words(period) for period in periods],
        "releases": scene.recipe.get("releases", []),
        "unsupported": [_lines(scene.lattice.rings(cells), step) for cells in scene.unsupported],
        "controls": _lines(scene.controls, step),
        "pumps": scene.recipe.get("pumps", []),
        "waterTable": water_tables.index(water_table) if water_table else None,
        "water": [water_table.nearest(start) for start in scene.starts] if water_table else None,
        "well": history.selection.well_indices(wells.ids).tolist(),
        "names": wells.names,
        "x": _short(wells.data.x, 10),
        "y": _short(wells.data.y, 10),
        "values": [_short(values) for values in wells.data.values],
        "flags": [
            _flags(wells.data.censored[period], wells.exceeds[period], wells.undecided[period], wells.bounding(period))
            for period in periods
        ],
    }


def _samples(samples: Samples) -> list[Any]:
    """Encode a well's samples. Each day is counted from the one before, and the first from 1970."""
    days = np.diff(samples.days.astype("datetime64[D]").astype(int), prepend=0).tolist()
    is_assumed = samples.stated != samples.values
    return [
        days,
        _short(samples.values),
        _flags(samples.censored, samples.exceeds, samples.undecided, is_assumed).rstrip("0"),
    ]


def _chart(chart: Chart, visits: int) -> dict[str, Any]:
    return {
        "samples": _samples(chart.samples),
        "span": _short(chart.span, 7),
        "log": int(chart.logarithmic),
        "remarks": "; ".join(chart.remarks),
        **({"line": _short(chart.line, 7), "curved": int(chart.curved)} if chart.line else {}),
        **({"thinned": 1} if visits > MOST_SAMPLES else {}),
    }


def chart_data(history: History, levels: History | None) -> dict[str, Any]:
    """Describe each well's chart, by the well's index; or for a well with one sample, only that."""
    order, facts, visits = history.in_order(), history.facts, history.visits["well"].value_counts()
    days = facts["time"].dt.strftime(" on %Y-%m-%d").fillna("")
    described = {
        well: {
            "name": history.names[well],
            "period": history.selection.labels[period],
            "remarks": measured(value, history.unit, censored) + day,
        }
        for well, period, value, censored, day in zip(
            facts.index, facts["period"], facts["stated"], facts["censored"], days, strict=True
        )
    }
    of_levels = levels.selection.well_indices(history.selection.wells) if levels and not history.is_level else None
    for well, chart in charts(history, [well for well in order if visits[well] > 1]):
        described[well] |= _chart(chart, visits[well]) | ({} if of_levels is None else {"level": int(of_levels[well])})
    limits = len(history.lines) - len(history.thresholds)
    return {
        "unit": history.unit,
        "order": [int(well) for well in order],
        "lines": [[level, index < limits, tick_text(level)] for index, level in enumerate(history.lines)],
        "charts": described,
    }


def _water(table: WaterTable, period: int) -> dict[str, Any]:
    """Encode a water table. A cell's direction is a digit of base 36, counterclockwise from east, or a space."""
    contours, every = table.contours(period), max(1, max(table.inside.shape) // _ARROWS)
    step = round_below(table.lattice.cell / 8)
    east, north = table.downhill(period)[:, ::every, ::every]
    angles = np.rint(np.arctan2(north, east) / (2 * np.pi) * _ANGLES) % _ANGLES
    letters = _DIGITS[np.nan_to_num(angles, nan=_ANGLES).astype(int)]
    return {
        "title": with_unit(", ".join(filter(None, [table.title(period), table.scope])), table.unit),
        "lines": _lines([line for _, line in contours], step),
        "levels": [tick_text(level) for level, _ in contours],
        "directions": ["".join(row).rstrip() for row in letters],
        "lattice": [float(table.lattice.x[0]), float(table.lattice.y[0]), float(every * table.lattice.cell)],
        "step": step,
    }


def _overlay(overlay: Overlay) -> dict[str, Any]:
    points = np.vstack([np.zeros((0, 2)), *overlay.lines])
    step = round_below(max(np.ptp(points, axis=0).max() / 20_000, 1e-6)) if len(points) else 1
    picture = None
    if overlay.image is not None:
        Image.fromarray(overlay.image).save(stream := io.BytesIO(), "WEBP", quality=75, method=2)
        picture = data_address(stream.getvalue(), "webp")
    bounds = list(map(float, overlay.bounds))
    return {
        "lines": _lines(overlay.lines, step),
        "step": step,
        "texts": overlay.texts,
        "picture": picture,
        "bounds": bounds,
    }


def shared_data(
    overlays: Sequence[Overlay], water_tables: Sequence[WaterTable], levels: History | None
) -> dict[str, Any]:
    """Describe what several analytes' maps and charts have in common."""
    return {
        "overlays": list(map(_overlay, overlays)),
        "water": [[_water(table, period) for period in range(len(table.periods))] for table in water_tables],
        "levels": levels
        and {
            "title": with_unit(levels.title, levels.unit),
            "downward": levels.selection.record.substance == "depth_to_water",
            "samples": {int(well): _samples(own) for well, own in samples_by_well(levels).items()},
        },
    }
