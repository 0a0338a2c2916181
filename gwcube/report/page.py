"""The report as one HTML file that works offline. All of the user's text is escaped."""

import io
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape
from PIL import Image

from gwcube.report.chapter_figures import Picture
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.checks import Checks
from gwcube.report.content.report import Report
from gwcube.report.content.water_table import WaterTable
from gwcube.report.outline import Rows, anchor_of, outline
from gwcube.report.page_data import chart_data, data_address, map_data, shared_data
from gwcube.storage.drafts import new_file

_ROWS, _FIGURE_COLORS = Rows(every=1000, other=300), 96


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


def _addresses(picture: Picture) -> list[str]:
    """Embed the files of a figure, or else draw it."""
    if picture.files or picture.draw is None:
        return list(map(_embedded, picture.files))
    picture.draw().savefig(stream := io.BytesIO(), format="png", dpi=110)
    return [_embedded(stream)]


def _data(report: Report, water_tables: Sequence[WaterTable], chapter: Chapter) -> dict[str, object]:
    assert chapter.history is not None
    drawn = chapter.scene and map_data(chapter.scene, chapter.history, chapter.water_table, water_tables)
    return {"wells": chart_data(chapter.history, report.levels), "map": drawn}


def _anchors(report: Report) -> dict[str | tuple[str, int], str]:
    """Give the section of each analyte, and that of each pair of an analyte and a well: the first that has it."""
    anchors: dict[str | tuple[str, int], str] = {}
    for place, chapter in enumerate(report.chapters):
        for well in chapter.history.facts.index if chapter.history else ():
            anchors.setdefault(chapter.analyte, anchor_of(place))
            anchors.setdefault((chapter.analyte, well), anchor_of(place))
    return anchors


def _write(template: str, path: Path, **content: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gwcube.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"with_code": _with_code, "addresses": _addresses, "kind": lambda one: type(one).__name__}
    page = environment.get_template(template).render(**content)
    with new_file(path) as draft:
        draft.write_text(page, "utf-8")


def write_page(report: Report, path: Path) -> None:
    """Write the page, all or not at all."""
    water_tables = list(dict.fromkeys(chapter.water_table for chapter in report.chapters if chapter.water_table))
    _write(
        "report.html",
        path,
        report=report,
        sections=outline(report, _ROWS),
        anchors=_anchors(report),
        shared=shared_data(report.overlays, water_tables, report.levels),
        data_of=partial(_data, report, water_tables),
    )


def write_checks(title: str, checks: Checks, path: Path) -> None:
    """Write the page of what a report's author should check."""
    _write("checks.html", path, title=title, checks=checks, suspects=checks.suspects.first(_ROWS.every), anchors={})
