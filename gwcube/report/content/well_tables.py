"""The report's tables of wells: their last samples, their trends, and the results that were replaced."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gwcube.geostats.data import MEASURED
from gwcube.ingest.samples.ledger import REPLACED
from gwcube.modeling.thresholds import breach_in_words
from gwcube.report.content.courses import arrow, half_life, reaching
from gwcube.report.content.history import History
from gwcube.report.content.table import EXCEEDS, EXCEEDS_MORE, UNDECIDED, ReportTable, Row, TableCell
from gwcube.report.content.words import confidence, day, measured, number, whole

_PERHAPS, _EXCEEDING = 2, 3  # ranks, above that of any well within its limit, which is its share of that
_SAME_ROUND = pd.Timedelta(days=31)


def _mark(row: Any, above_further: Collection[int]) -> str:
    if row.Index in above_further:
        return EXCEEDS_MORE
    if row.exceeds:
        return EXCEEDS
    return UNDECIDED if row.undecided else ""


def _latest_cells(history: History, last_visits: Mapping[str, pd.Timestamp]) -> dict[str, TableCell]:
    """Make each well's cell, by its id. A sample shows its date if it is not of the well's last visit."""
    further = [level for level in history.thresholds if level > (history.limits.threshold or -np.inf)]
    above_further = set(history.wells_above(further[0])) if further else set()
    cells = {}
    for row in history.facts.itertuples():
        well, direction = history.selection.wells[row.Index], "" if history.is_level else arrow(row.course)
        apart = last_visits.get(well, row.time) - row.time
        when = f"({row.time:%Y-%m})" if pd.notna(apart) and abs(apart) > _SAME_ROUND else ""
        cells[well] = TableCell(
            text=measured(row.stated, "", row.censored),
            value=row.value if row.censored == MEASURED else None,
            mark=_mark(row, above_further),
            aside=f"{direction} {when}".strip(),
            well=(history.selection.analyte, row.Index),
        )
    return cells


def _column_head(history: History) -> TableCell:
    limits = history.limits
    stated = breach_in_words(limits.threshold, limits.lower).replace("above", "limit") if limits.given else ""
    return TableCell(history.title, aside=", ".join(filter(None, (history.unit, stated))))


def _wells_in_order(histories: Sequence[History]) -> pd.DataFrame:
    """List the wells' names, last dates and worst columns. Those that are still sampled come first.

    Among them, first come those that exceed a limit, then those that may, and then the nearest to one.
    """
    parts = []
    for column, history in enumerate(histories):
        facts = history.facts
        ratio = (facts["value"] / (history.limits.threshold or np.nan)).fillna(0)
        may_exceed = facts["undecided"] | facts["exceeded_lately"]
        within = ratio.where(facts["censored"] == MEASURED, 0).clip(upper=1)
        own = {
            "name": np.array(history.names, object)[facts.index],
            "time": facts["time"],
            "recent": facts["recent"],
            "worst": np.select([facts["exceeds"], may_exceed], [_EXCEEDING + ratio.clip(lower=0), _PERHAPS], within),
            "column": column,
            "is_level": history.is_level,
        }
        parts.append(pd.DataFrame(own).set_axis(history.selection.wells[facts.index]))
    every = pd.concat(parts).sort_values("worst", ascending=False, kind="stable")
    every = every if every["is_level"].all() else every[~every["is_level"]]
    wells = every.groupby(level=0).agg(
        {"name": "first", "column": "first"} | dict.fromkeys(("time", "recent", "worst"), "max")
    )
    natural = wells["name"].str.replace(r"\d+", lambda digits: digits[0].zfill(12), regex=True)
    return wells.assign(natural=natural).sort_values(["recent", "worst", "natural"], ascending=[False, False, True])


def latest_round(histories: Sequence[History], of_levels: bool = False) -> ReportTable | None:
    """Tabulate wells by analytes, with each well's last sample of each."""
    if not histories:
        return None
    wells = _wells_in_order(histories)
    columns, dated = (
        [_latest_cells(history, wells["time"].to_dict()) for history in histories],
        wells["time"].notna().any(),
    )
    rows = [
        [
            TableCell(row.name, well=columns[row.column][row.Index].well),
            *([TableCell(day(row.time))] if dated else []),
            *(cells.get(row.Index, TableCell()) for cells in columns),
        ]
        for row in wells.itertuples()
    ]
    cells = [cell for column in columns for cell in column.values()]
    marks, asides = {cell.mark for cell in cells}, {letter for cell in cells for letter in cell.aside}
    keys = {
        "Each well's last sample, the worst first. Of one day's repeats it is the worst.": not of_levels,
        "Each well's last reading. Of one day's repeats it is the median.": of_levels,
        "Wells that are no longer sampled stand last.": not wells["recent"].all(),
        "Bold on red exceeds the limit.": EXCEEDS in marks,
        "White on red exceeds a further threshold too.": EXCEEDS_MORE in marks,
        "Italic on yellow cannot tell, since it is a bound on the wrong side of the limit.": UNDECIDED in marks,
        "↑ is going up and ↓ going down, over the record or lately; ↗ and ↘ are only probable.": asides & set("↑↓↗↘"),
        "A date in parentheses marks a result of another month.": "(" in asides,
    }
    header = [TableCell("Well"), *([TableCell("Last sampled")] if dated else []), *map(_column_head, histories)]
    return ReportTable("Latest round", header, rows, " ".join(key for key, used in keys.items() if used), len(rows))


def trends_table(history: History, most: int) -> ReportTable:
    """Tabulate the wells that have a course."""
    facts = history.facts[history.facts["course"] != ""].to_dict("index")
    wells = [well for well in history.in_order() if well in facts]
    rows: list[Row] = [
        {
            "Well": TableCell(history.names[well], well=(history.selection.analyte, well)),
            "Samples": whole(row["samples"]) + (", by season" if row["seasons"] else ""),
            "Years": number(row["record_years"], 2),
            "Last": history.dated_last_result(well),
            "Course": row["course"],
            "Whole record": row["stability"] if row["stability"] != row["course"] else "",
            "Confidence": confidence(row["confidence"]),
            "Change per year": number(row["slope"]),
            "Half-life, years": half_life(row),
            "Meets the limit": reaching(row, "goal_year"),
            "Exceeds the limit": reaching(row, "exceed_year"),
        }
        for well, row in ((well, facts[well]) for well in wells[:most])
    ]
    caption = "The confidence and the change are those of the whole record, by Mann-Kendall's test and Sen's slope."
    if history.unit:
        caption += f" The change is in {history.unit} a year."
    if any(row["Half-life, years"] or row["Meets the limit"] or row["Exceeds the limit"] for row in rows):
        caption += " The 90% intervals assume that the trend goes on."
    table = ReportTable.from_rows(f"Trends of {history.title} at the wells", rows, caption)
    return table._replace(length=len(wells)).first(most)


def replaced_table(set_aside: pd.DataFrame) -> ReportTable:
    """Tabulate the results that were superseded, corrected or withdrawn."""
    rows = [
        {
            "Well": one.well,
            "Date": one.time,
            "Analyte": one.analyte,
            "Earlier result": one.value,
            "From": f"{one.file}, row {one.row}",
            "What became of it": one.reason,
        }
        for one in set_aside[set_aside["status"].isin(REPLACED)].itertuples()
    ]
    return ReportTable.from_rows(
        "Results that were replaced", rows, "None of these is used, and all are kept on record."
    )
