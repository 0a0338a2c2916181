"""The report's tables, as cells that a page, a PDF and a workbook each write in their own way."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcube.analysis.well_trends import DOWNWARD, UPWARD
from gwcube.geostats.data import MEASURED
from gwcube.ingest.samples.ledger import REPLACED
from gwcube.modeling.recipe import SITE_KEYS
from gwcube.modeling.suspects import well_in_words
from gwcube.modeling.thresholds import breach_in_words
from gwcube.report.content.chapters import Chapter
from gwcube.report.content.history import History, half_life, reaching
from gwcube.report.content.plume import us_units_of
from gwcube.report.content.words import area_unit_for, measured, number, percent, whole

EXCEEDS, EXCEEDS_MORE, UNDECIDED = "exceeds", "exceeds-more", "undecided"
_CHANGES = " The trend allows for wells that were added or dropped, so it can differ from these rows."
_SAME_ROUND = pd.Timedelta(days=31)
_ARROWS = dict.fromkeys(UPWARD, "↑") | dict.fromkeys(DOWNWARD, "↓")
_OF_MODEL = (
    "method",
    "transform",
    "variogram",
    "time_variogram",
    "k",
    "noise",
    "trend",
    "covariate",
    "other_analytes",
    "depth",
    "domains",
    "season",
    *SITE_KEYS,
    "zone",
    "radius",
    "heads",
    "power",
    "neighbors",
    "aggregate",
)
_SCHEMES = {
    "well": "Each well was left out in turn, and predicted from the others.",
    "sample": "Each value was left out in turn, and predicted from the others.",
    "block": "Each tenth of the network was left out in turn, and predicted from the rest.",
    "forecast": "The last period was left out, and forecast from the earlier ones.",
}


class TableCell(NamedTuple):
    """A cell. `value` is for a workbook, `aside` is written small, and `well` is an analyte and its well's index."""

    text: str = ""
    value: float | None = None
    mark: str = ""
    aside: str = ""
    well: tuple[str, int] | None = None


class ReportTable(NamedTuple):
    """A table of `length` rows, of which `rows` may hold only the first."""

    title: str
    header: Sequence[TableCell]
    rows: Sequence[Sequence[TableCell]]
    caption: str = ""
    length: int = 0

    @classmethod
    def from_rows(cls, title: str, rows: Sequence[dict[str, str]], caption: str = "") -> "ReportTable":
        """Make a table from each row's texts by column. Columns that are all empty are left out."""
        names = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
        cells = [[TableCell(row[name]) for name in names] for row in rows]
        return cls(title, list(map(TableCell, names)), cells, caption, len(rows))

    def first(self, count: int) -> "ReportTable":
        """Keep the first rows, and say in the caption where the rest are."""
        if self.length <= count:
            return self
        rest = f"These are the first {count:,} of {self.length:,} rows; report.xlsx has all."
        return self._replace(rows=self.rows[:count], caption=f"{self.caption} {rest}".strip())


def _mark(row: Any, above_further: Collection[int]) -> str:
    if row.Index in above_further:
        return EXCEEDS_MORE
    if row.exceeds:
        return EXCEEDS
    return UNDECIDED if row.undecided else ""


def _latest_cells(history: History, last_visits: Mapping[str, pd.Timestamp]) -> dict[str, TableCell]:
    """Make each well's cell, by its id. A sample shows its date if it is older than the well's last visit."""
    latest, selection, words = history.latest, history.selection, history.directions.to_dict()
    further = [level for level in history.thresholds if level > (history.limits.threshold or -np.inf)]
    above_further = set(history.wells_above(further[0])) if further else set()
    cells = {}
    for row in latest[latest["recent"]].itertuples():
        well, arrow = selection.wells[row.Index], "" if history.is_level else _ARROWS.get(words[row.Index], "")
        when = "" if row.current else f"({selection.labels[row.period]})"
        if last_visits.get(well, row.time) - row.time > _SAME_ROUND:
            when = f"({row.time:%Y-%m})"
        cells[well] = TableCell(
            text=measured(row.value, "", row.censored),
            value=row.value if row.censored == MEASURED else None,
            mark=_mark(row, above_further),
            aside=f"{arrow} {when}".strip(),
            well=(history.name, row.Index),
        )
    return cells


