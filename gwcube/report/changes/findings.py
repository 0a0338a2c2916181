"""What a report opens with if an earlier one has been issued."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gwcube.analysis.facts.table import ROUND_SHARE
from gwcube.cube.layout import stored_table
from gwcube.cube.replaced import SIGNS
from gwcube.errors import counted
from gwcube.report.changes.figures import restated_figures
from gwcube.report.changes.record import Issue, Record
from gwcube.report.changes.results import ResultChanges, new_results, replaced_results
from gwcube.report.content.report import Report
from gwcube.report.content.table import EXCEEDS, UNDECIDED, Finding, ReportTable, Row, TableCell
from gwcube.report.content.words import day, joined, measured
from gwcube.version import __version__

Title = Callable[[str], str]  # gives an analyte's name as a sentence has it
_MOVED = 0.05  # in the CRS's unit; less is rounding


def _last_result(facts: dict[str, Any] | None) -> TableCell:
    if facts is None:
        return TableCell("no result")
    text = measured(facts["result"], facts["unit"], SIGNS.index(facts["qualifier"]))
    mark = EXCEEDS if facts["exceeds"] else UNDECIDED if facts["undecided"] else ""
    return TableCell(text, mark=mark, aside=day(facts["last_sampled"]))


def _why_otherwise(before: dict[str, Any] | None, after: dict[str, Any] | None) -> str:
    """Say why a well stands otherwise to its limit, if that is not for its results."""
    if after is None:
        return "the record no longer has it under this name"
    limits = [
        pd.Series([facts["limit"], facts["lower_limit"]], dtype=float).fillna(-1) for facts in (before or after, after)
    ]
    return "" if np.allclose(limits[0], limits[1], atol=0) else "the limit has changed"


def _standings(then: pd.DataFrame, now: pd.DataFrame, title: Title) -> Iterator[Finding]:
    """Name the wells that exceed a limit and did not, and those that did and no longer do."""
    before, after = (table.set_index(["analyte", "well"]).to_dict("index") for table in (then, now))
    did, does = ([key for key, facts in table.items() if facts["exceeds"]] for table in (before, after))
    began = [key for key in does if not before.get(key, {}).get("exceeds")]
    ended = [key for key in did if not after.get(key, {}).get("exceeds")]
    if not began and not ended:
        return
    reasons = {key: _why_otherwise(before.get(key), after.get(key)) for key in (*began, *ended)}
    rows: list[Row] = [
        {
            "Well": (after.get(key) or before[key])["name"],
            "Analyte": title(key[0]),
            "Last result as issued": _last_result(before.get(key)),
            "Last result now": _last_result(after.get(key)),
            "Remark": reason,
        }
        for key, reason in reasons.items()
    ]
    counts = {"has {} that the issue did not have": len(began), "no longer has {} that the issue had": len(ended)}
    parts = [words.format(counted(count, "exceedance")) for words, count in counts.items() if count]
    others = sum(map(bool, reasons.values()))
    details = f"For {others:,} of these, the reason is another limit or name, and no new result." if others else ""
    table = ReportTable.from_rows("Exceedances come and gone", rows, "Bold on red exceeds the limit.")
    yield Finding(f"This report {', and '.join(parts)}.", details, is_grave=bool(began), table=table)


def _missed(then: pd.DataFrame, now: pd.DataFrame, title: Title) -> Iterator[Finding]:
    """Name the wells of an analyte's last round at the issue that its latest round, or any since, has passed over."""
    issued = then.loc[then["current"], ["analyte", "well", "last_sampled"]].astype({"analyte": object, "well": object})
    both = now.merge(issued, on=["analyte", "well"], suffixes=("", "_then"))
    is_sampled_again = both["last_sampled"] > both["last_sampled_then"]
    had_round = is_sampled_again.groupby(both["analyte"]).transform("mean") >= ROUND_SHARE
    if (missed := both[~both["current"] | (had_round & ~is_sampled_again)]).empty:
        return
    rows: list[Row] = [
        {
            "Well": own["name"].iloc[0],
            "Not sampled for": joined(list(map(title, own["analyte"])), 12),
            "Last sampled for that": day(own["last_sampled"].max()),
            "Its last result exceeds for": joined(list(map(title, own["analyte"][own["exceeds"]])), 12),
        }
        for _, own in missed.sort_values("exceeds", ascending=False, kind="stable").groupby("well", sort=False)
    ]
    wells = f"{counted(len(rows), 'well')} of the issue's last round {'were' if rows[1:] else 'was'}"
    headline = f"{wells} missed in the latest, for one analyte or more."
    yield Finding(headline, is_grave=bool(missed["exceeds"].any()), table=ReportTable.from_rows("Wells missed", rows))


def _moved(then: pd.DataFrame, now: pd.DataFrame) -> Iterator[Finding]:
    before, after = (table.drop_duplicates("well").set_index("well") for table in (then, now))
    before, after = before.align(after, "inner", axis=0)
    is_same = np.isclose(before[["x", "y"]], after[["x", "y"]], rtol=0, atol=_MOVED, equal_nan=True).all(axis=1)

    def position(well: Any) -> str:
        return f"{well.x:.1f}, {well.y:.1f}" if np.isfinite(well.x) else "none"

    rows = [
        {"Well": new.name, "As issued": position(old), "Now": position(new)}
        for old, new in zip(before[~is_same].itertuples(), after[~is_same].itertuples(), strict=True)
    ]
    if rows:
        headline = f"{counted(len(rows), 'well')} {'have' if rows[1:] else 'has'} another position."
        yield Finding(headline, table=ReportTable.from_rows("Changed positions", rows))


def _why_restated(issue: Issue, results: ResultChanges, settings: str) -> str:
    reasons = {
        "The maps of all periods rest on the whole record, so other results move earlier figures too.": any(
            map(len, results)
        ),
        "The study's settings have changed since the issue.": settings != issue.settings,
        f"The issue was made with gwcube {issue.version}.": issue.version != __version__,
    }
    return " ".join(reason for reason, holds in reasons.items() if holds)


def changes_since(issue: Issue, report: Report, settings: str) -> list[Finding]:
    """Compare a report with an issued one. `settings` is the digest of today's."""
    now, histories = Record.from_report(report), report.site.histories
    then = issue.record().in_units_of(now)

    def title(analyte: str) -> str:
        return histories[analyte].title if analyte in histories else analyte

    results = ResultChanges.between(then.results, now.results)
    unsampled = sorted(set(then.wells["analyte"]) - set(results.new["analyte"]))
    found = [
        *new_results(results.new, then.results, list(map(title, unsampled))),
        *_standings(then.wells, now.wells, title),
        *replaced_results(results, stored_table(report.cube, "set_aside"), title),
        *_missed(then.wells, now.wells, title),
        *_moved(then.wells, now.wells),
        *restated_figures(then.figures, now.figures, _why_restated(issue, results, settings)),
    ]
    return found or [Finding(f"No result and no figure has changed since the issue {issue.label}.")]
