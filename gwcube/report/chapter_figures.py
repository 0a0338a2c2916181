"""Which figures a chapter of the report has."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np

from gwcube.geostats.data import BELOW_LIMIT
from gwcube.modeling.model import Model
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.history import History
from gwcube.report.content.plume import in_period
from gwcube.report.content.report import Report
from gwcube.report.content.scene import Scene
from gwcube.report.figures.canvas import Backdrop
from gwcube.report.figures.drawing import Sheet
from gwcube.report.figures.levels import draw_flow, draw_storage
from gwcube.report.figures.maps import draw_map, draw_periods
from gwcube.report.figures.model import draw_model
from gwcube.report.figures.plume import draw_plume
from gwcube.report.figures.plume_map import draw_plume_map
from gwcube.report.figures.section import draw_section
from gwcube.report.figures.series import draw_series
from gwcube.report.figures.zonal import draw_zonal

_MOST_CHARTS, _MOST_PERIODS = 12, 16


class Picture(NamedTuple):
    """A figure: how to `draw` it, if it is for paper too; and the `files` of a step that has drawn it already."""

    caption: str
    draw: Callable[[], Sheet] | None
    files: Sequence[Path] = ()


def _maps(chapter: Chapter, scene: Scene, report: Report, of_all_periods: bool) -> Iterator[Picture]:
    layer, count, last = next(iter(scene.layers)), len(scene.periods), scene.opening
    backdrop, when = Backdrop(report.overlays, chapter.water_table), in_period(scene.periods[last])
    near = scene.plume_view([last])
    title = f"{chapter.title}{when}"
    yield Picture(
        f"{title}, with the wells' values",
        partial(draw_map, scene, layer, last, near or scene.whole_view, backdrop, title),
    )
    if near:
        yield Picture(
            f"{title}, over the whole network", partial(draw_map, scene, layer, last, scene.whole_view, backdrop, title)
        )
    if "depth_to_water" in scene.layers:
        title, plain = f"Depth to water{when}", Backdrop(report.overlays)
        yield Picture(title, partial(draw_map, scene, "depth_to_water", last, scene.whole_view, plain, title))
    if of_all_periods and count > 1:
        periods = np.unique(np.linspace(0, count - 1, _MOST_PERIODS).round().astype(int)).tolist()
        title = (
            f"{chapter.title} in {len(periods)} of {count} periods"
            if len(periods) < count
            else f"{chapter.title} in each period"
        )
        view = scene.plume_view(periods) or scene.whole_view
        yield Picture(f"{title}, on one scale", partial(draw_periods, scene, layer, periods, view, backdrop, title))


def _wells_to_chart(history: History, are_all_wanted: bool) -> list[int]:
    """List the wells with two dated samples or more, of which one says something; or of those, the rising ones."""
    visits, facts = history.visits[history.visits["year"].notna()], history.facts
    counts = visits["well"].value_counts()
    wells = set(counts.index[counts > 1]) & set(
        visits["well"][(visits["censored"] != BELOW_LIMIT) | visits["undecided"]]
    )
    if not are_all_wanted:
        wells &= set(facts.index[facts["recent"] & (facts["rising"] | (facts["event"] != ""))])
    return [well for well in history.in_order() if well in wells]


def well_figures(chapter: Chapter, history: History, report: Report) -> Iterator[Picture]:
    """Give a chapter's maps and charts. One always within its limit has only its last map, and its rising wells."""
    has_exceeded = bool(history.visits["exceeds"].any())
    if chapter.scene:
        yield from _maps(chapter, chapter.scene, report, has_exceeded)
    if history.is_level and not report.of_levels:
        return
    if wells := _wells_to_chart(history, has_exceeded or report.of_levels)[:_MOST_CHARTS]:
        caption = f"{chapter.title} over time, at {len(wells)} of {len(history.facts):,} wells"
        yield Picture(caption, partial(draw_series, history, wells, report.levels))


def _zonal_map(summary: Any, layer: Path) -> Sheet:
    return draw_zonal(summary, gpd.read_file(layer))


def study_figures(chapter: Chapter, report: Report) -> Iterator[Picture]:
    """Give the figures of a chapter's trend, storage, flow, section, polygons and plume."""

    def summary(step: str) -> Any:
        return chapter.summary(step) | {"analyte": chapter.title}

    if change := chapter.change:
        title = f"{chapter.title}: the trend from {' to '.join(change.recipe['ends'])}"
        yield Picture(title, partial(draw_map, change, "trend", 0, change.whole_view, Backdrop(report.overlays), title))
        if "storage" in change.recipe:
            yield Picture("The change in storage and in level", partial(draw_storage, change.recipe, chapter.title))
    if chapter.summary("flow").get("rounds", [])[1:]:
        draw = partial(draw_flow, summary("flow")) if report.of_levels else None
        yield Picture("The mean gradient and direction in each round", draw, chapter.files("flow", ".png"))
    table, beside = chapter.table("section", "section"), chapter.table("section", "section_wells")
    if table is not None and beside is not None:
        caption = f"{chapter.title} on a vertical section, with the wells beside it"
        yield Picture(
            caption, partial(draw_section, summary("section"), table, beside), chapter.files("section", ".png")
        )
    for layer in chapter.files("zonal", "_zonal.gpkg"):
        draw = partial(_zonal_map, summary("zonal"), layer)
        yield Picture(f"{chapter.title} by polygon", draw, chapter.files("zonal", ".png"))
    if plume := chapter.summary("plume"):
        caption = f"The plume of {chapter.subject}"
        outline, course = chapter.files("plume", "_plume_map.png"), chapter.files("plume", "_plume.png")
        if not chapter.history or chapter.history.facts["exceeds"].any():
            yield Picture(f"{caption}, and where its edge may lie", partial(draw_plume_map, summary("plume")), outline)
        if plume["periods"][1:]:
            yield Picture(f"{caption} over time", partial(draw_plume, summary("plume")), course)


def model_figure(chapter: Chapter, model: Model) -> Iterator[Picture]:
    """Give the figure of a chapter's variogram and validation, if it has either."""
    points, left_out = chapter.table("diagnostics", "variogram"), chapter.table("validation", "validation")
    parts = {
        "the variogram": (points := points if model.method.variography() else None),
        "each measured value beside its prediction from other wells": left_out,
    }
    if shown := [words for words, table in parts.items() if table is not None]:
        unit = chapter.summary("validation").get("scored_unit", "")
        title = f"The model of {chapter.subject}"
        yield Picture(f"{title}: {', and '.join(shown)}", partial(draw_model, title, model, points, left_out, unit))
    if files := chapter.files("diagnostics", "_zones.png") + chapter.files("diagnostics", "_spacetime.png"):
        yield Picture("The choice of the model's settings", None, files)
