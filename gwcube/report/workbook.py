"""The report's tables as one workbook. Users' text stays text: no cell is a formula or a link."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from gwcube.analysis.well_trends import TOO_FEW
from gwcube.report.content.all_results import KEY, ROW_HEADS, results_by_date
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.methods import measured_beside_mapped
from gwcube.report.content.report import Report
from gwcube.report.content.table import EXCEEDS, EXCEEDS_MORE, UNDECIDED, ReportTable
from gwcube.report.content.well_tables import latest_round
from gwcube.report.content.words import paragraphs
from gwcube.storage.drafts import new_file

_MOST_ROWS, _MOST_DATES, _LONGEST_NAME = 1_048_575, 16_000, 31  # in a sheet
_FORMATS: dict[str, dict[str, Any]] = {
    "head": {"bold": True, "bg_color": "#eef2f5", "text_wrap": True, "valign": "top"},
    "text": {"text_wrap": True, "valign": "top"},
    "": {"align": "right"},
    EXCEEDS: {"align": "right", "bold": True, "bg_color": "#fbd5d2"},
    EXCEEDS_MORE: {"align": "right", "bold": True, "bg_color": "#b10026", "font_color": "#ffffff"},
    UNDECIDED: {"align": "right", "italic": True, "bg_color": "#fff3c4"},
}
# Each sheet gathers one table of one step, for all analytes.
_SHEETS = {
    "Trends": ("description", "trends"),
    "Plume": ("plume", "plume"),
    "Plume changes": ("plume", "plume_changes"),
    "Plume trends": ("plume", "plume_trends"),
    "Step-outs": ("plume", "step_outs"),
    "Polygons": ("plume", "plume_polygons"),
    "Districts": ("zonal", "zonal"),
    "Map areas": ("maps", "area_above"),
    "Storage": ("change", "storage"),
    "Flow": ("flow", "flow"),
    "Vertical gradients": ("flow", "vertical_gradients"),
    "Doubts": ("check", "suspects"),
    "Ranking": ("network", "ranking"),
    "Frequency": ("frequency", "frequency"),
    "Sampling": ("sampling", "sampling"),
}
_SCORES = ("scheme", "n", "scored", "rmse", "mae", "mbe", "r2", "coverage_90", "success_rate")


def _trends(chapter: Chapter, described: pd.DataFrame) -> pd.DataFrame:
    """Give the wells that have a trend, with the facts that the rest of the report has of them."""
    assert chapter.history is not None
    facts = chapter.history.facts.reindex(chapter.history.selection.well_indices(described["well"].to_numpy()))
    table = described.assign(**{name: facts[name].to_numpy() for name in (*described, "course") if name in facts})
    return table[table["trend"] != TOO_FEW]


def _as_frame(table: ReportTable) -> Iterator[pd.DataFrame]:
    """Give a table's texts, if it has any, with its title in the first column."""
    if table.rows:
        texts = [[table.title, *(f"{cell.text} {cell.aside}".strip() for cell in row)] for row in table.rows]
        yield pd.DataFrame(texts, columns=["Table", *(cell.text for cell in table.header)])


def _gathered(report: Report) -> Iterator[tuple[str, pd.DataFrame]]:
    if listed := [table for finding in report.findings if finding.table for table in _as_frame(finding.table)]:
        yield "Tables of the findings", pd.concat(listed).fillna("")
    yield "Well facts", report.facts_table().astype(object)
    if report.plan:
        yield "Plan", report.plan.rows.astype(object)
    for title, (step, name) in _SHEETS.items():
        parts = []
        for chapter in report.chapters:
            if chapter.history and (table := chapter.table(step, name)) is not None:
                table = _trends(chapter, table) if title == "Trends" else table
                first = {"analyte": chapter.name, "unit": chapter.history.unit}
                parts.append(table.assign(**first)[list(dict.fromkeys([*first, *table]))])
        if parts := [part for part in parts if len(part)]:
            yield title, pd.concat([part.astype(object) for part in parts])
    if mapped := [table for chapter in report.chapters for table in _as_frame(measured_beside_mapped(chapter))]:
        yield "Measured and mapped", pd.concat(mapped).fillna("")
    scores = [(chapter, found) for chapter in report.chapters if (found := chapter.summary("validation"))]
    if rows := [
        {"analyte": one.name, "verdict": found.get("verdict")} | {name: found[name] for name in _SCORES}
        for one, found in scores
    ]:
        yield "Validation", pd.DataFrame(rows)


