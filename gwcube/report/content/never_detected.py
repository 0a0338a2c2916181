"""What a report says of the analytes that no sample has shown."""

from collections.abc import Sequence

from gwcube.errors import counted
from gwcube.report.content.history import History
from gwcube.report.content.table import Finding, ReportTable
from gwcube.report.content.words import joined, number, whole


def wells_undecided(history: History) -> int:
    """Count the wells whose last reporting limit is too high to show compliance, or is not stated."""
    return int(history.facts["undecided"].sum())


def _reporting_limits(history: History) -> str:
    if not (stated := history.visits["value"][history.visits["value"] > 0]).size:
        return "not stated"
    return f"{' to '.join(dict.fromkeys(map(number, (stated.min(), stated.max()))))} {history.unit}".rstrip()


def _table(histories: Sequence[History]) -> ReportTable:
    rows = [
        {
            "Analyte": history.title,
            "Samples": whole(len(history.visits)),
            "Wells": whole(len(history.facts)),
            "Reporting limit": _reporting_limits(history),
            "Limit": history.limit_in_words,
            "Wells that cannot tell": whole(count) if (count := wells_undecided(history)) else "",
        }
        for history in sorted(histories, key=wells_undecided, reverse=True)
    ]
    caption = "A well cannot tell if its last reporting limit is missing, or exceeds the limit."
    return ReportTable.from_rows("Never detected", rows, caption)


def never_detected_findings(histories: Sequence[History]) -> list[Finding]:
    """Name the analytes never detected, above all those whose reporting limit is too high to show compliance."""
    if not histories:
        return []
    headline = f"No sample has shown {joined([history.title for history in histories], 4)}"
    undecided = [
        f"{history.title} ({history.limit_in_words}) at {counted(count, 'well')}"
        for history in histories
        if (count := wells_undecided(history))
    ]
    if not undecided:
        return [Finding(f"{headline}.", table=_table(histories))]
    details = f"The last result cannot tell whether the limit is met for {joined(undecided, len(undecided))}."
    return [
        Finding(f"{headline}, but some reporting limits are too high or missing.", details, table=_table(histories))
    ]
