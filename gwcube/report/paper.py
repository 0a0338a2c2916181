"""The report as a PDF, for printing and signing."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from PIL import Image
from reportlab import platypus, rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont

from gwcube.geostats.data import BELOW_LIMIT
from gwcube.kernels.threads import ProcessSetting
from gwcube.notices import warn
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.charts import samples_by_well
from gwcube.report.content.level_tables import level_tables
from gwcube.report.content.report import Report
from gwcube.report.content.tables import (
    EXCEEDS,
    EXCEEDS_MORE,
    UNDECIDED,
    ReportTable,
    TableCell,
    model_tables,
    plume_tables,
    trends_table,
)
from gwcube.report.content.words import shortened
from gwcube.report.figures.canvas import Backdrop
from gwcube.report.figures.drawing import Sheet, styled, tell_of_missing_letters
from gwcube.report.figures.levels import change_figures, draw_flow
from gwcube.report.figures.maps import draw_map, draw_periods
from gwcube.report.figures.plans import draw_plan
from gwcube.report.figures.plume import draw_plume
from gwcube.report.figures.plume_map import draw_plume_map
from gwcube.report.figures.section import draw_section
from gwcube.report.figures.series import draw_series
from gwcube.storage.drafts import new_file

_MARGIN, _DPI = 42, 170
_SHEET = 8 * _DPI, 12 * _DPI  # the columns and rows of pixels that hold nearly every figure
_WIDTH, _HEIGHT = A4[0] - 2 * _MARGIN - 12, A4[1] - 2 * _MARGIN - 24  # inside a page's frame, in points
_MOST_ROWS, _MOST_IN_ROUND, _MOST_COLUMNS, _MOST_CHARTS, _MOST_PERIODS = 30, 200, 7, 12, 16
_FIRST_NOTES = 8  # that need a look, on the first page
_PLAIN, _BOLD, _ITALIC = "DejaVuSans", "DejaVuSans-Bold", "DejaVuSans-Oblique"
_CHINESE, _KOREAN = "STSong-Light", "HYSMyeongJo-Medium"  # which PDF readers bring themselves
_FILLS = {EXCEEDS: "#fbd5d2", EXCEEDS_MORE: "#b10026", UNDECIDED: "#fff3c4"}


def _style(size: float, font: str = _PLAIN, **more: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, **more)


_STYLES = {
    "title": _style(17, _BOLD, spaceAfter=2),
    "chapter": _style(13, _BOLD, spaceBefore=12, spaceAfter=5, keepWithNext=True, textColor="#1d5670"),
    "heading": _style(10, _BOLD, spaceBefore=10, spaceAfter=3, keepWithNext=True),
    "text": _style(9, spaceAfter=5),
    "note": _style(8, spaceAfter=2, leftIndent=9, bulletFontName=_PLAIN),
    "quiet": _style(7.5, spaceBefore=3, spaceAfter=4, textColor="#52606d"),
    "": _style(7.5),
    "head": _style(7.5, _BOLD),
    EXCEEDS: _style(7.5, _BOLD),
    EXCEEDS_MORE: _style(7.5, _BOLD, textColor="#ffffff"),
    UNDECIDED: _style(7.5, _ITALIC),
}


@cache
def _register_fonts() -> frozenset[int]:
    """Register the fonts that come with matplotlib, and give the code points that they have."""
    for name in (_PLAIN, _BOLD, _ITALIC):
        pdfmetrics.registerFont(TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
    for name in (_CHINESE, _KOREAN):
        pdfmetrics.registerFont(UnicodeCIDFont(name))
    return frozenset(pdfmetrics.getFont(_PLAIN).face.charToGlyph)


def _font_for(letter: str) -> str:
    if ord(letter) in _register_fonts() or not "\u2e80" <= letter <= "\uffef":
        return ""
    warn("report.pdf does not embed its Chinese, Japanese and Korean letters. A reader without such fonts omits them.")
    return _KOREAN if "\uac00" <= letter <= "\ud7af" else _CHINESE


def _markup(text: str) -> str:
    """Escape a text for ReportLab, and give East Asian letters their fonts."""
    runs = ((font, escape("".join(letters))) for font, letters in groupby(shortened(text, 100_000), _font_for))
    return "".join(f'<font name="{font}">{run}</font>' if font else run for font, run in runs)


def _paragraph(text: str, style: str = "text") -> platypus.Paragraph:
    return platypus.Paragraph(_markup(text), _STYLES[style], bulletText="•" if style == "note" else None)


def _notes(title: str, notices: Sequence[str]) -> list[platypus.Flowable]:
    return (
        [_paragraph(title, "heading"), *(_paragraph(notice.replace("`", ""), "note") for notice in notices)]
        if notices
        else []
    )


def _cell(cell: TableCell, style: str) -> platypus.Paragraph:
    gap = "<br/>" if style == "head" else " "
    aside = f'{gap}<font name="{_PLAIN}" size="6.5">{_markup(cell.aside)}</font>' if cell.aside else ""
    return platypus.Paragraph(_markup(shortened(cell.text, 400)) + aside, _STYLES[style])


def _column_width(head: TableCell, cells: Sequence[TableCell]) -> float:
    """Measure a column in points. Its heading may wrap between words."""
    texts = [*f"{head.text} {head.aside}".split(), *(f"{cell.text} {cell.aside}"[:60] for cell in cells)]
    return 8 + max(pdfmetrics.stringWidth(text, _BOLD, 7.5) for text in texts)


def _grid(table: ReportTable, columns: Sequence[int]) -> platypus.Table:
    widths = np.array([_column_width(table.header[at], [row[at] for row in table.rows]) for at in columns])
    while widths.sum() > _WIDTH:  # the widest give way first
        widths = np.minimum(widths, 0.97 * widths.max())
    cells = [[_cell(table.header[at], "head") for at in columns]]
    cells += [[_cell(row[at], row[at].mark) for at in columns] for row in table.rows]
    whole = (0, 0), (-1, -1)
    style = [
        ("LINEBELOW", *whole, 0.3, "#c5ced6"),
        ("VALIGN", *whole, "TOP"),
        ("BACKGROUND", (0, 0), (-1, 0), "#eef2f5"),
    ]
    style += [(f"{side}PADDING", *whole, size) for side, size in (("LEFT", 3), ("RIGHT", 3), ("TOP", 1), ("BOTTOM", 2))]
    for down, row in enumerate(table.rows, 1):
        marked = ((across, row[at].mark) for across, at in enumerate(columns) if row[at].mark)
        style += [("BACKGROUND", (across, down), (across, down), _FILLS[mark]) for across, mark in marked]
    return platypus.Table(cells, widths.tolist(), style=style, repeatRows=1, hAlign="LEFT", spaceAfter=4)


def _table(table: ReportTable, wide: bool = False) -> Iterator[platypus.Flowable]:
    """Lay out a table. One that may be too `wide` comes in parts, each with the first column."""
    if not table.rows:
        return
    others = np.arange(1, len(table.header))
    yield platypus.CondPageBreak(110)
    yield platypus.Paragraph(_markup(table.title), _style(10, _BOLD, spaceBefore=10, spaceAfter=3))
    yield _paragraph(table.caption.replace("`", ""), "quiet")
    for part in np.array_split(others, -(-others.size // _MOST_COLUMNS) if wide else 1):
        yield _grid(table, [0, *part])


class _Picture(platypus.Flowable):
    """A figure, as wide as the page allows. It is drawn only when its page is, on the renderer that `pixels` gives."""

    def __init__(self, pixels: Callable[[int, int], RendererAgg], figure: Sheet) -> None:
        super().__init__()
        self.pixels = pixels
        tell_of_missing_letters(figure)
        size = figure.get_size_inches()
        self.figure, (self.width, self.height) = figure, size * min(_WIDTH / size[0], (_HEIGHT - 40) / size[1])

    def draw(self) -> None:
        self.figure.set_dpi(_DPI)
        columns, rows = map(int, self.figure.bbox.size)
        pixels = self.pixels(max(columns, _SHEET[0]), max(rows, _SHEET[1]))
        pixels.clear()
        with styled():
            self.figure.draw(pixels)
        image = Image.fromarray(np.asarray(pixels.buffer_rgba())[-rows:, :columns]).convert("RGB")
        self.canv.drawImage(ImageReader(image), 0, 0, self.width, self.height)


def _figures(chapter: Chapter, report: Report) -> Iterator[Sheet]:
    """Draw a chapter's figures. An analyte within its limit gets only its last map, and charts of rising wells."""
    history, scene = chapter.history, chapter.scene
    assert history is not None
    with_group = {"analyte": chapter.name}  # for the titles
    recent = history.latest[history.latest["recent"]]
    exceeded = bool(history.visits["exceeds"].any())
    if scene:
        layer, count = next(iter(scene.layers)), len(scene.periods)
        backdrop = Backdrop(report.overlays, chapter.water_table)
        yield draw_map(scene, layer, scene.opening, scene.plume_view([scene.opening]) or scene.whole_view, backdrop)
        if "depth_to_water" in scene.layers:
            title = f"Depth to water, {scene.periods[scene.opening]}".removesuffix(", all")
            yield draw_map(scene, "depth_to_water", scene.opening, scene.whole_view, Backdrop(report.overlays), title)
        if exceeded and count > 1:
            periods = np.unique(np.linspace(0, count - 1, _MOST_PERIODS).round().astype(int)).tolist()
            title = f"{chapter.name}, {len(periods)} of {count} periods" if len(periods) < count else ""
            yield draw_periods(scene, layer, periods, scene.plume_view(periods) or scene.whole_view, backdrop, title)
    yield from change_figures(chapter, report.overlays)
    if report.of_levels and chapter.summary("flow").get("rounds", [])[1:]:
        yield draw_flow(chapter.summary("flow") | with_group)
    table, beside = chapter.table("section", "section"), chapter.table("section", "section_wells")
    if table is not None and beside is not None:
        yield draw_section(chapter.summary("section") | with_group, table, beside)
    charted = {well for well, samples in samples_by_well(history).items() if samples.years.size > 1}
    telling = set(history.visits["well"][(history.visits["censored"] != BELOW_LIMIT) | history.visits["undecided"]])
    charted &= telling
    if not exceeded and not report.of_levels:
        charted &= set(recent.index[recent["rising"]])
    if (wells := [well for well in history.in_order() if well in charted]) and (
        report.of_levels or not history.is_level
    ):
        title = f"{chapter.name} ({history.unit}) at {_MOST_CHARTS} of {len(history.latest):,} wells"
        yield draw_series(history, wells[:_MOST_CHARTS], report.levels, title if wells[_MOST_CHARTS:] else "")
    if plume := chapter.summary("plume"):
        yield draw_plume_map(plume | with_group)  # type: ignore[arg-type]
    if plume and len(plume["periods"]) > 1:
        yield draw_plume(plume | with_group)  # type: ignore[arg-type]