def _column_head(history: History) -> TableCell:
    limits = history.limits
    stated = breach_in_words(limits.threshold, limits.lower).replace("above", "limit") if limits.given else ""
    return TableCell(history.title, aside=", ".join(filter(None, (history.unit, stated))))


def _wells_in_order(histories: Sequence[History]) -> pd.DataFrame:
    """List the wells' names and last dates: first those that exceed a limit, then that may, then the nearest to one."""
    parts = []
    for history in histories:
        latest = history.latest[history.latest["recent"]]
        ratio = (latest["value"] / (history.limits.threshold or np.nan)).fillna(0)
        may_exceed = latest["undecided"] | latest["exceeded_lately"]
        within = ratio.where(latest["censored"] == MEASURED, 0).clip(upper=1)
        names = np.array(history.names, object)[latest.index]
        own = {
            "name": names,
            "time": latest["time"],
            "worst": np.select([latest["exceeds"], may_exceed], [2 + ratio.clip(lower=0), 1.5], within),
            "polluting": not history.is_level,
        }
        parts.append(pd.DataFrame(own).set_axis(history.selection.wells[latest.index]))
    every = pd.concat(parts)
    every = every[every["polluting"]] if every["polluting"].any() else every
    wells = every.groupby(level=0).agg({"name": "first", "time": "max", "worst": "max"})
    natural = wells["name"].str.replace(r"\d+", lambda digits: digits[0].zfill(12), regex=True)
    return wells.assign(natural=natural).sort_values(["worst", "natural"], ascending=[False, True])


def latest_round(chapters: Sequence[Chapter], of_levels: bool = False) -> ReportTable | None:
    """Tabulate wells by analytes, with each well's last sample of the analyte's last three periods."""
    if not (histories := [chapter.history for chapter in chapters if chapter.history]):
        return None
    wells = _wells_in_order(histories)
    columns = [_latest_cells(history, wells["time"].to_dict()) for history in histories]
    dated, days = bool(wells["time"].notna().any()), wells["time"].dt.strftime("%Y-%m-%d").fillna("")
    rows = [
        [TableCell(name), *([TableCell(day)] if dated else []), *(cells.get(well, TableCell()) for cells in columns)]
        for well, name, day in zip(wells.index, wells["name"], days, strict=True)
    ]
    cells = [cell for column in columns for cell in column.values()]
    marks, asides = {cell.mark for cell in cells}, "".join({cell.aside for cell in cells})
    keys = {
        "Each well's last sample, the worst first. Of one day's repeats it is the highest under an upper limit, "
        "and else the median.": not of_levels,
        "Each well's last reading. Of one day's repeats it is the median.": of_levels,
        "Bold on red exceeds the limit.": EXCEEDS in marks,
        "White on red exceeds a further threshold too.": EXCEEDS_MORE in marks,
        "Italic on yellow cannot tell, since it is a bound on the wrong side of the limit.": UNDECIDED in marks,
        "↑ is increasing and ↓ decreasing, at least probably.": "↑" in asides or "↓" in asides,
        "A date in parentheses marks an older sample.": "(" in asides,
    }
    header = [TableCell("Well"), *([TableCell("Last sampled")] if dated else []), *map(_column_head, histories)]
    return ReportTable("Latest round", header, rows, " ".join(key for key, used in keys.items() if used), len(rows))


