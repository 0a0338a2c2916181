"""The layers of what is no map: the plan, plumes, districts, samples and a site plan."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np

from gwcube.export.colors import ValueRange, scale_for
from gwcube.export.qgis.layers import Layer, Look
from gwcube.export.qgis.symbols import BLUE, INK, RED, WHITE, Rule, line, marker, outline, quoted, shade
from gwcube.export.spans import span_of
from gwcube.network.plan import DRILL, DROP, KEEP, SAMPLE_LESS

_ACTIONS = {
    KEEP: marker(BLUE),
    SAMPLE_LESS: marker("#009e73", "square"),
    DROP: marker("#e69f00", "cross_fill", 3),
    DRILL: marker("#cc79a7", "star", 4.5),
}
_GRAY = "#777777"


def _plan(_: gpd.GeoDataFrame) -> Look:
    rules = [Rule(action, f'"action" = {quoted(action)}', symbol) for action, symbol in _ACTIONS.items()]
    return Look("marker", rules, f'if("action" = {quoted(KEEP)}, NULL, "name")')


def _outlines(_: gpd.GeoDataFrame) -> Look:
    rules = [
        Rule("likely outline", """("outline") = 'likely'""", outline(RED, 0.7)),
        Rule("band in which the edge may lie", """("outline") != 'likely'""", outline(RED, 0.25, "dot")),
    ]
    return Look("fill", rules)


def _districts(table: gpd.GeoDataFrame) -> Look:
    """Shade polygons in classes of their share beyond the limit; or without a limit, of their mean."""
    column = "share" if table["share"].notna().any() else "mean"
    spread = ValueRange.from_values(table[column].to_numpy(float))
    scale = scale_for("exceedance" if column == "share" else "median", spread, {})
    ends = [*map(float, scale.values)]
    rules = []
    for low, high, color in zip(ends, ends[1:], scale.colors[1:], strict=False):
        sides = [f'"{column}" >= {low!r}'] * (low != ends[0]) + [f'"{column}" < {high!r}'] * (high != ends[-1])
        title = f"{low:.0%} to {high:.0%} beyond the limit" if column == "share" else f"mean {low:g} to {high:g}"
        rules.append(Rule(title, " AND ".join(sides), shade(color)))
    return Look("fill", rules, '"polygon"')


class _Kind(NamedTuple):
    """A kind of file: the end of its name, its layer and the look of that. Its title follows any analyte's name."""

    ending: str
    table: str
    title: str
    look: Callable[[gpd.GeoDataFrame], Look]
    is_timed: bool = False


SITE_PLAN = "site_plan"
_KINDS = (
    _Kind("_plan.gpkg", "plan", "plan", _plan),
    _Kind(
        "_step_outs.gpkg",
        "step_outs",
        "new wells",
        lambda _: Look("marker", [Rule("", "", _ACTIONS[DRILL])], '"order"'),
    ),
    _Kind("_plume_outlines.gpkg", "outlines", "plume", _outlines, is_timed=True),
    _Kind("_zonal.gpkg", "zonal", "by district", _districts, is_timed=True),
    _Kind("samples.gpkg", "samples", "samples", lambda _: Look("marker", [Rule("", "", marker(WHITE))])),
    _Kind(f"{SITE_PLAN}.gpkg", "lines", "site plan", lambda _: Look("line", [Rule("", "", line(_GRAY))])),
    _Kind(
        f"{SITE_PLAN}.gpkg",
        "texts",
        "site plan's texts",
        lambda _: Look("marker", [Rule("", "", marker(INK, size=0))], '"text"', _GRAY),
    ),
)


class Study(NamedTuple):
    """A layer with its bounds."""

    layer: Layer
    bounds: np.ndarray


def studies_in(root: Path) -> list[Study]:
    """Find the GeoPackages of studies in a folder, and in its subfolder `analysis`."""
    found = []
    for kind in _KINDS:
        for path in sorted([*root.glob(f"*{kind.ending}"), *root.glob(f"analysis/*{kind.ending}")]):
            if kind.table not in set(gpd.list_layers(path)["name"]):
                continue
            table = gpd.read_file(path, layer=kind.table)
            if table.crs is None or table.geometry.isna().all():
                continue
            periods = sorted(set(table["period"]) - {"all"}) if kind.is_timed else []
            title = f"{path.name.removesuffix(kind.ending)} {kind.title}".strip()
            source = f"{path.relative_to(root).as_posix()}|layername={kind.table}"
            layer = kind.look(table).layer(
                title, source, table.crs.to_wkt(), {one: span_of({}, one) for one in periods}
            )
            found.append(Study(layer, table.total_bounds))
    return found