def _write(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    if value is pd.NaT or value is pd.NA:
        return
    if isinstance(value, pd.Timestamp):
        sheet.write_string(row, column, f"{value:%Y-%m-%d}", style)
    elif isinstance(value, bool):
        sheet.write_boolean(row, column, value, style)
    elif isinstance(value, str):
        sheet.write_string(row, column, value[:32_767], style)
    elif value is not None and math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif value is not None and math.isinf(value):
        sheet.write_string(row, column, "unbounded", style)


def _sheet(book: Any, title: str, header: Sequence[str], style: Any) -> Any:
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 1)
    sheet.set_column(0, len(header) - 1, 14)
    for column, text in enumerate(header):
        _write(sheet, 0, column, text, style)
    return sheet


def _write_table(book: Any, table: ReportTable, styles: dict[str, Any]) -> None:
    """Write a table of the report, with detections as numbers and non-detects as text. Remarks get their own column."""
    has_aside = [any(row[column].aside for row in table.rows) for column in range(len(table.header))]
    header = []
    for cell, more in zip(table.header, has_aside, strict=True):
        header += [f"{cell.text}\n{cell.aside}".strip(), *(["remark"] if more else [])]
    sheet = _sheet(book, table.title[:_LONGEST_NAME], header, styles["head"])
    for down, row in enumerate(table.rows, 1):
        across = 0
        for cell, more in zip(row, has_aside, strict=True):
            content = (cell.text or None) if cell.value is None else cell.value
            _write(sheet, down, across, content, styles[cell.mark] if cell.mark or cell.value is not None else None)
            _write(sheet, down, across + 1, cell.aside or None)
            across += 1 + more
    _write(sheet, len(table.rows) + 2, 0, table.caption)


def _write_words(book: Any, report: Report, styles: dict[str, Any]) -> None:
    notes = [(name, text) for name, watch in report.site.watches.items() for text in paragraphs(watch.notes)]
    groups = {
        "Report": [report.title, *(f"{name}: {text}" for name, text in report.title_block.items()), report.subtitle],
        f"Since {report.earlier_label}": [f"{change.headline} {change.details}".strip() for change in report.changes],
        "Summary": paragraphs(report.author.get("summary") or ""),
        "Finding": [f"{finding.headline} {finding.details}".strip() for finding in report.findings],
        "Note": [f"{name}: {text}" for name, text in notes],
        "Plan": [report.plan.words] if report.plan else [],
        "Network": report.network,
        "For the record": [report.accounts],
    }
    sheet = _sheet(book, "Findings", ("Kind", "Text"), styles["head"])
    sheet.set_column(1, 1, 130)
    for down, cells in enumerate(((kind, text) for kind, texts in groups.items() for text in texts), 1):
        for across, text in enumerate(cells):
            _write(sheet, down, across, text, styles["text"])


def _write_results(book: Any, report: Report, styles: dict[str, Any]) -> None:
    """Write every result, in a row for each analyte and well and a column for each date."""
    results, left_out = results_by_date(report.cube, report.site)
    dates = sorted(set(results["date"]))
    for start in range(0, len(dates), _MOST_DATES):
        columns = {date: column for column, date in enumerate(dates[start : start + _MOST_DATES], len(ROW_HEADS))}
        title = f"Results {start // _MOST_DATES + 1}" if start else "Results"
        sheet, own = _sheet(book, title, [*ROW_HEADS, *columns], styles["head"]), results[results["date"].isin(columns)]
        rows = own.groupby(["analyte", "well"], sort=False).ngroup() + 1
        heads = own.loc[~rows.duplicated(), list(ROW_HEADS)]
        for down, row in enumerate(heads.itertuples(index=False), 1):
            for across, text in enumerate(row):
                _write(sheet, down, across, text or None)
        for down, date, content, mark in zip(rows, own["date"], own["content"], own["mark"], strict=True):
            _write(sheet, down, columns[date], content, styles[mark])
        sheet.freeze_panes(1, 2)
        sheet.autofilter(0, 0, len(heads), len(ROW_HEADS) - 1)
        _write(sheet, len(heads) + 2, 0, " ".join([KEY, *left_out]))


def write_workbook(report: Report, path: Path) -> None:
    """Write the workbook, all or not at all. The same report gives the same bytes."""
    with new_file(path) as draft, xlsxwriter.Workbook(draft) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        styles = {name: book.add_format(properties) for name, properties in _FORMATS.items()}
        _write_words(book, report, styles)
        histories = [chapter.history for chapter in report.chapters if chapter.history]
        for table in (
            *(one.table for one in report.changes),
            latest_round(histories, report.of_levels),
            report.replaced,
        ):
            if table and table.rows:
                _write_table(book, table, styles)
        _write_results(book, report, styles)
        for title, table in _gathered(report):
            sheet = _sheet(book, title, list(table), styles["head"])
            for down, row in enumerate(table.head(_MOST_ROWS).itertuples(index=False), 1):
                for across, value in enumerate(row):
                    _write(sheet, down, across, value)