def trends_table(history: History, most: int) -> ReportTable:
    """Tabulate the wells that have a trend class."""
    trends = history.trends[history.trends["stability"] != ""].to_dict("index")
    wells = [well for well in history.in_order() if well in trends]
    rows = [
        {
            "Well": history.names[well],
            "Samples": whole(row["samples"]) + (", by season" if row["seasons"] else ""),
            "Record, years": number(row["record_years"], 2),
            "Last": history.last_result(well),
            "Trend": row["stability"] + (f", but {row['lately']} lately" if row["lately"] else ""),
            "Confidence": percent(row["confidence"]),
            "Change per year": number(row["slope"]),
            "Half-life, years": half_life(row),
            "Meets the limit": reaching(row, "goal_year"),
            "Exceeds the limit": reaching(row, "exceed_year"),
        }
        for well, row in ((well, trends[well]) for well in wells[:most])
    ]
    caption = "Mann-Kendall tests of the samples, with Sen's slopes. The 90% intervals assume that the trend goes on."
    return ReportTable.from_rows("Trends at the wells", rows, caption)._replace(length=len(wells)).first(most)


def _period(label: str) -> str:
    """Blank the label of a single survey, which needs no column of periods."""
    return "" if label == "all" else label


def _with_interval(row: dict[str, Any], name: str, size: float = 1) -> str:
    if row[name] is None:
        return ""
    return "{} ({} to {})".format(*(number(row[name + end] / size) for end in ("", "_lower", "_upper")))


def _discharges(plume: dict[str, Any]) -> list[dict[str, str]]:
    return [
        {"Period": _period(row["period"]), f"Discharge, {row['discharge_unit']}": _with_interval(row, "discharge")}
        for row in reversed(plume["plume"])
        if "discharge" in row
    ]


def _in_us_units(plume: dict[str, Any]) -> list[dict[str, str]]:
    units = us_units_of(plume)
    return [
        {"Period": _period(row["period"])}
        | {f"{name.capitalize()}, {unit}": _with_interval(row, name, size) for name, (unit, size) in units.items()}
        for row in reversed(plume["plume"])
        if units
    ]


def plume_tables(chapter: Chapter) -> list[ReportTable]:
    """Tabulate a chapter's plume by period and by polygon. A table may have no rows."""
    if not (plume := chapter.summary("plume")):
        return []
    unit, size = area_unit_for(max(row["area_upper"] or 0 for row in plume["plume"]))
    periods = [
        {
            "Period": _period(row["period"]),
            "Wells above": f"{row['wells_above']} of {row['wells']}",
            f"Area, {unit}": _with_interval(row, "area", size),
            f"In the outline, {unit}": ""
            if (inside := row.get("likely_outline_area")) is None
            else number(inside / size),
            f"Mass, {plume['mass_unit']}": _with_interval(row, "mass"),
            f"Mean, {plume['unit']}": _with_interval(row, "mean"),
            "Closed": "yes" if row["closed"] else "no",
        }
        for row in reversed(plume["plume"])
    ]
    polygons = [
        {
            "Polygon": row["polygon"],
            f"Mean, {plume['unit']}": _with_interval(row, "mean"),
            "Above the limit, %": _with_interval(row, "share", 0.01),
            "Probability of over 20%": percent(row["probability_over_20_percent"]),
        }
        for row in plume["polygons"]
        if row["period"] == plume["periods"][-1]
    ]
    step_outs = [
        {"New well": str(row["order"]), "x": f"{row['x']:.1f}", "y": f"{row['y']:.1f}", "Where": row["reason"]}
        for row in plume.get("step_outs", [])
    ]
    in_feet = f" ({plume['thickness_ft']:.3g} ft)" if "thickness_ft" in plume else ""
    thickness = (
        "per meter of thickness"
        if plume["thickness"] is None
        else f"for a thickness (m) of {plume['thickness']}{in_feet}"
    )
    mass = f" The mass is {thickness}, at a porosity of {plume['porosity']}." if plume["mass_unit"] else ""
    caption = f"Medians of {plume['realizations']} realizations, with 90% intervals.{mass}"
    return [
        ReportTable.from_rows(
            "The plume by period" if periods[1:] else "The area that exceeds the limit",
            periods,
            caption + _CHANGES if periods[1:] else caption,
        ),
        ReportTable.from_rows("The mass that crosses the transect", _discharges(plume)),
        ReportTable.from_rows("The plume in US units", _in_us_units(plume)),
        ReportTable.from_rows(f"By polygon, {plume['periods'][-1]}", polygons),
        ReportTable.from_rows("New wells that would close the plume", step_outs),
    ]


