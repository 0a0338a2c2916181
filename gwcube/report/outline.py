"""The order of a report's parts, which the page and the PDF each lay out in their own way."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from gwcube.errors import counted
from gwcube.report.chapter_figures import Picture, model_figure, study_figures, well_figures
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.districts import districts_table
from gwcube.report.content.history import History
from gwcube.report.content.level_tables import level_tables
from gwcube.report.content.methods import (
    fitted_model,
    measured_beside_mapped,
    method_in_sentences,
    numbers_table,
    validation_table,
)
from gwcube.report.content.plume_tables import areas_table, plume_tables
from gwcube.report.content.reading import how_to_read
from gwcube.report.content.report import Report
from gwcube.report.content.table import Finding, ReportTable
from gwcube.report.content.well_tables import trends_table
from gwcube.report.content.words import day, paragraphs
from gwcube.report.figures.plans import draw_plan


class Rows(NamedTuple):
    """How many rows a table may have: one that has `every` well of some kind, and any `other`."""

    every: int
    other: int


class Viewer(NamedTuple):
    """A chapter's maps and charts. The page draws them as the reader asks, and paper has the `pictures`."""

    chapter: Chapter
    pictures: Callable[[], Iterator[Picture]]


class Part(NamedTuple):
    """Blocks under a heading of their own, which the page folds away."""

    title: str
    blocks: "Sequence[Block]"


class Authors(NamedTuple):
    """A paragraph of the author's own."""

    text: str


Block = str | Authors | Finding | ReportTable | Picture | Viewer | Part


class Section(NamedTuple):
    """A section of the report. On the page, it `is_folded` if its tables open only when asked for."""

    title: str
    anchor: str
    blocks: Sequence[Block]
    is_folded: bool = False


def anchor_of(place: int) -> str:
    """Name the section of the chapter at a place in the report's."""
    return f"analyte-{place + 1}"


def _with_rows(findings: Sequence[Finding], most: int) -> list[Finding]:
    return [one._replace(table=one.table.first(most)) if one.table else one for one in findings]


def _record_in_words(history: History) -> str:
    visits = history.visits
    days = " to ".join(dict.fromkeys(filter(None, map(day, (visits["time"].min(), visits["time"].max())))))
    said = f"{counted(len(history.facts), 'well')} had {counted(len(visits), 'visit')}{f', {days}' if days else ''}."
    if history.limits.given:
        stated = "The limit is" if history.limits.lower is None else "A value exceeds the limit if it is"
        return f"{said} {stated} {history.limit_in_words}."
    return said


def _pictures_of(chapter: Chapter, step: str, caption: str) -> list[Picture]:
    """Give the figures that a step wrote, which only the page shows."""
    files: list[Path] = chapter.files(step, ".png")
    return [Picture(caption, None, files)] if files else []


def _method(chapter: Chapter, rows: Rows) -> Iterator[Part]:
    if (model := fitted_model(chapter)) is None:
        return
    blocks: list[Block] = [method_in_sentences(chapter, model), numbers_table(chapter, model)]
    blocks += [
        *model_figure(chapter, model),
        validation_table(chapter),
        measured_beside_mapped(chapter).first(rows.other),
    ]
    yield Part("How the maps were made", blocks)


def _chapter(chapter: Chapter, history: History, report: Report, rows: Rows) -> list[Block]:
    is_first = chapter is next(one for one in report.chapters if one.analyte == chapter.analyte)
    return [
        *map(Authors, paragraphs(report.site.watches[chapter.analyte].notes) if is_first else ()),
        _record_in_words(history) + ("" if chapter.scene else " There is no map of them."),
        Viewer(chapter, lambda: well_figures(chapter, history, report)),
        *study_figures(chapter, report),
        *level_tables(chapter, rows.other),
        trends_table(history, rows.other),
        *(table.first(rows.other) for table in plume_tables(chapter)),
        areas_table(chapter),
        districts_table(chapter).first(rows.every),
        *_method(chapter, rows),
    ]


def _plan(report: Report, rows: Rows) -> list[Block]:
    if not (plan := report.plan):
        return []
    unit = plan.chapter.summary("plan")["length_unit"]
    picture = Picture(
        "The wells by their action", lambda: draw_plan(plan.rows, unit), plan.chapter.files("plan", ".png")
    )
    return [plan.words, picture, plan.table.first(rows.every)]


def _network(report: Report) -> list[Block]:
    steps = {
        "entropy": "The information that wells share",
        **({} if report.plan else {"sampling": "What accuracy costs"}),
    }
    pictures = [one for chapter in report.chapters for pair in steps.items() for one in _pictures_of(chapter, *pair)]
    return [*report.network, *pictures] if report.network else []


def _finished(blocks: Sequence[Block], report: Report) -> Iterator[Block]:
    """Leave out the empty tables, and let those that are cut short point to any workbook."""

    def pointing(table: ReportTable) -> ReportTable:
        points = report.has_workbook and len(table.rows) < table.length
        return table._replace(caption=f"{table.caption} The report's workbook has all.") if points else table

    for block in blocks:
        if isinstance(block, ReportTable):
            yield from [pointing(block)] if block.rows else []
        elif isinstance(block, Finding) and block.table:
            yield block._replace(table=pointing(block.table))
        else:
            yield block._replace(blocks=list(_finished(block.blocks, report))) if isinstance(block, Part) else block


def outline(report: Report, rows: Rows) -> list[Section]:
    """Put a report's parts in order. In a report of levels alone, the maps go before the latest round."""
    latest = Section("Latest round", "latest", [report.latest_round.first(rows.every)] if report.latest_round else [])
    chapters = [
        Section(chapter.title, anchor_of(place), _chapter(chapter, chapter.history, report, rows), is_folded=True)
        for place, chapter in enumerate(report.chapters)
        if chapter.history and len(chapter.history.visits)
    ]
    record: list[Block] = [
        report.accounts,
        report.replaced.first(rows.every),
        Part("How to read this report", how_to_read(report)),
    ]
    sections = [
        Section(
            f"What has changed since the issue {report.earlier_label}",
            "changes",
            _with_rows(report.changes, rows.every),
        ),
        Section("The author's summary", "summary", list(map(Authors, paragraphs(report.author.get("summary") or "")))),
        Section("Findings", "findings", _with_rows(report.findings, rows.every)),
        *([*chapters, latest] if report.of_levels else [latest, *chapters]),
        Section("The monitoring plan", "plan", _plan(report, rows)),
        Section("The network", "network", _network(report)),
        Section("Data and methods", "record", record),
    ]
    return [section._replace(blocks=list(_finished(section.blocks, report))) for section in sections if section.blocks]