def _story(report: Report) -> Iterator[platypus.Flowable]:
    # The figures share one renderer, since each would keep its own until the garbage is collected.
    picture = partial(_Picture, lru_cache(maxsize=1)(partial(RendererAgg, dpi=_DPI)))
    yield from (
        _paragraph(report.title, "title"),
        _paragraph(report.subtitle, "quiet"),
        _paragraph("Findings", "chapter"),
    )
    yield from _notes("Steps that failed", report.notes.failures)
    for finding in report.findings:
        headline = f'<font name="{_BOLD}">{_markup(finding.headline)}</font>'
        yield platypus.Paragraph(f"{headline} {_markup(finding.details.replace('`', ''))}", _STYLES["text"])
    yield from _notes("Needs a look", report.notes.to_check[:_FIRST_NOTES])
    if later := report.notes.to_check[_FIRST_NOTES:]:
        yield _paragraph(f"{len(later):,} more are at the end.", "quiet")
    latest = list(_table(report.latest_round.first(_MOST_IN_ROUND), wide=True)) if report.latest_round else []
    yield from () if report.of_levels else latest  # of levels, the maps come first
    yield from _table(report.never_detected)
    for chapter in report.chapters:
        if chapter.history:
            yield from (platypus.PageBreak(), _paragraph(chapter.title, "chapter"))
            yield from map(picture, _figures(chapter, report))
            tables = [*level_tables(chapter, _MOST_ROWS), trends_table(chapter.history, _MOST_ROWS)]
            for table in (*tables, *plume_tables(chapter), *model_tables(chapter)):
                yield from _table(table)
    yield from latest if report.of_levels else ()
    if plan := report.plan:
        yield from (platypus.PageBreak(), _paragraph("The monitoring plan", "chapter"), _paragraph(plan.words))
        yield picture(draw_plan(plan.rows, plan.chapter.summary("plan")["length_unit"]))
        yield from _table(plan.table.first(_MOST_IN_ROUND))
    yield from (platypus.PageBreak(), *_notes("The network", report.network), _paragraph("Data and methods", "chapter"))
    yield from map(_paragraph, (report.accounts.replace("`", ""), *report.reading))
    yield from _notes("More that needs a look", report.notes.to_check[_FIRST_NOTES:])
    yield from _table(report.replaced.first(_MOST_ROWS))
    yield from _table(report.suspects.first(_MOST_ROWS))
    yield from _notes("For the record", report.notes.for_the_record)
    lines = [_paragraph(f"{role}: {'_' * 44}  Date: {'_' * 18}", "text") for role in ("Prepared by", "Reviewed by")]
    yield platypus.KeepTogether([part for line in lines for part in (platypus.Spacer(0, 24), line)])


def _footer(title: str, canvas: Any, document: Any) -> None:
    text = _paragraph(f"{shortened(title, 90)} · page {document.page}", "quiet")
    text.wrapOn(canvas, _WIDTH, 20)
    text.drawOn(canvas, _MARGIN + 6, _MARGIN - 16)


def _switch_off_ascii() -> Callable[[], None]:
    before, rl_config.useA85 = rl_config.useA85, 0
    return partial(setattr, rl_config, "useA85", before)


# By default, ReportLab spells out each picture in ASCII: a quarter larger, and a fifth of the report's time.
_binary_streams = ProcessSetting(_switch_off_ascii)


def write_paper(report: Report, path: Path) -> None:
    """Write the PDF on A4, all or not at all. The same report gives the same bytes."""
    _register_fonts()
    margins, footer = (
        {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")},
        partial(_footer, report.title),
    )
    with new_file(path) as draft, _binary_streams():
        document = platypus.SimpleDocTemplate(
            str(draft), pagesize=A4, title=report.title, author="", invariant=True, **margins
        )
        document.build(list(_story(report)), footer, footer)
