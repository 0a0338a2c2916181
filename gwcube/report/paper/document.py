"""Laying out the report's outline on pages, with numbered figures and tables."""

import io
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from reportlab import platypus
from reportlab.lib.pagesizes import A4, LETTER

from gwcube.report.chapter_figures import Picture
from gwcube.report.content.report import Report
from gwcube.report.content.table import Finding, ReportTable
from gwcube.report.content.words import joined, shortened
from gwcube.report.figures.drawing import tell_of_missing_letters
from gwcube.report.figures.letters import scripts_of
from gwcube.report.options import TITLE_BLOCK
from gwcube.report.outline import Authors, Block, Part, Rows, Section, Viewer, outline
from gwcube.report.paper.figures import Figures
from gwcube.report.paper.tables import grids
from gwcube.report.paper.text import Typesetter, register_fonts
from gwcube.storage.drafts import new_file

_SIZES = {"a4": A4, "letter": LETTER}
_MARGIN, _FRAME_PADDING = 42, 6  # in points
_ROWS = Rows(every=500, other=30)
_MOST_UNDER_FINDING = 16  # rows; a longer table would push the next finding out of sight
_ROOM_FOR_LINES, _ROOM_FOR_MAP = 100, 460  # in points, for a heading and the start of what follows

Flowables = Iterator[platypus.Flowable]


@dataclass
class _Layout:
    """What turns blocks into ReportLab's flowables. `put_off` has the findings' long tables, for a later section."""

    setter: Typesetter
    figures: Figures
    width: float
    tables: int = 0
    put_off: list[ReportTable] = field(default_factory=list)

    def heading(self, text: str, style: str, room: float = _ROOM_FOR_LINES) -> Flowables:
        yield platypus.CondPageBreak(room)
        yield self.setter.paragraph(text, style)

    def table(self, table: ReportTable, number: str = "") -> Flowables:
        self.tables += not number
        yield from self.heading(f"Table {number or self.tables}. {table.title}", "label")
        yield from [self.setter.paragraph(table.caption, "quiet")] if table.caption else ()
        yield from grids(self.setter, table, self.width)

    def finding(self, finding: Finding) -> Flowables:
        table, pointer = finding.table, ""
        if table and len(table.rows) > _MOST_UNDER_FINDING:
            self.put_off.append(table)
            table, pointer = None, f" See Table A{len(self.put_off)}, near the end."
        headline = self.setter.markup(finding.headline, "strong")
        yield self.setter.of_markup(f"{headline} {self.setter.markup(finding.details + pointer, 'text')}")
        yield from self.table(table) if table else ()

    def block(self, block: Block) -> Flowables:
        match block:
            case str(text) | Authors(text):
                yield self.setter.paragraph(text)
            case Finding():
                yield from self.finding(block)
            case ReportTable():
                yield from self.table(block)
            case Picture(caption, draw) if draw:
                numbered = self.setter.paragraph(f"Figure {len(self.figures.rooms) + 1}. {caption}.", "caption")
                yield self.figures.add(draw(), numbered)
            case Viewer(_, pictures):
                yield from (flowable for picture in pictures() for flowable in self.block(picture))
            case Part(title, blocks):
                yield from self.heading(title, "heading")
                yield from (flowable for one in blocks for flowable in self.block(one))

    def section(self, section: Section) -> Flowables:
        has_map = any(isinstance(block, Viewer | Picture) for block in section.blocks)
        yield from self.heading(section.title, "section", _ROOM_FOR_MAP if has_map else 1.5 * _ROOM_FOR_LINES)
        yield from (flowable for block in section.blocks for flowable in self.block(block))

    def long_tables(self) -> Flowables:
        yield from self.heading("Long tables", "section") if self.put_off else ()
        for number, table in enumerate(self.put_off, 1):
            yield from self.table(table, f"A{number}")


def _title(setter: Typesetter, report: Report) -> Flowables:
    yield setter.paragraph(report.title, "title")
    for name, text in report.title_block.items():
        yield setter.paragraph(f"{name}: ", "head", setter.markup(text, ""))
    yield from (platypus.Spacer(0, 4), setter.paragraph(report.subtitle, "quiet"))


def _signatures(setter: Typesetter, report: Report) -> Flowables:
    for role in (TITLE_BLOCK["prepared_by"], TITLE_BLOCK["reviewed_by"]):
        who = f"{role} {report.title_block.get(role, '')}".strip()
        yield from (platypus.Spacer(0, 22), setter.paragraph(f"{who}: {'_' * 36}  Date: {'_' * 16}"))


def _story(report: Report, layout: _Layout) -> list[platypus.Flowable]:
    """Lay out everything. The report ends with how to read it and the signatures, which share a page."""
    *sections, last = outline(report, _ROWS)
    title = list(_title(layout.setter, report))
    body = [flowable for section in sections for flowable in layout.section(section)]
    body += layout.long_tables()
    *record, reading = last.blocks
    body += layout.section(last._replace(blocks=record))
    closing = [flowable for flowable in layout.block(reading) if not isinstance(flowable, platypus.CondPageBreak)]
    if missing := layout.setter.missing | layout.figures.missing:
        tell_of_missing_letters(missing, "report.pdf")
        words = (
            f"This PDF cannot print {joined(scripts_of(missing))} letters right. The report's page and workbook can."
        )
        title.append(layout.setter.paragraph(words, "strong"))
    return [*title, *body, platypus.KeepTogether([*closing, *_signatures(layout.setter, report)])]


def _footer(setter: Typesetter, report: Report, canvas: Any, document: Any) -> None:
    parts = shortened(report.title, 80), report.label and f"issue {report.label}", f"page {document.page}"
    text = setter.paragraph(" · ".join(filter(None, parts)), "quiet")
    text.wrapOn(canvas, document.width, 20)
    text.drawOn(canvas, _MARGIN + _FRAME_PADDING, _MARGIN - 16)


def write_paper(report: Report, path: Path) -> None:
    """Write the PDF, all or not at all. The same report gives the same bytes."""
    register_fonts()
    margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
    size = _SIZES[report.author.get("paper", "a4")]
    about = {"title": report.title, "author": report.author.get("prepared_by") or ""}
    document = platypus.SimpleDocTemplate(stream := io.BytesIO(), pagesize=size, invariant=True, **about, **margins)
    with tempfile.TemporaryDirectory() as folder, new_file(path) as draft:
        figures = Figures(document.height - 2 * _FRAME_PADDING)
        layout = _Layout(Typesetter(Path(folder)), figures, document.width - 2 * _FRAME_PADDING)
        footer = partial(_footer, layout.setter, report)
        document.build(_story(report, layout), footer, footer)
        figures.write_into(stream, draft)
