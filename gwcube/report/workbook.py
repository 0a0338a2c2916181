"""The report's tables as one workbook. Users' text stays text: no cell is a formula or a link."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from gwcube.report.content.report import Report
from gwcube.report.content.tables import EXCEEDS, EXCEEDS_MORE, UNDECIDED, ReportTable
from gwcube.storage.drafts import new_file

_MOST_ROWS = 1_048_575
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


def _gathered(report: Report) -> Iterator[tuple[str, pd.DataFrame]]:
    if report.plan:
        yield "Plan", report.plan.rows.astype(object)
    for title, (step, name) in _SHEETS.items():
        parts = []
        for chapter in report.chapters:
            if chapter.history and (table := chapter.table(step, name)) is not None:
                table = table[table["trend"] != "too few values"] if title == "Trends" else table
                first = {"analyte": chapter.name, "unit": chapter.history.unit}
                parts.append(table.assign(**first)[list(dict.fromkeys([*first, *table]))])
        if parts := [part for part in parts if len(part)]:
            yield title, pd.concat([part.astype(object) for part in parts])
    if report.never_detected.rows:
        texts = [[cell.text for cell in row] for row in (report.never_detected.header, *report.never_detected.rows)]
        yield report.never_detected.title, pd.DataFrame(texts[1:], columns=texts[0])
    scores = [(chapter, found) for chapter in report.chapters if (found := chapter.summary("validation"))]
    if rows := [
        {"analyte": one.name, "verdict": found.get("verdict")} | {name: found[name] for name in _SCORES}
        for one, found in scores
    ]:
        yield "Validation", pd.DataFrame(rows)


def _write(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    if isinstance(value, bool):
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
    sheet = _sheet(book, table.title, header, styles["head"])
    for down, row in enumerate(table.rows, 1):
        across = 0
        for cell, more in zip(row, has_aside, strict=True):
            content = (cell.text or None) if cell.value is None else cell.value
            _write(sheet, down, across, content, styles[cell.mark] if cell.well else None)
            _write(sheet, down, across + 1, cell.aside or None)
            across += 1 + more
    _write(sheet, len(table.rows) + 2, 0, table.caption)


def _write_words(book: Any, report: Report, styles: dict[str, Any]) -> None:
    groups = {
        "Report": [report.title, report.subtitle],
        "Failed": report.notes.failures,
        "Finding": [f"{finding.headline} {finding.details}".strip() for finding in report.findings],
        "Needs a look": report.notes.to_check,
        "Plan": [report.plan.words] if report.plan else [],
        "Network": report.network,
        "For the record": [report.accounts, *report.notes.for_the_record],
    }
    sheet = _sheet(book, "Findings", ("Kind", "Text"), styles["head"])
    sheet.set_column(1, 1, 130)
    for down, cells in enumerate(((kind, text) for kind, texts in groups.items() for text in texts), 1):
        for across, text in enumerate(cells):
            _write(sheet, down, across, text, styles["text"])


def write_workbook(report: Report, path: Path) -> None:
    """Write the workbook, all or not at all. The same report gives the same bytes."""
    with new_file(path) as draft, xlsxwriter.Workbook(draft) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        styles = {name: book.add_format(properties) for name, properties in _FORMATS.items()}
        _write_words(book, report, styles)
        if report.latest_round:
            _write_table(book, report.latest_round, styles)
        if report.replaced.rows:
            _write_table(book, report.replaced, styles)
        for title, table in _gathered(report):
            sheet = _sheet(book, title, list(table), styles["head"])
            for down, row in enumerate(table.head(_MOST_ROWS).itertuples(index=False), 1):
                for across, value in enumerate(row):
                    _write(sheet, down, across, value)