def _areas_table(chapter: Chapter) -> ReportTable:
    area, rows = chapter.area, []
    if area and area["unknown"] < 1 and not chapter.summary("plume"):
        sizes = {"To expect": area["area"] if area["by_probability"] else None, "By the median": area["median_area"]}
        sizes["To expect, near wells"] = area["covered"] if area["by_probability"] else None
        row = {name: "" if size is None else f"{number(size)} {area['unit']}" for name, size in sizes.items()}
        row |= {
            "Share of the mapped area": percent(area["share"]),
            "Without a value": percent(area["unknown"]) if area["unknown"] else "",
        }
        rows = [
            {
                "Period": _period(area["period"]),
                **row,
                "Periods with a well above": f"{area['periods_with_wells_above']} of {area['periods']}",
            }
        ]
    caption = "The area to expect is the sum of the cells' probabilities, so it counts the hot spots between wells."
    return ReportTable.from_rows(
        "The map's area beyond the limit", rows, caption if area and area["by_probability"] else ""
    )


def _setting(value: object) -> str:
    return ", ".join(value) if isinstance(value, list) else str(value)


def model_tables(chapter: Chapter) -> list[ReportTable]:
    """Tabulate the areas of a map, what was chosen for its model, and how that validates."""
    model, scores = chapter.summary("model"), chapter.summary("validation")
    shown = [key for key in _OF_MODEL if model.get(key) not in (None, "none", 0)]
    chosen = {
        key.replace("_", " "): _setting(model[key]) for key in shown if key != "variogram" or "members" not in model
    }
    chosen |= {"left out": ", ".join(model.get("exclude", ())), "wells": " and ".join(model.get("where", ()))}
    if "verdict" in model:
        chosen["the map is"] = f"{model['verdict']}: {model['verdict_reason']}"
    settings = [{"Setting": name, "Choice": text} for name, text in chosen.items() if text]
    validation = scores and {
        "Values scored": f"{whole(scores['scored'])} of {whole(scores['n'])}",
        "RMSE": number(scores["rmse"]),
        "Mean absolute error": number(scores["mae"]),
        "Mean bias": number(scores["mbe"]),
        "R²": number(scores["r2"]),
        "Inside the 90% band": percent(scores["coverage_90"]),
    }
    tables = [
        _areas_table(chapter),
        ReportTable.from_rows("What was chosen, and why", settings, " ".join(model.get("reasons", ()))),
        ReportTable.from_rows("Validation", [validation] if scores else [], _SCHEMES.get(scores.get("scheme", ""), "")),
    ]
    return [table for table in tables if table.rows]


def suspects_table(chapters: Sequence[Chapter]) -> ReportTable:
    """Tabulate the suspect values that no notice names."""
    rows = [
        {"Analyte": chapter.name, "Well": well_in_words(one), "Period": _period(one["period"]), "Why": one["reason"]}
        for chapter in chapters
        for one in chapter.summary("check").get("suspects", ())
        if not any(one["reason"] in notice for notice in chapter.run.notices)
    ]
    return ReportTable.from_rows(
        "More suspect values", rows, "All are used. `exclude` in the project file leaves a well out."
    )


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
    return ReportTable.from_rows("Results that were replaced", rows, "None of these is used. The cube keeps them.")
