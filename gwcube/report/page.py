"""The report as one HTML file that works offline. All of the user's text is escaped."""

import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import jinja2
from markupsafe import Markup, escape
from PIL import Image

from gwcube.report.content import tables, words
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.level_tables import level_tables
from gwcube.report.content.report import Report
from gwcube.report.content.water_table import WaterTable
from gwcube.report.figures.levels import change_figures
from gwcube.report.page_data import chart_data, data_address, map_data, shared_data
from gwcube.spatial.overlays import Overlay
from gwcube.storage.drafts import new_file

_MOST_ROWS, _FIGURE_COLORS = 300, 96


def _with_code(text: str) -> Markup:
    """Escape a notice, and set what it has between backticks as code."""
    parts = text.split("`") if text.count("`") % 2 == 0 else [text]
    return Markup("").join(
        Markup("<code>%s</code>") % part if at % 2 else escape(part) for at, part in enumerate(parts)
    )


def _embedded(picture: Path | io.BytesIO) -> str:
    """Embed a figure. Few colors make it a third as large."""
    with Image.open(picture) as image:
        few = image.convert("RGB").quantize(_FIGURE_COLORS, Image.Quantize.FASTOCTREE)
    few.putpalette([255 if level > 248 else level for level in few.getpalette() or ()])  # paper stays white
    few.save(stream := io.BytesIO(), "PNG")
    return data_address(stream.getvalue())


def _figures(overlays: Sequence[Overlay], chapter: Chapter, step: str) -> list[str]:
    """Embed the figures that a step wrote. Those of a change are drawn here, since they show the site plans."""
    pictures: list[Path | io.BytesIO] = [*chapter.files(step, ".png")]
    for figure in change_figures(chapter, overlays) if step == "change" else ():
        figure.savefig(stream := io.BytesIO(), format="png", dpi=110)
        pictures.append(stream)
    return list(map(_embedded, pictures))


def _data(chapter: Chapter, report: Report, water_tables: list[WaterTable]) -> dict[str, object]:
    assert chapter.history is not None
    drawn = chapter.scene and map_data(chapter.scene, chapter.history, chapter.water_table, water_tables)
    return {"wells": chart_data(chapter.history, report.levels), "map": drawn}


def write_page(report: Report, path: Path) -> None:
    """Write the page, all or not at all."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gwcube.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"number": words.number, "whole": words.whole, "with_code": _with_code}
    water_tables = list(dict.fromkeys(chapter.water_table for chapter in report.chapters if chapter.water_table))
    page = environment.get_template("report.html").render(
        report=report,
        places={chapter.name: place for place, chapter in enumerate(report.chapters, 1)},
        shared=shared_data(report.overlays, water_tables, report.levels),
        data_of=lambda chapter: _data(chapter, report, water_tables),
        figures_of=partial(_figures, report.overlays),
        level_tables=level_tables,
        tables=tables,
        most_rows=_MOST_ROWS,
    )
    with new_file(path) as draft:
        draft.write_text(page, "utf-8")
