"""The layers of what is no map: the plan, wells to check, plumes, districts and a site plan."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np

from gwcube.analysis.plume.study import ABOVE, CLEAN, UNTOLD, WITH_PRODUCT
from gwcube.export.colors import ValueRange, scale_for
from gwcube.export.qgis.layers import Layer, Look
from gwcube.export.qgis.symbols import BLUE, INK, RED, WHITE, Rule, line, marker, outline, quoted, shade
from gwcube.export.records import folders_under
from gwcube.export.spans import span_of
from gwcube.network.plan import DRILL, DROP, KEEP, SAMPLE_LESS
from gwcube.notices import Passing, tell
from gwcube.storage.paths import safe_name

_ACTIONS = {
    KEEP: marker(BLUE),
    SAMPLE_LESS: marker("#009e73", "square"),
    DROP: marker("#e69f00", "cross_fill", 3),
    DRILL: marker("#cc79a7", "star", 4.5),
}
_STATES = {
    WITH_PRODUCT: marker("#cc79a7", "square"),
    ABOVE: marker(RED),
    CLEAN: marker(WHITE),
    UNTOLD: marker(WHITE, "cross2", 1.8),
}
_GRAY = "#777777"


def _plan(_: gpd.GeoDataFrame) -> Look:
    rules = [Rule(action, f'"action" = {quoted(action)}', symbol) for action, symbol in _ACTIONS.items()]
    return Look("marker", rules, f'if("action" = {quoted(KEEP)}, NULL, "name")')


def _wells_of_plume(_: gpd.GeoDataFrame) -> Look:
    rules = [Rule(state, f'"state" = {quoted(state)}', symbol) for state, symbol in _STATES.items()]
    return Look("marker", rules, '"name"')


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
        sides = [f'"{column}" >= {low!r}'] if low != ends[0] else []
        sides += [f'"{column}" < {high!r}'] if high != ends[-1] else []
        title = f"{low:.0%} to {high:.0%} beyond the limit" if column == "share" else f"mean {low:g} to {high:g}"
        rules.append(Rule(title, " AND ".join(sides), shade(color)))
    return Look("fill", rules, '"polygon"')


class _Kind(NamedTuple):
    """A kind of file: the end of its name, its layer and the look of that.

    Attributes:
        summary: the end of the name of the file that says which analyte and periods it is of.
        has_one_period: whether it is only of the period that its rows name.
    """

    ending: str
    table: str
    title: str
    look: Callable[[gpd.GeoDataFrame], Look]
    summary: str = ""
    has_one_period: bool = False


SITE_PLAN = "site_plan"
_STEP_OUTS = Look("marker", [Rule("", "", _ACTIONS[DRILL])], '"order"')
_TO_CHECK = Look("marker", [Rule("", "", marker("#e69f00", "diamond", 3.5))], '"name"')
_LINES, _TEXTS = (
    Look("line", [Rule("", "", line(_GRAY))]),
    Look("marker", [Rule("", "", marker(INK, size=0))], '"text"', _GRAY),
)
_RESULTS = (
    _Kind("_plan.gpkg", "plan", "plan", _plan),
    _Kind("_suspects.gpkg", "wells", "suspect wells", lambda _: _TO_CHECK),
    _Kind("_step_outs.gpkg", "step_outs", "new wells", lambda _: _STEP_OUTS),
    _Kind("_plume_wells.gpkg", "wells", "plume's wells, last period", _wells_of_plume, "_plume.json", True),
    _Kind("_plume_outlines.gpkg", "outlines", "plume", _outlines, "_plume.json"),
    _Kind("_zonal.gpkg", "zonal", "by district", _districts, "_zonal.json"),
)
_DRAWINGS = (
    _Kind(f"{SITE_PLAN}.gpkg", "lines", "site plan", lambda _: _LINES),
    _Kind(f"{SITE_PLAN}.gpkg", "texts", "site plan's texts", lambda _: _TEXTS),
)


class Study(NamedTuple):
    """A layer with its bounds."""

    layer: Layer
    bounds: np.ndarray


def _study(root: Path, path: Path, kind: _Kind) -> Study | None:
    if kind.table not in set(gpd.list_layers(path)["name"]):
        return None
    table, stem = gpd.read_file(path, layer=kind.table), path.name.removesuffix(kind.ending)
    if table.crs is None or table.geometry.isna().all():
        return None
    summary: Any = json.loads(path.with_name(stem + kind.summary).read_bytes()) if kind.summary else {}
    periods = set(table.get("period", ())) if kind.has_one_period else summary.get("periods", ())
    spans = {period: span_of(summary, period) for period in periods if period != "all"}
    name = summary["analyte"] if stem == safe_name(summary.get("analyte", "")) else stem
    name = "" if name == "check" else name  # the suspects of several analytes have that stem
    folders = [folder for folder in path.relative_to(root).parent.parts if folder != "analysis"]  # such as a group's
    title = ", ".join([f"{name} {kind.title}".strip(), *folders])
    source = f"{path.relative_to(root).as_posix()}|layername={kind.table}"
    return Study(kind.look(table).layer(title, source, table.crs.to_wkt(), spans), table.total_bounds)


def _studies_among(root: Path, paths: Sequence[Path], kinds: Sequence[_Kind]) -> list[Study]:
    found = []
    for kind in kinds:
        for path in (path for path in paths if path.name.endswith(kind.ending)):
            try:
                found.append(_study(root, path, kind))
            except (OSError, RuntimeError, ValueError, KeyError):
                tell(Passing(f"{path.name} is not as gwcube writes it, and is left out of the QGIS project."))
    return [study for study in found if study]


def studies_in(root: Path) -> list[Study]:
    """Find the results that are no maps, in a folder and in the folders in it."""
    paths = [root / folder / name for folder, entries in folders_under(root) for name in entries]
    return _studies_among(root, paths, _RESULTS)


def drawings_in(root: Path) -> list[Layer]:
    """Give the lines and texts of a folder's own site plan."""
    return [study.layer for study in _studies_among(root, list(root.glob(f"{SITE_PLAN}.gpkg")), _DRAWINGS)]
