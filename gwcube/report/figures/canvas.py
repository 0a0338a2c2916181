"""One map in a figure's axes, layer by layer."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from gwcube.export.colors import VALUE_LAYERS, ZERO, ColorScale
from gwcube.export.ticks import round_below, tick_text
from gwcube.geostats.data import ABOVE_LIMIT, BELOW_LIMIT
from gwcube.kernels.arrays import Floats
from gwcube.report.content.scene import Scene
from gwcube.report.content.water_table import WaterTable
from gwcube.report.content.words import measured, shortened
from gwcube.report.figures.drawing import INK
from gwcube.report.figures.labels import FAR, Room, text_size
from gwcube.spatial.overlays import Bounds, Overlay

WATER, PLAN, HATCH, UNDECIDED = "#0b6fb8", "#59636e", "#9aa3ab", "#ffd84d"
CONTROL: dict[str, Any] = {"color": "#00a0b0", "linewidth": 2, "markersize": 5, "markeredgecolor": "black"}
PUMP: dict[str, Any] = {"color": "#c1121f", "linestyle": "", "marker": "s", "markersize": 5, "markeredgecolor": "black"}
DASHES = ("dashed", "dotted", "dashdot")
RELEASE: dict[str, Any] = {
    "color": "#7b2d8e",
    "linestyle": "",
    "marker": "X",
    "markersize": 8,
    "markeredgecolor": "white",
}
EDGE_BAND: dict[str, Any] = {"color": "black", "linewidth": 0.6, "linestyle": (0, (1, 2))}
HALO: dict[str, Any] = {"path_effects": [withStroke(linewidth=2, foreground="white")], "ha": "center", "va": "center"}
_MOST_LABELS, _CROWD, _ARROWS_APART, _OVER_IMAGE = 45, 400, 62, 0.62


class Backdrop(NamedTuple):
    """What is drawn with a map besides the analyte itself."""

    overlays: Sequence[Overlay] = ()
    water_table: WaterTable | None = None


def colormap(scale: ColorScale) -> Colormap:
    return ListedColormap(list(scale.colors)) if scale.labels else LinearSegmentedColormap.from_list("", scale.colors)


def line_style(scene: Scene, index: int) -> dict[str, Any]:
    """Style a contour: solid for a limit, and broken for a further threshold."""
    further = index - scene.limit_count
    if further < 0:
        return {"color": "black", "linewidth": 1.5}
    return {"color": "black", "linewidth": 0.9, "linestyle": DASHES[further % len(DASHES)]}


class MapCanvas:
    """Axes that show an area at equal scales."""

    def __init__(self, ax: Any, view: Bounds) -> None:
        width, height = 72 * ax.get_position().size * ax.figure.get_size_inches()
        self.ax, self.room = ax, Room(width, height)
        self.zoom = min(width / (view[2] - view[0]), height / (view[3] - view[1]))  # points per unit of length
        self.corner = np.add(view[:2], view[2:]) / 2 - np.array([width, height]) / self.zoom / 2
        (west, south), (east, north) = self.corner, self.in_crs(width, height)
        ax.set(xlim=(west, east), ylim=(south, north), autoscale_on=False)
        ax.spines[:].set(visible=True, color=HATCH)

    def on_paper(self, places: Floats) -> Floats:
        """Convert (places, 2) from the CRS to points on paper."""
        return np.asarray((places - self.corner) * self.zoom)

    def in_crs(self, x: float, y: float) -> Floats:
        """Convert a place from points on paper to the CRS."""
        return np.asarray(self.corner + np.array([x, y]) / self.zoom)

    def _shown(self, points: Floats) -> np.ndarray:
        return np.asarray(((points >= 0) & (points <= (self.room.width, self.room.height))).all(axis=-1))

    def _image(self, image: np.ndarray, bounds: Bounds, **style: Any) -> None:
        self.ax.imshow(image, extent=(bounds[0], bounds[2], bounds[1], bounds[3]), aspect="auto", **style)

    def _lines(self, lines: Sequence[Floats], **style: Any) -> None:
        self.ax.add_collection(LineCollection(lines, **style), autolim=False)

    def background(self, scene: Scene, layer: str, scale: ColorScale, period: int, overlays: Sequence[Overlay]) -> None:
        """Draw the site plan, the layer's colors, the limits' contours, and any controls and pumps."""
        values, images = scene.layers[layer][period], [one for one in overlays if one.image is not None]
        for overlay in images:
            self._image(np.asarray(overlay.image), overlay.bounds)
        colors = colormap(scale)(scale.share(values), bytes=True)
        colors[scale.zero & (values == 0)] = 255 * np.array(to_rgba(ZERO))
        self._image(colors, scene.lattice.bounds, alpha=_OVER_IMAGE if images else 1, interpolation="none")
        if rings := scene.lattice.rings(scene.unsupported[period]):
            outline = Path.make_compound_path(*map(Path, rings))
            self.ax.add_artist(PathPatch(outline, fill=False, hatch="//", edgecolor=HATCH, linewidth=0))
        self._lines([line for overlay in overlays for line in overlay.lines], color=PLAN, linewidth=0.5)
        for index, lines in enumerate(scene.contours(period)):
            self._lines(lines, **line_style(scene, index))
        self._lines(scene.edge_band(period), **EDGE_BAND)
        if releases := scene.recipe.get("releases"):
            self.ax.plot(*np.transpose(releases), zorder=5.5, **RELEASE)
        for line in scene.controls:
            self.ax.plot(*line.T, marker="D" if len(line) == 1 else "", zorder=3, **CONTROL)
        if pumps := scene.recipe.get("pumps"):
            self.ax.plot(*np.transpose(pumps), zorder=5.5, **PUMP)

    def wells(self, scene: Scene, layer: str, scale: ColorScale, period: int, size: float) -> None:
        """Draw the wells in a value layer's colors, with a heavy ring if they exceed the limit.

        A non-detect is a triangle; and a diamond, if it cannot tell whether the limit is met.
        """
        data, order = scene.wells.data, scene.wells.by_importance(period)[::-1]
        points = self.on_paper(np.column_stack([data.x, data.y]))
        shown = max(self._shown(points).sum(), 1)
        size *= np.clip(np.sqrt(60 / shown), 0.3, 1)
        heavy = 0.12 if shown > _CROWD else 0.2  # or the rings would hide the map
        idle = ~data.present[period]
        self.ax.plot(data.x[idle], data.y[idle], "+", color=PLAN, markersize=0.6 * size, markeredgewidth=0.5)
        is_below, is_undecided = data.censored[period, order] == BELOW_LIMIT, scene.wells.undecided[period, order]
        markers = np.select([is_undecided, is_below], ["D", "v"], "o")
        for marker, fill in {"v": "white", "D": UNDECIDED, "o": "white"}.items():
            if not (own := order[markers == marker]).size:
                continue
            is_colored = marker == "o" and layer in VALUE_LAYERS
            ring = size * np.where(scene.wells.exceeds[period, own], heavy, heavy / 3)
            self.ax.scatter(
                data.x[own],
                data.y[own],
                size**2 / (2 if marker == "D" else 1),
                marker=marker,
                facecolors=colormap(scale)(scale.share(data.values[period, own])) if is_colored else fill,
                edgecolors="black",
                linewidths=ring,
                zorder=5,
            )
        taken = points[order][self._shown(points[order])]
        self.room.take(taken[-400:], (size, size))

    def well_labels(self, scene: Scene, period: int, size: float = 7) -> None:
        """Write names and values, for as many of the most important wells as there is room for."""
        data = scene.wells.data
        points = self.on_paper(np.column_stack([data.x, data.y]))
        products = scene.wells.products_in_words(period)
        for well in scene.wells.to_label(period, self._shown(points))[:_MOST_LABELS]:
            value, exceeds = (
                measured(data.values[period, well], "", data.censored[period, well]),
                scene.wells.exceeds[period, well],
            )
            if product := products.get(well):
                value = product if data.censored[period, well] == ABOVE_LIMIT else f"{value}, {product}"
            text = f"{shortened(scene.wells.names[well], 18)}\n{value}"
            if (found := self.room.beside(points[well], text_size(text, size, exceeds))) is None:
                continue
            center = self.in_crs(*found[0])
            if found[1] == FAR:
                self._lines([np.array([center, (data.x[well], data.y[well])])], color=INK, linewidth=0.4, zorder=4)
            self.ax.text(*center, text, size=size, weight="bold" if exceeds else "normal", zorder=6, **HALO)

    def _label_along(self, line: Floats, text: str, color: str) -> None:
        points = self.on_paper(line)
        shown = np.flatnonzero(self._shown(points))
        if not shown.size or np.ptp(points[shown], axis=0).max() < 40:
            return
        for at in shown[(shown.size * np.array([0.5, 0.25, 0.75, 0.1, 0.9])).astype(int)]:
            if self.room.claim(points[at], text_size(text, 6.5)):
                self.ax.text(*line[at], text, size=6.5, color=color, zorder=4, **HALO)
                return

    def water(self, table: WaterTable, period: int) -> None:
        """Draw labeled contours of the heads, and arrows down the gradient."""
        contours, lattice = table.contours(period), table.lattice
        self._lines([line for _, line in contours], color=WATER, linewidth=0.6)
        for level, line in sorted(contours, key=lambda pair: -len(pair[1]))[:30]:
            self._label_along(line, tick_text(level), WATER)
        falls, arrows = table.downhill(period), []
        for x in np.arange(_ARROWS_APART / 2, self.room.width, _ARROWS_APART):
            for y in np.arange(_ARROWS_APART / 2, self.room.height, _ARROWS_APART):
                east, north = self.in_crs(x, y)
                column, row = np.abs(lattice.x - east).argmin(), np.abs(lattice.y - north).argmin()
                fall, offset = falls[:, row, column], np.hypot(lattice.x[column] - east, lattice.y[row] - north)
                if offset <= lattice.cell and np.isfinite(fall[0]) and self.room.claim((x, y), (14, 14)):
                    arrows.append((east, north, *fall / np.hypot(*fall)))
        if arrows:
            style = {"pivot": "middle", "units": "inches", "scale": 4.5, "width": 0.013, "headwidth": 4.5}
            self.ax.quiver(*np.array(arrows).T, color=WATER, zorder=3, **style)

    def plan_texts(self, overlays: Sequence[Overlay]) -> None:
        """Write those texts of the site plans that there is still room for."""
        for x, y, text in (one for overlay in overlays for one in overlay.texts):
            text = shortened(text, 30)
            place, size = self.on_paper(np.array([x, y])), text_size(text, 6.5)
            if not self._shown(place):
                continue
            found = (place, 0.0) if self.room.claim(place, size) else self.room.beside(place, size)
            if found:
                self.ax.text(*self.in_crs(*found[0]), text, size=6.5, color=PLAN, style="italic", zorder=4, **HALO)

    def scale_bar_and_north(self, unit: str) -> None:
        width, height = self.room.width, self.room.height
        length = round_below(width / 4 / self.zoom)
        text = f"{length / 1000:g} km" if unit == "m" and length >= 1000 else f"{tick_text(length)} {unit}"
        bar = length * self.zoom
        self._lines([np.array([self.in_crs(8, 8), self.in_crs(8 + bar, 8)])], color="black", linewidth=3, zorder=7)
        self.ax.text(*self.in_crs(8 + bar / 2, 15), text, size=7, zorder=7, **HALO)
        self.ax.plot(
            *self.in_crs(width - 12, height - 24),
            marker=[(0, 2), (1, -2), (0, -1), (-1, -2)],
            markersize=14,
            color="black",
            zorder=7,
        )
        self.ax.text(*self.in_crs(width - 12, height - 10), "N", size=8, weight="bold", zorder=7, **HALO)
        self.room.take((8 + bar / 2, 12), (max(bar, 40), 20))
        self.room.take((width - 12, height - 18), (20, 36))
